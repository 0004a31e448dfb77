"""Discrete time operators: lower-triangular matrices on levels 1..N of a function that starts at 0.

Arrays have time last.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import fft

from schemes.problem import Array

_LARGEST_MATRIX_PRODUCT = 256


LEAF = 64
"""How many levels are stepped through before the later ones learn of them."""

Recall = Callable[[int], None]
"""Told that the levels before a multiple of LEAF are known, it adds the next leaf's history."""


class TimeOperator(ABC):
    """Such a matrix, which is never formed whole."""

    @property
    def coupled(self) -> int:
        """How many of the first levels must be solved for together."""
        return 1

    @abstractmethod
    def block(self, rows: range, columns: range) -> Array:
        """Part of the matrix."""

    @abstractmethod
    def recall(self, levels: Array, history: Array) -> Recall:
        """Both are [level, size]."""

    def apply(self, values: Array) -> Array:
        levels = values.reshape(-1, values.shape[-1]).T
        result = np.zeros(levels.shape)
        recall = self.recall(levels, result)
        for first in range(0, len(levels), LEAF):
            leaf = range(first, min(first + LEAF, len(levels)))
            if first:
                recall(first)
            result[first : leaf.stop] += self.block(leaf, leaf) @ levels[first : leaf.stop]
        return result.T.reshape(values.shape)


@dataclass(frozen=True, eq=False)
class Matrix(TimeOperator):
    """One that is stored whole, and so is for few steps."""

    entries: Array

    def block(self, rows: range, columns: range) -> Array:
        return self.entries[rows.start : rows.stop, columns.start : columns.stop]

    def recall(self, levels: Array, history: Array) -> Recall:
        def add(done: int) -> None:
            history[done : done + LEAF] += self.entries[done : done + LEAF, :done] @ levels[:done]

        return add


@dataclass(frozen=True, eq=False)
class Interpolation(TimeOperator):
    """Row n is share[n] of level n, and the rest of the level before."""

    share: Array

    def block(self, rows: range, columns: range) -> Array:
        lag = np.array(rows)[:, None] - np.array(columns)
        now = self.share[rows.start : rows.stop, None]
        return np.where(lag == 0, now, np.where(lag == 1, 1 - now, 0.0))

    def recall(self, levels: Array, history: Array) -> Recall:
        def add(done: int) -> None:
            history[done] += (1 - self.share[done]) * levels[done - 1]

        return add


@dataclass(frozen=True, eq=False)
class Convolution(TimeOperator):
    """Row n is sum_k weights[k] v[n - k], plus start[n] @ v[:m]."""

    weights: Array
    start: Array | None = None
    running_sum: Array | None = None
    """cumsum(weights), given above order 1, where summing the weights would cancel."""

    @property
    def coupled(self) -> int:
        return 1 if self.start is None else self.start.shape[1]

    @cached_property
    def _reach(self) -> int:
        return len(self.weights) - int(np.argmax(self.weights[::-1] != 0))

    def truncated(self, steps: int) -> "Convolution":
        parts = (self.start, self.running_sum)
        return Convolution(self.weights[:steps], *(p if p is None else p[:steps] for p in parts))

    def block(self, rows: range, columns: range) -> Array:
        lag = np.arange(rows.start, rows.stop)[:, None] - np.arange(columns.start, columns.stop)
        block = np.where(lag >= 0, self.weights[np.maximum(lag, 0)], 0.0)
        if self.start is not None and columns.start < self.coupled:
            extra = self.start[rows.start : rows.stop, columns.start : columns.stop]
            block[:, : extra.shape[1]] += extra
        return block

    def recall(self, levels: Array, history: Array) -> Recall:
        """A finished half of an interval is added to the other half's history at once, which
        costs O(N log^2 N) in all (Hairer, Lubich and Schlichte, 1985)."""

        def add(done: int) -> None:
            half = done & -done
            rows = range(done, min(done + half, len(levels)))
            rows = rows[: self._reach] if self.start is None or done > half else rows
            values = levels[done - half : done].T
            history[done : rows.stop] += self._history(rows, range(done - half, done), values).T

        return add

    def _history(self, rows: range, columns: range, values: Array) -> Array:
        """What `values` at `columns` contribute to the `rows` that follow them."""
        result = np.zeros((*values.shape[:-1], len(rows)))
        near = min(self._reach, len(columns))
        reached = min(self._reach, len(rows))
        if near <= _LARGEST_MATRIX_PRODUCT:
            result[..., :reached] = values[..., -near:] @ self._toeplitz(reached, near)
        else:
            size = fft.next_fast_len(near + reached, real=True)
            spectrum = fft.rfft(values[..., -near:], size)
            spectrum *= fft.rfft(self.weights[: near + reached], size)
            result[..., :reached] = fft.irfft(spectrum, size)[..., near : near + reached]
        if self.start is not None and columns.start == 0:
            result += values[..., : self.coupled] @ self.start[rows.start : rows.stop].T
        return result

    @cached_property
    def _toeplitz_blocks(self) -> dict[tuple[int, int], Array]:
        return {}

    def _toeplitz(self, rows: int, columns: int) -> Array:
        if (rows, columns) not in self._toeplitz_blocks:
            lag = np.arange(columns, columns + rows) - np.arange(columns)[:, None]
            self._toeplitz_blocks[rows, columns] = self.weights[lag]
        return self._toeplitz_blocks[rows, columns]

    def apply(self, values: Array) -> Array:
        steps = values.shape[-1]
        if self._reach <= 5:
            result = self.weights[0] * values
            for lag in range(1, self._reach):
                result[..., lag:] += self.weights[lag] * values[..., :-lag]
        else:
            weights, summed = self.weights, values
            if self.running_sum is not None:
                weights, summed = self.running_sum, np.diff(values, prepend=0.0)
            size = fft.next_fast_len(2 * steps, real=True)
            result = fft.irfft(fft.rfft(summed, size) * fft.rfft(weights, size), size)[..., :steps]
        if self.start is not None:
            result += values[..., : self.coupled] @ self.start.T
        return result


def short_convolution(steps: int, *weights: float) -> Convolution:
    padded = np.zeros(steps)
    padded[: len(weights)] = weights[:steps]
    return Convolution(padded)


def apply_sum(terms: Sequence[tuple[Any, TimeOperator]], values: Array) -> Array:
    """The sum of factor * operator.apply(values). Plain convolutions are joined into one."""
    plain = [
        factor * op.weights
        for factor, op in terms
        if isinstance(op, Convolution) and op.start is None and op.running_sum is None
    ]
    if len(plain) == len(terms):
        return Convolution(reduce(np.add, plain)).apply(values)
    return reduce(np.add, (factor * operator.apply(values) for factor, operator in terms))
