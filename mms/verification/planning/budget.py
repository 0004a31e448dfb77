"""The one choice that a planner makes: the cheapest allowed runs, among those that would serve."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from math import ceil, floor, log10
from typing import TypeVar

from mms.solvers.grid import Grid
from mms.verification.grids import Cross, Ladder
from mms.verification.planning.cost import Cost
from mms.verification.planning.limits import Limits

Plan = TypeVar("Plan", Ladder, Cross)

_STANDARD_SHARE = 1 / 8
"""Of the spare time, for one step towards the grids that every study gets."""
_AS_GOOD_AS_FREE = 1 / 50
"""Of the budget. Among plans that cost less, the first is taken, so timing does not matter."""


class Need(Enum):
    """Why a run is wanted, which decides how much it may cost."""

    DECISIVE = "the judge cannot decide without it"
    STANDARD = "every study gets it, lest a fault show only there"
    WELCOME = "it would confirm a pass"


@dataclass(frozen=True)
class Stop:
    """There is no next plan."""

    advice: str = ""
    """What the user could do, if the judge lacks something."""
    seconds: float = 0.0
    """What the cheapest plan would take, if the budget alone is in the way."""


@dataclass(frozen=True)
class Budget:
    """One moment of a verification. It reads no clock."""

    limits: Limits
    cost: Cost
    done: Collection[Grid]
    total: float
    """Seconds, for the whole case."""
    left: float
    """Seconds, of those."""
    spare: float
    """Seconds, of what is left, that may go to runs that are not decisive."""
    share: float
    """The fraction of what is left that one decisive step may take, to leave some for later."""
    welcome: Limits
    """What a run that is only welcome must keep to."""

    def price(self, grids: Iterable[Grid]) -> float:
        return sum(self.cost(grid) for grid in set(grids) if grid not in self.done)

    def obstacle(self, grids: Iterable[Grid], need: Need = Need.DECISIVE) -> str | None:
        """The first limit that one of these grids breaks, as advice to the user."""
        every = [self.limits, self.welcome] if need is Need.WELCOME else [self.limits]
        new = [grid for grid in grids if grid not in self.done]
        # A decisive run is tried even if the forecast says that it will time out.
        forecasts = {grid: 0.0 if need is Need.DECISIVE else self.cost(grid) for grid in new}
        found = (limits.obstacle(*pair) for pair in forecasts.items() for limits in every)
        return next(filter(None, found), None)

    def allows(self, grids: Sequence[Grid], need: Need) -> bool:
        """Whether they keep to the limits, and cost no more than this need may spend."""
        most = self.share * self.left if need is Need.DECISIVE else _STANDARD_SHARE * self.spare
        return not self.obstacle(grids, need) and self.price(grids) <= max(most, 0.0)

    def choose(self, tiers: Sequence[Sequence[Plan]], need: Need) -> Plan | Stop:
        """The plans of a tier serve equally well, and better than those of the next."""
        free = _AS_GOOD_AS_FREE * self.total
        for tier in tiers:
            if allowed := [plan for plan in tier if self.allows(plan.grids, need)]:
                return min(allowed, key=lambda plan: max(self.price(plan.grids), free))
        plans = [plan for tier in tiers for plan in tier]
        if prices := [self.price(plan.grids) for plan in plans if not self.obstacle(plan.grids)]:
            return Stop(seconds=min(prices))
        return Stop(self.obstacle(plans[0].grids) or "") if plans else Stop()


def in_words(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"about {rounded_up(round(seconds / length))} {unit}"
    return f"about {rounded_up(seconds)} seconds" if seconds > 1 else "about a second"


def rounded_up(value: float) -> int:
    """To one digit, since a forecast has no more."""
    unit = 10 ** max(floor(log10(max(value, 1))), 0)
    return max(ceil(value / unit), 1) * unit
