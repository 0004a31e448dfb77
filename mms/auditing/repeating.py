"""Whether a solver takes any notice of a change: one coarse run with it, and one without."""

from collections.abc import Sequence

import numpy as np

from mms.calculus.expressions.symbols import t
from mms.manufacturing.subject import Changes, Subject
from mms.problem.model.problem import Problem
from mms.solvers.grid import Grid, Tolerant
from mms.solvers.own import External
from mms.verification.request import Request


def coarse_grid(subject: Subject, cells: int, values: Sequence[Changes], is_adaptive: bool) -> Grid:
    """Stable with each of these values."""
    cells = cells if subject.statement.axes else 0
    has_time = t in subject.statement.domain
    grid = Grid(cells, max(subject.stable_steps(cells, k) for k in values) if has_time else 0)
    return Tolerant(*grid, 0.01) if is_adaptive else grid


def give_the_same(
    subject: Subject, request: Request, problems: Sequence[Problem], changes: Changes
) -> bool:
    """To the last bit. The second problem has the `changes`."""
    solver, cases = request.solver, [problem.cases[0] for problem in problems]
    assert solver is not None
    grid = coarse_grid(subject, 8, [{}, changes], solver.is_adaptive(cases[0]))
    first, second = (External.of(k, solver, "max", request.has_degrees)(grid) for k in cases)
    return np.array_equal(first.solution.u, second.solution.u)
