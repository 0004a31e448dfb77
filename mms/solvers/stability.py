"""`--stable`: an explicit scheme's condition on the grid, such as dt^alpha <= dx^2/2."""

from collections.abc import Callable

import numpy as np
import sympy

from mms.calculus.evaluation.function import NumericFunction
from mms.calculus.expressions.kinks import is_mask
from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError, located
from mms.problem.statement import keys
from mms.problem.statement.statement import Statement
from mms.solvers.grid import Grid

_INSIDE = 1e-9
"""A grid that meets the condition only to round-off may break it in the solver's arithmetic."""
_ENDLESS = 2**60
_CELLS, _STEPS = sympy.Dummy("cells"), sympy.Dummy("steps")


def stability(
    statement: Statement, values: keys.Values, condition: object
) -> Callable[[Grid], bool]:
    """Of dt, dx (and dy, dr, ...), steps, cells and the parameters."""
    with located("stable"):
        if not isinstance(condition, str):
            raise ProblemError(f"expected a condition in quotes, not {condition!r}")
        if t not in statement.domain:
            raise ProblemError("the problem is steady, so it has no time step")
        sizes = _sizes(statement, values)
        formula = keys.constant(condition, [*map(str, values), *sizes])
        if not is_mask(formula):
            raise ProblemError('expected a comparison, such as "dt^alpha <= dx^2/2"')
        known = values | {sympy.Symbol(name): size for name, size in sizes.items()}
        holds = NumericFunction([_CELLS, _STEPS], substitute(formula, known), {})

        def is_stable(grid: Grid) -> bool:
            return bool(np.all(holds(max(grid.cells, 1), grid.steps * (1 - _INSIDE)) > 0))

        if not formula.has(*map(sympy.Symbol, {"dt", "tau", "steps"} & set(sizes))):
            raise ProblemError("it must limit the time step, dt")
        if not is_stable(Grid(4, _ENDLESS)):
            raise ProblemError("it must hold for small steps")
        return is_stable


def fewest_stable_steps(is_stable: Callable[[Grid], bool], cells: int, unit: int) -> int:
    """The least stable multiple of `unit`, by bisection: more steps never do harm."""
    too_few, enough = 0, 1
    while enough < 2**40 and not is_stable(Grid(cells, enough * unit)):
        too_few, enough = enough, 2 * enough
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if is_stable(Grid(cells, middle * unit)):
            enough = middle
        else:
            too_few = middle
    return enough * unit


def _sizes(statement: Statement, values: keys.Values) -> dict[str, sympy.Expr]:
    """h, and dx where there is no x, are the least spacing. A parameter keeps its own name."""
    lengths = {
        v.name: substitute(high - low, values) for v, (low, high) in statement.domain.items()
    }
    step = lengths.pop("t") / _STEPS
    sizes = {"dt": step, "tau": step, "steps": _STEPS}
    if lengths:
        least = min(lengths.values()) / _CELLS
        sizes |= {"dx": least, "h": least, "cells": _CELLS}
        sizes |= {f"d{axis}": length / _CELLS for axis, length in lengths.items()}
    return {name: size for name, size in sizes.items() if sympy.Symbol(name) not in values}
