"""What may be varied in the user's problem: its terms, its parameters and its domain."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, inf
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from mms.calculus.evaluation.setting import Setting
from mms.calculus.expressions.kernels import OnTheDomain
from mms.calculus.expressions.nodes import At, Integral, Operator
from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import has_unknown, t
from mms.errors import ProblemError
from mms.problem.derivation.time_orders import has_rough_solutions, time_derivatives
from mms.problem.model.problem import Problem
from mms.problem.statement import keys
from mms.problem.statement.statement import coefficient_and_core, unknown_terms
from mms.problem.text import held
from mms.solvers.stability import fewest_stable_steps, stability

Changes = Mapping[str, float]
_DATA = ("forcing", "initial", "boundary", "history")
_LOWEST, _HIGHEST = 0.2, 0.85
"""How near an order goes to the ends of its range. Nearer, orders of convergence set in slowly."""
_CELLS_OF_A_STUDY, _FEWEST_STEPS, _FEW_STEPS = 12, 10, 5000


@dataclass(frozen=True)
class Term:
    """One term of an equation that holds an unknown."""

    expression: sympy.Expr
    row: int
    name: str
    """As the user wrote it."""

    def derivatives(self, variable: sympy.Symbol) -> int:
        """How deep it is differentiated. A fractional operator counts as two."""

        def count(e: sympy.Basic) -> int:
            own = e.variables.count(variable) if isinstance(e, sympy.Derivative) else 0
            own += 2 * (isinstance(e, Operator) and e.variable == variable)
            return own + max(map(count, filter(has_unknown, e.args)), default=0)

        return count(self.expression)

    @property
    def factors(self) -> set[str]:
        """The parameters that it is proportional to."""
        coefficient = coefficient_and_core(self.expression)[0]
        return {factor.name for factor in sympy.Mul.make_args(coefficient) if factor.is_Symbol}

    @property
    def is_nonlinear(self) -> bool:
        """Also under a derivative, as in diff(u*u_x, x)."""
        return any(map(_is_nonlinear_itself, sympy.preorder_traversal(self.expression)))


def _is_nonlinear_itself(e: sympy.Basic) -> bool:
    if e.is_Mul:
        return sum(map(has_unknown, e.args)) > 1
    is_a_call = e.is_Pow or (e.is_Function and not isinstance(e, AppliedUndef))
    return bool(is_a_call) and has_unknown(e)


def _is_fraction(order: float) -> bool:
    return order % 1 != 0


class Subject:
    """The problem that others are made from. Its first case gives the `base` values."""

    def __init__(
        self,
        problem: Problem,
        condition: str | None = None,
        typed_in: Sequence[str] = (),
        kind: str = "script",
    ) -> None:
        """`condition` is that of --stable. What that `kind` of solver has `typed_in` stays."""
        self.typed_in, self.kind = typed_in, kind
        self.problem, self.statement, self.condition = problem, problem.statement, condition
        self.base = problem.cases[0].parameters
        self.formulas = {
            name: values[0]
            for name, values in keys.parameter_groups(problem.keys["parameters"])[0].items()
        }
        self.terms = [
            Term(term, row, problem.as_written(term))
            for row, operator in enumerate(self.statement.operators)
            for term in unknown_terms(operator)
            if has_unknown(term)
        ]
        self.nodes = sorted(self.statement.operators.atoms(Operator), key=str)

    @property
    def typed_data(self) -> list[str]:
        """The forcing, initial and boundary data among what is `typed_in`."""
        return [k for k in self.typed_in if k.startswith(_DATA) and k not in self.base]

    def not_given(self, what: str = "it") -> str:
        return f"the {self.kind} is not given {what}"

    def values(self, changes: Changes) -> keys.Values:
        """With those that are defined by the changed ones."""
        return keys.parameter_values([{n: [v] for n, v in {**self.formulas, **changes}.items()}])[0]

    def _domain(self, values: keys.Values) -> dict[sympy.Symbol, tuple[sympy.Expr, sympy.Expr]]:
        return {
            v: (substitute(low, values), substitute(high, values))
            for v, (low, high) in self.statement.domain.items()
        }

    def rough_powers(self, changes: Changes) -> list[tuple[float, ...]]:
        """For each unknown, the two powers of t with which the equation's own solutions start.

        They are t^alpha and t^(2 alpha) for one derivative. The first gives the highest derivative
        a value at the start, which every solution with a smooth forcing has.
        """
        values = self.values(changes)
        domain = self._domain(values)
        at_the_start = Setting(domain | {t: (domain[t][0], domain[t][0])}, values)
        powers: list[tuple[float, ...]] = []
        for unknown in self.statement.unknowns:
            derivatives = time_derivatives(self.statement.operators, unknown, at_the_start)
            top = derivatives[-1].order
            lower = {d.order for d in derivatives if d.order < top}
            next_order = max(lower | {0.0} if top % 1 else filter(_is_fraction, lower), default=0.0)
            if top == 0:  # in y + I^alpha y = f, the integral alone brings the powers
                top = -max(lower, default=0.0)
            powers.append((top, round(2 * top - next_order, 12)) if top > 0 else ())
        return powers

    def rough_power(self, changes: Changes) -> float | None:
        """The lowest of those. None if the kernels are smooth, or there are only integrals."""
        if not has_rough_solutions(self.statement):
            return None
        return min((own[0] for own in self.rough_powers(changes) if own), default=None)

    def range(self, e: sympy.Expr, changes: Changes) -> tuple[float, float]:
        values = self.values(changes)
        setting = Setting(self._domain(values))
        for node in self.nodes:
            if isinstance(node, Integral) and e.has(node.variable):
                setting = setting.with_variable(
                    node.variable, *(substitute(end, values) for end in node.interval)
                )
        return setting.range(substitute(e, values)) or (0.0, 0.0)

    def _affects(self, name: str, e: sympy.Basic) -> bool:
        before, after = self.values({}), self.values({name: self.base[name] + 0.01234})
        return any(before[symbol] != after[symbol] for symbol in e.free_symbols & set(before))

    @cached_property
    def free(self) -> list[str]:
        """The independent parameters that the solver can follow."""
        typed = sympy.Tuple(*(sympy.Symbol(name) for name in self.typed_in if name in self.base))
        return [name for name in self.independent if not self._affects(name, typed)]

    @cached_property
    def independent(self) -> list[str]:
        """The parameters that the solver has a use for, and that no other defines."""
        statement, names = self.statement, list(self.formulas)
        used = sympy.Tuple(
            statement.operators, *statement.conditions.values(), *statement.domain.values()
        )
        used += sympy.Tuple(*(e for e in (statement.everywhere, statement.inside) if e is not None))
        own = (n for n in names if not keys.constant(self.formulas[n], names).free_symbols)
        return [name for name in own if self._affects(name, used)]

    @cached_property
    def _orders(self) -> list[sympy.Expr]:
        """As counts of derivatives: a power s of the Laplacian has 2 s."""
        return [2 * k.order if isinstance(k, OnTheDomain) else k.order for k in self.nodes]

    @cached_property
    def orders(self) -> list[str]:
        return [name for name in self.free if self._affects(name, sympy.Tuple(*self._orders))]

    @cached_property
    def orders_in_time(self) -> list[str]:
        in_time = sympy.Tuple(*(node.order for node in self.nodes if node.variable == t))
        return [name for name in self.orders if self._affects(name, in_time)]

    def order_values(self, name: str) -> list[float]:
        """Those, in increasing order, that keep each order between the same whole numbers."""
        near = round(self.base[name] * 20)
        candidates = sorted(
            {k / 20 for k in range(near - 19, near + 20)} | {*self.problem.ranges.get(name, ())}
        )
        own = [order for order in self._orders if self._affects(name, order)]
        return [
            value
            for value in candidates
            if self.is_in_range({name: value})
            and all(self._keeps_its_ceiling(order, name, value) for order in own)
            and self.is_affordable({name: value})
        ]

    def _keeps_its_ceiling(self, order: sympy.Expr, name: str, value: float) -> bool:
        """Whether, with this value, it stays between the same whole numbers and clear of them."""
        (least, most), (low, high) = self.range(order, {}), self.range(order, {name: value})
        below = ceil(most - 1e-9) - 1
        margins = (0.01, 0.99) if name in self.problem.ranges else (_LOWEST, _HIGHEST)
        highest = most if most % 1 > 0 else 0  # a whole order is no end of a range
        return (
            min(least, below + margins[0]) - 1e-9 <= low
            and high <= max(highest, below + margins[1]) + 1e-9
        )

    def stable_steps(self, cells: int, changes: Changes) -> int:
        if self.condition is None:
            return _FEWEST_STEPS
        is_stable = stability(self.statement, self.values(changes), self.condition)
        return fewest_stable_steps(is_stable, cells, _FEWEST_STEPS)

    def is_affordable(self, changes: Changes) -> bool:
        """Whether a study in space is stable on few steps, or on no more than the file's own."""
        cells = _CELLS_OF_A_STUDY if self.statement.axes else 0
        most = max(_FEW_STEPS, self.stable_steps(cells, {}))
        return self.stable_steps(cells, changes) <= most

    def is_in_range(self, changes: Changes) -> bool:
        try:
            values = {symbol.name: value for symbol, value in self.values(changes).items()}
        except ProblemError:
            return False
        bounds = [(n, ends) for n, ends in self.problem.ranges.items() if n in values]
        moved = [(values[n], *ends) for n, ends in bounds if n in changes or n not in self.free]
        return all(low - 1e-12 <= value <= high + 1e-12 for value, low, high in moved)

    def allows(self, changes: Changes, may_vanish: bool = False) -> bool:
        """Within [ranges], and with the same sign for the coefficient of every derivative."""
        if not self.is_in_range(changes) or not self.is_affordable(changes):
            return False
        return all(self._keeps_its_sign(term, changes, may_vanish) for term in self.terms)

    def _keeps_its_sign(self, term: Term, changes: Changes, may_vanish: bool) -> bool:
        """Only that of a derivative in time, or of a second one in space, matters."""
        coefficient = coefficient_and_core(term.expression)[0]
        matters = term.derivatives(t) or max(map(term.derivatives, self.statement.domain)) > 1
        if not matters or coefficient.has(sympy.I):
            return True
        try:
            before = list(map(sympy.sign, self.range(coefficient, {})))
            after = list(map(sympy.sign, self.range(coefficient, changes)))
        except ProblemError:
            return True
        if before == after or not any(before):
            return True
        return may_vanish and after == [0, 0] and self._has_a_peer(term, changes)

    def _has_a_peer(self, term: Term, changes: Changes) -> bool:
        """Whether the equation keeps its kind without it."""
        if term.derivatives(t):
            return False
        return any(
            other.row == term.row
            and not other.factors & set(changes)
            and all(other.derivatives(v) >= term.derivatives(v) for v in self.statement.axes)
            for other in self.terms
        )

    @cached_property
    def unusual(self) -> dict[str, float]:
        """For each parameter but the orders, a value away from 0, 1 and all the others."""
        chosen: dict[str, float] = {}
        for position, name in enumerate(n for n in self.free if n not in self.orders):
            taken = [0, 1, -1, *self.base.values(), *chosen.values()]
            for value in self._candidates(name, position):
                is_apart = all(abs(value - other) > 0.04 * abs(value) for other in taken)
                if is_apart and self.allows({name: value}):
                    chosen[name] = value
                    break
        return chosen

    def _candidates(self, name: str, position: int) -> Iterator[float]:
        value, symbol, operators = self.base[name], sympy.Symbol(name), self.statement.operators
        counts: list[Any] = [
            power.exp for power in operators.atoms(sympy.Pow) if has_unknown(power.base)
        ]
        if isinstance(value, int) and sympy.Tuple(*counts, *operators.atoms(held.Sum)).has(symbol):
            yield from (value + 1, value + 2)
            return
        factors = [0.6, 0.8, 0.7, 0.4, 0.9, 0.3]
        for factor in (*factors[position % 6 :], *factors, 1.3, 1.6):
            yield float(f"{factor * (value or 1):.4g}")
        low, high = self.problem.ranges.get(name, (value, value))
        yield from (float(f"{low + share * (high - low):.6g}") for share in (0.3, 0.7, 0.45))

    def movable(self) -> list[str]:
        """Not those whose ends are parameters, nor those that the problem's text is tied to."""
        return [
            v.name
            for v, ends in self.statement.domain.items()
            if not sympy.Tuple(*ends).free_symbols
            and f"{v}_max" not in self.typed_in
            and not (self._reaches_a_fixed_time if v == t else self._is_tied(v))
        ]

    @property
    def _reaches_a_fixed_time(self) -> bool:
        """As y(1) does, and an integral of y from 0 to 1."""
        operators = self.statement.operators
        up_to_now = (node for node in operators.atoms(Integral) if node.interval.has(t))
        rest = operators.xreplace({node: sympy.Dummy() for node in up_to_now})
        times = (node.moved.get(t, t) for node in rest.atoms(At))
        return not all(time.has(t) for time in times)

    def _is_tied(self, axis: sympy.Symbol) -> bool:
        """By a curved shape, by u at other points, or by a coefficient that has its period."""
        statement = self.statement
        written = sympy.Tuple(statement.operators, *statement.conditions.values())
        places = [node.moved[axis] for node in written.atoms(At) if axis in node.moved]
        if not statement.is_periodic(axis):
            return statement.inside is not None or bool(places)
        hidden = [*statement.operators.atoms(sympy.Derivative), *statement.unknowns]
        plain = statement.operators.xreplace(dict.fromkeys(hidden, sympy.Dummy()))
        return bool(places) or plain.has(axis)

    @property
    def waves(self) -> dict[str, float]:
        """The `Recipe.degrees` of a solution that varies on every face."""
        return {axis.name: inf for axis in self.statement.axes}
