"""Which rows of a collocation hold the equations, and which the conditions on the faces."""

from dataclasses import dataclass

import numpy as np

from schemes.grid import sample
from schemes.problem import Array, Condition, Derivative, NumericProblem
from schemes.space.derivatives import Derivatives
from schemes.time.base import TimeRule


def free_ends(problem: NumericProblem, rule: TimeRule) -> list[int]:
    """The ends of an interval at which one equation can be solved for u_xx."""
    is_plain = len(problem.axes) == len(problem.unknowns) == 1 and not problem.is_periodic(
        problem.axes[0]
    )
    if not is_plain or any(not isinstance(t.derivative[0], int) for t in problem.all_terms):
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


@dataclass(frozen=True)
class FaceRows:
    """Those that one condition takes from the equation of its unknown."""

    face: str
    condition: Condition
    axis: int
    rows: Array
    free: Array
    """Which of the face's nodes they are: where faces meet, only one condition holds."""


class Rows:
    def __init__(self, problem: NumericProblem, rule: TimeRule, space: Derivatives) -> None:
        self.rule, self.space = rule, space
        self.inner = np.ones((len(problem.unknowns), space.size), dtype=bool)
        self.data = np.stack([space.on_rows(source) for source in rule.source], axis=1)
        """[level, unknown, size]"""
        self.faces: list[FaceRows] = []
        index = np.arange(space.node_count)
        index[space.node_of[space.node_count :]] = np.arange(space.node_count, space.size)
        given = [
            (face, condition, data)
            for face in problem.boundary
            for condition, data in zip(
                problem.conditions_on(face),
                rule.reduced.boundary(face, rule.elapsed[1:]),
                strict=True,
            )
        ]
        # A prescribed value wins over a prescribed slope.
        for face, condition, data in sorted(given, key=lambda part: bool(part[1].slope)):
            axis, own = problem.axes.index(face[:-4]), self.inner[condition.column]
            rows = index.reshape(space.shape).take(0 if face.endswith("min") else -1, axis).ravel()
            taken = FaceRows(face, condition, axis, rows[own[rows]], own[rows])
            self.data[:, condition.column, taken.rows] = self._on_face(data, taken)
            own[rows] = False
            self.faces.append(taken)

    def _on_face(self, values: Array, face: FaceRows) -> Array:
        kept = (slice(n) for d, n in enumerate(self.space.shape) if d != face.axis)
        return values[tuple(kept)].reshape(-1, values.shape[-1])[face.free].T

    def in_equation(self, row: int, values: Array) -> Array:
        """[nodes..., count] as [count, size], zero on the faces, where it may be infinite."""
        return np.where(self.inner[row], self.space.on_rows(values), 0.0)

    def conditions(self, levels: slice) -> dict[tuple[int, Derivative], Array]:
        """By unknown and derivative: the weights [count, size] of the faces' rows."""
        nodes, times = (
            self.rule.reduced.nodes,
            self.rule.reduced.times(self.rule.elapsed[1:][levels]),
        )
        parts: dict[tuple[int, Derivative], Array] = {}
        for face in self.faces:
            grid = (*nodes[: face.axis], *nodes[face.axis + 1 :], times)
            for weight, count in ((face.condition.value, 0), (face.condition.slope, 1)):
                if weight:
                    key = (
                        face.condition.column,
                        tuple(count * (d == face.axis) for d in range(len(nodes))),
                    )
                    part = parts.setdefault(key, np.zeros((len(times), self.space.size)))
                    part[:, face.rows] = self._on_face(sample(weight, grid), face)
        return parts
