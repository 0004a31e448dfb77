"""Whether a solver reproduces the solution in one direction, so that it shows no order."""

from itertools import pairwise

from mms.verification.causes import Cause
from mms.verification.grids import OTHER
from mms.verification.judging import thresholds
from mms.verification.judging.estimate import audible
from mms.verification.judging.evidence import Claim, Evidence, Finding

_RICHER = {"time": "exp(t) or t^3.5", "space": "sin(x) or exp(x)"}


def judge_exactness(evidence: Evidence, claim: Claim) -> Finding | None:
    """On one change, as the other direction's grid is refined: is it all that grid's error?"""
    sizes, count = evidence.whole.sizes, audible(evidence.whole)
    shrinks = [fine <= coarse / thresholds.SHRINKS for coarse, fine in pairwise(sizes[:count])]
    # On the fewest steps, the error of a wave has not begun to fall.
    if not all(shrinks[1:] if evidence.direction == "space" else shrinks):
        return None
    if sum(shrinks) >= 3 or (0 < count < len(sizes) and all(shrinks)):
        return exact(evidence, claim)
    return Finding(Cause.UNSETTLED, "", "other removed") if count else None


def exact(evidence: Evidence, claim: Claim, within: str = "round-off") -> Finding:
    """Of an error that cannot be seen: it is absent, unless something hides it."""
    is_resolved = evidence.whole.noise[0] <= thresholds.RESOLVED * evidence.solution_size
    if evidence.is_blurred and not (claim.may_be_exact and is_resolved):
        reason = f"the error in {OTHER[evidence.direction]} hides that in {evidence.direction}"
        return Finding(Cause.UNSETTLED, reason, "other removed")
    if evidence.is_rounded and not claim.may_be_exact:
        reason = "the error is below the digits that the solver gives; write more digits"
        return Finding(Cause.ROUND_OFF, reason)
    return Finding(
        Cause.EXACT,
        f"in {evidence.direction} the solver reproduces this solution to {within}, so no order "
        f"was tested; use a richer solution, with a factor such as {_RICHER[evidence.direction]}",
    )
