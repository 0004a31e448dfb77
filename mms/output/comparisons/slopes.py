"""Slope triangles on logarithmic axes, each beside a curve of about that slope."""

from collections.abc import Iterator, Sequence
from itertools import product
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from schemes.problem import Array

Curve = tuple[Array, Array, float | None]
"""Counts, errors, and the last rate."""
_MOST_TRIANGLES = 6
_ALIKE = 0.12
"""Rates this near share a triangle. The eye cannot tell their slopes apart."""
_WIDTH, _MOST_HEIGHT, _GAP = 0.2, 0.22, 0.055
"""As fractions of the axes: of a triangle, and between it and its curve."""


class _Triangle(NamedTuple):
    """In fractions of the axes. Its long side falls from left to right."""

    left: float
    top: float
    width: float
    height: float
    is_above: bool

    @property
    def corners(self) -> Array:
        right, bottom = self.left + self.width, self.top - self.height
        square = (right, self.top) if self.is_above else (self.left, bottom)
        return np.array([(self.left, self.top), (right, bottom), square])

    @property
    def label(self) -> Array:
        """Beside the upright side."""
        offset = self.width + 0.04 if self.is_above else -0.04
        return np.array([self.left + offset, self.top - self.height / 2])

    @property
    def points(self) -> Array:
        """Along its sides, and its label."""
        ends = self.corners, np.roll(self.corners, 1, axis=0)
        return np.vstack(
            [np.linspace(*ends, 8).reshape(-1, 2), self.label, self.corners.mean(axis=0)]
        )


def draw_slope_triangles(axes: Any, curves: Sequence[Curve]) -> None:
    if not (by_slope := _by_slope(curves)):
        return
    origin, size = _with_room(axes)

    def placed(curve: Curve) -> Array:
        points = (np.log10(np.transpose(curve[:2])) - origin) / size
        return points[np.isfinite(points[:, 1])]

    lines = [k for k in map(placed, curves) if len(k) > 1]
    taken = np.vstack([np.linspace(k[:-1], k[1:], 20).reshape(-1, 2) for k in lines])
    for slope, own in by_slope.items():
        places = (k for curve in own for k in _places(placed(curve), slope * size[0] / size[1]))
        best = max(places, key=lambda triangle: _clearance(triangle, taken))
        axes.fill(*(10 ** (origin + size * best.corners)).T, fill=False, lw=0.6, color="0.2")
        axes.text(
            *10 ** (origin + size * best.label), f"{slope:g}", ha="center", va="center", size=8
        )
        taken = np.vstack([taken, best.points])


def _by_slope(curves: Sequence[Curve]) -> dict[float, list[Curve]]:
    """A slope is the median of its curves' last rates, to one decimal."""
    found: dict[float, list[Curve]] = {}
    for curve in curves:
        if (rate := curve[2]) is not None and 0.05 < rate < 20:
            first = next((k for k in found if abs(k - rate) < _ALIKE), rate)
            found.setdefault(first, []).append(curve)
    groups = list(found.values())[:_MOST_TRIANGLES]
    return {round(median(curve[2] or 0.0 for curve in own), 1): own for own in groups}


def _with_room(axes: Any) -> tuple[Array, Array]:
    """It fixes the limits, with room below the curves, and gives their corner and size."""
    (left, right), (bottom, top) = np.log10([axes.get_xlim(), axes.get_ylim()])
    bottom -= 0.06 * (top - bottom)
    axes.set(xlim=(10**left, 10**right), ylim=(10**bottom, 10**top))
    return np.array([left, bottom]), np.array([right - left, top - bottom])


def _places(points: Array, steepness: float) -> Iterator[_Triangle]:
    """Below and above the curve, the finest grids first, where the rate was measured."""
    width = min(_WIDTH, _MOST_HEIGHT / steepness)
    first, last, ends = points[0, 0], points[-1, 0], np.array([0, width])
    for fraction, is_above in product((1, 0.8, 0.6, 0.4, 0.2), (False, True)):
        left = first + fraction * max(last - first - width, 0)
        tops = np.interp(left + ends, *points.T) + steepness * ends
        top = tops.max() + _GAP if is_above else tops.min() - _GAP
        yield _Triangle(left, top, width, steepness * width, is_above)


def _clearance(triangle: _Triangle, taken: Array) -> float:
    """From the other lines and the frame. All that is enough counts alike."""
    points = triangle.points
    from_the_lines = np.linalg.norm(points[:, None] - taken, axis=2).min()
    from_the_frame = np.minimum(points, 1 - points).min() + 0.01
    return float(min(from_the_lines, from_the_frame, _GAP / 2))
