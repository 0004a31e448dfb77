"""The grids on which the limit is checked."""

from mms.verification.grids import OTHER, UNIT, Cross, Direction, Grid, Ladder
from mms.verification.judging.evidence import Balance
from mms.verification.planning.budget import Need, Stop
from mms.verification.planning.planner import HALF_WAY, Counts, Planner

_ALIKE = 4
"""Errors that differ by no more than this factor."""


def first_crosses(planner: Planner, cells: int) -> list[Cross] | Stop:
    """Two for the limit, on the grids of a study in time with this many cells if they can be."""
    scope, limits = planner.scope, planner.budget.limits
    fewest = Grid(min(4 * scope.coarsest.cells, limits.max_cells), 4 * scope.coarsest.steps)
    steps = HALF_WAY["time"] * scope.coarsest.steps if scope.is_brief else scope.enough.steps
    corners = [Grid(min(max(cells, fewest.cells), limits.max_cells), steps)]
    while corners[-1] != fewest:
        cells, steps = corners[-1]
        if steps // 2 >= fewest.steps > 0:
            corners.append(Grid(cells, steps // 2))
        else:
            corners.append(Grid(max(cells // 2, fewest.cells), fewest.steps))
    rungs = [_rungs(planner, corner) for corner in corners]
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


def _rungs(planner: Planner, corner: Grid) -> Counts:
    """From the coarsest stable counts up to the corner's, and at least three in time."""
    scope, rungs = planner.scope, {}
    first = scope.coarsest
    if first.steps:
        first = Grid(first.cells, planner.budget.limits.stable_steps(corner.cells, first.steps))
    for direction in (d for d in UNIT if corner.count(d)):
        count = max(
            (corner.count(direction) // first.count(direction)).bit_length(),
            3 if direction == "time" else 1,
        )
        doubled = tuple(first.count(direction) << k for k in range(count))
        rungs[direction] = scope.given[direction] if scope.is_fixed(direction) else doubled
    return rungs


def next_cross(planner: Planner, cross: Cross, balance: Balance, need: Need) -> Cross | Stop:
    """Refine the direction with the larger error; both if they are alike or explain little."""
    counts = {ladder.direction: ladder.counts for ladder in cross.ladders}
    free = {d: balance.changes[d] for d in counts if not planner.scope.is_fixed(d)}
    notable = max(balance.changes.values()) / _ALIKE
    larger = [d for d, change in free.items() if change >= notable]
    wanted = larger if balance.remainder < balance.explained else list(free)
    if not wanted:
        return Stop("use finer grids")

    def refined(directions: list[Direction]) -> Counts:
        return counts | {d: (*counts[d], 2 * counts[d][-1]) for d in directions}

    options = [refined(wanted), *(refined([direction]) for direction in larger)]
    if larger == ["space"] and "time" in counts and not planner.scope.given["time"]:
        # The error in time is the smaller, so fewer steps may pay for more cells.
        fewer = (tuple(n >> shift for n in counts["time"]) for shift in (1, 2, 3))
        options += [
            {**refined(larger), "time": n} for n in fewer if n[0] >= planner.scope.coarsest.steps
        ]
    # The smaller error is worth refining alone only if it could be the remainder.
    options += [refined([d]) for d in wanted if _ALIKE * free[d] >= balance.remainder]
    tiers = [[_cross(option)] for option in options]
    chosen = planner.budget.choose(tiers, Need.STANDARD if need is Need.DECISIVE else need)
    return planner.budget.choose(tiers, need) if isinstance(chosen, Stop) else chosen


def _cross(counts: Counts) -> Cross:
    ladders = (Ladder(d, n[-3:], counts.get(OTHER[d], (0,))[-1]) for d, n in counts.items())
    return Cross(tuple(ladders))
