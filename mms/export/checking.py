"""An export is run, in its Python form, against the certified data before it is written."""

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
from mms.problem.text.printing import as_text
from schemes.problem import Array

_ON_EDGES = "Values on the domain's edge are limits, which other parameter values may change."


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
    return _program([first], replace(first.data, rules=portable_rules()), target)


@dataclass(frozen=True)
class _Part:
    """One real routine of a wanted function."""

    function: str
    place: int
    is_imaginary: bool
    takes_the_normal: bool

    def of(self, formula: sympy.Expr) -> sympy.Expr:
        return parts(formula)[self.is_imaginary]


def _program(cases: list[Case], data: Derivation, target: Target) -> Program:
    first = cases[0]
    program = Program({symbol: first.parameters[symbol.name] for symbol in data.setting.values})
    program.notes = _notes(first, data)
    for name, ends in (
        (v, list(map(number, ends))) for v, ends in first.data.statement.domain.items()
    ):
        program.domain |= {f"domain_{name}_min": ends[0], f"domain_{name}_max": ends[1]}
    lower = Lowering(program, data, target.native)
    for name, wanted in wanted_functions(data, target.takes_the_normal).items():
        is_complex = data.statement.is_complex
        rows = []
        for place in range(len(wanted.formulas)):
            stem = name + f"_{place + 1}" * (len(wanted.formulas) > 1)
            rows.append((f"{stem}_re", f"{stem}_im") if is_complex else (stem,))
            for is_imaginary, own_name in enumerate(rows[-1]):
                part = _Part(name, place, bool(is_imaginary), target.takes_the_normal)
                meaning = wanted.meaning if own_name == name else f"a part of {name}"
                routine = Routine(own_name, wanted.arguments, sympy.nan, meaning)
                program.routines.append(_checked(routine, wanted, part, lower, cases))
        if rows != [(name,)]:
            program.bundles.append(Bundle(name, wanted.arguments, tuple(rows), wanted.meaning))
    if target.serves_solvers:
        add_right_side(program, lower, first)
        add_tables(program, first)
    program.notes = list(dict.fromkeys(program.notes))
    return program


def _checked(
    routine: Routine, wanted: Wanted, part: _Part, lower: Lowering, cases: list[Case]
) -> Routine:
    program, data, formula = lower.program, lower.data, wanted.formulas[part.place]
    routine = replace(routine, value=lower(part.of(with_true_tails(formula))))
    # Where the formula is 0 * inf on an edge, its limit takes over.
    wrong = _disagreement(program, routine, part, cases[0])
    for axis, v in enumerate(v for v in routine.arguments if v in data.statement.domain):
        for side, inward in ((0, 1), (-1, -1)):
            inner = (slice(1, -1),) * (wrong.ndim - 1)
            if np.moveaxis(wrong, axis, 0)[(side, *inner)].any():
                end = data.statement.domain[v][side]
                limit = data.on_edge(formula, v, end, inward)
                at_edge = sympy.nan if limit is None else lower(part.of(limit))
                routine = replace(routine, value=where(inward * (v - end), routine.value, at_edge))
                if program.parameters:
                    program.notes.insert(-1, _ON_EDGES)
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


def _notes(case: Case, data: Derivation) -> list[str]:
    statement = data.statement
    notes = [case.problem.title or case.problem.name]
    notes += [f"Equation: {text}" for text in case.problem.equation_texts]
    solution = zip(statement.names, statement.exact or (), strict=False)
    notes += [f"Solution: {name} = {as_text(e)}" for name, e in solution]
    spans = [
        f"{as_text(low)} <= {v} <= {as_text(high)}" for v, (low, high) in statement.domain.items()
    ]
    spans += [] if statement.inside is None else [f"{as_text(statement.inside)} > 0"]
    notes.append(f"Domain: {', '.join(spans)}")
    if case.values:
        how = "Derived and checked for" if data.setting.values else "The formulas hold only for"
        notes.append(f"{how} {parameter_label(case.parameters)}.")
    orders = {
        node.order: data.setting.with_n(node).n
        for node in statement.operators.atoms(Operator)
        if node.order.free_symbols
        and not any(node.order.has(i.variable) for i in statement.operators.atoms(Integral))
    }
    bounds = sorted(f"{n - 1} < {as_text(order)} < {n}" for order, n in orders.items())
    if bounds and data.setting.values:
        notes.append(f"Other values must keep {' and '.join(bounds)}, and the solution's kind.")
    return [*notes, "Written by mms export. A routine that cannot reach full accuracy returns NaN."]


def _sample(data: Derivation, routine: Routine, part: _Part) -> list[Any]:
    """A grid with edges, in the routine's arguments."""
    statement = data.statement
    every = 1 if len(statement.axes) <= 1 else 2
    lines = dict(zip(statement.domain, sample_grid(data, edges=True), strict=True))
    if part.function == "history":
        moves = (node.moved.get(t, t) for node in statement.operators.atoms(At))
        start = number(statement.domain[t][0])
        earliest = min((data.setting.range(move) or (start,))[0] for move in moves)
        lines[t] = np.linspace(min(earliest, start), start, 21)
    grid = np.ix_(*(lines[v][::every] for v in routine.arguments if v in lines))
    return [*grid, *(0.6, -0.8, 0.3)[: len(routine.arguments) - len(grid)]]


def _disagreement(
    program: Program, routine: Routine, part: _Part, case: Case, lenient: bool = False
) -> Any:
    """Where the exported value is not the certified one. If `lenient`, a whole edge may be NaN."""
    data, points = case.data, _sample(case.data, routine, part)
    domain = {v: ends for v, ends in data.statement.domain.items() if v in routine.arguments}

    def evaluated(e: sympy.Expr) -> Array:
        return np.asarray(NumericFunction(routine.arguments, e, domain)(*points))

    offered = wanted_functions(data, part.takes_the_normal)
    whole = evaluated(offered[part.function].formulas[part.place])
    wanted, size = whole.imag if part.is_imaginary else whole.real, typical_size(whole)
    values = np.asarray(
        runnable(program, routine)(*points, *(case.parameters[p.name] for p in program.parameters))
    )
    if part.function == "forcing" and data.exact is not None:
        size = max(
            size, *(typical_size(evaluated(term)) for term in data.terms[part.place].values())
        )
    for e in data.exact or ():
        size = max(size, 1e-3 * typical_size(sampled(data, e, sample_grid(data, edges=False))))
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
