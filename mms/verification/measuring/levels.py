"""The rows of a study's table."""

from dataclasses import dataclass
from itertools import islice, takewhile, zip_longest
from typing import Any

from mms.solvers.record import Field
from mms.verification.grids import Ladder
from mms.verification.judging.estimate import local_orders
from mms.verification.judging.evidence import AFTER_THE_LAYER, Evidence, Series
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
    """The largest change of the error field since the level before."""
    order: float | None = None
    """From this change and the one before."""
    own_error: float | None = None
    """The error in the judged norm, with the other direction's part removed."""
    tolerance: float | None = None
    """Of an adaptive solver. `steps` are then those that it took."""


def levels(
    errors: Errors,
    ladder: Ladder,
    evidence: Evidence,
    whole: Series,
    judged: Series,
    finer: Field | None,
) -> tuple[Level, ...]:
    """The changes and orders are those of `judged`. `finer` stands in for an exact solution."""
    grids = [ladder.grid(count) for count in ladder.counts]
    fields = [errors.fields[grid] for grid in takewhile(errors.fields.__contains__, grids)]
    if errors.case.exact is None and fields:
        if ladder.direction == "space" and fields[0].is_scattered:
            return ()
        reference = finer or fields.pop()
        fields = [difference(field, reference) for field in fields]
    orders = [order for order, _ in local_orders(judged)]
    changes: list[Any]
    if len(judged.sizes) < len(grids):  # an order takes three runs
        changes, skipped = [None, *judged.sizes], [None, None]
        own = _own_errors(errors, ladder, evidence, whole)
    else:  # the sizes are the errors themselves
        changes, skipped, own = [], [None], list(judged.sizes)
    rows = zip_longest(grids, fields, changes, [*skipped, *orders], own)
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


def _own_errors(errors: Errors, ladder: Ladder, evidence: Evidence, series: Series) -> list[float]:
    """The distance from the limit of the ladder, which is the other direction's error.

    The last two grids are too near the limit's own error, so theirs are scaled by the changes.
    """
    orders = [order for order, _ in local_orders(series)]
    if not orders or orders[-1] <= 0:
        return []
    counts, changes = ladder.counts[: len(orders) + 2], series.sizes[: len(orders) + 1]
    if series.name == AFTER_THE_LAYER:
        rest = changes[-1] * still_to_come(counts[-3:], changes[-2:], series.noise[0])
        return [sum(changes[k:]) + rest for k in range(len(counts))]
    grids = [ladder.grid(count) for count in counts]
    at_a_point = (evidence.last_level or series).sizes[: len(changes)]
    tail = errors.field(*grids[-2:])
    tail = tail.with_values(tail.u * still_to_come(counts[-3:], at_a_point[-2:], series.noise[0]))
    own = []
    for grid in grids[:-2]:
        field = errors.field(grid, grids[-1])
        field = field.with_values(field.u + restricted(tail, field))
        own.append(norm_of(errors.problem, field, errors.norm))
    for coarse, fine in zip(counts[-3:-1], counts[-2:], strict=True):
        own.append(own[-1] * (coarse / fine) ** orders[-1])
    return own
