"""The grids that are not allowed, whatever they cost."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import inf

from mms.solvers.grid import Grid

MAX_VALUES = 2**25
MAX_VALUES_OF_ODES = 4_000_000
"""In one run of a system, unless --max-steps is given."""
_MOST_STEPS = 2**40


def _always(grid: Grid) -> bool:
    return True


@dataclass(frozen=True)
class Limits:
    """What rules a grid out: the flags, memory, stability and runs that have failed."""

    dimensions: int
    max_steps: int
    max_cells: int
    is_stable: Callable[[Grid], bool] = _always
    timeout: float = inf
    """For one run."""
    exhausted: Mapping[Grid, str] = field(default_factory=dict)
    """Those that ran out of time or of memory, each with what the user could do."""
    min_cells: int = 0
    """That a built-in scheme's differences need."""

    @property
    def has_a_condition(self) -> bool:
        return self.is_stable is not _always

    def obstacle(self, grid: Grid, seconds: float = 0.0) -> str | None:
        """As advice, if the grid is not allowed. `seconds` is what it would take."""
        if grid.steps > self.max_steps:
            return "raise --max-steps"
        if grid.cells > self.max_cells:
            return "raise --max-cells"
        if grid.cells < self.min_cells:
            return "raise --cells"
        if (grid.cells + 1) ** self.dimensions * (grid.steps + 1) > MAX_VALUES:
            return "finer grids need too much memory; try another scheme or solution"
        if not self.is_stable(grid):
            return "the grids that could decide it break the condition of --stable"
        for failed, advice in self.exhausted.items():
            if grid.cells >= failed.cells and grid.steps >= failed.steps:
                return advice
        return "raise --timeout" if seconds > self.timeout else None

    def stable_steps(self, cells: int, unit: int) -> int:
        """The least stable multiple of `unit`, by bisection: more steps never do harm."""
        too_few, enough = 0, 1
        while enough < _MOST_STEPS and not self.is_stable(Grid(cells, enough * unit)):
            too_few, enough = enough, 2 * enough
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            if self.is_stable(Grid(cells, middle * unit)):
                enough = middle
            else:
                too_few = middle
        return enough * unit
