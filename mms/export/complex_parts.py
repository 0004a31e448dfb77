"""The real and the imaginary part of a formula, so that exported routines can stay real."""

from functools import reduce

import sympy

from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.special import mittag_leffler
from mms.errors import ProblemError

Pair = tuple[sympy.Expr, sympy.Expr]
mittag_leffler_part = sympy.Function("mms_mittag_leffler", real=True)
"""(a, b, re z, im z, 0 or 1): the real or the imaginary part."""

_QUOTIENTS = {
    sympy.tan: (sympy.sin, sympy.cos),
    sympy.cot: (sympy.cos, sympy.sin),
    sympy.tanh: (sympy.sinh, sympy.cosh),
    sympy.coth: (sympy.cosh, sympy.sinh),
    sympy.sec: (lambda w: 1, sympy.cos),
    sympy.sech: (lambda w: 1, sympy.cosh),
}


def parts(e: sympy.Expr) -> Pair:
    """Every symbol is real. SymPy's own splitting does not know that, nor our functions."""
    if not e.has(sympy.I):
        return e, sympy.S.Zero
    if e is sympy.I:
        return sympy.S.Zero, sympy.S.One
    if e.is_Add:
        real, imaginary = zip(*map(parts, e.args), strict=True)
        return sympy.Add(*real), sympy.Add(*imaginary)
    if e.is_Mul:
        return reduce(_product, map(parts, e.args))
    if e.is_Pow:
        return _power(e)
    if isinstance(e, Operator):
        real, imaginary = (e.replaced(body=part) if part != 0 else part for part in parts(e.body))
        return real, imaginary
    if e.func in _QUOTIENTS:
        above, below = (sympy.sympify(function(e.args[0])) for function in _QUOTIENTS[e.func])
        return _product(parts(above), _reciprocal(parts(below)))
    return _function(e)


def _product(first: Pair, second: Pair) -> Pair:
    (a, b), (c, d) = first, second
    return a * c - b * d, a * d + b * c


def _reciprocal(pair: Pair) -> Pair:
    a, b = pair
    return a / (a**2 + b**2), -b / (a**2 + b**2)


def _power(e: sympy.Pow) -> Pair:
    """z^(p + iq) = |z|^p e^(-q θ) (cos φ + i sin φ), with θ = arg z and φ = p θ + q log|z|."""
    a, b = base = parts(e.base)
    if e.exp.is_Integer and abs(e.exp) <= 4:
        whole = reduce(_product, [base] * abs(int(e.exp)))
        return whole if e.exp > 0 else _reciprocal(whole)
    (p, q), square, angle = parts(e.exp), a**2 + b**2, sympy.atan2(b, a)
    size, turn = square ** (p / 2) * sympy.exp(-q * angle), p * angle + q * sympy.log(square) / 2
    return size * sympy.cos(turn), size * sympy.sin(turn)


def _function(e: sympy.Expr) -> Pair:
    """f(a + ib), by the addition theorems (DLMF 4.21 and 4.35)."""
    a, b = parts(e.args[-1])
    cos, sin, cosh, sinh = sympy.cos, sympy.sin, sympy.cosh, sympy.sinh
    if isinstance(e, mittag_leffler):
        real, imaginary = (mittag_leffler_part(*e.args[:2], a, b, part) for part in (0, 1))
        return real, imaginary
    known = {
        sympy.exp: (sympy.exp(a) * cos(b), sympy.exp(a) * sin(b)),
        sympy.log: (sympy.log(a**2 + b**2) / 2, sympy.atan2(b, a)),
        sympy.Abs: (sympy.sqrt(a**2 + b**2), sympy.S.Zero),
        sin: (sin(a) * cosh(b), cos(a) * sinh(b)),
        cos: (cos(a) * cosh(b), -sin(a) * sinh(b)),
        sinh: (sinh(a) * cos(b), cosh(a) * sin(b)),
        cosh: (cosh(a) * cos(b), sinh(a) * sin(b)),
    }
    if e.func not in known:
        raise ProblemError(f"{e.func.__name__} of a complex value has no counterpart in an export")
    return known[e.func]
