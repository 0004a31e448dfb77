"""A derived problem as the `NumericProblem` that solvers get."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import sympy

import schemes
from mms.calculus.closed_forms.operators import apply
from mms.calculus.evaluation.compiler import number
from mms.calculus.evaluation.function import NumericFunction
from mms.calculus.evaluation.quadrature import compile_expression
from mms.calculus.expressions.kinks import differentiate
from mms.calculus.expressions.nodes import FractionalIntegral
from mms.calculus.expressions.symbols import t, u
from mms.calculus.expressions.terms import tidy
from mms.errors import ProblemError
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.form import Form, counts
from mms.problem.text.printing import as_text


def numeric_problem(
    data: Derivation,
    form: Form | None,
    parameters: dict[str, float],
    exponents: tuple[schemes.Power, ...],
) -> schemes.NumericProblem:
    statement = data.statement
    boundary = {}
    for face, value in data.boundary.items():
        if value is None:
            raise ProblemError(f"{face}: {as_text(statement.conditions[face])} is infinite there")
        boundary[face] = data.function(value, without=statement.face(face)[0])

    @cache
    def initial_derivative(power: int, derivative: tuple[int, ...]) -> Callable[..., Any]:
        start = data.initial_velocity if power else data.initial
        if start is None:
            return _no_velocity
        return data.function(_space_derivative(start, derivative, data), without=t)

    conditions = {
        face: schemes.Condition(*(_field(w, data, statement.face(face)[0]) for w in weights))
        for face, weights in (form.conditions if form else {}).items()
    }
    return schemes.NumericProblem(
        domain={v.name: (number(low), number(high)) for v, (low, high) in statement.domain.items()},
        forcing=data.function(data.forcing),
        boundary=boundary,
        initial=initial_derivative(0, ()),
        initial_velocity=initial_derivative(1, ()),
        parameters=parameters,
        equation=_equation(data, form) if form else None,
        conditions=conditions,
        exponents=exponents,
        initial_derivative=initial_derivative,
        source=cache(partial(_source, data, form)) if form else None,
    )


def _no_velocity(*coordinates: Any) -> Any:
    return np.full(np.broadcast(*coordinates).shape, np.nan)[()]


def _space_derivative(e: sympy.Expr, derivative: tuple[int, ...], data: Derivation) -> sympy.Expr:
    for axis, count in zip(data.statement.axes, derivative, strict=False):
        e = differentiate(e, axis, count)
    return e


def _field(e: sympy.Expr, data: Derivation, without: sympy.Symbol | None = None) -> Any:
    return data.function(e, without) if e.free_symbols else number(e)


def _equation(data: Derivation, form: Form) -> schemes.Equation:
    orders = {
        term.order: NumericFunction([t], term.order, {})
        if term.order.has(t)
        else number(term.order)
        for term in form.terms
    }
    terms = tuple(
        schemes.Term(
            _field(term.coefficient, data),
            orders[term.order],
            term.derivative,
            term.ignores,
            not term.coefficient.has(t),
            term.label,
        )
        for term in form.terms
    )
    known = None if form.known == 0 else data.function(form.known)
    return schemes.Equation(terms, _nonlinearity(data, form.nonlinear), known)


def _nonlinearity(data: Derivation, nonlinear: sympy.Expr) -> schemes.Nonlinearity | None:
    if nonlinear == 0:
        return None
    unknowns = [u, *sorted(nonlinear.atoms(sympy.Derivative), key=sympy.default_sort_key)]
    symbols = [sympy.Dummy(real=True) for _ in unknowns]
    value = nonlinear.xreplace(dict(zip(unknowns, symbols, strict=True)))
    slopes = [value.diff(s).replace(sympy.DiracDelta, lambda *_: sympy.S.Zero) for s in symbols]
    compiled = partial(compile_expression, [*data.statement.domain, *symbols])
    return schemes.Nonlinearity(
        tuple(counts(unknown, data.statement.axes) for unknown in unknowns),
        compiled(value),
        tuple(map(compiled, slopes)),
        as_text(nonlinear),
    )


def reduced_forcing(data: Derivation, form: Form) -> sympy.Expr:
    """The forcing of u - u(start). The powers t^-alpha cancel here, before any evaluation."""
    total, elapsed = data.forcing - form.known, t - data.statement.domain[t][0]
    for term in form.terms:
        if not term.ignores:
            shape = _space_derivative(data.initial, term.derivative, data)
            total -= term.coefficient * shape * elapsed**-term.order / sympy.gamma(1 - term.order)
    return tidy(total)


def _source(data: Derivation, form: Form, order: float) -> NumericFunction:
    if order == 0:
        return data.function(reduced_forcing(data, form))
    lead = max(form.terms, key=lambda term: term.order)

    def integral(e: sympy.Expr) -> sympy.Expr:
        return apply(
            FractionalIntegral(e, lead.order - 1, t, data.statement.domain[t]), data.setting
        )

    if data.exact is None:
        return data.function(tidy(integral(reduced_forcing(data, form))))
    # I^(gamma - 1) of the Caputo derivative of order gamma is u_t - u_t(start).
    total = lead.coefficient * (differentiate(data.exact, t) - data.initial_velocity)
    for term in form.terms:
        if term is not lead:
            shape = _space_derivative(data.exact - data.initial, term.derivative, data)
            total += term.coefficient * integral(shape)
    return data.function(tidy(total))
