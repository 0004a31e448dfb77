"""Sums of separated terms: taking an expression apart for the rules, and tidying the result."""

from itertools import product, starmap
from math import prod
from operator import mul

import sympy

from mms.calculus.expressions.symbols import combine_powers, t

MAX_TERMS = 200
_MAX_EXPANDED_POWER = 8  # higher powers of a sum cancel badly once they are multiplied out
_MAX_COMMON_DENOMINATOR = 10**15  # that of a long series would overflow a float


def expanded_terms(expression: sympy.Expr) -> int:
    """The most terms that multiplying out its products of sums would give."""
    if expression.is_Add or expression.is_Mul:
        return (sum if expression.is_Add else prod)(map(expanded_terms, expression.args))
    return 1


def distribute(expression: sympy.Expr, variable: sympy.Symbol, powers: bool) -> list[sympy.Expr]:
    """The terms after multiplying out the sums in `variable`, and their `powers` if asked."""
    if variable not in expression.free_symbols:
        return [expression]
    if expression.is_Add:
        return _of_a_sum(expression, variable, powers)
    factors = list(sympy.Mul.make_args(expression))
    whole_power = expression.is_Pow and expression.base.is_Add and expression.exp.is_Integer
    if powers and whole_power and 1 < expression.exp <= _MAX_EXPANDED_POWER:
        return _multiplied_out(expression, variable)
    if len(factors) == 1:
        return factors
    sums = [distribute(factor, variable, powers) for factor in factors]
    if prod(map(len, sums)) > MAX_TERMS:
        return [expression]
    return [sympy.Mul(*choice) for choice in product(*sums)]


def _of_a_sum(total: sympy.Add, variable: sympy.Symbol, powers: bool) -> list[sympy.Expr]:
    """The terms without the variable stay together."""
    fixed = [part for part in total.args if variable not in part.free_symbols]
    varying = [part for part in total.args if part not in fixed]
    terms = [term for part in varying for term in distribute(part, variable, powers)]
    return [sympy.Add(*fixed), *terms] if fixed else terms


def _multiplied_out(power: sympy.Pow, variable: sympy.Symbol) -> list[sympy.Expr]:
    """Like terms are joined after each factor. With too many, the power stays as it is."""
    terms, base = [sympy.S.One], distribute(power.base, variable, powers=True)
    for _ in range(power.exp):
        terms = list(sympy.Add.make_args(sympy.Add(*starmap(mul, product(terms, base)))))
        if len(terms) > MAX_TERMS:
            return [power]
    return terms


def separate(expression: sympy.Expr, s: sympy.Symbol, powers: bool) -> dict[sympy.Expr, sympy.Expr]:
    """Each distinct factor in s, with its coefficient."""
    coefficients: dict[sympy.Expr, sympy.Expr] = {}
    for term in distribute(expression, s, powers):
        parts = [part for factor in sympy.Mul.make_args(term) for part in _split_factor(factor, s)]
        fixed = [part for part in parts if s not in part.free_symbols]
        varying = [part for part in parts if s in part.free_symbols]
        power, rest = combine_powers(sympy.Mul(*varying), s)
        key = s**power * rest
        coefficients[key] = coefficients.get(key, sympy.S.Zero) + sympy.Mul(*fixed)
    return {factor: coefficient for factor, coefficient in coefficients.items() if coefficient != 0}


def _split_factor(factor: sympy.Expr, s: sympy.Symbol) -> tuple[sympy.Expr, ...]:
    if factor.is_Pow and isinstance(factor.base, sympy.Heaviside) and factor.exp.is_positive:
        return (factor.base,)
    if factor.is_Pow and factor.base.is_Mul:
        return sympy.Mul.make_args(sympy.expand_power_base(factor, deep=False))
    if isinstance(factor, sympy.exp) and factor.exp.is_Add:
        # Only a mild constant is taken out: exp(-1000) exp(1000 s) would overflow.
        fixed, varying = factor.exp.as_independent(s, as_Add=True)
        if all(abs(n) <= 20 for n in fixed.atoms(sympy.Rational)):
            return sympy.exp(fixed), sympy.exp(varying)
    return (factor,)


def tidy(expression: sympy.Expr) -> sympy.Expr:
    """The form a paper prints: like terms joined, and each function of space written once."""
    by_shape: dict[sympy.Expr, list[sympy.Expr]] = {}
    for term in distribute(expression, t, powers=False):
        power, rest = combine_powers(term, t)
        factors = [part for factor in sympy.Mul.make_args(rest) for part in _content_out(factor)]
        shape = sympy.Mul(*(k for k in factors if _is_spatial(k)))
        in_time = sympy.Mul(t**power, *(k for k in factors if not _is_spatial(k)))
        by_shape.setdefault(shape, []).append(in_time)
    return sympy.Add(*(shape * sympy.Add(*terms) for shape, terms in by_shape.items()))


def _content_out(factor: sympy.Expr) -> tuple[sympy.Expr, ...]:
    """SymPy multiplies numbers into sums, which hides that 3 x + 6 is a multiple of x + 2."""
    if factor.is_Add and _is_spatial(factor):
        content, rest = factor.primitive()
        if content.q <= _MAX_COMMON_DENOMINATOR:
            return content, rest
    return (factor,)


def _is_spatial(factor: sympy.Expr) -> bool:
    symbols = factor.free_symbols
    return t not in symbols and any(symbol.is_real for symbol in symbols)
