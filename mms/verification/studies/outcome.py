"""Where the study of one direction stands, and that as a part of a report."""

from dataclasses import dataclass, replace
from math import inf

from mms.solvers.record import Field
from mms.verification.causes import Cause
from mms.verification.grids import GridSequence
from mms.verification.judging.evidence import Claim, Evidence, Finding, Series
from mms.verification.judging.observed import ErrorLaw, error_law, observed_order
from mms.verification.measuring.errors import Errors
from mms.verification.measuring.levels import Level, levels
from mms.verification.measuring.places import ErrorMap, error_map
from mms.verification.report import Study


@dataclass(frozen=True)
class Outcome:
    """The last grids of a study, and what the judge made of them."""

    sequence: GridSequence
    evidence: Evidence
    claim: Claim
    finding: Finding
    reference: Field | None = None
    """With no exact solution, what the table's errors are against, if not the finest run."""
    reference_name: str = "the finest run, which is left out"

    @property
    def state(self) -> tuple[GridSequence, Finding]:
        """All that the planner goes by."""
        return self.sequence, self.finding

    @property
    def judged(self) -> Series:
        """What the finding rests on."""
        series = self.finding.series or self.evidence.whole
        is_noise = self.finding.cause is Cause.EXACT
        return replace(series, noise=(inf,) * len(series.noise)) if is_noise else series

    @property
    def is_of_a_part(self) -> bool:
        """Whether the finding rests on the final time alone, or on one unknown."""
        return any(part.name == self.judged.name for part in self.evidence.parts)

    @property
    def whole(self) -> Series:
        return self.evidence.whole if self.is_of_a_part else self.judged

    @property
    def has_an_order(self) -> bool:
        """Whether the error has been seen to fall like a power, so that its law can be trusted."""
        return self.finding.verdict == "pass" and not self.claim.is_spectral

    def error_law(self, at_the_final_time: bool = False) -> ErrorLaw:
        """The error that a count leaves in this direction."""
        if self.claim.is_spectral:
            return lambda count: 0.0
        final = self.evidence.final_time if at_the_final_time else None
        return error_law(final or self.whole)

    def against(self, reference: Field, name: str) -> "Outcome":
        return replace(self, reference=reference, reference_name=name)

    def with_advice(self, advice: str) -> "Outcome":
        """Only an undecided study needs any."""
        finding = self.finding
        if finding.verdict != "inconclusive" or not finding.wants or not advice:
            return self
        return replace(self, finding=replace(finding, reason=f"{finding.reason}; {advice}"))

    def picture(self, errors: Errors) -> ErrorMap | None:
        if errors.case.exact is None or not self.sequence.counts:
            return None
        finest = self.sequence.grid(self.sequence.finest)
        return error_map(errors.problem, errors.fields[finest], finest)

    def rows(self, errors: Errors) -> tuple[Level, ...]:
        final = self.evidence.final_time
        return levels(errors, self.sequence, self.judged, self.whole, final, self.reference)

    def study(self, errors: Errors, finding: Finding, rows: tuple[Level, ...]) -> Study:
        """The report of these rows, under the study's final `finding`."""
        claim, final, order = self.claim, self.evidence.final_time, observed_order(self.whole)
        return Study(
            direction=self.sequence.direction,
            verdict=finding.verdict,
            reason=finding.reason,
            levels=rows,
            expected_order=claim.order,
            observed_order=order,
            expected_final_order=claim.final_order,
            observed_final_order=observed_order(final) if final and order is not None else order,
            prediction=claim.why,
            norm=errors.norm,
            cause=finding.cause,
            judged_part=self.judged.name if self.is_of_a_part else "",
            reference=self.reference_name if errors.case.exact is None else "",
        )
