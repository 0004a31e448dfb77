"""What a call asks for, and whether that fits the case."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any

from mms import version_1
from mms.calculus.evaluation.compiler import number
from mms.delimiters import comma_separated
from mms.errors import ProblemError, did_you_mean, located
from mms.problem.model.problem import Case, Problem
from mms.problem.statement import keys
from mms.problem.statement.keys import StudySettings, Values
from mms.problem.text.tokens import canonical_name
from mms.solvers.grid import Direction, Grid
from mms.solvers.own import OwnSolver, counts_of, kind_of
from mms.solvers.stability import stability
from mms.verification.judging.evidence import Claim
from mms.verification.planning.claims import Claimed, claim_in_space, claim_in_time
from mms.verification.planning.limits import MAX_VALUES_OF_ODES, Limits
from mms.verification.planning.prediction import directions
from mms.verification.timing.budget import Deadline
from schemes import SchemeError
from schemes.grid import check_grid
from schemes.time.theory import METHODS


@dataclass(frozen=True)
class Request:
    """How to verify: the arguments of `mms.verify`."""

    scheme: str | None = None
    solver: OwnSolver | None = None
    time_order: Any = None
    space_order: Any = None
    study: dict[str, Any] = field(default_factory=dict)
    norm: str = "max"
    method: str | None = None
    rough_order: Any = None
    stable: Any = None
    stencil: str | None = None
    has_degrees: bool = False
    """Whether `steps` is a degree, as it is if the order in time is claimed to be spectral."""
    deadline: Deadline | None = None
    """The end of an audit's budget, in place of the case's own."""
    default_budget: float | None = None
    """Seconds, in place of the file's, where an audit has no budget."""
    cases_in_the_budget: int = 1
    """How many cases a --budget is for, when one is advised."""
    most_work: float = inf
    """For one step of an undecided study. A probe that needs more gets a gentler solution."""
    is_a_probe: bool = False
    """Of an audit, which says once what the solver is and what was not checked."""
    may_recognise: bool = True
    """Whether to look for the scheme that the solver is. An audit does that on its base alone."""
    fixed: tuple[str, ...] = ()
    """The parameters, and the end time, that no experiment may change."""
    why_in_space: str = ""
    """Where `space_order` comes from, if the user has not claimed it."""
    skips_space: bool = False
    """Whether the study in space is left out. The limit is still checked in both directions."""
    is_plain_in_space: bool = False
    """Whether the solution was made a polynomial in space, on which no order there need show."""
    is_brief: bool = False
    """Whether a pass may stop on coarser grids than usual."""
    by_problem: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The fields that differ, by a problem's name."""

    @property
    def has_claim_in_time(self) -> bool:
        return any(claim is not None for claim in (self.time_order, self.method, self.rough_order))

    def settings(self, case: Case) -> StudySettings:
        """The file's [study] table, with what the call gives in its place."""
        return case.problem.study.updated(self.study)

    def load(self, budget: float) -> None:
        if self.solver:
            self.solver.load(budget)

    def close(self) -> None:
        if self.solver:
            self.solver.close()


def as_called(case: Case, request: Request) -> Case:
    """The case with the coordinates that the call has in mind."""
    problem, given = case.problem, {key for key, value in request.study.items() if value}
    if _is_stepped_in_x(case, request, given):
        return case.for_call(has_cells=False, has_steps=True)
    if request.solver:
        wants_both = request.solver.takes_both(case)
    else:
        missing = "time" if problem.statement.axes else "space"
        wants_both = version_1.asks_for_the_twin(missing, given | _said(problem, request))
    return case.for_call(has_cells=True, has_steps=True) if wants_both else case


def _said(problem: Problem, request: Request) -> set[str]:
    signs = {
        "cells in the file": problem.study.cells,
        "steps in the file": problem.study.steps,
        "grading": problem.study.grading,
        "space order": request.space_order,
        "time order": request.has_claim_in_time,
        "time scheme": (request.scheme or problem.scheme) not in (None, "steady"),
    }
    return {sign for sign, is_there in signs.items() if is_there}


def _is_stepped_in_x(case: Case, request: Request, given: set[str]) -> bool:
    """Whether an equation in x alone is taken as an initial value problem, and not as steady."""
    problem, solver = case.problem, request.solver
    scheme = request.scheme or problem.scheme
    if not problem.in_t or _speaks_of_space(case, request, scheme, given):
        return False
    if request.has_claim_in_time or given & {"steps", "grading"} or scheme not in (None, "all"):
        return True
    if solver:
        return solver.takes_steps(case) or problem.states_its_ends
    return problem.is_an_initial_value_problem


def _speaks_of_space(case: Case, request: Request, scheme: str | None, given: set[str]) -> bool:
    takes_cells = request.solver is not None and request.solver.takes_both(case)
    return takes_cells or "cells" in given or request.space_order is not None or scheme == "steady"


def claims_of(case: Case, request: Request) -> dict[Direction, Claim]:
    """The user's solver has one in each direction, if only that it converges."""
    given: dict[Direction, bool] = {
        "time": request.has_claim_in_time,
        "space": request.space_order is not None,
    }
    claimed = [direction for direction in given if given[direction]]
    if claimed and not set(claimed) & set(directions(case)):
        raise ProblemError(f"the problem {kind_of(case)}, so it has no order in {claimed[0]}")
    return {
        direction: _claim(case, request, direction)
        for direction in directions(case)
        if given[direction] or request.solver
    }


def _claim(case: Case, request: Request, direction: Direction) -> Claim:
    if direction == "space":
        order = order_in_space(case.problem, case.values, request.space_order)
        claim = claim_in_space(case, order, request.norm)
        may_be_hidden = request.is_plain_in_space and claim.may_be_exact
        return replace(claim, why=request.why_in_space or claim.why, may_be_hidden=may_be_hidden)
    claimed = Claimed(
        _order(case.problem, case.values, "time", request.time_order),
        _order(case.problem, case.values, "rough", request.rough_order),
        METHODS[request.method] if request.method else None,
    )
    return claim_in_time(case, claimed, request.norm.startswith("final"))


def is_stated(key: str, case: Case, request: Request) -> bool:
    """Whether the call or the file gives this key of [study], and not its default."""
    return bool(request.study.get(key)) or key in (case.problem.keys["study"] or {})


def limits_of(case: Case, settings: StudySettings, request: Request) -> Limits:
    steps, unknowns = settings.max_steps, len(case.for_users.unknowns)
    if not (case.for_users.axes or is_stated("max_steps", case, request)):
        steps = min(steps, MAX_VALUES_OF_ODES // unknowns)
    limits = Limits(len(case.for_users.axes), steps, settings.max_cells)
    if request.stable is None:
        return limits
    return replace(limits, is_stable=stability(case.statement, case.values, request.stable))


def check_grids(case: Case, settings: StudySettings, request: Request) -> None:
    for name in {"cells", "steps"} - set(counts_of(case)):
        if getattr(settings, name):
            raise ProblemError(
                f"the problem {kind_of(case)}, so it takes no {name}; give --{counts_of(case)[0]}"
            )
    try:
        check_grid(case.for_users, max(settings.cells, default=4), max(settings.steps, default=10))
    except SchemeError as error:
        raise ProblemError(f"study: {error}") from None
    if request.stable is not None:
        _check_stability(case, settings, request)


def _check_stability(case: Case, settings: StudySettings, request: Request) -> None:
    if request.solver is None or request.has_degrees or request.solver.is_adaptive(case):
        raise ProblemError("stable: it is for a solver of your own that takes a number of steps")
    limits = limits_of(case, settings, request)
    # The study in time has the last cells at every count of steps, and that in space the reverse.
    cells = max(settings.cells, default=4 if case.for_users.axes else 0)
    if not settings.steps and not limits.is_stable(grid := Grid(cells, settings.max_steps)):
        raise ProblemError(f"stable: even {grid} break it; raise --max-steps")
    if settings.steps and not limits.is_stable(grid := Grid(cells, settings.steps[0])):
        raise ProblemError(f"stable: {grid} break it; give more --steps, or leave them out")


def order_in_space(problem: Problem, values: Values, given: Any) -> float | dict[str, float] | None:
    """One for all the unknowns, or one for each, as in "u=3, p=2"."""
    if (pairs := _by_unknown(given)) is None:
        return _order(problem, values, "space", given)
    names, named = problem.statement.names, [canonical_name(str(name)) for name, _ in pairs]
    if sorted(named) != sorted(names):
        strays = (did_you_mean(name, names) for name in named if name not in names)
        raise ProblemError(
            f"space order: give one for each of {', '.join(names)}, not for {', '.join(named)}"
            + next(strays, "")
        )
    orders = [_order(problem, values, "space", order) or inf for _, order in pairs]
    if inf in orders:
        raise ProblemError("space order: spectral holds for all the unknowns, or for none")
    return dict(zip(named, orders, strict=True))


def _by_unknown(given: Any) -> list[tuple[Any, Any]] | None:
    """Each name with its order; None if one order is given for all."""
    if isinstance(given, str) and "=" in given:
        parts = (part.partition("=") for part in comma_separated(given))
        return [(name.strip(), order) for name, _, order in parts]
    return list(given.items()) if isinstance(given, Mapping) else None


def _order(problem: Problem, values: Values, kind: str, given: Any) -> float | None:
    if given is None:
        return None
    with located(f"{kind} order"):
        if is_spectral(problem, given) and kind != "rough":
            return inf
        if kind != "space" and isinstance(given, str) and given.count("=") > 1:
            raise ProblemError("only the order in space can be given for each unknown")
        order = number(keys.real_value(keys.constant(given, problem.parameter_names), values))
        if order <= 0:
            raise ProblemError(f"it must be positive, not {order:g}")
    return order


def is_spectral(problem: Problem, order: Any) -> bool:
    return isinstance(order, str) and order.strip() == "spectral" not in problem.parameter_names
