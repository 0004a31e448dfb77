"""What is said of checks that the machine has ended before their rule did. None has a verdict."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from mms.solvers.grid import Grid
from mms.solvers.troubles import OverBudget
from mms.verification.causes import cause_of
from mms.verification.judging.evidence import Finding
from mms.verification.judging.observed import last_orders
from mms.verification.planning.planner import BRIEF_REFINEMENT
from mms.verification.studies.limit import LimitCheck
from mms.verification.studies.order import OrderStudy
from mms.verification.studies.runs import CutShort, Runs
from mms.verification.studies.schedule import Schedule
from mms.verification.timing import advice

_FEWER = "To accept fewer grids, which may not decide it, pass"


class SharedBy(NamedTuple):
    """How many cases a --budget is for, as an audit's is for its probes, and any that was given."""

    cases: int
    budget: float | None


def of_a_study(study: OrderStudy, cut: CutShort | None) -> Finding:
    """Its finding if it is over; else why it is not, and the orders that it has seen."""
    if study.is_over or cut is None:
        return study.outcome.finding
    orders = last_orders(study.outcome.whole)
    seen = f"; the last orders so far are {orders}" if orders else ""
    return Finding(cause_of(cut.trouble), _why(cut) + seen)


def of_the_limit(check: LimitCheck, cut: CutShort | None) -> Finding:
    if check.is_over or cut is None:
        return check.finding
    reason = f"the orders hold, but the check of their limit is not finished: {_why(cut)}"
    seen = f"; so far {check.finding.reason}" if check.finding.reason else ""
    return Finding(cause_of(cut.trouble), reason + seen)


def _why(cut: CutShort) -> str:
    if not isinstance(cut.trouble, OverBudget):
        return str(cut.trouble)
    return "the budget ran out" + (
        f", or would have, in the run with {cut.grid}" if cut.grid else ""
    )


def how_to_go_on(schedule: Schedule, cut: CutShort, shared_by: SharedBy) -> Iterator[str]:
    """The cost of a verdict with the --budget that allows it, and the flags that accept less."""
    runs = schedule.runs
    if not isinstance(cut.trouble, OverBudget):
        if cut.grid and (flag := advice.below(cut.grid, _fewest(schedule))):
            yield f"{_FEWER} {flag}"
    elif len(runs.seconds) < 2:  # the first also starts the solver, so nothing is known of the cost
        yield "To go on, raise --budget"
    else:
        yield from _with_their_cost(schedule, cut, shared_by)


def _with_their_cost(schedule: Schedule, cut: CutShort, shared_by: SharedBy) -> Iterator[str]:
    runs, seconds = schedule.runs, _seconds(schedule.runs, cut)
    to_come = {grid for check in schedule.checks for grid in check.grids_to_come()}
    to_come = {*to_come, *filter(None, [cut.grid])} - set(runs.seconds)
    given = shared_by.budget or shared_by.cases * runs.budget.seconds
    yield advice.to_go_on(runs.budget.spent, to_come, seconds, shared_by.cases, given)
    every = {*runs.seconds, *to_come}
    if flags := advice.fewer_grids(every, seconds, shared_by.cases, given, _fewest(schedule)):
        yield f"{_FEWER} {flags}"


def _fewest(schedule: Schedule) -> Grid:
    """The fewest cells and steps worth advising; 0 for those that the user has given.

    A grid that has raised a doubt is kept, since a pass without it would only hide that.
    """
    extent = schedule.runs.extent
    fewest = Grid(*(BRIEF_REFINEMENT[d] * extent.coarsest.count(d) for d in ("space", "time")))
    doubted = [k.outcome.sequence for k in schedule.studies if k.outcome.finding.verdict != "pass"]
    for sequence in (*doubted, *schedule.limit.sequences_in_doubt):
        count = max([fewest.count(sequence.direction), *sequence.counts])
        fewest = fewest.with_count(sequence.direction, count)
    for direction, given in extent.given.items():
        if given or extent.saved:
            fewest = fewest.with_count(direction, 0)
    return fewest


def _seconds(runs: Runs, cut: CutShort) -> Callable[[Grid], float]:
    """What a run took, or else its forecast. One that was stopped takes longer than it had."""
    forecast, known = runs.forecast, dict(runs.seconds)
    if cut.grid:
        had = runs.budget.spent - sum(runs.seconds.values())
        known[cut.grid] = max(forecast(cut.grid), 2 * had)
    return lambda grid: known.get(grid) or forecast(grid)
