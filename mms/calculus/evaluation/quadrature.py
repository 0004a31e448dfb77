"""An operator without a closed form, prepared for quadrature."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from mms.calculus.evaluation.cancellation import magnifies_cancellation, without_cancellation
from mms.calculus.evaluation.compiler import compile_tree
from mms.calculus.evaluation.tanh_sinh import fractional_integral
from mms.calculus.expressions.expansion import (
    NOT_FINITE,
    ExpansionError,
    Monomial,
    expand,
    limit,
    require_existence,
)
from mms.calculus.expressions.fronts import front_arguments
from mms.calculus.expressions.kinks import kink_arguments, linear_root
from mms.calculus.expressions.nodes import Integral, Operator
from mms.calculus.expressions.powers import power_rule
from mms.errors import EvaluationError
from schemes.problem import Array

_BOUNDED, _SINGULAR = 3.2, 4.2
"""How far the tanh-sinh rule runs towards an end, by what the integrand is there."""
_ROOT_SAMPLES = 512
_STEEP = 8  # a front's argument changes by more than this on the way


def compile_expression(
    symbols: Sequence[sympy.Symbol], expression: sympy.Expr
) -> Callable[..., Any]:
    """A function of `symbols`, in which operators are quadratures."""
    return compile_tree(symbols, expression, _quadrature)


def _quadrature(node: Operator) -> Any:
    return _Halved(node) if isinstance(node, Integral) else Quadrature(node)


class _Halved:
    """An ordinary integral, as quadratures from both its ends to the middle."""

    def __init__(self, node: Integral) -> None:
        self.node, self.inputs = node, sorted(node.free_symbols, key=sympy.default_sort_key)
        halves = [Quadrature(half) for half in node.halves()]
        self.halves = [
            (half, [compile_expression(self.inputs, e) for e in half.inputs]) for half in halves
        ]
        self.length = compile_expression(self.inputs, node.length)

    def __call__(self, *values: Any) -> Any:
        total = sum(half(*(given(*values) for given in inputs)) for half, inputs in self.halves)
        is_empty = self.length(*values) == 0
        return (
            np.where(is_empty, 0.0 if self._vanishes else np.nan, total)
            if np.any(is_empty)
            else total
        )

    @cached_property
    def _vanishes(self) -> bool:
        """As the interval shrinks to nothing, which it need not if the integrand then grows."""
        node = self.node
        moving = min(node.length.free_symbols, key=lambda v: (not v.is_real, v.name), default=None)
        root = None if moving is None else linear_root(node.length, moving)
        typical = node.length * node.body.subs(node.variable, node.terminal + node.length / 3)
        try:
            return root is None or limit(
                typical, moving, root, sympy.sign(node.length.diff(moving))
            ) == (0, [])
        except ExpansionError:
            return not typical.subs(moving, root).has(*NOT_FINITE)


def split_singular(
    node: Operator, s: sympy.Symbol, witness: dict[sympy.Symbol, sympy.Expr] | None = None
) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr, int]:
    """(g, closed, mu, m) such that the operator is s^-m (I^mu g + closed) at s = its length.

    Powers below s^(-1/2) hold much of the integral too close to 0 for any rule, so they are
    integrated exactly and taken out of g. So are negative ones that a parameter could lower.
    """
    g, mu, scaling = node.integrand(s)
    has_free_exponent = any(power.exp.free_symbols for power in g.atoms(sympy.Pow))
    try:
        series = expand(g, s, -0.01 if has_free_exponent else -0.5, witness)
    except ExpansionError:
        return g, sympy.S.Zero, mu, scaling
    closed = sympy.S.Zero
    for m in series.terms:
        if m.size < (0 if m.exponent.free_symbols else -0.5):
            g -= m.at(s)
            factors = enumerate(power_rule(m.exponent, m.logs, -mu))
            logs = sympy.Add(*(c * sympy.log(s) ** j for j, c in factors))
            closed += m.coefficient * s ** (m.exponent + mu) * logs
    return g, closed, mu, scaling


class Quadrature:
    """Called with the values of `inputs`."""

    def __init__(self, node: Operator) -> None:
        self.node = node
        self.s = sympy.Dummy("s", positive=True)
        self.symbols = sorted(
            (node.body.free_symbols - {node.variable})
            | node.order.free_symbols
            | node.terminal.free_symbols,
            key=sympy.default_sort_key,
        )
        self.inputs = [node.length, *self.symbols]
        exponents = [power.exp for power in node.body.atoms(sympy.Pow)]
        self.in_exponents = [v for v in self.symbols if any(v in e.free_symbols for e in exponents)]
        self.prepared: dict[tuple[float, ...], _Prepared] = {}

    def __call__(self, *inputs: Any) -> Array:
        arrays = np.broadcast_arrays(*inputs)
        length, *values = (np.ravel(array).astype(float) for array in arrays)
        result = np.full(length.shape, np.nan, complex if self.node.has(sympy.I) else float)
        if not length.size:
            return result.reshape(arrays[0].shape)
        # The lowest value of a symbolic exponent decides which powers count as singular.
        key = tuple(float(values[self.symbols.index(v)].min()) for v in self.in_exponents)
        if key not in self.prepared:
            witness = {
                v: sympy.Rational(repr(n)) for v, n in zip(self.in_exponents, key, strict=True)
            }
            self.prepared[key] = _Prepared(self.node, self.s, self.symbols, witness)
        prepared = self.prepared[key]
        try:
            for points, method in (
                (length > 0, prepared.inside),
                (length == 0, prepared.at_terminal),
            ):
                if points.any():
                    result[points] = method(length[points], [value[points] for value in values])
        except EvaluationError as error:
            raise EvaluationError(f"cannot evaluate {self.node}: {error}") from None
        return result.reshape(arrays[0].shape)


class _Prepared:
    """The parts of one quadrature, compiled for given values of the symbols in its exponents."""

    def __init__(
        self,
        node: Operator,
        s: sympy.Symbol,
        symbols: list[sympy.Symbol],
        witness: dict[sympy.Symbol, sympy.Expr],
    ) -> None:
        self.node, self.s, self.symbols, self.witness = node, s, symbols, witness
        self.series = _series_at_the_terminal(node, s, witness)
        g, closed, mu, self.scaling = split_singular(node, s, witness)
        self.closed = compile_expression([s, *symbols], closed)
        self.mu = compile_expression(symbols, mu)

        roots, fronts, curved = _breaks(g, s)
        self.roots = [compile_expression(symbols, root) for root in roots]
        self.fronts = [[compile_expression(symbols, e) for e in front] for front in fronts]
        self.curved = [compile_expression([s, *symbols], argument) for argument in curved]

        g, gaps = _with_gaps(g, s, roots)
        inputs = [s, *symbols, *gaps]
        self.g = compile_expression(inputs, g)
        # An interval that cannot shrink needs no relative accuracy at its very end.
        if not node.length.is_number or magnifies_cancellation(g, s):
            self.g = without_cancellation(self.g, inputs, g, witness)
        if any(p.base.has(*gaps) and not p.exp.is_Integer for p in g.atoms(sympy.Pow)):
            self.reach = _SINGULAR, _SINGULAR
        else:
            self.reach = _BOUNDED if self._is_bounded() else _SINGULAR, _BOUNDED

    def _is_bounded(self) -> bool:
        """Of the integrand at the terminal, where the body has lost `ignores` powers."""
        return self.series is not None and all(
            m.size >= self.node.ignores + 0.1 or (m.size >= 0 and m.size % 1 == 0 and not m.logs)
            for m in self.series
        )

    def inside(self, length: Array, values: list[Array]) -> Array:
        mu = np.broadcast_to(self.mu(*values), length.shape)
        if mu.min() < 0:
            raise EvaluationError(f"its order leaves the range {self.node.n - 1} to {self.node.n}")
        roots = [np.broadcast_to(root(*values), length.shape) for root in self.roots]
        crossings = [_sign_changes(argument, length, values) for argument in self.curved]
        crossings += [
            np.where(np.abs(slope(*values)) * length > _STEEP, root(*values), 0.0)
            for root, slope in self.fronts
        ]
        breaks = np.sort(np.column_stack([np.empty((len(length), 0)), *roots, *crossings]), axis=1)

        def integrand(points: Any, anchor: Array, offset: Array) -> Array:
            gaps = [(anchor - root[points, None]) + offset for root in roots]
            samples = self.g(anchor + offset, *(value[points, None] for value in values), *gaps)
            return np.broadcast_to(samples, offset.shape)

        kind = complex if self.node.has(sympy.I) else float
        integral = fractional_integral(integrand, mu, length, breaks, self.reach, kind)
        return (integral + self.closed(length, *values)) / length**self.scaling

    def at_terminal(self, length: Array, values: list[Array]) -> Array:
        """The limit, term by term and point by point, since the order may vary."""
        if self.series is None:
            return np.full(length.shape, np.nan)

        def at_points(expression: sympy.Expr) -> Array:
            return np.broadcast_to(
                compile_expression(self.symbols, expression)(*values), length.shape
            )

        total, order = np.zeros(length.shape), self.node.signed_order
        for m in reversed(self.series):
            if m.logs or m.size >= self.node.ignores or m.size % 1:
                factor = at_points(m.coefficient * power_rule(m.exponent, 0, order)[0])
                power = np.round(at_points(m.exponent - order), 12)
                unbounded = ((power < 0) | ((power == 0) & (m.logs > 0))) & (np.abs(factor) > 0)
                total = np.where(unbounded, factor * (-1) ** m.logs * np.inf, total)
                total = total + np.where((power == 0) & (m.logs == 0), factor, 0.0)
        return total


def _series_at_the_terminal(
    node: Operator, s: sympy.Symbol, witness: dict[sympy.Symbol, sympy.Expr]
) -> tuple[Monomial, ...] | None:
    """Of the body. Raises if the operator does not exist on it."""
    try:
        terms = expand(node.from_terminal(s), s, max(float(node.n), 0), witness).terms
    except ExpansionError:
        return None
    for m in terms:
        require_existence(node, m.size, m.logs)
    return terms


def _breaks(g: sympy.Expr, s: sympy.Symbol) -> tuple[list[Any], list[Any], list[Any]]:
    """Where the integral must be cut.

    These are the places of the kinks, the place and the slope of each front, and the arguments of
    either kind that are not linear in s, whose zeros must be searched for.
    """
    kinks = {argument: linear_root(argument, s) for argument in kink_arguments(g, s)}
    fronts = {argument: linear_root(argument, s) for argument in front_arguments(g, s)}
    return (
        list(dict.fromkeys(root for root in kinks.values() if root is not None)),
        [(root, argument.diff(s)) for argument, root in fronts.items() if root is not None],
        [argument for argument, root in (kinks | fronts).items() if root is None],
    )


def _with_gaps(
    g: sympy.Expr, s: sympy.Symbol, roots: list[sympy.Expr]
) -> tuple[sympy.Expr, list[sympy.Symbol]]:
    """Each s - root becomes an input of its own, since forming it from s would round it to zero."""
    gaps = {root: sympy.Dummy("gap", real=True) for root in roots}
    if roots and not g.has(Operator):
        sums = {e: linear_root(e, s) for e in g.atoms(sympy.Add)}
        g = g.xreplace({e: e.diff(s) * gaps[root] for e, root in sums.items() if root in gaps})
    return g, list(gaps.values())


def _sign_changes(function: Callable[..., Any], length: Array, values: list[Array]) -> Array:
    """[point, root]: the zeros of a kink's argument, padded with zeros."""
    fractions = np.linspace(1e-9, 1, _ROOT_SAMPLES)
    found = []
    for first in range(0, len(length), 256):
        rows = slice(first, first + 256)
        positive = function(length[rows, None] * fractions, *(v[rows, None] for v in values)) > 0
        point, index = np.nonzero(positive[:, 1:] != positive[:, :-1])
        found.append((point + first, index, positive[point, index]))
    point, index, starts_positive = map(np.concatenate, zip(*found, strict=True))
    low, high = length[point] * fractions[index], length[point] * fractions[index + 1]
    for _ in range(50):
        middle = (low + high) / 2
        before = (function(middle, *(v[point] for v in values)) > 0) == starts_positive
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    column = np.arange(len(point)) - np.searchsorted(point, point)
    roots = np.zeros((len(length), column.max(initial=-1) + 1))
    roots[point, column] = low
    return roots
