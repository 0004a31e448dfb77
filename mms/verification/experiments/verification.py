"""One solver on one case: its studies, and the experiments that their first runs call for."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.solvers.grid import Grid
from mms.solvers.troubles import Trouble
from mms.verification.causes import Cause, cause_of, rank, verdict_of
from mms.verification.experiments import recognition
from mms.verification.experiments.first_step import wrong_first_step
from mms.verification.experiments.resolved import ResolvedVersion, first_step_stiffness
from mms.verification.judging import thresholds
from mms.verification.measuring.norms import at_the_final_time
from mms.verification.planning.work import SMALL_WORK, STANDARD_WORK
from mms.verification.report import CaseReport, Recognised, Study
from mms.verification.sources import Source
from mms.verification.studies.conclusion import concluded
from mms.verification.studies.outcome import Outcome
from mms.verification.studies.runs import CutShort, Runs
from mms.verification.studies.schedule import Schedule
from mms.verification.studies.unfinished import SharedBy, how_to_go_on

_OF_AN_ORDER = (None, Cause.UNSETTLED, Cause.ORDER_SHORT, Cause.WRONG_LIMIT, Cause.DIVERGES)
"""What the judge can make of a stiff start."""


class Verification:
    """`run` makes the runs, and `report` says what they have shown."""

    def __init__(self, case: Case, source: Source, runs: Runs) -> None:
        self.case, self.source, self.runs = case, source, runs
        if case.regularity.rough_data:
            runs.errors.norm = at_the_final_time(runs.errors.norm)
        self.schedule = self._new_schedule()
        self.cut: CutShort | None = None
        self.recognised: Recognised | None = None
        self.warnings: list[str] = []
        self.first_step: Study | None = None
        """Only if it is wrong."""
        self.resolved: ResolvedVersion | None = None
        """Only if the start is too stiff for the steps."""
        self.stiffness = 0.0
        """Of the first step, on the finest of the standard grids."""

    def run(self) -> None:
        try:
            self.schedule.start_the_first_study()
            if self._time_study_has_an_order:
                self._recognise()
                self.first_step = wrong_first_step(self.source, self.runs, self._grids_in_time)
                self._allow_for_a_stiff_start()
            if self.resolved and not self.first_step:
                self.schedule.start()
                if not self._fails_whatever_the_start:
                    self.resolved.run()
            self.schedule.run(is_decided=any(k.verdict == "fail" for k in self._further_studies))
        except CutShort as cut:
            self.cut = cut

    def _new_schedule(self) -> Schedule:
        claims = self.source.claims(self.case, self.runs.errors.norm)
        return Schedule(self.runs, claims, self.source.request.skips_space)

    def _judge_anew(self) -> None:
        """For another claim or norm. The runs that have been made serve again."""
        self.schedule = self._new_schedule()
        self.schedule.start_the_first_study()

    @property
    def _in_time(self) -> Outcome:
        return self.schedule.studies[0].outcome

    @property
    def _grids_in_time(self) -> list[Grid]:
        sequence = self._in_time.sequence
        return list(map(sequence.grid, sequence.counts))

    @property
    def _time_study_has_an_order(self) -> bool:
        """Whether there is one, of a solver that takes steps, and it has had runs to compare."""
        sequence, finding = self._in_time.state
        has_runs = sequence.direction == "time" and len(sequence.counts) > 1
        is_judged = finding.cause in (*_OF_AN_ORDER, Cause.EXACT, Cause.ROUND_OFF)
        return has_runs and is_judged and not self.runs.extent.has_degrees

    def _recognise(self) -> None:
        source, request = self.source, self.source.request
        if not (request.solver and request.may_recognise) or self.runs.extent.is_adaptive:
            return
        with self.runs.within_the_budget():
            found = self._textbook_scheme()
        if found is None:
            return
        textbook, difference = found
        self.recognised = textbook.recognised(self.case, difference)
        self.warnings += recognition.against_the_claim(self.recognised, request.method)
        source.request = textbook.claimed_in(request, self.case)
        if source.request != request:
            self._judge_anew()

    def _textbook_scheme(self) -> tuple[recognition.Textbook, float] | None:
        """The one that has the solver's values on this case, and then on generic data too."""
        case, source, (first, second, *_) = self.case, self.source, self._grids_in_time
        claimed = source.request.method
        with suppress(ProblemError, Trouble):
            if self.runs.work(first) > SMALL_WORK / 10:
                first = second = self.runs.extent.coarsest
                self.runs.make([first])
            on_its_own = matches = recognition.matching(case, self.runs.errors.run(first))
            if matches and not (self.runs.extent.saved or source.request.is_a_probe):
                twin = recognition.generic_twin(case, source.request.stable, source.fixed(case))
                matches = recognition.matching(twin, source.once(twin, second), matches)
            if found := recognition.the_one(matches, case, claimed):
                return found, matches[found]
            if not matches and (here := recognition.the_one(on_its_own, case, claimed)):
                self.warnings.append(recognition.only_here(here.recognised(case, 0.0)))
        return None

    def _allow_for_a_stiff_start(self) -> None:
        """If the steps cannot resolve it, the case as stated is judged at the final time."""
        grids, errors = self._grids_in_time, self.runs.errors
        if self.case.regularity.rough_data or self._in_time.finding.cause not in _OF_AN_ORDER:
            return
        with self.runs.within_the_budget():
            self.stiffness = first_step_stiffness(self.runs, grids[-1])
        resolved = ResolvedVersion(self.source, self.runs, grids[0])
        if self._needs(resolved):
            self.resolved, errors.norm = resolved, at_the_final_time(errors.norm)
            if not resolved.is_possible:  # so that no finer grid could make it pass
                self.runs.limit_the_work(STANDARD_WORK)
            self._judge_anew()

    def _needs(self, resolved: ResolvedVersion) -> bool:
        evidence, verdict = self._in_time.evidence, self._in_time.finding.verdict
        if self.stiffness <= thresholds.NEGLIGIBLE_STIFFNESS:
            return False
        if self.stiffness <= thresholds.UNRESOLVED_STIFFNESS:
            # More steps would decide it too, but can be very many.
            return verdict == "inconclusive" and evidence.in_first_steps and resolved.is_possible
        if self.runs.errors.norm.startswith("final") or not evidence.mesh.has_every_level:
            # The claim is not about the start, but the solution may have all but died away.
            is_telling = self._has_a_layer and not self.source.request.is_a_probe
            return resolved.is_possible and (is_telling or verdict != "pass")
        if self._has_a_layer or (verdict != "pass" and evidence.in_first_steps):
            return True
        return verdict == "inconclusive" and resolved.is_possible

    @property
    def _has_a_layer(self) -> bool:
        """Whether the solution starts like a fractional power, or moves far in the first step."""
        errors = self.runs.errors
        if self.case.regularity.singular:
            return True
        values = errors.run(self._grids_in_time[-1]).solution.u
        return bool(abs(values[:2] - values[0]).max() > thresholds.LAYER_SHARE * errors.size)

    @property
    def _fails_whatever_the_start(self) -> bool:
        checks = (k for k in self.schedule.checks if not self._is_excused(k))
        return any(k.finding.verdict == "fail" and not k.finding.wants for k in checks)

    def _is_excused(self, check: object) -> bool:
        """Whether it is the study in time, and the layer may be why its order falls short.

        Starting weights, for one, assume that the first steps resolve the start.
        """
        is_short = self._in_time.finding.cause is Cause.ORDER_SHORT
        is_stiff = self.stiffness > thresholds.UNRESOLVED_STIFFNESS
        return check is self.schedule.studies[0] and is_short and is_stiff and self._has_a_layer

    @property
    def _further_studies(self) -> list[Study]:
        if self.first_step:
            return [self.first_step]
        return self.resolved.studies(self.cut) if self.resolved else []

    def report(self, described: CaseReport, shared_by: SharedBy) -> CaseReport:
        further, in_time = self._further_studies, self.schedule.studies[0]
        is_confirmed = any(study.verdict == "fail" for study in further)
        if self.resolved and self._is_excused(in_time) and not is_confirmed:
            finding = replace(in_time.outcome.finding, cause=Cause.UNSETTLED, wants=None)
            in_time.outcome = replace(in_time.outcome, finding=finding)
        report = concluded(described, self.schedule, self.cut, shared_by)
        report = replace(
            report,
            further_studies=tuple(further),
            recognised=self.recognised,
            warnings=(*report.warnings, *self.warnings),
        )
        report = self._with_the_further_studies(report, shared_by)
        lines = [report.reason, *self._what_was_judged(further), *self._what_a_pass_needs(report)]
        return replace(report, reason="\n".join(lines))

    def _with_the_further_studies(self, report: CaseReport, shared_by: SharedBy) -> CaseReport:
        """The worst cause is the case's. A wrong first step explains any other."""
        if self.first_step:
            reason = self.first_step.reason
            return replace(report, verdict="fail", cause=self.first_step.cause, reason=reason)
        if not self.resolved or report.verdict == "fail":
            return report
        if not report.further_studies:
            return self._without_a_resolved_version(report)
        study = min(report.further_studies, key=lambda k: rank(k.cause))
        if study.verdict == "pass":
            return report
        own = Cause.UNSETTLED if study.cause is Cause.EXACT else study.cause
        lines = [f"{study.on_which_problem}: {study.reason}"]
        if self.cut and self.resolved.schedule and not self.resolved.schedule.is_over:
            lines += how_to_go_on(self.resolved.schedule, self.cut, shared_by)
        if report.verdict != "pass":
            lines.append(f"On the problem as stated: {report.reason}")
        cause = min([own, report.cause], key=rank)
        return replace(report, verdict=verdict_of(cause), cause=cause, reason="\n".join(lines))

    def _without_a_resolved_version(self, report: CaseReport) -> CaseReport:
        if report.verdict != "pass":
            return report
        cause = cause_of(self.cut.trouble) if self.cut else Cause.UNSETTLED
        reason = "the orders hold at the final time, but the first steps could not be judged"
        return replace(report, verdict="inconclusive", cause=cause, reason=reason)

    def _what_was_judged(self, further: list[Study]) -> Iterator[str]:
        judged = "The problem as stated is judged at the final time, since"
        if rough := self.case.regularity.rough_data:
            yield f"{judged} {rough.description}"
        elif self.resolved and not self.first_step:
            stiffness = f"lambda*tau^alpha is {self.stiffness:.2g}"
            yield f"{judged} the steps cannot resolve its start ({stiffness})"
            for study in (study for study in further if study.verdict == "pass"):
                yield f"The order in the norm {study.norm} holds {study.on_which_problem}"

    def _what_a_pass_needs(self, report: CaseReport) -> Iterator[str]:
        if self.resolved and report.verdict == "inconclusive" and not report.further_studies:
            lacking = "there was no time for it; raise --budget"
            lacking = (
                lacking if self.cut and self.resolved.is_possible else self.resolved.what_is_lacking
            )
            yield f"A pass needs the order on a version that the steps resolve, but {lacking}"
