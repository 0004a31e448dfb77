"""Which levels and points a result's values belong to, going by how many there are."""

from collections.abc import Iterator, Mapping
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np

from mms.errors import ProblemError
from mms.solvers.record import Field
from mms.solvers.results.layout import UNKNOWN, Layout, Reading, Sizes, Storage, fitting_orders
from schemes.problem import Array, NumericProblem


class Extent(NamedTuple):
    """What the values of one array may cover."""

    levels: int
    unknowns: int
    points: Sizes
    is_scattered: bool

    @property
    def level(self) -> Sizes:
        return ({UNKNOWN: self.unknowns} if self.unknowns > 1 else {}) | self.points

    @property
    def sizes(self) -> Sizes:
        return ({"t": self.levels} if self.levels > 1 else {}) | self.level

    @property
    def total(self) -> int:
        return prod(self.sizes.values())


def possible_extents(
    coordinates: Mapping[str, Array], unknowns: int, problem: NumericProblem, steps: int
) -> list[Extent]:
    """Every level or just the last, on each set of points. The likelier comes first."""
    level_counts = [coordinates["t"].size] if "t" in coordinates else [steps + 1, 1]
    return [
        Extent(levels, unknowns, points, is_scattered)
        for points, is_scattered in _possible_points(coordinates, problem)
        for levels in level_counts
    ]


def field_of(
    arrays: dict[str, Array],
    components: list[str],
    extents: list[Extent],
    problem: NumericProblem,
    layout: Layout,
    storage: Storage,
    may_assume_levels_first: bool,
) -> Field:
    """`arrays` has the `components` and the coordinates."""
    first, shape = components[0], arrays[components[0]].shape
    extent = _fitting(shape, extents, storage, problem)
    for name in (name for name in components if arrays[name].shape != shape):
        raise ProblemError(f"{name} has shape {arrays[name].shape}, but {first} has {shape}")
    nodes = tuple(arrays[axis].ravel() for axis in problem.axes)
    initial = partial(_initial, problem, nodes, extent)
    reading = Reading(extent.sizes, storage, initial, may_assume_levels_first)
    points = (-1,) if extent.is_scattered else extent.points.values()
    parts = [
        part.reshape(extent.levels, extent.unknowns, *points)
        for part in layout.in_our_order([arrays[name] for name in components], reading)
    ]
    u = _with_joined_ends(np.concatenate(parts, axis=1) if parts[1:] else parts[0], nodes, extent)
    times = arrays["t"].ravel() if "t" in arrays else equal_times(extent.levels, problem)
    return Field(nodes, times, u, _weights(arrays.get("weights"), u[0, 0]), extent.is_scattered)


def _fitting(
    shape: tuple[int, ...], extents: list[Extent], storage: Storage, problem: NumericProblem
) -> Extent:
    """By its shape; or else by its count, which leaves the order to --layout."""
    fitting = [k for k in extents if fitting_orders(shape, k.sizes, storage)]
    if storage is not Storage.ORDERED:
        fitting += [k for k in extents if k.total == prod(shape)]
    if not fitting:
        raise _misshapen(shape, extents[0], problem)
    return fitting[0]


def _possible_points(
    coordinates: Mapping[str, Array], problem: NumericProblem
) -> list[tuple[Sizes, bool]]:
    """The coordinates are the lines of a box, or lists of scattered points."""
    lines = {axis: coordinates[axis].squeeze() for axis in problem.axes}
    lists = _lists(lines)
    if all(line.ndim == 1 for line in lines.values()):
        boxes = [(box, False) for box in _boxes(lines, problem)]
        is_a_box = len(lines) == 1 or all(map(_runs_one_way, lines.values()))
        return [*boxes, *lists] if is_a_box else [*lists, *boxes]
    if not lists:
        sizes = ", ".join(f"{axis} has shape {coordinates[axis].shape}" for axis in lines)
        raise ProblemError(f"the coordinates are neither axes nor lists of points: {sizes}")
    return lists


def _lists(lines: dict[str, Array]) -> list[tuple[Sizes, bool]]:
    """As scattered points, if all the coordinates have one shape."""
    shapes = {line.shape for line in lines.values()}
    if len(shapes) != 1:
        return []
    return [({f"index {k}": n for k, n in enumerate(shapes.pop())}, True)]


def _boxes(lines: dict[str, Array], problem: NumericProblem) -> Iterator[Sizes]:
    """With the joined end of a periodic axis, or without."""
    closed = {axis: len(line) for axis, line in lines.items()}
    yield closed
    yield closed | {
        axis: len(line) - 1
        for axis, line in lines.items()
        if problem.is_periodic(axis)
        and np.allclose(line[[0, -1]], problem.domain[axis], 1e-4, 1e-4)
    }


def _runs_one_way(line: Array) -> bool:
    return len(set(np.sign(np.diff(line)))) == 1


def _with_joined_ends(u: Array, nodes: tuple[Array, ...], extent: Extent) -> Array:
    if extent.is_scattered:
        return u
    lacking = [(0, len(line) - n) for line, n in zip(nodes, u.shape[2:], strict=True)]
    return np.pad(u, [(0, 0), (0, 0), *lacking], "wrap") if np.any(lacking) else u


def _initial(problem: NumericProblem, nodes: tuple[Array, ...], extent: Extent) -> Array:
    points = nodes if extent.is_scattered else np.meshgrid(*nodes, indexing="ij")
    return np.asarray(problem.initial(*points))


def _misshapen(shape: tuple[int, ...], usual: Extent, problem: NumericProblem) -> ProblemError:
    level = tuple(usual.level.values())
    whole = (usual.levels, *level)
    has_time = "t" in problem.domain
    wanted = f"{whole} for all levels or {level} for the last one" if has_time else level
    message = f"the solver returned shape {shape}, not {wanted}"
    if any(fitting_orders(k, usual.sizes, Storage.ARRAY) for k in (shape, shape[::-1])):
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
