"""The evidence of runs that share the other direction's grid.

They share its error too, which therefore cancels in the change from one run to the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import log

import numpy as np

from mms.solvers.grid import Grid
from mms.solvers.record import Field
from mms.verification.grids import GridSequence
from mms.verification.judging import thresholds
from mms.verification.judging.evidence import (
    AFTER_THE_LAYER,
    AT_THE_FINAL_TIME,
    Evidence,
    Mesh,
    Series,
)
from mms.verification.measuring.errors import Errors
from mms.verification.measuring.fields import largest, restricted
from mms.verification.measuring.places import in_first_steps, whereabouts
from mms.verification.measuring.richardson import at_the_other_limit, first_changes

_ALL = slice(None)
_FIRST_STEPS = 1 / 16
"""Of the time. After a rough start, their error can have layers that no grid in space resolves."""
_LAYER = 1 / 5
"""Of the time. The spatial error sets in at once, and outweighs the temporal one for this long."""
_FEWEST_TO_HALVE = 4


def measure(
    errors: Errors,
    sequence: GridSequence,
    other_order: float,
    by_errors: bool,
    keeps_its_cells: bool = False,
) -> Evidence:
    """The evidence whose sizes are changes, or `by_errors` the errors themselves.

    A study in time `keeps_its_cells` if more would not be stable.
    """
    changes = _Changes(errors, sequence, other_order, by_errors)
    evidence = Evidence(sequence.direction, changes.series())
    if not changes.groups:
        return evidence
    finest = changes.grids(changes.groups[-1])
    last, change = errors.sizes(*finest), errors.field(*finest)
    is_timed = sequence.direction == "time" and len(last) > 1
    parts = [changes.series(AT_THE_FINAL_TIME, levels=slice(-1, None))] if is_timed else []
    parts += [changes.series(name, unknowns=slice(k, k + 1)) for k, name in errors.parts]
    may_skip_a_layer = is_timed and (errors.has_own_points or keeps_its_cells)
    return replace(
        evidence,
        parts=tuple(parts),
        place=whereabouts(errors.problem, change, last),
        in_first_steps=is_timed and in_first_steps(last.max(axis=1)),
        mesh=_mesh(errors, sequence),
        solution_size=errors.size,
        is_rounded=errors.precision > 0,
        other_removed=changes.without_the_other(may_skip_a_layer),
        at_worst_point=None if by_errors else _at_worst_point(errors, sequence, change),
        error_has_grown=_error_has_grown(errors, sequence),
    )


@dataclass(frozen=True)
class _Changes:
    """The changes from each run of a sequence to the next, or `by_errors` the runs' errors."""

    errors: Errors
    sequence: GridSequence
    other_order: float
    by_errors: bool

    @property
    def groups(self) -> list[tuple[int, ...]]:
        """The counts that give each size."""
        counts = self.sequence.counts
        return [(count,) for count in counts] if self.by_errors else list(pairwise(counts))

    def grids(self, group: tuple[int, ...], halvings: int = 0) -> list[Grid]:
        return [self.sequence.grid(count, halvings) for count in group]

    def series(
        self, name: str = "", levels: slice = _ALL, unknowns: slice = _ALL, after: float = 0.0
    ) -> Series:
        """The norms over some time levels and unknowns, `after` a fraction of the time."""
        errors, sequence = self.errors, self.sequence
        if sequence.direction == "space" and errors.case.regularity.singular:
            after = _FIRST_STEPS
        sizes, noise = [], []
        for grids in map(self.grids, self.groups):
            by_level = errors.sizes(*grids, after=after)[levels, unknowns].max(axis=1)
            sizes.append(float(by_level.max()))
            fraction = 1.0 if after else (1 + by_level.argmax()) / len(by_level)
            noise.append(errors.noise(grids[-1], float(fraction)))
        share = None if sequence.other >= _FEWEST_TO_HALVE else 0.0
        if sequence.halvings and sizes:
            # Halving the other count multiplies its share by 2^order.
            rough = errors.sizes(*self.grids(self.groups[-1], halvings=1), after=after)
            shift = abs(rough[levels, unknowns].max() - sizes[-1])
            share = float(shift / (2**self.other_order - 1) / max(sizes[-1], 1e-300))
        return Series(sequence.counts, tuple(sizes), tuple(noise), name, share)

    def without_the_other(self, may_skip_a_layer: bool) -> Series | None:
        """With the other direction's error extrapolated away, or with its layer left out."""
        errors, sequence = self.errors, self.sequence
        if may_skip_a_layer and sequence.halvings and not errors.case.regularity.singular:
            later = self.series(AFTER_THE_LAYER, after=_LAYER)
            return later if (later.other_share or 0) <= thresholds.MAX_OTHER_SHARE_TO_FAIL else None
        if not sequence.is_extrapolated:
            return None
        return at_the_other_limit(errors, sequence, self.groups)[0]


def _error_has_grown(errors: Errors, sequence: GridSequence) -> bool:
    """Whether it is larger on the finest grid than on the one before.

    The other direction's error may cancel a part of it on one grid, so with that it must have
    grown further than cancellation explains.
    """
    if errors.case.exact is None or len(sequence.counts) < 2:
        return False
    whole = _Changes(errors, replace(sequence, halvings=0), 1.0, by_errors=True).series()
    floor = errors.floor(sequence.grid(sequence.finest))
    harmless = max(floor, thresholds.SOLVER_TOLERANCE * errors.size)
    if whole.sizes[-1] <= max(whole.sizes[-2], harmless):
        return False
    return not sequence.other or whole.sizes[-1] > thresholds.MIN_GROWTH * max(whole.sizes[:2])


def _at_worst_point(errors: Errors, sequence: GridSequence, change: Field) -> Series | None:
    """In time, the changes at a point that the last six grids share, if the last is large there."""
    counts = sequence.counts[-6:]
    if sequence.direction == "space" or len(counts) < 5:
        return None
    fields = [errors.fields[sequence.grid(count)] for count in counts]
    sizes = np.abs(restricted(change, fields[0]))
    level, place = divmod(int(np.argmax(sizes)), sizes[0].size)
    if sizes.max() < 0.8 * largest(change.u):
        return None
    lines = [Field((), f.t, f.u.reshape(len(f.t), -1)[:, [place]]) for f in fields]
    values = [restricted(line, lines[0])[level, 0] for line in lines]
    noise = tuple(errors.noise(sequence.grid(count)) for count in counts[1:])
    return Series(counts, tuple(np.abs(np.diff(values)).tolist()), noise)


def other_share(errors: Errors, sequence: GridSequence, other_order: float) -> float:
    """That of the last change, for a sequence that has been run with the other count halved too."""
    return _Changes(errors, sequence, other_order, by_errors=False).series().other_share or 0.0


def measure_first_change(errors: Errors, sequences: Sequence[GridSequence]) -> Evidence:
    """The first change on ever finer grids in the other direction, and in the limit of those."""
    others = tuple(sequence.other for sequence in sequences)
    noise = tuple(errors.noise(sequence.grids[1]) for sequence in sequences)
    sizes, limits = first_changes(errors, sequences)
    return Evidence(
        sequences[0].direction,
        Series(others, sizes, noise),
        solution_size=errors.size,
        is_rounded=errors.precision > 0,
        other_removed=Series(others, limits, noise),
    )


def _mesh(errors: Errors, sequence: GridSequence) -> Mesh:
    """The grading is the least that the first three steps show: one short step is no grading."""
    if sequence.direction == "space" or len(sequence.counts) < 2:
        return Mesh()
    start = errors.problem.domain["t"][0]
    coarse, fine = (errors.fields[sequence.grid(count)].t for count in sequence.counts[-2:])
    if len(coarse) == 1:
        return Mesh(has_every_level=False)
    pairs = zip(coarse[coarse > start][:3] - start, fine[fine > start] - start, strict=False)
    shrinking = min(log(before / after) for before, after in pairs)
    return Mesh(max(round(shrinking / log(sequence.finest / sequence.counts[-2]), 3), 1.0))
