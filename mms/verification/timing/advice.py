"""What to tell a user whose verification the machine has ended: how to go on, or to make do."""

from collections.abc import Collection

from mms.solvers.grid import UNIT, Direction, Grid
from mms.verification.timing.budget import in_words, rounded_up
from mms.verification.timing.forecast import FORECAST_ERROR, Cost

_SAFETY_FACTOR = 8
"""Of a forecast for grids that are far beyond those timed. An unused budget costs nothing."""


def to_go_on(
    spent: float, to_come: Collection[Grid], seconds: Cost, cases: int, given: float
) -> str:
    """The time that a verdict would take, and a --budget that allows it.

    The budget is for grids twice as fine in each direction as those that are foreseen, and for so
    many `cases`, as an audit's is for its probes. It was `given` before.
    """
    expected = spent + sum(map(seconds, to_come))
    finer = (Grid(2 * cells, 2 * steps) for cells, steps in to_come)
    at_most = _SAFETY_FACTOR * (expected + sum(map(seconds, finer)))
    return (
        f"If the errors go on as they have, deciding it would take {in_words(expected)}; "
        f"to be safe, pass --budget {rounded_up(max(cases * at_most, 2 * given))}"
    )


def fewer_grids(
    grids: Collection[Grid], seconds: Cost, cases: int, given: float, least: Grid
) -> str:
    """Flags that halve the dearest of the grids until all fit the budget; "" if none can be halved.

    They allow no fewer cells and steps than the `least`, and raise the budget if those need it.
    Both are limited, since a study may otherwise go on to grids that were not priced.
    """

    def cost(grids: Collection[Grid]) -> float:
        return FORECAST_ERROR * cases * sum(map(seconds, grids))

    fewer = set(grids)
    while cost(fewer) > given:
        halvable = {grid: d for grid in fewer if (d := _most_refined(grid, least))}
        if not halvable:
            break
        dearest = max(halvable, key=seconds)
        direction = halvable[dearest]
        most = dearest.count(direction) // 2
        fewer = {grid.with_count(direction, min(grid.count(direction), most)) for grid in fewer}
    if fewer == set(grids):
        return ""
    flags = [f"--max-{UNIT[d]} {max(k.count(d) for k in fewer)}" for d in UNIT if least.count(d)]
    if cost(fewer) > given:
        flags.append(f"--budget {rounded_up(_SAFETY_FACTOR * cost(fewer))}")
    return " ".join(flags)


def below(grid: Grid, least: Grid) -> str:
    """The flag that rules this grid out; "" if that would leave too few."""
    direction = _most_refined(grid, least)
    return f"--max-{UNIT[direction]} {grid.count(direction) // 2}" if direction else ""


def _most_refined(grid: Grid, least: Grid) -> Direction | None:
    """The direction in which the grid is furthest beyond the `least`, if it can be halved."""
    ratios = {d: grid.count(d) / least.count(d) for d in UNIT if least.count(d)}
    direction = max(ratios, key=ratios.__getitem__, default=None)
    return direction if direction and ratios[direction] >= 2 else None
