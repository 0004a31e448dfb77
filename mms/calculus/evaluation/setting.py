"""What is known about the symbols, for the rules that hold only under conditions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import ceil

import numpy as np
import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.evaluation.function import Domain, NumericFunction
from mms.calculus.expressions.nodes import FractionalIntegral, Operator
from mms.calculus.expressions.symbols import COORDINATES
from mms.errors import ProblemError

UNIT_BOX = dict.fromkeys(COORDINATES.values(), (sympy.S.Zero, sympy.S.One))


@dataclass(frozen=True, eq=False)
class Setting:
    domain: Domain = field(default_factory=lambda: UNIT_BOX)
    values: Mapping[sympy.Symbol, sympy.Expr] = field(default_factory=dict)
    """Parameters stay symbols in results, which hold at and near these values."""

    def number(self, expression: sympy.Expr) -> float | None:
        """The value, unless it varies or is unknown."""
        known = sympy.sympify(expression).xreplace(self.values)
        return None if known.free_symbols else number(known)

    def range(self, expression: sympy.Expr) -> tuple[float, float] | None:
        """The least and greatest value on a sample of the domain, unless they are unknown."""
        known = expression.xreplace(self.values)
        symbols = sorted(known.free_symbols, key=str)
        if not symbols:
            return number(known), number(known)
        if not all(symbol in self.domain for symbol in symbols):
            return None
        ends = [[self.number(end) for end in self.domain[symbol]] for symbol in symbols]
        points = (257, 65, 25, 13)[len(symbols) - 1]
        grid = np.ix_(*(np.linspace(low or 0.0, high or 0.0, points) for low, high in ends))
        values = NumericFunction(symbols, known, {})(*grid)
        return float(values.min()), float(values.max())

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
        return not names.isdisjoint(COORDINATES)

    @property
    def witness(self) -> dict[sympy.Symbol, sympy.Expr]:
        """The parameters' values, and a point of the domain that is nothing special."""
        return {**self.values, **self.point(0)}

    def point(self, index: int) -> dict[sympy.Symbol, sympy.Expr]:
        """Points spread by irrational steps, so that none lies on a line of symmetry."""
        point = {}
        for symbol, (low, high) in self.domain.items():
            step = {"x": 0.4142, "y": 0.7321, "z": 0.2361}.get(symbol.name, 0.6180)
            fraction = sympy.Rational(round(9000 * ((index + 1.37) * step % 1)) + 503, 10007)
            point[symbol] = (low + (high - low) * fraction).xreplace(self.values)
        return point

    def with_n(self, node: Operator) -> Operator:
        """The operator with its n, the order's ceiling. An unknown order lies in (0, 1)."""
        bounds = self.range(node.order)
        if bounds is None:
            return node if node.n else node.replaced(n=1)
        low, high = bounds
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
