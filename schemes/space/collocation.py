"""Any coefficients and boundaries: the equations at each inner node, the conditions on the others.

Each step solves for its change from a guess, whose round-off is far below that of the values.
An ODE is the case of one node.
"""

import numpy as np

from schemes.grid import sample
from schemes.memory import LEAF
from schemes.newton import first_guess, newton
from schemes.problem import SIDES, Array, NumericProblem
from schemes.space.coverage import is_steady, linear_solver
from schemes.space.derivatives import DENSE, Derivatives
from schemes.space.krylov import Ends, krylov_solve
from schemes.space.linear import Entry, Solve, System, dense_solve, sparse_solve
from schemes.space.pointwise import Pointwise
from schemes.space.rows import Rows, free_ends
from schemes.stepping import march
from schemes.time.base import TimeRule


def solve_by_collocation(problem: NumericProblem, rule: TimeRule) -> Array:
    """v on all nodes and levels."""
    step = _Step(problem, rule)
    size = len(problem.unknowns) * step.space.size
    repeats = size <= DENSE // 2 and step.is_steady and not problem.nonlinearities
    # Where the systems are small, Python's overhead is what counts, so steps are taken together.
    together = min(max(2 ** int(np.log2(DENSE / size)), 1), LEAF) if size <= DENSE else 1
    states = march(
        step.operators, step, size, len(rule.centres), step.shortcut if repeats else None, together
    )
    nodal = [
        step.space.on_nodes(own.T)
        for own in states.reshape(len(problem.unknowns), step.space.size, -1)
    ]
    values = np.zeros((len(nodal), *nodal[0].shape[:-1], len(rule.elapsed)))
    for own, solved in zip(values, nodal, strict=True):
        own[..., 1:] = solved
    return values


class _Step:
    def __init__(self, problem: NumericProblem, rule: TimeRule) -> None:
        self.problem, self.rule, self.unknowns = problem, rule, len(problem.unknowns)
        self.space = Derivatives(problem, rule.reduced.nodes, free_ends(problem, rule))
        self.rows = Rows(problem, rule, self.space)
        self.operators, self.operator_of = rule.operators_of(problem.all_terms)
        self.is_steady = is_steady(problem)
        self._coefficients = self._sample(slice(0, 1))
        self._factored_for = b""

    def _sample(self, levels: slice) -> tuple[list[Array], dict]:
        grid = (*self.rule.reduced.nodes, self.rule.reduced.times(self.rule.centres[levels]))
        factors = [
            self.rows.in_equation(t.row, sample(t.coefficient, grid)) for t in self.problem.terms
        ]
        return factors, self.rows.conditions(levels)

    def _system(self, weights: Array, factors: list[Array], conditions: dict) -> System:
        """`factors` are for the terms, and then for the nonlinearities' arguments if any."""
        parts = zip(self.problem.all_terms, self.operator_of, factors, strict=False)
        entries = [
            Entry(t.row, t.column, t.derivative, weights[k], factor) for t, k, factor in parts
        ]
        same = np.eye(weights.shape[1])
        entries += [Entry(c, c, d, same, factor) for (c, d), factor in conditions.items()]
        return System(self.space, self.unknowns, entries)

    def _factor(self, system: System) -> Solve:
        kind = linear_solver(
            self.problem, self.space.cells[0] if self.space.cells else 0, system.shape[0]
        )
        if kind == "krylov":
            ends = [
                [self._ends(axis, c) for axis in self.problem.axes] for c in range(self.unknowns)
            ]
            return krylov_solve(system, ends, self.rows.inner)
        return dense_solve(system) if kind == "dense" else sparse_solve(system)

    def _ends(self, axis: str, column: int) -> Ends:
        if self.problem.is_periodic(axis):
            return None
        lower, upper = (
            any(
                c.slope and c.column == column for c in self.problem.conditions_on(f"{axis}_{side}")
            )
            for side in SIDES
        )
        return lower, upper

    def shortcut(self, weights: Array) -> tuple[Array, Array]:
        solve = dense_solve(self._system(weights, *self._coefficients))
        fed = [
            self._system(unit[:, None, None], self._coefficients[0], {}).dense()
            for unit in np.eye(len(weights))
        ]
        response, inverse = solve(np.hstack(fed).T).T, solve(np.eye(len(fed[0])))
        for matrix in (response, inverse):  # subnormal numbers are slow
            matrix[np.abs(matrix) < 1e-100 * np.abs(matrix).max()] = 0.0
        return np.ascontiguousarray(response), self.rows.data.reshape(-1, len(inverse)) @ inverse

    def __call__(self, n: int, weights: Array, history: Array, states: Array) -> Array:
        problem, space, count = self.problem, self.space, weights.shape[1]
        levels, shape = slice(n, n + count), (count, self.unknowns, space.size)
        factors, conditions = self._coefficients if self.is_steady else self._sample(levels)
        history = history.reshape(len(weights), *shape)
        rest = (
            Pointwise(self.rule.reduced, self.rule.centres[levels])
            if problem.nonlinearities
            else None
        )

        def correction(state: Array, fresh: bool) -> Array:
            operated = history + (weights @ state.reshape(count, -1)).reshape(history.shape)
            values = [
                space(term.derivative, operated[k, :, term.column])
                for term, k in zip(problem.all_terms, self.operator_of, strict=True)
            ]
            residual = self.rows.data[levels].copy()
            slopes: list[Array] = []
            for term, factor, value in zip(problem.terms, factors, values, strict=False):
                residual[:, term.row] -= factor * value
            for (column, derivative), factor in conditions.items():
                residual[:, column] -= factor * space(derivative, state[:, column])
            if rest:
                totals, slopes = rest.linearise(
                    list(map(space.on_nodes, values[len(factors) :])), fresh
                )
                for part, total in zip(rest.parts, totals, strict=True):
                    residual[:, part.row] -= self.rows.in_equation(part.row, total)
            if fresh:
                inputs = zip(problem.all_terms[len(factors) :], slopes, strict=True)
                slopes = [self.rows.in_equation(term.row, slope) for term, slope in inputs]
                self.solve = self._factor(self._system(weights, factors + slopes, conditions))
            return self.solve(residual)

        guess = first_guess(states, n, count).reshape(shape)
        if rest:
            where = rest.where if any(self.rule.reduced.removed) else "from a first guess of zero"
            return newton(correction, guess, rest.size, where).reshape(count, -1)
        is_new = not self.is_steady or weights.tobytes() != self._factored_for
        self._factored_for, state = weights.tobytes(), guess + correction(guess, is_new)
        if n < 8 and space.size > DENSE:  # the guess was poor, and so the change not small
            state += correction(state, False)
        return state.reshape(count, -1)
