"""The interval for the order of sizes that scatter, as those of an adaptive solver do.

The order is the slope of the least-squares line through their logarithms. The last three are
fitted again, since the order that counts is the one in which they end.
"""

from math import log, sqrt
from statistics import linear_regression

from mms.verification.judging import thresholds
from mms.verification.judging.algebraic import unsettled
from mms.verification.judging.evidence import Series
from mms.verification.judging.interval import OrderInterval
from mms.verification.judging.observed import above_noise

FEWEST_FOR_A_TREND, _MOST_FOR_A_TREND = 4, 6
"""Sizes. Beyond the most, the earliest no longer count."""


def trend_interval(series: Series) -> OrderInterval:
    """The slope, give or take twice its standard error, and widened to hold that at the end."""
    sizes = zip(series.counts, series.sizes[: above_noise(series)], strict=False)
    points = [(log(count), -log(max(size, 1e-300))) for count, size in sizes][-_MOST_FOR_A_TREND:]
    if len(points) < FEWEST_FOR_A_TREND:
        return OrderInterval(doubt=unsettled(series))
    (slope, error), (at_the_end, _) = _slope(points), _slope(points[-3:])
    high, log_allowance = max(slope + 2 * error, at_the_end), 0.0
    if high >= thresholds.SETTLED_CHANGE:  # the sizes fall, and their order may have further to go
        high += thresholds.FEW_GRIDS_MARGIN * (_MOST_FOR_A_TREND - len(points))
        high += 2 * max(at_the_end - slope, 0)
        # Adaptive steps can leave log(n) / n^p, whose observed order is p - 1 / log(n).
        log_allowance = 0.0 if series.has_unrelated_meshes else 1 / log(series.counts[-1])
    elif high > -thresholds.SETTLED_CHANGE:  # scatter alone tilts the line of sizes that stall
        high = max(high, 0.0)
    shown = f"{slope:.2f} ± {2 * error:.2f}"
    return OrderInterval(
        low=min(slope - 2 * error, at_the_end),
        high=high + log_allowance,
        observed=slope,
        summary=f"the order over the last {len(points)} grids is {shown}",
        doubt=f"the order has not settled ({shown}, and {at_the_end:.2f} at the end)",
        is_falling=at_the_end < slope - thresholds.SAME_ORDER,
        is_trend=True,
        log_allowance=log_allowance,
    )


def _slope(points: list[tuple[float, float]]) -> tuple[float, float]:
    """That of the least-squares line, and its standard error."""
    xs, ys = zip(*points, strict=True)
    slope, intercept = linear_regression(xs, ys)
    variance = sum((slope * x + intercept - y) ** 2 for x, y in points) / (len(points) - 2)
    return slope, sqrt(variance / sum((x - sum(xs) / len(xs)) ** 2 for x in xs))
