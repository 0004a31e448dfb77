"""The search for a script's sizes and its result, from one set of pairs that it runs with."""

import sys
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from mms.solvers.grid import Grid
from mms.solvers.own import counts_of
from mms.solvers.scripts.source import Assignment
from mms.verification.connection import names, settings
from mms.verification.connection.answer import Answer
from mms.verification.connection.candidates import CLEARLY, Probe
from mms.verification.connection.coarsening import as_coarse_as_it_runs, is_a_power_of_two
from mms.verification.connection.levels import counts_of_passes
from mms.verification.connection.probing import on_powers_of_two, usual_grids, where_it_is_stable
from mms.verification.connection.result import Chooser, Result
from mms.verification.connection.settings import Setting, literal
from mms.verification.connection.sizes import Size, Sizes
from mms.verification.connection.sizings import Sizing, sizings, with_partners
from mms.verification.connection.trials import Pairs, Trials

_MOST_DERIVED = 25


@dataclass(frozen=True)
class Reading:
    """One way to size the script's grid, and the result that it then has."""

    sizing: Sizing
    result: Result


class Search:
    """Constants are tried first. A number that is worked out may be worked out wrongly."""

    def __init__(
        self,
        trials: Trials,
        chooser: Chooser,
        answer: Answer,
        start: Pairs,
        may_tie: bool,
        may_be_unstable: bool = True,
    ) -> None:
        """Unless it `may_be_unstable`, a blow-up is put down to the pairs, with no long runs."""
        self.trials, self.chooser, self.answer, self.may_tie = trials, chooser, answer, may_tie
        self.start, self.may_be_unstable = start, may_be_unstable
        self.sizes = Sizes(trials, as_coarse_as_it_runs(trials, start))
        passes = counts_of_passes(trials.source, self.sizes.start)
        stated = settings.constants(trials.source, self.sizes.left)
        self.constants = self._free([setting for setting in stated if setting not in passes])
        self.found: list[Size] = []

    def _free(self, found: list[Setting]) -> list[Setting]:
        return list(filter(self._is_free, found))

    def _is_free(self, setting: Setting) -> bool:
        """A function's sizes are among its pairs, as numbers."""
        formulas = [self.start[k] for k in setting.assignments if k in self.start]
        is_a_number = all(literal(formula) is not None for formula in formulas)
        return is_a_number and not setting.is_in(self.trials.given)

    def readings(self) -> list[Reading]:
        """The best first, and after it those with other sizes whose results it does not explain."""
        fallback: list[Reading] = []
        for more in self._sizes_in_turn():
            self.found += more
            readings = self._ranked(self._readings()) if more else []
            if readings and self._is_convincing(readings[0].result):
                return readings
            fallback = fallback or readings
        return fallback

    def has_a_size_among(self, assignments: Collection[Assignment]) -> bool:
        found = (size.setting for size in self.sizes.among(self.constants) if size.setting)
        return any(k in assignments for setting in found for k in setting.assignments)

    def _sizes_in_turn(self) -> Iterator[list[Size]]:
        trials, sizes = self.trials, self.sizes
        lacking = trials.lacking_sizes(self.start)
        yield [*sizes.of_the_user(lacking), *(sizes.among(self.constants) if lacking else [])]
        if lacking:
            for setting in self._free(settings.derived(trials.source, sizes.left))[:_MOST_DERIVED]:
                yield [k for k in sizes.among([setting]) if not self._follows_a_spacing(k)]
            yield sizes.lines_among(self._free(settings.vectors(trials.source, sizes.left)))

    def _follows_a_spacing(self, size: Size) -> bool:
        """Changed without that, it would only move the end. In two directions, it may be tied."""
        spacings = (k for k in self.found if k.kind == "spacing")
        has_one_direction = len(counts_of(self.trials.case)) == 1
        return has_one_direction and any(size.moved <= k.moved for k in spacings)

    def _is_convincing(self, result: Result) -> bool:
        """An error on our grids may come of the one size that was changed, and not of another."""
        is_ours = result.probe.error is not None and self.sizes.left.error is None
        return not is_ours and all(map(self.chooser.looks_like_a_solution, result.arrays))

    def _readings(self) -> Iterator[Reading]:
        given = {size for size in self.found if size.setting is None}
        untied: list[frozenset[Size]] = []
        for sizing in sizings(self.found, self.sizes, self.may_tie):
            is_needless = sizing.is_tied and any(sizing.sizes <= sizes for sizes in untied)
            if is_needless or not given <= sizing.sizes:
                continue
            if reading := self._with_its_partners(sizing):
                untied += [sizing.sizes] if self._is_convincing(reading.result) else []
                yield reading

    def _with_its_partners(self, sizing: Sizing) -> Reading | None:
        """One is needed if it brings the result near, or its two runs clearly nearer together."""
        best = self._reading(sizing)
        for _ in sizing.sizes:
            ways = with_partners(best.sizing if best else sizing, self.sizes, self.constants)
            other = min(map(self._reading, ways), key=_disagreement, default=None)
            is_nearer = other and other.result.is_near and not (best and best.result.is_near)
            if is_nearer or CLEARLY * _disagreement(other) < _disagreement(best):
                best = other
        return best

    def _reading(self, sizing: Sizing) -> Reading | None:
        pairs = {**self._without_a_say(sizing), **self.start, **sizing.pairs}

        def result_on(grids: list[Grid]) -> Result | None:
            probe = Probe(self.trials, pairs, sizing.is_tied, self.answer, grids)
            return self.chooser.result(probe)

        usual = usual_grids(self.trials.problem)
        may_need_them = any(map(_has_a_power_of_two, sizing.sizes))
        result = (may_need_them and on_powers_of_two(result_on, usual)) or result_on(usual)
        if result and self.may_be_unstable:
            result = where_it_is_stable(result_on, result)
        return Reading(sizing, result) if result else None

    def _without_a_say(self, sizing: Sizing) -> Pairs:
        """The small values of other sizes, where those change none of the arrays on our grid.

        They belong to another study that the script makes, which would take its time in each run.
        """
        left, start = self.sizes.left, self.sizes.start
        ours = {code for size in sizing.sizes for code, _ in size.moved}
        if not any(size.setting for size in sizing.sizes):
            return {}  # the user has said which sizes are to change
        pairs: dict[Assignment, str] = {}
        for setting in self.constants:
            is_small = setting.is_in(start) and not setting.is_in({**self.start, **sizing.pairs})
            if is_small and names.may_be_a_size(setting.target):
                value = setting.value(left, start) or 1.0
                other = self.sizes.run(
                    setting.pairs(repr(round(value / 2) if value > 1 else 2 * value))
                )
                if all(np.array_equal(left.arrays[k], other.arrays.get(k, ()), True) for k in ours):
                    pairs |= {k: start[k] for k in setting.assignments}
        return pairs

    def _ranked(self, found: Iterator[Reading]) -> list[Reading]:
        readings = list(found)
        if not readings:
            return []
        best = self._best(readings)
        groups = dict.fromkeys(
            k.sizing.sizes for k in readings if k.sizing.sizes != best.sizing.sizes
        )
        others = (self._best([k for k in readings if k.sizing.sizes == own]) for own in groups)
        return [best, *(other for other in others if self._is_a_rival(other, best))]

    def _best(self, readings: list[Reading]) -> Reading:
        """Of those that look most like a solution, the likeliest that fits not clearly worse."""

        def rank(reading: Reading) -> tuple[object, ...]:
            result = reading.result
            is_returned = all(map(self.chooser.is_returned, result.arrays))
            return not result.probe.error, is_returned, min(map(self.chooser.rank, result.arrays))

        top = max(map(rank, readings))
        equals = [reading for reading in readings if rank(reading) == top]
        least = min(reading.result.misfit for reading in equals)
        return next(k for k in equals if not k.result.is_near or k.result.misfit <= CLEARLY * least)

    def _is_a_rival(self, other: Reading, best: Reading) -> bool:
        """As a reference solution on a grid of its own is."""
        codes = {array.code for array in best.result.probe.candidates}
        return any(
            (theirs.is_near or (theirs.starts_right and not theirs.is_auxiliary))
            and theirs.changes
            and theirs.code not in codes
            and not self.chooser.explains(ours, theirs)
            for ours, theirs in zip(best.result.arrays, other.result.arrays, strict=True)
        )


def _has_a_power_of_two(size: Size) -> bool:
    own = size.setting.own_value if size.setting else None
    return size.kind == "count" and is_a_power_of_two(own)


def _disagreement(reading: Reading | None) -> float:
    """Between its runs on the two grids."""
    if reading is None or reading.result.probe.error:
        return np.inf
    return min(reading.result.change, sys.float_info.max / CLEARLY**2)
