"""A problem, which is the keys of a file once they are checked, and its cases."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from warnings import warn

import numpy as np
import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.evaluation.function import NumericFunction
from mms.calculus.evaluation.setting import Setting
from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import f
from mms.errors import ProblemError, ReadingWarning, did_you_mean, located
from mms.problem.derivation.certification import Certificate, certify, sample_points
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.form import Form, NotCoveredError, classify
from mms.problem.derivation.mismatch import Mismatch, mismatches
from mms.problem.derivation.numeric import numeric_problem
from mms.problem.derivation.regularity import Regularity, regularity
from mms.problem.derivation.sanity import check_solution
from mms.problem.derivation.typeset import aligned, statement_lines
from mms.problem.statement import keys
from mms.problem.statement.keys import Values
from mms.problem.statement.statement import read_statement
from mms.problem.text.pointing import point_at_key
from mms.problem.text.printing import as_text
from mms.problem.text.tokens import canonical_name
from schemes import SCHEMES, NumericProblem

KEYS = (
    "title equation exact forcing scheme parameters domain boundary initial study published".split()
)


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
    ) -> None:
        given = locals()
        self._keys = {key: given[key] for key in KEYS}
        self.name = "problem"
        self.origin: str | None = None
        """The file it was loaded from."""
        self.source_text = ""
        if title is not None and not isinstance(title, str):
            raise ProblemError(f"title: expected text in quotes, not {title!r}")
        self.title = title or ""
        with located("scheme"):
            self.scheme = check_scheme_name(scheme)
        with located("study"):
            self.study = keys.StudySettings().updated(study)
        with located("published"):
            self.published = [keys.PublishedTable.read(t) for t in keys.as_list(published or [])]
        with located("parameters"):
            self._groups = keys.parameter_groups(parameters)
            self.cases = [Case(self, values) for values in keys.parameter_values(self._groups)]
        self.warnings: list[str] = []
        """Where a formula has a second reading."""
        self.statement = read_statement(self._keys, self.parameter_names, self.warnings)
        for warning in self.warnings:
            warn(warning, ReadingWarning, stacklevel=2)
        for variable, ends in self.statement.domain.items():
            with located(f"domain: {variable}"):
                for case in self.cases:
                    low, high = (number(keys.real_value(end, case.values)) for end in ends)
                    if low >= high:
                        what = "empty" if low == high else "reversed: the lower end comes first"
                        raise ProblemError(f"[{low:g}, {high:g}] is {what}")

    @property
    def parameter_names(self) -> list[str]:
        return list(self._groups[0])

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

    def with_parameters(self, values: Mapping[str, Any]) -> "Problem":
        """The same problem with other values, or lists of values, for some parameters."""
        changes = {canonical_name(name): value for name, value in values.items()}
        with located(self.origin):
            for name in changes.keys() - self.parameter_names:
                hint = did_you_mean(name, self.parameter_names)
                raise ProblemError(f"there is no parameter {name!r}{hint}")
            groups = [group | changes for group in self._groups]
            return _restored(self._keys | {"parameters": groups}, *self._provenance)

    @property
    def _provenance(self) -> tuple[str, str | None, str]:
        return self.name, self.origin, self.source_text

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._keys, *self._provenance)

    @property
    def equation(self) -> sympy.Eq:
        return sympy.Eq(*self.statement.sides, evaluate=False)

    @property
    def equation_text(self) -> str:
        """As it was typed, which SymPy would reorder."""
        typed = self._keys["equation"]
        if isinstance(typed, str) and "=" in typed and re.search(r"\bf\b", typed):
            return " ".join(typed.split())
        left, right = self.statement.sides
        last = self.statement.ends_with_f
        return f"{as_text(left)} = {as_text(right - f) + ' + f' if last else as_text(right)}"

    @property
    def exact(self) -> sympy.Expr | None:
        return self.statement.exact

    @property
    def forcing(self) -> sympy.Expr:
        """Certified, with the parameters as symbols; piecewise if the cases need other formulas."""
        formulas: dict[sympy.Expr, list[sympy.Expr]] = {}
        with self.located():
            for case in self.cases:
                case.certify()
                here = sympy.And(*(sympy.Eq(s, v) for s, v in case.values.items()))
                formulas.setdefault(case.general.forcing, []).append(here)
        if len(formulas) == 1:
            return next(iter(formulas))
        return sympy.Piecewise(
            *((formula, sympy.Or(*where)) for formula, where in formulas.items())
        )

    def __repr__(self) -> str:
        exact = "" if self.exact is None else f", u = {as_text(self.exact)}"
        return f"<Problem {self.name}: {self.equation_text}{exact}; {len(self.cases)} case(s)>"

    def _repr_latex_(self) -> str:
        return f"$${aligned(self.cases[0].latex)}$$"


@dataclass(frozen=True, eq=False)
class Case:
    problem: Problem
    values: Values

    def __getstate__(self) -> dict[str, object]:
        return {"problem": self.problem, "values": self.values}

    @property
    def parameters(self) -> dict[str, float]:
        return {
            s.name: int(v) if v.is_Integer and abs(v) < 2**31 else number(v)
            for s, v in self.values.items()
        }

    @cached_property
    def data(self) -> Derivation:
        """With numbers for the parameters: every computed value comes from this."""
        statement = self.problem.statement.mapped(lambda e: substitute(e, self.values))
        data = Derivation(statement, Setting(statement.domain))
        if data.exact is None and data.needs_velocity and data.initial_velocity is None:
            raise ProblemError("initial: the equation is of an order above 1, so it needs u_t")
        with located("exact"):
            if data.exact is not None and data.exact.has(sympy.zoo, sympy.nan, sympy.I):
                raise ProblemError(f"it is infinite or complex with {self.parameters}")
            check_solution(data)
        return data

    @cached_property
    def general(self) -> Derivation:
        """With the parameters as symbols, where that gives the same forcing."""
        statement = self.problem.statement
        general = Derivation(statement, Setting(statement.domain, self.values))
        if not self.values:
            return self.data
        columns = [[number(p[v]) for p in sample_points(self.data)] for v in statement.domain]
        try:
            forcing = substitute(general.forcing, self.values)
            if self.data.forcing == 0 and general.forcing != 0:
                return self.data
            if forcing != self.data.forcing:
                values, wanted = (
                    self.data.function(e)(*columns) for e in (forcing, self.data.forcing)
                )
                if not np.abs(values - wanted).max() <= 1e-10 * np.abs(wanted).max():
                    return self.data
        except ProblemError:
            return self.data
        closed_only_with_numbers = general.forcing.has(Operator) and not self.data.forcing.has(
            Operator
        )
        return self.data if closed_only_with_numbers else general

    def alone(self) -> Problem:
        """The problem with this case only."""
        return self.problem.with_parameters({symbol.name: v for symbol, v in self.values.items()})

    def certify(self) -> Certificate:
        """Raises if the forcing disagrees with the definitions."""
        return self._certificate

    @cached_property
    def _certificate(self) -> Certificate:
        return certify(self.data)

    @cached_property
    def mismatches(self) -> list[Mismatch]:
        return mismatches(self.data, self.general)

    @property
    def stated_forcing(self) -> str:
        if "forcing" not in self.problem.statement.stated or self.data.exact is None:
            return "absent"
        return "differs" if any(m.key == "forcing" for m in self.mismatches) else "matches"

    @cached_property
    def form(self) -> Form | str:
        """The equation as the schemes see it, or why they cannot."""
        try:
            return classify(self.data)
        except NotCoveredError as error:
            return str(error)

    @cached_property
    def regularity(self) -> Regularity:
        return regularity(self.data, None if isinstance(self.form, str) else self.form)

    @cached_property
    def numeric(self) -> NumericProblem:
        if self.data.initial is None:
            raise ProblemError(
                "exact: it is infinite at the start, or has no limit there that can be found, so "
                "there is no initial value"
            )
        form = None if isinstance(self.form, str) else self.form
        return numeric_problem(self.data, form, self.parameters, self.regularity.powers)

    @property
    def latex(self) -> list[str]:
        return statement_lines(self.problem.statement, self.general, self.values)

    @cached_property
    def exact(self) -> NumericFunction | None:
        return None if self.data.exact is None else self.data.function(self.data.exact)


def _restored(given: dict[str, Any], name: str, origin: str | None, text: str) -> Problem:
    problem = Problem(**given)
    problem.name, problem.origin, problem.source_text = name, origin, text
    return problem


def check_scheme_name(name: Any, *others: str) -> str | None:
    names = [*SCHEMES, *others]
    if name is not None and name not in names:
        hint = did_you_mean(str(name), names) or f"; the schemes are {', '.join(SCHEMES)}"
        raise ProblemError(f"there is no scheme {name!r}{hint}")
    return name
