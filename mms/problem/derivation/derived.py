"""All that is derived for one set of parameter values, each part when it is first asked for."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.evaluation.function import Stacked
from mms.calculus.expressions.kinks import differentiate
from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.substitution import substitute
from mms.errors import ProblemError
from mms.problem.derivation.certification import Certificate, certify, sample_points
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
from mms.problem.derivation.sanity import check_statement
from mms.problem.derivation.typeset import statements
from mms.problem.statement.keys import Values
from mms.problem.statement.statement import Statement
from mms.problem.text import held
from mms.problem.text.printing import as_text
from schemes import NumericProblem
from schemes.problem import Field


@dataclass(frozen=True, eq=False)
class Derived(ABC):
    """The base of `Case`."""

    values: Values

    @property
    @abstractmethod
    def statement(self) -> Statement: ...

    @property
    def parameters(self) -> dict[str, float]:
        return {
            s.name: int(v) if v.is_Integer and abs(v) < 2**31 else number(v)
            for s, v in self.values.items()
        }

    @cached_property
    def data(self) -> Derivation:
        """With numbers for the parameters: every computed value comes from this."""
        self.statement.require_data()
        statement = self.statement.mapped(lambda e: substitute(e, self.values))
        if _has_a_sum(statement):
            raise ProblemError("a sum's limits must be numbers or parameters")
        data = Derivation.of(statement)
        if missing := [
            statement.key(d)
            for d in data.initial_data
            if d not in statement.stated and data.exact is None
        ]:
            raise ProblemError(
                f"initial: too few values for the equation's order; it needs {', '.join(missing)}"
            )
        check_statement(data)
        return data

    @cached_property
    def general(self) -> Derivation:
        """With the parameters as symbols, where that gives the same forcing."""
        statement, data = self.statement, self.data
        if not self.values or _has_a_sum(statement):
            return data
        general = Derivation.of(statement, self.values)
        try:
            pairs = zip(general.forcing, data.forcing, strict=True)
            return general if all(self._is_the_same(*pair) for pair in pairs) else data
        except ProblemError:
            return data

    def _is_the_same(self, symbolic: sympy.Expr, wanted: sympy.Expr) -> bool:
        """And no less plain: special values can make a forcing vanish, or give it a closed form."""
        if (wanted == 0 and symbolic != 0) or (symbolic.has(Operator) and not wanted.has(Operator)):
            return False
        if (forcing := substitute(symbolic, self.values)) == wanted:
            return True
        points = sample_points(self.data)
        columns = [[number(point[v]) for point in points] for v in self.statement.domain]
        values, true = (self.data.function(e)(*columns) for e in (forcing, wanted))
        return bool(np.abs(values - true).max() <= 1e-10 * np.abs(true).max())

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
        if self.data.exact is None or not any(d.kind == "forcing" for d in self.statement.stated):
            return "absent"
        return "differs" if any(m.key == "forcing" for m in self.mismatches) else "matches"

    @cached_property
    def written_sources(self) -> list[tuple[sympy.Expr, Mismatch]]:
        return written_sources(self.data, self.general)

    @cached_property
    def holds_as_written(self) -> bool | None:
        """Whether each f that was added is zero; None if none was, or if `forcing` states it."""
        rows = rows_with_an_added_f(self.data)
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
    def solvable(self) -> NumericProblem:
        """What the schemes get."""
        form, powers = self.form, self.regularity.powers
        if isinstance(form, str):
            return numeric_problem(Functions(self.data, True), self.parameters, exponents=powers)
        make = Functions(form.data, for_schemes=True)
        if form.auxiliaries:
            powers = regularity(form.data, form).powers
        return numeric_problem(
            make, self.parameters, exponents=powers, **for_the_schemes(make, form)
        )

    @cached_property
    def numeric(self) -> NumericProblem:
        """What the user's solver gets."""
        statement, problem = self.statement, self.solvable
        has_time_last = statement.coordinates == tuple(statement.domain)
        is_plain = isinstance(self.form, str) or self.form.is_plain
        if statement.is_complex or problem.clock or not (has_time_last and is_plain):
            make = Functions(self.data, for_schemes=False)
            problem = numeric_problem(make, self.parameters, exponents=self.regularity.powers)
        return for_a_user(problem, self.data)

    @cached_property
    def exact(self) -> Field | None:
        """Of the space axes and then time, with a first axis in a system."""
        return self.data.exact and self._each(self.data.exact)

    @cached_property
    def exact_slopes(self) -> list[Field]:
        """Along each axis."""
        exact, axes = self.data.exact or (), self.statement.axes
        return [self._each([differentiate(e, axis) for e in exact]) for axis in axes]

    def _each(self, values: Sequence[sympy.Expr]) -> Field:
        functions = tuple(map(self.data.function, values))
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
            for k, e in enumerate(self.general.forcing)
        )
        return [f"{name} = {as_text(e)}" for name, e in (*solution, *forcings)]


def _has_a_sum(statement: Statement) -> bool:
    """One that is not written out yet."""
    formulas = sympy.Tuple(statement.operators, statement.exact or (), *statement.stated.values())
    return formulas.has(held.Sum)
