"""Which grids the settings allow."""

import time
from collections.abc import Callable

from mms.problem.statement.keys import StudySettings
from mms.verification.grids import Grid

MAX_VALUES = 2**25
WORTH_IT, NEGLIGIBLE = 0.4, 0.01  # seconds, by the built-in schemes' cost model


class Budget:
    def __init__(
        self, settings: StudySettings, dimensions: int, cost: Callable[[Grid], float] | None
    ) -> None:
        """`cost` is a model of a run's seconds. Without one, runs are timed."""
        self.settings, self.dimensions, self.cost = settings, dimensions, cost
        self.seconds: dict[Grid, float] = {}
        self.share = 1.0
        """Work goes on until this share of the budget is spent."""
        self._started = time.monotonic()

    def obstacle(self, grid: Grid, most: float = 1 / 8) -> str | None:
        """The setting that forbids this grid, if any. It may take `most` of the budget."""
        if grid in self.seconds:
            return None
        if grid.steps > self.settings.max_steps:
            return "--max-steps"
        if grid.cells > self.settings.max_cells:
            return "--max-cells"
        if (grid.cells + 1) ** self.dimensions * (grid.steps + 1) > MAX_VALUES:
            return "memory"
        left = self.share * self.settings.budget - (time.monotonic() - self._started)
        if self.cost:
            return "--budget" if left < 0 or self.cost(grid) > most * self.settings.budget else None
        return "--budget" if self._forecast(grid) > left else None

    def is_cheap(self, grid: Grid, seconds: float = WORTH_IT) -> bool:
        """Whether a grid is worth running when it is not strictly needed."""
        if self.obstacle(grid):
            return False
        if self.cost:
            return self.cost(grid) <= seconds
        return (
            grid.steps <= (1280 if grid.cells else 2560)
            and grid.cells <= (0, 256, 64, 16)[self.dimensions]
        )

    def _forecast(self, grid: Grid) -> float:
        """Seconds for the user's solver, if its cost is quadratic in the steps."""
        overhead = min(self.seconds.values(), default=0.0)
        forecasts = []
        for done, seconds in self.seconds.items():
            cells, steps = (max(n, 1) / max(m, 1) for n, m in zip(grid, done, strict=True))
            growth = max(cells, 1) ** (1.5 * self.dimensions) * steps * max(steps, 1)
            forecasts.append(overhead + max(seconds - overhead, 0.1 * overhead) * growth)
        return min(forecasts, default=0.0)
