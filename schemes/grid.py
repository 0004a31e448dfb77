"""Meshes, and sampling of data on them. Sampled arrays have the space axes first and time last."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from schemes.problem import Array, Field, NumericProblem, SchemeError

MAX_GRID_VALUES = 2**28


@dataclass(frozen=True)
class GridSolution:
    """Values u[level, i, j, ...] on the times `t` and the `nodes` of each space axis.

    A system has u[level, unknown, i, ...]. A steady problem has no times, and no axis of levels.
    """

    nodes: tuple[Array, ...]
    t: Array
    u: Array


def check_grid(problem: NumericProblem, cells: int, steps: int) -> None:
    if (problem.axes and cells < 2) or ("t" in problem.domain and steps < 1):
        raise SchemeError(f"a grid needs at least 2 cells and 1 step, not {cells} and {steps}")
    size = (cells + 1) ** len(problem.axes) * (steps + 1) * len(problem.unknowns)
    if size > MAX_GRID_VALUES:
        raise SchemeError(
            f"a grid of {cells} cells and {steps} steps holds {size:,} values; "
            f"the limit is {MAX_GRID_VALUES:,} (2 GiB an array)"
        )


def space_nodes(problem: NumericProblem, cells: int) -> tuple[Array, ...]:
    return tuple(np.linspace(*problem.domain[axis], cells + 1) for axis in problem.axes)


def time_mesh(problem: NumericProblem, steps: int, grading: float = 1.0) -> Array:
    """Times since the start, by the problem's clock: T (n / steps)^grading."""
    start, end = map(problem.clock or float, problem.domain["t"])
    elapsed = (end - start) * np.linspace(0.0, 1.0, steps + 1) ** grading
    if elapsed[1] < 1e-290 or start + elapsed[1] == start:
        raise SchemeError(
            f"with grading {grading:g} and {steps} steps the first step is lost in round-off; "
            "lower the grading" + (", or let time start at 0" if start else "")
        )
    return elapsed


def times_at(problem: NumericProblem, elapsed: Array) -> Array:
    """The times at which so much has elapsed by the problem's clock."""
    start, end = problem.domain["t"]
    if problem.clock is None:
        return start + elapsed
    wanted = problem.clock(start) + elapsed
    # By bisection on the logarithm: a clock may be flat or steep at the start.
    low, high = np.full(elapsed.shape, -700.0), np.zeros(elapsed.shape)
    for _ in range(64):
        middle = (low + high) / 2
        early = problem.clock(start + (end - start) * np.exp(middle)) < wanted
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return np.where(elapsed > 0, start + (end - start) * np.exp(high), start)


def sample_each(function: Field, coordinates: Sequence[Array], count: int) -> Array:
    """[unknown, ...] on a tensor grid, of a function that has that first axis in a system alone."""
    if count == 1:
        return sample(function, coordinates)[None]
    with np.errstate(all="ignore"):
        values = np.asarray(function(*np.ix_(*coordinates)), dtype=float)
    values = values.reshape(values.shape + (1,) * (1 + len(coordinates) - values.ndim))
    return np.broadcast_to(values, (len(values), *map(len, coordinates)))


def sample(function: float | Field, coordinates: Sequence[Array]) -> Array:
    """Values on a tensor grid. The result may be a read-only view."""
    shape = tuple(len(values) for values in coordinates)
    with np.errstate(all="ignore"):
        values = function(*np.ix_(*coordinates)) if callable(function) else function
    values = np.asarray(values, dtype=float)
    return values if values.shape == shape else np.broadcast_to(values, shape)


def along(matrix: Array, values: Array, axis: int) -> Array:
    """Apply a matrix along one axis of an array."""
    before, after = values.shape[:axis], values.shape[axis + 1 :]
    if prod(after) == 1:
        product = values.reshape(-1, values.shape[axis]) @ matrix.T
    else:
        product = matrix @ values.reshape(prod(before), values.shape[axis], -1)
    return product.reshape(*before, len(matrix), *after)
