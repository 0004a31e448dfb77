"""The modes of a box, as the product of its axes'."""

from collections.abc import Sequence

import numpy as np

from schemes.problem import SIDES, Array, NumericProblem
from schemes.space.axis import shared_axis
from schemes.time.base import TimeRule

FaceData = list[list[Array]]
"""By axis and end, from level 1: nodal along the earlier axes, projected along the later ones."""


class Basis:
    """It takes nodal values to modes and back, axis by axis."""

    def __init__(self, problem: NumericProblem, nodes: Sequence[Array]) -> None:
        self.axes = []
        for name, points in zip(problem.axes, nodes, strict=True):
            lower, upper = (bool(problem.condition(f"{name}_{side}").slope) for side in SIDES)
            neumann = None if problem.is_periodic(name) else (lower, upper)
            cells, length = len(points) - 1, points[-1] - points[0]
            self.axes.append(shared_axis(cells, length, neumann, problem.stencil == "compact"))
        self.shape = tuple(axis.modes for axis in self.axes)

    def project(self, values: Array, only: range | None = None) -> Array:
        for d in range(len(self.axes)) if only is None else only:
            values = self.axes[d].project(values, d)
        return values

    def nodal(self, modes: Array, faces: FaceData | None = None) -> Array:
        for d, axis in enumerate(self.axes):
            modes = axis.nodal(modes, d, faces[d] if faces else ())
        return modes

    def face_data(self, problem: NumericProblem, rule: TimeRule) -> list[FaceData]:
        """For each unknown."""
        faces: list[FaceData] = [[[] for _ in problem.axes] for _ in problem.unknowns]
        for d, name in enumerate(problem.axes):
            for face in () if problem.is_periodic(name) else (f"{name}_min", f"{name}_max"):
                for place, condition in enumerate(problem.conditions_on(face)):
                    given = rule.reduced.condition(face, place, rule.elapsed[1:])
                    values = given / np.asarray(condition.slope or condition.value, dtype=float)
                    for later in range(d + 1, len(self.axes)):
                        values = self.axes[later].project(values, later - 1)
                    faces[condition.column][d].append(values)
        return faces
