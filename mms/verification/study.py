"""Choosing the grids of one direction's study: refine until the order has settled."""

from collections.abc import Callable

from mms.verification.judgement import exact_verdict, judge, summarise
from mms.verification.ladder import Ladder
from mms.verification.orders import FAILING, Trend
from mms.verification.prediction import Expectation
from mms.verification.presentation import presentable
from mms.verification.report import Direction, Study, Verdict
from mms.verification.running.solvers import Breakdown, BuiltIn, SolverFailure, TimeLimit
from mms.verification.runs import NEGLIGIBLE, WORTH_IT, Runs


class Refinement:
    def __init__(
        self,
        runs: Runs,
        direction: Direction,
        expectation: Expectation,
        other_order: float | None,
        is_hopeless: Callable[[], bool],
    ) -> None:
        self.runs, self.direction, self.expectation = runs, direction, expectation
        self.is_hopeless = is_hopeless
        self.other_order = other_order or 1.0
        self.in_time = direction == "time"
        settings, (cells, steps) = runs.settings, runs.coarsest
        own, others = (settings.steps, settings.cells)[:: 1 if self.in_time else -1]
        self.fixed = own if len(own) > 1 else ()
        self.fixed_other = others[-1] if others else None
        self.first, self.first_other = (steps, cells) if self.in_time else (cells, steps)
        refinement = 8 if runs.dimensions == 3 else 16
        self.enough = runs.enough_steps if self.in_time else refinement * cells
        self.ladder = self._ladder(self.first_other)
        self.other_needed = self.first_other

    def _ladder(self, other: int, extrapolated: bool = False) -> Ladder:
        return Ladder(
            self.runs, self.direction, self.expectation, other, self.other_order, extrapolated
        )

    def study(self) -> Study:
        try:
            verdict, reason = self._decide()
            self.other_needed = self.ladder.other
            if verdict == "pass" and not self.fixed_other:
                self.ladder = presentable(self.ladder, keep_all=bool(self.fixed))
                verdict, reason = judge(self.ladder, polluted=False, fixed=bool(self.fixed))
        except SolverFailure as failure:
            verdict, reason = "fail", str(failure)
        except Breakdown as breakdown:
            verdict, reason = "inconclusive", str(breakdown)
        return summarise(self.ladder, verdict, reason)

    def _decide(self) -> tuple[Verdict, str]:
        other = self.fixed_other or self._affordable_other()
        if self.expectation.may_be_exact and self._vanishes_with_the_other(other):
            self._climb(self._ladder(other), rungs=4)
            return exact_verdict(self.ladder)
        while True:
            plain = self._climb(self._ladder(other))
            if plain.passes or self.is_hopeless() or not plain.is_polluted():
                return judge(plain, polluted=False, fixed=bool(self.fixed))
            if other % 2 == 0 and self._climb(self._ladder(other, True)).passes:
                return judge(self.ladder, polluted=False, fixed=bool(self.fixed))
            self.ladder = plain
            if not self._can_refine_other():
                return judge(plain, polluted=True, fixed=bool(self.fixed))
            other *= 4

    def _affordable_other(self) -> int:
        """Fine enough to keep its error out of the table too, where that costs little."""
        settings = self.runs.settings
        most = settings.max_cells if self.in_time else settings.max_steps
        if not isinstance(self.runs.solver, BuiltIn):
            factor = (4, 2, 1)[self.runs.dimensions - 1] if self.in_time else 4
            return min(factor * self.first_other, most)
        finest, other = self.fixed[-1] if self.fixed else self.enough, 2 * self.first_other
        if self.in_time and self.expectation.slack and not self.fixed:
            finest *= 128 if self.expectation.is_reduced else 8  # such orders settle late
            other //= 2 if self.expectation.is_reduced else 1
        while other < (256 if self.in_time else 10240) and self.runs.is_cheap(
            *self.ladder.grid(finest, 2 * other), NEGLIGIBLE
        ):
            other *= 2
        return min(other, most)

    def _climb(self, ladder: Ladder, rungs: int | None = None) -> Ladder:
        self.ladder, breakdowns = ladder, 0
        for count in self.fixed or (self.first << k for k in range(30)):
            if not self.fixed and ladder.runs:
                ladder.limit = self.runs.limit_reached(*ladder.grid(count))
                if ladder.limit or (len(ladder.runs) == rungs if rungs else self._is_done(count)):
                    break
            try:
                ladder.add(count)
            except TimeLimit:
                if len(ladder.runs) < 4:
                    raise
                ladder.limit = "--timeout"
                break
            except Breakdown:  # Newton's iteration may need a finer first grid
                breakdowns += 1
                if ladder.runs or self.fixed or breakdowns == 3:
                    raise
        return ladder

    def _is_done(self, next_count: int) -> bool:
        ladder = self.ladder
        if ladder.has_blown_up and ladder.trend is Trend.GROWING:
            return True
        if ladder.counts[-1] < self.enough:
            return False
        if ladder.trend is Trend.CLOSE or ladder.orders_to_round_off or ladder.is_at_round_off:
            return True
        if ladder.trend is Trend.ACCEPTABLE:
            return not self.runs.is_cheap(*ladder.grid(next_count), WORTH_IT)
        if ladder.trend in FAILING and ladder.trends[-2:-1] == [ladder.trend]:
            return True
        if self.is_hopeless():
            return True
        if ladder.extrapolated:
            return self._can_refine_other() and not self.runs.is_cheap(
                *ladder.grid(next_count), 3 * WORTH_IT
            )
        return ladder.is_polluted()

    def _next_attempt(self) -> tuple[int, int]:
        return self.ladder.grid(
            self.fixed[-1] if self.fixed else self.enough, 4 * self.ladder.other
        )

    def _can_refine_other(self) -> bool:
        return not self.fixed_other and not self.runs.limit_reached(*self._next_attempt())

    def _vanishes_with_the_other(self, other: int) -> bool:
        """Whether all that refining changes here is the other direction's error."""
        ladder, sizes = self.ladder, []
        for count in (other // 2, other, 2 * other, 4 * other):
            grid = ladder.grid(2 * self.first, count)
            if count < 4 or self.runs.limit_reached(*grid):
                continue
            try:
                sizes.append(ladder.size(ladder.change(self.first, 2 * self.first, count), 0.5))
            except TimeLimit:
                raise
            except Breakdown:
                return False
            if sizes[-1] <= self.runs.noise(*grid):
                return len(sizes) > 1  # if at once, a whole ladder will show it better
            if len(sizes) > 1 and sizes[-1] > sizes[-2] / 1.6:
                return False
        return len(sizes) > 2
