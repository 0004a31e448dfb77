"""Which comparison of a study's runs makes its evidence. That depends on what the runs share."""

from dataclasses import replace

from mms.solvers.troubles import NoReference
from mms.verification.grids import GridSequence
from mms.verification.judging.evidence import Claim, Evidence
from mms.verification.judging.observed import ErrorLaw
from mms.verification.judging.thresholds import RESOLVED_ERROR
from mms.verification.measuring.changes import measure
from mms.verification.measuring.errors import Errors
from mms.verification.measuring.unshared import (
    measure_adaptive,
    measure_degrees,
    measure_on_own_points,
    measure_with_own_steps,
)
from mms.verification.studies.runs import Runs

NEEDS_A_SOLUTION = "runs on scattered points can be compared only through an exact solution"


def measured(
    runs: Runs, sequence: GridSequence, claim: Claim, other_order: float, temporal_error: ErrorLaw
) -> Evidence:
    """The changes from run to run where the other direction's error cancels in them, or errors."""
    errors = runs.errors
    if sequence.has_own_steps:
        return measure_with_own_steps(errors, sequence, temporal_error)
    if shares_no_points(errors, sequence, claim):
        return measure_on_own_points(errors, sequence, temporal_error)
    if is_incomparable(errors, sequence) and len(sequence.counts) > 1:
        raise NoReference(NEEDS_A_SOLUTION)
    if sequence.direction == "time" and errors.taken:
        return measure_adaptive(errors, sequence)
    if sequence.direction == "time" and claim.is_spectral:
        return measure_degrees(errors, sequence)
    by_errors = _has_too_few_changes(runs, sequence)
    evidence = measure(errors, sequence, other_order, by_errors, runs.limits.has_a_condition)
    if evidence.whole.other_share is None and _other_grid_has_no_say(runs, sequence):
        return replace(evidence, whole=replace(evidence.whole, other_share=0.0))
    return evidence


def shares_no_points(errors: Errors, sequence: GridSequence, claim: Claim) -> bool:
    """Whether each run in space is measured alone, less its extrapolated temporal error.

    Interpolation between grids that do not nest has an order, which would hide a spectral decay.
    """
    if sequence.direction == "time" or errors.case.exact is None or sequence.has_own_steps:
        return False
    return errors.has_own_points or (claim.is_spectral and not sequence.is_nested)


def is_incomparable(errors: Errors, sequence: GridSequence) -> bool:
    is_scattered = any(field.is_scattered for field in errors.fields.values())
    return is_scattered and sequence.direction == "space" and errors.case.exact is None


def _has_too_few_changes(runs: Runs, sequence: GridSequence) -> bool:
    """Three grids that are all there is give two orders of their errors, and one of changes."""
    is_all_there_is = runs.extent.is_fixed(sequence.direction)
    is_all_there_is |= bool(runs.extent.saved) and not sequence.other
    return is_all_there_is and len(sequence.counts) == 3 and runs.case.exact is not None


def _other_grid_has_no_say(runs: Runs, sequence: GridSequence) -> bool:
    """Where no run can measure its share: whether it resolves the solution.

    No mesh in time resolves a rough start.
    """
    errors = runs.errors
    if not (runs.extent.saved and sequence.counts) or errors.case.exact is None:
        return False
    if sequence.direction == "space" and errors.case.regularity.singular:
        return False
    return errors.sizes(sequence.grid(sequence.finest)).max() < RESOLVED_ERROR * errors.size
