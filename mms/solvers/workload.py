"""What a run of a built-in scheme takes. The numbers are seconds, fitted to timed runs."""

from dataclasses import dataclass
from math import log2

from mms.solvers.grid import Grid
from schemes.problem import Integrated, NumericProblem
from schemes.reach import looks_ahead
from schemes.space.coverage import is_steady, linear_solver
from schemes.space.modal import has_modes, is_diagonal

_MARCHES = 6
"""That it usually takes to settle a term that looks ahead in time."""
_SPARSE_FACTORS = {1: 3.5e-6, 2: 2e-5, 3: 8e-5}
"""For each value of a level, by the dimensions. Fill-in makes them grow."""
_KRYLOV_ITERATIONS = 35


@dataclass(frozen=True)
class Workload:
    """One run, by the path that the solve will take."""

    problem: NumericProblem
    grid: Grid
    is_convolution: bool
    seconds_a_value: float
    """Of the forcing."""

    @property
    def steps(self) -> int:
        return max(self.grid.steps, 1)

    @property
    def size(self) -> int:
        """The values of one level."""
        return (self.grid.cells + 1) ** len(self.problem.axes) * len(self.problem.unknowns)

    def seconds(self, is_explicit: bool, is_fast: bool) -> float:
        """It `is_fast` if the history of all the steps is summed at once."""
        problem, step = self.problem, self._history(is_fast)
        if is_explicit:
            return self.steps * (step + 4e-5)
        if not has_modes(problem):
            return self._with_reaches(self._by_matrices(step))
        if problem.nonlinearities or not all(map(is_diagonal, problem.terms)):
            step += 1e-3 + 8e-7 * self.size  # an iteration in the modes
        return self.steps * step

    def _history(self, is_fast: bool) -> float:
        """For one step, with the forcing."""
        problem = self.problem
        transforms = (4e-9 + 2e-9 * len(problem.axes)) * log2(self.steps + 2)
        step = self.size * (transforms + self.seconds_a_value) * len(problem.unknowns)
        memories = max(len({term.memory for term in problem.all_terms} - {0}), 1)
        return step if is_fast else step + (1e-5 + 8e-6 * memories)

    def _by_matrices(self, step: float) -> float:
        factor, solve = self._linear_algebra()
        step += solve
        if self.problem.nonlinearities:
            step += 2 * factor
        elif not (self.is_convolution and is_steady(self.problem)):
            step += factor
        return 4 * factor + self.steps * step

    def _linear_algebra(self) -> tuple[float, float]:
        """To factor a level's matrix or its preconditioner, and to solve with it."""
        size, dimensions = self.size, len(self.problem.axes)
        match linear_solver(self.problem, self.grid.cells):
            case "dense":
                return 3e-6 * size + 3e-8 * size**2 * max(size / 1000, 1), _dense_solve(size)
            case "sparse":
                return 5e-4 + size * _SPARSE_FACTORS[dimensions], 1.5e-4 + 5e-7 * size
        solves = 3 if self.problem.nonlinearities else 1
        return 1e-3 + 1e-6 * size, _KRYLOV_ITERATIONS * (3e-4 + 1e-7 * size * dimensions) * solves

    def _with_reaches(self, seconds: float) -> float:
        """An integral over time that is no convolution visits every level from every other."""
        reaches = {term.reach for term in self.problem.all_terms if term.reach}
        integrals = sum(isinstance(k, Integrated) and not k.is_uniform for k in reaches)
        seconds += integrals * self.steps**2 * (1e-7 + 1e-9 * self.size)
        is_repeated = any(looks_ahead(reach, *self.problem.domain["t"]) for reach in reaches)
        return _MARCHES * seconds if is_repeated else seconds


def _dense_solve(size: int) -> float:
    """A small one is all overhead, and only a large one shows its size^2."""
    if size <= 70:
        return 6e-6
    return 6e-6 + (1e-6 * size + (1e-9 * size**2 if size > 600 else 0))
