"""The functions and constants that an expression may name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from mms.calculus.expressions import special
from mms.calculus.expressions.kernels import OPERATORS, OnTheDomain, Riesz
from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.substitution import build
from mms.calculus.expressions.symbols import conj, t, x
from mms.errors import ProblemError
from mms.problem.text import held
from mms.problem.text.scope import MAX_DERIVATIVE


@dataclass(frozen=True)
class Function:
    """How a call is made, and how many arguments it may have."""

    make: Callable[..., sympy.Expr]
    counts: tuple[int, ...] = (1,)
    takes_a_variable: bool = False
    """Whether it is an operator in the problem's own variable, unless a last argument names one."""


def variable(value: sympy.Expr) -> sympy.Symbol:
    if not (value.is_Symbol and value.is_real):
        raise ProblemError(f"the variable must be a coordinate, not {value}")
    return value


def _operator(kind: type[Operator]) -> Function:
    """It takes its body, its order, what else its kernel needs, and its variable."""
    extras = len(getattr(kind, "extras", ()))

    def make(body: sympy.Expr, order: sympy.Expr, *rest: Any) -> Operator:
        # For an operator in space, x stands for the first axis.
        acts_in = variable(rest[extras]) if rest[extras:] else x
        return kind(body, order, acts_in, (0, 1), extra=rest[:extras])

    if issubclass(kind, OnTheDomain):
        return Function(make, (2 + extras,))
    return Function(make, (2 + extras, 3 + extras), takes_a_variable=not issubclass(kind, Riesz))


def _diff(body: sympy.Expr, var: sympy.Expr, count: sympy.Expr = sympy.S.One) -> sympy.Expr:
    if count.is_Symbol and count.is_real:
        return _diff(_diff(body, var), count)
    if not (count.is_Integer and 1 <= count <= MAX_DERIVATIVE):
        raise ProblemError(f"diff takes a whole number from 1 to {MAX_DERIVATIVE}, not {count}")
    return sympy.Derivative(body, (variable(var), count), evaluate=False)


def _is_complex(w: sympy.Expr) -> bool:
    return w.has(sympy.I) or not all(part.is_real for part in w.atoms(AppliedUndef))


def _modulus(w: sympy.Expr) -> sympy.Expr:
    if _is_complex(w) and not w.has(held.grad):
        return sympy.sqrt(w * conj(w))
    return sympy.Abs(w, evaluate=not w.has(held.grad, held.position, held.called))


def _part(w: sympy.Expr, unit: sympy.Expr) -> sympy.Expr:
    """The real part of w / unit."""
    if isinstance(w, sympy.hyper) and len(w.ap) == len(w.bq) == 1 and w.has(sympy.I):
        rate, time = sympy.factor_terms(w.argument).as_independent(t, as_Add=False)
        kind = special.hyp1f1_re if unit == 1 else special.hyp1f1_im
        return kind(*w.ap, *w.bq, *(sympy.expand(_part(rate, k)) for k in (1, sympy.I)), time)
    return (w / unit + conj(w / unit)) / 2


def where(condition: sympy.Expr, value: sympy.Expr, otherwise: sympy.Expr) -> sympy.Expr:
    return value * condition + otherwise * negation(condition)


def negation(condition: sympy.Expr) -> sympy.Expr:
    """A step stays a step, since a product with one that is off need not be real."""
    if isinstance(condition, sympy.Heaviside):
        return sympy.Heaviside(-condition.args[0], 1 - condition.args[1])
    if condition.is_Mul and all(isinstance(step, sympy.Heaviside) for step in condition.args):
        return negation(condition.args[0]) + condition.args[0] * negation(
            sympy.Mul(*condition.args[1:])
        )
    if not condition.has(sympy.Heaviside) and condition not in (0, 1):
        raise ProblemError(f"expected a comparison such as t <= 1, not {condition}")
    return 1 - condition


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
    **_plain("asinh acosh atanh exp sign sinc gamma loggamma factorial erf erfc erfi", 1),
    **_plain("Ei Si Ci airyai airybi airyaiprime airybiprime LambertW", 1),
    **_plain("log Heaviside", 1, 2),
    **_plain("atan2 beta binomial polygamma lowergamma uppergamma legendre chebyshevt hermite", 2),
    **_plain("besselj bessely besseli besselk", 2),
    **_plain("mittag_leffler", 3, home=special),
    **_plain("fox_wright hyp1f1_re hyp1f1_im", 5, home=special),
    **{name: _operator(kind) for name, kind in OPERATORS.items()},
    "diff": Function(_diff, (2, 3)),
    "laplacian": Function(held.laplacian),
    "Abs": Function(_modulus),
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
    "conj": Function(conj),
    "re": Function(lambda w: _part(w, sympy.S.One)),
    "im": Function(lambda w: _part(w, sympy.I)),
    "grad": Function(held.grad),
    "div": Function(held.div),
    "dot": Function(held.dot, (2,)),
    "where": Function(where, (3,)),
    "And": Function(sympy.Mul, (2, 3)),
    "Or": Function(lambda a, b: where(a, sympy.S.One, b), (2,)),
    "square": Function(lambda w: _power(w, 2)),
    "ml": Function(lambda z, a, b=sympy.S.One: build(special.mittag_leffler, a, b, z), (2, 3)),
    # Mathematica's, where their arguments differ from ours
    "Log": Function(lambda *given: build(sympy.log, *given[::-1]), (1, 2)),
    "ArcTan": Function(
        lambda *w: build(sympy.atan2, *w[::-1]) if w[1:] else sympy.atan(*w), (1, 2)
    ),
    "MittagLefflerE": Function(
        lambda a, *w: build(special.mittag_leffler, a, *(1, *w)[-2:]), (2, 3)
    ),
    "UnitStep": Function(lambda w: sympy.Heaviside(w, 1)),
}
_OTHER_SPELLINGS = {
    "Abs": "abs fabs",
    "gamma": "Gamma tgamma",
    "loggamma": "lgamma gammaln",
    "log": "ln",
    "pow": "power Power",
    "Heaviside": "heaviside HeavisideTheta",
    "mittag_leffler": "mlf",
    "max": "Max maximum fmax",
    "min": "Min minimum fmin",
    "besselj": "jv BesselJ bessel_J",
    "besseli": "iv BesselI bessel_I",
    "hyper": "hypergeom",
    "diff": "Derivative",
    "conj": "conjugate Conjugate",
    "re": "Re real",
    "im": "Im imag",
    "dot": "inner",
    "grad": "nabla_grad",
    "div": "nabla_div",
    "where": "conditional If",
    "sign": "sgn",
    **{f"a{name}": f"arc{name}" for name in "sin cos tan tan2 sinh cosh tanh".split()},
}
_IN_FORTRAN = (
    "sin cos tan sinh cosh tanh exp sqrt erf erfc log log10 abs asin acos atan gamma".split()
)
"""These have a d in front, for double precision."""
_IN_MATHEMATICA = (
    "Sin Cos Tan Cot Sec Csc Sinh Cosh Tanh Sech Exp Sqrt Erf Erfc Sign ArcSin ArcCos".split()
)
FUNCTIONS |= {
    other: FUNCTIONS[name] for name, others in _OTHER_SPELLINGS.items() for other in others.split()
}

FUNCTIONS |= {f"d{name}": FUNCTIONS[name] for name in _IN_FORTRAN}
FUNCTIONS |= {name: FUNCTIONS[name.lower()] for name in _IN_MATHEMATICA}

BINDING = ("Sum", "integrate", "Integral", "Integrate", "Piecewise")
"""Their arguments hold lists, which the parser reads itself."""


CONSTANTS = {
    **dict.fromkeys(["pi", "Pi", "PI", "M_PI"], sympy.pi),
    **dict.fromkeys(["e", "E", "M_E"], sympy.E),
    "EulerGamma": sympy.EulerGamma,
}
