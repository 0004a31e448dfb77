"""An audit: the probes, then those that their failures call for, then the suspects."""

import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from mms.auditing import claims
from mms.auditing.factor import wrong_factors
from mms.auditing.lag import wrong_times
from mms.auditing.probes import BASE, FIRST_STEPS, KINDS, OTHER_START, OWN, TOGETHER, Plan, Probes
from mms.auditing.recipe import manufacture
from mms.auditing.report import Audit, Probe
from mms.auditing.response import Experiment, Explanation
from mms.auditing.subject import Subject
from mms.auditing.suspects import Trial, fails_everywhere, suspects
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError, did_you_mean
from mms.problem.model.files import load_equation
from mms.problem.model.problem import Problem
from mms.problem.model.writing import as_toml, problem_text
from mms.problem.statement.keys import parameter_label, positive_number
from mms.problem.text.tokens import canonical_name
from mms.verification.blind_spots import ROUGH_START
from mms.verification.case import control_grid, is_tame
from mms.verification.causes import Cause
from mms.verification.grids import Grid
from mms.verification.judging import thresholds
from mms.verification.report import Pointer
from mms.verification.request import Request, as_called
from mms.verification.running.function import UserSolver
from mms.verification.sweeps.sweep import (
    Interrupted,
    Outcome,
    Outcomes,
    Source,
    in_turn,
    make_request,
    on_executor,
)

_SECONDS_A_PROBE = 20.0


def audit(
    problem: Source,
    *,
    solver: UserSolver | str | None = None,
    time_order: Any = None,
    space_order: Any = None,
    norm: str = "max",
    scheme: str | None = None,
    skip: str | Iterable[str] = (),
    budget: float | None = None,
    executor: Executor | None = None,
    method: str | None = None,
    rough_order: Any = None,
    **study: Any,
) -> Audit:
    """Verify a solver on manufactured probes, and say where its bugs may be.

    `skip` names kinds of probes, faces, parameters or terms. `budget` is in seconds, for it all.
    """
    request = make_request(
        scheme, solver, time_order, space_order, study, norm, method, rough_order
    )
    problem = problem if isinstance(problem, Problem) else load_equation(problem)
    outcomes = partial(on_executor, executor) if executor else in_turn
    result = Auditor(
        problem, request, [skip] if isinstance(skip, str) else skip, budget, outcomes
    ).run()
    if result.interrupted:
        raise Interrupted(result, f"{len(result.probes)} finished probe(s)")
    return result


class Auditor:
    def __init__(
        self,
        problem: Problem,
        request: Request,
        skip: Iterable[str],
        budget: float | None,
        outcomes: Outcomes,
    ) -> None:
        if request.scheme == "all":
            raise ProblemError("an audit takes one scheme")
        self.request, self.outcomes = request, outcomes
        self.budget = None if budget is None else positive_number(budget)
        self._started = time.monotonic()
        with problem.located():
            self.given = problem
            self.subject = Subject(as_called(problem.cases[0], request).problem)
            order = claims.claimed(self.subject, request.time_order, {}) or 2
            for claim in (request.space_order, request.rough_order):
                claims.claimed(self.subject, claim, {})
            self.probes = Probes(self.subject, order, set())
            self.probes.skip = set(map(self._known, skip))
        self.plans = self.probes.first()
        self.trials: dict[str, Trial] = {}
        self.on_trial: Callable[[Probe], None] = lambda probe: None

    def _known(self, word: str) -> str:
        names = [
            *KINDS,
            *self.probes.faces,
            *self.subject.base,
            *(k.name for k in self.subject.terms),
        ]
        names += [TOGETHER, OWN, FIRST_STEPS, ROUGH_START, OTHER_START]
        names += ["end time", "shifted domain", "initial velocity"]
        spelt = {name.replace(" ", ""): name for name in names}
        if (
            name := spelt.get(
                canonical_name(word).replace(" ", ""), spelt.get(word.replace(" ", ""))
            )
        ) is None:
            hint = did_you_mean(word, names) or f"; it takes {', '.join(names)}"
            raise ProblemError(f"skip: there is nothing called {word!r}{hint}")
        return name

    def run(self) -> Audit:
        factors, lags, interrupted = [], [], False
        with closing(self.request):
            try:
                self._try(self.plans[:1], is_first=True)
                variant = self._try_again()
                self._try([_varied(plan, variant) for plan in self.plans[1:]])
                self._try_own()
                self._try(self._follow_ups())
                if any(trial.verdict == "fail" for trial in self.trials.values()):
                    factors, lags = self._factors(), self._lags()
                else:
                    self._try_again()
            except KeyboardInterrupt:
                interrupted = True
        trials = list(self.trials.values())
        unrun = [p.name for p in self.plans if p.name not in {*self.trials, *self.probes.untested}]
        untested = self.probes.untested | dict.fromkeys(unrun, "the audit was interrupted")
        rough = [k for k in trials if k.plan.kind == "rough" and k.verdict == "pass"]
        unclaimed = [] if self._judges_rough_order else rough
        return Audit(
            self.given.name,
            self.request.solver.name if self.request.solver else self.request.scheme or "built-in",
            tuple(map(_probe, trials)),
            tuple(suspects(self.subject, trials, factors, lags)),
            tuple(Pointer(*pair) for pair in untested.items()),
            tuple(map(self._orders_seen, unclaimed)),
            interrupted,
            problem_text(self.given),
            lacks_rough_claim=bool(unclaimed),
        )

    @property
    def _left(self) -> float:
        return (
            float("inf")
            if self.budget is None
            else self.budget - (time.monotonic() - self._started)
        )

    def _try(self, plans: Sequence[Plan], is_first: bool = False, is_retry: bool = False) -> None:
        made = []
        for plan in plans:
            try:
                made.append((plan, manufacture(self.subject, plan.recipe, plan.name)))
            except ProblemError as error:
                if not is_retry:
                    self.probes.untested[plan.name] = str(error).partition("\n")[0]
        changes = {
            plan.name: claims.adjusted(self.subject, plan.recipe, self.request)
            | {"is_brief": not (is_retry or self._needs_a_long_history(plan))}
            for plan, _ in made
        }
        self._verify(made, changes, 3 if is_retry else 1, is_first)

    def _needs_a_long_history(self, plan: Plan) -> bool:
        """Whether it goes on to the lengths at which solvers cut or compress their history."""
        if plan.kind == "rough":
            return self._judges_rough_order
        terms = (k for k in self.subject.terms if k.name == plan.name)
        return plan.name == BASE or any(k.derivatives(t) for k in terms)

    @property
    def _judges_rough_order(self) -> bool:
        request = self.request
        return bool(request.method or request.rough_order or request.solver is None)

    def _verify(
        self,
        made: Sequence[tuple[Plan, Problem]],
        changes: dict[str, Any],
        effort: int = 1,
        is_first: bool = False,
    ) -> None:
        seconds = _SECONDS_A_PROBE if self.budget is None else self.budget / max(len(self.plans), 1)
        study = {**self.request.study, "budget": effort * seconds}
        request = replace(self.request, study=study, by_problem=changes)
        cases = [problem.cases[0] for _, problem in made] * (is_first or self._left > 0)
        for index, outcome in self.outcomes(cases, request):
            if is_first and isinstance(outcome, str):  # bad input, which every probe would repeat
                raise ProblemError(outcome)
            trial = self._judged(*made[index], outcome)
            if trial and (trial.plan.name not in self.trials or trial.verdict != "inconclusive"):
                self.trials[trial.plan.name] = trial
                self.on_trial(_probe(trial))
            if self._left < 0:
                break
        for plan, problem in made:
            if plan.name not in {*self.trials, *self.probes.untested}:
                self.trials[plan.name] = Trial(
                    plan,
                    "inconclusive",
                    Cause.TIME_LIMIT,
                    "the budget ran out; raise --budget",
                    as_toml(problem.keys),
                )

    def _judged(self, plan: Plan, problem: Problem, outcome: Outcome) -> Trial | None:
        text = as_toml(problem.keys)
        if isinstance(outcome, str):
            if self.request.solver is None:  # a built-in scheme says what it does not cover
                self.probes.untested[plan.name] = outcome.partition("\n")[0]
                return None
            return Trial(plan, "inconclusive", Cause.NO_RESULT, outcome, text)
        (report,) = outcome
        if report.cause is Cause.EXACT and plan.name != BASE:
            return Trial(plan, "pass", None, report.reason, text, report)
        if report.cause in (Cause.CRASH, Cause.NOT_FINITE) and (excuse := self._excuse(plan)):
            self.probes.untested[plan.name] = (
                f"the solver breaks down on {excuse}, which it need not allow"
            )
            return None
        is_nonlinear = any(k.is_nonlinear for k in self.subject.terms)
        if report.verdict == "fail" and is_nonlinear and not is_tame(problem.cases[0]):
            reason = f"the built-in schemes do no better on it ({report.reason})"
            return Trial(plan, "inconclusive", Cause.ILL_CONDITIONED, reason, text, report)
        return Trial(plan, report.verdict, report.cause, report.reason, text, report)

    def _excuse(self, plan: Plan) -> str:
        """What a right solver may break down on, if the probe has it."""
        if plan.is_off:
            return "a term switched off"
        if claims.roughness(self.subject, plan.recipe) < 0:
            return "a forcing that is infinite at the start"
        return ""

    def _try_own(self) -> None:
        """The file's solution, unless it is too rough for the claims to cover."""
        if self.given.statement.exact is None or self.probes.is_skipped("term", OWN):
            return
        made = []
        for case in self.given.cases:
            name = f"{OWN} ({parameter_label(case.parameters)})" if self.given.cases[1:] else OWN
            problem = case.alone()
            problem.name = name
            if case.mismatches:
                self.probes.untested[name] = "its stated data are wrong; see `mms derive`"
            elif not claims.cover(self.request, case):
                self.probes.untested[name] = (
                    "it is not smooth, so the claim may not cover it; see `mms verify`"
                )
            else:
                made.append((Plan(name, "term", self.probes.base, is_own=True), problem))
        self._verify(made, {}, effort=3)

    def _follow_ups(self) -> list[Plan]:
        trials = list(self.trials.values())
        failed = [trial.plan.name for trial in trials if trial.verdict == "fail"]
        if failed and fails_everywhere(trials):
            return [plan for plan in self.probes.forgiving() if plan.name not in self.trials]
        if TOGETHER in failed and not any(self.trials[name].plan.subject for name in failed):
            changes = self.trials[TOGETHER].plan.changes
            order = [*self.probes.faces, "initial", *self.subject.free, "domain"]
            return [self.probes.together(name) for name in order if name in changes]
        return []

    def _try_again(self) -> int:
        """What is undecided gets a gentler solution, and more time. How many that decided."""
        trials = (k for k in self.trials.values() if not k.plan.is_own)
        plans = [
            _varied(k.plan, k.plan.recipe.variant + 1)
            for k in trials
            if k.verdict == "inconclusive"
        ]
        self._try(plans if self._left > 0 else [], is_retry=True)
        return sum(self.trials[plan.name].verdict != "inconclusive" for plan in plans)

    def _simplest(self, trials: Iterable[Trial]) -> Trial | None:
        """Of those that an experiment could repeat."""
        if self.request.solver is None or self._left <= 0:
            return None
        made = (k for k in trials if k.report and not k.plan.is_own and k.plan.kind != "rough")
        return min(made, key=lambda k: len(k.plan.changes), default=None)

    def _factors(self) -> list[Explanation]:
        trial = self._simplest(k for k in self.trials.values() if k.stalls)
        if trial is None:
            return []
        experiment = Experiment(self.subject, replace(trial.plan.recipe, turns=True), self.request)
        return wrong_factors(experiment, self._affordable(trial, most_steps=160))

    def _lags(self) -> list[Explanation]:
        flat = (k for k in self.trials.values() if not k.plan.recipe.starts)
        trial = self._simplest(
            k for k in flat if k.cause is Cause.ORDER_SHORT and k.fails_in("time")
        )
        order = trial and trial.report and trial.report.studies[0].expected_order
        if not (trial and order and order > 1 + thresholds.TOLERANCE):
            return []
        recipe = replace(self.probes.base, values=trial.plan.recipe.values, turns=True)
        cells, steps = self._affordable(trial, most_steps=640)
        return wrong_times(
            Experiment(self.subject, recipe, self.request), Grid(min(cells, 16), steps), order
        )

    def _affordable(self, trial: Trial, most_steps: int) -> Grid:
        """A grid that is no finer than those that the trial ran."""
        assert trial.report is not None
        levels = [level for study in trial.report.studies for level in study.levels]
        cells = min(
            max(v.cells for v in levels), control_grid(len(self.subject.statement.axes)).cells
        )
        return Grid(cells, min(max(v.steps for v in levels), most_steps))

    def _orders_seen(self, trial: Trial) -> str:
        power = min(own[0] for own in self.subject.rough_powers(trial.plan.recipe.values) if own)
        order = trial.report and trial.report.studies[0].observed_final_order
        seen = "no order shows" if order is None else f"the order at the last level is {order:.2f}"
        return f"on a solution like t^{power:g}, {seen}"


def _varied(plan: Plan, variant: int) -> Plan:
    return replace(plan, recipe=replace(plan.recipe, variant=variant))


def _probe(trial: Trial) -> Probe:
    plan = trial.plan
    return Probe(
        plan.name, plan.kind, trial.verdict, trial.text, trial.reason, trial.report, trial.cause
    )
