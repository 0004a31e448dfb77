"""Runs on ever finer grids in one direction, with the other direction's grid held fixed.

The order is read from the changes of the error field between grids. Runs that share the other
direction's grid share its error, which therefore cancels.
"""

from dataclasses import dataclass, field, replace
from itertools import takewhile

import numpy as np

from mms.verification.fields import difference, in_first_steps, largest, restricted
from mms.verification.orders import (
    FAILING,
    PASSING,
    TOLERANCE,
    Trend,
    has_run_away,
    holds_until_round_off,
    observed_orders,
    trend,
)
from mms.verification.prediction import Expectation
from mms.verification.report import Direction
from mms.verification.running.solvers import BuiltIn
from mms.verification.runs import Run, Runs
from schemes import GridSolution

_POLLUTED, _TOO_POLLUTED_TO_FAIL = 0.03, 0.25
_NEAR_ROUND_OFF = 100


@dataclass
class Ladder:
    source: Runs
    direction: Direction
    expectation: Expectation
    other: int
    other_order: float
    extrapolated: bool = False
    """Whether each change is extrapolated from `other` and half of it to the other's limit."""
    counts: list[int] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)
    changes: list[float] = field(default_factory=list)
    final_changes: list[float] = field(default_factory=list)
    noises: list[float] = field(default_factory=list)
    trends: list[Trend] = field(default_factory=list)
    limit: str | None = None
    """The setting that ended the ladder, if one did."""
    is_low_at_the_end: bool = False
    """Whether it is the order at the last level that has settled too low."""

    def grid(self, count: int, other: int | None = None) -> tuple[int, int]:
        other = other or self.other
        return (other, count) if self.direction == "time" else (count, other)

    @property
    def usable(self) -> int:
        """How many changes there are before all the rest are round-off."""
        above = [i for i, change in enumerate(self.changes) if change > self.noises[i]]
        return above[-1] + 1 if above else 0

    @property
    def orders(self) -> list[float]:
        return self.orders_to_round_off or observed_orders(
            self.counts, self._clamped()[: self.usable]
        )

    @property
    def final_orders(self) -> list[float]:
        """At the last level, until its changes come near round-off."""
        pairs = zip(self.final_changes, self.noises, strict=True)
        clear = takewhile(lambda pair: pair[0] > _NEAR_ROUND_OFF * pair[1], pairs)
        return observed_orders(self.counts, [change for change, _ in clear])

    @property
    def is_doubtful(self) -> bool:
        """A large error of the right order in the first steps can hide a slow one later on."""
        expected, orders = self.expectation.order, self.final_orders
        if self.direction != "time" or expected is None or len(orders) < 2:
            return False
        is_current = len(orders) == len(self.changes) - 1
        is_low = is_current and max(orders[-2:]) < expected - TOLERANCE
        return is_low or has_run_away(orders, expected)

    @property
    def has_its_order_at_the_end(self) -> bool:
        expected, orders = self.expectation.order, self.final_orders
        return expected is not None and max(orders[-2:], default=0.0) >= expected - TOLERANCE

    @property
    def orders_to_round_off(self) -> list[float]:
        """The orders, if they hold until the changes are so small that round-off may bend them."""
        expected = self.expectation.order
        if (
            expected is None
            or self.source.precision
            or self.trend in PASSING
            or Trend.LOW in self.trends
            or self.is_doubtful
        ):
            return []
        for count in range(min(self.usable + 2, len(self.changes)), 1, -1):
            if self.changes[count - 1] > _NEAR_ROUND_OFF * self.noises[count - 1]:
                break
            changes = [
                max(c, noise / _NEAR_ROUND_OFF)
                for c, noise in zip(self.changes, self.noises, strict=True)
            ]
            if holds_until_round_off(
                orders := observed_orders(self.counts, changes[:count]), expected
            ):
                return orders
        return []

    @property
    def is_at_round_off(self) -> bool:
        """The bound on it is generous, so one more grid below it may still tell."""
        return len(self.changes) - self.usable > (0 if self.passes or not self.usable else 1)

    @property
    def passes(self) -> bool:
        return self.trend in PASSING or bool(self.orders_to_round_off)

    @property
    def trend(self) -> Trend:
        return self.trends[-1] if self.trends else Trend.UNSETTLED

    @property
    def has_blown_up(self) -> bool:
        changes = self.changes
        return len(changes) > 1 and changes[-1] > max(100 * self.source.size, 2 * changes[-2])

    @property
    def last_change(self) -> GridSolution:
        return difference(self.runs[-2].error, self.runs[-1].error)

    def _clamped(self) -> list[float]:
        return list(map(max, self.changes, self.noises))

    def change(self, coarse: int, fine: int, other: int) -> GridSolution:
        return difference(*(self.source.get(*self.grid(n, other)).error for n in (coarse, fine)))

    def at_others_limit(self, sharp: GridSolution, rough: GridSolution) -> GridSolution:
        """Richardson's extrapolation of a field, from `other` and half of it."""
        values = restricted(sharp, rough)
        gain = (self.other / (self.other // 2)) ** self.other_order - 1
        return replace(rough, u=values + (values - rough.u) / gain)

    def size(self, change: GridSolution, since: float | None = None) -> float:
        """Its maximum, from this fraction of the time interval on."""
        if since is None:
            # The time error of the first steps can have layers that no grid in space resolves.
            rough = 1 / 16 if self.source.case.regularity.singular else 0.0
            since = 0.0 if self.direction == "time" else 1 / 4 if self.extrapolated else rough
        start, end = self.source.case.numeric.domain["t"]
        first = np.searchsorted(change.t[:-1], start + since * (end - start))
        return largest(change.u[first:])

    def add(self, count: int) -> None:
        run = self.source.get(*self.grid(count))
        if self.runs:
            change = difference(self.runs[-1].error, run.error)
            if self.extrapolated:
                change = self.at_others_limit(
                    change, self.change(self.counts[-1], count, self.other // 2)
                )
            self.changes.append(self.size(change))
            self.final_changes.append(largest(change.u[-1]))
            self.noises.append(max(self.source.noise(*self.grid(count)), 1e-300))
        self.runs.append(run)
        self.counts.append(count)
        if self.changes:
            changes = self._clamped()[: max(self.usable, 1)]
            orders = observed_orders(self.counts, changes)
            found = self._excused(trend(changes, orders, self.expectation.order), orders)
            self.trends.append(self._with_the_last_level(found))

    def _with_the_last_level(self, found: Trend) -> Trend:
        self.is_low_at_the_end = False
        if found in FAILING or not self.is_doubtful:
            return found
        self.is_low_at_the_end = (
            len(self.final_orders) == len(self.changes) - 1
            and trend(self.final_changes, self.final_orders, self.expectation.order) is Trend.LOW
            and not (self.expectation.slack or self.extrapolated)
            and self._share_of_the_other(self.final_changes, since=1.0) < _POLLUTED
        )
        return Trend.LOW if self.is_low_at_the_end else Trend.UNSETTLED

    def _excused(self, found: Trend, orders: list[float]) -> Trend:
        """What looks like a failure may be round-off, or a stiff initial layer."""
        if found not in FAILING or self.has_blown_up:
            return found
        slack, last = self.expectation.slack, self.usable - 1
        margin = 3 if self.source.precision else _NEAR_ROUND_OFF
        seen_before = found is Trend.LOW and self.trend is Trend.LOW
        noisy = self.changes[last] < margin * self.noises[last] and not seen_before
        if slack == np.inf or self.extrapolated or noisy:
            return Trend.UNSETTLED
        if not slack and self.has_its_order_at_the_end:
            slack = self.expectation.layer
        if slack and in_first_steps(self.last_change):
            within = orders[-1] > (self.expectation.order or 0) - slack - TOLERANCE
            if within or found is not Trend.LOW or isinstance(self.source.solver, BuiltIn):
                return Trend.UNSETTLED
        return found

    def is_polluted(self) -> bool:
        """Whether the last change would be another with the other direction's grid refined."""
        if self.usable < 2 or self.has_blown_up or self.is_low_at_the_end:
            return False
        share = _TOO_POLLUTED_TO_FAIL if self.trend in FAILING else _POLLUTED
        return self._share_of_the_other(self.changes) > share

    def _share_of_the_other(self, changes: list[float], since: float | None = None) -> float:
        if self.other < 4:
            return 0.0
        coarse, fine = self.counts[self.usable - 1 : self.usable + 1]
        rough = self.change(coarse, fine, self.other // 2)
        shift = self.size(difference(rough, self.change(coarse, fine, self.other)), since)
        return shift / (2**self.other_order - 1) / changes[self.usable - 1]
