"""The runs of one solver on one case, which its studies share."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.solvers.grid import Grid
from mms.solvers.record import Solver
from mms.solvers.troubles import Exhausted, OutOfMemory, OverBudget, TimeLimit, Trouble
from mms.verification.measuring.errors import Errors
from mms.verification.planning.choice import Choice
from mms.verification.planning.extent import Extent
from mms.verification.planning.limits import Limits
from mms.verification.planning.planner import Planner
from mms.verification.planning.work import Work
from mms.verification.timing.budget import Budget
from mms.verification.timing.forecast import FORECAST_ERROR, calibrated, fitted

Progress = Callable[[Grid], None]


class CutShort(Exception):
    """The machine lacks the time or the memory for the next run, so no further run is made.

    It is no `Trouble`, since no study may answer it by asking for another grid.
    """

    def __init__(self, trouble: Exhausted, grid: Grid | None = None) -> None:
        super().__init__(str(trouble))
        self.trouble, self.grid = trouble, grid


@contextmanager
def says_nothing_if_it_breaks() -> Iterator[None]:
    """For a run on a problem that the solver need not take. Only the machine's limits get out."""
    try:
        yield
    except (OverBudget, TimeLimit, OutOfMemory):
        raise
    except (Trouble, ProblemError):
        pass


@dataclass
class Runs:
    """A solver, the errors of its runs so far, and what they took."""

    errors: Errors
    solver: Solver
    extent: Extent
    limits: Limits
    work: Work
    budget: Budget
    progress: Progress | None = None
    seconds: dict[Grid, float] = field(default_factory=dict)
    """As measured. The planner never sees them."""

    @property
    def case(self) -> Case:
        return self.errors.case

    @property
    def planner(self) -> Planner:
        """For this moment."""
        choice = Choice(self.limits, self.work, frozenset(self.errors.fields))
        return Planner(self.extent, choice, self.errors.has_own_points)

    @property
    def have_own_steps(self) -> bool:
        """Whether runs with other cells cannot share their steps."""
        if self.case.exact is None or self.extent.saved or not all(self.extent.coarsest):
            return False
        has_no_order_in_time = self.extent.has_degrees and self.errors.has_own_points
        return self.limits.has_a_condition or self.extent.is_adaptive or has_no_order_in_time

    @property
    def forecast(self) -> Callable[[Grid], float]:
        """The seconds that a run would take on this machine."""
        if self.extent.is_built_in:
            return calibrated(self.work, self.seconds)
        return fitted(self.seconds, self.limits.dimensions)

    def limit_the_work(self, most: float) -> None:
        """Of each step that an undecided study takes from now on."""
        self.extent = replace(self.extent, most_work=min(self.extent.most_work, most))

    def make(self, grids: Iterable[Grid]) -> None:
        """Runs those that have not been run. Raises a `Trouble` of the solver's, or `CutShort`."""
        missing = [grid for grid in dict.fromkeys(grids) if grid not in self.errors.fields]
        # A square table does not show which way round it is, so the others go first.
        for grid in sorted(missing, key=lambda grid: grid.cells == grid.steps):
            try:
                self._make_one(grid)
            except Exhausted as trouble:
                unreachable = {**self.limits.unreachable, grid: str(trouble)}
                self.limits = replace(self.limits, unreachable=unreachable)
                raise

    def _make_one(self, grid: Grid) -> None:
        with self.within_the_budget(grid):
            if self.forecast(grid) > FORECAST_ERROR * self.budget.left:
                raise OverBudget()
            if self.progress:
                self.progress(grid)
            started = self.budget.spent
            self.errors.add(self.solver(grid))
            self.seconds[grid] = self.budget.spent - started

    @contextmanager
    def within_the_budget(self, grid: Grid | None = None) -> Iterator[None]:
        """Raises `CutShort` if the work inside runs out of time or memory."""
        try:
            with self.budget.enforced():
                yield
        except (OverBudget, TimeLimit, OutOfMemory) as trouble:
            raise CutShort(trouble, grid) from None
