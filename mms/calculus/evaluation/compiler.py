"""An expression tree as nested NumPy calls. No source text is generated or run."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from operator import add, itemgetter, mul
from typing import Any

import numpy as np
import sympy
from scipy import special

from mms.calculus.evaluation import special_values
from mms.calculus.expressions.fronts import with_true_tails
from mms.calculus.expressions.kinks import is_mask
from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.symbols import t
from mms.errors import EvaluationError

Values = dict[Any, Any]
Step = Callable[[Values], Any]

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in "sin cos tan sinh cosh tanh exp log sign floor".split()},
    **{f"a{name}": getattr(np, f"arc{name}") for name in "sin cos tan tan2 sinh cosh tanh".split()},
    **{name: getattr(special, name) for name in "gamma erf erfc erfi beta".split()},
    **{
        name: getattr(special_values, name)
        for name in "mittag_leffler fox_wright hyp1f1_re hyp1f1_im".split()
    },
    "Abs": np.abs,
    "Heaviside": lambda w, at_zero: np.heaviside(np.real(w), at_zero),
    "cot": lambda w: 1 / np.tan(w),
    "sec": lambda w: 1 / np.cos(w),
    "csc": lambda w: 1 / np.sin(w),
    "coth": lambda w: 1 / np.tanh(w),
    "sech": lambda w: 1 / np.cosh(w),
    "csch": lambda w: 1 / np.sinh(w),
    "acot": lambda w: np.arctan(1 / w),
    "sinc": lambda w: np.sinc(w / np.pi),
    "loggamma": lambda w: np.where(w < 0, np.nan, special.gammaln(w)),
    "polygamma": special.polygamma,
    "besselj": special.jv,
    "bessely": special.yv,
    "besseli": special.iv,
    "besselk": special.kv,
    "airyai": lambda w: special.airy(w)[0],
    "airyaiprime": lambda w: special.airy(w)[1],
    "airybi": lambda w: special.airy(w)[2],
    "airybiprime": lambda w: special.airy(w)[3],
    "Ei": special.expi,
    "Si": lambda w: special.sici(w)[0],
    "Ci": lambda w: np.where(w < 0, np.nan, special.sici(w)[1]),
    "LambertW": lambda w: np.where(w < -1 / np.e, np.nan, special.lambertw(w).real),
    "lowergamma": lambda a, w: w**a / a * special_values.hyper(1)(a, a + 1, -w),
    "uppergamma": special_values.uppergamma,
    "expint": lambda n, w: w ** (n - 1) * special_values.uppergamma(1 - n, w),
    "factorial": lambda n: special.gamma(n + 1),
    "binomial": special.binom,
    "legendre": special.eval_legendre,
    "chebyshevt": special.eval_chebyt,
    "chebyshevu": special.eval_chebyu,
}


_OF_COMPLEX_NUMBERS = """sin cos tan cot sec csc sinh cosh tanh coth sech csch asin acos atan asinh
acosh atanh exp log Abs Heaviside sinc gamma erf erfc erfi besselj bessely besseli besselk
mittag_leffler""".split()


def compile_tree(
    symbols: Sequence[sympy.Symbol], expression: sympy.Expr, quadrature: Any = None
) -> Callable[..., Any]:
    """A function of `symbols`. Its result has only the shape that the expression needs.

    `quadrature(node)` gives the function for an operator, with the expressions for its `inputs`.
    """
    if unknown := expression.free_symbols - set(symbols):
        names = ", ".join(sorted(map(str, unknown)))
        raise EvaluationError(f"{names} in {expression} has no value")
    expression = with_true_tails(expression)
    step = _Compiler(symbols, expression, quadrature).compile(expression)
    places = range(len(symbols))
    return lambda *values: step(dict(zip(places, values, strict=True)))


def number(expression: sympy.Expr) -> float:
    """The value of a constant; NaN if it is not real."""
    value = expression if expression.is_Rational else expression.evalf(20)
    return float(value) if value.is_Number else np.nan


class _Compiler:
    """It turns each part into a `Step`. One that occurs twice is computed once for each call."""

    def __init__(self, symbols: Sequence[sympy.Symbol], root: sympy.Expr, quadrature: Any) -> None:
        self.places = {symbol: k for k, symbol in enumerate(symbols)}
        """Values go by these, since hashing a symbol takes as long as a product."""
        self.quadrature = quadrature
        self.uses = Counter(
            part for part in sympy.preorder_traversal(root) if part.args and not part.is_Mul
        )
        self.steps: dict[sympy.Expr, Step] = {}

    def compile(self, e: sympy.Expr) -> Step:
        if e not in self.steps:
            step = self._compile(e)
            self.steps[e] = _remembered(step) if self.uses[e] > 1 and e.free_symbols else step
        return self.steps[e]

    def _compile(self, e: sympy.Expr) -> Step:
        if e.is_Symbol:
            return itemgetter(self.places[e])
        if not e.free_symbols and not e.has(Operator):
            constant = np.complex128(e.evalf(20)) if e.has(sympy.I) else np.float64(number(e))
            return lambda values: constant
        if isinstance(e, Operator):
            rule = self.quadrature(e)
            return self._call(rule, rule.inputs)
        if e.is_Add:
            return self._sum(e)
        if e.is_Mul:
            return self._product(e)
        return self._power(e) if e.is_Pow else self._function(e)

    def _power(self, e: sympy.Expr) -> Step:
        if e.exp.is_Integer and abs(e.exp) <= 16:
            return self._call(partial(_whole_power, int(e.exp)), [e.base])
        if e.exp == sympy.S.Half:
            return self._call(np.sqrt, [e.base])
        return self._call(np.power, e.args)

    def _function(self, e: sympy.Expr) -> Step:
        name = e.func.__name__
        orders = e.args[:-1] if name.startswith(("bessel", "mittag")) else ()
        if e.has(sympy.I) and (
            name not in _OF_COMPLEX_NUMBERS or sympy.Tuple(*orders).has(sympy.I)
        ):
            raise EvaluationError(f"{name} cannot be evaluated at complex numbers, in {e}")
        if isinstance(e, sympy.hyper):
            return self._call(special_values.hyper(len(e.ap)), [*e.ap, *e.bq, e.argument])
        if name not in _FUNCTIONS or isinstance(e, sympy.core.function.AppliedUndef):
            raise EvaluationError(f"{name} cannot be evaluated numerically, in {e}")
        return self._call(_FUNCTIONS[name], e.args)

    def _call(self, function: Callable[..., Any], arguments: Iterable[sympy.Expr]) -> Step:
        steps = [self.compile(argument) for argument in arguments]
        return lambda values: function(*[step(values) for step in steps])

    def _sum(self, e: sympy.Expr) -> Step:
        """Terms that share their factor in space are first added as functions of time alone."""
        steps = []
        for shape, in_time in _by_factor_in_space(e.args).items():
            total = _fold(add, [self.compile(part) for part in in_time])
            if shape == 1:
                steps.append(total)
            elif in_time == [1]:
                steps.append(self.compile(shape))
            else:
                steps.append(_fold(mul, [self.compile(shape), total]))
        return _fold(add, steps)

    def _product(self, e: sympy.Expr) -> Step:
        groups: dict[frozenset[sympy.Symbol], list[sympy.Expr]] = {}
        for factor in e.args:
            groups.setdefault(frozenset(factor.free_symbols), []).append(factor)
        ordered = sorted(groups.items(), key=lambda group: len(group[0]))
        product = _fold(mul, [self._alike(factors) for _, factors in ordered])
        masks = [self.compile(factor) for factor in e.args if is_mask(factor)]
        if not masks:
            return product
        # One mask may be undefined where another is off.
        is_off = _fold(np.logical_or, [partial(_is_zero, mask) for mask in masks])
        if e.has(Operator):
            return partial(_unless_all_off, is_off, product)
        return lambda values: np.where(is_off(values), 0.0, product(values))

    def _alike(self, factors: list[sympy.Expr]) -> Step:
        """A product of factors in the same variables; exponentials are joined against overflow."""
        growth = [factor for factor in factors if isinstance(factor, sympy.exp)]
        tails = _real_erfc(factors)[:1] if growth else []
        if len(growth) + len(tails) < 2:
            return _fold(mul, [self.compile(factor) for factor in factors])
        rate = sympy.Add(*(factor.exp for factor in growth))
        if tails:
            w = tails[0].args[0]
            joined = self._call(_exp_erfc, [rate, sympy.expand(rate - w**2), w])
        else:
            joined = self._call(np.exp, [rate])
        others = [self.compile(factor) for factor in factors if factor not in growth + tails]
        return _fold(mul, [joined, *others])


def _by_factor_in_space(terms: Iterable[sympy.Expr]) -> dict[sympy.Expr, list[sympy.Expr]]:
    """The terms' factors in time. A term that does not separate, or has a step, stays whole."""
    by_shape: dict[sympy.Expr, list[sympy.Expr]] = {}
    for term in terms:
        factors = sympy.Mul.make_args(term)
        in_time = [factor for factor in factors if factor.free_symbols <= {t}]
        shape = sympy.Mul(*(factor for factor in factors if factor not in in_time))
        if shape.has(t) or term.has(sympy.Heaviside):
            shape, in_time = term, []
        by_shape.setdefault(shape, []).append(sympy.Mul(*in_time))
    return by_shape


def _real_erfc(factors: list[sympy.Expr]) -> list[sympy.Expr]:
    """The factors that are calls of erfc, unless the product is complex."""
    if sympy.Mul(*factors).has(sympy.I):
        return []
    return [factor for factor in factors if isinstance(factor, sympy.erfc)]


def _unless_all_off(is_off: Step, product: Step, values: Values) -> Any:
    """A quadrature refuses an order that is not its own, even where a mask hides it."""
    off = is_off(values)
    return np.where(off, 0.0, 0.0 if np.all(off) else product(values))


def _is_zero(step: Step, values: Values) -> Any:
    return step(values) == 0


def _exp_erfc(rate: Any, rate_less_square: Any, w: Any) -> Any:
    return np.where(
        w > 0, np.exp(rate_less_square) * special.erfcx(w), np.exp(rate) * special.erfc(w)
    )


def _whole_power(count: int, base: Any) -> Any:
    if count < 0:
        return 1 / _whole_power(-count, base)
    if count == 1:
        return base
    half = _whole_power(count // 2, base)
    return half * half * base if count % 2 else half * half


def _fold(operation: Callable[[Any, Any], Any], steps: list[Step]) -> Step:
    first, *others = steps

    def folded(values: Values) -> Any:
        total = first(values)
        for step in others:
            total = operation(total, step(values))
        return total

    return folded if others else first


def _remembered(step: Step) -> Step:
    def recall(values: Values) -> Any:
        if step not in values:
            values[step] = step(values)
        return values[step]

    return recall
