"""Studies of runs that were made elsewhere. What the judge lacks becomes advice."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, takewhile

from mms.problem.model.problem import Case
from mms.verification.causes import Cause, rank
from mms.verification.grids import OTHER, Direction, Grid, Ladder
from mms.verification.judging import thresholds
from mms.verification.judging.evidence import PASS, Claim, Evidence, Finding, Series
from mms.verification.judging.limit import judge_totals
from mms.verification.judging.order import judge_order
from mms.verification.measuring.errors import Errors
from mms.verification.measuring.ladder import measure, measure_on_own_points
from mms.verification.measuring.special import measure_degrees
from mms.verification.record import NoReference, Trouble
from mms.verification.report import CaseReport, Study
from mms.verification.running.own import External
from mms.verification.running.saved import Saved
from mms.verification.running.solver import record
from mms.verification.studies.conclusion import concluded, with_the_limit, worst_cause
from mms.verification.studies.hints import hints_in_the_errors
from mms.verification.studies.order import NEEDS_A_SOLUTION, is_incomparable
from mms.verification.studies.outcome import Outcome


def reviewed(
    described: CaseReport, case: Case, saved: Saved, claims: dict[Direction, Claim], norm: str
) -> CaseReport:
    has_degrees = "time" in claims and claims["time"].is_spectral
    review, picture = _Review(case, saved, norm, has_degrees), None
    for direction, claim in claims.items():
        outcome = review.outcome(direction, claim, claims.get(OTHER[direction], claim).order or 1.0)
        review.studies[direction] = outcome.study(review.errors)
        picture = picture or outcome.picture(review.errors)
    studies = list(review.studies.values())
    if studies[0].levels and rank(worst_cause(studies)) >= rank(Cause.WRONG_LIMIT):
        studies = with_the_limit(studies, review.limit())
    report = concluded(replace(described, error_map=picture), studies, case)
    hints = hints_in_the_errors(review.errors, report.cause)
    warnings = (*report.warnings, *sorted(review.solver.doubts))
    return replace(report, reason="\n".join([report.reason, *hints]), warnings=warnings)


class _Review:
    def __init__(self, case: Case, saved: Saved, norm: str, has_degrees: bool) -> None:
        runs = saved.runs(case)
        self.case, self.errors, self.grids = case, Errors(case, norm), set(runs)
        self.solver = External(case, runs.__getitem__, norm, has_degrees)
        self.studies: dict[Direction, Study] = {}

    def outcome(self, direction: Direction, claim: Claim, other_order: float) -> Outcome:
        ladder = self._longest(direction)
        try:
            for grid in sorted(self.grids - set(self.errors.fields)):
                self.errors.add(record(self.solver, grid))
            if is_incomparable(self.errors, ladder):
                raise NoReference(NEEDS_A_SOLUTION)
            halved = (replace(ladder, halvings=k) for k in (3, 1) if ladder.other % 2**k == 0)
            ladder = next((h for h in halved if h.other and self.grids >= set(h.grids)), ladder)
            evidence = self._evidence(ladder, claim, other_order)
        except Trouble as trouble:
            ladder = replace(ladder, counts=())
            evidence = measure(self.errors, ladder, 1.0, False)
            return Outcome(ladder, evidence, claim, Finding(trouble.cause, str(trouble)))
        claim = claim.on(evidence.mesh)
        finding = judge_order(evidence, claim)
        return Outcome(ladder, evidence, claim, finding).with_advice(self._advice(ladder, finding))

    def _longest(self, direction: Direction) -> Ladder:
        ladders = []
        for other in {grid.count(OTHER[direction]) for grid in self.grids}:
            counts = sorted(
                g.count(direction) for g in self.grids if g.count(OTHER[direction]) == other
            )
            ladders.append(Ladder(direction, _evenly_refined(counts), other))
        return max(ladders, key=lambda ladder: (len(ladder.counts), ladder.other))

    def _evidence(self, ladder: Ladder, claim: Claim, other_order: float) -> Evidence:
        if ladder.direction == "time" and claim.is_spectral:
            return measure_degrees(self.errors, ladder)
        is_alone = self.errors.has_own_points or claim.is_spectral
        if ladder.direction == "space" and self.case.exact is not None and is_alone:
            evidence = measure_on_own_points(self.errors, ladder)
            in_time = self._own_error("time", ladder.other) if ladder.halvings < 3 else 0.0
            if not in_time:
                return evidence

            def blurred(series: Series) -> Series:
                noise = tuple(n + (in_time or 0) for n in series.noise)
                return replace(series, noise=noise, others_share=0.0)

            parts = tuple(map(blurred, evidence.parts))
            return replace(evidence, whole=blurred(evidence.whole), parts=parts, is_blurred=True)
        by_errors = len(ladder.counts) == 3 and self.case.exact is not None and not ladder.other
        evidence = measure(self.errors, ladder, other_order, by_errors)
        # The other grid has no say in the changes, if that grid resolves the solution.
        error = self.errors.sizes(ladder.grid(ladder.counts[-1])).max()
        is_resolved = self.case.exact is not None and error < thresholds.FINE * self.errors.size
        if (
            ladder.halvings
            or not is_resolved
            or (ladder.direction == "space" and self.case.regularity.singular)
        ):
            return evidence
        return replace(evidence, whole=replace(evidence.whole, others_share=0.0))

    def _advice(self, ladder: Ladder, finding: Finding) -> str:
        counts = list(ladder.counts)
        if finding.lacks == "other's share" and len(counts) > 3:
            wanted = replace(ladder, halvings=1).grids
        elif finding.lacks == "other removed":
            wanted = replace(ladder, other=4 * ladder.other, halvings=0).grids
        else:
            counts += [counts[-1] << k for k in range(1, max(5 - len(counts), 2))]
            wanted = list(map(ladder.grid, counts))
        return _to_add(grid for grid in wanted if grid not in self.grids)

    def _own_error(self, direction: Direction, count: int) -> float | None:
        """As this direction's study has it, or would."""
        study = self.studies.get(direction)
        if not count or (study and study.verdict == "exact"):
            return 0.0
        known = [level for level in study.levels if level.own_error] if study else []
        if not study or not known:
            return None
        near = min(known, key=lambda v: max(study.count(v) / count, count / study.count(v)))
        order = study.observed_order or study.expected_order or 0.0
        return (near.own_error or 0.0) * (study.count(near) / count) ** order

    def limit(self) -> Finding:
        is_open = any(study.verdict == "inconclusive" for study in self.studies.values())
        if self.case.exact is None:
            return Finding(
                Cause.NO_REFERENCE,
                "without an exact solution, nothing shows that the results converge to the right "
                "limit",
            )
        finest = {Grid(v.cells, v.steps): v for s in self.studies.values() for v in s.levels[-1:]}
        findings = []
        for grid, level in finest.items():
            parts = [self._own_error(d, grid.count(d)) for d in OTHER]
            if None in parts:
                continue
            floor = max(thresholds.AUDIBLE * self.errors.noise(grid), 1e-10 * self.errors.size)
            findings.append(
                judge_totals(level.errors[self.errors.norm], sum(filter(None, parts)), floor)
            )
        worst = min(findings, key=lambda found: rank(found.cause), default=None)
        if is_open and not (worst and worst.verdict == "fail"):
            return PASS  # the studies have said what to add
        worst = worst or Finding(Cause.UNSETTLED, "too few runs show their limit", "finer")
        finer = [Grid(2 * grid.cells, 2 * grid.steps) for grid in finest]
        return replace(worst, reason=f"{worst.reason}; {_to_add(finer)}") if worst.lacks else worst


def _evenly_refined(counts: list[int]) -> tuple[int, ...]:
    """A run that belongs to the other study would spoil the ratios."""
    chains = (
        tuple(
            takewhile(
                counts.__contains__, (first * Fraction(second, first) ** k for k in range(99))
            )
        )
        for first, second in combinations(counts, 2)
    )
    longest = max(chains, key=len, default=())
    return tuple(map(int, longest if len(longest) > 3 else counts))


def _to_add(grids: Iterable[Grid]) -> str:
    listed = list(dict.fromkeys(map(str, grids)))
    return f"add {'a run' if len(listed) == 1 else 'runs'} with {'; '.join(listed)}"
