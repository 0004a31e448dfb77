"""What a call asks for, and whether that fits the case."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Any

from mms.calculus.evaluation.compiler import number
from mms.errors import ProblemError, located
from mms.problem.model.problem import Case
from mms.problem.statement import keys
from mms.problem.statement.keys import StudySettings
from mms.verification.grids import Direction
from mms.verification.judging.evidence import Claim
from mms.verification.planning.claims import Claimed, claim_in_space, claim_in_time
from mms.verification.planning.prediction import directions
from mms.verification.running.own import OwnSolver, counts_of, kind_of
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
    skips_space: bool = False
    """Whether the study in space is left out. The limit is still checked in both directions."""
    is_brief: bool = False
    """Whether a pass may stop on coarser grids than usual."""
    by_problem: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The fields that differ, by a problem's name."""

    @property
    def has_claim_in_time(self) -> bool:
        return any(claim is not None for claim in (self.time_order, self.method, self.rough_order))

    def close(self) -> None:
        if self.solver:
            self.solver.close()


def as_called(case: Case, request: Request) -> Case:
    """Version 1 gave a lone u both x and t, and a call or a file in its form still does."""
    problem, given = case.problem, {key for key, value in request.study.items() if value}
    if request.solver:
        return case.for_call(*[request.solver.takes_both] * 2)
    if not problem.on_x_and_t:
        return case
    missing = "steps" if problem.statement.axes else "cells"
    is_timed = (request.scheme or problem.scheme) not in (None, "steady") or "grading" in given
    is_released = (
        {"cells", "steps"} <= given
        or getattr(problem.study, missing)
        or (request.space_order if missing == "cells" else request.has_claim_in_time)
        or (missing == "steps" and (is_timed or problem.study.grading))
    )
    return case.for_call(True, True) if is_released else case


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
        return claim_in_space(case, _order(case, "space", request.space_order))
    claimed = Claimed(
        _order(case, "time", request.time_order),
        _order(case, "rough", request.rough_order),
        METHODS[request.method] if request.method else None,
    )
    return claim_in_time(case, claimed, request.norm.startswith("final"))


def check_grids(case: Case, settings: StudySettings) -> None:
    for name in {"cells", "steps"} - set(counts_of(case)):
        if getattr(settings, name):
            raise ProblemError(
                f"the problem {kind_of(case)}, so it takes no {name}; give --{counts_of(case)[0]}"
            )
    try:
        check_grid(case.numeric, max(settings.cells, default=4), max(settings.steps, default=10))
    except SchemeError as error:
        raise ProblemError(f"study: {error}") from None


def _order(case: Case, kind: str, given: Any) -> float | None:
    if given is None:
        return None
    with located(f"{kind} order"):
        if given == "spectral" and given not in case.problem.parameter_names:
            if kind != "space":
                raise ProblemError("only the order in space can be spectral")
            return inf
        order = number(
            keys.real_value(keys.constant(given, case.problem.parameter_names), case.values)
        )
        if order <= 0:
            raise ProblemError(f"it must be positive, not {order:g}")
    return order
