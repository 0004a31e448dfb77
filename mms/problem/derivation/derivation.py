"""Forcing, initial and boundary data from the exact solution."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from mms.calculus.closed_forms.operators import realise
from mms.calculus.closed_forms.rules import Rule
from mms.calculus.evaluation.function import NumericFunction
from mms.calculus.evaluation.setting import Setting
from mms.calculus.expressions.expansion import NOT_FINITE, ExpansionError, limit
from mms.calculus.expressions.kinks import KINKS, differentiate
from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.special import Special
from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import t
from mms.calculus.expressions.terms import distribute, tidy
from mms.errors import ProblemError, located
from mms.problem.statement.statement import Statement, unknown_terms


@dataclass(frozen=True, eq=False)
class Derivation:
    """The data are derived if there is an exact solution, and as stated if not.

    Each is derived when it is first asked for; one that is infinite is None.
    """

    statement: Statement
    setting: Setting
    rules: Sequence[Rule] | None = None

    def applied(self, expression: sympy.Expr) -> sympy.Expr:
        """The expression with the exact solution in place of u."""
        return realise(expression, self.setting, self.exact, self.rules)

    def function(
        self, expression: sympy.Expr, without: sympy.Symbol | None = None
    ) -> NumericFunction:
        domain = {v: ends for v, ends in self.statement.domain.items() if v != without}
        return NumericFunction(list(domain), expression, domain)

    @cached_property
    def exact(self) -> sympy.Expr | None:
        with located("exact"):
            written = self.statement.exact
            return None if written is None else realise(written, self.setting, table=self.rules)

    @cached_property
    def terms(self) -> dict[sympy.Expr, sympy.Expr]:
        """Each term of the equation, and its share of the forcing."""
        with located("equation"):
            return {term: self.applied(term) for term in unknown_terms(self.statement.operator)}

    @cached_property
    def forcing(self) -> sympy.Expr:
        if self.exact is None:
            return self.stated("forcing")
        forcing = tidy(sympy.Add(*self.terms.values()))
        return sympy.S.Zero if self._cancels(forcing) else forcing

    @cached_property
    def initial(self) -> sympy.Expr | None:
        return self.stated("u") if self.exact is None else self.at_start(self.exact)

    @cached_property
    def initial_velocity(self) -> sympy.Expr | None:
        if self.exact is None:
            return self.stated("u_t") if "u_t" in self.statement.stated else None
        try:
            return self.at_start(differentiate(self.exact, t))
        except ProblemError:
            return None

    @cached_property
    def boundary(self) -> dict[str, sympy.Expr | None]:
        if self.exact is None:
            return {face: self.stated(face) for face in self.statement.conditions}
        return {
            face: self.on_edge(self.applied(condition), *self.statement.face(face))
            for face, condition in self.statement.conditions.items()
        }

    @cached_property
    def needs_velocity(self) -> bool:
        """Whether the equation is of an order above 1 in time."""

        def order(e: sympy.Expr) -> float:
            inner = max((order(part) for part in e.args), default=0.0)
            if isinstance(e, sympy.Derivative):
                return inner + e.variables.count(t)
            if isinstance(e, Operator) and e.variable == t:
                return inner + (self.setting.range(e.signed_order) or (0, 0))[1]
            return inner

        return order(self.statement.operator) > 1

    def stated(self, key: str) -> sympy.Expr:
        with located(key):
            expression = realise(self.statement.stated[key], self.setting, table=self.rules)
            if key == "forcing":
                return expression
            on_face = key in self.statement.conditions
            value = (
                self.on_edge(expression, *self.statement.face(key))
                if on_face
                else self.at_start(expression)
            )
            if value is None:
                raise ProblemError("it is not finite")
            return value

    def at_start(self, expression: sympy.Expr) -> sympy.Expr | None:
        return self.on_edge(expression, t, self.statement.domain[t][0], 1)

    def on_edge(
        self, expression: sympy.Expr, variable: sympy.Symbol, end: sympy.Expr, inward: int
    ) -> sympy.Expr | None:
        """The value as `variable` tends to `end` from inside."""
        value = substitute(expression, {variable: end})
        undecided = any(power.base == 0 for power in value.atoms(sympy.Pow))
        switching = any(
            substitute(k.args[0], {variable: end}) == 0 for k in expression.atoms(*KINKS)
        )
        starting = any(node.length == 0 for node in value.atoms(Operator))
        if not (value.has(*NOT_FINITE) or undecided or switching or starting):
            return value
        try:
            finite, growing = limit(expression, variable, end, inward, self.setting.witness)
        except ExpansionError:
            if expression.is_Add:  # one operator may start here, and another end
                parts = [self.on_edge(part, variable, end, inward) for part in expression.args]
                return None if None in parts else sympy.Add(*parts)
            return None if value.has(*NOT_FINITE) else value
        return None if growing else finite

    def _cancels(self, forcing: sympy.Expr) -> bool:
        """Special functions obey identities that SymPy does not know, so ask 50 digits."""
        if not forcing.has(Special, sympy.hyper, sympy.erfc, sympy.besselj) or forcing.has(
            Operator, *KINKS
        ):
            return False
        parts = distribute(substitute(forcing, self.setting.values), t, powers=False)
        points = [self.setting.point(i) for i in range(4)]
        symbols = list(points[0])
        columns = np.array([[float(point[v]) for point in points] for v in symbols])
        values = np.array([NumericFunction(symbols, part, {})(*columns) for part in parts])
        sizes = np.abs(values).max(axis=0)
        every_part_shows = (np.abs(values) > 1e-20 * sizes).any(axis=1).all()
        if not every_part_shows or not (np.abs(values.sum(axis=0)) <= 1e-9 * sizes).all():
            return False
        for point, size in zip(points, sizes, strict=True):
            exactly = {symbol: value.evalf(50) for symbol, value in point.items()}
            if abs(sum(part.xreplace(exactly).evalf(50) for part in parts)) > 1e-40 * size:
                return False
        return True
