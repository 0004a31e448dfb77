"""The general scheme on an interval: against direct implementations, and on each class."""

import tomllib
from math import gamma

import numpy as np
import pytest
import sympy

import mms
from tests.support.data import DATA

INTERVAL = tomllib.loads((DATA / "interval.toml").read_text())
CELLS, STEPS = 20, 140
X, T = np.linspace(0, 1, CELLS + 1), np.linspace(0, 1, STEPS + 1)


def l1(order, n):
    """The weights of u_0..u_n."""
    means = np.diff(np.arange(n + 1) ** (1 - order))[::-1] * STEPS**order / gamma(2 - order)
    return np.r_[0, means] - np.r_[means, 0]


def fornberg(count, node, points):
    """On that many nodes, as nearly centred as fits."""
    first = min(max(node - points // 2, 0), CELLS + 1 - points)
    row = np.zeros(CELLS + 1)
    nodes = list(range(first, first + points))
    row[nodes] = sympy.finite_diff_weights(count, nodes, node)[count][-1]
    return row * CELLS**count


def derivative(count, at_the_ends):
    centred = 2 * ((count + 1) // 2) + 3
    fits = range(centred // 2, CELLS + 1 - centred // 2)
    return np.array(
        [fornberg(count, k, centred if k in fits else at_the_ends) for k in range(CELLS + 1)]
    )


def stepped(data, orders, operator, conditions):
    """D^orders u + operator u = f, with {row: (weights, data)} in place of some equations."""
    u = np.tile(data.initial(X), (STEPS + 1, 1))
    for n in range(1, STEPS + 1):
        weights = np.array([l1(order, n) for order in np.broadcast_to(orders(T[n]), X.shape)])
        matrix = np.diag(weights[:, n]) + operator
        known = data.forcing(X, T[n]) - (weights[:, :n] * u[:n].T).sum(axis=1)
        for row, (own, values) in conditions.items():
            matrix[row], known[row] = own, values(T[n])
        u[n] = np.linalg.solve(matrix, known)
    return u


def solved(name, **changes):
    problem = mms.Problem(**INTERVAL[name] | changes)
    cells = CELLS if problem.statement.axes else None
    return problem.cases[0].for_users, mms.solve(problem, cells, STEPS, "l1", grading=1).u


def test_a_fourth_derivative_with_two_conditions_a_face():
    data, found = solved("fourth_order")
    lower, upper = data.boundary["x_min"], data.boundary["x_max"]
    conditions = {
        0: (X == 0, lambda t: lower(t)[0]),
        1: (fornberg(2, 0, 9), lambda t: lower(t)[1]),
        -1: (X == 1, lambda t: upper(t)[0]),
        -2: (fornberg(1, CELLS, 8), lambda t: upper(t)[1]),
    }
    np.testing.assert_allclose(
        found, stepped(data, lambda t: 0.6, derivative(4, 10), conditions), atol=1e-10
    )


def test_advection_takes_its_data_where_it_flows_in():
    data, found = solved("advection")
    direct = stepped(data, lambda t: 0.7, derivative(1, 4), {0: (X == 0, data.boundary["x_min"])})
    np.testing.assert_allclose(found, direct, atol=1e-12)


def test_an_order_in_x_and_t_is_frozen_at_each_node():
    data, found = solved("order_in_x_and_t", stencil="central")
    second = np.array([fornberg(2, k, 3) for k in range(CELLS + 1)])
    ends = {0: (X == 0, data.boundary["x_min"]), -1: (X == 1, data.boundary["x_max"])}
    direct = stepped(data, lambda t: (2 + np.sin(X * t)) / 4, -second, ends)
    np.testing.assert_allclose(found, direct, atol=1e-11)


def test_an_integral_is_that_of_the_interpolant():
    data, found = solved("mass_condition")
    mass = np.zeros(CELLS + 1)
    for cell in range(CELLS):
        nodes = np.arange(6) + min(max(cell - 2, 0), CELLS - 5)
        moments = [1 / (k + 1) for k in range(6)]
        mass[nodes] += np.linalg.solve(np.vander(nodes - cell, increasing=True).T, moments) / CELLS
    ends = {0: (X == 0, data.boundary["x_min"]), -1: (mass, data.boundary["x_max"])}
    np.testing.assert_allclose(
        found, stepped(data, lambda t: 0.7, -derivative(2, 8), ends), atol=1e-11
    )


def all_at_once(data, rest):
    """D^0.6 y + rest y = f, as one system."""
    matrix = rest + np.array([np.r_[l1(0.6, n), np.zeros(STEPS - n)] for n in range(STEPS + 1)])
    matrix[0] = T == 0
    return np.linalg.solve(matrix, np.r_[data.initial(), data.forcing(T[1:])])


def test_a_fredholm_term_couples_every_level():
    data, found = solved("fredholm")
    middles = (T[1:] + T[:-1]) / 2
    weights = (np.r_[middles, 0] + np.r_[0, middles]) / (2 * STEPS)
    np.testing.assert_allclose(found, all_at_once(data, -np.outer(T, weights)), atol=1e-11)


def test_a_delay_that_varies_is_a_cubic_through_the_past():
    data, found = solved("pantograph")
    delayed = np.zeros((STEPS + 1, STEPS + 1))
    for n in range(1, STEPS + 1):
        nodes = np.arange(min(4, n + 1)) + max(min(n // 2 - 1, n - 3), 0)
        powers = np.vander(nodes - n / 2, increasing=True).T
        delayed[n, nodes] = np.linalg.solve(powers, np.arange(len(nodes)) == 0)
    np.testing.assert_allclose(
        found, all_at_once(data, np.eye(STEPS + 1) - delayed / 2), atol=1e-12
    )


def test_product_integration_in_space_is_exact_on_a_cubic():
    for kind in ("caputo", "right_riemann_liouville"):
        problem = mms.Problem(
            f"-{kind}(u, 1.6, x) + u = f", "(x - 1)^2*(x + 2)", boundary={"x_min": "u - u_x"}
        )
        assert mms.solve(problem, cells=12).errors["max"] < 1e-12


@pytest.mark.parametrize("name", INTERVAL)
@pytest.mark.slow
def test_the_common_classes_pass_at_their_predicted_orders(name):
    (case,) = mms.verify(mms.Problem(**INTERVAL[name])).cases
    wanted = {"time": 2, "space": 2 if name == "two_point" else 4}
    assert case.verdict == "pass", case.reason
    assert all(
        study.expected_order == wanted[study.direction] for study in case.studies if study.levels
    )


D, SMOOTH, ROUGH = "caputo(u, 0.6)", "t^2*sin(2*x + 1)", "(1 + t^0.6 + t^2)*cos(2*x + 1)"
CLAMPED = {"x": ["u", "u_x"]}
FURTHER = {
    "Kuramoto-Sivashinsky": (f"{D} + u*u_x + u_xx + u_xxxx/10", ROUGH, CLAMPED),
    "Cahn-Hilliard": (
        f"{D} - (u^3 - u - u_xx/10)_xx",
        "(1 + t^2)*cos(pi*x)/2",
        {"x": ["u_x", "u_xxx"]},
    ),
    "KdV between walls": (f"{D} + u*u_x + u_xxx", SMOOTH, {"x_max": ["u", "u_x"]}),
    "a cantilever": (
        "u_tt + u_xxxx",
        "t^4*sin(2*x + 1)",
        {"x_min": ["u", "u_x"], "x_max": ["u_xx", "u_xxx"]},
    ),
    "complex": ("I*caputo(u, 0.7) - u_xxxx + abs(u)^2*u", "t^2*exp(2*I*x)", CLAMPED),
    "outflow at both ends": (f"{D} + (x - 0.5)*u_x", SMOOTH, None),
    "inviscid Burgers": (f"{D} + u*u_x", "(1 + t^2)*(2 + sin(x))", None),
    "an order in x on u_xx": ("u_t - riemann_liouville(u_xx, 0.2 + x/2)", "t^3*sin(2*x + 1)", None),
    "a history": ("caputo(y, 0.6) + y(t - 0.3 - t^2/5)", "exp(-t)*cos(2*t)", None),
    "a neutral delay": ("y_t + y - y_t(t/2)/2", "exp(t)", None),
    "a nonlinear Fredholm term": (
        "caputo(y, 0.6) - integrate(exp(t*s)*y(s)^2, (s, 0, 1))",
        "t^2/2",
        None,
    ),
    "a singular Volterra term": (
        "y_t - integrate(s*y(s)^2/sqrt(t - s), (s, 0, t))",
        "1 + t^2",
        None,
    ),
    "Abel": ("integrate(y(s)/(t - s)^0.3, (s, 0, t))", "t^0.5 + t^3", None),
    "Abel in x": ("integrate(y(s)/sqrt(x - s), (s, 0, x))", "cos(x)", None),
    "a kernel in x": (f"{D} - u_xx - integrate(abs(x - s)*u(s, t), (s, 0, 1))", ROUGH, None),
    "a reflection": (f"{D} - u_xx - u_xx(1 - x, t)/3", SMOOTH, None),
    "joined ends": (f"{D} - u_xx", SMOOTH, {"x_max": "u_x - u_x(0, t)"}),
    "two moments": (
        f"{D} - u_xx",
        ROUGH,
        {"x_min": "integrate(u, (x, 0, 1))", "x_max": "integrate(x*u, (x, 0, 1))"},
    ),
    "radiation": (f"{D} - u_xx", "(1 + t^2)*cos(x)/2", {"x_max": "u_x + u^4"}),
    "fractional advection": (f"{D} + caputo(u, 0.7, x)", SMOOTH, None),
    "a nonlinear store": ("caputo(u^2 + u, 0.6) - u_xx", "t^2*(2 + sin(x))", None),
    "a Kirchhoff beam": (
        "u_xxxx - (1 + integrate(u_x^2, (x, 0, 1)))*u_xx",
        "sin(pi*x)",
        {"x": ["u", "u_xx"]},
    ),
    "sixth order": ("u_xxxxxx - u", "(1 - x)*exp(x)", {"x": ["u", "u_xx", "u_xxxx"]}),
    "Rosenau": (f"{D} + u_xxxxt + u*u_x", SMOOTH, {"x": ["u", "u_xx"]}),
    "a rough end": ("u - caputo(u, 1.5, x)", "1 + x^1.5 + x^3", {"x": "u + (2*x - 1)*u_x"}),
    "Bagley-Torvik in x": ("u_xx + caputo(u, 1.5, x) + u", "x^2", {"x": "u"}),
    "nested derivatives": ("caputo(caputo(y, 0.4), 0.7) + y", "t^3", None),
}


@pytest.mark.parametrize("name", FURTHER)
@pytest.mark.filterwarnings("ignore::mms.errors.ReadingWarning")
@pytest.mark.slow
def test_further_equations_pass(name):
    left, exact, boundary = FURTHER[name]
    report = mms.verify(mms.Problem(f"{left} = f", exact, boundary=boundary))
    assert report.passed, report


@pytest.mark.parametrize("size", ["1e-5", "1e5"])
def test_a_nested_term_in_other_units_does_not_upset_newtons_iteration(size):
    def error(size):
        equation = f"{D} = (1 + integrate(u^2, (x, 0, 1))/{size}^2)*u_xx + f"
        return mms.solve(mms.Problem(equation, f"{size}*t*sin(3*x)"), 8, 10).error / float(size)

    np.testing.assert_allclose(error(size), error("1"), atol=1e-13)


CUBIC, CANTILEVER = "1 + x/3 + x^2/7 + x^3/5", {"x_min": ["u", "u_x"], "x_max": ["u_xx", "u_xxx"]}


@pytest.mark.parametrize(
    ("left", "boundary", "cells"),
    [("u_xxxx", CANTILEVER, 4096), ("caputo(u, 3.5, x) + u", CLAMPED, 512)],
)
def test_a_fine_grid_adds_no_round_off(left, boundary, cells):
    problem = mms.Problem(f"{left} = f", CUBIC, boundary=boundary)
    assert mms.solve(problem, cells).errors["max"] < 2e-13
    assert mms.verify(problem).cases[0].studies[0].verdict == "exact"


def test_a_grid_too_fine_for_the_order_gives_no_numbers():
    problem = mms.Problem("u_xxxxxx - u = f", CUBIC, boundary={"x": ["u", "u_xx", "u_xxxx"]})
    with pytest.raises(mms.ProblemError, match="too many cells"):
        mms.solve(problem, 4096)


def test_an_integral_equations_stated_start_is_warned_of():
    with pytest.warns(mms.errors.ReadingWarning, match="fixes its own value"):
        mms.Problem("y = integrate(y(s), (s, 0, t)) + f", forcing="1", initial={"y": 0})


def test_an_integral_condition_whose_value_is_zero_is_certified():
    problem = mms.Problem(
        f"{D} = u_xx + f",
        "A*(t/T)^1.45*sin(2*pi*(x + 1.59)/2.03)",
        parameters={"L": -1.59, "R": 0.44, "A": 1e-5, "T": 1.55},
        domain={"x": [-1.59, 0.44], "t": [0, 1.55]},
        boundary={"x_max": "integrate(u, (x, L, R))"},
    )
    assert problem.cases[0].certify().discrepancy < 1e-10


def test_it_is_the_reference_where_there_is_no_solution():
    def upwind(problem, cells, steps, speed):
        x, u = np.linspace(0, 1, cells + 1), np.zeros((steps + 1, cells + 1))
        matrix = (steps + speed * cells) * np.eye(cells) - speed * cells * np.eye(cells, k=-1)
        inverse = np.linalg.inv(matrix)
        for n in range(1, steps + 1):
            u[n, 1:] = inverse @ (steps * u[n - 1, 1:] + problem.forcing(x[1:], n / steps))
        return u

    keys = {"forcing": "t^3*sin(x)^4", "initial": {"u": 0}, "boundary": {"x_min": "u = 0"}}
    problem = mms.Problem("u_t + u_x = f", **keys)
    right, wrong = (lambda p, m, n, speed=speed: upwind(p, m, n, speed) for speed in (1, 2))
    assert mms.verify(problem, solver=right).passed
    assert mms.verify(problem, solver=wrong).cases[0].cause == "wrong-limit"


STOKES = ["caputo(u, 0.5) = laplacian(u) - p_x", "caputo(v, 0.5) = laplacian(v) - p_y", "u_x + v_y"]


@pytest.mark.parametrize(
    ("equation", "exact", "boundary", "cause"),
    [
        (
            STOKES,
            {"u": "t*x", "v": "-t*y", "p": "t*x*y"},
            None,
            "p enters only through its gradient",
        ),
        ("u_xx = f", "cos(x)", {"x": "u_x"}, "only up to a constant"),
        ("laplacian(u) = f", "cos(x + y)", {"all": "u_n"}, "only up to a constant"),
        (f"{D} + u_xxxx = f", SMOOTH, None, r"takes 2 condition\(s\) at x_min and 2 at x_max"),
        (
            f"{D} + u_xxx = f",
            SMOOTH,
            {"x_min": ["u", "u_x"]},
            "at x_min and 2 at x_max, not 2 and 1",
        ),
        (f"{D} - u_xxxx = f", SMOOTH, CLAMPED, "ill-posed"),
        (f"{D} + u_xxxx = f", SMOOTH, {"x": ["u", "2*u"]}, "follows from the others"),
        (f"{D} = u_xx + f", SMOOTH, {"x": "integrate(u, (x, 0, 1))"}, "follows from the others"),
        (f"{D} + u_x = f", SMOOTH, {"x_min": []}, "1 condition.* at x_min"),
        (f"{D} + cos(3*t)*u_x = f", SMOOTH, None, "turns round"),
        ("integrate(exp(t*s)*y(s), (s, 0, 1)) = f", "t", None, "ill-posed"),
        ("y_t = integrate(y(s)/sqrt(abs(t - s)), (s, 0, 1))", "t", None, "not smooth"),
        (f"{D} + diff(u, x, 4) = u_yy", "t*x*y", None, "above the second"),
    ],
)
def test_what_cannot_be_solved_is_refused_before_any_run(
    monkeypatch, equation, exact, boundary, cause
):
    monkeypatch.setattr("schemes.solve", lambda *_: pytest.fail("it was run"))
    with pytest.raises(mms.ProblemError, match=cause):
        mms.verify(mms.Problem(equation, exact, boundary=boundary))


def test_data_where_the_flow_leaves_are_not_dropped_in_silence():
    keys = {"forcing": "t", "initial": {"u": 0}, "boundary": {"x": "u = 0"}}
    with pytest.raises(mms.ProblemError, match="x_max can take no data"):
        mms.verify(mms.Problem(f"{D} + u_x = f", **keys))


@pytest.mark.parametrize(
    "command",
    ["derive", "derive --json", "list", "export --to python", "export --to c", "export --to latex"],
)
def test_a_face_with_no_condition_in_every_command(cli, write, command):
    path = write(f'equation = "{D} + u_x = f"\nexact = "{SMOOTH}"\nboundary = {{ x_max = [] }}')
    result = cli(*command.split(), path)
    assert (result.status, result.err) == (0, "")
