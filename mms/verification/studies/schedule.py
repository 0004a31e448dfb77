"""The order in which a case's runs are made. The numbers alone decide it, and when it ends.

Each study first gets its standard grids, and the limit its first check. Of what is then undecided,
the step with the least work goes next, so that a study that never settles starves no other.
"""

from mms.solvers.grid import Direction
from mms.verification.causes import Cause
from mms.verification.grids import OTHER, GridSequence, LimitGrids
from mms.verification.judging.evidence import Claim
from mms.verification.judging.observed import ErrorLaw
from mms.verification.studies.limit import LimitCheck
from mms.verification.studies.order import OrderStudy
from mms.verification.studies.runs import Runs

Check = OrderStudy | LimitCheck


class Schedule:
    """The studies of one solver on one case, and the check of its limit."""

    def __init__(self, runs: Runs, claims: dict[Direction, Claim], skips_space: bool) -> None:
        self.runs, self.limit = runs, LimitCheck(runs)
        # Where runs have their own steps, only the study in space shows the limit.
        directions = ["time"] if skips_space and not runs.have_own_steps else list(claims)
        self.studies: list[OrderStudy] = []
        self._started: list[Check] = []
        self._is_decided_elsewhere = False
        for direction, claim in claims.items():
            if direction in directions:
                other_order = claims.get(OTHER[direction], claim).order or 1.0
                self.studies.append(
                    OrderStudy(runs, direction, claim, other_order, self._temporal_error)
                )

    @property
    def checks(self) -> list[Check]:
        return [self.limit, *self.studies]

    @property
    def is_over(self) -> bool:
        return all(check.is_over for check in self.checks)

    def start_the_first_study(self) -> None:
        """On its standard grids. It is that in time, if there is one."""
        self._start(self.studies[0])

    def continue_the_first_study(self, most_work: float) -> None:
        """As far as it wants to go, in steps of at most this work."""
        study = self.studies[0]
        while (step := study.next_step()) and self._work_of(step) <= most_work:
            study.take(step)
            self._forget_large_runs()

    def _work_of(self, step: GridSequence | LimitGrids) -> float:
        return self.runs.planner.choice.work_of(step.grids)

    def start(self) -> None:
        """Every study on its standard grids, and then the first check of the limit."""
        for study in self.studies[len(self._started) :]:
            self._start(study)
        if self.limit not in self._started:
            self._started.append(self.limit)
            self.limit.start([study.outcome for study in self.studies])

    def run(self, is_decided: bool = False) -> None:
        """Until every check is over. Raises `CutShort` if the machine cannot get that far.

        If the case `is_decided` already, what is in doubt gets only cheap runs.
        """
        self._is_decided_elsewhere = is_decided
        self.start()
        while steps := self._next_steps():
            check = min(steps, key=lambda check: self._work_of(steps[check]))
            check.take(steps[check])  # type: ignore[arg-type]
            self._forget_large_runs()

    def _start(self, study: OrderStudy) -> None:
        first = self.studies[0]
        self._started.append(study)
        if study is not first and not self.runs.errors.fields:
            study.end_like(first)  # the solver gave nothing on the coarsest grid
            return
        study.start()
        while not (study.is_over or study.is_in_doubt) and (step := study.next_step()):
            study.take(step)
            self._forget_large_runs()

    def _next_steps(self) -> dict[Check, GridSequence | LimitGrids]:
        """That of each check which is not over."""
        steps: dict[Check, GridSequence | LimitGrids] = {}
        for check in self.checks:
            if self.limit.is_over and self.limit.finding.verdict == "fail":
                check.is_over = True  # with a wrong limit, no order will settle
            if step := check.next_step(self._is_decided()):
                steps[check] = step
        return steps

    def _is_decided(self) -> bool:
        """Whether a study has failed, or has shown that the problem itself is to blame."""
        findings = (study.outcome.finding for study in self.studies if study.is_over)
        return self._is_decided_elsewhere or any(
            k.verdict == "fail" or k.cause is Cause.ILL_CONDITIONED for k in findings
        )

    def _temporal_error(self) -> ErrorLaw:
        """After a rough start, a study in space leaves the first steps out, and so does this."""
        first = self.studies[0]
        if first.direction != "time":
            return lambda steps: 0.0
        return first.outcome.error_law(bool(self.runs.case.regularity.singular))

    def _forget_large_runs(self) -> None:
        in_use = [grid for check in self.checks for grid in check.grids_in_use]
        self.runs.errors.forget_large(keep=in_use)
