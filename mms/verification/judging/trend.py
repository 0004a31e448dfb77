"""The order of sizes that scatter about their trend, as those of an adaptive solver do.

It is the slope of the least-squares line through their logarithms. The last few are fitted again,
since the order that counts is the one in which they end.
"""

from dataclasses import dataclass, replace
from math import log, sqrt
from statistics import linear_regression

from mms.verification.causes import Cause
from mms.verification.judging import thresholds
from mms.verification.judging.estimate import audible
from mms.verification.judging.evidence import Claim, Finding, Series
from mms.verification.judging.faults import GROWS

_FEWEST, _TAIL, _MOST = 4, 3, 6
"""Sizes: that make a trend, that make its end, and beyond which the earliest no longer count."""
_STALLED = thresholds.STEP
"""A trend below this is not falling. Scatter makes it more than `thresholds.STALLED`."""
_A_LOGARITHM = (
    "a factor log(steps) would explain that, as in a right solver that takes long steps where its "
    "error estimate crosses zero; verify it on fixed steps too"
)


@dataclass(frozen=True)
class Trend:
    """The least-squares order of the last `points` sizes, and that of the last three."""

    order: float
    doubt: float
    """Twice its standard error."""
    at_the_end: float
    points: int

    @property
    def lowest(self) -> float:
        return min(self.order - self.doubt, self.at_the_end)

    @property
    def highest(self) -> float:
        return max(self.order + self.doubt, self.at_the_end)

    def __str__(self) -> str:
        return f"{self.order:.2f} ± {self.doubt:.2f}"


def trend(series: Series) -> Trend | None:
    heard = audible(series)
    sizes = zip(series.counts, series.sizes[:heard], strict=False)
    points = [(log(count), -log(max(size, 1e-300))) for count, size in sizes][-_MOST:]
    if len(points) < _FEWEST:
        return None
    x, y = zip(*points, strict=True)
    slope, intercept = linear_regression(x, y)
    scatter = sum((slope * a + intercept - b) ** 2 for a, b in points) / (len(points) - 2)
    spread = sum((a - sum(x) / len(x)) ** 2 for a in x)
    tail = linear_regression(x[-_TAIL:], y[-_TAIL:]).slope
    return Trend(slope, 2 * sqrt(scatter / spread), tail, len(points))


def judge_trend(series: Series, claim: Claim) -> Finding | None:
    """None while there are too few sizes."""
    if (found := trend(series)) is None:
        return None
    finding = (
        _not_falling(found, claim) or _high_enough(found, claim) or _short(found, series, claim)
    )
    return replace(finding, reason=series.about(finding.reason))


def _not_falling(found: Trend, claim: Claim) -> Finding | None:
    if not claim.can_fail:
        return None
    if found.highest < -_STALLED:
        return Finding(Cause.DIVERGES, GROWS)
    return Finding(Cause.WRONG_LIMIT, "the error stalls") if found.highest < _STALLED else None


def _high_enough(found: Trend, claim: Claim) -> Finding | None:
    # With no claim any order will do, but one that sinks may be on its way to a stall.
    least = claim.least(0) if claim.order else max(thresholds.SINKING * found.order, _STALLED)
    if not found.lowest >= least:
        return None
    is_sinking = found.at_the_end < found.order - thresholds.CLOSE
    reason = f"the order over the last {found.points} grids is {found}"
    return Finding(None, reason, "finer if cheap" if is_sinking else None)


def _short(found: Trend, series: Series, claim: Claim) -> Finding:
    """A fail, unless the order may have further to go: on few grids, or if it has been rising."""
    margin = thresholds.UNRIPE * (_MOST - found.points) + 2 * max(found.at_the_end - found.order, 0)
    highest = found.highest + margin
    if not (claim.order and claim.can_fail and highest < claim.least(0)):
        reason = f"the order has not settled ({found}, and {found.at_the_end:.2f} at the end)"
        return Finding(Cause.UNSETTLED, reason, "finer")
    reason = f"the order is {found}, below the expected {claim.order:.4g}"
    if series.is_jittery or highest + 1 / log(series.counts[-1]) < claim.least(0):
        return Finding(Cause.ORDER_SHORT, reason)
    return Finding(Cause.UNSETTLED, f"{reason}; {_A_LOGARITHM}")
