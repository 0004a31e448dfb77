"""The planner, on solvers that are only simulated."""

from dataclasses import replace

import pytest

from mms.solvers.grid import Grid
from mms.verification.causes import Cause
from mms.verification.grids import Ladder
from mms.verification.judging.evidence import Finding
from mms.verification.planning.budget import Stop, in_words
from mms.verification.planning.cost import fitted
from tests.support.simulated import Simulated

LACKS_FINER = Finding(Cause.UNSETTLED, "", "finer")
LADDER = Ladder("time", (160, 320, 640), 32)


@pytest.mark.slow
def test_1000_solvers_of_varied_cost():
    decided, overruns = 0, []
    for seed in range(1000):
        solver, verdicts = Simulated(seed), []
        for direction, shortfall in solver.shortfall.items():
            verdict, stop = solver.study(direction)
            assert verdict != ("pass" if shortfall else "fail"), seed
            assert verdict != "inconclusive" or stop.seconds or stop.advice, seed
            verdicts.append(verdict)
        assert not any(map(solver.limits.obstacle, solver.seconds)), seed
        decided += "fail" in verdicts or "inconclusive" not in verdicts
        overruns.append(solver.spent / solver.budget)
    print(f"{decided} are decided; the most that one takes is {max(overruns):.2f} of the budget")
    assert (decided >= 900, max(overruns) <= 1.2) == (True, True)


@pytest.mark.parametrize(("a", "b"), [(1, 1), (1, 2), (3, 3), (2, 1)])
def test_the_fitted_cost_forecasts_a_grid_twice_as_fine(a, b):
    def cost(grid):
        return 0.01 + (grid.cells / 32) ** a * (grid.steps / 160) ** b

    grids = [*(Grid(32, 10 << k) for k in range(5)), *(Grid(8 << k, 80) for k in range(4))]
    forecast = fitted({grid: cost(grid) for grid in grids}, dimensions=1)
    assert forecast(Grid(64, 320)) == pytest.approx(cost(Grid(64, 320)), rel=0.25)


def planner(cost, **limits):
    made = Simulated(0).planner("time")
    limits = replace(made.budget.limits, dimensions=1, **limits)
    budget = replace(made.budget, cost=cost, done=set(LADDER.grids), limits=limits)
    return replace(made, budget=budget, extent=replace(made.extent, coarsest=Grid(8, 10)))


def test_of_the_runs_that_would_serve_the_cheapest_is_taken():
    assert planner(lambda grid: 1e-6).after(LADDER, LACKS_FINER).grids[-1] == Grid(32, 1280)
    dear = planner(lambda grid: grid.cells**3 * grid.steps / 1e6)
    assert dear.after(LADDER, LACKS_FINER).grids[-1] == Grid(8, 1280)


def test_a_grid_that_was_exhausted_is_not_asked_for_again():
    limited = planner(lambda grid: 0.0, exhausted={Grid(16, 1280): "raise --timeout"})
    assert limited.after(LADDER, LACKS_FINER).grids[-1] == Grid(8, 1280)
    limited = planner(lambda grid: 0.0, exhausted={Grid(8, 1280): "raise --timeout"})
    assert limited.after(LADDER, LACKS_FINER) == Stop("raise --timeout")


def test_what_is_too_dear_is_priced():
    stop = planner(lambda grid: grid.cells * grid.steps / 200).after(LADDER, LACKS_FINER)
    five_grids_on_8_cells = 8 * (160 + 320 + 640 + 1280 + 2560) / 200
    assert stop.seconds == pytest.approx(five_grids_on_8_cells)
    assert in_words(stop.seconds) == "about 3 minutes"


def test_where_no_finer_grid_is_allowed_an_error_that_was_in_the_way_is_cut_further():
    limited = planner(lambda grid: 0.0, max_steps=640)
    assert limited.after(LADDER, LACKS_FINER) == Stop("raise --max-steps")
    cleaned = replace(LADDER, halvings=3, least_other=32)
    assert limited.after(cleaned, LACKS_FINER).grids[2] == Grid(128, 640)


def test_a_finer_grid_is_tried_alone_if_its_extrapolation_is_too_dear():
    extrapolated = replace(LADDER, halvings=3, least_other=32)
    made = planner(lambda grid: 20.0 if grid.steps > 640 else 0.0)
    assert made.after(extrapolated, LACKS_FINER).grids[-1] == Grid(32, 1280)
