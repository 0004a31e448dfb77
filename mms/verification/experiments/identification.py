"""Recognition of a solver on a case that is being verified."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

from mms.errors import ProblemError
from mms.manufacturing.changed import with_values
from mms.manufacturing.generic import for_special_values, generic_case
from mms.manufacturing.subject import Subject
from mms.problem.model.problem import Case
from mms.solvers.grid import Grid
from mms.solvers.troubles import Trouble
from mms.verification.experiments.recognition import (
    Matches,
    Textbook,
    against_the_claim,
    matching,
    the_one,
)
from mms.verification.judging.thresholds import DIFFERENT_VALUES
from mms.verification.planning.extent import LONG_HISTORY
from mms.verification.planning.work import SMALL_WORK, TypicalSolver
from mms.verification.report import Recognised
from mms.verification.sources import Source
from mms.verification.studies.runs import CutShort, Runs

_SMALL_ENOUGH = 0.1
"""The work of a grid on which every scheme is tried, unless a coarser one can be run."""


class Identification:
    """By the solver's values on the case itself, and then on generic data."""

    def __init__(self, source: Source, runs: Runs) -> None:
        self.source, self.runs, self.claimed = source, runs, source.request.method
        self.recognised: Recognised | None = None
        self.warnings: list[str] = []
        self._matches: Matches = {}
        self._grid = runs.extent.coarsest

    def on_this_case(self, first: Grid) -> Textbook | None:
        """The one scheme that has its values on the `first` grid of the study in time, if any."""
        runs, request = self.runs, self.source.request
        if not (request.solver and request.may_recognise) or runs.extent.is_adaptive:
            return None
        work = TypicalSolver(runs.limits.dimensions, len(runs.errors.problem.unknowns), False)
        if runs.extent.saved or work(first) <= _SMALL_ENOUGH:
            self._grid = first
        if work(self._grid) > SMALL_WORK:
            return None
        with suppress(ProblemError, Trouble):
            runs.make([self._grid])
            with runs.within_the_budget():
                self._matches = matching(runs.case, runs.errors.run(self._grid))
        return the_one(self._matches, runs.case, self.claimed)

    def confirm(self) -> None:
        """On generic data. No verdict rests on this, so it is left out if time is short."""
        case, here = self.runs.case, self._matches
        try:
            is_all_there_is = not here or self.runs.extent.saved or self.source.request.is_a_probe
            everywhere = here if is_all_there_is else self._on_generic_data()
        except CutShort:
            return
        if found := the_one(everywhere, case, self.claimed):
            self.recognised = found.recognised(case, everywhere[found])
            self.warnings = against_the_claim(self.recognised, self.claimed)
        elif not everywhere and (found := the_one(here, case, self.claimed)):
            self.warnings = [_only_here(found.recognised(case, here[found]))]

    def look_for_a_departure(self, grids: Sequence[Grid]) -> None:
        """Warns if the solver ceases to be that scheme on one of these grids."""
        runs, found = self.runs, the_one(self._matches, self.runs.case, self.claimed)
        if found is None:
            return
        few = [k for k in grids if k.steps <= 2 * LONG_HISTORY and k in runs.errors.fields]
        with suppress(CutShort), runs.within_the_budget():
            for grid in few:
                if found.difference(runs.case, runs.errors.run(grid)) > DIFFERENT_VALUES:
                    name = found.recognised(runs.case, 0).name
                    equals = f"the solver equals {name} on few steps"
                    self.warnings.append(f"{equals}, but not with {grid}")
                    return

    def _on_generic_data(self) -> Matches:
        runs, source = self.runs, self.source
        grid = self._grid.with_count("time", 3 * self._grid.steps)
        if runs.extent.is_fixed("time") or runs.limits.obstacle([grid]):
            grid = self._grid
        with suppress(ProblemError, Trouble), runs.within_the_budget():
            twin = _generic_twin(runs.case, source.request.stable, source.fixed(runs.case))
            return matching(twin, source.once(twin, grid), self._matches)
        return {}


@lru_cache(maxsize=4)
def _generic_twin(case: Case, condition: str | None, fixed: tuple[str, ...]) -> Case:
    """The equation with generic parameters, and with generic data unless some are `fixed`."""
    subject = Subject(case.alone(), condition, fixed)
    if subject.typed_data:
        return with_values(case, for_special_values(subject))
    return generic_case(subject, case)


def _only_here(recognised: Recognised) -> str:
    return (
        f"on this problem the solver equals {recognised.name}, but not with other data and "
        "parameters; if it is meant to take those, `mms audit` looks for the reason"
    )
