"""A function of one variable as polynomials on panels, for solvers that ask point by point.

Each polynomial interpolates at Chebyshev's points, and is checked against the function between
them. Towards a singular point the panels halve, which makes a power as easy as a smooth function
(Trefethen, Approximation Theory and Approximation Practice, chapter 8).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import sympy
from numpy.polynomial import polynomial

from mms.calculus.evaluation import chebyshev
from mms.calculus.evaluation.compiler import number
from mms.calculus.expressions.fronts import front_arguments
from mms.calculus.expressions.kinks import kink_arguments, linear_root
from mms.calculus.expressions.nodes import Operator
from schemes.problem import Array

TERMS = 20
"""On [a, 2a], the error of t^p falls by 5.8 with each, so these reach round-off."""
_TOLERANCE = 5e-14
"""Of the function's size."""
_NOISE = 1e-11
"""Of that size. A smaller error that halving does not cut is the function's own round-off."""
_FIRST_PANELS, _MOST_PANELS = 8, 512
_HALVINGS = 30
_NARROWEST = 2.0**-11
"""Of the interval. So few points fall in a narrower panel that they may go without a table."""
_NEAREST = 2.0**-14
"""Of a singular point that is not 0. Nearer to it, the nodes' rounding would spoil a power."""
_NODES = chebyshev.roots(TERMS)
_CHECKS = chebyshev.extrema(TERMS + 1) * (1 - 1e-9)
"""Between the nodes, and as good as on both ends."""

Span = tuple[float, float]


@dataclass(frozen=True)
class Panels:
    """From edges[k] on, the sum over j of coefficients[k, j] ((v - centres[k]) scales[k])^j.

    The first edge is -inf. Where no polynomial would do, the coefficients are NaN.
    """

    edges: Array
    centres: Array
    scales: Array
    coefficients: Array


def singular_points(e: sympy.Expr, v: sympy.Symbol, low: float, high: float) -> list[float] | None:
    """The ends, and the kinks and peaks between them. None if one cannot be placed.

    Samples could then step over a narrow pulse.
    """
    kinks = _zeros(kink_arguments, e, v)
    if None in kinks:
        return None
    peaks = _zeros(front_arguments, e, v)
    places = (number(root) for root in (*kinks, *peaks) if root is not None and root.is_number)
    return sorted({low, high, *(place for place in places if low < place < high)})


def _zeros(
    arguments: Callable[[sympy.Expr, sympy.Symbol], list[sympy.Expr]],
    e: sympy.Expr,
    v: sympy.Symbol,
) -> list[sympy.Expr | None]:
    """Of the `arguments` in e and under its operators. One that is not linear gives None."""
    shapes = [(e, v), *((node.body, node.variable) for node in e.atoms(Operator))]
    return [linear_root(a, own) for g, own in shapes for a in arguments(g, own)]


def fit_panels(function: Callable[[Array], Array], singular: Sequence[float]) -> Panels:
    """From the first of the `singular` points to the last. At each, the value is kept as it is."""
    found: dict[Span, Array] = {}
    waiting = dict.fromkeys(_first_spans(singular), np.inf)  # with the error before the last split
    size, narrowest = None, _NARROWEST * (singular[-1] - singular[0])
    while waiting and len(found) + len(waiting) <= _MOST_PANELS:
        values, coefficients, errors = _interpolated(function, list(waiting))
        size = typical_size(values) if size is None else size
        sizes = np.maximum(np.abs(values).max(axis=1), size)
        before, waiting = waiting, {}
        for k, span in enumerate(before):
            is_noise = before[span] / 4 < errors[k] < _NOISE * sizes[k]
            if errors[k] <= _TOLERANCE * sizes[k] < np.inf:
                found[span] = coefficients[k]
            elif np.isfinite(values[k]).any() and not is_noise and span[1] - span[0] > narrowest:
                waiting |= _split(span, singular, errors[k])
    return _assembled(found, dict(zip(singular, function(np.array(singular)), strict=True)))


def _first_spans(singular: Sequence[float]) -> list[Span]:
    longest = (singular[-1] - singular[0]) / _FIRST_PANELS
    lines = (np.linspace(a, b, int((b - a) / longest - 1e-9) + 2) for a, b in pairwise(singular))
    return [span for line in lines for span in pairwise(line.tolist())]


def typical_size(values: Array) -> float:
    """Not the largest value, which may be near a pole."""
    finite = np.abs(values[np.isfinite(values)])
    return float(np.quantile(finite, 0.9)) if finite.size else 0.0


def _interpolated(
    function: Callable[[Array], Array], spans: list[Span]
) -> tuple[Array, Array, Array]:
    """For each span: the samples, the coefficients of the powers, and the error at the checks."""
    low, high = np.transpose(spans)[..., None]
    points = (low + high) / 2 + (high - low) / 2 * np.r_[_NODES, _CHECKS]
    values = np.asarray(function(points.ravel())).reshape(points.shape)
    with np.errstate(all="ignore"):
        coefficients = chebyshev.as_powers(chebyshev.fit(values[:, :TERMS]))
        errors = np.abs(polynomial.polyval(_CHECKS, coefficients.T) - values[:, TERMS:])
    return values, coefficients, errors.max(axis=1)


def _split(span: Span, singular: Sequence[float], error: float) -> dict[Span, float]:
    """In two; or, beside one singular point, into all the panels that halve towards it."""
    low, high = span
    if (low in singular) == (high in singular):
        return dict.fromkeys(pairwise([low, (low + high) / 2, high]), error)
    near, far = span if low in singular else (high, low)
    gaps = (far - near) * 0.5 ** np.arange(_HALVINGS)
    edges = near + gaps[np.abs(gaps) >= _NEAREST * abs(near)]
    return dict.fromkeys(pairwise(np.unique(edges).tolist()), np.inf)


def _assembled(found: dict[Span, Array], exact: dict[float, complex]) -> Panels:
    gap = (0.0, 0.0, np.full(TERMS, np.nan))
    rows = dict.fromkeys((-np.inf, *(high for _, high in found)), gap)
    for (low, high), coefficients in found.items():
        rows[low] = (low + high) / 2, 2 / (high - low), coefficients
    for point, value in exact.items():
        rows[point + max(np.spacing(abs(point)), 1e-300)] = rows.get(point, gap)
        rows[point] = 0.0, 0.0, np.r_[value, np.zeros(TERMS - 1)]
    edges = sorted(rows)
    return Panels(np.array(edges), *map(np.array, zip(*map(rows.__getitem__, edges), strict=True)))


def parts_in_one_variable(
    e: sympy.Expr, variables: Sequence[sympy.Symbol], is_costly: Callable[[sympy.Expr], bool]
) -> list[sympy.Expr]:
    """The largest costly ones. They may hold other symbols, such as parameters."""
    if not is_costly(e) or not (own := e.free_symbols & set(variables)):
        return []
    if len(own) == 1:
        return [e]
    inner = e.args if e.is_Add or e.is_Mul or e.is_Pow else ()
    found = (part for k in inner for part in parts_in_one_variable(k, variables, is_costly))
    return list(dict.fromkeys(found))


def with_parts_replaced(e: sympy.Expr, replacements: dict[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    """Where `parts_in_one_variable` found them, and so never under an operator."""
    if e in replacements:
        return replacements[e]
    if e.is_Add or e.is_Mul or e.is_Pow:
        return e.func(*(with_parts_replaced(k, replacements) for k in e.args))
    return e
