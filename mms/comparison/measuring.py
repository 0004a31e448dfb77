"""The rows of one series."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise
from math import log

import numpy as np

from mms.comparison.grids import Refinement
from mms.comparison.report import Failure, History, Row, Series
from mms.comparison.timing import Repeating
from mms.errors import ProblemError
from mms.solvers.grid import UNIT, Direction, Grid
from mms.solvers.record import Field, Run, Solver
from mms.solvers.troubles import Exhausted, Trouble
from mms.verification.grids import ERROR_IN, OTHER
from mms.verification.measuring.errors import Errors
from mms.verification.measuring.fields import still_to_come
from mms.verification.measuring.norms import by_level, norm_of

_WORTH_A_WARNING = 0.1
"""The other direction's share of an error. It moves a rate by up to log2(1.1) = 0.14."""


def failure_of(error: Trouble | ProblemError) -> Failure:
    return Failure(str(error), error.verdict if isinstance(error, Trouble) else "bad input")


class Measurement:
    """It fills a series row by row, so that an interruption leaves what was finished."""

    def __init__(
        self,
        series: Series,
        solver: Solver,
        refinement: Refinement,
        norms: Sequence[str],
        is_timed: bool,
    ) -> None:
        self.series, self.refinement, self.norms = series, refinement, norms
        self.solver, self.is_timed = solver, is_timed
        self.timed = Repeating(solver) if is_timed else solver
        self.errors, self.problem = Errors(series.case), series.case.for_users
        self._seconds: dict[Grid, float] = {}
        self._before: tuple[Row, float] | None = None
        """The last grid's row and its round-off, unless that grid has failed."""

    def run(self, on_grid: Callable[[Grid], None]) -> None:
        """A grid that fails does not stop the finer ones, on which the solver may be stable."""
        for grid in self.refinement.grids:
            on_grid(grid)
            try:
                self._add_row(grid)
            except (Trouble, ProblemError) as error:
                self.series.failures.append(failure_of(error))
                self._before = None
                if isinstance(error, Exhausted | ProblemError):
                    return

    def _add_row(self, grid: Grid) -> None:
        error, steps = self._error(grid), self.errors.taken.get(grid, grid.steps)
        sizes = {norm: norm_of(self.problem, error, norm) for norm in self.norms}
        row = Row(grid.cells, steps, sizes, {}, self._seconds[grid] if self.is_timed else None)
        noise = self.errors.noise(grid)
        row.rates.update({norm: self._rate(row, norm, noise) for norm in self.norms})
        self.series.rows.append(row)
        self._before = row, noise
        in_time = {norm: by_level(self.problem, error, norm).max(axis=1) for norm in self.norms}
        self.series.history = History(row, error.t, in_time)
        self.errors.forget_large(keep=list(self.errors.fields)[-3:])

    def _solve(self, grid: Grid) -> None:
        if grid not in self.errors.fields:
            run = (self.timed if grid in self.refinement.grids else self.solver)(grid)
            self._note_its_mesh(run)
            self.errors.add(run)
            self._seconds[grid] = run.seconds

    def _error(self, grid: Grid) -> Field:
        """With no exact solution, it is the difference from the run on the doubled grid."""
        self._solve(grid)
        if self.series.case.exact is not None:
            return self.errors.field(grid)
        if self.errors.field(grid).is_scattered and "space" in self.refinement.directions:
            raise ProblemError("on scattered points, errors in space need an exact solution")
        self._solve(doubled := self.refinement.doubled(grid))
        return self.errors.field(grid, doubled)

    def _rate(self, row: Row, norm: str, noise: float) -> float | None:
        if self._before is None:
            return None
        (before, noise_before), direction = self._before, self.refinement.directions[0]
        refined = row.count(direction) / before.count(direction)
        if before.errors[norm] <= noise_before or row.errors[norm] <= noise or refined == 1:
            return None
        return (log(before.errors[norm]) - log(row.errors[norm])) / log(refined)

    def _note_its_mesh(self, run: Run) -> None:
        field, series = run.solution, self.series
        has_other_nodes = any(len(nodes) != run.grid.cells + 1 for nodes in field.nodes)
        if field.weights is not None or has_other_nodes:
            series.unequal.add("space")
        if "t" not in self.problem.domain:
            return
        equal = np.linspace(*self.problem.domain["t"], run.grid.steps + 1)
        slack = 1e-6 * (equal[1] - equal[0])
        if field.t.shape != equal.shape or np.abs(field.t - equal).max() > slack:
            series.unequal.add("time")
        needs_every_level = not all(norm.startswith("final") for norm in self.norms)
        if needs_every_level and len(field.t) < (run.taken or run.grid.steps):
            series.only = "some time levels" if len(field.t) > 1 else "the final time"

    def warning(self) -> str:
        """If the direction that is not refined bends the last rates. To follow a name."""
        other, last = OTHER[self.refinement.directions[0]], self.refinement.grids[-3:]
        is_fixed = other not in self.refinement.directions and last[-1].count(other) >= 8
        has_three_errors = len(last) == 3 and set(last) <= set(self.errors.fields)
        if not (is_fixed and has_three_errors) or self.series.case.exact is None:
            return ""
        with suppress(Trouble, ProblemError):  # an explicit scheme may not take fewer steps
            if self._is_bent(last, other):
                return (
                    f"with {last[-1]}, {ERROR_IN[other]} is over a tenth of the whole, which bends "
                    f"the last rates; raise --{UNIT[other]}"
                )
        return ""

    def _is_bent(self, last: Sequence[Grid], other: Direction) -> bool:
        """Whether the refined direction does not explain the last error, and the other one does.

        Either alone would mislead: an extrapolation is poor where the order has not settled, and
        the other direction's error may be at other points than the largest.
        """
        grid, whole = last[-1], self.series.rows[-1].errors[self.norms[0]]
        if whole <= self.errors.floor(grid) or self.errors.field(grid).is_scattered:
            return False
        if abs(self._error_in(OTHER[other], last) - whole) <= _WORTH_A_WARNING * whole:
            return False
        coarser = [grid.with_count(other, grid.count(other) // part) for part in (4, 2)]
        for own in coarser:
            self.errors.add(self.solver(own))
        return self._error_in(other, [*coarser, grid]) > _WORTH_A_WARNING * whole

    def _error_in(self, direction: Direction, grids: Sequence[Grid]) -> float:
        """On the last of three grids that differ in it alone, by Richardson's extrapolation."""
        fields = (self.errors.field(*pair) for pair in pairwise(grids))
        changes = [norm_of(self.problem, field, self.norms[0]) for field in fields]
        counts = [grid.count(direction) for grid in grids]
        return changes[1] * still_to_come(counts, changes, self.errors.noise(grids[-1]))
