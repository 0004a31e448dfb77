"""One case with one solver: certify, predict, run both studies, check the limit."""

import threading
import time
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import ceil, inf

from mms import version_1
from mms.errors import ProblemError
from mms.omissions import in_words
from mms.problem.derivation.form import NotCoveredError
from mms.problem.derivation.mismatch import NOT_AS_WRITTEN
from mms.problem.model.problem import Case
from mms.problem.statement.keys import StudySettings
from mms.solvers.adaptive import Adaptive
from mms.solvers.built_in import BuiltIn, Choice, built_in
from mms.solvers.grid import Direction
from mms.solvers.own import External, OwnSolver
from mms.solvers.processes.deadline import within
from mms.solvers.record import Solver, record
from mms.solvers.saved import Saved
from mms.solvers.troubles import Exhausted, OverBudget, Trouble
from mms.verification.causes import Cause, cause_of
from mms.verification.description import describe
from mms.verification.grids import OTHER
from mms.verification.judging.evidence import Claim
from mms.verification.measuring.errors import Errors
from mms.verification.planning import prediction
from mms.verification.planning.extent import extent_of, for_a_model, for_degrees, for_stability
from mms.verification.planning.resolution import coarsest_grid
from mms.verification.report import CaseReport, Study, overall
from mms.verification.request import (
    Request,
    as_called,
    check_grids,
    claims_of,
    is_spectral,
    is_stated,
    limits_of,
)
from mms.verification.studies.live import verified
from mms.verification.studies.review import reviewed
from mms.verification.studies.runs import LAST_MOMENT, Allowance, Progress, Runs
from schemes.space.coverage import highest_derivative

_LEAST_TO_DERIVE = 3.0
"""Seconds. A smaller budget is meant for the runs, and should not cost the report on them."""
# mpmath's working precision is global, and SymPy sets it too: threads would corrupt it.
_ONE_AT_A_TIME = threading.RLock()


def verify_case(case: Case, request: Request, progress: Progress | None = None) -> list[CaseReport]:
    """One report, or with scheme "all" one for each scheme that applies."""
    reports = _reports(case, request, progress)
    return reports if request.portion else list(map(_with_what_was_checked, reports))


def is_covered(case: Case, request: Request) -> bool:
    """False only if the request is for a built-in scheme, and that says that it does not apply."""
    if request.solver is None:
        try:
            _choices(case, request, case.problem.study.updated(request.study).grading)
        except ProblemError as error:
            return not isinstance(error, NotCoveredError)
    return True


def _with_what_was_checked(report: CaseReport) -> CaseReport:
    """A pass must not read as one of the problem as it was written, if it is of less."""
    caveats = [NOT_AS_WRITTEN] if report.holds_as_written is False else []
    caveats += [in_words(report.left_out)] if report.left_out else []
    link = "; but " if report.verdict == "pass" else "\nAnd "
    checked = replace(report, reason=link.join([report.reason, *caveats]))
    if (verdict := overall([report.verdict], report.left_out)) != report.verdict:
        return replace(checked, verdict=verdict, cause=Cause.INCOMPLETE)
    return checked


def _reports(case: Case, request: Request, progress: Progress | None) -> list[CaseReport]:
    with _ONE_AT_A_TIME, case.problem.located():
        started = time.monotonic()
        request = replace(request, **request.by_problem.get(case.problem.name, {}))
        case, solver = as_called(case, request), request.solver
        if solver and is_spectral(case.problem, request.time_order):
            request = replace(request, has_degrees=True)
        settings = case.problem.study.updated(request.study)
        allowance = _allowance(case, settings, request, started)
        described = replace(
            _derived(case, settings, allowance),
            scheme=solver.name if solver else "none",
            is_own_solver=bool(solver),
        )
        if case.mismatches:
            reason = "\n".join(map(str, case.mismatches))
            return [replace(described, verdict="fail", reason=reason, cause=Cause.WRONG_DATA)]
        check_grids(case, settings, request)
        claims = claims_of(case, request)
        if isinstance(solver, Saved):
            return [reviewed(described, case, solver, claims, request.norm)]
        if solver:
            return [_of_own_solver(described, case, request, claims, allowance, progress)]
        reports = []
        for choice in _choices(case, request, settings.grading):
            runs = _built_in_runs(
                case, built_in(case, choice), settings, request, allowance, progress
            )
            named = replace(
                described, scheme=choice.scheme, grading=choice.grading, stencil=choice.stencil
            )
            expected = prediction.expected(case, choice, request.norm) | claims
            report = _verified(named, runs, expected, request)
            reports.append(_with_both_studies(case, report))
            allowance = replace(allowance, started=time.monotonic())  # each scheme is a case
        return reports


def _seconds_to_prepare(settings: StudySettings, allowance: Allowance) -> float:
    """For the work before the first run."""
    is_spared = allowance.spares_given_grids and (settings.steps or settings.cells)
    return inf if is_spared else LAST_MOMENT * allowance.total - allowance.spent


def _derived(case: Case, settings: StudySettings, allowance: Allowance) -> CaseReport:
    try:
        with within(max(_seconds_to_prepare(settings, allowance), _LEAST_TO_DERIVE)):
            return describe(case)
    except OverBudget:
        raise ProblemError(
            "deriving and certifying the forcing outlasted the budget; choose a simpler solution, "
            "or raise --budget"
        ) from None


def _of_own_solver(
    described: CaseReport,
    case: Case,
    request: Request,
    claims: dict[Direction, Claim],
    allowance: Allowance,
    progress: Progress | None,
) -> CaseReport:
    solver, settings = request.solver, case.problem.study.updated(request.study)
    assert solver
    try:
        with within(_seconds_to_prepare(settings, allowance)):
            external = External.of(case, solver, request.norm, request.has_degrees)
    except OverBudget:
        reason = "the budget ran out before the solver was built and ready; raise --budget"
        return replace(described, reason=reason, cause=Cause.TIME_LIMIT)
    except Exhausted as limit:
        return replace(described, reason=str(limit), cause=cause_of(limit))
    runs = _own_runs(external, solver, settings, request, allowance, progress)
    report = _verified(described, runs, claims, request)
    report = replace(
        report,
        warnings=(*report.warnings, *external.warnings),
        left_out=(*report.left_out, *solver.left_out),
    )
    # An audit lists it once.
    return report if request.portion else _with_what_is_typed_in(report, case, solver)


def _verified(
    described: CaseReport, runs: Runs, claims: dict[Direction, Claim], request: Request
) -> CaseReport:
    if request.is_plain_in_space and (claim := claims.get("space")):
        claims = claims | {"space": replace(claim, may_be_hidden=claim.may_be_exact)}
    return verified(described, runs, claims, request.skips_space)


def _with_what_is_typed_in(report: CaseReport, case: Case, solver: OwnSolver) -> CaseReport:
    """A script that solves another problem can fail though it is right, or pass though wrong."""
    if report.verdict == "pass":
        unchecked = (
            f"not tested: {name}, as {why}" for name, why in solver.unchecked(case).items()
        )
        return replace(report, warnings=(*report.warnings, *unchecked))
    typed_in = solver.typed_in(case)
    if report.cause not in (Cause.WRONG_LIMIT, Cause.EXACT) or not typed_in:
        return report
    hint = (
        "Is it the script's computed solution that is taken, and not its exact one?"
        if report.cause is Cause.EXACT
        else f"The script keeps its own {', '.join(typed_in)}; check that they are the file's"
    )
    return replace(report, reason=f"{report.reason}\n{hint}")


def _allowance(case: Case, settings: StudySettings, request: Request, started: float) -> Allowance:
    if request.portion:
        return request.portion.allowance(started)
    has_a_budget = is_stated("budget", case, request)
    return Allowance(settings.budget, started, spares_given_grids=not has_a_budget)


def _own_runs(
    external: External,
    own: OwnSolver,
    settings: StudySettings,
    request: Request,
    allowance: Allowance,
    progress: Progress | None,
) -> Runs:
    case, limits = external.case, limits_of(external.case, settings, request)
    # In one dimension there is room for a finer start, unless every cell costs steps.
    fewest = 8 if limits.dimensions == 1 and not limits.has_a_condition else 4
    coarsest = coarsest_grid(case, settings, fewest)
    extent = extent_of(settings, coarsest, limits.dimensions, request.is_brief)
    solver: Solver = partial(record, external)
    if own.is_adaptive(case):
        solver = Adaptive(external)
        with suppress(Trouble), within(allowance.total):  # the study will meet it again
            steps = max(solver.fewest_steps(extent.other.cells), coarsest.steps)
            coarsest = coarsest.with_count("time", steps)
        extent = extent_of(settings, coarsest, limits.dimensions, request.is_brief)
        extent = replace(extent, is_adaptive=True)
    elif request.has_degrees:
        extent = for_degrees(extent)
    if limits.has_a_condition:
        extent = for_stability(extent, limits)
    return Runs(Errors(case, request.norm), solver, extent, limits, allowance, None, progress)


def _built_in_runs(
    case: Case,
    scheme: BuiltIn,
    settings: StudySettings,
    request: Request,
    allowance: Allowance,
    progress: Progress | None,
) -> Runs:
    limits = limits_of(case, settings, request)
    fewest = 4
    if (highest := ceil(highest_derivative(case.solvable))) > 2:
        # The one-sided differences at the two ends need room.
        limits = replace(limits, min_cells=2 * highest + 2 if case.solvable.boundary else 8)
        fewest = 2 ** (limits.min_cells - 1).bit_length()
    coarsest = coarsest_grid(case, settings, fewest)
    extent = extent_of(settings, coarsest, limits.dimensions, request.is_brief)
    extent, errors = for_a_model(extent, settings, scheme.cost), Errors(case, request.norm)
    return Runs(errors, partial(record, scheme), extent, limits, allowance, scheme.cost, progress)


def _choices(case: Case, request: Request, grading: float | None) -> list[Choice]:
    if request.scheme == "all":
        return prediction.applicable(case, grading, request.stencil)
    scheme = request.scheme or case.problem.scheme
    return [prediction.choose(case, scheme, grading, request.stencil)]


def _with_both_studies(case: Case, report: CaseReport) -> CaseReport:
    """Programs written for version 1 look for both."""
    if not case.problem.on_x_and_t or len(report.studies) != 1:
        return report
    absent = OTHER[report.studies[0].direction]
    added = Study(absent, "exact", f"the problem does not depend on {absent}", cause=Cause.EXACT)
    studies = sorted(
        [*report.studies, added], key=lambda k: version_1.DIRECTIONS.index(k.direction)
    )
    return replace(report, studies=tuple(studies))
