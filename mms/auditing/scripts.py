"""The probes of a script or a program, which has typed in whatever it is not given.

That is taken to be the file's. If its data are all zero, the usual probes serve, without those
that would change them. If not, the file's own solution is the only one that the script can have.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial

import sympy

from mms.auditing.baseline import Baseline
from mms.auditing.design import BASE, END_TIME, TOGETHER, Design, NotApplicableError, not_built
from mms.auditing.probes import Probes
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError
from mms.export.wanted import wanted_functions
from mms.manufacturing.forced import moved_domain
from mms.manufacturing.recipe import Recipe
from mms.manufacturing.subject import Subject
from mms.problem.model.problem import Case, Problem
from mms.problem.statement.keys import table

MakeBaseline = Callable[[Iterable[str]], Baseline]
"""From what is to be skipped."""


def probes_of_a_script(subject: Subject, skip: Collection[str], baseline: MakeBaseline) -> Probes:
    typed = subject.typed_data
    as_asked = cache(partial(baseline, skip))  # each one manufactures a problem
    if subject.statement.missing:
        _require_a_word_on(subject, typed, skip)
    elif set(typed) - _zero_data(subject.problem.cases[0]):
        return OwnSolutionProbes(as_asked())
    if _has_no_driver(subject, typed) or (typed and as_asked().recipe.offset):
        subject.statement.require_data()
        return OwnSolutionProbes(as_asked())
    base = baseline([*skip, "forcing"]) if "forcing" in typed else as_asked()
    base.skip |= {_probe_of(k): subject.not_given(k) for k in typed if k != "forcing"}
    return Probes(base)


def _has_no_driver(subject: Subject, typed: list[str]) -> bool:
    """With a source and starting data that are both zero, every solution is."""
    driver = "initial" if t in subject.statement.domain else "boundary"
    return "forcing" in typed and any(name.startswith(driver) for name in typed)


def _probe_of(datum: str) -> str:
    """As --skip would name it."""
    if datum.startswith("boundary_"):
        return datum.removeprefix("boundary_")
    return "initial value" if datum == "initial" else datum.replace("_", " ")


def _require_a_word_on(subject: Subject, typed: list[str], skip: Collection[str]) -> None:
    """The file has no data, so only --skip can say that the script's are zero."""
    said = {*skip, *(["forcing"] if all(subject.statement.lacked_f) else [])}
    for name in typed:
        if not said & {name.partition("_")[0], _probe_of(name)}:
            raise ProblemError(
                f"{subject.not_given(name)}, and the file does not say what it has instead; "
                f"hand it over, or give the file the {subject.kind}'s `exact` solution or its data"
            )


def _zero_data(case: Case) -> set[str]:
    wanted = wanted_functions(case.in_numbers, takes_the_normal=True)
    return {name for name, k in wanted.items() if all(e == 0 for e in k.formulas)} - {"history"}


class OwnSolutionProbes(Probes):
    """Each changes parameters, or the end time, of the file's own problem."""

    are_manufactured = False

    def first(self) -> list[Design]:
        return list(self._on_its_own(super().first()))

    def forgiving(self) -> Iterator[Design]:
        return self._on_its_own(super().forgiving())

    def follow_up(self, changes: Collection[str]) -> Iterator[Design]:
        return self._on_its_own(super().follow_up(changes))

    def _on_its_own(self, designs: Iterable[Design]) -> Iterator[Design]:
        for design in designs:
            moved = ("t",) if "t" in design.recipe.moved else ()
            recipe = Recipe(values=design.recipe.values, moved=moved)
            if design.name == TOGETHER and len(recipe.values) + len(moved) < 2:
                continue
            try:
                yield self._with_its_problem(design, recipe)
            except NotApplicableError as error:
                self.untested[design.name] = str(error)
            except ProblemError as error:
                self.left_out[design.name] = not_built(error)

    def _with_its_problem(self, design: Design, recipe: Recipe) -> Design:
        """Raises if the probe needs other data than the script has."""
        typed = self.subject.typed_data
        changes_values = design.kind in ("order", "parameter") or design.is_off
        if not (
            changes_values or design.name in (BASE, END_TIME) or design.name.startswith(TOGETHER)
        ):
            raise NotApplicableError(self.subject.not_given(", ".join(typed)))
        problem = self._problem(recipe, design.name, typed)
        case, finding = problem.cases[0], design.finding
        if set(typed) - _zero_data(case) and design.suspect in self.subject.base:
            finding += f", the {self.subject.kind}'s own source and data among them"
        recipe = replace(recipe, is_rough=case.regularity.singular is not None)
        return replace(design, recipe=recipe, own=problem, finding=finding)

    def _problem(self, recipe: Recipe, name: str, typed: Collection[str]) -> Problem:
        """Raises if the script cannot be expected to solve it."""
        subject, given = self.subject, self.subject.problem.cases[0]
        changes: dict[str, object] = {"parameters": {**subject.formulas, **recipe.values}}
        if recipe.moved:
            span = list(moved_domain(subject, recipe)[t])
            changes["domain"] = {**table(subject.problem.keys["domain"]), "t": span}
        problem = subject.problem.with_keys(**changes)
        problem.name, problem.origin, case = name, None, problem.cases[0]
        if name == BASE:
            return problem
        if case.mismatches:
            raise NotApplicableError("the file's stated data hold only for its own values")
        if lost := set(typed) & _zero_data(given) - _zero_data(case):
            raise NotApplicableError(
                f"the file's solution would then need {', '.join(sorted(lost))}"
            )
        if recipe.values and case.exact is not None and _formulas(case) == _formulas(given):
            raise NotApplicableError("it changes nothing on the file's solution")
        return problem


def _formulas(case: Case) -> list[tuple[sympy.Expr, ...]]:
    wanted = wanted_functions(case.in_numbers, takes_the_normal=True)
    return [*(k.formulas for k in wanted.values()), *case.in_numbers.statement.domain.values()]
