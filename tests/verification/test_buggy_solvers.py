"""One realistic bug each: none may pass, and the right versions must."""

from functools import partial

import pytest

import mms
from tests.support import solvers
from tests.support.data import ROOT

CAPUTO = mms.Problem(
    "caputo(u, alpha) = u_xx + f", "(1 + t + t^3)*exp(x)*cos(2*x)", parameters={"alpha": 0.6}
)
SUB_DIFFUSION = mms.Problem(
    "u_t = riemann_liouville(u_xx, alpha) + f", "t^3*cos(2*x)", parameters={"alpha": 0.4}
)
WAVE = mms.Problem(
    "caputo(u, gamma) = u_xx + f", "(t + t^3)*sin(2*x + 1)", parameters={"gamma": 1.6}
)
HEAT = ROOT / "docs" / "examples" / "heat.toml"
SOLVERS = {
    "l1": (CAPUTO, solvers.l1, "2 - alpha", 2),
    "compact l1": (CAPUTO, partial(solvers.l1, compact=True), "2 - alpha", 4),
    "alikhanov": (HEAT, solvers.alikhanov, 2, 2),
    "wsgd": (SUB_DIFFUSION, solvers.wsgd, 2, 4),
    "wave": (WAVE, solvers.wave, 2, 4),
}
BUGS = [
    ("l1", "gamma factor", "stalls"),
    ("l1", "order 1 - alpha", "stalls"),
    ("l1", "weights shifted", "in time"),
    ("l1", "oldest weight dropped", "in time"),
    ("l1", "tau = T/(N+1)", "in time"),
    ("l1", "forcing late", "in time"),
    ("l1", "boundary late", "at the boundary"),
    ("l1", "history cut", "in time"),
    ("l1", "h = L/(M+1)", "in space"),
    ("l1", "forcing one node off", "in space"),
    ("l1", "forcing scaled", "stalls"),
    ("l1", "forcing sign", "stalls"),
    ("l1", "initial value dropped", ""),
    ("l1", "initial level lost", "in the initial value"),
    ("l1", "last step skipped", "in time"),
    ("l1", "offset", "stalls at 1.0e-03"),
    ("l1", "nan", "not finite"),
    ("compact l1", "H left off", "in space"),
    ("compact l1", "H left off the boundary", "in space"),
    ("alikhanov", "curvature dropped", "at the final time"),
    ("wsgd", "plain Grünwald", "only in time"),
    ("wsgd", "source not averaged", "only in time"),
    ("wsgd", "H left off", "only in space"),
    ("wave", "plain Grünwald", "only in time"),
    ("wave", "velocity dropped", "stalls"),
    ("wave", "forcing not integrated", "stalls"),
]


def verify(name, **switches):
    problem, solver, in_time, in_space = SOLVERS[name]
    solver = partial(solver, **switches)
    return mms.verify(problem, solver=solver, time_order=in_time, space_order=in_space)


@pytest.mark.parametrize("name", SOLVERS)
def test_right_solver_passes(name):
    report = verify(name)
    assert [study.verdict for study in report.cases[0].studies] == ["pass", "pass"], str(report)
    assert report.passed


QUICK = ("gamma factor", "boundary late", "H left off", "plain Grünwald")


@pytest.mark.parametrize(
    ("name", "bug", "clue"),
    [pytest.param(*k, marks=() if k[1] in QUICK else pytest.mark.slow) for k in BUGS],
)
def test_buggy_solver_fails(name, bug, clue):
    report = verify(name, bug=bug)
    assert report.verdict == "fail", str(report)
    assert clue in report.cases[0].reason


@pytest.mark.parametrize("max_steps", [640, 2560])
def test_an_order_that_climbs_away_from_the_claim_is_no_pass(max_steps):
    """The error of order 2 - alpha is the smaller one here, and of the opposite sign."""
    problem = mms.Problem("caputo(u, alpha) = u_xx", "t^2*sin(2*pi*x)", parameters={"alpha": 0.5})
    solver = partial(solvers.alikhanov, bug="curvature dropped")
    report = mms.verify(problem, solver=solver, time_order=2, space_order=2, max_steps=max_steps)
    assert report.verdict == "inconclusive"
    assert "points to a lower one" in report.cases[0].reason


@pytest.mark.parametrize(
    ("exact", "alpha"), [("exp(-t)*sin(pi*x)", 0.5), ("sin(t)*sin(2*pi*x)", 0.3)]
)
def test_an_order_that_a_stiff_first_step_holds_back(exact, alpha):
    """Grünwald's error there goes as tau / (1 + lambda tau^alpha): of order 0.7 at 1000 steps."""
    problem = mms.Problem("caputo(u, alpha) = u_xx", exact, parameters={"alpha": alpha})
    claim = {"solver": solvers.grunwald, "space_order": 2, "max_steps": 2560}
    (case,) = mms.verify(problem, time_order=1, **claim).cases
    assert (case.verdict, case.further_studies[0].norm) == ("pass", "max")
    assert case.further_studies[0].observed_order == pytest.approx(1, abs=0.1)
    assert mms.verify(problem, time_order=1.3, **claim).verdict == "fail"
