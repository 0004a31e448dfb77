"""From a script that lacks flags to one that has them all."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from mms.errors import ProblemError
from mms.manufacturing.changed import END_TIME
from mms.problem.model.problem import Case
from mms.solvers.scripts.script import Script
from mms.solvers.troubles import SolverFailure
from mms.verification.connection import refusals, settings
from mms.verification.connection.answer import Answer
from mms.verification.connection.calling import calls, is_suggested
from mms.verification.connection.candidates import Probe
from mms.verification.connection.coarsening import ANY_GRID, coarsened, is_a_power_of_two
from mms.verification.connection.data import Data
from mms.verification.connection.flags import Flags
from mms.verification.connection.parameters import (
    Meanings,
    Parameters,
    by_their_names,
    pairs_of,
)
from mms.verification.connection.probing import usual_grids
from mms.verification.connection.result import Chooser, Result
from mms.verification.connection.search import Reading, Search
from mms.verification.connection.trials import Left, Pairs, Trials

_MOST_CALLS = 60
"""That are tried for one that runs."""
_MOST_SEARCHES = 8
_Found = tuple[Meanings, list[Reading]]
"""The meanings that were taken on trust, and the readings with those."""


class Connector:
    """The experiments on one script, for one problem."""

    def __init__(self, script: Script, case: Case, may_tie: bool) -> None:
        self.script, self.may_tie = script, may_tie
        self.trials, self.answer = Trials(script, case), Answer(case)
        self.chooser = Chooser(script.source)

    def connected(self) -> Script:
        """Raises if there is no reading, or more than one."""
        trusted, (reading, *others) = self._readings()
        result = self._with_the_parameters(reading.result, trusted)
        self._check_that_it_takes_our_grids(result)
        self._check_that_it_is_the_only_one(result, others)
        data = Data(result).find()
        result = self._again(result, {**result.probe.pairs, **data.pairs})
        alike = pairs_of(Parameters(result, {}).of_the_same_value())
        result = self._again(result, {**result.probe.pairs, **alike})
        remarks = [*data.remarks, *_about_an_array_that_stays(result)]
        script = Flags.of(result.probe, result.arrays).given_to(self.script, remarks)
        return _with_its_fewest_steps(script, result.probe)

    def _readings(self) -> _Found:
        """Those of the first call with which the script fits the problem, or else of the likeliest.

        A call that its names do not suggest must come near: a wrong call is no wrong solver.
        """
        likeliest = None
        for call in islice(self._calls_that_run(), _MOST_SEARCHES):
            is_likely = is_suggested(call, self.trials)
            if likeliest and is_suggested(likeliest[0], self.trials) and not is_likely:
                break
            if (found := self._readings_with(call)) is None:
                continue
            result = found[1][0].result
            if result.fits or not call:
                return found
            if (is_likely or result.is_near) and not _has_a_stray_size(call, result):
                likeliest = likeliest or (call, found)
            if result.arrays[0].solution is None:
                break  # nothing could show that another call is better
        if likeliest is None:
            raise self._refusal()
        return likeliest[1]

    def _readings_with(self, call: Pairs) -> _Found | None:
        """What has a parameter's name gets its value, unless the script does better without."""
        named = by_their_names(self.trials, settings.constants(self.trials.source), call)
        without_the_end = {k: name for k, name in named.items() if name != END_TIME}
        first = None
        for meanings in {frozenset(k.items()): k for k in (named, without_the_end, {})}.values():
            if readings := self._search({**call, **pairs_of(meanings)}).readings():
                result, first = readings[0].result, first or (meanings, readings)
                if result.is_near or result.arrays[0].solution is None:
                    return meanings, readings
        return first

    def _search(self, start: Pairs) -> Search:
        return Search(self.trials, self.chooser, self.answer, start, self.may_tie)

    def _refusal(self) -> ProblemError:
        trials = self.trials
        if any(not k.value and k not in trials.given for k in trials.source.parameters):
            errors = (self._quickly(call).error for call in calls(trials))
            return refusals.no_call(trials, next(errors, None))
        search = self._search({})
        search.readings()
        return refusals.no_reading(search)

    def _calls_that_run(self) -> Iterator[Pairs]:
        """A script has just one, which is empty."""
        for call in islice(calls(self.trials), _MOST_CALLS):
            if not call or ((left := self._quickly(call)).shapes and not left.error):
                yield call

    def _quickly(self, call: Pairs) -> Left:
        return self.trials.run(coarsened(self.trials, call, only_outermost=True), ANY_GRID)

    def _with_the_parameters(self, result: Result, trusted: Meanings) -> Result:
        experiments = Parameters(result, trusted)
        return self._again(result, {**experiments.others, **pairs_of(experiments.that_fit())})

    def _again(self, result: Result, pairs: Pairs) -> Result:
        """With other pairs, which may change what is near the answer."""
        if pairs == result.probe.pairs:
            return result
        return self.chooser.result(result.probe.but(pairs)) or result

    def _check_that_it_is_the_only_one(self, result: Result, others: list[Reading]) -> None:
        if self.script.take:
            return
        trials, chooser, flags = self.trials, self.chooser, Flags.of(result.probe, result.arrays)
        if not all(map(chooser.looks_like_a_solution, result.arrays)):
            raise refusals.unconvincing(trials, flags)
        if unseen := chooser.overlooked(result):
            raise refusals.another_scheme(trials, flags, unseen[0], result.probe.error)
        if twice := chooser.overwritten(result):
            raise refusals.overwritten(trials, flags, twice[0])
        rivals = [Flags.of(result.probe, result.with_array(k)) for k in result.rivals]
        rivals += (Flags.of(other.result.probe, other.result.arrays) for other in others)
        if rivals:
            raise refusals.several_readings(trials, [flags, *rivals])

    def _check_that_it_takes_our_grids(self, result: Result) -> None:
        """A script that runs as it stands is not wrong for having a size typed in somewhere."""
        if result.probe.error is None or self.trials.source.entry:
            return
        flags, grid = Flags.of(result.probe, result.arrays), result.probe.grids[-1]
        try:
            flags.given_to(self.script).ready_for(self.trials.case)(grid)
        except SolverFailure as failure:
            if self.trials.run({}, ANY_GRID).error is None:
                raise refusals.not_on_our_grids(self.trials, flags, grid, failure) from None


def _has_a_stray_size(call: Pairs, result: Result) -> bool:
    """Whether a parameter was passed a number on trial, and has not turned out to be a size."""
    return any(k in call and formula[0].isdigit() for k, formula in result.probe.pairs.items())


def _with_its_fewest_steps(script: Script, probe: Probe) -> Script:
    """Those of the grids on which it gave a result. With cells too, stability needs --stable."""
    steps = probe.grids[0].steps
    if probe.grids == usual_grids(probe.trials.problem) or probe.is_tied or not steps:
        return script
    if probe.grids[0].cells and not is_a_power_of_two(steps):
        return script
    remark = f"it gives no result on our usual first grids, so the studies start from {steps} steps"
    return replace(script, fewest_steps=steps, remarks=(*script.remarks, remark))


def _about_an_array_that_stays(result: Result) -> Iterator[str]:
    for array in (k for k in result.arrays if not (k.changes or k.is_exact)):
        yield (
            f"{array.code} does not change as the grid is refined, and nor does any other array "
            "that could be the result; if it is not the computed solution, say which is with --take"
        )
