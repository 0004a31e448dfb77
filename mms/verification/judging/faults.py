"""What one series shows to be wrong beyond doubt."""

from itertools import pairwise

from mms.verification.causes import Cause
from mms.verification.judging import thresholds
from mms.verification.judging.estimate import Estimate, audible, estimate
from mms.verification.judging.evidence import Claim, Finding, Series
from mms.verification.judging.thresholds import CLOSE, STALLED, STEP

GROWS = "the error grows as the grid is refined"
_STALLS = Finding(Cause.WRONG_LIMIT, "the error stalls")


def fault(series: Series, claim: Claim, slack: float) -> Finding | None:
    """A right scheme's order may be up to `slack` too low."""
    found = estimate(series)
    if found is None or (slack and found.orders[-1] + slack >= claim.least(0)):
        return None
    order = found.orders[-1]
    if grows(series) or (_has_stopped(found) and order < -STALLED):
        return Finding(Cause.DIVERGES, GROWS)
    if _has_stopped(found):
        return _STALLS
    if not (claim.order and _is_steady(found) and _highest(found) < claim.least(order)):
        return None
    if order < STEP:
        return _STALLS
    reason = f"the order settles at {order:.2f}, below the expected {claim.order:.4g}"
    return Finding(Cause.ORDER_SHORT, reason)


def grows(series: Series) -> bool:
    """One change can be small by accident, when two error terms cancel; two in a row cannot."""
    sizes = series.sizes[: audible(series)]
    best = min((max(pair) for pair in pairwise(sizes[:-2])), default=sizes[0] if sizes else 0)
    return len(sizes) > 2 and min(sizes[-2:]) > thresholds.GROWN * best


def is_rising(series: Series | None, claim: Claim) -> bool:
    """As an order does after two terms have cancelled, if it may yet reach the claim."""
    found = series and estimate(series)
    if not found or found.orders[-1] - found.orders[-2] < CLOSE:
        return False
    return found.high >= claim.least(found.orders[-1])


def rests_at(series: Series, order: float) -> bool:
    found = estimate(series)
    last = found.orders[-3:] if found else ()
    return len(last) == 3 and all(abs(seen - order) <= CLOSE for seen in last)


def _has_stopped(found: Estimate) -> bool:
    """Whether the sizes have ceased to fall, and show no sign of starting again."""
    is_past_recovery = found.high < STALLED or found.orders[-1] < thresholds.RUNAWAY
    return max(found.orders[-3:]) < STALLED and is_past_recovery


def _is_steady(found: Estimate) -> bool:
    moves = [abs(after - before) for before, after in pairwise(found.orders[-3:])]
    return len(moves) == 2 and moves[0] <= 2 * STEP and moves[1] <= STEP / 2


def _highest(found: Estimate) -> float:
    """The most that the order could reach, with its last rise going on twice as long as usual."""
    before, order = found.orders[-2:]
    rise = 2 * thresholds.LOOK_AHEAD * max(order - before, 0)
    return max(found.high, order + rise) + found.move
