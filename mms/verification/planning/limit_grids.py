"""The grids on which the limit is checked."""

from collections.abc import Iterator, Mapping
from math import inf

from mms.solvers.grid import UNIT, Direction, Grid
from mms.verification.grids import OTHER, GridSequence, LimitGrids
from mms.verification.judging.evidence import ErrorSplit
from mms.verification.judging.observed import ErrorLaw
from mms.verification.planning.choice import Choice, Stop
from mms.verification.planning.extent import Counts, Extent
from mms.verification.planning.planner import BRIEF_REFINEMENT, Planner

_COMPARABLE = 4
"""Errors that differ by no more than this factor are both worth refining."""


def first_limit_grids(
    planner: Planner, cells: int, laws: Mapping[Direction, ErrorLaw]
) -> list[LimitGrids] | Stop:
    """A coarser set and a finer one, on the grids of a study in time with this many cells.

    The `laws` give each direction's error, where its study has passed.
    """
    counts = [_counts_up_to(planner, finest) for finest in _finest_grids(planner, cells, laws)]
    options = {_last_three(own): own for own in counts if min(map(len, own.values())) > 2}
    if not options:
        return Stop("raise --max-cells")
    chosen = planner.optional.among([[grids] for grids in options])
    if isinstance(chosen, Stop):
        chosen = planner.choice.among([list(options)])
    if isinstance(chosen, Stop):
        return chosen
    coarser = _last_three({d: own[-4:][:3] for d, own in options[chosen].items()})
    return list(dict.fromkeys([coarser, chosen]))


def _finest_grids(planner: Planner, cells: int, laws: Mapping[Direction, ErrorLaw]) -> list[Grid]:
    """From the best to the cheapest: the steps are halved first, and then the cells."""
    extent, limits = planner.extent, planner.choice.limits
    fewest = Grid(min(4 * extent.coarsest.cells, limits.max_cells), 4 * extent.coarsest.steps)
    cells = min(max(cells, fewest.cells), limits.max_cells)
    grids = [Grid(cells, _steps_worth_taking(extent, cells, laws))]
    while grids[-1] != fewest:
        cells, steps = grids[-1]
        if steps // 2 >= fewest.steps > 0:
            grids.append(Grid(cells, steps // 2))
        else:
            grids.append(Grid(max(cells // 2, fewest.cells), fewest.steps))
    return grids


def _steps_worth_taking(extent: Extent, cells: int, laws: Mapping[Direction, ErrorLaw]) -> int:
    """The standard steps; or fewer, if the temporal error is then still below the spatial one."""
    steps = BRIEF_REFINEMENT["time"] * extent.coarsest.steps
    if extent.is_brief:
        return steps
    if len(laws) < 2:
        return extent.standard.steps
    while steps < extent.standard.steps and not laws["time"](steps) < laws["space"](cells) < inf:
        steps *= 2
    return min(steps, extent.standard.steps)


def _counts_up_to(planner: Planner, finest: Grid) -> Counts:
    """From the coarsest stable counts up to this grid's, and at least three in time."""
    extent, counts = planner.extent, {}
    first = extent.coarsest
    if first.steps:
        first = Grid(first.cells, planner.choice.limits.stable_steps(finest.cells, first.steps))
    for direction in (d for d in UNIT if finest.count(d)):
        length = max(
            (finest.count(direction) // first.count(direction)).bit_length(),
            3 if direction == "time" else 1,
        )
        doubled = tuple(first.count(direction) << k for k in range(length))
        counts[direction] = extent.given[direction] if extent.is_fixed(direction) else doubled
    return counts


def next_limit_grids(
    extent: Extent, choices: list[Choice], grids: LimitGrids, split: ErrorSplit
) -> LimitGrids | Stop:
    """The best refinement that the first of the `choices` allows, or else the next."""
    counts = {sequence.direction: sequence.counts for sequence in grids.sequences}
    tiers = [[_last_three(option)] for option in _refinements(extent, counts, split)]
    chosen: LimitGrids | Stop = Stop("use finer grids")
    for choice in choices:
        if tiers and isinstance(chosen, Stop):
            chosen = choice.among(tiers)
    return chosen


def _refinements(extent: Extent, counts: Counts, split: ErrorSplit) -> Iterator[Counts]:
    """Best first: the direction with the larger error; both if they are alike or explain little."""
    free = [direction for direction in counts if not extent.is_fixed(direction)]
    larger = _as_large_as(max(split.changes.values()), free, split)
    wanted = larger if split.remainder < split.explained else free
    if not wanted:
        return
    yield _doubled(counts, *wanted)
    for direction in larger:
        yield _doubled(counts, direction)
    if larger == ["space"]:
        yield from _with_fewer_steps(extent, _doubled(counts, "space"))
    # The smaller error is worth refining alone only if it could be the remainder.
    for direction in _as_large_as(split.remainder, wanted, split):
        yield _doubled(counts, direction)


def _as_large_as(size: float, directions: list[Direction], split: ErrorSplit) -> list[Direction]:
    """The directions whose last change is comparable to that size, or larger."""
    return [direction for direction in directions if _COMPARABLE * split.changes[direction] >= size]


def _doubled(counts: Counts, *directions: Direction) -> Counts:
    return {**counts, **{d: (*counts[d], 2 * counts[d][-1]) for d in directions}}


def _with_fewer_steps(extent: Extent, counts: Counts) -> Iterator[Counts]:
    """Where the temporal error is the smaller, they may pay for more cells."""
    if "time" not in counts or extent.given["time"]:
        return
    for halvings in (1, 2, 3):
        steps = tuple(count >> halvings for count in counts["time"])
        if steps[0] >= extent.coarsest.steps:
            yield {**counts, "time": steps}


def _last_three(counts: Counts) -> LimitGrids:
    return LimitGrids(
        tuple(GridSequence(d, n[-3:], counts.get(OTHER[d], (0,))[-1]) for d, n in counts.items())
    )
