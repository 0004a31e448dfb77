"""CPU seconds that can be printed: without start-up, and above the clock's resolution."""

import time
from dataclasses import dataclass, replace
from statistics import fmean

from mms.solvers.grid import Grid
from mms.solvers.record import Run, Solver

_LEAST_MEASURED = 0.05
"""Seconds of CPU time: three ticks of the coarsest clock, which is that of Windows."""
_MOST_SPENT = 0.2
"""Seconds by the wall, after which no further repeat starts."""


@dataclass
class Repeating:
    """A solver whose first run, and each that is too short to time, is made again.

    The first pays for imports, for compiling and for our tables of the forcing. No other is dropped
    without need, since a repeat may find its weights in the solver's cache.
    """

    solver: Solver
    has_started: bool = False

    def __call__(self, grid: Grid) -> Run:
        had_started, self.has_started = self.has_started, False  # a failure may end its process
        run = self.solver(grid)
        if not had_started or run.seconds < _LEAST_MEASURED:
            run = replace(run, seconds=self._mean_of_repeats(grid))
        self.has_started = True
        return run

    def _mean_of_repeats(self, grid: Grid) -> float:
        started = time.perf_counter()
        seconds = [self.solver(grid).seconds]
        while sum(seconds) < _LEAST_MEASURED and time.perf_counter() - started < _MOST_SPENT:
            seconds.append(self.solver(grid).seconds)
        return fmean(seconds)
