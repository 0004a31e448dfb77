"""A solution's factor in space: a function of each axis, which the usual stencils get wrong."""

from dataclasses import dataclass
from functools import cached_property
from random import Random

import sympy

from mms.calculus.expressions.kernels import SpectralLaplacian
from mms.generation.conditions import Condition, conditions_on, flat, meeting
from mms.generation.equation import Equation
from mms.generation.numbers import bracketed, of_size_one, scaled
from mms.manufacturing.forced import has_a_constraint
from mms.manufacturing.solution import is_nonlocal, is_radial, two_modes
from mms.problem.statement.statement import Datum

_R = sympy.Rational
_RATES = (1, -1, 2, -2)
_TILTS = (_R(1, 2), _R(1, 3), _R(1, 4), _R(2, 3))
_HALF_WAVES, _DECAYS = (4, 6, 10), (20, 40, 80)
"""By the level."""
_FLATNESS = 4
"""Of a solution's zero at the boundary, with which a nonlocal operator keeps its order."""


def can_be_shaped(equation: Equation) -> bool:
    """Whether there is an axis along which a solution may have short waves or a layer."""
    return bool(equation.statement.axes) and not is_nonlocal(equation.subject)


def factor_in_space(equation: Equation, unknown: int, rng: Random) -> sympy.Expr:
    """Any waves and any layer are along the first axis."""
    statement, factor = equation.statement, sympy.S.One
    for place, axis in enumerate(statement.axes):
        along = _Axis(equation, statement.unknowns[unknown], axis, rng)
        is_shaped = place == 0 and can_be_shaped(equation)
        own = along.waves() if is_shaped and equation.has("oscillation") else along.plain()
        factor *= own + along.layer() if is_shaped and equation.has("layer") else own
    return factor * _vanishing_on_a_curved_boundary(equation)


def _vanishing_on_a_curved_boundary(equation: Equation) -> sympy.Expr:
    statement = equation.statement
    if statement.inside is None:
        return sympy.S.One
    if is_nonlocal(equation.subject):
        return statement.inside**_FLATNESS
    orders = [
        Condition(written, sympy.S.Zero).highest_derivative + 1
        for place, written in enumerate(statement.prescribed["all"])
        if Datum("all", place) in equation.zeros or not equation.has("boundary")
    ]
    return statement.inside ** (max(orders) + has_a_constraint(statement) if orders else 0)


@dataclass(frozen=True)
class _Axis:
    """The functions of one axis that one unknown may have. Each meets its conditions there."""

    equation: Equation
    unknown: sympy.Expr
    axis: sympy.Symbol
    rng: Random

    def plain(self) -> sympy.Expr:
        subject, s, tilt = self.equation.subject, self._roughly_from_0_to_1, self.rng.choice(_TILTS)
        if any(isinstance(node, SpectralLaplacian) for node in subject.nodes):
            return two_modes(subject, self.axis, sympy.pi * self._place, tilt)
        if self._is_periodic:
            return sympy.sin(self._phase + 1) + tilt * sympy.cos(2 * self._phase)
        if is_nonlocal(subject):  # whose operator has a closed form on a polynomial
            if subject.statement.inside is not None:
                return 1 + self.rng.choice((tilt, -tilt, 0, 0)) * s
            low, high = self.equation.domain[self.axis]
            arch = sympy.Mul(4 / (high - low) ** 2, self.axis - low, high - self.axis)
            return bracketed(arch) ** _FLATNESS * (1 + tilt * s)
        if self._is_even:
            return self._meeting(self._conditions, sympy.exp(-3 * tilt * self._place**2))
        if self._conditions:
            return self._meeting(self._conditions, self._exponential(self._place))
        wave = self.rng.choice((sympy.sin, sympy.cos))(self.rng.choice((2, 3)) * s + 1)
        return wave * self.rng.choice((1, self._exponential(s / 2)))

    def waves(self) -> sympy.Expr:
        half_waves = _HALF_WAVES[self.equation.wanted.level]
        if self._is_periodic:
            longest = self.rng.choice(_TILTS) * sympy.cos(self._phase)
            return sympy.sin(half_waves * self._phase + 1) + longest
        angle = sympy.expand(half_waves * sympy.pi * self._place)
        if self._is_even:
            return self._meeting(self._conditions, sympy.cos(angle))
        if not self._conditions:
            return self._exponential(self._roughly_from_0_to_1 / 2) * sympy.sin(angle + 1)
        vanishes_at_both_ends = [k.expression for k in self._conditions] == [self.unknown] * 2
        wave = sympy.sin if vanishes_at_both_ends else sympy.cos
        return self._meeting(self._conditions, self._exponential(self._place) * wave(angle))

    def layer(self) -> sympy.Expr:
        """At the lower end, or at the outer one of a radius."""
        decay, high = _DECAYS[self.equation.wanted.level], self.equation.domain[self.axis][1]
        if self._is_periodic:
            return sympy.exp(decay * (sympy.cos(self._phase) - 1))
        if self._is_even:
            return self._meeting(self._conditions, sympy.exp(decay * (self._place**2 - 1) / 2))
        # If the far end's conditions were met as they are, the coefficients would be large.
        far = [k for k in self._conditions if k.end == high and k.is_local]
        order = max((k.highest_derivative for k in far), default=-1)
        kept = [k for k in self._conditions if k not in far]
        flattened = flat(self.unknown, self.axis, high, order)
        return self._meeting([*kept, *flattened], sympy.exp(-decay * self._place))

    def _exponential(self, variable: sympy.Expr) -> sympy.Expr:
        # With the rate 2, the factor that meets u_x = 0 would make u vanish there too.
        has_a_slope = any(condition.highest_derivative for condition in self._conditions)
        return sympy.exp(self.rng.choice(_RATES[:2] if has_a_slope else _RATES) * variable)

    def _meeting(self, conditions: list[Condition], function: sympy.Expr) -> sympy.Expr:
        setting = self.equation.setting
        found = meeting(conditions, function, self.axis, setting, self._is_even)
        return of_size_one(found, setting)

    @cached_property
    def _conditions(self) -> list[Condition]:
        equation, axis = self.equation, self.axis
        if has_a_constraint(equation.statement):  # each unknown is then a derivative of the others
            found = (
                k for u in equation.statement.unknowns for k in conditions_on(equation, u, axis)
            )
            orders = {k.end: k.highest_derivative + 1 for k in sorted(found, key=_by_order)}
            return [k for end, n in orders.items() for k in flat(self.unknown, axis, end, n)]
        conditions = list(conditions_on(equation, self.unknown, axis))
        is_free_at_the_centre = self._is_even and Datum(f"{axis}_min") not in equation.zeros
        return [k for k in conditions if not (is_free_at_the_centre and k.end == 0)]

    @property
    def _is_periodic(self) -> bool:
        return self.equation.statement.is_periodic(self.axis)

    @property
    def _is_even(self) -> bool:
        """As a function of a radius must be, if that starts at 0."""
        starts_at_zero = self.equation.domain[self.axis][0] == 0
        return starts_at_zero and is_radial(self.equation.subject, self.axis)

    @property
    def _place(self) -> sympy.Expr:
        """From 0 to 1."""
        low, high = self.equation.domain[self.axis]
        return (self.axis - low) / (high - low)

    @property
    def _phase(self) -> sympy.Expr:
        """It grows by 2 pi over the interval."""
        low, high = self.equation.domain[self.axis]
        return 2 * sympy.pi * self.axis / (high - low)

    @property
    def _roughly_from_0_to_1(self) -> sympy.Expr:
        """Measured from 0, unless the interval is far from there."""
        (low, high), setting = self.equation.domain[self.axis], self.equation.setting
        is_far = abs(setting.number(low / (high - low)) or 0) > 1
        return scaled(self.axis - low if is_far else self.axis, high - low, setting)


def _by_order(condition: Condition) -> int:
    return condition.highest_derivative
