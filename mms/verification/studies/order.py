"""The study of one direction: ever finer grids, until the judge can decide or the planner stops."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from mms.solvers.grid import Direction
from mms.solvers.troubles import Breakdown, Exhausted, NoReference, Trouble
from mms.verification.causes import cause_of
from mms.verification.grids import Ladder
from mms.verification.judging import thresholds
from mms.verification.judging.estimate import ErrorLaw
from mms.verification.judging.evidence import Claim, Evidence, Finding
from mms.verification.judging.exactness import judge_exactness, rises_above_its_first
from mms.verification.judging.order import judge_order
from mms.verification.judging.spectral import looks_spectral
from mms.verification.measuring.errors import Errors
from mms.verification.measuring.ladder import (
    measure,
    measure_first_change,
    measure_on_own_points,
    others_share,
)
from mms.verification.measuring.special import measure_adaptive, measure_alone, measure_degrees
from mms.verification.planning.budget import Need, Stop
from mms.verification.planning.claims import UNCLAIMED_SPECTRAL
from mms.verification.planning.extent import for_degrees
from mms.verification.studies.outcome import Outcome
from mms.verification.studies.runs import Stage

NEEDS_A_SOLUTION = "runs on scattered points can be compared only through an exact solution"
_BEYOND_ANY_ORDER = 4
"""No usual scheme of a fixed order is exact on this power of t."""


@dataclass(frozen=True)
class OrderStudy:
    """The loop of one direction: plan a ladder, run it, measure it and judge it."""

    stage: Stage
    direction: Direction
    claim: Claim
    other_order: float
    """That of the other direction."""
    error_in_time: ErrorLaw
    """As the study in time has found it."""
    has_wrong_limit: Callable[[], bool]
    """If so, no order will settle, and refining further is a waste."""

    def outcome(self) -> Outcome:
        runs = self.stage.runs
        ladder = self.stage.planner.first(self.direction)
        try:
            ladder = self._first()
            exact = self._exactness()
            ladder = self._first_that_runs(ladder)
            outcome = self._judged(ladder, exact, runs.extent.is_fixed(self.direction))
        except Trouble as trouble:
            return self._after_trouble(ladder, trouble)
        tried, passed = {ladder}, None
        while not self._has_degrees_after_all(outcome):
            # An error that has sunk into the one in time says nothing against an earlier pass.
            has_sunk = outcome.ladder.stands_alone and outcome.finding.lacks == "other removed"
            if outcome.finding.verdict == "pass":
                passed = outcome
            elif not has_sunk:
                passed = None
            step = self._next(outcome, tried, is_spare=passed is not None)
            if isinstance(step, Stop):
                return passed or outcome.with_advice(self.stage.advice(step))
            tried.add(step)
            try:
                outcome = self._judged(step, exact)
            except Exhausted:
                continue  # the evidence so far stands, and the planner knows what not to ask for
            except Trouble as trouble:
                return self._after_trouble(step, trouble)
            runs.errors.forget_large(keep=step.grids)
        runs.extent = for_degrees(runs.extent)
        return replace(self, claim=UNCLAIMED_SPECTRAL).outcome()

    def _next(self, outcome: Outcome, tried: set[Ladder], is_spare: bool) -> Ladder | Stop:
        planner, finding = self.stage.planner, outcome.finding
        step = planner.after(outcome.ladder, finding, is_spare)
        if step in tried:
            return Stop("no further grid within the limits would help")
        is_doubtful = finding.verdict == "inconclusive" and finding.lacks != "other's share"
        is_beyond_the_standard = isinstance(step, Ladder) and not planner.standard(outcome.ladder)
        return Stop() if is_doubtful and is_beyond_the_standard and self.has_wrong_limit() else step

    def _has_degrees_after_all(self, outcome: Outcome) -> bool:
        """With no claim, a solver whose steps are a degree must not be asked for hundreds."""
        runs, claim = self.stage.runs, self.claim
        is_too_plain = claim.may_be_exact and max(claim.powers, default=0) < _BEYOND_ANY_ORDER
        is_open = claim.order is None and not (claim.is_spectral or is_too_plain)
        is_free = not (runs.is_built_in or runs.extent.given["time"] or runs.errors.taken)
        return self.direction == "time" and is_open and is_free and looks_spectral(outcome.evidence)

    def _first(self) -> Ladder:
        runs, is_spectral = self.stage.runs, self.claim.is_spectral
        has_exact = runs.case.exact is not None
        if self.direction == "time":
            return self.stage.planner.first("time", is_gentle=is_spectral)
        if runs.stands_alone:
            return self.stage.planner.first("space", is_gentle=True, stands_alone=True)
        ladder = self.stage.planner.first("space", is_gentle=is_spectral and has_exact)
        if not runs.is_built_in and not runs.errors.fields:
            self.stage.run(ladder.grids[:1], are_given=True)  # which shows what its points are
        return self.stage.planner.without_time(ladder) if self._is_unrelated(ladder) else ladder

    def _first_that_runs(self, ladder: Ladder) -> Ladder:
        """Newton's iteration may need a finer first grid."""
        if not self.stage.runs.is_built_in or len(ladder.counts) != 1:
            return ladder
        for _ in range(2):
            with suppress(Breakdown):
                self.stage.run(ladder.grids)
                break
            ladder = replace(ladder, counts=(2 * ladder.counts[0],))
        return ladder

    def _exactness(self) -> Finding | None:
        runs = self.stage.runs
        if not self.claim.may_be_exact or runs.errors.taken or runs.extent.has_degrees:
            return None
        ladders: list[Ladder] = []
        for ladder in self.stage.planner.for_exactness(self.direction):
            if not self.stage.planner.budget.allows(ladder.grids, Need.DECISIVE):
                if ladders:
                    break
                continue  # it may have too few counts for the scheme
            try:
                self.stage.run(ladder.grids)
            except Exhausted:
                if not runs.errors.fields:
                    raise
                break
            except Breakdown:
                break
            ladders.append(ladder)
            finding = judge_exactness(measure_first_change(runs.errors, ladders), self.claim)
            if finding is None or not finding.lacks:
                return finding
        return None

    def _judged(self, ladder: Ladder, exact: Finding | None, is_given: bool = False) -> Outcome:
        self.stage.run(ladder.grids, is_given)
        evidence = self._measure(ladder)
        claim = self.claim.on(evidence.mesh)
        if exact and not rises_above_its_first(evidence):  # a few rows show it
            return Outcome(ladder, evidence, claim, replace(exact, is_final=len(ladder.counts) > 3))
        finding = judge_order(evidence, claim)
        if finding.verdict == "pass" and self._is_mixed(ladder, evidence):
            evidence = replace(evidence, is_mixed=True)
            finding = judge_order(evidence, claim)
        return Outcome(ladder, evidence, claim, finding)

    def _is_mixed(self, ladder: Ladder, evidence: Evidence) -> bool:
        """A term of a higher order that could pass for the error is largest in the first change.

        So the two cheapest runs, with half the other count, show whether there is one.
        """
        has_changes = not (ladder.stands_alone or self._is_unrelated(ladder))
        if not has_changes or evidence.whole.others_share == 0 or self.claim.is_spectral:
            return False
        first = replace(ladder.only([0, 1]), halvings=1)
        if self.stage.planner.budget.obstacle(first.grids):
            return False
        try:
            self.stage.run(first.grids)
        except Breakdown:
            return False  # the solver takes no coarser grid, so nothing more can be learnt
        share = others_share(self.stage.runs.errors, first, min(self.other_order, 1.0))
        return share > thresholds.TOO_POLLUTED_TO_FAIL

    def _after_trouble(self, ladder: Ladder, trouble: Trouble) -> Outcome:
        """On the grids that did run. If the rest only cost too much, those may still decide."""
        errors = self.stage.runs.errors
        ladder = ladder if self._is_unrelated(ladder) else replace(ladder, halvings=0)
        done = [
            k
            for k, n in enumerate(ladder.counts)
            if set(ladder.only([k]).grids) <= set(errors.fields)
        ]
        ladder = ladder.only(done[:1] if is_incomparable(errors, ladder) else done)
        evidence = self._measure(ladder)
        claim, finding = self.claim.on(evidence.mesh), Finding(cause_of(trouble), str(trouble))
        if isinstance(trouble, Exhausted) and len(ladder.counts) > 3:
            judged = judge_order(evidence, claim)
            finding = finding if judged.verdict == "inconclusive" else judged
        return Outcome(ladder, evidence, claim, finding)

    def _is_unrelated(self, ladder: Ladder) -> bool:
        """Whether each run in space is measured alone, less its extrapolated error in time."""
        runs = self.stage.runs
        is_possible = ladder.direction == "space" and runs.case.exact is not None
        is_needed = runs.errors.has_own_points or self.claim.is_spectral
        return is_possible and is_needed and not ladder.stands_alone

    def _measure(self, ladder: Ladder) -> Evidence:
        runs, errors = self.stage.runs, self.stage.runs.errors
        if ladder.stands_alone:
            return measure_alone(errors, ladder, self.error_in_time)
        if self._is_unrelated(ladder):
            return measure_on_own_points(errors, ladder)
        if is_incomparable(errors, ladder) and len(ladder.counts) > 1:
            raise NoReference(NEEDS_A_SOLUTION)
        if ladder.direction == "time" and errors.taken:
            return measure_adaptive(errors, ladder)
        if ladder.direction == "time" and self.claim.is_spectral:
            return measure_degrees(errors, ladder)
        is_given = runs.extent.is_fixed(ladder.direction) and runs.case.exact is not None
        by_errors = is_given and len(ladder.counts) == 3
        return measure(errors, ladder, self.other_order, by_errors, runs.limits.has_a_condition)


def is_incomparable(errors: Errors, ladder: Ladder) -> bool:
    is_scattered = any(field.is_scattered for field in errors.fields.values())
    return is_scattered and ladder.direction == "space" and errors.case.exact is None
