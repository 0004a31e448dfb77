"""Large systems, by GMRES with a preconditioner of sine, cosine and Fourier transforms.

The preconditioner freezes the coefficients, and solves differences of order 2 mode by mode. Where
the weight of diffusion varies, it freezes them at several levels and blends the solutions (Pan,
Ke, Ng and Sun, SIAM J. Sci. Comput. 36, 2014).
"""

from collections.abc import Sequence
from math import cos, pi

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, gmres

from schemes.problem import Array, Derivative, Fractional, SolveError, degree
from schemes.space.axis import hartley
from schemes.space.linear import Solve, System

_TOLERANCE = 1e-11  # of a step's change, which is itself small
_LEVEL_RATIO = 16.0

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


class _Frozen:
    def __init__(self, system: System, ends: Sequence[Sequence[Ends]], inner: Array) -> None:
        space, levels = system.space, system.shape[0]
        self.space, self.ends, count = space, list(ends) * levels, levels * system.unknowns
        self.cut = tuple(slice(None) if joined else slice(1, -1) for joined in space.periodic)
        self.is_face = ~np.tile(inner, (levels, 1)).reshape(count, *space.shape)

        # A face's row is taken as its weight times u, or times the difference to the next node.
        self.face_weights = np.zeros((count, *space.shape))
        blocks = []
        for row, column, derivative, factor in system.blocks():
            factor = factor.reshape(space.shape)
            if row == column and degree(derivative) <= 1:
                self.face_weights[row] += self._as_face(factor, derivative) * self.is_face[row]
            if factor[self.cut].any() and (
                degree(derivative) == 0 or self._is_diffusion(derivative)
            ):
                blocks.append((row, column, derivative, factor[self.cut]))
        self.face_weights[self.face_weights == 0] = 1.0
        self.diffusion = [block for block in blocks if any(block[2])]

        symbols = [
            self._symbol(derivative, self.ends[column]) for _, column, derivative, _ in blocks
        ]
        shape, tiny = blocks[0][3].shape, 1e-300
        least, most = np.zeros((2, count, *shape))
        for (row, _, _, factor), symbol in zip(blocks, symbols, strict=True):
            least[row] += np.abs(factor) * np.abs(symbol).min()
            most[row] += np.abs(factor) * np.abs(symbol).max()
        self.scale = 1 / (most + tiny)
        stiffness = np.log(
            most.sum(0) / np.maximum(least.sum(0), 1e-9 * most.sum(0)) + tiny
        ) / np.log(_LEVEL_RATIO)
        self.levels = []
        for level in np.linspace(stiffness.min(), stiffness.max(), 1 + round(np.ptp(stiffness))):
            spacing = np.ptp(stiffness) / max(round(np.ptp(stiffness)), 1)
            share = (
                np.maximum(1 - np.abs(stiffness - level) / spacing, 0)
                if spacing > 0.5
                else np.ones(shape)
            )
            matrix = np.zeros((*shape, count, count))
            for (row, column, _, factor), symbol in zip(blocks, symbols, strict=True):
                matrix[..., row, column] += (
                    np.sum(share * factor * self.scale[row]) / (share.sum() + tiny) * symbol
                )
            matrix += 1e-13 * np.eye(count)  # the mode of a constant may have no other weight
            self.levels.append((share, 1 / matrix if count == 1 else np.linalg.inv(matrix)))

    def _is_diffusion(self, derivative: Derivative) -> bool:
        return sum(map(bool, derivative)) == 1 and 1 not in derivative

    def _as_face(self, factor: Array, derivative: Derivative) -> Array:
        if 1 not in derivative:
            return factor * (not any(derivative))
        axis = derivative.index(1)
        outward = np.zeros(factor.shape)
        np.moveaxis(outward, axis, 0)[[0, -1]] = np.array([-1, 1]).reshape(
            2, *[1] * (factor.ndim - 1)
        )
        return factor * outward / self.space.spacing[axis]

    def _symbol(self, derivative: Derivative, ends: Sequence[Ends]) -> Array:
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
                kind = (1, 4, 2)[sum(sloped)]
                pair = (fft.dct, fft.idct) if sloped[0] else (fft.dst, fft.idst)
                values = pair[back](values, kind, axis=axis, norm="ortho")
        return values

    def __call__(self, data: Array) -> Array:
        full = data.reshape(self.is_face.shape)
        solution = np.where(self.is_face, full / self.face_weights, 0.0)
        known = full[(slice(None), *self.cut)].copy()
        for row, column, derivative, factor in self.diffusion:
            if 2 in derivative and not self.space.periodic[axis := derivative.index(2)]:
                for end in (0, -1):
                    given = solution[column][(*self.cut[:axis], end, *self.cut[axis + 1 :])]
                    place = (*[slice(None)] * axis, end)
                    known[row][place] -= factor[place] * given / self.space.spacing[axis] ** 2
        known *= self.scale
        modes = np.zeros(known.shape)
        for share, inverse in self.levels:
            own = [
                self._transform(share * k, e, False) for k, e in zip(known, self.ends, strict=True)
            ]
            modes += np.einsum("...ij,j...->i...", inverse, own)
        for values, mode, ends in zip(solution, modes, self.ends, strict=True):
            values[self.cut] = self._transform(mode, ends, True)
            for axis, sloped in enumerate(ends):
                for end in (k for k in (0, -1) if sloped and sloped[k]):
                    # Where it meets a face with a prescribed value, that one holds.
                    rest = [self._reach(ends[d], d < axis) for d in range(len(ends))]
                    here, inside = (
                        (*rest[:axis], k, *rest[axis + 1 :]) for k in (end, 1 + 3 * end)
                    )
                    values[here] += values[inside]
        return solution.reshape(data.shape)

    def _reach(self, sloped: Ends, is_done: bool) -> slice:
        if sloped is None:
            return slice(None)
        return slice(0 if is_done and sloped[0] else 1, None if is_done and sloped[1] else -1)
