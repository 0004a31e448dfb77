"""How far below its order a right scheme may stay for long, while its first step is stiff.

Such a step divides the error by 1 + lambda tau^alpha, which takes up to alpha from the order.
"""

from math import inf

from mms.verification.judging.evidence import Claim, Evidence
from mms.verification.judging.faults import fault
from mms.verification.judging.thresholds import CLOSE, WAKE


def allowance(evidence: Evidence, claim: Claim) -> float:
    """Over all levels. It is full only if the trouble lies in the first steps alone."""
    later, last = allowance_at_the_end(evidence, claim), evidence.last_level
    if not evidence.in_first_steps or (last and fault(last, claim, later)):
        return later
    return _in_the_first_steps(evidence, claim)


def allowance_at_the_end(evidence: Evidence, claim: Claim) -> float:
    return min(_in_the_first_steps(evidence, claim), WAKE) if claim.is_singular else 0.0


def _in_the_first_steps(evidence: Evidence, claim: Claim) -> float:
    """On the powers that would cost it the claimed order, a right scheme must be exact."""
    if claim.order is None:
        return 0.0
    limits = (evidence.mesh.grading * power for power in claim.powers)
    limit = min((order for order in limits if order >= claim.order - CLOSE), default=inf)
    return max(claim.order - (limit - evidence.mesh.grading * claim.stiffness), 0.0)
