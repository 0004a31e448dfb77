"""Fractional integrals of many points at once, by the tanh-sinh rule."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.special import rgamma

from mms.errors import EvaluationError
from schemes.problem import Array

Integrand = Callable[[Any, Array, Array], Array]
"""(which points, anchor, offset) -> g(anchor + offset). Kept apart, the two lose no digits."""

_FIRST_LEVEL, _LAST_LEVEL = 3, 11
_TOLERANCE = 2e-12
_VALUES_AT_A_TIME = 2**15


@cache
def _rule(level: int, first: bool, reach: float) -> tuple[Array, Array]:
    """Distances from one end of [0, 1] and their weights, for the nodes new to a level."""
    step = 2.0**-level
    v = np.arange(0 if first else step, reach, step if first else 2 * step)
    distance = 1 / (1 + np.exp(np.pi * np.sinh(v)))
    weights = step * np.pi * np.cosh(v) * distance * (1 - distance)
    weights[v == 0] /= 2
    return distance, weights


def fractional_integral(
    g: Integrand,
    mu: Array,
    length: Array,
    breaks: Array,
    reach: tuple[float, float],
    kind: type = float,
) -> Array:
    """I^mu g from 0 to each `length`, in pieces between the sorted `breaks[point]`.

    Taking g(length), if finite, out of the last piece removes the kernel's singularity.
    `reach` is how far the rule runs at the lower and upper end of a piece: 3.2 comes within 1e-17
    and suits a bounded integrand. The step is halved until two results agree.
    """
    everything = np.arange(len(length))
    edges = np.column_stack([np.zeros(len(length)), np.clip(breaks, 0, length[:, None]), length])
    last_break = np.where(edges < length[:, None], edges, 0.0).max(axis=1)
    end_value = g(everything, length[:, None], -1e-40 * length[:, None])[:, 0]
    if (on_break := (breaks == length[:, None]).any(axis=1) & (mu > 0.25)).any():
        before = g(everything, length[:, None], -1e-20 * length[:, None])[:, 0]
        end_value = np.where(on_break & ~(np.abs(end_value) <= 2 * np.abs(before)), 0.0, end_value)
    total = end_value * (length - last_break) ** mu * rgamma(mu + 1)
    size = np.abs(total)
    sums: Array = np.zeros(len(length), kind)

    def add_level(points: Any, level: int) -> tuple[Array, Array]:
        value, magnitude = np.zeros_like(sums[points]), np.zeros(len(points))
        power = mu[points, None] - 1 if np.ptp(mu[points]) else mu[points[0]] - 1
        for piece in range(edges.shape[1] - 1):
            low, high = edges[points, piece, None], edges[points, piece + 1, None]
            width, beyond = high - low, length[points, None] - high
            if not width.any():
                continue
            taken_out = np.where(beyond == 0, end_value[points, None], 0.0)
            for anchor, inward, extent in ((low, 1, reach[0]), (high, -1, reach[1])):
                distance, weights = _rule(level, level == _FIRST_LEVEL, extent)
                to_end = distance if inward < 0 else 1 - distance
                kernel = weights * (to_end + beyond / width if beyond.any() else to_end) ** power
                samples = g(points, anchor, inward * distance * width) - taken_out
                samples *= kernel
                scale = np.where(width > 0, width ** (power + 1), 0.0)[:, 0]
                value += np.where(scale > 0, samples.sum(axis=1) * scale, 0.0)
                magnitude += np.where(scale > 0, np.abs(samples).sum(axis=1) * scale, 0.0)
        return value * rgamma(mu[points]), magnitude * rgamma(mu[points])

    pending = everything[np.isfinite(total)]
    for level in range(_FIRST_LEVEL, _LAST_LEVEL + 1):
        batch = max(1, _VALUES_AT_A_TIME // (4 << max(level - 1, _FIRST_LEVEL)))
        unsettled = [pending[:0]]
        for first in range(0, len(pending), batch):
            points = pending[first : first + batch]
            value, magnitude = add_level(points, level)
            change = np.abs(value - sums[points] / 2)
            sums[points] = sums[points] / 2 + value
            size[points] = np.maximum(size[points], magnitude)
            settled = (change <= _TOLERANCE * size[points] + 1e-300) & (level > _FIRST_LEVEL)
            unsettled.append(points[~settled & np.isfinite(value)])
        pending = np.concatenate(unsettled)
        if not len(pending):
            # A sample that is infinite does not show that the integral is.
            return np.where(np.isinf(total + sums), np.nan, total + sums)
    raise EvaluationError(
        f"the quadrature does not reach full accuracy at a distance of {length[pending[0]]:g} from "
        "the start: the function is singular on the way, too rough, or lost in round-off"
    )
