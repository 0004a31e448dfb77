"""Coordinates, unknowns and the forcing. A coordinate is a real symbol; a parameter is not."""

from collections.abc import Iterable
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from mms.errors import ProblemError

x, y, z, t = sympy.symbols("x y z t", real=True)
COORDINATES = {"x": x, "y": y, "z": z, "t": t}
u = sympy.Function("u", real=True)(x, y, z, t)
f = sympy.Symbol("f")


def coordinate(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)


def unknown(name: str, coordinates: Iterable[str] = (), is_complex: bool = False) -> sympy.Expr:
    """A function of x, y, z and t, whichever the problem has, and of its other coordinates."""
    others = [coordinate(other) for other in coordinates if other not in COORDINATES]
    return sympy.Function(name, **({} if is_complex else {"real": True}))(x, y, z, *others, t)


def has_unknown(expression: sympy.Basic) -> bool:
    return expression.has(AppliedUndef)


class conj(sympy.Function):
    """The complex conjugate, held until the unknown in it has a value. Every symbol is real."""

    nargs = 1

    @classmethod
    def eval(cls, w: sympy.Expr) -> sympy.Expr | None:
        if not has_unknown(w) or all(part.is_real for part in w.atoms(AppliedUndef)):
            return w.xreplace({sympy.I: -sympy.I})
        if w.is_Add or w.is_Mul or (w.is_Pow and w.exp.is_Integer):
            return w.func(*map(cls, w.args))
        return w.args[0] if isinstance(w, cls) else None

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return conj(self.args[0].diff(symbol))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\overline{{{printer._print(self.args[0])}}}" + (f"^{{{exp}}}" if exp else "")


def exact_numbers(value: Any) -> sympy.Expr:
    """A number or an expression, with each float as the decimal that it was typed as."""
    if isinstance(value, complex):
        return exact_numbers(value.real) + sympy.I * exact_numbers(value.imag)
    try:
        expression = sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        raise ProblemError(
            f"expected a number or a SymPy expression, not {value!r}; mms.parse reads text"
        ) from None
    floats = expression.atoms(sympy.Float)
    return expression.xreplace({n: sympy.Rational(repr(float(n))) for n in floats})


def combine_powers(product: sympy.Expr, variable: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr]:
    """(p, rest) with product = variable^p * rest."""
    power, rest = sympy.S.Zero, []
    for factor in sympy.Mul.make_args(product):
        base, exponent = factor.as_base_exp()
        if base == variable:
            power += exponent
        else:
            rest.append(factor)
    return power, sympy.Mul(*rest)
