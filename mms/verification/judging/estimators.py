"""The interval for one series' order: the estimator that suits it, and all that widens it."""

from dataclasses import replace
from math import inf, log

from mms.verification.judging import thresholds
from mms.verification.judging.algebraic import algebraic_interval, lower_bound_of_a_part
from mms.verification.judging.evidence import Claim, Evidence, Series
from mms.verification.judging.extrapolation import Forecast, forecast
from mms.verification.judging.interval import OrderInterval
from mms.verification.judging.observed import above_noise, ends_in_noise, grows, observed_orders
from mms.verification.judging.other_error import allowing_for_the_other
from mms.verification.judging.spectral import spectral_interval
from mms.verification.judging.trend import FEWEST_FOR_A_TREND, trend_interval


def order_interval(series: Series, evidence: Evidence, claim: Claim) -> OrderInterval:
    """Of the evidence's whole, or of one of its parts."""
    if grows(series) and series.sizes[-1] > thresholds.BLOWN_UP_ERROR * evidence.solution_size:
        return OrderInterval(-inf, -inf, -inf, is_final=True)  # nothing else can explain that
    if claim.is_spectral:
        return spectral_interval(series, evidence)
    interval = _erratic(series, evidence) if series.is_erratic else _smooth(series, evidence, claim)
    if not claim.can_fail:
        interval = replace(interval, high=inf, log_allowance=0.0)
    if evidence.error_has_grown and evidence.is_whole(series):
        doubt = "the error grew on the finest grid, though the runs approach each other"
        interval = replace(interval, low=-inf, doubt=doubt if interval.low > 0 else interval.doubt)
    return allowing_for_the_other(interval, series, evidence)


def _smooth(series: Series, evidence: Evidence, claim: Claim) -> OrderInterval:
    interval = algebraic_interval(series, _noise_is_round_off(evidence))
    rise = _rise_at_the_worst_point(evidence)
    if not evidence.is_whole(series):
        interval = replace(interval, low=lower_bound_of_a_part(series))
    elif claim.is_shown_elsewhere and len(observed_orders(series)) > 2:
        interval = replace(interval, low=max(interval.low, lower_bound_of_a_part(series)))
    elif rise and rise.rises_ever_faster and rise.low < interval.low:
        doubt = f"{interval.doubt}, and rises ever faster where the error is largest"
        interval = replace(interval, low=rise.low, doubt=doubt)
    if interval.observed < thresholds.SETTLED_CHANGE or grows(series):
        return interval
    # The order of log(n)^k / n^p is seen as p - k / log(n).
    with_logarithms = interval.observed + claim.logarithms / log(series.counts[-1])
    highs = [rise.high if rise else -inf, with_logarithms if claim.logarithms else -inf]
    return replace(interval, high=max(interval.high, *highs))


def _rise_at_the_worst_point(evidence: Evidence) -> Forecast | None:
    """A norm can hide one, since the largest error moves on while a second power cancels it."""
    there = evidence.at_worst_point and forecast(evidence.at_worst_point)
    return there if there and there.move >= thresholds.SAME_ORDER else None


def _erratic(series: Series, evidence: Evidence) -> OrderInterval:
    """By the trend. Sizes that reach round-off have no more to come, so their last orders count."""
    interval = trend_interval(series)
    if not evidence.is_whole(series) and above_noise(series) < FEWEST_FOR_A_TREND:
        return replace(interval, low=inf)  # it points to no lower order
    if ends_in_noise(series):
        by_the_last = algebraic_interval(series, _noise_is_round_off(evidence))
        if by_the_last.low > interval.low:
            return replace(by_the_last, high=interval.high)
    return interval


def _noise_is_round_off(evidence: Evidence) -> bool:
    return not (evidence.is_rounded or evidence.noise_is_other_error)
