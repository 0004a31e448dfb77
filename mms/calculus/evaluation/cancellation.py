"""Integrands such as log(1 + s) or sqrt(exp(s) - 1), whose digits cancel as s falls to 0."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy

from mms.calculus.evaluation.compiler import compile_tree
from mms.calculus.expressions.expansion import NOT_FINITE, ExpansionError, cancels, expand
from mms.calculus.expressions.kinks import KINKS
from mms.calculus.expressions.nodes import Operator

_EXTRA_ORDERS, _NEAR = 6, 0.05
_OF_A_QUOTIENT = 14, 0.5  # 0/0 magnifies the loss, so the series must carry further


def magnifies_cancellation(g: sympy.Expr, s: sympy.Symbol) -> bool:
    """Whether lost digits would make more than round-off: in 0/0, a root or a logarithm."""
    roots = (p for p in g.atoms(sympy.Pow) if not (p.exp.is_Integer and p.exp > 0))
    parts = (*roots, *g.atoms(sympy.log))
    return bool(g.subs(s, 0).has(*NOT_FINITE)) or any(cancels(part, s) for part in parts)


def without_cancellation(
    direct: Callable[..., Any],
    symbols: Sequence[sympy.Symbol],
    g: sympy.Expr,
    witness: dict[sympy.Symbol, sympy.Expr],
) -> Callable[..., Any]:
    """`direct` is g of `symbols`, the first being s. If it cancels, a series takes over near 0."""
    s = symbols[0]
    if g.has(Operator, *KINKS) or not cancels(g, s):
        return direct
    extra, near = _OF_A_QUOTIENT if g.subs(s, 0).has(sympy.nan) else (_EXTRA_ORDERS, _NEAR)
    try:
        terms = expand(g, s, expand(g, s, 0, witness).lead + extra, witness).terms
    except ExpansionError:
        return direct
    if len(terms) < 3:
        return direct
    series = compile_tree(symbols, sympy.Add(*(m.at(s) for m in terms)))
    last = [compile_tree(symbols, m.at(s)) for m in terms[-2:]]

    def evaluate(*values: Any) -> Any:
        total = series(*values)
        tail = np.abs(last[0](*values) * values[0]) + np.abs(last[1](*values))
        return np.where(
            (values[0] < near) & (tail <= 1e-13 * np.abs(total)), total, direct(*values)
        )

    return evaluate
