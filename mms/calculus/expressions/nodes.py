"""Fractional operators left unevaluated."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from mms.calculus.expressions.kinks import differentiate, linear_root


class Operator(sympy.Expr):
    """An operator of `order` on `body`, a function of `variable` on `interval`, at the point `at`.

    `variable` is bound in `body` alone, so a variable order is frozen at the point of evaluation.
    The order lies in (n - 1, n]; n is 0 until that is known.
    """

    is_commutative = True
    name: str
    symbol: str
    direction = 1
    """1 for an operator that starts at the lower end, -1 for one that starts at the upper end."""
    constant_value: Callable[["Operator"], Any]
    """For `evalf`. The reference quadrature, which is built on this class, supplies it."""

    def __new__(
        cls,
        body: Any,
        order: Any,
        variable: Any,
        interval: Any,
        at: Any = None,
        n: Any = 0,
        extra: Any = (),
    ) -> "Operator":
        parts = (body, order, variable, sympy.Tuple(*interval), variable if at is None else at, n)
        return sympy.Expr.__new__(cls, *map(sympy.sympify, parts), sympy.Tuple(*extra))

    body = property(lambda self: self.args[0])
    order = property(lambda self: self.args[1])
    variable = property(lambda self: self.args[2])
    interval = property(lambda self: self.args[3])
    at = property(lambda self: self.args[4])
    n = property(lambda self: int(self.args[5]))
    extra = property(lambda self: self.args[6])
    """What a kernel takes beside its order."""

    @property
    def terminal(self) -> sympy.Expr:
        low, high = self.interval
        return low if self.direction > 0 else high

    @property
    def length(self) -> sympy.Expr:
        """From the terminal to the point of evaluation."""
        return self.direction * (self.at - self.terminal)

    @property
    def signed_order(self) -> sympy.Expr:
        return -self.order if isinstance(self, FractionalIntegral) else self.order

    @property
    def ignores(self) -> int:
        """How many Taylor terms at the terminal the operator does not see."""
        return self.n if isinstance(self, Caputo) else 0

    def replaced(self, kind: "type[Operator] | None" = None, **changes: Any) -> "Operator":
        names = ("body", "order", "variable", "interval", "at", "n", "extra")
        return (kind or type(self))(**(dict(zip(names, self.args, strict=True)) | changes))

    def from_terminal(self, distance: sympy.Symbol) -> sympy.Expr:
        """The body as a function of the distance from the terminal."""
        return self.body.subs(self.variable, self.terminal + self.direction * distance)

    def factored_from_terminal(self, distance: sympy.Symbol) -> sympy.Expr:
        """With (1 - (s - 1)^2)^q as s^q (2 - s)^q, which keeps its digits and fits a rule."""
        return self.from_terminal(distance).replace(
            lambda e: e.is_Pow and not e.exp.is_Integer and _is_root_at_zero(e.base, distance),
            lambda e: sympy.factor_terms(sympy.expand(e.base)) ** e.exp,
        )

    def integrand(self, distance: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr, int]:
        """(g, mu, m) such that the operator is length^-m * I^mu g.

        For Riemann-Liouville, scaling the integral to [0, 1] moves the derivatives inside it.
        """
        body = self.factored_from_terminal(distance)
        if isinstance(self, FractionalIntegral):
            return body, self.order, 0
        mu = self.n - self.order
        if isinstance(self, Caputo):
            return differentiate(body, distance, self.n), mu, 0
        for j in range(self.n):
            body = distance * differentiate(body, distance) + (mu - j) * body
        return body, mu, self.n

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        outside = sympy.Tuple(self.order, self.interval, self.at, self.extra).free_symbols
        return (self.body.free_symbols - {self.variable}) | outside

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_is_real(self) -> bool | None:
        is_complex = self.body.has(sympy.I) or not all(
            f.is_real for f in self.body.atoms(AppliedUndef)
        )
        return None if is_complex else True

    def _eval_subs(self, old: sympy.Expr, new: sympy.Expr) -> "Operator | None":
        if old == self.variable:
            outside = {name: getattr(self, name).subs(old, new) for name in ("order", "at")}
            return self.replaced(**outside)
        if self.variable in new.free_symbols and old in self.body.free_symbols:
            bound = sympy.Dummy(self.variable.name, real=True)
            renamed = self.replaced(body=self.body.subs(self.variable, bound), variable=bound)
            return renamed.subs(old, new)
        return None

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr | None:
        if symbol in self.order.free_symbols | self.interval.free_symbols:
            return None
        total = sympy.S.Zero
        if symbol != self.variable and symbol in self.body.free_symbols:
            total += self.replaced(body=differentiate(self.body, symbol))
        if symbol in self.at.free_symbols:
            total += self.direction * self.at.diff(symbol) * self._one_order_higher()
        return total

    def _one_order_higher(self) -> sympy.Expr:
        kind = RiemannLiouville if self.direction > 0 else RightRiemannLiouville
        if isinstance(self, FractionalIntegral):
            if self.n > 1:
                return self.replaced(order=self.order - 1, n=self.n - 1)
            return self.replaced(kind, order=1 - self.order)
        if isinstance(self, Caputo):
            body = self.direction**self.n * differentiate(self.body, self.variable, self.n)
            return self.replaced(kind, body=body, order=self.order + 1 - self.n, n=1)
        return self.replaced(order=self.order + 1, n=self.n + 1)

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if self.free_symbols or self.length == 0:  # at the terminal it is a limit
            return None
        return sympy.Expr._from_mpmath(self.constant_value(self), min(prec, 53))

    @property
    def shown(self) -> tuple[sympy.Expr, ...]:
        return tuple(self.extra)

    def _sympystr(self, printer: Any) -> str:
        shown = [self.body, self.order, *self.shown]
        if self.variable.name != "t":
            shown.append(self.variable)
        text = f"{self.name}({', '.join(map(printer._print, shown))})"
        return text if self.at == self.variable else f"Subs({text}, {self.variable}, {self.at})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        variable, end = printer._print(self.variable), printer._print(self.terminal)
        lower, upper = (end, variable) if self.direction > 0 else (variable, end)
        order = ", ".join(map(printer._print, (self.order, *self.shown)))
        head = self.symbol.format(lower=lower, upper=upper, order=order)
        body = printer._print(self.body)
        plain = self.body.is_Atom or isinstance(self.body, AppliedUndef | sympy.Derivative)
        text = rf"{head} {body}" if plain else rf"{head}\left[{body}\right]"
        if self.at != self.variable:
            text = rf"\left. {text} \right|_{{{variable} = {printer._print(self.at)}}}"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


def _is_root_at_zero(e: sympy.Expr, s: sympy.Symbol) -> bool:
    small = all(power.exp.is_Integer and power.exp <= 8 for power in e.atoms(sympy.Pow))
    return bool(e.is_Add and small and e.is_polynomial(s) and e.subs(s, 0) == 0)


class Caputo(Operator):
    """I^(n - a) of the n-th derivative."""

    name = "caputo"
    symbol = "{{}}^{{C}}_{{{lower}}}D_{{{upper}}}^{{{order}}}"


class RiemannLiouville(Operator):
    """The n-th derivative of I^(n - a)."""

    name = "riemann_liouville"
    symbol = "{{}}^{{RL}}_{{{lower}}}D_{{{upper}}}^{{{order}}}"


class FractionalIntegral(Operator):
    """I^a u = the integral of (t - s)^(a - 1) u(s) / Gamma(a), from the start to t."""

    name = "fractional_integral"
    symbol = "{{}}_{{{lower}}}I_{{{upper}}}^{{{order}}}"


class RightCaputo(Caputo):
    """From the upper end, with -d/dx for d/dx."""

    name = "right_caputo"
    direction = -1


class RightRiemannLiouville(RiemannLiouville):
    """From the upper end, with -d/dx for d/dx."""

    name = "right_riemann_liouville"
    direction = -1


class Integral(FractionalIntegral):
    """An ordinary one, over its own `interval`. The integrand may hold the coordinates too."""

    name = "integrate"

    @classmethod
    def over(cls, body: sympy.Expr, variable: sympy.Symbol, low: Any, high: Any) -> "Operator":
        return cls(body, 1, variable, (low, high), high, 1)

    def halves(self) -> list[Operator]:
        """Integrals that each start at an end, or where the integrand is singular like |x - s|^-p.

        Only next to its start does a quadrature keep the distance to a singularity.
        """
        s, distance = self.variable, sympy.Dummy("s", positive=True)
        bases = [p.base for p in self.body.atoms(sympy.Pow) if not (p.exp.is_Integer and p.exp > 0)]
        bases += [call.args[0] for call in self.body.atoms(sympy.log)]
        roots = {linear_root(base.args[0], s) for base in bases if isinstance(base, sympy.Abs)}
        cuts: list[Any] = sorted(roots - {None, *self.interval}, key=sympy.default_sort_key)
        return [
            FractionalIntegral(
                self.body.subs(s, end + inward * distance), 1, distance, (0, 1), (high - low) / 2, 1
            )
            for low, high in pairwise([self.terminal, *cuts, self.at])
            for end, inward in ((low, 1), (high, -1))
        ]

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr | None:
        """Scaled to a fixed interval, so that a singular kernel leaves no infinite end term."""
        s, (low, high) = self.variable, self.interval
        speed = low.diff(symbol) + (s - low) * (high - low).diff(symbol) / (high - low)
        moved = differentiate(self.body, s) * speed if speed != 0 else 0
        stretched = self.body * (high - low).diff(symbol) / (high - low)
        return self.replaced(body=differentiate(self.body, symbol) + moved + stretched)

    def _sympystr(self, printer: Any) -> str:
        body, *limits = map(printer._print, (self.body, self.variable, *self.interval))
        return f"integrate({body}, ({', '.join(limits)}))"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        body, s, low, high = map(printer._print, (self.body, self.variable, *self.interval))
        body = rf"\left({body}\right)" if self.body.is_Add else body
        text = rf"\int_{{{low}}}^{{{high}}} {body} \, d{s}"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


class At(sympy.Expr):
    """`body` with `values` for some of its `variables`: the unknown at another point."""

    is_commutative = True

    def __new__(cls, body: Any, variables: Any, values: Any) -> "At":
        return sympy.Expr.__new__(cls, body, sympy.Tuple(*variables), sympy.Tuple(*values))

    body = property(lambda self: self.args[0])
    point = property(lambda self: dict(zip(self.args[1], self.args[2], strict=True)))

    @property
    def moved(self) -> dict[sympy.Symbol, sympy.Expr]:
        return {variable: value for variable, value in self.point.items() if variable != value}

    def _sympystr(self, printer: Any) -> str:
        return f"{printer._print(self.body)}({', '.join(map(printer._print, self.args[2]))})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        point = ", ".join(map(printer._print, self.args[2]))
        text = rf"{printer._print(self.body)}\left({point}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"
