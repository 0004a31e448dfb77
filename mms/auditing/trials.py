"""Running probes, within an audit's time, and keeping what came of each."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from typing import Any

from mms.auditing import claims
from mms.auditing.design import BASE, OWN, Design, not_built
from mms.auditing.manufacturing.forced import manufacture
from mms.auditing.manufacturing.sourceless import manufacture_without_source
from mms.auditing.repeating import give_the_same
from mms.auditing.report import Probe
from mms.auditing.subject import Subject
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError
from mms.problem.model.problem import Problem
from mms.problem.model.writing import as_toml
from mms.solvers.processes.deadline import within
from mms.solvers.troubles import Exhausted, Trouble
from mms.verification.case import is_covered
from mms.verification.causes import Cause, Verdict
from mms.verification.planning.budget import in_words, rounded_up
from mms.verification.report import CaseReport
from mms.verification.request import Request
from mms.verification.studies.live import is_tame
from mms.verification.studies.runs import LAST_MOMENT, Portion
from mms.verification.sweeps.sweep import Attempt, Attempts

_SECONDS_A_PROBE, _SECONDS_A_RETRY = 20.0, 60.0
"""Where the audit has no budget. A retry gets that for each axis, since a finer grid costs
so much more with each. So does the file's own solution."""


@dataclass(frozen=True)
class Trial:
    """A probe that has been run, with its design."""

    design: Design
    verdict: Verdict
    cause: Cause | None
    reason: str
    text: str
    report: CaseReport | None = None

    @property
    def stalls(self) -> bool:
        return self.cause is Cause.WRONG_LIMIT

    @property
    def probe(self) -> Probe:
        name, kind = self.design.name, self.design.kind
        return Probe(name, kind, self.verdict, self.text, self.reason, self.report, self.cause)

    def fails_in(self, direction: str) -> bool:
        studies = self.report.studies if self.report else ()
        return any(s.direction == direction and s.verdict == "fail" for s in studies)


class Trials:
    """Those of one audit, and its clock."""

    def __init__(
        self, subject: Subject, request: Request, budget: float | None, attempts: Attempts
    ) -> None:
        self.subject, self.request, self.budget, self.attempts = subject, request, budget, attempts
        self.by_name: dict[str, Trial] = {}
        self.untested: dict[str, str] = {}
        """The probes that turned out not to apply to this solver, with the reason."""
        self.left_out: dict[str, str] = {}
        """Those that apply, and could not be built."""
        self.on_trial: Callable[[Probe], None] = lambda probe: None
        self._started = time.monotonic()

    @property
    def left(self) -> float:
        return inf if self.budget is None else self.budget - (time.monotonic() - self._started)

    def run(self, designs: Sequence[Design], to_come: int = 0, is_retry: bool = False) -> None:
        """`to_come` is the number of probes that will want their share of the time after these."""
        made = []
        for design in designs:
            if problem := self._made(design, is_retry):
                made.append((design, problem))
        changes = {
            design.name: self._changes(design, len(made) - k + to_come, is_retry)
            for k, (design, _) in enumerate(made)
        }
        starts_with_the_base = not self.by_name and [design.name for design, _ in made] == [BASE]
        cases = [problem.cases[0] for _, problem in made]
        for index, attempted in self.attempts(cases, replace(self.request, by_problem=changes)):
            if isinstance(attempted, str) and starts_with_the_base:
                raise ProblemError(attempted)  # bad input, which every probe would repeat
            self._keep(self._judged(*made[index], attempted))
            if self.left < 0:
                break
        self.give_up_on(designs, {design.name: as_toml(problem.keys) for design, problem in made})

    def _made(self, design: Design, is_retry: bool) -> Problem | None:
        if self.left < 0 and self.by_name:
            return None
        if design.own:
            return design.own
        make = manufacture if design.recipe.has_source else manufacture_without_source
        try:
            return make(self.subject, design.recipe, design.name)
        except ProblemError as error:
            if not is_retry:
                self.left_out[design.name] = not_built(error)
            return None

    def _changes(self, design: Design, probes: int, is_retry: bool) -> dict[str, Any]:
        """The request's fields that differ for this probe."""
        if self.budget is None:
            generous = _SECONDS_A_RETRY * max(len(self.subject.statement.axes), 1)
            portion = Portion(generous if is_retry or design.own else _SECONDS_A_PROBE)
        else:
            portion = Portion(self.budget, time.time() + self.left, probes)
        if design.own and design.name.startswith(OWN):
            return {"portion": portion}
        if design.own:
            adjusted = claims.on_a_scripts_own(self.subject, design.recipe, self.request)
            return adjusted | {"portion": portion, "is_brief": design.name != BASE}
        is_brief = not (is_retry or self._needs_a_long_history(design))
        adjusted = claims.adjusted(self.subject, design.recipe, self.request)
        is_plain = any(degree < inf for degree in design.recipe.degrees.values())
        return adjusted | {"portion": portion, "is_brief": is_brief, "is_plain_in_space": is_plain}

    def _needs_a_long_history(self, design: Design) -> bool:
        """Whether it goes on to the lengths at which solvers cut or compress their history."""
        if design.kind == "rough":
            return claims.judge_a_rough_order(self.request)
        terms = (k for k in self.subject.terms if k.name == design.name)
        return design.name == BASE or any(k.derivatives(t) for k in terms)

    def _keep(self, trial: Trial | None) -> None:
        """A retry that decides nothing does not replace the first try."""
        if trial and (trial.design.name not in self.by_name or trial.verdict != "inconclusive"):
            self.by_name[trial.design.name] = trial
            self.on_trial(trial.probe)

    def give_up_on(self, designs: Sequence[Design], texts: dict[str, str]) -> None:
        """Those that the budget did not reach."""
        settled = {*self.by_name, *self.untested, *self.left_out}
        unrun = [design for design in designs if design.name not in settled]
        if not unrun:
            return
        reached = sum(trial.report is not None for trial in self.by_name.values())
        seconds = (time.monotonic() - self._started) * (1 + len(unrun) / max(reached, 1))
        reason = (
            f"the budget ran out before it; all the probes would take {in_words(seconds)}, so pass "
            f"--budget {rounded_up(2 * seconds)}"
        )
        for design in unrun:
            self._keep(
                Trial(design, "inconclusive", Cause.TIME_LIMIT, reason, texts.get(design.name, ""))
            )

    def _judged(self, design: Design, problem: Problem, attempted: Attempt) -> Trial | None:
        text = as_toml(problem.keys)
        if isinstance(attempted, str):
            if not is_covered(problem.cases[0], self.request):
                self.untested[design.name] = attempted.partition("\n")[0]
                return None
            return Trial(design, "inconclusive", Cause.NO_RESULT, attempted, text)
        (report,) = attempted
        if report.verdict == "pass" and (unused := self._unused(design, text)):
            return unused
        if report.cause is Cause.EXACT and design.name != BASE:
            return Trial(design, "pass", None, report.reason, text, report)
        if report.cause in (Cause.CRASH, Cause.NOT_FINITE) and (excuse := self._excuse(design)):
            self.untested[design.name] = (
                f"the solver breaks down on {excuse}, which it need not allow"
            )
            return None
        if report.verdict == "fail" and self._is_wild(problem):
            reason = f"the built-in schemes do no better on it ({report.reason})"
            return Trial(design, "inconclusive", Cause.ILL_CONDITIONED, reason, text, report)
        return Trial(design, report.verdict, report.cause, report.reason, text, report)

    def _unused(self, design: Design, text: str) -> Trial | None:
        """A script that has a parameter in neither its scheme nor its source passes with any."""
        if not (design.own and design.kind in ("order", "parameter")):
            return None
        problems = self.subject.problem.cases[0].alone(), design.own
        try:
            if not give_the_same(self.subject, self.request, problems, design.recipe.values):
                return None
        except (Trouble, ProblemError) as trouble:
            reason = f"it could not be seen whether {design.suspect} is used: {trouble}"
            return Trial(design, "inconclusive", Cause.NO_RESULT, reason, text)
        reason = f"the result stays the same to the last bit when {design.suspect} changes"
        design = replace(design, finding=f"{reason}, so the script never uses it")
        return Trial(design, "fail", Cause.UNUSED, reason, text)

    def _excuse(self, design: Design) -> str:
        """What a right solver may break down on, if the probe has it."""
        if design.name == BASE:
            return ""
        if design.is_off:
            return "a term switched off"
        if design.recipe.has_source and claims.roughness(self.subject, design.recipe) < 0:
            return "a forcing that is infinite at the start"
        return ""

    def _is_wild(self, problem: Problem) -> bool:
        """A manufactured solution of a nonlinear equation may be an unstable one."""
        if any(term.is_nonlinear for term in self.subject.terms):
            with suppress(Exhausted), within(self.left + (LAST_MOMENT - 1) * (self.budget or 0)):
                return not is_tame(problem.cases[0])
        return False
