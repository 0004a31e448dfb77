"""The numbers alone decide the runs and the verdict. The clock can only end them early."""

import re
from collections import Counter

import numpy as np
import pytest

import mms
from mms.solvers.grid import Grid
from mms.verification.causes import Cause
from mms.verification.grids import GridSequence
from mms.verification.judging.evidence import Finding, Wanted
from mms.verification.planning.choice import Choice, Stop
from mms.verification.planning.extent import extent_of
from mms.verification.planning.limits import Limits
from mms.verification.planning.planner import Planner
from mms.verification.timing.forecast import fitted
from tests.support.simulated import Clock, Simulated

ODE = mms.Problem("caputo(y, 0.5) = -y + f", "t^3")


def seeds(count, quick):
    return [pytest.param(k, marks=[pytest.mark.slow] * (k >= quick)) for k in range(count)]


@pytest.mark.parametrize("seed", seeds(60, quick=12))
def test_a_slower_machine_makes_the_first_of_the_same_runs(seed):
    fast, *slower = (Simulated(seed, slowness) for slowness in (0.03, 1, 30))
    expected = fast.verified()
    assert expected.verdict != ("fail" if fast.is_right else "pass"), expected.reason
    for slow in slower:
        found = slow.verified()
        assert slow.runs == fast.runs[: len(slow.runs)]
        assert (found.verdict, found.cause) == ("inconclusive", "time-limit") or (
            found.verdict == expected.verdict
        )
        assert found.verdict != "pass" or slow.runs == fast.runs


def test_that_property_is_tried_on_every_ending():
    endings = Counter(Simulated(seed, 30).verified().verdict for seed in range(12))
    assert set(endings) == {"pass", "fail", "inconclusive"}


def flags_for_fewer_grids(case):
    flags = re.findall(r"--([\w-]+) (\d+)", case.reason.partition("To accept fewer grids")[2])
    return {flag.replace("-", "_"): int(count) for flag, count in flags}


@pytest.mark.parametrize("seed", seeds(40, quick=6))
def test_the_advice_of_an_unfinished_study_works(seed):
    case = Simulated(seed, 30).verified()
    if budget := re.search(r"pass --budget (\d+)", case.reason):
        again = Simulated(seed, 30, budget=int(budget[1])).verified()
        assert again.cause != "time-limit", (case.reason, again.reason)
    if fewer := flags_for_fewer_grids(case):
        again = Simulated(seed, 30, budget=fewer.pop("budget", 60)).verified(**fewer)
        assert again.cause != "time-limit", (case.reason, again.reason)
    assert case.cause != "time-limit" or "budget" in case.reason


def with_a_small_first_order_term(seconds_a_square_step, **flags):
    clock = Clock()

    def solve(problem, steps):
        clock.now += seconds_a_square_step * steps**2
        t = np.linspace(0, 1, steps + 1)
        return t**3 + t * (10 / steps**2 + 0.01 / steps)

    with clock.running():
        return mms.verify(ODE, solver=solve, time_order=2, **flags).cases[0]


def test_errors_that_fail_do_not_pass_for_coming_slowly():
    assert with_a_small_first_order_term(0).cause == "order-short"
    slow = with_a_small_first_order_term(1e-3)
    assert (slow.verdict, slow.cause) == ("inconclusive", "time-limit")
    assert "1.99, 1.98, 1.96" in slow.reason
    assert re.search(
        r"take about \d+ days; to be safe, pass --budget \d+\n.*--max-steps 160", slow.reason
    )
    advised = int(re.search(r"--budget (\d+)", slow.reason)[1])
    assert with_a_small_first_order_term(1e-3, budget=advised).cause == "order-short"


def test_no_advice_drops_the_grid_that_raised_a_doubt():
    clock = Clock()

    def solve(problem, steps):
        clock.now += 1e-4 * steps**2
        t = np.linspace(0, 1, steps + 1)
        return t**3 + t * (steps**-2 + 0.01 * (steps > 400))

    with clock.running():
        (case,) = mms.verify(ODE, solver=solve, time_order=2).cases
        fewer = flags_for_fewer_grids(case)
        assert (case.cause, fewer["max_steps"]) == ("time-limit", 640)
        assert not mms.verify(ODE, solver=solve, time_order=2, **fewer).passed


def test_a_pass_on_fewer_grids_than_usual_says_so():
    case = with_a_small_first_order_term(0, max_steps=80)
    assert (case.verdict, "640 are usual" in case.warnings[0]) == ("pass", True)


def test_a_study_that_never_settles_does_not_starve_the_other():
    clock = Clock()

    def solve(problem, cells, steps):
        clock.now += 1e-4 * steps
        x, t = np.linspace(0, 1, cells + 1), np.linspace(0, 1, steps + 1)[:, None]
        return t**3 * np.sin(x) + 0.01 * t * (steps ** -(2 + np.sin(steps)) + 1 / cells)

    problem = mms.Problem("u_t = u_xx + f", "t^3*sin(x)")
    with clock.running():
        (case,) = mms.verify(problem, solver=solve, time_order=2, space_order=2).cases
    assert [study.cause for study in case.studies] == ["unsettled", "order-short"]
    assert clock.now < 5


@pytest.mark.parametrize(("a", "b"), [(1, 1), (1, 2), (3, 3), (2, 1)])
def test_the_fitted_cost_forecasts_a_grid_twice_as_fine(a, b):
    def cost(grid):
        return 0.01 + (grid.cells / 32) ** a * (grid.steps / 160) ** b

    grids = [*(Grid(32, 10 << k) for k in range(5)), *(Grid(8 << k, 80) for k in range(4))]
    forecast = fitted({grid: cost(grid) for grid in grids}, dimensions=1)
    assert forecast(Grid(64, 320)) == pytest.approx(cost(Grid(64, 320)), rel=0.25)


WANTS_FINER = Finding(Cause.UNSETTLED, "", Wanted.FINER)
SEQUENCE = GridSequence("time", (160, 320, 640), 32)
EXTRAPOLATED = GridSequence("time", (80, 160, 320, 640), 32, halvings=3, least_other=32)


def after(sequence, work=lambda grid: 0.0, max_steps=10**6, **limits):
    choice = Choice(Limits(1, max_steps, 4096, **limits), work, set(sequence.grids))
    extent = extent_of(ODE.study, Grid(8, 10), dimensions=1)
    return Planner(extent, choice).wanted(sequence, WANTS_FINER)


def test_of_the_runs_that_would_serve_the_cheapest_is_taken():
    assert after(SEQUENCE).grids[-1] == Grid(32, 1280)
    assert after(SEQUENCE, lambda grid: grid.cells**3 * grid.steps / 1e6).grids[-1] == Grid(8, 1280)


def test_a_grid_that_the_solver_cannot_reach_is_not_asked_for_again():
    assert after(SEQUENCE, unreachable={Grid(16, 1280): "no"}).grids[-1] == Grid(8, 1280)
    assert after(SEQUENCE, unreachable={Grid(8, 1280): "no"}) == Stop("no")


def test_where_no_finer_grid_is_allowed_an_error_that_was_too_large_is_cut_further():
    assert after(SEQUENCE, max_steps=640) == Stop("raise --max-steps")
    assert after(EXTRAPOLATED, max_steps=640).grids[3] == Grid(128, 640)


def test_a_finer_grid_is_tried_alone_if_its_extrapolation_is_too_dear():
    assert after(EXTRAPOLATED, lambda grid: 20.0).grids[-1] == Grid(32, 1280)
