"""The interval for the order of sizes that may fall faster than any power."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf, log

from mms.verification.grids import ERROR_IN, OTHER
from mms.verification.judging import thresholds
from mms.verification.judging.evidence import Evidence, Series
from mms.verification.judging.interval import OrderInterval
from mms.verification.judging.observed import above_noise, ends_in_noise


def with_spectral_round_off(evidence: Evidence) -> Evidence:
    """With no less noise than dense differentiation matrices leave."""
    least = thresholds.SPECTRAL_ROUND_OFF * evidence.solution_size / thresholds.MIN_SIGNAL_TO_NOISE

    def raised(series: Series) -> Series:
        return replace(series, noise=tuple(max(noise, least) for noise in series.noise))

    whole = raised(evidence.whole)
    first_lost = whole.noise[above_noise(whole) :][:1]
    is_round_off = bool(first_lost) and first_lost[0] <= thresholds.MIN_SIGNAL_TO_NOISE * least
    return replace(
        evidence,
        whole=whole,
        parts=tuple(map(raised, evidence.parts)),
        noise_is_other_error=evidence.noise_is_other_error and not is_round_off,
    )


def spectral_interval(series: Series, evidence: Evidence) -> OrderInterval:
    """An infinite order if the sizes plunge into the noise; a finite one if it settles above it."""
    usable = above_noise(series)
    # The first size that is lost counts too, as its noise: the error fell at least so far.
    sizes = list(map(max, series.sizes[: usable + 1], series.noise))
    orders = _over_doublings(series.counts, sizes)
    if _are_alike(last := orders[: max(usable - 1, 0)][-4:]):
        summary = f"the order settles at {last[-1]:.2f}"
        has_stalled = last[-1] < thresholds.SETTLED_CHANGE
        return OrderInterval(-inf, max(last), last[-1], summary, summary, is_final=has_stalled)
    shown = ", ".join(f"{order:.1f}" for order in orders[-3:])
    if ends_in_noise(series) and max(orders[-2:], default=0) >= thresholds.SPECTRAL_ORDER:
        rest = f"what is left of {ERROR_IN[OTHER[evidence.direction]]}"
        floor = rest if evidence.noise_is_other_error else "round-off"
        summary = (
            f"the error falls faster than a power (orders {shown}) to {floor}, {sizes[-1]:.0e}"
        )
        return OrderInterval(inf, inf, inf, summary, is_final=True)
    doubt = "no spectral decay has shown itself" + (f" (last orders: {shown})" if shown else "")
    return OrderInterval(doubt=doubt)


def looks_spectral(evidence: Evidence) -> bool:
    """Whether the first two changes of an ordinary study already fall faster than any power."""
    sizes, least = evidence.whole.sizes, thresholds.EXACT_ERROR * evidence.solution_size
    if len(sizes) != 2 or evidence.is_rounded:
        return False
    return sizes[1] <= max(least, sizes[0] / 2**thresholds.SPECTRAL_ORDER)


def _over_doublings(counts: Sequence[int], sizes: Sequence[float]) -> list[float]:
    """The order of each size since half its count, as odd and even degrees may take turns."""
    orders = []
    for k in range(1, len(sizes)):
        before = max((j for j in range(k) if 2 * counts[j] <= counts[k]), default=0)
        orders.append(log(sizes[before] / sizes[k]) / log(counts[k] / counts[before]))
    return orders


def _are_alike(orders: Sequence[float]) -> bool:
    """Whether these are four that hardly differ, where spectral ones would keep rising."""
    if len(orders) < 4:
        return False
    return max(orders) - min(orders) <= thresholds.SETTLED_CHANGE * (1 + abs(orders[-1]))
