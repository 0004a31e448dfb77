"""An interval for the order of convergence, and the one comparison of that with a claim."""

from dataclasses import dataclass
from math import inf
from typing import Literal

from mms.verification.judging import thresholds
from mms.verification.judging.evidence import Claim


@dataclass(frozen=True)
class OrderInterval:
    """Where the order can end as the grids are refined. A side with no evidence is infinite."""

    low: float = -inf
    high: float = inf
    observed: float = 0.0
    """On the finest grids."""
    summary: str = ""
    """What was seen, in words that begin the reason for a pass or a fail."""
    doubt: str = ""
    """The same, for no verdict."""
    is_falling: bool = False
    """Whether the observed order fell on the finest grids."""
    is_trend: bool = False
    """Whether it is the slope of a line through erratic sizes."""
    log_allowance: float = 0.0
    """The part of `high` that allows for a factor log(n) in the error."""
    is_final: bool = False
    """Whether finer grids could not change it."""


def compare(interval: OrderInterval, least: float) -> Literal["pass", "fail", "inconclusive"]:
    """It passes if all of it reaches the `least` order, and fails if none of it does."""
    if interval.high < least:
        return "fail"
    return "pass" if interval.low >= least else "inconclusive"


def least_order(claim: Claim, whole: OrderInterval | None = None) -> float:
    """The lowest order that meets the claim.

    With no claim the error need only fall. But an order that sinks may end in a stall, so that of
    the `whole` error must stay near the observed one; except after a rough start, where orders
    drift for very long.
    """
    if claim.is_spectral:
        return inf
    if claim.order is not None:
        return claim.order - min(thresholds.ORDER_TOLERANCE, claim.order / 2)
    if whole and whole.is_trend:
        return max(thresholds.MIN_SHARE_OF_TREND * whole.observed, thresholds.SETTLED_CHANGE)
    if whole and not claim.is_singular:
        return max(whole.observed - thresholds.ORDER_TOLERANCE, thresholds.STALLED_ORDER)
    return thresholds.STALLED_ORDER
