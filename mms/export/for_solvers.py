"""What an interpreted solver needs beside the data: tables of costly parts, and a right side."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from mms.calculus.evaluation.compiler import number
from mms.calculus.evaluation.function import NumericFunction
from mms.calculus.evaluation.panels import (
    fit_panels,
    parts_in_one_variable,
    singular_points,
    with_parts_replaced,
)
from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError
from mms.export.languages.python import runnable
from mms.export.program import COSTLY, TOLERANCE, LookUpTable, Lowering, Program, Routine
from mms.export.wanted import wanted_functions
from mms.problem.derivation.right_side import solved
from mms.problem.model.problem import Case


def add_tables(program: Program, case: Case) -> None:
    """Each costly part in one coordinate gets one. It holds for this case's parameters."""
    domain, wanted = case.in_numbers.statement.domain, wanted_functions(case.in_numbers, True)
    data = sympy.Tuple(*(e for function in wanted.values() for e in function.formulas))
    singular = {v: singular_points(data, v, *map(number, ends)) for v, ends in domain.items()}
    calls: dict[sympy.Expr, sympy.Expr] = {}
    for place, routine in enumerate(program.routines):
        for part in parts_in_one_variable(routine.value, routine.arguments, _is_costly):
            (variable,) = part.free_symbols & set(routine.arguments)
            if part in calls or not (points := singular.get(variable)):
                continue
            direct = Routine(f"mms_direct_{len(calls) + 1}", (variable,), part, "")
            name = f"mms_part_{len(calls) + 1}"
            program.tables.append(
                LookUpTable(name, direct, fit_panels(runnable(program, direct), points))
            )
            calls[part] = sympy.Function(name)(variable, *program.parameters)
        program.routines[place] = replace(routine, value=with_parts_replaced(routine.value, calls))


def _is_costly(e: sympy.Expr) -> bool:
    return any(call.name in COSTLY for call in e.atoms(AppliedUndef))


def add_right_side(program: Program, lower: Lowering, case: Case) -> None:
    """If the equation has one, and this language can say it."""
    with suppress(ProblemError):
        form = solved(lower.data)
        formulas = {"orders": form.orders, "rhs": form.values, "jacobian": form.slopes}
        routines = {}
        for name, listed in formulas.items():
            if listed is None:
                continue
            lowered = [Routine(name, form.arguments, lower(e), "") for e in listed]
            for routine, e in zip(lowered, listed, strict=True):
                _check(program, routine, e, case)
            routines[name] = replace(lowered[0], value=sympy.Tuple(*(k.value for k in lowered)))
        program.right_side = routines


def _check(program: Program, routine: Routine, formula: sympy.Expr, case: Case) -> None:
    """At real values of the unknowns, of either sign."""
    times = np.linspace(*case.for_users.domain[t.name], 9)[1:]
    points = [times, *np.random.default_rng(0).uniform(-1, 2, (len(routine.arguments) - 1, 8))]
    wanted = NumericFunction(routine.arguments, substitute(formula, case.values), {})(*points)
    found = runnable(program, routine)(*points)
    is_off = ~np.isclose(found, wanted, TOLERANCE, TOLERANCE)
    if (is_off & np.isfinite(wanted)).any():
        raise ProblemError(f"the exported {routine.name} would not be accurate")
