"""Matrices that differentiate nodal values along one axis."""

from collections.abc import Sequence
from math import factorial

import numpy as np

from schemes.problem import Array
from schemes.weights import stencil

_CENTRAL = {1: (-0.5, 0.0, 0.5), 2: (1.0, -2.0, 1.0)}
_COMPACT_AVERAGE = {1: (1 / 6, 4 / 6, 1 / 6), 2: (1 / 12, 10 / 12, 1 / 12)}


def one_sided(count: int, points: int, cells: int) -> Array:
    """Weights on the first nodes for a derivative at the lower end, for unit spacing."""
    return stencil(np.arange(min(points, cells + 1)), count)


def derivative_matrix(count: int, nodes: Array, periodic: bool) -> Array:
    """Central differences, one-sided at the ends. A periodic axis omits its last node."""
    cells = len(nodes) - 1
    if count == 0:
        return np.eye(cells + (not periodic))
    differences = _differences(count, cells, periodic, count + 2)
    return differences / ((nodes[-1] - nodes[0]) / cells) ** count


def compact_matrices(
    nodes: Array, periodic: bool, free_ends: Sequence[int] = (), sloped_ends: Sequence[int] = ()
) -> list[Array]:
    """The derivatives 0, 1 and 2, of order 4: H u_xx = delta^2 u and its like for u_x.

    At each of `free_ends` (0 or -1), h^2 u_xx is a further unknown and so a further column. At
    other ends it is extrapolated from six nodes; more would make the spectrum complex, and wave
    equations unstable. u_x is one-sided at an end, except at `sloped_ends`, whose condition needs
    it more accurately: there it follows from Taylor's formula with the integral remainder.
    """
    cells = len(nodes) - 1
    padding = ((0, 0), (0, len(free_ends)))
    second = np.pad(_differences(2, cells, periodic, 6), padding)
    for column, end in enumerate(free_ends, len(second)):
        second[end] = 0.0
        second[end, column] = 1.0
    second = _unaveraged(2, second, periodic)
    identity = np.eye(*second.shape)
    first = np.pad(_differences(1, cells, periodic, 6), padding)
    offsets = np.arange(min(5, cells + 1))
    remainder = np.sum([stencil(offsets, k) / factorial(k + 2) for k in range(len(offsets))], 0)
    for end in sloped_ends:
        inward = -1 if end else 1
        rise = identity[end + inward] - identity[end]
        first[end] = inward * (rise - remainder @ second[end + inward * offsets])
    h = (nodes[-1] - nodes[0]) / cells
    return [identity, _unaveraged(1, first, periodic) / h, second / h**2]


def _differences(count: int, cells: int, periodic: bool, closure_points: int) -> Array:
    matrix = _three_point(_CENTRAL[count], cells + (not periodic), periodic)
    if not periodic:
        closure = one_sided(count, closure_points, cells)
        matrix[0, : len(closure)] = closure
        matrix[-1, -len(closure) :] = (-1) ** count * closure[::-1]
    return matrix


def _unaveraged(count: int, differences: Array, periodic: bool) -> Array:
    average = _three_point(_COMPACT_AVERAGE[count], len(differences), periodic)
    if not periodic:
        average[0, 0] = average[-1, -1] = 1.0
    matrix = np.linalg.solve(average, differences)
    matrix[np.abs(matrix) < 1e-40] = 0.0  # before the tails decay into slow subnormal numbers
    return matrix


def _three_point(weights: tuple[float, float, float], size: int, periodic: bool) -> Array:
    matrix = np.zeros((size, size))
    rows = np.arange(size) if periodic else np.arange(1, size - 1)
    for shift, weight in zip((-1, 0, 1), weights, strict=True):
        matrix[rows, (rows + shift) % size] += weight
    return matrix
