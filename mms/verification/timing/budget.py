"""The seconds that a case or an audit may take. No other part of them reads the clock."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from math import ceil, floor, inf, log10

from mms.solvers.processes.deadline import within

_OVERTIME = 1.05
"""Of the budget: when work is stopped. The rest of the promised 1.2 is for the report."""


@dataclass(frozen=True)
class Deadline:
    """When an audit's budget ends, in a form that workers in other processes can read."""

    time: float
    """By `time.time`."""
    budget: float
    """The audit's."""


class Budget:
    """Seconds, counted from when it is made."""

    def __init__(self, seconds: float, spares_given_grids: bool = False) -> None:
        self.seconds = seconds
        self.spares_given_grids = spares_given_grids
        """Whether grids that the user has fixed run whatever they cost, as with no --budget."""
        self._started = time.monotonic()

    @classmethod
    def until(cls, deadline: Deadline) -> "Budget":
        return cls(max(deadline.time - time.time(), 1e-3))

    @property
    def deadline(self) -> Deadline:
        return Deadline(time.time() + self.left, self.seconds)

    @property
    def spent(self) -> float:
        return time.monotonic() - self._started

    @property
    def left(self) -> float:
        return self.seconds - self.spent

    def enforced(self, at_least: float = 0.0) -> AbstractContextManager[None]:
        """Raises `OverBudget` in work that outlasts both the budget and `at_least` seconds."""
        return within(max(_OVERTIME * self.seconds - self.spent, at_least))

    @contextmanager
    def for_given_grids(self) -> Iterator[None]:
        """If it spares those, the work inside is neither stopped nor counted."""
        if not self.spares_given_grids:
            yield
            return
        seconds, spent, self.seconds = self.seconds, self.spent, inf
        try:
            yield
        finally:
            self.seconds, self._started = seconds, time.monotonic() - spent


def in_words(seconds: float) -> str:
    """Such as "about 4 minutes"."""
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"about {rounded_up(round(seconds / length))} {unit}"
    return f"about {rounded_up(seconds)} seconds" if seconds > 1 else "about a second"


def rounded_up(value: float) -> int:
    """To one digit, since a forecast has no more."""
    unit = 10 ** max(floor(log10(max(value, 1))), 0)
    return max(ceil(value / unit), 1) * unit
