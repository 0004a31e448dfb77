"""The other direction's error: removing it from a series, and what it leaves undecidable."""

from dataclasses import replace
from math import inf

from mms.verification.judging import thresholds
from mms.verification.judging.evidence import Evidence, Series, Wanted
from mms.verification.judging.interval import OrderInterval
from mms.verification.judging.observed import above_noise


def without_the_other(evidence: Evidence) -> Evidence | None:
    """The evidence less the other direction's error; None if that is negligible or must stay."""
    whole, clean = evidence.whole, evidence.other_removed
    parts = tuple(part for part in evidence.parts if not _could_fake_a_low_order(part))
    if not _is_noticeable(whole) and parts == evidence.parts:
        return None
    if clean and _is_nothing(clean, evidence):
        return replace(evidence, whole=replace(clean, noise=_all_noise(clean)), parts=())
    if clean and _is_accurate(clean, whole):
        return replace(evidence, whole=replace(clean, other_share=0.0), parts=parts)
    if _is_noticeable(whole) and whole.sizes[-1] < thresholds.NEAR_ROUND_OFF * whole.noise[-1]:
        # A last size near round-off that moves with the other grid is round-off itself.
        noise = (*whole.noise[:-1], _all_noise(whole)[-1])
        return replace(evidence, whole=replace(whole, noise=noise, other_share=0.0), parts=())
    return None


def allowing_for_the_other(
    interval: OrderInterval, series: Series, evidence: Evidence
) -> OrderInterval:
    """The interval, without each bound that the other direction's error could have caused.

    That error cancels in the changes but for terms that depend on both grids. Those can lower an
    order at any time, and raise it only if they already show in the first change.
    """
    share = inf if series.other_share is None else series.other_share
    if evidence.holds_other_error and share > thresholds.MAX_TEMPORAL_SHARE:
        return replace(interval, low=-inf, high=inf)
    if share > thresholds.MAX_OTHER_SHARE_TO_FAIL:
        interval = replace(interval, high=inf)
    could_be_raised = evidence.has_mixed_term and evidence.is_whole(series)
    if could_be_raised and share > thresholds.NEGLIGIBLE_OTHER_SHARE:
        interval = replace(interval, low=-inf)
    return interval


def wanted_of_the_other(series: Series, evidence: Evidence) -> Wanted | None:
    """The runs that must come first, if the other direction's error may be why it is undecided."""
    if len(evidence.whole.sizes) < 2:
        return None
    if evidence.whole.other_share is None:
        return Wanted.OTHER_SHARE
    if _is_noticeable(evidence.whole) or _could_fake_a_low_order(series):
        return Wanted.OTHER_REMOVED
    return None


def _is_noticeable(series: Series) -> bool:
    return (series.other_share or 0) > thresholds.NEGLIGIBLE_OTHER_SHARE


def _could_fake_a_low_order(series: Series) -> bool:
    return (series.other_share or 0) > thresholds.MAX_OTHER_SHARE_TO_FAIL


def _is_nothing(clean: Series, evidence: Evidence) -> bool:
    """Whether what extrapolation leaves is too small to count, and shows no order."""
    is_tiny = max(_all_noise(clean)) <= thresholds.EXACT_ERROR * evidence.solution_size
    return is_tiny and above_noise(clean) < 3


def _is_accurate(clean: Series, whole: Series) -> bool:
    """Whether extrapolation errs by no more than an order allows, or than round-off does."""
    round_off = thresholds.MIN_SIGNAL_TO_NOISE * whole.noise[-1]
    return clean.noise[-1] <= max(round_off, thresholds.SAME_ORDER * clean.sizes[-1])


def _all_noise(series: Series) -> tuple[float, ...]:
    """The noise, if each size is counted as that."""
    return tuple(map(max, series.sizes, series.noise))
