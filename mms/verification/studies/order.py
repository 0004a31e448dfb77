"""The study of one direction: ever finer grids, until no more are wanted or allowed."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace

from mms.solvers.grid import Direction, Grid
from mms.solvers.troubles import Breakdown, Exhausted, Trouble
from mms.verification.causes import Cause, cause_of
from mms.verification.grids import GridSequence
from mms.verification.judging.evidence import Claim, Evidence, Finding, Series, Wanted
from mms.verification.judging.exactness import rises_above_its_first
from mms.verification.judging.observed import ErrorLaw
from mms.verification.judging.order import judge_order
from mms.verification.judging.outlook import grids_to_decide
from mms.verification.judging.spectral import looks_spectral
from mms.verification.planning.choice import Stop
from mms.verification.planning.claims import UNCLAIMED_SPECTRAL
from mms.verification.planning.extent import for_degrees
from mms.verification.planning.planner import FEWEST_TO_PASS
from mms.verification.studies.control import ILL_CONDITIONED, is_ill_conditioned
from mms.verification.studies.measurement import is_incomparable, measured, shares_no_points
from mms.verification.studies.outcome import Outcome
from mms.verification.studies.preliminary import exactness, has_mixed_term
from mms.verification.studies.runs import Runs

_BEYOND_ANY_ORDER = 4
"""No usual scheme of a fixed order is exact on this power of t."""


class OrderStudy:
    """One direction's runs, and what the judge makes of them. `next_step` and `take` drive it."""

    def __init__(
        self,
        runs: Runs,
        direction: Direction,
        claim: Claim,
        other_order: float,
        temporal_error: Callable[[], ErrorLaw],
    ) -> None:
        """`temporal_error` gives what the study in time has found so far."""
        self.runs, self.direction, self.claim = runs, direction, claim
        self.other_order, self.temporal_error = other_order, temporal_error
        nothing = Evidence(direction, Series((), (), ()))
        unjudged = Finding(Cause.UNSETTLED, "", Wanted.FINER)
        self.outcome = Outcome(GridSequence(direction, (), 0), nothing, claim, unjudged)
        """On the runs so far. Its finding is the verdict once the study `is_over`."""
        self.is_over = self.has_had_trouble = False
        self._exact: Finding | None = None
        self._passed: Outcome | None = None
        """An earlier pass, if the error has since sunk into the temporal one."""
        self._tried: set[GridSequence] = set()

    def start(self) -> None:
        """Runs and judges its first grids."""
        runs, first = self.runs, self.runs.planner.first(self.direction)
        is_given = runs.extent.is_fixed(self.direction)
        try:
            with runs.budget.for_given_grids() if is_given else nullcontext():
                runs.make(sorted(runs.limits.saved))
                first = self._first()
                self._exact = exactness(runs, self.direction, self.claim)
                first = self._first_that_runs(first)
                self._judge(first)
        except Trouble as trouble:
            self._end_in(trouble, first)

    @property
    def finding(self) -> Finding:
        return self.outcome.finding

    @finding.setter
    def finding(self, finding: Finding) -> None:
        self.outcome = replace(self.outcome, finding=finding)

    @property
    def is_in_doubt(self) -> bool:
        """Whether the standard grids have left it undecided, so that the next ones may be dear."""
        sequence, finding = self.outcome.sequence, self.outcome.finding
        is_undecided = finding.verdict == "inconclusive" and finding.wants is not Wanted.OTHER_SHARE
        return is_undecided and not self.runs.planner.standard(sequence, finding)

    def next_step(self, case_is_decided: bool = False) -> GridSequence | None:
        """The next grids. If there are none, the study ends.

        Once another study has decided the case, this one gets only cheap runs.
        """
        if self.is_over:
            return None
        planner, (sequence, finding) = self.runs.planner, self.outcome.state
        if step := planner.standard(sequence, finding):
            return step
        if case_is_decided and self.is_in_doubt:
            planner = planner.within(planner.confirming)
        elif self._passed:
            planner = planner.within(planner.optional)
        wanted = planner.wanted(sequence, finding)
        if isinstance(wanted, GridSequence) and wanted not in self._tried:
            return wanted
        if case_is_decided:
            self.end("it was taken no further, as another study decides the case")
        else:
            self.end(wanted.advice if isinstance(wanted, Stop) else "no allowed grid would help")
        return None

    def take(self, step: GridSequence) -> None:
        """Runs and judges these grids."""
        try:
            self._judge(step)
        except Exhausted:
            return  # the evidence so far stands, and the planner knows what not to ask for
        except Trouble as trouble:
            self._end_in(trouble, step)
            return
        if self._has_degrees_after_all():
            self.runs.extent, self.claim = for_degrees(self.runs.extent), UNCLAIMED_SPECTRAL
            self.start()

    def end(self, advice: str = "") -> None:
        """The verdict is the judge's last, if a failure is the solver's and not the problem's."""
        outcome = self._passed or self.outcome.with_advice(advice)
        sequence, finding = outcome.state
        has_failed = finding.verdict == "fail" and len(sequence.counts) > 2
        if has_failed and is_ill_conditioned(self.runs, sequence.grid(sequence.finest)):
            outcome = replace(outcome, finding=ILL_CONDITIONED)
        self.outcome, self.is_over = self._with_a_reference(outcome), True

    def end_like(self, other: "OrderStudy") -> None:
        """With the other study's finding, and no runs of its own."""
        self.finding, self.is_over = other.finding, True

    @property
    def grids_in_use(self) -> list[Grid]:
        """Those whose errors its tables, or its next steps, may still need."""
        outcomes = filter(None, [self.outcome, self._passed])
        return [grid for outcome in outcomes for grid in outcome.sequence.grids]

    def grids_to_come(self) -> list[Grid]:
        """Those that it would probably still run, to say what going on would cost."""
        if self.is_over:
            return []
        planner, outcome = self.runs.planner, self.outcome
        sequence = outcome.sequence if outcome.sequence.counts else planner.first(self.direction)
        if self.runs.extent.is_fixed(self.direction):
            return replace(sequence, halvings=1).grids
        if outcome.finding.wants is Wanted.OTHER_REMOVED:
            sequence = replace(sequence, other=4 * sequence.other)
        more = grids_to_decide(outcome.evidence, outcome.claim) if outcome.finding.wants else 0
        sequence = planner.continued(sequence, more)
        while finer := planner.standard(sequence, Finding(Cause.UNSETTLED, "")):
            sequence = finer
        return [grid for grid in sequence.grids if not self.runs.limits.obstacle([grid])]

    def _first(self) -> GridSequence:
        runs = self.runs
        if self.direction == "time" and self.claim.is_spectral:
            return runs.planner.first_for_a_spectral_claim("time", by_half_steps=True)
        if self.direction == "time":
            return runs.planner.first("time")
        if runs.have_own_steps:
            return runs.planner.first_with_own_steps()
        first = self._first_in_space()
        if not (runs.extent.is_built_in or runs.errors.fields):
            runs.make(first.grids[:1])  # which shows what its points are
        is_alone = shares_no_points(runs.errors, first, self.claim)
        return runs.planner.without_time(first) if is_alone else first

    def _first_in_space(self) -> GridSequence:
        runs = self.runs
        if not self.claim.is_spectral or runs.case.exact is None:
            return runs.planner.first("space")
        # On equally spaced nodes, doubling lets the temporal error cancel.
        needs_nesting = runs.extent.coarsest.steps > 0 and not runs.errors.has_own_points
        return runs.planner.first_for_a_spectral_claim("space", by_half_steps=not needs_nesting)

    def _first_that_runs(self, sequence: GridSequence) -> GridSequence:
        """Newton's iteration may need a finer first grid."""
        if not self.runs.extent.is_built_in or len(sequence.counts) != 1:
            return sequence
        for _ in range(2):
            with suppress(Breakdown):
                self.runs.make(sequence.grids)
                break
            sequence = replace(sequence, counts=(2 * sequence.finest,))
        return sequence

    def _judge(self, sequence: GridSequence) -> None:
        """Runs these grids, and replaces the outcome."""
        self._tried.add(sequence)
        self.runs.make(sequence.grids)
        evidence = self._measured(sequence)
        claim = self.claim.on(evidence.mesh)
        if self._exact and not rises_above_its_first(evidence):  # a few rows show it
            finding = replace(self._exact, is_final=len(sequence.counts) >= FEWEST_TO_PASS)
        else:
            if self._could_hide_behind_a_mixed_term(sequence, evidence):
                is_mixed = has_mixed_term(self.runs, sequence, self.other_order)
                evidence = replace(evidence, has_mixed_term=is_mixed)
            finding = judge_order(evidence, claim)
        before, self.outcome = self.outcome, Outcome(sequence, evidence, claim, finding)
        # An error that has sunk into the temporal one says nothing against an earlier pass.
        if not (sequence.has_own_steps and finding.wants is Wanted.OTHER_REMOVED):
            self._passed = None
        elif before.finding.verdict == "pass":
            self._passed = before

    def _measured(self, sequence: GridSequence) -> Evidence:
        return measured(self.runs, sequence, self.claim, self.other_order, self.temporal_error())

    def _could_hide_behind_a_mixed_term(self, sequence: GridSequence, evidence: Evidence) -> bool:
        """Whether there are changes enough for a pass, and another grid that they may depend on."""
        if sequence.has_own_steps or shares_no_points(self.runs.errors, sequence, self.claim):
            return False  # the sizes are errors
        has_other_grid = evidence.whole.other_share != 0 and not self.claim.is_spectral
        return has_other_grid and len(sequence.counts) >= FEWEST_TO_PASS

    def _has_degrees_after_all(self) -> bool:
        """With no claim, a solver whose steps are a degree must not be asked for hundreds."""
        extent, claim = self.runs.extent, self.claim
        if self.direction == "space" or claim.order is not None or claim.is_spectral:
            return False
        highest = max((k.exponent for k in self.runs.case.regularity.powers), default=0)
        is_too_plain = claim.may_be_exact and highest < _BEYOND_ANY_ORDER
        are_steps = extent.is_built_in or extent.is_adaptive or extent.given["time"] or extent.saved
        return not (is_too_plain or are_steps) and looks_spectral(self.outcome.evidence)

    def _end_in(self, trouble: Trouble, sequence: GridSequence) -> None:
        """The trouble is the finding, and the table has the grids that did run."""
        errors = self.runs.errors
        if not shares_no_points(errors, sequence, self.claim):
            sequence = replace(sequence, halvings=0)
        places = range(len(sequence.counts))
        done = [k for k in places if set(sequence.only([k]).grids) <= set(errors.fields)]
        sequence = sequence.only(done[:1] if is_incomparable(errors, sequence) else done)
        evidence, finding = self._measured(sequence), Finding(cause_of(trouble), str(trouble))
        self._passed, self.has_had_trouble = None, True
        self.outcome = Outcome(sequence, evidence, self.claim.on(evidence.mesh), finding)
        self.end()

    def _with_a_reference(self, outcome: Outcome) -> Outcome:
        """With no exact solution, a built-in scheme's table is against a finer run, if cheap."""
        runs, sequence = self.runs, outcome.sequence
        if runs.case.exact is None and runs.extent.is_built_in and sequence.counts:
            finer = sequence.grid(4 * sequence.finest)
            if runs.planner.confirming.allows([finer]):
                with suppress(Breakdown):
                    runs.make([finer])
                    return outcome.against(runs.errors.fields[finer], "a finer run")
        return outcome
