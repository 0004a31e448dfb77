"""The formula of a manufactured solution: a rise in time, times a bump in space."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any

import sympy

from mms.calculus.expressions.kernels import OnTheDomain, PsiCaputo, SpectralLaplacian
from mms.calculus.expressions.nodes import Integral
from mms.calculus.expressions.substitution import substitute
from mms.calculus.expressions.symbols import exact_numbers, t
from mms.manufacturing.recipe import GENTLEST, Recipe
from mms.manufacturing.subject import Subject
from mms.problem.text.printing import as_text

_R = sympy.Rational
IMAGINARY_UNIT = sympy.Symbol("imaginary_unit")  # the user may have taken the name I
Ends = Mapping[sympy.Symbol, Any]


def solution(subject: Subject, recipe: Recipe, ends: Ends, unknown: int) -> sympy.Expr:
    """offset + amplitude (rise(s) (bump + what varies on the faces) + the starts' powers of s)"""
    k = unknown + recipe.variant  # which makes the unknowns, and the variants, unlike each other
    s = rise = sympy.S.One
    if t in ends:
        s = _scaled_time(subject, recipe, ends[t])
        rise = _rise(subject, recipe, unknown, s, start=ends[t][0])
    space = _Space(subject, recipe, ends)
    faces = () if recipe.degrees else recipe.faces  # a polynomial or a wave varies on them all
    total = sympy.S.Zero if faces and recipe.variant >= GENTLEST else rise * space.whole(k)
    for face in faces:
        axis = subject.statement.face(face)[0]
        total += _R(4, 5) * rise * space.near(face, k) * space.bump(k + 1, without=axis.name)
    for order in recipe.starts:
        total += _R(3, 5 + order + k % 3) * s**order * space.whole(k + 1)
    phase = 1
    if subject.statement.is_complex:
        phase = (4 + 3 * IMAGINARY_UNIT) / 5 + IMAGINARY_UNIT * rise / 2
    return exact_numbers(recipe.offset) + exact_numbers(recipe.amplitude) * phase * total


def written(formula: sympy.Expr) -> str:
    """As a problem file has it."""
    return as_text(formula).replace(IMAGINARY_UNIT.name, "1j")


def _scaled_time(subject: Subject, recipe: Recipe, span: tuple[Any, Any]) -> sympy.Expr:
    """From 0 to 1. With a psi-Caputo derivative, it is measured by psi."""
    clocks = (n.clock for n in subject.nodes if isinstance(n, PsiCaputo) and n.variable == t)
    clock = substitute(next(clocks, t), subject.values(recipe.values))
    start, end = (clock.subs(t, time) for time in span)
    return (clock - start) / (end - start)


def _rise(
    subject: Subject, recipe: Recipe, unknown: int, s: sympy.Expr, start: sympy.Expr
) -> sympy.Expr:
    """The factor in time. A delay finds it 0 before the start, if it is rough or has no history."""
    k = unknown + recipe.variant
    rough = subject.rough_powers(recipe.values)[unknown] if recipe.is_rough else ()
    rise = _rough_rise(s, rough, k) if rough else _smooth_rise(s, recipe, k)
    if subject.statement.has_a_delay and (rough or not recipe.has_history):
        return sympy.Piecewise((rise, t >= start), (0, True))
    return rise


def _smooth_rise(s: sympy.Expr, recipe: Recipe, k: int) -> sympy.Expr:
    """s^power, from 0 at the start s = 0 to about 1 at the end s = 1."""
    rise = s ** exact_numbers(recipe.power)
    if not recipe.is_polynomial:
        rise *= sympy.exp(1 - s)
    if recipe.turns:
        rise *= (21 - 20 * s) / 2  # it peaks near s = 0.84, and falls to 1/2
    if k % 4 == 0:
        return rise
    # One of three tilts, which are 1 at the end. No two neighbouring unknowns are proportional.
    tilt = _R(k % 3 + 1, 5)
    return rise * (1 + s * tilt) * (1 / (1 + tilt))


def _rough_rise(s: sympy.Expr, powers: tuple[float, ...], k: int) -> sympy.Expr:
    """The first power shows a wrong first weight. Without the second, some methods are exact."""
    first, second = map(exact_numbers, powers)
    weights = _R(1, 5), _R(-1, 10), _R(2, 5)
    return _R(4, 5) * s**first + weights[k % 3] * s**second


@dataclass(frozen=True)
class _Space:
    """The factors in space. Another number k gives another of the same kind."""

    subject: Subject
    recipe: Recipe
    ends: Ends

    @property
    def places(self) -> dict[sympy.Symbol, sympy.Expr]:
        """Each axis, scaled to run from 0 to 1."""
        return {v: (v - low) / (high - low) for v, (low, high) in self.ends.items() if v != t}

    def bump(self, k: int, without: str = "") -> sympy.Expr:
        """On the box."""
        lines = (
            _along(self.subject, self.recipe, axis, place, k + i)
            for i, (axis, place) in enumerate(self.places.items())
            if axis.name != without
        )
        return sympy.Mul(*lines)

    def whole(self, k: int) -> sympy.Expr:
        """The same, or on a curved shape one that is flat at its edge."""
        subject, values, shape = self.subject, self.recipe.values, self.subject.statement.inside
        if shape is None or self.recipe.degrees:
            return self.bump(k)
        depth = exact_numbers(float(f"{subject.range(shape, values)[1]:.2g}"))
        tilt = sum(place / (i + k % 3 + 2) for i, place in enumerate(self.places.values()))
        return (substitute(shape, subject.values(values)) / depth) ** 3 * (1 + tilt)

    def near(self, face: str, k: int) -> sympy.Expr:
        """It has a value and a slope on this face, and gives the opposite one no data."""
        axis = self.subject.statement.face(face)[0]
        (low, high), place = self.ends[axis], self.places[axis]
        end, away = (low, place) if face.endswith("min") else (high, 1 - place)
        if end == 0 and is_radial(self.subject, axis):
            return (1 - away**2) ** 4
        if self.recipe.variant == GENTLEST:
            return sympy.sin(1 - away) ** (1 + _highest_slope(self.subject, axis))
        return (1 - away) ** 4 * sympy.exp(away * _R(5 + k % 3, 2))


def _along(
    subject: Subject, recipe: Recipe, axis: sympy.Symbol, place: sympy.Expr, k: int
) -> sympy.Expr:
    """The factor of one axis. Its `tilt` leaves it without symmetry."""
    degree, tilt, angle = recipe.degrees.get(axis.name), _R(1, 2 + k % 3), sympy.pi * place
    if degree == 0:
        return sympy.S.One
    if subject.statement.is_periodic(axis):
        return (sympy.sin(2 * angle + 1) + tilt * sympy.cos(4 * angle) + 1) / 2
    if any(isinstance(node, SpectralLaplacian) for node in subject.nodes):
        return two_modes(subject, axis, angle, tilt)
    if degree is not None and is_radial(subject, axis) and place.subs(axis, 0) == 0:
        return (
            sympy.cos(_wave_number(recipe, tilt) * place) if degree == inf else 1 - tilt * place**2
        )
    if degree == inf:
        return sympy.sin(_wave_number(recipe, tilt) * place + _R(1, 2))
    if degree is not None:
        return (1 + place + tilt * place ** int(degree)) / 2
    return _flat_at_both_ends(subject, recipe, axis, place, tilt)


def two_modes(
    subject: Subject, axis: sympy.Symbol, angle: sympy.Expr, tilt: sympy.Expr
) -> sympy.Expr:
    """Eigenfunctions of the Laplacian under this axis's conditions."""
    conditions = (subject.statement.conditions[f"{axis}_{side}"] for side in ("min", "max"))
    has_slope_below, has_slope_above = (own.has(sympy.Derivative) for own in conditions)
    wave = sympy.cos if has_slope_below else sympy.sin
    first = 1 if has_slope_below == has_slope_above else sympy.S.Half
    return wave(first * angle) + tilt * wave((first + 1) * angle)


def _flat_at_both_ends(
    subject: Subject, recipe: Recipe, axis: sympy.Symbol, place: sympy.Expr, tilt: sympy.Expr
) -> sympy.Expr:
    slope = _highest_slope(subject, axis)
    is_gentle = recipe.variant or recipe.is_rough  # a sharp bump would make the first steps stiff
    if is_gentle and not is_nonlocal(subject) and slope < 2:
        if recipe.variant == GENTLEST and not is_radial(subject, axis):
            return (4 * sympy.sin(place) * sympy.sin(1 - place)) ** (1 + slope)
        wave = sympy.sin(sympy.pi * place) ** (1 + slope)
        # If all axes were alike, an initial value that is transposed would pass its retry.
        is_tilted = recipe.variant and recipe.starts and axis != subject.statement.axes[0]
        return wave * (1 + tilt * place) if is_tilted and not is_radial(subject, axis) else wave
    flatness = 4 if len(subject.statement.axes) == 1 else 3
    if is_nonlocal(subject):  # whose operator has a closed form on a polynomial
        rest = 1 - tilt / 2 + tilt * place
    else:
        rest = sympy.exp(tilt * (place - _R(1, 2)))
    return 4**flatness * place**flatness * (1 - place) ** flatness * rest


def _wave_number(recipe: Recipe, tilt: sympy.Expr) -> sympy.Expr:
    if recipe.variant == GENTLEST:
        return sympy.S.One
    # In 3D few steps fit in memory, so a retry lifts the error in space above that in time.
    is_alone_in_3d = list(recipe.degrees.values()).count(0) == 2
    return (5 if recipe.variant and is_alone_in_3d else 2) + tilt


def is_radial(subject: Subject, axis: sympy.Symbol) -> bool:
    """A solution must then be even at 0."""
    return subject.statement.operators.has(1 / axis, axis**-2)


def _highest_slope(subject: Subject, axis: sympy.Symbol) -> int:
    """The order of the highest derivative that this axis's two faces prescribe."""
    conditions = (subject.statement.conditions.get(f"{axis}_{side}", ()) for side in ("min", "max"))
    slopes = sympy.Tuple(*conditions).atoms(sympy.Derivative)
    return max((len(slope.variables) for slope in slopes), default=0)


def is_nonlocal(subject: Subject) -> bool:
    """Whether a solution that is not flat at the boundary would lower the order in space."""
    axes, fractional = subject.statement.axes, (k for k in subject.nodes if type(k) is not Integral)
    return any(node.variable in axes or isinstance(node, OnTheDomain) for node in fractional)
