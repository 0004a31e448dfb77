"""The next grids: those that give the judge what it lacks, within the budget."""

from dataclasses import replace

from mms.verification.grids import OTHER, UNIT, Cross, Direction, Grid, Ladder
from mms.verification.judging.evidence import Balance, Finding
from mms.verification.planning.budget import NEGLIGIBLE, Budget

Advice = str
"""Why there is no next grid, as what the user could do about it."""
_LAST_RESORT = 0.4
"""Of the budget, for a run without which a study would stay undecided."""


class Planner:
    def __init__(self, budget: Budget, coarsest: Grid, is_brief: bool = False) -> None:
        self.budget, self.settings, self.coarsest = budget, budget.settings, coarsest
        self.has_own_points = self.is_spectral = False
        self._cleaned: set[Direction] = set()
        # Past the lengths at which solvers cut or compress their history.
        self.enough = Grid(
            (8 if budget.dimensions == 3 else 16) * coarsest.cells,
            max(640, 16 * coarsest.steps) * bool(coarsest.steps),
        )
        self.is_brief = is_brief

    def given(self, direction: Direction) -> tuple[int, ...]:
        """The counts that the user has set."""
        return getattr(self.settings, UNIT[direction])

    def is_fixed(self, direction: Direction) -> bool:
        return len(self.given(direction)) > 1

    def first(self, direction: Direction) -> Ladder:
        counts = self.given(direction) if self.is_fixed(direction) else ()
        halved = direction == "space" and self.is_spectral  # such errors are soon gone
        ladder = Ladder(direction, counts or (max(self.coarsest.count(direction) >> halved, 4),), 0)
        return replace(ladder, other=(self.given(OTHER[direction]) or [self._other(ladder)])[-1])

    def without_time(self, ladder: Ladder) -> Ladder:
        """With the runs from which the error in time is extrapolated away."""
        steps = (
            ladder.other if self.given("time") else min(4 * ladder.other, self.settings.max_steps)
        )
        return replace(ladder, other=steps, halvings=3 if steps >= 16 else 0)

    def _other(self, ladder: Ladder) -> int:
        """Fine enough to keep its error out of the table too, where that costs little."""
        budget, across = self.budget, OTHER[ladder.direction]
        other, most = self.coarsest.count(across), getattr(self.settings, f"max_{UNIT[across]}")
        if not budget.cost:
            return min(other * (4 if across == "time" else (0, 4, 2, 1)[budget.dimensions]), most)
        finest, other = (
            ladder.grid(max(*ladder.counts, self.enough.count(ladder.direction))),
            2 * other,
        )
        while 0 < other < (640 if across == "time" else 256) and budget.is_cheap(
            finest.with_count(across, 2 * other), NEGLIGIBLE
        ):
            other *= 2
        return min(other, most)

    def is_short(self, ladder: Ladder) -> bool:
        """Whether it lacks grids that every study gets, and that the budget allows."""
        wanted = ladder.counts[-1] < self.enough.count(ladder.direction)
        return wanted and isinstance(self._finer(ladder), Ladder)

    def after(self, ladder: Ladder, finding: Finding) -> Ladder | Advice:
        is_half_way = ladder.counts[-1] >= (16, 8)[
            ladder.direction == "space"
        ] * self.coarsest.count(ladder.direction)
        if finding.is_final or (self.is_brief and is_half_way and finding.verdict == "pass"):
            return ""
        if self.is_short(ladder) and not (self.is_spectral and finding.lacks == "other removed"):
            return self._finer(ladder)
        if finding.lacks == "other's share":
            return replace(ladder, halvings=1)
        if finding.lacks == "other removed":
            return self._cleaner(ladder)
        if finding.lacks == "finer":
            finer = self._finer(ladder)
            if isinstance(finer, Ladder):
                return finer
            return self._squeezed(ladder) or self._finer(ladder, _LAST_RESORT)
        is_cheap = self.budget.is_cheap(ladder.grid(2 * ladder.counts[-1]))
        return self._finer(ladder) if finding.lacks and is_cheap else ""

    def _finer(self, ladder: Ladder, *most: float) -> Ladder | Advice:
        if self.is_fixed(ladder.direction):
            return f"add finer grids to --{UNIT[ladder.direction]}"
        last = ladder.counts[-1]
        count = 2 * last
        if self.is_spectral and ladder.direction == "space":
            count = last * 3 // 2 if last % 3 else last * 4 // 3
        obstacle = self.budget.obstacle(ladder.grid(count), *most)
        if obstacle == "memory":
            return "finer grids need too much memory; try another scheme or solution"
        halvings = 0 if ladder.halvings == 1 else ladder.halvings
        finer = replace(ladder, counts=(*ladder.counts, count), halvings=halvings)
        return f"raise {obstacle}" if obstacle else finer

    def _squeezed(self, ladder: Ladder) -> Ladder | None:
        """Where doubling costs too much: a coarser other grid, or else half as many counts more."""
        across = OTHER[ladder.direction]
        if not self.budget.cost or self.given(across) or self.given(ladder.direction):
            return None
        if across == "space" and "time" not in self._cleaned and ladder.other > self.coarsest.cells:
            thin = self._finer(replace(ladder, other=self.coarsest.cells, halvings=0))
            return thin if isinstance(thin, Ladder) else None
        for shift in (1, 2)[: 2 - ("space" in self._cleaned)] if across == "time" else ():
            thin = self._finer(replace(ladder, other=ladder.other >> shift, halvings=0))
            if isinstance(thin, Ladder) and thin.other >= 2 * self.coarsest.steps:
                return thin
        stretched = replace(ladder, counts=tuple(3 * n // 2 for n in ladder.counts))
        while self.budget.obstacle(stretched.grid(stretched.counts[-1])):
            if across == "space" or stretched.other < 160:
                return None
            stretched = replace(stretched, other=stretched.other // 2)
        return stretched if ladder.counts[0] % 3 else None

    def _cleaner(self, ladder: Ladder) -> Ladder | Advice:
        """Extrapolate the other direction's error away, or else refine that grid."""
        across = OTHER[ladder.direction]
        self._cleaned.add(ladder.direction)
        is_comparable = across == "time" or not self.has_own_points
        if ladder.halvings < 3 and ladder.other >= 32 and is_comparable:
            return replace(ladder, halvings=3)
        if self.given(across):
            return f"raise --{UNIT[across]}"
        for factor in (4, 2):
            other = factor * ladder.other
            finer = replace(ladder, other=other)
            if not self.budget.obstacle(finer.grid(finer.counts[-1])):
                return finer
        shorter = replace(ladder, counts=ladder.counts[:-1], other=4 * ladder.other)
        is_shorter_enough = len(shorter.counts) > 3 and not self.is_fixed(ladder.direction)
        if is_shorter_enough and not self.budget.obstacle(shorter.grid(shorter.counts[-1])):
            return shorter
        squeezed = self._squeezed(shorter) if across == "time" else None
        return squeezed or f"raise --budget or --max-{UNIT[across]}"

    def for_exactness(self, direction: Direction) -> list[Ladder]:
        """Two grids, with ever finer ones in the other direction."""
        first, count = self.first(direction), self.coarsest.count(direction)
        others = [first.other * 2**k // 2 for k in range(4)] * (
            direction == "time" or not self.has_own_points
        )
        ladders = [Ladder(direction, (count, 2 * count), other) for other in others if other >= 4]
        return [ladder for ladder in ladders if not self.budget.obstacle(ladder.grids[1])]

    def first_crosses(self, cells: int) -> list[Cross]:
        """For the limit, on the grids of a study in time with this many cells."""
        last = Grid(
            min(max(cells, 4 * self.coarsest.cells), self.settings.max_cells),
            16 * self.coarsest.steps if self.is_brief else self.enough.steps,
        )
        counts = {d: self._rungs(d, last.count(d)) for d in UNIT if last.count(d)}
        while "time" in counts and len(counts["time"]) > 2 and not self.is_fixed("time"):
            if not self.budget.obstacle(_cross(counts).grids[-1]):
                break
            counts["time"] = counts["time"][:-1]
        if min(map(len, counts.values())) < 3:
            return []
        coarser = {d: rungs[-4:][:3] for d, rungs in counts.items()}
        return list(dict.fromkeys([_cross(coarser), _cross(counts)]))

    def _rungs(self, direction: Direction, last: int) -> tuple[int, ...]:
        first = self.coarsest.count(direction)
        doubled = tuple(first << k for k in range(max(last // first, 1).bit_length()))
        return self.given(direction) if self.is_fixed(direction) else doubled

    def next_cross(self, cross: Cross, balance: Balance, if_cheap: bool) -> Cross | None:
        """Refine the direction with the larger error; both if they are alike or explain little."""
        counts = {ladder.direction: ladder.counts for ladder in cross.ladders}
        most = max(balance.changes.values()) * (balance.remainder < balance.explained)
        wanted = [d for d in counts if balance.changes[d] >= most / 4 and not self.is_fixed(d)]
        options = [
            counts | {d: (*counts[d], 2 * counts[d][-1]) for d in refined}
            for refined in (wanted, *([direction] for direction in wanted))
            if refined
        ]
        # Where the error in time is the smaller, fewer steps pay for more cells.
        for shift in (1, 2, 3) if wanted == ["space"] and not self.given("time") else ():
            if counts.get("time", (0,))[0] >> shift >= self.coarsest.steps > 0:
                options.append(options[0] | {"time": tuple(n >> shift for n in counts["time"])})
        for finer in map(_cross, options):
            corner = finer.grids[-1]
            if self.budget.is_cheap(corner) if if_cheap else not self.budget.obstacle(corner):
                return finer
        dearer = map(_cross, () if if_cheap else options)
        return next(
            (c for c in dearer if not self.budget.obstacle(c.grids[-1], _LAST_RESORT)), None
        )


def _cross(counts: dict[Direction, tuple[int, ...]]) -> Cross:
    return Cross(
        tuple(Ladder(d, rungs[-3:], counts.get(OTHER[d], (0,))[-1]) for d, rungs in counts.items())
    )
