"""The rows of a study's table."""

from dataclasses import dataclass
from itertools import islice, pairwise, takewhile, zip_longest

from mms.solvers.grid import Grid
from mms.solvers.record import Field
from mms.verification.grids import GridSequence
from mms.verification.judging.evidence import AFTER_THE_LAYER, Series
from mms.verification.judging.observed import above_noise, ends_in_noise, observed_orders
from mms.verification.measuring.errors import Errors
from mms.verification.measuring.fields import difference, restricted, still_to_come
from mms.verification.measuring.norms import norm_of, norms


@dataclass(frozen=True)
class Level:
    """One row: a grid, with its error in each norm."""

    cells: int
    steps: int
    errors: dict[str, float]
    change: float | None = None
    """The norm of the difference between this run's error and that of the row before."""
    order: float | None = None
    """The observed order that is judged: of the changes, or where there are none of the errors."""
    own_error: float | None = None
    """The temporal error in a study in time, and the spatial one in space, in the judged norm."""
    tolerance: float | None = None
    """Of an adaptive solver. `steps` are then those that it took."""


def levels(
    errors: Errors,
    sequence: GridSequence,
    judged: Series,
    whole: Series,
    final_time: Series | None,
    reference: Field | None,
) -> tuple[Level, ...]:
    """The rows, with the changes and orders of `judged`, which is the `whole` or a part of it.

    With no exact solution the errors are against the `reference`, or else the finest run.
    """
    grids = [sequence.grid(count) for count in sequence.counts]
    fields = _error_fields(errors, sequence, reference)
    orders = [None, *(order for order, _ in observed_orders(judged))]
    changes: list[float | None] = []
    own = list(judged.sizes)
    if len(judged.sizes) < len(grids):  # the sizes are changes, whose order takes three runs
        changes, orders = [None, *judged.sizes], [None, *orders]
        own = _distances_from_the_limit(errors, sequence, whole, final_time or whole)
    rows = zip_longest(grids, fields, changes, orders, own)
    return tuple(
        Level(
            cells=grid.cells,
            steps=errors.taken.get(grid, grid.steps),
            errors=norms(errors.problem, field, errors.norm),
            change=change,
            order=order,
            own_error=own_error,
            tolerance=errors.tolerances.get(grid),
        )
        for grid, field, change, order, own_error in islice(rows, len(fields))
    )


def _error_fields(errors: Errors, sequence: GridSequence, reference: Field | None) -> list[Field]:
    grids = takewhile(errors.fields.__contains__, map(sequence.grid, sequence.counts))
    fields = [errors.fields[grid] for grid in grids]
    if errors.case.exact is not None or not fields:
        return fields
    if sequence.direction == "space" and fields[0].is_scattered:
        return []
    reference = reference or fields.pop()
    return [difference(field, reference) for field in fields]


def _distances_from_the_limit(
    errors: Errors, sequence: GridSequence, whole: Series, at_a_point: Series
) -> list[float]:
    """Each run's distance from the limit of the sequence, which is the other direction's error."""
    counts, changes, observed = sequence.counts, whole.sizes, observed_orders(whole)
    if not observed or (order := observed[-1].order) <= 0:
        return []
    if ends_in_noise(whole):  # so nothing is left to extrapolate
        return [sum(changes[k:]) for k in range(above_noise(whole))]
    if whole.name == AFTER_THE_LAYER:
        rest = changes[-1] * still_to_come(counts[-3:], changes[-2:], whole.noise[0])
        return [sum(changes[k:]) + rest for k in range(len(counts))]
    to_come = still_to_come(counts[-3:], at_a_point.sizes[-2:], whole.noise[0])
    distances = _from_the_extrapolation(errors, list(map(sequence.grid, counts)), to_come)
    # The last two runs are too near the extrapolation's own error, so theirs follow from the order.
    for coarse, fine in pairwise(counts[-3:]):
        distances.append(distances[-1] * (coarse / fine) ** order)
    return distances


def _from_the_extrapolation(errors: Errors, grids: list[Grid], to_come: float) -> list[float]:
    """The distance of each run but the last two from the finest, less `to_come` last changes."""
    tail = errors.field(*grids[-2:])
    tail = tail.with_values(tail.u * to_come)
    fields = (errors.field(grid, grids[-1]) for grid in grids[:-2])
    return [
        norm_of(errors.problem, field.with_values(field.u + restricted(tail, field)), errors.norm)
        for field in fields
    ]
