"""Building expressions without letting SymPy's exact arithmetic run away."""

from collections.abc import Collection, Mapping
from typing import Any

import sympy

from mms.calculus.expressions.nodes import At, Integral, Operator
from mms.errors import ProblemError

MAX_EXPONENT = 1000
MAX_DIGITS = 2000
MAX_SPECIAL_ARGUMENT = 500
_EXPANDED_EXACTLY = (
    sympy.gamma,
    sympy.loggamma,
    sympy.polygamma,
    sympy.factorial,
    sympy.binomial,
    sympy.beta,
    sympy.lowergamma,
    sympy.uppergamma,
    sympy.legendre,
    sympy.chebyshevt,
    sympy.hermite,
)
_UNBOUNDED = (sympy.exp, sympy.sinh, sympy.cosh, sympy.erfi, sympy.besseli, sympy.Ei, sympy.airybi)


def build(function: Any, *arguments: sympy.Expr) -> sympy.Expr:
    """function(*arguments), unless computing that exactly would take for ever."""
    if function is sympy.Pow:
        return _power(*arguments)
    if function is sympy.hyper and arguments[2] == 0:
        return sympy.S.One
    largest = _largest_constant(arguments)
    if function in _EXPANDED_EXACTLY and largest > MAX_SPECIAL_ARGUMENT:
        raise ProblemError(f"{function} takes constants up to {MAX_SPECIAL_ARGUMENT}")
    if function in _UNBOUNDED and largest > 2 * MAX_DIGITS and not arguments[-1].is_negative:
        raise ProblemError(f"this is a number of more than {MAX_DIGITS} digits")
    return _checked(function(*arguments))


def _largest_constant(arguments: tuple[sympy.Expr, ...]) -> sympy.Float | int:
    """The greatest modulus of those that are finite numbers; 0 if none is."""
    sizes = [abs(a.evalf(5)) for a in arguments if isinstance(a, sympy.Expr) and a.is_number]
    return max((size for size in sizes if size.is_Float), default=0)


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    fixed = exponent.as_independent(*exponent.free_symbols, as_Add=True)[0]
    if (abs(exponent if exponent.is_number else fixed).evalf(5) - MAX_EXPONENT).is_positive:
        raise ProblemError(f"exponents are limited to {MAX_EXPONENT}")
    factor, rest = base.as_coeff_Mul()
    if exponent.is_Rational and factor.is_Rational:
        if _digits(factor) * abs(exponent) > MAX_DIGITS:
            raise ProblemError(f"this is a number of more than {MAX_DIGITS} digits")
        if exponent.q > 1 and abs(factor) not in (0, 1) and exponent.q * _digits(factor) > 200:
            # SymPy would raise the base's prime factors to the exponent's numerator.
            return abs(factor).evalf(50) ** exponent * (sympy.sign(factor) * rest) ** exponent
    return _checked(base**exponent)


def _digits(number: sympy.Rational) -> float:
    return 0.30103 * (max(abs(number.p), number.q).bit_length() - 1)


def _checked(result: sympy.Expr) -> sympy.Expr:
    for factor in sympy.Mul.make_args(result):
        if factor.is_Rational and _digits(factor) > MAX_DIGITS:
            raise ProblemError(f"this is a number of more than {MAX_DIGITS} digits")
        if factor.is_Pow and factor.exp.is_Rational and abs(factor.exp) > MAX_EXPONENT:
            raise ProblemError(f"exponents are limited to {MAX_EXPONENT}")
    return result


def substitute(expression: sympy.Expr, values: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    """Like `subs`, within the limits of `build`."""
    if expression.is_Symbol:
        return values.get(expression, expression)
    if values.keys().isdisjoint(expression.free_symbols):
        return expression
    if isinstance(expression, Operator):
        return _in_an_operator(expression, values)
    if isinstance(expression, At):
        point = expression.point
        body = substitute(expression.body, _without(values, point))
        return At(body, point, [substitute(value, values) for value in point.values()])
    if isinstance(expression, sympy.Derivative):
        inner = substitute(expression.expr, values)
        return sympy.Derivative(inner, *expression.variable_count, evaluate=False)
    parts = [substitute(part, values) for part in expression.args]
    return (
        expression.func(*parts)
        if isinstance(expression, sympy.Tuple)
        else build(expression.func, *parts)
    )


def _without(values: Mapping[sympy.Symbol, sympy.Expr], bound: Collection[sympy.Symbol]) -> Any:
    return {symbol: value for symbol, value in values.items() if symbol not in bound}


def _in_an_operator(node: Operator, values: Mapping[sympy.Symbol, sympy.Expr]) -> Operator:
    """Its variable is bound in the body, and is free in the order and the point."""
    free = _without(values, [node.variable])
    ends = values if isinstance(node, Integral) else free
    return node.replaced(
        order=substitute(node.order, values),
        at=substitute(node.at, values),
        interval=[substitute(end, ends) for end in node.interval],
        extra=substitute(node.extra, free),
        body=substitute(node.body, free),
    )
