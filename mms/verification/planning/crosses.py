"""The grids on which the limit is checked."""

from collections.abc import Iterator

from mms.solvers.grid import UNIT, Direction, Grid
from mms.verification.grids import OTHER, Cross, Ladder
from mms.verification.judging.evidence import Balance
from mms.verification.planning.budget import Need, Stop
from mms.verification.planning.planner import HALF_WAY, Counts, Extent, Planner

_ALIKE = 4
"""Errors that differ by no more than this factor."""


def first_crosses(planner: Planner, cells: int) -> list[Cross] | Stop:
    """Two for the limit, on the grids of a study in time with this many cells if they can be."""
    rungs = [_rungs(planner, corner) for corner in _corners(planner, cells)]
    options = {_cross(counts): counts for counts in rungs if min(map(len, counts.values())) > 2}
    if not options:
        return Stop("raise --max-cells")
    chosen = planner.budget.choose([[cross] for cross in options], Need.STANDARD)
    if isinstance(chosen, Stop):
        chosen = planner.budget.choose([list(options)], Need.DECISIVE)
    if isinstance(chosen, Stop):
        return chosen
    coarser = _cross({d: counts[-4:][:3] for d, counts in options[chosen].items()})
    return list(dict.fromkeys([coarser, chosen]))


def _corners(planner: Planner, cells: int) -> list[Grid]:
    """From the best to the cheapest: the steps are halved first, and then the cells."""
    extent, limits = planner.extent, planner.budget.limits
    fewest = Grid(min(4 * extent.coarsest.cells, limits.max_cells), 4 * extent.coarsest.steps)
    steps = HALF_WAY["time"] * extent.coarsest.steps if extent.is_brief else extent.enough.steps
    corners = [Grid(min(max(cells, fewest.cells), limits.max_cells), steps)]
    while corners[-1] != fewest:
        cells, steps = corners[-1]
        if steps // 2 >= fewest.steps > 0:
            corners.append(Grid(cells, steps // 2))
        else:
            corners.append(Grid(max(cells // 2, fewest.cells), fewest.steps))
    return corners


def _rungs(planner: Planner, corner: Grid) -> Counts:
    """From the coarsest stable counts up to the corner's, and at least three in time."""
    extent, rungs = planner.extent, {}
    first = extent.coarsest
    if first.steps:
        first = Grid(first.cells, planner.budget.limits.stable_steps(corner.cells, first.steps))
    for direction in (d for d in UNIT if corner.count(d)):
        count = max(
            (corner.count(direction) // first.count(direction)).bit_length(),
            3 if direction == "time" else 1,
        )
        doubled = tuple(first.count(direction) << k for k in range(count))
        rungs[direction] = extent.given[direction] if extent.is_fixed(direction) else doubled
    return rungs


def next_cross(planner: Planner, cross: Cross, balance: Balance, need: Need) -> Cross | Stop:
    counts = {ladder.direction: ladder.counts for ladder in cross.ladders}
    tiers = [[_cross(option)] for option in _refinements(planner.extent, counts, balance)]
    if not tiers:
        return Stop("use finer grids")
    chosen = planner.budget.choose(tiers, Need.STANDARD if need is Need.DECISIVE else need)
    return planner.budget.choose(tiers, need) if isinstance(chosen, Stop) else chosen


def _refinements(extent: Extent, counts: Counts, balance: Balance) -> Iterator[Counts]:
    """Best first: the direction with the larger error; both if they are alike or explain little."""
    free = [direction for direction in counts if not extent.is_fixed(direction)]
    notable = max(balance.changes.values()) / _ALIKE
    larger = [direction for direction in free if balance.changes[direction] >= notable]
    wanted = larger if balance.remainder < balance.explained else free
    if not wanted:
        return
    yield _doubled(counts, *wanted)
    for direction in larger:
        yield _doubled(counts, direction)
    if larger == ["space"]:
        yield from _with_fewer_steps(extent, _doubled(counts, "space"))
    for direction in wanted:
        # The smaller error is worth refining alone only if it could be the remainder.
        if _ALIKE * balance.changes[direction] >= balance.remainder:
            yield _doubled(counts, direction)


def _doubled(counts: Counts, *directions: Direction) -> Counts:
    return {**counts, **{d: (*counts[d], 2 * counts[d][-1]) for d in directions}}


def _with_fewer_steps(extent: Extent, counts: Counts) -> Iterator[Counts]:
    """Where the error in time is the smaller, they may pay for more cells."""
    if "time" not in counts or extent.given["time"]:
        return
    for halvings in (1, 2, 3):
        steps = tuple(count >> halvings for count in counts["time"])
        if steps[0] >= extent.coarsest.steps:
            yield {**counts, "time": steps}


def _cross(counts: Counts) -> Cross:
    ladders = (Ladder(d, n[-3:], counts.get(OTHER[d], (0,))[-1]) for d, n in counts.items())
    return Cross(tuple(ladders))
