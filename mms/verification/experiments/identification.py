"""Recognition of a solver on a case that is being verified."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from mms.errors import ProblemError
from mms.manufacturing.changed import with_values
from mms.manufacturing.generic import generic_case, generic_values, those_that_go_together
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
from mms.verification.report import Recognised
from mms.verification.sources import Source
from mms.verification.studies.runs import Runs

_MOST_WORK = 0.1
"""Of a grid on which every scheme is tried."""


@dataclass(frozen=True)
class Identity:
    """What a solver has been found to be, if anything."""

    textbook: Textbook | None = None
    recognised: Recognised | None = None
    warnings: Sequence[str] = ()


def identified(source: Source, runs: Runs, grids: Sequence[Grid]) -> Identity:
    """By its values on this case, and then on generic data. `grids` are a study's in time."""
    case, claimed = runs.case, source.request.method
    if not (source.request.solver and source.request.may_recognise) or runs.extent.is_adaptive:
        return Identity()
    first = grids[0] if runs.work(grids[0]) <= _MOST_WORK else runs.extent.coarsest
    second = Grid(first.cells, 3 * first.steps)
    if runs.extent.is_fixed("time") or runs.limits.obstacle([second]):
        second = first
    try:
        runs.make([first])
    except (ProblemError, Trouble):
        return Identity()
    with runs.within_the_budget():
        here = matching(case, runs.errors.run(first))
        is_all_there_is = not here or runs.extent.saved or source.request.is_a_probe
        everywhere = here if is_all_there_is else _on_generic_data(source, runs, second, here)
    if found := the_one(everywhere, case, claimed):
        recognised = found.recognised(case, everywhere[found])
        return Identity(found, recognised, against_the_claim(recognised, claimed))
    if not everywhere and (found := the_one(here, case, claimed)):
        return Identity(warnings=[_only_here(found.recognised(case, here[found]))])
    return Identity()


def _on_generic_data(source: Source, runs: Runs, grid: Grid, so_far: Matches) -> Matches:
    with suppress(ProblemError, Trouble), runs.within_the_budget():
        twin = _generic_twin(runs.case, source.request.stable, source.fixed(runs.case))
        return matching(twin, source.once(twin, grid), so_far)
    return {}


@lru_cache(maxsize=4)
def _generic_twin(case: Case, condition: str | None, fixed: tuple[str, ...]) -> Case:
    """The equation with generic parameters, and with generic data unless some are `fixed`."""
    subject = Subject(case.alone(), condition, fixed)
    if subject.typed_data:
        return with_values(case, those_that_go_together(subject, generic_values(subject)))
    return generic_case(subject, case)


def _only_here(recognised: Recognised) -> str:
    return (
        f"on this problem the solver equals {recognised.name}, but not with other data and "
        "parameters; if it is meant to take those, `mms audit` looks for the reason"
    )
