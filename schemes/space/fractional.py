"""Fractional derivatives along one axis, of order 2, as Toeplitz products.

One-sided ones have the weighted and shifted Grünwald weights (Tian, Zhou and Deng, Math. Comp. 84,
2015), and Riesz's has fractional centred differences. Both take u to vanish at the ends, so the
straight line through its values there is differentiated exactly instead.
"""

from math import gamma, pi

import numpy as np
from scipy import fft
from scipy.special import exprel, rgamma

from schemes.problem import Array, Fractional
from schemes.weights import centred_weights, one_sided, wsgd_weights


class FractionalAxis:
    """One such derivative, as a circulant matrix twice its size."""

    def __init__(self, kind: Fractional, cells: int, length: float) -> None:
        self.kind, self.cells, order = kind, cells, kind.order
        self.scale = (length / cells) ** -order
        self.size = fft.next_fast_len(2 * cells + 2, real=True)
        column, inner = np.zeros(self.size), np.arange(1.0, cells)
        if kind.side == "riesz":
            column[: cells + 1] = -centred_weights(order, cells + 1)
            column[-cells:] = column[cells:0:-1]
            falling = _riesz_of_a_ramp(order, cells - inner, inner) / cells
            self.on_lines = np.array([falling, falling[::-1]])
        else:
            column[: cells + 1] = wsgd_weights(order, cells + 1, (1, 0))
            column = np.roll(column, -1)
            self.on_lines = inner**-order * (0.0 if kind.is_caputo else rgamma(1 - order))
        self.spectrum = fft.rfft(column)

    def __call__(self, values: Array) -> Array:
        """Along the last axis; zero at the ends, where a condition holds instead."""
        flip = slice(None, None, -1 if self.kind.side == "right" else 1)
        values, nodes = values[..., flip], np.arange(self.cells + 1)
        if self.kind.side == "riesz":
            ends = values[..., [0, -1]]
            line, exact = ends @ [1 - nodes / self.cells, nodes / self.cells], ends @ self.on_lines
        else:
            line, exact = values[..., :1], values[..., :1] * self.on_lines
            if self.kind.is_caputo and self.kind.order > 1:
                weights = one_sided(1, 3, self.cells)
                line = line + (values[..., : len(weights)] @ weights)[..., None] * nodes
        product = fft.irfft(fft.rfft(values - line, self.size) * self.spectrum, self.size)
        result = np.zeros(values.shape)
        result[..., 1:-1] = (product[..., 1 : self.cells] + exact) * self.scale
        return result[..., flip]


def _riesz_of_a_ramp(order: float, before: Array, after: Array) -> Array:
    """On the line that rises from 0 with slope 1, at these distances from its start and its end."""
    constant = 2**order * gamma((1 + order) / 2) / pi**0.5 * abs(rgamma(-order / 2))
    tails = before * (before**-order + after**-order) / order
    ratio = np.log(before / after)
    return -constant * (tails + after ** (1 - order) * ratio * exprel((1 - order) * ratio))
