"""Running one solver on one case: each grid once, within the budget."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mms.calculus.evaluation.compiler import number
from mms.errors import ProblemError
from mms.problem.derivation.sanity import sample_grid
from mms.problem.model.problem import Case
from mms.problem.statement.keys import StudySettings
from mms.verification.fields import exact_on, largest
from mms.verification.running.solvers import Breakdown, BuiltIn, External, SolverFailure
from schemes import GridSolution, SchemeError
from schemes.grid import check_grid
from schemes.space.modal import has_modes

Progress = Callable[[int, int], None]

WORTH_IT, NEGLIGIBLE = 0.4, 0.01  # seconds, by the built-in schemes' cost model
MAX_VALUES = 2**25
_KEPT_VALUES = 2**26
_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Run:
    cells: int
    steps: int
    error: GridSolution
    """Against the exact solution; the solution itself where there is none."""
    seconds: float


class Runs:
    def __init__(
        self,
        case: Case,
        solver: BuiltIn | External,
        settings: StudySettings,
        progress: Progress | None,
    ) -> None:
        self.case, self.solver, self.settings, self.progress = case, solver, settings, progress
        self.dimensions = len(case.numeric.axes)
        try:
            check_grid(
                case.numeric, max(settings.cells, default=4), max(settings.steps, default=10)
            )
        except SchemeError as error:
            raise ProblemError(f"study: {error}") from None
        self.done: dict[tuple[int, int], Run] = {}
        self.precision = 0.0
        self._started = time.monotonic()
        self._share = 1.0
        self.size = 0.0
        if case.exact is not None:
            self.size = largest(case.exact(*np.ix_(*sample_grid(case.data, edges=True))))

    def allow(self, share: float) -> None:
        """Let the work from now on run until this share of the budget is spent."""
        self._share = share

    def get(self, cells: int, steps: int) -> Run:
        if (cells, steps) not in self.done:
            while sum(run.error.u.size for run in self.done.values()) > _KEPT_VALUES:
                del self.done[next(iter(self.done))]
            self.done[cells, steps] = self._run(cells, steps)
        return self.done[cells, steps]

    def _run(self, cells: int, steps: int) -> Run:
        if self.progress:
            self.progress(cells, steps)
        started = time.monotonic()
        try:
            solution, precision = self.solver(cells, steps)
            _require_finite(solution)
        except (SolverFailure, Breakdown) as trouble:
            raise type(trouble)(f"with {cells} cells and {steps} steps, {trouble}") from None
        seconds, self.precision = time.monotonic() - started, max(self.precision, precision)
        if self.case.exact is None:
            self.size = largest(solution.u)
            return Run(cells, steps, solution, seconds)
        error = solution.u - exact_on(self.case, solution)
        if not np.isfinite(error.sum()) and not np.isfinite(error).all():
            raise Breakdown("the exact solution is not finite at a grid point")
        return Run(cells, steps, replace(solution, u=error), seconds)

    def noise(self, cells: int, steps: int) -> float:
        """A generous bound on round-off: the systems' condition grows with both counts."""
        problem = self.case.numeric
        top = problem.top_order if problem.terms else 1.0
        growth = steps ** max(top, 1.0) / 2
        if isinstance(self.solver, BuiltIn) and has_modes(problem):
            growth /= 20
        else:
            on_diffusion = [
                problem.order_range(t.order)[1] for t in problem.terms if any(t.derivative)
            ]
            growth += cells**2 * (0.5 + steps ** min(max(on_diffusion, default=0.0), 1.0) / 20)
        growth += 500 + steps + cells**2 / 8
        return self.size * max(_EPSILON * growth, 10 * self.precision)

    def limit_reached(self, cells: int, steps: int) -> str | None:
        """The setting that forbids this grid, if any."""
        if (cells, steps) in self.done:
            return None
        if steps > self.settings.max_steps:
            return "--max-steps"
        if cells > self.settings.max_cells:
            return "--max-cells"
        if (cells + 1) ** self.dimensions * (steps + 1) > MAX_VALUES:
            return "memory"
        left = self._share * self.settings.budget - (time.monotonic() - self._started)
        if isinstance(self.solver, BuiltIn):
            seconds = self.solver.cost(cells, steps)
            return "--budget" if left < 0 or seconds > self.settings.budget / 12 else None
        return "--budget" if self._forecast(cells, steps) > left else None

    def _forecast(self, cells: int, steps: int) -> float:
        """Seconds for the user's solver, if its cost is quadratic in the steps."""
        overhead = min((run.seconds for run in self.done.values()), default=0.0)
        forecasts = [
            overhead
            + max(run.seconds - overhead, 0.1 * overhead)
            * (cells / run.cells) ** (1.5 * self.dimensions if cells > run.cells else 0)
            * (steps / run.steps) ** (2 if steps > run.steps else 1)
            for run in self.done.values()
        ]
        return min(forecasts, default=0.0)

    def is_cheap(self, cells: int, steps: int, seconds: float) -> bool:
        """Whether a grid is worth running when it is not strictly needed."""
        if self.limit_reached(cells, steps):
            return False
        if isinstance(self.solver, BuiltIn):
            return self.solver.cost(cells, steps) <= seconds
        return steps <= 1280 and cells <= (256, 64, 16)[self.dimensions - 1]

    @cached_property
    def coarsest(self) -> tuple[int, int]:
        """The first (cells, steps) on which the solution is more than noise.

        Cells are 4 * 2^k and steps 10 * 2^k: never equal, so a transposed result cannot pass.
        """
        cells = 8 if isinstance(self.solver, External) and self.dimensions == 1 else 4
        most_cells = min(self.settings.max_cells // 8, (256, 32, 4)[self.dimensions - 1])
        while 2 * cells <= most_cells and not all(
            self._resolves(d, cells) for d in range(self.dimensions)
        ):
            cells *= 2
        steps = 10
        while 2 * steps <= min(self.settings.max_steps // 8, 640) and not self._resolves(
            -1, steps // 2
        ):
            steps *= 2
        return cells, steps

    @property
    def enough_steps(self) -> int:
        """Past the lengths at which solvers cut or compress their history."""
        return max(640, 16 * self.coarsest[1])

    def _resolves(self, axis: int, count: int) -> bool:
        """Whether straight lines between `count` intervals follow the solution to a tenth."""
        function = self.case.exact or self.case.numeric.forcing
        grid = [points[1::3] for points in sample_grid(self.case.data, edges=False)]
        low, high = map(number, list(self.case.data.statement.domain.values())[axis])
        nodes = np.linspace(low, high, count + 1)
        if axis < 0 and (self.case.exact is None or self.case.regularity.singular):
            nodes = nodes[1:]  # no mesh follows a power's infinite slope

        def along(points: np.ndarray) -> np.ndarray:
            grid[axis] = points
            return np.moveaxis(function(*np.ix_(*grid)), axis, 0)

        at_nodes, between = along(nodes), along(0.618 * nodes[:-1] + 0.382 * nodes[1:])
        miss = between - (0.618 * at_nodes[:-1] + 0.382 * at_nodes[1:])
        spread = largest(np.concatenate([at_nodes, between]) - at_nodes[0])
        return not largest(miss) > 0.1 * spread + 1e-12 * largest(between)


def _require_finite(solution: GridSolution) -> None:
    if not np.isfinite(solution.u.sum()) and not (finite := np.isfinite(solution.u)).all():
        level, *node = np.argwhere(~finite)[0]
        raise SolverFailure(
            f"the solution is not finite, first at t = {solution.t[level]:.4g}, node "
            f"{', '.join(map(str, node))} ({np.count_nonzero(~finite)} value(s) in all)"
        )
