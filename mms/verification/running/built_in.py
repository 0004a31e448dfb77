"""A built-in scheme as a solver, and what it costs."""

from dataclasses import dataclass
from math import log2

import numpy as np

import schemes
from mms.calculus.expressions.nodes import Operator
from mms.problem.model.problem import Case
from mms.verification.grids import Grid
from mms.verification.running.blas import one_blas_thread
from mms.verification.running.record import Breakdown, Field, Run, round_off
from schemes import SCHEMES, GridSolution, NumericProblem
from schemes.space.coverage import is_steady
from schemes.space.modal import has_modes, is_diagonal


@dataclass(frozen=True)
class Choice:
    scheme: str
    grading: float


@dataclass(frozen=True)
class BuiltIn:
    problem: NumericProblem
    choice: Choice
    seconds_a_value: float = 0.0
    """What one value of the forcing costs."""

    def __call__(self, grid: Grid) -> Run:
        order = 1.0 if self.choice.scheme == "wsgd" else self.problem.top_order  # it integrates
        noise = round_off(self.problem, grid, order if has_modes(self.problem) else None)
        return Run(grid, as_field(self.solve(grid)), noise)

    def solve(self, grid: Grid) -> GridSolution:
        try:
            with one_blas_thread():
                solution = schemes.solve(
                    self.problem, *grid, self.choice.scheme, self.choice.grading
                )
        except schemes.SchemeError as error:
            raise Breakdown(str(error)) from None
        if not np.isfinite(solution.u.sum()):
            raise Breakdown(
                "the run is not finite: the forcing, a coefficient or the data are infinite "
                "at a grid point, or the solution overflows"
            )
        return solution

    def cost(self, grid: Grid) -> float:
        """Rough seconds. A model and not a clock, so that the chosen grids are reproducible."""
        problem, dimensions, (cells, steps) = self.problem, len(self.problem.axes), grid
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


def as_field(solution: GridSolution) -> Field:
    return Field(solution.nodes, solution.t, solution.u[:, None])


def built_in(case: Case, choice: Choice) -> BuiltIn:
    in_space = [node for node in case.data.forcing.atoms(Operator) if len(node.free_symbols) > 1]
    return BuiltIn(case.numeric, choice, 3e-6 * len(in_space))
