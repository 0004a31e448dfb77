"""How a solver's error responds to a change of the forcing.

A solver that has some term wrong is right for another equation. Given the forcing of that
equation, it has no error. So candidates for it are tried, each a `shape` added to the true one.
"""

from dataclasses import dataclass

import numpy as np
import sympy

from mms.auditing.design import FORCING
from mms.calculus.expressions.symbols import exact_numbers, f, t
from mms.manufacturing.forced import manufacture
from mms.manufacturing.recipe import Recipe
from mms.manufacturing.subject import Subject, Term
from mms.problem.model.problem import Case
from mms.solvers.grid import Grid
from mms.solvers.own import External
from mms.solvers.record import Field, record
from mms.verification.measuring.errors import Errors
from mms.verification.request import Request, as_called
from schemes.problem import Array

EXPLAINED = 0.1
"""The most of the error that the right candidate leaves."""
_CLEARLY_BETTER = 2

Shape = tuple[sympy.Expr, ...]
"""An expression for each equation."""


@dataclass(frozen=True)
class Part:
    """The forcing, one term, or the derivatives in time of a system."""

    name: str
    label: str
    """For a sentence."""
    shape: Shape


@dataclass(frozen=True)
class Explanation:
    """One way in which a solver may be wrong, and how well it fits the error."""

    part: Part
    fault: str
    """What would be wrong with it, such as "left out"."""
    left: float
    """The share of the error that this does not explain."""


def best(explanations: list[Explanation]) -> list[Explanation]:
    """With any that do about as well. Of equals, the earlier stays first."""
    least = min((found.left for found in explanations), default=0.0)
    rivals = (found for found in explanations if found.left <= _CLEARLY_BETTER * least)
    return sorted(rivals, key=lambda found: float(f"{found.left:.3g}"))


def parts(subject: Subject) -> list[Part]:
    """The forcing comes first."""
    operators = subject.statement.operators
    found = [Part(FORCING, "the forcing", tuple(operators))]
    if len(operators) > 1:
        for row, operator in enumerate(operators):
            label = f"the forcing of equation {row + 1}"
            found.append(Part(FORCING, label, _shape(subject, [(row, operator)])))
    for term in subject.terms:
        shape = _shape(subject, [(term.row, term.expression)])
        found.append(Part(term.name, _label(term, subject), shape))
    timed = [term for term in subject.terms if term.derivatives(t)]
    if len({term.row for term in timed}) > 1:  # one routine usually serves them all
        shape = _shape(subject, [(term.row, term.expression) for term in timed])
        found.append(Part(timed[0].name, "every derivative in time", shape))
    return found


def _shape(subject: Subject, terms: list[tuple[int, sympy.Expr]]) -> Shape:
    """Each of the `terms` comes with the number of its equation."""
    rows = range(len(subject.statement.operators))
    return tuple(sympy.Add(*(term for own, term in terms if own == row)) for row in rows)


def _label(term: Term, subject: Subject) -> str:
    has_a_twin = any(other.name == term.name and other != term for other in subject.terms)
    return f"{term.name} in equation {term.row + 1}" if has_a_twin else term.name


@dataclass(frozen=True)
class Experiment:
    """The user's solver on one manufactured solution."""

    subject: Subject
    recipe: Recipe
    request: Request

    @property
    def is_adaptive(self) -> bool:
        solver = self.request.solver
        return solver is not None and solver.is_adaptive(self._case(None, 0.0))

    def error(self, grid: Grid, shape: Shape | None = None, amount: float = 0.0) -> Field:
        """With the forcing of the equations that have `amount` times `shape` added."""
        assert self.request.solver is not None
        case = self._case(shape, amount)
        solver = External.of(case, self.request.solver, "max", self.request.has_degrees)
        errors = Errors(case)
        errors.add(record(solver, grid))
        return errors.fields[grid]

    def _case(self, shape: Shape | None, amount: float) -> Case:
        sides = list(self.subject.statement.operators)
        for row, more in enumerate(shape or ()):
            sides[row] += exact_numbers(amount) * more
        equations = [sympy.Eq(side, f, evaluate=False) for side in sides]
        problem = manufacture(self.subject, self.recipe, "experiment", equation=equations)
        return as_called(problem.cases[0], self.request)


def as_vector(values: Array) -> Array:
    flat = values.ravel()
    return np.concatenate([flat.real, flat.imag]) if np.iscomplexobj(flat) else flat
