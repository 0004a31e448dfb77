"""An export is run, in its Python form, against the certified data before it is written."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.evaluation.function import NumericFunction
from mms.calculus.evaluation.panels import typical_size
from mms.calculus.expressions.fronts import with_true_tails
from mms.calculus.expressions.nodes import At, Integral, Operator
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError
from mms.export.complex_parts import parts
from mms.export.for_solvers import add_right_side, add_tables
from mms.export.languages.python import runnable
from mms.export.languages.target import Target
from mms.export.program import TOLERANCE, Bundle, Lowering, Program, Routine, portable_rules, where
from mms.export.wanted import Wanted, wanted_functions
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.sanity import sample_grid, sampled
from mms.problem.model.problem import Case
from mms.problem.statement.keys import parameter_label
from mms.problem.statement.statement import Statement
from mms.problem.text.printing import as_text
from schemes.problem import Array

_ON_EDGES = "Values on the domain's edge are limits, which other parameter values may change."
_SOME_NORMAL = (0.6, -0.8, 0.3)
"""Components that all differ, so that two cannot be swapped unseen."""


def checked_program(cases: list[Case], target: Target) -> Program:
    """With the parameters as arguments if that is right for every case, else with their values."""
    first = cases[0]
    try:
        if not target.takes_parameters:
            raise ProblemError("this language needs the parameters' values")
        general = Derivation.of(first.statement, first.values, portable_rules())
        return _program(cases, general, target)
    except ProblemError as error:
        if len(cases) > 1:
            raise ProblemError(
                f"no one formula serves all its cases; choose one with --set ({error})"
            ) from None
    return _program([first], replace(first.in_numbers, rules=portable_rules()), target)


def unchecked_program(case: Case, target: Target) -> Program:
    """With the parameters' values in its formulas. It may be NaN on an edge, or lose digits."""
    return _program([case], replace(case.in_numbers, rules=portable_rules()), target, False)


@dataclass(frozen=True)
class _Part:
    """One real routine of a wanted function: its entry `place`, or a real or imaginary part."""

    function: str
    place: int
    is_imaginary: bool
    takes_the_normal: bool

    def of(self, formula: sympy.Expr) -> sympy.Expr:
        real, imaginary = parts(formula)
        return imaginary if self.is_imaginary else real


def _program(
    cases: list[Case], data: Derivation, target: Target, is_checked: bool = True
) -> Program:
    first = cases[0]
    program = Program({symbol: first.parameters[symbol.name] for symbol in data.setting.values})
    program.notes = _notes(first, data)
    program.domain = {
        f"domain_{k}": number(end) for k, end in first.in_numbers.statement.ends.items()
    }
    lower, checked = Lowering(program, data, target.native), cases if is_checked else []
    for name, wanted in wanted_functions(data, target.takes_the_normal).items():
        rows = _routine_names(name, len(wanted.formulas), data.statement.is_complex)
        for place, row in enumerate(rows):
            for own_name, is_imaginary in zip(row, (False, True), strict=False):
                part = _Part(name, place, is_imaginary, target.takes_the_normal)
                meaning = wanted.meaning if own_name == name else f"a part of {name}"
                routine = Routine(own_name, wanted.arguments, sympy.nan, meaning)
                program.routines.append(_checked(routine, wanted, part, lower, checked))
        if rows != ((name,),):
            program.bundles.append(Bundle(name, wanted.arguments, rows, wanted.meaning))
    if target.serves_solvers:
        add_right_side(program, lower, first)
        add_tables(program, first)
    program.notes = list(dict.fromkeys(program.notes))
    return program


def _routine_names(name: str, entries: int, is_complex: bool) -> tuple[tuple[str, ...], ...]:
    """For each entry its routine, or two if complex: forcing, forcing_2, forcing_2_re."""
    stems = [name] if entries == 1 else [f"{name}_{k}" for k in range(1, entries + 1)]
    return tuple((f"{stem}_re", f"{stem}_im") if is_complex else (stem,) for stem in stems)


def _checked(
    routine: Routine, wanted: Wanted, part: _Part, lower: Lowering, cases: list[Case]
) -> Routine:
    """The routine with its value, once that agrees with the certified data of every case."""
    program, formula = lower.program, wanted.formulas[part.place]
    routine = replace(routine, value=lower(part.of(with_true_tails(formula))))
    if not cases:
        return routine
    wrong = _disagreement(program, routine, part, cases[0])
    routine = _with_limits_on_edges(routine, wrong, formula, part, lower)
    for case in cases if wrong.any() else cases[1:]:
        if not _disagreement(program, routine, part, case).any():
            continue
        program.notes.insert(-1, f"{routine.name} is NaN on an edge of the domain.")
        if _disagreement(program, routine, part, case, lenient=True).any():
            raise ProblemError(
                f"the exported {part.function} would not be accurate to {TOLERANCE:g} on the "
                "whole domain, so nothing is written; a Python solver needs no export"
            )
    return routine


def _with_limits_on_edges(
    routine: Routine, wrong: Any, formula: sympy.Expr, part: _Part, lower: Lowering
) -> Routine:
    """Where the formula is `wrong` on an edge, as 0 * inf is, its limit takes over."""
    domain = lower.data.statement.domain
    without_corners = (slice(1, -1),) * (wrong.ndim - 1)
    for axis, v in enumerate(v for v in routine.arguments if v in domain):
        for side, inward in ((0, 1), (-1, -1)):
            if not np.moveaxis(wrong, axis, 0)[(side, *without_corners)].any():
                continue
            end = domain[v][side]
            limit = lower.data.on_edge(formula, v, end, inward)
            at_edge = sympy.nan if limit is None else lower(part.of(limit))
            routine = replace(routine, value=where(inward * (v - end), routine.value, at_edge))
            if lower.program.parameters:
                lower.program.notes.insert(-1, _ON_EDGES)
    return routine


def _notes(case: Case, data: Derivation) -> list[str]:
    """The comment at the head of the file."""
    statement = data.statement
    notes = [case.problem.title or case.problem.name]
    notes += [f"Equation: {text}" for text in case.problem.equation_texts]
    solution = zip(statement.names, statement.exact or (), strict=False)
    notes += [f"Solution: {name} = {as_text(e)}" for name, e in solution]
    notes.append(f"Domain: {_domain_as_text(statement)}")
    if case.values:
        how = "Derived and checked for" if data.setting.values else "The formulas hold only for"
        notes.append(f"{how} {parameter_label(case.parameters)}.")
    bounds = _bounds_of_orders(data)
    if bounds and data.setting.values:
        notes.append(f"Other values must keep {' and '.join(bounds)}, and the solution's kind.")
    return [*notes, "Written by mms export. A routine that cannot reach full accuracy returns NaN."]


def _domain_as_text(statement: Statement) -> str:
    spans = [
        f"{as_text(low)} <= {v} <= {as_text(high)}" for v, (low, high) in statement.domain.items()
    ]
    if statement.inside is not None:
        spans.append(f"{as_text(statement.inside)} > 0")
    return ", ".join(spans)


def _bounds_of_orders(data: Derivation) -> list[str]:
    """Such as 0 < alpha < 1: the formulas were derived for orders between those whole numbers."""
    operators = data.statement.operators
    integrated = [integral.variable for integral in operators.atoms(Integral)]
    ceilings = {
        node.order: data.setting.with_n(node).n
        for node in operators.atoms(Operator)
        if node.order.free_symbols and not node.order.has(*integrated)
    }
    return sorted(f"{n - 1} < {as_text(order)} < {n}" for order, n in ceilings.items())


def _sample(data: Derivation, routine: Routine, part: _Part) -> list[Any]:
    """A grid with edges, in the routine's arguments."""
    statement = data.statement
    every = 1 if len(statement.axes) <= 1 else 2
    lines = dict(zip(statement.domain, sample_grid(data, edges=True), strict=True))
    if part.function == "history":
        moves = (node.moved.get(t, t) for node in statement.operators.atoms(At))
        start = number(statement.domain[t][0])
        earliest = min([start, *((data.setting.range(move) or (start,))[0] for move in moves)])
        lines[t] = np.linspace(earliest, start, 21)
    grid = np.ix_(*(lines[v][::every] for v in routine.arguments if v in lines))
    return [*grid, *_SOME_NORMAL[: len(routine.arguments) - len(grid)]]


def _disagreement(
    program: Program, routine: Routine, part: _Part, case: Case, lenient: bool = False
) -> Any:
    """Where the exported value is not the certified one. If `lenient`, a whole edge may be NaN."""
    data, points = case.in_numbers, _sample(case.in_numbers, routine, part)
    domain = {v: ends for v, ends in data.statement.domain.items() if v in routine.arguments}

    def evaluated(e: sympy.Expr) -> Array:
        return np.asarray(NumericFunction(routine.arguments, e, domain)(*points))

    offered = wanted_functions(data, part.takes_the_normal)
    whole = evaluated(offered[part.function].formulas[part.place])
    wanted = whole.imag if part.is_imaginary else whole.real
    parameters = (case.parameters[p.name] for p in program.parameters)
    values = np.asarray(runnable(program, routine)(*points, *parameters))
    size = max([typical_size(whole), *_sizes_that_cancel(data, part, evaluated)])
    with np.errstate(invalid="ignore"):
        close = np.array(np.abs(values - wanted) <= TOLERANCE * np.maximum(np.abs(wanted), size))
    for axis, side in product(range(wanted.ndim), (0, -1)):
        edge = (slice(None),) * axis + (side,)
        # On an edge where the formula is infinite, NaN will do at the few points where it is not.
        if np.isinf(whole[edge]).mean() > 0.5 or (lenient and np.isnan(values[edge]).all()):
            close[edge] |= np.isnan(values[edge])
    wrong = np.where(np.isfinite(wanted), ~close, np.isfinite(values) & np.isinf(wanted))
    shape = data.statement.inside
    return wrong if shape is None else wrong & (evaluated(shape) > 1e-6)


def _sizes_that_cancel(
    data: Derivation, part: _Part, evaluated: Callable[[sympy.Expr], Array]
) -> Iterator[float]:
    """A datum near 0 keeps the round-off of the terms, or of the solution, that it came from."""
    if data.exact is None:
        return
    if part.function == "forcing":
        for term in data.terms[part.place].values():
            yield typical_size(evaluated(term))
    for e in data.exact:
        yield 1e-3 * typical_size(sampled(data, e, sample_grid(data, edges=False)))
