"""The fractional Laplacian's integral on a disc or ball, by its definition in polar coordinates.

It takes a million values, so they are NumPy's extended floats and not mpmath's.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy
from scipy.special import roots_jacobi, roots_legendre

from mms.calculus.expressions.kernels import FractionalLaplacian
from mms.errors import EvaluationError
from schemes.problem import Array


def ball_integral(node: FractionalLaplacian, shape: sympy.Expr) -> Callable[[Mapping], complex]:
    """The principal value of (u(x) - u(y)) / |x - y|^(d + 2s) over all y, for u = `shape`."""
    ball, others = node.ball(), sorted(shape.free_symbols - set(node.axes), key=str)
    assert ball is not None
    function = sympy.lambdify([*node.axes, *others], shape, "numpy", dummify=True)

    def integral(point: Mapping) -> complex:
        x = np.array([float(point[axis]) for axis in node.axes], np.longdouble)
        given = [float(point[symbol]) for symbol in others]

        def u(directions: Array, r: Array) -> Any:
            with np.errstate(all="ignore"):
                values = function(*(x[:, None, None] + directions[..., None] * r), *given)
            return np.nan_to_num(values + 0 * r, posinf=0, neginf=0)  # round-off may step outside

        offset, before = x - [float(c) for c in ball[0]], np.array(np.inf)
        for count in (16, 32, 64, 128, 256, 512)[: 10 - 2 * len(x)]:
            directions, weights = _directions(len(x), count)
            along = _along(
                u,
                directions,
                offset @ directions,
                float(ball[1]) - offset @ offset,
                float(node.order),
            )
            total = along @ weights
            if abs(total - before) <= 1e-12 * (np.abs(along) @ weights):
                return complex(total)
            before = total
        raise EvaluationError("the reference quadrature does not converge this near the boundary")

    return integral


def _directions(dimensions: int, count: int) -> tuple[Array, Array]:
    """On half of the unit sphere, with their weights."""
    angles = np.pi * np.arange(count, dtype=np.longdouble) / count
    if dimensions == 2:
        return np.array([np.cos(angles), np.sin(angles)]), np.full(count, np.pi / count)
    heights, weights = roots_legendre(count)
    rings = np.sqrt(1 - heights.astype(np.longdouble) ** 2)[:, None]
    parts = np.broadcast_arrays(rings * np.cos(angles), rings * np.sin(angles), heights[:, None])
    return np.reshape(parts, (3, -1)), np.repeat(weights * np.pi / count, count)


def _along(u: Callable[..., Any], directions: Array, drift: Array, room: Any, s: float) -> Array:
    """Of (2 u(x) - u(x + r) - u(x - r)) / r^(1 + 2s) over r > 0, on each line through x."""
    reaches = [(np.sqrt(drift**2 + room) - side * drift)[:, None] for side in (1, -1)]
    near, here = np.minimum(*reaches) / 2, u(directions, np.zeros(1))
    nodes, weights = roots_jacobi(14, 0, 1 - 2 * s)
    r = near * (1 + nodes) / 2
    bend = (2 * here - u(directions, r) - u(directions, -r)) / r**2
    total = (bend @ weights) * (near[:, 0] / 2) ** (2 - 2 * s) + (here * near ** (-2 * s))[:, 0] / s
    v = np.arange(-52, 53, dtype=np.longdouble) / 16  # the tanh-sinh rule, in log(r)
    share = 1 / (1 + np.exp(-np.pi * np.sinh(v)))
    for side, reach in zip((1, -1), reaches, strict=True):
        span = np.log(reach / near)
        r = near * np.exp(span * share)
        total -= (u(directions, side * r) * r ** (-2 * s) * span) @ (
            np.pi / 16 * np.cosh(v) * share * (1 - share)
        )
    return total
