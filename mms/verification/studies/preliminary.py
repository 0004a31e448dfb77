"""Small experiments that show how a study's changes are to be read."""

from dataclasses import replace

from mms.solvers.grid import Direction
from mms.solvers.troubles import Breakdown
from mms.verification.grids import GridSequence
from mms.verification.judging.evidence import Claim, Finding
from mms.verification.judging.exactness import judge_exactness
from mms.verification.judging.thresholds import MAX_OTHER_SHARE_TO_FAIL
from mms.verification.measuring.changes import measure_first_change, other_share
from mms.verification.planning.work import LARGE_WORK
from mms.verification.studies.runs import Runs


def exactness(runs: Runs, direction: Direction, claim: Claim) -> Finding | None:
    """The finding, if the first change vanishes as the other direction's grid is refined."""
    if not claim.may_be_exact or runs.errors.taken or runs.extent.has_degrees:
        return None
    choice = runs.planner.choice.up_to(min(LARGE_WORK, runs.extent.most_work))
    sequences = [k for k in runs.planner.for_exactness(direction) if choice.allows(k.grids)]
    for count, sequence in enumerate(sequences, 1):
        try:
            runs.make(sequence.grids)
        except Breakdown:
            return None
        finding = judge_exactness(measure_first_change(runs.errors, sequences[:count]), claim)
        if finding is None or not finding.wants:
            return finding
    return None


def has_mixed_term(runs: Runs, sequence: GridSequence, other_order: float) -> bool:
    """Whether the first change moves when the other count is halved.

    A term tau^r h^s of a higher order, which could pass for the error, is largest there.
    """
    first = replace(sequence.only([0, 1]), halvings=1)
    if runs.planner.choice.obstacle(first.grids):
        return False
    try:
        runs.make(first.grids)
    except Breakdown:
        return False  # the solver takes no coarser grid, so nothing more can be learnt
    return other_share(runs.errors, first, min(other_order, 1.0)) > MAX_OTHER_SHARE_TO_FAIL
