"""The families of probes. Each yields designs that change one thing in the baseline.

What a family cannot change, it yields as a `Pointer` with the reason.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf

import sympy

from mms.auditing.baseline import Baseline
from mms.auditing.design import (
    END_TIME,
    FIRST_STEPS,
    OTHER_START,
    SHIFTED_DOMAIN,
    TURNING,
    Design,
    Kind,
    initial_datum,
)
from mms.calculus.expressions.nodes import At
from mms.calculus.expressions.symbols import t
from mms.manufacturing.recipe import Recipe
from mms.manufacturing.solution import is_nonlocal
from mms.manufacturing.subject import Subject, Term
from mms.problem.statement.keys import START_TIME, parameter_label
from mms.verification.blind_spots import ROUGH_START
from mms.verification.report import Pointer

Family = Callable[[Baseline], Iterator[Design | Pointer]]
_APART = 3
"""Places in a list of orders, 0.05 each. Orders that are nearer give errors that set in slowly."""
_SAME_ORDER = 0.02
"""An order that is nearer to the file's is no change."""
_DEGREES = {0: 0, 1: 2}
"""By a term's derivatives along an axis: a degree on which the terms with more are exact."""


def initial_data(base: Baseline) -> Iterator[Design]:
    """The initial value, and each further initial derivative."""
    statement = base.subject.statement
    u, start = ", ".join(statement.names), ", ".join([*map(str, statement.axes), "0"])
    for order in range(base.initial_count):
        what = initial_datum(order)
        entering = f"the {what} of {u}" if order else f"{u}({start})"
        finding = (
            f"passes with a zero initial {what} and fails with another: "
            f"look at how {entering} enters"
        )
        yield Design(f"initial {what}", "initial", base.but(starts=(order,)), "initial", finding)


def first_steps(base: Baseline) -> Iterator[Design]:
    """The lowest whole power of t that the initial data leave free."""
    timed, power = _in_time(base.subject), base.initial_count
    if timed:
        finding = (
            f"passes where the solution is flat at the start, and fails on t^{power}: "
            "look at the first step, and at the oldest part of the history"
        )
        yield Design(FIRST_STEPS, "term", base.but(starts=(power,)), timed[0].name, finding)


def _in_time(subject: Subject) -> list[Term]:
    """The terms with a derivative in time, the fractional ones first."""
    timed = [term for term in subject.terms if term.derivatives(t)]
    return sorted(timed, key=lambda term: not term.expression.has(*subject.nodes))


def rough_starts(base: Baseline) -> Iterator[Design]:
    """At the file's orders and at both ends of their range, since a bug can hide at one."""
    if not (base.recipe.has_source and base.subject.rough_power({})):
        return  # without a source, every probe starts so
    finding = (
        "passes on smooth solutions, whose highest derivative is 0 at the start, and fails on "
        "one like t^alpha: look at the weight of the first value, and at the first interval"
    )
    end = _before_any_delay(base)
    for values in ({}, _extreme_orders(base, highest=False), _extreme_orders(base, highest=True)):
        name = f"{ROUGH_START} at {parameter_label(values)}" if values else ROUGH_START
        recipe = base.but(is_rough=True, values=values, end=end)
        yield Design(name, "rough", recipe, ROUGH_START, finding)


def _before_any_delay(base: Baseline) -> float | None:
    """An end time that comes before a delay brings the start back, if it may be changed.

    Back at t = tau, a power of t - tau magnifies round-off, and spoils an interpolation.
    """
    subject = base.subject
    lags = (t - node.moved.get(t, t) for node in subject.statement.operators.atoms(At))
    lengths = [subject.range(lag, {})[0] for lag in lags if not lag.has(t)]
    if max(lengths, default=0) <= 0 or "t" not in base.subject.movable():
        return None
    start, last = (subject.range(time, {})[0] for time in subject.statement.domain[t])
    shortest = min(length for length in lengths if length > 0)
    end = float(f"{start + 0.8 * shortest:.12g}")
    return end if start + shortest <= last and base.may_have(end=end) else None


def _extreme_orders(base: Baseline, highest: bool) -> dict[str, float]:
    """Those in time, apart from each other and in the file's order."""
    subject = base.subject
    values: dict[str, float] = {}
    for name in sorted(subject.orders_in_time, key=subject.base.__getitem__, reverse=highest):
        options = sorted(subject.order_values(name), reverse=highest)[::_APART]
        free = [value for value in options if value not in values.values()]
        if free and abs(free[0] - subject.base[name]) > _SAME_ORDER:
            values[name] = free[0]
    return base.allowed(values)


def boundary_data(base: Baseline) -> Iterator[Design | Pointer]:
    """Data that vary in time, on one face."""
    for face in base.faces:
        if is_nonlocal(base.subject):
            yield Pointer(face, "data there would lower the order of an operator in space")
            continue
        recipe = base.but(faces=(face,), degrees=base.subject.waves if face == "all" else {})
        finding = (
            f"passes where the solution is flat at {face} and fails where it varies there: "
            "look at that face's condition and data"
        )
        yield Design(f"data on {face}", "boundary", recipe, face, finding)


def other_domains(base: Baseline) -> Iterator[Design | Pointer]:
    """Other intervals in space; another end time."""
    movable = base.subject.movable()
    finding = "passes on the file's domain and fails with another: look at"
    if in_space := tuple(v for v in movable if v != "t"):
        recipe, look = base.but(moved=in_space), "the nodes and their spacing"
        yield Design(SHIFTED_DOMAIN, "domain", recipe, "domain", f"{finding} {look}")
        kept_ends = (f"{v}_min" for v in in_space if f"{v}_min" in base.subject.typed_in)
        yield from (Pointer(f"another {end}", base.subject.not_given()) for end in kept_ends)
    if "t" in movable:
        recipe, look = base.but(moved=("t",)), "the step and the levels' times"
        yield Design(END_TIME, "domain", recipe, "domain", f"{finding} {look}")
    yield from _fixed_intervals(base.subject, movable)


def _fixed_intervals(subject: Subject, movable: list[str]) -> Iterator[Pointer]:
    fixed = [v.name for v in subject.statement.domain if v.name not in movable]
    typed = [v for v in fixed if f"{v}_max" in subject.typed_in]
    tied = [v for v in fixed if v not in typed]
    for names, reason in ((typed, subject.not_given()), (tied, "the problem ties it down")):
        if names:
            yield Pointer(f"another interval in {', '.join(names)}", reason)


def other_start(base: Baseline) -> Iterator[Design | Pointer]:
    """Most solvers take the start to be 0, so another is tried only if it is asked for."""
    subject, allowed = base.subject, base.subject.problem.start_times
    domain, name = subject.statement.domain, f"another {OTHER_START}"
    if t not in domain or domain[t][0].free_symbols:
        return
    if START_TIME in subject.typed_in:
        yield Pointer(name, subject.not_given())
        return
    if allowed is None:
        yield Pointer(name, f"[ranges] has no {START_TIME}")
        return
    first, last = (subject.range(end, {})[0] for end in domain[t])
    options = [float(f"{first + 0.3 * (last - first):.4g}"), *reversed(allowed)]
    start = next((k for k in options if allowed[0] <= k <= allowed[1] and k != first), None)
    if start is None:
        yield Pointer(name, "its range has no other value")
        return
    finding = (
        f"passes from t = {first:g} and fails from t = {start:g}: look at the levels' "
        "times, the step, and every power of t in the weights"
    )
    yield Design(OTHER_START, "domain", base.but(start=start), "domain", finding)


def other_orders(base: Baseline) -> Iterator[Design | Pointer]:
    """Each order at both ends of its range."""
    subject = base.subject
    for name in subject.orders:
        ends = _ends(subject, name)
        yield from (_changed(base, "order", name, value) for value in ends)
        if not ends:
            yield Pointer(name, "its range has no other value")
    if subject.condition is not None and subject.orders:
        yield Pointer("low orders", "those that need too many steps to be stable are left out")
    if any(node.order.is_number and not node.order.is_Integer for node in subject.nodes):
        yield Pointer("other orders", "an order that is written as a number cannot be varied")


def _ends(subject: Subject, name: str) -> list[float]:
    """The lowest and the highest other value. A half hides bugs, as it equals 1 less itself."""
    values = [v for v in subject.order_values(name) if abs(v - subject.base[name]) > _SAME_ORDER]
    values = [v for v in values if v % 1 != 0.5] or values
    return sorted({*values[:1], *values[-1:]})


def _changed(base: Baseline, kind: Kind, name: str, value: float) -> Design:
    finding = (
        f"passes with {name} = {base.subject.base[name]:g} and fails with {value:g}: look at "
        f"every place where {name} enters"
    )
    return Design(f"{name} = {value:g}", kind, base.but(values={name: value}), name, finding)


def other_parameters(base: Baseline) -> Iterator[Design | Pointer]:
    """Each parameter that is no order, at a value that is away from 0, 1 and the others."""
    subject = base.subject
    yield from (
        Pointer(n, subject.not_given()) for n in subject.independent if n not in subject.free
    )
    for name in subject.free:
        if name in subject.unusual:
            yield _changed(base, "parameter", name, subject.unusual[name])
        elif name not in subject.orders:
            yield Pointer(name, "no other value keeps to its range and the coefficients' signs")


def each_term(base: Baseline) -> Iterator[Design]:
    """For each term, a solution on which it carries the error."""
    subject = base.subject
    for term in [*_in_time(subject), *(k for k in subject.terms if not k.derivatives(t))]:
        finding = f"fails where {term.name} carries the error: look at how that term is discretised"
        yield Design(term.name, "term", _stressing(base, term), term.name, finding)


def _stressing(base: Baseline, term: Term) -> Recipe:
    recipe, axes = base.recipe, base.subject.statement.axes
    if base.may_vary_on_faces and axes:
        degrees = {axis.name: _DEGREES.get(term.derivatives(axis), inf) for axis in axes}
        recipe = replace(recipe, degrees=degrees, faces=base.faces)
    if term.derivatives(t):
        values = _higher_orders(base.subject, term) | _weaker_in_space(base.subject, term)
        return replace(recipe, values=base.allowed(values))
    if term.is_nonlinear:
        return replace(recipe, amplitude=recipe.amplitude * (1.5 if recipe.offset else -1.5))
    return recipe


def _higher_orders(subject: Subject, term: Term) -> dict[str, float]:
    own = (name for name in subject.orders if term.expression.has(sympy.Symbol(name)))
    highest = {name: max(_ends(subject, name), default=-inf) for name in own}
    return {name: order for name, order in highest.items() if order > subject.base[name]}


def _weaker_in_space(subject: Subject, term: Term) -> dict[str, float]:
    """The coefficients of the other terms' derivatives in space, at a quarter."""
    factors: set[str] = set()
    for other in subject.terms:
        if other != term and any(map(other.derivatives, subject.statement.axes)):
            factors |= other.factors & set(subject.base)
    return {name: float(f"{subject.base[name] / 4:.4g}") for name in sorted(factors - term.factors)}


def turning_forcing(base: Baseline) -> Iterator[Design]:
    """One that rises and falls, so that a delay in it does not look like a factor."""
    if t in base.subject.statement.domain:
        yield Design(TURNING, "forcing", base.but(turns=True))


def terms_switched_off(base: Baseline) -> Iterator[Design]:
    """Each term that has a parameter for a factor, with that at 0."""
    subject = base.subject
    for term in subject.terms:
        name = min(term.factors & set(subject.free) - set(subject.orders), default=None)
        if name is None or not subject.base[name]:
            continue
        if subject.allows({name: 0}, may_vanish=True):
            finding = f"passes with {term.name} and fails with {name} = 0"
            recipe = base.but(values={name: 0})
            yield Design(f"{term.name} off", "term", recipe, term.name, finding, is_off=True)


FAMILIES: tuple[Family, ...] = (
    initial_data,
    first_steps,
    rough_starts,
    boundary_data,
    other_domains,
    other_start,
    other_orders,
    other_parameters,
    each_term,
    turning_forcing,
    terms_switched_off,
)
"""The most telling come first, in case the budget ends."""
