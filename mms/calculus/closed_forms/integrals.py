"""Ordinary integrals, by the rules for fractional ones wherever the integrand allows."""

from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from math import ceil, floor

import sympy

from mms.calculus.closed_forms.symbolic_orders import greatest
from mms.calculus.evaluation.setting import Setting
from mms.calculus.expressions.expansion import ExpansionError, expand
from mms.calculus.expressions.kinks import linear_root
from mms.calculus.expressions.nodes import FractionalIntegral, Integral, Operator
from mms.calculus.expressions.symbols import combine_powers
from mms.calculus.expressions.terms import separate
from mms.errors import ProblemError, UndefinedOperatorError

_FROM, _TO = sympy.Dummy("s", positive=True), sympy.Dummy("r", positive=True)


def split_at_whole_orders(node: Integral, setting: Setting) -> list[Integral]:
    """An integral over an order, in pieces on which the operator has one definition."""
    orders = [part.order for part in node.body.atoms(Operator) if part.order.has(node.variable)]
    if setting.unknown_symbols(node.interval) and any(
        greatest(order.subs(node.variable, end), setting) > 1
        for order in orders
        for end in node.interval
    ):
        # The cuts have no known place, so the limits' symbols move into the order.
        point = node.terminal + node.length * node.variable
        body = node.length * node.body.subs(node.variable, point)
        return [Integral.over(body, node.variable, 0, 1)]
    ends = [node.terminal, *_where_whole(orders, node, setting), node.at]
    return [Integral.over(node.body, node.variable, *piece) for piece in pairwise(ends)]


def _where_whole(orders: list[sympy.Expr], node: Integral, setting: Setting) -> list[sympy.Expr]:
    """The points inside the interval at which an order is a whole number, from left to right."""
    if None in [setting.number(end) for end in node.interval]:
        return []
    cuts = set()
    for order in orders:
        least, most = setting.with_variable(node.variable, *node.interval).range(order) or (0, 0)
        whole = range(floor(least) + 1, min(ceil(most), 10))
        cuts |= {linear_root(order - k, node.variable) for k in whole} - {None}
    return sorted(cuts, key=lambda cut: setting.number(cut) or 0.0)


def integrate(
    node: Integral, setting: Setting, apply: Callable[[Operator], sympy.Expr]
) -> sympy.Expr:
    if (setting.range(node.length) or (0, 0))[0] < 0:
        raise ProblemError(f"in {node}, the lower limit must come first")
    _require_convergence(node, setting)
    total = left = sympy.S.Zero
    for factor, coefficient in separate(node.body, node.variable, powers=False).items():
        closed = _closed_form(node.replaced(body=factor), apply)
        if closed is None:
            left += coefficient * factor
        else:
            total += coefficient * closed
    if left == 0:
        return total
    outside, inside = sympy.factor_terms(left).as_independent(node.variable, as_Add=False)
    # Split off, a factor exp(-t) of the kernel would leave one that overflows.
    kept = sympy.Mul(*(k for k in sympy.Mul.make_args(outside) if isinstance(k, sympy.exp)))
    return total + outside / kept * node.replaced(body=sympy.powsimp(kept * inside))


def _closed_form(node: Operator, apply: Callable[[Operator], sympy.Expr]) -> sympy.Expr | None:
    """A power of the distance to one end is the kernel of a fractional integral from the other."""
    for far, inward in ((node.terminal, 1), (node.at, -1)):
        power, rest = combine_powers(node.body.subs(node.variable, far + inward * _TO), _TO)
        if power.has(_TO) or rest.has(Operator) or (power + 1).is_nonpositive:
            continue
        body = rest.subs(_TO, node.length - _FROM)
        with suppress(ProblemError):
            value = apply(FractionalIntegral(body, power + 1, _FROM, (0, 1), node.length))
            if not value.has(Operator):
                return sympy.gamma(power + 1) * value
    return None


def _require_convergence(node: Integral, setting: Setting) -> None:
    for half in node.halves():
        with suppress(ExpansionError):
            lead = expand(half.body, half.variable, -1, setting.witness, numeric=True).lead
            if lead <= -1:
                raise UndefinedOperatorError(
                    f"{node} diverges: its integrand grows like distance^{lead:g}"
                )
