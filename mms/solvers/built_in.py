"""A built-in scheme as a solver."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from math import isqrt
from typing import Any

import numpy as np

import schemes
from mms.calculus.expressions.nodes import Operator
from mms.problem.model.problem import Case
from mms.solvers.blas import one_blas_thread
from mms.solvers.grid import Grid
from mms.solvers.record import Field, Run, round_off
from mms.solvers.stopwatch import stopwatch
from mms.solvers.troubles import Breakdown
from mms.solvers.workload import Workload
from schemes import SCHEMES, GridSolution, NumericProblem
from schemes.problem import STENCILS, Array
from schemes.space import coverage
from schemes.space.axis import shared_axis
from schemes.space.coverage import is_general
from schemes.space.modal import has_modes

_EPSILON = float(np.finfo(float).eps)
_INTEGRATING = ("wsgd", "trapezoid", "adams")
"""These integrate the equation, as cq does above order 2, and so lose no digits in differences."""
UNSTABLE = (
    "the scheme is explicit, and unstable on these steps; give finer ones with --steps, or use an "
    "implicit scheme"
)


@dataclass(frozen=True)
class Choice:
    """Which scheme, on which mesh in time, with which stencil in space."""

    scheme: str
    grading: float
    stencil: str = STENCILS[0]


@dataclass(frozen=True)
class BuiltIn:
    """One choice on one problem."""

    problem: NumericProblem
    choice: Choice
    seconds_a_value: float = 0.0
    """What one value of the forcing costs."""
    is_complex: bool = False

    def __call__(self, grid: Grid) -> Run:
        first, last = self._round_off(grid)
        if self._inverts_an_integral:
            # Its weights alternate and hardly decay near order 1, so nothing damps round-off.
            last += _EPSILON * grid.steps ** (2 * self.problem.top_order) / 5
        return Run(grid, as_field(self.solve(grid)), (first, last))

    def timed(self, grid: Grid) -> Run:
        """A run with its seconds. It makes its own matrices, as any other solver must."""
        forcing, source = _ForcingClock(), self.problem.source
        problem = replace(
            self.problem,
            forcing=forcing.timing(self.problem.forcing),
            source=source and (lambda order: forcing.timing(forcing.timing(source)(order))),
        )
        shared_axis.cache_clear()
        with one_blas_thread():
            elapsed = stopwatch(lambda: forcing.seconds)
            run = replace(self, problem=problem)(grid)
            return replace(run, seconds=elapsed().own_cpu)

    @property
    def sampling(self) -> "BuiltIn":
        """The same scheme, if it took rough data at the nodes in place of their averages."""
        if self.problem.initial_by != "averages":
            return self
        return replace(self, problem=replace(self.problem, initial_by="values"))

    @property
    def _inverts_an_integral(self) -> bool:
        return self.choice.scheme == "trapezoid" and bool(self.problem.axes)

    def _round_off(self, grid: Grid) -> tuple[float, float]:
        problem, (cells, steps) = self.problem, grid
        if is_general(problem):
            first, last = round_off(problem, Grid(0, steps))
            in_space = coverage.round_off(problem, cells, steps)
            return first + in_space, last + in_space
        if problem.axes and not has_modes(problem):
            # Past its dense matrices, collocation solves for small changes.
            return round_off(problem, Grid(cells if cells <= 64 else 3 * isqrt(cells), steps))
        is_integrated = self.choice.scheme in _INTEGRATING or problem.top_order > 2
        order = 1.0 if is_integrated else problem.top_order
        first, damping = 50 + cells, 400 if problem.axes else 5
        return _EPSILON * first, _EPSILON * (
            first + steps / 10 + steps ** max(order, 1.0) / damping
        )

    def solve(self, grid: Grid) -> GridSolution:
        try:
            with one_blas_thread():
                solution = schemes.solve(
                    self.problem, *grid, self.choice.scheme, self.choice.grading
                )
        except schemes.SchemeError as error:
            raise Breakdown(str(error)) from None
        if not np.isfinite(solution.u.sum()):
            if SCHEMES[self.choice.scheme].is_explicit and _ran_away(solution.u):
                raise Breakdown(UNSTABLE)
            raise Breakdown(
                "the run is not finite: the forcing, a coefficient or the data are infinite "
                "at a grid point, or the solution overflows"
            )
        return with_complex_unknowns(solution) if self.is_complex else solution

    def work(self, grid: Grid) -> float:
        """Rough seconds, by a model and not a clock, so that every machine chooses alike."""
        scheme = SCHEMES[self.choice.scheme]
        is_convolution = scheme.is_convolution(self.problem, self.choice.grading)
        run = Workload(self.problem, grid, is_convolution, self.seconds_a_value)
        return run.seconds(
            scheme.is_explicit, is_fast=is_convolution and not self._inverts_an_integral
        )


class _ForcingClock:
    """It adds up the seconds of the functions that it times."""

    seconds = 0.0

    def timing(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            started = time.perf_counter()
            value = function(*arguments)
            self.seconds += time.perf_counter() - started
            return value

        return timed


def with_complex_unknowns(solution: GridSolution) -> GridSolution:
    """From their real and imaginary parts, which the schemes have side by side."""
    axis = int(bool(solution.t.size))
    real, imaginary = (np.moveaxis(solution.u, axis, 0)[k::2] for k in (0, 1))
    values = real + 1j * imaginary
    return replace(solution, u=np.moveaxis(values, 0, axis) if len(values) > 1 else values[0])


def _ran_away(values: Array) -> bool:
    """Whether they grew huge before they ceased to be finite, unlike those from infinite data."""
    return bool(np.abs(values[np.isfinite(values)]).max() > 1e10 * (1 + np.abs(values[0]).max()))


def as_field(solution: GridSolution) -> Field:
    times = solution.t if solution.t.size else np.zeros(1)
    return Field(
        solution.nodes, times, solution.u.reshape(len(times), -1, *map(len, solution.nodes))
    )


@lru_cache(maxsize=16)
def built_in(case: Case, choice: Choice) -> BuiltIn:
    in_space = [
        node for node in case.in_numbers.forcing.atoms(Operator) if len(node.free_symbols) > 1
    ]
    problem = replace(case.for_schemes, stencil=choice.stencil)
    return BuiltIn(problem, choice, 3e-6 * len(in_space), case.statement.is_complex)
