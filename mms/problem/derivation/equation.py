"""A problem's form in the schemes' numbers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial, reduce
from typing import Any

import numpy as np
import sympy
from scipy.special import roots_legendre

import schemes
from mms.calculus.closed_forms.operators import apply, realise
from mms.calculus.evaluation.compiler import number
from mms.calculus.evaluation.function import NumericFunction
from mms.calculus.evaluation.quadrature import compile_expression
from mms.calculus.expressions import kernels, nodes
from mms.calculus.expressions.kinks import differentiate
from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import conj, exact_numbers, t, u
from mms.calculus.expressions.terms import tidy
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.form import FaceCondition, Form, LinearTerm
from mms.problem.derivation.numeric import Functions
from mms.problem.derivation.recognition.varying_order import constant_orders
from mms.problem.statement.statement import coefficient_and_core
from mms.problem.text.printing import as_text
from schemes.problem import Array, Derivative, Field, Reach

_ORDERS = 48  # Gauss nodes of a distributed order, which are exact on s^order up to |s| = 1e12


def for_the_schemes(make: Functions, form: Form) -> dict[str, Any]:
    """The fields of a `NumericProblem` that describe its equation."""
    data = make.data

    initial_derivative = cache(partial(_initial_derivative, make, form.clock))
    convert = _Terms(make)
    fields = {
        "equation": _equation(convert, form),
        "conditions": {face: convert.conditions(face, k) for face, k in form.conditions.items()},
        "initial_derivative": initial_derivative,
        "auxiliaries": form.auxiliaries * (2 if make.is_split else 1),
        "source": cache(partial(_source, data, form)),
    }
    if form.clock != t:
        fields |= {
            "clock": NumericFunction([t], form.clock, {}),
            "initial_velocity": initial_derivative(1, ()),
        }
    return fields


def _equation(convert: "_Terms", form: Form) -> schemes.Equation:
    make, rows = convert.make, range(len(form.nonlinear))
    terms = tuple(term for linear in form.terms for term in convert(linear))
    nonlinearities = tuple(part for row in rows for part in _nonlinearities(make, form, row))
    nonlinearity = nonlinearities if len(nonlinearities) > 1 else next(iter(nonlinearities), None)
    known = make.each(form.known) if any(e != 0 for e in form.known) else None
    return schemes.Equation(terms, nonlinearity, known)


def _initial_derivative(
    make: Functions, clock: sympy.Expr, power: int, derivative: Derivative
) -> Field:
    """Of this order in time, and then in space."""
    data = make.data
    values = _paces(data, clock) if power and clock != t else data.initial(power)
    return make.each([None if e is None else in_space(e, derivative, data) for e in values], t)


class _Terms:
    """Makes the schemes' terms. Equal operators in time are one object, so that they are shared."""

    def __init__(self, make: Functions) -> None:
        self.make, self.data = make, make.data
        self._order = cache(lambda e: NumericFunction([t], e, {}) if e.has(t) else number(e))
        self._kernel = cache(lambda node: _kernel(node, make.data))

    def __call__(
        self, term: LinearTerm, without: sympy.Symbol | None = None
    ) -> Iterator[schemes.Term]:
        """On a face, the coefficients are `without` its coordinate."""
        varies_in_space = bool(term.order.free_symbols - {t})
        kernel = self._kernel(term.kernel) if term.kernel is not None else _delay(term)
        for row, column, coefficient in _real_entries(term, self.make, without):
            own = schemes.Term(
                coefficient,
                0.0 if varies_in_space else self._order(term.order),
                term.derivative,
                term.ignores,
                not term.coefficient.has(t),
                term.label,
                kernel,
                row,
                column,
            )
            if varies_in_space:
                least, most = self.data.setting.range(term.order) or (0.0, 1.0)
                start = number(self.data.statement.domain[t][0])
                yield from constant_orders(own, self.make.one(term.order), least, most, start)
            else:
                yield own

    def conditions(self, face: str, listed: list[FaceCondition]) -> Any:
        """A lone one stands by itself."""
        own = tuple(part for condition in listed for part in self._condition(face, condition))
        return own[0] if len(own) == 1 else own

    def _condition(self, face: str, condition: FaceCondition) -> Iterator[schemes.Condition]:
        """One for each real unknown that its own stands for."""
        axis, end, _ = self.data.statement.face(face)
        value, slope = (_field(e, self.make, axis) for e in (condition.value, condition.slope))
        on_face = (replace(term, order=term.order.subs(axis, end)) for term in condition.terms)
        terms = [k for term in on_face for k in self(term, axis)]
        count = 2 if self.make.is_split else 1
        for k in range(count):
            own = tuple(term for term in terms if term.row == k)
            yield schemes.Condition(value, slope, count * condition.column + k, own)


def _delay(term: LinearTerm) -> schemes.Delay | Reach | None:
    return term.reach if term.delay is None else schemes.Delay(number(term.delay))


def _paces(data: Derivation, clock: sympy.Expr) -> list[sympy.Expr | None]:
    """The initial velocities by another clock, which may stand still or race at the start."""
    slopes = [differentiate(e, t) for e in data.exact] if data.exact else data.initial(1)
    return [None if e is None else data.at_start(e / clock.diff(t)) for e in slopes]


def in_space(e: sympy.Expr, derivative: Derivative, data: Derivation) -> sympy.Expr:
    """The expression under one of the schemes' derivatives in space."""
    for axis, part in zip(data.statement.axes, derivative, strict=False):
        while isinstance(part, schemes.Elsewhere):  # which changes no power of t
            part = part.of
        if isinstance(part, int):
            e = differentiate(e, axis, part)
            continue
        order, span = exact_numbers(part.order), data.statement.domain[axis]
        if part.side == "spectral":
            node = min(data.statement.operators.atoms(kernels.SpectralLaplacian), key=str)
            return -apply(node.replaced(body=e, order=order / 2), data.setting)
        if order < 0:
            e = apply(nodes.FractionalIntegral(e, -order, axis, span), data.setting)
        elif part.side == "riesz" and order < 2:
            extra = (sympy.Tuple(axis), 0)
            e = -apply(
                kernels.FractionalLaplacian(e, order / 2, axis, span, extra=extra), data.setting
            )
        else:
            name = "caputo" if part.is_caputo else "riemann_liouville"
            name = f"right_{name}" if part.side == "right" else name
            e = apply(kernels.OPERATORS[name](e, order, axis, span), data.setting)
    return e


def _field(e: sympy.Expr, make: Functions, without: sympy.Symbol | None = None) -> Any:
    if not e.free_symbols:
        return complex(e).real if e.has(sympy.I) else number(e)
    return _real(make.one(e, without)) if e.has(sympy.I) else make.one(e, without)


def _real(function: Callable[..., Any], unit: complex = 1) -> Field:
    return lambda *arguments: np.real(function(*arguments) / unit)


def _real_entries(
    term: LinearTerm, make: Functions, without: sympy.Symbol | None
) -> Iterator[tuple[int, int, Any]]:
    """(row, column, coefficient). A complex one is a matrix on the real and imaginary parts."""
    if not make.is_split:
        yield term.row, term.column, _field(term.coefficient, make, without)
        return
    for row, unit in enumerate((1, sympy.I)):
        for column, part in enumerate((1, -sympy.I if term.is_conjugate else sympy.I)):
            product = term.coefficient * part / unit
            if (entry := sympy.expand((product + conj(product)) / 2)) != 0:
                yield 2 * term.row + row, 2 * term.column + column, _field(entry, make, without)


def _kernel(node: nodes.Operator, data: Derivation) -> schemes.Kernel:
    """A convolution in time, by its values on powers of t and by its Laplace transform.

    That of a distributed order is the integral of weight(a) z^a over a, by Gauss's rule.
    """
    start, s = data.statement.domain[t][0], sympy.Dummy("s")

    @cache
    def on_power(power: float) -> NumericFunction:
        value = realise(node, data.setting, {u: (t - start) ** exact_numbers(float(power))})
        return NumericFunction([s], substitute(value, {t: start + s}), {})

    transform: Callable[[Array], Array] | None = None
    if isinstance(node, kernels.Defined):
        transform = compile_expression([s], node.transform(s))
    elif not node.has(nodes.At):
        weight, operator = coefficient_and_core(node.body)
        (points, weights), (low, high) = roots_legendre(_ORDERS), map(number, node.interval)
        points = low + (high - low) * (1 + points) / 2
        weights = weights * (high - low) / 2 * NumericFunction([node.variable], weight, {})(points)
        orders = NumericFunction([node.variable], operator.signed_order, {})(points)

        def transform(z: Array) -> Array:
            logarithm = np.log(z)
            return reduce(
                np.add, (w * np.exp(k * logarithm) for w, k in zip(weights, orders, strict=True))
            )

    return schemes.Kernel(lambda power, elapsed: on_power(power)(elapsed), transform)


def _nonlinearities(make: Functions, form: Form, row: int) -> Iterator[schemes.Nonlinearity]:
    """That of one equation, with its slopes. A complex one is two real ones."""
    units: Sequence[Any] = (1, sympy.I) if make.is_split else (1,)
    value, inputs = _in_real_symbols(form, row, units)
    if not inputs:
        return
    symbols = [*make.data.statement.domain, *inputs]
    slopes = [value.diff(s).replace(sympy.DiracDelta, lambda *_: sympy.S.Zero) for s in inputs]
    functions = [compile_expression(symbols, e) for e in (value, *slopes)]
    terms, parts = zip(*inputs.values(), strict=True)
    columns = tuple(
        len(units) * term.column + part for term, part in zip(terms, parts, strict=True)
    )
    for k, unit in enumerate(units):
        own = [_real(each, complex(unit)) for each in functions] if make.is_split else functions
        yield schemes.Nonlinearity(
            tuple(term.derivative for term in terms),
            own[0],
            tuple(own[1:]),
            as_text(form.nonlinear[row]),
            len(units) * row + k,
            columns,
            tuple(map(_delay, terms)),
        )


def _in_real_symbols(
    form: Form, row: int, units: Sequence[Any]
) -> tuple[sympy.Expr, dict[sympy.Symbol, tuple[LinearTerm, int]]]:
    """The nonlinear term; and for each symbol in it, which part of which linear term that is."""
    meanings: dict[sympy.Symbol, tuple[LinearTerm, int]] = {}
    values = {}
    for atom in sorted(form.arguments, key=sympy.default_sort_key):
        symbols = [sympy.Dummy(real=True) for _ in units]
        values[atom] = sum(map(sympy.Mul, units, symbols))
        meanings |= {symbol: (form.arguments[atom], k) for k, symbol in enumerate(symbols)}
    value = form.nonlinear[row].xreplace(values)
    return value, {symbol: meaning for symbol, meaning in meanings.items() if value.has(symbol)}


def reduced_forcing(data: Derivation, form: Form, row: int = 0) -> sympy.Expr:
    """The forcing of u - u(start). The powers t^-alpha cancel here, before any evaluation."""
    total, elapsed = data.forcing[row] - form.known[row], t - data.statement.domain[t][0]
    for term in form.terms:
        if term.row == row and not term.ignores and term.kernel is None:
            shape = in_space(data.initial()[term.column], term.derivative, data)
            total -= term.coefficient * shape * elapsed**-term.order / sympy.gamma(1 - term.order)
    return tidy(total)


def _source(data: Derivation, form: Form, order: float) -> NumericFunction:
    """For Wang and Vong's schemes, which have one unknown."""
    if order == 0:
        return data.function(reduced_forcing(data, form))
    lead = max(form.terms, key=lambda term: term.order)

    def integral(e: sympy.Expr) -> sympy.Expr:
        return apply(
            nodes.FractionalIntegral(e, lead.order - 1, t, data.statement.domain[t]), data.setting
        )

    if data.exact is None:
        return data.function(tidy(integral(reduced_forcing(data, form))))
    # I^(gamma - 1) of the Caputo derivative of order gamma is u_t - u_t(start).
    total = lead.coefficient * (differentiate(data.exact[0], t) - data.initial(1)[0])
    for term in form.terms:
        if term is not lead:
            total += term.coefficient * integral(
                in_space(data.exact[0] - data.initial()[0], term.derivative, data)
            )
    return data.function(tidy(total))
