"""The studies of a solver that can be run: in time, in space, and of the limit."""

from contextlib import suppress
from dataclasses import replace

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.solvers.built_in import UNSTABLE, built_in
from mms.solvers.grid import Direction, Grid
from mms.solvers.troubles import Breakdown, Exhausted
from mms.verification.causes import Cause, rank, verdict_of
from mms.verification.grids import OTHER
from mms.verification.judging import thresholds
from mms.verification.judging.estimate import ErrorLaw, error_law
from mms.verification.judging.evidence import Claim, Finding
from mms.verification.measuring.errors import exact_on
from mms.verification.measuring.fields import largest
from mms.verification.planning.budget import Need
from mms.verification.planning.prediction import choose
from mms.verification.report import CaseReport, Study
from mms.verification.studies.conclusion import concluded, overruled, with_the_limit, worst_cause
from mms.verification.studies.hints import hints
from mms.verification.studies.limit import LimitCheck
from mms.verification.studies.order import OrderStudy
from mms.verification.studies.outcome import Outcome
from mms.verification.studies.runs import Runs, Stage
from schemes import SCHEMES

_SHARES = (0.5, 0.7)
"""Of the time that is left, for one step of the last study but one, and of the last."""
_SHARE_OF_THE_LIMIT = 0.8
_CONTROL_CELLS = {0: 0, 1: 64, 2: 16, 3: 8}
"""By the dimensions."""
_ILL_CONDITIONED = Finding(
    Cause.ILL_CONDITIONED,
    "even the best built-in scheme is far from the solution on these grids, so the problem may "
    "amplify errors, as a growing reaction term or a resonance does, or have a second solution; "
    "weaken that term, or shorten the domain",
)


def verified(
    described: CaseReport, runs: Runs, claims: dict[Direction, Claim], skips_space: bool
) -> CaseReport:
    limit = LimitCheck(Stage(runs, _SHARE_OF_THE_LIMIT))
    directions: list[Direction] = (
        ["time"] if skips_space and not runs.stands_alone else list(claims)
    )
    outcomes: list[Outcome] = []
    studies: list[Study] = []
    picture = None
    for direction, share in zip(directions, _SHARES[-len(directions) :], strict=True):
        claim, stage = claims[direction], Stage(runs, share)
        if studies and not runs.errors.fields:  # the solver gave nothing on the coarsest grid
            studies.append(_as_the_first(studies[0], direction, claim))
            continue
        other_order = claims.get(OTHER[direction], claim).order or 1.0
        law = _error_in_time(outcomes, runs)
        outcomes.append(
            OrderStudy(stage, direction, claim, other_order, law, limit.is_wrong).outcome()
        )
        studies.append(_study(outcomes[-1], stage))
        picture = picture or outcomes[-1].picture(runs.errors)
        runs.errors.forget_large()
    if studies[0].levels and rank(worst_cause(studies)) >= rank(Cause.WRONG_LIMIT):
        studies = _with_the_limit(studies, outcomes, limit)
    studies = _excused(studies, limit.stage, described.scheme)
    report = concluded(replace(described, error_map=picture), studies, runs.case)
    reason = "\n".join([report.reason, *hints(limit.stage, report.cause)])
    missed = _missed(runs) if report.verdict == "pass" else []
    return replace(report, reason=reason, warnings=(*report.warnings, *missed))


def _excused(studies: list[Study], stage: Stage, scheme: str) -> list[Study]:
    """Without the fails due to the problem, or to steps too long for an explicit scheme."""
    if stage.runs.is_built_in and SCHEMES[scheme].is_explicit:
        unstable = Finding(Cause.UNSETTLED, UNSTABLE)
        studies = [overruled(s, unstable) if s.cause is Cause.DIVERGES else s for s in studies]
    if _is_ill_conditioned(stage, studies):
        return [overruled(s, _ILL_CONDITIONED) if s.verdict == "fail" else s for s in studies]
    return studies


def _missed(runs: Runs) -> list[str]:
    """A pass must not hide that the solver hung, or lacked memory, on a finer grid."""
    return [
        f"the run with {grid} ran out of time or memory, so the verdict rests on the others"
        for grid in runs.limits.exhausted
    ]


def _as_the_first(first: Study, direction: Direction, claim: Claim) -> Study:
    return replace(
        first,
        direction=direction,
        expected_order=claim.order,
        expected_final_order=claim.final_order,
        prediction=claim.why,
    )


def _error_in_time(outcomes: list[Outcome], runs: Runs) -> ErrorLaw:
    """After a rough start, a study in space leaves the first steps out, and so does this."""
    if not outcomes or outcomes[0].claim.is_spectral:
        return lambda steps: 0.0
    later = outcomes[0].evidence.last_level if runs.case.regularity.singular else None
    return error_law(later or outcomes[0].whole)


def _study(outcome: Outcome, stage: Stage) -> Study:
    """With no exact solution, a built-in scheme's table is against a finer run, if it is cheap."""
    runs, ladder = stage.runs, outcome.ladder
    if runs.case.exact is None and runs.is_built_in and ladder.counts:
        finer = ladder.grid(4 * ladder.finest)
        if stage.planner.budget.allows([finer], Need.WELCOME):
            with suppress(Breakdown):
                stage.run([finer])
                return outcome.study(runs.errors, runs.errors.fields[finer], "a finer run")
    return outcome.study(runs.errors)


def _with_the_limit(
    studies: list[Study], outcomes: list[Outcome], check: LimitCheck
) -> list[Study]:
    has_failed = verdict_of(worst_cause(studies)) == "fail"
    cells = 0 if check.is_known_wrong else studies[0].levels[0].cells
    limit = check.finding(cells, refine=check.is_known_wrong or not has_failed)
    if limit.cause is Cause.WRONG_LIMIT and check.truth:  # so the tables show what was judged
        called = "a fine run of a built-in scheme"
        studies = [k.study(check.runs.errors, check.truth.solution, called) for k in outcomes]
    return with_the_limit(studies, limit)


def _is_ill_conditioned(stage: Stage, studies: list[Study]) -> bool:
    """Whether the studies failed far from the solution, where the default scheme is too."""
    case, far = stage.runs.case, thresholds.FAR * stage.runs.errors.size
    failed = [study.levels for study in studies if study.verdict == "fail"]
    if case.exact is None or not failed:
        return False
    if any(len(levels) < 3 or levels[-1].errors["max"] < far for levels in failed):
        return False
    levels = [level for study in studies for level in study.levels]
    grid = Grid(max(v.cells for v in levels), max(v.steps for v in levels))
    with suppress(Exhausted), stage.timed():
        return not is_tame(case, grid, unless_it_breaks=False)
    return False


def control_grid(dimensions: int, has_time: bool = True) -> Grid:
    """One that resolves a plain solution, and costs little."""
    return Grid(_CONTROL_CELLS[dimensions], 80 if has_time else 0)


def is_tame(case: Case, grid: Grid | None = None, unless_it_breaks: bool = True) -> bool:
    """Whether the default scheme comes near the solution, if there is such a scheme."""
    if case.exact is None or case.up_to_constant:
        return True
    grid = grid or control_grid(len(case.numeric.axes), "t" in case.numeric.domain)
    try:
        solver = built_in(case, choose(case, None, None))
        while grid.steps > 10 and solver.cost(grid) > 2:
            grid = grid.with_count("time", grid.steps // 2)
        control = solver(grid).solution
    except ProblemError:
        return True
    except Breakdown:
        return not unless_it_breaks
    exact = exact_on(case, control)
    return largest(control.u - exact) <= thresholds.FAR * largest(exact)
