"""Whether errors fall faster than any power."""

from collections.abc import Sequence
from dataclasses import replace
from math import log

from mms.verification.causes import Cause, rank
from mms.verification.grids import OTHER
from mms.verification.judging import thresholds
from mms.verification.judging.estimate import audible
from mms.verification.judging.evidence import Evidence, Finding, Series


def judge_spectral(evidence: Evidence, can_fail: bool) -> Finding | None:
    """None if there is no error to judge."""
    every = (*evidence.parts, evidence.whole)
    findings = [found for series in every if (found := _of_series(series, evidence, can_fail))]
    if failed := [found for found in findings if found.verdict == "fail"]:
        return min(failed, key=lambda found: rank(found.cause))  # an unknown's says more
    undecided = [found for found in findings if found.verdict == "inconclusive"]
    return (undecided or findings)[-1] if findings else None


def looks_spectral(evidence: Evidence) -> bool:
    """Whether the first changes of an ordinary study already fall faster than any power."""
    sizes, least = evidence.whole.sizes, thresholds.EXACT * evidence.solution_size
    if len(sizes) != 2 or evidence.is_rounded:
        return False
    return sizes[1] <= max(least, sizes[0] / 2**thresholds.SPECTRAL)


def _of_series(series: Series, evidence: Evidence, can_fail: bool) -> Finding | None:
    """It passes if it plunges into the noise, and fails if it settles at a power above that."""
    least = thresholds.SPECTRAL_FLOOR * evidence.solution_size
    noise = tuple(max(own, least / thresholds.AUDIBLE) for own in series.noise)
    series = replace(series, noise=noise)
    above_noise = audible(series)
    if not above_noise:
        return None
    # The first size that is lost counts too, as its noise: the error fell at least so far.
    sizes = list(map(max, series.sizes[: above_noise + 1], noise))
    orders = _over_doublings(series.counts, sizes)
    sharp_orders, last_sharp_size = orders[: above_noise - 1], sizes[above_noise - 1]
    if power := _as_a_power(sharp_orders, last_sharp_size, evidence.place, can_fail):
        return replace(power, reason=series.about(power.reason))
    shown = ", ".join(f"{order:.1f}" for order in orders[-3:])
    if above_noise == len(series.sizes):
        reason = f"the decay has not shown itself (last orders: {shown})"
        return Finding(Cause.UNSETTLED, series.about(reason), "finer")

    is_round_off = noise[above_noise] <= least or not evidence.is_blurred
    floor = (
        "round-off" if is_round_off else f"what is left of the error in {OTHER[evidence.direction]}"
    )
    if max(orders[-2:]) >= thresholds.SPECTRAL:
        reason = f"the error falls faster than a power (orders {shown}) to {floor}, {sizes[-1]:.0e}"
        return Finding(None, reason, is_final=True)
    reason = series.about(
        f"the error reaches {floor} before its decay shows (last orders: {shown})"
    )
    if is_round_off:
        return Finding(Cause.ROUND_OFF, f"{reason}; use a solution that varies more", is_final=True)
    return Finding(Cause.UNSETTLED, reason, "other removed")


def _over_doublings(counts: Sequence[int], sizes: Sequence[float]) -> list[float]:
    """The order of each size since half its count, as odd and even degrees may take turns."""
    orders = []
    for k in range(1, len(sizes)):
        before = max((j for j in range(k) if 2 * counts[j] <= counts[k]), default=0)
        orders.append(log(sizes[before] / sizes[k]) / log(counts[k] / counts[before]))
    return orders


def _as_a_power(orders: list[float], size: float, place: str, can_fail: bool) -> Finding | None:
    """Four orders in a row are alike, where spectral ones would keep rising."""
    last = orders[-4:]
    if len(last) < 4 or not max(last) - min(last) <= thresholds.STEP * (1 + abs(last[-1])):
        return None
    if last[-1] < thresholds.STALLED + thresholds.STEP:
        where = f"; it is {place}" if place else ""
        return Finding(Cause.WRONG_LIMIT, f"the error stalls at {size:.1e}{where}", is_final=True)
    reason = f"the order settles at {last[-1]:.2f}, so the decay is a power and not spectral"
    if can_fail:
        return Finding(Cause.ORDER_SHORT, reason)
    return Finding(Cause.UNSETTLED, f"{reason}, which this solution's roughness may explain")
