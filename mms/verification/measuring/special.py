"""The evidence of ladders whose runs share no times, or no grid in the other direction."""

from dataclasses import replace
from itertools import pairwise

from mms.verification.grids import Ladder
from mms.verification.judging import thresholds
from mms.verification.judging.estimate import ErrorLaw
from mms.verification.judging.evidence import Evidence, Mesh, Series
from mms.verification.measuring.errors import Errors
from mms.verification.measuring.ladder import measure


def _has_no_other_error(errors: Errors, ladder: Ladder) -> bool:
    return errors.case.exact is not None and not ladder.other


def measure_adaptive(errors: Errors, ladder: Ladder) -> Evidence:
    """Against the steps that the solver took. Its last level is too erratic to be a part."""
    evidence = measure(errors, ladder, 1.0, _has_no_other_error(errors, ladder))
    taken = tuple(errors.taken[ladder.grid(count)] for count in ladder.counts)
    # A solver that ignores its tolerance keeps the counts that were asked for, and stalls on them.
    counts = taken if all(a < b for a, b in pairwise(taken)) else ladder.counts
    whole, *parts = (
        replace(series, counts=counts, is_erratic=True)
        for series in (evidence.whole, *evidence.unknowns)
    )
    return replace(evidence, whole=whole, parts=tuple(parts), mesh=Mesh(), witness=None)


def measure_degrees(errors: Errors, ladder: Ladder) -> Evidence:
    """Of a method that is spectral in time. In a PDE, the changes at the end, which runs share.

    The error in space cancels in those, all but a little, since it is not as smooth in time as u.
    """
    evidence = measure(errors, ladder, 1.0, _has_no_other_error(errors, ladder))
    if _has_no_other_error(errors, ladder) or not evidence.whole.sizes:
        return replace(evidence, parts=tuple(evidence.unknowns))
    last, floor = evidence.last_level or evidence.whole, 0.0
    if errors.case.exact is not None:
        floor = thresholds.LEFT_OF_SPACE * errors.sizes(ladder.grid(ladder.finest)).max()
    noise = tuple(max(own, floor) for own in last.noise)
    whole = replace(last, name="", noise=noise, others_share=0.0)
    return replace(evidence, whole=whole, parts=(), is_blurred=noise != last.noise)


def measure_alone(errors: Errors, ladder: Ladder, error_in_time: ErrorLaw) -> Evidence:
    """In space, where each run has steps of its own: the errors, with the share of that in time."""
    evidence = measure(errors, replace(ladder, halvings=0), 1.0, by_errors=True)
    if not ladder.counts:
        return evidence
    in_time = error_in_time(ladder.grid(ladder.finest).steps)

    def alone(series: Series) -> Series:
        share = in_time / max(evidence.whole.sizes[-1], 1e-300)
        return replace(series, others_share=share, is_erratic=True, is_jittery=True)

    parts = tuple(map(alone, evidence.parts))
    return replace(evidence, whole=alone(evidence.whole), parts=parts, holds_other_error=True)
