"""Which coordinates a problem has, once its formulas are parsed."""

from collections.abc import Collection, Mapping
from typing import Any

import sympy

from mms.calculus.expressions.kernels import OnTheDomain, Riesz
from mms.calculus.expressions.symbols import COORDINATES, coordinate, t, x, y, z
from mms.errors import ProblemError
from mms.problem.statement.arguments import crowded_symbols, named_symbols
from mms.problem.statement.formulas import outside_the_unknowns
from mms.problem.text import held
from mms.problem.text.scope import NORMAL, Scope


def positions_in(
    everything: sympy.Tuple, keys: Mapping[str, Any], scope: Scope, spans: Collection[sympy.Symbol]
) -> dict[sympy.Expr, sympy.Symbol]:
    """What x[0], x[1], ... stand for."""
    if keys["coordinates"]:
        order = list(map(coordinate, scope.coordinates))
    else:
        order = _order_by_the_domain(spans, outside_the_unknowns(everything))
    for index in (int(node.args[0]) for node in everything.atoms(held.position)):
        if index >= len(order):
            raise ProblemError(
                f"x[{index}] may be a coordinate in space, or t; settle it, as with coordinates = "
                '["x", "t"]'
            )
    return {held.position(index): symbol for index, symbol in enumerate(order)}


def _order_by_the_domain(
    spans: Collection[sympy.Symbol], named: set[sympy.Symbol]
) -> list[sympy.Symbol]:
    """Time comes after the axes, but only if [domain] leaves no doubt how many those are."""
    if any(v.name not in COORDINATES for v in spans):
        axes = [v for v in spans if v != t]
    else:
        axes = [x, *(v for v in (y, z) if v in spans)]
    is_complete = {*axes, t} <= set(spans) and named & {y, z} <= set(axes)
    return [*axes, t] if is_complete else axes


def coordinates_in(
    everything: sympy.Tuple, named: set[sympy.Symbol], keys: Mapping[str, Any], scope: Scope
) -> list[sympy.Symbol]:
    """Those that the problem names, in its formulas or else as `named` has them."""
    possible = list(map(coordinate, scope.coordinates))
    by_default = {n: n.body for n in everything.atoms(OnTheDomain, Riesz) if n.variable == x}
    named = named | named_symbols(everything.xreplace(by_default).xreplace(by_default))
    named |= crowded_symbols(everything, max(len(named & set(possible)), 1))
    if not keys["coordinates"]:
        needs_space = by_default or everything.has(held.laplacian, held.grad, held.div, NORMAL)
        possible = _those_in_use(possible, named, bool(needs_space), scope)
    elif t in named - set(possible):
        raise ProblemError("coordinates: t is missing, though the problem has time")
    if len(set(possible) - {t}) > 3:
        raise ProblemError("domain: there can be at most three coordinates in space")
    return possible


def _those_in_use(
    possible: list[sympy.Symbol], named: set[sympy.Symbol], needs_space: bool, scope: Scope
) -> list[sympy.Symbol]:
    """A problem that names none is in t, or in x if it `needs_space`."""
    axes = [v for v in possible if v != t and v in named]
    if not axes and needs_space:
        axes = [x]
    return [*_in_order(axes, scope), t] if t in named or not axes else _in_order(axes, scope)


def _in_order(axes: list[sympy.Symbol], scope: Scope) -> list[sympy.Symbol]:
    """x, y and z keep their usual order, and other names that of [domain]."""
    if not axes or not all(axis.name in COORDINATES for axis in axes):
        return axes
    axes = sorted(axes, key=str)
    if list(scope.unknowns) != ["u"]:
        return axes
    if z in axes and y not in axes:
        raise ProblemError("domain: z is used without y; the second dimension is y")
    return [x, y, z][: "xyz".index(axes[-1].name) + 1]  # u(y, t) has always been a plane
