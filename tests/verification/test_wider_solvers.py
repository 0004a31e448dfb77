"""The user's solvers of ODEs, systems, steady and complex problems."""

from math import gamma

import numpy as np
import pytest

import mms
from tests.support import solvers
from tests.support.data import ROOT

EXAMPLES = ROOT / "docs" / "examples"
RELAXATION = mms.Problem("caputo(u, alpha) = -u", "1 + t^3", parameters={"alpha": 0.4})


def l1(problem, steps, matrix, factor=1):
    """factor * caputo(y) = matrix @ y + f, with the order that each row has in `parameters`."""
    orders, t = np.array(list(problem.parameters.values())), np.linspace(0, 1, steps + 1)
    b = np.diff(np.arange(steps + 1)[:, None] ** (1 - orders), axis=0) * steps**orders
    b = factor * b / [gamma(2 - order) for order in orders]
    y, f = np.zeros((steps + 1, len(orders)), b.dtype), np.atleast_2d(problem.forcing(t))
    y[0] = problem.initial()
    for n in range(1, steps + 1):
        history = (b[n - 1 : 0 : -1] * np.diff(y[:n], axis=0)).sum(axis=0)
        y[n] = np.linalg.solve(np.diag(b[0]) - matrix, f[:, n] + b[0] * y[n - 1] - history)
    return y


@pytest.mark.parametrize(
    ("function", "order", "verdict"),
    [
        ("with_pycaputo", "1 + alpha", "pass"),
        ("with_pycaputo", 2, "fail"),
        ("with_fodeint", 1, "pass"),
        ("with_fodeint", 1.3, "fail"),
    ],
)
@pytest.mark.slow
def test_outside_packages(function, order, verdict):
    solver = f"{EXAMPLES / 'packages.py'}:{function}"
    report = mms.verify(EXAMPLES / "epidemic.toml", solver=solver, time_order=order)
    assert report.verdict == verdict, report


@pytest.mark.parametrize(("rate", "verdict"), [(-2, "pass"), (-2.01, "fail")])
def test_a_bug_in_one_small_equation_is_named(rate, verdict):
    problem = mms.Problem(
        ["caputo(p, a) = -p", "caputo(q, b) = -2*q"],
        {"p": "1000*(1 + t^3)", "q": "cos(t)"},
        parameters={"a": 0.4, "b": 0.3},
    )
    report = mms.verify(problem, solver=lambda p, n: l1(p, n, np.diag([-1, rate])), time_order=1.6)
    assert (report.verdict, "in q" in report.cases[0].reason) == (verdict, rate != -2), report


def test_an_unknown_that_falls_short_is_named():
    problem = mms.Problem(
        ["caputo(p, a) = -p", "caputo(q, b) = -q"],
        {"p": "t^3", "q": "t^3"},
        parameters={"a": 0.3, "b": 0.8},
    )
    (case,) = mms.verify(problem, solver=lambda p, n: l1(p, n, -np.eye(2)), time_order=1.7).cases
    assert (case.verdict, "short in q" in case.reason, "in p" in case.reason) == (
        "fail",
        True,
        False,
    )


@pytest.mark.parametrize(("change", "verdict"), [(0, "pass"), (1e-3j, "fail")])
def test_a_bug_in_the_imaginary_part(change, verdict):
    problem = mms.Problem("I*caputo(psi, a) = psi", "exp(I*t^2)", parameters={"a": 0.4})
    report = mms.verify(problem, solver=lambda p, n: l1(p, n, 1, 1j) + change, time_order=1.6)
    assert report.verdict == verdict, report


@pytest.mark.parametrize(("ghost", "verdict"), [(2, "pass"), (0, "fail")])
def test_a_beam_with_two_conditions_on_each_face(ghost, verdict):
    def solver(problem, cells):
        x, h = np.linspace(0, 1, cells + 1, retstep=True)
        second = np.diff(np.eye(cells + 1), 2, axis=0) / h**2
        matrix = np.vstack([np.eye(cells + 1)[[0, -1]], second])
        ends = np.array([problem.boundary[face]() for face in ("x_min", "x_max")])
        moment = np.linalg.solve(matrix, np.r_[ends[:, 1] * ghost / 2, problem.forcing(x[1:-1])])
        return np.linalg.solve(matrix, np.r_[ends[:, 0], moment[1:-1]])

    problem = mms.Problem("w_xxxx = f", "sin(3*x + 1)", boundary={"x": ["w", "w_xx"]})
    assert mms.verify(problem, solver=solver, space_order=2).verdict == verdict


def test_functions_take_the_coordinates_in_their_stated_order():
    problem = mms.Problem("c_t = c_rr + c_zz", "t*r^2*z^3", coordinates=["t", "z", "r"])
    numeric, (t, z, r) = problem.cases[0].numeric, (0.2, 0.3, 0.7)
    assert numeric.forcing(t, z, r) == pytest.approx(r**2 * z**3 - 2 * t * z**3 - 6 * t * r**2 * z)
    assert numeric.boundary["r_max"](t, z) == pytest.approx(t * z**3)


def test_calls_in_the_released_form_keep_both_coordinates(cli, write):
    path = write('equation = "caputo(u, 0.4) = -u"\nexact = "1 + t^3"')
    assert mms.solve(path, 8, 10).u.shape == (11, 9)
    assert mms.solve(path, 10).u.shape == mms.solve(path, steps=10).u.shape == (11,)
    both, one = (cli("derive", path, "--at", at, "--json").json for at in ("x=0.3,t=0.5", "t=0.5"))
    assert both["cases"][0]["value"] == one["cases"][0]["value"]
    assert "def forcing(x, t)" in cli("export", path, "--to", "python").out
    studies = cli("verify", path, "--json").json["cases"][0]["studies"]
    assert [(s["direction"], s["verdict"]) for s in studies] == [
        ("time", "pass"),
        ("space", "exact"),
    ]

    def released(problem, cells, steps):
        assert problem.forcing(0.3, 0.5) == RELAXATION.cases[0].numeric.forcing(0.5)
        return np.tile(l1(RELAXATION.cases[0].numeric, steps, -1), cells + 1)

    assert mms.verify(RELAXATION, solver=released, time_order=1.6, space_order=2).passed
    assert mms.verify(RELAXATION, solver=lambda p, steps: l1(p, steps, -1), time_order=1.6).passed


def test_stated_coordinates_end_the_released_reading(cli, write):
    path = write('equation = "caputo(u, 0.4) = -u"\nexact = "1 + t^3"\ncoordinates = ["t"]')
    assert "def forcing(t)" in cli("export", path, "--to", "python").out
    assert len(cli("verify", path, "--json").json["cases"][0]["studies"]) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mms.verify(RELAXATION, cells=[4, 8, 16]), "is an ODE, so it takes no cells"),
        (lambda: mms.solve(RELAXATION, cells=8), "is an ODE, so give steps alone"),
        (lambda: mms.verify("ode_riccati", solver=solvers.l1), r"must take \(problem, steps\)"),
        (lambda: mms.Problem(["a_t = b"], {"a": "t", "b": "t"}), r"1 equation\(s\) for 2"),
        (lambda: mms.Problem("a_t = a", {"a": "t"}, parameters={"a": 1}), "both"),
        (lambda: mms.solve(mms.Problem("y'' = y", initial={"y": 1}), 9), "too few.*y_t"),
        (
            lambda: mms.Problem(
                [f"v{k}_t = 0" for k in range(101)], {f"v{k}": "t" for k in range(101)}
            ),
            "100",
        ),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(mms.ProblemError, match=message):
        call()


@pytest.mark.parametrize(
    "name",
    ["ode_riccati", "system_cross_diffusion", "complex_schroedinger", "space_fractional_laplacian"],
)
@pytest.mark.slow
def test_every_output_of_every_kind(cli, tmp_path, name):
    reports = [f"--report=report.{suffix}" for suffix in ("html", "tex", "md", "csv", "json")]
    assert cli("verify", name, *reports).status == 0
    numeric = mms.load(name).cases[0].numeric
    counts = ["--cells=8"] * bool(numeric.axes) + ["--steps=10"] * ("t" in numeric.domain)
    assert cli("solve", name, *counts, "--plot=u.png", "--out=u.npz").status == 0
    assert set(np.load(tmp_path / "u.npz")) == {*numeric.domain, "u"}
    assert mms.__version__ in (tmp_path / "report.html").read_text(encoding="utf-8")
