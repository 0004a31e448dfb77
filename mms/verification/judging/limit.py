"""Whether the runs converge to the right function, which orders alone cannot show.

Extrapolation explains the error in each direction. What is left over must be negligible, or fall
under refinement; a remainder that stays is a wrong limit.
"""

from collections.abc import Sequence
from itertools import pairwise

from mms.solvers.grid import Direction
from mms.verification.causes import Cause
from mms.verification.judging import thresholds
from mms.verification.judging.evidence import PASS, ErrorSplit, Finding, Wanted
from mms.verification.judging.thresholds import MIN_SIGNAL_TO_NOISE, NEGLIGIBLE_REMAINDER


def judge_limit(splits: Sequence[ErrorSplit], allowance: float) -> Finding:
    """On ever finer grids. No remainder above the `allowance` passes while it is seen to stay."""
    now = splits[-1]
    if now.remainder <= now.floor:
        return PASS
    is_suspect = now.remainder > max(allowance, MIN_SIGNAL_TO_NOISE * now.floor)
    if _is_going_away(splits, is_suspect):
        return Finding(None, "", Wanted.CONFIRMATION if is_suspect else None)
    if _is_here_to_stay(splits):
        return Finding(
            Cause.WRONG_LIMIT,
            f"the error stalls at {now.remainder:.1e}: the runs converge, but not to the "
            f"solution; the error is {now.place}",
        )
    reason = f"an error of {now.remainder:.1e} is not explained by the orders, and may not vanish"
    return Finding(Cause.UNSETTLED, reason, Wanted.FINER)


def _is_going_away(splits: Sequence[ErrorSplit], is_suspect: bool) -> bool:
    """Whether the remainder has halved, or is no more than extrapolation leaves of a right run."""
    *before, now = splits
    stays = bool(before) and _stays(before[-1], now)
    earlier = max((split.remainder for split in before), default=0.0)
    has_halved = not stays and now.remainder <= min(now.explained, earlier) / 2
    is_negligible = now.remainder <= NEGLIGIBLE_REMAINDER * now.explained
    return has_halved or _falls_by_itself(splits) or (is_negligible and not (stays and is_suspect))


def _is_here_to_stay(splits: Sequence[ErrorSplit]) -> bool:
    """Whether the remainder is most of the error, and refining has moved it in no direction."""
    *before, now = splits
    if not before or not _stays(before[-1], now):
        return False
    rest = max(now.explained, sum(now.changes.values()), now.of_sampling)
    dominates = now.remainder > 2 * rest + MIN_SIGNAL_TO_NOISE * now.floor
    return dominates and all(_outlasts(splits, direction) for direction in now.changes)


def _falls_by_itself(splits: Sequence[ErrorSplit]) -> bool:
    """If runs share no times, extrapolation may explain nothing. Then the error itself counts."""
    last = splits[-3:]
    is_halving = all(after.remainder <= before.remainder / 2 for before, after in pairwise(last))
    return len(last) == 3 and is_halving and not any(split.explained for split in last)


def _stays(before: ErrorSplit, after: ErrorSplit) -> bool:
    return abs(after.remainder - before.remainder) <= thresholds.STEADY_REMAINDER * after.remainder


def _outlasts(splits: Sequence[ErrorSplit], direction: Direction) -> bool:
    """Whether the remainder stayed when this direction was last refined.

    Where two terms cancel, an error stays too for a while, but its order then swings.
    """
    for before, after in reversed(list(pairwise(splits))):
        if before.grid.count(direction) < after.grid.count(direction):
            is_negligible = before.changes[direction] <= NEGLIGIBLE_REMAINDER * after.remainder
            move = abs(after.orders[direction] - before.orders[direction])
            is_settled = move <= 2 * thresholds.SETTLED_CHANGE
            return _stays(before, after) and (is_negligible or is_settled)
    return True


def judge_totals(error: float, explained: float, floor: float) -> Finding:
    """Where runs cannot be compared point by point: an error against the sum of its two parts."""
    if error <= thresholds.EXPLAINED_RATIO * explained + floor:
        return PASS
    if error > thresholds.UNEXPLAINED_RATIO * (explained + floor):
        return Finding(
            Cause.WRONG_LIMIT,
            f"the error stalls at {error:.1e}: the runs converge, but not to the solution",
        )
    reason = f"the orders explain only {explained:.1e} of an error of {error:.1e}"
    return Finding(Cause.UNSETTLED, reason, Wanted.FINER)
