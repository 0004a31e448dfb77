"""The evidence of a ladder.

Runs that share the other direction's grid share its error, which therefore cancels in the change
from one to the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import log

import numpy as np

from mms.solvers.grid import Grid
from mms.solvers.record import Field
from mms.verification.grids import Ladder
from mms.verification.judging import thresholds
from mms.verification.judging.evidence import AFTER_THE_LAYER, AT_THE_END, Evidence, Mesh, Series
from mms.verification.measuring.errors import Errors
from mms.verification.measuring.fields import difference, largest, own_part, restricted
from mms.verification.measuring.norms import norm_of, of_each
from mms.verification.measuring.places import in_first_steps, whereabouts

_ALL = slice(None)
_FIRST_STEPS = 1 / 16
"""Of the time. After a rough start, their error can have layers that no grid in space resolves."""
_LAYER = 1 / 5
"""Of the time. The error in space sets in at once, and outweighs that in time for this long."""
_FEWEST_TO_HALVE = 4


def measure(
    errors: Errors,
    ladder: Ladder,
    other_order: float,
    by_errors: bool,
    keeps_its_cells: bool = False,
) -> Evidence:
    """The sizes are changes, or `by_errors` the errors themselves.

    A study in time `keeps_its_cells` if more would not be stable.
    """
    changes = _Changes(errors, ladder, other_order, by_errors)
    evidence = Evidence(ladder.direction, changes.series())
    if not changes.groups:
        return evidence
    finest = changes.grids(changes.groups[-1])
    last, change = errors.sizes(*finest), errors.field(*finest)
    is_timed = ladder.direction == "time" and len(last) > 1
    parts = [changes.series(AT_THE_END, levels=slice(-1, None))] if is_timed else []
    parts += [changes.series(name, unknowns=slice(k, k + 1)) for k, name in _unknowns(errors)]
    may_skip_a_layer = is_timed and (errors.has_own_points or keeps_its_cells)
    return replace(
        evidence,
        parts=tuple(parts),
        place=whereabouts(errors.problem, change, last),
        in_first_steps=is_timed and in_first_steps(last.max(axis=1)),
        mesh=_mesh(errors, ladder),
        solution_size=errors.size,
        is_rounded=errors.precision > 0,
        other_removed=changes.without_the_other(may_skip_a_layer),
        witness=None if by_errors else _witness(errors, ladder, change),
    )


@dataclass(frozen=True)
class _Changes:
    """The changes from each run of a ladder to the next, or `by_errors` the runs' errors."""

    errors: Errors
    ladder: Ladder
    other_order: float
    by_errors: bool

    @property
    def groups(self) -> list[tuple[int, ...]]:
        """The counts that give each size."""
        counts = self.ladder.counts
        return [(count,) for count in counts] if self.by_errors else list(pairwise(counts))

    def grids(self, group: tuple[int, ...], halvings: int = 0) -> list[Grid]:
        return [self.ladder.grid(count, halvings) for count in group]

    def series(
        self, name: str = "", levels: slice = _ALL, unknowns: slice = _ALL, after: float = 0.0
    ) -> Series:
        """Of some levels and unknowns, `after` a fraction of the time."""
        errors, ladder = self.errors, self.ladder
        if ladder.direction == "space" and errors.case.regularity.singular:
            after = _FIRST_STEPS
        sizes, noise = [], []
        for grids in map(self.grids, self.groups):
            by_level = errors.sizes(*grids, after=after)[levels, unknowns].max(axis=1)
            sizes.append(float(by_level.max()))
            fraction = 1.0 if after else (1 + by_level.argmax()) / len(by_level)
            noise.append(errors.noise(grids[-1], float(fraction)))
        share = None if ladder.other >= _FEWEST_TO_HALVE else 0.0
        if ladder.halvings and sizes:
            # Halving the other count multiplies its share by 2^order.
            rough = errors.sizes(*self.grids(self.groups[-1], halvings=1), after=after)
            shift = abs(rough[levels, unknowns].max() - sizes[-1])
            share = float(shift / (2**self.other_order - 1) / max(sizes[-1], 1e-300))
        return Series(ladder.counts, tuple(sizes), tuple(noise), name, share)

    def without_the_other(self, may_skip_a_layer: bool) -> Series | None:
        """With the other direction's error extrapolated away, or with its layer left out."""
        errors, ladder = self.errors, self.ladder
        if may_skip_a_layer and ladder.halvings and not errors.case.regularity.singular:
            later = self.series(AFTER_THE_LAYER, after=_LAYER)
            return later if (later.others_share or 0) <= thresholds.TOO_POLLUTED_TO_FAIL else None
        return _other_removed(errors, ladder, self.groups)[0] if ladder.halvings > 1 else None


def measure_on_own_points(errors: Errors, ladder: Ladder) -> Evidence:
    """In space, where runs share no points: each run's error, less its part in time."""
    evidence = measure(errors, replace(ladder, halvings=0), 1.0, by_errors=True)
    whole, parts, is_blurred = evidence.whole, evidence.parts, False
    if ladder.halvings > 1 and ladder.counts:
        whole, *others = _other_removed(errors, ladder, [(n,) for n in ladder.counts])
        parts, is_blurred = tuple(others), whole.noise[-1] > 2 * evidence.whole.noise[-1]
    whole, *others = (replace(series, is_jittery=True) for series in (whole, *parts))
    return replace(evidence, whole=whole, parts=tuple(others), is_blurred=is_blurred)


def _witness(errors: Errors, ladder: Ladder, change: Field) -> Series | None:
    """In time, at a level that the last six grids share, if the change is large there."""
    counts = ladder.counts[-6:]
    if ladder.direction == "space" or len(counts) < 5:
        return None
    fields = [errors.fields[ladder.grid(count)] for count in counts]
    sizes = np.abs(restricted(change, fields[0]))
    level, place = divmod(int(np.argmax(sizes)), sizes[0].size)
    if sizes.max() < 0.8 * largest(change.u):
        return None
    lines = [Field((), f.t, f.u.reshape(len(f.t), -1)[:, [place]]) for f in fields]
    values = [restricted(line, lines[0])[level, 0] for line in lines]
    noise = tuple(errors.noise(ladder.grid(count)) for count in counts[1:])
    return Series(counts, tuple(np.abs(np.diff(values)).tolist()), noise)


def _unknowns(errors: Errors) -> list[tuple[int, str]]:
    names = errors.problem.unknowns
    return [(k, f"in {name}") for k, name in enumerate(names) if len(names) > 1]


def others_share(errors: Errors, ladder: Ladder, other_order: float) -> float:
    """Of the last change of a ladder that has been run with the other count halved, too."""
    return _Changes(errors, ladder, other_order, by_errors=False).series().others_share or 0.0


def measure_first_change(errors: Errors, ladders: Sequence[Ladder]) -> Evidence:
    """Of ladders that differ only in the other direction's grid, and in the limit of that grid."""
    direction, others = ladders[0].direction, tuple(ladder.other for ladder in ladders)
    changes = [errors.field(*ladder.grids[:2]) for ladder in ladders]
    changes = list(map(errors.late, changes)) if direction == "space" else changes
    noise = tuple(errors.noise(ladder.grids[1]) for ladder in ladders)
    sizes = [norm_of(errors.problem, change, errors.norm) for change in changes]
    limits, by_norms = list(sizes), direction == "time" and errors.has_own_points
    if by_norms:  # meshes that share no points have only these in common
        changes = [Field((), np.zeros(1), np.full((1, 1), size)) for size in sizes]
    # Each round of Richardson's extrapolation removes one more power of the other grid's step.
    while len(changes) > 2:
        changes = [
            difference(own_part(others[:3], changes[k : k + 3], noise[-1]), changes[k + 2])
            for k in range(len(changes) - 2)
        ]
        for k, change in enumerate(changes, len(ladders) - len(changes)):
            size = largest(change.u) if by_norms else norm_of(errors.problem, change, errors.norm)
            limits[k] = min(limits[k], size)
    return Evidence(
        direction,
        Series(others, tuple(sizes), noise),
        solution_size=errors.size,
        is_rounded=errors.precision > 0,
        other_removed=Series(others, tuple(limits), noise),
    )


def _mesh(errors: Errors, ladder: Ladder) -> Mesh:
    """Several levels are asked, since one short first step does not make a graded mesh."""
    if ladder.direction == "space" or len(ladder.counts) < 2:
        return Mesh()
    start = errors.problem.domain["t"][0]
    coarse, fine = (errors.fields[ladder.grid(count)].t for count in ladder.counts[-2:])
    if len(coarse) == 1:
        return Mesh(has_every_level=False)
    pairs = zip(coarse[coarse > start][:3] - start, fine[fine > start] - start, strict=False)
    shrinking = min(log(before / after) for before, after in pairs)
    return Mesh(max(round(shrinking / log(ladder.counts[-1] / ladder.counts[-2]), 3), 1.0))


def _other_removed(
    errors: Errors, ladder: Ladder, groups: Sequence[tuple[int, ...]]
) -> list[Series]:
    """Each field at the other direction's limit: the whole, and then each unknown of a system.

    A coarser extrapolation shows how well that worked.
    """
    sizes, noises, halvings = [], [], (3, 2, 1, 0)
    others = [ladder.other >> k for k in halvings]
    for group in groups:
        fields = [errors.field(*(ladder.grid(n, k) for n in group)) for k in halvings]
        fields = list(map(errors.late, fields)) if ladder.direction == "space" else fields
        noise = errors.noise(ladder.grid(group[-1]))
        rough, sharp = (
            difference(own_part(others[k : k + 3], fields[k : k + 3], noise), fields[k + 2])
            for k in (0, 1)
        )
        # In time, a max over the few nodes of a coarse grid would differ for that reason alone.
        size, control, alike, apart = (
            of_each(errors.problem, field, errors.norm)
            for field in (
                sharp,
                rough,
                rough.with_values(restricted(sharp, rough)),
                difference(rough, sharp),
            )
        )
        blur = abs(control - alike) if len(group) > 1 else apart
        sizes.append(size)
        # What extrapolation leaves has an order of 2 or more in time, and of over 3 in space.
        noises.append(noise + blur / (3 if ladder.direction == "space" else 10))
    by_unknown = np.array([sizes, noises])
    chosen = {
        "": by_unknown.max(axis=2),
        **{name: by_unknown[..., k] for k, name in _unknowns(errors)},
    }
    return [
        Series(
            ladder.counts,
            tuple(own[0].tolist()),
            tuple(own[1].tolist()),
            name,
            is_extrapolated=True,
        )
        for name, own in chosen.items()
    ]
