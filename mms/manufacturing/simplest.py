"""The simplest recipe whose solution an equation admits."""

from dataclasses import replace

import sympy

from mms.errors import ProblemError
from mms.manufacturing.forced import manufacture
from mms.manufacturing.recipe import Recipe
from mms.manufacturing.subject import Subject, Term
from mms.problem.derivation.derivation import Derivation

_AWAY_FROM_ZERO = [Recipe(offset=offset, amplitude=0.4) for offset in (1, 0.3, 3)]


def recipes_to_try(subject: Subject) -> list[Recipe]:
    """The plain one first, unless a term needs a solution that stays away from zero."""
    needs_an_offset = any(_needs_an_offset(subject, term) for term in subject.terms)
    return _AWAY_FROM_ZERO if needs_an_offset else [Recipe(), *_AWAY_FROM_ZERO]


def simplest(subject: Subject) -> tuple[Recipe, Derivation]:
    """The first that can be made, with the data of a very flat solution of that kind."""
    for recipe in recipes_to_try(subject):
        try:
            (case,) = manufacture(subject, replace(recipe, power=9), "base").cases
            return recipe, case.in_numbers
        except ProblemError as error:
            cause = error
    raise ProblemError(f"no solution could be manufactured for this equation: {cause}")


def _needs_an_offset(subject: Subject, term: Term) -> bool:
    """Whether it needs u away from zero: for a root, a quotient or a diffusivity."""
    unknowns, axes = subject.statement.unknowns, subject.statement.axes
    powers = [p for p in term.expression.atoms(sympy.Pow) if p.base.has(*unknowns)]
    values = subject.values({})
    is_rough = any(not (k := p.exp.subs(values)).is_Integer or k < 0 for p in powers)
    is_rough |= any(call.has(*unknowns) for call in term.expression.atoms(sympy.log))
    is_degenerate = term.is_nonlinear and any(term.derivatives(axis) > 1 for axis in axes)
    return (is_rough and not subject.statement.is_complex) or is_degenerate
