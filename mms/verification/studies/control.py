"""The control experiment: whether our own default scheme comes near the solution."""

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.solvers.built_in import built_in
from mms.solvers.grid import Grid
from mms.solvers.troubles import Breakdown, Exhausted
from mms.verification.causes import Cause
from mms.verification.judging.evidence import Finding
from mms.verification.judging.thresholds import ILL_CONDITIONED_ERROR
from mms.verification.measuring.errors import exact_on
from mms.verification.measuring.fields import largest
from mms.verification.planning.prediction import choose
from mms.verification.planning.work import STANDARD_WORK
from mms.verification.studies.runs import Runs

_CONTROL_CELLS = {0: 0, 1: 64, 2: 16, 3: 8}
"""By the dimensions."""
ILL_CONDITIONED = Finding(
    Cause.ILL_CONDITIONED,
    "even the best built-in scheme is far from the solution on these grids, so the problem may "
    "amplify errors, as a growing reaction term or a resonance does, or have a second solution; "
    "weaken that term, or shorten the domain",
)


def is_ill_conditioned(runs: Runs, finest: Grid) -> bool:
    """Whether the run on this grid is far from the solution, and the default scheme is too."""
    errors = runs.errors
    if runs.case.exact is None:
        return False
    if largest(errors.fields[finest].u) < ILL_CONDITIONED_ERROR * errors.size:
        return False
    grid = Grid(*map(max, finest, runs.extent.standard))
    with runs.within_the_budget():
        return default_scheme_is_far_off(runs.case, grid, if_it_breaks_down=False)


def control_grid(dimensions: int, has_time: bool = True) -> Grid:
    """One that resolves a plain solution, and costs little."""
    return Grid(_CONTROL_CELLS[dimensions], 80 if has_time else 0)


def default_scheme_is_far_off(
    case: Case, grid: Grid | None = None, if_it_breaks_down: bool = True
) -> bool:
    """False also if there is no such scheme, or no exact solution to hold it against."""
    if case.exact is None or case.up_to_constant:
        return False
    grid = grid or control_grid(len(case.for_users.axes), "t" in case.for_users.domain)
    try:
        solver = built_in(case, choose(case, None, None))
        while grid.steps > 10 and solver.work(grid) > STANDARD_WORK / 2:
            grid = grid.with_count("time", grid.steps // 2)
        control = solver(grid).solution
    except ProblemError:
        return False
    except Exhausted:
        raise
    except Breakdown:
        return if_it_breaks_down
    exact = exact_on(case, control)
    return largest(control.u - exact) > ILL_CONDITIONED_ERROR * largest(exact)
