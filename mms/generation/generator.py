"""A set of problems for one equation: each is drawn, checked, and read back from its own text."""

from collections.abc import Callable, Iterable, Iterator
from numbers import Integral
from random import Random
from typing import Any
from warnings import catch_warnings

from mms.errors import ProblemError, ReadingWarning
from mms.generation import checks
from mms.generation.comment import comment, title
from mms.generation.equation import Equation, homogeneous_data
from mms.generation.features import FEATURES, Wanted, all_with, read_features, spread
from mms.generation.possible import is_typical, obstacle
from mms.generation.solution import drawn_solutions
from mms.manufacturing.subject import Subject
from mms.omissions import in_words
from mms.problem.model.files import from_text
from mms.problem.model.problem import Problem
from mms.problem.model.writing import as_toml
from mms.verification.planning.prediction import choose

MOST_PROBLEMS = 100
_DRAWS = 4
"""Of new solutions, for one problem. The later half are powers alone in time."""
_REPEATS = 50
"""Draws in a row that give nothing new."""


class _NotAdmitted(ProblemError):
    """No solution of that kind was found."""

    def __init__(self, wanted: Wanted, cause: str) -> None:
        super().__init__(f"{title(wanted).lower()} could not be generated: {cause}")
        self.wanted = wanted


class Generator:
    """The same equation, count, features and seed give the same problems."""

    def __init__(
        self,
        problem: Problem,
        count: int,
        features: str | Iterable[str] | None,
        seed: int,
        on_each: Callable[[str], None] = lambda title: None,
    ) -> None:
        """`on_each` is told of each problem before the work on it."""
        self.given, self._on_each = problem, on_each
        self.seed = _whole(seed, "seed", 0, 10**9)
        self.count, self.asked = _whole(count, "count", 1, MOST_PROBLEMS), read_features(features)
        self.notes: list[str] = []
        """Where the problems differ from what the user might expect."""
        self._used: set[tuple[object, ...]] = set()
        self._made: dict[tuple[Wanted, int], Problem] = {}
        """By what is wanted, and how many such come before it."""
        with problem.located():
            if problem.left_out:
                raise ProblemError(f"{in_words(problem.left_out)}; mend that first")
            self.subject = Subject(self._in_time(problem))
            self._note_what_is_replaced()
            self._check_the_features()

    def _in_time(self, problem: Problem) -> Problem:
        if not (problem.is_an_initial_value_problem and problem.in_t):
            return problem
        self.notes.append(
            f"it is an initial value problem, so {problem.statement.axes[0]} is called t"
        )
        return problem.in_t

    def _note_what_is_replaced(self) -> None:
        statement = self.subject.statement
        others = set(statement.stated) - homogeneous_data(self.subject)
        if keys := sorted({statement.key(d) for d in others if d.kind not in ("forcing", "all")}):
            self.notes.append(
                f"the stated data for {', '.join(keys)} are not zero, and give way to each "
                "solution's own"
            )

    def _check_the_features(self) -> None:
        for wanted in all_with(self.asked, self.count):
            for feature in wanted.features:
                if why := obstacle(self.subject, feature, wanted.level):
                    raise ProblemError(f"no solution can have {FEATURES[feature]}: {why}")

    def problems(self) -> list[Problem]:
        """Easiest first."""
        with self.given.located():
            made = self._all_of(all_with(self.asked, self.count)) if self.asked else self._spread()
        return [self._named(*pair, number) for number, pair in enumerate(made, 1)]

    def _spread(self) -> list[tuple[Wanted, Problem]]:
        """A feature that the equation turns out not to admit gives way to the others."""
        subject = self.subject
        possible = {k for k in FEATURES if is_typical(subject, k) and not obstacle(subject, k)}
        while True:
            try:
                return self._all_of(spread(possible, self.count))
            except _NotAdmitted as failure:
                if not failure.wanted.features:
                    raise
                possible.remove(failure.wanted.name)
                self.notes.append(str(failure))

    def _all_of(self, wanted: list[Wanted]) -> list[tuple[Wanted, Problem]]:
        keys = [(own, wanted[:k].count(own)) for k, own in enumerate(wanted)]
        for key in (key for key in keys if key not in self._made):
            self._on_each(title(key[0]))
            self._made[key] = self._problem(*key)
        return [(key[0], self._made[key]) for key in keys]

    def _problem(self, wanted: Wanted, repeat: int) -> Problem:
        """The first candidate that is all that a problem should be; or else the first of use."""
        equation = Equation(self.subject, wanted)
        usable, causes = [], []
        rng = Random(f"{self.seed} {wanted.features} {wanted.level} {repeat}")
        for keys in self._candidates(equation, rng):
            try:
                problem = _checked(keys)
            except ProblemError as error:
                causes.append(str(error))
                continue
            usable.append((self._shortcomings(problem, wanted), problem))
            if not any(usable[-1][0]):
                break
        if not usable:
            raise _NotAdmitted(wanted, causes[0] if causes else "it would repeat an earlier one")
        problem = min(usable, key=lambda pair: pair[0])[1]
        for case in problem.cases:
            case.certify()
        return problem

    def _candidates(self, equation: Equation, rng: Random) -> Iterator[dict[str, Any]]:
        for draw in range(_DRAWS):
            for _ in range(_REPEATS):
                solutions = list(drawn_solutions(equation, rng, 2 * draw >= _DRAWS))
                key = equation.wanted.features, *solutions[0]
                if key not in self._used and len(set(solutions[0])) == len(solutions[0]):
                    self._used.add(key)
                    yield from map(equation.keys, solutions)
                    break

    def _shortcomings(self, problem: Problem, wanted: Wanted) -> tuple[int, ...]:
        """Those that another draw may not have, the worst first."""
        cases, is_nonlinear = problem.cases, any(k.is_nonlinear for k in self.subject.terms)
        return (
            is_nonlinear and not all(map(checks.is_stable, cases)),
            not all(map(checks.is_well_inside_its_range, cases)),
            sum(map(checks.quadratures, cases)) if "oscillation" in wanted.features else 0,
        )

    def _named(self, wanted: Wanted, problem: Problem, number: int) -> Problem:
        """With its comment and its name."""
        stem = self.given.name + (f"_seed{self.seed}" if self.seed else "")
        name = f"{stem}_{number:0{len(str(self.count))}}_{wanted.name}"
        origin = f"Generated from {self.given.name}, with the seed {self.seed}."
        text = as_toml(dict(problem.keys) | {"title": title(wanted)})
        named = _read(comment(problem, wanted, origin) + text)
        named.name = name
        return named


def _whole(value: Any, name: str, least: int, most: int) -> int:
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not (is_whole and least <= value <= most):
        raise ProblemError(f"{name}: expected a whole number from {least} to {most}, not {value!r}")
    return int(value)


def _read(text: str) -> Problem:
    with catch_warnings(action="ignore", category=ReadingWarning):  # as the user's file has them
        return from_text(text)


def _checked(keys: dict[str, Any]) -> Problem:
    """Without the file's scheme, if that does not apply to this solution."""
    problem = _read(as_toml(keys))
    for case in problem.cases:
        checks.check(case)
    try:
        for case in problem.cases if problem.scheme else ():
            choose(case, problem.scheme, problem.study.grading)
    except ProblemError:
        return _checked(keys | {"scheme": None})
    return problem
