"""One run of a built-in scheme."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike

from mms.errors import ProblemError, located
from mms.problem.model.files import load
from mms.problem.model.problem import Case, Problem, check_scheme_name
from mms.problem.statement.keys import whole_numbers
from mms.verification.grids import Grid
from mms.verification.measuring.errors import exact_on
from mms.verification.measuring.fields import difference
from mms.verification.measuring.norms import norms
from mms.verification.planning.budget import MAX_VALUES
from mms.verification.planning.prediction import choose
from mms.verification.running.built_in import BuiltIn, Choice, as_field
from mms.verification.running.record import Breakdown, Field
from schemes import GridSolution
from schemes.problem import Array


@dataclass(frozen=True)
class Solution:
    """`u[level, i]` on the times `t` and the nodes `x`; `y` and `z` add indices."""

    case: Case = field(repr=False)
    scheme: str
    grading: float
    grid: GridSolution = field(repr=False)

    t = property(lambda self: self.grid.t)
    u = property(lambda self: self.grid.u)
    x = property(lambda self: self._nodes(0))
    y = property(lambda self: self._nodes(1))
    z = property(lambda self: self._nodes(2))

    def _nodes(self, axis: int) -> Array | None:
        return self.grid.nodes[axis] if axis < len(self.grid.nodes) else None

    @property
    def error(self) -> Array:
        """u less the exact solution; with none, less a run on a finer grid."""
        return self._error.u.reshape(self.u.shape)

    @cached_property
    def _error(self) -> Field:
        own = as_field(self.grid)
        if self.case.exact is not None:
            return replace(own, u=own.u - exact_on(self.case, own))
        factor = 4 if self.u.size * 4**self.u.ndim <= MAX_VALUES else 2
        cells, steps = factor * (len(self.x) - 1), factor * (len(self.t) - 1)
        finer = _run(self.case, Choice(self.scheme, self.grading), cells, steps)
        return difference(own, as_field(finer))

    @cached_property
    def errors(self) -> dict[str, float]:
        """The norms "max", "l2", "final_max" and "final_l2" of `error`."""
        return norms(self.case.numeric, self._error)


def solve(
    problem: Problem | str | PathLike[str],
    cells: int,
    steps: int,
    scheme: str | None = None,
    grading: float | None = None,
) -> Solution:
    """Solve a problem of one case, with `cells` intervals along each axis."""
    problem = problem if isinstance(problem, Problem) else load(problem)
    if len(problem.cases) > 1:
        raise ProblemError(
            f"{problem.name} has {len(problem.cases)} cases; choose one, as in "
            f"problem.with_parameters({problem.cases[0].parameters})"
        )
    return solve_case(problem.cases[0], cells, steps, scheme, grading)


def solve_case(
    case: Case, cells: int, steps: int, scheme: str | None = None, grading: float | None = None
) -> Solution:
    with located("cells"):
        (cells,) = whole_numbers([cells], 2)
    with located("steps"):
        (steps,) = whole_numbers([steps], 1)
    check_scheme_name(scheme)
    with case.problem.located():
        grading = case.problem.study.grading if grading is None else grading
        choice = choose(case, scheme or case.problem.scheme, grading)
        return Solution(case, choice.scheme, choice.grading, _run(case, choice, cells, steps))


def _run(case: Case, choice: Choice, cells: int, steps: int) -> GridSolution:
    try:
        return BuiltIn(case.numeric, choice).solve(Grid(cells, steps))
    except Breakdown as error:
        raise ProblemError(str(error)) from None
