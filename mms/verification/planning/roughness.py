"""The order in space that is left to a right scheme, on a solution that is not smooth there."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy

from mms.calculus.expressions.symbols import t
from mms.manufacturing.solution import is_nonlocal
from mms.manufacturing.subject import Subject
from mms.problem.model.problem import Case
from mms.problem.text.printing import as_text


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
    """As a line of a problem file. It is flat at the start and at every face."""
    statement, factors = case.in_numbers.statement, []
    for v, (low, high) in statement.domain.items():
        if v != t and statement.is_periodic(v):
            factors.append(as_text(sympy.sin(2 * sympy.pi * v / (high - low) + 1)))
            continue
        factors.append(as_text((v - low) ** 4))
        if v != t:
            factors.append(f"({as_text(high)} - {v})^4")
    formula = "*".join(factors)
    return f"{formula} for each unknown" if statement.is_system else f'exact = "{formula}"'
