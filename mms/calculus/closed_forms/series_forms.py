"""Power series in s with closed sums, on which an operator acts term by term."""

from dataclasses import dataclass, replace

import sympy

from mms.calculus.evaluation.setting import Setting
from mms.calculus.expressions.expansion import require_existence
from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.powers import gamma_poles, is_whole
from mms.calculus.expressions.special import fox_wright, mittag_leffler


@dataclass(frozen=True)
class Action:
    """An operator acting on functions of s, the distance from its terminal."""

    node: Operator
    s: sympy.Symbol
    setting: Setting

    @property
    def order(self) -> sympy.Expr:
        return self.node.signed_order

    def ignores(self, exponent: sympy.Expr, logs: int = 0) -> bool:
        """Whether s^exponent is a Taylor term that the operator drops; it must exist on it."""
        bounds = self.setting.range(exponent)
        if bounds is None:
            return False
        low, high = bounds
        require_existence(self.node, low if low == high else low + 1e-9, logs)
        return low == high and not logs and is_whole(low) and low < self.node.ignores - 0.5

    def poles(self, exponent: sympy.Expr) -> int:
        return gamma_poles(self.setting.number(sympy.expand(exponent + 1 - self.order)))


@dataclass(frozen=True)
class MittagLefflerSeries:
    """s^p E_{a,b}(rate s^a)."""

    p: sympy.Expr
    a: sympy.Expr
    b: sympy.Expr
    rate: sympy.Expr

    def transformed(self, action: Action) -> sympy.Expr:
        """Term by term, D^r [s^(b-1) E_{a,b}(c s^a)] = s^(b-r-1) E_{a,b-r}(c s^a).

        With any other power of s in front, the terms sum to a Fox-Wright function.
        """
        p, a, b, s, order = self.p, self.a, self.b, action.s, action.order
        if action.ignores(p):
            return self.rate * replace(self, p=p + a, b=b + a).transformed(action)
        z, lower = self.rate * s**a, sympy.expand(p + 1 - order)
        excess = sympy.expand(p + 1 - b)
        if not (excess.is_Integer and 0 <= excess <= 8):
            return s ** (p - order) * fox_wright(a, b, p + 1, lower, z)
        # Leibniz's rule for s^excess times s^(b - 1) E_{a,b}.
        return sympy.Add(
            *(
                sympy.binomial(excess, j)
                * sympy.expand_func(sympy.ff(order, excess - j))
                * s ** (p - order)
                * self._simplest(sympy.expand(lower - j), z, action)
                for j in range(excess + 1)
            )
        )

    def _simplest(self, b: sympy.Expr, z: sympy.Expr, action: Action) -> sympy.Expr:
        """E_{a,b}(z), in terms of the original function or of sines where that is possible."""
        s = action.s
        if not action.node.ignores and sympy.expand(b + self.a - self.b) == 0:
            return 1 / sympy.gamma(b) + z * self._simplest(self.b, z, action)
        if self.a == 2 and b in (1, 2):
            oscillates = self.rate.could_extract_minus_sign()
            root = sympy.powdenest(sympy.sqrt(-self.rate if oscillates else self.rate), force=True)
            even, odd = (sympy.cos, sympy.sin) if oscillates else (sympy.cosh, sympy.sinh)
            if b == 1 or root.is_number:
                return even(root * s) if b == 1 else odd(root * s) / (root * s)
        return mittag_leffler(self.a, b, z)


@dataclass(frozen=True)
class HypergeometricSeries:
    """s^p pFq(upper; lower; rate s^k), for a whole number k."""

    p: sympy.Expr
    upper: tuple[sympy.Expr, ...]
    lower: tuple[sympy.Expr, ...]
    rate: sympy.Expr
    k: int

    def transformed(self, action: Action) -> sympy.Expr:
        """Term by term, D^r gives Gamma(p + 1) / Gamma(p + 1 - r) s^(p - r) times a longer series.

        That has k more parameters above, (p + 1 + j) / k, and k more below, (p + 1 - r + j) / k.
        """
        p, k, order = self.p, self.k, action.order
        if action.ignores(p) or action.poles(p):
            # The first term gives nothing; the others are a series of the same kind.
            ratio = self.rate * sympy.Mul(*self.upper) / sympy.Mul(*self.lower)
            upper = (*(a + 1 for a in self.upper), sympy.S.One)
            lower = (*(b + 1 for b in self.lower), sympy.Integer(2))
            rest = replace(self, p=p + k, upper=upper, lower=lower)
            return ratio * rest.transformed(action) if ratio != 0 else sympy.S.Zero
        # Gauss's multiplication formula splits each gamma function into k.
        above = [*self.upper, *((p + 1 + j) / k for j in range(k))]
        below = [*self.lower, *((p + 1 - order + j) / k for j in range(k))]
        series = _reduced_hyper(above, below, self.rate * action.s**k)
        return sympy.gamma(p + 1) / sympy.gamma(p + 1 - order) * action.s ** (p - order) * series


def _reduced_hyper(upper: list[sympy.Expr], lower: list[sympy.Expr], z: sympy.Expr) -> sympy.Expr:
    """pFq without the parameters that cancel. 0F0 and 1F0 become an exponential and a power."""
    above, below = list(upper), []
    for b in lower:
        if twins := [a for a in above if sympy.expand(a - b) == 0]:
            above.remove(twins[0])
        else:
            below.append(b)
    series = sympy.hyper(above, below, z)
    return sympy.hyperexpand(series) if not below and len(above) <= 1 else series
