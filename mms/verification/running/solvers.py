"""A built-in scheme and the user's own solver behind one interface."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import log2
from typing import Any

import numpy as np

import schemes
from mms.calculus.expressions.nodes import Operator
from mms.errors import ProblemError, did_you_mean
from mms.problem.model.problem import Case
from mms.problem.model.usercode import import_user_module, users_traceback
from mms.verification.prediction import Choice
from mms.verification.running.blas import one_blas_thread
from schemes import SCHEMES, GridSolution, NumericProblem
from schemes.coverage import is_steady
from schemes.grid import space_nodes
from schemes.problem import Array
from schemes.space.modal import has_modes, is_diagonal

UserSolver = Callable[[NumericProblem, int, int], Any]


class SolverFailure(Exception):
    """The user's solver crashed or gave something unusable. It is a result, not a bad input."""


class Breakdown(Exception):
    """A run gave no answer for a reason that says nothing about the solver's correctness."""


class TimeLimit(Breakdown):
    """A program was stopped."""


@dataclass(frozen=True)
class Rounded:
    """What a solver returned, known only to a relative `precision`, as when read from text."""

    result: Any
    precision: float


@dataclass(frozen=True)
class BuiltIn:
    problem: NumericProblem
    choice: Choice
    seconds_a_value: float = 0.0
    """What one value of the forcing costs."""

    def __call__(self, cells: int, steps: int) -> tuple[GridSolution, float]:
        try:
            with one_blas_thread():
                solution = schemes.solve(
                    self.problem, cells, steps, self.choice.scheme, self.choice.grading
                )
        except schemes.SchemeError as error:
            raise Breakdown(str(error)) from None
        if not np.isfinite(solution.u.sum()):
            raise Breakdown(
                "the run is not finite: the forcing, a coefficient or the data are infinite "
                "at a grid point, or the solution overflows"
            )
        return solution, 0.0

    def cost(self, cells: int, steps: int) -> float:
        """Rough seconds. A model and not a clock, so that the chosen grids are reproducible."""
        problem, dimensions = self.problem, len(self.problem.axes)
        nodes = (cells + 1) ** dimensions
        convolution = SCHEMES[self.choice.scheme].is_convolution(problem, self.choice.grading)
        modal, orders = has_modes(problem), len({term.order for term in problem.terms} - {0})
        iterates = bool(problem.nonlinearity) or (
            modal and not all(map(is_diagonal, problem.terms))
        )
        step = nodes * ((4e-9 + 2e-9 * dimensions) * log2(steps + 2) + self.seconds_a_value) + (
            0 if convolution else 1e-5 + steps * (3e-8 * orders + 1e-10 * nodes)
        )
        if modal:
            return steps * (step + iterates * (1e-3 + 8e-7 * nodes))
        refactors = iterates or not convolution or not is_steady(problem)
        if dimensions == 1:
            factor, product = 1e-4 + 1e-8 * nodes**2 + 2e-11 * nodes**3, 1e-5 + 1e-9 * nodes**2
        else:
            factor = 2e-3 + (1e-7 * nodes**1.5 if dimensions == 2 else 8e-9 * nodes**2)
            product = 1e-4 + factor / 40
        return 4 * factor + steps * (step + product + refactors * factor * (1 + iterates))


def built_in(case: Case, choice: Choice) -> BuiltIn:
    in_space = [node for node in case.data.forcing.atoms(Operator) if len(node.free_symbols) > 1]
    return BuiltIn(case.numeric, choice, 3e-6 * len(in_space))


@dataclass(frozen=True)
class External:
    problem: NumericProblem
    function: UserSolver

    def __call__(self, cells: int, steps: int) -> tuple[GridSolution, float]:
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
        return self._on_grid(times, values, cells, steps), precision

    def _on_grid(self, times: Array | None, values: Array, cells: int, steps: int) -> GridSolution:
        problem, (start, end) = self.problem, self.problem.domain["t"]
        level = (cells + 1,) * len(problem.axes)
        open_ended = tuple(cells + (not problem.is_periodic(axis)) for axis in problem.axes)
        shape = values.shape
        if open_ended != level and shape[-len(level) :] == open_ended:
            padding = [(0, full - given) for full, given in zip(level, open_ended, strict=True)]
            values = np.pad(values, [(0, 0)] * (values.ndim - len(level)) + padding, mode="wrap")
        if times is None and values.shape == level:
            return GridSolution(space_nodes(problem, cells), np.array([end]), values[None])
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
        return GridSolution(space_nodes(problem, cells), np.clip(mesh, start, end), values)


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
