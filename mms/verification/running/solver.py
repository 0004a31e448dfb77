"""One run of any solver: timed, and checked to be finite."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mms.verification.grids import Grid
from mms.verification.record import Field, NotFinite, Run, Trouble

Solver = Callable[[Grid], Run]


def record(solver: Solver, grid: Grid) -> Run:
    started = time.monotonic()
    try:
        run = solver(grid)
        _require_finite(run.solution, grid)
    except Trouble as trouble:
        raise type(trouble)(f"with {grid}, {trouble}") from None
    return replace(run, seconds=time.monotonic() - started)


def _require_finite(solution: Field, grid: Grid) -> None:
    if not np.isfinite(solution.u.sum()) and not (finite := np.isfinite(solution.u)).all():
        level, _, *node = np.argwhere(~finite)[0]
        place = [f"t = {solution.t[level]:.4g}"] * bool(grid.steps)
        place += [f"node {', '.join(map(str, node))}"] * bool(node)
        raise NotFinite(
            f"the solution is not finite, first at {', '.join(place)} "
            f"({np.count_nonzero(~finite)} value(s) in all)"
        )
