"""Whether a wrong limit has the shape of one term, and by what factor that term is off.

A solver that takes c times a term is right for the equation that has c there. So it is given the
forcing of that equation, and the c is sought at which its error vanishes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import sympy

from mms.auditing.recipe import Recipe, manufacture
from mms.auditing.subject import Subject
from mms.calculus.expressions.symbols import exact_numbers, f
from mms.errors import ProblemError
from mms.problem.model.problem import Problem
from mms.verification.grids import Grid
from mms.verification.measuring.errors import exact_on
from mms.verification.record import Breakdown, SolverFailure
from mms.verification.request import Request, as_called
from mms.verification.running.own import External
from mms.verification.running.solver import record
from schemes.problem import Array

_EXPLAINED = 0.1
"""The most of the error that the right factor leaves."""
_CLEARLY_BETTER = 2
FORCING = "f"


@dataclass(frozen=True)
class Factor:
    term: str
    value: float
    left: float
    """The share of the error that it does not explain."""


def wrong_factors(subject: Subject, recipe: Recipe, request: Request, grid: Grid) -> list[Factor]:
    """The term that explains the error, with any that do so about as well."""
    operators = subject.statement.operators

    def error(shape: list[sympy.Expr], excess: float) -> Array:
        sides = (e + exact_numbers(excess) * more for e, more in zip(operators, shape, strict=True))
        equations = [sympy.Eq(side, f, evaluate=False) for side in sides]
        return _error(manufacture(subject, recipe, "factor", equation=equations), request, grid)

    shapes = {FORCING: list(operators)}
    for term in subject.terms:
        name = term.name + f" in equation {term.row + 1}" * (term.name in shapes)
        shapes[name] = [term.expression * int(row == term.row) for row in range(len(operators))]
    found = []
    try:
        plain = error(list(operators), 0)
    except (ProblemError, SolverFailure, Breakdown):
        return []
    for name, shape in shapes.items():
        try:
            excess, left = _fit(plain, partial(error, shape))
        except (ProblemError, SolverFailure, Breakdown):
            continue
        if left < _EXPLAINED and (name != FORCING or abs(1 + excess) > 1e-6):
            found.append(Factor(name, 1 / (1 + excess) if name == FORCING else 1 + excess, left))
    best = min((factor.left for factor in found), default=0.0)
    return sorted((k for k in found if k.left <= _CLEARLY_BETTER * best), key=lambda k: k.left)


def _error(problem: Problem, request: Request, grid: Grid) -> Array:
    assert request.solver is not None
    case = as_called(problem.cases[0], request)
    field = record(External(case, request.solver.ready_for(case), "max"), grid).solution
    error = (field.u - exact_on(case, field)).ravel()
    return np.concatenate([error.real, error.imag]) if np.iscomplexobj(error) else error


def _fit(plain: Array, error_with: Callable[[float], Array]) -> tuple[float, float]:
    """By secants, of which one is enough for a linear equation."""
    (before, older), excess = (0.0, plain), 0.25
    for _ in range(5):
        newer = error_with(excess)
        slope = (newer - older) / (excess - before)
        step = -float(slope @ newer) / max(float(slope @ slope), 1e-300)
        left = float(np.linalg.norm(newer + step * slope) / np.linalg.norm(plain))
        if abs(step) < 1e-3 * abs(excess) or left > 0.5:
            break
        (before, older), excess = (excess, newer), float(f"{excess + step:.6g}")
        excess += 1e-4 * (excess == -1)  # without the term, the equation may be of another kind
    return (excess + step if abs(step) < 1e-3 * abs(excess) else excess), left
