"""A solution's factor in time: a few powers, whose fractional derivatives have closed forms."""

from itertools import product
from random import Random

import sympy

from mms.calculus.expressions.kernels import PsiCaputo
from mms.calculus.expressions.symbols import exact_numbers, t
from mms.generation.equation import Equation
from mms.generation.numbers import bracketed, of_size_one, scaled
from mms.problem.derivation.time_orders import has_rough_solutions
from mms.problem.statement.statement import Datum

_R = sympy.Rational
_WEIGHTS = (_R(1), _R(1, 2), _R(1, 3), _R(1, 4), _R(1, 5), _R(2, 3))
_FLATNESS = 3
"""Powers above the initial data. A scheme of order 4 then needs no corrected first steps."""
_FREQUENCIES, _DECAYS = (5, 8, 12), (20, 40, 80)
"""By the level."""


def factor_in_time(
    equation: Equation, unknown: int, rng: Random, oscillates: bool, has_a_layer: bool
) -> sympy.Expr:
    if t not in equation.domain:
        return sympy.S.One
    s, count, level = _time(equation), equation.initial_counts[unknown], equation.wanted.level
    # A degree of at least count + 4 is beyond any stencil of order 4.
    factor = rng.choice(_WEIGHTS) * s ** (count + _FLATNESS + rng.choice((1, 2)))
    if equation.has("rough"):
        factor += sum(s**power for power in _rough_powers(equation, unknown))
    elif not oscillates:
        factor += s ** (count + _FLATNESS)
    if oscillates:
        factor += sympy.sin(_FREQUENCIES[level] * s.doit()) ** (count + _FLATNESS - 1)
    if has_a_layer:
        quick = _DECAYS[level] * s.doit()
        factor += of_size_one(bracketed(quick) ** (count + 1) * sympy.exp(-quick), equation.setting)
    if equation.has("initial"):
        for k in (k for k in range(count) if Datum("initial", unknown, k) not in equation.zeros):
            factor += s.doit() ** k / (k + 1)
    return _before_the_start(equation, unknown, factor)


def _time(equation: Equation) -> sympy.Expr:
    """From 0 to about 1. With a psi-Caputo derivative, it is measured by psi."""
    nodes = equation.subject.nodes
    clock = next((k.clock for k in nodes if isinstance(k, PsiCaputo) and k.variable == t), t)
    start, end = (clock.subs(t, time) for time in equation.domain[t])
    return bracketed(scaled(clock - start, end - start, equation.setting))


def _before_the_start(equation: Equation, unknown: int, factor: sympy.Expr) -> sympy.Expr:
    """A delay finds it 0 there, if that is stated; or its initial value, if it is rough."""
    is_cut_off = equation.has("rough") or Datum("history", unknown) in equation.zeros
    if not (equation.statement.has_a_delay and is_cut_off):
        return factor
    start = equation.domain[t][0]
    before = factor.doit().subs(equation.setting.values).subs(t, start)
    return sympy.Piecewise((factor, t >= start), (before, True))


def _rough_powers(equation: Equation, unknown: int) -> list[sympy.Expr]:
    """Those with which the equation's own solutions start, up to the first that is not whole."""
    subject, count = equation.subject, equation.initial_counts[unknown]
    found = subject.rough_powers(equation.changes)[unknown]
    if not has_rough_solutions(equation.statement) or all(power % 1 == 0 for power in found):
        return [count + sympy.S.Half]
    return [_in_the_parameters(equation, unknown, k) for k in range(1 if found[0] % 1 else 2)]


def _in_the_parameters(equation: Equation, unknown: int, place: int) -> sympy.Expr:
    """That rough power as a formula, such as 2 - alpha; or as its value, if none is found."""
    subject, changes = equation.subject, equation.changes
    values = subject.base | changes
    # At a half, alpha and 1 - alpha are alike; so the formula must also hold a little beside it.
    beside = changes | {name: values[name] - 0.001 * k for k, name in enumerate(subject.orders, 1)}
    power, power_beside = (subject.rough_powers(k)[unknown][place] for k in (changes, beside))
    orders = [node.order for node in subject.nodes if node.variable == t and not node.order.has(t)]
    for order, sign in product(orders, (1, -1)):
        signed, signed_beside = (sign * order.subs(subject.values(k)) for k in (changes, beside))
        if signed.is_number:
            whole = round(power - float(signed))
            if max(abs(whole + signed - power), abs(whole + signed_beside - power_beside)) < 1e-9:
                return whole + sign * order
    return exact_numbers(power)
