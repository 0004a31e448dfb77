"""Resolving what a formula left open, once the problem's coordinates are known."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from mms.calculus.expressions.nodes import At
from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import has_unknown, t
from mms.errors import ProblemError
from mms.problem.text import held

_HELD = (held.laplacian, held.grad, held.div, held.dot, held.prime, held.called)
Vector = list[sympy.Expr]


@dataclass(frozen=True)
class Frame:
    """The coordinates, which give grad, div, a prime and a point their meaning."""

    coordinates: Sequence[sympy.Symbol]
    """In the order in which functions take them."""
    written: Sequence[Sequence[sympy.Symbol]] = ()
    """The order in which the unknowns are written with them, which comes first."""

    @property
    def axes(self) -> list[sympy.Symbol]:
        return [symbol for symbol in self.coordinates if symbol != t]

    def place(self, expression: sympy.Expr) -> sympy.Expr:
        placed = self._visit(expression)
        if isinstance(placed, list):
            raise ProblemError("it is a vector; take its div, or the dot product of two")
        return placed

    def _visit(self, e: Any) -> Any:
        """An expression, or a vector as a list. In one dimension the two are the same."""
        if not e.has(*_HELD):
            return e
        parts = [self._visit(part) for part in e.args]
        vectors = [part for part in parts if isinstance(part, list)]
        if isinstance(e, held.div | held.dot) or vectors:
            return self._of_vectors(e, parts, vectors)
        return self._of_scalars(e, parts)

    def _of_scalars(self, e: sympy.Expr, parts: list[sympy.Expr]) -> Any:
        match e:
            case held.laplacian():
                return sympy.Add(*(_derivative(parts[0], axis, 2) for axis in self.axes))
            case held.grad():
                return self._gradient(parts[0])
            case held.prime() if len(self.coordinates) > 1:
                raise ProblemError(
                    "a prime does not say which coordinate it is for; write u_t or u_x"
                )
            case held.prime():
                return _derivative(parts[0], self.coordinates[0], 1)
            case held.called():
                return self._at(parts[0], parts[1:])
            case sympy.Derivative():
                return sympy.Derivative(*parts, evaluate=False)
        return e.func(*parts)

    def _gradient(self, e: sympy.Expr) -> Any:
        if not self.axes:
            raise ProblemError("grad needs a coordinate in space")
        slopes = [_derivative(e, axis, 1) for axis in self.axes]
        return slopes if len(slopes) > 1 else slopes[0]

    def _of_vectors(self, e: sympy.Expr, parts: list[Any], vectors: list[Vector]) -> Any:
        is_div = isinstance(e, held.div)
        if len(self.axes) == 1:
            return _derivative(parts[0], self.axes[0], 1) if is_div else parts[0] * parts[1]
        if is_div and vectors:
            pairs = zip(vectors[0], self.axes, strict=True)
            return sympy.Add(*(_derivative(component, axis, 1) for component, axis in pairs))
        return _vector_algebra(e, parts, vectors)

    def _at(self, body: sympy.Expr, values: list[sympy.Expr]) -> sympy.Expr:
        is_plain = len(set(values)) == len(values) and set(values) <= set(self.coordinates)
        if has_unknown(body) and is_plain:
            return body
        point = dict(zip(self._variables_for(body, values), values, strict=True))
        if not has_unknown(body):
            return substitute(body, point)
        return At(body, self.coordinates, [point.get(v, v) for v in self.coordinates])

    def _variables_for(self, body: sympy.Expr, values: list[sympy.Expr]) -> Sequence[sympy.Symbol]:
        """The coordinates that the values are given for."""
        likely = self._likely_variables(body, values)
        options = [option for option in likely if len(option) == len(values)]
        for variables in options:
            if len(values) == 1 or not _is_misplaced(values, variables):
                return variables
        wanted = ", ".join(map(str, options[0] if options else self.coordinates))
        given = ", ".join(map(str, values))
        raise ProblemError(
            f"({given}) is no point: give a value for each of {wanted}, in that order"
        )

    def _likely_variables(
        self, body: sympy.Expr, values: list[sympy.Expr]
    ) -> Iterator[Sequence[sympy.Symbol]]:
        if has_unknown(body):
            yield from self.written
        else:
            yield [symbol for symbol in self.coordinates if symbol in body.free_symbols]
        if len(values) == 1 and values[0].has(t) and t in self.coordinates:
            yield [t]
        yield self.coordinates


def _is_misplaced(values: Sequence[sympy.Expr], variables: Sequence[sympy.Symbol]) -> bool:
    """Whether a coordinate stands in the place of another."""
    return any(v in variables and v != own for v, own in zip(values, variables, strict=True))


def _vector_algebra(e: sympy.Expr, parts: list[Any], vectors: list[Vector]) -> Any:
    """A sum, a multiple, a dot product, or a length."""
    if e.is_Add and len(vectors) == len(parts):
        return list(map(sympy.Add, *vectors))
    scalar = sympy.Mul(*(part for part in parts if not isinstance(part, list)))
    if e.is_Mul and len(vectors) == 1:
        return [scalar * component for component in vectors[0]]
    if isinstance(e, sympy.Mul | held.dot) and len(vectors) == 2:
        return scalar * _dot(*vectors)
    if isinstance(e, sympy.Abs):
        return sympy.sqrt(_dot(vectors[0], vectors[0]))
    if e.is_Pow and parts[1] == 2:
        return _dot(vectors[0], vectors[0])
    raise ProblemError("div and dot take vectors such as k*grad(u), and other functions take none")


def _dot(first: Vector, second: Vector) -> sympy.Expr:
    return sympy.Add(*map(sympy.Mul, first, second))


def _derivative(e: sympy.Expr, variable: sympy.Symbol, count: int) -> sympy.Expr:
    return sympy.Derivative(e, (variable, count), evaluate=False)
