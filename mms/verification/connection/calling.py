"""Which of the ways to call a function is meant: the first with which it solves the problem."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from mms.errors import ProblemError
from mms.manufacturing.changed import END_TIME
from mms.solvers.scripts.source import Assignment
from mms.verification.connection import refusals, settings
from mms.verification.connection.answer import Answer
from mms.verification.connection.arguments import Call, calls
from mms.verification.connection.candidates import CLEARLY
from mms.verification.connection.coarsening import ANY_GRID, coarsened
from mms.verification.connection.flags import Flags
from mms.verification.connection.parameters import Meanings, by_their_names, changed, pairs_of
from mms.verification.connection.result import Chooser, Result
from mms.verification.connection.search import Reading, Search
from mms.verification.connection.trials import Left, Pairs, Trials

_MOST_CALLS = 100
"""That are tried for one that runs."""
_MOST_SEARCHES, _MOST_ALTERNATIVES = 24, 6
_ANY = "1.7371"
"""A number that is hardly any problem's own."""


class Found(NamedTuple):
    """With one call."""

    call: Call
    trusted: Meanings
    """The meanings that were taken on trust."""
    readings: list[Reading]

    @property
    def result(self) -> Result:
        return self.readings[0].result

    @property
    def remarks(self) -> list[str]:
        """A guess that fits needs none."""
        guessed = sorted(k.target for k in self.call.guessed - self.call.sizes)
        if self.result.fits or not guessed:
            return []
        return [f"what it is passed as {' and '.join(guessed)} is a guess; check that first"]


class Calls:
    """The experiments. A script has just one call, which is empty."""

    def __init__(self, trials: Trials, chooser: Chooser, may_tie: bool) -> None:
        self.trials, self.chooser, self.may_tie = trials, chooser, may_tie
        self.answer = Answer(trials.case)
        self._has_fitted = False
        """With any call, though a guess in it was not borne out. The solver may then be right."""

    def readings(self) -> Found:
        """With the first call that fits. Once a suggested one has run, nothing is guessed."""
        guesses, waiting = list[Found](), calls(self.trials)
        for place, call in enumerate(islice(self._that_run(waiting), _MOST_SEARCHES)):
            if (found := self._found_with(call, is_the_likeliest=not place)) is None:
                continue
            if not self.trials.source.parameters or self._fits(call, found.result):
                return found
            has_an_answer = found.result.arrays[0].solution is not None
            if call.is_suggested:
                return self._or_a_better_one(found, waiting) if has_an_answer else found
            if not has_an_answer:
                break  # nothing could show that a guess is right
            guesses += [] if call.overrules_a_name else [found]
        return self._the_only_near_one(guesses)

    def _or_a_better_one(self, first: Found, waiting: Iterator[Call]) -> Found:
        """Of the other likely calls, those that return something else are tried."""
        tried, seen = [first], {self._returned(first.call)}
        for call in self._that_run(k for k in waiting if k.is_suggested or not k.guessed):
            if (returned := self._returned(call)) in seen:
                continue
            seen.add(returned)
            if found := self._found_with(call, is_the_likeliest=False):
                if self._fits(call, found.result):
                    return found
                tried.append(found)
            if len(seen) == _MOST_ALTERNATIVES:
                break
        return _nearest(tried)[0]

    def _returned(self, call: Call) -> object:
        """For comparing. If it returns no numbers, each call counts as another."""
        arrays, source = self._quickly(call.pairs).arrays, self.trials.source
        own = tuple(k.tobytes() for code, k in arrays.items() if source.is_an_output(code))
        return own or object()

    def _found_with(self, call: Call, is_the_likeliest: bool) -> Found | None:
        """A count that is off by one may fit too, but not as well."""
        ways = [call, *([replace(call, pairs=call.with_points)] if call.with_points else [])]
        found = list(filter(None, (self._readings_with(way, is_the_likeliest) for way in ways)))
        returned = (k.result for k in found if self.chooser.is_returned(k.result.arrays[0]))
        self._has_fitted |= any(result.fits and result.is_near for result in returned)
        usable = [k for k in found if _uses_what_it_gets(call, k.result)]
        return min(usable, key=lambda k: k.result.misfit, default=None)

    def _the_only_near_one(self, guesses: list[Found]) -> Found:
        """A wrong call is no wrong solver."""
        near = [k for k in guesses if k.result.is_near and not _starts_wrong(k.result)]
        if self._has_fitted or not near:
            raise self._refusal()
        first, *others = _nearest(near)
        if rivals := [k.result for k in others if k.result.misfit != first.result.misfit]:
            readings = [Flags.of(k) for k in (first.result, *rivals)]
            raise refusals.several_calls(self.trials, readings)
        return first

    def _fits(self, call: Call, result: Result) -> bool:
        """An end time of 1 is told from an initial value of 1 by a run to another end."""
        if call.is_suggested or not result.fits or END_TIME not in call.pairs.values():
            return result.fits
        shorter = changed(self.trials.case, END_TIME)
        again = self.chooser.result(result.probe.but(result.probe.pairs, shorter))
        return again is not None and again.fits

    def _readings_with(self, call: Call, is_the_likeliest: bool) -> Found | None:
        """What has a parameter's name gets its value, unless the script does better without."""
        named = by_their_names(self.trials, settings.constants(self.trials.source), call.pairs)
        without_the_end = {k: name for k, name in named.items() if name != END_TIME}
        first = None
        for meanings in {frozenset(k.items()): k for k in (named, without_the_end, {})}.values():
            search = self._search({**call.pairs, **pairs_of(meanings)}, is_the_likeliest)
            if call.sizes and not search.has_a_size_among(call.sizes):
                continue
            if readings := search.readings():
                found = Found(call, meanings, readings)
                if found.result.is_near or found.result.arrays[0].solution is None:
                    return found
                first = first or found
        return first

    def _search(self, start: Pairs, may_be_unstable: bool = True) -> Search:
        return Search(self.trials, self.chooser, self.answer, start, self.may_tie, may_be_unstable)

    def _refusal(self) -> ProblemError:
        trials = self.trials
        if any(not k.value or trials.source.is_matlab for k in trials.script.open_parameters):
            errors = (self._quickly(call.pairs).error for call in calls(trials))
            return refusals.no_call(trials, next(errors, None))
        search = self._search({})
        search.readings()
        return refusals.no_reading(search)

    def _that_run(self, wanted: Iterator[Call]) -> Iterator[Call]:
        for call in islice(wanted, _MOST_CALLS):
            if not call.pairs:
                yield call
            elif ways := [k for k in (call.pairs, call.with_points) if k and self._runs(k)]:
                yield replace(call, pairs=ways[0], with_points=ways[1] if ways[1:] else {})

    def _runs(self, call: Pairs) -> bool:
        left = self._quickly(call)
        return bool(left.shapes) and not left.error

    def _quickly(self, call: Pairs) -> Left:
        return self.trials.run(coarsened(self.trials, call, only_outermost=True), ANY_GRID)


def _nearest(found: list[Found]) -> list[Found]:
    """Those that fit not clearly worse than any other, in their order."""
    least = min(k.result.misfit if k.result.is_near else float("inf") for k in found)
    return [k for k in found if not k.result.misfit > CLEARLY * least]


def _starts_wrong(result: Result) -> bool:
    return any(array.starts_wrong for array in result.arrays)


def _matters(parameter: Assignment, result: Result) -> bool:
    """Whether another value spoils the result. A switch or a grading takes any of our numbers."""
    probe, ours = result.probe, result.arrays[0]
    other = probe.but({**probe.pairs, parameter: _ANY}).counterpart(ours)
    if other is None:
        return True
    return not ((other.fits and other.is_near) or np.array_equal(other.fine.u, ours.fine.u))


def _uses_what_it_gets(call: Call, result: Result) -> bool:
    """A number on trial must have turned out to be a size, and any other guess must matter."""
    if any(result.probe.pairs[k] == call.pairs[k] for k in call.sizes):
        return False
    return all(_matters(parameter, result) for parameter in call.guessed - call.sizes)
