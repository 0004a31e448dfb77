"""Fractional operators left unevaluated."""

from collections.abc import Callable
from typing import Any

import sympy

from mms.calculus.expressions.kinks import differentiate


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
        cls, body: Any, order: Any, variable: Any, interval: Any, at: Any = None, n: Any = 0
    ) -> "Operator":
        parts = (body, order, variable, sympy.Tuple(*interval), variable if at is None else at, n)
        return sympy.Expr.__new__(cls, *map(sympy.sympify, parts))

    body = property(lambda self: self.args[0])
    order = property(lambda self: self.args[1])
    variable = property(lambda self: self.args[2])
    interval = property(lambda self: self.args[3])
    at = property(lambda self: self.args[4])
    n = property(lambda self: int(self.args[5]))

    @property
    def terminal(self) -> sympy.Expr:
        return self.interval[self.direction < 0]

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
        names = ("body", "order", "variable", "interval", "at", "n")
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
        outside = self.order.free_symbols | self.interval.free_symbols | self.at.free_symbols
        return (self.body.free_symbols - {self.variable}) | outside

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_is_real(self) -> bool:
        return True

    def _eval_subs(self, old: sympy.Expr, new: sympy.Expr) -> "Operator | None":
        if old == self.variable:
            return self.replaced(order=self.order.subs(old, new), at=self.at.subs(old, new))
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

    def _sympystr(self, printer: Any) -> str:
        shown = [self.body, self.order] + [self.variable] * (self.variable.name != "t")
        text = f"{self.name}({', '.join(map(printer._print, shown))})"
        return text if self.at == self.variable else f"Subs({text}, {self.variable}, {self.at})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        variable, end = printer._print(self.variable), printer._print(self.terminal)
        lower, upper = (end, variable)[:: self.direction]
        head = self.symbol.format(lower=lower, upper=upper, order=printer._print(self.order))
        body = printer._print(self.body)
        plain = self.body.is_Atom or isinstance(
            self.body, sympy.core.function.AppliedUndef | sympy.Derivative
        )
        text = rf"{head} {body}" if plain else rf"{head}\left[{body}\right]"
        if self.at != self.variable:
            text = rf"\left. {text} \right|_{{{variable} = {printer._print(self.at)}}}"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


def _is_root_at_zero(e: sympy.Expr, s: sympy.Symbol) -> bool:
    small = all(power.exp.is_Integer and power.exp <= 8 for power in e.atoms(sympy.Pow))
    return bool(e.is_Add and small and e.is_polynomial(s) and e.subs(s, 0) == 0)


class Caputo(Operator):
    name = "caputo"
    symbol = "{{}}^{{C}}_{{{lower}}}D_{{{upper}}}^{{{order}}}"


class RiemannLiouville(Operator):
    name = "riemann_liouville"
    symbol = "{{}}_{{{lower}}}D_{{{upper}}}^{{{order}}}"


class FractionalIntegral(Operator):
    name = "fractional_integral"
    symbol = "{{}}_{{{lower}}}I_{{{upper}}}^{{{order}}}"


class RightCaputo(Caputo):
    name = "right_caputo"
    direction = -1


class RightRiemannLiouville(RiemannLiouville):
    name = "right_riemann_liouville"
    direction = -1


class Riesz(Operator):
    """Only ever written in an equation: it is evaluated through `definition`."""

    name = "riesz"
    symbol = r"\frac{{\partial^{{{order}}}}}{{\partial |{upper}|^{{{order}}}}}"

    def definition(self) -> sympy.Expr:
        both = self.replaced(RiemannLiouville) + self.replaced(RightRiemannLiouville)
        return -both / (2 * sympy.cos(sympy.pi * self.order / 2))


OPERATORS = {
    kind.name: kind
    for kind in (
        Caputo,
        RiemannLiouville,
        FractionalIntegral,
        RightCaputo,
        RightRiemannLiouville,
        Riesz,
    )
}
