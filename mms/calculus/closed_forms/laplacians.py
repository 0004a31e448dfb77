"""Fractional Laplacians of the functions on which they have a closed form."""

from itertools import count

import sympy

from mms.calculus.closed_forms.waves import as_waves
from mms.calculus.evaluation.setting import Setting
from mms.calculus.expressions.expansion import limit
from mms.calculus.expressions.kernels import FractionalLaplacian, SpectralLaplacian
from mms.calculus.expressions.kinks import differentiate
from mms.calculus.expressions.nodes import Integral
from mms.errors import ProblemError

Axes = tuple[sympy.Symbol, ...]


def on_a_ball(node: FractionalLaplacian) -> sympy.Expr:
    """Of (1 - |x|^2)^p times a harmonic polynomial (Dyda, Fract. Calc. Appl. Anal. 15, 2012)."""
    refusal = ProblemError(
        f"{node} can be derived on an interval for any solution. In more dimensions the domain "
        'must be a disc or a ball, as with inside = "x^2 + y^2 < 1", and the solution '
        "(1 - x^2 - y^2)^p times a polynomial in space"
    )
    if (ball := node.ball()) is None:
        raise refusal
    axes, s, radius = node.axes, node.order, sympy.sqrt(ball[1])
    centre, square = dict(zip(axes, ball[0], strict=True)), sum(axis**2 for axis in axes)
    scaled = node.body.subs({a: c + radius * a for a, c in centre.items()}, simultaneous=True)
    if (terms := _weighted_polynomials(scaled, axes)) is None:
        raise refusal
    total = sympy.S.Zero
    for polynomial, p in terms:
        for (degree, k), harmonic in _harmonic_parts(polynomial, axes).items():
            half = sympy.Rational(len(axes), 2) + degree
            for j in range(k + 1):  # |x|^2 is 1 - (1 - |x|^2)
                total += (-1) ** j * sympy.binomial(k, j) * _dyda(s, p + j, half, harmonic, square)
    back = {a: (a - c) / radius for a, c in centre.items()}
    return total.subs(back, simultaneous=True) / radius ** (2 * s)


def _weighted_polynomials(e: sympy.Expr, axes: Axes) -> list[tuple[sympy.Expr, sympy.Expr]] | None:
    """The pairs (P, p) with which e is a sum of P(x) (1 - |x|^2)^p, if it is one."""
    square, gap = sum(axis**2 for axis in axes), sympy.Dummy(positive=True)

    def as_gap(base: sympy.Expr, power: sympy.Expr) -> sympy.Expr:
        ratio = sympy.cancel(base / (1 - square)) if base.is_polynomial(*axes) else base
        return base**power if ratio.has(*axes) or not base.has(*axes) else ratio**power * gap**power

    terms = []
    for term in sympy.Add.make_args(sympy.expand_mul(e.replace(sympy.Pow, as_gap))):
        polynomial, power = sympy.powsimp(term).as_independent(gap, as_Add=False)
        p = sympy.S.Zero if power == 1 else power.as_base_exp()[1]
        if not polynomial.is_polynomial(*axes) or power != gap**p or p.has(*axes):
            return None
        terms.append((polynomial, p))
    return terms


def _dyda(
    s: sympy.Expr, p: sympy.Expr, half: sympy.Expr, harmonic: sympy.Expr, square: sympy.Expr
) -> sympy.Expr:
    """(-Laplacian)^s of V (1 - |x|^2)^p in the unit ball, for a harmonic V of degree l.

    With h = d/2 + l, it is 4^s Gamma(p + 1) Gamma(h + s) / (Gamma(p + 1 - s) Gamma(h)) times
    V 2F1(h + s, s - p; h; |x|^2).
    """
    size = sympy.gamma(p + 1) * sympy.gamma(half + s) / sympy.gamma(p + 1 - s) / sympy.gamma(half)
    upper = [half + s, sympy.expand(s - p)]
    series = sympy.hyper(upper, [half], square)
    return 4**s * size * harmonic * (sympy.hyperexpand(series) if upper[1].is_Integer else series)


def as_hilbert_transform(node: FractionalLaplacian, setting: Setting) -> sympy.Expr:
    """At s = 1/2 on an interval, where Riesz's formula is 0/0: that of the slope, and the jumps."""
    x, r, (low, high) = node.variable, node.past(), node.interval
    slope = differentiate(node.body, x)
    total = slope * sympy.log((x - low) / (high - x))
    for side, end in ((1, high), (-1, low)):
        reach = side * (end - x)
        total += limit(node.body, x, end, -side, setting.witness)[0] / reach
        total += side * Integral.over((slope - slope.subs(x, x + side * r)) / r, r, 0, reach)
    return total / sympy.pi


def _harmonic_parts(polynomial: sympy.Expr, axes: Axes) -> dict[tuple[int, int], sympy.Expr]:
    """By (degree, k): the harmonic polynomials that multiply |x|^(2k)."""
    square = sum(axis**2 for axis in axes)
    parts: dict[tuple[int, int], sympy.Expr] = {}
    for powers, coefficient in sympy.Poly(polynomial, *axes).terms():
        rest, degree = sympy.Mul(*map(sympy.Pow, axes, powers)), sum(powers)
        for k in count():
            # The harmonic part is a sum of |x|^(2j) Laplacian^j; all but the first go on.
            term, higher, factor = rest, sympy.S.Zero, sympy.S.One
            for j in range(1, degree // 2 + 1):
                term = sum(term.diff(axis, 2) for axis in axes)
                factor /= -2 * j * (len(axes) + 2 * degree - 2 - 2 * j)
                higher -= factor * square ** (j - 1) * term
            harmonic = sympy.expand(rest - square * higher)
            parts[degree, k] = parts.get((degree, k), 0) + coefficient * harmonic
            rest, degree = sympy.expand(higher), degree - 2
            if rest == 0:
                break
    return parts


def eigenfunctions(
    node: SpectralLaplacian, setting: Setting
) -> list[tuple[sympy.Expr, sympy.Expr]]:
    """The body as a sum of the box's eigenfunctions, each with its eigenvalue."""
    refusal = ProblemError(
        f"{node} can be derived only for a finite sum of the box's eigenfunctions: products of "
        "sines and cosines that meet the conditions on the faces, such as sin(pi*x)*sin(2*pi*y)"
    )
    modes = [(node.body, sympy.S.One, sympy.S.Zero)]
    for axis in node.axes:
        split = []
        for rest, shape, eigenvalue in modes:
            if (waves := _fourier_coefficients(rest, axis)) is None:
                raise refusal
            for frequency, (c, d) in waves.items():
                cosine, sine = sympy.cos(frequency * axis), sympy.sin(frequency * axis)
                if not _meets_the_faces(node, axis, c * cosine + d * sine, setting):
                    raise refusal
                parts = ((c, cosine), (d, sine))
                split += [
                    (k, shape * wave, eigenvalue + frequency**2)
                    for k, wave in parts
                    if k * wave != 0
                ]
        modes = split
    return [(factor * shape, eigenvalue) for factor, shape, eigenvalue in modes]


def _fourier_coefficients(
    e: sympy.Expr, axis: sympy.Symbol
) -> dict[sympy.Expr, tuple[sympy.Expr, sympy.Expr]] | None:
    """By frequency w, the (c, d) with which e is a sum of c cos(w x) + d sin(w x), if it is one."""
    waves: dict[sympy.Expr, tuple[sympy.Expr, sympy.Expr]] = {}
    for term in sympy.Add.make_args(sympy.expand_mul(e)):
        factor, varying = term.as_independent(axis, as_Add=False)
        found = as_waves(varying, axis) if varying.has(axis) else {(0, sympy.S.Zero): (1, 0)}
        if found is None or any(rate != 0 for rate, _ in found):
            return None
        for (_, frequency), (c, d) in found.items():
            before = waves.get(frequency, (0, 0))
            waves[frequency] = before[0] + factor * c, before[1] + factor * d
    return waves


def _meets_the_faces(
    node: SpectralLaplacian, axis: sympy.Symbol, wave: sympy.Expr, setting: Setting
) -> bool:
    slope = wave.diff(axis)
    misses = [(a * wave + b * slope).subs(axis, end) for v, end, a, b in node.extra[1] if v == axis]
    misses += [wave - wave.subs(axis, axis + length) for v, length in node.extra[2] if v == axis]

    def size(e: sympy.Expr) -> float:
        return max(
            abs(complex(e.xreplace({**setting.values, **setting.point(k)}).evalf(30)))
            for k in range(3)
        )

    return all(size(miss) <= 1e-12 * size(wave) for miss in misses)
