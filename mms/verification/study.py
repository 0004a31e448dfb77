"""The loop that joins the four jobs: plan, run, measure, judge."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from math import inf

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.problem.statement.keys import StudySettings
from mms.verification.causes import Cause, rank
from mms.verification.grids import Direction, Grid, Ladder
from mms.verification.judging import thresholds
from mms.verification.judging.estimate import local_orders
from mms.verification.judging.evidence import PASS, Claim, Evidence, Finding, Series
from mms.verification.judging.exactness import judge_exactness
from mms.verification.judging.limit import judge_limit
from mms.verification.judging.order import judge_order
from mms.verification.measuring.balance import Truth, balances
from mms.verification.measuring.errors import Errors
from mms.verification.measuring.fields import difference, largest
from mms.verification.measuring.ladder import measure, measure_first_change, measure_on_own_points
from mms.verification.measuring.places import error_map
from mms.verification.measuring.table import levels
from mms.verification.planning.budget import Budget
from mms.verification.planning.planner import Planner
from mms.verification.planning.prediction import choose
from mms.verification.planning.resolution import coarsest_grid
from mms.verification.record import Breakdown, Field, NoReference, TimeLimit, Trouble
from mms.verification.report import ErrorMap, Level, Study
from mms.verification.running.built_in import BuiltIn, built_in
from mms.verification.running.solver import Solver, record

Progress = Callable[[Grid], None]
NEEDS_A_SOLUTION = "runs on scattered points can be compared only through an exact solution"


class Studies:
    """Of one solver on one case. They share their runs and their budget."""

    def __init__(
        self,
        case: Case,
        solver: Solver,
        settings: StudySettings,
        progress: Progress | None,
        norm: str,
        is_brief: bool = False,
    ) -> None:
        self.case, self.solver, self.progress = case, solver, progress
        self.built_in = solver if isinstance(solver, BuiltIn) else None
        dimensions = len(case.numeric.axes)
        self.errors = Errors(case, norm)
        self.budget = Budget(settings, dimensions, self.built_in.cost if self.built_in else None)
        fewest_cells = 8 if dimensions == 1 and not self.built_in else 4
        self.planner = Planner(self.budget, coarsest_grid(case, settings, fewest_cells), is_brief)
        self.picture: ErrorMap | None = None
        self.truth: Truth | None = None
        """What the limit was held against, if there is no exact solution."""
        self._tables: dict[Direction, Callable[[Field], tuple[Level, ...]]] = {}

    def run(self, grids: Iterable[Grid]) -> None:
        for grid in grids:
            if grid not in self.errors.fields:
                if self.progress:
                    self.progress(grid)
                run = record(self.solver, grid)
                self.errors.add(run)
                self.budget.seconds[grid] = run.seconds
                self.planner.has_own_points = self.errors.has_own_points

    def order(self, direction: Direction, claim: Claim, other_order: float) -> Study:
        self.planner.is_spectral = claim.is_spectral and self.case.exact is not None
        ladder = self.planner.first(direction)
        try:
            self.run([] if self.built_in else ladder.grids[:1])  # which shows what its points are
            if self._is_unrelated(ladder, claim):
                ladder = self.planner.without_time(ladder)
            exact = self._exactness(direction, claim)
            ladder = self._first_that_runs(ladder)
            tried = set()
            while True:
                tried.add(ladder)
                self.run(ladder.grids)
                evidence = self._measure(ladder, claim, other_order)
                finding = exact or judge_order(evidence, claim.on(evidence.mesh))
                following = self.planner.after(ladder, finding)
                if following in tried:
                    following = "raise --budget"
                if exact and len(ladder.counts) > 3:
                    break
                if isinstance(following, str):
                    if finding.verdict == "inconclusive" and finding.lacks:
                        finding = replace(finding, reason=f"{finding.reason}; {following}")
                    break
                is_doubtful = finding.verdict == "inconclusive" and finding.lacks != "other's share"
                if is_doubtful and not self.planner.is_short(ladder) and self.has_wrong_limit:
                    break
                if following.other != ladder.other:
                    self.errors.forget_large()
                ladder = following
        except Trouble as trouble:
            ladder = replace(ladder, halvings=ladder.halvings * self._is_unrelated(ladder, claim))
            have = set(self.errors.fields)
            done = tuple(n for n in ladder.counts if have >= {*replace(ladder, counts=(n,)).grids})
            ladder = replace(ladder, counts=done[: 1 if self._is_incomparable(ladder) else None])
            evidence = self._measure(ladder, claim, other_order)
            if (
                not (isinstance(trouble, TimeLimit) and len(done) > 3)
                or (finding := judge_order(evidence, claim.on(evidence.mesh))).verdict
                == "inconclusive"
            ):
                finding = of_trouble(trouble)
        return self._study(ladder, evidence, claim, finding)

    def _is_unrelated(self, ladder: Ladder, claim: Claim) -> bool:
        """Whether each run in space is measured alone, against the exact solution."""
        is_possible = ladder.direction == "space" and self.case.exact is not None
        return is_possible and (self.errors.has_own_points or claim.is_spectral)

    def _is_incomparable(self, ladder: Ladder) -> bool:
        is_scattered = any(field.is_scattered for field in self.errors.fields.values())
        return is_scattered and ladder.direction == "space" and self.case.exact is None

    def _measure(self, ladder: Ladder, claim: Claim, other_order: float) -> Evidence:
        if self._is_unrelated(ladder, claim):
            return measure_on_own_points(self.errors, ladder)
        if self._is_incomparable(ladder) and len(ladder.counts) > 1:
            raise NoReference(NEEDS_A_SOLUTION)
        is_given = self.planner.is_fixed(ladder.direction) and self.case.exact is not None
        return measure(self.errors, ladder, other_order, is_given and len(ladder.counts) == 3)

    def _exactness(self, direction: Direction, claim: Claim) -> Finding | None:
        ladders = self.planner.for_exactness(direction) if claim.may_be_exact else []
        for count, ladder in enumerate(ladders, 1):
            try:
                self.run(ladder.grids)
            except TimeLimit:
                raise
            except Breakdown:
                break
            finding = judge_exactness(measure_first_change(self.errors, ladders[:count]), claim)
            if finding is None or not finding.lacks:
                return finding
        return None

    def _first_that_runs(self, ladder: Ladder) -> Ladder:
        """Newton's iteration may need a finer first grid."""
        for _ in range(2 if self.built_in and len(ladder.counts) == 1 else 0):
            with suppress(Breakdown):
                self.run(ladder.grids)
                break
            ladder = replace(ladder, counts=(2 * ladder.counts[0],))
        return ladder

    def _study(self, ladder: Ladder, evidence: Evidence, claim: Claim, finding: Finding) -> Study:
        claim, judged = claim.on(evidence.mesh), finding.series or evidence.whole
        if finding.verdict == "exact":
            judged = replace(judged, noise=(inf,) * len(judged.noise))
        whole = evidence.whole if judged in evidence.parts else judged
        finer = self._finer_run(ladder)
        table = partial(levels, self.errors, ladder, evidence, whole, judged)
        self._tables[ladder.direction], rows = table, table(finer)
        if ladder.counts and self.case.exact is not None and self.picture is None:
            finest = ladder.grid(ladder.counts[-1])
            self.picture = error_map(self.errors.problem, self.errors.fields[finest], finest)
        self.errors.forget_large()
        order, last = _last_order(whole), evidence.last_level
        reason = finding.reason
        if finding.cause is Cause.ORDER_SHORT and claim.if_short:
            reason += f"; {claim.if_short}"
        reference = "a finer run" if finer else "the finest run, which is left out"
        return Study(
            ladder.direction,
            finding.verdict,
            reason,
            rows,
            claim.order,
            order,
            claim.final_order,
            _last_order(last) if last and order is not None else order,
            claim.why,
            self.errors.norm,
            finding.cause,
            "" if judged is whole else judged.name,
            reference if self.case.exact is None else "",
        )

    def against_the_limit(self, study: Study) -> Study:
        """With the errors that a wrong limit was judged on, no part of which is the other's."""
        rows = study.levels
        if self.truth:
            rows = self._tables[study.direction](self.truth.solution)
            study = replace(study, reference="a fine run of a built-in scheme")
        return replace(
            study, levels=tuple(replace(v, own_error=v.errors[study.norm]) for v in rows)
        )

    def _finer_run(self, ladder: Ladder) -> Field | None:
        """What a table is measured against without an exact solution, if it can be had."""
        if self.case.exact is None and self.built_in and ladder.counts:
            grid = ladder.grid(4 * ladder.counts[-1])
            with suppress(Breakdown):
                self.run([grid] * self.budget.is_cheap(grid))
            return self.errors.fields.get(grid)
        return None

    @cached_property
    def has_wrong_limit(self) -> bool:
        """On cheap grids. If so, no order will settle, and refining further is a waste."""
        return self.limit(0, refine=False).verdict == "fail"

    def limit(self, cells: int, refine: bool = True) -> Finding:
        if self.case.exact is None and self.built_in:
            return PASS
        crosses = self.planner.first_crosses(cells)
        if not crosses:
            advice = "raise --budget, --max-steps or --max-cells"
            return Finding(Cause.UNSETTLED, f"too few grids to check the runs' limit; {advice}")
        allowance = inf if self.built_in else thresholds.SOLVER_TOLERANCE * self.errors.size
        history, confirmations = [], 1
        try:
            truth = self.truth = self.truth or self._truth(crosses[-1].grids[-1])
            while True:
                cross = crosses.pop(0)
                self.run(cross.grids)
                history.append(balances(self.errors, cross, truth))
                if crosses:
                    continue
                finding, latest = min(
                    ((judge_limit(own, allowance), own[-1]) for own in zip(*history, strict=True)),
                    key=lambda pair: (rank(pair[0].cause), not pair[0].lacks),
                )
                confirmations -= finding.verdict == "pass"
                wanted = refine and finding.lacks and confirmations >= 0
                is_optional = finding.verdict == "pass"
                finer = self.planner.next_cross(cross, latest, is_optional) if wanted else None
                if finer is None:
                    advice = "; raise --budget or use finer grids" * (finding.lacks == "finer")
                    return replace(finding, reason=finding.reason + advice)
                crosses.append(finer)
        except Trouble as trouble:
            return of_trouble(trouble)

    def _truth(self, grid: Grid) -> Truth | None:
        """With no exact solution, the user's solver is held against a built-in scheme."""
        if self.case.exact is not None:
            return None
        if any(field.is_scattered for field in self.errors.fields.values()):
            raise NoReference(NEEDS_A_SOLUTION)
        try:
            solver = built_in(self.case, choose(self.case, None, None))
        except ProblemError:
            raise NoReference(
                "with no exact solution and no built-in scheme for this problem, nothing shows "
                "that the runs converge to the right limit"
            ) from None
        coarse, fine = (solver(Grid(k * grid.cells, 2 * k * grid.steps)).solution for k in (1, 2))
        return Truth(fine, 2 * largest(difference(coarse, fine).u))


def of_trouble(trouble: Trouble) -> Finding:
    return Finding(trouble.cause, str(trouble))


def _last_order(series: Series) -> float | None:
    return next((order for order, _ in reversed(local_orders(series))), None)
