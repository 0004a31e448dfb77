"""Initial data that have a kink or a jump, or that disagree with a boundary condition.

The solution then has a layer at the start that no grid resolves. The error at a fixed time still
has its order (Jin, Lazarov and Zhou, IMA J. Numer. Anal. 36, 2016).
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import inf, log

import numpy as np
import sympy

from mms.calculus.closed_forms.operators import realise
from mms.calculus.evaluation.compiler import number
from mms.calculus.expressions.kinks import kink_arguments, linear_root
from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.symbols import t
from mms.errors import ProblemError
from mms.problem.derivation.derivation import Derivation
from mms.problem.statement.statement import Datum
from mms.problem.text.printing import as_text
from schemes.problem import Array

_COARSE, _FINE = 256, 16384
"""Cells of the two lines whose second differences give a formula's smoothness."""
_LINES = {1: 1, 2: 19, 3: 9}
"""Along each other axis, by the dimensions."""
_JUMP_BELOW, _KINK_BELOW = 0.25, 1.8
"""Exponents. A jump has 0 and a kink 1, give or take 1/6 for where it falls between two points."""
_AGREEMENT = 1e-9
"""Relative to the data: values that differ by less are equal."""


@dataclass(frozen=True)
class RoughData:
    """What is rough about a problem's initial data."""

    description: str
    exponent: float = inf
    """Of the distance from the roughest point: 0 at a jump, 1 at a kink, infinite with neither."""
    breaks: tuple[float, ...] = ()
    """The places of kinks and jumps, as fractions of their axis; NaN for one that is not known."""

    @property
    def has_derivatives(self) -> bool:
        return self.exponent == inf

    @property
    def has_a_jump(self) -> bool:
        return self.exponent < _JUMP_BELOW


def rough_data(data: Derivation) -> RoughData | None:
    """None if the data are smooth and agree with the faces, as those of an exact solution do."""
    statement = data.statement
    if data.exact is not None or t not in statement.domain or not statement.axes:
        return None
    exponents = {datum: _exponent(data, data.stated(datum)) for datum in data.initial_data}
    roughest = min(exponents, key=exponents.__getitem__)
    if (exponent := exponents[roughest]) < _KINK_BELOW:
        what = "a jump" if exponent < _JUMP_BELOW else "a kink"
        description = f"the initial {statement.key(roughest)} has {what}"
        return RoughData(description, exponent, _breaks(data, roughest))
    return next(map(RoughData, _disagreements(data)), None)


def _on_lines(data: Derivation, e: sympy.Expr, axis: sympy.Symbol, fractions: Array) -> Array:
    """[point, line]: a formula without t at these fractions of the axis, on a few lines."""
    axes = data.statement.axes
    across = (np.arange(_LINES[len(axes)]) + 0.47) / _LINES[len(axes)]
    grid = []
    for v in axes:
        low, high = map(number, data.statement.domain[v])
        grid.append(low + (high - low) * (fractions if v == axis else across))
    values = data.function(e, without=t)(*np.ix_(*grid))
    values = np.broadcast_to(values, tuple(map(len, grid)))
    return np.moveaxis(values, axes.index(axis), 0).reshape(len(fractions), -1)


def _exponent(data: Derivation, e: sympy.Expr) -> float:
    """The least p for which its second differences fall like h^p along some axis."""
    axes = (axis for axis in data.statement.axes if _may_be_rough(data, e, axis))
    return min((_exponent_along(data, e, axis) for axis in axes), default=inf)


def _may_be_rough(data: Derivation, e: sympy.Expr, axis: sympy.Symbol) -> bool:
    has_a_root = any(p.base.has(axis) and not p.exp.is_Integer for p in e.atoms(sympy.Pow))
    return has_a_root or bool(kink_arguments(e, axis)) or data.statement.is_periodic(axis)


def _exponent_along(data: Derivation, e: sympy.Expr, axis: sympy.Symbol) -> float:
    bends = []
    for cells in (_COARSE, _FINE):
        values = _on_lines(data, e, axis, np.linspace(0, 1, cells + 1))
        if data.statement.is_periodic(axis):
            values = np.concatenate([values[:-1], values[:2]])
        values = np.nan_to_num(values, posinf=0, neginf=0)
        bends.append(float(np.abs(np.diff(values, 2, axis=0)).max()))
    if not bends[1] > _AGREEMENT * np.abs(values).max() or not bends[0]:
        return inf
    return max(log(bends[0] / bends[1]) / log(_FINE / _COARSE), 0.0)


def _breaks(data: Derivation, datum: Datum) -> tuple[float, ...]:
    places = set()
    for axis in data.statement.axes:
        low, high = map(number, data.statement.domain[axis])
        for argument in kink_arguments(data.stated(datum), axis):
            root = linear_root(argument, axis)
            is_known = root is not None and root.is_number
            places.add((number(root) - low) / (high - low) if is_known else np.nan)
    return tuple(sorted(place for place in places if not (place <= 0 or place >= 1)))


def _disagreements(data: Derivation) -> Iterator[str]:
    """In words, each condition that the initial value does not meet."""
    statement = data.statement
    starts = dict(zip(statement.unknowns, data.initial(), strict=True))
    for face, conditions in statement.conditions.items():
        for condition, datum in zip(conditions, data.boundary[face], strict=True):
            if datum is None or _has_memory(condition):
                continue
            with suppress(ProblemError):
                value = data.on_edge(
                    realise(condition, data.setting, starts), *statement.face(face)
                )
                if value is not None and _differ_at_the_start(data, value, datum):
                    named = f"the condition on {as_text(condition)} at {face}"
                    yield f"the initial value does not meet {named}"


def _has_memory(condition: sympy.Expr) -> bool:
    """Whether it holds a derivative or an integral in time, which the initial value leaves free."""
    is_differentiated = any(t in d.variables for d in condition.atoms(sympy.Derivative))
    return is_differentiated or any(node.variable == t for node in condition.atoms(Operator))


def _differ_at_the_start(data: Derivation, value: sympy.Expr, datum: sympy.Expr) -> bool:
    first, second = data.at_start(value), data.at_start(datum)
    if first is None or second is None:
        return False
    axis, fractions = data.statement.axes[0], np.linspace(0.03, 0.98, 20)
    gap, *sizes = (
        np.abs(_on_lines(data, e, axis, fractions)).max()
        for e in (first - second, first, *data.initial())
    )
    return bool(gap > _AGREEMENT * max(sizes))
