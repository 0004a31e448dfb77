"""The derivatives in time that act on an unknown, however the equation nests them."""

from collections.abc import Iterator
from math import ceil

import sympy

from mms.calculus.evaluation.setting import Setting
from mms.calculus.expressions.nodes import Caputo, Integral, Operator
from mms.calculus.expressions.symbols import t
from mms.problem.statement.statement import Statement
from schemes.time.theory import TimeDerivative

_ITSELF = TimeDerivative(0.0, ignores=1)
"""The unknown as it stands. No scheme errs on a constant there."""


def time_derivatives(
    operators: sympy.Tuple, unknown: sympy.Expr, setting: Setting
) -> list[TimeDerivative]:
    """In increasing order. An order that varies stands twice, at its least and its greatest."""
    return sorted({_ITSELF if d.order == 0 else d for d in _in(operators, unknown, setting)})


def has_rough_solutions(statement: Statement) -> bool:
    """Whether a kernel in time is singular, so that a typical solution starts like t^alpha."""
    return any(
        node.variable == t and not node.order.is_Integer and getattr(node, "growth", 1) != 0
        for node in statement.operators.atoms(Operator)
        if node.has(*statement.unknowns)
    )


def _in(e: sympy.Basic, unknown: sympy.Expr, setting: Setting) -> Iterator[TimeDerivative]:
    if e == unknown:
        yield TimeDerivative(0.0)
    if isinstance(e, Integral):
        setting = setting.with_variable(e.variable, *e.interval)
    for part in (part for part in e.args if part.has(unknown)):
        for inner in _in(part, unknown, setting):
            yield from (_composed(outer, inner) for outer in _own(e, setting))


def _own(e: sympy.Basic, setting: Setting) -> list[TimeDerivative]:
    if isinstance(e, sympy.Derivative):
        return [TimeDerivative(float(e.variables.count(t)), e.variables.count(t))]
    if not (isinstance(e, Operator) and e.variable == t):
        return [TimeDerivative(0.0)]
    orders = setting.range(e.signed_order) or (0.0, 0.0)
    ignores = ceil(orders[1] - 1e-12) if isinstance(e, Caputo) else 0
    return [TimeDerivative(order, ignores) for order in orders]


def _composed(outer: TimeDerivative, inner: TimeDerivative) -> TimeDerivative:
    """Only a whole derivative turns Taylor terms into Taylor terms."""
    is_whole = inner.order == inner.ignores
    ignores = inner.ignores + outer.ignores if is_whole else inner.ignores
    return TimeDerivative(round(inner.order + outer.order, 12), ignores)
