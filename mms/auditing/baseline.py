"""The plain solution that every probe starts from, and what may be changed in it."""

from collections.abc import Iterable
from dataclasses import replace
from math import ceil, inf
from typing import Any

import sympy

from mms.auditing.design import BASE, KINDS, SKIPPED_BY_NAME
from mms.auditing.manufacturing.forced import manufacture
from mms.auditing.manufacturing.recipe import Recipe
from mms.auditing.manufacturing.solution import is_nonlocal
from mms.auditing.subject import Subject, Term
from mms.calculus.expressions.nodes import At
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError, did_you_mean
from mms.problem.derivation.derivation import Derivation
from mms.problem.text.tokens import canonical_name

_ROOMY = [Recipe(offset=offset, amplitude=0.4) for offset in (1, 0.3, 3)]
"""Solutions that stay away from zero."""


class Baseline:
    """The recipe of an audit's base, and what the user has asked to leave as it is."""

    def __init__(
        self, subject: Subject, time_order: float, is_spectral: bool, skip: Iterable[str]
    ) -> None:
        self.subject, statement = subject, subject.statement
        self.faces = tuple(statement.prescribed)
        self.skip = dict.fromkeys(map(self._known, skip), "as asked")
        """What is to be left as it is, with the reason for each."""
        recipe, data = self._first_that_exists()
        self.initial_count = max(data.initial_counts)
        """How many initial values the equation needs: u, u_t and so on."""
        self.recipe = replace(
            recipe,
            power=max(4, ceil(time_order + self.initial_count)),  # for a scheme without corrections
            is_polynomial=not is_spectral,
            variant=int(subject.condition is not None),  # every cell costs steps
        )
        if "forcing" in self.skip:
            self.recipe = self._without_a_source()

    def but(self, **changes: Any) -> Recipe:
        return replace(self.recipe, **changes)

    def _without_a_source(self) -> Recipe:
        """The base, driven by the initial value, or in a steady problem by the boundary."""
        is_steady = t not in self.subject.statement.domain
        if (driver := "boundary" if is_steady else "initial") in self.skip:
            raise ProblemError(f"skip: with no source and no {driver} data, every solution is 0")
        faces = tuple(face for face in self.faces if is_steady and face not in self.skip)
        return self.but(has_source=False, starts=(0,), faces=faces)

    def _known(self, word: str) -> str:
        """The name that a word of --skip stands for."""
        names = [*KINDS, *self.faces, *self.subject.base, *(k.name for k in self.subject.terms)]
        names += SKIPPED_BY_NAME
        spelt = {name.replace(" ", ""): name for name in names}
        for spelling in (canonical_name(word), word):
            if name := spelt.get(spelling.replace(" ", "")):
                return name
        hint = did_you_mean(word, names) or f"; it takes {', '.join(names)}"
        raise ProblemError(f"skip: there is nothing called {word!r}{hint}")

    def _first_that_exists(self) -> tuple[Recipe, Derivation]:
        needs_room = any(map(self._needs_room, self.subject.terms))
        for recipe in _ROOMY if needs_room else [Recipe(), *_ROOMY]:
            try:
                (case,) = manufacture(self.subject, replace(recipe, power=9), BASE).cases
                return recipe, case.data
            except ProblemError as error:
                cause = error
        raise ProblemError(f"no solution could be manufactured for this equation: {cause}")

    def _needs_room(self, term: Term) -> bool:
        """Whether it needs u away from zero: for a root, a quotient or a diffusivity."""
        unknowns, axes = self.subject.statement.unknowns, self.subject.statement.axes
        powers = [p for p in term.expression.atoms(sympy.Pow) if p.base.has(*unknowns)]
        values = self.subject.values({})
        is_rough = any(not (k := p.exp.subs(values)).is_Integer or k < 0 for p in powers)
        is_rough |= any(call.has(*unknowns) for call in term.expression.atoms(sympy.log))
        is_degenerate = term.is_nonlinear and any(term.derivatives(axis) > 1 for axis in axes)
        return (is_rough and not self.subject.statement.is_complex) or is_degenerate

    def is_skipped(self, kind: str, name: str) -> bool:
        return kind in self.skip or name in self.skip

    def allowed(self, values: dict[str, float]) -> dict[str, float]:
        """Those of the values that are not skipped, and that the parameters can take together."""
        kept: dict[str, float] = {}
        for name, value in values.items():
            kind = "order" if name in self.subject.orders else "parameter"
            if name in self.subject.free and not self.is_skipped(kind, name):
                kept |= {name: value} if self.subject.allows({**kept, name: value}) else {}
        return kept

    def movable(self) -> list[str]:
        """Not those whose ends are parameters, nor those that the equation's text is tied to."""
        statement, operators = self.subject.statement, self.subject.statement.operators
        plain = operators.xreplace(dict.fromkeys(operators.atoms(sympy.Derivative), sympy.Dummy()))
        plain = plain.xreplace(dict.fromkeys(statement.unknowns, sympy.Dummy()))
        is_tied = statement.inside is not None or any(
            node.name == "integrate" and not node.interval.has(t) and node.has(At)
            for node in self.subject.nodes
        )
        return [
            v.name
            for v, ends in statement.domain.items()
            if not sympy.Tuple(*ends).free_symbols
            and f"{v}_max" not in self.subject.typed_in
            and (v == t or not (is_tied or (statement.is_periodic(v) and plain.has(v))))
        ]

    @property
    def waves(self) -> dict[str, float]:
        """The `Recipe.degrees` of a solution that varies on every face."""
        return {axis.name: inf for axis in self.subject.statement.axes}

    @property
    def may_vary_on_faces(self) -> bool:
        return not (self.skip.keys() & {"boundary", *self.faces} or is_nonlocal(self.subject))
