"""One case with one solver: certify, predict, run both studies, check the limit."""

import threading
from dataclasses import dataclass, field, replace
from typing import Any

import sympy

from mms.calculus.evaluation.compiler import number
from mms.errors import ProblemError, located
from mms.problem.model.problem import Case
from mms.problem.statement import keys
from mms.problem.text.printing import as_text
from mms.verification import prediction
from mms.verification.blind_spots import blind_spots, unused_parameters
from mms.verification.conditioning import ILL_CONDITIONED, is_ill_conditioned
from mms.verification.fields import error_map
from mms.verification.judgement import summarise
from mms.verification.limit import LimitCheck
from mms.verification.prediction import Expectation
from mms.verification.report import CaseReport, Direction, Study, Verdict, worst
from mms.verification.running.solvers import (
    External,
    UserSolver,
    built_in,
)
from mms.verification.runs import Progress, Runs
from mms.verification.study import Refinement

# mpmath's working precision is global, and SymPy sets it too: threads would corrupt it.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Request:
    """How to verify: the arguments of `mms.verify`."""

    scheme: str | None = None
    solver: UserSolver | None = None
    time_order: Any = None
    space_order: Any = None
    study: dict[str, Any] = field(default_factory=dict)


def verify_case(case: Case, request: Request, progress: Progress | None = None) -> list[CaseReport]:
    """One report, or with scheme "all" one for each scheme that applies."""
    with _ONE_AT_A_TIME, case.problem.located():
        settings = case.problem.study.updated(request.study)
        described = _describe(case)
        if request.solver is not None:
            name = getattr(request.solver, "name", None) or getattr(
                request.solver, "__name__", "solver"
            )
            described = replace(described, scheme=str(name))
        if case.mismatches:
            return [replace(described, verdict="fail", reason="\n".join(map(str, case.mismatches)))]
        claims = {
            direction: prediction.expect_of_claim(case, direction, _claim(case, direction, text))
            for direction, text in (("time", request.time_order), ("space", request.space_order))
            if text is not None or request.solver is not None
        }
        if request.solver is not None:
            runs = Runs(case, External(case.numeric, request.solver), settings, progress)
            return [_judge(described, runs, claims["time"], claims["space"])]
        if request.scheme == "all":
            choices = prediction.applicable(case, settings.grading)
        else:
            choices = [
                prediction.choose(case, request.scheme or case.problem.scheme, settings.grading)
            ]
        return [
            _judge(
                replace(described, scheme=choice.scheme, grading=choice.grading),
                Runs(case, built_in(case, choice), settings, progress),
                claims.get("time") or prediction.expect_in_time(case, choice),
                claims.get("space") or prediction.expect_in_space(case),
            )
            for choice in choices
        ]


def _claim(case: Case, direction: str, given: Any) -> float | None:
    if given is None:
        return None
    with located(f"{direction} order"):
        order = number(
            keys.real_value(keys.constant(given, case.problem.parameter_names), case.values)
        )
        if order <= 0:
            raise ProblemError(f"it must be positive, not {order:g}")
    return order


def _describe(case: Case) -> CaseReport:
    certificate, statement = case.certify(), case.problem.statement
    forcing: sympy.Expr = case.general.forcing
    return CaseReport(
        problem=case.problem.name,
        parameters=case.parameters,
        scheme="none",
        verdict="inconclusive",
        reason="",
        title=case.problem.title,
        equation=case.problem.equation_text,
        exact=None if statement.exact is None else as_text(statement.exact),
        forcing=as_text(forcing),
        stated_forcing=case.stated_forcing,
        certification=str(certificate),
        discrepancy=certificate.discrepancy,
        warnings=(*case.problem.warnings, *unused_parameters(case), *blind_spots(case)),
        latex=tuple(case.latex),
    )


def _judge(described: CaseReport, runs: Runs, time: Expectation, space: Expectation) -> CaseReport:
    limit = LimitCheck(runs)
    in_time = Refinement(runs, "time", time, space.order, limit.is_plainly_wrong)
    in_space = Refinement(runs, "space", space, time.order, limit.is_plainly_wrong)
    runs.allow(0.45)
    studies = [in_time.study()]
    if in_time.ladder.runs:
        runs.allow(0.8)
        studies.append(in_space.study())
        runs.allow(1.0)
        if worst(study.verdict for study in studies) != "fail" or limit.found_wrong:
            verdict, reason = limit.verdict(in_time.other_needed)
            studies = [_overruled(study, verdict, reason) for study in studies]
        if is_ill_conditioned(runs, studies):
            studies = [
                replace(s, verdict="inconclusive", reason=ILL_CONDITIONED)
                if s.verdict == "fail"
                else s
                for s in studies
            ]
    else:  # the solver gave nothing on the coarsest grid
        studies.append(summarise(in_space.ladder, studies[0].verdict, studies[0].reason))
    verdict, reason = _conclusion(studies, runs)
    shown = in_time.ladder.runs[-1:] if runs.case.exact is not None else []
    picture = error_map(shown[0].error) if shown else None
    return replace(
        described, verdict=verdict, reason=reason, studies=tuple(studies), error_map=picture
    )


def _overruled(study: Study, verdict: Verdict, reason: str) -> Study:
    stands = verdict == "pass" or study.verdict == verdict == "inconclusive"
    return study if stands else replace(study, verdict=verdict, reason=reason)


def _conclusion(studies: list[Study], runs: Runs) -> tuple[Verdict, str]:
    verdict = worst(study.verdict for study in studies)
    if all(study.verdict == "exact" for study in studies):
        return "inconclusive", "this solution is reproduced exactly, so no order was tested"
    if verdict == "pass":
        goal = "a finer run" if runs.case.exact is None else "the exact solution"
        return verdict, f"the orders hold, and the error against {goal} goes to zero"
    reasons: dict[str, list[Direction]] = {}
    for study in studies:
        if study.verdict == verdict:
            reasons.setdefault(study.reason, []).append(study.direction)
    alone = "only " * any(study.verdict in ("pass", "exact") for study in studies)
    return verdict, "\n".join(
        reason if len(where) > 1 else f"{alone}in {where[0]}: {reason}"
        for reason, where in reasons.items()
    )
