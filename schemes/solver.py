"""One run of a scheme."""

from functools import cache

import numpy as np

from schemes.grid import GridSolution, check_grid, space_nodes
from schemes.problem import NumericProblem, SchemeError, SolveError
from schemes.space.coverage import space_obstacle
from schemes.space.modal import has_modes, solve_in_modes
from schemes.time import SCHEMES


def obstacle(problem: NumericProblem, scheme: str, grading: float | None = None) -> str | None:
    """Why `solve` would refuse, or None."""
    if scheme not in SCHEMES:
        return f"there is no such scheme; choose from {', '.join(SCHEMES)}"
    if ("t" in problem.domain) == (scheme == "steady"):
        return "the problem has " + ("time" if scheme == "steady" else "no time")
    if grading not in (None, 1) and not SCHEMES[scheme].graded:
        return "it needs equal steps, so it takes no grading"
    if grading is not None and not 1 <= grading < np.inf:
        return f"the grading must be a number of at least 1, not {grading:g}"
    return space_obstacle(problem) or SCHEMES[scheme].obstacle(problem)


def solve(
    problem: NumericProblem, cells: int, steps: int, scheme: str, grading: float | None = None
) -> GridSolution:
    """Solve with `cells` intervals along each axis and `steps` steps in time.

    An ODE ignores `cells`, and a steady problem `steps`.
    """
    if reason := obstacle(problem, scheme, grading):
        raise SchemeError(f"{scheme} does not apply: {reason}")
    check_grid(problem, cells, steps)
    _keep_freed_memory()
    method, nodes = SCHEMES[scheme], space_nodes(problem, cells)
    with np.errstate(all="ignore"):
        rule = method.discretise(problem, nodes, steps, grading or method.default_grading(problem))
        timed = rule.reduced.problem
        try:
            if has_modes(timed):
                values = solve_in_modes(timed, rule)
            else:
                # Imported here because scipy.sparse would slow every start.
                from schemes.space.collocation import solve_by_collocation

                values = solve_by_collocation(timed, rule)
        except np.linalg.LinAlgError as error:
            raise SolveError("the matrix of a step is singular") from error
        for column in rule.integrated:
            values[column, 1:] = rule.operator(0.0, column).apply(values[column, 1:])
        rule.reduced.add_base(values, rule.elapsed)
    values = np.moveaxis(values if len(values) > 1 else values[0], -1, 0)
    if "t" not in problem.domain:
        return GridSolution(nodes, np.empty(0), values[-1])
    return GridSolution(nodes, rule.reduced.times(rule.elapsed), values)


@cache
def _keep_freed_memory() -> None:
    """Once glibc has freed a block of this size, it reuses smaller ones and stops unmapping them.

    Otherwise every temporary array is paged in anew, which takes a third of a small run.
    """
    np.empty(2**22 - 2**12)
