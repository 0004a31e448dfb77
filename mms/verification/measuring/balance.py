"""How much of the finest run's error the orders explain."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mms.solvers.record import Field
from mms.verification.grids import Cross, Ladder
from mms.verification.judging.estimate import order_from
from mms.verification.judging.evidence import Balance
from mms.verification.measuring.errors import Errors
from mms.verification.measuring.fields import difference, largest, restricted, still_to_come
from mms.verification.measuring.places import whereabouts
from schemes.problem import Array

_ACCURACY_OF_THE_DATA = 1e-10


@dataclass(frozen=True)
class Truth:
    """A fine run that stands in for the exact solution, and a bound on its own error."""

    solution: Field
    accuracy: float


def balances(errors: Errors, cross: Cross, truth: Truth | None) -> list[Balance]:
    """One for each unknown, so that a small one cannot hide behind a large one."""
    names = errors.problem.unknowns
    found = [_balance(errors, cross, truth, k) for k in range(len(names))]
    return [
        replace(one, place=f"in {name}, {one.place}") if len(names) > 1 else one
        for one, name in zip(found, names, strict=True)
    ]


class _Share(NamedTuple):
    """The error that is due to one direction's grid."""

    last_change: float
    order: float
    bound: float
    """On its size, over all levels."""
    values: Array | None
    """By Richardson's extrapolation, past the initial layer. None if the runs share no points."""


def _balance(errors: Errors, cross: Cross, truth: Truth | None, unknown: int) -> Balance:
    corner = cross.corner
    error, noise = _only(errors.fields[corner], unknown), 10 * errors.noise(corner)
    floor = max(noise, _ACCURACY_OF_THE_DATA * errors.size)
    if truth:
        error = difference(error, _only(truth.solution, unknown))
        floor = max(floor, truth.accuracy)
    middles = {ladder.direction: errors.fields[ladder.grids[1]] for ladder in cross.ladders}
    shared = errors.late(replace(middles.get("space", error), t=middles.get("time", error).t))
    shares = {k.direction: _share(errors, k, unknown, shared, noise) for k in cross.ladders}

    # The earlier levels are held to a bound. Just after a singular start there is none.
    explained = sum(share.bound for share in shares.values())
    skipped = len(error.t) // 16 if errors.case.regularity.singular else 0
    excess = max(largest(error.u[:1]), largest(error.u[skipped:])) - 4 * explained
    remainder = max(excess, 0.0)
    if parts := [share.values for share in shares.values() if share.values is not None]:
        left, taken = _point_by_point(restricted(error, shared), parts)
        if not excess > left:
            remainder, explained = left, taken
    return Balance(
        corner,
        explained,
        remainder,
        floor,
        {direction: share.last_change for direction, share in shares.items()},
        {direction: share.order for direction, share in shares.items()},
        whereabouts(replace(errors.problem, unknowns=("u",)), error, _peaks(error).u),
    )


def _only(field: Field, unknown: int) -> Field:
    return field.with_values(field.u[:, unknown : unknown + 1])


def _share(errors: Errors, ladder: Ladder, unknown: int, shared: Field, noise: float) -> _Share:
    """`shared` has the points and levels on which the directions' shares are added up."""
    is_pointwise = not errors.has_own_points or errors.case.exact is None
    is_comparable = is_pointwise or ladder.direction == "time"
    fields = [_only(errors.fields[grid], unknown) for grid in ladder.grids]
    if not is_comparable:
        fields = list(map(_peaks, fields))
    changes = [difference(*pair) for pair in pairwise(fields)]
    sizes = [largest(change.u) for change in changes]
    late = [largest(errors.late(change).u) for change in changes]
    to_come = still_to_come(ladder.counts, sizes, noise) if is_comparable else 0.0
    values = None
    if is_pointwise:
        values = restricted(changes[1], shared) * still_to_come(ladder.counts, late, noise)
    order = order_from(ladder.counts, [max(size, noise) for size in late])
    return _Share(late[1], order, sizes[1] * max(to_come, 1.0), values)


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
    """The largest error of each level, which runs on any points can be compared by."""
    return Field((), field.t, np.abs(field.u).reshape(len(field.t), 1, -1).max(axis=2))
