"""Whether a solver reproduces the solution in one direction, so that it shows no order."""

from dataclasses import replace

from mms.solvers.grid import Direction
from mms.verification.causes import Cause
from mms.verification.grids import OTHER
from mms.verification.judging import thresholds
from mms.verification.judging.estimate import audible
from mms.verification.judging.evidence import Claim, Evidence, Finding, Series

_RICHER = {"time": "exp(t) or t^3.5", "space": "sin(x) or exp(x)"}


def judge_exactness(evidence: Evidence, claim: Claim) -> Finding | None:
    """On one change, as the other direction's grid is refined: is any of it left in the limit?

    None if some is. A change that merely shrinks may still hold an error of its own.
    """
    changes, limits = evidence.whole, evidence.other_removed
    assert limits is not None
    # On the fewest steps, the error of a wave has not begun to fall.
    fewest = 3 if evidence.direction == "space" else 2
    if not audible(changes) or (len(limits.sizes) >= fewest and _has_settled(limits)):
        return None
    if len(limits.sizes) > 1:
        left = Series(limits.counts[-1:], limits.sizes[-1:], limits.noise[-1:])
        if not audible(left) or left.sizes[0] <= thresholds.EXACT * evidence.solution_size:
            return exact(replace(evidence, whole=left), claim)
        if claim.may_be_hidden and left.sizes[0] <= thresholds.NEGLIGIBLE * changes.sizes[0]:
            return hidden(evidence, claim)
    return Finding(Cause.UNSETTLED, "", "other removed")


def _has_settled(limits: Series) -> bool:
    before, last = limits.sizes[-2:]
    is_audible = audible(limits) == len(limits.sizes)
    return is_audible and abs(last - before) <= thresholds.STAYS * last


def rises_above_its_first(evidence: Evidence) -> bool:
    """If a later change does, what is known of the first one says nothing of it."""
    sizes = evidence.whole.sizes[: audible(evidence.whole)]
    least = thresholds.EXACT * evidence.solution_size
    return any(size > max(thresholds.GROWN * sizes[0], least) for size in sizes)


def exact(evidence: Evidence, claim: Claim) -> Finding:
    """Of an error that cannot be seen. It is absent only if nothing could hide more than 1e-9."""
    whole, direction = evidence.whole, evidence.direction
    bound = max(*whole.sizes, *whole.noise)
    is_blurred = evidence.is_blurred or whole.is_extrapolated
    is_round_off = not (is_blurred or evidence.is_rounded or audible(whole))
    if is_round_off or bound <= thresholds.EXACT * evidence.solution_size:
        within = "round-off" if is_round_off else f"{bound:.0e}"
        if evidence.other_removed:
            within += f", but for its error in {OTHER[direction]}"
        return Finding(
            Cause.EXACT,
            f"in {direction} the solver reproduces this solution to {within}, so no order was "
            f"tested; {_use_a_richer_solution(direction)}",
        )
    return hidden(replace(evidence, is_blurred=is_blurred or not evidence.is_rounded), claim)


def hidden(evidence: Evidence, claim: Claim) -> Finding:
    """Of an error that printed digits hide, or else the other direction's error."""
    direction, other = evidence.direction, OTHER[evidence.direction]
    is_below_the_digits = evidence.is_rounded and not evidence.is_blurred
    if claim.may_be_hidden:
        cover = "in the digits given" if is_below_the_digits else f"beside that in {other}"
        return Finding(None, f"no error in {direction} shows {cover}, so no order was tested")
    if is_below_the_digits:
        reason = "the error is below the digits that the solver gives; write more digits"
        return Finding(Cause.ROUND_OFF, reason + or_a_richer_solution(direction, claim))
    reason = f"the error in {other} hides that in {direction}"
    return Finding(
        Cause.UNSETTLED, reason + or_a_richer_solution(direction, claim), "other removed"
    )


def or_a_richer_solution(direction: Direction, claim: Claim) -> str:
    """The end of a reason, where the solver may have no error in this direction to measure."""
    if not claim.may_be_exact:
        return ""
    return f"; if the solver is exact on this solution, {_use_a_richer_solution(direction)}"


def _use_a_richer_solution(direction: Direction) -> str:
    return f"use a richer solution, with a factor such as {_RICHER[direction]}"
