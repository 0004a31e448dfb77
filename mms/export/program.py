"""A problem's data reduced to what every language has, and calls of our few routines."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import sympy

from mms.calculus.closed_forms import rules
from mms.calculus.closed_forms.series_forms import Action
from mms.calculus.evaluation.panels import Panels
from mms.calculus.evaluation.quadrature import split_singular
from mms.calculus.expressions.fronts import front_arguments, with_true_tails
from mms.calculus.expressions.kinks import is_mask, kink_arguments, linear_root
from mms.calculus.expressions.nodes import Integral, Operator
from mms.calculus.expressions.special import (
    as_hypergeometric,
    fox_wright,
    hyp1f1_im,
    hyp1f1_re,
    mittag_leffler,
)
from mms.errors import ProblemError
from mms.export.complex_parts import mittag_leffler_part
from mms.problem.derivation.derivation import Derivation
from mms.problem.text.printing import as_text

TOLERANCE = 1e-10
"""How far an exported value may be from the certified one, relative to its size."""
COSTLY = ("mms_integral", "mms_mittag_leffler", "mms_hyper")
"""The routines that take milliseconds in an interpreter."""
ELEMENTARY = """sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh
exp log Abs gamma erf erfc""".split()
_IN_TERMS_OF_THOSE: dict[type, Callable[..., sympy.Expr]] = {
    sympy.sec: lambda w: 1 / sympy.cos(w),
    sympy.csc: lambda w: 1 / sympy.sin(w),
    sympy.cot: lambda w: sympy.cos(w) / sympy.sin(w),
    sympy.sech: lambda w: 1 / sympy.cosh(w),
    sympy.csch: lambda w: 1 / sympy.sinh(w),
    sympy.coth: lambda w: 1 / sympy.tanh(w),
    sympy.acot: lambda w: sympy.atan(1 / w),
    sympy.beta: lambda a, b: sympy.gamma(a) * sympy.gamma(b) / sympy.gamma(a + b),
    sympy.factorial: lambda n: sympy.gamma(n + 1),
    sympy.sign: lambda w: 2 * sympy.Heaviside(w) - 1,
    sympy.binomial: lambda n, k: sympy.gamma(n + 1) / sympy.gamma(k + 1) / sympy.gamma(n - k + 1),
}


def as_series(call: sympy.Expr) -> sympy.Expr | None:
    """As a factor times a hypergeometric function."""
    if isinstance(call, sympy.lowergamma):
        a, w = call.args
        return w**a / a * sympy.hyper([a], [a + 1], -w)
    return as_hypergeometric(call)


where = sympy.Function("mms_where")
"""where(w, a, b) is a if w > 0, and b if not. The other is not evaluated."""
INVERSE_HYPERBOLIC: dict[type, Callable[..., sympy.Expr]] = {
    sympy.asinh: lambda w: where(
        w, sympy.log(w + sympy.sqrt(w**2 + 1)), -sympy.log(sympy.sqrt(w**2 + 1) - w)
    ),
    sympy.acosh: lambda w: sympy.log(w + sympy.sqrt(w**2 - 1)),
    sympy.atanh: lambda w: sympy.log((1 + w) / (1 - w)) / 2,
}
"""For languages that lack them. The check of an export then sees what digits these lose."""
_step = sympy.Function("mms_step")
_hyper = sympy.Function("mms_hyper")
_integral = sympy.Function("mms_integral")
"""(the integrand's number, its arguments, mu, length, break points)"""


@dataclass(frozen=True)
class Routine:
    """A real function of real arguments, and the comment that says what it is."""

    name: str
    arguments: tuple[sympy.Symbol, ...]
    value: sympy.Expr
    meaning: str


@dataclass(frozen=True)
class Bundle:
    """A function whose result is a list, or complex, or both."""

    name: str
    arguments: tuple[sympy.Symbol, ...]
    rows: tuple[tuple[str, ...], ...]
    """For each entry, the name of its routine, or those of its real and imaginary parts."""
    meaning: str

    @property
    def is_complex(self) -> bool:
        return len(self.rows[0]) > 1


@dataclass(frozen=True)
class LookUpTable:
    """A function that looks a value up, and calls the `direct` routine for any that it lacks."""

    name: str
    direct: Routine
    panels: Panels


@dataclass
class Program:
    """All that an export holds, in no language yet."""

    parameters: dict[sympy.Symbol, float]
    notes: list[str] = field(default_factory=list)
    routines: list[Routine] = field(default_factory=list)
    integrands: list[Routine] = field(default_factory=list)
    """The first argument of each is the variable of integration."""
    bundles: list[Bundle] = field(default_factory=list)
    domain: dict[str, float] = field(default_factory=dict)
    """The ends, by the name of a constant."""
    series: set[str] = field(default_factory=set)
    """The functions that are summed as hypergeometric series, for messages."""
    tables: list[LookUpTable] = field(default_factory=list)
    right_side: dict[str, Routine] = field(default_factory=dict)
    """An ODE's orders, rhs and jacobian, as lists. They take t, each unknown and then each f."""

    @property
    def constants(self) -> dict[str, float]:
        """Those that a compiled language offers: the parameters' values, and the domain's ends."""
        return {f"default_{s}": value for s, value in self.parameters.items()} | self.domain

    @property
    def internal(self) -> list[Routine]:
        """Those that are not offered as they stand."""
        return [*self.integrands, *(k.direct for k in self.tables), *self.right_side.values()]

    @property
    def helpers(self) -> set[str]:
        formulas = sympy.Tuple(*(routine.value for routine in self.routines + self.internal))
        names = {call.name for call in formulas.atoms(sympy.core.function.AppliedUndef)}
        if any(len(bundle.rows) > 1 for bundle in self.bundles):
            names.add("mms_stack")
        if self.tables:
            names.add("mms_look_up")
        return names

    @property
    def offered(self) -> list[Routine | Bundle]:
        return [*self.routines, *self.bundles]


def _portable(
    rule: rules.Rule, p: sympy.Expr, factor: sympy.Expr, action: Action
) -> sympy.Expr | None:
    """A short series cannot sum these functions at large arguments, so quadrature stands in."""
    result = rule(p, factor, action)
    hard = (sympy.hyper, hyp1f1_re, hyp1f1_im, fox_wright, sympy.polygamma)
    return None if result is None or result.has(*hard) else result


def portable_rules() -> list[rules.Rule]:
    return [partial(_portable, rule) for rule in rules.RULES]


Native = Callable[[sympy.Expr], sympy.Expr | None]
_PARTIAL = (
    sympy.log,
    sympy.asin,
    sympy.acos,
    sympy.acosh,
    sympy.atanh,
    sympy.besselj,
    sympy.besseli,
)


def _has_a_domain(e: sympy.Expr) -> bool:
    """Whether there may be real points at which it is not real."""
    roots = (power for power in e.atoms(sympy.Pow) if not power.exp.is_Integer)
    return any(part.free_symbols for part in (*roots, *e.atoms(*_PARTIAL)))


class Lowering:
    """Called on a formula, it gives the same in ELEMENTARY functions and calls of our routines.

    An operator with no closed form becomes a quadrature, whose integrand joins the program.
    """

    def __init__(self, program: Program, data: Derivation, native: Native) -> None:
        self.program, self.data, self.native = program, data, native
        self.numbers: dict[Operator, sympy.Expr] = {}

    def __call__(self, e: sympy.Expr) -> sympy.Expr:
        if isinstance(e, Integral):
            return sympy.Add(*map(self, e.halves()))
        if isinstance(e, Operator):
            if e not in self.numbers:
                self.numbers[e] = self._quadrature(e)
            return self.numbers[e]
        if not e.args:
            return e.evalf(17) if e.is_NumberSymbol and e != sympy.pi else e
        if e.is_Mul:
            return self._product(e)
        if e.is_Add or e.is_Pow or e.func == mittag_leffler_part:
            return e.func(*map(self, e.args))
        return self._function(e)

    def _function(self, e: sympy.Expr) -> sympy.Expr:
        is_elementary = e.func.__name__ in ELEMENTARY
        if e.is_number and not is_elementary:
            return e.evalf(17)
        if self.native(e) is not None:
            lowered = e.func(*map(self, e.args))
            return lowered if (own := self.native(lowered)) is None else own
        if is_elementary:
            return e.func(*map(self, e.args))
        if isinstance(e, sympy.Heaviside):
            return self._step(*e.args)
        if isinstance(e, mittag_leffler):
            return mittag_leffler_part(*map(self, e.args), 0, 0)
        if e.func in _IN_TERMS_OF_THOSE:
            return self(_IN_TERMS_OF_THOSE[e.func](*e.args))
        if isinstance(e, sympy.sinc):
            w = self(e.args[0])
            return where(sympy.Abs(w, evaluate=False), sympy.sin(w) / w, 1)
        if (series := as_series(e)) is None:
            raise ProblemError(f"{e.func.__name__} has no counterpart in this language")
        self.program.series.add(as_text(e)[:60])
        factor, call = series.as_independent(sympy.hyper, as_Add=False)
        return self(factor) * self._hypergeometric(call)

    def _step(self, w: sympy.Expr, at_zero: sympy.Expr) -> sympy.Expr:
        if at_zero == sympy.S.Half:
            return _step(self(w))
        if at_zero in (0, 1):
            return where(-self(w), 0, 1) if at_zero == 1 else where(self(w), 1, 0)
        return where(self(w), 1, where(-self(w), 0, self(at_zero)))

    def _product(self, e: sympy.Expr) -> sympy.Expr:
        factors = self._without_overflow(list(e.args))
        # A mask that need not be real goes inside those that keep it so.
        masks = sorted(filter(is_mask, factors), key=lambda k: (_has_a_domain(k), k.count_ops()))
        product = sympy.Mul(*(self(factor) for factor in factors if factor not in masks))
        for mask in reversed(masks):
            product = self._masked(mask, product)
        return product

    def _without_overflow(self, factors: list[sympy.Expr]) -> list[sympy.Expr]:
        """exp(r) erfc(w) = exp(r - w^2) E_{1/2}(-w), which does not overflow for w >= 0."""
        growth = [factor for factor in factors if isinstance(factor, sympy.exp)]
        tails = [factor for factor in factors if isinstance(factor, sympy.erfc)]
        if not (growth and tails):
            return factors
        w = tails[0].args[0]
        span = self.data.setting.range(w)
        if not (span and span[0] >= 0):
            return factors
        rate = sympy.expand(sum(factor.exp for factor in growth) - w**2)
        others = [factor for factor in factors if factor not in (*growth, tails[0])]
        return [*others, sympy.exp(rate), mittag_leffler(sympy.S.Half, 1, -w)]

    def _masked(self, mask: sympy.Expr, value: sympy.Expr) -> sympy.Expr:
        """The product, whose `value` is not evaluated where the mask is 0."""
        if not isinstance(mask, sympy.Heaviside):
            weight = self(mask)
            return where(sympy.Abs(weight, evaluate=False), weight * value, 0)
        w, at_zero = self(mask.args[0]), mask.args[1]
        if at_zero == 0:
            return where(w, value, 0)
        return where(-w, 0, value if at_zero == 1 else value * self(mask))

    def _hypergeometric(self, e: sympy.hyper) -> sympy.Expr:
        """For z <= 0 the series alternates, and is turned into a tame one.

        Kummer (DLMF 13.2.39): 1F1(a; c; z) = e^z 1F1(c - a; c; -z).
        Pfaff (DLMF 15.8.1): 2F1(a, b; c; z) = (1 - z)^-a 2F1(a, c - b; c; z / (z - 1)).
        """
        upper, lower, z, factor = list(e.ap), list(e.bq), e.argument, sympy.S.One
        span = self.data.setting.range(z) if len(lower) == 1 else None
        if span and span[1] <= 0:
            (c,) = lower
            if len(upper) == 1:
                factor, upper, z = sympy.exp(z), [c - upper[0]], -z
            elif len(upper) == 2:
                a, b = upper
                factor, upper, z = (1 - z) ** -a, [a, c - b], z / (z - 1)
        lists = (sympy.Tuple(*map(self, part)) for part in (upper, lower))
        return self(factor) * _hyper(*lists, self(z))

    def _quadrature(self, node: Operator) -> sympy.Expr:
        if node.length == 0:  # a limit that was not found
            return sympy.nan
        s = sympy.Dummy("s", positive=True)
        g, closed, mu, scaling = split_singular(node, s, self.data.setting.witness)
        g = with_true_tails(g)
        roots = {linear_root(a, s) for a in (*kink_arguments(g, s), *front_arguments(g, s))}
        breaks = sorted((self(root) for root in roots if root is not None), key=str)
        value, others = self(g), sorted(g.free_symbols - {s}, key=str)
        number = len(self.program.integrands) + 1
        meaning = f"the integrand of {as_text(node)}"
        self.program.integrands.append(
            Routine(f"mms_integrand_{number}", (s, *others), value, meaning)
        )
        length = self(node.length)
        integral = _integral(number, sympy.Tuple(*others), self(mu), length, sympy.Tuple(*breaks))
        return (integral + self(closed.subs(s, node.length))) / length**scaling
