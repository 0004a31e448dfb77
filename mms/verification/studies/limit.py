"""The check of the limit: crosses of runs, until what the orders leave unexplained is judged."""

from dataclasses import replace
from functools import cached_property
from math import inf

from mms.errors import ProblemError
from mms.solvers.built_in import built_in
from mms.solvers.grid import Grid
from mms.solvers.troubles import Exhausted, NoReference, Trouble
from mms.verification.causes import Cause, cause_of, rank
from mms.verification.grids import Cross
from mms.verification.judging import thresholds
from mms.verification.judging.evidence import PASS, Balance, Finding
from mms.verification.judging.limit import judge_limit
from mms.verification.measuring.balance import Truth, balances
from mms.verification.measuring.fields import difference, largest
from mms.verification.planning.budget import Need, Stop
from mms.verification.planning.crosses import first_crosses, next_cross
from mms.verification.planning.prediction import choose
from mms.verification.studies.order import NEEDS_A_SOLUTION
from mms.verification.studies.runs import Stage
from schemes.problem import STENCILS

_CONFIRMATIONS = 1
"""Further crosses after a pass, if they are cheap."""


class LimitCheck:
    """Whether one solver's runs converge to the solution, and not to some other function."""

    def __init__(self, stage: Stage) -> None:
        self.stage, self.runs = stage, stage.runs
        self.truth: Truth | None = None
        """What the runs are held against, if there is no exact solution."""
        self.is_known_wrong = False

    @cached_property
    def _on_cheap_grids(self) -> Finding:
        return self.finding(0, refine=False)

    def is_wrong(self) -> bool:
        """As far as cheap grids show."""
        self.is_known_wrong = self._on_cheap_grids.verdict == "fail"
        return self.is_known_wrong

    def finding(self, cells: int, refine: bool) -> Finding:
        """`cells` are those of the study in time, whose runs then serve again."""
        if self.runs.case.exact is None and self.runs.is_built_in:
            return PASS
        if self.runs.shows_its_limit:
            return PASS
        try:
            crosses = self._first(cells)
            if isinstance(crosses, Stop):
                advice = self.stage.advice(crosses)
                return Finding(Cause.UNSETTLED, f"too few grids to check the runs' limit; {advice}")
            self.truth = self.truth or self._truth(crosses[-1].corner)
            history = [balances(self.runs.errors, cross, self.truth) for cross in crosses]
            return self._refined(crosses[-1], history) if refine else self._judged(history)[0]
        except Trouble as trouble:
            return Finding(cause_of(trouble), str(trouble))

    def _first(self, cells: int) -> list[Cross] | Stop:
        """They have been run."""
        while not isinstance(crosses := first_crosses(self.stage.planner, cells), Stop):
            try:
                self.stage.run(grid for cross in crosses for grid in cross.grids)
                break
            except Exhausted:
                continue  # that grid is now ruled out
        return crosses

    def _refined(self, cross: Cross, history: list[list[Balance]]) -> Finding:
        confirmed = 0
        while True:
            finding, latest = self._judged(history)
            if not finding.lacks or (finding.cause is None and confirmed == _CONFIRMATIONS):
                return finding
            need = Need.WELCOME if finding.cause is None else Need.DECISIVE
            finer = next_cross(self.stage.planner, cross, latest, need)
            if isinstance(finer, Stop):
                reason = f"{finding.reason}; {self.stage.advice(finer)}"
                return finding if need is Need.WELCOME else replace(finding, reason=reason)
            try:
                self.stage.run(finer.grids)
            except Exhausted:
                continue  # the finding so far stands, and that grid is now ruled out
            cross, confirmed = finer, confirmed + (need is Need.WELCOME)
            history.append(balances(self.runs.errors, cross, self.truth))

    def _judged(self, history: list[list[Balance]]) -> tuple[Finding, Balance]:
        """The worst of the unknowns' findings, and that unknown's last balance."""
        is_built_in, size = self.runs.is_built_in, self.runs.errors.size
        allowance = inf if is_built_in else thresholds.SOLVER_TOLERANCE * size
        judged = ((judge_limit(own, allowance), own[-1]) for own in zip(*history, strict=True))
        return min(judged, key=lambda pair: (rank(pair[0].cause), not pair[0].lacks))

    def _truth(self, corner: Grid) -> Truth | None:
        """With no exact solution, the user's solver is held against a built-in scheme."""
        case, errors = self.runs.case, self.runs.errors
        if case.exact is not None:
            return None
        if any(field.is_scattered for field in errors.fields.values()):
            raise NoReference(NEEDS_A_SOLUTION)
        try:
            solver = built_in(case, choose(case, None, None, STENCILS[0]))
        except ProblemError:
            raise NoReference(
                "with no exact solution and no built-in scheme for this problem, nothing shows "
                "that the runs converge to the right limit"
            ) from None
        steps = max(
            corner.steps, self.runs.extent.enough.steps if self.runs.extent.has_degrees else 0
        )
        with self.stage.timed():
            coarse, fine = (
                errors.centred(solver(Grid(k * corner.cells, 2 * k * steps)).solution)
                for k in (1, 2)
            )
        return Truth(fine, 2 * largest(difference(coarse, fine).u))
