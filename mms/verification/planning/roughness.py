"""The order in space that is left to a right scheme, on a solution that is not smooth there."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy

from mms.calculus.expressions.kernels import SpectralLaplacian
from mms.calculus.expressions.symbols import t
from mms.manufacturing.solution import is_nonlocal
from mms.manufacturing.subject import Subject
from mms.problem.model.problem import Case
from mms.problem.text.printing import as_text
from schemes.problem import SIDES


class Roughness(NamedTuple):
    """One way in which a solution is not smooth."""

    order: float
    """The most that the usual schemes can be counted on to have."""
    least_order: float
    """A lower one is not explained by it. 0 where theory does not say."""
    description: str


def roughness_in_space(case: Case, norm: str) -> Roughness | None:
    """The worst, if there is any. Slopes lose one order more."""
    if (worst := min(_each(case), default=None)) is None or not norm.endswith("h1"):
        return worst
    return worst._replace(order=worst.order - 1, least_order=worst.least_order - 1)


def _each(case: Case) -> Iterator[Roughness]:
    smoothness = case.regularity
    for face, exponent in smoothness.faces:
        derivatives = case.statement.conditions[face].atoms(sympy.Derivative)
        order = exponent - max((len(k.variables) for k in derivatives), default=0)
        least = 0.0 if is_nonlocal(Subject(case.problem)) else order
        yield Roughness(order, least, f"u behaves like distance^{exponent:g} at {face}")
    for face, exponent in smoothness.cut_off:
        what = "a kink" if exponent == 1 else f"the power distance^{exponent:g}"
        yield Roughness(exponent, 0.0, f"u, extended by zero, has {what} at {face}")
    if smoothness.unknown and "kink" in smoothness.unknown:
        yield Roughness(0.0, 0.0, smoothness.unknown)
    if data := smoothness.rough_data:
        # Sampling moves a jump by up to a cell. Every derivative before it gains one order.
        order = min(round(2 * min(data.exponent, 1.0)) / 2 + 1, 2.0)
        yield Roughness(order, order, data.description)


def smooth_solution(case: Case) -> str:
    """As a line of a problem file."""
    statement = case.in_numbers.statement
    factors = [as_text((t - low) ** 4) for v, (low, _) in statement.domain.items() if v == t]
    formula = "*".join([*factors, *(_smooth_along(case, axis) for axis in statement.axes)])
    return f"{formula} for each unknown" if statement.is_system else f'exact = "{formula}"'


def _smooth_along(case: Case, axis: sympy.Symbol) -> str:
    """Flat at the faces only if an operator needs that, since it would hide a fault there."""
    statement = case.in_numbers.statement
    low, high = statement.domain[axis]
    place = (axis - low) / (high - low)
    if statement.is_periodic(axis):
        return as_text(sympy.sin(2 * sympy.pi * place + 1))
    if statement.operators.has(SpectralLaplacian):
        has_slopes = statement.conditions[f"{axis}_min"].has(sympy.Derivative)
        return as_text((sympy.cos if has_slopes else sympy.sin)(sympy.pi * place))
    if is_nonlocal(Subject(case.problem)):
        return f"{as_text((axis - low) ** 4)}*({as_text(high)} - {axis})^4"
    conditions = sympy.Tuple(*(statement.conditions.get(f"{axis}_{k}", ()) for k in SIDES))
    if conditions.has(sympy.Derivative):
        return as_text(sympy.sin(3 * place + 1))
    return as_text(sympy.sin(sympy.pi * place) * sympy.exp(place))  # which keeps the ends at zero
