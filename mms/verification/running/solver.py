"""One run of any solver: checked to be finite."""

from collections.abc import Callable

import numpy as np

from mms.verification.grids import Grid
from mms.verification.record import Field, NotFinite, OutOfMemory, Run, Trouble

Solver = Callable[[Grid], Run]


def record(solver: Solver, grid: Grid) -> Run:
    try:
        run = solver(grid)
        _require_finite(run.solution, grid)
    except MemoryError:
        raise OutOfMemory(f"with {grid}, the solver ran out of memory") from None
    except Trouble as trouble:
        raise type(trouble)(f"with {grid}, {trouble}") from None
    return run


def _require_finite(solution: Field, grid: Grid) -> None:
    if not np.isfinite(solution.u.sum()) and not (finite := np.isfinite(solution.u)).all():
        level, _, *node = np.argwhere(~finite)[0]
        place = [f"t = {solution.t[level]:.4g}"] if grid.steps else []
        if node:
            place.append(f"node {', '.join(map(str, node))}")
        raise NotFinite(
            f"the solution is not finite, first at {', '.join(place)} "
            f"({np.count_nonzero(~finite)} value(s) in all)"
        )
