"""The loop that joins the four jobs: plan, run, measure, judge."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from math import inf

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.problem.statement.keys import StudySettings
from mms.verification.grids import Direction, Grid, Ladder
from mms.verification.judging import thresholds
from mms.verification.judging.estimate import local_orders
from mms.verification.judging.evidence import Claim, Evidence, Finding, Series
from mms.verification.judging.limit import judge_limit
from mms.verification.judging.order import judge_exactness, judge_order
from mms.verification.measuring.balance import Truth, balance
from mms.verification.measuring.errors import Errors
from mms.verification.measuring.fields import difference, largest
from mms.verification.measuring.ladder import measure, measure_first_change
from mms.verification.measuring.places import error_map
from mms.verification.measuring.table import levels
from mms.verification.planning.budget import Budget
from mms.verification.planning.planner import Planner
from mms.verification.planning.prediction import choose
from mms.verification.planning.resolution import coarsest_grid
from mms.verification.report import ErrorMap, Study
from mms.verification.running.built_in import BuiltIn, built_in
from mms.verification.running.record import Breakdown, Field, SolverFailure, TimeLimit
from mms.verification.running.solver import Solver, record

Progress = Callable[[Grid], None]


class Studies:
    """Of one solver on one case. They share their runs and their budget."""

    def __init__(
        self, case: Case, solver: Solver, settings: StudySettings, progress: Progress | None
    ) -> None:
        self.case, self.solver, self.progress = case, solver, progress
        self.built_in = solver if isinstance(solver, BuiltIn) else None
        dimensions = len(case.numeric.axes)
        self.errors = Errors(case)
        self.budget = Budget(settings, dimensions, self.built_in.cost if self.built_in else None)
        fewest_cells = 8 if dimensions == 1 and not self.built_in else 4
        self.planner = Planner(self.budget, coarsest_grid(case, settings, fewest_cells))
        self.picture: ErrorMap | None = None

    def run(self, grids: Iterable[Grid]) -> None:
        for grid in grids:
            if grid not in self.errors.fields:
                if self.progress:
                    self.progress(grid)
                run = record(self.solver, grid)
                self.errors.add(run)
                self.budget.seconds[grid] = run.seconds

    def order(self, direction: Direction, claim: Claim, other_order: float) -> Study:
        ladder = self.planner.first(direction)
        by_errors = len(ladder.counts) == 3 and self.case.exact is not None
        try:
            exact = self._exactness(direction, claim)
            ladder = self._first_that_runs(ladder)
            while True:
                self.run(ladder.grids)
                evidence = measure(self.errors, ladder, other_order, by_errors)
                finding = exact or judge_order(evidence, claim)
                following = self.planner.after(ladder, finding)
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
        except (SolverFailure, Breakdown) as trouble:
            done = tuple(n for n in ladder.counts if ladder.grid(n) in self.errors.fields)
            ladder = replace(ladder, counts=done, halvings=0)
            evidence = measure(self.errors, ladder, other_order, by_errors)
            if (
                not (isinstance(trouble, TimeLimit) and len(done) > 3)
                or (finding := judge_order(evidence, claim)).verdict == "inconclusive"
            ):
                finding = _of_trouble(trouble)
        return self._study(ladder, evidence, claim, finding)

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
        series = finding.series or evidence.whole
        if finding.verdict == "exact":
            series = replace(series, noise=(inf,) * len(series.noise))
        rows = levels(self.errors, ladder, evidence, series, self._finer_run(ladder))
        if ladder.counts and self.case.exact is not None and self.picture is None:
            finest = ladder.grid(ladder.counts[-1])
            self.picture = error_map(self.errors.fields[finest], finest)
        self.errors.forget_large()
        order = _last_order(series)
        at_end = _last_order(evidence.parts[0]) if evidence.parts and order is not None else order
        return Study(
            ladder.direction,
            finding.verdict,
            finding.reason,
            rows,
            claim.order,
            order,
            claim.final_order,
            at_end,
            claim.why,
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
            return Finding("pass", "")
        crosses = self.planner.first_crosses(cells)
        if not crosses:
            advice = "raise --budget, --max-steps or --max-cells"
            return Finding("inconclusive", f"too few grids to check the runs' limit; {advice}")
        allowance = inf if self.built_in else thresholds.SOLVER_TOLERANCE * self.errors.size
        balances, confirmations = [], 1
        try:
            truth = self._truth(crosses[-1].grids[-1])
            while True:
                cross = crosses.pop(0)
                self.run(cross.grids)
                balances.append(balance(self.errors, cross, truth))
                if crosses:
                    continue
                finding = judge_limit(balances, allowance)
                confirmations -= finding.verdict == "pass"
                wanted = refine and finding.lacks and confirmations >= 0
                is_optional = finding.verdict == "pass"
                finer = (
                    self.planner.next_cross(cross, balances[-1], is_optional) if wanted else None
                )
                if finer is None:
                    advice = "; raise --budget or use finer grids" * (finding.lacks == "finer")
                    return replace(finding, reason=finding.reason + advice)
                crosses.append(finer)
        except (SolverFailure, Breakdown) as trouble:
            return _of_trouble(trouble)

    def _truth(self, grid: Grid) -> Truth | None:
        """With no exact solution, the user's solver is held against a built-in scheme."""
        if self.case.exact is not None:
            return None
        try:
            solver = built_in(self.case, choose(self.case, None, None))
        except ProblemError:
            raise Breakdown(
                "with no exact solution and no built-in scheme for this problem, nothing shows "
                "that the runs converge to the right limit"
            ) from None
        coarse, fine = (solver(Grid(k * grid.cells, 2 * k * grid.steps)).solution for k in (1, 2))
        return Truth(fine, 2 * largest(difference(coarse, fine).u))


def _of_trouble(trouble: Exception) -> Finding:
    return Finding("fail" if isinstance(trouble, SolverFailure) else "inconclusive", str(trouble))


def _last_order(series: Series) -> float | None:
    return next((order for order, _ in reversed(local_orders(series))), None)
