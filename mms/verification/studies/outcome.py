"""Where the study of one direction ended, and that as a part of a report."""

from dataclasses import dataclass, replace
from math import inf

from mms.solvers.record import Field
from mms.verification.causes import Cause
from mms.verification.grids import Ladder
from mms.verification.judging.estimate import observed_order
from mms.verification.judging.evidence import Claim, Evidence, Finding, Series
from mms.verification.measuring.errors import Errors
from mms.verification.measuring.levels import levels
from mms.verification.measuring.places import ErrorMap, error_map
from mms.verification.report import Study


@dataclass(frozen=True)
class Outcome:
    """The last ladder of a study, and what the judge made of it."""

    ladder: Ladder
    evidence: Evidence
    claim: Claim
    finding: Finding

    @property
    def judged(self) -> Series:
        """What the finding rests on."""
        series = self.finding.series or self.evidence.whole
        is_noise = self.finding.cause is Cause.EXACT
        return replace(series, noise=(inf,) * len(series.noise)) if is_noise else series

    @property
    def whole(self) -> Series:
        return self.evidence.whole if self.judged in self.evidence.parts else self.judged

    def with_advice(self, advice: str) -> "Outcome":
        """Only an undecided study needs any."""
        finding = self.finding
        if finding.verdict != "inconclusive" or not finding.lacks or not advice:
            return self
        return replace(self, finding=replace(finding, reason=f"{finding.reason}; {advice}"))

    def picture(self, errors: Errors) -> ErrorMap | None:
        if errors.case.exact is None or not self.ladder.counts:
            return None
        finest = self.ladder.grid(self.ladder.finest)
        return error_map(errors.problem, errors.fields[finest], finest)

    def study(self, errors: Errors, reference: Field | None = None, called: str = "") -> Study:
        """With no exact solution, the errors are against the `reference`, which is `called` so."""
        claim, finding, last = self.claim, self.finding, self.evidence.last_level
        order, reason = observed_order(self.whole), finding.reason
        if finding.cause is Cause.ORDER_SHORT and claim.if_short:
            reason += f"; {claim.if_short}"
        if errors.case.exact is None and reference is None:
            called = "the finest run, which is left out"
        return Study(
            direction=self.ladder.direction,
            verdict=finding.verdict,
            reason=reason,
            levels=levels(errors, self.ladder, self.evidence, self.whole, self.judged, reference),
            expected_order=claim.order,
            observed_order=order,
            expected_final_order=claim.final_order,
            observed_final_order=observed_order(last) if last and order is not None else order,
            prediction=claim.why,
            norm=errors.norm,
            cause=finding.cause,
            judged_part="" if self.judged == self.whole else self.judged.name,
            reference=called,
        )
