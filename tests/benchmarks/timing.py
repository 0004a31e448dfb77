"""Two pieces of work, timed in turn, as a row of the table."""

import time

import numpy as np

ROUNDS = 5


def least_times(*works, rounds=ROUNDS):
    """In each round, a short work is repeated for half a second."""
    times = np.full(len(works), np.inf)
    for _ in range(rounds):
        for i, work in enumerate(works):
            ended = time.perf_counter() + 0.5
            while (started := time.perf_counter()) < ended:
                work()
                times[i] = min(times[i], time.perf_counter() - started)
    return times


def faster(name, ours, theirs, goal):
    mine, other = least_times(ours, theirs)
    return name, f"{mine:.3g} s", f"{other:.3g} s", other / mine, "at least", goal


def within(name, ours, theirs, goal, rounds=ROUNDS):
    mine, other = least_times(ours, theirs, rounds=rounds)
    return name, f"{mine:.3g} s", f"{other:.3g} s", mine / other, "at most", goal


def assert_same(ours, theirs, tolerance):
    if not np.abs(ours - theirs).max() <= tolerance:
        raise SystemExit("the two sides do not compute the same solution")
