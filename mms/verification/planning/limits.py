"""The grids that are not allowed, whatever their work."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from mms.solvers.grid import Grid
from mms.solvers.stability import fewest_stable_steps

MAX_VALUES = 2**25
"""In one run."""
MAX_VALUES_OF_ODES = 4_000_000
"""In one run of a system, unless --max-steps is given."""


def _always(grid: Grid) -> bool:
    return True


@dataclass(frozen=True)
class Limits:
    """What rules a grid out: the flags, its size, stability, and what the solver can give."""

    dimensions: int
    max_steps: int
    max_cells: int
    is_stable: Callable[[Grid], bool] = _always
    min_cells: int = 0
    """That a built-in scheme's differences need."""
    unreachable: Mapping[Grid, str] = field(default_factory=dict)
    """Those whose steps an adaptive solver takes at no tolerance, each with that in words."""
    saved: frozenset[Grid] = frozenset()
    """If the runs were made elsewhere, their grids. There are no others then."""

    @property
    def has_a_condition(self) -> bool:
        return self.is_stable is not _always

    def obstacle(self, grids: Iterable[Grid]) -> str | None:
        """What the user would have to do for these grids to be run; None if they are allowed."""
        if not self.saved:
            return next(filter(None, map(self._obstacle_to, grids)), None)
        missing = [str(grid) for grid in dict.fromkeys(grids) if grid not in self.saved]
        runs = "a run" if len(missing) == 1 else "runs"
        return f"add {runs} with {'; '.join(missing)}" if missing else None

    def _obstacle_to(self, grid: Grid) -> str | None:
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
        for failed, reason in self.unreachable.items():
            if grid.cells >= failed.cells and grid.steps >= failed.steps:
                return reason
        return None

    def stable_steps(self, cells: int, unit: int) -> int:
        """The least stable multiple of `unit`."""
        return fewest_stable_steps(self.is_stable, cells, unit)
