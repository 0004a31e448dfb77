"""Points on the boundary of a curved shape."""

from functools import cache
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
    levels = [statement.inside, *to_faces]
    times = [0.0] * (len(statement.domain) - len(axes))

    function_of = cache(data.function)

    def at(formulas: list[sympy.Expr], points: Array) -> Array:
        return np.array([function_of(e)(*points, *times) for e in formulas])

    def depth(points: Array) -> Array:
        return at(levels, points).min(axis=0)

    lines = sample_grid(data, edges=False)[: len(axes)]
    wider = [1.2 * line[::2] - 0.2 * line.mean() for line in lines]
    within, around = (np.array([k.ravel() for k in np.meshgrid(*own)]) for own in (lines, wider))
    inner = within[:, [np.nanargmax(depth(within))]]
    outer = around[:, ~(depth(around) > 0)]
    for _ in range(_HALVINGS):
        middle = (inner + outer) / 2
        is_inside = depth(middle) > 0
        inner, outer = np.where(is_inside, middle, inner), np.where(is_inside, outer, middle)
    nearest = at(levels, inner).argmin(axis=0)
    of_each = (at([differentiate(level, axis) for level in levels], inner) for axis in axes)
    slopes = np.array([np.choose(nearest, own) for own in of_each])
    return Outline(inner, -slopes / np.linalg.norm(slopes, axis=0))
