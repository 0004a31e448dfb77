"""A problem, which is the keys of a file once they are checked, and its cases."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any
from warnings import catch_warnings, warn

import sympy

from mms import version_1
from mms.calculus.evaluation.compiler import number
from mms.calculus.evaluation.function import Stacked
from mms.calculus.expressions.kinks import differentiate
from mms.calculus.expressions.symbols import f, t, u
from mms.errors import ProblemError, ReadingWarning, check_choice, did_you_mean, located
from mms.omissions import Omission
from mms.problem.derivation import derived
from mms.problem.derivation.certification import Certificate, certify
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.equation import for_the_schemes
from mms.problem.derivation.form import Form, NotCoveredError
from mms.problem.derivation.mismatch import (
    Mismatch,
    mismatches,
    rows_with_an_added_f,
    written_sources,
)
from mms.problem.derivation.numeric import Functions, for_a_user, numeric_problem
from mms.problem.derivation.recognition.classification import classify
from mms.problem.derivation.regularity import Regularity, regularity
from mms.problem.derivation.typeset import aligned, statements
from mms.problem.model import in_time
from mms.problem.model.own_symbols import with_own_keys, with_own_symbols
from mms.problem.model.pointing import point_at_key, spelling, words
from mms.problem.pasted.unpacking import unpacked
from mms.problem.statement import keys
from mms.problem.statement.assembly import read_statement
from mms.problem.statement.statement import Statement, ends_with_f, sees_a_constant
from mms.problem.text.latex.rewriting import with_backslashes
from mms.problem.text.printing import as_text
from mms.problem.text.scope import Scope
from mms.problem.text.tokens import canonical_name
from schemes import SCHEMES, NumericProblem
from schemes.problem import STENCILS, Field

KEYS = """title equation exact forcing scheme unknowns coordinates derivative up_to_constant stencil
parameters functions domain boundary initial history ranges study published""".split()


class Problem:
    """An equation with an exact solution, or with data. Formulas are text or SymPy expressions."""

    def __init__(
        self,
        equation: Any,
        exact: Any = None,
        *,
        title: str | None = None,
        forcing: Any = None,
        scheme: str | None = None,
        parameters: Any = None,
        domain: Any = None,
        boundary: Any = None,
        initial: Any = None,
        study: Any = None,
        published: Any = None,
        unknowns: Any = None,
        coordinates: Any = None,
        functions: Any = None,
        derivative: str | None = None,
        ranges: Any = None,
        up_to_constant: Any = None,
        stencil: str | None = None,
        history: Any = None,
    ) -> None:
        given = locals()
        joined = unpacked({key: given[key] for key in KEYS})
        self._keys = joined.keys
        self.name = "problem"
        self.origin: str | None = None
        """The file it was loaded from."""
        self.source_text = ""
        self.is_as_loaded = False
        self.title = _checked_title(title)
        with located("scheme"):
            self.scheme = check_scheme_name(scheme)
        with located("stencil"):
            self.stencil = check_stencil_name(stencil)
        with located("study"):
            self.study = keys.StudySettings().updated(study)
        with located("published"):
            self.published = [keys.PublishedTable.read(t) for t in keys.as_list(published or [])]
        with located("parameters"):
            self._groups = keys.parameter_groups(self._keys["parameters"])
            self.cases = [Case(values, self) for values in keys.parameter_values(self._groups)]
        with located("ranges"):
            self.ranges = keys.ranges(ranges, self.parameter_names)
        self.statement, doubts, unread = read_statement(self._keys, self.parameter_names)
        self.warnings = [*joined.warnings, *doubts]
        self.left_out = tuple(dict.fromkeys([*joined.left_out, *unread]))
        """What its text states, and could not be read or checked."""
        with located("up_to_constant"):
            self.up_to_constant = _unknowns_among(up_to_constant, self.statement)
        if self.start_times and t not in self.statement.domain:
            raise ProblemError(f"ranges: {keys.START_TIME}: the problem is steady")
        for warning in self.warnings:
            warn(warning, ReadingWarning, stacklevel=2)
        self._check_the_domain()

    def _check_the_domain(self) -> None:
        for variable, ends in self.statement.domain.items():
            with located(f"domain: {variable}"):
                for case in self.cases:
                    _check_interval(*(number(keys.real_value(end, case.values)) for end in ends))

    @property
    def parameter_names(self) -> list[str]:
        return list(self._groups[0])

    @property
    def start_times(self) -> tuple[float, float] | None:
        """Those that an audit may try. A parameter of that name keeps its own range."""
        return None if keys.START_TIME in self.parameter_names else self.ranges.get(keys.START_TIME)

    @property
    def symbols_in_parameters(self) -> set[sympy.Symbol]:
        """Those that other parameters are defined by."""
        values = (value for group in self._groups for given in group.values() for value in given)
        names = self.parameter_names
        return {
            s for v in values if isinstance(v, str) for s in keys.constant(v, names).free_symbols
        }

    @contextmanager
    def located(self) -> Iterator[None]:
        """Give an error the file's name, and the line that it is about."""
        with located(self.origin):
            try:
                yield
            except ProblemError as error:
                point_at_key(error, self.source_text)
                raise

    def with_parameters(self, values: Mapping[Any, Any]) -> "Problem":
        """The same problem with other values, or lists of values, for some parameters."""
        changes = {canonical_name(str(name)): value for name, value in values.items()}
        with located(self.origin):
            for name in changes.keys() - self.parameter_names:
                hint = did_you_mean(name, self.parameter_names)
                raise ProblemError(f"there is no parameter {name!r}{hint}")
        given = [self._keys["parameters"], values]
        return self.with_keys(parameters=[with_own_keys(g | changes, given) for g in self._groups])

    def with_keys(self, **changes: Any) -> "Problem":
        with located(self.origin):
            return _restored(self._keys | changes, *self._provenance, False, *self._remarks)

    @property
    def keys(self) -> Mapping[str, Any]:
        """As they were given, with a pasted problem taken apart."""
        return MappingProxyType(self._keys)

    @cached_property
    def on_x_and_t(self) -> "Problem | None":
        """The twin of a lone real u that names only x or only t. See `mms.version_1`."""
        statement, given = self.statement, self._keys
        coordinates = version_1.coordinates_of_the_twin([v.name for v in statement.domain])
        is_plain = (
            statement.unknowns == (u,) and statement.inside is None and statement.exact is not None
        )
        is_explicit = given["coordinates"] or (given["initial"] and t not in statement.domain)
        if coordinates is None or not is_plain or is_explicit:
            return None
        try:
            return self.with_keys(coordinates=coordinates)
        except ProblemError:  # version 1 could not read it either
            return None

    @cached_property
    def in_t(self) -> "Problem | None":
        """The same problem in t, if it may be an initial value problem in another variable."""
        if not in_time.may_be_in_time(self.statement, self.states_its_ends):
            return None
        twin = self.with_keys(**in_time.keys_in_time(self.statement, self.states_its_ends))
        is_one = self.states_its_ends or in_time.is_fractional(twin.statement) or twin._is_stepped
        twin.warnings.append(
            f"it is solved as an initial value problem, with {self.statement.axes[0]} called t"
        )
        return twin if is_one else None

    @property
    def states_its_ends(self) -> bool:
        return bool(self._keys["boundary"] or self._keys["initial"])

    @property
    def _is_stepped(self) -> bool:
        return in_time.needs_initial_values(self.statement, self.cases[0].values)

    @property
    def is_an_initial_value_problem(self) -> bool:
        """In a variable other than t, and beyond doubt."""
        return self.in_t is not None and (self.states_its_ends or self.in_t._is_stepped)

    def for_call(self, has_cells: bool, has_steps: bool) -> "Problem":
        """As a call with these counts means it. Both give the twin; steps alone are steps in x."""
        if has_steps:
            return (self.on_x_and_t if has_cells else self.in_t) or self
        return self

    @property
    def _provenance(self) -> tuple[str, str | None, str]:
        return self.name, self.origin, self.source_text

    @property
    def _remarks(self) -> tuple[list[str], tuple[Omission, ...]]:
        """The keys no longer hold the text that these are about."""
        return self.warnings, self.left_out

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._keys, *self._provenance, self.is_as_loaded, *self._remarks)

    @property
    def equation(self) -> Any:
        """A system's is a list, and so are its `exact` and its `forcing`."""
        sides = (with_own_symbols(sympy.Tuple(*pair), self._keys) for pair in self.statement.sides)
        return self.statement.one_or_list([sympy.Eq(*pair, evaluate=False) for pair in sides])

    @property
    def equation_text(self) -> str:
        return "; ".join(self.equation_texts)

    @property
    def equation_texts(self) -> list[str]:
        """As they were typed, which SymPy would reorder."""
        return [
            " ".join(with_backslashes(typed, Scope(self.parameter_names)).split())
            if isinstance(typed, str) and "=" in typed and not lacked_f
            else understood
            for typed, lacked_f, understood in zip(
                keys.as_list(self._keys["equation"]),
                self.statement.lacked_f,
                self._understood,
                strict=True,
            )
        ]

    @property
    def _understood(self) -> list[str]:
        return [
            f"{as_text(left)} = "
            + (f"{as_text(right - f)} + f" if ends_with_f(right) else as_text(right))
            for left, right in self.statement.sides
        ]

    @property
    def understood(self) -> list[str]:
        """The equations as they were read, unless that is how they were typed."""
        typed, read = (list(map(words, texts)) for texts in (self.equation_texts, self._understood))
        return [] if typed == read else self._understood

    def as_written(self, term: sympy.Expr) -> str:
        """A term of an equation in the user's own spelling, where that can be found."""
        typed = [e for e in keys.as_list(self._keys["equation"]) if isinstance(e, str)]
        return spelling(as_text(-term if term.could_extract_minus_sign() else term), typed)

    @property
    def exact(self) -> Any:
        exact = self.statement.exact
        return exact and self.statement.one_or_list(with_own_symbols(exact, self._keys))

    @property
    def forcing(self) -> Any:
        """Certified, with the parameters as symbols; piecewise if the cases need other formulas."""
        with self.located():
            for case in self.cases:
                case.certify()
        rows = sympy.Tuple(*map(self._forcing, range(len(self.statement.sides))))
        return self.statement.one_or_list(with_own_symbols(rows, self._keys))

    def _forcing(self, row: int) -> sympy.Expr:
        formulas: dict[sympy.Expr, list[sympy.Expr]] = {}
        for case in self.cases:
            here = sympy.And(*(sympy.Eq(s, v) for s, v in case.values.items()))
            formulas.setdefault(case.in_symbols.forcing[row], []).append(here)
        if len(formulas) == 1:
            return next(iter(formulas))
        return sympy.Piecewise(
            *((formula, sympy.Or(*where)) for formula, where in formulas.items())
        )

    def __repr__(self) -> str:
        solution = zip(self.statement.names, self.statement.exact or (), strict=False)
        exact = "".join(f", {name} = {as_text(e)}" for name, e in solution)
        return f"<Problem {self.name}: {self.equation_text}{exact}; {len(self.cases)} case(s)>"

    def _repr_latex_(self) -> str:
        lines = [line for rows in statements(self.cases) for line in ("", *rows)]
        return f"$${aligned(lines[1:])}$$"


@dataclass(frozen=True, eq=False)
class Case:
    """One set of a problem's parameter values. Each part is derived when it is first asked for."""

    values: keys.Values
    problem: Problem

    def __getstate__(self) -> dict[str, object]:
        return {"problem": self.problem, "values": self.values}

    @property
    def statement(self) -> Statement:
        return self.problem.statement

    @property
    def parameters(self) -> dict[str, float]:
        return {
            s.name: int(v) if v.is_Integer and abs(v) < 2**31 else number(v)
            for s, v in self.values.items()
        }

    @cached_property
    def in_numbers(self) -> Derivation:
        """With numbers for the parameters: every computed value comes from this."""
        return derived.in_numbers(self.statement, self.values)

    @cached_property
    def in_symbols(self) -> Derivation:
        """With the parameters as symbols, where that gives the same forcing."""
        return derived.in_symbols(self.statement, self.values, self.in_numbers)

    @cached_property
    def form(self) -> Form | str:
        """The equation as the schemes see it, or why they cannot."""
        try:
            return classify(self.in_numbers)
        except NotCoveredError as error:
            return str(error)

    @cached_property
    def regularity(self) -> Regularity:
        return regularity(self.in_numbers, None if isinstance(self.form, str) else self.form)

    @cached_property
    def for_schemes(self) -> NumericProblem:
        """For the built-in schemes: time last, real unknowns, and the equation term by term."""
        form, powers = self.form, self.regularity.powers
        if isinstance(form, str):
            return numeric_problem(
                Functions(self.in_numbers, True), self.parameters, exponents=powers
            )
        make = Functions(form.data, for_schemes=True)
        if form.auxiliaries:
            powers = regularity(form.data, form).powers
        return numeric_problem(
            make,
            self.parameters,
            exponents=powers,
            initial_by=self.regularity.initial_by,
            has_rough_data=self.regularity.rough_data is not None,
            **for_the_schemes(make, form),
        )

    @cached_property
    def for_users(self) -> NumericProblem:
        """For a user's solver: with the file's own unknowns, and its order of the coordinates."""
        statement, problem = self.statement, self.for_schemes
        has_time_last = statement.coordinates == tuple(statement.domain)
        is_plain = isinstance(self.form, str) or self.form.is_plain
        if statement.is_complex or problem.clock or not (has_time_last and is_plain):
            make = Functions(self.in_numbers, for_schemes=False)
            problem = numeric_problem(make, self.parameters, exponents=self.regularity.powers)
        return for_a_user(problem, self.in_numbers)

    def certify(self) -> Certificate:
        """Raises if the forcing disagrees with the definitions."""
        return self._certificate

    @cached_property
    def _certificate(self) -> Certificate:
        return certify(self.in_numbers)

    @cached_property
    def mismatches(self) -> list[Mismatch]:
        return mismatches(self.in_numbers, self.in_symbols)

    @property
    def stated_forcing(self) -> str:
        if self.in_numbers.exact is None or not any(
            d.kind == "forcing" for d in self.statement.stated
        ):
            return "absent"
        return "differs" if any(m.key == "forcing" for m in self.mismatches) else "matches"

    @cached_property
    def written_sources(self) -> list[tuple[sympy.Expr, Mismatch]]:
        return written_sources(self.in_numbers, self.in_symbols)

    @cached_property
    def holds_as_written(self) -> bool | None:
        """Whether each f that was added is zero; None if none was, or if `forcing` states it."""
        rows = rows_with_an_added_f(self.in_numbers)
        return not self.written_sources if rows else None

    @property
    def source_warnings(self) -> list[str]:
        return [
            "the equation does not hold as written, and the f that was added makes up for it; its "
            f"source, as the stated {m.name}, is off:{m.details}"
            for source, m in self.written_sources
            if source != 0
        ]

    @cached_property
    def exact(self) -> Field | None:
        """Of the space axes and then time, with a first axis in a system."""
        return self.in_numbers.exact and self._each(self.in_numbers.exact)

    @cached_property
    def exact_slopes(self) -> list[Field]:
        """Along each axis."""
        exact, axes = self.in_numbers.exact or (), self.statement.axes
        return [self._each([differentiate(e, axis) for e in exact]) for axis in axes]

    def _each(self, values: Sequence[sympy.Expr]) -> Field:
        functions = tuple(map(self.in_numbers.function, values))
        return Stacked(functions) if len(functions) > 1 else functions[0]

    @property
    def latex(self) -> list[str]:
        return statements([self])[0]

    def formulas(self) -> list[str]:
        """The solution and the forcing, a line each."""
        statement = self.statement
        solution = zip(statement.names, statement.exact or (), strict=False)
        forcings = (
            (f"f{k + 1}" if statement.is_system else "f", e)
            for k, e in enumerate(self.in_symbols.forcing)
        )
        return [f"{name} = {as_text(e)}" for name, e in (*solution, *forcings)]

    @cached_property
    def up_to_constant(self) -> tuple[str, ...]:
        """The unknowns that have a free constant: as stated, or as a steady problem shows."""
        statement = self.in_numbers.statement
        formulas = sympy.Tuple(
            statement.operators, *statement.conditions.values(), statement.everywhere or ()
        )
        is_steady = t not in statement.domain
        free = (
            u.name for u in statement.unknowns if is_steady and not sees_a_constant(formulas, u)
        )
        return tuple(dict.fromkeys([*self.problem.up_to_constant, *free]))

    def alone(self) -> Problem:
        """The problem with this case only."""
        return self.problem.with_parameters({symbol.name: v for symbol, v in self.values.items()})

    def for_call(self, has_cells: bool, has_steps: bool) -> "Case":
        problem = self.problem.for_call(has_cells, has_steps)
        return next((case for case in problem.cases if case.values == self.values), self)

    # Releases have these four under other names.

    @property
    def data(self) -> Derivation:
        return self.in_numbers

    @property
    def general(self) -> Derivation:
        return self.in_symbols

    @property
    def solvable(self) -> NumericProblem:
        return self.for_schemes

    @property
    def numeric(self) -> NumericProblem:
        return self.for_users


def _checked_title(title: Any) -> str:
    if title is not None and not isinstance(title, str):
        raise ProblemError(f"title: expected text in quotes, not {title!r}")
    return title or ""


def _check_interval(low: float, high: float) -> None:
    if low >= high:
        what = "empty" if low == high else "reversed: the lower end comes first"
        raise ProblemError(f"[{low:g}, {high:g}] is {what}")


def _unknowns_among(given: Any, statement: Statement) -> tuple[str, ...]:
    names = [canonical_name(str(name)) for name in keys.as_list([] if given is None else given)]
    for name in names:
        if name not in statement.names:
            listed = f"; the unknowns are {', '.join(statement.names)}"
            raise ProblemError(
                f"{name!r} is no unknown{did_you_mean(name, statement.names) or listed}"
            )
    if names and not statement.axes:
        raise ProblemError("an ODE has no mean in space to take out")
    return tuple(names)


def _restored(
    given: dict[str, Any],
    name: str,
    origin: str | None,
    text: str,
    is_as_loaded: bool = False,
    warnings: Sequence[str] = (),
    left_out: Sequence[Omission] = (),
) -> Problem:
    with catch_warnings(action="ignore", category=ReadingWarning):
        problem = Problem(**given)
    problem.is_as_loaded = is_as_loaded
    problem.warnings = list(dict.fromkeys([*warnings, *problem.warnings]))
    problem.left_out = tuple(dict.fromkeys([*left_out, *problem.left_out]))
    problem.name, problem.origin, problem.source_text = name, origin, text
    return problem


def check_stencil_name(name: Any) -> str | None:
    return _checked_name(name, "stencil", STENCILS)


def check_scheme_name(name: Any, *others: str) -> str | None:
    return _checked_name(name, "scheme", list(SCHEMES), *others)


def _checked_name(name: Any, kind: str, listed: Sequence[str], *others: str) -> str | None:
    if name is not None:
        check_choice(name, kind, listed, *others)
    return name
