"""One draw of an exact solution, at each of the sizes that a nonlinear equation may need."""

from collections.abc import Iterator
from random import Random

import sympy

from mms.generation.equation import Equation
from mms.generation.in_space import can_be_shaped, factor_in_space
from mms.generation.in_time import factor_in_time
from mms.generation.numbers import about, size_of
from mms.manufacturing.forced import constrained
from mms.manufacturing.solution import IMAGINARY_UNIT, written

_R = sympy.Rational
_OFFSETS_AND_SIZES = (
    (_R(0), _R(1)),
    (_R(0), _R(1, 2)),
    (_R(1), _R(1, 2)),
    (_R(1, 2), _R(1, 4)),
    (_R(0), _R(1, 10)),
    (_R(3), _R(1, 2)),
    (_R(-1), _R(1, 2)),
)
"""For a nonlinear equation, which may need a small solution, or one that stays away from 0."""
_SHARES = (_R(1), _R(1, 2), _R(2, 3), _R(1, 3), _R(3, 4))
"""Of the unknowns in turn, so that two cannot be swapped unseen."""
_FAIR_SIZES = (0.3, 10)
"""Between these, the solution of a linear equation gets no factor."""


def drawn_solutions(equation: Equation, rng: Random, is_plain_in_time: bool) -> Iterator[list[str]]:
    """Each has a formula for every unknown."""
    subject, places = equation.subject, range(len(equation.statement.unknowns))
    parts = [_drawn(equation, unknown, rng, is_plain_in_time) for unknown in places]
    if equation.statement.is_complex:
        others = (_drawn(equation, unknown, rng, is_plain_in_time) for unknown in places)
        parts = [real + IMAGINARY_UNIT * other for real, other in zip(parts, others, strict=True)]
    parts = constrained(subject, equation.changes, parts)
    size = max(_size(equation, part) for part in parts)
    if any(term.is_nonlinear for term in subject.terms):
        for offset, wanted in _OFFSETS_AND_SIZES:
            yield [written(offset + about(float(wanted) / size) * part) for part in parts]
    else:
        factor = 1 if _FAIR_SIZES[0] <= size <= _FAIR_SIZES[1] else about(1 / size)
        yield [written(factor * part) for part in parts]


def _drawn(equation: Equation, unknown: int, rng: Random, is_plain_in_time: bool) -> sympy.Expr:
    is_shaped = can_be_shaped(equation)
    oscillates = equation.has("oscillation") and not (is_shaped and is_plain_in_time)
    has_a_layer = equation.has("layer") and not is_shaped
    in_time = factor_in_time(equation, unknown, rng, oscillates, has_a_layer)
    return _SHARES[unknown % len(_SHARES)] * in_time * factor_in_space(equation, unknown, rng)


def _size(equation: Equation, solution: sympy.Expr) -> float:
    inside = equation.statement.inside
    mask = 1 if inside is None else sympy.Heaviside(inside)
    real = solution.subs(IMAGINARY_UNIT, 1).replace(sympy.Piecewise, lambda first, _: first[0])
    return abs(size_of(mask * real, equation.setting))
