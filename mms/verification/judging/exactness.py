"""Whether a solver reproduces the solution in one direction, so that it shows no order."""

from dataclasses import replace

from mms.solvers.grid import Direction
from mms.verification.causes import Cause
from mms.verification.grids import ERROR_IN, OTHER
from mms.verification.judging import thresholds
from mms.verification.judging.evidence import Claim, Evidence, Finding, Series, Wanted
from mms.verification.judging.observed import above_noise, ends_in_noise

_RICHER = {"time": "exp(t) or t^3.5", "space": "sin(x) or exp(x)"}


def judge_exactness(evidence: Evidence, claim: Claim) -> Finding | None:
    """Whether one change vanishes as the other direction's grid is refined; None if it does not.

    A change that merely shrinks may still hold an error of this direction.
    """
    changes, limits = evidence.whole, evidence.other_removed
    assert limits is not None
    # On the fewest steps, the error of a wave has not begun to fall.
    fewest = 3 if evidence.direction == "space" else 2
    if not above_noise(changes) or (len(limits.sizes) >= fewest and _has_settled(limits)):
        return None
    if len(limits.sizes) > 1:
        left = Series(limits.counts[-1:], limits.sizes[-1:], limits.noise[-1:])
        if (
            not above_noise(left)
            or left.sizes[0] <= thresholds.EXACT_ERROR * evidence.solution_size
        ):
            return no_error_shows(replace(evidence, whole=left), claim)
        is_negligible = left.sizes[0] <= thresholds.NEGLIGIBLE_REMAINDER * changes.sizes[0]
        if claim.may_be_hidden and is_negligible:
            return hidden_by_the_other(evidence.direction, claim)
    return Finding(Cause.UNSETTLED, "", Wanted.OTHER_REMOVED)


def _has_settled(limits: Series) -> bool:
    before, last = limits.sizes[-2:]
    return not ends_in_noise(limits) and abs(last - before) <= thresholds.STEADY_REMAINDER * last


def rises_above_its_first(evidence: Evidence) -> bool:
    """Whether a later change does. What is known of the first then says nothing of it."""
    sizes = evidence.whole.sizes[: above_noise(evidence.whole)]
    least = thresholds.EXACT_ERROR * evidence.solution_size
    return any(size > max(thresholds.MIN_GROWTH * sizes[0], least) for size in sizes)


def no_error_shows(evidence: Evidence, claim: Claim) -> Finding:
    """`exact` if the noise is round-off or could hide no more than 1e-9; else what hides it."""
    whole, direction = evidence.whole, evidence.direction
    bound = max(*whole.sizes, *whole.noise)
    is_other_error = evidence.noise_is_other_error or whole.is_extrapolated
    is_round_off = not (is_other_error or evidence.is_rounded or above_noise(whole))
    if is_round_off or bound <= thresholds.EXACT_ERROR * evidence.solution_size:
        return _exact(evidence, "round-off" if is_round_off else f"{bound:.0e}")
    if evidence.is_rounded and not is_other_error:
        return _hidden_by_the_digits(direction, claim)
    return hidden_by_the_other(direction, claim)


def _exact(evidence: Evidence, within: str) -> Finding:
    direction = evidence.direction
    if evidence.other_removed:
        within += f", but for {ERROR_IN[OTHER[direction]]}"
    return Finding(
        Cause.EXACT,
        f"in {direction} the solver reproduces this solution to {within}, so no order was "
        f"tested; {_use_a_richer_solution(direction)}",
    )


def _hidden_by_the_digits(direction: Direction, claim: Claim) -> Finding:
    if claim.may_be_hidden:
        reason = f"no error in {direction} shows in the digits given, so no order was tested"
        return Finding(None, reason)
    reason = "the error is below the digits that the solver gives; write more digits"
    return Finding(Cause.ROUND_OFF, reason + or_a_richer_solution(direction, claim))


def hidden_by_the_other(direction: Direction, claim: Claim) -> Finding:
    """No verdict; or a pass, if the solution was made so as to test the other direction alone."""
    reason = f"{ERROR_IN[OTHER[direction]]} hides {ERROR_IN[direction]}"
    if claim.may_be_hidden:
        return Finding(None, f"{reason}, so no order was tested")
    reason += or_a_richer_solution(direction, claim)
    return Finding(Cause.UNSETTLED, reason, Wanted.OTHER_REMOVED)


def or_a_richer_solution(direction: Direction, claim: Claim) -> str:
    """The end of a reason, where the solver may have no error in this direction to measure."""
    if not claim.may_be_exact:
        return ""
    return f"; if the solver is exact on this solution, {_use_a_richer_solution(direction)}"


def _use_a_richer_solution(direction: Direction) -> str:
    return f"use a richer solution, with a factor such as {_RICHER[direction]}"
