"""The one choice that the planner makes: which of the plans that would serve is run."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import TypeVar

from mms.solvers.grid import Grid
from mms.verification.grids import GridSequence, LimitGrids
from mms.verification.planning.limits import Limits
from mms.verification.planning.work import LARGE_WORK, SMALL_WORK, Work

Plan = TypeVar("Plan", GridSequence, LimitGrids)


@dataclass(frozen=True)
class Stop:
    """There is no next plan."""

    advice: str = ""
    """What the user could do about that."""


@dataclass(frozen=True)
class Choice:
    """The runs that are allowed now, and the work of each."""

    limits: Limits
    work: Work
    done: Collection[Grid]
    most_work: float = inf
    """For one step."""

    def up_to(self, work: float) -> "Choice":
        return replace(self, most_work=min(self.most_work, work))

    def new(self, grids: Iterable[Grid]) -> list[Grid]:
        return [grid for grid in dict.fromkeys(grids) if grid not in self.done]

    def work_of(self, grids: Iterable[Grid]) -> float:
        return sum(map(self.work, self.new(grids)))

    def obstacle(self, grids: Iterable[Grid]) -> str | None:
        return self.limits.obstacle(self.new(grids))

    def allows(self, grids: Sequence[Grid]) -> bool:
        return not self.obstacle(grids) and self.work_of(grids) <= self.most_work

    def among(self, tiers: Sequence[Sequence[Plan]]) -> Plan | Stop:
        """The cheapest plan of the first tier that has one of moderate work, or else of them all.

        The plans of a tier serve equally well, and better than those of the next.
        """
        plans = [plan for tier in tiers for plan in tier]
        allowed = {plan: self.work_of(plan.grids) for plan in plans if self.allows(plan.grids)}
        for tier in tiers:
            if moderate := [plan for plan in tier if allowed.get(plan, inf) <= LARGE_WORK]:
                return min(moderate, key=lambda plan: max(allowed[plan], SMALL_WORK))
        return min(allowed, key=allowed.__getitem__) if allowed else self._why_none(plans)

    def _why_none(self, plans: Sequence[Plan]) -> Stop:
        """The obstacle to the plan that lacks the fewest runs, unless only work is in the way."""
        if not plans or not all(self.obstacle(plan.grids) for plan in plans):
            return Stop()
        nearest = min(plans, key=lambda plan: len(self.new(plan.grids)))
        return Stop(self.obstacle(nearest.grids) or "")
