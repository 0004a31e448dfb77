"""A derived problem as the `NumericProblem` that a solver gets."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import sympy

from mms.calculus.closed_forms.operators import realise
from mms.calculus.evaluation.compiler import number
from mms.calculus.evaluation.function import NumericFunction, Stacked
from mms.calculus.evaluation.pointwise import pointwise
from mms.calculus.expressions.kinks import kink_arguments, linear_root
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError
from mms.problem.derivation.derivation import Derivation
from mms.problem.derivation.right_side import right_side
from mms.problem.statement.statement import Statement
from mms.problem.text.printing import as_text
from schemes import NumericProblem
from schemes.problem import Field


@dataclass(frozen=True)
class Functions:
    """Makes functions in the form that the user's solver, or the schemes, take them."""

    data: Derivation
    for_schemes: bool
    """Time last, and a complex unknown as two real ones."""

    @property
    def is_split(self) -> bool:
        return self.for_schemes and self.data.statement.is_complex

    def one(
        self,
        e: sympy.Expr | None,
        without: sympy.Symbol | None = None,
        more: Sequence[sympy.Symbol] = (),
    ) -> NumericFunction:
        """What does not exist is NaN."""
        statement = self.data.statement
        symbols = [
            v
            for v in (statement.domain if self.for_schemes else statement.coordinates)
            if v != without
        ]
        domain = {v: statement.domain[v] for v in symbols}
        return NumericFunction([*symbols, *more], sympy.nan if e is None else e, domain)

    def each(
        self,
        values: Sequence[sympy.Expr | None],
        without: sympy.Symbol | None = None,
        more: Sequence[sympy.Symbol] = (),
    ) -> Field:
        functions = tuple(self.one(e, without, more) for e in values)
        if self.is_split:
            return _Split(Stacked(functions))
        return (
            Stacked(functions)
            if self.data.statement.is_system or len(values) != 1
            else functions[0]
        )


@dataclass(frozen=True)
class _Split:
    """A complex function as its real and imaginary parts, side by side."""

    function: Field

    def __call__(self, *point: Any) -> Any:
        values = self.function(*point)
        return np.stack([values.real, values.imag], axis=1).reshape(-1, *values.shape[1:])


class _Boundary(dict[str, Field]):
    """By face. A box's "all" can be asked for, but is not among the faces that a loop sees."""

    everywhere: Field | None = None

    def __missing__(self, key: str) -> Field:
        if key == "all" and self.everywhere:
            return self.everywhere
        reason = (
            "the faces prescribe different things"
            if key == "all"
            else f"it has {', '.join(self) or 'none'}"
        )
        raise KeyError(f"the boundary has no {key!r}: {reason}")

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key) or (key == "all" and self.everywhere is not None)

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401 - this is `get`


def numeric_problem(make: Functions, parameters: dict[str, float], **more: Any) -> NumericProblem:
    data, statement = make.data, make.data.statement
    boundary = _boundary(make)
    starts = _starts(make) if t in statement.domain else {}
    coordinates = list(statement.domain if make.for_schemes else statement.coordinates)
    names = statement.names
    if make.is_split:
        names = tuple(f"{part}({name})" for name in names for part in ("re", "im"))
    ends = {v: statement.domain[v] for v in coordinates}
    return NumericProblem(
        domain={v.name: (number(low), number(high)) for v, (low, high) in ends.items()},
        forcing=make.each(data.forcing),
        boundary=boundary,
        parameters=parameters,
        unknowns=names,
        functions={name: make.one(realise(e, data.setting)) for name, e in statement.functions},
        history=None if data.history is None else _history(make, coordinates.index(t)),
        jumps=jumps(data, data.forcing),
        coordinates=tuple(map(str, coordinates)),
        **starts | more,
    )


def _boundary(make: Functions) -> _Boundary:
    statement, boundary = make.data.statement, _Boundary()
    for face, values in make.data.boundary.items():
        for condition, value in zip(statement.conditions[face], values, strict=True):
            if value is None:
                raise ProblemError(f"{face}: {as_text(condition)} is infinite there")
        boundary[face] = make.each(values, statement.face(face)[0])
    if statement.everywhere is not None:
        boundary.everywhere = _Everywhere(cache(lambda: _at_any_point(make, boundary)))
        if statement.inside is not None:
            boundary["all"] = boundary.everywhere
    return boundary


def _starts(make: Functions) -> dict[str, Any]:
    data = make.data
    if None in data.initial():
        raise ProblemError(
            "exact: it is infinite at the start, or has no limit there that can be found, so "
            "there is no initial value"
        )
    value, velocity, *higher = (
        make.each(data.initial(order), t) for order in range(max(2, *data.initial_counts))
    )
    return {
        "initial": value,
        "initial_velocity": velocity,
        "higher_initial_derivatives": tuple(higher),
    }


def for_a_user(problem: NumericProblem, data: Derivation) -> NumericProblem:
    """With functions that are quick at a single point, and with the right side of an ODE."""
    forcing, boundary = pointwise(problem.forcing), copy(problem.boundary)
    assert isinstance(boundary, _Boundary)
    boundary.update({face: pointwise(function) for face, function in boundary.items()})
    return replace(
        problem,
        forcing=forcing,
        boundary=boundary,
        functions={name: pointwise(function) for name, function in problem.functions.items()},
        right_side=cache(partial(right_side, data, forcing)),
    )


def jumps(data: Derivation, formulas: sympy.Tuple) -> tuple[float, ...]:
    """The fixed times within the interval at which the formulas switch."""
    roots = {linear_root(argument, t) for argument in kink_arguments(formulas, t)}
    times = sorted(number(root) for root in roots if root is not None and root.is_number)
    start, end = map(number, data.statement.domain.get(t, (sympy.S.Zero,) * 2))
    return tuple(time for time in times if start < time < end)


def _history(make: Functions, position: int) -> Field:
    function, start = make.each(make.data.history or ()), number(make.data.statement.domain[t][0])

    def history(*point: Any) -> Any:
        """NaN after the start: a solver never sees the exact solution."""
        return np.where(
            np.asarray(point[position]) <= start + 1e-12 * max(abs(start), 1),
            function(*point),
            np.nan,
        )[()]

    return history


@dataclass(frozen=True)
class _Everywhere:
    """The boundary data at any point: `problem.boundary["all"]`."""

    made: Callable[[], Callable[..., Any]]
    """Few solvers ask for it, so it is derived when one does."""

    def __call__(self, *point: Any, normal: Sequence[Any] | None = None) -> Any:
        return self.made()(point, normal)


def _at_any_point(make: Functions, faces: dict[str, Field]) -> Callable[..., Any]:
    statement, values = make.data.statement, make.data.everywhere
    needs_normal = sympy.Tuple(*statement.everywhere or ()).has(*statement.normal)
    function = values and make.each(values, more=statement.normal if needs_normal else ())

    def at(point: Sequence[Any], normal: Sequence[Any] | None) -> Any:
        more = _checked_normal(normal, statement.axes) if needs_normal else ()
        return (
            function(*point, *more) if function else _of_the_nearest_face(statement, faces, point)
        )

    return at


def _checked_normal(normal: Sequence[Any] | None, axes: Sequence[sympy.Symbol]) -> Sequence[Any]:
    if normal is None or len(normal) != len(axes):
        wanted = ", ".join(f"n{axis}" for axis in axes)
        raise TypeError(f"this condition needs the outward unit normal: pass normal=({wanted})")
    return normal


def _of_the_nearest_face(
    statement: Statement, faces: dict[str, Field], point: Sequence[Any]
) -> Any:
    """The boundary data at the point, where they were stated face by face."""
    gaps, data = [], []
    for face, own in faces.items():
        axis, end, _ = statement.face(face)
        k = statement.coordinates.index(axis)
        gaps.append(np.abs(point[k] - number(end)))
        data.append(own(*point[:k], *point[k + 1 :]))
    return np.choose(np.argmin(np.broadcast_arrays(*gaps), axis=0), data)
