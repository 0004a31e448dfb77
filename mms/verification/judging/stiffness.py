"""How far below its order a right scheme may stay for long, while its first step is stiff.

Such a step divides the error by 1 + lambda tau^alpha, which takes up to alpha from the order.
"""

from math import inf

from mms.verification.judging.algebraic import upper_bound
from mms.verification.judging.evidence import Claim, Evidence, Series
from mms.verification.judging.extrapolation import forecast
from mms.verification.judging.interval import least_order
from mms.verification.judging.observed import grows, observed_order
from mms.verification.judging.thresholds import SAME_ORDER, SETTLED_CHANGE, STIFF_ORDER_ALLOWANCE


def highest_if_stiff(series: Series, evidence: Evidence, claim: Claim) -> float:
    """The order that this series could yet reach, if stiffness is what holds it back."""
    if (ahead := forecast(series)) is None:
        return -inf
    if series.is_at_the_final_time:
        margin = _at_the_final_time(evidence, claim)
    elif evidence.is_whole(series) and _is_limited_by_the_start(evidence, claim):
        margin = 0.0
    else:
        margin = allowance(evidence, claim)
    allowed = ahead.last + margin if margin else -inf
    # A norm can hide that the order is rising where the error is largest.
    there = evidence.at_worst_point and forecast(evidence.at_worst_point)
    is_falling = ahead.last >= SETTLED_CHANGE and not grows(series)
    if there and there.move >= SAME_ORDER and is_falling:
        return max(allowed, there.high)
    return allowed


def allowance(evidence: Evidence, claim: Claim) -> float:
    """Over all times. It is full only if the trouble lies in the first steps alone."""
    later = _at_the_final_time(evidence, claim)
    if not evidence.in_first_steps or _is_short_at_the_final_time(evidence, claim, later):
        return later
    return _in_the_first_steps(evidence, claim)


def _at_the_final_time(evidence: Evidence, claim: Claim) -> float:
    if not claim.is_singular:
        return 0.0
    return min(_in_the_first_steps(evidence, claim), STIFF_ORDER_ALLOWANCE)


def _in_the_first_steps(evidence: Evidence, claim: Claim) -> float:
    """On the powers that would cost it the claimed order, a right scheme must be exact."""
    if claim.order is None:
        return 0.0
    limits = (evidence.mesh.grading * power for power in claim.powers)
    limit = min((order for order in limits if order >= claim.order - SAME_ORDER), default=inf)
    return max(claim.order - (limit - evidence.mesh.grading * claim.stiffness), 0.0)


def _is_short_at_the_final_time(evidence: Evidence, claim: Claim, margin: float) -> bool:
    if (series := evidence.final_time) is None:
        return False
    allowed = (observed_order(series) or 0.0) + margin if margin else -inf
    return max(upper_bound(series), allowed) < least_order(claim)


def _is_limited_by_the_start(evidence: Evidence, claim: Claim) -> bool:
    """Whether the order rests at that which the solution's lowest power allows.

    A stiff first step can hold a right scheme there too, but not at the final time as well.
    """
    ahead, lowest = forecast(evidence.whole), evidence.mesh.grading * claim.singular_power
    last = ahead.orders[-3:] if ahead else ()
    rests_there = len(last) == 3 and all(abs(order - lowest) <= SAME_ORDER for order in last)
    return rests_there and _is_short_at_the_final_time(evidence, claim, margin=0.0)
