"""The user's solver: what it may return, and verdicts on errors of a known form."""

from functools import partial

import numpy as np
import pytest

import mms
from tests.support import solvers

PROBLEM = mms.Problem("caputo(u, alpha) = u_xx", "(1 + t^3)*sin(2*x)", parameters={"alpha": 0.5})


def with_error(error):
    """A stand-in solver: the exact solution plus error(tau, h) times a smooth shape."""

    def solver(problem, cells, steps):
        x, t = np.linspace(0, 1, cells + 1), np.linspace(0, 1, steps + 1)[:, None]
        return (1 + t**3) * np.sin(2 * x) + error(1 / steps, 1 / cells) * t * np.sin(np.pi * x)

    return solver


@pytest.mark.parametrize("claim", [0.5, 1.2, 2, 3])
@pytest.mark.parametrize("pull", [0, 1, -0.5], ids=["alone", "from above", "from below"])
def test_an_order_that_settles_015_below_never_passes(claim, pull):
    solver = with_error(lambda tau, h: tau ** (claim - 0.15) * (1 + pull * tau**0.7) + h**2)
    report = mms.verify(PROBLEM, solver=solver, time_order=claim, space_order=2, max_steps=20480)
    assert report.verdict == "fail", report
    assert "only in time" in report.cases[0].reason


@pytest.mark.parametrize(
    ("error", "verdict", "reason"),
    [
        (lambda tau, h: tau**2 + h**2, "pass", "settles at 2.00"),
        (lambda tau, h: 1e-4 * tau**2 + 10 * h**2, "pass", "settles at 2.00"),
        (lambda tau, h: tau**3 + h**2, "pass", "above the expected"),
        (lambda tau, h: tau**2 + h**2 + 1e-6, "fail", "stalls at 1.0e-06"),
        (lambda tau, h: 1e-7 / tau + h**2, "fail", "grows"),
        (lambda tau, h: tau**2 + 1e-3 * tau + h**2, "fail", "below the expected"),
    ],
)
def test_verdict_on_a_known_error(error, verdict, reason):
    report = mms.verify(PROBLEM, solver=with_error(error), time_order=2, space_order=2)
    assert (report.verdict, reason in report.cases[0].studies[0].reason) == (verdict, True), report


def test_with_no_claim_convergence_alone_is_judged():
    def none_of_ours(problem, cells, steps):
        return solvers.l1(problem, cells, steps) * (1 + 1e-6 / steps**2)

    report = mms.verify(PROBLEM, solver=none_of_ours)
    time, space = report.cases[0].studies
    assert report.passed
    assert (time.expected_order, space.expected_order) == (None, None)
    assert (time.observed_order, space.observed_order) == pytest.approx((1.5, 2), abs=0.05)
    assert mms.verify(PROBLEM, solver=partial(solvers.l1, bug="offset")).verdict == "fail"


def test_the_last_level_alone():
    def last(*arguments):
        return solvers.l1(*arguments)[-1]

    assert mms.verify(PROBLEM, solver=last, time_order="2 - alpha", space_order=2).passed


def test_a_time_mesh_of_its_own():
    problem = mms.Problem("caputo(u, alpha) = u_xx", "t^alpha*sin(2*x)", parameters={"alpha": 0.6})
    claim = {"time_order": "2 - alpha", "space_order": 2}
    assert mms.verify(problem, solver=partial(solvers.l1, grading=3), **claim).passed
    uniform = mms.verify(problem, solver=solvers.l1, **claim)
    assert uniform.verdict == "fail"
    assert "in the first steps" in uniform.cases[0].reason


def test_an_equation_that_only_the_users_solver_covers():
    problem = mms.Problem("u_t = riesz(u, 1.5, x)", "(1 + t^3)*sin(2*x)")
    assert mms.verify(problem, solver=with_error(lambda tau, h: tau + h), time_order=1).passed


@pytest.mark.parametrize(("bug", "verdict"), [(None, "pass"), ("forcing scaled", "fail")])
def test_without_an_exact_solution_a_built_in_scheme_gives_the_limit(bug, verdict):
    problem = mms.Problem(
        "caputo(u, alpha) = u_xx",
        forcing="t^2*sin(pi*x)",
        parameters={"alpha": 0.5},
        initial={"u": 0},
        boundary={"x": "u = 0"},
    )
    report = mms.verify(problem, solver=partial(solvers.l1, bug=bug), time_order=1.5)
    assert report.verdict == verdict, report


def test_the_solver_is_not_given_the_exact_solution():
    assert not [name for name in dir(PROBLEM.cases[0].numeric) if "exact" in name]


def test_an_exception_comes_with_its_grid_and_the_users_traceback():
    def fragile(problem, cells, steps):
        return solvers.l1(problem, cells, steps) + 1 // (steps != 40) - 1

    (case,) = mms.verify(PROBLEM, solver=fragile).cases
    assert case.verdict == "fail"
    assert all(part in case.reason for part in ("40 steps", "in fragile", "ZeroDivisionError"))
    assert "runs.py" not in case.reason


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (np.transpose, "looks transposed"),
        (lambda u: u[:, 1:-1], "returned shape (11, 15), not (11, 17)"),
        (lambda u: None, "returned NoneType"),
        (lambda u: 1j * u, "complex values"),
        (lambda u: (np.linspace(0, 0.9, len(u)), u), "times must increase from 0 to 1"),
    ],
)
def test_a_result_that_cannot_be_read_is_bad_input(change, message):
    with pytest.raises(mms.ProblemError, match="with 16 cells and 10 steps") as caught:
        mms.verify(PROBLEM, solver=lambda *arguments: change(solvers.l1(*arguments)))
    assert message in str(caught.value)


def test_a_slow_solver_gets_cheap_grids():
    grids = []

    def counted(problem, cells, steps):
        grids.append((cells, steps))
        return solvers.l1(problem, cells, steps)

    assert mms.verify(PROBLEM, solver=counted, time_order="2 - alpha", space_order=2).passed
    assert len(grids) == len(set(grids)) < 35
    assert max(cells * steps for cells, steps in grids) <= 32 * 1280


def test_a_solver_by_name_may_print(cli, write):
    source = (
        "from tests.support import solvers\ndef go(*a):\n    print('hi')\n    return solvers.l1(*a)"
    )
    write(source, "mine.py")
    claim = ["--time-order", "2 - alpha", "--space-order", "2", "--set", "alpha=0.3"]
    for name in ("mine.py:go", "tests.support.solvers:l1"):
        result = cli("verify", "caputo_smooth", "--solver", name, *claim, "--json")
        assert (result.status, result.json["cases"][0]["studies"][0]["expected_order"]) == (0, 1.7)
    assert "did you mean 'go'" in cli("verify", "caputo_smooth", "--solver", "mine.py:goo").err
