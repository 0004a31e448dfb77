"""The table of closed forms.

A rule gets one term, s^p times a factor, and returns the operator's value on it or None.
To add one, write it here, list it in RULES and give it a row in docs/rules.md.
"""

from collections.abc import Callable
from dataclasses import replace

import sympy

from mms.calculus.closed_forms.series_forms import Action, HypergeometricSeries, MittagLefflerSeries
from mms.calculus.closed_forms.waves import as_waves
from mms.calculus.expressions.powers import power_rule
from mms.calculus.expressions.special import as_hypergeometric, hyp1f1_im, hyp1f1_re, mittag_leffler
from mms.calculus.expressions.symbols import combine_powers
from mms.calculus.expressions.terms import MAX_TERMS, expanded_terms

Rule = Callable[[sympy.Expr, sympy.Expr, Action], sympy.Expr | None]
_HALF = sympy.S.Half


def powers_and_logs(p: sympy.Expr, factor: sympy.Expr, action: Action) -> sympy.Expr | None:
    """s^p log(s)^k."""
    s = action.s
    base, logs = (sympy.log(s), sympy.S.Zero) if factor == 1 else factor.as_base_exp()
    if base != sympy.log(s) or not (logs.is_Integer and 0 <= logs <= 8):
        return None
    if action.ignores(p, int(logs)):
        return sympy.S.Zero
    factors = power_rule(p, int(logs), action.order, action.poles(p))
    return s ** (p - action.order) * sympy.Add(*(c * base**j for j, c in enumerate(factors)))


def mittag_leffler_functions(
    p: sympy.Expr, factor: sympy.Expr, action: Action
) -> sympy.Expr | None:
    """s^p E_{a,b}(rate s^a)."""
    if not isinstance(factor, mittag_leffler) or action.setting.varies(p, action.order):
        return None
    a, b, z = factor.args
    power, rate = combine_powers(sympy.factor_terms(z), action.s)
    if rate.has(action.s) or sympy.expand(power - a) != 0 or action.setting.varies(a, b):
        return None
    return MittagLefflerSeries(p, a, b, rate).transformed(action)


def scaled_erfc(p: sympy.Expr, factor: sympy.Expr, action: Action) -> sympy.Expr | None:
    """s^p exp(w^2) erfc(w) with w = c sqrt(s), which is s^p E_{1/2}(-w)."""
    tails = [part for part in sympy.Mul.make_args(factor) if isinstance(part, sympy.erfc)]
    if len(tails) != 1 or factor != tails[0] * sympy.exp(tails[0].args[0] ** 2):
        return None
    function = mittag_leffler(_HALF, 1, -tails[0].args[0])
    result = mittag_leffler_functions(p, function, action)
    return None if result is None else result.xreplace({function: factor})


def exponentials_and_waves(p: sympy.Expr, factor: sympy.Expr, action: Action) -> sympy.Expr | None:
    """s^p times products and powers of exp, sin, cos, sinh and cosh of linear arguments."""
    waves = as_waves(factor, action.s)
    if waves is None or action.setting.varies(p, action.order):
        return None
    if factor.func in (sympy.sinh, sympy.cosh) and not (w := factor.args[0] / action.s).has(
        action.s
    ):
        return _wave(p, w, factor.func == sympy.sinh, 1, action)
    total = sympy.S.Zero
    for (rate, frequency), (c, d) in waves.items():
        if frequency == 0:
            total += c * _exponential(p, rate, action)
        elif rate == 0:
            parts = ((c, False), (d, True))
            total += sum(k * _wave(p, frequency, odd, -1, action) for k, odd in parts if k != 0)
        else:
            damped = _damped_wave(p, rate, frequency, c, d, action)
            if damped is None:
                return None
            total += damped
    return total


def _exponential(p: sympy.Expr, rate: sympy.Expr, action: Action) -> sympy.Expr:
    if rate == 0:
        return powers_and_logs(p, sympy.S.One, action)
    if p == 0:
        return MittagLefflerSeries(p, sympy.S.One, sympy.S.One, rate).transformed(action)
    return HypergeometricSeries(p, (), (), rate, 1).transformed(action)


def _wave(p: sympy.Expr, frequency: sympy.Expr, odd: bool, sign: int, action: Action) -> sympy.Expr:
    """s^p cos or sin (sign -1), or s^p cosh or sinh (sign 1)."""
    shift, rate = sympy.Integer(odd), sign * frequency**2
    if p == 0:
        result = MittagLefflerSeries(shift, sympy.Integer(2), shift + 1, rate).transformed(action)
    else:
        result = HypergeometricSeries(p + shift, (), (shift + _HALF,), rate / 4, 2).transformed(
            action
        )
    return frequency**shift * result


def _damped_wave(
    p: sympy.Expr,
    rate: sympy.Expr,
    frequency: sympy.Expr,
    c: sympy.Expr,
    d: sympy.Expr,
    action: Action,
) -> sympy.Expr | None:
    """s^p Re[(c - i d) exp((rate + i frequency) s)], by the exponential's rule."""
    node, s = action.node, action.s
    if action.ignores(p):
        # Differentiate once, and apply the Caputo derivative of one order less.
        lower = replace(action, node=node.replaced(order=node.order - 1, n=node.n - 1))
        parts = [(p, rate * c + frequency * d, rate * d - frequency * c), (p - 1, p * c, p * d)]
        results = [
            _damped_wave(q, rate, frequency, cosine, sine, lower)
            for q, cosine, sine in parts[: 1 if action.setting.number(p) == 0 else 2]
        ]
        return None if None in results else sympy.Add(*results)
    if action.poles(p):
        return None
    arguments = (p + 1, p + 1 - action.order, rate, frequency, s)
    scale = power_rule(p, 0, action.order)[0] * s ** (p - action.order)
    return scale * (c * hyp1f1_re(*arguments) + d * hyp1f1_im(*arguments))


def binomials(p: sympy.Expr, factor: sympy.Expr, action: Action) -> sympy.Expr | None:
    """s^p (a + b s^k)^q and s^p log(a + b s^k), where a keeps one sign."""
    is_log = isinstance(factor, sympy.log)
    base, q = (factor.args[0], None) if is_log else factor.as_base_exp()
    if expanded_terms(base) > MAX_TERMS:
        return None
    a, growth = sympy.expand_mul(base).as_independent(action.s, as_Add=True)
    if a == 0:
        return None
    return _log_of_sum(p, a, growth, action) if is_log else _power_of_sum(p, a, growth, q, action)


def _power_of_sum(
    p: sympy.Expr, a: sympy.Expr, growth: sympy.Expr, q: sympy.Expr, action: Action
) -> sympy.Expr | None:
    """s^p (a + growth)^q, which is s^p a^q 1F0(-q; ; -w) with w = growth / a."""
    is_positive = action.setting.is_positive
    if q.has(action.s) or not (is_positive(a) or (q.is_Integer and is_positive(-a))):
        return None
    w = sympy.factor_terms(growth) / a
    result = hypergeometric_functions(p, sympy.hyper([-q], [], -w), action)
    return None if result is None else a**q * result


def _log_of_sum(
    p: sympy.Expr, a: sympy.Expr, growth: sympy.Expr, action: Action
) -> sympy.Expr | None:
    """s^p log(a + growth), which is s^p (log(a) + w 2F1(1, 1; 2; -w)) with w = growth / a."""
    if not action.setting.is_positive(a):
        return None
    w = sympy.factor_terms(growth) / a
    result = _hypergeometric(p, w * sympy.hyper([1, 1], [2], -w), action)
    if result is None or a == 1:
        return result
    return result + sympy.log(a) * powers_and_logs(p, sympy.S.One, action)


def hypergeometric_functions(
    p: sympy.Expr, factor: sympy.Expr, action: Action
) -> sympy.Expr | None:
    """s^p pFq(rate s^k), and the functions of that form: erf, Bessel functions, Gaussians..."""
    if isinstance(factor, sympy.erfc):
        erf = hypergeometric_functions(p, sympy.erf(factor.args[0]), action)
        return None if erf is None else powers_and_logs(p, sympy.S.One, action) - erf
    form = as_hypergeometric(factor)
    return None if form is None else _hypergeometric(p, form, action)


def _hypergeometric(p: sympy.Expr, form: sympy.Expr, action: Action) -> sympy.Expr | None:
    s = action.s
    coefficient, varying = sympy.expand_power_base(form).as_independent(s, as_Add=False)
    extra, series = combine_powers(varying, s)
    if not isinstance(series, sympy.hyper):
        return None
    k, rate = combine_powers(sympy.factor_terms(series.argument), s)
    parameters = sympy.Tuple(p, extra, action.order, *series.ap, *series.bq)
    if rate.has(s) or not (k.is_Integer and 0 < k <= 8):
        return None
    if parameters.has(s) or action.setting.varies(parameters):
        return None
    terms = HypergeometricSeries(p + extra, tuple(series.ap), tuple(series.bq), rate, int(k))
    return coefficient * terms.transformed(action)


RULES: list[Rule] = [
    powers_and_logs,
    exponentials_and_waves,
    mittag_leffler_functions,
    scaled_erfc,
    hypergeometric_functions,
    binomials,
]
