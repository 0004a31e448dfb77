"""Forcing, initial and boundary data from the exact solution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil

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
from mms.problem.derivation.time_orders import time_derivatives
from mms.problem.statement.keys import Values
from mms.problem.statement.statement import Datum, Statement, unknown_terms
from schemes.time.theory import TimeDerivative


@dataclass(frozen=True, eq=False)
class Derivation:
    """The data are derived if there is an exact solution, and as stated if not.

    Each is derived when it is first asked for; one that is infinite is None.
    """

    statement: Statement
    setting: Setting
    rules: Sequence[Rule] | None = None

    @classmethod
    def of(
        cls, statement: Statement, values: Values | None = None, rules: Sequence[Rule] | None = None
    ) -> "Derivation":
        """With `values`, the parameters stay symbols."""
        return cls(statement, Setting(statement.domain, values or {}, statement.inside), rules)

    def applied(self, expression: sympy.Expr) -> sympy.Expr:
        """The expression with the exact solution in place of the unknowns."""
        unknowns = self.exact and dict(zip(self.statement.unknowns, self.exact, strict=True))
        return realise(expression, self.setting, unknowns or None, self.rules)

    def function(
        self, expression: sympy.Expr, without: sympy.Symbol | None = None
    ) -> NumericFunction:
        """Of the space axes, and then time."""
        domain = {v: ends for v, ends in self.statement.domain.items() if v != without}
        return NumericFunction(list(domain), expression, domain)

    @cached_property
    def exact(self) -> sympy.Tuple | None:
        with located("exact"):
            written = self.statement.exact
            return written and sympy.Tuple(
                *(realise(e, self.setting, table=self.rules) for e in written)
            )

    @cached_property
    def terms(self) -> list[dict[sympy.Expr, sympy.Expr]]:
        """Each term of each equation, and its share of the forcing."""
        with located("equation"):
            return [
                {term: self.applied(term) for term in unknown_terms(e)}
                for e in self.statement.operators
            ]

    @cached_property
    def forcing(self) -> sympy.Tuple:
        if self.exact is None:
            return sympy.Tuple(*(self.stated(Datum("forcing", k)) for k in self._places))
        totals = (tidy(sympy.Add(*terms.values())) for terms in self.terms)
        return sympy.Tuple(*(0 if self._cancels(total) else total for total in totals))

    @property
    def _places(self) -> range:
        return range(len(self.statement.unknowns))

    @cached_property
    def _initial(self) -> dict[int, list[sympy.Expr | None]]:
        return {}

    def initial(self, order: int = 0) -> list[sympy.Expr | None]:
        """Each unknown's derivative of this order at the start."""
        if order not in self._initial:
            self._initial[order] = [
                self._initial_of(Datum("initial", k, order)) for k in self._places
            ]
        return self._initial[order]

    def _initial_of(self, datum: Datum) -> sympy.Expr | None:
        if self.exact is None:
            return self.stated(datum) if datum in self.statement.stated else None
        try:
            return self.at_start(differentiate(self.exact[datum.place], t, datum.order))
        except ProblemError:
            if not datum.order:
                raise
            return None

    @cached_property
    def time_derivatives(self) -> list[list[TimeDerivative]]:
        """Those that act on each unknown, in increasing order."""
        operators = self.statement.operators
        return [time_derivatives(operators, u, self.setting) for u in self.statement.unknowns]

    @cached_property
    def initial_counts(self) -> list[int]:
        """How many initial values each unknown needs."""
        if t not in self.statement.domain:
            return [0] * len(self.statement.unknowns)
        return [max(ceil(own[-1].order - 1e-12), 1) for own in self.time_derivatives]

    @property
    def initial_data(self) -> list[Datum]:
        """All that the equations need."""
        return [
            Datum("initial", k, order)
            for k, n in enumerate(self.initial_counts)
            for order in range(n)
        ]

    @cached_property
    def history(self) -> sympy.Tuple | None:
        """The unknowns before the start, if there are delays."""
        if not self.statement.has_a_delay:
            return None
        starts = map(self.statement.stated_history, self._places)
        return self.exact or sympy.Tuple(
            *(realise(e, self.setting, table=self.rules) for e in starts)
        )

    @cached_property
    def boundary(self) -> dict[str, list[sympy.Expr | None]]:
        def value(face: str, place: int, condition: sympy.Expr) -> sympy.Expr | None:
            if self.exact is None:
                return self.stated(Datum(face, place))
            return self.on_edge(self.applied(condition), *self.statement.face(face))

        return {
            face: [value(face, *pair) for pair in enumerate(conditions)]
            for face, conditions in self.statement.conditions.items()
        }

    @cached_property
    def everywhere(self) -> list[sympy.Expr] | None:
        """The boundary data at any point, if one formula gives them."""
        conditions = self.statement.everywhere or ()
        if self.exact is not None:
            return list(map(self.applied, conditions)) or None
        data = [Datum("all", k) for k in range(len(conditions))]
        return (
            list(map(self.stated, data))
            if data and set(data) <= set(self.statement.stated)
            else None
        )

    @property
    def prescribed(self) -> Mapping[str, Sequence[sympy.Expr | None]]:
        """The values of `Statement.prescribed`."""
        return self.boundary if self.statement.inside is None else {"all": self.everywhere or []}

    def derived(self, datum: Datum) -> sympy.Expr | None:
        if datum.kind == "initial":
            return self.initial(datum.order)[datum.place]
        return (self.forcing if datum.kind == "forcing" else self.boundary[datum.kind])[datum.place]

    def stated(self, datum: Datum) -> sympy.Expr:
        with located(self.statement.key(datum)):
            value = realise(self.statement.stated[datum], self.setting, table=self.rules)
            if datum.kind == "initial":
                value = self.at_start(value)
            elif datum.kind in self.statement.conditions:
                value = self.on_edge(value, *self.statement.face(datum.kind))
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
        switching = any(
            substitute(k.args[0], {variable: end}) == 0 for k in expression.atoms(*KINKS)
        )
        if not (switching or _is_indeterminate(value)):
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
        is_special = forcing.has(Special, sympy.hyper, sympy.erfc, sympy.besselj)
        if not is_special or forcing.has(Operator, *KINKS):
            return False
        parts = distribute(substitute(forcing, self.setting.values), t, powers=False)
        points = [self.setting.point(i) for i in range(4)]
        symbols = list(points[0])
        columns = np.array([[float(point[v]) for point in points] for v in symbols])
        values = np.array(
            [NumericFunction(symbols, part, {})(*columns) + 0 * columns[0] for part in parts]
        )
        sizes = np.abs(values).max(axis=0)
        every_part_shows = (np.abs(values) > 1e-20 * sizes).any(axis=1).all()
        if not every_part_shows or not (np.abs(values.sum(axis=0)) <= 1e-9 * sizes).all():
            return False
        pairs = zip(points, sizes, strict=True)
        return not any(abs(_sum_to_50_digits(parts, p)) > 1e-40 * size for p, size in pairs)


def _is_indeterminate(value: sympy.Expr) -> bool:
    """Whether it holds what is not finite, a power of 0, or an operator at its terminal."""
    return (
        value.has(*NOT_FINITE)
        or any(power.base == 0 for power in value.atoms(sympy.Pow))
        or any(node.length == 0 for node in value.atoms(Operator))
    )


def _sum_to_50_digits(parts: list[sympy.Expr], point: Values) -> sympy.Expr:
    exactly = {symbol: value.evalf(50) for symbol, value in point.items()}
    return sum(part.xreplace(exactly).evalf(50) for part in parts)
