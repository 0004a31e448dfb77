"""Running probes, within an audit's time, and keeping what came of each."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from math import inf
from typing import Any

from mms.auditing import claims
from mms.auditing.comparing import Comparison
from mms.auditing.design import BASE, LARGE_VALUES, OWN, Design, not_built
from mms.auditing.repeating import give_the_same
from mms.auditing.report import Probe
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError
from mms.manufacturing.forced import manufacture
from mms.manufacturing.sourceless import manufacture_without_source
from mms.manufacturing.subject import Subject
from mms.problem.model.problem import Problem
from mms.problem.model.writing import as_toml
from mms.solvers.troubles import Exhausted, Trouble
from mms.verification.case import is_covered
from mms.verification.causes import Cause, Verdict
from mms.verification.planning.work import LARGE_WORK, STANDARD_WORK
from mms.verification.report import CaseReport
from mms.verification.request import Request, as_called
from mms.verification.studies.control import default_scheme_is_far_off
from mms.verification.sweeps.sweep import Attempt, Attempts, Results
from mms.verification.timing.budget import Budget, in_words, rounded_up

_SECONDS_AN_AXIS = 60.0
"""For each probe, where the audit has no budget. A finer grid costs more with each space axis."""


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
    def is_cut_short(self) -> bool:
        """Whether the machine ended it. It gets no retry, which a faster one might not make."""
        return self.cause in (Cause.TIME_LIMIT, Cause.OUT_OF_MEMORY)

    @property
    def probe(self) -> Probe:
        name, kind = self.design.name, self.design.kind
        return Probe(name, kind, self.verdict, self.text, self.reason, self.report, self.cause)

    def fails_in(self, direction: str) -> bool:
        studies = self.report.studies if self.report else ()
        return any(s.direction == direction and s.verdict == "fail" for s in studies)


class Trials:
    """Those of one audit."""

    def __init__(
        self, subject: Subject, request: Request, budget: float | None, attempts: Attempts
    ) -> None:
        self.subject, self.request, self.attempts = subject, request, attempts
        self.budget = Budget(budget or inf)
        self.planned = 1
        """How many probes the audit has, to advise a budget for them all."""
        self.by_name: dict[str, Trial] = {}
        self.untested: dict[str, str] = {}
        """The probes that turned out not to apply to this solver, with the reason."""
        self.left_out: dict[str, str] = {}
        """Those that apply, and could not be built."""
        self._problems: list[tuple[Design, Problem]] = []
        self.comparison: Comparison | None = None
        """Once the solver is recognised, and has passed the base."""
        self.on_trial: Callable[[Probe], None] = lambda probe: None

    def run(self, designs: Sequence[Design], is_retry: bool = False) -> None:
        problems = {design.name: self.made(design, is_retry) for design in designs}
        made = [(design, problem) for design in designs if (problem := problems[design.name])]
        made = [pair for pair in made if is_retry or not self._passes_by_its_values(*pair)]
        for index, attempted in self._attempts(made, is_retry):
            design, problem = made[index]
            if isinstance(attempted, str) and design.name == BASE and not self.by_name:
                raise ProblemError(attempted)  # bad input, which every probe would repeat
            self._keep(self._judged(design, problem, attempted))
            if self.budget.left < 0:
                break
        self.give_up_on(designs, {design.name: as_toml(problem.keys) for design, problem in made})

    def _passes_by_its_values(self, design: Design, problem: Problem) -> bool:
        """If so, it is kept. A difference is no fault, and leaves the probe to its studies."""
        if self.comparison is None:
            return False
        request = replace(self.request, **self._changes(design, is_retry=False))
        with suppress(Exhausted), self.for_an_experiment():
            case = as_called(problem.cases[0], request)
            if reason := self.comparison.agreement(design, case, request):
                self._keep(Trial(design, "pass", None, reason, as_toml(problem.keys)))
                return True
        return False

    def for_an_experiment(self) -> AbstractContextManager[None]:
        """Stops the work inside at the audit's budget; with none, at that of a probe."""
        has_one = self.budget.seconds < inf
        return (self.budget if has_one else Budget(_SECONDS_AN_AXIS * self._axes)).enforced()

    def _attempts(self, made: list[tuple[Design, Problem]], is_retry: bool) -> Results:
        changes = {
            design.name: self._changes(design, is_retry) | {"may_recognise": design.name == BASE}
            for design, _ in made
        }
        request = replace(
            self.request,
            deadline=self.budget.deadline if self.budget.seconds < inf else None,
            default_budget=_SECONDS_AN_AXIS * self._axes,
            cases_in_the_budget=self.planned,
            is_a_probe=True,
            by_problem=changes,
        )
        return self.attempts([problem.cases[0] for _, problem in made], request)

    @property
    def _axes(self) -> int:
        return max(len(self.subject.statement.axes), 1)

    def made(self, design: Design, is_retry: bool = False) -> Problem | None:
        """Its problem, unless that cannot be built or the budget is spent."""
        if self.budget.left < 0 and self.by_name:
            return None
        if design.own:
            return design.own
        if known := [problem for made, problem in self._problems if made == design]:
            return known[0]
        make = manufacture if design.recipe.has_source else manufacture_without_source
        try:
            self._problems.append((design, make(self.subject, design.recipe, design.name)))
            return self._problems[-1][1]
        except ProblemError as error:
            if not is_retry:
                self.left_out[design.name] = not_built(error)
            return None

    def _changes(self, design: Design, is_retry: bool) -> dict[str, Any]:
        """The request's fields that differ for this probe."""
        # A first try stops sooner, since a gentler solution is then the cheaper way to a verdict.
        work = {"most_work": LARGE_WORK * self._axes if is_retry or design.own else STANDARD_WORK}
        if design.own and design.name.startswith(OWN):
            return work
        if design.own:
            adjusted = claims.on_a_scripts_own(self.subject, design.recipe, self.request)
            return adjusted | work | {"is_brief": design.name != BASE and not self.comparison}
        # A recognised solver gets a study where its values differ, perhaps on fine grids alone.
        is_brief = not (is_retry or self.comparison or self._needs_a_long_history(design))
        adjusted = claims.adjusted(self.subject, design.recipe, self.request)
        is_plain = any(degree < inf for degree in design.recipe.degrees.values())
        return adjusted | work | {"is_brief": is_brief, "is_plain_in_space": is_plain}

    def _needs_a_long_history(self, design: Design) -> bool:
        """Whether it goes on to the lengths at which solvers cut or compress their history."""
        if design.kind == "rough":
            return claims.judge_a_rough_order(self.request)
        terms = (k for k in self.subject.terms if k.name == design.name)
        return design.name == BASE or any(k.derivatives(t) for k in terms)

    def _keep(self, trial: Trial | None) -> None:
        """A retry that decides nothing does not replace the first try."""
        if trial is None:
            return
        is_undecided = trial.verdict == "inconclusive" and not trial.is_cut_short
        if not (is_undecided and trial.design.name in self.by_name):
            self.by_name[trial.design.name] = trial
            self.on_trial(trial.probe)

    def give_up_on(self, designs: Sequence[Design], texts: dict[str, str]) -> None:
        """Those that the budget did not reach."""
        settled = {*self.by_name, *self.untested, *self.left_out}
        unrun = [design for design in designs if design.name not in settled]
        if not unrun:
            return
        reached = sum(trial.report is not None for trial in self.by_name.values())
        seconds = self.budget.spent * (1 + len(unrun) / max(reached, 1))
        reason = (
            "it was not run, as the budget ran out; all the probes would take "
            f"{in_words(seconds)}, so pass --budget {rounded_up(4 * seconds)}"
        )
        for design in unrun:
            self._keep(
                Trial(design, "inconclusive", Cause.TIME_LIMIT, reason, texts.get(design.name, ""))
            )

    def _judged(self, design: Design, problem: Problem, attempted: Attempt) -> Trial | None:
        """None if the probe turns out not to apply to this solver."""
        if not isinstance(attempted, str):
            return self._of_a_report(design, problem, *attempted)
        if is_covered(problem.cases[0], self.request):
            return Trial(design, "inconclusive", Cause.NO_RESULT, attempted, as_toml(problem.keys))
        self.untested[design.name] = attempted.partition("\n")[0]
        return None

    def _of_a_report(self, design: Design, problem: Problem, report: CaseReport) -> Trial | None:
        text = as_toml(problem.keys)
        if report.verdict == "pass" and (unused := self._unused(design, text)):
            return unused
        if report.cause is Cause.EXACT and design.name != BASE:
            return Trial(design, "pass", None, report.reason, text, report)
        if report.cause in (Cause.CRASH, Cause.NOT_FINITE) and (hazard := self._hazard(design)):
            self.untested[design.name] = (
                f"the solver breaks down on {hazard}, which it need not allow"
            )
            return None
        if report.verdict == "fail" and self._is_ill_conditioned(problem):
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
        design = replace(design, finding=f"{reason}, so the {self.subject.kind} never uses it")
        return Trial(design, "fail", Cause.UNUSED, reason, text)

    def _hazard(self, design: Design) -> str:
        """What a right solver may break down on, if the probe has it."""
        if design.name == BASE:
            return ""
        if design.name == LARGE_VALUES:
            return "very large values"
        if design.is_off:
            return "a term switched off"
        if design.recipe.has_source and claims.roughness(self.subject, design.recipe) < 0:
            return "a forcing that is infinite at the start"
        return ""

    def _is_ill_conditioned(self, problem: Problem) -> bool:
        """A manufactured solution of a nonlinear equation may be an unstable one."""
        is_nonlinear = any(term.is_nonlinear for term in self.subject.terms)
        return is_nonlinear and default_scheme_is_far_off(problem.cases[0])
