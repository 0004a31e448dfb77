"""Products of exponentials, sines, cosines and hyperbolic functions, as sums of damped waves."""

import sympy

from mms.calculus.expressions.terms import MAX_TERMS

Waves = dict[tuple[sympy.Expr, sympy.Expr], tuple[sympy.Expr, sympy.Expr]]
"""(rate, frequency): (c, d) stands for exp(rate s) (c cos(frequency s) + d sin(frequency s))."""

_MAX_POWER = 12
_ZERO, _ONE = sympy.S.Zero, sympy.S.One


def as_waves(product: sympy.Expr, s: sympy.Symbol) -> Waves | None:
    factors: list[Waves] = []
    for factor in sympy.Mul.make_args(product):
        repeats = 1
        if factor.is_Pow and factor.exp.is_Integer and 0 < factor.exp <= _MAX_POWER:
            factor, repeats = factor.base, int(factor.exp)
        waves = _single(factor, s)
        if waves is None:
            return None
        factors += [waves] * repeats
    total = factors[0]
    for waves in factors[1:]:
        total = _multiply(total, waves)
        if len(total) > MAX_TERMS:  # each factor may double them, and quadrature does as well
            return None
    return total


def _single(factor: sympy.Expr, s: sympy.Symbol) -> Waves | None:
    if factor.is_Pow and not factor.base.has(s):
        factor = sympy.exp(factor.exp * sympy.log(factor.base), evaluate=False)
    if factor.func not in (sympy.exp, sympy.cos, sympy.sin, sympy.cosh, sympy.sinh):
        return None
    rate = factor.args[0].diff(s)
    if rate.has(s):
        return None
    phase = factor.args[0].subs(s, 0)
    if factor.func == sympy.exp:
        return {(rate, _ZERO): (sympy.exp(phase), _ZERO)}
    if factor.func in (sympy.cosh, sympy.sinh):
        sign = 1 if factor.func == sympy.cosh else -1
        return {
            (rate, _ZERO): (sympy.exp(phase) / 2, _ZERO),
            (-rate, _ZERO): (sign * sympy.exp(-phase) / 2, _ZERO),
        }
    cosine, sine = sympy.cos(phase), sympy.sin(phase)
    waves: Waves = {}
    _add(waves, _ZERO, rate, *((cosine, -sine) if factor.func == sympy.cos else (sine, cosine)))
    return waves


def _add(
    waves: Waves, rate: sympy.Expr, frequency: sympy.Expr, c: sympy.Expr, d: sympy.Expr
) -> None:
    if frequency.could_extract_minus_sign():
        frequency, d = -frequency, -d
    old_c, old_d = waves.get((rate, frequency), (_ZERO, _ZERO))
    waves[rate, frequency] = (old_c + c, _ZERO if frequency == 0 else old_d + d)


def _multiply(left: Waves, right: Waves) -> Waves:
    product: Waves = {}
    for (rate, frequency), (c, d) in left.items():
        for (other_rate, other_frequency), (e, g) in right.items():
            for sign in (1, -1):
                _add(
                    product,
                    rate + other_rate,
                    frequency + sign * other_frequency,
                    sympy.expand_mul(c * e - sign * d * g) / 2,
                    sympy.expand_mul(d * e + sign * c * g) / 2,
                )
    return product
