"""A script's loop over ever finer grids. Once its size is assigned, each pass repeats the first."""

import re
from collections.abc import Iterator

import numpy as np

from mms.solvers.scripts.source import Assignment, Source
from mms.verification.connection.result import Result
from mms.verification.connection.settings import Setting, constants
from mms.verification.connection.trials import Pairs


def one_pass(result: Result) -> Pairs:
    """The pair that shortens that loop, if the script then ends well, with the same result."""
    probe, ours = result.probe, result.arrays[0]
    for pair in _shorter_loops(probe.trials.source, probe.pairs) if not probe.error else ():
        if pair.keys() & {*probe.trials.given, *probe.pairs}:
            continue
        other = probe.but({**probe.pairs, **pair})
        theirs = None if other.error else other.counterpart(ours)
        if theirs and np.array_equal(theirs.fine.u, ours.fine.u):
            return pair
    return {}


def counts_of_passes(source: Source, pairs: Pairs) -> list[Setting]:
    """The constants that bound a loop from which one of those sizes is worked out."""
    loops = _loops(source, pairs)
    return [k for k in constants(source) if any(_reads(loop.value, k.target) for loop in loops)]


def _shorter_loops(source: Source, pairs: Pairs) -> Iterator[Pairs]:
    """By the constant that bounds it, or by the loop itself. Its rates may need two passes."""
    for count in (k for k in counts_of_passes(source, pairs) if not k.is_a_list):
        yield from map(count.pairs, "12")
    for loop in _loops(source, pairs):
        yield from ({loop: f"[{first}]"} for first in ("1" if source.is_matlab else "01"))


def _loops(source: Source, pairs: Pairs) -> list[Assignment]:
    """For each size, the last loop before it whose variable it reads."""
    found = []
    for size in (k for k in pairs if not (k.is_a_loop or k.is_a_parameter)):
        before = (k for k in source.assignments if k.scope == size.scope and k.order < size.order)
        found += [k for k in before if k.is_a_loop and _reads(size.value, k.target)][-1:]
    return list(dict.fromkeys(found))


def _reads(code: str, name: str) -> bool:
    return bool(re.search(rf"(?<![\w.]){re.escape(name)}(?!\w)", code))
