"""What the unknowns' written arguments decide, as in w(x) or u(t, x).

They say in which variable a bare operator acts, in which order a point's values come, and whether
the variable of an integral is a coordinate or a dummy.
"""

from collections.abc import Collection, Iterable
from itertools import count

import sympy
from sympy.core.function import AppliedUndef

from mms.calculus.expressions.nodes import At, Integral, Operator
from mms.calculus.expressions.symbols import COORDINATES, coordinate, has_unknown, t
from mms.errors import ProblemError
from mms.problem.text import held
from mms.problem.text.printing import as_text
from mms.problem.text.scope import Written


def check_agreement(written: Collection[Written]) -> None:
    """u(x, t) may be shortened to u(t), or turned round. u(y, x) beside u(x, y) may be a mirror."""
    for name in sorted({entry.unknown for entry in written}):
        own = sorted((entry for entry in written if entry.unknown == name), key=str)
        if len(_orders_of_the_axes(own)) != 1:
            raise ProblemError(
                f"{name} is written as {' and as '.join(map(str, own))}; give it the same "
                "arguments everywhere, or none"
            )


def _orders_of_the_axes(written: Collection[Written]) -> set[tuple[sympy.Symbol, ...]]:
    """Such as (x, y) and (y, x), from the entries that have every argument of the others."""
    every = {argument for entry in written for argument in entry.arguments}
    whole = [entry.arguments for entry in written if set(entry.arguments) == every]
    return {tuple(v for v in arguments if v != t) for arguments in whole}


def are_timeless(written: Collection[Written]) -> bool:
    return bool(written) and not any(t in entry.arguments for entry in written)


def named_symbols(e: sympy.Basic, by_operators: bool = True) -> set[sympy.Symbol]:
    """Those that could be coordinates. Unless `by_operators`, acting in one does not name it."""
    if isinstance(e, AppliedUndef):
        return set()
    if e.is_Symbol:
        return {e}
    if isinstance(e, Integral) and not _has_bare_unknown(e.body):
        inside = named_symbols(e.body, by_operators) - {e.variable}
        return inside | named_symbols(e.interval, by_operators)
    parts = e.args
    if not by_operators and isinstance(e, Operator | sympy.Derivative):
        parts = (e.body, e.order, e.extra) if isinstance(e, Operator) else (e.expr,)
    return {symbol for part in parts for symbol in named_symbols(part, by_operators)}


def _has_bare_unknown(e: sympy.Basic) -> bool:
    """One without arguments, which is thus a function of an integral's variable too."""
    if isinstance(e, held.called):
        return False
    return isinstance(e, AppliedUndef) or any(map(_has_bare_unknown, e.args))


def crowded_symbols(e: sympy.Basic, coordinates: int) -> set[sympy.Symbol]:
    """Of calls with more arguments than there are coordinates, so that none is a dummy."""
    calls = (call.args for call in e.atoms(held.called) if has_unknown(call.args[0]))
    return {v for _, *values in calls if len(values) > coordinates for v in values if v.is_Symbol}


def with_plain_dummies(e: sympy.Expr, own: Collection[sympy.Symbol]) -> sympy.Expr:
    """An integral over a t or x that is not among the `own` coordinates becomes one over s."""

    def is_disguised(node: sympy.Basic) -> bool:
        return (
            isinstance(node, Integral)
            and node.variable.name in COORDINATES
            and node.variable not in own
            and not _has_bare_unknown(node.body)
        )

    def renamed(node: Integral) -> sympy.Expr:
        for inner in node.body.atoms(Operator, sympy.Derivative):
            if _acts_in(inner, node.variable) and has_unknown(inner):
                raise ProblemError(
                    f"a derivative is taken in {node.variable}, which is the variable of an "
                    "integral and no coordinate; write it with a prime, as in w'(s)"
                )
        s = _new_variable(sympy.Tuple(e, node))
        kept = {unknown: unknown for unknown in node.atoms(AppliedUndef)}
        return Integral.over(node.body.xreplace({node.variable: s} | kept), s, *node.interval)

    return e.replace(is_disguised, renamed)


def _new_variable(e: sympy.Basic) -> sympy.Symbol:
    """The first of s, s1, s2, ... that is not in the expression."""
    taken = {symbol.name for symbol in e.atoms(sympy.Symbol)}
    return coordinate(next(name for k in count() if (name := f"s{k or ''}") not in taken))


def _acts_in(node: sympy.Basic, variable: sympy.Symbol) -> bool:
    if isinstance(node, sympy.Derivative):
        return variable in node.variables
    return (
        isinstance(node, Operator) and not isinstance(node, Integral) and node.variable == variable
    )


def has_time_derivative(operators: sympy.Basic) -> bool:
    nodes = operators.atoms(Operator, sympy.Derivative)
    return any(_acts_in(node, t) and has_unknown(node) for node in nodes)


def check_dependence(operators: sympy.Basic, coordinates: Iterable[sympy.Symbol]) -> None:
    """D^alpha w(s), or the x-derivative of u(0, t), would be 0, which is never what is meant."""
    for variable in coordinates:
        for node in operators.atoms(Operator, sympy.Derivative):
            body = node.args[0]
            if _acts_in(node, variable) and has_unknown(body) and not _varies(body, variable):
                raise ProblemError(
                    f"{as_text(body)} does not depend on {variable}, so its derivative would be 0; "
                    "for a whole derivative at that point, write the point last, as in "
                    f"u_{variable}(...); a fractional one cannot be taken there"
                )


def _varies(e: sympy.Basic, variable: sympy.Symbol) -> bool:
    if isinstance(e, At):
        return variable not in e.point or any(value.has(variable) for value in e.point.values())
    return e == variable or any(_varies(part, variable) for part in e.args)
