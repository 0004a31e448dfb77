"""An operator on a linear term, as one linear term."""

from dataclasses import replace
from typing import Any

import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.evaluation.function import NumericFunction
from mms.calculus.expressions import kernels
from mms.calculus.expressions.nodes import At, Caputo, FractionalIntegral, Operator
from mms.calculus.expressions.symbols import conj, t, u
from mms.problem.derivation.form import LinearTerm, NotCoveredError
from mms.problem.statement.statement import Statement
from schemes import Elsewhere, Fractional, Moved
from schemes.problem import Reach

LAG = sympy.Dummy("lag", positive=True)


class NestedError(NotCoveredError):
    """The two are no one term. They would be, if the operand were an unknown of its own."""


def acted_on(inner: LinearTerm, core: sympy.Expr, statement: Statement) -> LinearTerm:
    if isinstance(core, conj):
        coefficient = conj(inner.coefficient)
        return replace(inner, coefficient=coefficient, is_conjugate=not inner.is_conjugate)
    if isinstance(core, At):
        for variable, value in core.moved.items():
            inner = _moved(inner, variable, value, statement)
        return inner
    return _in_time(inner, core) if core.variable == t else _in_space(inner, core, statement)


def function_of(variable: sympy.Symbol, e: sympy.Expr) -> Any:
    """A number, if it is one."""
    return NumericFunction([variable], e, {}) if e.free_symbols else number(e)


def _moved(
    inner: LinearTerm, variable: sympy.Symbol, to: sympy.Expr, statement: Statement
) -> LinearTerm:
    if to.free_symbols - {variable}:
        raise NotCoveredError(
            f"{inner.label} takes the unknown at a {variable} that another coordinate sets"
        )
    if variable == t and not (t - to).free_symbols:
        _check_apart(inner, t)
        return replace(inner, delay=t - to)
    return reached(inner, variable, Moved(function_of(variable, to)), statement)


def reached(
    inner: LinearTerm, variable: sympy.Symbol, reach: Reach, statement: Statement
) -> LinearTerm:
    """Taken at another point of a coordinate, or integrated along it."""
    if variable != t and len(statement.axes) > 1:
        raise NotCoveredError(f"{inner.label} is not local in space, which needs an interval")
    _check_apart(inner, variable)
    if variable == t:
        return replace(inner, reach=reach)
    return replace(inner, derivative=(Elsewhere(reach, *inner.derivative),))


def _check_apart(inner: LinearTerm, variable: sympy.Symbol) -> None:
    if inner.coefficient.has(variable) or inner.order.has(variable):
        raise NestedError(f"{inner.label} has a factor in {variable} inside its operator")
    if variable == t and not inner.is_timeless:
        raise NestedError(f"{inner.label} takes a time derivative at other times")


def _in_time(inner: LinearTerm, core: Operator) -> LinearTerm:
    label = inner.label
    if core.direction < 0 or isinstance(core, kernels.Riesz):
        raise NotCoveredError(f"{label} looks forward in time")
    if core.order.free_symbols - {t} and isinstance(core, kernels.Defined):
        raise NotCoveredError(f"{label} has an order that depends on space")
    if inner.coefficient.has(t):
        raise NestedError(f"{label} has a factor in t inside the time operator")
    if isinstance(core, kernels.Defined):
        return _with_a_kernel(inner, core)
    if not _orders_add(inner, core):
        raise NestedError(f"{label} nests fractional derivatives")
    return replace(
        inner, order=inner.order + core.signed_order, ignores=inner.ignores + core.ignores
    )


def _orders_add(inner: LinearTerm, outer: Operator) -> bool:
    """They do after a whole derivative, and after an integral unless Caputo's follows."""
    whole = inner.order.is_Integer and inner.order == inner.ignores
    integral = inner.order.is_negative and not inner.ignores and not isinstance(outer, Caputo)
    return (whole or integral) and inner.is_a_power_law and inner.clock == t


def _with_a_kernel(inner: LinearTerm, core: kernels.Defined) -> LinearTerm:
    if not inner.is_timeless:
        raise NestedError(f"{inner.label} nests fractional derivatives")
    if isinstance(core, kernels.PsiCaputo):
        return replace(inner, order=core.order, ignores=core.n, clock=core.clock)
    if isinstance(core, kernels.Hilfer):
        return replace(inner, order=core.order, ignores=int(core.extra[0] == 1))
    if core.transform(LAG) is None:
        raise NotCoveredError(f"{inner.label} has a kernel with no Laplace transform")
    return replace(inner, order=core.growth, kernel=core.replaced(body=u))


def _in_space(inner: LinearTerm, core: Operator, statement: Statement) -> LinearTerm:
    axes, label = statement.axes, inner.label
    acts_in = axes if isinstance(core, kernels.OnTheDomain) else (core.variable,)
    own = [part for part, axis in zip(inner.derivative, axes, strict=True) if axis in acts_in]
    if core.order.free_symbols:
        raise NotCoveredError(f"{label} is fractional in space, with an order that varies")
    if any(own) or inner.coefficient.has(*acts_in) or inner.order.has(*acts_in):
        raise NestedError(f"{label} is fractional in space, with a factor or a derivative inside")
    part, sign = _fractional(core, label, len(axes))
    derivative = tuple(
        part if axis in acts_in else own for own, axis in zip(inner.derivative, axes, strict=True)
    )
    return replace(inner, coefficient=sign * inner.coefficient, derivative=derivative)


def _fractional(core: Operator, label: str, dimensions: int) -> tuple[Fractional, int]:
    """With the sign that it has as a Riesz derivative."""
    order, side = number(core.order), "left" if core.direction > 0 else "right"
    if isinstance(core, kernels.OnTheDomain):
        is_spectral = isinstance(core, kernels.SpectralLaplacian)
        return Fractional(2 * order, "spectral" if is_spectral else "riesz"), -1
    if isinstance(core, kernels.Riesz):
        return Fractional(order, "riesz"), 1
    if isinstance(core, FractionalIntegral) and dimensions == 1:
        return Fractional(-order, "left"), 1
    if isinstance(core, kernels.Defined | FractionalIntegral):
        raise NotCoveredError(f"{label} has a kernel in space that no scheme takes")
    return Fractional(order, side, isinstance(core, Caputo)), 1  # type: ignore[arg-type]
