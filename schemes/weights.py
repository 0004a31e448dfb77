"""Weights for D^order on unit steps; a negative order is an integral."""

from math import factorial

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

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


def bdf2_weights(order: float, count: int, summed: bool = False) -> Array:
    """The coefficients of (3/2 (1 - z) (1 - z/3))^order, or their running sum."""
    terms = min(count, 40)  # 3^-40 is below round-off
    damped = grunwald_weights(order, terms) / 3.0 ** np.arange(terms)
    return 1.5**order * np.convolve(grunwald_weights(order - summed, count), damped)[:count]


def stencil(offsets: NDArray[np.int_], count: int) -> Array:
    """Weights for the derivative of order `count` at 0, from values at `offsets`."""
    weights = np.zeros(len(offsets))
    if count < len(offsets):
        for i, offset in enumerate(offsets):
            others = np.delete(offsets, i)
            weights[i] = polynomial.polyfromroots(others)[count] / np.prod(offset - others)
    return factorial(count) * weights
