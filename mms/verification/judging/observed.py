"""The observed orders of a series, and what can be read from them directly."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import inf, isclose, log
from typing import NamedTuple

from mms.verification.judging.evidence import Series
from mms.verification.judging.thresholds import MIN_GROWTH, MIN_SIGNAL_TO_NOISE, SETTLED_CHANGE

ErrorLaw = Callable[[int], float]
"""The error that a count of cells or steps leaves."""


class Observed(NamedTuple):
    """The order between two sizes."""

    order: float
    uncertainty: float
    """How far their noise may have moved it."""


def order_from(counts: Sequence[int], changes: Sequence[float]) -> float:
    """The p for which errors C/n^p on three grids a < b < c differ by these two changes.

    It solves first / second = ((b/a)^p - 1) / (1 - (b/c)^p), by bisection unless b/a = c/b.
    """
    a, b, c = counts
    ratio = changes[0] / changes[1]
    if isclose(b / a, c / b):
        return log(ratio) / log(b / a)
    low, high = -20.0, 41.0
    for _ in range(60):
        p = (low + high) / 2
        if ((b / a) ** p - 1) / (1 - (b / c) ** p) < ratio:
            low = p
        else:
            high = p
    return p


def above_noise(series: Series) -> int:
    """How many sizes there are before all the rest are lost in noise."""
    pairs = enumerate(zip(series.sizes, series.noise, strict=True), 1)
    return max((i for i, (size, noise) in pairs if size > MIN_SIGNAL_TO_NOISE * noise), default=0)


def ends_in_noise(series: Series) -> bool:
    return above_noise(series) < len(series.sizes)


def observed_orders(series: Series) -> list[Observed]:
    """log(e_k / e_{k+1}) / log(n_{k+1} / n_k), for each two neighbouring sizes above the noise."""
    counts, found = series.counts, []
    sizes = [max(*pair, 1e-300) for pair in zip(series.sizes, series.noise, strict=True)]
    are_changes = len(sizes) < len(counts)
    for i, pair in enumerate(pairwise(sizes[: above_noise(series)])):
        step = log(counts[i + 1] / counts[i])
        order = (
            order_from(counts[i : i + 3], pair) if are_changes else log(pair[0] / pair[1]) / step
        )
        relative_noise = series.noise[i] / pair[0] + series.noise[i + 1] / pair[1]
        found.append(Observed(order, relative_noise / step))
    return found


def observed_order(series: Series) -> float | None:
    """The last observed order, or of an erratic series the mean of the last three."""
    orders = [order for order, _ in observed_orders(series)][-3 if series.is_erratic else -1 :]
    return sum(orders) / len(orders) if orders else None


def last_orders(series: Series) -> str:
    """Up to three, as in "1.43, 1.52, 1.57"."""
    return ", ".join(f"{order:.2f}" for order, _ in observed_orders(series)[-3:])


def grows(series: Series) -> bool:
    """Whether the last two sizes are both well above two earlier neighbours.

    One size can be small by accident, when two error terms cancel; two in a row cannot.
    """
    sizes = series.sizes[: above_noise(series)]
    if len(sizes) < 3:
        return False
    smallest = min(map(max, pairwise(sizes[:-2])), default=sizes[0])
    return min(sizes[-2:]) > MIN_GROWTH * smallest


def error_law(changes: Series) -> ErrorLaw:
    """C / n^p, continued from the last change above the noise.

    The changes still to come are a geometric series, whose sum is change / (1 - 2^-p). To err on
    the large side, p is at most 2 towards finer grids, and as observed towards coarser ones.
    """
    if not (usable := above_noise(changes)):
        return lambda count: 0.0 if changes.sizes else inf
    observed = max(observed_order(changes) or 0.0, SETTLED_CHANGE)
    order = min(observed, 2.0)
    error, known = changes.sizes[usable - 1] / (1 - 2**-order), changes.counts[usable - 1]
    return lambda count: error * (known / count) ** (order if count > known else observed)
