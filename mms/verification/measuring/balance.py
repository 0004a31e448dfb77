"""How much of the finest run's error the orders explain."""

from dataclasses import dataclass, replace

import numpy as np

from mms.verification.grids import Cross, Grid
from mms.verification.judging.estimate import order_from
from mms.verification.judging.evidence import Balance
from mms.verification.measuring.errors import Errors
from mms.verification.measuring.fields import difference, largest, restricted, still_to_come
from mms.verification.measuring.places import whereabouts
from mms.verification.record import Field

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


def _balance(errors: Errors, cross: Cross, truth: Truth | None, unknown: int) -> Balance:
    def own(*grids: Grid) -> Field:
        fields = [errors.fields[grid] for grid in grids]
        fields = [field.with_values(field.u[:, unknown : unknown + 1]) for field in fields]
        return difference(*fields) if len(fields) > 1 else fields[0]

    corner = cross.corner
    error, noise = own(corner), 10 * errors.noise(corner)
    if truth:
        error = difference(error, truth.solution.with_values(truth.solution.u[:, [unknown]]))
    middles = {ladder.direction: errors.fields[ladder.grids[1]] for ladder in cross.ladders}
    is_pointwise = not errors.has_own_points or errors.case.exact is None
    shared = errors.late(replace(middles.get("space", error), t=middles.get("time", error).t))

    parts, bound, last, orders = [], 0.0, {}, {}
    for ladder in cross.ladders:
        pairs = [ladder.grids[k : k + 2] for k in (0, 1)]
        if is_pointwise or ladder.direction == "time":
            changes = [own(*pair) for pair in pairs]
        else:
            changes = [difference(*(_peaks(own(grid)) for grid in pair)) for pair in pairs]
        late = [largest(errors.late(change).u) for change in changes]
        if is_pointwise:
            parts.append(restricted(changes[1], shared) * still_to_come(ladder.counts, late, noise))
        last[ladder.direction] = late[1]
        orders[ladder.direction] = order_from(ladder.counts, [max(size, noise) for size in late])
        sizes = [largest(change.u) for change in changes]
        is_extrapolated = is_pointwise or ladder.direction == "time"
        bound += sizes[1] * max(is_extrapolated * still_to_come(ladder.counts, sizes, noise), 1.0)
    floor = max(noise, _ACCURACY_OF_THE_DATA * errors.size, truth.accuracy if truth else 0.0)
    lone = replace(errors.problem, unknowns=("u",))
    place = whereabouts(lone, error, _peaks(error).u)
    # The earlier levels are held to a bound. Just after a singular start there is none.
    skipped = len(error.t) // 16 if errors.case.regularity.singular else 0
    excess = max(largest(error.u[:1]), largest(error.u[skipped:])) - 4 * bound
    bounded = Balance(corner, bound, max(excess, 0.0), floor, last, orders, place)
    if not is_pointwise:
        return bounded
    # Where one direction is exact, its changes are the other's error and extrapolate to nonsense.
    by_both, *by_one = (
        (largest(restricted(error, shared) - sum(used)), sum(map(largest, used)))
        for used in (parts, parts[:1], parts[1:])
    )
    # The error that is left out may cancel part of a wrong limit, so that must help by much.
    margin = 2 if len(parts) > 1 else 1
    remainder, explained = min(by_one) if margin * min(by_one)[0] < by_both[0] else by_both
    return (
        bounded
        if excess > remainder
        else replace(bounded, explained=explained, remainder=remainder)
    )


def _peaks(field: Field) -> Field:
    """The largest error of each level, which runs on any points can be compared by."""
    return Field((), field.t, np.abs(field.u).reshape(len(field.t), 1, -1).max(axis=2))
