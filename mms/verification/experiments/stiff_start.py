"""What the stiffness of the first step means for a study in time."""

from dataclasses import dataclass
from functools import cached_property

from mms.solvers.grid import Grid
from mms.verification.causes import Cause
from mms.verification.judging import thresholds
from mms.verification.judging.evidence import Series
from mms.verification.judging.interval import least_order
from mms.verification.judging.observed import observed_order, observed_orders
from mms.verification.measuring.fields import largest
from mms.verification.planning.stiffness import stiffness_of
from mms.verification.studies.outcome import Outcome
from mms.verification.studies.runs import Runs

_OF_THE_ORDERS = (Cause.ORDER_SHORT, Cause.WRONG_LIMIT, Cause.DIVERGES)
"""The failures that the judge can read from a right solver's stiff start."""


@dataclass(frozen=True)
class Start:
    """That of the finest run of a study in time."""

    runs: Runs
    outcome: Outcome

    @property
    def _finest(self) -> Grid:
        return self.outcome.sequence.grid(self.outcome.sequence.finest)

    @cached_property
    def stiffness(self) -> float:
        """lambda tau^alpha of the first step."""
        return self._stiffness_on(self._finest)

    def _stiffness_on(self, grid: Grid) -> float:
        """A run that keeps only some levels is taken to have equal steps."""
        errors = self.runs.errors
        (start, end), times = errors.problem.domain["t"], errors.fields[grid].t
        mean = (end - start) / errors.taken.get(grid, grid.steps)
        return stiffness_of(self.runs.case).over(min(float(times[times > start][0]) - start, mean))

    @property
    def is_unresolved(self) -> bool:
        """Whether the solution has a layer at the start, which the steps cannot follow."""
        return self.stiffness > thresholds.UNRESOLVED_STIFFNESS and self._has_a_layer

    @property
    def _has_a_layer(self) -> bool:
        values = self.runs.errors.run(self._finest).solution.u
        moves_far = largest(values[:2] - values[0]) > thresholds.LAYER_SHARE * self.runs.errors.size
        return self.runs.case.regularity.singular is not None or (len(values) > 2 and moves_far)

    @property
    def is_judged(self) -> bool:
        """Whether the first steps count in the norm."""
        has_every_level = self.outcome.evidence.mesh.has_every_level
        return has_every_level and not self.runs.errors.norm.startswith("final")

    @property
    def may_stand_in_the_way(self) -> bool:
        """Of a pass."""
        return self._may_explain_the_doubt or self.may_explain_the_failure

    @property
    def _may_explain_the_doubt(self) -> bool:
        """Whether the order has not settled where the first step is stiff enough to move it."""
        is_in_doubt = self.outcome.finding.cause is Cause.UNSETTLED and self.is_judged
        is_stiff = self.stiffness > thresholds.NEGLIGIBLE_STIFFNESS
        return is_in_doubt and is_stiff and self.outcome.evidence.in_first_steps

    @property
    def may_explain_the_failure(self) -> bool:
        """Whether a right solver could have failed so.

        At the final time only an unresolved layer can spoil the order: starting weights, for one,
        assume that the first steps follow it.
        """
        cause, evidence = self.outcome.finding.cause, self.outcome.evidence
        if cause not in _OF_THE_ORDERS or self.outcome.finding.is_final:  # as a blow-up is
            return False
        if not self.is_judged:
            return self.is_unresolved
        if not evidence.in_first_steps or self._is_short_at_the_end:
            return False
        if cause is not Cause.ORDER_SHORT and self._has_a_layer:
            # The error of the first steps grows until they begin to follow the layer.
            coarsest = self.outcome.sequence.grids[0]
            return self._stiffness_on(coarsest) > thresholds.UNRESOLVED_STIFFNESS
        if self.stiffness > thresholds.UNRESOLVED_STIFFNESS:
            return cause is not Cause.DIVERGES
        # The first steps of the two runs in a change each lose up to alpha times their stiffness.
        return cause is Cause.ORDER_SHORT and self._shortfall(evidence.whole) <= 2 * self.stiffness

    @property
    def _is_short_at_the_end(self) -> bool:
        """Whether the order at the final time is too low, even if it rises once more as it has."""
        series = self.outcome.evidence.final_time
        orders = [k.order for k in observed_orders(series)] if series else []
        rise = orders[-1] - orders[-2] if len(orders) > 1 else 0.0
        return self._shortfall(series) > max(rise, 0.0)

    @property
    def may_explain_a_stall(self) -> bool:
        """Whether the runs have not been seen to converge, so that their error may yet fall."""
        finding, claim = self.outcome.finding, self.outcome.claim
        is_short = claim.order is None or self._shortfall(self.outcome.whole) > 0
        has_no_order = is_short and finding.verdict not in ("pass", "exact")
        return has_no_order and not self.is_judged and self.is_unresolved

    def _shortfall(self, series: Series | None) -> float:
        """How far its last order is below the least that passes."""
        if series is None or (order := observed_order(series)) is None:
            return 0.0
        return least_order(self.outcome.claim.of(series)) - order
