"""What to tell a user whose verification the machine has ended: how to go on, or to make do."""

from collections.abc import Callable, Collection

from mms.solvers.grid import UNIT, Direction, Grid
from mms.verification.timing.budget import in_words, rounded_up
from mms.verification.timing.forecast import FORECAST_ERROR

_SAFETY_FACTOR = 8
"""Of a forecast. It allows for a grid more than is foreseen, and costs nothing if unused."""


def to_go_on(seconds: float, cases: int, given: float) -> str:
    """The time that a verdict would take, and a --budget that allows it.

    That budget is for so many `cases`, as an audit's is for its probes. It was `given` before.
    """
    budget = rounded_up(max(_SAFETY_FACTOR * cases * seconds, 2 * given))
    return (
        f"If the errors go on as they have, deciding it would take {in_words(seconds)}; "
        f"pass --budget {budget}"
    )


def fewer_grids(
    grids: Collection[Grid], seconds: Callable[[Grid], float], budget: float, least: Grid
) -> str:
    """Flags that halve the dearest of the grids until all fit the budget; "" if none do.

    They allow no fewer cells and steps than the `least`.
    """
    flags: dict[Direction, int] = {}
    while FORECAST_ERROR * sum(map(seconds, grids)) > budget:
        dearest = max(grids, key=seconds)
        if not (direction := _most_refined(dearest, least)):
            return ""
        most = flags[direction] = dearest.count(direction) // 2
        grids = {grid.with_count(direction, min(grid.count(direction), most)) for grid in grids}
    return " ".join(f"--max-{UNIT[direction]} {count}" for direction, count in flags.items())


def below(grid: Grid, least: Grid) -> str:
    """The flag that rules this grid out; "" if that would leave too few."""
    direction = _most_refined(grid, least)
    return f"--max-{UNIT[direction]} {grid.count(direction) // 2}" if direction else ""


def _most_refined(grid: Grid, least: Grid) -> Direction | None:
    """The direction in which the grid is furthest beyond the `least`, if it can be halved."""
    ratios = {d: grid.count(d) / least.count(d) for d in UNIT if least.count(d)}
    direction = max(ratios, key=ratios.__getitem__, default=None)
    return direction if direction and ratios[direction] >= 2 else None
