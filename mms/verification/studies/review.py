"""Studies of runs that were made elsewhere. What the judge lacks becomes advice."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

from mms.problem.model.problem import Case
from mms.solvers.grid import Direction, Grid
from mms.solvers.own import External
from mms.solvers.record import record
from mms.solvers.saved import Saved
from mms.solvers.troubles import NoReference, Trouble
from mms.verification.causes import Cause, cause_of, rank
from mms.verification.grids import OTHER, Ladder
from mms.verification.judging import thresholds
from mms.verification.judging.evidence import PASS, Claim, Evidence, Finding
from mms.verification.judging.limit import judge_totals
from mms.verification.judging.order import judge_order
from mms.verification.measuring.errors import Errors
from mms.verification.measuring.ladder import measure, measure_on_own_points
from mms.verification.measuring.levels import Level
from mms.verification.measuring.special import measure_degrees
from mms.verification.report import CaseReport, Study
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
    """The saved runs, sorted into the ladders that they happen to form."""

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
            ladder = self._with_halvings(ladder)
            evidence = self._evidence(ladder, claim, other_order)
        except Trouble as trouble:
            ladder = replace(ladder, counts=())
            evidence = measure(self.errors, ladder, 1.0, by_errors=False)
            return Outcome(ladder, evidence, claim, Finding(cause_of(trouble), str(trouble)))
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

    def _with_halvings(self, ladder: Ladder) -> Ladder:
        """If saved runs remove the error of the other direction, or at least show its share."""
        for halvings in (3, 1):
            halved = replace(ladder, halvings=halvings)
            if ladder.other and ladder.other % 2**halvings == 0 and self.grids >= set(halved.grids):
                return halved
        return ladder

    def _evidence(self, ladder: Ladder, claim: Claim, other_order: float) -> Evidence:
        has_exact = self.case.exact is not None
        if ladder.direction == "time" and claim.is_spectral:
            return measure_degrees(self.errors, ladder)
        is_unrelated = self.errors.has_own_points or claim.is_spectral
        if ladder.direction == "space" and has_exact and is_unrelated:
            return self._on_own_points(ladder)
        by_errors = len(ladder.counts) == 3 and has_exact and not ladder.other
        evidence = measure(self.errors, ladder, other_order, by_errors)
        if not ladder.halvings and self._other_grid_has_no_say(ladder):
            return replace(evidence, whole=replace(evidence.whole, others_share=0.0))
        return evidence

    def _on_own_points(self, ladder: Ladder) -> Evidence:
        """Where the error in time cannot be extrapolated away, it counts as noise."""
        evidence = measure_on_own_points(self.errors, ladder)
        in_time = self._own_error("time", ladder.other) if ladder.halvings < 3 else 0.0
        if not in_time:
            return evidence
        whole, *parts = (
            replace(series, noise=tuple(n + in_time for n in series.noise), others_share=0.0)
            for series in (evidence.whole, *evidence.parts)
        )
        return replace(evidence, whole=whole, parts=tuple(parts), is_blurred=True)

    def _other_grid_has_no_say(self, ladder: Ladder) -> bool:
        """In the changes, if it resolves the solution. No mesh resolves a rough start."""
        if self.case.exact is None or (
            ladder.direction == "space" and self.case.regularity.singular
        ):
            return False
        error = self.errors.sizes(ladder.grid(ladder.finest)).max()
        return error < thresholds.FINE * self.errors.size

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
        """Whether the errors on the finest grids are the sums of their parts in time and space."""
        if self.case.exact is None:
            return Finding(
                Cause.NO_REFERENCE,
                "without an exact solution, nothing shows that the results converge to the right "
                "limit",
            )
        studies = self.studies.values()
        finest = {Grid(v.cells, v.steps): v for study in studies for v in study.levels[-1:]}
        findings = filter(None, (self._totals(*pair) for pair in finest.items()))
        too_few = Finding(Cause.UNSETTLED, "too few runs show their limit", "finer")
        worst = min(findings, key=lambda found: rank(found.cause), default=too_few)
        if worst.verdict != "fail" and any(study.verdict == "inconclusive" for study in studies):
            return PASS  # the studies have said what to add
        finer = [Grid(2 * grid.cells, 2 * grid.steps) for grid in finest]
        return replace(worst, reason=f"{worst.reason}; {_to_add(finer)}") if worst.lacks else worst

    def _totals(self, grid: Grid, level: Level) -> Finding | None:
        parts = [self._own_error(direction, grid.count(direction)) for direction in OTHER]
        if None in parts:
            return None
        floor = max(thresholds.AUDIBLE * self.errors.noise(grid), 1e-10 * self.errors.size)
        return judge_totals(level.errors[self.errors.norm], sum(filter(None, parts)), floor)


def _evenly_refined(counts: list[int]) -> tuple[int, ...]:
    """A run that belongs to the other study would spoil the ratios."""
    longest: list[Fraction] = []
    for first, second in combinations(counts, 2):
        chain = [Fraction(first)]
        while (following := chain[-1] * second / first) in counts:
            chain.append(following)
        longest = max(longest, chain, key=len)
    return tuple(map(int, longest if len(longest) > 3 else counts))


def _to_add(grids: Iterable[Grid]) -> str:
    listed = list(dict.fromkeys(map(str, grids)))
    return f"add {'a run' if len(listed) == 1 else 'runs'} with {'; '.join(listed)}"
