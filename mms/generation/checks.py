"""Whether a drawn solution makes a good problem."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import sympy

from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.symbols import has_unknown, t
from mms.errors import EvaluationError, ProblemError
from mms.manufacturing.forced import check_the_forcing
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.sanity import sample_grid, sampled
from mms.problem.model.problem import Case
from mms.problem.statement.statement import coefficient_and_core
from mms.problem.text.printing import as_text
from mms.verification.blind_spots import idle_terms
from mms.verification.studies.control import default_scheme_is_far_off
from schemes.problem import Array

_MARGIN = 0.1
"""Of its largest value: how far from 0 the argument of a root or a logarithm is to stay."""


def check(case: Case) -> None:
    """Raises if it is of no use."""
    data = case.in_numbers
    for guarded, values in _guarded_values(data):
        if not (values >= -1e-12).all():
            raise ProblemError(f"{as_text(guarded)} would leave the range in which it makes sense")
    check_the_forcing(data)
    for mismatch in case.mismatches:
        raise ProblemError(f"the stated {mismatch.name} would not hold")
    for idle in idle_terms(case):
        if sampled(data, data.applied(coefficient_and_core(idle.term)[0]), _points(data)).any():
            raise ProblemError(idle.observation)


def is_well_inside_its_range(case: Case) -> bool:
    """With a zero on the boundary, a root or a diffusivity only just makes sense."""
    guarded = _guarded_values(case.in_numbers)
    return all(values.min() >= _MARGIN * values.max() for _, values in guarded)


def quadratures(case: Case) -> int:
    """How many operators in the forcing have no closed form."""
    return len(case.in_numbers.forcing.atoms(Operator))


def is_stable(case: Case) -> bool:
    """A solution of a nonlinear equation may be one that every scheme drifts away from."""
    return not default_scheme_is_far_off(case)


def has_an_infinite_forcing(case: Case) -> bool:
    """Whether it is known to be so at the start, where many solvers take it."""
    data = case.in_numbers
    with suppress(EvaluationError):
        return t in data.statement.domain and None in map(data.at_start, data.forcing)
    return False


def _points(data: Derivation) -> list[Array]:
    return [np.r_[line[:-1:2], line[-1]] for line in sample_grid(data, edges=True)]


def _guarded_values(data: Derivation) -> Iterator[tuple[sympy.Expr, Array]]:
    """Each part of the equations that is not defined everywhere, with values that must be > 0."""
    if data.statement.is_complex:
        return
    points, inside = _points(data), data.statement.inside
    is_inside = ... if inside is None else sampled(data, inside, points) > 0
    for part, argument, may_be_negative in _guards(data):
        values = sampled(data, data.applied(argument), points)[is_inside]
        yield part, -values if may_be_negative and values.sum() < 0 else values


def _guards(data: Derivation) -> Iterator[tuple[sympy.Expr, sympy.Expr, bool]]:
    """Each such part, what must keep its sign, and whether either sign will do."""
    statement = data.statement
    written = sympy.Tuple(statement.operators, *statement.prescribed.values())
    for e in filter(has_unknown, sympy.preorder_traversal(written)):
        if e.is_Pow and has_unknown(e.base) and not (e.exp.is_Integer and e.exp > 0):
            yield e, e.base, bool(e.exp.is_Integer)
        elif isinstance(e, sympy.log):
            yield e, e.args[0], False
        elif isinstance(e, sympy.asin | sympy.acos | sympy.atanh):
            yield e, 1 - e.args[0] ** 2, False
        elif isinstance(e, sympy.tan):
            yield e, sympy.cos(e.args[0]), True
    for operator, unknown in zip(statement.operators, statement.unknowns, strict=True):
        for axis in statement.axes:
            if has_unknown(diffusivity := _coefficient_of(unknown.diff(axis, 2), operator)):
                yield diffusivity, diffusivity, True


def _coefficient_of(derivative: sympy.Expr, operator: sympy.Expr) -> sympy.Expr:
    """With products differentiated out. What stands under a fractional operator is left aside."""
    held = operator.xreplace(dict.fromkeys(operator.atoms(Operator), sympy.S.Zero))
    return -sympy.expand(held.doit()).coeff(derivative)
