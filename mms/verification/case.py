"""One case with one solver: certify, predict, run both studies, check the limit."""

import threading
from collections.abc import Sequence
from dataclasses import replace

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.problem.statement.keys import StudySettings
from mms.verification.description import describe
from mms.verification.grids import OTHER, Direction, Grid
from mms.verification.judging import thresholds
from mms.verification.judging.evidence import Claim, Finding, Verdict
from mms.verification.measuring.errors import exact_on
from mms.verification.measuring.fields import largest
from mms.verification.planning import prediction
from mms.verification.record import Breakdown
from mms.verification.report import CaseReport, Study, worst
from mms.verification.request import Request, as_called, check_grids, claims_of
from mms.verification.review import Review
from mms.verification.running.built_in import built_in
from mms.verification.running.own import External
from mms.verification.running.saved import Saved
from mms.verification.study import Progress, Studies

_ILL_CONDITIONED = Finding(
    "inconclusive",
    "even the best built-in scheme is far from the solution on these grids, so the problem may "
    "amplify errors, as a growing reaction term does, or have a second solution; shorten the time "
    "or weaken that term",
)
_ASSUMED_NODES = (
    "The solver gave no points, so its nodes were taken as equally spaced; if they are not, "
    "return them too, as {'x': x, 'u': u}"
)

# mpmath's working precision is global, and SymPy sets it too: threads would corrupt it.
_ONE_AT_A_TIME = threading.RLock()


def verify_case(case: Case, request: Request, progress: Progress | None = None) -> list[CaseReport]:
    """One report, or with scheme "all" one for each scheme that applies."""
    with _ONE_AT_A_TIME, case.problem.located():
        request = replace(request, **request.by_problem.get(case.problem.name, {}))
        case, solver = as_called(case, request), request.solver
        settings = case.problem.study.updated(request.study)
        described = replace(
            describe(case), scheme=solver.name if solver else "none", is_own_solver=bool(solver)
        )
        if case.mismatches:
            return [replace(described, verdict="fail", reason="\n".join(map(str, case.mismatches)))]
        check_grids(case, settings)
        claims = claims_of(case, request)
        if isinstance(solver, Saved):
            return [_verified(described, Review(case, solver, settings, request.norm), claims)]
        if solver:
            external = External(case, solver.ready_for(case), request.norm)
            work = Studies(case, external, settings, progress, request.norm, request.is_brief)
            return [_verified(described, work, claims)]
        if request.scheme == "all":
            choices = prediction.applicable(case, settings.grading)
        else:
            choices = [
                prediction.choose(case, request.scheme or case.problem.scheme, settings.grading)
            ]
        return [
            _with_released_study(
                case,
                _verified(
                    replace(described, scheme=choice.scheme, grading=choice.grading),
                    Studies(
                        case,
                        built_in(case, choice),
                        settings,
                        progress,
                        request.norm,
                        request.is_brief,
                    ),
                    prediction.expected(case, choice, request.norm) | claims,
                ),
            )
            for choice in choices
        ]


def time_study(case: Case, request: Request, steps: Sequence[int]) -> Study:
    """Of the user's solver on these grids, with no claim."""
    assert request.solver is not None
    with _ONE_AT_A_TIME:
        case = as_called(case, request)
        solver = External(case, request.solver.ready_for(case), "max")
        work = Studies(case, solver, StudySettings(steps=tuple(steps)), None, "max")
        return work.order("time", prediction.as_claimed(case, "time", None), 1.0)


def _with_released_study(case: Case, report: CaseReport) -> CaseReport:
    """Programs written for version 1 look for both studies."""
    if not case.problem.on_x_and_t or len(report.studies) != 1:
        return report
    absent = OTHER[report.studies[0].direction]
    added = Study(absent, "exact", f"the problem does not depend on {absent}")
    studies = (added, *report.studies) if absent == "time" else (*report.studies, added)
    return replace(report, studies=studies)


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
    if verdict == "fail" and _may_have_other_points(work, studies):
        reason += f"\n{_ASSUMED_NODES}"
    return replace(
        described, verdict=verdict, reason=reason, studies=tuple(studies), error_map=work.picture
    )


def _may_have_other_points(work: Studies, studies: list[Study]) -> bool:
    is_assumed = any(field.is_assumed for field in work.errors.fields.values())
    errors = [level.errors["max"] for study in studies for level in study.levels]
    stalls = any("stalls" in study.reason for study in studies)
    return is_assumed and stalls and min(errors, default=0) > thresholds.FINE * work.errors.size


def _overruled(study: Study, finding: Finding) -> Study:
    if finding.verdict == "pass" or study.verdict == finding.verdict == "inconclusive":
        return study
    levels = study.levels
    if finding.verdict == "fail":  # a wrong limit is no part of the other direction's error
        levels = tuple(replace(level, own_error=level.errors[study.norm]) for level in levels)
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
    return not is_tame(case, grid, unless_it_breaks=False)


def is_tame(case: Case, grid: Grid | None = None, unless_it_breaks: bool = True) -> bool:
    """Whether the default scheme comes near the solution, if there is such a scheme."""
    axes = case.numeric.axes
    grid = grid or Grid((0, 64, 16, 8)[len(axes)], 80 * ("t" in case.numeric.domain))
    try:
        solver = built_in(case, prediction.choose(case, None, None))
        while grid.steps > 10 and solver.cost(grid) > 2:
            grid = grid.with_count("time", grid.steps // 2)
        control = solver(grid).solution
    except ProblemError:
        return True
    except Breakdown:
        return not unless_it_breaks
    exact = exact_on(case, control)
    return largest(control.u - exact) <= thresholds.FAR * largest(exact)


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
        reason if len(where) == len(studies) else f"{alone}in {where[0]}: {reason}"
        for reason, where in reasons.items()
    )
