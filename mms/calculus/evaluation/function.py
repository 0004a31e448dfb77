"""`lambdify`: broadcasting, tensor grids and limits at the edges."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.evaluation.quadrature import compile_expression
from mms.calculus.expressions.expansion import ExpansionError, limit
from mms.calculus.expressions.symbols import COORDINATES, exact_numbers
from mms.errors import ProblemError
from schemes.problem import Array

Domain = Mapping[sympy.Symbol, tuple[sympy.Expr, sympy.Expr]]


def lambdify(symbols: Any, expression: Any) -> "NumericFunction":
    """A float64 function of `symbols`, matched by name, that broadcasts and takes limits at 0."""
    symbols = [symbols] if isinstance(symbols, sympy.Symbol | str) else list(symbols)
    expression = exact_numbers(expression)
    if "I" not in map(str, symbols):  # as `parse` gives it, which cannot know
        expression = expression.xreplace({sympy.Symbol("I"): sympy.I})
    expression = _with_one_symbol_a_name(expression, [str(symbol) for symbol in symbols])
    by_name = {symbol.name: symbol for symbol in expression.free_symbols}
    own = [by_name.get(str(symbol), sympy.Dummy(str(symbol))) for symbol in symbols]
    edges = {v: (sympy.S.Zero, sympy.oo) for v in own if v.name in COORDINATES}
    function = NumericFunction(own, expression, edges)
    function.compiled  # noqa: B018 - an unknown symbol or function is reported now
    return function


def _with_one_symbol_a_name(expression: sympy.Expr, arguments: list[str]) -> sympy.Expr:
    """Symbols that differ only in their assumptions become one, unless both are `arguments`."""
    names = [symbol.name for symbol in expression.free_symbols]
    namesakes = [s for s in expression.free_symbols if names.count(s.name) > 1]
    if any(arguments.count(s.name) > 1 for s in namesakes):
        raise ProblemError(f"{expression} has two symbols of one name, with different assumptions")
    return expression.xreplace({s: sympy.Symbol(s.name) for s in namesakes})


class NumericFunction:
    """An expression in float64. At an end of its domain, it gives the limit if it must."""

    def __init__(
        self, symbols: Sequence[sympy.Symbol], expression: sympy.Expr, domain: Domain
    ) -> None:
        self.symbols, self.expression, self.domain = tuple(symbols), expression, dict(domain)
        self.kind = complex if expression.has(sympy.I) else float
        self._limits: dict[Any, list[NumericFunction] | None] = {}

    def __repr__(self) -> str:
        return f"<function of ({', '.join(map(str, self.symbols))}): {self.expression}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.symbols, self.expression, self.domain)

    @cached_property
    def compiled(self) -> Callable[..., Any]:
        return compile_expression(self.symbols, self.expression)

    def __call__(self, *arguments: Any) -> Any:
        if len(arguments) != len(self.symbols):
            names = ", ".join(map(str, self.symbols))
            raise TypeError(f"this function takes ({names}), but got {len(arguments)} arguments")
        if any(map(np.iscomplexobj, arguments)):
            with np.errstate(all="ignore"):
                return (
                    self.compiled(*map(np.asarray, arguments))
                    + np.zeros(np.broadcast(*arguments).shape)
                )[()]
        arrays = [np.asarray(argument, dtype=float) for argument in arguments]
        shape = np.broadcast(*arrays).shape if arrays else ()
        arrays = [_without_repeats(array) if array.ndim > 1 else array for array in arrays]
        with np.errstate(all="ignore"):
            values = np.asarray(self.compiled(*arrays), dtype=self.kind)
            if values.shape != shape or any(values is array for array in arrays):
                values = np.broadcast_to(values, shape).copy()
            if np.isnan(values.sum()):
                self._take_limits(values, arrays)
        return values[()]

    def _take_limits(self, values: Array, arrays: list[Array]) -> None:
        full = [np.broadcast_to(array, values.shape) for array in arrays]
        has_numbers = np.isfinite(full).all(axis=0)  # a solver that has blown up passes NaN
        for i in reversed(range(len(self.symbols))):
            for point, direction in zip(
                self.domain.get(self.symbols[i], ()), (1, -1), strict=False
            ):
                undefined = np.isnan(values) & has_numbers & (full[i] == number(point))
                if undefined.any():
                    others = [array[undefined] for j, array in enumerate(full) if j != i]
                    limits = self._limit(i, point, direction, others)
                    values[undefined] = _where_real(limits) if self.kind is float else limits

    def _limit(self, i: int, point: sympy.Expr, direction: int, others: list[Array]) -> Any:
        symbols = self.symbols[:i] + self.symbols[i + 1 :]
        parameters = [j for j, symbol in enumerate(symbols) if symbol not in self.domain]
        if any(np.ptp(others[j]) for j in parameters):
            points = zip(*(values[:, None] for values in others), strict=True)
            return np.concatenate([self._limit(i, point, direction, list(one)) for one in points])
        key = (i, direction, *(others[j][0] for j in parameters))
        if key not in self._limits:
            witness = {symbols[j]: exact_numbers(float(others[j][0])) for j in parameters}
            self._limits[key] = self._limit_functions(i, point, direction, witness)
        functions = self._limits[key]
        if functions is None:
            return np.nan
        values = functions[0](*others)
        for function in functions[1:]:
            size = function(*others)
            values = np.where(size == 0, values, size * np.inf)
        return values

    def _limit_functions(
        self, i: int, point: sympy.Expr, direction: int, witness: dict[sympy.Symbol, sympy.Expr]
    ) -> "list[NumericFunction] | None":
        """Of the other symbols: the finite part, then the growing terms' factors, fastest last."""
        try:
            finite, growing = limit(self.expression, self.symbols[i], point, direction, witness)
        except ExpansionError:
            return None
        parts = [finite, *(m.coefficient * (-1) ** m.logs for m in reversed(growing))]
        others = self.symbols[:i] + self.symbols[i + 1 :]
        return [NumericFunction(others, part, self.domain) for part in parts]


@dataclass(frozen=True)
class Stacked:
    """Several functions of the same arguments, whose results get a first axis."""

    functions: tuple[Callable[..., Any], ...]

    def __call__(self, *arguments: Any, **named: Any) -> Array:
        return np.array([function(*arguments, **named) for function in self.functions])


def _where_real(values: Any) -> Array:
    """NaN where they have more of an imaginary part than round-off leaves."""
    is_real = np.abs(np.imag(values)) <= 1e-14 * np.abs(values)
    return np.where(is_real, np.real(values), np.nan)


def _without_repeats(array: Array) -> Array:
    """Undo `meshgrid`, so that a factor in one coordinate is evaluated once along it."""
    for axis, length in enumerate(array.shape):
        if length > 1 and array.size:
            first = array.take([0], axis)
            if (first == array.take([-1], axis)).all() and (first == array).all():
                array = first
    return array
