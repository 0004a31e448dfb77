"""What is known about the symbols, for the rules that hold only under conditions."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import ceil

import numpy as np
import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.evaluation.function import Domain, NumericFunction
from mms.calculus.expressions.kernels import Defined, PsiCaputo, Riesz
from mms.calculus.expressions.nodes import FractionalIntegral, Operator
from mms.calculus.expressions.symbols import COORDINATES, exact_numbers
from mms.errors import ProblemError

UNIT_BOX = dict.fromkeys(COORDINATES.values(), (sympy.S.Zero, sympy.S.One))
_STEPS = {"x": 0.4142, "y": 0.7321, "z": 0.2361, "t": 0.6180}
_OTHER_STEPS = (0.6458, 0.4495, 0.1623, 0.6056)
_SAMPLES = {1: 257, 2: 65, 3: 25, 4: 13}
"""Along each symbol, by their number."""


@dataclass(frozen=True, eq=False)
class Setting:
    """The domain and the parameters' values, by which a sign or a range is decided."""

    domain: Domain = field(default_factory=lambda: UNIT_BOX)
    values: Mapping[sympy.Symbol, sympy.Expr] = field(default_factory=dict)
    """Parameters stay symbols in results, which hold at and near these values."""
    inside: sympy.Expr | None = None
    """Positive on the part of the box that is the domain."""

    def number(self, expression: sympy.Expr) -> float | None:
        """The value, unless it varies or is unknown."""
        known = sympy.sympify(expression).xreplace(self.values)
        return None if known.free_symbols else number(known)

    def unknown_symbols(self, expression: sympy.Basic) -> set[sympy.Symbol]:
        """Those with neither a value nor a range."""
        return expression.free_symbols - {*self.values, *self.domain}

    def range(self, expression: sympy.Expr) -> tuple[float, float] | None:
        """The least and greatest value on a sample of the domain, unless they are unknown."""
        known = expression.xreplace(self.values)
        symbols = sorted(known.free_symbols, key=str)
        if not symbols:
            return number(known), number(known)
        if not all(symbol in self.domain for symbol in symbols):
            return None
        ends = [[self.number(end) for end in self.domain[symbol]] for symbol in symbols]
        points = _SAMPLES.get(len(symbols), 7)
        grid = np.ix_(*(np.linspace(low or 0.0, high or 0.0, points) for low, high in ends))
        values = NumericFunction(symbols, known, {})(*grid)
        if np.iscomplexobj(values):
            return np.nan, np.nan
        return float(values.min()), float(values.max())

    def with_variable(self, variable: sympy.Symbol, low: sympy.Expr, high: sympy.Expr) -> "Setting":
        """Under an integral over these limits."""
        ends = (self.range(low) or (0, 0))[0], (self.range(high) or (1, 1))[1]
        return replace(self, domain={**self.domain, variable: tuple(map(exact_numbers, ends))})

    def is_positive(self, expression: sympy.Expr) -> bool:
        """An unknown constant is taken to be."""
        bounds = self.range(expression)
        if bounds is None:
            return (
                not expression.free_symbols & set(self.domain)
                and not expression.could_extract_minus_sign()
            )
        return bounds[0] > 0

    def varies(self, *expressions: sympy.Expr) -> bool:
        names = {str(symbol) for e in expressions for symbol in e.free_symbols}
        return not names.isdisjoint([*COORDINATES, *map(str, self.domain)])

    @property
    def witness(self) -> dict[sympy.Symbol, sympy.Expr]:
        """The parameters' values, and a point of the domain that is nothing special."""
        return {**self.values, **self.point(0)}

    def point(self, index: int) -> dict[sympy.Symbol, sympy.Expr]:
        """Points spread by irrational steps, so that none lies on a line of symmetry."""
        for attempt in range(index, index + 7000, 7):
            point, others = {}, iter(_OTHER_STEPS)
            for symbol, (low, high) in self.domain.items():
                step = _STEPS.get(symbol.name) or next(others, 0.3166)
                fraction = sympy.Rational(round(9000 * ((attempt + 1.37) * step % 1)) + 503, 10007)
                point[symbol] = (low + (high - low) * fraction).xreplace(self.values)
            if self.inside is None or number(self.inside.xreplace({**self.values, **point})) > 0:
                return point
        raise ProblemError("domain: inside: it leaves nothing of the box")

    def with_n(self, node: Operator) -> Operator:
        """The operator with its n, the order's ceiling. An unknown order keeps its n, or has 1."""
        bounds = self.range(node.order)
        if bounds is None:
            return node if node.n else node.replaced(n=1)
        low, high = bounds
        if isinstance(node, Defined):
            self._check_ranges(node, low, high)
        if not 0 <= low <= high < np.inf:
            raise ProblemError(f"the order of {node} is {low:g}; it must be a number from 0 up")
        n = max(1, ceil(high - 1e-13))
        if low < n - 1 - 1e-13 and not isinstance(node, FractionalIntegral):
            raise ProblemError(
                f"the order of {node} runs from {low:g} to {high:g}; a variable order must stay "
                "between two consecutive integers"
            )
        if node.n and node.n != n and not node.order.free_symbols & set(self.domain):
            raise ProblemError(
                f"the order of {node} does not lie between {node.n - 1} and {node.n}"
            )
        return node.replaced(n=n)

    def _check_ranges(self, node: Defined, low: float, high: float) -> None:
        least, most = node.orders
        if not least < low <= high < most:
            span = (
                f"be above {least}"
                if most == sympy.oo
                else f"lie strictly between {least} and {most}"
            )
            raise ProblemError(f"the order of {node} is {low:g}; it must {span}")
        if low != high and not isinstance(node, Riesz):
            raise ProblemError(f"the order of {node} must be a constant")
        if isinstance(node, PsiCaputo):
            self._check_clock(node)
            return
        for (name, least, most), value in zip(node.extras, node.extra, strict=False):
            first, last = self.range(value) or (least, least)
            if not least <= first == last <= most:
                span = f"from {least} up" if most == sympy.oo else f"from {least} to {most}"
                raise ProblemError(f"in {node}, {name} must be a constant {span}")

    def _check_clock(self, node: PsiCaputo) -> None:
        clock, variable = node.clock.xreplace(self.values), node.variable
        ends = [self.number(end) for end in node.interval]
        if clock.free_symbols - {variable} or None in ends:
            if self.varies(*clock.free_symbols - {variable}):
                raise ProblemError(f"in {node}, psi must be a function of {variable} alone")
            return
        values = NumericFunction([variable], clock, {})(
            np.linspace(ends[0] or 0, ends[1] or 0, 2049)
        )
        if not np.isfinite(values[0]):
            raise ProblemError(
                f"{node} cannot start at {variable} = {node.terminal}, where {node.clock} is not "
                "finite; start later under [domain]"
            )
        if not (np.diff(values) > 0).all():
            raise ProblemError(f"in {node}, {node.clock} must increase over the whole interval")
