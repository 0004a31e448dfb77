"""Whether the order of one ladder is the one that is claimed.

`RULES` are tried in turn, and the first that gives a finding decides. What is no pass may be the
other direction's doing, so `EXCUSES` are tried on it in the same way. So may a pass, where the
error has a term that depends on both grids.
"""

from collections.abc import Callable
from dataclasses import replace

from mms.verification.causes import Cause, rank
from mms.verification.grids import OTHER
from mms.verification.judging import thresholds
from mms.verification.judging.estimate import audible, local_orders
from mms.verification.judging.evidence import PASS, Claim, Evidence, Finding, Series
from mms.verification.judging.exactness import exact, hidden, or_a_richer_solution
from mms.verification.judging.faults import GROWS, fault, grows, is_rising, rests_at
from mms.verification.judging.holding import holds, points_lower
from mms.verification.judging.spectral import judge_spectral
from mms.verification.judging.stiffness import allowance, allowance_at_the_end
from mms.verification.judging.trend import judge_trend

Rule = Callable[[Evidence, Claim], Finding | None]
Excuse = Callable[[Evidence, Claim, Finding], Finding | None]


def judge_order(evidence: Evidence, claim: Claim) -> Finding:
    if claim.of_each_unknown:
        return _each_on_its_own(evidence, claim)
    if spectral := _spectral(evidence, claim):
        return spectral
    found = _by_the_rules(evidence, claim)
    holds_anyway = found.verdict == "exact" or (found.verdict == "pass" and not evidence.is_mixed)
    if holds_anyway or found.is_final or len(evidence.whole.sizes) < 2:
        return found
    return next(filter(None, (excuse(evidence, claim, found) for excuse in EXCUSES)))


def _each_on_its_own(evidence: Evidence, claim: Claim) -> Finding:
    """The worst of the unknowns' findings. A pass names them all."""
    findings = []
    for series, order in zip(evidence.unknowns, claim.of_each_unknown, strict=False):
        alone = replace(evidence, whole=series, parts=(), other_removed=None, witness=None)
        found = judge_order(alone, replace(claim, order=order, of_each_unknown=()))
        reason = found.reason
        if not reason.startswith(series.name):
            reason = series.about(reason)
        findings.append(replace(found, reason=reason, series=series))
    if not findings:
        return still_open(evidence, claim)
    worst = min(findings, key=lambda found: (rank(found.cause), not found.lacks))
    if worst.verdict in ("fail", "inconclusive") or all(k.cause is Cause.EXACT for k in findings):
        return worst
    passed = [found for found in findings if found.cause is None]
    lacks = next((found.lacks for found in passed if found.lacks), None)
    untested = [
        found.series.about("there is no error, so no order was tested")
        for found in findings
        if found.series and found.cause is Cause.EXACT
    ]
    return Finding(None, "; ".join([*(found.reason for found in passed), *untested]), lacks)


def _by_the_rules(evidence: Evidence, claim: Claim) -> Finding:
    return next(filter(None, (rule(evidence, claim) for rule in RULES)))


def _spectral(evidence: Evidence, claim: Claim) -> Finding | None:
    """Judges a spectral claim. On a solver's own points, such a decay passes a lower one too."""
    if claim.is_spectral:
        found = judge_spectral(evidence, claim.can_fail)
        if found is None and len(evidence.whole.sizes) > 1:
            return exact(evidence, replace(claim, may_be_exact=True))
        return found
    if evidence.whole.is_jittery and (claim.order or 0) < thresholds.SPECTRAL:
        found = judge_spectral(evidence, claim.can_fail)
        if found and found.verdict == "pass":
            return found
    return None


def nothing_to_measure(evidence: Evidence, claim: Claim) -> Finding | None:
    """Every size is lost in noise."""
    if len(evidence.whole.sizes) > 1 and not audible(evidence.whole):
        return exact(evidence, claim)
    return None


def blown_up(evidence: Evidence, claim: Claim) -> Finding | None:
    """The error grows, and is far beyond the solution. Nothing else can explain that."""
    whole = evidence.whole
    if grows(whole) and whole.sizes[-1] > thresholds.BLOWN_UP * evidence.solution_size:
        return Finding(Cause.DIVERGES, _located(GROWS, evidence), is_final=True)
    return None


def mixed_with_the_other(evidence: Evidence, claim: Claim) -> Finding | None:
    """The sizes hold so much of the other direction's error that their order may be its."""
    sizes, share = evidence.whole.sizes, evidence.whole.others_share or 0
    if not evidence.holds_other_error or share <= thresholds.TOO_MIXED or len(sizes) < 2:
        return None
    if claim.may_be_hidden and share * thresholds.ACCOUNTED >= 1:
        return hidden(replace(evidence, is_blurred=True), claim)
    return other_in_the_way(evidence, claim, PASS)


def by_the_trend(evidence: Evidence, claim: Claim) -> Finding | None:
    """Erratic sizes have no order from one to the next, but their trend has one."""
    whole = evidence.whole
    if not whole.is_erratic:
        return None
    if (found := judge_trend(whole, claim)) is None:
        return None if _is_spent(whole) else still_open(evidence, claim)
    parts = ((judge_trend(part, claim), part) for part in evidence.unknowns)
    findings = [replace(found, series=whole), *(replace(k, series=part) for k, part in parts if k)]
    worst = min(findings, key=lambda finding: rank(finding.cause))
    if worst.verdict == "fail" and worst.series is whole:
        return replace(worst, reason=_located(worst.reason, evidence))
    return None if worst.cause is Cause.UNSETTLED and _is_spent(whole) else worst


def faulty(evidence: Evidence, claim: Claim) -> Finding | None:
    """The whole, the last level or an unknown is wrong beyond doubt. The worst fault is named."""
    if not claim.can_fail:
        return None
    found = [_fault_in(series, evidence, claim) for series in (evidence.whole, *evidence.parts)]
    return min(
        filter(None, found),
        key=lambda finding: (_is_too_polluted(finding.series), rank(finding.cause)),
        default=None,
    )


def _fault_in(series: Series, evidence: Evidence, claim: Claim) -> Finding | None:
    if series is evidence.last_level:
        claim, slack = claim.at_the_end, allowance_at_the_end(evidence, claim)
    else:
        slack = allowance(evidence, claim)
    found = fault(series, claim, slack)
    if found is None or (found.cause is Cause.ORDER_SHORT and is_rising(evidence.witness, claim)):
        return None
    reason = f"{series.name} {found.reason}" if series.name else _located(found.reason, evidence)
    short = [part.name for part in evidence.unknowns if fault(part, claim, slack)]
    if short and series not in evidence.unknowns:
        reason += f"; it falls short {' and '.join(short)}"
    is_confirmed = fault(series.without_the_finest(), claim, slack)
    return Finding(found.cause, reason, None if is_confirmed else "finer", series=series)


def limited_by_the_start(evidence: Evidence, claim: Claim) -> Finding | None:
    """The order rests at that which the solution's lowest power allows, below the claim.

    A stiff first step can hold a right scheme there too, but not at the last level as well.
    """
    if not (claim.can_fail and claim.order and claim.is_singular and evidence.last_level):
        return None
    lowest = evidence.mesh.grading * claim.singular_power
    if not rests_at(evidence.whole, lowest) or not fault(evidence.last_level, claim, slack=0.0):
        return None
    found = fault(evidence.whole, claim, slack=0.0)
    return found and replace(found, reason=_located(found.reason, evidence), series=evidence.whole)


def order_holds(evidence: Evidence, claim: Claim) -> Finding | None:
    """The order ends high enough, and no part points to a lower one."""
    whole = evidence.whole
    is_at_round_off = _is_spent(whole) and not (evidence.is_rounded or evidence.is_blurred)
    found = holds(whole, claim, _stiffness(evidence, claim), is_at_round_off)
    if found is None or _doubts(evidence, claim):
        return None
    room = min(series.sizes[-1] / series.noise[-1] for series in (whole, *evidence.parts))
    return replace(found, lacks=None) if _is_spent(whole) or room < thresholds.ROOM else found


def lost_in_the_error_in_time(evidence: Evidence, claim: Claim) -> Finding | None:
    """On a solver's own points, the sizes sink into what extrapolation left of that error."""
    if not (_is_spent(evidence.whole) and evidence.is_blurred):
        return None
    reason = f"{_why_open(evidence, claim)}; the error in time gets in the way"
    return Finding(Cause.UNSETTLED, reason, "other removed")


def lost_in_round_off(evidence: Evidence, claim: Claim) -> Finding | None:
    """The sizes sink into round-off, so finer grids would not help."""
    if not _is_spent(evidence.whole):
        return None
    more = "write more digits" if evidence.is_rounded else "use a solution that varies more"
    reason = f"{_why_open(evidence, claim)}; round-off was reached first, so {more}"
    return Finding(Cause.ROUND_OFF, reason)


def still_open(evidence: Evidence, claim: Claim) -> Finding:
    """Finer grids may decide."""
    return Finding(Cause.UNSETTLED, _why_open(evidence, claim), "finer")


RULES: tuple[Rule, ...] = (
    nothing_to_measure,
    blown_up,
    mixed_with_the_other,
    by_the_trend,
    faulty,
    limited_by_the_start,
    order_holds,
    lost_in_the_error_in_time,
    lost_in_round_off,
    still_open,
)


def share_unknown(evidence: Evidence, claim: Claim, found: Finding) -> Finding | None:
    """The other direction's share has not been measured yet."""
    if (found.series or evidence.whole).others_share is None:
        return Finding(Cause.UNSETTLED, _unsettled(evidence.whole), "other's share")
    return None


def share_too_small(evidence: Evidence, claim: Claim, found: Finding) -> Finding | None:
    """That share cannot explain the finding, which stands."""
    most = thresholds.TOO_POLLUTED_TO_FAIL if found.verdict == "fail" else thresholds.POLLUTED
    return found if ((found.series or evidence.whole).others_share or 0) <= most else None


def exact_without_the_other(evidence: Evidence, claim: Claim, found: Finding) -> Finding | None:
    """With the other direction's error extrapolated away, nothing is left."""
    if (clean := evidence.other_removed) is None:
        return None
    bound = max(*clean.sizes, *clean.noise)
    if bound <= thresholds.EXACT * evidence.solution_size and audible(clean) < 3:
        return replace(exact(replace(evidence, whole=clean), claim), series=clean)
    return None


def judged_without_the_other(evidence: Evidence, claim: Claim, found: Finding) -> Finding | None:
    """What is left decides, if it is blurred no more than an order allows, or by round-off."""
    if (clean := evidence.other_removed) is None:
        return None
    blur = clean.noise[-1]
    if blur > max(
        thresholds.AUDIBLE * evidence.whole.noise[-1], thresholds.CLOSE * clean.sizes[-1]
    ):
        return None
    parts = tuple(part for part in evidence.parts if not _is_too_polluted(part))
    return _judged_on(clean, parts, evidence, claim)


def share_is_round_off(evidence: Evidence, claim: Claim, found: Finding) -> Finding | None:
    """A last size near round-off that moves with the other grid is round-off itself."""
    whole = evidence.whole
    if whole.sizes[-1] >= thresholds.NEAR_ROUND_OFF * whole.noise[-1]:
        return None
    noise = (*whole.noise[:-1], max(whole.sizes[-1], whole.noise[-1]))
    return _judged_on(replace(whole, noise=noise), (), evidence, claim)


def other_in_the_way(evidence: Evidence, claim: Claim, found: Finding) -> Finding:
    """The other direction's error must go first."""
    other = OTHER[evidence.direction]
    reason = f"{_unsettled(evidence.whole)}; the error in {other} gets in the way"
    reason += or_a_richer_solution(evidence.direction, claim)
    return Finding(Cause.UNSETTLED, reason, "other removed")


EXCUSES: tuple[Excuse, ...] = (
    share_unknown,
    share_too_small,
    exact_without_the_other,
    judged_without_the_other,
    share_is_round_off,
    other_in_the_way,
)


def _judged_on(
    whole: Series, parts: tuple[Series, ...], evidence: Evidence, claim: Claim
) -> Finding:
    found = _by_the_rules(replace(evidence, whole=whole, parts=parts), claim)
    return replace(found, series=found.series or whole)


def _is_too_polluted(series: Series | None) -> bool:
    return series is not None and (series.others_share or 0) > thresholds.TOO_POLLUTED_TO_FAIL


def _is_spent(series: Series) -> bool:
    """Whether its last sizes are lost in noise."""
    return audible(series) < len(series.sizes)


def _stiffness(evidence: Evidence, claim: Claim) -> float:
    """The gap between the two powers of a stiff first step, where one may hold the order back."""
    return evidence.mesh.grading * claim.stiffness if allowance(evidence, claim) else 0.0


def _doubts(evidence: Evidence, claim: Claim) -> list[Series]:
    """The parts that point to an order below the claim."""
    stiffness, last = _stiffness(evidence, claim), evidence.last_level
    doubts = [last] if last and points_lower(last, claim.at_the_end, 0.0) else []
    return doubts + [part for part in evidence.unknowns if points_lower(part, claim, stiffness)]


def _why_open(evidence: Evidence, claim: Claim) -> str:
    reason = _unsettled(evidence.whole)
    if doubts := _doubts(evidence, claim):
        return (
            f"{reason}, and {doubts[0].name} it points to a lower one ({_last_orders(doubts[0])})"
        )
    if evidence.in_first_steps and allowance(evidence, claim):
        return (
            f"{reason}, as it sets in slowly in the first steps unless the solution starts like t^3"
        )
    return reason


def _located(reason: str, evidence: Evidence) -> str:
    return f"{reason}; the error is {evidence.place}" if evidence.place else reason


def _last_orders(series: Series) -> str:
    return ", ".join(f"{order:.2f}" for order, _ in local_orders(series)[-3:])


def _unsettled(series: Series) -> str:
    orders = _last_orders(series)
    return "the order has not settled" + (f" (last orders: {orders})" if orders else "")
