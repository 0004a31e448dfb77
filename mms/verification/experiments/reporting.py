"""A case's report, from its own studies and those of its experiments."""

from collections.abc import Iterator
from dataclasses import replace

from mms.verification.causes import Cause, cause_of, rank, verdict_of
from mms.verification.experiments.verification import Verification
from mms.verification.report import CaseReport
from mms.verification.studies.conclusion import concluded
from mms.verification.studies.unfinished import SharedBy, how_to_go_on


def reported(described: CaseReport, done: Verification, shared_by: SharedBy) -> CaseReport:
    """The case's description, with all that has been found."""
    report = replace(
        concluded(described, done.schedule, done.cut, shared_by),
        further_studies=tuple(done.further_studies),
        recognised=done.identification.recognised,
    )
    if report.further_studies:
        report = _with_the_further_studies(report, done, shared_by)
    elif done.stiffness is not None and report.verdict == "pass":
        cause = cause_of(done.cut.trouble) if done.cut else Cause.UNSETTLED
        reason = "the orders hold at the final time, but the first steps could not be judged"
        report = replace(report, verdict="inconclusive", cause=cause, reason=reason)
    lines = [report.reason, *_what_was_judged(report, done), *_what_is_lacking(report, done)]
    return replace(report, reason="\n".join(lines))


def _with_the_further_studies(
    report: CaseReport, done: Verification, shared_by: SharedBy
) -> CaseReport:
    """The worst cause is the case's. A wrong first step explains any other."""
    if first := done.first_step:
        return replace(report, verdict="fail", cause=first.cause, reason=first.reason)
    study = min(report.further_studies, key=lambda k: rank(k.cause))
    if study.verdict == "pass" or report.verdict == "fail":
        return report
    lines = [f"{study.on_which_problem}: {study.reason}"]
    if done.cut and done.resolved and (unfinished := done.resolved.unfinished):
        lines += how_to_go_on(unfinished, done.cut, shared_by)
    elif report.verdict != "pass" and study.verdict != "fail":
        lines.append(f"On the problem as stated: {report.reason}")
    own = Cause.UNSETTLED if study.cause is Cause.EXACT else study.cause
    cause = min([own, report.cause], key=rank)
    return replace(report, verdict=verdict_of(cause), cause=cause, reason="\n".join(lines))


def _what_was_judged(report: CaseReport, done: Verification) -> Iterator[str]:
    judged = "The problem as stated is judged at the final time, since"
    if done.rough_data:
        yield f"{judged} {done.rough_data.description}"
    elif done.stiffness is not None:
        stiffness = f"lambda*tau^alpha is {done.stiffness:.2g}"
        yield f"{judged} the steps cannot resolve its start ({stiffness})"
        for study in (study for study in report.further_studies if study.verdict == "pass"):
            yield f"The order in the norm {study.norm} holds {study.on_which_problem}"


def _what_is_lacking(report: CaseReport, done: Verification) -> Iterator[str]:
    """Why no resolved version was run, where the verdict waits for one."""
    if done.resolved is None or report.further_studies or report.verdict != "inconclusive":
        return
    is_needed = done.stiffness is not None or report.studies[0].verdict == "inconclusive"
    if is_needed and (lacking := done.resolved.what_is_lacking):
        yield f"A version whose start the steps resolve would decide it, but {lacking}"
