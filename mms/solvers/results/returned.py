"""What a solver may return, as a field. What cannot be read is bad input, and no verdict."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.solvers.grid import Grid, Tolerant
from mms.solvers.record import Field
from mms.solvers.results.layout import Layout, Storage
from mms.solvers.results.points import placed
from mms.solvers.results.shapes import equal_times, field_of, possible_extents
from mms.solvers.stopwatch import Seconds
from mms.solvers.troubles import SolverFailure
from schemes import GridSolution, NumericProblem
from schemes.grid import space_nodes
from schemes.problem import Array

NEEDS_ITS_TIMES = "an adaptive solver must give its times too, as (t, u) or under the name t"
SINGLE_PRECISION = 2e-7


@dataclass(frozen=True)
class Output:
    """What any solver gave, as arrays under our names."""

    named: Mapping[str, Array]
    precision: float = 0.0
    """That of a text, relative to its largest value."""
    warnings: tuple[str, ...] = ()
    layout: Layout | None = None
    """A program's. Unless a Python function's is stated, it has none, and its levels come first."""
    storage: Storage = Storage.ARRAY
    seconds: Seconds = field(default_factory=Seconds)
    """Of the user's code alone, as its own process measured them."""
    advice: str = ""
    """For the case that it cannot be read."""
    may_miss_the_end: bool = False
    """By a step, as the times of `arange(0, T, dt)` and `arange(0, T + dt, dt)` do."""
    steps: int = 0
    """Those that it took, if it works them out from its cells."""


def as_output(result: Any, problem: NumericProblem) -> Output:
    """What a Python function returned, without any object of the user's own classes."""
    named = _named(result, problem)
    names = _value_names(named, problem)
    wanted = [*names, *(name for name in (*problem.domain, "weights") if name in named)]
    arrays = {name: _numbers(named[name], name) for name in wanted}
    for slope in (f"{name}_{axis}" for name in names for axis in problem.axes):
        if slope in named:  # it is refused only by a norm that needs it
            arrays[slope] = _numbers_or_none(named[slope])
    # A system of ODEs may also come as `solve_ivp` gives it, y[unknown, level].
    return Output(arrays, storage=Storage.ORDERED if problem.axes else Storage.ARRAY)


def read_result(
    output: Output, case: Case, grid: Grid, wants_slopes: bool, has_degrees: bool = False
) -> tuple[Field, float]:
    """The field, and the relative precision of its values.

    A method that `has_degrees` in time may give any times within the interval.
    """
    problem, named, precision = case.for_users, output.named, output.precision
    names = _value_names(named, problem)
    slopes = _slope_names(named, names, problem) if wants_slopes else []
    if any(named[name].dtype in (np.float32, np.complex64) for name in names):
        precision = SINGLE_PRECISION
    found = _field(output, names, slopes, case, grid)
    found = _within_the_interval(found, output, problem)
    may_stop_short = has_degrees or (output.may_miss_the_end and _is_a_step_short(found, problem))
    found = replace(
        _with_checked_times(found, problem, precision, grid, may_stop_short),
        is_assumed=not set(problem.axes) <= set(named),
        has_assumed_times="t" not in named,
    )
    found = placed(found, case, precision)
    if wants_slopes and found.is_scattered and not slopes:
        wanted = ", ".join(f"{name}_{axis}" for name in names for axis in problem.axes)
        raise ProblemError(f"an H1 norm on scattered points needs {wanted} in the result")
    return found, precision


def _field(output: Output, names: list[str], slopes: list[str], case: Case, grid: Grid) -> Field:
    problem, components, storage = case.for_users, [*names, *slopes], output.storage
    arrays = _in_full_precision(output.named, components, case)
    if isinstance(grid, Tolerant) and "t" not in arrays:
        raise ProblemError(NEEDS_ITS_TIMES)
    if by_level := _by_level(arrays, components, problem):
        arrays, storage = by_level, Storage.ORDERED
    if lacks_nodes := not _all_or_none(problem.axes, arrays, "coordinate"):
        arrays |= equal_nodes(problem, grid)
    extents = possible_extents(arrays, len(problem.unknowns) // len(names), problem, grid.steps)
    is_bare = bool(output.layout) and len(names) == 1 and lacks_nodes
    layout = output.layout or Layout()
    return field_of(arrays, components, extents, problem, layout, storage, not is_bare)


def equal_nodes(problem: NumericProblem, grid: Grid) -> dict[str, Array]:
    return dict(zip(problem.axes, space_nodes(problem, grid.cells), strict=True))


def _in_full_precision(
    named: Mapping[str, Array], components: list[str], case: Case
) -> dict[str, Array]:
    """The `components` and the coordinates, as float64 or complex128."""
    arrays = {}
    for name in (*components, *{*case.for_users.domain, "weights"} & set(named)):
        values = _numbers(named[name], name, copy=None)
        if values.dtype.kind == "c" and not (case.statement.is_complex and name in components):
            if np.abs(values.imag).max() > 1e-12 * np.abs(values.real).max():
                raise ProblemError(
                    f"the solver returned complex values as {name}, in a real problem"
                )
            values = values.real
        arrays[name] = values.astype(complex if values.dtype.kind == "c" else float, copy=False)
    return arrays


def _named(result: Any, problem: NumericProblem) -> Mapping[str, Any]:
    if isinstance(result, Mapping):
        if result.get("success") is False and "message" in result:  # as solve_ivp reports it
            raise SolverFailure(f"the solver gave up: {result['message']}")
        return result
    if isinstance(result, GridSolution):
        return {"u": result.u} | ({"t": result.t} if result.t.size else {})
    if _is_times_and_values(result, problem):
        return {"t": result[0], "u": result[1]}
    return {"u": result}


def _is_times_and_values(result: Any, problem: NumericProblem) -> bool:
    """As (t, u) is, unlike the two levels of one step."""
    if not isinstance(result, tuple | list) or len(result) != 2 or "t" not in problem.domain:
        return False
    first, second = (_numbers(part, "u", copy=None) for part in result)
    if problem.axes:
        return second.ndim > 1
    return first.size > 1 and isinstance(result, tuple)


def _value_names(named: Mapping[str, Any], problem: NumericProblem) -> list[str]:
    as_solve_ivp_has_it = [] if problem.axes or "y" in problem.domain else [["y"]]
    for names in (problem.unknowns, ["u"], ["U"], *as_solve_ivp_has_it):
        if set(names) <= set(named):
            return list(names)
    wanted = " or ".join(dict.fromkeys(["u", ", ".join(problem.unknowns)]))
    raise ProblemError(
        f"the result holds {', '.join(map(str, named)) or 'nothing'}, but not {wanted}"
    )


def _slope_names(named: Mapping[str, Any], names: list[str], problem: NumericProblem) -> list[str]:
    wanted = [f"{name}_{axis}" for axis in problem.axes for name in names]
    return _all_or_none(wanted, named, "derivative")


def _all_or_none(wanted: Sequence[str], named: Mapping[str, Any], kind: str) -> list[str]:
    """Those of the `wanted` names that the result has. Raises if it has only some."""
    missing = [name for name in wanted if name not in named]
    if 0 < len(missing) < len(wanted):
        raise ProblemError(f"the result has no {', '.join(missing)}; give every {kind}, or none")
    return [] if missing else list(wanted)


def _numbers(result: Any, name: str, copy: bool | None = True) -> Array:
    """A copy, since a solver may fill the same array in its next run."""
    values = _numbers_or_none(result, copy)
    if values.dtype.kind == "O":
        message = f"the solver returned {type(result).__name__} as {name}, not an array of numbers"
        if isinstance(result, tuple):
            message += "; a mesh of its own goes first, as (t, u), and points go in a mapping"
        raise ProblemError(message)
    return values


def _numbers_or_none(result: Any, copy: bool | None = True) -> Array:
    with suppress(TypeError, ValueError):
        values = np.array(result, copy=copy)
        if values.dtype.kind in "fiuc" and values.size:
            return values
    return np.array(None)


def _by_level(
    arrays: dict[str, Array], names: list[str], problem: NumericProblem
) -> dict[str, Array] | None:
    """If they are a list of (point, time, value): as levels, each with the same points."""
    times = arrays.get("t", np.empty(0)).ravel()
    if not _is_a_list_of_samples(arrays, times, problem):
        return None
    levels = np.unique(times)
    order = np.lexsort([*(arrays[axis].ravel() for axis in reversed(problem.axes)), times])
    if times.size % len(levels) == 0:
        rows = {name: a.ravel()[order].reshape(len(levels), -1) for name, a in arrays.items()}
        if not any(np.ptp(rows[axis], axis=0).any() for axis in problem.axes):
            return {n: a if n in names else a[0].copy() for n, a in rows.items()} | {"t": levels}
    raise ProblemError("the levels do not all have the same points; is a row missing?")


def _is_a_list_of_samples(arrays: dict[str, Array], times: Array, problem: NumericProblem) -> bool:
    """Whether each coordinate in space, and every other array, has an entry for each time."""
    if not problem.axes or not set(problem.axes) <= set(arrays) or times.size < 2:
        return False
    return all(array.size == times.size for array in arrays.values())


def _within_the_interval(found: Field, output: Output, problem: NumericProblem) -> Field:
    """Without the levels of a delay's history, or one that lies a step beyond the end."""
    if len(found.t) < 3:
        return found
    start, end = problem.domain["t"]
    slack = _slack(problem, output.precision)
    is_beyond = output.may_miss_the_end and found.t[-2] <= end + slack < found.t[-1]
    first = int(np.argmax(found.t >= start - slack)) if problem.history else 0
    return found.levels(slice(first, -1 if is_beyond else None))


def _is_a_step_short(found: Field, problem: NumericProblem) -> bool:
    if len(found.t) < 2:
        return False
    return bool(0 < problem.domain["t"][1] - found.t[-1] < 1.001 * (found.t[-1] - found.t[-2]))


def _slack(problem: NumericProblem, precision: float) -> float:
    """How far a time may be off, for its rounding."""
    start, end = problem.domain.get("t", (0.0, 0.0))
    return max(1e-9, 20 * precision) * max(end - start, abs(end))


def _with_checked_times(
    found: Field, problem: NumericProblem, precision: float, grid: Grid, may_stop_short: bool
) -> Field:
    if may_stop_short and found.t[0] > found.t[-1]:  # as Chebyshev's points often come
        found = found.levels(slice(None, None, -1))
    may_pass = isinstance(grid, Tolerant)
    return replace(found, t=_times(found.t, problem, precision, may_pass, may_stop_short))


def _times(
    given: Array, problem: NumericProblem, precision: float, may_pass: bool, may_stop_short: bool
) -> Array:
    """They end at the end time, unless they `may_pass` it or `may_stop_short` of it."""
    (start, end), equal = problem.domain.get("t", (0.0, 0.0)), equal_times(len(given), problem)
    slack = _slack(problem, precision)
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
