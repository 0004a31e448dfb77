"""Which numbers of a script are the sizes of its grid: change one, and see which axes follow."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np

from mms.solvers.grid import Grid
from mms.solvers.own import counts_of
from mms.verification.connection.coarsening import ANY_GRID, COARSE, is_a_power_of_two, most_to_try
from mms.verification.connection.lines import is_equally_spaced
from mms.verification.connection.settings import Setting
from mms.verification.connection.trials import Left, Pairs, Trials, code_of

Axis = tuple[str, int]
"""An array's code, and the place of the axis among those longer than 1."""
Counts = tuple[int, int]
"""The intervals in two runs, the more first."""

_ENDS = 3
"""By how much an axis may be longer or shorter than its count."""
_FEWER = 2 * COARSE // 3


@dataclass(frozen=True)
class Size:
    """A number that some axes follow."""

    setting: Setting | None
    """None for what the user has assigned."""
    kind: str
    """One of count, spacing and line; or, of the user's, cells or steps."""
    moved: frozenset[Axis]
    """The axes that change with it, by whatever law."""
    excess: frozenset[int] = frozenset()
    """By how much those that follow it one for one are longer."""
    intervals: Mapping[str, int] = field(default_factory=dict, compare=False)
    """By the coordinates whose length its spacing divides: how many more than it those are."""

    def formula(self, coordinate: str, is_periodic: bool) -> str | None:
        """What it is, if it measures that coordinate; None if it cannot."""
        count = "steps" if coordinate == "t" else "cells"
        if self.kind != "count":
            wanted = {"spacing": f"d{coordinate}", "line": coordinate}.get(self.kind, count)
            is_possible = coordinate in self.intervals or self.kind == count
            return wanted if is_possible else None
        more = self.intervals.get(coordinate, self._more_by_its_axes(is_periodic))
        return f"{count} {'-' if more > 0 else '+'} {abs(more)}" if more else count

    def _more_by_its_axes(self, is_periodic: bool) -> int:
        """With no spacing to go by, an axis has every node, or else the interior ones."""
        longest = max(self.excess, default=1)
        is_a_count_of_intervals = 1 in self.excess or longest == -1 or (is_periodic and not longest)
        return 0 if is_a_count_of_intervals else longest - 1


class Measure(NamedTuple):
    """A setting as the spacing on some length, or with no length as a count."""

    setting: Setting
    length: float | None

    def pairs(self, intervals: int) -> Pairs:
        return self.setting.pairs(repr(self.length / intervals if self.length else intervals))


class Sizes:
    """The experiments, all of which start from one run."""

    def __init__(self, trials: Trials, start: Pairs) -> None:
        """`start` has the pairs of that run."""
        self.trials, self.start = trials, start
        self.left = trials.run(start, ANY_GRID)
        self.lengths = {name: high - low for name, (low, high) in trials.problem.domain.items()}

    def run(self, pairs: Pairs, grid: Grid = ANY_GRID) -> Left:
        return self.trials.run({**self.start, **pairs}, grid)

    def of_the_user(self, lacking: list[str]) -> list[Size]:
        """One for each direction that --assign has already."""
        given = (count for count in counts_of(self.trials.case) if count not in lacking)
        runs = {count: self.run({}, ANY_GRID._replace(**{count: _FEWER})) for count in given}
        return [Size(None, count, _moved(self.left, run)) for count, run in runs.items()]

    def among(self, settings: list[Setting]) -> list[Size]:
        hypotheses = (found for setting in settings for found in self._hypotheses(setting))
        return list(filter(None, (self._tested(*k, settings) for k in hypotheses)))

    def lines_among(self, settings: list[Setting]) -> list[Size]:
        """The equally spaced vectors that span a coordinate, as linspace(0, 1, 101) does."""
        found, domain = [], self.trials.problem.domain
        for setting in settings:
            values = self.left.arrays[code_of(setting.assignments[0])].ravel()
            spanned = [
                v for v in domain if np.allclose(values, np.linspace(*domain[v], len(values)))
            ]
            if spanned and len(values) > _ENDS:
                runs = (self.run(setting.pairs(spanned[0]), Grid(n, n)) for n in (COARSE, _FEWER))
                intervals = dict.fromkeys(spanned, 0)
                found.append(Size(setting, "line", _moved(*runs), intervals=intervals))
        return [size for size in found if size.moved]

    def partners(self, measure: Measure, others: Iterable[Setting]) -> Iterator[Measure]:
        """The spacings that have the value which this count implies, or the counts of a spacing."""
        own = self.stated(measure.setting)
        for other in (k for k in others if k != measure.setting):
            if measure.length is None:
                spans = (k for k in self.lengths.values() if _divides(self.stated(other), k, own))
                yield from [Measure(other, span) for span in spans][:1]
            elif _divides(own, measure.length, self.stated(other)):
                yield Measure(other, None)

    def stated(self, setting: Setting) -> float | None:
        """Its value in the text; or for a parameter or a power, in the first run."""
        is_free = setting.is_a_power or setting.assignments[0] in self.trials.source.parameters
        return setting.own_value or (setting.value(self.left, self.start) if is_free else None)

    def _hypotheses(self, setting: Setting) -> Iterator[tuple[Measure, int]]:
        """Each with the intervals to try first.

        A count gets no more than it has, lest it be a number of refinements.
        """
        value = setting.value(self.left, self.start)
        if value is None or not 0 < value < np.inf:
            return
        if value.is_integer() and value > _ENDS and self._shows(value, setting):
            yield Measure(setting, None), min(int(value), most_to_try(setting.own_value))
        for length in dict.fromkeys(self.lengths.values()):
            if length / value >= 2 and self._shows(length / value, setting):
                yield Measure(setting, length), int(np.clip(round(length / value), 9, COARSE))

    def _shows(self, count: float, setting: Setting) -> bool:
        """Whether the first run has something of that size. After a loop it may have half."""
        if setting.is_a_list or self.left.error:
            return True
        own = code_of(setting.assignments[0])
        axes = np.array([n for shape in self.left.shapes.values() for n in shape])
        numbers = np.array([k for code, k in self.left.numbers.items() if code != own and k > 0])
        of_spacings = np.outer(list(self.lengths.values()), 1 / numbers).ravel()
        seen = np.concatenate([axes, np.sqrt(axes), numbers, of_spacings])
        return bool((np.abs(seen - [[count], [count / 2]]) <= _ENDS).any())

    def _tested(self, measure: Measure, many: int, others: list[Setting]) -> Size | None:
        """A script may state both a count and its spacing, and run only if they agree."""
        counts = many, many // 2 if many > 8 and is_a_power_of_two(many) else round(2 * many / 3)
        for together in ([measure], [measure, *self.partners(measure, others)]):
            runs = [self._run_with(together, n) for n in counts]
            size = self._shown_by(measure, counts, runs)
            if size or not any(run.error for run in runs):
                return size
        return None

    def _run_with(self, measures: list[Measure], intervals: int) -> Left:
        return self.run({k: v for measure in measures for k, v in measure.pairs(intervals).items()})

    def _shown_by(self, measure: Measure, counts: Counts, runs: list[Left]) -> Size | None:
        moved, (setting, length) = _moved(*runs), measure
        axes = [[run.shapes[code][axis] for run in runs] for code, axis in moved]
        if any(long >= 0.9 * short * 2 ** (counts[0] - counts[1]) for long, short in axes):
            return None  # it counts the halvings of a grid
        if length is None:
            excess, intervals = _excesses(axes, counts, 0), self._intervals(counts, runs)
            return Size(setting, "count", moved, excess, intervals) if excess or intervals else None
        numbers = _in_both([run.numbers for run in runs])
        if not _excesses([*axes, *numbers], counts, 1):  # as T/dt may be rounded down
            return None
        intervals = {v: 0 for v, span in self.lengths.items() if span == length}
        return Size(setting, "spacing", moved, intervals=intervals)

    def _intervals(self, counts: Counts, runs: list[Left]) -> dict[str, int]:
        """As a vector's spacing shows them, or else a number that is one."""
        of_vectors = _in_both(list(map(_spacings_of_vectors, runs)))
        numbers = _in_both([run.numbers for run in runs])
        found: dict[str, int] = {}
        for spacings, more, v in product((of_vectors, numbers), (0, -1, 1), self.lengths):
            wanted = self.lengths[v] / (np.array(counts) + more)
            if any(np.allclose(pair, wanted, _tolerance(runs[0]), 0) for pair in spacings):
                found.setdefault(v, more)
        return found


def _moved(first: Left, second: Left) -> frozenset[Axis]:
    ours, theirs = first.shapes, second.shapes
    return frozenset(
        (code, axis)
        for code in ours
        if len(ours[code]) == len(theirs.get(code, ()))
        for axis, n in enumerate(ours[code])
        if n != theirs[code][axis]
    )


def _in_both(numbers: list[dict[str, float]]) -> list[list[float]]:
    """The two values of each that both runs have."""
    first, second = numbers
    return [[first[code], second[code]] for code in first if code in second]


def _excesses(pairs: Iterable[Sequence[float]], counts: Counts, slack: int) -> frozenset[int]:
    """By how much the pairs exceed the counts, where by the same few.

    In a flattened box their roots do.
    """
    found = set()
    for pair, power in product(pairs, (1, 2, 3)):
        first, second = np.abs(np.nan_to_num(pair, posinf=0, neginf=0)) ** (1 / power) - counts
        is_same = abs(first - second) <= (slack if power == 1 else 0) + 1e-9
        if is_same and abs(first) <= _ENDS and pair[0] != pair[1]:
            found.add(round(first))
    return frozenset(found)


def _divides(spacing: float | None, length: float, count: float | None) -> bool:
    """Whether that is the number of intervals, or of points."""
    if not (spacing and count) or count <= _ENDS:
        return False
    return any(np.isclose(spacing * n, length) for n in (count, count - 1))


def _spacings_of_vectors(left: Left) -> dict[str, float]:
    """Of those that are equally spaced."""
    vectors = (code for code, shape in left.shapes.items() if len(shape) == 1 and shape[0] > 2)
    lines, slack = {k: left.arrays[k].real.ravel() for k in vectors}, _tolerance(left)
    return {code: np.diff(k).mean() for code, k in lines.items() if is_equally_spaced(k, slack)}


def _tolerance(left: Left) -> float:
    """Of a spacing, which is far smaller than the values that have been rounded."""
    return max(1e-6, 4 * COARSE * left.precision)
