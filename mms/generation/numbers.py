"""Scales and factors that read well in print."""

from math import floor, log10

import sympy

from mms.calculus.evaluation.setting import Setting

_NEAR_ONE = (0.6, 1.5)
"""A length in this range is left as it is."""


def size_of(e: sympy.Expr, setting: Setting) -> float:
    """Its largest value on the domain; or its least, if that is clearly the further from 0."""
    least, most = setting.range(e.doit()) or (1.0, 1.0)
    return most if most >= -0.9 * least else least


def about(value: float) -> sympy.Rational:
    """A whole number of one significant digit, or the reciprocal of one; never further from 0."""
    if abs(value) >= 1:
        unit = 10 ** floor(log10(abs(value)))
        return sympy.Integer(int(value / unit) * unit)
    unit = 10 ** floor(-log10(abs(value)))
    return sympy.sign(value) / sympy.Integer(-(-1 / abs(value) // unit) * unit)


def of_size_one(e: sympy.Expr, setting: Setting) -> sympy.Expr:
    """Times a plain number, so that its largest value is positive and about 1."""
    size = size_of(e, setting)
    return e if 0.5 <= size <= 3 else e * about(1 / size)


def scaled(distance: sympy.Expr, length: sympy.Expr, setting: Setting) -> sympy.Expr:
    """The distance over that length, or over a plain number near it."""
    if length.free_symbols:
        return distance / length
    size = setting.number(length) or 1.0
    is_near_one = _NEAR_ONE[0] <= size <= _NEAR_ONE[1]
    return distance if is_near_one else distance / sympy.Rational(f"{size:.1g}")


def bracketed(e: sympy.Expr) -> sympy.Expr:
    """So that (t/20)^5 is not printed as t^5/3200000."""
    return sympy.UnevaluatedExpr(e) if e.is_Mul or e.is_Add else e
