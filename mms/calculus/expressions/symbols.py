"""The coordinates, the unknown and the forcing."""

from typing import Any

import sympy

from mms.errors import ProblemError

x, y, z, t = sympy.symbols("x y z t", real=True)
COORDINATES = {"x": x, "y": y, "z": z, "t": t}
u = sympy.Function("u", real=True)(x, y, z, t)
f = sympy.Symbol("f")


def exact_numbers(value: Any) -> sympy.Expr:
    """A number or an expression, with each float as the decimal that it was typed as."""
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
