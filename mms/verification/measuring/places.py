"""Where an error is largest, in words and as a picture."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mms.solvers.grid import Grid
from mms.solvers.record import Field
from schemes import NumericProblem
from schemes.problem import Array


@dataclass(frozen=True)
class ErrorMap:
    """|error| over two coordinates, the largest over any others; at points if `values` is flat."""

    x: Array
    t: Array
    values: Array
    cells: int
    steps: int
    labels: tuple[str, str] = ("x", "t")
    missed_faces: tuple[str, ...] = ()
    """Those whose values are prescribed, and which yet have the largest error."""


def in_first_steps(by_level: Array) -> bool:
    early = max(5, len(by_level) // 50)
    return len(by_level) > 2 * early and bool(
        by_level[:early].max() > 1.2 * by_level[len(by_level) // 2 :].max()
    )


def whereabouts(problem: NumericProblem, error: Field, by_level: Array) -> str:
    """`by_level[level, unknown]` has the field's sizes."""
    level, unknown = np.unravel_index(np.argmax(by_level), by_level.shape)
    sizes = np.abs(error.u[level, unknown])
    index = np.unravel_index(np.argmax(sizes), sizes.shape)
    places = [f"in {problem.unknowns[unknown]}"] if len(problem.unknowns) > 1 else []
    start, end = problem.domain.get("t", (0.0, 0.0))
    is_from_the_start = error.t[0] < start + (end - start) / 5
    if is_from_the_start and in_first_steps(by_level[:, unknown]):
        places.append("in the first steps" if level else "in the initial value")
    if error.is_scattered:
        point = zip(problem.axes, error.nodes, strict=True)
        places.append("near " + ", ".join(f"{name} = {line[index]:.3g}" for name, line in point))
    else:
        places += [f"at the boundary {face}" for face in _faces_near(problem.axes, sizes, index)]
    return f"largest {' and '.join(places)}" if places else "spread everywhere"


def _faces_near(axes: Sequence[str], sizes: Array, peak: tuple[Any, ...]) -> Iterator[str]:
    """Those within a node of the peak, if the error in the middle is clearly smaller."""
    for axis, (name, i) in enumerate(zip(axes, peak, strict=True)):
        profile = np.moveaxis(sizes, axis, 0).reshape(sizes.shape[axis], -1).max(axis=1)
        if min(i, len(profile) - 1 - i) <= 1 and profile[len(profile) // 2] < 0.8 * profile[i]:
            yield f"{name}_{'min' if i <= 1 else 'max'}"


def error_map(problem: NumericProblem, error: Field, grid: Grid) -> ErrorMap:
    return replace(_picture(problem, error, grid), missed_faces=_missed_faces(problem, error))


def _missed_faces(problem: NumericProblem, error: Field) -> tuple[str, ...]:
    if error.is_scattered:
        return ()
    sizes = np.abs(error.u[-1, : len(problem.unknowns)]).max(axis=0)
    peak = np.unravel_index(np.argmax(sizes), sizes.shape)
    ends = zip(problem.axes, peak, sizes.shape, strict=True)
    on = {f"{name}_{'min' if i == 0 else 'max'}" for name, i, count in ends if i in (0, count - 1)}
    faces = (face for face in _faces_near(problem.axes, sizes, peak) if face in on)
    prescribed = (face for face in faces if face in problem.boundary)
    return tuple(k for k in prescribed if all(c.is_a_value for c in problem.conditions_on(k)))


def _picture(problem: NumericProblem, error: Field, grid: Grid) -> ErrorMap:
    """Thinned for plotting. Each kept row shows the largest error since the one before."""
    error = error.with_values(error.u[:, : len(problem.unknowns)])
    if error.is_scattered:
        kept = _thinned(len(error.nodes[0]), 5000)
        points = [line[kept] for line in error.nodes]
        sizes = np.abs(error.u[..., kept]).max(axis=(0, 1))
        if len(points) == 1:
            return ErrorMap(points[0], error.t[-1:], sizes[None], *grid, (problem.axes[0], "t"))
        return ErrorMap(points[0], points[1], sizes, *grid, (problem.axes[0], problem.axes[1]))
    lines = [*zip(problem.axes, error.nodes, strict=True)]
    if not lines:
        kept = _thinned(len(error.t), 513)
        return ErrorMap(
            error.t[kept], error.t[-1:], np.abs(error.u[kept]).max(axis=1)[None], *grid, ("t", "")
        )
    kept = _thinned(len(error.nodes[0]), 129)
    sizes, (name, rows) = np.abs(error.u[:, :, kept]).max(axis=1), ("t", error.t)
    if len(error.t) == 1 and len(lines) > 1:
        sizes, (name, rows) = np.swapaxes(sizes[0], 0, 1), lines[1]
    levels = _thinned(len(rows), 161)
    sizes = sizes.reshape(*sizes.shape[:2], -1).max(axis=2)
    values = np.maximum.reduceat(sizes, np.concatenate([[0], levels[:-1] + 1]))
    return ErrorMap(error.nodes[0][kept], rows[levels], values, *grid, (problem.axes[0], name))


def _thinned(length: int, most: int) -> Array:
    return np.unique(np.linspace(0, length - 1, most).astype(int))
