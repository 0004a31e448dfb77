"""What a solver may return, as a field. What cannot be read is bad input, and no verdict."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.verification.grids import Grid, Tolerant
from mms.verification.reading.axes import Layout
from mms.verification.reading.points import placed
from mms.verification.record import Field, SolverFailure
from schemes import GridSolution, NumericProblem
from schemes.grid import space_nodes
from schemes.problem import Array

Shape = tuple[int, ...]
NEEDS_ITS_TIMES = "an adaptive solver must give its times too, as (t, u) or under the name t"


@dataclass(frozen=True)
class Written:
    """A program's output. Its levels may come last, and a text has a relative `precision`."""

    named: Mapping[str, Array]
    precision: float
    warnings: tuple[str, ...] = ()
    layout: Layout = field(default_factory=Layout)
    forcing_seconds: float = 0.0
    """The part of the run that went to our forcing, where that is known."""
    advice: str = ""
    """For the case that it cannot be read."""


def read_result(
    result: Any, case: Case, grid: Grid, wants_slopes: bool, has_degrees: bool = False
) -> tuple[Field, float]:
    """The field, and the relative precision of its values.

    A method that `has_degrees` in time may give any times within the interval.
    """
    problem, is_written = case.numeric, isinstance(result, Written)
    precision = result.precision if is_written else 0.0
    named = result.named if is_written else _named(result, problem)
    names = _value_names(named, problem)
    if not is_written and not problem.axes and len(names) < len(problem.unknowns):
        named = {**named, names[0]: _levels_first(named[names[0]], problem)}
    if any(getattr(named[name], "dtype", None) in (np.float32, np.complex64) for name in names):
        precision = 2e-7
    slopes = _slope_names(named, names, problem) if wants_slopes else []
    arrays = {n: _numbers(named[n], n, case.statement.is_complex) for n in (*names, *slopes)}
    for name in {*problem.domain, "weights"} & set(named):
        arrays[name] = _numbers(named[name], name, False)
    arrays = _by_level(arrays, [*names, *slopes], problem)
    is_bare = not set(problem.axes) & set(arrays)
    if is_bare:
        arrays = _on_equal_nodes(arrays, [*names, *slopes], problem, grid.cells)
    elif missing := [axis for axis in problem.axes if axis not in arrays]:
        raise ProblemError(
            f"the result has no {', '.join(missing)}; give every coordinate, or none"
        )
    if isinstance(grid, Tolerant) and "t" not in arrays:
        raise ProblemError(NEEDS_ITS_TIMES)
    # A bare table has been turned our way round already.
    layout = (Layout() if is_bare else result.layout) if is_written else None
    found = _field(arrays, names, slopes, problem, grid, layout)
    if has_degrees and found.t[0] > found.t[-1]:  # as Chebyshev's points often come
        found = found.levels(slice(None, None, -1))
    times = _times(found.t, problem, precision, isinstance(grid, Tolerant), has_degrees)
    found = placed(
        replace(
            found,
            t=times,
            is_assumed=is_bare and bool(problem.axes),
            has_assumed_times="t" not in arrays,
        ),
        case,
        precision,
    )
    if wants_slopes and found.is_scattered and not slopes:
        wanted = ", ".join(f"{n}_{axis}" for n in names for axis in problem.axes)
        raise ProblemError(f"an H1 norm on scattered points needs {wanted} in the result")
    return found, precision


def _named(result: Any, problem: NumericProblem) -> Mapping[str, Any]:
    if isinstance(result, Mapping):
        if result.get("success") is False and "message" in result:  # as solve_ivp reports it
            raise SolverFailure(f"the solver gave up: {result['message']}")
        return result
    if isinstance(result, GridSolution):
        return {"u": result.u} | ({"t": result.t} if result.t.size else {})
    if isinstance(result, tuple | list) and len(result) == 2 and "t" in problem.domain:
        first, second = (_numbers(part, "u", True) for part in result)
        if second.ndim > 1 if problem.axes else first.size > 1 and isinstance(result, tuple):
            return {"t": first, "u": result[1]}
    return {"u": result}


def _value_names(named: Mapping[str, Any], problem: NumericProblem) -> list[str]:
    as_solve_ivp_has_it = [] if problem.axes or "y" in problem.domain else [["y"]]
    for names in (problem.unknowns, ["u"], ["U"], *as_solve_ivp_has_it):
        if set(names) <= set(named):
            return list(names)
    wanted = " or ".join(dict.fromkeys(["u", ", ".join(problem.unknowns)]))
    raise ProblemError(
        f"the result holds {', '.join(map(str, named)) or 'nothing'}, but not {wanted}"
    )


def _levels_first(values: Any, problem: NumericProblem) -> Any:
    """A system of ODEs may come as `solve_ivp` gives it, y[unknown, level].

    A square array is turned only if its first column is the initial value and its first row not.
    """
    count = len(problem.unknowns)
    if not isinstance(values, np.ndarray | list | tuple):
        return values
    array = _numbers(values, "u", True)
    if array.ndim != 2 or len(array) != count or array.shape[1] == 1:
        return values
    if array.shape[1] == count:
        as_row, as_column = (np.allclose(k, problem.initial()) for k in (array[0], array[:, 0]))
        if as_row or not as_column:
            return values
    return np.asarray(values).T


def _slope_names(named: Mapping[str, Any], names: list[str], problem: NumericProblem) -> list[str]:
    wanted = [f"{name}_{axis}" for axis in problem.axes for name in names]
    missing = [name for name in wanted if name not in named]
    if 0 < len(missing) < len(wanted):
        raise ProblemError(
            f"the result has no {', '.join(missing)}; give every derivative, or none"
        )
    return [] if missing else wanted


def _numbers(result: Any, name: str, may_be_complex: bool) -> Array:
    try:
        values = np.array(result)
    except (TypeError, ValueError):
        values = np.array(None)
    if values.dtype.kind == "c" and values.size and not may_be_complex:
        if np.abs(values.imag).max() > 1e-12 * np.abs(values.real).max():
            raise ProblemError(f"the solver returned complex values as {name}, in a real problem")
        values = values.real
    if values.dtype.kind not in "fiuc" or not values.size:
        hint = "; a mesh of its own goes first, as (t, u), and points go in a mapping"
        raise ProblemError(
            f"the solver returned {type(result).__name__} as {name}, not an array of numbers"
            + hint * isinstance(result, tuple)
        )
    return values.astype(complex if values.dtype.kind == "c" else float, copy=False)


def _by_level(
    arrays: dict[str, Array], names: list[str], problem: NumericProblem
) -> dict[str, Array]:
    """A list of (point, time, value) as levels, each with the same points."""
    times = arrays.get("t", np.empty(0)).ravel()
    if not problem.axes or not set(problem.axes) <= set(arrays) or times.size < 2:
        return arrays
    if any(array.size != times.size for array in arrays.values()):
        return arrays
    levels = np.unique(times)
    order = np.lexsort([*(arrays[axis].ravel() for axis in reversed(problem.axes)), times])
    if times.size % len(levels) == 0:
        rows = {name: a.ravel()[order].reshape(len(levels), -1) for name, a in arrays.items()}
        if not any(np.ptp(rows[axis], axis=0).any() for axis in problem.axes):
            return {n: a if n in names else a[0] for n, a in rows.items()} | {"t": levels}
    raise ProblemError("the levels do not all have the same points; is a row missing?")


def _on_equal_nodes(
    arrays: dict[str, Array], names: list[str], problem: NumericProblem, cells: int
) -> dict[str, Array]:
    """A periodic axis may leave out its joined end."""
    padding = [(0, int(problem.is_periodic(axis))) for axis in problem.axes]
    open_ended = tuple(cells + 1 - after for _, after in padding)
    for name in names if any(after for _, after in padding) else ():
        if (values := arrays[name]).shape[-len(padding) :] == open_ended:
            arrays[name] = np.pad(values, [(0, 0)] * (values.ndim - len(padding)) + padding, "wrap")
    return arrays | dict(zip(problem.axes, space_nodes(problem, cells), strict=True))


def _point_shapes(coordinates: list[Array]) -> Iterator[tuple[Shape, bool]]:
    """The shapes that a level may have, the likelier first, and whether it is then scattered."""
    shapes = [np.squeeze(c).shape for c in coordinates]
    lines = all(len(shape) == 1 for shape in shapes)
    found = [(tuple(c.size for c in coordinates), False)] * lines
    found += [(shapes[0], True)] if len(set(shapes)) == 1 else []
    is_ordered = lines and all(len(set(np.sign(np.diff(c.ravel())))) == 1 for c in coordinates)
    yield from found if is_ordered or len(coordinates) == 1 else reversed(found)


def _field(
    arrays: dict[str, Array],
    names: list[str],
    slopes: list[str],
    problem: NumericProblem,
    grid: Grid,
    layout: Layout | None,
) -> Field:
    """With a `layout`, it is a program's, and the levels may come last."""
    coordinates, count = [arrays[a] for a in problem.axes], len(problem.unknowns) // len(names)
    given = arrays["t"].ravel() if "t" in arrays else None
    counts = [len(given)] if given is not None else dict.fromkeys([grid.steps + 1, 1])
    shape, options = arrays[names[0]].shape, list(_point_shapes(coordinates))

    def fits(*wanted: int) -> bool:
        return [n for n in shape if n != 1] == [n for n in wanted if n != 1]

    readings = [
        (levels, points, is_scattered, is_last)
        for is_last in ((False, True) if layout else (False,))
        for points, is_scattered in options
        for levels in counts
        if (fits(count, *points, levels) if is_last else fits(levels, count, *points))
    ]
    if not readings:
        sizes = ", ".join(f"{a} has shape {arrays[a].shape}" for a in problem.axes)
        level = (*[count] * (count > 1), *options[0][0]) if options else None
        if level is None:
            raise ProblemError(f"the coordinates are neither axes nor lists of points: {sizes}")
        whole = (next(iter(counts)), *level)
        wanted = (
            f"{whole} for all levels or {level} for the last one"
            if "t" in problem.domain
            else level
        )
        own = "; points of its own go in a mapping, as {'x': x, 'u': u}" * bool(problem.axes)
        hint = "; it looks transposed" if fits(*whole[::-1]) or fits(*level, whole[0]) else own
        raise ProblemError(f"the solver returned shape {shape}, not {wanted}{hint}")
    if layout and given is not None and coordinates:
        is_time_last = layout.settled([reading[-1] for reading in readings])
        readings.sort(key=lambda reading: reading[-1] != bool(is_time_last))
    levels, points, is_scattered, is_last = readings[0]
    parts = []
    for name in (*names, *slopes):
        if (values := arrays[name]).shape != shape:
            raise ProblemError(f"{name} has shape {values.shape}, but {names[0]} has {shape}")
        values = np.moveaxis(values.reshape(count, *points, levels), -1, 0) if is_last else values
        parts.append(values.reshape(levels, count, *((-1,) if is_scattered else points)))
    u = np.concatenate(parts, axis=1) if len(parts) > 1 else parts[0]
    weights = arrays.get("weights")
    if weights is not None and weights.size != u[0, 0].size:
        raise ProblemError(f"there are {weights.size} weights for {u[0, 0].size} points")
    return Field(
        tuple(c.ravel() for c in coordinates),
        _equal_times(levels, problem) if given is None else given,
        u,
        None if weights is None else weights.reshape(u.shape[2:]),
        is_scattered,
    )


def _equal_times(levels: int, problem: NumericProblem) -> Array:
    start, end = problem.domain.get("t", (0.0, 0.0))
    return np.linspace(start, end, levels) if levels > 1 else np.array([end])


def _times(
    given: Array, problem: NumericProblem, precision: float, may_pass: bool, may_stop_short: bool
) -> Array:
    """They end at the end time, unless they `may_pass` it or `may_stop_short` of it."""
    (start, end), equal = problem.domain.get("t", (0.0, 0.0)), _equal_times(len(given), problem)
    slack = max(1e-9, 20 * precision) * max(end - start, abs(end))
    # Printed times are rounded; equal steps are restored, lest that count as error.
    if np.abs(given - equal).max() <= (slack if precision else 0):
        return equal
    is_late, is_early = given[-1] > end + slack, given[-1] < end - slack
    ends_well = (may_pass or not is_late) and (may_stop_short or not is_early)
    if not ((np.diff(given) > 0).all() and given[0] >= start - slack and ends_well):
        raise ProblemError(
            f"the solver's times must increase from {start:g} to {end:g}, but they run from "
            f"{given[0]:.10g} to {given[-1]:.10g}"
        )
    return np.clip(given, start, None if is_late else end)
