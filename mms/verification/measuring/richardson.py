"""Richardson's extrapolation in the direction that a study holds fixed, to remove its error."""

from collections.abc import Sequence

import numpy as np

from mms.solvers.record import Field
from mms.verification.grids import HALVINGS_TO_EXTRAPOLATE, GridSequence
from mms.verification.judging.evidence import Series
from mms.verification.measuring.errors import Errors
from mms.verification.measuring.fields import difference, extrapolated, largest, restricted
from mms.verification.measuring.norms import norm_of, of_each
from schemes.problem import Array


def at_the_other_limit(
    errors: Errors, sequence: GridSequence, groups: Sequence[tuple[int, ...]]
) -> list[Series]:
    """The norms in the limit of the other grid: of the whole, then of each unknown of a system.

    A group of one count gives that run's error, and a group of two the change between theirs.
    """
    sizes, noise = np.stack([_size_and_noise(errors, sequence, group) for group in groups], axis=1)

    def series(name: str, unknowns: slice) -> Series:
        own_sizes, own_noise = (tuple(k[:, unknowns].max(axis=1).tolist()) for k in (sizes, noise))
        return Series(sequence.counts, own_sizes, own_noise, name, is_extrapolated=True)

    return [series("", slice(None)), *(series(name, slice(k, k + 1)) for k, name in errors.parts)]


def _size_and_noise(
    errors: Errors, sequence: GridSequence, group: tuple[int, ...]
) -> tuple[Array, Array]:
    """For each unknown. The noise is how far a coarser extrapolation differs."""
    halvings = range(HALVINGS_TO_EXTRAPOLATE, -1, -1)
    others = [sequence.other >> k for k in halvings]
    fields = [errors.field(*(sequence.grid(n, k) for n in group)) for k in halvings]
    if sequence.direction == "space":
        fields = list(map(errors.late, fields))
    round_off = errors.noise(sequence.grid(group[-1]))
    coarse, fine = (extrapolated(others[k : k + 3], fields[k : k + 3], round_off) for k in (0, 1))

    def norms(field: Field) -> Array:
        return of_each(errors.problem, field, errors.norm)

    if len(group) > 1:  # a max over the few nodes of a coarse grid would differ for that alone
        apart = abs(norms(coarse) - norms(coarse.with_values(restricted(fine, coarse))))
    else:
        apart = norms(difference(coarse, fine))
    # What extrapolation leaves has an order of 2 or more in time, and of over 3 in space.
    return norms(fine), round_off + apart / (3 if sequence.direction == "space" else 10)


def first_changes(
    errors: Errors, sequences: Sequence[GridSequence]
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The first change's norm in each sequence, and the least that extrapolation leaves of it.

    Each round of extrapolation removes one more power of the other grid's step.
    """
    changes = [errors.field(*sequence.grids[:2]) for sequence in sequences]
    if sequences[0].direction == "space":
        changes = list(map(errors.late, changes))
    sizes = tuple(norm_of(errors.problem, change, errors.norm) for change in changes)
    by_norms = sequences[0].direction == "time" and errors.has_own_points
    if by_norms:  # meshes that share no points have only these in common
        changes = [Field((), np.zeros(1), np.full((1, 1), size)) for size in sizes]

    def norm(change: Field) -> float:
        return largest(change.u) if by_norms else norm_of(errors.problem, change, errors.norm)

    others, limits = [sequence.other for sequence in sequences[:3]], np.array(sizes)
    noise = errors.noise(sequences[-1].grids[1])
    while len(changes) > 2:
        changes = [extrapolated(others, changes[k : k + 3], noise) for k in range(len(changes) - 2)]
        limits[-len(changes) :] = np.minimum(limits[-len(changes) :], list(map(norm, changes)))
    return sizes, tuple(limits.tolist())
