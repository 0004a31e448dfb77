"""Where a sequence of observed orders is heading.

The model of the sizes is two powers, A / n^p + B / n^q, of either sign. Four sizes fix it, and the
lower exponent is where the order ends. An implicit step divides by such a sum, so for orders that
rise ever more slowly the same fit is also made to the reciprocals.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf, log, sqrt

from mms.verification.judging import thresholds
from mms.verification.judging.evidence import Series
from mms.verification.judging.observed import Observed, observed_orders


@dataclass(frozen=True)
class Forecast:
    """The range in which the order ends, if the model holds."""

    orders: tuple[float, ...]
    """The observed ones that it rests on."""
    low: float
    high: float
    is_fitted: bool = False
    """Whether the model explains the last two sets of grids alike."""

    @property
    def last(self) -> float:
        return self.orders[-1]

    @property
    def move(self) -> float:
        """From the last order but one to the last."""
        return self.orders[-1] - self.orders[-2]

    @property
    def rises_ever_faster(self) -> bool:
        """As it does when a lower power of the other sign is about to cancel the error."""
        return _rises_ever_faster(self.orders)


def _rises_ever_faster(orders: Sequence[float]) -> bool:
    moves = [after - before for before, after in pairwise(orders[-3:])]
    return len(moves) == 2 and 0 < moves[0] < moves[1] - thresholds.ORDER_JITTER


def forecast(series: Series) -> Forecast | None:
    """None with fewer than two orders."""
    observed = _reliable_orders(series)
    if len(observed) < 2:
        return None
    orders = tuple(order for order, _ in observed)
    ratio = series.counts[len(orders)] / series.counts[len(orders) - 1]
    history = _History(orders, observed[-1].uncertainty, ratio)
    return (
        _if_flat(history)
        or _if_fitted(history)
        or _if_zigzagging(history, series.has_unrelated_meshes)
        or _by_the_last_move(history)
    )


def _reliable_orders(series: Series) -> list[Observed]:
    """The observed orders without the last ones, where noise may move them more than they move."""
    observed = observed_orders(series)
    has_smooth_noise = series.is_extrapolated or series.is_printed
    allowed = thresholds.SAME_ORDER if has_smooth_noise else thresholds.MAX_ORDER_UNCERTAINTY
    while len(observed) > 2:
        before, last = observed[-2:]
        if last.uncertainty <= allowed + abs(last.order - before.order) / 8:
            break
        observed.pop()
    return observed


@dataclass(frozen=True)
class _History:
    """The orders so far, from which their end is estimated."""

    orders: tuple[float, ...]
    uncertainty: float
    """How far noise may have moved the last."""
    ratio: float
    """Of the last two counts."""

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
        """Below which an order that is rising cannot end."""
        return self.last - self.uncertainty


def _if_flat(history: _History) -> Forecast | None:
    """The last order, if it has stopped moving."""
    if abs(history.move) > thresholds.ORDER_JITTER + history.uncertainty:
        return None
    doubt = history.uncertainty + abs(history.move) + abs(history.move_before) / 4
    return Forecast(history.orders, history.last - doubt, history.last + doubt)


def _if_fitted(history: _History) -> Forecast | None:
    """The model's end, if that is nearly the same on the last grids as on those before."""
    fits = list(_fits(history.orders, history.ratio))
    if not fits:
        return None
    end, earlier = min(fits, key=lambda fit: abs(fit[0] - fit[1]))
    drift = end - earlier
    if not abs(drift) <= thresholds.SETTLED_CHANGE:
        return None
    # It is likelier to drift on than to turn back.
    low = end + min(drift, -drift / 4) - history.uncertainty
    high = end + max(drift, -drift / 4) + history.uncertainty
    if end > history.last:
        low = max(low, history.floor)
    return Forecast(history.orders, low, high, is_fitted=True)


def _if_zigzagging(history: _History, has_unrelated_meshes: bool) -> Forecast | None:
    """On unrelated meshes: the slope of the least-squares line through the last four sizes."""
    if not (has_unrelated_meshes and history.move * history.move_before < 0):
        return None
    *earlier, first, second, third = history.orders
    trend = 0.3 * first + 0.4 * second + 0.3 * third
    spread = max(abs(history.move), abs(history.move_before))
    low = min(trend, (second + third) / 2) - spread / 4 - history.uncertainty
    high = trend + spread + history.uncertainty
    return Forecast((*earlier, trend, trend, trend), low, high, is_fitted=True)


def _by_the_last_move(history: _History) -> Forecast:
    """With no two fits that agree: from the last order, as far on as it may go."""
    orders, last = history.orders, history.last
    reach = last + history.move / 2 if len(orders) == 2 else _end(orders[-3:], history.ratio, -1)
    if reach is None:
        reach = last + thresholds.GRIDS_AHEAD * history.move
        if _rises_ever_faster(orders):  # a lower power, hidden by a third
            return Forecast(orders, -inf, reach + history.uncertainty)
    low = history.floor if reach > last else reach - history.uncertainty
    return Forecast(orders, low, max(last, reach) + history.uncertainty)


def _fits(orders: Sequence[float], ratio: float) -> Iterator[tuple[float, float]]:
    """Where each form of the model ends, on the last grids and on those before."""
    is_slowing = len(orders) > 2 and orders[-1] + orders[-3] < 2 * orders[-2]
    for sign in (-1, 1) if orders[-1] > orders[-2] and is_slowing else (-1,):
        end, earlier = _end(orders[-3:], ratio, sign), _end(orders[-4:-1], ratio, sign)
        if end is not None and earlier is not None:
            yield end, earlier


def _end(orders: Sequence[float], ratio: float, sign: int) -> float | None:
    """The order in which two powers end that fit the sizes (`sign` -1) or their reciprocals (1).

    Prony's method: terms s_k = A z^k + B w^k obey s_{k+2} = (z + w) s_{k+1} - z w s_k. Three
    quotients s_{k+1} / s_k so fix z and w, as the roots of a quadratic. The larger wins in the end.
    None if no two powers fit.
    """
    if len(orders) < 3 or (orders[2] - orders[1]) * (orders[1] - orders[0]) <= 0:
        return None
    first, second, third = (ratio ** (sign * (order - orders[2])) for order in orders)
    half_sum = second * (first - third) / (first - second) / 2
    discriminant = half_sum**2 - first * (2 * half_sum - second)
    if discriminant <= 0 or half_sum <= sqrt(discriminant):
        return None
    winner, loser = half_sum + sqrt(discriminant), half_sum - sqrt(discriminant)
    is_seen = abs((third - loser) / (winner - loser) * winner) >= thresholds.MIN_FITTED_SHARE
    return orders[2] + sign * log(winner if is_seen else loser, ratio)
