"""The next grids of a study: those that give the judge the runs that it wants.

For each want there is a list of plans that would meet it, and `Choice.among` picks one. Nothing
here runs a solver, reads a clock or keeps any state.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from mms.solvers.grid import UNIT, Direction
from mms.verification.grids import HALVINGS_TO_EXTRAPOLATE, OTHER, GridSequence
from mms.verification.judging.evidence import Finding, Wanted
from mms.verification.planning.choice import Choice, Stop
from mms.verification.planning.extent import FEWEST_CELLS, Extent
from mms.verification.planning.work import CONFIRMING_WORK, LARGE_WORK, STANDARD_WORK

FEWEST_TO_PASS, FEWEST_TO_FAIL = 4, 5
"""Grids: these give the judge two observed orders, and three."""
BRIEF_REFINEMENT: dict[Direction, int] = {"time": 16, "space": 8}
"""Times the coarsest count: where a brief study may stop on a pass."""
_MOST_FOR_EXACTNESS = 7
"""Counts in the other direction, which allow three rounds of extrapolation."""
_FEWEST_TO_EXTRAPOLATE: dict[Direction, int] = {"time": 32, "space": 16}
"""Of the other count, by a study's direction: its eighth must still mean something."""


@dataclass(frozen=True)
class Planner:
    """The choice of the next grids, at one moment of a study."""

    extent: Extent
    choice: Choice
    has_own_points: bool = False
    """Whether runs with other cells cannot be compared point by point."""

    @property
    def optional(self) -> Choice:
        """For runs that the judge could do without."""
        return self.choice.up_to(STANDARD_WORK)

    @property
    def confirming(self) -> Choice:
        """For runs that would only confirm a pass."""
        if (finest := self.extent.confirming) is None:
            return self.choice.up_to(CONFIRMING_WORK)
        limits = self.choice.limits
        cells, steps = min(limits.max_cells, finest.cells), min(limits.max_steps, finest.steps)
        return replace(self.optional, limits=replace(limits, max_cells=cells, max_steps=steps))

    def first(self, direction: Direction) -> GridSequence:
        """The saved grids, those that the user has fixed, or else the coarsest."""
        extent, across = self.extent, OTHER[direction]
        if extent.saved:
            return extent.saved[direction]
        other = (extent.given[across] or [extent.other.count(across)])[-1]
        counts = extent.given[direction]
        if not extent.is_fixed(direction):
            counts = (extent.coarsest.count(direction),)
        return self._stabilised(GridSequence(direction, counts, other))

    def first_for_a_spectral_claim(self, direction: Direction, by_half_steps: bool) -> GridSequence:
        """In space it starts one grid earlier, as such an error is soon gone."""
        first = self.first(direction)
        if direction == "space" and len(first.counts) == 1 and not self.extent.saved:
            first = replace(first, counts=(max(first.finest // 2, FEWEST_CELLS),))
        return replace(first, by_half_steps=by_half_steps)

    def first_with_own_steps(self) -> GridSequence:
        """In space, with as many steps as the study in time has come to."""
        first = self.first("space")
        steps = (self.extent.given["time"] or [self.extent.other.steps])[-1]
        if not self.extent.given["time"]:
            steps = max([steps, *(grid.steps for grid in self.choice.done)])
        return self._stabilised(replace(first, other=steps, by_half_steps=True, has_own_steps=True))

    def without_time(self, sequence: GridSequence) -> GridSequence:
        """With the runs from which the temporal error is extrapolated away."""
        if self.extent.saved:
            return sequence
        steps = min(4 * sequence.other, self.choice.limits.max_steps)
        steps = sequence.other if self.extent.given["time"] else steps
        halvings = HALVINGS_TO_EXTRAPOLATE if steps >= _FEWEST_TO_EXTRAPOLATE["space"] else 0
        return self._stabilised(replace(sequence, other=steps, halvings=halvings))

    def standard(self, sequence: GridSequence, finding: Finding) -> GridSequence | None:
        """The next step towards the grids that every study gets, if there is one to take."""
        is_there = sequence.finest >= self.extent.standard.count(sequence.direction)
        # An error that has sunk into the other direction's gains nothing from more counts.
        has_sunk = sequence.by_half_steps and finding.wants is Wanted.OTHER_REMOVED
        if is_there or has_sunk or self._is_over(sequence, finding):
            return None
        chosen = self.optional.among(self._finer(sequence))
        return chosen if isinstance(chosen, GridSequence) else None

    def wanted(self, sequence: GridSequence, finding: Finding) -> GridSequence | Stop:
        """The step that gives the judge what it wants, once the standard grids have been run."""
        if finding.wants is None or self._is_over(sequence, finding):
            return Stop()
        if finding.verdict == "pass":
            return self.confirming.among([self._same_but_finer(sequence)])
        if finding.verdict == "fail":
            return self.within(self.choice.up_to(LARGE_WORK))._refined(sequence)
        has_orders = len(sequence.counts) >= FEWEST_TO_PASS
        planner = self.within(self.choice.up_to(self.extent.most_work)) if has_orders else self
        if finding.wants is Wanted.OTHER_REMOVED:
            return planner._cleaner(sequence)
        if finding.wants is Wanted.OTHER_SHARE and len(sequence.counts) >= self._fewest_to_halve:
            return self.choice.among([[self._stabilised(replace(sequence, halvings=1))]])
        return planner._refined(sequence)

    @property
    def _fewest_to_halve(self) -> int:
        """Whoever must add runs by hand is first told to add grids, without which nothing helps."""
        return FEWEST_TO_PASS if self.extent.saved else 0

    def within(self, choice: Choice) -> "Planner":
        return replace(self, choice=choice)

    def continued(self, sequence: GridSequence, more: int = 0) -> GridSequence:
        """With that many more grids, and at least with those that an order needs to fail."""
        for _ in range(max(more, FEWEST_TO_FAIL - len(sequence.counts))):
            sequence = self._stabilised(sequence.refined())
        return sequence

    def _is_over(self, sequence: GridSequence, finding: Finding) -> bool:
        """Whether the finding is final, or is a pass that a brief study has taken far enough."""
        direction = sequence.direction
        is_far = sequence.finest >= BRIEF_REFINEMENT[direction] * self.extent.coarsest.count(
            direction
        )
        is_far |= sequence.has_own_steps and len(sequence.counts) >= FEWEST_TO_FAIL
        return finding.is_final or (self.extent.is_brief and finding.verdict == "pass" and is_far)

    def _refined(self, sequence: GridSequence) -> GridSequence | Stop:
        """A finer grid; or where none is allowed, less of the other direction's error."""
        if self.extent.is_fixed(sequence.direction):
            return Stop(f"add finer grids to --{UNIT[sequence.direction]}")
        tiers = [*self._finer(sequence), self._stretched(sequence)]
        if sequence.is_extrapolated and not (self.has_own_points or sequence.by_half_steps):
            # On the next grid, the other direction's error may be too small to need removing.
            tiers.append(self._same_but_finer(replace(sequence, halvings=0)))
            # Or extrapolation may remove it from fewer counts than it was refined to.
            thinner = replace(sequence, least_other=sequence.least_other // 4)
            tiers += [[plan] for plan in self._stretched(thinner)]
        chosen = self.choice.among(tiers)
        if isinstance(chosen, GridSequence) or not chosen.advice:
            return chosen
        # An error that was too large before may still bend the orders.
        was_too_large = sequence.least_other or sequence.is_extrapolated
        may_be_bent = was_too_large and len(sequence.counts) >= FEWEST_TO_PASS
        if may_be_bent and isinstance(cleaner := self._cleaner(sequence), GridSequence):
            return cleaner
        return Stop(self.choice.obstacle(self.continued(sequence, 1).grids) or chosen.advice)

    def _finer(self, sequence: GridSequence) -> list[list[GridSequence]]:
        """Tiers of plans with one more count, and perhaps fewer in the other direction.

        Those serve as well where that direction's error cancels, and less well on own points.
        """
        if self.extent.is_fixed(sequence.direction):
            return []
        plans = list(map(self._stabilised, self._with_the_other_halved(sequence.refined())))
        return [[plan] for plan in plans] if self.has_own_points else [plans]

    def _same_but_finer(self, sequence: GridSequence) -> list[GridSequence]:
        is_fixed = self.extent.is_fixed(sequence.direction)
        return [] if is_fixed else [self._stabilised(sequence.refined())]

    def _stretched(self, sequence: GridSequence) -> list[GridSequence]:
        """Every count half as large again. A user's solver may need powers of two, so gets none."""
        if not self.extent.is_built_in or sequence.counts[0] % 3 == 0 or sequence.by_half_steps:
            return []
        stretched = replace(sequence, counts=tuple(3 * count // 2 for count in sequence.counts))
        return list(self._with_the_other_halved(stretched))

    def _with_the_other_halved(self, sequence: GridSequence) -> Iterator[GridSequence]:
        """It, and then with ever fewer counts in the other direction."""
        yield sequence
        across = OTHER[sequence.direction]
        least = max(self.extent.coarsest.count(across), sequence.least_other, 1)
        if across == "space":  # its share is measured on half as many
            least = max(least, 2 * self.choice.limits.min_cells)
        if sequence.is_extrapolated:
            least = max(least, _FEWEST_TO_EXTRAPOLATE[sequence.direction])
        while not self.extent.given[across] and sequence.other // 2 >= least:
            sequence = replace(sequence, other=sequence.other // 2)
            yield sequence

    def _cleaner(self, sequence: GridSequence) -> GridSequence | Stop:
        """Extrapolate the other direction's error away, or else refine that grid."""
        tiers = self._with_the_other_refined(sequence)
        if self._can_extrapolate(sequence):
            halved = replace(sequence, halvings=HALVINGS_TO_EXTRAPOLATE, least_other=sequence.other)
            tiers.insert(0, [halved])
        if not tiers:
            return Stop(f"raise --{UNIT[OTHER[sequence.direction]]}")
        tiers = [list(map(self._stabilised, tier)) for tier in tiers]
        # A doubling often has to be repeated, so the larger step is taken while it is cheap.
        best = tiers[0][0]
        return best if self.optional.allows(best.grids) else self.choice.among(tiers)

    def _can_extrapolate(self, sequence: GridSequence) -> bool:
        """The other direction needs an order, runs that compare, and a count that can be halved."""
        if sequence.has_own_steps or self.extent.has_degrees or self.extent.is_adaptive:
            return False
        if sequence.direction == "time" and self.has_own_points:
            return False
        return not sequence.is_extrapolated and sequence.other >= _FEWEST_TO_EXTRAPOLATE["time"]

    def _with_the_other_refined(self, sequence: GridSequence) -> list[list[GridSequence]]:
        """Four or two times as fine; or else four times, without the sequence's dearest grid."""
        across = OTHER[sequence.direction]
        if self.extent.given[across]:
            return []
        present = sequence.grid(sequence.finest).count(across)
        fourfold, twofold = (
            replace(sequence, other=k * present, least_other=k * present) for k in (4, 2)
        )
        tiers = [[twofold] if sequence.has_own_steps else [fourfold, twofold]]
        if len(sequence.counts) >= FEWEST_TO_FAIL and not self.extent.is_fixed(sequence.direction):
            tiers.append([fourfold.only(range(len(sequence.counts) - 1))])
        return tiers

    def _stabilised(self, sequence: GridSequence) -> GridSequence:
        """With as many more steps as a stability condition asks for. The user's own counts stay."""
        limits, unit = self.choice.limits, self.extent.coarsest.steps
        if not limits.has_a_condition or self._has_given_steps(sequence.direction):
            return sequence
        if sequence.direction == "time":
            first = max(limits.stable_steps(sequence.other, unit), sequence.counts[0])
            if first == sequence.counts[0]:
                return sequence
            return replace(sequence, counts=tuple(first << k for k in range(len(sequence.counts))))
        if sequence.has_own_steps:
            steps = tuple(limits.stable_steps(cells, unit) for cells in sequence.counts)
            return replace(sequence, stable_steps=steps)
        least = limits.stable_steps(sequence.finest, unit)
        if least == unit:
            return sequence
        return replace(sequence, other=max(sequence.other, least << sequence.halvings))

    def _has_given_steps(self, direction: Direction) -> bool:
        """Whether the user has set the steps of this direction's study."""
        return (
            self.extent.is_fixed("time") if direction == "time" else bool(self.extent.given["time"])
        )

    def for_exactness(self, direction: Direction) -> list[GridSequence]:
        """Two grids, with ever finer ones in the other direction."""
        if direction == "space" and self.has_own_points:
            return []
        first = self.first(direction)
        others = [first.other * 2**k // 2 for k in range(_MOST_FOR_EXACTNESS)]
        counts = (first.counts[0], 2 * first.counts[0])
        return [GridSequence(direction, counts, other) for other in others if other >= FEWEST_CELLS]
