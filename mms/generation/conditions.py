"""The polynomial factor with which a function of one axis meets homogeneous conditions."""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import sympy
from sympy.core.function import AppliedUndef

from mms.calculus.closed_forms.operators import realise
from mms.calculus.evaluation.setting import Setting
from mms.calculus.expressions.nodes import At, Integral, Operator
from mms.calculus.expressions.special import mittag_leffler
from mms.generation.equation import Equation
from mms.manufacturing.subject import Term
from mms.problem.statement.statement import Datum, unknown_terms
from schemes.problem import SIDES


class Condition(NamedTuple):
    """An expression that must vanish at one end. It is linear in one unknown, along one axis."""

    expression: sympy.Expr
    end: sympy.Expr

    @property
    def is_local(self) -> bool:
        """Whether it holds no integral, and no value at another point."""
        return not self.expression.has(Operator, At)

    @property
    def highest_derivative(self) -> int:
        derivatives = self.expression.atoms(sympy.Derivative)
        return max((len(k.variables) for k in derivatives), default=0)


def flat(unknown: sympy.Expr, axis: sympy.Symbol, end: sympy.Expr, order: int) -> list[Condition]:
    """The value and every derivative up to that order."""
    return [Condition(unknown.diff(axis, k), end) for k in range(order + 1)]


def conditions_on(
    equation: Equation, unknown: sympy.Expr, axis: sympy.Symbol
) -> Iterator[Condition]:
    """Those that are stated to be homogeneous; and all, unless boundary data are wanted."""
    for side, end in zip(SIDES, equation.domain[axis], strict=True):
        face = f"{axis}_{side}"
        for place, written in enumerate(equation.statement.conditions.get(face, ())):
            is_zero = Datum(face, place) in equation.zeros or not equation.has("boundary")
            if is_zero and written.has(unknown):
                yield from _along_the_axis(equation, Condition(written, end), unknown, axis)


def _along_the_axis(
    equation: Equation, condition: Condition, unknown: sympy.Expr, axis: sympy.Symbol
) -> list[Condition]:
    """Itself, if one factor of the solution can meet it; or else that each of its terms is 0."""
    written, others = condition.expression, set(equation.domain) - {axis}
    is_linear = not any(Term(k, 0, "").is_nonlinear for k in unknown_terms(written))
    if is_linear and written.atoms(AppliedUndef) == {unknown} and not _acts_along(written) & others:
        return [condition]
    return flat(unknown, axis, condition.end, condition.highest_derivative)


def _acts_along(e: sympy.Basic) -> set[sympy.Symbol]:
    """The coordinates in its coefficients, its derivatives, its operators and its shifts."""
    if isinstance(e, AppliedUndef):
        return set()
    if isinstance(e, At):
        return {v for v, moved in e.moved.items() if moved != v} | _acts_along(e.body)
    if isinstance(e, Operator) and not isinstance(e, Integral):
        return {e.variable} | _acts_along(e.body)
    return {e} if e.is_Symbol else set().union(*map(_acts_along, e.args))


def meeting(
    conditions: Sequence[Condition],
    function: sympy.Expr,
    axis: sympy.Symbol,
    setting: Setting,
    is_even: bool = False,
) -> sympy.Expr:
    """The function, times the polynomial of the least degree with which it meets them."""
    if not conditions:
        return function
    (low, high), place = setting.domain[axis], sympy.Dummy()
    has_plain_ends = low.is_Rational and high.is_Rational
    variable = axis if has_plain_ends else (axis - low) / (high - low)
    powers, columns = [], []
    for degree in count(step=2 if is_even else 1):
        powers.append(place**degree)
        columns.append([_value(k, variable**degree * function, axis, setting) for k in conditions])
        if solutions := sympy.Matrix(columns).T.nullspace(simplify=True):
            break
    polynomial = sympy.factor(sympy.numer(sympy.together(solutions[0].dot(powers))))
    factors = (k.subs(place, variable) for k in sympy.Mul.make_args(polynomial) if k.has(place))
    return sympy.Mul(function, *(_positive(factor, axis, setting) for factor in factors))


def _value(
    condition: Condition, function: sympy.Expr, axis: sympy.Symbol, setting: Setting
) -> sympy.Expr:
    (unknown,) = condition.expression.atoms(AppliedUndef)
    value = realise(condition.expression, setting, {unknown: function}).subs(axis, condition.end)
    return value.replace(mittag_leffler, _by_the_exponential)


def _by_the_exponential(a: sympy.Expr, b: sympy.Expr, z: sympy.Expr) -> sympy.Expr:
    """E_{1,b}(z), which the integral of a power times an exponential gives."""
    if a != 1 or not b.is_Integer:
        return mittag_leffler(a, b, z)
    return (sympy.exp(z) - sum(z**k / sympy.factorial(k) for k in range(b - 1))) / z ** (b - 1)


def _positive(factor: sympy.Expr, axis: sympy.Symbol, setting: Setting) -> sympy.Expr:
    """With 1 - x for x - 1, on [0, 1]."""
    base, power = factor.as_base_exp()
    in_the_middle = setting.number(base.subs(axis, sum(setting.domain[axis]) / 2)) or 0
    return (-base if in_the_middle < 0 else base) ** power
