"""From the studies and the check of the limit to a case's report."""

from dataclasses import replace
from math import inf

from mms.problem.model.problem import Case
from mms.solvers.grid import UNIT, Direction
from mms.verification.causes import Cause, rank, verdict_of
from mms.verification.grids import OTHER
from mms.verification.judging.evidence import Finding
from mms.verification.measuring.levels import Level
from mms.verification.report import CaseReport, Study
from mms.verification.studies.hints import hints
from mms.verification.studies.outcome import Outcome
from mms.verification.studies.runs import CutShort, Runs
from mms.verification.studies.schedule import Schedule
from mms.verification.studies.unfinished import SharedBy, how_to_go_on, of_a_study, of_the_limit

_NEGLIGIBLE_IN_A_TABLE = 0.01
"""Of the last error: a part that hardly moves its rate."""


def concluded(
    described: CaseReport, schedule: Schedule, cut: CutShort | None, shared_by: SharedBy
) -> CaseReport:
    """The case's description, with what the schedule has found before any `cut`."""
    runs, studies = schedule.runs, studies_of(schedule, cut)
    cause, reason = _cause_and_reason(studies, runs.case)
    verdict = "inconclusive" if cause is Cause.EXACT else verdict_of(cause)
    lines = [reason, *hints(runs, cause, may_run=cut is None)]
    if cut and verdict == "inconclusive" and not schedule.is_over:
        lines += how_to_go_on(schedule, cut, shared_by)
    pictures = (study.outcome.picture(runs.errors) for study in schedule.studies)
    return replace(
        described,
        verdict=verdict,
        cause=cause,
        reason="\n".join(lines),
        studies=tuple(studies),
        error_map=next(filter(None, pictures), None),
        warnings=(*described.warnings, *(_fewer_than_usual(schedule) if cause is None else ())),
    )


def studies_of(schedule: Schedule, cut: CutShort | None) -> list[Study]:
    runs, outcomes = schedule.runs, _outcomes(schedule)
    return [
        outcome.study(runs.errors, finding, _rows(runs, outcome, outcomes, finding))
        for outcome, finding in zip(outcomes, _findings(schedule, cut), strict=True)
    ]


def _outcomes(schedule: Schedule) -> list[Outcome]:
    """If the runs miss a reference solution, the tables show their errors against that."""
    outcomes, check = [study.outcome for study in schedule.studies], schedule.limit
    if check.finding.cause is not Cause.WRONG_LIMIT or check.reference is None:
        return outcomes
    name = "a fine run of a built-in scheme"
    return [outcome.against(check.reference.solution, name) for outcome in outcomes]


def _findings(schedule: Schedule, cut: CutShort | None) -> list[Finding]:
    """For each study, the finding on its order or that on the limit, whichever is worse.

    A doubt about the limit is not mentioned beside an order that fails or is in doubt itself.
    """
    orders = [of_a_study(study, cut) for study in schedule.studies]
    limit = of_the_limit(schedule.limit, cut)
    orders_hold = all(finding.verdict in ("pass", "exact") for finding in orders)
    if limit.verdict == "fail" or (limit.verdict == "inconclusive" and orders_hold):
        return [min(limit, finding, key=lambda k: rank(k.cause)) for finding in orders]
    return orders


def _rows(
    runs: Runs, outcome: Outcome, outcomes: list[Outcome], finding: Finding
) -> tuple[Level, ...]:
    """The error itself is this direction's, if it stalls or the other's is negligible in it."""
    rows, norm = outcome.rows(runs.errors), runs.errors.norm
    if not rows or finding.cause is Cause.EXACT:
        return rows
    other_error = _other_error(outcome, outcomes)
    is_negligible = other_error <= _NEGLIGIBLE_IN_A_TABLE * rows[-1].errors[norm]
    if finding.cause is Cause.WRONG_LIMIT or (is_negligible and runs.case.exact is not None):
        return tuple(replace(row, own_error=row.errors[norm]) for row in rows)
    return rows


def _other_error(outcome: Outcome, outcomes: list[Outcome]) -> float:
    """What the other direction leaves on this study's finest grid, by that direction's study."""
    sequence = outcome.sequence
    count = sequence.grid(sequence.finest).count(OTHER[sequence.direction])
    other = next((k for k in outcomes if k is not outcome), None)
    if not count:
        return 0.0
    return other.error_law()(count) if other and not other.claim.is_spectral else inf


def _cause_and_reason(studies: list[Study], case: Case) -> tuple[Cause | None, str]:
    """The worst cause is the case's, and its reason comes first."""
    if all(study.cause is Cause.EXACT for study in studies):
        return Cause.EXACT, "this solution is reproduced exactly, so no order was tested"
    ranked = sorted(studies, key=lambda study: rank(study.cause))
    if ranked[0].verdict in ("pass", "exact"):
        return None, _what_passed(studies, case)
    return ranked[0].cause, _what_did_not_pass(ranked)


def _what_did_not_pass(ranked: list[Study]) -> str:
    """The reasons for the worst verdict, each with its direction unless it holds for all."""
    where: dict[str, list[Direction]] = {}
    for study in ranked:
        if study.verdict == ranked[0].verdict:
            where.setdefault(study.reason, []).append(study.direction)
    only = "only " if ranked[-1].verdict in ("pass", "exact") else ""
    return "\n".join(
        reason if len(directions) == len(ranked) else f"{only}in {directions[0]}: {reason}"
        for reason, directions in where.items()
    )


def _what_passed(studies: list[Study], case: Case) -> str:
    goal = "a finer run" if case.exact is None else "the exact solution"
    converges = f"the error against {goal} goes to zero"
    exact = next((study.direction for study in studies if study.cause is Cause.EXACT), None)
    if exact is None:
        return f"the orders hold, and {converges}"
    return (
        f"the order in {OTHER[exact]} holds, and {converges}; the order in {exact} was not "
        "tested, as the solver is exact there on this solution"
    )


def _fewer_than_usual(schedule: Schedule) -> list[str]:
    """A warning for each flag that has kept the user's solver from the standard grids."""
    extent, limits = schedule.runs.extent, schedule.runs.limits
    if extent.is_built_in or extent.is_brief or extent.saved:
        return []
    most: dict[Direction, int] = {"time": limits.max_steps, "space": limits.max_cells}
    return [
        f"--max-{UNIT[d]} allows {most[d]} {UNIT[d]} where {extent.standard.count(d)} are usual, "
        "so a fault that shows only on finer grids would go unseen"
        for d in (study.direction for study in schedule.studies)
        if most[d] < extent.standard.count(d) and not extent.is_fixed(d)
    ]
