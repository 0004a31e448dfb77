"""One axis in the basis that makes H = 1 + h^2/12 delta^2 and delta^2 diagonal.

`project` is the transform of H g divided by H's eigenvalue, with H using the boundary nodes. It
obeys a discrete Green's formula,

    project(u_xx) = -eigenvalue * project(u) + feed * (boundary data),

which is the compact scheme H u_xx = delta^2 u. At a Neumann end H g is (5 g_0 + g_1 + h g')/6.
Central differences are the case H = 1.
"""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import fft

from schemes.grid import along
from schemes.problem import Array
from schemes.weights import one_sided

_LARGEST_MATRIX = 128
_NEAR_AN_END = 20  # the inverse of H falls tenfold from one node to the next


class Axis:
    """Its transform, its eigenvalues, and how each end's data enter the modes."""

    def __init__(
        self, cells: int, length: float, neumann: tuple[bool, bool] | None, is_compact: bool = True
    ) -> None:
        """`neumann` says which ends prescribe the slope; None joins them."""
        self.cells, self.neumann = cells, neumann
        self.unknown, angles, self._forward, self._backward = _transform(cells, neumann)
        h, share = length / cells, 1 / 12 if is_compact else 0.0
        self.modes = len(angles)
        stiffness = 4 * np.sin(angles * np.pi / (2 * cells)) ** 2  # of -delta^2
        average = 1 - share * stiffness  # of H
        self.eigenvalues = stiffness / (h * h * average)

        self.feeds: list[Array] = []
        self._offsets: list[tuple[slice, Array]] = []
        self._end_values: list[Array] = []
        for end, is_neumann in enumerate(neumann or ()):
            self._add_end(end, is_neumann, h, share, average)

        self._projection = self._synthesis = None
        if cells <= _LARGEST_MATRIX:
            self._projection = self.project(np.eye(cells + 1), 0)
            identity = np.eye(self.modes + len(self.feeds))
            self._synthesis = self.nodal(identity[: self.modes], 0, list(identity[self.modes :]))

    def _add_end(self, end: int, is_neumann: bool, h: float, share: float, average: Array) -> None:
        """Its datum enters both H g, as an offset, and delta^2 u, directly. `end` is 0 or 1."""
        unit = np.zeros(self.modes)
        unit[-end] = 1.0
        shape, inward = self._forward(unit, axis=0) / average, -1 if end else 1
        if is_neumann:
            offset, direct = shape * share * (2 * inward * h), shape * (-2 * inward / h)
            weights = inward * one_sided(1, 6, self.cells) / h
        else:
            offset, direct, weights = shape * share, shape * (1 / (h * h)), np.ones(1)
        near = slice(-_NEAR_AN_END, None) if end else slice(_NEAR_AN_END)
        self._offsets.append((near, self._backward(offset.copy(), axis=0)[near]))
        self.feeds.append(direct + self.eigenvalues * offset)
        self._end_values.append(np.zeros(self.cells + 1))
        self._end_values[-1][::inward][: len(weights)] = weights

    def project(self, values: Array, axis: int) -> Array:
        if self._projection is not None:
            return along(self._projection, values, axis)
        values = np.moveaxis(values, axis, 0)
        inner = values[self.unknown].copy()
        for (near, offset), weights in zip(self._offsets, self._end_values, strict=True):
            used = np.flatnonzero(weights)
            inner[near] += np.multiply.outer(offset, np.tensordot(weights[used], values[used], 1))
        return np.moveaxis(self._forward(inner, axis=0), 0, axis)

    def nodal(self, modes: Array, axis: int, data: Sequence[Array]) -> Array:
        """Undo `project`, given the boundary data at each end (none stands for zero)."""
        if self._synthesis is not None:
            stacked = np.concatenate([modes, *(np.expand_dims(end, axis) for end in data)], axis)
            return along(self._synthesis[:, : stacked.shape[axis]], stacked, axis)
        modes = np.moveaxis(modes, axis, 0)
        values = np.empty((self.cells + 1, *modes.shape[1:]))
        values[0], values[-1] = data or (0.0, 0.0)
        inner = values[self.unknown]
        inner[...] = modes
        inner[...] = self._backward(inner, axis=0)
        for (near, offset), given in zip(self._offsets, data, strict=False):
            inner[near] -= np.multiply.outer(offset, given)
        if self.neumann is None:
            values[-1] = values[0]
        return np.moveaxis(values, 0, axis)


shared_axis = lru_cache(maxsize=32)(Axis)


def _transform(cells: int, neumann: tuple[bool, bool] | None) -> tuple[slice, Array, Any, Any]:
    """The nodes that are unknown, each mode's half waves, and the transform there and back."""
    if neumann is None:
        angles = 2 * np.arange(cells, dtype=float)
        return slice(0, cells), angles, hartley, partial(hartley, scale=1 / cells)
    lower, upper = neumann
    unknown = slice(0 if lower else 1, cells + 1 if upper else cells)
    if lower != upper:
        kind, lowest = 3, 0.5
    else:
        kind, lowest = 1, 0.0 if lower else 1.0
    forward, backward = (
        partial(transform, type=kind, overwrite_x=True, workers=-1)
        for transform in ((fft.dct, fft.idct) if lower else (fft.dst, fft.idst))
    )
    return unknown, lowest + np.arange(unknown.stop - unknown.start), forward, backward


def hartley(values: Array, axis: int, scale: float = 1.0) -> Array:
    spectrum = fft.fft(values, axis=axis)
    return (spectrum.real - spectrum.imag) * scale
