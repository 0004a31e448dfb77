"""The special functions in closed forms that SymPy lacks."""

from itertools import count
from typing import Any

import sympy
from mpmath import mp
from sympy.core.function import ArgumentIndexError, PoleError

from mms.calculus.expressions import precise
from mms.errors import ProblemError


class Special(sympy.Function):
    """A function whose value is the function of the same name in `precise`."""

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if not all(argument.is_number for argument in self.args):
            return None
        with mp.workprec(prec + 20):
            value = self._imp_(*(argument._to_mpmath(prec + 20) for argument in self.args))
        return sympy.Expr._from_mpmath(value, prec)

    def _eval_is_real(self) -> bool | None:
        return True if self.args[-1].is_real else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        if argindex != len(self.args):
            raise ArgumentIndexError(self, argindex)
        return self._slope()

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = self._typeset(*map(printer._print, self.args))
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


class _PowerSeries(Special):
    """An entire function of its last argument, given by the coefficients of its powers."""

    def _eval_nseries(self, x: sympy.Symbol, n: Any, logx: Any, cdir: int = 0) -> sympy.Expr:
        """SymPy would differentiate by x, which fails on an argument such as -sqrt(x)."""
        *parameters, z = self.args
        centre = z.limit(x, 0)
        if centre.has(sympy.oo, -sympy.oo, sympy.zoo, sympy.AccumBounds):
            raise PoleError(f"{self} has no power series where its argument is not bounded")
        power = (z - centre).leadterm(x, logx=logx, cdir=cdir)[1]
        if any(k.has(x) for k in parameters) or not (power.is_number and power.is_positive):
            raise PoleError(f"{self} has a series only in powers of {x} that are numbers")
        rest, order = (z - centre)._eval_nseries(x, n, logx, cdir), sympy.Order(x**n, x)
        total, raised = sympy.S.Zero, sympy.S.One
        for k in range(max(int(sympy.ceiling(n / power)), 1)):
            total += self._taylor_coefficient(k, centre) * raised
            raised = (sympy.expand(raised * rest) + order).removeO()
        return sympy.expand_mul(total) + order

    def _taylor_coefficient(self, k: int, centre: sympy.Expr) -> sympy.Expr:
        if centre.is_zero:
            return self._coefficient(k)
        z = sympy.Dummy()
        return self.func(*self.args[:-1], z).diff(z, k).subs(z, centre) / sympy.factorial(k)

    def _eval_as_leading_term(self, x: sympy.Symbol, logx: Any = None, cdir: int = 0) -> sympy.Expr:
        expansions = (self._eval_nseries(x, n, logx, cdir).removeO() for n in count(1))
        return next(k for k in expansions if k != 0).as_leading_term(x, logx=logx, cdir=cdir)


class mittag_leffler(_PowerSeries):
    """E_{a,b}(z) = sum_k z^k / Gamma(a k + b)."""

    nargs = 3
    _imp_ = staticmethod(precise.mittag_leffler)

    @classmethod
    def eval(cls, a: sympy.Expr, b: sympy.Expr, z: sympy.Expr) -> sympy.Expr | None:
        if a.is_number and not a.is_positive:
            raise ProblemError(f"the first parameter of mittag_leffler must be positive, not {a}")
        if z.is_zero:
            return 1 / sympy.gamma(b)
        if b.is_Integer and b <= 0:
            return z * cls(a, a + b, z)
        if a == 1 and b == 1:
            return sympy.exp(z)
        return None

    def _coefficient(self, k: int) -> sympy.Expr:
        a, b, _ = self.args
        return 1 / sympy.gamma(a * k + b)

    def _slope(self) -> sympy.Expr:
        a, b, z = self.args
        return (self.func(a, a + b - 1, z) - (b - 1) * self.func(a, a + b, z)) / a

    def _typeset(self, a: str, b: str, z: str) -> str:
        return rf"E_{{{a if b == '1' else f'{a},{b}'}}}\left({z}\right)"


class fox_wright(_PowerSeries):
    """sum_k Gamma(a k + c) z^k / (Gamma(a k + b) Gamma(a k + d)), for arguments (a, b, c, d, z)."""

    nargs = 5
    _imp_ = staticmethod(precise.fox_wright)

    @classmethod
    def eval(cls, *arguments: sympy.Expr) -> sympy.Expr | None:
        a, b, c, d, z = arguments
        if c in (b, d):
            return mittag_leffler(a, b + d - c, z)
        if z.is_zero:
            return sympy.gamma(c) / (sympy.gamma(b) * sympy.gamma(d))
        return None

    def _coefficient(self, k: int) -> sympy.Expr:
        a, b, c, d, _ = self.args
        return sympy.gamma(a * k + c) / (sympy.gamma(a * k + b) * sympy.gamma(a * k + d))

    def _slope(self) -> sympy.Expr:
        a, b, c, d, z = self.args
        lowered = self.func(a, a + b - 1, a + c, a + d, z)
        return (lowered - (b - 1) * self.func(a, a + b, a + c, a + d, z)) / a

    def _typeset(self, a: str, b: str, c: str, d: str, z: str) -> str:
        return rf"{{}}_{{2}}\Psi_{{2}}\left(({c}, {a}), (1, 1); ({b}, {a}), ({d}, {a}); {z}\right)"


class _KummerPart(Special):
    """A part of 1F1(a; b; (p + i q) t), for arguments (a, b, p, q, t)."""

    nargs = 5
    part: str

    @classmethod
    def eval(cls, *arguments: sympy.Expr) -> sympy.Expr | None:
        a, b, p, q, t = arguments
        if a == b or t.is_zero:
            return sympy.exp(p * t) * (sympy.cos if cls.part == "Re" else sympy.sin)(q * t)
        return None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        a, b, p, q, t = self.args
        if argindex < 3:
            raise ArgumentIndexError(self, argindex)
        slopes = {3: (t, 0), 4: (0, t), 5: (p, q)}  # of (p + i q) t, as two parts
        along, across = slopes[argindex]
        real, imaginary = hyp1f1_re(a + 1, b + 1, p, q, t), hyp1f1_im(a + 1, b + 1, p, q, t)
        if self.part == "Re":
            return a / b * (along * real - across * imaginary)
        return a / b * (along * imaginary + across * real)

    def _typeset(self, a: str, b: str, p: str, q: str, t: str) -> str:
        factor = t if self.args[4].is_Symbol else rf"\left({t}\right)"
        turn = q if self.args[3].is_Atom and not q.startswith("-") else rf"\left({q}\right)"
        rate = rf"\left({p} + {turn}\,\mathrm{{i}}\right) {factor}"
        return rf"\operatorname{{{self.part}}} {{}}_{{1}}F_{{1}}\left({a}; {b}; {rate}\right)"


class hyp1f1_re(_KummerPart):
    """The real part."""

    part = "Re"
    _imp_ = staticmethod(precise.hyp1f1_re)


class hyp1f1_im(_KummerPart):
    """The imaginary part."""

    part = "Im"
    _imp_ = staticmethod(precise.hyp1f1_im)


def as_hypergeometric(function: sympy.Expr) -> sympy.Expr | None:
    """A function of one argument w as (a power of w) * hyper(..., ..., a power of w)."""
    if isinstance(function, sympy.hyper):
        return function
    if isinstance(function, sympy.besselj | sympy.besseli):
        order, w = function.args
        sign = -1 if isinstance(function, sympy.besselj) else 1
        if order.is_Integer and order < 0:
            return None
        series = sympy.hyper([], [order + 1], sign * w**2 / 4)
        return (w / 2) ** order / sympy.gamma(order + 1) * series
    if function.func not in _HYPERGEOMETRIC:
        return None
    (w,) = function.args
    factor, odd, upper, lower, rate, power = _HYPERGEOMETRIC[function.func]
    return factor * w**odd * sympy.hyper(upper, lower, rate * w**power)


_HALF, _ERF = sympy.S.Half, 2 / sympy.sqrt(sympy.pi)
# function: factor * w^odd * pFq(upper; lower; rate * w^power), from DLMF 7.11, 10.16 and 15.4
_HYPERGEOMETRIC: dict[Any, tuple[Any, int, list[Any], list[Any], Any, int]] = {
    sympy.exp: (1, 0, [], [], 1, 1),
    sympy.cos: (1, 0, [], [_HALF], -(_HALF**2), 2),
    sympy.sin: (1, 1, [], [3 * _HALF], -(_HALF**2), 2),
    sympy.cosh: (1, 0, [], [_HALF], _HALF**2, 2),
    sympy.sinh: (1, 1, [], [3 * _HALF], _HALF**2, 2),
    sympy.erf: (_ERF, 1, [_HALF], [3 * _HALF], -1, 2),
    sympy.erfi: (_ERF, 1, [_HALF], [3 * _HALF], 1, 2),
    sympy.atan: (1, 1, [_HALF, 1], [3 * _HALF], -1, 2),
    sympy.atanh: (1, 1, [_HALF, 1], [3 * _HALF], 1, 2),
    sympy.asin: (1, 1, [_HALF, _HALF], [3 * _HALF], 1, 2),
    sympy.asinh: (1, 1, [_HALF, _HALF], [3 * _HALF], -1, 2),
    sympy.Si: (1, 1, [_HALF], [3 * _HALF, 3 * _HALF], -(_HALF**2), 2),
}
