"""Where an order is going, as a range.

The model is two powers, A / n^p + B / n^q, of either sign. Four sizes fix it (Prony's method), and
the lower exponent is where the order ends. A stiff first step divides by such a sum, so there the
same fit is made to the reciprocals.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf, isclose, log, sqrt

from mms.verification.judging import thresholds
from mms.verification.judging.evidence import Series


@dataclass(frozen=True)
class Estimate:
    """The range in which an order will end."""

    orders: tuple[float, ...]
    """Those that noise leaves sharp."""
    low: float
    high: float
    is_fitted: bool = False
    """Whether the model explains the last two sets of grids alike."""

    @property
    def move(self) -> float:
        return abs(self.orders[-1] - self.orders[-2])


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


def audible(series: Series) -> int:
    """How many sizes there are before all the rest are lost in noise."""
    pairs = enumerate(zip(series.sizes, series.noise, strict=True), 1)
    return max((i for i, (size, noise) in pairs if size > thresholds.AUDIBLE * noise), default=0)


def local_orders(series: Series, count: int | None = None) -> list[tuple[float, float]]:
    """From each size to the next, of the first `count`: the order, and how far it may be off."""
    counts, found = series.counts, []
    sizes = [max(*pair, 1e-300) for pair in zip(series.sizes, series.noise, strict=True)]
    for i, pair in enumerate(pairwise(sizes[: audible(series) if count is None else count])):
        step = log(counts[i + 1] / counts[i])
        of_changes = len(sizes) < len(counts)
        order = order_from(counts[i : i + 3], pair) if of_changes else log(pair[0] / pair[1]) / step
        found.append((order, (series.noise[i] / pair[0] + series.noise[i + 1] / pair[1]) / step))
    return found


def observed_order(series: Series) -> float | None:
    """The last, or of an erratic series the mean of the last three."""
    orders = [order for order, _ in local_orders(series)][-3 if series.is_erratic else -1 :]
    return sum(orders) / len(orders) if orders else None


ErrorLaw = Callable[[int], float]
"""The error that a count leaves."""


def error_law(changes: Series) -> ErrorLaw:
    """C / n^p, continued from the last audible change, with a p that errs on the side of caution.

    The changes still to come are a geometric series, whose sum is change / (1 - 2^-p).
    """
    if not (heard := audible(changes)):
        return lambda count: 0.0 if changes.sizes else inf
    order = min(max(observed_order(changes) or 0.0, thresholds.STEP), 2.0)
    error, known = changes.sizes[heard - 1] / (1 - 2**-order), changes.counts[heard - 1]
    return lambda count: error * (known / count) ** order


def estimate(series: Series, stiffness: float = 0.0) -> Estimate | None:
    """None with fewer than two orders."""
    local = _sharp_orders(series)
    if len(local) < 2:
        return None
    orders = tuple(order for order, _ in local)
    ratio = series.counts[len(local)] / series.counts[len(local) - 1]
    history = _History(orders, local[-1][1], ratio, _still_held_back(orders, ratio, stiffness))
    return (
        _if_flat(history)
        or _if_fitted(history, is_stiff=stiffness > 0)
        or _if_zigzagging(history, series.is_jittery)
        or _by_the_last_move(history)
    )


def _sharp_orders(series: Series) -> list[tuple[float, float]]:
    """Without the last ones, where noise blurs them by more than they move."""
    local = local_orders(series)
    allowed = thresholds.CLOSE if series.is_extrapolated or series.is_printed else thresholds.BLUR
    while len(local) > 2 and local[-1][1] > allowed + abs(local[-1][0] - local[-2][0]) / 8:
        local.pop()
    return local


@dataclass(frozen=True)
class _History:
    """The orders so far, from which their end is estimated."""

    orders: tuple[float, ...]
    blur: float
    """How far noise may have moved the last."""
    ratio: float
    """Of the last two counts."""
    held_back: float
    """The least that a stiff first step still takes from the last."""

    @property
    def last(self) -> float:
        return self.orders[-1]

    @property
    def move(self) -> float:
        return self.orders[-1] - self.orders[-2]

    @property
    def move_before(self) -> float:
        return self.orders[-2] - self.orders[-3] if len(self.orders) > 2 else 0.0

    @property
    def floor(self) -> float:
        """Below which an order that is rising, or held back, cannot end."""
        return self.last - self.blur + self.held_back


def _if_flat(history: _History) -> Estimate | None:
    """The order has stopped moving."""
    if abs(history.move) > thresholds.FLAT + history.blur or history.held_back:
        return None
    doubt = history.blur + abs(history.move) + abs(history.move_before) / 4
    return Estimate(history.orders, history.last - doubt, history.last + doubt)


def _if_fitted(history: _History, is_stiff: bool) -> Estimate | None:
    """The model gives nearly the same end on the last grids as on those before."""
    fits = list(_fits(history.orders, history.ratio, is_stiff))
    if not fits:
        return None
    end, earlier = min(fits, key=lambda fit: abs(fit[0] - fit[1]))
    drift = end - earlier
    if not abs(drift) <= thresholds.AGREEMENT:
        return None
    # It is likelier to drift on than to turn back.
    low = end + min(drift, -drift / 4) - history.blur
    high = end + max(drift, -drift / 4) + history.blur
    if end > history.last or history.held_back:
        low = max(low, history.floor)
    return Estimate(history.orders, low, high, is_fitted=True)


def _if_zigzagging(history: _History, is_jittery: bool) -> Estimate | None:
    """On unrelated meshes: the slope of the least-squares line through the last four sizes."""
    if not (is_jittery and history.move * history.move_before < 0):
        return None
    *earlier, first, second, third = history.orders
    trend = 0.3 * first + 0.4 * second + 0.3 * third
    spread = max(abs(history.move), abs(history.move_before))
    low = min(trend, (second + third) / 2) - spread / 4 - history.blur
    high = trend + spread + history.blur
    return Estimate((*earlier, trend, trend, trend), low, high, is_fitted=True)


def _by_the_last_move(history: _History) -> Estimate:
    """With no fit that can be trusted: from the last order, as far on as it may go."""
    orders, last = history.orders, history.last
    reach = last + history.move / 2 if len(orders) == 2 else _end(orders[-3:], history.ratio, -1)
    if reach is None:
        reach = last + thresholds.LOOK_AHEAD * history.move
    low = history.floor if reach > last or history.held_back else reach - history.blur
    return Estimate(orders, low, max(last, reach) + history.blur)


def _fits(orders: Sequence[float], ratio: float, stiff: bool) -> Iterator[tuple[float, float]]:
    """Where each form of the model ends, on the last grids and on those before."""
    is_slowing = len(orders) > 2 and orders[-1] + orders[-3] < 2 * orders[-2]
    for sign in (-1, 1) if orders[-1] > orders[-2] and (stiff or is_slowing) else (-1,):
        end, earlier = _end(orders[-3:], ratio, sign), _end(orders[-4:-1], ratio, sign)
        if end is not None and earlier is not None:
            yield end, earlier


def _still_held_back(orders: Sequence[float], ratio: float, gap: float) -> float:
    """The least that stiff modes, whose `gap` between the powers is known, take from the order.

    An order held back by d rises by at most d (gap - d) for each factor e in the steps.
    """
    if len(orders) < 5 or any(after <= before for before, after in pairwise(orders[-4:])):
        return 0.0
    rise, earlier = orders[-1] - orders[-3], orders[-3] - orders[-5]
    slope = min(rise, max(earlier, rise / 2)) / (2 * log(ratio))
    if rise < earlier * ratio ** (-2 * gap) or slope > gap**2 / 2:
        return 0.0  # it dies away faster, or rises more steeply, than stiffness would have it
    return gap / 2 - sqrt(max(gap**2 / 4 - slope, 0.0))


def _end(orders: Sequence[float], ratio: float, sign: int) -> float | None:
    """The order in which two powers end that fit the sizes (`sign` -1) or their reciprocals (1).

    Prony's method: terms s_k = A z^k + B w^k obey s_{k+2} = (z + w) s_{k+1} - z w s_k. Three
    quotients s_{k+1} / s_k so fix z and w, as the roots of a quadratic. The larger wins in the end.
    """
    if len(orders) < 3 or (orders[2] - orders[1]) * (orders[1] - orders[0]) <= 0:
        return None
    first, second, third = (ratio ** (sign * (order - orders[2])) for order in orders)
    half_sum = second * (first - third) / (first - second) / 2
    discriminant = half_sum**2 - first * (2 * half_sum - second)
    if discriminant <= 0 or half_sum <= sqrt(discriminant):
        return None
    winner, loser = half_sum + sqrt(discriminant), half_sum - sqrt(discriminant)
    is_seen = abs((third - loser) / (winner - loser) * winner) >= thresholds.UNSEEN_SHARE
    return orders[2] + sign * log(winner if is_seen else loser, ratio)
