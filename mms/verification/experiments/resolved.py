"""The resolved version of a stiff case: the same equation, with a start that the steps can follow.

The claimed norm is judged there. The case as it is stated is then judged at the final time alone,
where the error has its order however stiff the start is.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mms.errors import ProblemError
from mms.manufacturing.changed import name_of_the_end
from mms.problem.model.problem import Case
from mms.problem.statement.keys import parameter_label
from mms.solvers.grid import Grid
from mms.verification.causes import Cause
from mms.verification.experiments.milder import (
    Version,
    in_words,
    milder_versions,
    what_would_serve,
)
from mms.verification.judging.thresholds import ILL_CONDITIONED_ERROR, RESOLVED_STIFFNESS
from mms.verification.measuring.fields import largest
from mms.verification.planning.work import LARGE_WORK
from mms.verification.report import Study
from mms.verification.sources import Source
from mms.verification.studies.conclusion import studies_of
from mms.verification.studies.runs import CutShort, Runs, says_nothing_if_it_breaks
from mms.verification.studies.schedule import Schedule

_OF_ANOTHER_PROBLEM = (Cause.CRASH, Cause.NOT_FINITE, Cause.DIVERGES, Cause.NO_RESULT)
"""What a solver may give that was written for the stated problem alone, beside a wrong limit."""
_OFF_THE_SOLUTION = (Cause.DIVERGES, Cause.WRONG_LIMIT)


class ResolvedVersion:
    """The study in time on the first milder version that the solver takes."""

    def __init__(self, source: Source, stated: Runs, first: Grid) -> None:
        """`first` is a coarse grid of the `stated` runs."""
        self.source, self.stated, self.first = source, stated, first
        self.schedule: Schedule | None = None
        self.version: Version | None = None
        self.has_missed_a_solution = False
        """Whether its runs on some version were off, for whatever reason."""
        self._not_taken: list[str] = []
        """What happened on each version that the solver does not seem to take."""

    @property
    def is_possible(self) -> bool:
        fixed = set(self.source.fixed(self.stated.case))
        changes = what_would_serve(self.stated.case, RESOLVED_STIFFNESS)
        return any(not change.keys() & fixed for change in changes)

    def run(self) -> None:
        """Raises `CutShort` if the machine cannot finish it."""
        case = self.stated.case
        versions = milder_versions(case, RESOLVED_STIFFNESS, self.source.fixed(case))
        while version := self._next(versions):
            try:
                if objection := self._objection_to(version):
                    self._not_taken.append(f"with {version.label}, {objection}")
                else:
                    return
            except ProblemError as error:  # its result is one for the stated problem, as its times
                self._not_taken.append(f"with {version.label}, {str(error).splitlines()[0]}")
            self.schedule = self.version = None

    def _next(self, versions: Iterator[Version]) -> Version | None:
        with self.stated.within_the_budget():
            return next(versions, None)

    def _objection_to(self, version: Version) -> str:
        """Runs its study. Why that says nothing of the solver, if so."""
        with self.stated.within_the_budget():
            if self._gives_the_same(version.case):
                return "the result is the same"
            runs = self.source.runs(version.case)
        runs.limit_the_work(LARGE_WORK)  # the stated problem is still to be finished
        claims = self.source.claims(version.case, runs.errors.norm)
        self.version, self.schedule = version, Schedule(runs, claims, skips_space=True)
        self.schedule.run()
        if version.has_the_same_data or runs.extent.is_built_in:
            return ""  # so it is the change itself that the result has followed
        findings = (check.finding for check in self.schedule.checks)
        strange = [k for k in findings if k.cause in _OF_ANOTHER_PROBLEM]
        if self.schedule.limit.finding.verdict == "fail" and not self._is_near(runs, version):
            strange.append(self.schedule.limit.finding)
        self.has_missed_a_solution |= any(k.cause in _OFF_THE_SOLUTION for k in strange)
        return strange[0].reason.splitlines()[0].rstrip(":") if strange else ""

    def _is_near(self, runs: Runs, version: Version) -> bool:
        """Whether it is too near the solution to have kept the coefficient that was changed.

        That says nothing of a very short time, on which a fast history sum may be a little off.
        """
        if version.case.exact is None or name_of_the_end(version.case) in version.changed:
            return False
        least = min(largest(field.u) for field in runs.errors.fields.values())
        return least < ILL_CONDITIONED_ERROR * runs.errors.size

    def _gives_the_same(self, case: Case) -> bool:
        with says_nothing_if_it_breaks():
            before, after = (self.source.once(k, self.first) for k in (self.stated.case, case))
            return np.array_equal(before.solution.u, after.solution.u)
        return False

    def studies(self, cut: CutShort | None) -> list[Study]:
        """Empty if no version could be run."""
        if not (self.schedule and self.version):
            return []
        version = self.version
        remark = "; the solution is compressed into that time" if version.is_compressed else ""
        return [
            replace(study, changed=version.changed, prediction=study.prediction + remark)
            for study in studies_of(self.schedule, cut)
        ]

    @property
    def has_passed(self) -> bool:
        studies = [] if self.unfinished else self.studies(None)
        return bool(studies) and all(study.verdict == "pass" for study in studies)

    @property
    def unfinished(self) -> Schedule | None:
        return None if self.schedule is None or self.schedule.is_over else self.schedule

    @property
    def what_is_lacking(self) -> str:
        """Why no version has been run, and what to do; empty if only the time was lacking."""
        changes = what_would_serve(self.stated.case, RESOLVED_STIFFNESS)
        if not changes:
            return "no milder version of it could be made; weaken its coefficients"
        if self.stated.extent.saved:
            options = " or ".join(map(parameter_label, changes))
            return f"saved results cannot be changed; also verify results with {options}"
        wanted = " or ".join(" and ".join(map(in_words, change)) for change in changes)
        if self._not_taken:
            seen = "; ".join(self._not_taken)
            return (
                f"the solver does not solve that one ({seen}). Either it does not take {wanted} "
                "from the problem, or it has a fault that stiffness hides; `mms audit` on a "
                "milder problem tells which"
            )
        names = [name for change in changes for name in change]
        return "" if self.is_possible else self.source.how_to_give(wanted, names)
