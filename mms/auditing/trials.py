"""Running probes, within an audit's time, and keeping what came of each."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from typing import Any

from mms.auditing import claims
from mms.auditing.probes import BASE, OWN, Plan
from mms.auditing.recipe import manufacture
from mms.auditing.repeating import give_the_same
from mms.auditing.report import Probe
from mms.auditing.sourceless import manufacture_without_source
from mms.auditing.subject import Subject
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError
from mms.problem.model.problem import Problem
from mms.problem.model.writing import as_toml
from mms.verification.causes import Cause, Verdict
from mms.verification.planning.budget import in_words, rounded_up
from mms.verification.record import Exhausted, Trouble
from mms.verification.report import CaseReport
from mms.verification.request import Request
from mms.verification.running.deadline import within
from mms.verification.studies.live import is_tame
from mms.verification.studies.runs import LAST_MOMENT, Portion
from mms.verification.sweeps.sweep import Outcome, Outcomes

_SECONDS_A_PROBE, _SECONDS_A_RETRY = 20.0, 60.0
"""Where the audit has no budget. A retry gets that for each axis, since a finer grid costs
so much more with each. So does the file's own solution."""


@dataclass(frozen=True)
class Trial:
    plan: Plan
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
        name, kind = self.plan.name, self.plan.kind
        return Probe(name, kind, self.verdict, self.text, self.reason, self.report, self.cause)

    def fails_in(self, direction: str) -> bool:
        studies = self.report.studies if self.report else ()
        return any(s.direction == direction and s.verdict == "fail" for s in studies)


class Trials:
    def __init__(
        self, subject: Subject, request: Request, budget: float | None, outcomes: Outcomes
    ) -> None:
        self.subject, self.request, self.budget, self.outcomes = subject, request, budget, outcomes
        self.by_name: dict[str, Trial] = {}
        self.untested: dict[str, str] = {}
        self.on_trial: Callable[[Probe], None] = lambda probe: None
        self._started = time.monotonic()

    @property
    def left(self) -> float:
        return inf if self.budget is None else self.budget - (time.monotonic() - self._started)

    def run(self, plans: Sequence[Plan], to_come: int = 0, is_retry: bool = False) -> None:
        """`to_come` is the number of probes that will want their share of the time after these."""
        made = []
        for plan in plans:
            if problem := self._made(plan, is_retry):
                made.append((plan, problem))
        changes = {
            plan.name: self._changes(plan, len(made) - k + to_come, is_retry)
            for k, (plan, _) in enumerate(made)
        }
        starts_with_the_base = not self.by_name and [plan.name for plan, _ in made] == [BASE]
        cases = [problem.cases[0] for _, problem in made]
        for index, outcome in self.outcomes(cases, replace(self.request, by_problem=changes)):
            if isinstance(outcome, str) and starts_with_the_base:
                raise ProblemError(outcome)  # bad input, which every probe would repeat
            self._keep(self._judged(*made[index], outcome))
            if self.left < 0:
                break
        self.give_up_on(plans, {plan.name: as_toml(problem.keys) for plan, problem in made})

    def _made(self, plan: Plan, is_retry: bool) -> Problem | None:
        if self.left < 0 and self.by_name:
            return None
        if plan.own:
            return plan.own
        make = manufacture if plan.recipe.has_source else manufacture_without_source
        try:
            return make(self.subject, plan.recipe, plan.name)
        except ProblemError as error:
            if not is_retry:
                self.untested[plan.name] = str(error).partition("\n")[0]
            return None

    def _changes(self, plan: Plan, probes: int, is_retry: bool) -> dict[str, Any]:
        """The request's fields that differ for this probe."""
        if self.budget is None:
            generous = _SECONDS_A_RETRY * max(len(self.subject.statement.axes), 1)
            portion = Portion(generous if is_retry or plan.own else _SECONDS_A_PROBE)
        else:
            portion = Portion(self.budget, time.time() + self.left, probes)
        if plan.own and plan.name.startswith(OWN):
            return {"portion": portion}
        if plan.own:
            adjusted = claims.on_a_scripts_own(self.subject, plan.recipe, self.request)
            return adjusted | {"portion": portion, "is_brief": plan.name != BASE}
        is_brief = not (is_retry or self._needs_a_long_history(plan))
        adjusted = claims.adjusted(self.subject, plan.recipe, self.request)
        return adjusted | {"portion": portion, "is_brief": is_brief}

    def _needs_a_long_history(self, plan: Plan) -> bool:
        """Whether it goes on to the lengths at which solvers cut or compress their history."""
        if plan.kind == "rough":
            return claims.judge_a_rough_order(self.request)
        terms = (k for k in self.subject.terms if k.name == plan.name)
        return plan.name == BASE or any(k.derivatives(t) for k in terms)

    def _keep(self, trial: Trial | None) -> None:
        """A retry that decides nothing does not replace the first try."""
        if trial and (trial.plan.name not in self.by_name or trial.verdict != "inconclusive"):
            self.by_name[trial.plan.name] = trial
            self.on_trial(trial.probe)

    def give_up_on(self, plans: Sequence[Plan], texts: dict[str, str]) -> None:
        """Those that the budget did not reach."""
        unrun = [plan for plan in plans if plan.name not in {*self.by_name, *self.untested}]
        if not unrun:
            return
        reached = sum(trial.report is not None for trial in self.by_name.values())
        seconds = (time.monotonic() - self._started) * (1 + len(unrun) / max(reached, 1))
        reason = (
            f"the budget ran out before it; all the probes would take {in_words(seconds)}, so pass "
            f"--budget {rounded_up(2 * seconds)}"
        )
        for plan in unrun:
            self._keep(
                Trial(plan, "inconclusive", Cause.TIME_LIMIT, reason, texts.get(plan.name, ""))
            )

    def _judged(self, plan: Plan, problem: Problem, outcome: Outcome) -> Trial | None:
        text = as_toml(problem.keys)
        if isinstance(outcome, str):
            if self.request.solver is None:  # a built-in scheme says what it does not cover
                self.untested[plan.name] = outcome.partition("\n")[0]
                return None
            return Trial(plan, "inconclusive", Cause.NO_RESULT, outcome, text)
        (report,) = outcome
        if report.verdict == "pass" and (unused := self._unused(plan, text)):
            return unused
        if report.cause is Cause.EXACT and plan.name != BASE:
            return Trial(plan, "pass", None, report.reason, text, report)
        if report.cause in (Cause.CRASH, Cause.NOT_FINITE) and (excuse := self._excuse(plan)):
            self.untested[plan.name] = (
                f"the solver breaks down on {excuse}, which it need not allow"
            )
            return None
        if report.verdict == "fail" and self._is_wild(problem):
            reason = f"the built-in schemes do no better on it ({report.reason})"
            return Trial(plan, "inconclusive", Cause.ILL_CONDITIONED, reason, text, report)
        return Trial(plan, report.verdict, report.cause, report.reason, text, report)

    def _unused(self, plan: Plan, text: str) -> Trial | None:
        """A script that has a parameter in neither its scheme nor its source passes with any."""
        if not (plan.own and plan.kind in ("order", "parameter")):
            return None
        problems = self.subject.problem.cases[0].alone(), plan.own
        try:
            if not give_the_same(self.subject, self.request, problems, plan.recipe.values):
                return None
        except (Trouble, ProblemError) as trouble:
            reason = f"it could not be seen whether {plan.subject} is used: {trouble}"
            return Trial(plan, "inconclusive", Cause.NO_RESULT, reason, text)
        reason = f"the result stays the same to the last bit when {plan.subject} changes"
        plan = replace(plan, finding=f"{reason}, so the script never uses it")
        return Trial(plan, "fail", Cause.UNUSED, reason, text)

    def _excuse(self, plan: Plan) -> str:
        """What a right solver may break down on, if the probe has it."""
        if plan.is_off:
            return "a term switched off"
        if plan.recipe.has_source and claims.roughness(self.subject, plan.recipe) < 0:
            return "a forcing that is infinite at the start"
        return ""

    def _is_wild(self, problem: Problem) -> bool:
        """A manufactured solution of a nonlinear equation may be an unstable one."""
        if any(term.is_nonlinear for term in self.subject.terms):
            with suppress(Exhausted), within(self.left + (LAST_MOMENT - 1) * (self.budget or 0)):
                return not is_tame(problem.cases[0])
        return False
