"""The plain solution that every probe starts from, and what may be changed in it."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from math import ceil
from typing import Any

import sympy

from mms.auditing.design import (
    END_TIME,
    FIRST_STEPS,
    KINDS,
    OTHER_START,
    SHIFTED_DOMAIN,
    SKIPPED_BY_NAME,
    initial_datum,
)
from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError, did_you_mean
from mms.manufacturing.forced import Domain, moved_domain
from mms.manufacturing.generic import those_that_go_together
from mms.manufacturing.recipe import Recipe
from mms.manufacturing.simplest import simplest
from mms.manufacturing.solution import is_nonlocal
from mms.manufacturing.subject import Changes, Subject
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.sanity import history_grid, sampled
from mms.problem.model.problem import Case
from mms.problem.text.tokens import canonical_name
from mms.verification.blind_spots import ROUGH_START


class Baseline:
    """The recipe of an audit's base, and what the user has asked to leave as it is."""

    def __init__(
        self, subject: Subject, time_order: float, is_spectral: bool, skip: Iterable[str]
    ) -> None:
        self.subject, statement = subject, subject.statement
        self.faces = tuple(statement.prescribed)
        self.skip = dict.fromkeys(map(self._known, skip), "as asked")
        """What is to be left as it is, with the reason for each."""
        recipe, data = simplest(subject)
        self.initial_count = max(data.initial_counts)
        """How many initial values the equation needs: u, u_t and so on."""
        self.recipe = replace(
            recipe,
            power=max(4, ceil(time_order + self.initial_count)),  # for a scheme without corrections
            has_history="initial" not in self.skip,
            is_polynomial=not is_spectral,
            variant=int(subject.condition is not None),  # every cell costs steps
        )
        if "forcing" in self.skip:
            self.recipe = self._without_a_source()
        if recipe.offset:
            for name in self.skip.keys() & {"initial", "initial value", "boundary", *self.faces}:
                self.skip[name] += f", though u is {recipe.offset:g} there, as the terms need"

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

    def objection(self, names: Collection[str]) -> str:
        """Why one of these is to be left as it is, if any is."""
        return next((reason for name, reason in self.skip.items() if name in names), "")

    def changes(self, recipe: Recipe) -> set[str]:
        """How it differs from the base, by every name that --skip has for that."""
        names = self._changes_by(recipe.values, moved_domain(self.subject, recipe))
        for order in set(recipe.starts) - set(self.recipe.starts):
            is_a_datum = order < self.initial_count
            names |= {"initial", f"initial {initial_datum(order)}" if is_a_datum else FIRST_STEPS}
        if faces := set(self.faces if recipe.degrees else recipe.faces) - set(self.recipe.faces):
            names |= {"boundary", *faces}
        return names

    def changes_in(self, case: Case) -> set[str]:
        """The same for a case of the file, with its own solution."""
        subject, data = self.subject, case.in_numbers
        values = {name: case.values[sympy.Symbol(name)] for name in subject.base}
        names = self._changes_by(values, subject.statement.domain)
        for datum in (datum for datum in data.initial_data if data.derived(datum) != 0):
            names |= {"initial", f"initial {initial_datum(datum.order)}"}
        if _has_a_history(data):
            names.add("initial")
        for face in (face for face, own in data.prescribed.items() if any(e != 0 for e in own)):
            names |= {"boundary", face}
        return names | ({"rough", ROUGH_START} if case.regularity.singular else set())

    def _changes_by(self, values: Changes, domain: Domain) -> set[str]:
        """A parameter may define others, or an end of the domain."""
        subject, names = self.subject, set()
        before, after = subject.values({}), subject.values(values)
        for name in (symbol.name for symbol in before if before[symbol] != after[symbol]):
            names.add(name)
            if name in subject.independent:
                names.add("order" if name in subject.orders else "parameter")
        for v, ends in subject.statement.domain.items():
            probes = (OTHER_START, END_TIME) if v == t else (SHIFTED_DOMAIN, SHIFTED_DOMAIN)
            for old, new, probe in zip(ends, domain[v], probes, strict=True):
                if substitute(old, before) != substitute(new, after):
                    names |= {"domain", probe}
        return names

    def may_have(self, **changes: Any) -> bool:
        """Whether these fields of a recipe change nothing that is skipped."""
        return not (self.skip and self.objection(self.changes(self.but(**changes))))

    def allowed(self, values: dict[str, float]) -> dict[str, float]:
        """Those of the values that are not skipped, and that the parameters can take together."""
        return those_that_go_together(self.subject, values, lambda k: self.may_have(values=k))

    @property
    def may_vary_on_faces(self) -> bool:
        return not (self.skip.keys() & {"boundary", *self.faces} or is_nonlocal(self.subject))


def _has_a_history(data: Derivation) -> bool:
    """Whether a delay takes the exact solution before the start, where it is not zero."""
    return any(
        (before := history_grid(data, unknown)) and sampled(data, exact, before).any()
        for unknown, exact in zip(data.statement.unknowns, data.exact or (), strict=False)
    )
