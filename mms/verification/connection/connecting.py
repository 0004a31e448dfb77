"""From a script that lacks flags to one that has them all."""

from collections.abc import Iterator
from dataclasses import replace

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.solvers.scripts.script import Script
from mms.solvers.troubles import SolverFailure
from mms.verification.connection import refusals
from mms.verification.connection.calling import Calls
from mms.verification.connection.candidates import Probe
from mms.verification.connection.coarsening import ANY_GRID, is_a_power_of_two
from mms.verification.connection.data import Data
from mms.verification.connection.flags import Flags
from mms.verification.connection.parameters import (
    Meanings,
    Parameters,
    pairs_of,
)
from mms.verification.connection.probing import usual_grids
from mms.verification.connection.result import Chooser, Result
from mms.verification.connection.search import Reading
from mms.verification.connection.trials import Pairs, Trials


class Connector:
    """The experiments on one script, for one problem."""

    def __init__(self, script: Script, case: Case, may_tie: bool) -> None:
        self.script, self.trials, self.chooser = (
            script,
            Trials(script, case),
            Chooser(script.source),
        )
        self.calls = Calls(self.trials, self.chooser, may_tie)
        self.so_far: Flags | None = None

    def connected(self) -> Script:
        """Raises if there is no reading, or more than one."""
        trusted, (reading, *others) = self.calls.readings()
        self.so_far = Flags.of(reading.result.probe, reading.result.arrays)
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

    def out_of_time(self) -> ProblemError:
        return refusals.out_of_time(self.trials, self.so_far)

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


def _with_its_fewest_steps(script: Script, probe: Probe) -> Script:
    """Those of the grids on which it gave a result. With cells too, stability needs --stable."""
    steps = probe.grids[0].steps
    if probe.grids == usual_grids(probe.trials.problem) or probe.is_tied or not steps:
        return script
    if probe.grids[0].cells and not is_a_power_of_two(steps):
        return script
    remark = (
        f"it gives no result on our usual first grids, so the studies start from {steps} steps; "
        f"if you type the flags, add --steps {steps},{2 * steps},{4 * steps},{8 * steps}"
    )
    return replace(script, fewest_steps=steps, remarks=(*script.remarks, remark))


def _about_an_array_that_stays(result: Result) -> Iterator[str]:
    for array in (k for k in result.arrays if not (k.changes or k.is_exact)):
        yield (
            f"{array.code} does not change as the grid is refined, and nor does any other array "
            "that could be the result; if it is not the computed solution, say which is with --take"
        )
