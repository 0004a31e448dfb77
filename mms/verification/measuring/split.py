"""How much of the finest run's error the orders explain."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mms.solvers.record import Field
from mms.verification.grids import GridSequence, LimitGrids
from mms.verification.judging.evidence import ErrorSplit
from mms.verification.judging.observed import order_from
from mms.verification.judging.thresholds import MIN_SIGNAL_TO_NOISE
from mms.verification.measuring.errors import Errors
from mms.verification.measuring.fields import difference, largest, restricted, still_to_come
from mms.verification.measuring.places import whereabouts
from schemes.problem import Array


@dataclass(frozen=True)
class Reference:
    """A fine run that stands in for the exact solution, and a bound on its error."""

    solution: Field
    accuracy: float


def error_splits(
    errors: Errors, grids: LimitGrids, reference: Reference | None
) -> list[ErrorSplit]:
    """One for each unknown, so that a small one cannot hide behind a large one."""
    splits = [_split(errors, grids, reference, k) for k in range(len(errors.problem.unknowns))]
    for k, name in errors.parts:
        splits[k] = replace(splits[k], place=f"{name}, {splits[k].place}")
    return splits


class _Part(NamedTuple):
    """The error that is due to one direction's grid."""

    last_change: float
    order: float
    bound: float
    """On its size, over all times."""
    values: Array | None
    """By Richardson's extrapolation, past the initial layer. None if the runs share no points."""


def _split(
    errors: Errors, grids: LimitGrids, reference: Reference | None, unknown: int
) -> ErrorSplit:
    finest = grids.finest
    error, floor = _only(errors.fields[finest], unknown), errors.floor(finest)
    if reference:
        error = difference(error, _only(reference.solution, unknown))
        floor = max(floor, reference.accuracy)
    error = errors.judged(error)
    middles = {k.direction: errors.fields[k.grids[1]] for k in grids.sequences}
    shared = errors.late(replace(middles.get("space", error), t=middles.get("time", error).t))
    parts = {k.direction: _part(errors, k, unknown, shared) for k in grids.sequences}
    remainder, explained = _unexplained(errors, error, shared, list(parts.values()))
    return ErrorSplit(
        finest,
        explained,
        remainder,
        floor,
        {direction: part.last_change for direction, part in parts.items()},
        {direction: part.order for direction, part in parts.items()},
        whereabouts(replace(errors.problem, unknowns=("u",)), error, _peaks(error).u),
    )


def _unexplained(
    errors: Errors, error: Field, shared: Field, parts: list[_Part]
) -> tuple[float, float]:
    """What is left of the error without its parts, and their size.

    Past the initial layer they are subtracted point by point. Earlier times are held to four times
    the parts' bounds, but for those just after a singular start, where there is no bound.
    """
    bound = sum(part.bound for part in parts)
    skipped = len(error.t) // 16 if errors.case.regularity.singular else 0
    excess = max(largest(error.u[:1]), largest(error.u[skipped:])) - 4 * bound
    if values := [part.values for part in parts if part.values is not None]:
        left, taken = _point_by_point(restricted(error, shared), values)
        if not excess > left:
            return left, taken
    return max(excess, 0.0), bound


def _only(field: Field, unknown: int) -> Field:
    return field.with_values(field.u[:, unknown : unknown + 1])


def _part(errors: Errors, sequence: GridSequence, unknown: int, shared: Field) -> _Part:
    """`shared` has the points and times on which the directions' parts are added up."""
    counts, noise = sequence.counts, MIN_SIGNAL_TO_NOISE * errors.noise(sequence.grids[-1])
    is_pointwise = not errors.has_own_points or errors.case.exact is None
    is_comparable = is_pointwise or sequence.direction == "time"
    fields = [_only(errors.fields[grid], unknown) for grid in sequence.grids]
    first, last = (
        difference(*k) for k in pairwise(fields if is_comparable else map(_peaks, fields))
    )
    sizes = largest(errors.judged(first).u), largest(errors.judged(last).u)
    late = largest(errors.late(first).u), largest(errors.late(last).u)
    to_come = still_to_come(counts, sizes, noise) if is_comparable else 0.0
    values = restricted(last, shared) * still_to_come(counts, late, noise) if is_pointwise else None
    order = order_from(counts, [max(size, noise) for size in late])
    return _Part(late[1], order, sizes[1] * max(to_come, 1.0), values)


def _point_by_point(error: Array, parts: list[Array]) -> tuple[float, float]:
    """What is left of the error without its parts, and their size.

    Where one direction is exact, its changes are the other's error and extrapolate to nonsense.
    So each part is tried alone too.
    """
    by_both, *by_one = (
        (largest(error - sum(used)), sum(map(largest, used)))
        for used in (parts, parts[:1], parts[1:])
    )
    # The part that is left out may cancel some of a wrong limit, so that must help by much.
    margin = 2 if len(parts) > 1 else 1
    return min(by_one) if margin * min(by_one)[0] < by_both[0] else by_both


def _peaks(field: Field) -> Field:
    """The largest error at each time, by which runs on any points can be compared."""
    return Field((), field.t, np.abs(field.u).reshape(len(field.t), 1, -1).max(axis=2))
