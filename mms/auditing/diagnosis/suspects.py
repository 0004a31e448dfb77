"""From the pattern of failures to the places worth a look. Nothing here runs a solver."""

from collections.abc import Iterator, Sequence
from math import inf

from mms.auditing.diagnosis.response import Explanation
from mms.auditing.probes import BASE, FIRST_STEPS
from mms.auditing.subject import Subject, Term
from mms.auditing.trials import Trial
from mms.calculus.expressions.symbols import t
from mms.verification.causes import Cause
from mms.verification.report import Pointer

_NOT_SINGLED_OUT = "the evidence does not single it out"


def fails_everywhere(trials: Sequence[Trial]) -> bool:
    """Whether the bug needs no change from the base to show."""
    verdicts = [trial.verdict for trial in trials]
    base = next((trial.verdict for trial in trials if trial.plan.name == BASE), None)
    return base == "fail" or (base != "pass" and verdicts.count("fail") > verdicts.count("pass"))


def suspects(
    subject: Subject,
    trials: Sequence[Trial],
    factors: Sequence[Explanation],
    lags: Sequence[Explanation],
) -> list[Pointer]:
    """Most likely first."""
    failed = [trial for trial in trials if trial.verdict == "fail"]
    if not failed:
        return []
    by_factor, by_lag = _explained(factors), _explained(lags)
    if fails_everywhere(trials):
        found = [*_by_cure(trials), *by_factor, *by_lag]
        found += _by_activity(subject, trials, is_alone=not found)
    else:
        found = list(_by_change(subject, trials)) or _by_cure(trials)
        if found and len(by_factor) == 1:
            found[0] = Pointer(found[0].name, f"{found[0].reason}. There, {by_factor[0].reason}")
        found = [*by_lag, *found, *by_factor] or _by_activity(subject, failed, is_alone=True)
    unique: dict[str, Pointer] = {}
    for pointer in found:
        unique.setdefault(pointer.name, pointer)
    return list(unique.values())


def _explained(explanations: Sequence[Explanation]) -> list[Pointer]:
    rivals = "; another term fits as well" if len(explanations) > 1 else ""
    return [
        Pointer(
            k.part.name, f"the error is what it would be if {k.part.label} were {k.fault}{rivals}"
        )
        for k in explanations
    ]


def _by_cure(trials: Sequence[Trial]) -> list[Pointer]:
    passed = (trial.plan for trial in trials if trial.verdict == "pass")
    return [Pointer(plan.cures, plan.finding) for plan in passed if plan.cures]


def _by_change(subject: Subject, trials: Sequence[Trial]) -> Iterator[Pointer]:
    """The simplest failing probes explain those that share their change."""
    failed = sorted(
        (k for k in trials if k.verdict == "fail"), key=lambda k: len(k.plan.changes - {"initial"})
    )
    explained: set[str] = set()
    for trial in (k for k in failed if k.plan.subject):
        plan = trial.plan
        changes = plan.changes - ({"initial"} if plan.kind == "term" else set())
        if explained & ({"initial"} if plan.name == FIRST_STEPS else changes):
            continue
        explained.add(plan.subject)
        siblings = [
            k for k in trials if k.plan.kind == plan.kind and k.plan.subject == plan.subject
        ]
        terms = [k for k in subject.terms if plan.subject in map(str, k.expression.free_symbols)]
        own = Pointer(plan.subject, plan.finding)
        if plan.kind == "order" and trial.cause is Cause.ORDER_SHORT:
            own = Pointer(
                own.name,
                f"{own.reason}; if the order of convergence depends on it, claim that as a formula",
            )
        reason = f"it holds {plan.subject}, and the solver fails with {plan.name}"
        holders = [Pointer(k.name, reason) for k in terms if plan.kind in ("order", "parameter")]
        # An order that falls short at one end of the range only was there all along, but small.
        was_hidden = (
            plan.kind == "order" and not trial.stalls and any(k.verdict != "fail" for k in siblings)
        )
        yield from (*holders, own) if was_hidden else (own, *holders)


def _is_active(subject: Subject, term: Term, trial: Trial, in_space: bool) -> bool:
    """Whether the term can cause an error on this probe."""
    recipe = trial.plan.recipe
    if any({**subject.base, **recipe.values}.get(name) == 0 for name in term.factors):
        return False
    pairs = [(term.derivatives(a), recipe.degrees.get(a.name, inf)) for a in subject.statement.axes]
    is_there = all(count <= degree for count, degree in pairs)
    return is_there and (not in_space or any(0 < count < degree for count, degree in pairs))


def _by_activity(subject: Subject, trials: Sequence[Trial], is_alone: bool) -> list[Pointer]:
    """The terms that are at work wherever it fails, and idle where it passes."""
    comparable = [k for k in trials if not k.plan.own and k.plan.kind != "rough"]
    trials = comparable if any(trial.verdict == "fail" for trial in comparable) else trials
    failed = [trial for trial in trials if trial.verdict == "fail"]
    passed = [trial for trial in trials if trial.verdict == "pass"]
    in_space = sum(k.fails_in("space") for k in failed) > sum(k.fails_in("time") for k in failed)

    def misfit(term: Term) -> int:
        idle = sum(not _is_active(subject, term, trial, in_space) for trial in failed)
        return idle + sum(_is_active(subject, term, trial, in_space) for trial in passed)

    ranked = sorted(subject.terms, key=lambda k: (misfit(k), in_space == bool(k.derivatives(t))))
    best = [term for term in ranked if misfit(term) == misfit(ranked[0])]
    symptom = f"fails in {'space' if in_space else 'time'}" if not failed[0].stalls else "fails"
    found = []
    for term in best if is_alone or len(best) == 1 else ():
        cures = [k.plan.name for k in passed if not _is_active(subject, term, k, in_space)]
        reason = f"{symptom} wherever {term.name} is at work"
        reason += f", and passes where it is not ({', '.join(cures)})" if cures else ""
        reason += f"; {_NOT_SINGLED_OUT}" * (len(best) > 1 or not cures)
        found.append(Pointer(term.name, reason))
    return found
