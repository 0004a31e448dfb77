"""Whether the runs converge to the right function, which orders alone cannot show.

Extrapolation explains the error in each direction. What is left over must be negligible, or fall
under refinement; a remainder that stays is a wrong limit.
"""

from collections.abc import Sequence
from itertools import pairwise

from mms.solvers.grid import Direction
from mms.verification.causes import Cause
from mms.verification.judging import thresholds
from mms.verification.judging.evidence import PASS, Balance, Finding


def judge_limit(balances: Sequence[Balance], allowance: float) -> Finding:
    """On ever finer grids. No remainder above the `allowance` passes while it is seen to stay."""
    now = balances[-1]
    if now.remainder <= now.floor:
        return PASS
    is_suspect = now.remainder > max(allowance, 10 * now.floor)
    if _is_going_away(balances, is_suspect):
        return Finding(None, "", "finer if cheap" if is_suspect else None)
    if _is_here_to_stay(balances):
        return Finding(
            Cause.WRONG_LIMIT,
            f"the error stalls at {now.remainder:.1e}: the runs converge, but not to the "
            f"solution; the error is {now.place}",
        )
    reason = f"an error of {now.remainder:.1e} is not explained by the orders, and may not vanish"
    return Finding(Cause.UNSETTLED, reason, "finer")


def _is_going_away(balances: Sequence[Balance], is_suspect: bool) -> bool:
    """The remainder has halved, or is no more than extrapolation leaves on a right solver."""
    *before, now = balances
    stays = bool(before) and _stays(before[-1], now)
    earlier = max((balance.remainder for balance in before), default=0.0)
    has_halved = not stays and now.remainder <= min(now.explained, earlier) / 2
    is_negligible = now.remainder <= thresholds.NEGLIGIBLE * now.explained
    return (
        has_halved or _falls_by_itself(balances) or (is_negligible and not (stays and is_suspect))
    )


def _is_here_to_stay(balances: Sequence[Balance]) -> bool:
    """The remainder is most of the error, and refining has not moved it in either direction."""
    *before, now = balances
    if not before or not _stays(before[-1], now):
        return False
    dominates = now.remainder > 2 * max(now.explained, sum(now.changes.values())) + 10 * now.floor
    return dominates and all(_outlasts(balances, direction) for direction in now.changes)


def _falls_by_itself(balances: Sequence[Balance]) -> bool:
    """If runs share no times, extrapolation may explain nothing. Then the error itself counts."""
    last = balances[-3:]
    is_halving = all(after.remainder <= before.remainder / 2 for before, after in pairwise(last))
    return len(last) == 3 and is_halving and not any(balance.explained for balance in last)


def _stays(before: Balance, after: Balance) -> bool:
    return abs(after.remainder - before.remainder) <= thresholds.STAYS * after.remainder


def _outlasts(balances: Sequence[Balance], direction: Direction) -> bool:
    """Whether the remainder stayed when this direction was last refined.

    Where two terms cancel, an error stays too for a while, but its order then swings.
    """
    for before, after in reversed(list(pairwise(balances))):
        if before.grid.count(direction) < after.grid.count(direction):
            is_spent = before.changes[direction] <= thresholds.NEGLIGIBLE * after.remainder
            swings = abs(after.orders[direction] - before.orders[direction]) > thresholds.SWING
            return _stays(before, after) and (is_spent or not swings)
    return True


def judge_totals(error: float, explained: float, floor: float) -> Finding:
    """Where the runs cannot be compared point by point: the least error, and its two parts' sum."""
    if error <= thresholds.ACCOUNTED * explained + floor:
        return PASS
    if error > thresholds.UNACCOUNTED * (explained + floor):
        return Finding(
            Cause.WRONG_LIMIT,
            f"the error stalls at {error:.1e}: the runs converge, but not to the solution",
        )
    return Finding(
        Cause.UNSETTLED,
        f"the orders explain only {explained:.1e} of an error of {error:.1e}",
        "finer",
    )
