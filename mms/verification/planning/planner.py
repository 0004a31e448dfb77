"""The next grids: the cheapest allowed ones that give the judge what it lacks.

For each lack there is a list of plans that would give it, and `Budget.choose` picks one. Nothing
here runs a solver, reads a clock or keeps any state.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from mms.solvers.grid import UNIT, Direction, Grid
from mms.verification.grids import OTHER, Ladder
from mms.verification.judging.evidence import Finding
from mms.verification.planning.budget import Budget, Need, Stop

Counts = Mapping[Direction, tuple[int, ...]]

_FEWEST_GRIDS = 5
"""With which the judge can fail an order as well as pass it."""
FEWEST_CELLS = 4
HALF_WAY: dict[Direction, int] = {"time": 16, "space": 8}
"""Times the coarsest count: where a brief study may stop on a pass."""
_EXTRAPOLATED = 3
"""Halvings of the other count, from which that direction's error is extrapolated away."""
_MOST_FOR_EXACTNESS = 7
"""Counts in the other direction, which allow three rounds of extrapolation."""
_FEWEST_TO_EXTRAPOLATE: dict[Direction, int] = {"time": 32, "space": 16}
"""Of the other count, by a ladder's direction: its eighth must still mean something."""


@dataclass(frozen=True)
class Extent:
    """What is known of the grids before any is chosen."""

    coarsest: Grid
    """The first that follows the solution."""
    enough: Grid
    """How far every study goes, past the lengths at which solvers cut or compress a history."""
    other: Grid
    """The cells of a study in time, and the steps of one in space."""
    given: Counts
    """By the user. Several counts fix a study's grids, and one fixes the other's."""
    is_brief: bool = False
    takes_any_count: bool = False
    """False for a solver that may need its counts to be the coarsest times a power of two."""
    has_degrees: bool = False
    """Whether `steps` is the degree of a method that is spectral in time."""
    is_adaptive: bool = False

    def is_fixed(self, direction: Direction) -> bool:
        return len(self.given[direction]) > 1


@dataclass(frozen=True)
class Planner:
    """The choice of the next ladder, at one moment of a study."""

    extent: Extent
    budget: Budget
    has_own_points: bool = False
    """Whether runs with other cells cannot be compared point by point."""

    def first(
        self, direction: Direction, is_gentle: bool = False, stands_alone: bool = False
    ) -> Ladder:
        """See `Ladder` for the two options."""
        extent, across = self.extent, OTHER[direction]
        other = (extent.given[across] or [extent.other.count(across)])[-1]
        if stands_alone and not extent.given["time"]:  # as far as the study in time has come
            other = max([other, *(grid.steps for grid in self.budget.done)])
        count = extent.coarsest.count(direction)
        if is_gentle and direction == "space" and not stands_alone:
            count = max(count // 2, FEWEST_CELLS)  # a spectral error is soon gone
        counts = extent.given[direction] if extent.is_fixed(direction) else (count,)
        ladder = Ladder(direction, counts, other, is_gentle=is_gentle, stands_alone=stands_alone)
        return self._stabilised(ladder)

    def without_time(self, ladder: Ladder) -> Ladder:
        """With the runs from which the error in time is extrapolated away."""
        steps = min(4 * ladder.other, self.budget.limits.max_steps)
        steps = ladder.other if self.extent.given["time"] else steps
        halvings = _EXTRAPOLATED if steps >= _FEWEST_TO_EXTRAPOLATE["space"] else 0
        return self._stabilised(replace(ladder, other=steps, halvings=halvings))

    def after(self, ladder: Ladder, finding: Finding, is_spare: bool = False) -> Ladder | Stop:
        """A ladder `is_spare` if a pass on its coarser grids stands whatever it lacks."""
        if finding.is_final or self._may_stop_early(ladder, finding):
            return Stop()
        # A spectral error that has sunk into the other direction's gains nothing from more counts.
        is_in_vain = ladder.is_gentle and finding.lacks == "other removed"
        if not is_in_vain and (standard := self.standard(ladder)):
            return standard
        match finding.lacks:
            case "finer":
                return self._decisive(ladder)
            case "finer if cheap":
                return self.budget.choose([self._finer(ladder)[:1]], Need.WELCOME)
            case "other's share":
                halved = self._stabilised(replace(ladder, halvings=1))
                return self.budget.choose([[halved]], Need.DECISIVE)
            case "other removed":
                return self._cleaner(ladder, Need.STANDARD if is_spare else Need.DECISIVE)
        return Stop()

    def standard(self, ladder: Ladder) -> Ladder | None:
        """The next step towards the grids that every study gets, if the budget has room."""
        if ladder.finest >= self.extent.enough.count(ladder.direction):
            return None
        chosen = self.budget.choose([self._finer(ladder)], Need.STANDARD)
        return chosen if isinstance(chosen, Ladder) else None

    def _may_stop_early(self, ladder: Ladder, finding: Finding) -> bool:
        half_way = HALF_WAY[ladder.direction] * self.extent.coarsest.count(ladder.direction)
        is_far = len(ladder.counts) >= _FEWEST_GRIDS and ladder.stands_alone
        is_far = is_far or ladder.finest >= half_way
        return self.extent.is_brief and finding.verdict == "pass" and is_far

    def _decisive(self, ladder: Ladder) -> Ladder | Stop:
        if self.extent.is_fixed(ladder.direction):
            return Stop(f"add finer grids to --{UNIT[ladder.direction]}")
        tiers = [self._finer(ladder), self._stretched(ladder)]
        if ladder.halvings > 1 and not (self.has_own_points or ladder.is_gentle):
            # On the next grid, the other direction's error may be too small to need removing.
            tiers.append(self._finer(replace(ladder, halvings=0))[:1])
        chosen = self.budget.choose(tiers, Need.DECISIVE)
        if isinstance(chosen, Ladder):
            return chosen
        if not chosen.seconds:
            return self._when_no_finer_grid_is_allowed(ladder) or chosen
        wanted = self._finer(ladder)[-1]
        while len(wanted.counts) < _FEWEST_GRIDS:
            wanted = self._finer(wanted)[0]
        return Stop(seconds=max(self.budget.price(wanted.grids), chosen.seconds))

    def _when_no_finer_grid_is_allowed(self, ladder: Ladder) -> Ladder | None:
        """An error that was in the way before may still bend the order, so it is cut further.

        Where that cannot be had either, extrapolation may remove it from fewer counts.
        """
        if not ladder.least_other:
            return None
        chosen = self._cleaner(ladder, Need.DECISIVE)
        if isinstance(chosen, Stop) and ladder.halvings > 1:
            thin = self._stretched(replace(ladder, least_other=ladder.least_other // 4))
            chosen = self.budget.choose([[plan] for plan in thin], Need.DECISIVE)
        return chosen if isinstance(chosen, Ladder) else None

    def _finer(self, ladder: Ladder) -> list[Ladder]:
        """One more count. The other direction's error cancels, so fewer counts there serve too."""
        if self.extent.is_fixed(ladder.direction):
            return []
        halvings = ladder.halvings if ladder.halvings > 1 else 0
        finer = replace(ladder, counts=(*ladder.counts, ladder.following), halvings=halvings)
        return list(map(self._stabilised, self._thinner(finer)))

    def _stretched(self, ladder: Ladder) -> list[Ladder]:
        """Every count half as large again: half a step, where a whole one costs too much."""
        if not self.extent.takes_any_count or ladder.counts[0] % 3 == 0 or ladder.is_gentle:
            return []
        stretched = replace(ladder, counts=tuple(3 * count // 2 for count in ladder.counts))
        return list(self._thinner(stretched))

    def _thinner(self, ladder: Ladder) -> Iterator[Ladder]:
        """It, and then with ever fewer counts in the other direction."""
        yield ladder
        across = OTHER[ladder.direction]
        least = max(self.extent.coarsest.count(across), ladder.least_other, 1)
        if across == "space":  # its share is measured on half as many
            least = max(least, 2 * self.budget.limits.min_cells)
        if ladder.halvings > 1:
            least = max(least, _FEWEST_TO_EXTRAPOLATE[ladder.direction])
        while not self.extent.given[across] and ladder.other // 2 >= least:
            ladder = replace(ladder, other=ladder.other // 2)
            yield ladder

    def _cleaner(self, ladder: Ladder, need: Need) -> Ladder | Stop:
        """Extrapolate the other direction's error away, or else refine that grid."""
        tiers = []
        if self._can_extrapolate(ladder):
            tiers.append([replace(ladder, halvings=_EXTRAPOLATED, least_other=ladder.other)])
        tiers += self._with_the_other_refined(ladder)
        if not tiers:
            return Stop(f"raise --{UNIT[OTHER[ladder.direction]]}")
        tiers = [list(map(self._stabilised, tier)) for tier in tiers]
        # A doubling often has to be repeated, so the larger step is taken while it is cheap.
        boldest = self.budget.choose([tiers[0][:1]], Need.STANDARD)
        return boldest if isinstance(boldest, Ladder) else self.budget.choose(tiers, need)

    def _can_extrapolate(self, ladder: Ladder) -> bool:
        """The other direction needs an order, runs that compare, and a count that can be halved."""
        if ladder.stands_alone or self.extent.has_degrees or self.extent.is_adaptive:
            return False
        if ladder.direction == "time" and self.has_own_points:
            return False
        return ladder.halvings < _EXTRAPOLATED and ladder.other >= _FEWEST_TO_EXTRAPOLATE["time"]

    def _with_the_other_refined(self, ladder: Ladder) -> list[list[Ladder]]:
        """Four or two times as fine; or else four times, without the ladder's dearest grid."""
        across = OTHER[ladder.direction]
        if self.extent.given[across]:
            return []
        present = ladder.grid(ladder.finest).count(across)
        fourfold, twofold = (
            replace(ladder, other=k * present, least_other=k * present) for k in (4, 2)
        )
        tiers = [[twofold] if ladder.stands_alone else [fourfold, twofold]]
        if len(ladder.counts) >= _FEWEST_GRIDS and not self.extent.is_fixed(ladder.direction):
            tiers.append([fourfold.only(range(len(ladder.counts) - 1))])
        return tiers

    def _stabilised(self, ladder: Ladder) -> Ladder:
        """With as many more steps as a stability condition asks for. The user's own counts stay."""
        unit, stable_steps = self.extent.coarsest.steps, self.budget.limits.stable_steps
        if not unit or (self.extent.given["time"] and ladder.direction == "space"):
            return ladder
        if ladder.direction == "time":
            first = stable_steps(ladder.other, unit)
            if first <= ladder.counts[0] or self.extent.is_fixed("time"):
                return ladder
            return replace(ladder, counts=tuple(first << k for k in range(len(ladder.counts))))
        if ladder.stands_alone:
            return replace(ladder, stable_steps=tuple(stable_steps(n, unit) for n in ladder.counts))
        least = stable_steps(ladder.finest, unit)
        if least == unit:
            return ladder
        return replace(ladder, other=max(ladder.other, least << ladder.halvings))

    def for_exactness(self, direction: Direction) -> list[Ladder]:
        """Two grids, with ever finer ones in the other direction."""
        if direction == "space" and self.has_own_points:
            return []
        first = self.first(direction)
        others = [first.other * 2**k // 2 for k in range(_MOST_FOR_EXACTNESS)]
        counts = (first.counts[0], 2 * first.counts[0])
        return [Ladder(direction, counts, other) for other in others if other >= FEWEST_CELLS]
