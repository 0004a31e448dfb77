"""Forcing and data from a problem, their certification, and stated ones."""

from math import cos, gamma, pi

import numpy as np
import pytest
import sympy

import mms
from mms.calculus.closed_forms import rules
from tests.support.data import FIELD_PROBLEMS, WRONGLY_STATED, forcing_values

# As printed in section 5 of the paper.
PAPER = {
    "wang_vong_5_1": """sin(x) * ((3 - alpha - beta)*t^(2 - alpha - beta)
        + Gamma(4 - alpha - beta)/Gamma(4 - 2*alpha - beta)*t^(3 - 2*alpha - beta)
        + Gamma(4 - alpha - beta)/Gamma(4 - alpha - 2*beta)*t^(3 - alpha - 2*beta))""",
    "wang_vong_5_2": "(2*t + 8*pi^2*t^(2 - alpha)/Gamma(3 - alpha)) * sin(2*pi*x)",
    "wang_vong_5_3": "exp(x) * (Gamma(gamma + 2)*t - t^(gamma + 1))",
}


@pytest.mark.parametrize("name", PAPER)
def test_the_papers_forcings_symbolically(name):
    problem = mms.load(name)
    assert {str(s) for s in problem.forcing.free_symbols} == {"x", "t", *problem.parameter_names}
    assert sympy.simplify(problem.forcing - mms.parse(PAPER[name])) == 0


@pytest.mark.parametrize("name", FIELD_PROBLEMS)
def test_forcing_at_reference_points(cli, name):
    wrong = name in WRONGLY_STATED
    stated = "forcing" in FIELD_PROBLEMS[name].read_text(encoding="utf-8").split()
    assert len(forcing_values(name)) == 2
    for point, value in forcing_values(name):
        at = ",".join(f"{key}={number}" for key, number in point.items())
        result = cli("derive", FIELD_PROBLEMS[name], "--at", at, "--json")
        (case,) = result.json["cases"]
        assert case["value"] == pytest.approx(value, rel=1e-10, abs=1e-10)
        assert case["stated_forcing"] == ("differs" if wrong else "matches" if stated else "absent")
        assert result.status == wrong


def power(p, order, distance):
    return gamma(p + 1) / gamma(p + 1 - order) * distance ** (p - order)


X, T = 0.3, 0.7


@pytest.mark.parametrize(
    ("operator", "exact", "value"),
    [
        ("caputo(caputo(u, 0.4), 0.3)", "t^2*x", X * power(2, 0.7, T)),
        ("caputo(caputo(caputo(u, 0.2), 0.4), 0.3)", "t^2*x", X * power(2, 0.9, T)),
        ("diff(fractional_integral(u, 0.4), t)", "t^2", power(2, 0.6, T)),
        ("caputo(u^2, 0.5)", "t*x", X**2 * power(2, 0.5, T)),
        ("caputo(t*u, 2.5)", "t^3", power(4, 2.5, T)),
        ("caputo(u, 0.2 + x*t/2)", "t^2", power(2, 0.2 + X * T / 2, T)),
        ("caputo(u, 1.5, x)", "t*(1 + x^3)", T * power(3, 1.5, X)),
        ("right_caputo(u, 0.5, x)", "t*(2 + (1 - x)^2)", T * power(2, 0.5, 1 - X)),
        ("right_riemann_liouville(u, 1.5, x)", "t", T * power(0, 1.5, 1 - X)),
        ("right_caputo(u, 0.5)", "(1 - t)^2", power(2, 0.5, 1 - T)),
        (
            "riesz(u, 1.5, x)",
            "t*x*(1 - x)",
            -T
            * sum(power(1, 1.5, d) - power(2, 1.5, d) for d in (X, 1 - X))
            / (2 * cos(0.75 * pi)),
        ),
        ("diff((1 + x)*diff(u, x), x)", "t*x^2", T * (2 + 4 * X)),
    ],
)
def test_any_equation_can_be_derived(operator, exact, value):
    forcing = mms.Problem(f"{operator} = f", exact).forcing
    assert mms.lambdify((mms.x, mms.t), forcing)(X, T) == pytest.approx(value, rel=1e-12)


def test_operators_start_at_the_lower_end_of_the_domain():
    forcing = mms.Problem("caputo(u, 0.5) = f", "(t - 1)^2", domain={"t": [1, 2]}).forcing
    assert mms.lambdify(mms.t, forcing)(1.7) == pytest.approx(power(2, 0.5, 0.7), rel=1e-13)


def test_initial_and_boundary_data():
    boundary = {"x_min": "u^2 + caputo(u, 0.5)", "x_max": "u_x + 2*u"}
    problem = mms.Problem("u_tt = u_xx", "(2 + 3*t)*(1 + x^2)", boundary=boundary)
    data = problem.cases[0].for_users
    assert (data.initial(2), data.initial_velocity(2)) == (10, 15)
    assert data.boundary["x_max"](1) == 30
    assert data.boundary["x_min"](1) == pytest.approx(25 + 3 / gamma(1.5))


@pytest.mark.parametrize("command", ["derive", "verify"])
@pytest.mark.parametrize("factor", [-1, 1 + sympy.Rational(1, 10**8)])
def test_certification_catches_a_broken_rule(cli, write, monkeypatch, command, factor):
    def broken(*arguments):
        result = rules.exponentials_and_waves(*arguments)
        return None if result is None else factor * result

    path = write('equation = "caputo(u, 0.5) = u_xx + f"\nexact = "sin(t)*sin(x)"')
    assert "discrepancy" in cli(command, path).out
    monkeypatch.setattr(rules, "RULES", [broken, *rules.RULES])
    result = cli(command, path)
    assert result.status == 2
    assert "cannot be certified" in result.err
    assert "PASS" not in result.out


CAPUTO = "2*t^1.5/gamma(2.5)*sin(x)"


@pytest.mark.parametrize(
    ("forcing", "cause"),
    [
        (f"{CAPUTO} - (1 + t^2)*sin(x)", "u_xx has its sign flipped"),
        (CAPUTO, "u_xx is missing"),
        (f"{CAPUTO} + (1 + t^2 + 1/sqrt(pi*t))*sin(x)", "Riemann-Liouville derivative was used"),
        (f"-{CAPUTO} - (1 + t^2)*sin(x)", "its sign is flipped"),
        (f"{CAPUTO}/2 + (1 + t^2)*sin(x)", "0.5 times"),
    ],
)
def test_a_wrong_stated_forcing_gets_its_cause(cli, write, forcing, cause):
    text = f'equation = "caputo(u, 0.5) = u_xx"\nexact = "(1 + t^2)*sin(x)"\nforcing = "{forcing}"'
    for command in ("derive", "verify"):
        result = cli(command, write(text))
        assert result.status == 1
        assert all(part in result.out for part in (cause, "stated - derived =", "largest:"))


@pytest.mark.parametrize(
    ("extra", "status", "text"),
    [
        ('[initial]\nu = "sin(x)"\n[boundary]\nx_max = "u = (1 + t^2)*sin(1)"', 0, "Certified"),
        ('[initial]\nu = "0"', 1, "stated initial value differs"),
        ('[boundary]\nx_max = "u_x = (1 + t^2)*sin(1)"', 1, "boundary value on x_max differs"),
    ],
)
def test_stated_data_are_compared(cli, write, extra, status, text):
    result = cli("derive", write(f'equation = "u_t = u_xx"\nexact = "(1 + t^2)*sin(x)"\n{extra}'))
    assert (result.status, text in result.out) == (status, True)


@pytest.mark.parametrize(
    "exact",
    [
        "tanh((x - t)/0.02)",
        "tanh((x - t)/0.0005)",
        "1/(1 + exp((x - t)/0.002))",
        "(1 - exp(-t))/t*sin(pi*x)",
        "erfc((x + 1)/(2*sqrt(t)))",
    ],
)
def test_a_hard_solution_is_certified_and_finite_on_a_grid(exact):
    (case,) = mms.Problem("caputo(u, 0.6) = u_xx + f", exact).cases
    assert case.certify().discrepancy < 1e-12
    points = np.linspace(0, 1, 11)
    assert np.isfinite(case.for_users.forcing(points[:, None], points)).all()


def test_the_riesz_derivative_of_a_getoor_like_profile_is_a_polynomial_up_to_the_ends():
    """-(-Laplacian)^(b/2) of (1 - x^2)^(1 + b/2) is a multiple of 1 - (1 + b) x^2."""
    problem = mms.Problem("u_t = riesz(u, 1.5, x) + f", "(1 - x^2)^1.75", domain={"x": [-1, 1]})
    points = np.linspace(-1, 1, 9)
    values = problem.cases[0].for_users.forcing(points, 0.5)
    np.testing.assert_allclose(values, values[4] * (1 - 2.5 * points**2), rtol=1e-12)


@pytest.mark.parametrize(("off", "mismatches"), [(0, 0), (1e-9, 1)])
def test_a_stated_zero_holds_where_the_true_value_is_the_round_off_of_its_terms(off, mismatches):
    layer = "((400*x^2 - 20*x - 1)*exp(20) - 4400*x^2 + 4420*x + 221)*exp(-20*x)/500000000"
    exact = f"t^4*((1 - x - x^2)*exp(x)/3 + {layer} + {off})"
    boundary = {"x_max": "integrate(u, (x, 0, 1)) = 0"}
    (case,) = mms.Problem("caputo(u, 0.6) = u_xx + f", exact, boundary=boundary).cases
    assert len(case.mismatches) == mismatches
