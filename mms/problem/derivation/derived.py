"""A statement's derivation for one set of parameter values: in numbers, and in symbols."""

import numpy as np
import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.substitution import substitute
from mms.errors import ProblemError
from mms.problem.derivation.certification import sample_points
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.sanity import check_statement
from mms.problem.statement.keys import Values
from mms.problem.statement.statement import Statement
from mms.problem.text import held


def in_numbers(statement: Statement, values: Values) -> Derivation:
    """With the values put in for the parameters. Raises if the problem is then not sound."""
    statement.require_data()
    statement = statement.mapped(lambda e: substitute(e, values))
    if _has_a_sum(statement):
        raise ProblemError("a sum's limits must be numbers or parameters")
    data = Derivation.of(statement)
    if missing := [
        statement.key(d)
        for d in data.initial_data
        if d not in statement.stated and data.exact is None
    ]:
        raise ProblemError(
            f"initial: too few values for the equation's order; it needs {', '.join(missing)}"
        )
    check_statement(data)
    return data


def in_symbols(statement: Statement, values: Values, data: Derivation) -> Derivation:
    """With the parameters as symbols, if that gives the forcing of `data`; or else `data`."""
    if not values or _has_a_sum(statement):
        return data
    general = Derivation.of(statement, values)
    try:
        pairs = zip(general.forcing, data.forcing, strict=True)
        return general if all(_is_the_same(*pair, values, data) for pair in pairs) else data
    except ProblemError:
        return data


def _is_the_same(
    symbolic: sympy.Expr, wanted: sympy.Expr, values: Values, data: Derivation
) -> bool:
    """And no less plain: special values can make a forcing vanish, or give it a closed form."""
    if (wanted == 0 and symbolic != 0) or (symbolic.has(Operator) and not wanted.has(Operator)):
        return False
    if (forcing := substitute(symbolic, values)) == wanted:
        return True
    points = sample_points(data)
    columns = [[number(point[v]) for point in points] for v in data.statement.domain]
    found, true = (data.function(e)(*columns) for e in (forcing, wanted))
    return bool(np.abs(found - true).max() <= 1e-10 * np.abs(true).max())


def _has_a_sum(statement: Statement) -> bool:
    """One that is not written out yet."""
    formulas = sympy.Tuple(statement.operators, statement.exact or (), *statement.stated.values())
    return formulas.has(held.Sum)
