"""The interval for the order of sizes that fall smoothly, like a power of the count.

A forecast is a bound only once the orders have settled enough to trust it. Until then that side of
the interval is infinite.
"""

from itertools import pairwise
from math import inf

from mms.verification.judging import thresholds
from mms.verification.judging.evidence import Series
from mms.verification.judging.extrapolation import Forecast, forecast
from mms.verification.judging.interval import OrderInterval
from mms.verification.judging.observed import (
    Observed,
    ends_in_noise,
    grows,
    last_orders,
    observed_orders,
)
from mms.verification.judging.thresholds import SAME_ORDER, SETTLED_CHANGE, STALLED_ORDER


def algebraic_interval(series: Series, noise_is_round_off: bool = True) -> OrderInterval:
    """The interval for a series that must show its order by itself."""
    observed, ahead = observed_orders(series), forecast(series)
    if not observed:
        return OrderInterval(doubt=unsettled(series))
    order, summary = observed[-1].order, f"the order settles at {observed[-1].order:.2f}"
    low = _lower_bound(ahead, observed) if ahead else -inf
    if ahead and not _is_settled(ahead) and low > -inf:
        summary = f"the order is {order:.2f} and rising"
    if noise_is_round_off and ends_in_noise(series):
        at_round_off = _lower_bound_at_round_off(ahead, observed)
        if at_round_off > low + SAME_ORDER:
            summary = f"the error falls to round-off at order {order:.2f}"
        low = max(low, at_round_off)
    is_falling = ahead is not None and ahead.move < -thresholds.ORDER_JITTER
    return OrderInterval(low, upper_bound(series), order, summary, unsettled(series), is_falling)


def lower_bound_of_a_part(series: Series) -> float:
    """A part of the error need not show the order itself, but only not point to a lower one.

    So this is the most that its forecast allows, or its last two orders while nothing fits them.
    Orders that rise ever faster are high only because a lower power is cancelling the error.
    """
    ahead = forecast(series)
    if ahead is None:
        return inf
    if ahead.is_fitted or ends_in_noise(series):
        return ahead.high
    return ahead.low if ahead.rises_ever_faster else max(ahead.orders[-2:])


def unsettled(series: Series) -> str:
    orders = last_orders(series)
    return "the order has not settled" + (f" (last orders: {orders})" if orders else "")


def _lower_bound(ahead: Forecast, observed: list[Observed]) -> float:
    """The forecast's low end, once the order has settled."""
    low = ahead.low if _is_settled(ahead) else _if_levelling(ahead)
    # An order that is too noisy for the forecast can still contradict it.
    noisiest = observed[-1].order + observed[-1].uncertainty
    return min(low, noisiest) if noisiest < ahead.last else low


def _is_settled(ahead: Forecast) -> bool:
    return ahead.is_fitted or abs(ahead.move) <= _settled_change(ahead.last)


def _settled_change(order: float) -> float:
    """The most that a settled order moves: 0.1, or above order 2 a twentieth of it."""
    return SETTLED_CHANGE * max(order / 2, 1)


def _if_levelling(ahead: Forecast) -> float:
    """A bound for the last three orders, if they move ever more slowly and have nearly settled.

    A lower power that is about to take over moves them ever faster, up or down.
    """
    if len(ahead.orders) < 3:
        return -inf
    first, second, third = ahead.orders[-3:]
    before, last = second - first, third - second
    is_levelling = before * last > 0 and abs(last) < min(abs(before), 2 * _settled_change(third))
    return min(first, ahead.low) if is_levelling else -inf


def _lower_bound_at_round_off(ahead: Forecast | None, observed: list[Observed]) -> float:
    """For sizes that reach round-off before their order can settle: the last order that is seen."""
    if ahead is None:  # one order alone gets no tolerance
        return observed[0].order - observed[0].uncertainty - thresholds.ORDER_TOLERANCE
    reliable, noisy = observed[len(ahead.orders) - 1], observed[len(ahead.orders) :]
    low = ahead.last + min(max(ahead.move, 0) / 4, SAME_ORDER) - reliable.uncertainty / 2
    if noisy and noisy[0].order > ahead.last and noisy[0].uncertainty <= 2 * SAME_ORDER:
        low = max(low, noisy[0].order - noisy[0].uncertainty / 2)
    caps = [order + uncertainty for order, uncertainty in noisy]
    if ahead.is_fitted:
        # A falling order may come to rest before the fit's end, at any claim clearly below it.
        at_rest = ahead.last - SAME_ORDER - thresholds.ORDER_TOLERANCE if ahead.move < 0 else -inf
        caps.append(max(ahead.high, at_rest))
    return min([low, *caps])


def upper_bound(series: Series) -> float:
    """The most that the order could reach: infinite, unless the sizes stall or it is steady."""
    ahead = forecast(series)
    if ahead is None:
        return inf
    if grows(series):
        return -inf
    # A table's errors come to rest too, at the error of the grid that it holds fixed.
    are_errors = len(series.sizes) == len(series.counts) and not series.is_printed
    if _has_stalled(ahead):
        return ahead.last
    if are_errors and _comes_to_rest(ahead):
        return 0.0
    if not _is_steady(ahead):
        return inf
    # To fail a solver, its last rise is taken to go on twice as long as usual.
    risen = ahead.last + 2 * thresholds.GRIDS_AHEAD * max(ahead.move, 0)
    return max(ahead.high, risen) + abs(ahead.move)


def _has_stalled(ahead: Forecast) -> bool:
    """Whether the sizes have ceased to fall, and show no sign of starting again."""
    return max(*ahead.orders[-3:], ahead.high) < STALLED_ORDER


def _comes_to_rest(ahead: Forecast) -> bool:
    """Whether the orders have nearly sunk to 0, and their fit is that a constant takes over."""
    is_sinking = len(ahead.orders) > 2 and ahead.move < 0
    return is_sinking and ahead.last < SETTLED_CHANGE and abs(ahead.low) < STALLED_ORDER


def _is_steady(ahead: Forecast) -> bool:
    """Whether the last two moves are at most twice and half that of a settled order."""
    moves = [abs(after - before) for before, after in pairwise(ahead.orders[-3:])]
    return len(moves) == 2 and moves[0] <= 2 * SETTLED_CHANGE and moves[1] <= SETTLED_CHANGE / 2
