"""An initial value problem in x, as the same problem in t."""

from functools import partial
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from mms.calculus.evaluation.setting import Setting
from mms.calculus.expressions.kernels import OnTheDomain, Riesz
from mms.calculus.expressions.nodes import Integral, Operator
from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import t
from mms.problem.derivation.time_orders import time_derivatives
from mms.problem.statement.keys import Values
from mms.problem.statement.statement import Datum, Statement
from mms.problem.text.printing import as_text


def may_be_in_time(statement: Statement, has_boundary: bool) -> bool:
    """Whether it has one variable, no data at its upper end, and nothing that starts there."""
    if len(statement.domain) != 1 or t in statement.domain:
        return False
    nodes = statement.operators.atoms(Operator)
    if any(node.direction < 0 or isinstance(node, Riesz | OnTheDomain) for node in nodes):
        return False
    if not has_boundary:
        return True
    lower, upper = (statement.conditions.get(f"{statement.axes[0]}_{s}") for s in ("min", "max"))
    return upper == sympy.Tuple() and all(map(_is_a_derivative, lower or ()))


def _is_a_derivative(e: sympy.Expr) -> bool:
    return isinstance(e.expr if isinstance(e, sympy.Derivative) else e, AppliedUndef)


def needs_initial_values(statement: Statement, values: Values) -> bool:
    """Of one in t. Between orders 1 and 2, and at whole ones, values at both ends could serve."""
    operators = substitute(statement.operators, values)
    setting = Setting({t: tuple(substitute(end, values) for end in statement.domain[t])})
    top = max(time_derivatives(operators, u, setting)[-1].order for u in statement.unknowns)
    if top == 0:
        return any(node.at.has(t) for node in operators.atoms(Operator))
    return top <= 1 or (top > 2 and top % 1 > 0)


def is_fractional(statement: Statement) -> bool:
    return any(not isinstance(node, Integral) for node in statement.operators.atoms(Operator))


def keys_in_time(statement: Statement, has_boundary: bool) -> dict[str, Any]:
    """Those that differ from the problem's own."""
    (axis,), names = statement.axes, statement.names
    text = partial(_in_t, axis)
    equations = [
        f"{text(left)} = {text(right.subs('f', 0) if lacked_f else right)}"
        for (left, right), lacked_f in zip(statement.sides, statement.lacked_f, strict=True)
    ]
    forcing = [Datum("forcing", k) for k in range(len(names))]
    return {
        "equation": statement.one_or_list(equations),
        "exact": statement.exact and dict(zip(names, map(text, statement.exact), strict=True)),
        "forcing": [text(statement.stated[d]) for d in forcing if d in statement.stated] or None,
        "unknowns": list(names),
        "coordinates": ["t"],
        "functions": {name: text(e) for name, e in statement.functions},
        "domain": {"t": list(map(text, statement.domain[axis]))},
        "boundary": None,
        "initial": _initial_values(statement, axis) if has_boundary else {},
    }


def _in_t(axis: sympy.Symbol, e: sympy.Expr) -> str:
    """The formula's text, with t for the axis."""
    unknowns = {unknown: unknown for unknown in e.atoms(AppliedUndef)}
    return as_text(e.xreplace({axis: t} | unknowns))


def _initial_values(statement: Statement, axis: sympy.Symbol) -> dict[str, str]:
    """The data that are stated at the lower end, as the table [initial]."""
    face = f"{axis}_min"
    return {
        _in_t(axis, condition): _in_t(axis, statement.stated[Datum(face, k)])
        for k, condition in enumerate(statement.conditions[face])
        if Datum(face, k) in statement.stated
    }
