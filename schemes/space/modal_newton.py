"""Terms that are not diagonal in the modes: advection, and variable or nonlinear reaction.

Each step solves for them by Newton's iteration, with the diagonal part as GMRES's preconditioner.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres, spsolve

from schemes.grid import along, sample
from schemes.newton import first_guess, newton
from schemes.pointwise import Pointwise
from schemes.problem import Array, Derivative, SolveError, Term
from schemes.space.basis import Basis, FaceData
from schemes.space.differences import compact
from schemes.time.base import TimeRule


class NewtonStep:
    """An `Advance` of one unknown's modes."""

    def __init__(
        self,
        basis: Basis,
        rest: Sequence[Term],
        rule: TimeRule,
        symbols: Array,
        data: Array,
        faces: FaceData,
    ) -> None:
        self.basis, self.rest, self.rule = basis, rest, rule
        self.symbols, self.data, self.faces = symbols, data, faces
        self.derivatives = [term.derivative for term in (*rest, *rule.reduced.problem.inputs)]
        self.gradients = []
        for axis, nodes in zip(basis.axes, rule.reduced.nodes, strict=True):
            left, right = compact(axis.cells, axis.neumann is None)
            matrix = spsolve(left, right.toarray())[right.shape[1] :] / (nodes[1] - nodes[0])
            if axis.neumann is None:
                matrix = np.pad(np.vstack([matrix, matrix[0]]), ((0, 0), (0, 1)))
            self.gradients.append(matrix)

    def _arguments(self, modes: Array, faces: FaceData | None) -> list[Array]:
        values = self.basis.nodal(modes.reshape(*self.basis.shape, -1), faces)
        return [self._differentiate(values, derivative) for derivative in self.derivatives]

    def _differentiate(self, values: Array, derivative: Derivative) -> Array:
        if not any(derivative):
            return values
        return along(self.gradients[derivative.index(1)], values, derivative.index(1))

    def __call__(self, n: int, weights: Array, history: Array, states: Array) -> Array:
        count = weights.shape[1]
        rows, shape = slice(n, n + count), (states.shape[1], count)
        pointwise = Pointwise(self.rule.reduced, self.rule.centres[rows])
        factors = [
            sample(term.coefficient, (*self.rule.reduced.nodes, pointwise.times))
            for term in self.rest
        ]
        faces = [[end[..., rows] for end in ends] for ends in self.faces]
        diagonal = (self.symbols @ weights.reshape(len(weights), -1)).reshape(-1, count, count)
        inverse = 1 / diagonal if count == 1 else np.linalg.inv(diagonal)
        known = self.data[:, rows] - np.einsum("sk,kms->sm", self.symbols, history)

        def solved(values: Array) -> Array:
            return np.einsum("sij,sj->si", inverse, values)

        def correction(state: Array, fresh: bool) -> Array:
            arguments = self._arguments(state @ weights[0].T + history[0].T, faces)
            totals, slopes = pointwise.linearise(arguments[len(factors) :], sloped=True)
            value, slopes = (
                reduce(np.add, [*totals, *map(np.multiply, factors, arguments)]),
                factors + slopes,
            )
            residual = solved(known - self.basis.project(value).reshape(shape)) - state
            if not np.isfinite(residual).all():
                return residual

            def jacobian(flat: Array) -> Array:
                changes = self._arguments(flat.reshape(shape) @ weights[0].T, None)
                effect = reduce(np.add, map(np.multiply, slopes, changes))
                return flat + solved(self.basis.project(effect).reshape(shape)).ravel()

            system = LinearOperator((state.size, state.size), jacobian, dtype=float)
            noise = 1e-15 * np.linalg.norm(state)
            change, failed = gmres(
                system, residual.ravel(), rtol=1e-6, atol=noise, restart=100, maxiter=10
            )
            if failed:
                raise SolveError(f"GMRES did not converge {pointwise.where}")
            return change.reshape(shape)

        guess = first_guess(states, n, count).T
        return newton(correction, guess, pointwise.size, pointwise.where).T
