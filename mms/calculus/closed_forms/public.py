"""The operators as Python functions. Each starts at var = 0, and Hadamard's at 1."""

from typing import Any

import sympy

from mms.calculus.closed_forms.operators import apply, holds_unknown, standing_alone
from mms.calculus.evaluation.setting import Setting
from mms.calculus.expressions import kernels
from mms.calculus.expressions.nodes import Caputo, FractionalIntegral, Operator, RiemannLiouville
from mms.calculus.expressions.symbols import exact_numbers, t
from mms.calculus.expressions.terms import tidy
from mms.errors import ProblemError


def caputo(expression: Any, order: Any, var: sympy.Symbol = t, n: int | None = None) -> sympy.Expr:
    """The Caputo derivative from var = 0.

    A symbolic order lies in (n - 1, n]. Without `n`, its symbols lie in (0, 1).
    """
    return _applied(Caputo, expression, order, var, n)


def riemann_liouville(
    expression: Any, order: Any, var: sympy.Symbol = t, n: int | None = None
) -> sympy.Expr:
    """The Riemann-Liouville derivative from var = 0; `n` is as for `caputo`."""
    return _applied(RiemannLiouville, expression, order, var, n)


def fractional_integral(
    expression: Any, order: Any, var: sympy.Symbol = t, n: int | None = None
) -> sympy.Expr:
    """The Riemann-Liouville integral from var = 0; `n` is as for `caputo`."""
    return _applied(FractionalIntegral, expression, order, var, n)


def tempered_caputo(expression: Any, order: Any, rate: Any, var: sympy.Symbol = t) -> sympy.Expr:
    """exp(-rate t) times the Caputo derivative of exp(rate t) u."""
    return _applied(kernels.TemperedCaputo, expression, order, var, extra=[rate])


def tempered_riemann_liouville(
    expression: Any, order: Any, rate: Any, var: sympy.Symbol = t
) -> sympy.Expr:
    """exp(-rate t) times the Riemann-Liouville derivative of exp(rate t) u."""
    return _applied(kernels.TemperedRiemannLiouville, expression, order, var, extra=[rate])


def caputo_fabrizio(expression: Any, order: Any, var: sympy.Symbol = t) -> sympy.Expr:
    """The integral of u'(s) exp(-a (t - s) / (1 - a)), over 1 - a, for the order a."""
    return _applied(kernels.CaputoFabrizio, expression, order, var)


def atangana_baleanu(expression: Any, order: Any, var: sympy.Symbol = t) -> sympy.Expr:
    """The integral of u'(s) E_a(-a (t - s)^a / (1 - a)), over 1 - a, for the order a."""
    return _applied(kernels.AtanganaBaleanu, expression, order, var)


def psi_caputo(expression: Any, order: Any, psi: Any, var: sympy.Symbol = t) -> sympy.Expr:
    """The Caputo derivative with respect to an increasing function psi of `var`."""
    return _applied(kernels.PsiCaputo, expression, order, var, extra=[psi])


def caputo_hadamard(expression: Any, order: Any, var: sympy.Symbol = t) -> sympy.Expr:
    """The same with psi = log(var), from var = 1."""
    return _applied(kernels.CaputoHadamard, expression, order, var)


def hilfer(expression: Any, order: Any, beta: Any, var: sympy.Symbol = t) -> sympy.Expr:
    """Of type beta: Riemann-Liouville's at 0, and Caputo's at 1."""
    return _applied(kernels.Hilfer, expression, order, var, extra=[beta])


def _applied(
    kind: type[Operator], body: Any, order: Any, var: Any, n: int | None = None, extra: Any = ()
) -> sympy.Expr:
    body, order, *extra = map(exact_numbers, (body, order, *extra))
    if not isinstance(var, sympy.Symbol):
        raise ProblemError(f"var must be a symbol such as mms.t, not {var!r}")
    # The user's own Symbol("t") is time too, whatever its assumptions.
    namesakes = {s for s in sympy.Tuple(body, *extra).free_symbols if s.name == var.name}
    if len(namesakes) > 1:
        raise ProblemError(f"{body} has two symbols named {var}, with different assumptions")
    node = kind(body, order, namesakes.pop() if namesakes else var, (0, 1), n=n or 0, extra=extra)
    return node if holds_unknown(body) else tidy(apply(standing_alone(node), Setting()))
