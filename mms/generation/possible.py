"""Which features an equation allows."""

from collections.abc import Callable
from math import ceil

import sympy

from mms.calculus.expressions.nodes import Caputo, Integral, Operator
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError
from mms.generation.equation import Equation, other_values
from mms.generation.features import Wanted
from mms.generation.in_space import can_be_shaped
from mms.manufacturing.solution import is_nonlocal
from mms.manufacturing.subject import Subject
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.time_orders import has_rough_solutions
from mms.problem.statement.statement import Datum, coefficient_and_core

_STEADY = "the problem is steady"


def obstacle(subject: Subject, feature: str, level: int = 0) -> str:
    """Why no solution can have it; empty if one can."""
    return _OBSTACLES[feature](Equation(subject, Wanted((feature,), level)))


def is_typical(subject: Subject, feature: str) -> bool:
    """Whether a solver of this equation should be expected to cope with it."""
    if feature == "rough":
        return has_rough_solutions(subject.statement)
    if feature == "oscillation" and not subject.statement.axes:
        # A sine under a distributed order takes one quadrature inside another, which is slow.
        return not any(isinstance(k, Integral) and k.body.has(Operator) for k in subject.nodes)
    return feature != "initial" or _is_finite_on_a_constant(subject)


def _is_finite_on_a_constant(subject: Subject) -> bool:
    """At the start, where a Riemann-Liouville derivative is not."""
    data = Derivation.of(subject.statement, subject.values({}))
    nodes = (k for k in subject.nodes if k.variable == t and not isinstance(k, Caputo | Integral))
    try:
        values = [data.applied(node.replaced(body=sympy.S.One)) for node in nodes]
        return None not in map(data.at_start, values)
    except ProblemError:
        return False


def _to_initial_data(equation: Equation) -> str:
    counts = enumerate(equation.initial_counts)
    data = {Datum("initial", unknown, k) for unknown, count in counts for k in range(count)}
    if not data:
        return _STEADY
    return "" if data - equation.zeros else "the file states that they are zero"


def _to_boundary_data(equation: Equation) -> str:
    prescribed = equation.statement.prescribed
    data = {Datum(face, k) for face, own in prescribed.items() for k in range(len(own))}
    if not data:
        return "the problem has no boundary conditions"
    if is_nonlocal(equation.subject):
        return "they would lower the order of a fractional operator in space"
    return "" if data - equation.zeros else "the file states that they are zero"


def _to_other_values(equation: Equation) -> str:
    return "" if other_values(equation.subject) else "there is no parameter that can be changed"


def _to_another_domain(equation: Equation) -> str:
    return "" if equation.subject.movable() else "the problem ties the domain down"


def _to_a_shape(equation: Equation) -> str:
    if t in equation.domain or can_be_shaped(equation):
        return ""
    return "the fractional operator in space has no closed form on that"


def _to_a_rough_start(equation: Equation) -> str:
    return "" if t in equation.statement.domain else _STEADY


def _to_a_long_time(equation: Equation) -> str:
    subject = equation.subject
    if t not in subject.statement.domain:
        return _STEADY
    if "t" not in subject.movable() and not subject.statement.domain[t][1].is_Symbol:
        return "the problem ties the end time down"
    if not subject.is_in_range(equation.changes):
        return "[ranges] allows no such end time"
    try:
        return "" if _keeps_its_kind(equation) else "a coefficient or an order would not allow it"
    except ProblemError as error:
        return str(error)


def _keeps_its_kind(equation: Equation) -> bool:
    """Whether no order passes a whole number, and no derivative's coefficient changes its sign."""
    subject = equation.subject

    def is_alike(e: sympy.Expr, kind: Callable[[float], object]) -> bool:
        if not e.has(t) or e.has(sympy.I):
            return True
        later = equation.setting.range(e) or subject.range(e, {})
        return list(map(kind, later)) == list(map(kind, subject.range(e, {})))

    derivatives = (k for k in subject.terms if any(map(k.derivatives, equation.domain)))
    coefficients = (coefficient_and_core(term.expression)[0] for term in derivatives)
    has_its_orders = all(is_alike(node.order, ceil) for node in subject.nodes)
    return has_its_orders and all(is_alike(k, sympy.sign) for k in coefficients)


_OBSTACLES: dict[str, Callable[[Equation], str]] = {
    "initial": _to_initial_data,
    "boundary": _to_boundary_data,
    "parameters": _to_other_values,
    "domain": _to_another_domain,
    "oscillation": _to_a_shape,
    "long": _to_a_long_time,
    "layer": _to_a_shape,
    "rough": _to_a_rough_start,
}
