"""Arithmetic on fields that lie on different grids."""

from collections.abc import Sequence

import numpy as np

from mms.solvers.record import Field
from mms.verification.judging.observed import order_from
from schemes.problem import Array


def largest(values: Array) -> float:
    if np.iscomplexobj(values):
        values = np.abs(values)
    return abs(float(np.maximum(values.max(), -values.min()))) if values.size else 0.0


def restricted(fine: Field, coarse: Field) -> Array:
    """The values of `fine` on the grid of `coarse`, interpolated where the grids do not nest."""
    values = fine.u
    lines = [] if fine.is_scattered else zip(fine.nodes, coarse.nodes, strict=True)
    pairs = [(fine.t, coarse.t), *lines]
    for position, (have, want) in enumerate(pairs):
        if len(have) == 1 or np.array_equal(have, want):
            continue
        axis, index = position + (position > 0), np.interp(want, have, np.arange(len(have)))
        whole = np.rint(index).astype(int)
        stride = whole[1] - whole[0] if len(want) > 1 else 1
        if stride and np.abs(index - whole[0] - stride * np.arange(len(want))).max() < 1e-6:
            values = values[(slice(None),) * axis + (slice(whole[0], whole[-1] + 1, stride),)]
        else:
            values = _interpolated(values, axis, have, want)
    return values


def _interpolated(values: Array, axis: int, have: Array, want: Array) -> Array:
    """By the index, in which a graded mesh is uniform and its solution smooth."""
    from scipy.interpolate import PchipInterpolator, make_interp_spline

    index = np.arange(len(have))
    spline = make_interp_spline(index, values, k=min(5, len(have) - 1), axis=axis)
    return spline(PchipInterpolator(have, index)(want))


def difference(coarse: Field, fine: Field) -> Field:
    return coarse.with_values(coarse.u - restricted(fine, coarse))


def still_to_come(counts: Sequence[int], changes: Sequence[float], noise: float) -> float:
    """The error that is left on the last of three grids, in units of the last change.

    By Richardson's extrapolation it is 1 / (r^p - 1), for the last refinement r and the order p.
    """
    if min(changes) <= noise:
        return 0.0
    return 1 / ((counts[2] / counts[1]) ** max(order_from(counts, changes), 0.05) - 1)


def extrapolated(counts: Sequence[int], fields: Sequence[Field], noise: float) -> Field:
    """The limit of three fields on ever finer grids, on the grid of the second.

    Each component is extrapolated with its own observed order.
    """
    first, second = difference(fields[0], fields[1]), difference(fields[1], fields[2])
    on_the_first = restricted(second, first)
    factors = [
        still_to_come(counts, [largest(first.u[:, k]), largest(on_the_first[:, k])], noise)
        for k in range(first.u.shape[1])
    ]
    to_come = np.reshape(factors, (-1, *[1] * (first.u.ndim - 2))) * second.u
    return second.with_values(restricted(fields[2], second) - to_come)
