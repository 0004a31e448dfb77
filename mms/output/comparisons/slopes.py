"""Slope triangles on logarithmic axes, each beside a curve of about that slope."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from schemes.problem import Array

_MOST_TRIANGLES = 6
_ALIKE = 0.12
"""Rates this near share a triangle. The eye cannot tell their slopes apart."""
_WIDTH, _MOST_HEIGHT, _GAP = 0.17, 0.2, 0.03
"""As fractions of the axes: of a triangle, and between it and its curve."""
_ENOUGH = 0.7
"""Of the room that a triangle should have."""
_FAR = np.array([[9.0, 9.0]])
"""Outside the axes. It stands for the other lines where there are none."""


class Curve(NamedTuple):
    """A line that has been drawn, with its last rate."""

    counts: Array
    errors: Array
    rate: float | None
    style: dict[str, Any]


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
        """Along its sides, and around its label."""
        sides = np.linspace(self.corners, np.roll(self.corners, 1, axis=0), 12).reshape(-1, 2)
        return np.vstack(
            [sides, self.label + 0.015 * np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])]
        )


def draw_slope_triangles(axes: Any, curves: Sequence[Curve]) -> None:
    """One that could be taken for another line's is left out, unless it would be the only one."""
    if not (by_slope := _by_slope(curves)):
        return
    origin, size = _with_room(axes)
    points = [(np.log10([curve.counts, curve.errors]).T - origin) / size for curve in curves]
    points = [own[np.isfinite(own[:, 1])] for own in points]
    drawn: list[Array] = []
    for number, (slope, members) in enumerate(by_slope.items(), 1):
        best, room = _best_place(points, members, drawn, slope * size[0] / size[1])
        if room >= _ENOUGH or (number == len(by_slope) and not drawn):
            colours = {curves[k].style["color"] for k in members}
            colour = colours.pop() if len(colours) == 1 else "0.2"
            _draw(axes, 10 ** (origin + size * best.corners), best.is_above, slope, colour)
            drawn.append(best.points)


def _best_place(
    points: list[Array], members: list[int], drawn: list[Array], steepness: float
) -> tuple[_Triangle, float]:
    """Beside one of the curves that are `members`, with the room that it has there."""
    lines = [np.linspace(own[:-1], own[1:], 30).reshape(-1, 2) for own in points]
    own = np.vstack([lines[k] for k in members])
    others = np.vstack([_FAR, *drawn, *(k for n, k in enumerate(lines) if n not in members)])
    places = (place for k in members for place in _places(points[k], steepness))
    best = max(places, key=partial(_room, own, others))
    return best, _room(own, others, best)


def _draw(axes: Any, corners: Array, is_above: bool, slope: float, colour: str) -> None:
    axes.fill(*corners.T, fill=False, lw=0.6, color=colour)
    upright = corners[2, 0], np.sqrt(corners[0, 1]) * np.sqrt(corners[1, 1])
    offset, side = ((2, 0), "left") if is_above else ((-2, 0), "right")
    style = {"ha": side, "va": "center", "size": 8, "color": colour}
    axes.annotate(f"{slope:g}", upright, offset, textcoords="offset points", **style)


def _by_slope(curves: Sequence[Curve]) -> dict[float, list[int]]:
    """The places of the curves. A slope is the median of their last rates, to one decimal."""
    found: dict[float, dict[int, float]] = {}
    for place, (_, _, rate, _) in enumerate(curves):
        if rate is not None and 0.05 < rate < 20:
            first = next((k for k in found if abs(k - rate) < _ALIKE), rate)
            found.setdefault(first, {})[place] = rate
    groups = list(found.values())[:_MOST_TRIANGLES]
    return {round(median(rates.values()), 1): list(rates) for rates in groups}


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
    for fraction, is_above in product(np.linspace(1, 0.1, 10), (False, True)):
        left = first + fraction * max(last - first - width, 0)
        tops = np.interp(left + ends, *points.T) + steepness * ends
        top = tops.max() + _GAP if is_above else tops.min() - _GAP
        yield _Triangle(left, top, width, steepness * width, is_above)


def _room(own: Array, others: Array, triangle: _Triangle) -> float:
    """Up to 1, where it is clear of the frame, and its own lines are plainly the nearest."""
    points = triangle.points
    long_side = np.linspace(triangle.corners[0], triangle.corners[1], 12)
    shares = (
        _distance(long_side, others) / (2 * _GAP),
        _distance(points, others) / (_GAP / 2),
        _distance(points, own) / (_GAP / 2),
        np.minimum(points, 1 - points).min() / (_GAP / 3),
    )
    return float(min(*shares, 1.0))


def _distance(points: Array, others: Array) -> float:
    return float(np.linalg.norm(points[:, None] - others, axis=2).min())
