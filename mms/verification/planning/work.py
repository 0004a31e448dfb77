"""The work of a run, by a fixed model. It is never timed, so every machine makes the same runs.

Its unit is about a second, for a plain solver on a laptop.
"""

from collections.abc import Callable
from dataclasses import dataclass

from mms.solvers.grid import Grid

Work = Callable[[Grid], float]

NEGLIGIBLE_WORK = 0.01
"""Of a run: up to this, a built-in scheme's other grid is refined just to keep the table plain."""
CONFIRMING_WORK = 0.4
"""Of a run: the most that a built-in scheme spends on confirming a pass."""
SMALL_WORK = 1.0
"""Of a step: the most for confirming a limit. Below it, the best plan beats the cheapest."""
STANDARD_WORK = 4.0
"""Of a step: the most that is spent when the judge could do without it."""
LARGE_WORK = 25.0
"""Of a step: the most for confirming a failure. Beyond it, a poorer plan is preferred."""


@dataclass(frozen=True)
class TypicalSolver:
    """The model of a user's solver: a linear solve in each step, and a direct sum over the past."""

    dimensions: int
    unknowns: int
    is_explicit: bool
    """If so, it solves no system; and it takes so many steps that it must sum in compiled code."""

    def __call__(self, grid: Grid) -> float:
        size, steps = (grid.cells + 1) ** self.dimensions * self.unknowns, max(grid.steps, 1)
        if self.is_explicit:
            return steps * (5e-5 + 1e-7 * size) + steps**2 * 1e-10 * size
        # On an interval the matrix is often stored dense; beyond, it has sparse factors.
        solve = 1e-8 * size**2 if self.dimensions < 2 else 3e-8 * size**1.5
        return steps * (1e-4 + solve) + steps**2 * (2e-7 + 1e-9 * size)
