"""One case with one solver: certify, predict, run both studies, check the limit."""

import threading
from dataclasses import dataclass, field, replace
from typing import Any

import sympy

from mms.calculus.evaluation.compiler import number
from mms.errors import ProblemError, located
from mms.problem.model.problem import Case
from mms.problem.statement import keys
from mms.problem.text.printing import as_text
from mms.verification.blind_spots import blind_spots, unused_parameters
from mms.verification.grids import OTHER, Direction, Grid
from mms.verification.judging import thresholds
from mms.verification.judging.evidence import Claim, Finding, Verdict
from mms.verification.measuring.errors import exact_on
from mms.verification.measuring.fields import largest
from mms.verification.planning import prediction
from mms.verification.report import CaseReport, Study, worst
from mms.verification.running.built_in import built_in
from mms.verification.running.function import External, UserSolver
from mms.verification.running.record import Breakdown
from mms.verification.study import Progress, Studies
from schemes import SchemeError
from schemes.grid import check_grid

_ILL_CONDITIONED = Finding(
    "inconclusive",
    "even the best built-in scheme is far from the solution on these grids, so the problem may "
    "amplify errors, as a growing reaction term does; shorten the time or weaken that term",
)

# mpmath's working precision is global, and SymPy sets it too: threads would corrupt it.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Request:
    """How to verify: the arguments of `mms.verify`."""

    scheme: str | None = None
    solver: UserSolver | None = None
    time_order: Any = None
    space_order: Any = None
    study: dict[str, Any] = field(default_factory=dict)


def verify_case(case: Case, request: Request, progress: Progress | None = None) -> list[CaseReport]:
    """One report, or with scheme "all" one for each scheme that applies."""
    with _ONE_AT_A_TIME, case.problem.located():
        settings = case.problem.study.updated(request.study)
        described = _describe(case)
        if request.solver is not None:
            name = getattr(request.solver, "name", None) or getattr(
                request.solver, "__name__", "solver"
            )
            described = replace(described, scheme=str(name))
        if case.mismatches:
            return [replace(described, verdict="fail", reason="\n".join(map(str, case.mismatches)))]
        try:
            check_grid(
                case.numeric, max(settings.cells, default=4), max(settings.steps, default=10)
            )
        except SchemeError as error:
            raise ProblemError(f"study: {error}") from None
        given: dict[Direction, Any] = {"time": request.time_order, "space": request.space_order}
        claims = {
            direction: prediction.as_claimed(case, direction, _order(case, direction, text))
            for direction, text in given.items()
            if text is not None or request.solver is not None
        }
        if request.solver is not None:
            solver = External(case.numeric, request.solver)
            return [_verified(described, Studies(case, solver, settings, progress), claims)]
        if request.scheme == "all":
            choices = prediction.applicable(case, settings.grading)
        else:
            choices = [
                prediction.choose(case, request.scheme or case.problem.scheme, settings.grading)
            ]
        return [
            _verified(
                replace(described, scheme=choice.scheme, grading=choice.grading),
                Studies(case, built_in(case, choice), settings, progress),
                prediction.expected(case, choice) | claims,
            )
            for choice in choices
        ]


def _order(case: Case, direction: str, given: Any) -> float | None:
    if given is None:
        return None
    with located(f"{direction} order"):
        order = number(
            keys.real_value(keys.constant(given, case.problem.parameter_names), case.values)
        )
        if order <= 0:
            raise ProblemError(f"it must be positive, not {order:g}")
    return order


def _describe(case: Case) -> CaseReport:
    certificate, statement = case.certify(), case.problem.statement
    forcing: sympy.Expr = case.general.forcing
    return CaseReport(
        problem=case.problem.name,
        parameters=case.parameters,
        scheme="none",
        verdict="inconclusive",
        reason="",
        title=case.problem.title,
        equation=case.problem.equation_text,
        exact=None if statement.exact is None else as_text(statement.exact),
        forcing=as_text(forcing),
        stated_forcing=case.stated_forcing,
        certification=str(certificate),
        discrepancy=certificate.discrepancy,
        warnings=(*case.problem.warnings, *unused_parameters(case), *blind_spots(case)),
        latex=tuple(case.latex),
    )


def _verified(described: CaseReport, work: Studies, claims: dict[Direction, Claim]) -> CaseReport:
    studies: list[Study] = []
    for (direction, claim), share in zip(claims.items(), (0.45, 0.8)[-len(claims) :], strict=True):
        work.budget.share = share
        if studies and not work.errors.fields:  # the solver gave nothing on the coarsest grid
            studies.append(
                replace(
                    studies[0],
                    direction=direction,
                    expected_order=claim.order,
                    expected_final_order=claim.final_order,
                    prediction=claim.why,
                )
            )
        else:
            other_order = claims.get(OTHER[direction], claim).order or 1.0
            studies.append(work.order(direction, claim, other_order))
    work.budget.share = 1.0
    if studies[0].levels:
        is_wrong = vars(work).get("has_wrong_limit")
        if is_wrong or worst(study.verdict for study in studies) != "fail":
            limit = work.limit(0 if is_wrong else studies[0].levels[0].cells)
            studies = [_overruled(study, limit) for study in studies]
        if _is_ill_conditioned(work, studies):
            studies = [
                _overruled(s, _ILL_CONDITIONED) if s.verdict == "fail" else s for s in studies
            ]
    verdict, reason = _conclusion(studies, work.case)
    return replace(
        described, verdict=verdict, reason=reason, studies=tuple(studies), error_map=work.picture
    )


def _overruled(study: Study, finding: Finding) -> Study:
    if finding.verdict == "pass" or study.verdict == finding.verdict == "inconclusive":
        return study
    levels = study.levels
    if finding.verdict == "fail":  # a wrong limit is no part of the other direction's error
        levels = tuple(replace(level, own_error=level.errors["max"]) for level in levels)
    return replace(study, verdict=finding.verdict, reason=finding.reason, levels=levels)


def _is_ill_conditioned(work: Studies, studies: list[Study]) -> bool:
    """Whether the studies failed far from the solution, where the default scheme is too."""
    case, far = work.case, thresholds.FAR * work.errors.size
    failed = [study.levels for study in studies if study.verdict == "fail"]
    if (
        case.exact is None
        or not failed
        or any(len(v) < 3 or v[-1].errors["max"] < far for v in failed)
    ):
        return False
    grid = Grid(
        *map(max, zip(*((v.cells, v.steps) for s in studies for v in s.levels), strict=True))
    )
    try:
        solver = built_in(case, prediction.choose(case, None, None))
        while grid.steps > work.planner.coarsest.steps and solver.cost(grid) > 2:
            grid = grid.with_count("time", grid.steps // 2)
        control = solver(grid).solution
    except (ProblemError, Breakdown):
        return False
    return largest(control.u - exact_on(case, control)) > far


def _conclusion(studies: list[Study], case: Case) -> tuple[Verdict, str]:
    verdict = worst(study.verdict for study in studies)
    if all(study.verdict == "exact" for study in studies):
        return "inconclusive", "this solution is reproduced exactly, so no order was tested"
    if verdict == "pass":
        goal = "a finer run" if case.exact is None else "the exact solution"
        return verdict, f"the orders hold, and the error against {goal} goes to zero"
    reasons: dict[str, list[Direction]] = {}
    for study in studies:
        if study.verdict == verdict:
            reasons.setdefault(study.reason, []).append(study.direction)
    alone = "only " * any(study.verdict in ("pass", "exact") for study in studies)
    return verdict, "\n".join(
        reason if len(where) > 1 else f"{alone}in {where[0]}: {reason}"
        for reason, where in reasons.items()
    )
