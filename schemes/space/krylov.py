"""Large systems, by GMRES with a preconditioner of sine, cosine and Fourier transforms.

The preconditioner freezes the coefficients, and solves differences of order 2 mode by mode. Where
the weight of diffusion varies, it freezes them at several levels and blends the solutions (Pan,
Ke, Ng and Sun, SIAM J. Sci. Comput. 36, 2014).
"""

from collections.abc import Sequence
from math import cos, pi
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, gmres

from schemes.problem import Array, Derivative, Fractional, SolveError, degree
from schemes.space.axis import hartley
from schemes.space.linear import Solve, System

_TOLERANCE = 1e-11  # of a step's change, which is itself small
_LEVEL_RATIO = 16.0
"""Of the stiffness, from one frozen level to the next."""
_TINY = 1e-300
_TRANSFORM_TYPES = {0: 1, 1: 4, 2: 2}
"""SciPy's, by the number of ends that prescribe a slope."""

Ends = tuple[bool, bool] | None
"""Which ends prescribe a slope; None if they are joined."""


def krylov_solve(system: System, ends: Sequence[Sequence[Ends]], inner: Array) -> Solve:
    """`ends[unknown][axis]`; `inner[unknown, size]` marks the rows of the equations."""
    approximate = _Frozen(system, ends, inner)
    size = int(np.prod(system.shape))
    operator = LinearOperator(
        (size, size),
        lambda flat: approximate(system @ flat.reshape(system.shape)).ravel(),
        dtype=float,
    )

    def solve(data: Array) -> Array:
        known = approximate(data).ravel()
        if not np.isfinite(known).all():
            return known.reshape(data.shape)
        solution, failed = gmres(operator, known, rtol=_TOLERANCE, restart=80, maxiter=2)
        if failed:  # round-off in the products may keep it from the last digits
            solution, failed = gmres(operator, known, solution, rtol=1e-8, restart=150, maxiter=6)
        if failed:
            raise SolveError("GMRES did not converge")
        return solution.reshape(data.shape)

    return solve


class _Block(NamedTuple):
    """One term of one equation."""

    row: int
    column: int
    derivative: Derivative
    factor: Array


def _shares(stiffness: Array) -> list[Array]:
    """Hat functions of it, about 1 apart, which add up to 1 at every node."""
    count = round(np.ptp(stiffness))
    spacing = np.ptp(stiffness) / max(count, 1)
    if not spacing > 0.5:
        return [np.ones(stiffness.shape)]
    levels = np.linspace(stiffness.min(), stiffness.max(), 1 + count)
    return [np.maximum(1 - np.abs(stiffness - level) / spacing, 0) for level in levels]


class _Frozen:
    """The preconditioner. Each level of each unknown counts as an unknown of its own."""

    def __init__(self, system: System, ends: Sequence[Sequence[Ends]], inner: Array) -> None:
        space, levels = system.space, system.shape[0]
        self.space, self.ends, count = space, list(ends) * levels, levels * system.unknowns
        self.cut = tuple(slice(None) if joined else slice(1, -1) for joined in space.periodic)
        self.is_face = ~np.tile(inner, (levels, 1)).reshape(count, *space.shape)

        self.face_weights = self._face_weights(system)
        blocks = self._kept_blocks(system)
        self.diffusion = [block for block in blocks if any(block.derivative)]
        symbols = [self._symbol(block.derivative, self.ends[block.column]) for block in blocks]

        least, most = np.zeros((2, count, *blocks[0].factor.shape))
        for block, symbol in zip(blocks, symbols, strict=True):
            least[block.row] += np.abs(block.factor) * np.abs(symbol).min()
            most[block.row] += np.abs(block.factor) * np.abs(symbol).max()
        self.scale = 1 / (most + _TINY)
        condition = most.sum(0) / np.maximum(least.sum(0), 1e-9 * most.sum(0))
        shares = _shares(np.log(condition + _TINY) / np.log(_LEVEL_RATIO))
        self.levels = [(share, self._inverse(share, blocks, symbols)) for share in shares]

    def _face_weights(self, system: System) -> Array:
        """A face's row is taken as its weight times u, or times the difference to the next node."""
        weights = np.zeros(self.is_face.shape)
        for row, column, derivative, factor in system.blocks():
            if row == column and degree(derivative) <= 1:
                on_faces = self._as_face(factor.reshape(self.space.shape), derivative)
                weights[row] += on_faces * self.is_face[row]
        weights[weights == 0] = 1.0
        return weights

    def _kept_blocks(self, system: System) -> list[_Block]:
        """Reaction and diffusion, on the inner nodes."""
        blocks = []
        for row, column, derivative, factor in system.blocks():
            inner = factor.reshape(self.space.shape)[self.cut]
            if inner.any() and (degree(derivative) == 0 or self._is_diffusion(derivative)):
                blocks.append(_Block(row, column, derivative, inner))
        return blocks

    def _inverse(self, share: Array, blocks: list[_Block], symbols: list[Array]) -> Array:
        """Mode by mode, with each coefficient frozen at its mean over this share of the nodes."""
        count = len(self.ends)
        matrix = np.zeros((*share.shape, count, count))
        for (row, column, _, factor), symbol in zip(blocks, symbols, strict=True):
            mean = np.sum(share * factor * self.scale[row]) / (share.sum() + _TINY)
            matrix[..., row, column] += mean * symbol
        matrix += 1e-13 * np.eye(count)  # the mode of a constant may have no other weight
        return 1 / matrix if count == 1 else np.linalg.inv(matrix)

    def _is_diffusion(self, derivative: Derivative) -> bool:
        return sum(map(bool, derivative)) == 1 and 1 not in derivative

    def _as_face(self, factor: Array, derivative: Derivative) -> Array:
        if 1 not in derivative:
            return 0 * factor if any(derivative) else factor
        axis = derivative.index(1)
        outward = np.zeros(factor.shape)
        np.moveaxis(outward, axis, 0)[[0, -1]] = np.array([-1, 1]).reshape(
            2, *[1] * (factor.ndim - 1)
        )
        return factor * outward / self.space.spacing[axis]

    def _symbol(self, derivative: Derivative, ends: Sequence[Ends]) -> Array:
        """The derivative's eigenvalues: -(2 sin(angle / 2) / h)^order along each axis."""
        shape = [n if end is None else n - 2 for n, end in zip(self.space.shape, ends, strict=True)]
        symbol = np.ones(shape)
        for axis, part in enumerate(derivative):
            if part:
                sloped, n = ends[axis], shape[axis]
                angles = (
                    2 * np.arange(n) / n
                    if sloped is None
                    else (np.arange(n) + 1 - sum(sloped) / 2) / (n + (not any(sloped)))
                )
                size = (
                    2 * np.sin(np.pi * np.maximum(angles, 0.25 / n) / 2) / self.space.spacing[axis]
                )
                is_one_sided = isinstance(part, Fractional) and part.side != "riesz"
                order = degree((part,))
                weight = max(-cos(pi * order / 2), 0.5) if is_one_sided else 1.0
                np.moveaxis(symbol, axis, -1)[...] *= -weight * size**order
        return symbol

    def _transform(self, values: Array, ends: Sequence[Ends], back: bool) -> Array:
        for axis, sloped in enumerate(ends):
            if sloped is None:
                values = hartley(values, axis, values.shape[axis] ** -0.5)
            else:
                forward, backward = (fft.dct, fft.idct) if sloped[0] else (fft.dst, fft.idst)
                transform = backward if back else forward
                values = transform(values, _TRANSFORM_TYPES[sum(sloped)], axis=axis, norm="ortho")
        return values

    def __call__(self, data: Array) -> Array:
        full = data.reshape(self.is_face.shape)
        solution = np.where(self.is_face, full / self.face_weights, 0.0)
        known = full[(slice(None), *self.cut)].copy()
        self._move_faces_to_the_right(solution, known)
        known *= self.scale
        modes = np.zeros(known.shape)
        for share, inverse in self.levels:
            pairs = zip(known, self.ends, strict=True)
            own = [self._transform(share * values, ends, back=False) for values, ends in pairs]
            modes += np.einsum("...ij,j...->i...", inverse, own)
        for values, mode, ends in zip(solution, modes, self.ends, strict=True):
            values[self.cut] = self._transform(mode, ends, back=True)
            self._complete_sloped_faces(values, ends)
        return solution.reshape(data.shape)

    def _move_faces_to_the_right(self, on_faces: Array, known: Array) -> None:
        for row, column, derivative, factor in self.diffusion:
            if 2 in derivative and not self.space.periodic[axis := derivative.index(2)]:
                for end in (0, -1):
                    given = on_faces[column][(*self.cut[:axis], end, *self.cut[axis + 1 :])]
                    place = (*[slice(None)] * axis, end)
                    known[row][place] -= factor[place] * given / self.space.spacing[axis] ** 2

    def _complete_sloped_faces(self, values: Array, ends: Sequence[Ends]) -> None:
        """They hold their difference to the next node so far. Where faces meet, a value wins."""
        for axis, sloped in enumerate(ends):
            rest = [self._reach(ends[d], is_done=d < axis) for d in range(len(ends))]
            for end, next_node in ((0, 1), (-1, -2)):
                if sloped and sloped[end]:
                    along_axis = np.moveaxis(
                        values[(*rest[:axis], slice(None), *rest[axis + 1 :])], axis, 0
                    )
                    along_axis[end] += along_axis[next_node]

    def _reach(self, sloped: Ends, is_done: bool) -> slice:
        if sloped is None:
            return slice(None)
        return slice(0 if is_done and sloped[0] else 1, None if is_done and sloped[1] else -1)
