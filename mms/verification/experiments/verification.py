"""One solver on one case: its studies, and the experiments that their first runs call for."""

from dataclasses import replace

from mms.solvers.grid import Grid
from mms.verification.causes import Cause
from mms.verification.experiments.first_step import wrong_first_step
from mms.verification.experiments.identification import Identification
from mms.verification.experiments.resolved import ResolvedVersion
from mms.verification.experiments.stiff_start import Start
from mms.verification.measuring.norms import at_the_final_time
from mms.verification.planning.planner import FEWEST_TO_PASS
from mms.verification.planning.work import STANDARD_WORK
from mms.verification.report import Study
from mms.verification.sources import Source
from mms.verification.studies.order import OrderStudy
from mms.verification.studies.runs import CutShort, Runs
from mms.verification.studies.schedule import Check, Schedule


class Verification:
    """`run` makes the runs. The attributes then say what they have shown."""

    def __init__(self, source: Source, runs: Runs) -> None:
        self.source, self.runs = source, runs
        self.rough_data = runs.case.regularity.rough_data
        if self.rough_data:
            runs.errors.norm = at_the_final_time(runs.errors.norm)
        self.cut: CutShort | None = None
        self.identification = Identification(source, runs)
        self.first_step: Study | None = None
        """Only if it is wrong."""
        self.resolved: ResolvedVersion | None = None
        """Only if the start stands in the way of a verdict."""
        self.stiffness: float | None = None
        """That of the first step, if a pass needs the resolved version."""
        self.schedule = self._new_schedule()

    def run(self) -> None:
        try:
            self.schedule.start_the_first_study()
            if self._has_runs_in_time:
                self._recognise()
                self.first_step = wrong_first_step(self.source, self.runs, self._grids_in_time)
                if not (self.first_step or self.rough_data):
                    self._allow_for_a_stiff_start()
            self.schedule.run(is_decided=self._fails_elsewhere)
            if self._excused and not (self.resolved or self._is_decided):  # on finer grids only
                self._try(self._resolved_version())
                self.schedule.run(is_decided=self._fails_elsewhere)
        except CutShort as cut:
            self.cut = cut
        else:
            self.identification.confirm()
        if not self._fails_elsewhere:
            self._withhold(self._excused)
        if self._has_runs_in_time and self._is_decided:
            self.identification.look_for_a_departure(self._grids_in_time)

    def _new_schedule(self) -> Schedule:
        claims = self.source.claims(self.runs.case, self.runs.errors.norm)
        if self.resolved and self.resolved.has_passed:
            claims["time"] = replace(claims["time"], is_shown_elsewhere=True)
        return Schedule(self.runs, claims, self.source.request.skips_space)

    def _judge_anew(self, norm: str) -> None:
        """For another claim or norm. The runs that have been made serve again."""
        self.runs.errors.norm = norm
        self.schedule = self._new_schedule()
        self.schedule.start_the_first_study()

    @property
    def _in_time(self) -> OrderStudy:
        return self.schedule.studies[0]

    @property
    def _start(self) -> Start:
        return Start(self.runs, self._in_time.outcome)

    @property
    def _grids_in_time(self) -> list[Grid]:
        sequence = self._in_time.outcome.sequence
        return list(map(sequence.grid, sequence.counts))

    @property
    def _has_runs_in_time(self) -> bool:
        """Whether a solver that takes steps has had some, and no trouble has ended them."""
        study = self._in_time
        has_runs = study.direction == "time" and len(study.outcome.sequence.counts) > 1
        return has_runs and not (study.has_had_trouble or self.runs.extent.has_degrees)

    def _recognise(self) -> None:
        """A scheme's orders are the claim, where there was none."""
        request = self.source.request
        if textbook := self.identification.on_this_case(self._grids_in_time[0]):
            self.source.request = textbook.claimed_in(request, self.runs.case)
        if self.source.request is not request:
            self._judge_anew(self.runs.errors.norm)

    def _allow_for_a_stiff_start(self) -> None:
        if self._lacks_only_grids:
            return
        with self.runs.within_the_budget():
            start = self._start
            is_unresolved = start.is_unresolved
        if not is_unresolved:
            if start.may_stand_in_the_way and self._stands_in_the_way_on_finer_grids():
                self._try(self._resolved_version())
        elif start.is_judged:
            self._rest_on(self._resolved_version())
        elif not self.source.request.is_a_probe or self._in_time.finding.verdict != "pass":
            # The claim is not about the start. But the solution may have all but died away.
            self._try(self._resolved_version())

    @property
    def _lacks_only_grids(self) -> bool:
        """Whether too few are allowed to decide, as they would be on any other version."""
        sequence, finding = self._in_time.outcome.state
        is_last = (
            self.runs.extent.is_fixed("time") or 2 * sequence.finest > self.runs.limits.max_steps
        )
        return (
            is_last and len(sequence.counts) < FEWEST_TO_PASS and finding.verdict == "inconclusive"
        )

    def _stands_in_the_way_on_finer_grids(self) -> bool:
        """Runs those that are cheap, unless the case fails anyway."""
        self.schedule.start()
        if self._fails_whatever_the_start:
            return False
        self.schedule.continue_the_first_study(STANDARD_WORK)
        return self._start.may_stand_in_the_way

    def _resolved_version(self) -> ResolvedVersion:
        return ResolvedVersion(self.source, self.runs, self._grids_in_time[0])

    def _rest_on(self, resolved: ResolvedVersion) -> None:
        """The case as stated is judged at the final time, and the claimed norm on that version."""
        self.resolved, self.stiffness = resolved, self._start.stiffness
        if not resolved.is_possible:  # so that no finer grid could make it pass
            self.runs.limit_the_work(STANDARD_WORK)
        self._judge_anew(at_the_final_time(self.runs.errors.norm))
        self.schedule.start()
        if not self._fails_whatever_the_start:
            resolved.run()
        if resolved.has_passed:
            self._judge_anew(self.runs.errors.norm)

    def _try(self, resolved: ResolvedVersion) -> None:
        """The same; but if the solver takes no such version, the study goes on as it was."""
        self.resolved = resolved
        if resolved.is_possible:
            stiffness = self._start.stiffness
            resolved.run()
            if resolved.version:
                self.stiffness = stiffness
                self._judge_anew(at_the_final_time(self.runs.errors.norm))

    @property
    def further_studies(self) -> list[Study]:
        if self.first_step:
            return [self.first_step]
        return self.resolved.studies(self.cut) if self.resolved else []

    @property
    def _fails_elsewhere(self) -> bool:
        return any(study.verdict == "fail" for study in self.further_studies)

    @property
    def _is_decided(self) -> bool:
        return self._fails_elsewhere or self._fails_whatever_the_start

    @property
    def _fails_whatever_the_start(self) -> bool:
        checks = (check for check in self.schedule.checks if check not in self._excused)
        return any(k.finding.verdict == "fail" and not k.finding.wants for k in checks)

    @property
    def _excused(self) -> list[Check]:
        """The checks that have failed in a way that a stiff start may explain."""
        if self.rough_data or not self._has_runs_in_time:
            return []
        start, limit = self._start, self.schedule.limit
        if not start.is_judged and self.resolved and self.resolved.has_missed_a_solution:
            return []  # it is off at the final time with and without the stiffness
        excused: list[Check] = [self._in_time] if start.may_explain_the_failure else []
        if limit.finding.verdict == "fail" and start.may_explain_a_stall:
            excused.append(limit)
        return excused

    def _withhold(self, checks: list[Check]) -> None:
        for check in checks:
            reason = f"{check.finding.reason}; so stiff a start can do that to a right scheme"
            check.finding = replace(check.finding, cause=Cause.UNSETTLED, reason=reason, wants=None)
        if checks and not self.resolved:
            self.resolved = self._resolved_version()
