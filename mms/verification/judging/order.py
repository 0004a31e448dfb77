"""Whether the order of one ladder is the one that is claimed."""

from dataclasses import replace
from itertools import pairwise
from math import inf

from mms.verification.grids import OTHER
from mms.verification.judging import thresholds
from mms.verification.judging.estimate import Estimate, audible, estimate, local_orders
from mms.verification.judging.evidence import AT_THE_END, Claim, Evidence, Finding, Series
from mms.verification.judging.spectral import judge_spectral
from mms.verification.judging.thresholds import CLOSE, STALLED, STEP, TOLERANCE

_RICHER = {"time": "exp(t) or t^3.5", "space": "sin(x) or exp(x)"}
_SHORT = "below the expected"


def judge_order(evidence: Evidence, claim: Claim) -> Finding:
    """What is no pass may be the other direction's doing, so that is ruled out first."""
    whole = evidence.whole
    if claim.is_spectral or (whole.is_jittery and (claim.order or 0) < thresholds.SPECTRAL):
        fast = judge_spectral(evidence, claim.can_fail)
        if fast and (claim.is_spectral or fast.verdict == "pass"):
            return fast
        if claim.is_spectral and len(whole.sizes) > 1:
            return _exact(evidence, replace(claim, may_be_exact=True))
    found = _judge(evidence, claim)
    if found.verdict in ("pass", "exact") or found.is_final or len(whole.sizes) < 2:
        return found
    share = (found.series or whole).others_share
    if share is None:
        return Finding("inconclusive", _unsettled(whole), "other's share")
    if share <= (
        thresholds.TOO_POLLUTED_TO_FAIL if found.verdict == "fail" else thresholds.POLLUTED
    ):
        return replace(found, series=None)
    clean = evidence.other_removed
    bound = max(*clean.sizes, *clean.noise) if clean else inf
    if clean and bound <= thresholds.EXACT * evidence.solution_size and audible(clean) < 3:
        return replace(_exact(evidence, claim, f"{bound:.0e}"), series=clean)
    if clean and _is_sharp(clean, whole):
        parts = tuple(
            p for p in evidence.parts if (p.others_share or 0) <= thresholds.TOO_POLLUTED_TO_FAIL
        )
        return replace(_judge(replace(evidence, whole=clean, parts=parts), claim), series=clean)
    if whole.sizes[-1] < thresholds.NEAR_ROUND_OFF * whole.noise[-1]:  # the share is round-off's
        whole = replace(whole, noise=(*whole.noise[:-1], max(whole.sizes[-1], whole.noise[-1])))
        return replace(_judge(replace(evidence, whole=whole, parts=()), claim), series=whole)
    reason = f"{_unsettled(whole)}; the error in {OTHER[evidence.direction]} gets in the way"
    return Finding("inconclusive", reason, "other removed")


def _is_sharp(clean: Series, whole: Series) -> bool:
    """Whether the extrapolation blurs the last size no more than an order allows, or round-off."""
    blur = min(
        clean.noise[-1] / whole.noise[-1] / thresholds.AUDIBLE,
        clean.noise[-1] / max(clean.sizes[-1], 1e-300) / CLOSE,
    )
    return blur <= 1


def judge_exactness(evidence: Evidence, claim: Claim) -> Finding | None:
    """On one change, as the other direction's grid is refined: is it all that grid's error?"""
    sizes, count = evidence.whole.sizes, audible(evidence.whole)
    if any(fine > coarse / thresholds.SHRINKS for coarse, fine in pairwise(sizes[:count])):
        return None
    if len(sizes) > 3 or 0 < count < len(sizes):
        return _exact(evidence, claim)
    return Finding("inconclusive", "", "other removed") if count else None


def _exact(evidence: Evidence, claim: Claim, within: str = "round-off") -> Finding:
    is_resolved = evidence.whole.noise[0] <= thresholds.RESOLVED * evidence.solution_size
    if evidence.is_blurred and not (claim.may_be_exact and is_resolved):
        return Finding("inconclusive", "the error in time hides that in space", "other removed")
    if evidence.is_rounded and not claim.may_be_exact:
        reason = "the error is below the digits that the solver gives; write more digits"
        return Finding("inconclusive", reason)
    return Finding(
        "exact",
        f"in {evidence.direction} the solver reproduces this solution to {within}, so no order "
        f"was tested; use a richer solution, with a factor such as {_RICHER[evidence.direction]}",
    )


def _judge(evidence: Evidence, claim: Claim) -> Finding:
    whole, sizes = evidence.whole, evidence.whole.sizes
    if len(sizes) > 1 and not audible(whole):
        return _exact(evidence, claim)
    if _grows(whole) and sizes[-1] > thresholds.BLOWN_UP * evidence.solution_size:
        return Finding("fail", _located(_fault(whole, claim, 0), evidence), is_final=True)

    at_end = next((part for part in evidence.parts if part.name == AT_THE_END), None)
    slack = _slack(evidence, claim)
    later_slack = min(slack, thresholds.WAKE) if claim.is_singular else 0.0
    if not evidence.in_first_steps or (at_end and _fault(at_end, claim, later_slack)):
        slack = later_slack
    cleanest_first = sorted(
        (whole, *evidence.parts),
        key=lambda s: (s.others_share or 0) > thresholds.TOO_POLLUTED_TO_FAIL,
    )
    for series in cleanest_first if claim.can_fail else ():
        own_slack = later_slack if series is at_end else slack
        fault = _fault(series, claim, own_slack)
        if fault and not (_SHORT in fault and _is_rising(evidence.witness, claim)):
            earlier = replace(
                series, counts=series.counts[:-1], sizes=series.sizes[:-1], noise=series.noise[:-1]
            )
            reason = f"{series.name} {fault}" if series.name else _located(fault, evidence)
            named = [p for p in evidence.parts if p is not at_end]
            if (
                short := [p.name for p in named if _fault(p, claim, own_slack)]
            ) and series not in named:
                reason += f"; it falls short {' and '.join(short)}"
            is_confirmed = _fault(earlier, claim, own_slack)
            return Finding("fail", reason, None if is_confirmed else "finer", series=series)

    stiffness = evidence.grading * claim.stiffness if slack else 0.0
    is_spent = audible(whole) < len(sizes)
    found = _holds(
        whole, claim, stiffness, is_spent and not (evidence.is_rounded or evidence.is_blurred)
    )
    doubts = [
        part
        for part in evidence.parts
        if _points_lower(part, claim, 0.0 if part is at_end else stiffness)
    ]
    if found and not doubts:
        margin = min(series.sizes[-1] / series.noise[-1] for series in (whole, *evidence.parts))
        return replace(found, lacks=None) if is_spent or margin < thresholds.ROOM else found
    reason = _unsettled(whole)
    if doubts:
        reason += f", and {doubts[0].name} it points to a lower one ({_last_orders(doubts[0])})"
    elif slack and evidence.in_first_steps:
        reason += ", as it sets in slowly in the first steps unless the solution starts like t^3"
    if is_spent and evidence.is_blurred:
        return Finding(
            "inconclusive", f"{reason}; the error in time gets in the way", "other removed"
        )
    if is_spent:
        more = "write more digits" if evidence.is_rounded else "use a solution that varies more"
        return Finding("inconclusive", f"{reason}; round-off was reached first, so {more}")
    return Finding("inconclusive", reason, "finer")


def _least(claim: Claim, order: float) -> float:
    """The lowest order that passes. With no claim, any will do that has settled."""
    if claim.order is None:
        return max(order - STEP, STALLED)
    return claim.order - min(TOLERANCE, claim.order / 2)


def _slack(evidence: Evidence, claim: Claim) -> float:
    """How far below its order a right scheme may stay for long, while its first step is stiff.

    On the powers that would cost it the claimed order, it must be exact.
    """
    if claim.order is None:
        return 0.0
    limits = (evidence.grading * power for power in claim.powers)
    limit = min((order for order in limits if order >= claim.order - CLOSE), default=inf)
    return max(claim.order - (limit - evidence.grading * claim.stiffness), 0.0)


def _holds(series: Series, claim: Claim, stiffness: float, is_spent: bool) -> Finding | None:
    """A pass, if the whole range in which the order may end is high enough."""
    found, local = estimate(series, stiffness), local_orders(series)
    if not local:
        return None
    (order, blur), least = local[-1], _least(claim, local[-1][0])
    expected = order if claim.order is None else claim.order
    is_belied = found and order + blur < min(least, found.orders[-1])  # by grids too noisy to fit
    if found and found.low >= least and _is_settled(found, expected) and not is_belied:
        is_close = max(abs(found.low - expected), abs(order - expected)) <= CLOSE
        reason = f"the order settles at {order:.2f}"
        if order < least:
            reason = f"the order is {order:.2f} and rising to {found.low:.2f} or more"
        reason += ", above the expected one" * (order > expected + TOLERANCE)
        reason = f"{series.name} {reason}".strip()
        return Finding("pass", reason, None if is_close else "finer if cheap")
    if is_spent and claim.order and _is_never_short(found, local, claim.order, least):
        return Finding(
            "pass", f"the error falls to round-off at order {order:.2f}, no less than expected"
        )
    return None


def _is_never_short(
    found: Estimate | None, local: list[tuple[float, float]], expected: float, least: float
) -> bool:
    """For errors that reach round-off before their order can settle."""
    if found is None:
        return local[0][0] - local[0][1] >= expected
    before, order = found.orders[-2:]
    may_rest_at_the_claim = expected + CLOSE < order < before
    if found.is_fitted and found.high < least and not may_rest_at_the_claim:
        return False
    still_to_rise = min(max(order - before, 0) / 4, CLOSE)
    noisy = local[len(found.orders) :]
    is_high_enough = order + still_to_rise - local[len(found.orders) - 1][1] / 2 >= least
    rises = [p - blur / 2 for p, blur in noisy[:1] if p > order and blur <= 2 * CLOSE]
    return (is_high_enough or max(rises, default=0) >= least) and all(
        p + blur >= least for p, blur in noisy
    )


def _is_settled(found: Estimate, expected: float) -> bool:
    return found.is_fitted or found.move <= max(STEP, expected / 20)


def _is_rising(series: Series | None, claim: Claim) -> bool:
    """As an order does after two terms have cancelled, if it may yet reach the claim."""
    found = series and estimate(series)
    if not found or found.orders[-1] - found.orders[-2] < CLOSE:
        return False
    return found.high >= _least(claim, found.orders[-1])


def _points_lower(series: Series, claim: Claim, stiffness: float) -> bool:
    found = estimate(series, stiffness)
    if found is None or claim.order is None:
        return False
    least = _least(claim, claim.order)
    is_all_there_is = found.is_fitted or audible(series) < len(series.sizes)
    return found.high < least if is_all_there_is else max(found.orders[-2:]) < least


def _grows(series: Series) -> bool:
    """One change can be small by accident, when two error terms cancel; two in a row cannot."""
    sizes = series.sizes[: audible(series)]
    best = min((max(pair) for pair in pairwise(sizes[:-2])), default=sizes[0] if sizes else 0)
    return len(sizes) > 2 and min(sizes[-2:]) > thresholds.GROWN * best


def _fault(series: Series, claim: Claim, slack: float) -> str:
    """What is wrong beyond doubt, if anything."""
    found = estimate(series)
    if found is None or (slack and found.orders[-1] + slack >= _least(claim, 0)):
        return ""
    order, highest = found.orders[-1], max(found.orders[-3:])
    has_stopped = highest < STALLED and (found.high < STALLED or order < -0.5)
    if _grows(series) or (has_stopped and order < -STALLED):
        return "the error grows as the grid is refined"
    if has_stopped:
        return "the error stalls"
    moves = [abs(after - before) for before, after in pairwise(found.orders[-3:])]
    rise = 2 * thresholds.LOOK_AHEAD * max(order - found.orders[-2], 0)
    is_steady = len(moves) == 2 and moves[1] <= STEP / 2 and moves[0] <= 2 * STEP
    if (
        claim.order
        and is_steady
        and max(found.high, order + rise) + found.move < _least(claim, order)
    ):
        if order < STEP:
            return "the error stalls"
        return f"the order settles at {order:.2f}, {_SHORT} {claim.order:.4g}"
    return ""


def _located(fault: str, evidence: Evidence) -> str:
    return f"{fault or 'the error grows as the grid is refined'}; the error is {evidence.place}"


def _last_orders(series: Series) -> str:
    return ", ".join(f"{order:.2f}" for order, _ in local_orders(series)[-3:])


def _unsettled(series: Series) -> str:
    orders = _last_orders(series)
    return "the order has not settled" + (f" (last orders: {orders})" if orders else "")
