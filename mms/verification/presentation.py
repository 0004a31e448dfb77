"""Grids on which the errors themselves show the order, as a paper's table should.

A ladder's changes are free of the other direction's error, but its errors are not. Once it has
passed, it is run again with a finer other grid, as far up as that is cheap.
"""

from contextlib import suppress
from math import ceil

from mms.verification.fields import difference, largest, restricted
from mms.verification.ladder import Ladder
from mms.verification.orders import CLOSE, PASSING
from mms.verification.running.solvers import Breakdown, BuiltIn

_SHARE = 0.1  # of the finest error, that may come from the other direction
_FEWEST_GRIDS = 4
_SECONDS = 0.15


def presentable(ladder: Ladder, keep_all: bool) -> Ladder:
    """A ladder with clean errors that agrees with this one, or else this one."""
    last = ladder.usable
    if ladder.trend not in PASSING or ladder.source.case.exact is None or last < 2:
        return ladder
    order, counts = ladder.orders[-1], ladder.counts
    gains = [(counts[k + 1] / counts[k]) ** order - 1 for k in range(last)]
    change = difference(ladder.runs[last - 1].error, ladder.runs[last].error)
    foreign = largest(restricted(ladder.runs[last].error, change) - change.u / gains[-1])
    for size in range(last + 1, last if keep_all else _FEWEST_GRIDS - 1, -1):
        if ladder.trends[size - 2] not in PASSING or abs(ladder.orders[size - 3] - order) > CLOSE:
            continue  # cut here, the table would not bear out the verdict
        excess = foreign / (_SHARE * ladder.changes[size - 2] / gains[size - 2])
        other = ladder.other * ceil(
            min(max(excess, 1) ** (1 / max(ladder.other_order, 0.1)), 2**30)
        )
        if _is_affordable(ladder, counts[size - 1], other):
            return _rerun(ladder, counts[:size], other)
    return ladder


def _is_affordable(ladder: Ladder, count: int, other: int) -> bool:
    runs, (cells, steps) = ladder.source, ladder.grid(count, other)
    if other == ladder.other:
        return True
    most = max(m**runs.dimensions * n for m, n in runs.done)
    no_larger = isinstance(runs.solver, BuiltIn) or cells**runs.dimensions * steps <= most
    return no_larger and runs.is_cheap(cells, steps, _SECONDS)


def _rerun(ladder: Ladder, counts: list[int], other: int) -> Ladder:
    clean = Ladder(ladder.source, ladder.direction, ladder.expectation, other, ladder.other_order)
    with suppress(Breakdown):
        for count in counts:
            clean.add(count)
        if clean.trend in PASSING and abs(clean.orders[-1] - ladder.orders[-1]) <= CLOSE:
            return clean
    return ladder
