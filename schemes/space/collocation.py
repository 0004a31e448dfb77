"""Any coefficients and boundaries: the equation at each inner node, the condition on the others.

In one dimension the derivatives are the compact ones, of order 4, as dense matrices. As in the
paper's scheme the equation holds at the ends too, which gain u_xx as an unknown. In more
dimensions they are central differences, of order 2, as sparse matrices.
"""

from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from schemes.grid import sample
from schemes.newton import first_guess, newton
from schemes.problem import Array, Derivative, Field, NumericProblem, SchemeError, SolveError
from schemes.space.coverage import is_steady
from schemes.space.differences import compact_matrices, derivative_matrix
from schemes.space.pointwise import Pointwise
from schemes.stepping import march
from schemes.time.base import TimeRule

Matrix = Any  # a dense array in one dimension, a sparse one in more

MAX_CELLS = {1: 4096, 2: 512, 3: 40}


def solve_by_collocation(problem: NumericProblem, rule: TimeRule) -> Array:
    """v on all nodes and levels."""
    nodes = rule.reduced.nodes
    if len(nodes[0]) - 1 > MAX_CELLS[len(nodes)]:
        raise SchemeError(
            f"this equation is solved with a factored matrix, which in {len(nodes)}D is limited "
            f"to {MAX_CELLS[len(nodes)]} cells"
        )
    step = _Step(problem, rule)
    operators = [rule.operator(order) for order in step.orders]
    repeats = step.dense and step.steady and not step.rest.arguments
    states = march(
        operators, step, step.size, len(rule.centres), step.shortcut if repeats else None
    )
    states = states[: step.node_count].reshape(*step.shape, -1)
    joined = [(0, int(problem.is_periodic(axis))) for axis in problem.axes]
    if any(extra for _, extra in joined):
        states = np.pad(states, [*joined, (0, 0)], mode="wrap")
    return np.concatenate([np.zeros((*states.shape[:-1], 1)), states], axis=-1)


def _equation_holds_at(problem: NumericProblem, rule: TimeRule, end: int) -> bool:
    """Whether the equation at an end can be solved for u_xx."""
    if problem.is_periodic("x"):
        return False
    grid = (
        rule.reduced.nodes[0],
        rule.reduced.start + rule.centres[:: 1 + len(rule.centres) // 16],
    )
    coefficients = [np.abs(sample(term.coefficient, grid)) for term in problem.terms]
    diffusion = np.zeros(tuple(map(len, grid)))
    for values, term in zip(coefficients, problem.terms, strict=True):
        if term.derivative == (2,):
            diffusion += values
    finite = all(np.isfinite(values[end]).all() for values in (*coefficients, rule.source))
    return finite and bool((diffusion[end] > 1e-8 * diffusion.max()).all())


class _Step:
    def __init__(self, problem: NumericProblem, rule: TimeRule) -> None:
        self.problem, self.rule, self.nodes = problem, rule, rule.reduced.nodes
        self.dense = len(self.nodes) == 1
        self.shape = tuple(
            len(points) - problem.is_periodic(axis)
            for axis, points in zip(problem.axes, self.nodes, strict=True)
        )
        self.node_count = int(np.prod(self.shape))
        free_ends = [
            end for end in (0, -1) if self.dense and _equation_holds_at(problem, rule, end)
        ]
        self.node_of = np.concatenate([np.arange(self.node_count), np.array(free_ends, dtype=int)])
        self.size = len(self.node_of)
        if self.dense:
            sloped = [
                end for end, face in ((0, "x_min"), (-1, "x_max")) if problem.condition(face).slope
            ]
            self.compact = compact_matrices(
                self.nodes[0], problem.is_periodic("x"), free_ends, sloped
            )
        self.kept = tuple(slice(count) for count in self.shape)
        self.derivative = cache(self._derivative)
        self.rest = Pointwise(rule.reduced)
        needed = [0.0] * bool(self.rest.arguments) + [term.order for term in problem.terms]
        self.orders = list(dict.fromkeys(needed))

        self.data = rule.source[self.kept].reshape(self.node_count, -1)[self.node_of].T.copy()
        self.inner = np.ones(self.size, dtype=bool)
        self.faces = []
        index = np.arange(self.node_count).reshape(self.shape)
        index[free_ends] = np.arange(self.node_count, self.size).reshape(
            -1, *[1] * (index.ndim - 1)
        )
        # Where faces meet, a prescribed value wins over a prescribed slope.
        for face in sorted(problem.boundary, key=lambda name: bool(problem.condition(name).slope)):
            axis = problem.axes.index(face[0])
            rows = index.take(0 if face.endswith("min") else -1, axis).ravel()
            free = self.inner[rows]
            given = self._on_face(rule.reduced.boundary(face, rule.elapsed[1:]), axis)
            self.data[:, rows[free]] = given[free].T
            self.inner[rows] = False
            self.faces.append((face, axis, rows[free], free))

        self.steady = is_steady(problem)
        self.matrices = self._assemble(0)
        self.factored_for = b""

    def _derivative(self, derivative: Derivative) -> Matrix:
        if self.dense:
            return self.compact[derivative[0]][self.node_of]
        factors = [
            derivative_matrix(count, points, self.problem.is_periodic(axis))
            for count, points, axis in zip(derivative, self.nodes, self.problem.axes, strict=True)
        ]
        return sparse.csr_array(reduce(sparse.kron, map(sparse.csr_array, factors)))

    def _on_face(self, values: Array, axis: int) -> Array:
        return values[self.kept[:axis] + self.kept[axis + 1 :]].reshape(-1, values.shape[-1])

    def _scaled(self, rows: Array, derivative: Derivative) -> Matrix:
        matrix = self.derivative(derivative)
        return rows[:, None] * matrix if self.dense else sparse.diags_array(rows) @ matrix

    def _inner_values(self, values: Array) -> Array:
        """[nodes..., m] as [m, size], zero on the boundary, where a coefficient may be infinite."""
        return np.where(
            self.inner, values[self.kept].reshape(self.node_count, -1)[self.node_of].T, 0.0
        )

    def _assemble(self, n: int) -> list[Matrix]:
        """The matrix that each time operator feeds, then the one for the boundary rows."""
        start, none = self.rule.reduced.start, (0,) * len(self.nodes)
        matrices = [self._scaled(np.zeros(self.size), none)] * (len(self.orders) + 1)
        grid = (*self.nodes, start + self.rule.centres[n : n + 1])
        for term in self.problem.terms:
            k, rows = (
                self.orders.index(term.order),
                self._inner_values(sample(term.coefficient, grid)),
            )
            matrices[k] = matrices[k] + self._scaled(rows[0], term.derivative)
        parts: dict[Derivative, Array] = {}
        for face, axis, rows, free in self.faces:
            condition = self.problem.condition(face)
            level = start + self.rule.elapsed[n + 1 : n + 2]
            grid = (*self.nodes[:axis], *self.nodes[axis + 1 :], level)
            across = tuple(int(other == axis) for other in range(len(none)))
            weights: list[tuple[float | Field, Derivative]] = [
                (condition.value, none),
                (condition.slope, across),
            ]
            for weight, derivative in weights:
                if weight:
                    values = self._on_face(sample(weight, grid), axis)[free, 0]
                    parts.setdefault(derivative, np.zeros(self.size))[rows] = values
        for derivative, scale in parts.items():
            matrices[-1] = matrices[-1] + self._scaled(scale, derivative)
        return matrices

    def _factor(
        self, matrices: list[list[Matrix]], weights: Array, slopes: list[Array]
    ) -> Callable[[Array], Array]:
        count = len(matrices)
        blocks = []
        for i, own in enumerate(matrices):
            parts = own[:-1]
            for slope, derivative in zip(slopes, self.rest.arguments, strict=False):
                parts[0] = parts[0] + self._scaled(slope[i], derivative)
            row = [
                sum(w * m for w, m in zip(weights[:, i, j], parts, strict=True))
                for j in range(count)
            ]
            row[i] = row[i] + own[-1]
            blocks.append(row)
        matrix = blocks[0][0] if count == 1 else (np.block if self.dense else sparse.bmat)(blocks)
        return _factored(matrix, self.dense)

    def shortcut(self, weights: Array) -> tuple[Array, Array]:
        solve = self._factor([self.matrices], weights, [])
        response, inverse = solve(np.hstack(self.matrices[:-1])), solve(np.eye(self.size))
        for matrix in (response, inverse):  # subnormal numbers are slow
            matrix[np.abs(matrix) < 1e-100 * np.abs(matrix).max()] = 0.0
        return np.ascontiguousarray(response), self.data @ inverse.T

    def __call__(self, n: int, weights: Array, history: Array, states: Array) -> Array:
        key = weights.tobytes()
        count = weights.shape[1]
        matrices = [self.matrices if self.steady else self._assemble(n + i) for i in range(count)]
        known = self.data[n : n + count] - [
            sum(matrix @ past for matrix, past in zip(own, history[:, i], strict=False))
            for i, own in enumerate(matrices)
        ]
        if self.rest.arguments:
            return self._iterate(n, matrices, weights, history, known, states)
        if not self.steady or key != self.factored_for:
            self.solve, self.factored_for = self._factor(matrices, weights, []), key
        return self.solve(known.ravel()).reshape(count, -1)

    def _iterate(
        self,
        n: int,
        matrices: list[list[Matrix]],
        weights: Array,
        history: Array,
        known: Array,
        states: Array,
    ) -> Array:
        count = len(matrices)
        elapsed = self.rule.centres[n : n + count]
        every_node = np.ix_(
            *(np.arange(len(p)) % s for p, s in zip(self.nodes, self.shape, strict=True))
        )

        def correction(state: Array, fresh: bool) -> Array:
            operated = weights @ state
            centred = (operated[0] + history[0]).T
            arguments = [
                (self.derivative(derivative) @ centred)[: self.node_count].reshape(
                    *self.shape, count
                )[every_node]
                for derivative in self.rest.arguments
            ]
            value, slopes = self.rest.linearise(elapsed, arguments)
            residual = known - self._inner_values(value)
            for i, own in enumerate(matrices):
                for matrix, values in zip(own, [*operated[:, i], state[i]], strict=True):
                    residual[i] -= matrix @ values
            if fresh:
                self.solve = self._factor(
                    matrices, weights, [self._inner_values(s) for s in slopes]
                )
            return self.solve(residual.ravel()).reshape(count, -1)

        guess = first_guess(states, n, count)
        return newton(correction, guess, self.rest.size, self.rule.reduced.start + elapsed[-1])


def _factored(matrix: Matrix, dense: bool) -> Callable[[Array], Array]:
    """LU with the rows scaled alike: on a graded mesh they differ by many orders of magnitude."""
    scale = 1 / np.asarray(abs(matrix).sum(axis=1)).ravel()
    if dense:
        factors, pivots, _ = lapack.dgetrf(scale[:, None] * matrix, overwrite_a=True)
        return lambda data: lapack.dgetrs(factors, pivots, (scale * data.T).T)[0]
    try:
        decomposition = splu(sparse.csc_array(sparse.diags_array(scale) @ matrix))
    except RuntimeError as error:
        raise SolveError("the matrix of a time step is singular") from error
    return lambda data: decomposition.solve(scale * data)
