"""The operators straight from their definitions, in high precision.

This is what certifies the rules and the float64 quadrature, so it shares no formula with them:
integrals are summed in mpmath's numbers, and derivatives of integrals are finite differences.
"""

from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

import sympy
from mpmath import mp
from sympy.core.function import AppliedUndef

from mms.calculus.evaluation.ball import ball_integral
from mms.calculus.evaluation.setting import Setting
from mms.calculus.expressions.expansion import cancels
from mms.calculus.expressions.fronts import front_arguments
from mms.calculus.expressions.kernels import Defined, FractionalLaplacian
from mms.calculus.expressions.kinks import differentiate, kink_arguments
from mms.calculus.expressions.nodes import At, Caputo, FractionalIntegral, Integral, Operator
from mms.calculus.expressions.substitution import substitute
from mms.errors import EvaluationError

Point = dict[sympy.Symbol, Any]
Function = Callable[[Point], Any]

_DIGITS = 24
_DIGITS_PER_DIFFERENCE = 8
_TOLERANCE = 1e-13
_MAX_LEVEL = 9
_MPMATH_NAMES = {"Abs": "fabs", "Ei": "ei", "Si": "si", "Ci": "ci", "LambertW": "lambertw"}


def as_written(
    expression: sympy.Expr, setting: Setting, unknowns: Mapping[sympy.Expr, sympy.Expr]
) -> sympy.Expr:
    """The expression with values for the unknowns, and every operator still to be evaluated."""
    if isinstance(expression, AppliedUndef):
        return unknowns[expression]
    if not expression.has(AppliedUndef, Operator, sympy.Derivative, At):
        return expression
    if isinstance(expression, Integral):
        inner = setting.with_variable(expression.variable, *expression.interval)
        return expression.replaced(body=as_written(expression.body, inner, unknowns))
    if isinstance(expression, Operator):
        node = setting.with_n(
            expression.replaced(body=as_written(expression.body, setting, unknowns))
        )
        return as_written(node.definition(), setting, unknowns) if _is_composed(node) else node
    if isinstance(expression, sympy.Derivative):
        return _derivative(
            as_written(expression.expr, setting, unknowns), *expression.variable_count
        )
    parts = [as_written(part, setting, unknowns) for part in expression.args]
    if isinstance(expression, At) and not parts[0].has(sympy.Derivative):
        return substitute(parts[0], expression.moved)
    return expression.func(*parts)


def _is_composed(node: Operator) -> bool:
    """Whether it is defined by other operators, as the Laplacian on a ball is not."""
    is_many_dimensional = isinstance(node, FractionalLaplacian) and len(node.axes) > 1
    return isinstance(node, Defined) and not is_many_dimensional


def reference_value(expression: sympy.Expr, point: Mapping[sympy.Symbol, sympy.Expr]) -> Any:
    with mp.workdps(_DIGITS):
        values = {symbol: value._to_mpmath(mp.prec) for symbol, value in point.items()}
        try:
            return _function(expression)(values)
        except (ArithmeticError, mp.NoConvergence) as error:
            raise EvaluationError(f"the reference quadrature of {expression} broke down") from error


Operator.constant_value = staticmethod(lambda node: reference_value(node, {}))


def _derivative(expression: sympy.Expr, *orders: tuple[sympy.Symbol, int]) -> sympy.Expr:
    """So many times in each variable. That of an operator is left for finite differences."""
    for variable, count in orders:
        if expression.has(Operator):
            expression = sympy.Derivative(expression, (variable, int(count)), evaluate=False)
        else:
            expression = differentiate(expression, variable, int(count))
    return expression


@lru_cache(maxsize=4096)
def _function(e: sympy.Expr) -> Function:
    """The expression as a function of a point, at mpmath's precision of the moment."""
    match e:
        case sympy.Symbol():
            return lambda point: point[e]
        case Integral():
            return _function(sympy.Add(*e.halves()))
        case FractionalLaplacian():
            return _on_a_ball(e)
        case Operator():
            return _operator(e)
        case At():
            return _elsewhere(e)
        case sympy.Derivative():
            function = _function(e.expr)
            for variable, count in e.variable_count:
                function = _differenced(function, variable, int(count))
            return function
    if not e.free_symbols and not e.has(Operator, sympy.Tuple):
        constant = cache(lambda bits: int(e) if e.is_Integer else e._to_mpmath(bits))
        return lambda point: constant(400 * (1 + mp.prec // 300))
    return _hypergeometric(e) if isinstance(e, sympy.hyper) else _of_its_parts(e)


def _elsewhere(e: At) -> Function:
    body, values = _function(e.body), {v: _function(value) for v, value in e.moved.items()}
    return lambda point: body(point | {v: value(point) for v, value in values.items()})


def _hypergeometric(e: sympy.hyper) -> Function:
    upper, lower, z = [*map(_function, e.ap)], [*map(_function, e.bq)], _function(e.argument)
    return lambda p: mp.hyper([a(p) for a in upper], [b(p) for b in lower], z(p))


def _of_its_parts(e: sympy.Expr) -> Function:
    parts = [_function(part) for part in e.args]
    if e.is_Add or e.is_Mul:
        fold = mp.fsum if e.is_Add else mp.fprod
        return lambda point: fold([part(point) for part in parts])
    call = _mpmath_function(e)
    last: list[Any] = [None, None]

    def value(point: Point) -> Any:
        """A factor without the variable of integration has the same arguments at every node."""
        arguments = [mp.prec, *[part(point) for part in parts]]
        if arguments != last[0]:
            last[:] = arguments, call(*arguments[1:])
        return last[1]

    return value


def _mpmath_function(e: sympy.Expr) -> Callable[..., Any]:
    name = e.func.__name__
    if e.is_Pow:
        return mp.power
    if isinstance(e, sympy.Heaviside):
        return lambda w, at_zero: at_zero if w == 0 else mp.mpf(mp.re(w) > 0)
    if hasattr(e, "_imp_") or hasattr(mp, _MPMATH_NAMES.get(name, name)):
        return getattr(e, "_imp_", None) or getattr(mp, _MPMATH_NAMES.get(name, name))
    return lambda *values: e.func(*values)._to_mpmath(mp.prec)


def _differenced(
    function: Function, variable: sympy.Symbol, count: int, origin: Function | None = None
) -> Function:
    """The central difference, sum (-1)^k C(n, k) g(x + (n/2 - k) h) / h^n, with digits to spare."""

    def derivative(point: Point) -> Any:
        with mp.extradps(_DIGITS_PER_DIFFERENCE * count):
            size = abs(point[variable] - (origin(point) if origin else 0)) or mp.one
            step = size * mp.mpf(10) ** -_DIGITS_PER_DIFFERENCE
            values = [
                (-1) ** k
                * mp.binomial(count, k)
                * function({**point, variable: point[variable] + (count / 2 - k) * step})
                for k in range(count + 1)
            ]
            return mp.fsum(values) / step**count

    return derivative


def _operator(node: Operator) -> Function:
    """I^a g; Caputo's I^(n-a) g^(n); or Riemann-Liouville's d^n/dt^n I^(n-a) g, by differences."""
    s, length, mu = sympy.Dummy("s", positive=True), sympy.Dummy(), sympy.Dummy()
    body, order, distance = node.from_terminal(s), _function(node.order), _function(node.length)
    if node.order == 0:
        return _function(node.body.subs(node.variable, node.at))
    if isinstance(node, Caputo):
        body = _derivative(body, (s, node.n))
    fronts = [_function(argument) for argument in front_arguments(body, s)]
    kinks = [_function(argument) for argument in kink_arguments(body, s)] + fronts
    g = _integrand(body, s, fronts)

    def integral(point: Point) -> Any:
        def along(function: Function) -> Callable[[Any], Any]:
            return lambda v: function({**point, s: v})

        zeros = {c for kink in kinks for c in _zeros(along(kink), point[length])}
        return _integral(along(g), point[mu], [0, *sorted(zeros), point[length]])

    is_integral = isinstance(node, FractionalIntegral)
    outer = (
        integral
        if is_integral or isinstance(node, Caputo)
        else _differenced(integral, length, node.n)
    )
    return lambda point: outer(
        {
            **point,
            length: mp.mpf(distance(point)),
            mu: mp.mpf(order(point) if is_integral else node.n - order(point)),
        }
    )


def _integrand(body: sympy.Expr, s: sympy.Symbol, fronts: list[Function]) -> Function:
    """The body as a function, with more bits wherever it cancels."""
    g = _function(body)
    if body.has(sympy.tanh, sympy.erf) and fronts:  # 1 - tanh(w) loses three bits for each of w
        g = _with_more_bits(g, lambda point: 3 * max(abs(front(point)) for front in fronts))
    if body.subs(s, 0).has(sympy.nan, sympy.zoo) and cancels(body, s):  # as (1 - cos(s)) / s^2 does
        g = _with_more_bits(g, lambda point: -5 * mp.mag(point[s]))
    return g


def _on_a_ball(node: FractionalLaplacian) -> Function:
    terms = [
        term.as_independent(*node.axes, as_Add=False)
        for term in sympy.Add.make_args(sympy.expand_mul(node.body))
    ]
    parts = [(_function(factor), ball_integral(node, shape)) for factor, shape in terms]
    constant = _function(node.constant)
    return lambda point: (
        constant(point) * mp.fsum(factor(point) * integral(point) for factor, integral in parts)
    )


def _with_more_bits(function: Function, lost: Function) -> Function:
    def value(point: Point) -> Any:
        with mp.extraprec(int(min(max(lost(point), 0), 4000))):
            return function(point)

    return value


def _zeros(function: Callable[[Any], Any], end: Any) -> list[Any]:
    grid = mp.linspace(end * 1e-9, end, 200)
    signs = [mp.re(function(point)) > 0 for point in grid]  # under a mask it may be complex
    return [
        mp.findroot(
            lambda v: mp.re(function(v)), (grid[i], grid[i + 1]), solver="anderson", verify=False
        )
        for i in range(len(grid) - 1)
        if signs[i] != signs[i + 1]
    ]


@lru_cache(maxsize=2**15)
def _node(level: int, k: int, bits: int) -> tuple[Any, Any]:
    """A double exponential node: its distance from an end of [0, 1], and its weight."""
    step = mp.mpf(2) ** -level
    distance = 1 / (1 + mp.exp(mp.pi * mp.sinh(k * step)))
    weight = step * mp.pi * mp.cosh(k * step) * distance * (1 - distance)
    return distance, weight if k else weight / 2  # both ends count the middle node


@lru_cache(maxsize=2**15)
def _weighted_node(level: int, k: int, bits: int, gap: Any, inward: int, power: Any) -> Any:
    """The same, with the kernel (1 + gap - r)^power in the weight."""
    distance, weight = _node(level, k, bits)
    return distance, weight * (gap + (1 - distance if inward > 0 else distance)) ** power


def _integral(g: Callable[[Any], Any], mu: Any, edges: list[Any]) -> Any:
    """I^mu g at the last edge. mpmath's exponents are unbounded, so the nodes can come as close
    to an end as a power like s^-0.99 needs."""
    end = edges[-1]
    if mu == 0:
        return g(end)
    at_end = g(end)
    flat = at_end * (end - edges[-2]) ** mu / mu
    total, size = mp.zero, abs(flat)
    for level in range(_MAX_LEVEL + 1):
        added = mp.zero
        for low, high in pairwise(edges):
            width, taken_out = high - low, at_end if high == end else 0
            gap, scale, power = (end - high) / width, width**mu, mu - 1
            for anchor, inward in ((low, 1), (high, -1)):
                quiet, span = 0, inward * width
                for k in range(1, 10 << level, 2) if level else range(10):  # the new nodes
                    distance, weight = _weighted_node(level, k, mp.prec, gap, inward, power)
                    place = anchor + span * distance
                    if place == anchor:
                        break
                    term = scale * weight * (g(place) - taken_out)
                    added += term
                    size = max(size, mp.ldexp(abs(term), level - 2))
                    near_the_end = k > 2.5 * 2**level
                    quiet = quiet + 1 if near_the_end and abs(term) < mp.eps * size else 0
                    if quiet == 2:
                        break
        previous, total = total, total / 2 + added
        if level >= 3 and abs(total - previous) <= _TOLERANCE * size:
            return (total + flat) * mp.rgamma(mu)
    raise EvaluationError(
        "the reference quadrature does not converge, so the forcing cannot be certified: the "
        "solution is singular on the way, or changes too fast"
    )
