"""From the pattern of failures to the places worth a look. Nothing here runs a solver."""

from collections.abc import Iterator, Sequence
from math import inf

from mms.auditing.design import BASE, FIRST_STEPS, NO_SOURCE, Design
from mms.auditing.diagnosis.response import Explanation
from mms.auditing.trials import Trial
from mms.calculus.expressions.symbols import t
from mms.manufacturing.subject import Subject, Term
from mms.verification.causes import Cause
from mms.verification.report import Pointer

_NEAR_TWICE_ALPHA = 0.2
"""A stiff step holds that order back by about this much."""
_NOT_SINGLED_OUT = "the evidence does not single it out"


def fails_everywhere(trials: Sequence[Trial]) -> bool:
    """Whether the bug needs no change from the base to show."""
    verdicts = [trial.verdict for trial in trials]
    base = next((trial.verdict for trial in trials if trial.design.name == BASE), None)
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
        found = [*by_place(failed), *_by_cure(trials), *by_factor, *by_lag]
        found += _by_activity(subject, trials, is_alone=not found)
    else:
        found = list(_by_change(subject, trials)) or _by_cure(trials)
        if found and len(by_factor) == 1:
            found[0] = Pointer(found[0].name, f"{found[0].reason}. There, {by_factor[0].reason}")
        found = [*by_lag, *found, *by_factor] or _by_activity(subject, failed, is_alone=True)
    found = _by_splitting(subject, failed) or found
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


def by_place(failed: Sequence[Trial]) -> list[Pointer]:
    """A face whose values are prescribed has no error, unless its own code is wrong."""
    pictures = [k.report.error_map for k in failed if k.report and k.report.error_map]
    faces = set.intersection(*(set(k.missed_faces) for k in pictures)) if pictures else set()
    reason = (
        "every failing probe has its largest error on the boundary {}, where the value is "
        "prescribed: look at what sets or changes the nodes there"
    )
    return [Pointer(face, reason.format(face)) for face in sorted(faces)]


def _by_splitting(subject: Subject, failed: Sequence[Trial]) -> list[Pointer]:
    """Factoring a step into one solve for each axis adds tau^(2 alpha) u_xxyy to the equation.

    So it is suspected if every failure is one of order, and that follows 2 alpha as alpha changes.
    """
    if len(subject.statement.axes) < 2 or any(k.cause is not Cause.ORDER_SHORT for k in failed):
        return []
    seen = list(_orders_in_time(subject, failed))
    fits = all(abs(order - 2 * alpha) <= _NEAR_TWICE_ALPHA for alpha, order in seen)
    if not fits or len(dict(seen)) < 2:
        return []
    reason = (
        "the order in time is about 2*alpha wherever it fails, which is the mark of ADI splitting "
        "and not of a wrong weight: claim that order, or add the terms that cancel it"
    )
    return [Pointer("splitting error", reason)]


def _orders_in_time(subject: Subject, failed: Sequence[Trial]) -> Iterator[tuple[float, float]]:
    """For each probe that fails in time: the equation's order, and the one that was observed."""
    for trial in failed:
        if trial.report and trial.fails_in("time") and not trial.design.own:
            alpha = subject.rough_power(trial.design.recipe.values)
            yield alpha or inf, trial.report.studies[0].observed_order or 0.0


def _by_cure(trials: Sequence[Trial]) -> list[Pointer]:
    passed = (trial.design for trial in trials if trial.verdict == "pass")
    return [Pointer(design.cures, design.finding) for design in passed if design.cures]


def _by_change(subject: Subject, trials: Sequence[Trial]) -> Iterator[Pointer]:
    """The simplest failing probes explain those that share their change."""
    failed = (trial for trial in trials if trial.verdict == "fail" and trial.design.suspect)
    explained: set[str] = set()
    for trial in sorted(failed, key=lambda trial: len(trial.design.changes - {"initial"})):
        if not explained & _shared_changes(trial.design):
            explained.add(trial.design.suspect)
            yield from _named_by(trial, subject, trials)


def _shared_changes(design: Design) -> set[str]:
    """Those by which a simpler probe would explain this one."""
    if design.name == FIRST_STEPS:
        return {"initial"}
    return design.changes - {"initial"} if design.kind == "term" else design.changes


def _named_by(trial: Trial, subject: Subject, trials: Sequence[Trial]) -> list[Pointer]:
    """What the failing probe changed. With a parameter, also the terms that hold it."""
    design, finding = trial.design, trial.design.finding
    if design.kind == "order" and trial.cause is Cause.ORDER_SHORT:
        finding += "; or else your claim is wrong for this value"
    own = Pointer(design.suspect, finding)
    if design.kind not in ("order", "parameter"):
        return [own]
    reason = f"this term has {design.suspect} in it, and the solver fails with {design.name}"
    terms = (k for k in subject.terms if design.suspect in map(str, k.expression.free_symbols))
    holders = [Pointer(term.name, reason) for term in terms]
    return [*holders, own] if _was_hidden(trial, trials) else [own, *holders]


def _was_hidden(trial: Trial, trials: Sequence[Trial]) -> bool:
    """An order that falls short at one end of the range only was there all along, but small."""
    if trial.design.kind != "order" or trial.stalls:
        return False
    alike = (
        k for k in trials if (k.design.kind, k.design.suspect) == ("order", trial.design.suspect)
    )
    return any(other.verdict != "fail" for other in alike)


def _is_active(subject: Subject, term: Term, trial: Trial, in_space: bool) -> bool:
    """Whether the term can cause an error on this probe."""
    recipe = trial.design.recipe
    if any({**subject.base, **recipe.values}.get(name) == 0 for name in term.factors):
        return False
    pairs = [(term.derivatives(a), recipe.degrees.get(a.name, inf)) for a in subject.statement.axes]
    is_there = all(count <= degree for count, degree in pairs)
    return is_there and (not in_space or any(0 < count < degree for count, degree in pairs))


def _by_activity(subject: Subject, trials: Sequence[Trial], is_alone: bool) -> list[Pointer]:
    """The terms that are at work wherever it fails, and idle where it passes."""
    failed, passed = _comparable(trials)
    direction = _where_most_fail(failed)
    in_space = direction == "space"

    def idle_on(term: Term, among: list[Trial]) -> list[str]:
        return [k.design.name for k in among if not _is_active(subject, term, k, in_space)]

    misfits = {k: len(idle_on(k, failed)) - len(idle_on(k, passed)) for k in subject.terms}
    best = [term for term in misfits if misfits[term] == min(misfits.values())]
    if len(best) > 1 and not is_alone:
        return []
    best.sort(key=lambda term: in_space == bool(term.derivatives(t)))
    symptom = "fails" if failed[0].stalls else f"fails in {direction}"
    return [_at_work(term, symptom, idle_on(term, passed), len(best) > 1) for term in best]


def _where_most_fail(trials: Sequence[Trial]) -> str:
    """In "space", or else in "time", which also takes a tie."""
    in_space = sum(k.fails_in("space") for k in trials) > sum(k.fails_in("time") for k in trials)
    return "space" if in_space else "time"


def _comparable(trials: Sequence[Trial]) -> tuple[list[Trial], list[Trial]]:
    """The failing and the passing ones: just the smooth and manufactured, if any such fails."""
    alike = [k for k in trials if not k.design.own and k.design.kind != "rough"]
    alike = [k for k in alike if k.design.name != NO_SOURCE]
    if not any(trial.verdict == "fail" for trial in alike):
        alike = list(trials)
    return [k for k in alike if k.verdict == "fail"], [k for k in alike if k.verdict == "pass"]


def _at_work(term: Term, symptom: str, cures: list[str], has_rivals: bool) -> Pointer:
    reason = f"{symptom} wherever {term.name} is at work"
    if cures:
        reason += f", and passes where it is not ({', '.join(cures)})"
    if has_rivals or not cures:
        reason += f"; {_NOT_SINGLED_OUT}"
    return Pointer(term.name, reason)
