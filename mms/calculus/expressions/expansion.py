"""Expansions in powers s^p log(s)^k as s falls to 0, with any real exponents.

`sympy.series` is too slow and too narrow for this: it needs neither Mittag-Leffler functions nor
operators to work, and both are common here.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, reduce
from math import inf

import sympy

from mms.calculus.expressions.kinks import KINKS
from mms.calculus.expressions.nodes import Integral, Operator
from mms.calculus.expressions.powers import gamma_poles, is_whole, power_rule
from mms.calculus.expressions.special import as_hypergeometric
from mms.calculus.expressions.substitution import substitute
from mms.errors import EvaluationError, UndefinedOperatorError

_DIGITS = 40
_CANCELLED = 1e-28
_TAYLOR_TERMS = 8
_MAX_TERMS = 40
_Z = sympy.Dummy("z", real=True)
NOT_FINITE = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.AccumBounds)
# The limits at -inf and inf that are approached faster than any power.
_FLAT_AT_INFINITY: dict[type, tuple[int | None, int | None]] = {
    sympy.exp: (0, None),
    sympy.erf: (-1, 1),
    sympy.erfc: (2, 0),
    sympy.tanh: (-1, 1),
    sympy.sech: (0, 0),
}


class ExpansionError(EvaluationError):
    """The expression has no expansion of this form, or none that can be found."""


@dataclass(frozen=True)
class Monomial:
    """coefficient * s^exponent * log(s)^logs"""

    coefficient: sympy.Expr
    exponent: sympy.Expr
    logs: int
    size: float
    """The exponent's value."""

    @property
    def is_unbounded(self) -> bool:
        return self.size < 0 or (self.size == 0 and self.logs > 0)

    def at(self, s: sympy.Expr) -> sympy.Expr:
        return self.coefficient * s**self.exponent * sympy.log(s) ** self.logs


@dataclass(frozen=True)
class Expansion:
    """The first terms of a series."""

    terms: tuple[Monomial, ...]
    """The dominant one first."""
    reach: float = inf
    """Every term with a lower exponent is listed."""

    @property
    def lead(self) -> float:
        return self.terms[0].size if self.terms else self.reach


def expand(
    expression: sympy.Expr,
    s: sympy.Symbol,
    up_to: float,
    witness: Mapping[sympy.Symbol, sympy.Expr] | None = None,
    numeric: bool = False,
) -> Expansion:
    """The expansion, if possible with every exponent up to `up_to`.

    Other symbols stay in the coefficients unless `numeric`; their `witness` values, or generic
    ones, order the exponents and decide what cancels.
    """
    others = sorted(expression.free_symbols - {s}, key=sympy.default_sort_key)
    values = {symbol: sympy.Rational(3719 + 1013 * i, 10007) for i, symbol in enumerate(others)}
    values |= {symbol: value for symbol, value in (witness or {}).items() if symbol != s}
    for margin in (0.01, 2.01, 6.01):
        try:
            result = _Expander(s, up_to + margin, values, numeric).expand(expression)
        except ExpansionError:
            if margin > 6:
                raise
            continue
        if result.reach > up_to or len(result.terms) >= _MAX_TERMS:
            break
    return result


def limit(
    expression: sympy.Expr,
    variable: sympy.Symbol,
    point: sympy.Expr,
    direction: int = 1,
    witness: Mapping[sympy.Symbol, sympy.Expr] | None = None,
) -> tuple[sympy.Expr, list[Monomial]]:
    """The one-sided limit's finite part, and the terms that grow without bound."""
    s = sympy.Dummy("s", positive=True)
    series = expand(expression.subs(variable, point + direction * s), s, 0, witness)
    if series.reach <= 0:
        raise ExpansionError(f"cannot find the limit of {expression} at {variable} = {point}")
    finite = sympy.Add(*(m.coefficient for m in series.terms if m.size == 0 and not m.logs))
    return finite, [m for m in series.terms if m.is_unbounded]


def cancels(g: sympy.Expr, s: sympy.Symbol) -> bool:
    """Whether the terms of some sum in `g` outweigh it as s falls to 0."""
    for part in g.atoms(sympy.Add, sympy.log):
        if not part.has(s) or not ((value := part.subs(s, 0)) == 0 or value.has(*NOT_FINITE)):
            continue
        if value == 0 and any(a.subs(s, 0) != 0 for a in part.args):
            return True
        if part.is_Add and g.subs(s, 0).has(sympy.nan):
            with suppress(ExpansionError):
                if expand(part, s, 1).lead > min(expand(a, s, 1).lead for a in part.args):
                    return True
    return False


def missing_because(size: float, logs: int, ignores: int) -> str | None:
    """Why an operator that `ignores` Taylor terms does not exist on s^size log(s)^logs."""
    if size <= -1:
        return "is not integrable"
    if ignores and size <= ignores - 1 and (logs or not is_whole(size)):
        return f"has no integrable derivative of order {ignores}"
    return None


def require_existence(node: Operator, size: float, logs: int) -> None:
    if reason := missing_because(size, logs, node.ignores):
        distance = node.direction * (node.variable - node.terminal)
        like = f"{distance}^{size:g}" if distance.is_Symbol else f"({distance})^{size:g}"
        if logs:
            like += " log"
        raise UndefinedOperatorError(
            f"{node} does not exist: at {node.variable} = {node.terminal} its argument behaves "
            f"like {like}, which {reason}"
        )


@lru_cache(maxsize=4096)
def _derivative(function: sympy.Expr, k: int) -> sympy.Expr:
    base, q = function.as_base_exp()
    if base == 1 + _Z:  # with a symbolic exponent, SymPy's own form doubles in size each time
        return sympy.Mul(*(q - j for j in range(k))) * base ** (q - k)
    return sympy.expand_mul(_derivative(function, k - 1).diff(_Z)) if k else function


class _Expander:
    """Arithmetic on series that are `cut` at an exponent."""

    def __init__(
        self, s: sympy.Symbol, cut: float, values: Mapping[sympy.Symbol, sympy.Expr], numeric: bool
    ) -> None:
        self.s, self.cut, self.values, self.numeric = s, cut, values, numeric
        self.floats = {symbol: value.evalf(_DIGITS) for symbol, value in values.items()}
        self.known: dict[sympy.Expr, Expansion] = {}

    def probe(self, value: sympy.Expr) -> sympy.Expr:
        number = (value if value.is_Number else value.subs(self.floats)).evalf(_DIGITS)
        if number.has(*NOT_FINITE):
            raise ExpansionError("a coefficient of the expansion is not finite")
        return number

    def term(
        self, coefficient: sympy.Expr, exponent: sympy.Expr = sympy.S.Zero, logs: int = 0
    ) -> Monomial:
        if self.numeric:
            coefficient = self.probe(coefficient)
        if coefficient.has(*NOT_FINITE):
            raise ExpansionError("a coefficient of the expansion is not finite")
        if (size := self.probe(exponent)).has(sympy.I):
            raise ExpansionError("an exponent is complex")
        return Monomial(coefficient, exponent, logs, round(float(size), 12))

    def collect(self, terms: Iterable[Monomial], reach: float) -> Expansion:
        """With like terms added, and those that cancel left out."""
        groups: dict[tuple[float, int], list[Monomial]] = {}
        for term in terms:
            if term.size < reach:
                groups.setdefault((term.size, -term.logs), []).append(term)
        kept: list[Monomial] = []
        for (size, _), alike in sorted(groups.items()):
            total = sympy.Add(*(m.coefficient for m in alike))
            if self._vanishes(total, alike):
                continue
            if kept and size > kept[-1].size and (size > self.cut or len(kept) >= _MAX_TERMS):
                return Expansion(tuple(kept), size)
            kept.append(Monomial(total, alike[0].exponent, alike[0].logs, size))
        return Expansion(tuple(kept), reach)

    def _vanishes(self, total: sympy.Expr, terms: list[Monomial]) -> bool:
        """Whether the sum of the terms' coefficients is zero, or is only their round-off."""
        return total == 0 or (
            len(terms) > 1
            and abs(self.probe(total)) < _CANCELLED * abs(self.probe(terms[0].coefficient))
        )

    def constant(self, value: sympy.Expr) -> Expansion:
        return self.collect([self.term(value)], inf)

    def add(self, parts: list[Expansion]) -> Expansion:
        return self.collect((m for p in parts for m in p.terms), min(p.reach for p in parts))

    def multiply(self, left: Expansion, right: Expansion) -> Expansion:
        reach = min(left.reach + right.lead, right.reach + left.lead)
        products = (
            self.term(a.coefficient * b.coefficient, a.exponent + b.exponent, a.logs + b.logs)
            for a in left.terms
            for b in right.terms
            if a.size + b.size < reach
        )
        return self.collect(products, round(reach, 12))

    def expand(self, expression: sympy.Expr) -> Expansion:
        if expression not in self.known:
            self.known[expression] = self._expand(expression)
        return self.known[expression]

    def _expand(self, e: sympy.Expr) -> Expansion:
        if self.s not in e.free_symbols:
            return self.constant(e)
        if e == self.s:
            return Expansion((self.term(sympy.S.One, sympy.S.One),))
        if e.is_Add:
            return self.add([self.expand(part) for part in e.args])
        if e.is_Mul:
            return self._product(e.args)
        if e.is_Pow:
            return self._power(e.base, e.exp)
        if isinstance(e, Operator):
            return self._operator(e)
        if isinstance(e, sympy.log):
            return self._logarithm(e.args[0])
        if isinstance(e, KINKS):
            return self._kink(e)
        return self._function(e)

    def _product(self, factors: tuple[sympy.Expr, ...]) -> Expansion:
        """A step that is off hides factors that may not be real yet."""
        steps = [self.expand(factor) for factor in factors if isinstance(factor, sympy.Heaviside)]
        if any(not step.terms for step in steps):
            return Expansion(())
        return reduce(self.multiply, map(self.expand, factors))

    def _logarithm(self, argument: sympy.Expr) -> Expansion:
        """log(c s^p (1 + small)) = log(c) + p log(s) + log(1 + small)"""
        lead, small = self._factor_lead(self.expand(argument))
        of_lead = [self.term(sympy.log(lead.coefficient)), self.term(lead.exponent, logs=1)]
        return self.add([self.collect(of_lead, inf), self._taylor(sympy.log(1 + _Z), small)])

    def _kink(self, kink: sympy.Expr) -> Expansion:
        inner = self.expand(kink.args[0])
        if not inner.terms:
            raise ExpansionError(f"cannot tell the sign in {kink}")
        side = inner.terms[0].coefficient * (-1) ** inner.terms[0].logs
        if isinstance(kink, sympy.Abs):
            return self.multiply(self.constant(sympy.sign(side)), inner)
        return self.constant(kink.func(side))

    def _factor_lead(self, series: Expansion) -> tuple[Monomial, Expansion]:
        """series = lead * (1 + small)."""
        if not series.terms or series.terms[0].logs:
            raise ExpansionError("the leading term is unknown or logarithmic")
        lead = series.terms[0]
        inverse = Expansion((self.term(1 / lead.coefficient, -lead.exponent),))
        return lead, self.multiply(inverse, Expansion(series.terms[1:], series.reach))

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> Expansion:
        if self.s in exponent.free_symbols:
            fixed, small = self._split_constant(self.expand(exponent))
            varying = self._taylor(
                sympy.exp(_Z), self.multiply(small, self.expand(sympy.log(base)))
            )
            return self.multiply(self._power(base, fixed), varying)
        series = self.expand(base)
        if exponent.is_Integer and 0 < exponent <= 8:
            return reduce(self.multiply, [series] * int(exponent))
        if not series.terms and series.reach == inf:
            return self.constant(sympy.S.Zero**exponent)
        lead, small = self._factor_lead(series)
        scale = Expansion((self.term(lead.coefficient**exponent, lead.exponent * exponent),))
        return self.multiply(scale, self._taylor((1 + _Z) ** exponent, small))

    def _split_constant(self, series: Expansion) -> tuple[sympy.Expr, Expansion]:
        if series.reach <= 0 or any(m.is_unbounded for m in series.terms):
            raise ExpansionError("a function's argument is unbounded")
        fixed = sympy.Add(*(m.coefficient for m in series.terms if m.size == 0))
        return fixed, Expansion(tuple(m for m in series.terms if m.size > 0), series.reach)

    def _function(self, e: sympy.Expr) -> Expansion:
        varying = [argument for argument in e.args if self.s in argument.free_symbols]
        if len(varying) != 1 or not isinstance(varying[0], sympy.Expr):
            raise ExpansionError(f"cannot expand {e}")
        inner = self.expand(varying[0])
        if (end := self._flat_limit(e.func, inner)) is not None:
            return self.add([self.constant(sympy.S(end)), Expansion((), self.cut + 100)])
        fixed, small = self._split_constant(inner)
        if fixed == 0 and isinstance(e, sympy.besselj | sympy.besseli):
            return self.expand(as_hypergeometric(e) or e.rewrite(sympy.besselj))
        if fixed == 0 and isinstance(e, sympy.sinc):
            return self.expand(sympy.sin(varying[0]) / varying[0])
        function = e.func(*(_Z if argument == varying[0] else argument for argument in e.args))
        return self._taylor(function, small, fixed)

    def _flat_limit(self, function: type, argument: Expansion) -> int | None:
        """As exp(-1/s) has, which it nears faster than any power."""
        has_a_pole = argument.lead < 0 and argument.terms and not argument.terms[0].logs
        if not has_a_pole or function not in _FLAT_AT_INFINITY:
            return None
        size = self.probe(argument.terms[0].coefficient)
        if not size.is_real:
            return None
        below, above = _FLAT_AT_INFINITY[function]
        return above if size.is_positive else below

    def _taylor(
        self, function: sympy.Expr, small: Expansion, centre: sympy.Expr = sympy.S.Zero
    ) -> Expansion:
        """sum function^(k)(centre) small^k / k!"""
        parts: list[Expansion] = []
        power = self.constant(sympy.S.One)
        for k in range(max(_TAYLOR_TERMS, min(int(self.cut), 20)) + 1):
            derivative = _derivative(function, k)
            if derivative == 0:
                return self.add(parts)
            if derivative.has(sympy.Derivative):
                raise ExpansionError(f"cannot differentiate {function}")
            value = substitute(derivative, {_Z: centre}) / sympy.factorial(k)
            parts.append(self.multiply(self.constant(value), power))
            power = self.multiply(power, small)
            if power.lead > self.cut and (k > 1 or power.lead == inf):
                break
        return self.add([*parts, Expansion((), power.lead)])

    def _operator(self, node: Operator) -> Expansion:
        if isinstance(node, Integral):
            raise ExpansionError(f"cannot expand {node}")
        if self.s in node.order.free_symbols and node.length == self.s:
            node = node.replaced(order=node.order.subs(self.s, 0))  # right for the leading term
            leading = self._operator(node)
            return self.collect(leading.terms, leading.lead + 0.5)
        if node.length != self.s or self.s in node.body.free_symbols:
            raise ExpansionError(f"cannot expand {node}")
        order = float(self.probe(node.signed_order))
        body = expand(
            node.from_terminal(self.s), self.s, self.cut + max(order, 0), self.values, self.numeric
        )
        terms = []
        for m in body.terms:
            require_existence(node, m.size, m.logs)
            if m.logs or m.size >= node.ignores or not is_whole(m.size):
                factors = power_rule(
                    m.exponent, m.logs, node.signed_order, gamma_poles(m.size + 1 - order)
                )
                exponent = m.exponent - node.signed_order
                terms += [self.term(m.coefficient * c, exponent, j) for j, c in enumerate(factors)]
        return self.collect(terms, body.reach - order)
