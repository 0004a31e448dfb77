"""Special functions in arbitrary precision."""

from collections.abc import Callable
from functools import lru_cache
from itertools import count
from typing import Any

from mpmath import mp

from mms.errors import EvaluationError

_MAX_TERMS = 200_000
_FAR = 512


def mittag_leffler(a: Any, b: Any, z: Any) -> Any:
    """E_{a,b}(z) = sum z^k / Gamma(a k + b), for a > 0."""
    a, b, z = mp.mpf(a), mp.mpf(b), mp.convert(z)
    if a <= 0:
        raise EvaluationError("mittag_leffler(a, b, z) needs a > 0")
    if not mp.isfinite(z):
        return mp.nan
    radius = abs(z) ** (1 / a)
    if radius > mp.prec + 4 * abs(b):
        return (
            _asymptotic(a, b, z, radius) if mp.im(z) else mp.re(_asymptotic(a, b, mp.re(z), radius))
        )
    return _power_series(_reciprocal_gamma, (a, b), z, radius)


def fox_wright(a: Any, b: Any, c: Any, d: Any, z: Any) -> Any:
    """sum Gamma(a k + c) z^k / (Gamma(a k + b) Gamma(a k + d))."""
    parameters = tuple(mp.mpf(value) for value in (a, b, c, d))
    return _power_series(_gamma_ratio, parameters, mp.convert(z), abs(z) ** (1 / parameters[0]))


def hyp1f1_re(a: Any, b: Any, p: Any, q: Any, t: Any) -> Any:
    return mp.re(mp.hyp1f1(a, b, mp.mpc(p, q) * t))


def hyp1f1_im(a: Any, b: Any, p: Any, q: Any, t: Any) -> Any:
    return mp.im(mp.hyp1f1(a, b, mp.mpc(p, q) * t))


def hyper(upper: tuple[float, ...], lower: tuple[float, ...], z: Any) -> Any:
    """pFq, or NaN where it is not real."""
    ends = any(a <= 0 and a % 1 == 0 for a in upper)
    if len(upper) == len(lower) + 1 and z > 1 and not ends:
        return mp.nan
    if len(upper) == len(lower) > 2 and z < -_FAR and not ends:
        return _hyper_far_left(upper, lower, z)
    return mp.hyper(upper, lower, z, zeroprec=400)


def _hyper_far_left(upper: tuple[float, ...], lower: tuple[float, ...], z: Any) -> Any:
    """The algebraic expansion of pFp, which mpmath has only up to 2F2. It leaves out exp(z)."""

    def terms(*a: Any) -> list[Any]:
        found = []
        for j, own in enumerate(a):
            others = [*a[:j], *a[j + 1 :]]
            gammas = [*lower, *(k - own for k in others)], [*others, *(b - own for b in lower)]
            series = [own, *(1 + own - b for b in lower)], [1 + own - k for k in others]
            found.append(([-z], [-own], *gammas, *series, -1 / z))
        return found

    return mp.hypercomb(terms, list(upper), force_series=True, zeroprec=400)


def _reciprocal_gamma(k: int, a: Any, b: Any) -> Any:
    return mp.rgamma(a * k + b)


def _gamma_ratio(k: int, a: Any, b: Any, c: Any, d: Any) -> Any:
    return mp.gammaprod([a * k + c], [a * k + b, a * k + d])


@lru_cache(maxsize=256)
def _coefficients(formula: Callable[..., Any], parameters: tuple[Any, ...], bits: int) -> list[Any]:
    return []


def _power_series(
    formula: Callable[..., Any], parameters: tuple[Any, ...], z: Any, radius: Any
) -> Any:
    """The terms grow to about exp(radius) before they cancel, so that many more bits are kept."""
    a, b = parameters[:2]
    if 3 * radius / a > _MAX_TERMS:
        raise EvaluationError(f"the series at z = {mp.nstr(z, 6)} needs too many terms")
    bits = 64 * int((mp.prec + 3 * radius) / 64 + 2)
    known, peak = _coefficients(formula, parameters, bits), float((radius + 2 - b) / a)
    with mp.workprec(bits):
        total, power, largest = mp.zero, mp.one, -(10**9)
        for k in count():
            if k == len(known):
                known.append(formula(k, *parameters))
            term = known[k] * power
            total += term
            power *= z
            if term:
                largest = max(largest, mp.mag(term))
            if not power or (k > peak and mp.mag(term) < largest - bits + 32):
                break
    return +total


def _asymptotic(a: Any, b: Any, z: Any, radius: Any) -> Any:
    """Residues at the roots of s^a = z, less sum z^-k / Gamma(b - a k). Good to exp(-radius)."""
    with mp.extraprec(30 + max(0, min(int(mp.mag(radius)), 200))):
        total, radius = mp.zero, abs(z) ** (1 / a)
        phase = mp.arg(z) / mp.pi if mp.im(z) else int(z < 0)
        for k in range(-int(a) - 1, int(a) + 1):
            if -a < (turns := phase + 2 * k) <= a:
                root = radius * mp.expjpi(turns / a)
                total += radius ** (1 - b) * mp.expjpi(turns * (1 - b) / a) * mp.exp(root) / a
        power = mp.one
        for k in range(1, int(min(radius / a, 1e6))):
            power /= z
            total -= power * mp.rgamma(b - a * k)
            bound = abs(power) * mp.gamma(max(a * k + 1 - b, 1))
            if bound < mp.eps * abs(total) or (mp.isint(a) and mp.isint(b) and a * k >= b):
                break
    return +total
