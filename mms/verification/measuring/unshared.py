"""The evidence of runs that share no times, no points, or no grid in the other direction."""

from dataclasses import replace
from itertools import pairwise

from mms.verification.grids import GridSequence
from mms.verification.judging import thresholds
from mms.verification.judging.evidence import Evidence, Mesh, Series
from mms.verification.judging.observed import ErrorLaw
from mms.verification.measuring.changes import measure
from mms.verification.measuring.errors import Errors
from mms.verification.measuring.richardson import at_the_other_limit


def _has_no_other_error(errors: Errors, sequence: GridSequence) -> bool:
    return errors.case.exact is not None and not sequence.other


def measure_adaptive(errors: Errors, sequence: GridSequence) -> Evidence:
    """In time, against the steps that the solver took. Its final time is too erratic to judge."""
    evidence = measure(errors, sequence, 1.0, _has_no_other_error(errors, sequence))
    taken = tuple(errors.taken[sequence.grid(count)] for count in sequence.counts)
    # A solver that ignores its tolerance keeps the counts that were asked for, and stalls on them.
    counts = taken if all(a < b for a, b in pairwise(taken)) else sequence.counts
    whole, *parts = (
        replace(series, counts=counts, is_erratic=True)
        for series in (evidence.whole, *evidence.unknowns)
    )
    return replace(evidence, whole=whole, parts=tuple(parts), mesh=Mesh(), at_worst_point=None)


def measure_degrees(errors: Errors, sequence: GridSequence) -> Evidence:
    """In time, for a spectral method. In a PDE, the changes at the final time, which runs share.

    The spatial error cancels in those, all but a little, since it is not as smooth in time as u.
    """
    evidence = measure(errors, sequence, 1.0, _has_no_other_error(errors, sequence))
    if _has_no_other_error(errors, sequence) or not evidence.whole.sizes:
        return replace(evidence, parts=tuple(evidence.unknowns))
    last, floor = evidence.final_time or evidence.whole, 0.0
    if errors.case.exact is not None:
        spatial_error = errors.sizes(sequence.grid(sequence.finest)).max()
        floor = thresholds.UNCANCELLED_SPATIAL_SHARE * spatial_error
    noise = tuple(max(own, floor) for own in last.noise)
    whole = replace(last, name="", noise=noise, other_share=0.0)
    return replace(evidence, whole=whole, parts=(), noise_is_other_error=noise != last.noise)


def measure_on_own_points(
    errors: Errors, sequence: GridSequence, temporal_error: ErrorLaw
) -> Evidence:
    """In space, where runs share no points: each run's error, less its temporal part.

    Where that part cannot be extrapolated away, it counts as noise.
    """
    evidence = measure(errors, replace(sequence, halvings=0), 1.0, by_errors=True)
    if not sequence.counts:
        return evidence
    every = [evidence.whole, *evidence.parts]
    if sequence.is_extrapolated:
        every = at_the_other_limit(errors, sequence, [(n,) for n in sequence.counts])
    elif sequence.other:
        every = [_with_noise(series, temporal_error(sequence.other)) for series in every]
    whole, *parts = (replace(series, has_unrelated_meshes=True) for series in every)
    is_other_error = whole.noise[-1] > 2 * evidence.whole.noise[-1]
    return replace(evidence, whole=whole, parts=tuple(parts), noise_is_other_error=is_other_error)


def _with_noise(series: Series, more: float) -> Series:
    return replace(series, noise=tuple(noise + more for noise in series.noise), other_share=0.0)


def measure_with_own_steps(
    errors: Errors, sequence: GridSequence, temporal_error: ErrorLaw
) -> Evidence:
    """In space, where each run has steps of its own: the errors, with their temporal share."""
    evidence = measure(errors, replace(sequence, halvings=0), 1.0, by_errors=True)
    if not sequence.counts:
        return evidence
    steps = sequence.grid(sequence.finest).steps
    share = temporal_error(steps) / max(evidence.whole.sizes[-1], 1e-300)
    whole, *parts = (
        replace(series, other_share=share, is_erratic=True, has_unrelated_meshes=True)
        for series in (evidence.whole, *evidence.parts)
    )
    return replace(evidence, whole=whole, parts=tuple(parts), holds_other_error=True)
