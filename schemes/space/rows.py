"""Which rows of a collocation hold the equations, and which the conditions on the faces."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from schemes.grid import sample
from schemes.problem import Array, NumericProblem, Term, degree
from schemes.space.coverage import is_general
from schemes.space.derivatives import Derivatives
from schemes.space.general.conditions import Imposed, at_the_end, imposed_conditions
from schemes.space.general.derivatives import GeneralDerivatives
from schemes.time.base import TimeRule


def free_ends(problem: NumericProblem, rule: TimeRule) -> list[int]:
    """The ends of an interval at which one equation can be solved for u_xx."""
    if not _is_one_local_equation(problem):
        return []
    times = rule.reduced.times(rule.centres[:: 1 + len(rule.centres) // 16])
    grid = (rule.reduced.nodes[0], times)
    coefficients = [np.abs(sample(term.coefficient, grid)) for term in problem.terms]
    diffusion = np.zeros(tuple(map(len, grid)))
    for values, term in zip(coefficients, problem.terms, strict=True):
        if term.derivative == (2,) and not term.kernel:
            diffusion += values
    return [
        end
        for end in (0, -1)
        if all(np.isfinite(values[end]).all() for values in (*coefficients, rule.source[0]))
        and (diffusion[end] > 1e-8 * diffusion.max()).all()
    ]


def _is_one_local_equation(problem: NumericProblem) -> bool:
    """On an interval with two ends, with whole derivatives that the compact differences take."""
    is_plain = len(problem.axes) == len(problem.unknowns) == 1 and not is_general(problem)
    if not is_plain or problem.is_periodic(problem.axes[0]):
        return False
    return all(isinstance(term.derivative[0], int) for term in problem.all_terms)


@dataclass(frozen=True)
class FaceRows:
    """Those that one condition takes from an equation."""

    terms: list[Term]
    """The condition's, as that equation's. Their coefficients omit the face's own coordinate."""
    axis: int
    rows: Array
    free: Array
    """Which of the face's nodes they are: where faces meet, only one condition holds."""
    at_centres: bool
    """Whether it is imposed when the equation is, and not at the levels."""


class Rows:
    """Which rows are `inner`, which the `faces` take, and the right side of each."""

    def __init__(self, problem: NumericProblem, rule: TimeRule, space: Derivatives) -> None:
        self.rule, self.space = rule, space
        self.inner = np.ones((len(problem.unknowns), space.size), dtype=bool)
        self.data = np.stack([space.on_rows(source) for source in rule.source], axis=1)
        """[level, unknown, size]"""
        self.faces: list[FaceRows] = []
        index = np.arange(space.node_count)
        index[space.node_of[space.node_count :]] = np.arange(space.node_count, space.size)
        for face, place, row, depth in _in_order(problem):
            axis, own = problem.axes.index(face[:-4]), self.inner[row]
            node = depth if face.endswith("min") else -1 - depth
            rows = index.reshape(space.shape).take(node, axis).ravel()
            terms = [replace(t, row=row) for t in problem.terms_on(face, place)]
            if isinstance(space, GeneralDerivatives):
                terms = [at_the_end(problem, face, t) for t in terms]
            # A high derivative must see the same round-off as the equation does, or amplify it.
            at_centres = any(term.memory != 0 or degree(term.derivative) > 1 for term in terms)
            taken = FaceRows(terms, axis, rows[own[rows]], own[rows], at_centres)
            data = rule.reduced.condition(face, place, self._elapsed(taken))
            self.data[:, row, taken.rows] = self._on_face(data, taken)
            own[rows] = False
            self.faces.append(taken)

    def _elapsed(self, face: FaceRows) -> Array:
        return self.rule.centres if face.at_centres else self.rule.elapsed[1:]

    def _on_face(self, values: Array, face: FaceRows) -> Array:
        kept = (slice(n) for d, n in enumerate(self.space.shape) if d != face.axis)
        return values[tuple(kept)].reshape(-1, values.shape[-1])[face.free].T

    def in_equation(self, row: int, values: Array) -> Array:
        """[nodes..., count] as [count, size], zero on the faces, where it may be infinite."""
        return np.where(self.inner[row], self.space.on_rows(values), 0.0)

    def factors(self, levels: slice) -> Iterator[Array]:
        """The weights [count, size] of each face's terms, in turn."""
        reduced = self.rule.reduced
        for face in self.faces:
            times = reduced.times(self._elapsed(face)[levels])
            grid = (*reduced.nodes[: face.axis], *reduced.nodes[face.axis + 1 :], times)
            for term in face.terms:
                factor = np.zeros((len(times), self.space.size))
                factor[:, face.rows] = self._on_face(sample(term.coefficient, grid), face)
                yield factor


def _in_order(problem: NumericProblem) -> list[Imposed]:
    """Where faces meet, a prescribed value wins over a prescribed slope."""
    if is_general(problem):
        return imposed_conditions(problem)
    given = [
        (bool(condition.slope), Imposed(face, place, condition.column))
        for face in problem.boundary
        for place, condition in enumerate(problem.conditions_on(face))
    ]
    return [imposed for _, imposed in sorted(given, key=lambda pair: pair[0])]
