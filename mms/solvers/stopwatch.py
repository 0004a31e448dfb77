"""The CPU time of one run, without what went to our forcing."""

import os
import time
from collections.abc import Callable
from typing import NamedTuple


class Seconds(NamedTuple):
    """What one run took."""

    wall: float = 0.0
    cpu: float = 0.0
    forcing: float = 0.0
    """The part of `wall` that went to our forcing, where that is known."""

    @property
    def own_cpu(self) -> float:
        """The forcing runs on one thread, which a busy machine may not always have served."""
        served = min(1.0, self.cpu / self.wall) if self.wall else 1.0
        return max(self.cpu - served * self.forcing, 0.0)


def stopwatch(
    in_the_forcing: Callable[[], float] = lambda: 0.0, cpu: Callable[[], float] | None = None
) -> Callable[[], Seconds]:
    """What gives the seconds since now: by default, of this process and its finished children."""
    clocks = time.perf_counter, cpu or _cpu_with_children, in_the_forcing
    started = [clock() for clock in clocks]
    return lambda: Seconds(*(clock() - start for clock, start in zip(clocks, started, strict=True)))


def stopwatch_of_a_program() -> Callable[[], Seconds]:
    """For one that is about to start. Windows keeps no such count, so there it is the wall's."""
    return stopwatch(cpu=time.perf_counter if os.name == "nt" else _cpu_of_children)


def _cpu_with_children() -> float:
    return time.process_time() + _cpu_of_children()


def _cpu_of_children() -> float:
    try:
        from resource import RUSAGE_CHILDREN, getrusage
    except ImportError:
        return 0.0
    usage = getrusage(RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
