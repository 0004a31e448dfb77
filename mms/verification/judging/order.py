"""Whether the runs in one direction have the order that is claimed.

The whole error, that at the final time and that of each unknown each get an interval for their
order. `compare` holds each against the claim, and the worst of those verdicts is the study's.
"""

from dataclasses import replace
from math import inf

from mms.verification.causes import Cause, rank
from mms.verification.grids import ERROR_IN, OTHER
from mms.verification.judging import thresholds
from mms.verification.judging.estimators import order_interval
from mms.verification.judging.evidence import Claim, Evidence, Finding, Series, Wanted
from mms.verification.judging.exactness import (
    hidden_by_the_other,
    no_error_shows,
    or_a_richer_solution,
)
from mms.verification.judging.extrapolation import forecast
from mms.verification.judging.interval import OrderInterval, compare, least_order
from mms.verification.judging.observed import above_noise, ends_in_noise
from mms.verification.judging.other_error import wanted_of_the_other, without_the_other
from mms.verification.judging.spectral import spectral_interval, with_spectral_round_off

_GROWS = "the error grows as the grid is refined"
_A_LOGARITHM = (
    "a factor log(steps) would explain that, as in a right solver that takes long steps where its "
    "error estimate crosses zero; verify it on fixed steps too"
)


def judge_order(evidence: Evidence, claim: Claim) -> Finding:
    """The verdict on these runs, and the runs that the judge would like next."""
    if claim.of_each_unknown and evidence.unknowns:
        return _of_each_unknown(evidence, claim)
    if claim.is_spectral or _has_spectral_decay(evidence, claim):
        spectral = replace(claim, is_spectral=True)
        return _worst_of_the_series(with_spectral_round_off(evidence), spectral)
    finding = _worst_of_the_series(evidence, claim)
    if finding.wants is Wanted.OTHER_REMOVED and (cleaner := without_the_other(evidence)):
        return _worst_of_the_series(cleaner, claim)
    return finding


def _worst_of_the_series(evidence: Evidence, claim: Claim) -> Finding:
    if finding := _if_there_is_no_order_to_see(evidence, claim):
        return replace(finding, series=evidence.whole)
    judged = [evidence.whole, *filter(above_noise, evidence.parts)]
    findings = [replace(_judged(series, evidence, claim), series=series) for series in judged]
    worst = min(findings, key=lambda finding: rank(finding.cause))
    return _with_the_failing_unknowns(worst, findings, evidence)


def _has_spectral_decay(evidence: Evidence, claim: Claim) -> bool:
    """On a solver's own points, that meets any usual order that is claimed."""
    if not evidence.whole.has_unrelated_meshes or least_order(claim) >= thresholds.SPECTRAL_ORDER:
        return False
    evidence = with_spectral_round_off(evidence)
    judged = list(filter(above_noise, (evidence.whole, *evidence.parts)))
    return bool(judged) and all(spectral_interval(k, evidence).low == inf for k in judged)


def _if_there_is_no_order_to_see(evidence: Evidence, claim: Claim) -> Finding | None:
    """The finding, if every size is lost in noise or in the other direction's error."""
    whole = evidence.whole
    if len(whole.sizes) < 2:
        return None
    if not above_noise(whole):
        return no_error_shows(evidence, claim)
    is_all_other = (whole.other_share or 0) * thresholds.EXPLAINED_RATIO >= 1
    if claim.may_be_hidden and evidence.holds_other_error and is_all_other:
        return hidden_by_the_other(evidence.direction, claim)
    return None


def _judged(series: Series, evidence: Evidence, claim: Claim) -> Finding:
    interval, own_claim = order_interval(series, evidence, claim), claim.of(series)
    least = least_order(own_claim, interval if evidence.is_whole(series) else None)
    match compare(interval, least):
        case "pass":
            finding = _passed(interval, least, evidence, own_claim)
        case "fail":
            finding = _failed(interval, evidence, own_claim, is_located=not series.name)
            if _wants_confirming(interval, series, evidence, claim, least):
                finding = replace(finding, wants=Wanted.CONFIRMATION)
        case "inconclusive":
            if own_claim.order and _points_lower(series, evidence, least):
                doubt = f"{interval.doubt}, and points to a lower one than {own_claim.order:.4g}"
                interval = replace(interval, doubt=doubt)
            finding = _undecided(interval, least, series, evidence, own_claim)
    return replace(finding, reason=series.about(finding.reason))


def _points_lower(series: Series, evidence: Evidence, least: float) -> bool:
    """A part is in doubt for no other reason. The whole is, if it is high but rises ever faster."""
    ahead = forecast(series)
    is_too_high = ahead is not None and ahead.rises_ever_faster and ahead.last >= least > ahead.low
    return is_too_high or not evidence.is_whole(series)


def _passed(interval: OrderInterval, least: float, evidence: Evidence, claim: Claim) -> Finding:
    order = interval.observed
    expected = claim.order or order
    if claim.is_spectral:
        return Finding(None, interval.summary, is_final=True)
    is_close = max(abs(interval.low - expected), abs(order - expected)) <= thresholds.SAME_ORDER
    if claim.order is None and claim.is_singular and not is_close:
        return Finding(None, f"the error falls, so far at order {order:.2f}")
    reason = _how_it_passes(interval, least, expected)
    is_clear = is_close or _reaches_the_claim(interval, expected) or _is_near_the_noise(evidence)
    return Finding(None, reason, None if is_clear else Wanted.CONFIRMATION)


def _how_it_passes(interval: OrderInterval, least: float, expected: float) -> str:
    if interval.observed < least:
        return f"the order is {interval.observed:.2f} and rising to {interval.low:.2f} or more"
    is_above = interval.observed > expected + thresholds.ORDER_TOLERANCE
    return interval.summary + (", above the expected one" if is_above else "")


def _reaches_the_claim(interval: OrderInterval, expected: float) -> bool:
    """Whether the order passes as it is, is not falling, and ends at the claim or above."""
    is_enough = interval.observed >= expected - thresholds.ORDER_TOLERANCE
    ends_there = interval.is_trend or interval.low >= expected - thresholds.SAME_ORDER
    return is_enough and ends_there and not interval.is_falling


def _is_near_the_noise(evidence: Evidence) -> bool:
    """Whether a finer grid would show only round-off, in the whole or in a part."""
    every = (evidence.whole, *evidence.parts)
    return any(k.sizes[-1] < thresholds.WORTH_REFINING * k.noise[-1] for k in every)


def _failed(interval: OrderInterval, evidence: Evidence, claim: Claim, is_located: bool) -> Finding:
    """The cause follows from the order: the error grows, stalls, or falls too slowly."""
    place = f"; the error is {evidence.place}" if is_located and evidence.place else ""
    if interval.high < -thresholds.STALLED_ORDER:
        if claim.if_it_grows:
            return Finding(Cause.UNSETTLED, claim.if_it_grows, is_final=interval.is_final)
        return Finding(Cause.DIVERGES, _GROWS + place, is_final=interval.is_final)
    if interval.observed < thresholds.SETTLED_CHANGE:
        return Finding(Cause.WRONG_LIMIT, f"the error stalls{place}", is_final=interval.is_final)
    if claim.is_spectral:
        reason = f"{interval.summary}, so the decay is a power and not spectral"
        if not claim.can_fail:
            return Finding(
                Cause.UNSETTLED, f"{reason}, which this solution's roughness may explain"
            )
        return Finding(Cause.ORDER_SHORT, reason)
    seen = interval.summary
    if evidence.error_has_grown:
        seen = f"the error grows, and the runs approach each other at order {interval.observed:.2f}"
    is_explained = interval.high >= claim.left_by_roughness - thresholds.ORDER_TOLERANCE
    cause = Cause.CLAIM_TOO_HIGH if is_explained else Cause.ORDER_SHORT
    advice = f"; {claim.if_short}" if claim.if_short else ""
    if claim.left_by_roughness < inf and not is_explained:
        advice = f"; the solution is rough, but that leaves order {claim.left_by_roughness:.4g}"
    return Finding(cause, f"{seen}, below the expected {claim.order:.4g}{place}{advice}")


def _wants_confirming(
    interval: OrderInterval, series: Series, evidence: Evidence, claim: Claim, least: float
) -> bool:
    """Whether a failure rests on the finest grid. A trend or a spectral one rests on four alike."""
    if interval.is_final or interval.is_trend or claim.is_spectral:
        return False
    return compare(order_interval(series.without_the_finest(), evidence, claim), least) != "fail"


def _undecided(
    interval: OrderInterval, least: float, series: Series, evidence: Evidence, claim: Claim
) -> Finding:
    """What stands in the way: the other direction's error, round-off, or too coarse grids."""
    reason, other = interval.doubt, ERROR_IN[OTHER[evidence.direction]]
    wants = None if claim.is_spectral else wanted_of_the_other(series, evidence)
    is_in_noise = len(series.sizes) > 1 and ends_in_noise(evidence.whole)
    if wants is Wanted.OTHER_SHARE:
        return Finding(Cause.UNSETTLED, reason, wants)
    if wants or (is_in_noise and evidence.noise_is_other_error):
        reason += f"; {other} is too large" + or_a_richer_solution(evidence.direction, claim)
        return Finding(Cause.UNSETTLED, reason, Wanted.OTHER_REMOVED)
    if is_in_noise:
        more = "write more digits" if evidence.is_rounded else "use a solution that varies more"
        reason += f"; round-off was reached first, so {more}"
        return Finding(Cause.ROUND_OFF, reason, is_final=claim.is_spectral)
    return _preasymptotic(interval, least, claim)


def _preasymptotic(interval: OrderInterval, least: float, claim: Claim) -> Finding:
    """Finer grids may decide, unless all that is left open is a factor log(steps)."""
    if claim.order and interval.high - interval.log_allowance < least:
        reason = f"{interval.summary}, below the expected {claim.order:.4g}; {_A_LOGARITHM}"
        return Finding(Cause.UNSETTLED, reason)
    return Finding(Cause.UNSETTLED, interval.doubt, Wanted.FINER)


def _with_the_failing_unknowns(
    worst: Finding, findings: list[Finding], evidence: Evidence
) -> Finding:
    """A failure of the whole, or at the final time, names the unknowns that fail too."""
    failing = [k.series for k in findings if k.verdict == "fail"]
    names = [series.name for series in evidence.unknowns if series in failing]
    if not names or worst.series in evidence.unknowns:
        return worst
    return replace(worst, reason=f"{worst.reason}; it falls short {' and '.join(names)}")


def _of_each_unknown(evidence: Evidence, claim: Claim) -> Finding:
    """The worst of the unknowns' findings, where each has its own claim. A pass names them all."""
    pairs = zip(evidence.unknowns, claim.of_each_unknown, strict=False)
    findings = [_of_one_unknown(series, order, evidence, claim) for series, order in pairs]
    worst = min(findings, key=lambda found: (rank(found.cause), not found.wants))
    passed = [found for found in findings if found.verdict == "pass"]
    if worst.verdict in ("fail", "inconclusive") or not passed:
        return worst
    wants = next((found.wants for found in passed if found.wants), None)
    return Finding(None, "; ".join(found.reason for found in findings), wants)


def _of_one_unknown(series: Series, order: float, evidence: Evidence, claim: Claim) -> Finding:
    alone = replace(evidence, whole=series, parts=(), other_removed=None, at_worst_point=None)
    found = judge_order(alone, replace(claim, order=order, of_each_unknown=()))
    if found.cause is Cause.EXACT:
        return replace(found, reason=series.about("there is no error, so no order was tested"))
    is_named = found.reason.startswith(series.name)
    return found if is_named else replace(found, reason=series.about(found.reason))
