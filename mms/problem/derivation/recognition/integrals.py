"""An ordinary integral of the unknowns, as an operator on something that is local."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import sympy
from sympy.core.function import AppliedUndef

from mms.calculus.evaluation.compiler import number
from mms.calculus.evaluation.function import NumericFunction
from mms.calculus.expressions import kernels
from mms.calculus.expressions.kinks import kink_arguments
from mms.calculus.expressions.nodes import At, FractionalIntegral, Integral
from mms.calculus.expressions.symbols import combine_powers, t, u
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.form import LinearTerm, NotCoveredError
from mms.problem.derivation.recognition.operators import (
    LAG,
    NestedError,
    acted_on,
    function_of,
    reached,
)
from mms.problem.statement.statement import coefficient_and_core
from schemes import Integrated


@dataclass(frozen=True)
class Application:
    """coefficient * action(operand)"""

    coefficient: sympy.Expr
    operand: sympy.Expr
    action: Callable[[LinearTerm], LinearTerm]


def application(node: Integral, data: Derivation, label: str) -> Application:
    """`node` has one term. It is over an order, or over a coordinate."""
    s, (weight, core) = node.variable, coefficient_and_core(node.body)
    if type(core) in kernels.POWER_LAWS and core.variable == t and core.order.has(s):
        return _over_an_order(node, weight, core, label)
    along, (low, high) = _along(node, core, data, label), node.interval
    if s == along:
        s = sympy.Dummy("s", real=True)
        weight, operand = weight.subs(along, s), core
    elif {at.moved[along] for at in core.atoms(At)} == {along - s}:  # a convolution, turned round
        weight, low, high = weight.subs(s, along - s), along - high, along - low
        operand = core.replace(At, lambda body, *_: body).xreplace({s: along - s})
    else:
        operand = core.replace(At, lambda body, *_: body)
    operand = operand.xreplace({s: along})
    is_volterra = (low, high) == (data.statement.domain[along][0], along)
    if is_volterra and (found := _as_a_convolution(weight, s, along, operand, data)):
        return found
    return _by_quadrature(Integral.over(weight, s, low, high), along, operand, data, label)


def _along(node: Integral, core: sympy.Expr, data: Derivation, label: str) -> sympy.Symbol:
    """The coordinate in whose place the integral's variable stands, in every unknown."""
    s, points = node.variable, core.atoms(At)
    if s in data.statement.domain and not points:
        return s
    moved = {pair for at in points for pair in at.moved.items()}
    rest = core.xreplace({at: sympy.Dummy() for at in points})
    if len(moved) == 1:
        ((along, value),) = moved
        if value in (s, along - s) and s != along and not rest.has(along, AppliedUndef):
            return along
    raise NotCoveredError(f"{label} is no weight times a function of the unknowns at {s}")


def _over_an_order(node: Integral, weight: sympy.Expr, core: sympy.Expr, label: str) -> Application:
    s = node.variable
    outside, kernel = sympy.expand_power_exp(weight).as_independent(s, as_Add=False)
    varies = (kernel.free_symbols | core.order.free_symbols) - {s} or node.interval.free_symbols
    if varies or kernel.has(sympy.I):
        raise NotCoveredError(f"{label} has a weight or an order that is no real function of {s}")
    top = max((core.signed_order.subs(s, end) for end in node.interval), key=number)
    operator = node.replaced(body=kernel * core.replaced(body=u))
    return Application(outside, core.body, lambda inner: _with_kernel(inner, operator, top))


def _with_kernel(inner: LinearTerm, kernel: sympy.Expr, order: sympy.Expr) -> LinearTerm:
    if not inner.is_timeless or inner.coefficient.has(t):
        raise NestedError(
            f"{inner.label} has a time derivative, or a factor in t, under its integral"
        )
    return replace(inner, order=order, kernel=kernel)


def _as_a_convolution(
    weight: sympy.Expr, s: sympy.Symbol, along: sympy.Symbol, operand: sympy.Expr, data: Derivation
) -> Application | None:
    """If the weight is a function of the lag, as it stands or once its factors in s are left."""
    factors = sympy.Mul.make_args(sympy.factor_terms(weight))
    own = sympy.Mul(*(k for k in factors if k.free_symbols == {s}))
    for inside in dict.fromkeys([sympy.S.One, own]):
        lagged = sympy.factor_terms((sympy.Mul(*factors) / inside).subs(s, along - LAG))
        outside, kernel = sympy.expand_power_exp(lagged).as_independent(LAG, as_Add=False)
        if kernel.free_symbols - {LAG} or kernel.has(sympy.I):
            continue
        body, span = inside.subs(s, along) * operand, data.statement.domain[along]
        power, rest = combine_powers(kernel, LAG)
        if rest == 1 and (along == t or not power.is_Integer):
            node = FractionalIntegral(u, power + 1, along, (span[0], along))
            action = partial(acted_on, core=node, statement=data.statement)
            return Application(outside * sympy.gamma(power + 1), body, action)
        if along == t:
            node = Integral.over(kernel.subs(LAG, t - s) * At(u, [t], [s]), s, span[0], t)
            return Application(
                outside, body, partial(_with_kernel, kernel=node, order=sympy.S.Zero)
            )
    return None


def _by_quadrature(
    weights: Integral, along: sympy.Symbol, operand: sympy.Expr, data: Derivation, label: str
) -> Application:
    s, (low, high) = weights.variable, weights.interval
    outside, weight = sympy.expand_power_exp(sympy.factor_terms(weights.body)).as_independent(
        s, as_Add=False
    )
    if sympy.Tuple(weight, low, high).free_symbols - {s, along} or weight.has(sympy.I):
        raise NotCoveredError(
            f"{label} has a kernel or limits that are no real functions of {along}"
        )
    if not _is_smooth(weight, weights, along, data):
        raise NotCoveredError(
            f"{label} has a kernel that is not smooth; only a convolution from the start may"
        )
    start = number(data.statement.domain[along][0])
    if min((data.setting.range(end) or (start,))[0] for end in (low, high)) < start - 1e-12:
        raise NotCoveredError(f"{label} reaches back beyond the start of {along}")
    reach = Integrated(
        NumericFunction([along, s], weight, {}),
        function_of(along, low),
        function_of(along, high),
        is_uniform=not sympy.Tuple(weight, low, high).has(along),
    )
    return Application(outside, operand, lambda inner: reached(inner, along, reach, data.statement))


def _is_smooth(weight: sympy.Expr, node: Integral, along: sympy.Symbol, data: Derivation) -> bool:
    """A kink where s is the coordinate itself does no harm, since the cells end there."""
    s, (low, high) = node.variable, node.interval
    if any(kink.subs(s, along) != 0 for kink in kink_arguments(weight, s)):
        return False
    bases = _singular_at_zero(weight)
    share = sympy.Dummy("share", real=True)
    setting = data.setting.with_variable(share, sympy.S.Zero, sympy.S.One)
    ranges = (
        setting.range(base.subs(s, low + share * (high - low))) for base in bases if base.has(s)
    )
    return all(ends and (ends[0] > 1e-9 or ends[1] < -1e-9) for ends in ranges)


def _singular_at_zero(e: sympy.Expr) -> list[sympy.Expr]:
    """The arguments of its logarithms, and the bases of its negative and fractional powers."""
    bases = [p.base for p in e.atoms(sympy.Pow) if not (p.exp.is_Integer and p.exp > 0)]
    return bases + [call.args[0] for call in e.atoms(sympy.log)]
