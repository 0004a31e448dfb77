"""The check of the limit: finer grids, until what the orders leave unexplained is judged."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from mms.solvers.grid import Grid
from mms.solvers.troubles import Exhausted, Trouble
from mms.verification.causes import Cause, cause_of, rank
from mms.verification.grids import GridSequence, LimitGrids
from mms.verification.judging.evidence import PASS, ErrorSplit, Finding
from mms.verification.judging.limit import judge_limit
from mms.verification.judging.thresholds import SOLVER_TOLERANCE
from mms.verification.measuring.split import Reference, error_splits
from mms.verification.planning.choice import Stop
from mms.verification.planning.limit_grids import first_limit_grids, next_limit_grids
from mms.verification.planning.work import SMALL_WORK
from mms.verification.studies.control import ILL_CONDITIONED, is_ill_conditioned
from mms.verification.studies.outcome import Outcome
from mms.verification.studies.reference import ReferenceRuns
from mms.verification.studies.runs import Runs
from mms.verification.studies.totals import limit_by_totals


class LimitCheck:
    """Whether the runs converge to the solution. It is driven like an `OrderStudy`."""

    def __init__(self, runs: Runs) -> None:
        self.runs = runs
        self.finding = PASS
        """On the runs so far. It is the verdict once the check `is_over`."""
        self.is_over = False
        self.reference: Reference | None = None
        """What the runs are held against, if there is no exact solution."""
        self._stand_in: ReferenceRuns | None = None
        self._grids: list[LimitGrids] = []
        self._splits: list[list[ErrorSplit]] = []
        """For each of those, that of each unknown."""
        self._is_confirmed = False

    def start(self, outcomes: list[Outcome]) -> None:
        """On the grids of the first of these studies, whose runs then serve again."""
        runs, first = self.runs, outcomes[0].sequence
        laws = {k.sequence.direction: k.error_law() for k in outcomes if k.has_an_order}
        if not (first.counts and self._has_runs_of_its_own) or any(map(_is_worse, outcomes)):
            self.is_over = True
        elif runs.extent.saved:
            self.finding, self.is_over = limit_by_totals(runs, outcomes), True
        elif isinstance(grids := first_limit_grids(runs.planner, first.grids[0].cells, laws), Stop):
            reason = f"too few grids to check the runs' limit; {grids.advice}"
            self.finding, self.is_over = Finding(Cause.UNSETTLED, reason), True
        else:
            self._judge(*grids)
            if not (self._grids or self.is_over):  # one of them has been ruled out
                self.start(outcomes)

    def next_step(self, case_is_decided: bool = False) -> LimitGrids | None:
        """The next grids. If there are none, the check ends."""
        if self.is_over:
            return None
        planner, has_passed = self.runs.planner, self.finding.verdict == "pass"
        step: LimitGrids | Stop = Stop()
        if self.finding.wants and not (case_is_decided or (has_passed and self._is_confirmed)):
            required = [planner.optional, planner.choice.up_to(planner.extent.most_work)]
            choices = [planner.confirming.up_to(SMALL_WORK)] if has_passed else required
            step = next_limit_grids(planner.extent, choices, self._grids[-1], self._worst()[1])
        if isinstance(step, LimitGrids):
            return step
        self._end(step.advice)
        return None

    def take(self, step: LimitGrids) -> None:
        self._is_confirmed |= self.finding.verdict == "pass"
        self._judge(step)

    @property
    def grids_in_use(self) -> list[Grid]:
        return self._grids[-1].grids if self._grids and not self.is_over else []

    @property
    def sequences_in_doubt(self) -> tuple[GridSequence, ...]:
        """Its last, if the limit does not pass on them."""
        return self._grids[-1].sequences if self._grids and self.finding.cause else ()

    def grids_to_come(self) -> list[Grid]:
        """Those that it would probably still run, to say what going on would cost."""
        if self.is_over or not self._has_runs_of_its_own:
            return []
        first = first_limit_grids(self.runs.planner, self.runs.extent.other.cells, {})
        grids = self.grids_in_use or ([] if isinstance(first, Stop) else first[-1].grids)
        return [*grids, *(Grid(2 * cells, steps if cells else 2 * steps) for cells, steps in grids)]

    @property
    def _has_runs_of_its_own(self) -> bool:
        """False if the studies judge the errors themselves, or there is nothing else to judge."""
        runs, has_exact = self.runs, self.runs.case.exact is not None
        judges_errors = runs.have_own_steps or (runs.extent.is_adaptive and has_exact)
        return not (judges_errors or (runs.extent.is_built_in and not has_exact))

    def _judge(self, *grids: LimitGrids) -> None:
        try:
            self.runs.make(grid for own in grids for grid in own.grids)
            splits = self._splits_on(grids)
        except Exhausted:
            return  # the finding so far stands, and the planner knows what not to ask for
        except Trouble as trouble:
            self.finding, self.is_over = Finding(cause_of(trouble), str(trouble)), True
            return
        self._grids += grids
        self._splits += splits
        self.finding = self._worst()[0]

    def _end(self, advice: str) -> None:
        finding = self.finding
        if finding.verdict == "fail" and is_ill_conditioned(self.runs, self._grids[-1].finest):
            finding = ILL_CONDITIONED
        elif finding.verdict == "inconclusive" and advice:
            finding = replace(finding, reason=f"{finding.reason}; {advice}")
        self.finding, self.is_over = finding, True

    def _worst(self) -> tuple[Finding, ErrorSplit]:
        """The worst of the unknowns' findings, and that unknown's last split."""
        runs = self.runs
        allowance = inf if runs.extent.is_built_in else SOLVER_TOLERANCE * runs.errors.size
        judged = ((judge_limit(own, allowance), own[-1]) for own in zip(*self._splits, strict=True))
        return min(judged, key=lambda pair: (rank(pair[0].cause), not pair[0].wants))

    def _splits_on(self, grids: Sequence[LimitGrids]) -> list[list[ErrorSplit]]:
        if self.runs.case.exact is not None:
            return [error_splits(self.runs.errors, own, None) for own in grids]
        stand_in = self._stand_in = self._stand_in or ReferenceRuns(self.runs, grids[-1].finest)
        stand_in.refine_for(grids[-1])
        self.reference = stand_in.reference
        return list(map(stand_in.splits_on, grids))


def _is_worse(outcome: Outcome) -> bool:
    """Whether the study has ended in a worse fault than a wrong limit."""
    return rank(outcome.finding.cause) < rank(Cause.WRONG_LIMIT) and not outcome.finding.wants
