"""The fractional Laplacian's integral on a disc or ball, by its definition in polar coordinates.

It takes a million values, so they are NumPy's floats and not mpmath's.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy
from scipy.special import roots_jacobi, roots_legendre

from mms.calculus.expressions.kernels import FractionalLaplacian
from mms.errors import EvaluationError
from schemes.problem import Array

_ANGLES = {2: (16, 32, 64, 128, 256, 512), 3: (16, 32, 64, 128)}
"""The counts to try, by the dimensions. In 3D the directions are their square."""


def ball_integral(node: FractionalLaplacian, shape: sympy.Expr) -> Callable[[Mapping], complex]:
    """The principal value of (u(x) - u(y)) / |x - y|^(d + 2s) over all y, for u = `shape`."""
    ball, others = node.ball(), sorted(shape.free_symbols - set(node.axes), key=str)
    assert ball is not None
    centre, squared_radius = ball
    function = sympy.lambdify([*node.axes, *others], shape, "numpy", dummify=True)

    def integral(point: Mapping) -> complex:
        x = np.array([float(point[axis]) for axis in node.axes])
        given = [float(point[symbol]) for symbol in others]

        def u(directions: Array, r: Array) -> Any:
            with np.errstate(all="ignore"):
                values = function(*(x[:, None, None] + directions[..., None] * r), *given)
            return np.nan_to_num(values + 0 * r, posinf=0, neginf=0)  # round-off may step outside

        offset, before = x - [float(c) for c in centre], np.array(np.inf)
        room = float(squared_radius) - offset @ offset
        for count in _ANGLES[len(x)]:
            directions, weights = _directions(len(x), count)
            # The roots of |offset + r direction|^2 = radius^2.
            drift = offset @ directions
            reaches = [(np.sqrt(drift**2 + room) - side * drift)[:, None] for side in (1, -1)]
            along = _along(u, directions, reaches, float(node.order))
            total = along @ weights
            if abs(total - before) <= 1e-12 * (np.abs(along) @ weights):
                return complex(total)
            before = total
        raise EvaluationError("the reference quadrature does not converge this near the boundary")

    return integral


def _directions(dimensions: int, count: int) -> tuple[Array, Array]:
    """On half of the unit sphere, with their weights."""
    angles = np.pi * np.arange(count) / count
    if dimensions == 2:
        return np.array([np.cos(angles), np.sin(angles)]), np.full(count, np.pi / count)
    heights, weights = roots_legendre(count)
    rings = np.sqrt(1 - heights**2)[:, None]
    parts = np.broadcast_arrays(rings * np.cos(angles), rings * np.sin(angles), heights[:, None])
    return np.reshape(parts, (3, -1)), np.repeat(weights * np.pi / count, count)


def _along(u: Callable[..., Any], directions: Array, reaches: list[Array], s: float) -> Array:
    """The integral of (2 u(x) - u(x + r) - u(x - r)) / r^(1 + 2s) over r > 0, on each line.

    A line leaves the ball at its two `reaches`, and u is 0 beyond. With a half of the nearer one,
    the integral has three parts:

        from 0 to a, a smooth second difference times r^(1 - 2s), by the Gauss-Jacobi rule in r^2,
            whose nodes keep far enough from 0 for the difference not to cancel;
        from a on, that of 2 u(x), which is u(x) a^(-2s) / s;
        from a to each reach, that of u(x + r) or u(x - r), which is rough at the reach.
    """
    a, here = np.minimum(*reaches) / 2, u(directions, np.zeros(1))
    nodes, weights = roots_jacobi(8, 0, -s)
    r = a * np.sqrt((1 + nodes) / 2)
    second_difference = (2 * here - u(directions, r) - u(directions, -r)) / r**2
    total = (second_difference @ weights) * (a[:, 0] ** 2 / 2) ** (1 - s) / 2
    total = total + (here * a ** (-2 * s))[:, 0] / s

    places, weights = _tanh_sinh()  # in log(r), so dr / r^(1 + 2s) is span / r^(2s)
    for side, reach in zip((1, -1), reaches, strict=True):
        span = np.log(reach / a)
        r = a * np.exp(span * places)
        total -= (u(directions, side * r) * r ** (-2 * s) * span) @ weights
    return total


def _tanh_sinh() -> tuple[Array, Array]:
    """The nodes and weights on [0, 1], for a step of 1/16 (Takahasi and Mori, 1974)."""
    v = np.arange(-52, 53) / 16
    nodes = 1 / (1 + np.exp(-np.pi * np.sinh(v)))
    return nodes, np.pi / 16 * np.cosh(v) * nodes * (1 - nodes)
