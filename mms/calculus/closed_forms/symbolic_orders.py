"""An order whose symbols have no values, so that n, its ceiling, is open."""

from collections.abc import Callable
from itertools import groupby
from math import inf, isnan

import sympy
from sympy.core.function import AppliedUndef

from mms.calculus.evaluation.setting import Setting
from mms.calculus.expressions.kernels import Defined, Riesz, TemperedRiemannLiouville
from mms.calculus.expressions.nodes import FractionalIntegral, Operator, RiemannLiouville
from mms.errors import ProblemError, UndefinedOperatorError

_HIGHEST = 10
_MOST_SYMBOLS = 6
_MARGIN = sympy.Rational(1, 10**6)
_DROP_NO_TERMS = (RiemannLiouville, FractionalIntegral, TemperedRiemannLiouville, Riesz)
"""A closed form of these holds for every order."""


def for_each_ceiling(
    node: Operator, setting: Setting, apply: Callable[[Operator], sympy.Expr]
) -> sympy.Expr:
    """One formula if it serves every n that is possible, and otherwise steps that choose one."""
    order, top = node.order, greatest(node.order, setting)
    ceilings = _possible_ceilings(node, top)
    values: dict[int, sympy.Expr] = {}
    for n in ceilings:
        try:
            values[n] = apply(node.replaced(n=n))
        except UndefinedOperatorError:
            if values:
                break
            if n == ceilings[-1]:
                raise
            continue
        if isinstance(node, _DROP_NO_TERMS) and not values[n].has(Operator):
            return values[n]
    first, last = min(values), max(values)
    total = sympy.S.Zero
    for value, group in groupby(values, key=values.__getitem__):
        served = list(group)
        total += value * _steps(order, served, served[0] > first, served[-1] < last)
    # Where no formula holds, the result is not finite.
    return total / _steps(order, list(values), first > ceilings[0], last < top)


def _possible_ceilings(node: Operator, top: float) -> list[int]:
    """The values of n for an order of at most `top`, in increasing order.

    Lower n count unless assumptions rule them out: 2 - alpha is written for 1 < alpha < 2 too.
    """
    limit = int(min(_HIGHEST, node.orders[1])) if isinstance(node, Defined) else _HIGHEST
    ceilings = [n for n in range(1, limit + 1) if not (node.order - n).is_positive]
    if not ceilings:
        advice = "it must lie below 1" if limit == 1 else "give it as a number, or give n"
        raise ProblemError(f"the order of {node} is above {limit}; {advice}")
    return [n for n in ceilings if n == ceilings[0] or n - 1 < top]


def _steps(order: sympy.Expr, ceilings: list[int], below: bool, above: bool) -> sympy.Expr:
    """1 where the order has one of the ceilings, and 0 on the sides that are asked for."""
    rising = sympy.Heaviside(order - ceilings[0] + 1, 0) if below else sympy.S.One
    return rising * (sympy.Heaviside(ceilings[-1] - order, 1) if above else 1)


def greatest(order: sympy.Expr, setting: Setting) -> float:
    """With each unknown symbol in (0, 1), or in (-1, 0) if it cannot be positive."""
    order = order.xreplace({call: sympy.Dummy() for call in order.atoms(AppliedUndef)})
    unknown = setting.unknown_symbols(order)
    if len(unknown) > _MOST_SYMBOLS or any(symbol.is_integer for symbol in unknown):
        return inf
    spans = {
        s: (_MARGIN - 1, -_MARGIN) if s.is_nonpositive else (_MARGIN, 1 - _MARGIN) for s in unknown
    }
    _, high = Setting({**setting.domain, **spans}, setting.values).range(order) or (0, inf)
    return inf if isnan(high) else high
