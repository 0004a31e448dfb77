"""A costly function of one variable as Chebyshev panels, fitted where they are needed."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebval

from mms.calculus.evaluation import chebyshev
from mms.errors import EvaluationError
from schemes.problem import Array

NODES = 32
_MAX_RANGE = 30.0
_MAX_DEPTH = 44


class Table:
    """`sample(centre, radius)` gives the values at centre + radius * chebyshev.roots(NODES).

    Panels halve from powers of two, so a value does not depend on what was asked for before.
    """

    def __init__(self, sample: Callable[[float, float], Iterable[Any]], tolerance: float) -> None:
        self.sample, self.tolerance = sample, tolerance
        self.panels: dict[tuple[float, float], Array | None] = {}

    def __call__(self, points: Array) -> Array:
        values = np.full(points.shape, np.nan)
        finite = np.flatnonzero(np.isfinite(points))
        order = finite[np.argsort(points[finite])]
        ordered = points[order]
        upper = 2.0 ** np.maximum(np.frexp(ordered)[1], 0)
        for edge in np.unique(np.copysign(upper, ordered)):
            inside = np.flatnonzero(np.copysign(upper, ordered) == edge)
            centre, radius = (edge / 2, 0.5) if abs(edge) == 1 else (0.75 * edge, abs(edge) / 4)
            values[order[inside]] = self._evaluate(ordered[inside], centre, radius, 0)
        return values

    def _evaluate(self, points: Array, centre: float, radius: float, depth: int) -> Array:
        if not len(points):
            return points
        if (centre, radius) not in self.panels:
            self.panels[centre, radius] = self._fit(centre, radius)
        coefficients = self.panels[centre, radius]
        if coefficients is not None:
            return chebval((points - centre) / radius, coefficients)
        if depth == _MAX_DEPTH:
            if points[0] != points[-1]:
                raise EvaluationError(f"a special function is singular near {centre:g}")
            return np.full(len(points), float(next(iter(self.sample(points[0], 0.0)))))
        split, half = np.searchsorted(points, centre, side="right"), radius / 2
        return np.concatenate(
            [
                self._evaluate(points[:split], centre - half, half, depth + 1),
                self._evaluate(points[split:], centre + half, half, depth + 1),
            ]
        )

    def _fit(self, centre: float, radius: float) -> Array | None:
        values = np.array([float(value) for value in self.sample(centre, radius)])
        if not np.isfinite(values).all():
            return None if np.isfinite(values).any() else values[:1]
        sizes = np.abs(values).reshape(2, -1).max(axis=1)
        if sizes.max() < 1e-290:
            return np.zeros(1)
        coefficients = chebyshev.fit(values)
        # An even size keeps the error relative where the function grows or decays.
        if sizes.max() > _MAX_RANGE * sizes.min():
            return None
        return (
            coefficients
            if np.abs(coefficients[-3:]).max() <= self.tolerance * sizes.max()
            else None
        )
