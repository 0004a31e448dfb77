"""The order of sizes that scatter about their trend, as those of an adaptive solver do.

It is the slope of the least-squares line through their logarithms. The last few are fitted again,
since the order that counts is the one in which they end.
"""

from dataclasses import dataclass
from math import log, sqrt
from statistics import linear_regression

from mms.verification.causes import Cause
from mms.verification.judging import thresholds
from mms.verification.judging.estimate import audible
from mms.verification.judging.evidence import Claim, Finding, Series

_FEWEST, _TAIL, _MOST = 4, 3, 6
"""Sizes: that make a trend, that make its end, and beyond which the earliest no longer count."""
_A_LOGARITHM = (
    "a factor log(steps) would explain that, as in a right solver that takes long steps where its "
    "error estimate crosses zero; verify it on fixed steps too"
)


@dataclass(frozen=True)
class Trend:
    order: float
    doubt: float
    """Twice its standard error."""
    at_the_end: float
    points: int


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
    name = f"{series.name} " if series.name else ""
    stalled = thresholds.STEP
    if max(found.order + found.doubt, found.at_the_end) < -stalled and claim.can_fail:
        return Finding(Cause.DIVERGES, f"{name}the error grows as the grid is refined")
    if found.order + found.doubt < stalled > found.at_the_end and claim.can_fail:
        return Finding(Cause.WRONG_LIMIT, f"{name}the error stalls")
    # With no claim any order will do, but one that sinks may be on its way to a stall.
    least = claim.least(0) if claim.order else max(thresholds.SINKING * found.order, stalled)
    shown = f"{found.order:.2f} ± {found.doubt:.2f}"
    if min(found.order - found.doubt, found.at_the_end) >= least:
        reason = f"{name}the order over the last {found.points} grids is {shown}"
        is_sinking = found.at_the_end < found.order - thresholds.CLOSE
        return Finding(None, reason, "finer if cheap" if is_sinking else None)
    # On few grids, and where it has been rising, an order may have further to go.
    margin = thresholds.UNRIPE * (_MOST - found.points) + 2 * max(found.at_the_end - found.order, 0)
    highest = max(found.order + found.doubt, found.at_the_end) + margin
    if claim.order and claim.can_fail and highest < least:
        reason = f"{name}the order is {shown}, below the expected {claim.order:.4g}"
        if series.is_jittery or highest + 1 / log(series.counts[-1]) < least:
            return Finding(Cause.ORDER_SHORT, reason)
        return Finding(Cause.UNSETTLED, f"{reason}; {_A_LOGARITHM}")
    reason = f"{name}the order has not settled ({shown}, and {found.at_the_end:.2f} at the end)"
    return Finding(Cause.UNSETTLED, reason, "finer")
