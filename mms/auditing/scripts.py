"""The probes of a script, which has typed in whatever it is not given.

That is taken to be the file's. If its data are all zero, the usual probes serve, without those
that would change them. If not, the file's own solution is the only one that the script can have.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace

import sympy

from mms.auditing.probes import BASE, TOGETHER, Plan, Probes
from mms.auditing.recipe import Recipe, moved_domain
from mms.auditing.subject import Subject
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError
from mms.export.wanted import wanted_functions
from mms.problem.model.problem import Case, Problem
from mms.problem.statement.keys import table

_DATA = ("forcing", "initial", "boundary", "history")
MakeProbes = Callable[[type[Probes], Iterable[str]], Probes]


def probes_of_a_script(subject: Subject, skip: Collection[str], make: MakeProbes) -> Probes:
    typed = [name for name in subject.typed_in if _is_a_datum(subject, name)]
    if subject.statement.missing:
        _require_a_word_on(subject, typed, skip)
    elif set(typed) - _zero_data(subject.problem.cases[0]):
        return make(OwnSolutionProbes, skip)
    driver = "initial" if t in subject.statement.domain else "boundary"
    has_no_driver = "forcing" in typed and any(name.startswith(driver) for name in typed)
    if has_no_driver or (typed and make(Probes, skip).base.offset):
        subject.statement.require_data()
        return make(OwnSolutionProbes, skip)
    probes = make(Probes, [*skip, "forcing"] if "forcing" in typed else skip)
    probes.skip |= {_probe_of(k): f"the script is not given {k}" for k in typed if k != "forcing"}
    return probes


def _is_a_datum(subject: Subject, name: str) -> bool:
    return name.startswith(_DATA) and name not in subject.base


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
                f"the script is not given {name}, and the file does not say what it has instead; "
                "assign it, or give the file the script's `exact` solution or its data"
            )


def _zero_data(case: Case) -> set[str]:
    wanted = wanted_functions(case.data, takes_the_normal=True)
    return {name for name, k in wanted.items() if all(e == 0 for e in k.formulas)} - {"history"}


class OwnSolutionProbes(Probes):
    """Each changes parameters, or the end time, of the file's own problem."""

    def first(self) -> list[Plan]:
        return list(self._on_its_own(super().first()))

    def forgiving(self) -> Iterator[Plan]:
        return self._on_its_own(super().forgiving())

    def follow_up(self, changes: Collection[str]) -> Iterator[Plan]:
        return self._on_its_own(super().follow_up(changes))

    def _on_its_own(self, plans: Iterable[Plan]) -> Iterator[Plan]:
        typed = [name for name in self.subject.typed_in if _is_a_datum(self.subject, name)]
        for plan in plans:
            recipe = Recipe(
                values=plan.recipe.values, moved=("t",) if "t" in plan.recipe.moved else ()
            )
            is_together = plan.name.startswith(TOGETHER)
            if plan.name == TOGETHER and len(recipe.values) + len(recipe.moved) < 2:
                continue
            is_plain = plan.kind in ("order", "parameter") or plan.is_off or plan.name == "end time"
            if not (plan.name == BASE or is_together or is_plain):
                self.untested[plan.name] = f"the script is not given {', '.join(typed)}"
                continue
            try:
                problem = self._problem(recipe, plan.name, typed)
            except ProblemError as error:
                self.untested[plan.name] = str(error).partition("\n")[0]
                continue
            is_rough = problem.cases[0].regularity.singular is not None
            finding = plan.finding
            if set(typed) - _zero_data(problem.cases[0]) and plan.subject in self.subject.base:
                finding += ", the script's own source and data among them"
            yield replace(
                plan, recipe=replace(recipe, is_rough=is_rough), own=problem, finding=finding
            )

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
            raise ProblemError("the file's stated data hold only for its own values")
        if lost := set(typed) & _zero_data(given) - _zero_data(case):
            raise ProblemError(f"the file's solution would then need {', '.join(sorted(lost))}")
        if recipe.values and case.exact is not None and _formulas(case) == _formulas(given):
            raise ProblemError("it changes nothing on the file's solution")
        return problem


def _formulas(case: Case) -> list[tuple[sympy.Expr, ...]]:
    wanted = wanted_functions(case.data, takes_the_normal=True)
    return [*(k.formulas for k in wanted.values()), *case.data.statement.domain.values()]
