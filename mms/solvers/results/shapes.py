"""Which axes of an array run over the levels, over the unknowns and over the points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mms.errors import ProblemError
from mms.solvers.grid import Grid
from mms.solvers.record import Field
from mms.solvers.results.layout import Layout
from schemes.problem import Array, NumericProblem

Shape = tuple[int, ...]


class _Points(NamedTuple):
    """How the values of one unknown at one level may lie."""

    shape: Shape
    is_scattered: bool


class _Arrangement(NamedTuple):
    """How a whole array may lie."""

    levels: int
    unknowns: int
    points: _Points
    is_time_last: bool

    @property
    def shape(self) -> Shape:
        level = (self.unknowns, *self.points.shape)
        return (*level, self.levels) if self.is_time_last else (self.levels, *level)

    def in_our_order(self, values: Array) -> Array:
        if self.is_time_last:
            values = np.moveaxis(values.reshape(self.shape), -1, 0)
        points = (-1,) if self.points.is_scattered else self.points.shape
        return values.reshape(self.levels, self.unknowns, *points)


def field_of(
    arrays: dict[str, Array],
    names: list[str],
    slopes: list[str],
    problem: NumericProblem,
    grid: Grid,
    layout: Layout | None,
) -> Field:
    """With a `layout` the arrays are a program's, and the levels may come last."""
    shape = arrays[names[0]].shape
    arrangement = _arrangement(arrays, names, problem, grid, layout)
    parts = []
    for name in (*names, *slopes):
        if arrays[name].shape != shape:
            raise ProblemError(f"{name} has shape {arrays[name].shape}, but {names[0]} has {shape}")
        parts.append(arrangement.in_our_order(arrays[name]))
    u = np.concatenate(parts, axis=1) if len(parts) > 1 else parts[0]
    return Field(
        tuple(arrays[axis].ravel() for axis in problem.axes),
        arrays["t"].ravel() if "t" in arrays else equal_times(arrangement.levels, problem),
        u,
        _weights(arrays.get("weights"), u[0, 0]),
        arrangement.points.is_scattered,
    )


def _arrangement(
    arrays: dict[str, Array],
    names: list[str],
    problem: NumericProblem,
    grid: Grid,
    layout: Layout | None,
) -> _Arrangement:
    """The likeliest that fits."""
    shape, unknowns = arrays[names[0]].shape, len(problem.unknowns) // len(names)
    level_counts = [arrays["t"].size] if "t" in arrays else [grid.steps + 1, 1]
    options = _possible_points(arrays, problem.axes)
    possible = [
        _Arrangement(levels, unknowns, points, is_time_last)
        for is_time_last in ((False, True) if layout else (False,))
        for points in options
        for levels in level_counts
    ]
    fitting = [k for k in possible if _fits(shape, k.shape)]
    if not fitting:
        raise _misshapen(shape, possible[0], problem)
    if layout and "t" in arrays and problem.axes:
        is_time_last = bool(layout.settled([k.is_time_last for k in fitting]))
        fitting.sort(key=lambda k: k.is_time_last != is_time_last)
    return fitting[0]


def _possible_points(arrays: dict[str, Array], axes: Sequence[str]) -> list[_Points]:
    """The coordinates are the lines of a box, or lists of points. The likelier comes first."""
    coordinates = [arrays[axis].squeeze() for axis in axes]
    are_lines = all(line.ndim == 1 for line in coordinates)
    options = []
    if are_lines:
        options.append(_Points(tuple(map(len, coordinates)), is_scattered=False))
    if len({line.shape for line in coordinates}) == 1:
        options.append(_Points(coordinates[0].shape, is_scattered=True))
    if not options:
        sizes = ", ".join(f"{axis} has shape {arrays[axis].shape}" for axis in axes)
        raise ProblemError(f"the coordinates are neither axes nor lists of points: {sizes}")
    is_a_box = len(axes) == 1 or (are_lines and all(map(_runs_one_way, coordinates)))
    return options if is_a_box else options[::-1]


def _runs_one_way(line: Array) -> bool:
    return len(set(np.sign(np.diff(line)))) == 1


def _fits(shape: Shape, wanted: Shape) -> bool:
    """An axis of length 1 may be there or not."""
    return [n for n in shape if n != 1] == [n for n in wanted if n != 1]


def _misshapen(shape: Shape, usual: _Arrangement, problem: NumericProblem) -> ProblemError:
    level = usual.points.shape
    if usual.unknowns > 1:
        level = (usual.unknowns, *level)
    whole = (usual.levels, *level)
    has_time = "t" in problem.domain
    wanted = f"{whole} for all levels or {level} for the last one" if has_time else level
    message = f"the solver returned shape {shape}, not {wanted}"
    if _fits(shape, whole[::-1]) or _fits(shape, (*level, usual.levels)):
        message += "; it looks transposed"
    elif problem.axes:
        message += "; points of its own go in a mapping, as {'x': x, 'u': u}"
    return ProblemError(message)


def _weights(given: Array | None, level: Array) -> Array | None:
    if given is None:
        return None
    if given.size != level.size:
        raise ProblemError(f"there are {given.size} weights for {level.size} points")
    return given.reshape(level.shape)


def equal_times(levels: int, problem: NumericProblem) -> Array:
    start, end = problem.domain.get("t", (0.0, 0.0))
    return np.linspace(start, end, levels) if levels > 1 else np.array([end])
