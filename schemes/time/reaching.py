"""Delays that vary, and integrals over time that are no convolutions.

A delayed value is interpolated by a cubic, and an integral is the midpoint rule on the broken line
through the levels. Both interpolate in the mesh's own variable t^(1/r), in which the levels are
equally spaced and a rough start is smooth.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import log
from typing import Any

import numpy as np

from schemes.memory import LEAF, Recall, TimeOperator
from schemes.problem import Array, Moved, Reach, SolveError
from schemes.reach import looks_ahead, on_nodes, samples

_ITERATIONS = 40
_TOLERANCE, _NOISE = 1e-14, 1e-11


@dataclass(eq=False)
class Reaching(TimeOperator):
    """One that needs only the levels so far, as a sparse matrix."""

    reach: Reach
    times: Array
    """The levels, from the start."""
    centres: Array
    """The times at which it is taken."""
    _last_rows: tuple[range, Any] = field(default=(range(0), None), repr=False)

    def _matrix(self, rows: range, sees_all: bool = False) -> Any:
        """On the levels from 1. Before the start v is 0."""
        elapsed, steps = self.times - self.times[0], len(self.centres)
        grading = log(elapsed[1] / elapsed[-1]) / log(1 / steps) if steps > 1 else 1.0
        places, weights = samples(self.reach, self.centres[rows.start : rows.stop], self.times, 1)
        shares = (places - self.times[0]) / elapsed[-1]
        positions = steps * np.maximum(shares, 0) ** (1 / grading)
        last = steps if sees_all else np.arange(rows.start, rows.stop) + 1
        width = 4 if isinstance(self.reach, Moved) else 2
        return on_nodes(positions, weights * (shares > 0), last, width, steps + 1)[:, 1:]

    def _rows(self, rows: range) -> Any:
        """A leaf's are asked for twice: for its history, and for its steps."""
        if self._last_rows[0] != rows:
            self._last_rows = rows, self._matrix(rows)
        return self._last_rows[1]

    def block(self, rows: range, columns: range) -> Array:
        return self._rows(rows)[:, columns.start : columns.stop].toarray()

    def recall(self, levels: Array, history: Array) -> Recall:
        def add(done: int) -> None:
            rows = range(done, min(done + LEAF, len(levels)))
            history[done : rows.stop] += self._rows(rows)[:, :done] @ levels[:done]

        return add


@dataclass(eq=False)
class Anticipated(Reaching):
    """One that needs later levels. While stepping, its values are `assumed`."""

    assumed: Array | float = 0.0

    def block(self, rows: range, columns: range) -> Array:
        return np.zeros((len(rows), len(columns)))

    def recall(self, levels: Array, history: Array) -> Recall:
        history += self.assumed
        return lambda done: None

    def on(self, levels: Array) -> Array:
        """Its true values, [level, size]."""
        if self.reach.is_uniform:
            return np.broadcast_to(self._matrix(range(1), sees_all=True) @ levels, levels.shape)
        leaves = (range(k, min(k + LEAF, len(levels))) for k in range(0, len(levels), LEAF))
        return np.vstack([self._matrix(leaf, sees_all=True) @ levels for leaf in leaves])


def reaching(reach: Reach, times: Array, centres: Array) -> Reaching:
    kind = Anticipated if looks_ahead(reach, times[0], times[-1]) else Reaching
    return kind(reach, times, centres)


def consistently(march: Callable[[], Array], operators: Sequence[TimeOperator]) -> Array:
    """The states [size, level] of a march whose anticipated values are those that it gives.

    Anderson's acceleration (J. ACM 12, 1965) finds them. On a linear problem it is GMRES, so it
    takes about as many marches as the kernel has terms, and needs no contraction.
    """
    ahead = [operator for operator in operators if isinstance(operator, Anticipated)]
    if not ahead:
        return march()
    results: list[Array] = []
    misses: list[Array] = []
    assumed: Any = 0.0
    for _ in range(_ITERATIONS):
        states = march()
        found = np.array([operator.on(states.T) for operator in ahead])
        results.append(found.ravel())
        misses.append((found - assumed).ravel())
        scale = np.abs(found).max()
        if _has_converged(misses, scale):
            return states
        if not np.isfinite(scale):
            break
        assumed = _extrapolated(np.array(results), np.array(misses)).reshape(found.shape)
        for operator, own in zip(ahead, assumed, strict=True):
            operator.assumed = own
    raise SolveError("the iteration on the terms that look ahead in time did not converge")


def _has_converged(misses: list[Array], scale: float) -> bool:
    """Whether the last miss is round-off, or is small and more than half of the one before."""
    sizes = [np.abs(miss).max() for miss in misses[-2:]]
    has_stalled = sizes[0] / 2 < sizes[-1] <= _NOISE * scale
    return bool(sizes[-1] <= _TOLERANCE * scale or has_stalled)


def _extrapolated(results: Array, misses: Array) -> Array:
    """The mean of the results, with the weights that give the least miss."""
    if len(results) == 1:
        return results[0]
    changes = np.diff(misses, axis=0)
    norms = np.linalg.norm(changes, axis=1, keepdims=True) + 1e-300
    # The earliest say little of a nonlinear problem near its solution.
    recent = slice(-8, None)
    weights = np.linalg.lstsq((changes / norms)[recent].T, misses[-1], rcond=1e-10)[0]
    return results[-1] - weights @ (np.diff(results, axis=0) / norms)[recent]
