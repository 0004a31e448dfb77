"""The functions that a user's solver gets, which are quick at a single point too."""

import time
from bisect import bisect_right
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.evaluation.function import NumericFunction, Stacked
from mms.calculus.evaluation.panels import (
    fit_panels,
    parts_in_one_variable,
    singular_points,
    with_parts_replaced,
)
from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.special import Special
from mms.errors import EvaluationError

_SINGLE = frozenset({float, np.float64, int, np.int64})


def pointwise(function: Callable[..., Any]) -> Callable[..., Any]:
    if isinstance(function, Stacked):
        return Stacked(tuple(map(pointwise, function.functions)))
    if not isinstance(function, NumericFunction):
        return function
    is_one_part = len(function.symbols) == 1 and function.expression.free_symbols
    kind = _Tabled if is_one_part and _is_costly(function.expression) else _InParts
    return kind(function.symbols, function.expression, function.domain)


def seconds_in(function: object) -> float:
    """That a `pointwise` function has spent so far, other than in its tables."""
    if isinstance(function, Stacked):
        return sum(map(seconds_in, function.functions))
    return function.seconds if isinstance(function, _Timed) else 0.0


class _Timed(NumericFunction):
    """It counts its seconds, so that a study can say if the forcing is what is slow."""

    seconds = 0.0

    @cached_property
    def _kind(self) -> type:
        """The type of a single value."""
        return np.dtype(self.kind).type

    def direct(self, *arguments: Any) -> Any:
        started = time.perf_counter()
        try:
            return super().__call__(*arguments)
        finally:
            self.seconds += time.perf_counter() - started


class _Tabled(_Timed):
    """Of one variable. A single number is looked up in a table, which the first such call makes."""

    def __call__(self, *arguments: Any) -> Any:
        if len(arguments) == 1 and type(arguments[0]) in _SINGLE:
            point = float(arguments[0])
            edges, rows, kind = self._table
            centre, scale, coefficients = rows[bisect_right(edges, point) - 1]
            place, value = (point - centre) * scale, 0.0
            for coefficient in coefficients:
                value = value * place + coefficient
            if value == value:
                return kind(value)
        return self.direct(*arguments)

    @cached_property
    def _table(self) -> tuple[list[float], list[tuple[float, float, list[Any]]], type]:
        """As lists, with the highest power first: on one number, Python is faster than NumPy."""
        (variable,), kind = self.symbols, self._kind
        singular = singular_points(self.expression, variable, *map(number, self.domain[variable]))
        with suppress(EvaluationError):  # which the solver's own points may not meet
            if singular:
                panels = fit_panels(super().__call__, singular)
                columns = panels.centres, panels.scales, panels.coefficients[:, ::-1]
                rows = list(zip(*(column.tolist() for column in columns), strict=True))
                return panels.edges.tolist(), rows, kind
        return [-np.inf], [(0.0, 0.0, [np.nan])], kind


class _InParts(_Timed):
    """Where an argument is a single number, the costly parts in it alone come from tables."""

    def __call__(self, *arguments: Any) -> Any:
        if len(arguments) != len(self.symbols) or _SINGLE.isdisjoint(map(type, arguments)):
            return self.direct(*arguments)
        started, before = time.perf_counter(), self.seconds
        rest, parts = self._separated
        given = [*arguments, *(part(arguments[place]) for place, part in parts)]
        if _SINGLE.issuperset(map(type, arguments)):
            with np.errstate(all="ignore"):
                values = self._kind(rest.compiled(*map(np.float64, given)))
            is_defined = values == values
        else:
            values = rest(*given)
            is_defined = not np.isnan(values.sum())
        values = values if is_defined else self.direct(*arguments)  # which takes limits
        self.seconds = before + time.perf_counter() - started
        return values

    @cached_property
    def _separated(self) -> tuple[NumericFunction, list[tuple[int, _Tabled]]]:
        """What takes the parts' values too; and each part, after its argument's place."""
        found = parts_in_one_variable(self.expression, self.symbols, _is_costly)
        names = {part: sympy.Dummy() for part in found if not part.has(sympy.I)}
        parts = []
        for part in names:
            (variable,) = part.free_symbols
            function = _Tabled([variable], part, {variable: self.domain[variable]})
            parts.append((self.symbols.index(variable), function))
        rest = with_parts_replaced(self.expression, names)
        return NumericFunction([*self.symbols, *names.values()], rest, {}), parts


def _is_costly(e: sympy.Expr) -> bool:
    return bool(e.has(Operator, Special, sympy.hyper, sympy.lowergamma, sympy.uppergamma))
