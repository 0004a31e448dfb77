"""The functions and constants that an expression may name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy

from mms.calculus.expressions import special
from mms.calculus.expressions.nodes import OPERATORS, Operator, Riesz
from mms.calculus.expressions.substitution import build
from mms.calculus.expressions.symbols import COORDINATES, t, x
from mms.errors import ProblemError

MAX_DERIVATIVE = 8


class laplacian(sympy.Function):
    """Held until the problem's dimensions are known."""

    nargs = 1


@dataclass(frozen=True)
class Function:
    make: Callable[..., sympy.Expr]
    counts: tuple[int, ...] = (1,)


def _variable(value: sympy.Expr) -> sympy.Symbol:
    if value not in COORDINATES.values():
        raise ProblemError(f"the variable must be x, y, z or t, not {value}")
    return value


def _operator(
    kind: type[Operator], body: sympy.Expr, order: sympy.Expr, var: Any = None
) -> Operator:
    default = x if kind is Riesz else t
    return kind(body, order, default if var is None else _variable(var), (0, 1))


def _diff(body: sympy.Expr, var: sympy.Expr, count: sympy.Expr = sympy.S.One) -> sympy.Expr:
    if count in COORDINATES.values():
        return _diff(_diff(body, var), count)
    if not (count.is_Integer and 1 <= count <= MAX_DERIVATIVE):
        raise ProblemError(f"diff takes a whole number from 1 to {MAX_DERIVATIVE}, not {count}")
    return sympy.Derivative(body, (_variable(var), count), evaluate=False)


def _power(base: sympy.Expr, exponent: Any) -> sympy.Expr:
    return build(sympy.Pow, base, sympy.sympify(exponent))


def _larger(a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    a, b = (b, a) if a.is_number else (a, b)
    return b + (a - b) * sympy.Heaviside(a - b)


def _hyper(upper: sympy.Expr, lower: sympy.Expr, z: sympy.Expr) -> sympy.Expr:
    lists = (
        part if isinstance(part, sympy.Tuple) else sympy.Tuple(part) for part in (upper, lower)
    )
    return build(sympy.hyper, *lists, z)


def _plain(names: str, *counts: int, home: Any = sympy) -> dict[str, Function]:
    return {name: Function(partial(build, getattr(home, name)), counts) for name in names.split()}


FUNCTIONS: dict[str, Function] = {
    **_plain("sin cos tan cot sec csc sinh cosh tanh coth sech csch asin acos atan acot", 1),
    **_plain("asinh acosh atanh exp sign Abs sinc gamma loggamma factorial erf erfc erfi", 1),
    **_plain("Ei Si Ci airyai airybi airyaiprime airybiprime LambertW", 1),
    **_plain("log Heaviside", 1, 2),
    **_plain("atan2 beta binomial polygamma lowergamma uppergamma legendre chebyshevt hermite", 2),
    **_plain("besselj bessely besseli besselk", 2),
    **_plain("mittag_leffler", 3, home=special),
    **_plain("fox_wright hyp1f1_re hyp1f1_im", 5, home=special),
    **{name: Function(partial(_operator, kind), (2, 3)) for name, kind in OPERATORS.items()},
    "diff": Function(_diff, (2, 3)),
    "laplacian": Function(laplacian),
    "sqrt": Function(lambda w: _power(w, sympy.S.Half)),
    "pow": Function(_power, (2,)),
    "log10": Function(lambda w: sympy.log(w, 10)),
    "log2": Function(lambda w: sympy.log(w, 2)),
    "log1p": Function(lambda w: sympy.log(1 + w)),
    "expm1": Function(lambda w: build(sympy.exp, w) - 1),
    "erfcx": Function(lambda w: build(sympy.exp, w**2) * sympy.erfc(w)),
    "digamma": Function(lambda w: build(sympy.polygamma, sympy.S.Zero, w)),
    "max": Function(_larger, (2,)),
    "min": Function(lambda a, b: -_larger(-a, -b), (2,)),
    "hyper": Function(_hyper, (3,)),
    "hyp1f1": Function(_hyper, (3,)),
    "hyp2f1": Function(lambda a, b, c, z: _hyper(sympy.Tuple(a, b), c, z), (4,)),
}
_OTHER_SPELLINGS = {
    "Abs": "abs fabs",
    "gamma": "Gamma tgamma",
    "loggamma": "lgamma gammaln",
    "log": "ln",
    "pow": "power",
    "Heaviside": "heaviside",
    "mittag_leffler": "mlf",
    "max": "Max maximum fmax",
    "min": "Min minimum fmin",
    "besselj": "jv",
    "besseli": "iv",
    "hyper": "hypergeom",
    "diff": "Derivative",
    **{f"a{name}": f"arc{name}" for name in "sin cos tan tan2 sinh cosh tanh".split()},
}
FUNCTIONS |= {
    other: FUNCTIONS[name] for name, others in _OTHER_SPELLINGS.items() for other in others.split()
}

CONSTANTS = {
    **dict.fromkeys(["pi", "Pi", "PI", "M_PI"], sympy.pi),
    **dict.fromkeys(["e", "E", "M_E"], sympy.E),
    "EulerGamma": sympy.EulerGamma,
}
