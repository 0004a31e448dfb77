"""An export is run, in its Python form, against the certified data before it is written."""

from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import sympy

from mms.calculus.evaluation.setting import Setting
from mms.calculus.expressions.fronts import with_true_tails
from mms.calculus.expressions.nodes import Operator
from mms.errors import ProblemError
from mms.output.export.program import (
    Lowering,
    Program,
    Routine,
    portable_rules,
    wanted_functions,
    where,
)
from mms.output.export.python import Python
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.sanity import sample_grid
from mms.problem.model.problem import Case, Problem
from mms.problem.text.printing import as_text
from mms.verification.report import parameter_label
from schemes.problem import Array

_TOLERANCE = 1e-10
_ON_EDGES = "Values on the domain's edge are limits, which other parameter values may change."


def checked_program(problem: Problem, native: Collection[str]) -> Program:
    """With the parameters as arguments if that is right for every case, else with their values."""
    first, statement = problem.cases[0], problem.statement
    try:
        general = Derivation(statement, Setting(statement.domain, first.values), portable_rules())
        return _program(problem.cases, general, native)
    except ProblemError as error:
        if len(problem.cases) > 1:
            raise ProblemError(
                f"no one formula serves all its cases; choose one with --set ({error})"
            ) from None
    return _program([first], replace(first.data, rules=portable_rules()), native)


def _program(cases: list[Case], data: Derivation, native: Collection[str]) -> Program:
    first = cases[0]
    program = Program({symbol: first.parameters[symbol.name] for symbol in data.setting.values})
    program.notes = _notes(first, data)
    lower = Lowering(program, data, native)
    for name, (formula, without, meaning) in wanted_functions(data).items():
        coordinates = tuple(v for v in data.statement.domain if v != without)
        routine = Routine(name, coordinates, lower(with_true_tails(formula)), meaning)
        # Where the formula is 0 * inf on an edge, its limit takes over.
        wrong = _disagreement(program, routine, first, without)
        for axis, v in enumerate(coordinates):
            for side, inward in ((0, 1), (-1, -1)):
                inner = (slice(1, -1),) * (wrong.ndim - 1)
                if np.moveaxis(wrong, axis, 0)[(side, *inner)].any():
                    end = data.statement.domain[v][side]
                    limit = data.on_edge(formula, v, end, inward)
                    at_edge = sympy.nan if limit is None else lower(limit)
                    routine = replace(
                        routine, value=where(inward * (v - end), routine.value, at_edge)
                    )
                    if program.parameters:
                        program.notes.insert(-1, _ON_EDGES)
        for case in cases if wrong.any() else cases[1:]:
            if not _disagreement(program, routine, case, without).any():
                continue
            program.notes.insert(-1, f"{name} is NaN on an edge of the domain.")
            if _disagreement(program, routine, case, without, lenient=True).any():
                raise ProblemError(
                    f"the exported {name} would not be accurate to {_TOLERANCE:g} on the whole "
                    "domain, so nothing is written; `mms verify --solver` needs no export"
                )
        program.routines.append(routine)
    program.notes = list(dict.fromkeys(program.notes))
    return program


def _notes(case: Case, data: Derivation) -> list[str]:
    statement = data.statement
    notes = [
        case.problem.title or case.problem.name,
        f"Equation: {case.problem.equation_text}",
    ]
    if statement.exact is not None:
        notes.append(f"Solution: u = {as_text(statement.exact)}")
    spans = (
        f"{as_text(low)} <= {v} <= {as_text(high)}" for v, (low, high) in statement.domain.items()
    )
    notes.append(f"Domain: {', '.join(spans)}")
    if case.values:
        how = "Derived and checked for" if data.setting.values else "The formulas hold only for"
        notes.append(f"{how} {parameter_label(case.parameters)}.")
    orders = {
        node.order: data.setting.with_n(node).n for node in statement.operator.atoms(Operator)
    }
    bounds = sorted(
        f"{n - 1} < {as_text(order)} < {n}" for order, n in orders.items() if order.free_symbols
    )
    if bounds and data.setting.values:
        notes.append(f"Other values must keep {' and '.join(bounds)}, and the solution's kind.")
    return [*notes, "Written by mms export. A routine that cannot reach full accuracy returns NaN."]


def _disagreement(
    program: Program,
    routine: Routine,
    case: Case,
    without: sympy.Symbol | None,
    lenient: bool = False,
) -> Any:
    """On a grid with edges: where the exported value is not the certified one.

    If `lenient`, a whole edge may be NaN.
    """
    data = case.data
    every = 1 if len(data.statement.axes) == 1 else 2
    grid = [
        p[::every]
        for v, p in zip(data.statement.domain, sample_grid(data, edges=True), strict=True)
        if v != without
    ]
    points = np.ix_(*grid)
    wanted = data.function(wanted_functions(data)[routine.name][0], without)(*points)
    values = _runnable(program, routine)(
        *points, *(case.parameters[p.name] for p in program.parameters)
    )
    size = _size(wanted)
    if routine.name == "forcing" and data.exact is not None:
        size = max(size, *(_size(data.function(term)(*points)) for term in data.terms.values()))
    elif case.exact is not None:
        size = max(size, 1e-3 * _size(case.exact(*np.ix_(*sample_grid(data, edges=False)))))
    with np.errstate(invalid="ignore"):
        close = np.abs(values - wanted) <= _TOLERANCE * np.maximum(np.abs(wanted), size)
    for axis, side in product(range(wanted.ndim), (0, -1)):
        edge = (slice(None),) * axis + (side,)
        # On an edge where the formula is infinite, NaN will do at the few points where it is not.
        if np.isinf(wanted[edge]).mean() > 0.5 or (lenient and np.isnan(values[edge]).all()):
            close[edge] |= np.isnan(values[edge])
    return np.where(np.isfinite(wanted), ~close, np.isfinite(values) & np.isinf(wanted))


def _size(values: Array) -> float:
    finite = np.abs(values[np.isfinite(values)])
    return float(np.quantile(finite, 0.9)) if finite.size else 0.0


def _runnable(program: Program, routine: Routine) -> Callable[..., Array]:
    """Only printed formulas are run: no text of the user's is in this source."""
    bare = replace(
        program,
        notes=[],
        routines=[replace(routine, meaning="")],
        integrands=[replace(integrand, meaning="") for integrand in program.integrands],
    )
    namespace: dict[str, Any] = {}
    exec(Python().source(bare, "check"), namespace)
    return namespace[routine.name]
