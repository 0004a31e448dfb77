"""How much of the finest run's error the orders explain."""

from dataclasses import dataclass, replace

import numpy as np

from mms.verification.grids import Cross
from mms.verification.judging.estimate import order_from
from mms.verification.judging.evidence import Balance
from mms.verification.measuring.errors import Errors
from mms.verification.measuring.fields import difference, largest, restricted, still_to_come
from mms.verification.measuring.norms import by_level
from mms.verification.measuring.places import whereabouts
from mms.verification.running.record import Field

_ACCURACY_OF_THE_DATA = 1e-10


@dataclass(frozen=True)
class Truth:
    """A fine run that stands in for the exact solution, and a bound on its own error."""

    solution: Field
    accuracy: float


def balance(errors: Errors, cross: Cross, truth: Truth | None) -> Balance:
    corner = cross.grids[-1]
    error = errors.fields[corner]
    error = error if truth is None else difference(error, truth.solution)
    noise = 10 * errors.noise(corner)
    middles = {ladder.direction: errors.fields[ladder.grids[1]] for ladder in cross.ladders}
    times, nodes = middles.get("time", error).t, middles.get("space", error).nodes
    shared = errors.late(Field(nodes, times, np.empty(0)))

    parts, bound, last, orders = [], 0.0, {}, {}
    for ladder in cross.ladders:
        changes = [errors.field(*ladder.grids[k : k + 2]) for k in (0, 1)]
        late = [largest(errors.late(change).u) for change in changes]
        parts.append(restricted(changes[1], shared) * still_to_come(ladder.counts, late, noise))
        last[ladder.direction] = late[1]
        orders[ladder.direction] = order_from(ladder.counts, [max(size, noise) for size in late])
        sizes = [largest(change.u) for change in changes]
        bound += sizes[1] * max(still_to_come(ladder.counts, sizes, noise), 1.0)
    # Where one direction is exact, its changes are the other's error and extrapolate to nonsense.
    remainder, explained = min(
        (largest(restricted(error, shared) - sum(used)), sum(map(largest, used)))
        for used in (parts, parts[:1], parts[1:])
    )
    floor = max(noise, _ACCURACY_OF_THE_DATA * errors.size, truth.accuracy if truth else 0.0)
    place = whereabouts(errors.problem, error, by_level(errors.problem, error, "max"))
    found = Balance(corner, explained, remainder, floor, last, orders, place)
    # The earlier levels are held to a bound instead. Just after a singular start there is none.
    skipped = len(error.t) // 16 if errors.case.regularity.singular else 0
    excess = max(largest(error.u[:1]), largest(error.u[skipped:])) - 4 * bound
    return replace(found, explained=bound, remainder=excess) if excess > remainder else found
