"""Any coefficients and boundaries: the equations at each inner node, the conditions on the others.

Each step solves for its change from a guess, whose round-off is far below that of the values.
An ODE is the case of one node.
"""

import numpy as np

from schemes.grid import sample
from schemes.memory import LEAF
from schemes.newton import Correction, first_guess, newton, refined, twice
from schemes.pointwise import Pointwise
from schemes.problem import SIDES, Array, NumericProblem
from schemes.space import coverage
from schemes.space.derivatives import DENSE, DENSE_PRODUCTS, CompactDerivatives, Derivatives
from schemes.space.general.derivatives import GeneralDerivatives
from schemes.space.krylov import Ends, krylov_solve
from schemes.space.linear import Entry, Solve, System, dense_solve, sparse_solve
from schemes.space.rows import Rows, free_ends
from schemes.stepping import march
from schemes.time.base import TimeRule
from schemes.time.reaching import consistently


def solve_by_collocation(problem: NumericProblem, rule: TimeRule) -> Array:
    """v on all nodes and levels."""
    step = _Step(problem, rule)
    size = len(problem.unknowns) * step.space.size
    repeats = size <= DENSE_PRODUCTS and step.is_steady and not problem.nonlinearities
    shortcut = step.shortcut if repeats and not step.refines else None
    # Where the systems are small, Python's overhead is what counts, so steps are taken together.
    together = min(max(2 ** int(np.log2(DENSE / size)), 1), LEAF) if size <= DENSE else 1
    states = consistently(
        lambda: march(step.operators, step, size, len(rule.centres), shortcut, together),
        step.operators,
    )
    nodal = [
        step.space.on_nodes(own.T)
        for own in states.reshape(len(problem.unknowns), step.space.size, -1)
    ]
    values = np.zeros((len(nodal), *nodal[0].shape[:-1], len(rule.elapsed)))
    for own, solved in zip(values, nodal, strict=True):
        own[..., 1:] = solved
    return values


def _derivatives(problem: NumericProblem, rule: TimeRule) -> Derivatives:
    nodes = rule.reduced.nodes
    if coverage.is_general(problem):
        return GeneralDerivatives(problem, nodes)
    if len(nodes) == 1 and not coverage.fractional_parts(problem):
        return CompactDerivatives(problem, nodes, free_ends(problem, rule))
    return Derivatives(problem, nodes)


class _Step:
    """Its terms are the equations' linear ones, the conditions', and then the nonlinear inputs."""

    def __init__(self, problem: NumericProblem, rule: TimeRule) -> None:
        self.problem, self.rule, self.unknowns = problem, rule, len(problem.unknowns)
        self.space = _derivatives(problem, rule)
        self.rows = Rows(problem, rule, self.space)
        on_faces = [(term, face.at_centres) for face in self.rows.faces for term in face.terms]
        self.terms = [*problem.terms, *(term for term, _ in on_faces), *problem.inputs]
        at_levels = {len(problem.terms) + k for k, (_, own) in enumerate(on_faces) if not own}
        timed = [term for k, term in enumerate(self.terms) if k not in at_levels]
        self.operators, indices = rule.operators_of(timed)
        self.operator_of = [
            None if k in at_levels else indices.pop(0) for k in range(len(self.terms))
        ]
        """None for a term that acts on the newest level alone."""
        self.is_steady = coverage.is_steady(problem)
        self.refines = isinstance(self.space, GeneralDerivatives)
        """Whether each solve is refined, by a residual that has no round-off of its own."""
        self.noise = coverage.round_off(
            problem, max(self.space.cells, default=0), len(rule.centres)
        )
        self._coefficients = self._sample(slice(0, 1))
        self._factored_for = b""
        self._solvers: dict[int, str] = {}

    def _sample(self, levels: slice) -> list[Array]:
        """The factors of the linear terms."""
        grid = (*self.rule.reduced.nodes, self.rule.reduced.times(self.rule.centres[levels]))
        inner = (
            self.rows.in_equation(t.row, sample(t.coefficient, grid)) for t in self.problem.terms
        )
        return [*inner, *self.rows.factors(levels)]

    def _system(self, weights: Array, factors: list[Array], newest: float = 1.0) -> System:
        """Of as many terms as there are `factors`."""
        same = newest * np.eye(weights.shape[1])
        entries = [
            Entry(t.row, t.column, t.derivative, same if k is None else weights[k], factor)
            for t, k, factor in zip(self.terms, self.operator_of, factors, strict=False)
        ]
        return System(self.space, self.unknowns, entries)

    def _factor(self, system: System) -> Solve:
        levels, cells = system.shape[0], max(self.space.cells, default=0)
        if levels not in self._solvers:
            self._solvers[levels] = coverage.linear_solver(self.problem, cells, levels)
        if self._solvers[levels] == "krylov":
            ends = [
                [self._ends(axis, c) for axis in self.problem.axes] for c in range(self.unknowns)
            ]
            return krylov_solve(system, ends, self.rows.inner)
        return dense_solve(system) if self._solvers[levels] == "dense" else sparse_solve(system)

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
        solve = dense_solve(self._system(weights, self._coefficients))
        fed = [
            self._system(unit[:, None, None], self._coefficients, newest=0.0).dense()
            for unit in np.eye(len(weights))
        ]
        response, inverse = solve(np.hstack(fed).T).T, solve(np.eye(len(fed[0])))
        for matrix in (response, inverse):  # subnormal numbers are slow
            matrix[np.abs(matrix) < 1e-100 * np.abs(matrix).max()] = 0.0
        return np.ascontiguousarray(response), self.rows.data.reshape(-1, len(inverse)) @ inverse

    def __call__(self, n: int, weights: Array, history: Array, states: Array) -> Array:
        space, count = self.space, weights.shape[1]
        levels, shape = slice(n, n + count), (count, self.unknowns, space.size)
        factors = self._coefficients if self.is_steady else self._sample(levels)
        history = history.reshape(len(weights), *shape)
        rest = self.problem.nonlinearities and Pointwise(
            self.rule.reduced, self.rule.centres[levels]
        )

        def correction(state: Array, fresh: bool) -> Array:
            operated = history + (weights @ state.reshape(count, -1)).reshape(history.shape)
            values = [
                space(term.derivative, (state if k is None else operated[k])[:, term.column])
                for term, k in zip(self.terms, self.operator_of, strict=True)
            ]
            residual = self.rows.data[levels].copy()
            slopes: list[Array] = []
            for term, factor, value in zip(self.terms, factors, values, strict=False):
                residual[:, term.row] -= factor * value
            if rest:
                inputs = list(map(space.on_nodes, values[len(factors) :]))
                totals, slopes = rest.linearise(inputs, fresh)
                for part, total in zip(rest.parts, totals, strict=True):
                    residual[:, part.row] -= self.rows.in_equation(part.row, total)
            if fresh:
                sloped = zip(self.problem.inputs, slopes, strict=True)
                slopes = [self.rows.in_equation(term.row, slope) for term, slope in sloped]
                self.solve = self._factor(self._system(weights, factors + slopes))
            return self.solve(residual)

        guess = first_guess(states, n, count).reshape(shape)
        if rest:
            return self._nonlinear(correction, guess, rest).reshape(count, -1)
        return self._linear(correction, guess, n, weights).reshape(count, -1)

    def _nonlinear(self, correction: Correction, guess: Array, rest: Pointwise) -> Array:
        where = rest.where if any(self.rule.reduced.removed) else "from a first guess of zero"
        # An auxiliary such as u^2 has other units, so only the problem's own are measured.
        own = np.s_[:, : self.unknowns - self.problem.auxiliaries]
        iteration = twice(correction) if self.problem.auxiliaries else correction
        return newton(iteration, guess, rest.size, where, own)

    def _linear(self, correction: Correction, guess: Array, n: int, weights: Array) -> Array:
        is_new = not self.is_steady or weights.tobytes() != self._factored_for
        self._factored_for, change = weights.tobytes(), correction(guess, is_new)
        state = guess + change
        if self.refines:
            return refined(correction, state, change, self.noise)
        is_a_poor_guess = n < 8 and self.space.size > DENSE
        return state + correction(state, False) if is_a_poor_guess else state
