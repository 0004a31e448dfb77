"""Points on the boundary of a curved shape."""

from typing import NamedTuple

import numpy as np
import sympy

from mms.calculus.expressions.kinks import differentiate
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.sanity import sample_grid
from schemes.problem import Array

_HALVINGS = 60


class Outline(NamedTuple):
    """Each array has a row for each axis, and a column for each point."""

    points: Array
    normals: Array
    """Outward, and of length 1."""


def outline(data: Derivation) -> Outline:
    """By bisection between the shape's deepest point and points outside it."""
    statement, axes = data.statement, data.statement.axes
    to_faces = (k for v in axes for k in (v - statement.domain[v][0], statement.domain[v][1] - v))
    depth = sympy.Min(statement.inside, *to_faces, evaluate=False)

    def at(e: sympy.Expr, points: Array) -> Array:
        return data.function(e)(*points, *[0.0] * (len(statement.domain) - len(axes)))

    lines = sample_grid(data, edges=False)[: len(axes)]
    wider = [1.2 * line[::2] - 0.2 * line.mean() for line in lines]
    within, around = (np.array([k.ravel() for k in np.meshgrid(*own)]) for own in (lines, wider))
    inner = within[:, [np.nanargmax(at(depth, within))]]
    outer = around[:, ~(at(depth, around) > 0)]
    for _ in range(_HALVINGS):
        middle = (inner + outer) / 2
        is_inside = at(depth, middle) > 0
        inner, outer = np.where(is_inside, middle, inner), np.where(is_inside, outer, middle)
    slopes = np.array([at(differentiate(depth, axis), inner) for axis in axes])
    return Outline(inner, -slopes / np.linalg.norm(slopes, axis=0))
