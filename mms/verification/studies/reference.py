"""With no exact solution, a built-in scheme stands in for one."""

from copy import copy
from dataclasses import replace
from functools import cache

import numpy as np

from mms.errors import ProblemError
from mms.solvers.built_in import built_in
from mms.solvers.grid import UNIT, Direction, Grid
from mms.solvers.record import Field
from mms.solvers.troubles import NoReference
from mms.verification.grids import LimitGrids
from mms.verification.judging.evidence import ErrorSplit
from mms.verification.judging.thresholds import NEGLIGIBLE_REMAINDER
from mms.verification.measuring.errors import Errors, centred, initial_on
from mms.verification.measuring.fields import difference, largest
from mms.verification.measuring.split import Reference, error_splits
from mms.verification.planning.prediction import choose
from mms.verification.planning.work import SMALL_WORK
from mms.verification.studies.measurement import NEEDS_A_SOLUTION
from mms.verification.studies.runs import Runs
from schemes.initial_values import SAMPLES_TO_AVERAGE
from schemes.problem import STENCILS


class ReferenceRuns:
    """Ever finer runs of the default scheme, each with a bound on its error."""

    def __init__(self, runs: Runs, finest: Grid) -> None:
        """The first is finer than the `finest` of the solver's runs."""
        if any(field.is_scattered for field in runs.errors.fields.values()):
            raise NoReference(NEEDS_A_SOLUTION)
        try:
            self.scheme = built_in(runs.case, choose(runs.case, None, None, STENCILS[0]))
        except ProblemError:
            raise NoReference(
                "with no exact solution and no built-in scheme for this problem, nothing shows "
                "that the runs converge to the right limit"
            ) from None
        steps = max(finest.steps, runs.extent.standard.steps if runs.extent.has_degrees else 0)
        self.runs, self.grid = runs, Grid(2 * finest.cells, 2 * steps)
        self._solution, self._of_sampling = cache(self._solved), cache(self._error_of_sampling)
        self._changes = self._changes_on(self.grid)

    def _solved(self, grid: Grid) -> Field:
        with self.runs.within_the_budget():
            return centred(self.runs.case, self.scheme(grid).solution)

    def _distance(self, coarse: Field, fine: Field) -> float:
        return largest(self.runs.errors.judged(difference(coarse, fine)).u)

    def _changes_on(self, grid: Grid) -> dict[Direction, float]:
        """Since half the count. At order 1 or more, that bounds each direction's error."""
        halved = {d: grid.with_count(d, grid.count(d) // 2) for d in UNIT if grid.count(d)}
        fine = self._solution(grid)
        return {d: self._distance(self._solution(own), fine) for d, own in halved.items()}

    @property
    def reference(self) -> Reference:
        fine, rough = self._solution(self.grid), self.runs.case.regularity.rough_data
        accuracy = 2 * sum(self._changes.values())
        if rough and rough.has_a_jump:  # which the averages place to within a sample
            late = self.runs.errors.late(fine)
            accuracy += 2 * largest(late.u) / SAMPLES_TO_AVERAGE[len(fine.nodes)]
        return Reference(fine, accuracy)

    def refine_for(self, grids: LimitGrids) -> None:
        """Until its own error could hide no more than extrapolation may leave of a right run."""
        while True:
            hidden = max(NEGLIGIBLE_REMAINDER * split.explained for split in self.splits_on(grids))
            is_enough = self.reference.accuracy <= max(hidden, self.runs.errors.floor(grids.finest))
            if is_enough or not self._refine():
                return

    def _refine(self) -> bool:
        """In the direction with the larger error. False if that would take much work."""
        direction = max(self._changes, key=self._changes.__getitem__)
        finer = self.grid.with_count(direction, 2 * self.grid.count(direction))
        if self.scheme.work(finer) > SMALL_WORK:
            return False
        self.grid, self._changes = finer, self._changes_on(finer)
        return True

    def splits_on(self, grids: LimitGrids) -> list[ErrorSplit]:
        """Against the reference, and without what the solver loses by sampling rough data.

        That part jumps about from grid to grid, and so could hide a wrong limit or look like one.
        """
        errors = self.runs.errors
        if self.scheme.problem.initial_by != "averages":
            return error_splits(errors, grids, self.reference)
        if not _starts_from_samples(errors, grids.finest):  # or it does not show its start
            bound = largest(errors.late(self._of_sampling(grids.finest.cells)).u)
            splits = error_splits(errors, grids, self.reference)
            return [replace(split, of_sampling=bound) for split in splits]
        errors = copy(errors)
        errors.fields = {
            grid: difference(errors.fields[grid], self._of_sampling(grid.cells))
            for grid in grids.grids
        }
        return error_splits(errors, grids, self.reference)

    def _error_of_sampling(self, cells: int) -> Field:
        """How the scheme's solution moves if it takes the data at the nodes, and not averages."""
        grid = Grid(cells, 4 * self.runs.extent.coarsest.steps)
        with self.runs.within_the_budget():
            return difference(self.scheme.sampling(grid).solution, self.scheme(grid).solution)


def _starts_from_samples(errors: Errors, grid: Grid) -> bool:
    """Whether the run's first level is the initial value at its inner nodes."""
    field = errors.fields[grid]
    gaps = np.abs(field.u[0, : len(errors.problem.unknowns)] - initial_on(errors.case, field))
    inner = gaps[(slice(None), *[slice(1, -1)] * len(field.nodes))]
    return field.t[0] == errors.problem.domain["t"][0] and largest(inner) <= errors.floor(grid)
