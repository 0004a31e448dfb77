"""Mittag-Leffler and hypergeometric functions in float64, for any real argument.

Mittag-Leffler's takes complex ones too.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pymittagleffler
from mpmath import mp
from numpy.polynomial import polynomial
from scipy.special import gamma, gammaincc, gammaln, rgamma

from mms.calculus.evaluation import chebyshev
from mms.calculus.evaluation.tables import NODES, Table
from mms.calculus.evaluation.tanh_sinh import fractional_integral
from mms.calculus.expressions import precise
from mms.errors import EvaluationError
from schemes.problem import Array

_ASYMPTOTIC_RADIUS = 45.0  # the expansion's error is about exp(-radius)
_SERIES_TERMS = 60
_MAX_CANCELLATION = 30.0


def by_parameters(function: Callable[..., Array]) -> Callable[..., Array]:
    """Broadcast a function of scalar parameters and, last, one flat array."""

    def broadcast(*arguments: Any) -> Array:
        kind = np.result_type(arguments[-1], float)
        if all(np.size(parameter) == 1 for parameter in arguments[:-1]):
            shape = np.broadcast(*arguments).shape
            fixed = (float(np.ravel(parameter)[0]) for parameter in arguments[:-1])
            return function(*fixed, np.ravel(arguments[-1]).astype(kind)).reshape(shape)
        *parameters, points = np.broadcast_arrays(*arguments)
        rows = np.column_stack([parameter.ravel() for parameter in parameters])
        distinct, group = np.unique(rows, axis=0, return_inverse=True)
        members = np.split(np.argsort(group.ravel()), np.cumsum(np.bincount(group.ravel()))[:-1])
        values, flat = np.empty(points.size, kind), points.ravel().astype(kind)
        for row, indices in zip(distinct, members, strict=True):
            values[indices] = function(*map(float, row), flat[indices])
        return values.reshape(points.shape)

    return broadcast


@lru_cache(maxsize=1024)
def _precise_table(function: Callable[..., Any], *parameters: Any) -> Table:
    def sample(centre: float, radius: float) -> list[Any]:
        try:
            with mp.workdps(22):
                nodes = (centre + radius * mp.cospi(mp.mpf(j + 0.5) / NODES) for j in range(NODES))
                values = [function(*parameters, node) for node in nodes]
        except (mp.NoConvergence, ValueError, ZeroDivisionError) as error:
            raise EvaluationError(f"cannot evaluate a special function near {centre:g}") from error
        return [np.nan if mp.im(value) else mp.re(value) for value in values]

    return Table(sample, 1e-15)


def _summed(coefficients: Array, z: Any) -> tuple[Any, Any]:
    """A power series, and where it has converged without cancelling."""
    total = polynomial.polyval(z, coefficients)
    size = polynomial.polyval(np.abs(z), np.abs(coefficients))
    tail = np.abs(coefficients[-2:]).max() * np.abs(z) ** (len(coefficients) - 2)
    return total, (tail <= 1e-18 * size) & (size <= _MAX_CANCELLATION * np.abs(total)) & (
        size < np.inf
    )


@by_parameters
def mittag_leffler(a: float, b: float, z: Array) -> Array:
    """E_{a,b}(z): by its series near 0, its asymptotic expansion far out, and a table between."""
    if not a > 0:
        raise EvaluationError("mittag_leffler(a, b, z) needs a > 0")
    values = np.full(z.shape, np.nan, z.dtype)
    near = np.abs(z) <= 0.5
    far = (np.abs(z) ** (1 / a) >= _ASYMPTOTIC_RADIUS + 4 * abs(b)) & np.isfinite(z)
    between = ~near & ~far & np.isfinite(z)
    if near.any():
        values[near] = polynomial.polyval(z[near], rgamma(a * np.arange(_SERIES_TERMS) + b))
    if far.any():
        values[far] = _asymptotic(a, b, z[far])
    if np.iscomplexobj(z):
        values[between] = _along_rays(a, b, z[between])
        return values
    # pymittagleffler 0.3 is wrong at a = 3, loses digits outside this range of b, and is slower
    # than a table unless the series has very many terms.
    if between.any() and a < 0.3 and -0.5 <= b <= 5:
        values[between] = np.real(pymittagleffler.mittag_leffler(z[between], a, b))
    elif between.any():
        values[between] = _precise_table(precise.mittag_leffler, a, b)(z[between])
    return values


def _along_rays(a: float, b: float, z: Array) -> Array:
    """A complex rate times a power of time lies on one ray, along which a table serves."""
    angles, ray = np.unique(np.round(np.angle(z), 11), return_inverse=True)
    values = np.empty(z.shape, complex)
    for k in range(len(angles)):
        own = z[ray == k]
        if len(own) < 200:
            with mp.workdps(17):
                values[ray == k] = [complex(precise.mittag_leffler(a, b, complex(w))) for w in own]
        else:
            direction = np.exp(1j * np.median(np.angle(own)))
            real, imaginary = (
                _precise_table(_on_a_ray, a, b, direction, part) for part in (1, -1j)
            )
            values[ray == k] = real(np.abs(own)) + 1j * imaginary(np.abs(own))
    return values


def _on_a_ray(a: float, b: float, direction: complex, part: complex, radius: Any) -> Any:
    return mp.re(part * precise.mittag_leffler(a, b, radius * mp.mpc(direction)))


def _asymptotic(a: float, b: float, z: Array) -> Array:
    """As in `precise`, cut where the terms are smallest at the least radius."""
    k = np.arange(1, int((_ASYMPTOTIC_RADIUS + abs(b)) / a) + 1)
    bound = gammaln(np.maximum(a * k + 1 - b, 1)) - (k - 2) * np.log(np.abs(z).min())
    k = k[: np.argmax(bound < -60) or len(k)]
    values = -polynomial.polyval(1 / z, rgamma(b - a * k)) / z
    radius = np.abs(z) ** (1 / a)
    if np.iscomplexobj(z):
        for turn in range(-int(a) - 1, int(a) + 1):
            angle = (np.angle(z) + 2 * np.pi * turn) / a
            residue = (
                radius ** (1 - b) * np.exp(radius * np.exp(1j * angle) + 1j * angle * (1 - b)) / a
            )
            values += np.where((-np.pi < angle) & (angle <= np.pi), residue, 0.0)
        return values
    for turns in range(int(a) + 1):
        side = (z < 0) == (turns % 2 == 1)
        copies, phase, r = 1 if turns in (0, a) else 2, np.pi * turns / a, radius[side]
        growth = np.exp(r * (0.0 if 2 * turns == a else np.cos(phase)))
        wave = np.cos(phase * (1 - b) + (0.0 if turns in (0, a) else r * np.sin(phase)))
        values[side] += np.where(growth < np.inf, copies / a * r ** (1 - b) * growth * wave, np.inf)
    return values


def _hypergeometric_coefficients(upper: tuple[float, ...], lower: tuple[float, ...]) -> Array:
    """prod (a)_k / (prod (b)_k k!), up to where they underflow."""
    k = np.arange(_SERIES_TERMS, dtype=float)
    ratios = 1 / (k + 1)
    for a in upper:
        ratios *= k + a
    for b in lower:
        ratios /= k + b
    coefficients = np.concatenate([[1.0], np.cumprod(ratios)])
    ended = np.flatnonzero((np.abs(coefficients) < 1e-290) & (coefficients != 0))
    return coefficients[: ended[0]] if len(ended) else coefficients


def hyper(upper_count: int) -> Callable[..., Array]:
    """pFq as a function of the p upper parameters, the q lower ones and z."""

    @by_parameters
    def evaluate(*arguments: Any) -> Array:
        upper, lower, z = arguments[:upper_count], arguments[upper_count:-1], arguments[-1]
        values, good = _summed(_hypergeometric_coefficients(upper, lower), z)
        if len(upper) == len(lower) + 1 and (on_rim := ~good & (z == 1)).any():
            values[on_rim] = _at_one(upper, lower)  # no panel fits a branch point
            good |= on_rim
        if not good.all():
            values[~good] = _precise_table(precise.hyper, upper, lower)(z[~good])
        return values

    return evaluate


@lru_cache(maxsize=256)
def _at_one(upper: tuple[float, ...], lower: tuple[float, ...]) -> float:
    with mp.workdps(22):
        return float(precise.hyper(upper, lower, 1)) if sum(lower) > sum(upper) + 1e-12 else np.nan


@by_parameters
def uppergamma(a: float, w: Array) -> Array:
    """SciPy's needs a > 0. A recurrence in a would cancel, so the others are tabulated."""
    if a > 0:
        return gamma(a) * gammaincc(a, w)
    values = np.where(w == 0, np.inf, np.where(w == np.inf, 0.0, np.nan))
    inside = (w > 0) & (w < np.inf)
    scaled = _precise_table(_scaled_uppergamma, a)(np.log(w[inside]))
    values[inside] = w[inside] ** a * np.exp(-w[inside]) * scaled
    return values


def _scaled_uppergamma(a: float, logarithm: Any) -> Any:
    """Without its growth at 0 and its decay, it is smooth in log w."""
    w = mp.exp(logarithm)
    return mp.gammainc(a, w) * w**-a * mp.exp(w)


def _kummer_part(
    function: Callable[..., Any], part: Callable[..., Array], *arguments: Any
) -> Array:
    a, b, p, q, t = arguments
    total, good = _summed(_hypergeometric_coefficients((a,), (b,)), complex(p, q) * t)
    values = part(total).copy()
    if not good.all():
        values[~good] = _precise_table(function, a, b, p, q)(t[~good])
    return values


hyp1f1_re = by_parameters(partial(_kummer_part, precise.hyp1f1_re, np.real))
hyp1f1_im = by_parameters(partial(_kummer_part, precise.hyp1f1_im, np.imag))


@by_parameters
def fox_wright(a: float, b: float, c: float, d: float, z: Array) -> Array:
    """I^(d - c) [s^(c - 1) E_{a,b}(z s^a)] at s = 1, after shifts that make the integral tame."""
    if d <= c:
        return fox_wright(a, b - 1, c, d + 1, z) + (d - b + 1) * fox_wright(a, b, c, d + 1, z)
    if c < 0.5:
        return gamma(c) * rgamma(b) * rgamma(d) + z * fox_wright(a, a + b, a + c, a + d, z)
    return _wright_table(a, b, c, d)(z)


@lru_cache(maxsize=256)
def _wright_table(a: float, b: float, c: float, d: float) -> Table:
    def sample(centre: float, radius: float) -> Array:
        z = centre + radius * chebyshev.roots(NODES)

        def integrand(points: Any, anchor: Array, offset: Array) -> Array:
            s = anchor + offset
            return s ** (c - 1) * mittag_leffler(a, b, z[points, None] * s**a)

        ones = np.ones(NODES)
        return fractional_integral(
            integrand, (d - c) * ones, ones, np.empty((NODES, 0)), (4.2, 3.2)
        )

    return Table(sample, 1e-13)
