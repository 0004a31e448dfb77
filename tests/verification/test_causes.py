"""Every verdict but a pass has a cause; the worst is named, over the table that shows it."""

from functools import partial
from math import gamma

import numpy as np
import pytest

import mms
from mms.verification.causes import Cause
from tests.support import solvers
from tests.support.data import ROOT

HEAT = mms.Problem("caputo(u, alpha) = u_xx", "(1 + t^3)*sin(2*x)", parameters={"alpha": 0.5})
ODE = mms.Problem("y_t = f", "t^3")


def off_by(error):
    def solver(problem, steps):
        t = np.linspace(0, 1, steps + 1)
        return t**3 + error(steps, t)

    return solver


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (lambda n, t: t / n**2, None),
        (lambda n, t: t / n, "order-short"),
        (lambda n, t: t / n**2 + 0.01, "wrong-limit"),
        (lambda n, t: t / n + 0.01, "wrong-limit"),
        (lambda n, t: 1e-6 * t * n, "diverges"),
        (lambda n, t: np.nan, "not-finite"),
        (lambda n, t: 1 // 0, "crash"),
        (lambda n, t: 0, "exact"),
        (lambda n, t: t / n ** (2 + np.sin(n)), "unsettled"),
    ],
)
def test_the_cause_of_a_known_error(error, cause):
    report = mms.verify(ODE, solver=off_by(error), time_order=2, max_steps=640)
    (case,) = report.to_dict()["cases"]
    assert (case["cause"], case["studies"][0]["cause"]) == (cause, cause), report


def test_a_wrong_stated_forcing():
    assert mms.verify(ODE.with_keys(forcing="t^2")).cases[0].cause == "wrong-data"


def test_a_case_has_the_worse_cause_of_its_two_studies():
    def solver(problem, cells, steps):
        return solvers.l1(problem, cells, steps, "forcing late") + 1 // (cells < 100) - 1

    (case,) = mms.verify(HEAT, solver=solver, time_order=1.5, space_order=2).cases
    assert [study.cause for study in case.studies] == ["order-short", "crash"]
    assert (case.cause, case.reason.startswith("in space")) == ("crash", True)


def unscaled(problem, steps):
    """L1 in which the reaction term lacks the factor that the other terms have."""
    t, tau = np.linspace(0, 2, steps + 1, retstep=True)
    w, f, u = np.diff(np.arange(steps + 1) ** 0.5), problem.forcing(t), np.zeros(steps + 1)
    for n in range(steps):
        u[n + 1] = gamma(1.5) * tau**0.5 * f[n + 1] - w[n:0:-1] @ np.diff(u[: n + 1])
    return u


UNSCALED = partial(mms.Problem, "caputo(u, 0.5) + u = f", domain={"t": [0, 2]})


def test_a_wrong_limit_is_named_before_a_short_order():
    (case,) = mms.verify(UNSCALED("t^2"), solver=unscaled, time_order=1).cases
    assert (case.cause, "not to the solution" in case.reason) == ("wrong-limit", True)


def test_without_an_exact_solution_the_table_shows_the_error_that_stalls():
    report = mms.verify(UNSCALED(forcing="1", initial={"u": 0}), solver=unscaled)
    (study,) = report.cases[0].studies
    assert f"stalls at {study.levels[-1].errors['max']:.1e}" in study.reason
    assert "The errors are against a fine run of a built-in scheme." in str(report)


def test_the_table_shows_the_part_that_fell_short():
    solver = off_by(lambda n, t: 1e3 * np.sin(np.pi * t) / n**2 + 1e-3 * t / n)
    report = mms.verify(ODE, solver=solver, time_order=2, max_steps=640)
    (study,) = report.cases[0].studies
    assert (study.levels[-1].order, study.observed_order) == pytest.approx((1, 2), abs=0.01)
    assert "The changes and orders are those at the last level." in str(report)


def test_every_cause_is_in_the_manual():
    page = (ROOT / "docs" / "not-passing.md").read_text(encoding="utf-8")
    assert [cause for cause in Cause if f"`{cause}`" not in page] == []
