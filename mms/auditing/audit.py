"""An audit: the probes, then those that their failures call for, then the suspects."""

import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from typing import Any

from mms.auditing import claims
from mms.auditing.factor import Factor, wrong_factors
from mms.auditing.probes import BASE, KINDS, OWN, TOGETHER, Plan, Probes
from mms.auditing.recipe import manufacture
from mms.auditing.report import Audit, Probe
from mms.auditing.subject import Subject
from mms.auditing.suspects import Trial, fails_everywhere, suspects
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError, did_you_mean
from mms.problem.model.files import load_equation
from mms.problem.model.problem import Problem
from mms.problem.model.writing import as_toml, problem_text
from mms.problem.statement.keys import parameter_label, positive_number
from mms.problem.text.tokens import canonical_name
from mms.verification.case import is_tame, time_study
from mms.verification.grids import Grid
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
    **study: Any,
) -> Audit:
    """Verify a solver on manufactured probes, and say where its bugs may be.

    `skip` names kinds of probes, faces, parameters or terms. `budget` is in seconds, for it all.
    """
    request = make_request(scheme, solver, time_order, space_order, study, norm)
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
            claims.claimed(self.subject, request.space_order, {})
            self.probes = Probes(self.subject, order, set())
            self.probes.skip = set(map(self._known, skip))
        self.plans = self.probes.first()
        self.trials: dict[str, Trial] = {}
        self.notes: list[str] = []
        self.on_trial: Callable[[Probe], None] = lambda probe: None

    def _known(self, word: str) -> str:
        names = [
            *KINDS,
            *self.probes.faces,
            *self.subject.base,
            *(k.name for k in self.subject.terms),
        ]
        names += [TOGETHER, OWN, "first steps", "end time", "shifted domain", "initial velocity"]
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
        factors, interrupted = [], False
        with closing(self.request):
            try:
                self._try(self.plans[:1], is_first=True)
                variant = self._try_again()
                self._try([_varied(plan, variant) for plan in self.plans[1:]])
                self._try_own()
                self._try(self._follow_ups())
                if any(trial.verdict == "fail" for trial in self.trials.values()):
                    factors = self._factors()
                else:
                    self._try_again()
                    self._observe_a_rough_start()
            except KeyboardInterrupt:
                interrupted = True
        trials = list(self.trials.values())
        unrun = [p.name for p in self.plans if p.name not in {*self.trials, *self.probes.untested}]
        untested = self.probes.untested | dict.fromkeys(unrun, "the audit was interrupted")
        return Audit(
            self.given.name,
            self.request.solver.name if self.request.solver else self.request.scheme or "built-in",
            tuple(map(_probe, trials)),
            tuple(suspects(self.subject, trials, factors)),
            tuple(Pointer(*pair) for pair in untested.items()),
            tuple(self.notes),
            interrupted,
            problem_text(self.given),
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
            # The base, and the terms in time, go on to the lengths at which a history gets cut.
            | {"is_brief": not (is_retry or plan.name == BASE or self._is_timed(plan))}
            for plan, _ in made
        }
        self._verify(made, changes, 3 if is_retry else 1, is_first)

    def _is_timed(self, plan: Plan) -> bool:
        return any(k.name == plan.name and k.derivatives(t) for k in self.subject.terms)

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
                    "the budget ran out; raise --budget",
                    as_toml(problem.keys),
                )

    def _judged(self, plan: Plan, problem: Problem, outcome: Outcome) -> Trial | None:
        text = as_toml(problem.keys)
        if isinstance(outcome, str):
            if self.request.solver is None:  # a built-in scheme says what it does not cover
                self.probes.untested[plan.name] = outcome.partition("\n")[0]
                return None
            return Trial(plan, "inconclusive", outcome, text)
        (report,) = outcome
        verdict, reason = report.verdict, report.reason
        if (
            report.studies
            and all(study.verdict == "exact" for study in report.studies)
            and plan.name != BASE
        ):
            verdict = "pass"
        has_broken = verdict == "fail" and any(
            w in reason for w in ("not finite", "raised an error", "the program")
        )
        if has_broken and (plan.is_off or claims.roughness(self.subject, plan.recipe) < 0):
            what = (
                "a term switched off" if plan.is_off else "a forcing that is infinite at the start"
            )
            self.probes.untested[plan.name] = (
                f"the solver breaks down on {what}, which it need not allow"
            )
            return None
        if (
            verdict == "fail"
            and any(k.is_nonlinear for k in self.subject.terms)
            and not is_tame(problem.cases[0])
        ):
            verdict, reason = "inconclusive", f"the built-in schemes do no better on it ({reason})"
        return Trial(plan, verdict, reason, text, report)

    def _try_own(self) -> None:
        """The file's solution, unless it is too rough for a claim to cover."""
        if (
            self.given.statement.exact is None
            or OWN in self.probes.skip
            or "term" in self.probes.skip
        ):
            return
        made = []
        for case in self.given.cases:
            name = OWN + f" ({parameter_label(case.parameters)})" * (len(self.given.cases) > 1)
            problem = case.alone()
            problem.name = name
            smoothness = case.regularity
            is_rough = (
                smoothness.singular
                or smoothness.faces
                or smoothness.unknown
                or smoothness.kink < float("inf")
            )
            if case.mismatches:
                self.probes.untested[name] = "its stated data are wrong; see `mms derive`"
            elif is_rough and self.request.solver:
                self.probes.untested[name] = (
                    "it is not smooth, so the claim may not cover it; see `mms verify`"
                )
            else:
                made.append((Plan(name, "term", self.probes.base), problem))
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
        trials = (k for k in self.trials.values() if not k.plan.name.startswith(OWN))
        plans = [
            _varied(k.plan, k.plan.recipe.variant + 1)
            for k in trials
            if k.verdict == "inconclusive"
        ]
        self._try(plans if self._left > 0 else [], is_retry=True)
        return sum(self.trials[plan.name].verdict != "inconclusive" for plan in plans)

    def _factors(self) -> list[Factor]:
        stalled = [k for k in self.trials.values() if k.stalls and not k.plan.name.startswith(OWN)]
        trial = min(stalled, key=lambda k: len(k.plan.changes), default=None)
        if not (trial and trial.report and self.request.solver and self._left > 0):
            return []
        levels = [level for study in trial.report.studies for level in study.levels]
        most = Grid((0, 64, 16, 8)[len(self.subject.statement.axes)], 160)
        grid = Grid(
            *(min(max(getattr(v, n) for v in levels), getattr(most, n)) for n in Grid._fields)
        )
        return wrong_factors(self.subject, trial.plan.recipe, self.request, grid)

    def _observe_a_rough_start(self) -> None:
        orders = [
            self.subject.range(n.signed_order, {})[0] for n in self.subject.nodes if n.variable == t
        ]
        order = round(max((order for order in orders if order > 0 and order % 1), default=0), 6)
        with suppress(ProblemError):
            if order and self.request.solver and self._left > 0:
                problem = manufacture(self.subject, replace(self.probes.base, power=order), "rough")
                study = time_study(problem.cases[0], self.request, (20, 40, 80, 160))
                seen = f"no order shows ({study.reason.partition(chr(10))[0]})"
                if study.observed_order is not None and study.observed_final_order is not None:
                    seen = (
                        f"the order in time is {study.observed_order:.2f} over all levels, and "
                        f"{study.observed_final_order:.2f} at the last"
                    )
                self.notes.append(f"on a solution like t^{order:g}, {seen}")


def _varied(plan: Plan, variant: int) -> Plan:
    return replace(plan, recipe=replace(plan.recipe, variant=variant))


def _probe(trial: Trial) -> Probe:
    plan = trial.plan
    return Probe(plan.name, plan.kind, trial.verdict, trial.text, trial.reason, trial.report)
