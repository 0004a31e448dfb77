"""Giving a statement's operators their place in its domain."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from mms.calculus.expressions.kernels import FractionalLaplacian, OnTheDomain, Riesz
from mms.calculus.expressions.nodes import At, Integral, Operator
from mms.calculus.expressions.symbols import x
from mms.errors import ProblemError, located
from mms.problem.statement.arguments import check_dependence
from mms.problem.statement.statement import Statement
from mms.problem.text.frame import Frame


def placed(statement: Statement, written: Sequence[Sequence[sympy.Symbol]]) -> Statement:
    statement = statement.mapped(Frame(statement.coordinates, written).place)
    conditions = {
        face: _on_its_face(listed, *statement.face(face)[:2])
        for face, listed in statement.conditions.items()
    }
    statement = replace(statement, conditions=conditions)
    with located("equation"):
        check_dependence(statement.operators, statement.coordinates)

    def is_open(e: sympy.Basic) -> bool:
        return isinstance(e, Operator) and not isinstance(e, Integral)

    return statement.mapped(
        lambda e: e.replace(is_open, lambda node: _in_the_domain(node, statement))
    )


def _on_its_face(conditions: sympy.Tuple, axis: sympy.Symbol, end: sympy.Expr) -> sympy.Tuple:
    """There u(0, t) is plain u."""
    return conditions.replace(
        lambda e: isinstance(e, At) and e.moved == {axis: end}, lambda e: e.body
    )


def _in_the_domain(node: Operator, statement: Statement) -> Operator:
    is_in_any_axis = isinstance(node, OnTheDomain | Riesz) and node.variable == x
    if is_in_any_axis and x not in statement.domain and statement.axes:
        node = node.replaced(variable=statement.axes[0], at=statement.axes[0])
    if node.variable not in statement.domain:
        raise ProblemError(f"{node.name} acts in {node.variable}, which is no coordinate")
    needs_a_box = node.variable in statement.axes and not isinstance(node, FractionalLaplacian)
    if needs_a_box and statement.inside is not None:
        raise ProblemError(f"{node.name} in space needs a box, without `inside`")
    node = node.replaced(interval=statement.domain[node.variable])
    return (
        node.replaced(extra=_surroundings(node, statement))
        if isinstance(node, OnTheDomain)
        else node
    )


def _surroundings(node: Operator, statement: Statement) -> tuple[Any, ...]:
    """The axes, and for the integral Laplacian the shape; for the spectral one, the conditions."""
    axes, domain = sympy.Tuple(*statement.axes), statement.domain
    if isinstance(node, FractionalLaplacian):
        return axes, 0 if statement.inside is None else statement.inside
    periods = [(a, domain[a][1] - domain[a][0]) for a in axes if statement.is_periodic(a)]
    faces = [_weights(node, statement, face) for face in statement.conditions]
    return axes, sympy.Tuple(*faces), sympy.Tuple(*periods)


def _weights(node: Operator, statement: Statement, face: str) -> tuple[sympy.Expr, ...]:
    """(axis, end, a, b) for the condition a*u + b*u' on the operator's unknown."""
    axis, end, _ = statement.face(face)
    own = next(iter(node.body.atoms(AppliedUndef)), statement.unknowns[0])
    value, slope = sympy.Dummy(), sympy.Dummy()
    for condition in statement.conditions[face]:
        plain = condition.xreplace({own.diff(axis): slope, own: value})
        weights = plain.diff(value), plain.diff(slope)
        if (
            plain.has(value, slope)
            and not sympy.Tuple(*weights).has(value, slope)
            and not plain.has(AppliedUndef)
        ):
            return axis, end, *weights
    raise ProblemError(f"{node.name} needs a condition a*u + b*u_{axis} on {face}")
