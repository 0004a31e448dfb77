"""Checks that the exact solution is finite, periodic if it must be, and known where it is taken."""

from collections.abc import Iterator, Sequence

import numpy as np
import sympy

from mms.calculus.evaluation.compiler import number
from mms.calculus.evaluation.function import NumericFunction
from mms.calculus.expressions.kinks import differentiate
from mms.calculus.expressions.nodes import At, Integral
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError, located
from mms.problem.derivation.derivation import Derivation
from mms.problem.text.printing import as_text
from schemes.problem import Array


def sample_grid(data: Derivation, edges: bool) -> list[Array]:
    """Points along each coordinate, on no line of symmetry, with or without the two ends."""
    count = {1: 201, 2: 41, 3: 19, 4: 11}[len(data.statement.domain)]
    fractions = (1 - np.cos(np.pi * (np.arange(count) + 0.618) / (count + 0.3))) / 2
    if edges:
        fractions = np.concatenate([[0.0], fractions, [1.0]])
    ends = [map(number, interval) for interval in data.statement.domain.values()]
    return [low * (1 - fractions) + high * fractions for low, high in ends]


def describe_point(symbols: Sequence[sympy.Symbol], grid: Sequence[Array], flat_index: int) -> str:
    index = np.unravel_index(flat_index, [len(points) for points in grid])
    return ", ".join(f"{v} = {p[i]:.4g}" for v, p, i in zip(symbols, grid, index, strict=True))


def sampled(data: Derivation, expression: sympy.Expr, grid: Sequence[Array]) -> Array:
    """On a tensor grid, with zero outside a shape, where the solution need not exist."""
    values, inside = data.function(expression)(*np.ix_(*grid)), data.statement.inside
    return (
        values
        if inside is None
        else np.where(data.function(inside)(*np.ix_(*grid)) > 1e-12, values, 0)
    )


def check_statement(data: Derivation) -> None:
    symbols, grid = list(data.statement.domain), sample_grid(data, edges=False)
    for gap in data.statement.gaps:
        if gap.free_symbols <= set(symbols) and (values := sampled(data, gap, grid)).any():
            place = describe_point(symbols, grid, int(np.argmax(values)))
            raise ProblemError(
                f"no piece of a Piecewise holds at {place}; end it with (value, True)"
            )
    if data.statement.inside is not None:
        with located("domain: inside"):
            _check_shape(data)
    with located("equation"):
        for taken in _points_taken(data.statement.operators):
            _check_point(data, *taken)
    with located("exact"):
        for component in data.exact or ():
            _check_solution(component, data)


def _check_shape(data: Derivation) -> None:
    if data.statement.inside.has(t):  # type: ignore[union-attr]
        raise ProblemError("a shape cannot change in time")
    data.setting.point(0)


def _points_taken(
    e: sympy.Basic, limits: Sequence[Integral] = ()
) -> Iterator[tuple[At, sympy.Symbol, sympy.Expr, bool]]:
    """Each other value of a coordinate that an unknown is taken at, and if it may lie ahead.

    Under an integral, those at the ends of its interval stand for all.
    """
    if isinstance(e, At):
        for variable, value in e.moved.items():
            corners = [value]
            for integral in reversed(limits):
                corners = [
                    corner.subs(integral.variable, end)
                    for corner in corners
                    for end in integral.interval
                ]
            yield from ((e, variable, k, bool(limits) or not k.has(t)) for k in corners)
    for part in e.args:
        yield from _points_taken(part, [*limits, e] if isinstance(e, Integral) else limits)


def history_grid(data: Derivation, unknown: sympy.Expr) -> list[Array] | None:
    """Points before the start, as far back as the equations take this unknown, if they do."""
    reached = [
        (data.setting.range(value) or (0, 0))[0]
        for node, variable, value, _ in _points_taken(data.statement.operators)
        if variable == t and node.has(unknown)
    ]
    if not reached or min(reached) >= (start := number(data.statement.domain[t][0])):
        return None
    return [*sample_grid(data, edges=False)[:-1], np.linspace(min(reached), start, 41)[:-1]]


def _check_point(
    data: Derivation, node: At, variable: sympy.Symbol, value: sympy.Expr, may_look_ahead: bool
) -> None:
    """The unknowns can be taken in the domain, or before the start."""
    low, high = map(number, data.statement.domain[variable])
    least, most = data.setting.range(value) or (0, 0)
    slack = 1e-12 * (high - low)
    if variable == t:
        if not may_look_ahead and (data.setting.range(value - t) or (0, 0))[1] > slack:
            raise ProblemError(f"{as_text(node)} lies ahead of t: a delay cannot be negative")
        is_outside = most > high + slack
    else:
        is_beyond = most > high + slack or least < low - slack
        is_outside = is_beyond and not data.statement.is_periodic(variable)
    if is_outside:
        raise ProblemError(
            f"{as_text(node)} leaves the domain, where {variable} runs from {low:g} to {high:g}"
        )
    if variable == t and least < low:
        _check_the_history(node, data, np.linspace(least, low, 41)[:-1])


def _check_the_history(node: At, data: Derivation, times: Array) -> None:
    grid = [*sample_grid(data, edges=False)[:-1], times]
    for unknown, exact in zip(data.statement.unknowns, data.exact or (), strict=False):
        if node.has(unknown) and not np.isfinite(sampled(data, exact, grid)).all():
            raise ProblemError(
                f"{as_text(node)} reaches before the start, where the exact solution is not real "
                "and finite; give it there with Piecewise"
            )


def _check_solution(exact: sympy.Expr, data: Derivation) -> None:
    """A solution that is infinite at the start alone passes: its forcing may well exist."""
    symbols, grid = list(data.statement.domain), sample_grid(data, edges=True)
    if exact.has(sympy.zoo, sympy.nan) or (exact.has(sympy.I) and not data.statement.is_complex):
        raise ProblemError("it is infinite or complex with these parameters")
    if t in symbols and None in data.initial():
        grid[-1] = grid[-1][1:]
    values = sampled(data, exact, grid)
    for bad, what in ((np.isinf(values), "infinite"), (np.isnan(values), "complex or undefined")):
        if bad.any():
            place = describe_point(symbols, grid, int(np.argmax(bad)))
            raise ProblemError(f"{as_text(exact)} is {what} at {place}")
    _check_for_poles(exact, data, grid, np.abs(values).max())
    for axis in filter(data.statement.is_periodic, data.statement.axes):
        _check_periodic(exact, data, axis, grid)


def _check_for_poles(exact: sympy.Expr, data: Derivation, grid: list[Array], size: float) -> None:
    """Raises if, near a denominator's zero, the solution is over twice its `size` on the grid."""
    symbols = list(data.statement.domain)
    for denominator in _denominators(exact):
        varying = [v in denominator.free_symbols for v in symbols]
        near = _close_to_a_zero(data.function(denominator), grid, varying) or grid
        sizes = np.nan_to_num(np.abs(sampled(data, exact, near)))
        if sizes.max() > 2 * size:
            place = describe_point(symbols, near, int(np.argmax(sizes)))
            raise ProblemError(f"{as_text(exact)} is infinite at {place}")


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


def _check_periodic(
    exact: sympy.Expr, data: Derivation, axis: sympy.Symbol, grid: list[Array]
) -> None:
    inside = [*grid[:-1], grid[-1][1:]] if t in data.statement.domain else grid
    for name, e in (("u", exact), (f"u_{axis}", differentiate(exact, axis))):
        values = np.moveaxis(data.function(e)(*np.ix_(*inside)), data.statement.axes.index(axis), 0)
        if np.abs(values[0] - values[-1]).max() > 1e-11 * np.abs(values).max():
            raise ProblemError(f"{axis} is periodic, but {name} differs between its two ends")
