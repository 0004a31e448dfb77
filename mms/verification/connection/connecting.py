"""From a script that lacks flags to one that has them all."""

from dataclasses import replace

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.solvers.scripts.script import Script
from mms.verification.connection import doubts, refusals
from mms.verification.connection.calling import Calls
from mms.verification.connection.candidates import Probe
from mms.verification.connection.coarsening import is_a_power_of_two
from mms.verification.connection.data import Data
from mms.verification.connection.flags import Flags
from mms.verification.connection.levels import one_pass
from mms.verification.connection.parameters import Meanings, Parameters, pairs_of
from mms.verification.connection.probing import usual_grids
from mms.verification.connection.remarks import remarks_on
from mms.verification.connection.result import Chooser, Result
from mms.verification.connection.trials import Pairs, Trials


class Connector:
    """The experiments on one script, for one problem."""

    def __init__(self, script: Script, case: Case, may_tie: bool) -> None:
        self.script, self.trials = script, Trials(script, case)
        self.chooser = Chooser(script.source)
        self.calls = Calls(self.trials, self.chooser, may_tie)
        self.so_far: Flags | None = None

    def connected(self) -> Script:
        """Raises if there is no reading, or more than one."""
        found = self.calls.readings()
        reading, *others = found.readings
        self.so_far = Flags.of(reading.result)
        result = self._with_the_parameters(reading.result, found.trusted)
        doubts.check(result, others, self.chooser)
        result = self._again(result, {**result.probe.pairs, **one_pass(result)})
        data = Data(result).find()
        result = self._again(result, {**result.probe.pairs, **data.pairs})
        alike = pairs_of(Parameters(result, {}).of_the_same_value())
        result = self._again(result, {**result.probe.pairs, **alike})
        remarks = [*found.remarks, *data.remarks, *remarks_on(result)]
        script = Flags.of(result).given_to(self.script, remarks)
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
