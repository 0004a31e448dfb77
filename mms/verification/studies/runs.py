"""The runs of one solver on one case. Its studies share them, and the clock."""

import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from math import inf

from mms.problem.model.problem import Case
from mms.solvers.grid import UNIT, Grid
from mms.solvers.processes.deadline import within
from mms.solvers.record import Solver
from mms.solvers.troubles import Exhausted, OverBudget
from mms.verification.measuring.errors import Errors
from mms.verification.planning.budget import Budget, Stop, in_words, rounded_up
from mms.verification.planning.cost import Cost, calibrated, fitted
from mms.verification.planning.extent import welcome_limits
from mms.verification.planning.limits import Limits
from mms.verification.planning.planner import Extent, Planner

Progress = Callable[[Grid], None]

_GRACE = 1.25
"""A run is stopped at this many times the most that a plan may cost, since forecasts err."""
_SHARED_BY = 4
"""The fair shares of an audit's time that one probe may take."""
LAST_MOMENT = 1.05
"""Of the budget. The rest of the promised 1.2 is for measuring, and for the report."""


@dataclass(frozen=True)
class Allowance:
    """The seconds that a case may take."""

    total: float
    started: float
    """By `time.monotonic`."""
    spare: float = inf
    """For runs that are not decisive, if that is less than the total."""
    spares_given_grids: bool = False
    """Whether grids that the user has fixed run whatever they cost, as with no --budget."""
    scale: float = 1.0
    """The --budget that gives this case a second. An audit's is shared by its probes."""
    given: float = 0.0
    """That --budget itself, if it is more than the total."""

    @property
    def spent(self) -> float:
        return time.monotonic() - self.started


@dataclass(frozen=True)
class Portion:
    """A probe's part of an audit's time."""

    budget: float
    """The audit's, if it has a `deadline`, and else the probe's own."""
    deadline: float | None = None
    """By `time.time`, which workers share."""
    probes: int = 1
    """That are still to run, with this one."""

    def allowance(self, started: float) -> Allowance:
        """A fair share pays for the standard grids. For a decisive run a probe may take more."""
        if self.deadline is None:
            return Allowance(self.budget, started, spares_given_grids=True, scale=_SHARED_BY)
        left = max(self.deadline - time.time(), 1e-3)
        fair = left / self.probes
        total = min(left, max(_SHARED_BY * fair, left / 3))
        scale = max(self.budget / max(total, 1.0), 1.0)
        return Allowance(total, started, 3 * fair, scale=scale, given=self.budget)


class Runs:
    """A solver, the errors of its runs so far, and what they took."""

    def __init__(
        self,
        errors: Errors,
        solver: Solver,
        extent: Extent,
        limits: Limits,
        allowance: Allowance,
        model: Cost | None = None,
        progress: Progress | None = None,
    ) -> None:
        """`model` is the cost of a built-in scheme. The user's solver is timed."""
        self.errors, self.solver, self.extent, self.limits = errors, solver, extent, limits
        self.allowance, self.model, self.progress = allowance, model, progress
        self.seconds: dict[Grid, float] = {}

    @property
    def case(self) -> Case:
        return self.errors.case

    @property
    def is_built_in(self) -> bool:
        return self.model is not None

    @property
    def stands_alone(self) -> bool:
        """Whether runs with other cells cannot share their steps, so that each stands alone."""
        if self.case.exact is None or not all(self.extent.coarsest):
            return False
        has_no_order_in_time = self.extent.has_degrees and self.errors.has_own_points
        return self.limits.has_a_condition or self.extent.is_adaptive or has_no_order_in_time

    @property
    def shows_its_limit(self) -> bool:
        """Whether the last study judges the errors themselves, which cannot be extrapolated."""
        return self.stands_alone or (self.extent.is_adaptive and self.case.exact is not None)

    @property
    def cost(self) -> Cost:
        if self.model:
            return calibrated(self.model, self.seconds)
        return fitted(self.seconds, self.limits.dimensions)

    def add(self, grid: Grid, seconds: float) -> None:
        """One run, which is stopped after that long."""
        if self.progress:
            self.progress(grid)
        started = time.monotonic()
        with within(seconds):
            self.errors.add(self.solver(grid))
        self.seconds[grid] = time.monotonic() - started

    def rule_out(self, grid: Grid, advice: str) -> None:
        """It and all finer ones."""
        assert advice, "an empty obstacle is none, so the grid would be asked for again"
        self.limits = replace(self.limits, exhausted={**self.limits.exhausted, grid: advice})


@dataclass(frozen=True)
class Stage:
    """One study's use of the runs."""

    runs: Runs
    share: float
    """Of the time that is left, the most for one step. The rest is for the stages after it."""

    @property
    def planner(self) -> Planner:
        """For this moment."""
        runs, allowance = self.runs, self.runs.allowance
        budget = Budget(
            runs.limits,
            runs.cost,
            frozenset(runs.errors.fields),
            allowance.total,
            allowance.total - allowance.spent,
            min(allowance.spare, allowance.total) - allowance.spent,
            self.share,
            welcome_limits(runs.limits, runs.is_built_in),
        )
        return Planner(runs.extent, budget, runs.errors.has_own_points)

    def run(self, grids: Iterable[Grid], are_given: bool = False) -> None:
        """A grid that runs out of time or memory is ruled out, before that is raised."""
        runs = self.runs
        missing = [grid for grid in dict.fromkeys(grids) if grid not in runs.errors.fields]
        # A square table does not show which way round it is, so the others go first.
        for grid in sorted(missing, key=lambda grid: grid.cells == grid.steps):
            seconds = inf if are_given and runs.allowance.spares_given_grids else self._seconds()
            try:
                if seconds < inf and runs.cost(grid) > seconds:
                    raise OverBudget()
                runs.add(grid, seconds)
            except OverBudget:
                if not runs.seconds:  # so nothing is known of the cost
                    runs.rule_out(grid, "raise --budget")
                    raise OverBudget(
                        "the budget ran out in the first run; raise --budget"
                    ) from None
                at_least = max(runs.cost(grid), 2 * seconds, *runs.seconds.values())
                advice = self.advice(Stop("raise --budget", at_least))
                runs.rule_out(grid, advice)
                raise OverBudget(f"the budget ran out before {grid}; {advice}") from None
            except Exhausted as trouble:
                runs.rule_out(grid, str(trouble))
                raise

    def timed(self) -> AbstractContextManager[None]:
        """For work beside the solver's runs."""
        is_spared = self.runs.allowance.spares_given_grids and any(
            map(self.runs.extent.is_fixed, UNIT)
        )
        return within(inf if is_spared else self._seconds())

    def _seconds(self) -> float:
        """For the next run. The first may have to start an interpreter."""
        allowance = self.runs.allowance
        to_the_end = LAST_MOMENT * allowance.total - allowance.spent
        if not self.runs.seconds:
            return to_the_end
        return min(to_the_end, _GRACE * self.share * (allowance.total - allowance.spent))

    def advice(self, stop: Stop) -> str:
        if not stop.seconds:
            return stop.advice
        allowance = self.runs.allowance
        needed = _GRACE * (allowance.spent + stop.seconds / self.share)
        # Less than a doubling rarely buys another grid.
        budget = max(allowance.scale * max(needed, 2 * allowance.total), 2 * allowance.given)
        return (
            f"deciding it would take {in_words(allowance.spent + stop.seconds)}; pass --budget "
            f"{rounded_up(budget)}"
        )
