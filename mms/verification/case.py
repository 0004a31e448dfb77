"""One case with one solver: certify, predict, run both studies, check the limit."""

import threading
from dataclasses import replace

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.verification.causes import Cause, Verdict, rank, verdict_of
from mms.verification.description import describe
from mms.verification.grids import OTHER, Direction, Grid
from mms.verification.judging import thresholds
from mms.verification.judging.evidence import Claim, Finding
from mms.verification.measuring.errors import exact_on
from mms.verification.measuring.fields import largest
from mms.verification.planning import prediction
from mms.verification.record import Breakdown
from mms.verification.report import CaseReport, Study
from mms.verification.request import Request, as_called, check_grids, claims_of
from mms.verification.review import Review
from mms.verification.running.built_in import Choice, built_in
from mms.verification.running.own import External
from mms.verification.running.saved import Saved
from mms.verification.running.solver import Solver
from mms.verification.study import Progress, Studies

_ILL_CONDITIONED = Finding(
    Cause.ILL_CONDITIONED,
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
            reason = "\n".join(map(str, case.mismatches))
            return [replace(described, verdict="fail", reason=reason, cause=Cause.WRONG_DATA)]
        check_grids(case, settings)
        claims = claims_of(case, request)

        def studies(runner: Solver) -> Studies:
            return Studies(case, runner, settings, progress, request.norm, request.is_brief)

        if isinstance(solver, Saved):
            review = Review(case, solver, settings, request.norm)
            return [_verified(described, review, claims, request)]
        if solver:
            external = External(case, solver.ready_for(case), request.norm)
            report = _verified(described, studies(external), claims, request)
            return [replace(report, warnings=(*report.warnings, *sorted(external.warnings)))]
        reports = []
        for choice in _choices(case, request.scheme, settings.grading):
            named = replace(described, scheme=choice.scheme, grading=choice.grading)
            expected = prediction.expected(case, choice, request.norm) | claims
            report = _verified(named, studies(built_in(case, choice)), expected, request)
            reports.append(_with_released_study(case, report))
        return reports


def _choices(case: Case, scheme: str | None, grading: float | None) -> list[Choice]:
    if scheme == "all":
        return prediction.applicable(case, grading)
    return [prediction.choose(case, scheme or case.problem.scheme, grading)]


def _with_released_study(case: Case, report: CaseReport) -> CaseReport:
    """Programs written for version 1 look for both studies."""
    if not case.problem.on_x_and_t or len(report.studies) != 1:
        return report
    absent = OTHER[report.studies[0].direction]
    added = Study(absent, "exact", f"the problem does not depend on {absent}", cause=Cause.EXACT)
    studies = (added, *report.studies) if absent == "time" else (*report.studies, added)
    return replace(report, studies=studies)


def _verified(
    described: CaseReport, work: Studies, claims: dict[Direction, Claim], request: Request
) -> CaseReport:
    directions = [d for d in claims if not (d == "space" and request.skips_space)]
    studies = _orders(work, claims, directions)
    if studies[0].levels:
        studies = _with_the_limit(work, studies)
        if _is_ill_conditioned(work, studies):
            studies = [
                _overruled(s, _ILL_CONDITIONED) if s.verdict == "fail" else s for s in studies
            ]
    verdict, cause, reason = _conclusion(studies, work.case)
    if cause is Cause.WRONG_LIMIT and _may_have_other_points(work, studies):
        reason += f"\n{_ASSUMED_NODES}"
    return replace(
        described,
        verdict=verdict,
        cause=cause,
        reason=reason,
        studies=tuple(studies),
        error_map=work.picture,
    )


def _orders(
    work: Studies, claims: dict[Direction, Claim], directions: list[Direction]
) -> list[Study]:
    studies: list[Study] = []
    for direction, share in zip(directions, (0.45, 0.8)[-len(directions) :], strict=True):
        work.budget.share, claim = share, claims[direction]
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
    return studies


def _with_the_limit(work: Studies, studies: list[Study]) -> list[Study]:
    """A wrong limit is worse than a short order, so it is looked for behind one too."""
    worst = min((study.cause for study in studies), key=rank)
    if rank(worst) < rank(Cause.WRONG_LIMIT):
        return studies
    if vars(work).get("has_wrong_limit"):
        limit = work.limit(0)
    else:
        limit = work.limit(studies[0].levels[0].cells, refine=verdict_of(worst) != "fail")
    if limit.cause is Cause.WRONG_LIMIT:
        return [work.against_the_limit(_overruled(study, limit)) for study in studies]
    if limit.cause is None or verdict_of(worst) == "fail":
        return studies
    return [s if s.verdict == limit.verdict else _overruled(s, limit) for s in studies]


def _may_have_other_points(work: Studies, studies: list[Study]) -> bool:
    is_assumed = any(field.is_assumed for field in work.errors.fields.values())
    errors = [level.errors["max"] for study in studies for level in study.levels]
    return is_assumed and min(errors, default=0) > thresholds.FINE * work.errors.size


def _overruled(study: Study, finding: Finding) -> Study:
    return replace(study, verdict=finding.verdict, reason=finding.reason, cause=finding.cause)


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


def control_grid(dimensions: int, has_time: bool = True) -> Grid:
    """One that resolves a plain solution, and costs little."""
    return Grid((0, 64, 16, 8)[dimensions], 80 if has_time else 0)


def is_tame(case: Case, grid: Grid | None = None, unless_it_breaks: bool = True) -> bool:
    """Whether the default scheme comes near the solution, if there is such a scheme."""
    grid = grid or control_grid(len(case.numeric.axes), "t" in case.numeric.domain)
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


def _conclusion(studies: list[Study], case: Case) -> tuple[Verdict, Cause | None, str]:
    """The worst cause is the case's, and its reason comes first."""
    if all(study.cause is Cause.EXACT for study in studies):
        reason = "this solution is reproduced exactly, so no order was tested"
        return "inconclusive", Cause.EXACT, reason
    worst, *_ = ranked = sorted(studies, key=lambda study: rank(study.cause))
    if worst.verdict in ("pass", "exact"):
        goal = "a finer run" if case.exact is None else "the exact solution"
        return "pass", None, f"the orders hold, and the error against {goal} goes to zero"
    reasons: dict[str, list[Direction]] = {}
    for study in (study for study in ranked if study.verdict == worst.verdict):
        reasons.setdefault(study.reason, []).append(study.direction)
    only = "only " if any(study.verdict in ("pass", "exact") for study in studies) else ""
    lines = (
        reason if len(where) == len(studies) else f"{only}in {where[0]}: {reason}"
        for reason, where in reasons.items()
    )
    return worst.verdict, worst.cause, "\n".join(lines)
