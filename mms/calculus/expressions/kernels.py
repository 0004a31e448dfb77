"""Operators that are defined by others. They stand only in equations, never in a result.

To add one, give it a `definition` here, a `transform` if the schemes are to solve it, and a place
in OPERATORS.
"""

from typing import Any

import sympy

from mms.calculus.expressions import nodes
from mms.calculus.expressions.nodes import (
    At,
    Caputo,
    FractionalIntegral,
    Integral,
    Operator,
    RiemannLiouville,
)
from mms.calculus.expressions.special import mittag_leffler
from mms.calculus.expressions.symbols import coordinate


class Defined(Operator):
    """An operator that is given by a formula in the others."""

    orders: tuple[float, float] = (0, 1)
    """The order lies strictly between these."""
    extras: tuple[tuple[str, float, float], ...] = ()
    """The further arguments' names, and the range of each that is a constant."""

    def definition(self) -> sympy.Expr:
        raise NotImplementedError

    def transform(self, s: sympy.Symbol) -> sympy.Expr | None:
        """What it multiplies a Laplace transform by, for a function that starts at rest."""
        return None

    @property
    def growth(self) -> sympy.Expr:
        """The power of s with which that grows."""
        return self.order

    def plain(self, kind: type[Operator], body: sympy.Expr, order: sympy.Expr) -> Operator:
        return kind(
            body, order, self.variable, self.interval, n=self.n if order == self.order else 0
        )

    def past(self) -> sympy.Symbol:
        """A variable of integration, whose name is not in use."""
        used = {symbol.name for symbol in self.atoms(sympy.Symbol)}
        return coordinate(next(name for k in range(99) if (name := f"s{k or ''}") not in used))

    def remembered(self, function: sympy.Expr, kernel: sympy.Expr, s: sympy.Symbol) -> Operator:
        """The integral of kernel * function(s) up to now."""
        return Integral.over(
            kernel * At(function, [self.variable], [s]), s, self.terminal, self.variable
        )

    @property
    def slope(self) -> sympy.Expr:
        return sympy.Derivative(self.body, self.variable, evaluate=False)


class CaputoFabrizio(Defined):
    """The integral of u'(s) exp(-a (t - s) / (1 - a)), over 1 - a, with the normalisation 1."""

    name = "caputo_fabrizio"
    symbol = "{{}}^{{CF}}_{{{lower}}}D_{{{upper}}}^{{{order}}}"
    growth = sympy.S.Zero

    def definition(self) -> sympy.Expr:
        a, t, s = self.order, self.variable, self.past()
        return self.remembered(self.slope, sympy.exp(-a * (t - s) / (1 - a)), s) / (1 - a)

    def transform(self, s: sympy.Symbol) -> sympy.Expr:
        return s / ((1 - self.order) * s + self.order)


class AtanganaBaleanu(Defined):
    """The integral of u'(s) E_a(-a (t - s)^a / (1 - a)), over 1 - a, with the normalisation 1."""

    name = "atangana_baleanu"
    symbol = "{{}}^{{ABC}}_{{{lower}}}D_{{{upper}}}^{{{order}}}"
    growth = sympy.S.Zero

    def definition(self) -> sympy.Expr:
        a, t, s = self.order, self.variable, self.past()
        return self.remembered(self.slope, mittag_leffler(a, 1, -a * (t - s) ** a / (1 - a)), s) / (
            1 - a
        )

    def transform(self, s: sympy.Symbol) -> sympy.Expr:
        return s**self.order / ((1 - self.order) * s**self.order + self.order)


class TemperedCaputo(Defined):
    """exp(-lambda t) D^a [exp(lambda t) u], with Caputo's derivative."""

    name = "tempered_caputo"
    symbol = Caputo.symbol
    orders, extras = (0, sympy.oo), (("lambda", 0, sympy.oo),)
    untempered: type[Operator] = Caputo

    def definition(self) -> sympy.Expr:
        growth = sympy.exp(self.extra[0] * (self.variable - self.terminal))
        return self.plain(self.untempered, growth * self.body, self.order) / growth

    def transform(self, s: sympy.Symbol) -> sympy.Expr:
        return (s + self.extra[0]) ** self.order


class TemperedRiemannLiouville(TemperedCaputo):
    """The same with Riemann and Liouville's."""

    name = "tempered_riemann_liouville"
    symbol = RiemannLiouville.symbol
    untempered = RiemannLiouville


class Hilfer(Defined):
    """I^(beta (1 - a)) d/dt I^((1 - beta) (1 - a)) u."""

    name = "hilfer"
    symbol = "{{}}^{{Hi}}_{{{lower}}}D_{{{upper}}}^{{{order}}}"
    extras = (("beta", 0, 1),)

    def definition(self) -> sympy.Expr:
        outer = self.extra[0] * (1 - self.order)
        return self.plain(
            FractionalIntegral, self.plain(RiemannLiouville, self.body, self.order + outer), outer
        )

    def transform(self, s: sympy.Symbol) -> sympy.Expr:
        return s**self.order


class PsiCaputo(Defined):
    """Caputo's in psi(t): d/dt becomes (1/psi') d/dt, and t - s becomes psi(t) - psi(s)."""

    name = "psi_caputo"
    symbol = "{{}}^{{C\\psi}}_{{{lower}}}D_{{{upper}}}^{{{order}}}"
    orders = (0, sympy.oo)
    extras: tuple[tuple[str, float, float], ...] = (("psi", -sympy.oo, sympy.oo),)

    @property
    def clock(self) -> sympy.Expr:
        return self.extra[0]

    def definition(self) -> sympy.Expr:
        t, s, rate, function = self.variable, self.past(), self.clock.diff(self.variable), self.body
        for _ in range(self.n):
            function = sympy.Derivative(function, t, evaluate=False) / rate
        if self.order == self.n:
            return function
        kernel = (self.clock - self.clock.subs(t, s)) ** (self.n - 1 - self.order)
        return self.remembered(rate * function, kernel, s) / sympy.gamma(self.n - self.order)


class CaputoHadamard(PsiCaputo):
    """With psi = log t."""

    name = "caputo_hadamard"
    symbol = "{{}}^{{CH}}_{{{lower}}}D_{{{upper}}}^{{{order}}}"
    extras = ()

    @property
    def clock(self) -> sympy.Expr:
        return sympy.log(self.variable)


class Riesz(Defined):
    """-(left + right) / (2 cos(pi a / 2)), of the two Riemann-Liouville derivatives."""

    name = "riesz"
    symbol = r"\frac{{\partial^{{{order}}}}}{{\partial |{upper}|^{{{order}}}}}"
    orders = (-1, sympy.oo)

    def definition(self) -> sympy.Expr:
        both = self.replaced(RiemannLiouville) + self.replaced(nodes.RightRiemannLiouville)
        return -both / (2 * sympy.cos(sympy.pi * self.order / 2))


class OnTheDomain(Defined):
    """Of all the space axes. `extra` holds them, and then what else it needs of the domain."""

    shown = ()
    axes = property(lambda self: tuple(self.extra[0]))

    def _sympystr(self, printer: Any) -> str:
        return f"{self.name}({printer._print(self.body)}, {printer._print(self.order)})"


class FractionalLaplacian(OnTheDomain):
    """constant * the principal value of the integral of (u(x) - u(y)) / |x - y|^(d + 2 s).

    u is 0 outside the domain. `extra[1]` is positive inside it, if it is no box.
    """

    name = "fractional_laplacian"
    symbol = r"\left(-\Delta_{{\mathrm{{int}}}}\right)^{{{order}}}"

    @property
    def constant(self) -> sympy.Expr:
        s, half = self.order, sympy.Rational(len(self.axes), 2)
        return 4**s * s * sympy.gamma(half + s) / (sympy.pi**half * sympy.gamma(1 - s))

    def ball(self) -> tuple[list[sympy.Expr], sympy.Expr] | None:
        """The domain's centre and the square of its radius, if it is a ball."""
        inside = self.extra[1]
        factor = -inside.diff(self.axes[0], 2) / 2
        if factor == 0 or factor.has(*self.axes):
            return None
        origin = dict.fromkeys(self.axes, 0)
        centre = [inside.diff(axis).subs(origin) / (2 * factor) for axis in self.axes]
        square = sympy.expand(
            inside / factor + sum((a - c) ** 2 for a, c in zip(self.axes, centre, strict=True))
        )
        return None if square.has(*self.axes) else (centre, square)

    def definition(self) -> sympy.Expr:
        """On an interval. The tangent is taken out of the principal value and integrated apart."""
        x, r, s, (low, high) = self.variable, self.past(), self.order, self.interval
        total = self.body * ((x - low) ** (-2 * s) + (high - x) ** (-2 * s)) / (2 * s)
        for side, reach in ((1, high - x), (-1, x - low)):
            rest = self.body + side * r * self.slope - At(self.body, [x], [x + side * r])
            total += Integral.over(rest / r ** (1 + 2 * s), r, 0, reach)
            tangent = sympy.log(reach) if 2 * s == 1 else reach ** (1 - 2 * s) / (1 - 2 * s)
            total -= side * self.slope * tangent
        return self.constant * total


class SpectralLaplacian(OnTheDomain):
    """`extra[1]` has (axis, end, a, b) for each face that prescribes a*u + b*u', and `extra[2]`
    has (axis, length) for each periodic axis."""

    name = "spectral_laplacian"
    symbol = r"\left(-\Delta_{{\mathrm{{spec}}}}\right)^{{{order}}}"
    orders = (0, sympy.oo)


POWER_LAWS = (Caputo, RiemannLiouville, FractionalIntegral)
OPERATORS: dict[str, type[Operator]] = {
    kind.name: kind
    for kind in (
        *POWER_LAWS,
        nodes.RightCaputo,
        nodes.RightRiemannLiouville,
        Riesz,
        CaputoFabrizio,
        AtanganaBaleanu,
        TemperedCaputo,
        TemperedRiemannLiouville,
        Hilfer,
        PsiCaputo,
        CaputoHadamard,
        FractionalLaplacian,
        SpectralLaplacian,
    )
}
