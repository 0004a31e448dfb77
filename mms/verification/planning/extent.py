"""The grids with which a case's studies start, and those that they go on to."""

from collections.abc import Callable
from dataclasses import replace

from mms.problem.statement.keys import StudySettings
from mms.solvers.grid import Grid
from mms.verification.planning.cost import Cost
from mms.verification.planning.limits import Limits
from mms.verification.planning.planner import Extent

_LONG_HISTORY = 640
"""Steps. Solvers that cut or compress their history do so sooner."""
_HIGH_DEGREE = 64
"""Where steps are a degree: beyond it, round-off grows faster than the error falls."""
_OTHER_CELLS = {0: 0, 1: 4, 2: 2, 3: 1}
"""By the dimensions: the cells of a study in time, over the coarsest."""
_WELCOME_CELLS = {0: 0, 1: 256, 2: 64, 3: 16}
"""By the dimensions: the most for a run of the user's solver that would only confirm a pass."""
_NEGLIGIBLE = 0.01
"""Seconds, for which a built-in scheme's other grid is refined to keep the tables plain."""
_WORTH_IT = 0.4
"""Seconds, for a run of a built-in scheme that would only confirm a pass."""


def extent_of(settings: StudySettings, coarsest: Grid, dimensions: int, is_brief: bool) -> Extent:
    """Of the user's solver. Its other grid is fine enough to be halved, and cheap."""
    enough = Grid(
        (8 if dimensions == 3 else 16) * coarsest.cells,
        max(_LONG_HISTORY, 16 * coarsest.steps) if coarsest.steps else 0,
    )
    other = Grid(
        min(_OTHER_CELLS[dimensions] * coarsest.cells, settings.max_cells),
        min(4 * coarsest.steps, settings.max_steps),
    )
    given = {"time": settings.steps, "space": settings.cells}
    return Extent(coarsest, enough, other, given, is_brief)  # type: ignore[arg-type]


def for_a_model(extent: Extent, settings: StudySettings, cost: Cost) -> Extent:
    """Where the cost is known beforehand, as a built-in scheme's is."""
    finest = Grid(
        max([extent.enough.cells, *settings.cells]), max([extent.enough.steps, *settings.steps])
    )
    cells = _refined(
        extent.coarsest.cells, min(256, settings.max_cells), lambda n: cost(Grid(n, finest.steps))
    )
    steps = _refined(
        extent.coarsest.steps,
        min(_LONG_HISTORY, settings.max_steps),
        lambda n: cost(Grid(finest.cells, n)),
    )
    other = Grid(min(cells, settings.max_cells), min(steps, settings.max_steps))
    return replace(extent, other=other, takes_any_count=True)


def _refined(coarsest: int, most: int, cost: Callable[[int], float]) -> int:
    count = 2 * coarsest
    while 0 < count < most and cost(2 * count) <= _NEGLIGIBLE:
        count *= 2
    return count


def for_degrees(extent: Extent) -> Extent:
    """Where `steps` is the degree of a method that is spectral in time."""
    return replace(
        extent,
        coarsest=extent.coarsest.with_count("time", 4),
        enough=extent.enough.with_count("time", _HIGH_DEGREE),
        other=extent.other.with_count("time", _HIGH_DEGREE // 4),
        has_degrees=True,
    )


def for_stability(extent: Extent, limits: Limits) -> Extent:
    """The study in time takes fewer cells, until they allow as few steps as it would start with."""
    cells, unit = extent.other.cells, extent.coarsest.steps
    while cells > 4 and limits.stable_steps(cells, unit) > 4 * unit:
        cells //= 2
    return replace(extent, other=extent.other.with_count("space", cells))


def welcome_limits(limits: Limits, has_a_model: bool) -> Limits:
    """For runs that would only confirm a pass. They need no clock, so tables can be repeated."""
    if has_a_model:
        return replace(limits, timeout=_WORTH_IT)
    cells = _WELCOME_CELLS[limits.dimensions]
    return replace(limits, max_steps=1280 if cells else 2560, max_cells=cells)
