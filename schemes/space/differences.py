"""Sparse matrices that differentiate nodal values along one axis, for unit spacing.

A periodic axis omits its last node.
"""

from collections.abc import Sequence
from math import factorial
from typing import Any

import numpy as np
from scipy import sparse

from schemes.problem import Array
from schemes.weights import one_sided, stencil

Sparse = Any

_CENTRAL = {1: (-0.5, 0.0, 0.5), 2: (1.0, -2.0, 1.0)}
_AVERAGE = {1: (1 / 6, 4 / 6, 1 / 6), 2: (1 / 12, 10 / 12, 1 / 12)}


def explicit(count: int, cells: int, periodic: bool, accuracy: int, points: int) -> Sparse:
    """Centred where that fits, and else on the first `points` nodes."""
    matrix = _inner(stencil(_centred(count, accuracy), count), cells, periodic)
    for row, closure in () if periodic else _closures(count, cells, accuracy, points):
        matrix[row, : len(closure)] = closure
        matrix[-1 - row, -len(closure) :] = (-1) ** count * closure[::-1]
    return matrix.tocsr()


def on_differences(count: int, cells: int, periodic: bool, accuracy: int, points: int) -> Sparse:
    """The same derivative, from numpy.diff(u, count); a periodic u is first wrapped round."""
    offsets = _centred(count, accuracy)
    size, inner = cells if periodic else cells + 1, summed(stencil(offsets, count), count)
    rows = np.arange(size) if periodic else np.arange(offsets[-1], size - offsets[-1])
    columns = (rows[:, None] + offsets[: len(inner)]) % size
    entries = np.tile(inner, len(rows)), (np.repeat(rows, len(inner)), columns.ravel())
    matrix = sparse.coo_array(entries, shape=(size, size if periodic else size - count)).tolil()
    for row, closure in () if periodic else _closures(count, cells, accuracy, points):
        weights = summed(closure, count)
        matrix[row, : len(weights)], matrix[-1 - row, -len(weights) :] = weights, weights[::-1]
    return matrix.tocsr()


def summed(weights: Array, count: int) -> Array:
    """A stencil that vanishes on polynomials below this degree, as one on their differences."""
    for _ in range(count):
        weights = -np.cumsum(weights)[:-1]
    return weights


def _centred(count: int, accuracy: int) -> Array:
    half = (count - 1) // 2 + accuracy // 2
    return np.arange(-half, half + 1)


def _closures(count: int, cells: int, accuracy: int, points: int) -> list[tuple[int, Array]]:
    """For the rows next to the lower end, the outermost last."""
    nodes, rows = np.arange(min(points, cells + 1)), range(_centred(count, accuracy)[-1])
    return [(row, stencil(nodes - row, count)) for row in reversed(rows)]


def compact(
    cells: int,
    periodic: bool,
    free_ends: Sequence[int] = (),
    sloped_ends: Sequence[int] = (),
    accuracy: int = 4,
) -> tuple[Sparse, Sparse]:
    """(left, right) with left @ [u_xx, u_x] = right @ u: H u_xx = delta^2 u, and its like for u_x.

    At each of `free_ends` (0 or -1), u_xx is a further unknown and so a further column. At other
    ends it is extrapolated from six nodes; more would make the spectrum complex, and wave
    equations unstable. u_x is one-sided at an end, except at `sloped_ends`, whose condition needs
    it more accurately: there it follows from Taylor's formula with the integral remainder.

    To order 2, H is 1.
    """
    size, is_central = cells if periodic else cells + 1, accuracy == 2
    averages = dict.fromkeys((1, 2), (0.0, 1.0, 0.0)) if is_central else _AVERAGE
    left = {count: _inner(averages[count], cells, periodic) for count in (1, 2)}
    right = {count: _inner(_CENTRAL[count], cells, periodic) for count in (1, 2)}
    across, free = sparse.lil_array((size, size)), sparse.lil_array((2 * size, len(free_ends)))
    offsets = np.arange(1 if is_central else min(5, size))
    remainder = np.sum([stencil(offsets, k) / factorial(k + 2) for k in range(len(offsets))], 0)
    for end in () if periodic else (0, -1):
        row, inward = end % size, -1 if end else 1
        for count in (1, 2):
            closure = inward**count * one_sided(count, accuracy + 2, cells)
            if count == 2 and end in free_ends:
                closure, free[row, list(free_ends).index(end)] = np.zeros(1), 1.0
            if count == 1 and end in sloped_ends:
                closure = inward * np.array([-1.0, 1.0])
                across[row, row + inward * offsets] = inward * remainder
            left[count][row, row] = 1.0
            right[count][row, row + inward * np.arange(len(closure))] = closure
    return (
        sparse.block_array([[left[2], None], [across, left[1]]], format="csc"),
        sparse.hstack([sparse.vstack([right[2], right[1]]), free], format="csr"),
    )


def _inner(weights: Any, cells: int, periodic: bool) -> Sparse:
    """A centred stencil on the rows where it fits."""
    size, half = cells if periodic else cells + 1, len(weights) // 2
    rows = np.arange(size) if periodic else np.arange(half, size - half)
    columns = (rows[:, None] + np.arange(-half, half + 1)) % size
    entries = np.tile(weights, len(rows)), (np.repeat(rows, len(weights)), columns.ravel())
    return sparse.coo_array(entries, shape=(size, size)).tolil()
