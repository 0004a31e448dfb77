"""One run of a scheme."""

from functools import cache

import numpy as np

from schemes.explicit import solve_by_prediction
from schemes.grid import GridSolution, check_grid, space_nodes
from schemes.initial_values import discretise_by_values, obstacle_to_values
from schemes.problem import STENCILS, Array, NumericProblem, SchemeError, SolveError
from schemes.space.coverage import fewest_cells, space_obstacle
from schemes.space.modal import has_modes, solve_in_modes
from schemes.time import SCHEMES
from schemes.time.base import TimeRule


def obstacle(problem: NumericProblem, scheme: str, grading: float | None = None) -> str | None:
    """Why `solve` would refuse, or None."""
    if scheme not in SCHEMES:
        return f"there is no such scheme; choose from {', '.join(SCHEMES)}"
    if problem.stencil not in STENCILS:
        return f"there is no stencil {problem.stencil!r}; choose from {', '.join(STENCILS)}"
    if ("t" in problem.domain) == (scheme == "steady"):
        return "the problem has " + ("time" if scheme == "steady" else "no time")
    if grading not in (None, 1) and not SCHEMES[scheme].graded:
        return "it needs equal steps, so it takes no grading"
    if grading is not None and not 1 <= grading < np.inf:
        return f"the grading must be a number of at least 1, not {grading:g}"
    if problem.initial_by != "derivatives" and (
        why := obstacle_to_values(problem, SCHEMES[scheme])
    ):
        return why
    return space_obstacle(problem) or SCHEMES[scheme].obstacle(problem)


def solve(
    problem: NumericProblem, cells: int, steps: int, scheme: str, grading: float | None = None
) -> GridSolution:
    """Solve with `cells` intervals along each axis and `steps` steps in time.

    An ODE ignores `cells`, and a steady problem `steps`.
    """
    if reason := obstacle(problem, scheme, grading):
        raise SchemeError(f"{scheme} does not apply: {reason}")
    return solve_unchecked(problem, cells, steps, scheme, grading)


def solve_unchecked(
    problem: NumericProblem, cells: int, steps: int, scheme: str, grading: float | None
) -> GridSolution:
    """For a scheme that applies. It takes any grading that its theory does, at whatever cost."""
    check_grid(problem, cells, steps)
    if problem.axes and cells < (fewest := fewest_cells(problem)):
        raise SchemeError(f"a derivative of this order needs {fewest} cells or more, not {cells}")
    _keep_freed_memory()
    method, nodes = SCHEMES[scheme], space_nodes(problem, cells)
    with np.errstate(all="ignore"):
        grading = grading or method.default_grading(problem)
        if problem.initial_by == "derivatives":
            rule = method.discretise(problem, nodes, steps, grading)
        else:
            rule = discretise_by_values(problem, method, nodes, steps, grading)
        try:
            values = _values(rule.reduced.problem, rule)
        except np.linalg.LinAlgError as error:
            raise SolveError("the matrix of a step is singular") from error
        for column in rule.integrated:
            values[column, 1:] = rule.operator(0.0, column).apply(values[column, 1:])
        rule.reduced.add_base(values, rule.elapsed)
    values = values[: len(values) - problem.auxiliaries]
    values = np.moveaxis(values if len(values) > 1 else values[0], -1, 0)
    if "t" not in problem.domain:
        return GridSolution(nodes, np.empty(0), values[-1])
    return GridSolution(nodes, rule.reduced.times(rule.elapsed), values)


def _values(problem: NumericProblem, rule: TimeRule) -> Array:
    """v[unknown, nodes..., level], by the fastest way that applies."""
    if rule.predictor:
        return solve_by_prediction(problem, rule)
    if has_modes(problem):
        return solve_in_modes(problem, rule)
    # Imported here because scipy.sparse would slow every start.
    from schemes.space.collocation import solve_by_collocation

    return solve_by_collocation(problem, rule)


@cache
def _keep_freed_memory() -> None:
    """Once glibc has freed a block of this size, it reuses smaller ones and stops unmapping them.

    Otherwise every temporary array is paged in anew, which takes a third of a small run.
    """
    np.empty(2**22 - 2**12)
