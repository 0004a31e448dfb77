"""The space derivatives of one unknown at the points of collocation."""

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from schemes.problem import SIDES, Array, Derivative, Fractional, NumericProblem
from schemes.space.differences import Sparse, compact, explicit
from schemes.space.fractional import FractionalAxis

DENSE = 140
"""Up to this many unknowns, a dense solve is the fastest."""
DENSE_PRODUCTS = DENSE // 2
"""Up to this many, so is a product with a dense matrix."""


class Derivatives:
    """Explicit differences along each axis, and Toeplitz products for fractional ones."""

    def __init__(
        self, problem: NumericProblem, nodes: Sequence[Array], free_ends: Sequence[int] = ()
    ) -> None:
        self.accuracy = 2 if problem.stencil == "central" else 4
        self.periodic = [problem.is_periodic(axis) for axis in problem.axes]
        self.cells = [len(points) - 1 for points in nodes]
        self.spacing = [(points[-1] - points[0]) / (len(points) - 1) for points in nodes]
        self.shape = tuple(
            n if joined else n + 1 for n, joined in zip(self.cells, self.periodic, strict=True)
        )
        self.node_count = int(np.prod(self.shape))
        self.node_of = np.concatenate([np.arange(self.node_count), np.array(free_ends, dtype=int)])
        """For each row, the node that it is about."""
        self.size = len(self.node_of)
        self.auxiliary: tuple[Sparse, Sparse] | None = None
        """(left, right) such that left @ a = right @ u, for further unknowns a."""
        self._sparse: dict[Derivative, Sparse] = {}
        self._dense: dict[Derivative, Array] = {}
        self._toeplitz: dict[tuple[int, Fractional], FractionalAxis] = {}

    def sparse(self, derivative: Derivative) -> Sparse:
        """On u, followed by its auxiliary values."""
        if derivative not in self._sparse:
            self._sparse[derivative] = self._matrix(derivative)
        return self._sparse[derivative]

    def _matrix(self, derivative: Derivative) -> Sparse:
        counts = [part if isinstance(part, int) else 0 for part in derivative]
        factors = [
            explicit(count, cells, joined, self.accuracy, self.accuracy + 2)
            if count
            else sparse.eye_array(size)
            for count, cells, joined, size in zip(
                counts, self.cells, self.periodic, self.shape, strict=True
            )
        ]
        matrix = sparse.csr_array(reduce(sparse.kron, factors))
        return matrix / np.prod(np.power(self.spacing, counts))

    def dense(self, derivative: Derivative) -> Array:
        if derivative not in self._dense:
            matrix = self._apply(derivative, np.eye(self.size)).T
            # Before the tails decay into slow subnormal numbers.
            self._dense[derivative] = np.where(
                np.abs(matrix) < 1e-40 * np.abs(matrix).max(), 0.0, matrix
            )
        return self._dense[derivative]

    def __call__(self, derivative: Derivative, values: Array) -> Array:
        """The derivative of each row of values[count, size]."""
        if any(derivative) and self.size <= DENSE_PRODUCTS:
            return values @ self.dense(derivative).T
        return self._apply(derivative, values)

    def _apply(self, derivative: Derivative, values: Array) -> Array:
        if any(part and isinstance(part, int) for part in derivative):
            values = (self.sparse(derivative) @ values.T).T
        for d, part in enumerate(derivative):
            if isinstance(part, Fractional):
                if (d, part) not in self._toeplitz:
                    length = self.cells[d] * self.spacing[d]
                    self._toeplitz[d, part] = FractionalAxis(part, self.cells[d], length)
                along = np.moveaxis(values.reshape(-1, *self.shape), d + 1, -1)
                product = np.moveaxis(self._toeplitz[d, part](along), -1, d + 1)
                values = product.reshape(values.shape)
        return values

    def on_rows(self, values: Array) -> Array:
        """[nodes..., count] as [count, size]."""
        kept = values[tuple(map(slice, self.shape))].reshape(self.node_count, -1)
        return (kept if self.size == self.node_count else kept[self.node_of]).T

    def on_nodes(self, values: Array) -> Array:
        """[count, size] as [nodes..., count], with both ends of a periodic axis."""
        nodal = values.T[: self.node_count].reshape(*self.shape, len(values))
        for axis in np.flatnonzero(self.periodic):
            nodal = np.concatenate([nodal, nodal.take([0], axis)], axis)
        return nodal


class CompactDerivatives(Derivatives):
    """On an interval, with h^2 u_xx and h u_x as auxiliary unknowns.

    As in the paper's scheme, the equation holds at the `free_ends` too, which gain u_xx as an
    unknown. With central differences, that is the usual ghost node. An end is named by its node's
    index, 0 or -1. The columns of a matrix here are

        [ u at each node, u_xx at the free ends | h^2 u_xx at each node | h u_x at each node ]
          `size` of them                          `node_count`            `node_count`

    so a derivative's matrix only picks one column for each row.
    """

    auxiliary: tuple[Sparse, Sparse]

    def __init__(
        self, problem: NumericProblem, nodes: Sequence[Array], free_ends: Sequence[int]
    ) -> None:
        super().__init__(problem, nodes, free_ends)
        faces = [problem.conditions_on(f"{problem.axes[0]}_{side}") for side in SIDES]
        ends = zip((0, -1), faces, strict=True)
        sloped = [end for end, conditions in ends if any(c.slope for c in conditions)]
        self.auxiliary = compact(self.cells[0], self.periodic[0], free_ends, sloped, self.accuracy)

    def _matrix(self, derivative: Derivative) -> Sparse:
        (count,) = derivative
        assert isinstance(count, int)
        first_column = {0: 0, 2: self.size, 1: self.size + self.node_count}[count]
        nodes = self.node_of % self.node_count  # -1 is the last
        entries = np.ones(self.size), (np.arange(self.size), first_column + nodes)
        matrix = sparse.csr_array(entries, shape=(self.size, self.size + 2 * self.node_count))
        return matrix / self.spacing[0] ** count

    def _apply(self, derivative: Derivative, values: Array) -> Array:
        if not any(derivative):
            return (
                values
                if self.size == self.node_count
                else values[:, self.node_of % self.node_count]
            )
        implicit = self._averages.solve(self.auxiliary[1] @ values.T)
        return (self.sparse(derivative) @ np.vstack([values.T, implicit])).T

    @cached_property
    def _averages(self) -> Sparse:
        return splu(self.auxiliary[0], permc_spec="NATURAL")
