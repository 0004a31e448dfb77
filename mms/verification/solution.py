"""One run of a built-in scheme."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from os import PathLike
from typing import Any, ParamSpec

from mms.errors import ProblemError, located
from mms.problem.model.files import load
from mms.problem.model.problem import Case, Problem, check_scheme_name, check_stencil_name
from mms.problem.statement.keys import whole_numbers
from mms.solvers.built_in import Choice, as_field, built_in
from mms.solvers.grid import Grid
from mms.solvers.own import counts_of, kind_of
from mms.solvers.record import Field
from mms.solvers.troubles import Breakdown
from mms.verification.measuring.errors import exact_on
from mms.verification.measuring.fields import difference
from mms.verification.measuring.norms import norms
from mms.verification.planning.limits import MAX_VALUES
from mms.verification.planning.prediction import choose
from schemes import GridSolution
from schemes.problem import STENCILS, Array

_P = ParamSpec("_P")


@dataclass(frozen=True)
class Solution:
    """`u[level, i]` on the times `t` and the nodes `x`; `y` and `z` add indices.

    A system has `u[level, unknown, i]`, and a steady problem has no levels.
    """

    case: Case = field(repr=False)
    scheme: str
    grading: float
    grid: GridSolution = field(repr=False)
    stencil: str = STENCILS[0]

    t = property(lambda self: self.grid.t if self.grid.t.size else None)
    u = property(lambda self: self.grid.u)
    x = property(lambda self: self.nodes.get("x"))
    y = property(lambda self: self.nodes.get("y"))
    z = property(lambda self: self.nodes.get("z"))

    @property
    def nodes(self) -> dict[str, Array]:
        """By the name of each space axis."""
        return dict(zip(self.case.for_users.axes, self.grid.nodes, strict=True))

    @property
    def counts(self) -> Grid:
        cells = len(self.grid.nodes[0]) - 1 if self.grid.nodes else 0
        return Grid(cells, max(len(self.grid.t) - 1, 0))

    @property
    def error(self) -> Array:
        """u less the exact solution; with none, less a run on a finer grid."""
        return self._error.u.reshape(self.u.shape)

    @cached_property
    def _error(self) -> Field:
        own = as_field(self.grid)
        if self.case.exact is not None:
            return replace(own, u=own.u - exact_on(self.case, own))
        factor = 4 if self.u.size * 4 ** len(self.case.for_users.domain) <= MAX_VALUES else 2
        finer = Grid(*(factor * count for count in self.counts))
        return difference(
            own, as_field(_run(self.case, Choice(self.scheme, self.grading, self.stencil), finer))
        )

    @cached_property
    def errors(self) -> dict[str, float]:
        """The norms "max", "l2", "final_max" and "final_l2" of `error`."""
        return norms(self.case.for_users, self._error)


def _lone_count_as_what_applies(function: Callable[_P, Solution]) -> Callable[_P, Solution]:
    """So that `solve(ode, 100)` means steps, while `solve(ode, cells=100)` is a mistake."""

    @wraps(function)
    def call(*given: Any, **named: Any) -> Solution:
        if len(given) == 2 and not named.keys() & {"cells", "steps"}:
            problem = given[0] if isinstance(given[0], Problem) else load(given[0])
            has_cells = problem.statement.axes and not problem.is_an_initial_value_problem
            named["cells" if has_cells else "steps"] = given[1]
            return function(problem, **named)  # type: ignore[arg-type]
        return function(*given, **named)

    return call


@_lone_count_as_what_applies
def solve(
    problem: Problem | str | PathLike[str],
    cells: int | None = None,
    steps: int | None = None,
    scheme: str | None = None,
    grading: float | None = None,
    stencil: str | None = None,
) -> Solution:
    """Solve a problem of one case, with `cells` intervals along each axis and `steps` in time."""
    problem = problem if isinstance(problem, Problem) else load(problem)
    if len(problem.cases) > 1:
        raise ProblemError(
            f"{problem.name} has {len(problem.cases)} cases; choose one, as in "
            f"problem.with_parameters({problem.cases[0].parameters})"
        )
    return solve_case(problem.cases[0], cells, steps, scheme, grading, stencil)


def solve_case(
    case: Case,
    cells: int | None,
    steps: int | None,
    scheme: str | None = None,
    grading: float | None = None,
    stencil: str | None = None,
) -> Solution:
    given = {name: n for name, n in (("cells", cells), ("steps", steps)) if n is not None}
    case = case.for_call("cells" in given, "steps" in given)
    check_scheme_name(scheme)
    check_stencil_name(stencil)
    with case.problem.located():
        if list(given) != counts_of(case):
            first, *second = counts_of(case)
            wanted = f"{first} and {second[0]}" if second else f"{first} alone"
            raise ProblemError(f"the problem {kind_of(case)}, so give {wanted}")
    counts = dict.fromkeys(Grid._fields, 0)
    for name, count in given.items():
        with located(name):
            (counts[name],) = whole_numbers([count], 2 if name == "cells" else 1)
    with case.problem.located():
        grading = case.problem.study.grading if grading is None else grading
        choice = choose(case, scheme or case.problem.scheme, grading, stencil)
        run = _run(case, choice, Grid(**counts))
        return Solution(case, choice.scheme, choice.grading, run, choice.stencil)


def _run(case: Case, choice: Choice, grid: Grid) -> GridSolution:
    try:
        return built_in(case, choice).solve(grid)
    except Breakdown as error:
        raise ProblemError(str(error)) from None
