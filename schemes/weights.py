"""Weights for D^order on unit steps; a negative order is an integral."""

from collections.abc import Callable
from functools import cache
from math import factorial, gamma
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from scipy import fft
from scipy.special import binom

from schemes.problem import Array


def grunwald_weights(order: float, count: int) -> Array:
    """The coefficients of (1 - z)^order."""
    factors = np.ones(count)
    factors[1:] -= (order + 1) / np.arange(1, count)
    return np.cumprod(factors)


def wsgd_weights(order: float, count: int, shifts: tuple[int, int] = (0, -1)) -> Array:
    """Weighted and shifted Grünwald weights (Wang and Vong, Lemma 2.2).

    Weight k multiplies f(t - (k - max(shifts)) tau). With the default shifts they are the
    coefficients of (1 + order/2 - order/2 z) (1 - z)^order.
    """
    p, q = max(shifts), min(shifts)
    if p == q:
        raise ValueError("the two shifts must differ")
    plain = grunwald_weights(order, count)
    share = (order - 2 * q) / (2 * (p - q))
    weights = share * plain
    weights[p - q :] += (1 - share) * plain[: max(count - (p - q), 0)]
    return weights


def wsgd_operator(
    values: Array, order: float, step: float, shifts: tuple[int, int] = (0, -1)
) -> Array:
    """D^order of samples on equal steps, taken as zero before the first (Lemma 2.2).

    A positive shift looks ahead, so the result is that many samples shorter.
    """
    count, ahead = len(values), max(shifts)
    sums = np.convolve(values, wsgd_weights(order, count, shifts))[:count]
    aligned = sums[ahead:] if ahead >= 0 else np.concatenate([np.zeros(-ahead), sums])[:count]
    return aligned / step**order


def bdf_weights(order: float, count: int, summed: bool = False, degree: int = 2) -> Array:
    """The coefficients of delta(z)^order for the BDF of this degree, or their running sum."""
    lead, roots = _bdf_factor(degree)
    terms = min(count, 20 * degree)  # the factor's roots leave later ones below round-off
    damped = np.ones(1)
    for root in roots:
        damped = np.convolve(damped, grunwald_weights(order, terms) / root ** np.arange(terms))[
            :terms
        ]
    plain = grunwald_weights(order - summed, count)
    return lead**order * np.convolve(plain, damped.real)[:count]


@cache
def _bdf_factor(degree: int) -> tuple[float, Array]:
    """Of delta(z) / (1 - z): the value at 0, and the roots."""
    factor = bdf_symbol(polynomial.Polynomial([0, 1]), degree) // polynomial.Polynomial([1, -1])
    return factor.coef[0], factor.roots()


def bdf_symbol(z: Any, degree: int) -> Any:
    """delta(z) = sum_k (1 - z)^k / k, for k from 1 to the degree."""
    return sum((1 - z) ** k / k for k in range(1, degree + 1))


def trapezoid_weights(order: float, count: int) -> Array:
    """Of the integral I^order of a broken line that starts at 0, by lag.

    They are the second differences of k^(order + 1) / Gamma(order + 2). From lag 4 on these are
    summed as binomial series in 1 / k^2, which do not cancel.
    """
    power, lags = order + 1, np.arange(4.0, max(count, 4))
    first = np.diff(np.r_[0.0, np.arange(5.0) ** power], 2)
    series = polynomial.polyval(lags**-2, 2 * binom(power, np.arange(2, 32, 2)))
    return np.r_[first, lags ** (power - 2) * series][:count] / gamma(order + 2)


def rectangle_weights(order: float, count: int) -> Array:
    """The same of steps that each keep their first value, so that lag 0 has none."""
    lags = np.arange(1.0, max(count - 1, 1))
    later = lags**order * np.expm1(order * np.log1p(1 / lags))
    return np.r_[0.0, 1.0, later][:count] / gamma(order + 1)


def transform_weights(
    transform: Callable[[Array], Array], step: float, count: int, degree: int
) -> Array:
    """The coefficients of K(delta(z) / step), by Cauchy's integral on a circle inside the unit one.

    Its radius leaves 1e-16 of aliasing and lets round-off grow a hundredfold.
    """
    size = 8 * fft.next_fast_len(count)
    z = np.exp(np.log(1e-16) / size - 2j * np.pi * np.arange(size // 2 + 1) / size)
    weights = fft.irfft(transform(bdf_symbol(z, degree) / step), size)[:count]
    return weights * 1e16 ** (np.arange(count) / size)


def centred_weights(order: float, count: int) -> Array:
    """Of minus the Riesz derivative, by lag (Ortigueira, 2006; Celik and Duman, 2012)."""
    factors = 1 - (order + 1) / (order / 2 + np.arange(count))
    factors[0] = gamma(order + 1) / gamma(order / 2 + 1) ** 2
    return np.cumprod(factors)


def stencil(offsets: Array, count: int) -> Array:
    """Weights for the derivative of order `count` at 0, from values at `offsets`.

    Each is that derivative of the node's Lagrange polynomial.
    """
    weights = np.zeros(len(offsets))
    if count < len(offsets):
        for i, offset in enumerate(offsets):
            others = np.delete(offsets, i)
            weights[i] = polynomial.polyfromroots(others)[count] / np.prod(offset - others)
    return factorial(count) * weights


def one_sided(count: int, points: int, cells: int) -> Array:
    """Weights on the first nodes for a derivative at the lower end, for unit spacing."""
    return stencil(np.arange(min(points, cells + 1)), count)
