"""The user's Python function as a solver."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mms.errors import ProblemError, did_you_mean
from mms.problem.model.usercode import import_user_module, users_traceback
from mms.verification.grids import Grid
from mms.verification.running.record import Breakdown, Field, Run, SolverFailure, round_off
from schemes import GridSolution, NumericProblem
from schemes.grid import space_nodes
from schemes.problem import Array

UserSolver = Callable[[NumericProblem, int, int], Any]


@dataclass(frozen=True)
class Rounded:
    """What a solver returned, known only to a relative `precision`, as when read from text."""

    result: Any
    precision: float


@dataclass(frozen=True)
class External:
    problem: NumericProblem
    function: UserSolver

    def __call__(self, grid: Grid) -> Run:
        cells, steps = grid
        try:
            result = self.function(self.problem, cells, steps)
        except (SolverFailure, Breakdown, ProblemError):
            raise
        except (Exception, SystemExit) as error:
            raise SolverFailure(f"the solver raised an error:\n{users_traceback(error)}") from None
        precision = 0.0
        if isinstance(result, Rounded):
            result, precision = result.result, result.precision
        times = None
        if isinstance(result, GridSolution):
            result = result.t, result.u
        if isinstance(result, tuple | list) and len(result) == 2 and np.ndim(result[1]) > 1:
            times, result = _real_array(result[0]).ravel(), result[1]
        values = _real_array(result)
        if getattr(result, "dtype", None) == np.float32:
            precision = 2e-7
        return Run(
            grid,
            self._on_grid(times, values, cells, steps),
            round_off(self.problem, grid),
            precision,
        )

    def _on_grid(self, times: Array | None, values: Array, cells: int, steps: int) -> Field:
        problem, (start, end) = self.problem, self.problem.domain["t"]
        level = (cells + 1,) * len(problem.axes)
        open_ended = tuple(cells + (not problem.is_periodic(axis)) for axis in problem.axes)
        shape = values.shape
        if open_ended != level and shape[-len(level) :] == open_ended:
            padding = [(0, full - given) for full, given in zip(level, open_ended, strict=True)]
            values = np.pad(values, [(0, 0)] * (values.ndim - len(level)) + padding, mode="wrap")
        if times is None and values.shape == level:
            return Field(space_nodes(problem, cells), np.array([end]), values[None, None])
        mesh = np.linspace(start, end, steps + 1) if times is None else times
        if values.shape != (len(mesh), *level):
            hint = "; it looks transposed" if shape[::-1] == (len(mesh), *level) else ""
            raise SolverFailure(
                f"the solver returned shape {shape}, not {(len(mesh), *level)} for all levels "
                f"or {level} for the last one{hint}"
            )
        slack = 1e-9 * (end - start)
        if not (
            (np.diff(mesh) > 0).all() and mesh[0] >= start - slack and abs(mesh[-1] - end) <= slack
        ):
            raise SolverFailure(f"the solver's times must increase from {start:g} to {end:g}")
        return Field(space_nodes(problem, cells), np.clip(mesh, start, end), values[:, None])


def _real_array(result: Any) -> Array:
    try:
        values = np.array(result)
    except (TypeError, ValueError):
        values = np.array(None)
    if values.dtype.kind == "c" and np.abs(values.imag).max() <= 1e-12 * np.abs(values.real).max():
        values = values.real
    if values.dtype.kind not in "fiu":
        what = "complex values" if values.dtype.kind == "c" else type(result).__name__
        hint = "; a mesh of its own goes first, as (t, u)" * isinstance(result, tuple)
        raise SolverFailure(f"the solver returned {what}, not an array of real numbers{hint}")
    return values.astype(float, copy=False)


@dataclass(frozen=True)
class NamedSolver:
    """FILE.py:FUNCTION or MODULE:FUNCTION. Only the name travels to a worker process."""

    name: str

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedSolver, (self.name,)

    @cached_property
    def function(self) -> UserSolver:
        target, _, attribute = self.name.rpartition(":")
        if not target or not attribute.isidentifier():
            raise ProblemError(f"expected FILE.py:FUNCTION or MODULE:FUNCTION, not {self.name!r}")
        module = import_user_module(target)
        function = getattr(module, attribute, None)
        if not callable(function):
            raise ProblemError(
                f"{target} has no function {attribute!r}{did_you_mean(attribute, dir(module))}"
            )
        return function

    def __call__(self, problem: NumericProblem, cells: int, steps: int) -> Any:
        return self.function(problem, cells, steps)
