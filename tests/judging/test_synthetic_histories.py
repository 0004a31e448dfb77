"""The judge alone, on errors whose true order is known by construction."""

import random
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import pytest

from mms.solvers.grid import Grid
from mms.verification.judging.evidence import Claim, ErrorSplit, Evidence, Series
from mms.verification.judging.limit import judge_limit
from mms.verification.judging.observed import order_from
from mms.verification.judging.order import judge_order
from mms.verification.measuring.fields import still_to_come

HISTORIES = 10_000
# What is too small to be seen, as docs/verdicts.md states it.
SEEN_SHARE, SEEN_ABOVE_NOISE = 0.05, 5000


@dataclass
class History:
    """error = offset + a / n^p + b / n^q + round-off, with p < q."""

    claim: float
    p: float
    counts: tuple
    errors: list
    noise: float
    offset: float
    lower_term: float
    """Its change between the last two grids."""
    higher_term: float

    @property
    def changes(self):
        return tuple(abs(coarse - fine) for coarse, fine in pairwise(self.errors))

    def order_finding(self):
        series = Series(self.counts, self.changes, (self.noise,) * (len(self.counts) - 1))
        return judge_order(Evidence("time", series), Claim(self.claim))

    def limit_finding(self):
        splits = []
        for last in (-2, -1):
            counts, errors = (
                values[: last + 1 or None][-3:] for values in (self.counts, self.errors)
            )
            changes = [errors[0] - errors[1], errors[1] - errors[2]]
            sizes, floor = [max(abs(c), self.noise) for c in changes], 10 * self.noise
            part = changes[1] * still_to_come(counts, sizes, floor)
            last, order = {"time": sizes[1]}, {"time": order_from(counts, sizes)}
            grid, remainder = Grid(0, counts[-1]), abs(errors[2] - part)
            splits.append(ErrorSplit(grid, abs(part), remainder, floor, last, order))
        return judge_limit(splits, allowance=0.0)

    @property
    def verdict(self):
        verdicts = {self.order_finding().verdict, self.limit_finding().verdict}
        return next(v for v in ("fail", "inconclusive", "exact", "pass") if v in verdicts)


def draw(seed):
    rng = random.Random(seed)
    kind = ("right", "short", "wrong limit")[seed % 3]
    claim, gap = rng.uniform(0.4, 4), rng.uniform(0.1, 2)
    p = claim + rng.choice([0, 0, 0.3]) * rng.random()
    if kind == "short":
        p = max(claim - 0.15 - rng.choice([0, 0, 1]) * rng.random(), 0.1)
        gap = rng.choice([claim - p, gap])
    counts = tuple(10 * 2**k for k in range(rng.randint(7, 13)))
    ratio = rng.choice([-1, 1]) * 10 ** rng.uniform(-3, 3)  # of the terms, on the finest grid

    def terms(n):
        return (counts[-1] / n) ** p, ratio * (counts[-1] / n) ** (p + gap)

    finest = sum(map(abs, terms(counts[-1])))
    noise = finest * 10 ** rng.choice([-12, rng.uniform(-6, 1)])
    offset = finest * rng.choice([-1, 1]) * 10 ** rng.uniform(-2, 3) * (kind == "wrong limit")
    errors = [offset + sum(terms(n)) + noise * rng.uniform(-0.5, 0.5) for n in counts]
    scale = 1e-3 / max(map(abs, errors))
    lower, higher = (abs(a - b) * scale for a, b in zip(*map(terms, counts[-2:]), strict=True))
    errors = [scale * error for error in errors]
    return kind, History(claim, p, counts, errors, scale * noise, offset / finest, lower, higher)


@pytest.fixture(scope="module")
def histories():
    found = {"right": [], "short": [], "wrong limit": []}
    for seed in range(HISTORIES):
        kind, history = draw(seed)
        found[kind].append(history)
    return found


def test_no_right_order_fails(histories):
    verdicts = Counter(history.verdict for history in histories["right"])
    assert verdicts["fail"] == 0
    assert verdicts["pass"] > 0.75 * verdicts.total()


def test_no_order_that_ends_015_short_passes(histories):
    seen = [
        history
        for history in histories["short"]
        if history.lower_term >= SEEN_SHARE * history.higher_term
        and history.lower_term >= SEEN_ABOVE_NOISE * history.noise
    ]
    verdicts = Counter(history.verdict for history in seen)
    assert verdicts["pass"] == 0
    assert verdicts["fail"] > 0.4 * verdicts.total() > 500


def test_no_wrong_limit_passes(histories):
    seen = [history for history in histories["wrong limit"] if abs(history.offset) >= 1]
    seen = [history for history in seen if history.lower_term >= 100 * history.noise]
    verdicts = Counter(history.verdict for history in seen)
    assert verdicts["pass"] == 0
    assert verdicts["fail"] > 0.5 * verdicts.total() > 500
