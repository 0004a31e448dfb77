"""The user's equation with a manufactured solution, and so with its forcing and data."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import sympy

from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import exact_numbers, t
from mms.errors import ProblemError
from mms.manufacturing.recipe import Recipe
from mms.manufacturing.solution import solution, written
from mms.manufacturing.subject import Changes, Subject
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.sanity import sample_grid, sampled
from mms.problem.model.problem import Problem
from mms.problem.statement.keys import as_list, table
from mms.problem.statement.statement import Datum, Statement, coefficient_and_core, unknown_terms
from mms.problem.text.printing import as_text

_KEPT = ("equation", "functions", "derivative", "scheme", "stencil", "up_to_constant")
Domain = dict[sympy.Symbol, tuple[sympy.Expr, sympy.Expr]]
Part = tuple[sympy.Rational, sympy.Rational]
"""Of an interval, as two fractions of its length."""
_R = sympy.Rational
_UNIT = sympy.S.Zero, sympy.S.One
_PARTS = ((_R(1, 5), _R(9, 10)), (_R(1, 10), _R(7, 10)), (_R(3, 10), _R(17, 20)))
"""Of each axis. A part of the user's own domain keeps every coefficient as valid as it was."""


def manufacture(subject: Subject, recipe: Recipe, name: str, **more: Any) -> Problem:
    """Raises if the equation does not admit this solution."""
    statement, given = subject.statement, subject.problem.keys
    domain, grading = moved_domain(subject, recipe), subject.problem.study.grading
    exact, coordinates = _exact(subject, recipe, domain), given["coordinates"]
    is_usual = statement.names == ("u",)
    if not coordinates and not is_usual:
        coordinates = list(map(str, statement.coordinates))
    shape = {k: v for k, v in table(given["domain"]).items() if k == "inside"}
    problem = Problem(
        **{key: given[key] for key in _KEPT} | more,
        exact=exact["u"] if is_usual else exact,
        title=f"Probe: {name}",
        parameters={**subject.formulas, **recipe.values},
        coordinates=coordinates or None,
        domain={v.name: list(domain[v]) for v in statement.coordinates} | shape,
        boundary=conditions_alone(subject.problem),
        study={"grading": grading} if grading else None,
    )
    problem.name = name
    check_the_forcing(problem.cases[0].in_numbers)
    return problem


def _exact(subject: Subject, recipe: Recipe, domain: Domain) -> dict[str, str]:
    names, values = subject.statement.names, subject.values(recipe.values)
    ends = {v: tuple(substitute(end, values) for end in span) for v, span in domain.items()}
    solutions = [solution(subject, recipe, ends, k) for k in range(len(names))]
    texts = map(written, constrained(subject, recipe.values, solutions))
    return dict(zip(names, texts, strict=True))


def check_the_forcing(data: Derivation) -> None:
    """On a few points, with the edges, but after the start."""
    lines = zip(data.statement.domain, sample_grid(data, edges=True), strict=True)
    grid = [line[1:] if v == t else line for v, line in lines]
    grid = [np.r_[line[:-1:4], line[-1]] for line in grid]
    if not all(np.isfinite(sampled(data, forcing, grid)).all() for forcing in data.forcing):
        raise ProblemError("its forcing would not be finite everywhere")


def has_a_constraint(statement: Statement) -> bool:
    """Whether just one equation of a system has no f, as u_x + v_y = 0 may not."""
    return statement.is_system and statement.lacked_f.count(True) == 1


def constrained(
    subject: Subject, changes: Changes, solutions: list[sympy.Expr]
) -> list[sympy.Expr]:
    """So that a constraint holds with no f.

    If it is P u + Q v = 0, then u = Q w and v = -P w meet it for any w; and so on for more terms.
    """
    statement, values = subject.statement, subject.values(changes)
    if not has_a_constraint(statement):
        return solutions
    terms = unknown_terms(substitute(statement.operators[statement.lacked_f.index(True)], values))
    parts = _by_unknown(terms, statement.unknowns)
    if len(parts) < 2 or not all(_is_plain(term, statement.unknowns) for term in terms):
        return solutions
    found = dict(zip(statement.unknowns, solutions, strict=True))
    potentials = [found[u] / 3 for u in parts]  # a derivative is larger than its function
    found |= dict.fromkeys(parts, sympy.S.Zero)
    for (u, v), w in zip(pairwise(parts), potentials, strict=False):
        found[u] += parts[v].subs(v, w).doit()
        found[v] -= parts[u].subs(u, w).doit()
    return list(found.values())


def _by_unknown(
    terms: list[sympy.Expr], unknowns: Sequence[sympy.Expr]
) -> dict[sympy.Expr, sympy.Expr]:
    """The sum of the terms that hold each, where that is not zero."""
    parts = {u: sympy.Add(*(k for k in terms if k.has(u))) for u in unknowns}
    return {u: part for u, part in parts.items() if part != 0}


def _is_plain(term: sympy.Expr, unknowns: Sequence[sympy.Expr]) -> bool:
    """A number times an unknown, or times one of its derivatives in space."""
    coefficient, core = coefficient_and_core(term)
    is_derivative = isinstance(core, sympy.Derivative) and t not in core.variables
    return bool(coefficient.is_number) and (core.expr if is_derivative else core) in unknowns


def moved_domain(subject: Subject, recipe: Recipe, parts: Sequence[Part] = _PARTS) -> Domain:
    domain = dict(subject.statement.domain)
    for place, v in enumerate(domain):
        if v.name in recipe.moved:
            domain[v] = _UNIT if recipe.is_unit else _part_of(subject, v, parts[place % len(parts)])
    if recipe.end is not None:
        domain[t] = domain[t][0], exact_numbers(recipe.end)
    if recipe.start is not None:
        start, (low, high) = exact_numbers(recipe.start), domain[t]
        first, last = (subject.range(end, recipe.values)[0] for end in (low, high))
        leaves_enough = first < recipe.start <= (first + last) / 2
        domain[t] = start, high if leaves_enough else start + high - low
    return domain


def _part_of(subject: Subject, v: sympy.Symbol, part: Part) -> tuple[sympy.Expr, sympy.Expr]:
    """A part of the coordinate's interval. It does not start at 0, or have length 1, by chance."""
    low, high = subject.statement.domain[v]
    first, last = (sympy.S.Zero, _R(4, 5)) if v == t else part
    if v != t and low + first * (high - low) == 0:
        first += _R(1, 20)
    if f"{v}_min" in subject.typed_in:
        first = sympy.S.Zero
    if (last - first) * (high - low) == 1:
        last -= _R(1, 20)
    return low + first * (high - low), low + last * (high - low)


def conditions_alone(problem: Problem, zeros: Collection[Datum] = ()) -> dict[str, Any]:
    """What is prescribed, without any data that the file states but those `zeros`."""
    statement, boundary = problem.statement, {}
    conditions = {**statement.conditions, "all": statement.written_for_all}
    for key, value in table(problem.keys["boundary"]).items():
        if all(isinstance(part, str) and "=" not in part for part in as_list(value)):
            boundary[key] = value
            continue
        for face in (face for face in conditions if key in (face, face[:-4])):
            texts = [
                as_text(condition) + (" = 0" if Datum(face, place) in zeros else "")
                for place, condition in enumerate(conditions[face])
            ]
            boundary[face] = texts[0] if len(texts) == 1 else texts
    return boundary
