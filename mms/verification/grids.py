"""The sets of grids that a study compares."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from mms.solvers.grid import Direction, Grid

OTHER: dict[Direction, Direction] = {"time": "space", "space": "time"}


@dataclass(frozen=True)
class Ladder:
    """Ever finer grids in one direction, which share the other direction's grid."""

    direction: Direction
    counts: tuple[int, ...]
    other: int
    halvings: int = 0
    """Runs with the other count halved once show that direction's share; thrice, they remove it."""
    least_other: int = 0
    """With fewer, that direction's error has got in the way."""
    is_gentle: bool = False
    """Whether counts go 4, 6, 8, 12, ..., where doubling would be too large a step."""
    stands_alone: bool = False
    """Whether each run in space is judged by its own error, as the runs can share no steps."""
    stable_steps: tuple[int, ...] = ()
    """For each count of such a ladder, the fewest steps that it may have."""

    @property
    def finest(self) -> int:
        return self.counts[-1]

    @property
    def following(self) -> int:
        if not self.is_gentle:
            return 2 * self.finest
        return self.finest * 3 // 2 if self.finest % 3 else self.finest * 4 // 3

    def only(self, places: Sequence[int]) -> "Ladder":
        steps = tuple(self.stable_steps[k] for k in places if self.stable_steps)
        return replace(self, counts=tuple(self.counts[k] for k in places), stable_steps=steps)

    def grid(self, count: int, halvings: int = 0) -> Grid:
        other = self.other >> halvings
        if self.stable_steps:
            other = max(other, self.stable_steps[self.counts.index(count)])
        return Grid(other, count) if self.direction == "time" else Grid(count, other)

    @property
    def grids(self) -> list[Grid]:
        repeated = self.counts if self.halvings > 1 else self.counts[-2:]
        halved = [self.grid(n, k) for k in range(1, self.halvings + 1) for n in repeated]
        return [*map(self.grid, self.counts), *halved]


@dataclass(frozen=True)
class Cross:
    """Ladders of three grids, one in each direction, that end on the same grid."""

    ladders: tuple[Ladder, ...]

    @property
    def grids(self) -> list[Grid]:
        return [grid for ladder in self.ladders for grid in ladder.grids]

    @property
    def corner(self) -> Grid:
        return self.grids[-1]
