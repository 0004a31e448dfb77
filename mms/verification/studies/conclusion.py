"""From the studies and the limit to a case's verdict."""

from collections.abc import Sequence
from dataclasses import replace

from mms.problem.model.problem import Case
from mms.solvers.grid import Direction
from mms.verification.causes import Cause, rank, verdict_of
from mms.verification.grids import OTHER
from mms.verification.judging.evidence import Finding
from mms.verification.report import CaseReport, Study


def worst_cause(studies: Sequence[Study]) -> Cause | None:
    return min((study.cause for study in studies), key=rank)


def overruled(study: Study, finding: Finding) -> Study:
    return replace(study, verdict=finding.verdict, reason=finding.reason, cause=finding.cause)


def with_the_limit(studies: list[Study], limit: Finding) -> list[Study]:
    """A wrong limit is worse than a short order, and is no part of the other direction's error."""
    if limit.cause is Cause.WRONG_LIMIT:
        return [_all_its_own(overruled(study, limit)) for study in studies]
    if limit.cause is None or verdict_of(worst_cause(studies)) == "fail":
        return studies
    return [s if s.verdict == limit.verdict else overruled(s, limit) for s in studies]


def _all_its_own(study: Study) -> Study:
    levels = (replace(level, own_error=level.errors[study.norm]) for level in study.levels)
    return replace(study, levels=tuple(levels))


def concluded(report: CaseReport, studies: list[Study], case: Case) -> CaseReport:
    """The worst cause is the case's, and its reason comes first."""
    report = replace(report, studies=tuple(studies))
    if all(study.cause is Cause.EXACT for study in studies):
        reason = "this solution is reproduced exactly, so no order was tested"
        return replace(report, verdict="inconclusive", cause=Cause.EXACT, reason=reason)
    worst, *_ = ranked = sorted(studies, key=lambda study: rank(study.cause))
    if worst.verdict in ("pass", "exact"):
        return replace(report, verdict="pass", cause=None, reason=_what_passed(studies, case))
    reasons: dict[str, list[Direction]] = {}
    for study in (study for study in ranked if study.verdict == worst.verdict):
        reasons.setdefault(study.reason, []).append(study.direction)
    only = "only " if any(study.verdict in ("pass", "exact") for study in studies) else ""
    lines = (
        reason if len(where) == len(studies) else f"{only}in {where[0]}: {reason}"
        for reason, where in reasons.items()
    )
    return replace(report, verdict=worst.verdict, cause=worst.cause, reason="\n".join(lines))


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
