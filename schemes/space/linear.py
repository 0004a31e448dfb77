"""The linear system of a step, and its direct solves."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from schemes.problem import Array, Derivative, SolveError
from schemes.space.derivatives import Derivatives

Solve = Callable[[Array], Array]
"""Of data[level, unknown, size]."""


class Entry(NamedTuple):
    """In equation `row`: factor[level, size] times a derivative of weights @ unknown `column`."""

    row: int
    column: int
    derivative: Derivative
    weights: Array
    factor: Array


@dataclass(frozen=True)
class System:
    """The sum of its entries, on state[level, unknown, size]."""

    space: Derivatives
    unknowns: int
    entries: Sequence[Entry]

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.entries[0].weights), self.unknowns, self.space.size

    def __matmul__(self, state: Array) -> Array:
        total = np.zeros(self.shape)
        for row, column, derivative, weights, factor in self.entries:
            total[:, row] += factor * self.space(derivative, weights @ state[:, column])
        return total

    def blocks(self) -> Iterator[tuple[int, int, Derivative, Array]]:
        """The same, with each level's unknowns counted as unknowns of their own."""
        for row, column, derivative, weights, factor in self.entries:
            for i, j in zip(*np.nonzero(weights), strict=True):
                place = i * self.unknowns + row, j * self.unknowns + column
                yield *place, derivative, weights[i, j] * factor[i % len(factor)]

    def dense(self) -> Array:
        matrix = np.zeros(self.shape * 2)
        for row, column, derivative, weights, factor in self.entries:
            in_space = factor[:, :, None] * self.space.dense(derivative)
            matrix[:, row, :, :, column] += in_space[:, :, None] * weights[:, None, :, None]
        return matrix.reshape(np.prod(self.shape), -1)


def dense_solve(system: System) -> Solve:
    """LU with the rows scaled alike: on a graded mesh they differ by many orders of magnitude."""
    matrix = system.dense()
    scale = 1 / np.maximum(np.abs(matrix).sum(axis=1), np.finfo(float).tiny)
    matrix *= scale[:, None]
    factors, pivots, zero_pivot = lapack.dgetrf(matrix, overwrite_a=True)
    if zero_pivot:
        raise SolveError("the matrix of a step is singular")

    def solve(data: Array) -> Array:
        columns = (data.reshape(-1, len(scale)) * scale).T
        return lapack.dgetrs(factors, pivots, columns)[0].T.reshape(data.shape)

    return solve


def sparse_solve(system: System) -> Solve:
    """Compact derivatives and integrals are unknowns beside u, which keeps the matrix sparse."""
    space, count = system.space, system.shape[0] * system.unknowns
    width = space.size + (space.auxiliary[0].shape[0] if space.auxiliary else 0)
    parts = []
    for row, column, derivative, factor in system.blocks():
        block = space.sparse(derivative).tocoo()
        parts.append(
            (factor[block.row] * block.data, block.row + row * width, block.col + column * width)
        )
    if space.auxiliary:
        left, right = (matrix.tocoo() for matrix in space.auxiliary)
        for first in range(0, count * width, width):
            own = first + space.size
            parts += [
                (left.data, left.row + own, left.col + own),
                (-right.data, right.row + own, right.col + first),
            ]
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    scale = 1 / np.bincount(rows, np.abs(values), count * width)
    matrix = sparse.csc_array((values * scale[rows], (rows, columns)), shape=(count * width,) * 2)
    matrix.eliminate_zeros()
    try:
        factors = splu(matrix)
    except RuntimeError as error:
        raise SolveError("the matrix of a step is singular") from error

    def solve(data: Array) -> Array:
        padded = np.zeros((count, width))
        padded[:, : space.size] = data.reshape(count, -1)
        solution = factors.solve(scale * padded.ravel()).reshape(count, width)
        return solution[:, : space.size].reshape(data.shape)

    return solve
