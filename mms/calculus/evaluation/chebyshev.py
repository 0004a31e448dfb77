"""Interpolation at Chebyshev's points, on [-1, 1].

The formulas are those of Trefethen, Approximation Theory and Approximation Practice, chapters 2
to 5.
"""

from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import cheb2poly
from scipy import fft

from schemes.problem import Array


def roots(count: int) -> Array:
    """The points of the first kind, cos(pi (j + 1/2) / count), from right to left."""
    return np.cos(np.pi * (np.arange(count) + 0.5) / count)


def extrema(count: int) -> Array:
    """The points of the second kind, -cos(pi j / (count - 1)), from -1 to 1."""
    return -np.cos(np.linspace(0, np.pi, count))


def fit(values: Array) -> Array:
    """The coefficients of T_0, T_1, ... that interpolate `values` at `roots`, on the last axis.

    With n values, that of T_k is 2/n sum values[j] cos(pi k (j + 1/2) / n), halved for k = 0.
    """
    series = fft.dct(values / values.shape[-1])
    series[..., 0] /= 2
    return series


def as_powers(series: Array) -> Array:
    """The coefficients of 1, x, x^2, ..., from those of T_0, T_1, ... on the last axis.

    One matrix from values straight to powers would lose six digits at 20 terms.
    """
    count = series.shape[-1]
    return series @ [np.pad(cheb2poly(row), (0, count))[:count] for row in np.eye(count)]


def lagrange_polynomial(nodes: Array, k: int, points: Any) -> Array:
    """At the `points`, the polynomial that is 1 at nodes[k] and 0 at the other nodes."""
    others = np.delete(nodes, k)
    return np.prod((np.asarray(points)[..., None] - others) / (nodes[k] - others), axis=-1)
