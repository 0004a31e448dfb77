"""A problem's data reduced to what every language has, and calls of our few routines."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial

import sympy

from mms.calculus.closed_forms import rules
from mms.calculus.closed_forms.series_forms import Action
from mms.calculus.evaluation.quadrature import split_singular
from mms.calculus.expressions.fronts import front_arguments, with_true_tails
from mms.calculus.expressions.kinks import kink_arguments, linear_root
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
    sympy.lowergamma: lambda a, w: w**a / a * sympy.hyper([a], [a + 1], -w),
}

where = sympy.Function("mms_where")
"""where(w, a, b) is a if w > 0, and b if not."""
_step = sympy.Function("mms_step")
_hyper = sympy.Function("mms_hyper")
_integral = sympy.Function("mms_integral")
"""(the integrand's number, its arguments, mu, length, break points)"""


@dataclass(frozen=True)
class Routine:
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


@dataclass
class Program:
    parameters: dict[sympy.Symbol, float]
    notes: list[str] = field(default_factory=list)
    routines: list[Routine] = field(default_factory=list)
    integrands: list[Routine] = field(default_factory=list)
    """The first argument of each is the variable of integration."""
    bundles: list[Bundle] = field(default_factory=list)
    domain: dict[str, float] = field(default_factory=dict)
    """The ends, by the name of a constant."""

    @property
    def helpers(self) -> set[str]:
        calls = (
            routine.value.atoms(sympy.core.function.AppliedUndef)
            for routine in self.routines + self.integrands
        )
        stacks = {"mms_stack" for bundle in self.bundles if len(bundle.rows) > 1}
        return {call.name for found in calls for call in found} | stacks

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


class Lowering:
    def __init__(self, program: Program, data: Derivation, native: Collection[str]) -> None:
        self.program, self.data, self.known = program, data, {*ELEMENTARY, *native}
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
        if e.is_Add or e.is_Pow or e.func.__name__ in self.known or e.func == mittag_leffler_part:
            return e.func(*map(self, e.args))
        if e.is_number:
            return e.evalf(17)
        if isinstance(e, sympy.Heaviside):
            w, at_zero = self(e.args[0]), e.args[1]
            return (
                _step(w) if 2 * at_zero == 1 else 1 - where(-w, 1, 0) if at_zero else where(w, 1, 0)
            )
        if isinstance(e, mittag_leffler):
            return mittag_leffler_part(*map(self, e.args), 0, 0)
        if isinstance(e, sympy.hyper):
            return self._hypergeometric(e)
        if e.func in _IN_TERMS_OF_THOSE:
            return self(_IN_TERMS_OF_THOSE[e.func](*e.args))
        if isinstance(e, sympy.sinc):
            w = self(e.args[0])
            return where(sympy.Abs(w, evaluate=False), sympy.sin(w) / w, 1)
        if (series := as_hypergeometric(e)) is not None:
            return self(series)
        raise ProblemError(f"{e.func.__name__} has no counterpart in this language")

    def _product(self, e: sympy.Expr) -> sympy.Expr:
        factors = list(e.args)
        growth = [factor for factor in factors if isinstance(factor, sympy.exp)]
        tails = [factor for factor in factors if isinstance(factor, sympy.erfc)]
        if growth and tails and (self.data.setting.range(w := tails[0].args[0]) or (-1, 0))[0] >= 0:
            # exp(w^2) erfc(w) overflows where E_{1/2}(-w) does not.
            rate = sympy.expand(sum(factor.exp for factor in growth) - w**2)
            factors = [factor for factor in factors if factor not in (*growth, tails[0])]
            factors += [sympy.exp(rate), mittag_leffler(sympy.S.Half, 1, -w)]
        product = sympy.Mul(*map(self, factors))
        for factor in factors:
            if isinstance(factor, sympy.Heaviside):  # before it, the other factors need not be real
                product = where(-self(factor.args[0]), 0, product)
        return product

    def _hypergeometric(self, e: sympy.hyper) -> sympy.Expr:
        """Kummer's and Pfaff's transformations turn alternating series into tame ones."""
        upper, lower, z, factor = list(e.ap), list(e.bq), e.argument, sympy.S.One
        if len(lower) == 1 and (self.data.setting.range(z) or (0, 1))[1] <= 0:
            if len(upper) == 1:
                factor, upper, z = sympy.exp(z), [lower[0] - upper[0]], -z
            elif len(upper) == 2:
                factor, upper, z = (
                    (1 - z) ** -upper[0],
                    [upper[0], lower[0] - upper[1]],
                    z / (z - 1),
                )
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
