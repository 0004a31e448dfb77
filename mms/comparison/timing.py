"""CPU seconds that can be printed: without start-up, and above the clock's resolution."""

import time
from dataclasses import dataclass, replace
from statistics import fmean

from mms.solvers.grid import Grid
from mms.solvers.record import Run, Solver

_LONG_RUN = 1.0
"""Seconds. What a solver does only once for a grid hardly counts in a longer run."""
_LEAST_MEASURED = 0.05
"""Seconds of CPU time: three ticks of the coarsest clock, which is that of Windows."""
_MOST_SPENT = 0.2
"""Seconds by the wall, after which no further repeat starts."""


@dataclass
class Repeating:
    """A solver whose first run, and each short one, is made again for its seconds.

    The first pays for imports, for compiling and for our tables of the forcing.
    """

    solver: Solver
    has_started: bool = False

    def __call__(self, grid: Grid) -> Run:
        started = time.perf_counter()
        run = self.solver(grid)
        is_long = time.perf_counter() - started > _LONG_RUN
        if self.has_started and is_long:
            return run
        self.has_started = True
        return replace(run, seconds=self._mean_of_repeats(grid))

    def _mean_of_repeats(self, grid: Grid) -> float:
        started = time.perf_counter()
        seconds = [self.solver(grid).seconds]
        while sum(seconds) < _LEAST_MEASURED and time.perf_counter() - started < _MOST_SPENT:
            seconds.append(self.solver(grid).seconds)
        return fmean(seconds)
