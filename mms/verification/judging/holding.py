"""Whether one series shows an order that is high enough."""

from mms.verification.judging.estimate import Estimate, audible, estimate, local_orders
from mms.verification.judging.evidence import Claim, Finding, Series
from mms.verification.judging.thresholds import CLOSE, STEP, TOLERANCE

Orders = list[tuple[float, float]]
"""From each size to the next: the order, and how far noise may have moved it."""


def holds(series: Series, claim: Claim, stiffness: float, is_at_round_off: bool) -> Finding | None:
    """A pass, or None."""
    found, local = estimate(series, stiffness), local_orders(series)
    if found and _ends_high_enough(found, local, claim):
        return _settled(series, found, local[-1][0], claim)
    if (
        local
        and is_at_round_off
        and claim.order
        and _is_never_short(found, local, claim.order, claim.least(0))
    ):
        order = local[-1][0]
        return Finding(
            None, f"the error falls to round-off at order {order:.2f}, no less than expected"
        )
    return None


def points_lower(series: Series, claim: Claim, stiffness: float) -> bool:
    """Whether it casts doubt on the claim, without having to prove it wrong."""
    found = estimate(series, stiffness)
    if found is None or claim.order is None:
        return False
    least = claim.least(claim.order)
    is_all_there_is = found.is_fitted or audible(series) < len(series.sizes)
    return found.high < least if is_all_there_is else max(found.orders[-2:]) < least


def _ends_high_enough(found: Estimate, local: Orders, claim: Claim) -> bool:
    """The whole range in which the order may end must be."""
    order, blur = local[-1]
    least, expected = claim.least(order), claim.order or order
    is_settled = found.is_fitted or found.move <= max(STEP, expected / 20)
    is_belied = order + blur < min(least, found.orders[-1])  # by grids too noisy to fit
    return found.low >= least and is_settled and not is_belied


def _settled(series: Series, found: Estimate, order: float, claim: Claim) -> Finding:
    expected = claim.order or order
    reason = f"the order settles at {order:.2f}"
    if order < claim.least(order):
        reason = f"the order is {order:.2f} and rising to {found.low:.2f} or more"
    if order > expected + TOLERANCE:
        reason += ", above the expected one"
    is_close = max(abs(found.low - expected), abs(order - expected)) <= CLOSE
    if claim.order is None and claim.is_singular and not is_close:
        return Finding(None, series.about(f"the error falls, so far at order {order:.2f}"))
    return Finding(None, series.about(reason), None if is_close else "finer if cheap")


def _is_never_short(found: Estimate | None, local: Orders, expected: float, least: float) -> bool:
    """For errors that reach round-off before their order can settle."""
    if found is None:
        order, blur = local[0]
        return order - blur >= expected
    before, order = found.orders[-2:]
    may_rest_at_the_claim = expected + CLOSE < order < before
    if found.is_fitted and found.high < least and not may_rest_at_the_claim:
        return False
    still_to_rise = min(max(order - before, 0) / 4, CLOSE)
    last_sharp = order + still_to_rise - local[len(found.orders) - 1][1] / 2
    noisy = local[len(found.orders) :]
    rises = [p - blur / 2 for p, blur in noisy[:1] if p > order and blur <= 2 * CLOSE]
    return max([last_sharp, *rises]) >= least and all(p + blur >= least for p, blur in noisy)
