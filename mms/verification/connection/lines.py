"""Which values of a coordinate could lie along an axis: a vector of the script's, or our grid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from mms.solvers.grid import Grid
from mms.solvers.scripts.grids import line_of, part_of
from mms.solvers.scripts.source import Source
from mms.verification.connection import names
from mms.verification.connection.trials import TAKEN, Left
from schemes.problem import Array, NumericProblem

Lengths = tuple[int, ...]
"""Of one axis, in each run."""

_FINEST = 4
"""Values for each interval. With more, they have been interpolated for a plot."""
_MOST_VECTORS = 3
_PARTS_IN_SPACE = {1: [""], -1: ["nodes[1:-1]"], 0: ["nodes[:-1]", "nodes[1:]"]}
_PARTS_IN_TIME = {1: [""], 0: ["nodes[1:]", "nodes[:-1]"], -1: ["nodes[1:-1]"]}
"""Of our own grid, by how many more values there are than intervals."""


def is_equally_spaced(values: Array, tolerance: float = 1e-6) -> bool:
    steps = np.diff(values)
    return values.ndim == 1 and bool(np.allclose(steps, steps[0], tolerance, 0))


@dataclass(frozen=True)
class Line:
    """The values of one coordinate along an axis, in each run."""

    code: str
    """For --take; empty if they are all of our grid's."""
    values: tuple[Array, ...]
    is_cut: bool = False

    @property
    def is_equally_spaced(self) -> bool:
        return is_equally_spaced(self.values[-1])


class Lines:
    """For two runs, the first on the coarser grid."""

    def __init__(
        self,
        source: Source,
        problem: NumericProblem,
        grids: Sequence[Grid],
        runs: Sequence[Left],
        is_tied: bool,
    ) -> None:
        self.source, self.problem, self.grids, self.is_tied = source, problem, grids, is_tied
        self.precision = max(run.precision for run in runs)
        coarse, fine = (run.shapes for run in runs)
        self.vectors = {
            code: tuple(run.arrays[code].real.ravel().astype(float) for run in runs)
            for code in coarse
            if len(coarse[code]) == len(fine.get(code, ())) == 1 and not code.startswith(TAKEN)
        }

    def along(self, array: str, lengths: Lengths, v: str) -> list[Line]:
        """Those of the coordinate v on an axis of that array, the likeliest first."""
        if not self._may_run_along(v, lengths):
            return []
        cut = (line for code in self.vectors if code != array for line in self._cut(code, lengths))
        restored = (self._restored(line, v) for line in cut)
        found = [line for line in restored if all(self._could_be(v, k) for k in line.values)]
        if returned := [line for line in found if self._is_returned(line)]:
            return returned  # even if others fit better, since its caller has no others
        found = sorted(found, key=lambda line: _unlikeness(line, v, array))[:_MOST_VECTORS]
        if found and found[0].is_equally_spaced:
            return found
        return [*self._of_our_grid(v, lengths), *found]  # those may be solutions that just rise

    def _is_returned(self, line: Line) -> bool:
        is_whole = line.is_equally_spaced and not line.is_cut
        return is_whole and "@" not in line.code and self.source.is_an_output(line.code)

    def _counts(self, v: str) -> list[int]:
        return [grid.steps if v == "t" else grid.cells for grid in self.grids]

    def _may_run_along(self, v: str, lengths: Lengths) -> bool:
        """Not if it grows as the other direction's count does, but for a rounding of T/dt."""
        if self.is_tied and v == "t":
            return True
        others = self._counts("x" if v == "t" else "t")
        follows_the_other = any(others) and abs(np.diff(lengths) - np.diff(others)).item() <= 1
        return not follows_the_other and lengths[1] <= _FINEST * self._counts(v)[1]

    def _cut(self, code: str, lengths: Lengths) -> Iterator[Line]:
        """The vector, less an end or both if it is that much longer."""
        values, (name, at, scope) = self.vectors[code], code.partition("@")
        longer = {len(own) - n for own, n in zip(values, lengths, strict=True)}
        for first, last in product((False, True), repeat=2):
            if longer == {first + last}:
                cut = self.source.without_ends(name, first, last) if first or last else name
                parts = tuple(k[first : len(k) - last] for k in values)
                yield Line(cut + at + scope, parts, first or last)

    def _restored(self, line: Line, v: str) -> Line:
        """Values that have been rounded in print are those of our grid again."""
        (low, high), restored = self.problem.domain[v], []
        slack = 20 * self.precision * max(abs(low), abs(high))
        for values, count in zip(line.values, self._counts(v), strict=True):
            ours = low + np.rint((values - low) / (high - low) * count) * (high - low) / count
            restored.append(ours if np.abs(ours - values).max() <= slack else values)
        return Line(line.code, tuple(restored), line.is_cut)

    def _could_be(self, v: str, values: Array) -> bool:
        """They run one way through most of its interval. A delay's times may begin earlier."""
        low, high = self.problem.domain[v]
        if not np.isfinite(values).all() or len(values) < 2:
            return False
        steps, slack = np.diff(values), 1e-9 * (high - low)
        if v == "t":
            starts_well = values[0] >= low - slack or self.problem.history is not None
            ends_well = abs(values[-1] - high) < 1.001 * steps[-1]
            return bool(starts_well and ends_well and (steps > 0).all())
        is_inside = low - slack <= values.min() and values.max() <= high + slack
        covers_it = np.ptp(values) > 0.45 * (high - low)
        return bool(is_inside and covers_it and (steps * steps[0] > 0).all())

    def _of_our_grid(self, v: str, lengths: Lengths) -> list[Line]:
        if self.is_tied and v == "t":
            return [Line("", tuple(np.linspace(*self.problem.domain[v], n) for n in lengths))]
        coarse, fine = np.subtract(lengths, self._counts(v))
        parts = (_PARTS_IN_TIME if v == "t" else _PARTS_IN_SPACE).get(coarse, [])
        whole = [line_of(self.problem, v, grid) for grid in self.grids]
        return [Line(k, tuple(part_of(line, k) for line in whole)) for k in parts if coarse == fine]


def _unlikeness(line: Line, v: str, array: str) -> tuple[int, ...]:
    name, _, scope = line.code.partition("@")
    is_named = names.last_word(name.partition("(")[0]).lower().startswith(v[0])
    is_elsewhere = scope != array.partition("@")[2]
    return not line.is_equally_spaced, line.is_cut, is_elsewhere, not is_named, len(name)
