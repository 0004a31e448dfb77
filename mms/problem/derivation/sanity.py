"""Checks that the exact solution is finite and real, and periodic where it must be."""

from collections.abc import Sequence

import numpy as np
import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.evaluation.function import NumericFunction
from mms.calculus.expressions.kinks import differentiate
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError
from mms.problem.derivation.derivation import Derivation
from mms.problem.text.printing import as_text
from schemes.problem import Array


def sample_grid(data: Derivation, edges: bool) -> list[Array]:
    """Points along each coordinate, on no line of symmetry, with or without the two ends."""
    count = {2: 41, 3: 19, 4: 11}[len(data.statement.domain)]
    fractions = (1 - np.cos(np.pi * (np.arange(count) + 0.618) / (count + 0.3))) / 2
    if edges:
        fractions = np.concatenate([[0.0], fractions, [1.0]])
    ends = [map(number, interval) for interval in data.statement.domain.values()]
    return [low * (1 - fractions) + high * fractions for low, high in ends]


def describe_point(symbols: Sequence[sympy.Symbol], grid: Sequence[Array], flat_index: int) -> str:
    index = np.unravel_index(flat_index, [len(points) for points in grid])
    return ", ".join(f"{v} = {p[i]:.4g}" for v, p, i in zip(symbols, grid, index, strict=True))


def check_solution(data: Derivation) -> None:
    """A solution that is infinite at the start alone passes: its forcing may well exist."""
    if data.exact is None:
        return
    symbols, grid = list(data.statement.domain), sample_grid(data, edges=True)
    if data.initial is None:
        grid[-1] = grid[-1][1:]
    exact = data.function(data.exact)
    values = exact(*np.ix_(*grid))
    for bad, what in ((np.isinf(values), "infinite"), (np.isnan(values), "complex or undefined")):
        if bad.any():
            place = describe_point(symbols, grid, int(np.argmax(bad)))
            raise ProblemError(f"{as_text(data.exact)} is {what} at {place}")
    for denominator in _denominators(data.exact):
        varying = [v in denominator.free_symbols for v in symbols]
        near = _close_to_a_zero(data.function(denominator), grid, varying)
        sizes = np.nan_to_num(np.abs(exact(*np.ix_(*near or grid))))
        if sizes.max() > 2 * np.abs(values).max():
            place = describe_point(symbols, near or grid, int(np.argmax(sizes)))
            raise ProblemError(f"{as_text(data.exact)} is infinite at {place}")
    for axis in data.statement.axes:
        if f"{axis}_min" not in data.statement.conditions:
            _check_periodic(data, axis, grid)


def _denominators(e: sympy.Expr) -> set[sympy.Expr]:
    found = {power.base for power in e.atoms(sympy.Pow) if power.exp.is_negative}
    found |= {call.args[0] for call in e.atoms(sympy.log, sympy.coth, sympy.csch)}
    found |= {sympy.cos(call.args[0]) for call in e.atoms(sympy.tan, sympy.sec)}
    found |= {sympy.sin(call.args[0]) for call in e.atoms(sympy.cot, sympy.csc)}
    return {part for part in found if part.free_symbols and part != t}


def _close_to_a_zero(
    function: NumericFunction, grid: list[Array], varying: list[bool]
) -> list[Array] | None:
    """Zoom in on the least |value|; a tiny grid around it if that is a zero."""
    typical = np.nanmedian(np.abs(function(*np.ix_(*grid))))
    for _ in range(18):
        sizes = np.nan_to_num(np.abs(function(*np.ix_(*grid))), nan=np.inf)
        index = map(int, np.unravel_index(np.argmin(sizes), sizes.shape))
        grid = [
            np.linspace(p[max(i - 1, 0)], p[min(i + 1, len(p) - 1)], 9) if zoom else p
            for p, i, zoom in zip(grid, index, varying, strict=True)
        ]
    return grid if sizes.min() < 1e-10 * typical else None


def _check_periodic(data: Derivation, axis: sympy.Symbol, grid: list[Array]) -> None:
    inside = [*grid[:-1], grid[-1][1:]]
    for name, e in (("u", data.exact), (f"u_{axis}", differentiate(data.exact, axis))):
        values = np.moveaxis(data.function(e)(*np.ix_(*inside)), data.statement.axes.index(axis), 0)
        if np.abs(values[0] - values[-1]).max() > 1e-11 * np.abs(values).max():
            raise ProblemError(f"{axis} is periodic, but {name} differs between its two ends")
