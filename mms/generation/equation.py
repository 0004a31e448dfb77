"""The user's equation as one generated problem has it: its domain, parameters and zero data."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy

from mms.calculus.evaluation.setting import Setting
from mms.calculus.expressions.symbols import exact_numbers, t
from mms.generation.features import Wanted
from mms.manufacturing.changed import name_of_the_end
from mms.manufacturing.forced import Domain, conditions_alone, has_a_constraint, moved_domain
from mms.manufacturing.generic import generic_values, those_that_go_together
from mms.manufacturing.recipe import Recipe
from mms.manufacturing.subject import Subject
from mms.problem.derivation.derivation import Derivation
from mms.problem.statement.keys import as_list, table
from mms.problem.statement.statement import Datum, Statement

_KEPT = ("functions", "derivative", "scheme", "stencil", "up_to_constant", "ranges")
_PARTS = [
    (sympy.Rational(a, n), sympy.Rational(b, n)) for a, b, n in ((1, 3, 4), (1, 5, 5), (1, 3, 3))
]
"""Of each axis, for another domain. Their lengths differ, and keep the formulas plain."""
_TIMES_LONGER = (10, 20, 50)
"""By the level."""


def homogeneous_data(subject: Subject) -> set[Datum]:
    """The initial values, histories and boundary data that the file states to be zero."""
    statement = subject.statement
    zeros = {d for d, value in statement.stated.items() if value == 0 and d.kind != "forcing"}
    if statement.has_a_delay:
        places = range(len(statement.unknowns))
        for place in (k for k in places if statement.stated_history(k) == 0):
            zeros |= {Datum("history", place), Datum("initial", place)}
    return zeros


def initial_counts(subject: Subject) -> list[int]:
    """How many initial values each unknown needs, in the case that needs most."""
    each = (
        Derivation.of(subject.statement, k.values).initial_counts for k in subject.problem.cases
    )
    return [max(counts) for counts in zip(*each, strict=True)]


def other_values(subject: Subject) -> dict[str, float]:
    """Away from 0, 1, a half and each other, where bugs hide."""
    values = those_that_go_together(subject, generic_values(subject))
    return {name: value for name, value in values.items() if value != subject.base[name]}


@dataclass(frozen=True)
class Equation:
    """All that a problem file has but its solution."""

    subject: Subject
    wanted: Wanted

    @property
    def statement(self) -> Statement:
        return self.subject.statement

    def has(self, feature: str) -> bool:
        return feature in self.wanted.features

    @cached_property
    def zeros(self) -> set[Datum]:
        return homogeneous_data(self.subject)

    @cached_property
    def initial_counts(self) -> list[int]:
        return initial_counts(self.subject)

    @cached_property
    def changes(self) -> dict[str, float]:
        """The parameters that differ from the file's."""
        changes = other_values(self.subject) if self.has("parameters") else {}
        if self.has("long") and self._end_is_a_parameter:
            changes[name_of_the_end(self.subject.problem.cases[0])] = float(self._later_end)
        return changes

    @cached_property
    def domain(self) -> Domain:
        moved = tuple(self.subject.movable()) if self.has("domain") else ()
        domain = moved_domain(self.subject, Recipe(moved=moved), _PARTS)
        if self.has("long") and not self._end_is_a_parameter:
            domain[t] = domain[t][0], self._later_end
        return domain

    @property
    def _end_is_a_parameter(self) -> bool:
        return bool(self.statement.domain[t][1].is_Symbol)

    @property
    def _later_end(self) -> sympy.Expr:
        start, end = (k.subs(self.subject.values({})) for k in self.statement.domain[t])
        return exact_numbers(start + _TIMES_LONGER[self.wanted.level] * (end - start))

    @cached_property
    def setting(self) -> Setting:
        """Of the first case."""
        return Setting(self.domain, self.subject.values(self.changes))

    def keys(self, exact: list[str]) -> dict[str, Any]:
        """Of the file, with this solution for each unknown."""
        given, statement = self.subject.problem.keys, self.statement
        is_usual, coordinates = statement.names == ("u",), statement.coordinates
        shape = {key: value for key, value in table(given["domain"]).items() if key == "inside"}
        study = {k: v for k, v in table(given["study"]).items() if k not in ("cells", "steps")}
        return {
            "equation": self._equation,
            "exact": exact[0] if is_usual else dict(zip(statement.names, exact, strict=True)),
            "coordinates": given["coordinates"] if is_usual else list(map(str, coordinates)),
            "parameters": self._parameters,
            "domain": {v.name: list(self.domain[v]) for v in coordinates} | shape,
            "boundary": self._boundary,
            "initial": {statement.key(d): "0" for d in sorted(self.zeros) if d.kind == "initial"},
            "history": {
                statement.names[d.place]: "0" for d in sorted(self.zeros) if d.kind == "history"
            },
            "study": study,
            **{key: given[key] for key in _KEPT},
        }

    @property
    def _equation(self) -> Any:
        """As it was typed, but with an f where the solution will need one."""
        problem, lacked_f = self.subject.problem, self.statement.lacked_f
        typed = as_list(problem.keys["equation"])
        if not has_a_constraint(self.statement):
            rows = zip(typed, problem.equation_texts, lacked_f, strict=True)
            typed = [with_f if lacked else own for own, with_f, lacked in rows]
        return self.statement.one_or_list(typed)

    @property
    def _parameters(self) -> Any:
        if self.has("parameters"):
            return self.subject.formulas | self.changes
        problem = self.subject.problem
        changed = problem.with_parameters(self.changes) if self.changes else problem
        return changed.keys["parameters"]

    @property
    def _boundary(self) -> dict[str, Any]:
        written = conditions_alone(self.subject.problem, self.zeros)
        without_any = (face for face, own in self.statement.conditions.items() if not own)
        return written | {face: [] for face in without_any if face[:-4] not in written}
