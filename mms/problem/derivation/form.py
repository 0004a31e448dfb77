"""Recognising an equation, however it is arranged, as the sum of terms that the schemes solve."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy

from mms.calculus.closed_forms.operators import realise
from mms.calculus.expressions.kinks import differentiate
from mms.calculus.expressions.nodes import Caputo, Operator, Riesz
from mms.calculus.expressions.symbols import t, u
from mms.errors import ProblemError
from mms.problem.derivation.derivation import Derivation
from mms.problem.statement.statement import unknown_terms
from mms.problem.text.printing import as_text


class NotCoveredError(ProblemError):
    """No built-in scheme solves this problem."""


@dataclass(frozen=True)
class LinearTerm:
    """The symbolic form of `schemes.Term`."""

    coefficient: sympy.Expr
    order: sympy.Expr
    derivative: tuple[int, ...]
    ignores: int
    label: str


@dataclass(frozen=True)
class Form:
    """sum(terms) + nonlinear + known = f, with value * u + slope * u_n given on each face."""

    terms: list[LinearTerm]
    nonlinear: sympy.Expr
    known: sympy.Expr
    conditions: dict[str, tuple[sympy.Expr, sympy.Expr]]


def counts(unknown: sympy.Expr, variables: tuple[sympy.Symbol, ...]) -> tuple[int, ...]:
    """How often u is differentiated in each variable."""
    return tuple(0 if unknown == u else unknown.variables.count(v) for v in variables)


def classify(data: Derivation) -> Form:
    merged: dict[tuple[object, ...], LinearTerm] = {}
    nonlinear = known = sympy.S.Zero
    for written in unknown_terms(data.statement.operator):
        label = as_text(written.as_independent(u, as_Add=False)[1])
        try:
            expanded = _derivatives_inside(written, data)
        except ProblemError as error:
            raise NotCoveredError(f"{label} cannot be expanded: {error}") from None
        for term in unknown_terms(expanded):
            if not term.has(u):
                known += realise(term, data.setting)
            elif _is_linear(term):
                for part in _linear_terms(term, data, label):
                    key = (part.order, part.derivative, part.ignores)
                    before = merged[key].coefficient if key in merged else 0
                    merged[key] = replace(part, coefficient=before + part.coefficient)
            elif term.has(Operator) or any(t in d.variables for d in term.atoms(sympy.Derivative)):
                raise NotCoveredError(f"{label} is nonlinear in a time derivative or an operator")
            else:
                nonlinear += term
    terms = [term for term in merged.values() if term.coefficient != 0]
    for term in terms:
        if (
            term.ignores > 1 + data.needs_velocity
            and (data.setting.range(term.order) or (0, 0))[1] <= 2
        ):
            raise NotCoveredError(f"{term.label} needs more initial data than the equation has")
    conditions = {face: _condition(face, data) for face in data.statement.conditions}
    return Form(terms, nonlinear, known, conditions)


def _derivatives_inside(e: sympy.Expr, data: Derivation) -> sympy.Expr:
    if e == u or not e.has(u):
        return e if e == u else realise(e, data.setting)
    if isinstance(e, Operator):
        node = data.setting.with_n(e.replaced(body=_derivatives_inside(e.body, data)))
        if node.signed_order.is_Integer and node.signed_order >= 0 and not isinstance(node, Riesz):
            return node.direction**node.order * differentiate(
                node.body, node.variable, int(node.order)
            )
        return node
    if isinstance(e, sympy.Derivative):
        result = _derivatives_inside(e.expr, data)
        for variable, count in e.variable_count:
            result = differentiate(result, variable, int(count))
        return result
    return e.func(*(_derivatives_inside(part, data) for part in e.args))


def _is_linear(term: sympy.Expr) -> bool:
    core = term.as_independent(u, as_Add=False)[1]
    return core == u or isinstance(core, sympy.Derivative | Operator)


def _linear_terms(term: sympy.Expr, data: Derivation, label: str) -> Iterator[LinearTerm]:
    if not term.has(u) or not _is_linear(term):
        raise NotCoveredError(f"{label} applies an operator to something that is not linear in u")
    coefficient, core = term.as_independent(u, as_Add=False)
    if not isinstance(core, Operator):
        *in_space, in_time = counts(core, (*data.statement.axes, t))
        yield LinearTerm(coefficient, sympy.Integer(in_time), tuple(in_space), in_time, label)
        return
    if core.variable != t or core.direction < 0 or isinstance(core, Riesz):
        what = "is fractional in space" if core.variable != t else "looks forward in time"
        raise NotCoveredError(f"{label} {what}")
    if core.order.free_symbols - {t}:
        raise NotCoveredError(f"{label} has an order that depends on space")
    for part in unknown_terms(core.body):
        for inner in _linear_terms(part, data, label):
            if inner.coefficient.has(t):
                raise NotCoveredError(f"{label} has a factor in t inside the time operator")
            # Orders add after a whole derivative, and after an integral unless Caputo's follows.
            whole = inner.order.is_Integer and inner.order == inner.ignores
            integral = (
                inner.order.is_negative and not inner.ignores and not isinstance(core, Caputo)
            )
            if not (whole or integral):
                raise NotCoveredError(f"{label} nests fractional derivatives")
            yield LinearTerm(
                coefficient * inner.coefficient,
                inner.order + core.signed_order,
                inner.derivative,
                inner.ignores + core.ignores,
                label,
            )


def _condition(face: str, data: Derivation) -> tuple[sympy.Expr, sympy.Expr]:
    written = data.statement.conditions[face]
    axis, end, _ = data.statement.face(face)
    weights = {u: sympy.S.Zero, u.diff(axis): sympy.S.Zero}
    for term in unknown_terms(_derivatives_inside(written, data)):
        coefficient, core = term.as_independent(u, as_Add=False)
        if core not in weights:
            raise NotCoveredError(
                f"{face} prescribes {as_text(written)}, which is not of the form a*u + b*u_{axis}"
            )
        weights[core] += coefficient.subs(axis, end)
    value, slope = weights.values()
    if value == 0 and slope == 0:
        raise NotCoveredError(f"{face} prescribes {as_text(written)}, which vanishes on that face")
    return value, slope
