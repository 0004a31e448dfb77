"""Sparse matrices that differentiate nodal values along one axis, to order 4, for unit spacing.

A periodic axis omits its last node.
"""

from collections.abc import Sequence
from math import factorial
from typing import Any

import numpy as np
from scipy import sparse

from schemes.weights import one_sided, stencil

Sparse = Any

_CENTRAL = {1: (-0.5, 0.0, 0.5), 2: (1.0, -2.0, 1.0)}
_AVERAGE = {1: (1 / 6, 4 / 6, 1 / 6), 2: (1 / 12, 10 / 12, 1 / 12)}


def explicit(count: int, cells: int, periodic: bool) -> Sparse:
    """Five points, and near an end the first six."""
    matrix = _inner(stencil(np.arange(-2, 3), count), cells, periodic)
    for row in () if periodic else (1, 0):
        closure = stencil(np.arange(min(6, cells + 1)) - row, count)
        matrix[row, : len(closure)] = closure
        matrix[-1 - row, -len(closure) :] = (-1) ** count * closure[::-1]
    return matrix.tocsr()


def compact(
    cells: int, periodic: bool, free_ends: Sequence[int] = (), sloped_ends: Sequence[int] = ()
) -> tuple[Sparse, Sparse]:
    """(left, right) with left @ [u_xx, u_x] = right @ u: H u_xx = delta^2 u, and its like for u_x.

    At each of `free_ends` (0 or -1), u_xx is a further unknown and so a further column. At other
    ends it is extrapolated from six nodes; more would make the spectrum complex, and wave
    equations unstable. u_x is one-sided at an end, except at `sloped_ends`, whose condition needs
    it more accurately: there it follows from Taylor's formula with the integral remainder.
    """
    size = cells + (not periodic)
    left = {count: _inner(_AVERAGE[count], cells, periodic) for count in (1, 2)}
    right = {count: _inner(_CENTRAL[count], cells, periodic) for count in (1, 2)}
    across, free = sparse.lil_array((size, size)), sparse.lil_array((2 * size, len(free_ends)))
    offsets = np.arange(min(5, size))
    remainder = np.sum([stencil(offsets, k) / factorial(k + 2) for k in range(len(offsets))], 0)
    for end in () if periodic else (0, -1):
        row, inward = end % size, -1 if end else 1
        for count in (1, 2):
            closure = inward**count * one_sided(count, 6, cells)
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
    size, half = cells + (not periodic), len(weights) // 2
    rows = np.arange(size) if periodic else np.arange(half, size - half)
    columns = (rows[:, None] + np.arange(-half, half + 1)) % size
    entries = np.tile(weights, len(rows)), (np.repeat(rows, len(weights)), columns.ravel())
    return sparse.coo_array(entries, shape=(size, size)).tolil()
