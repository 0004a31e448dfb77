"""Grids, and the sets of them that a study compares."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Direction = Literal["time", "space"]
OTHER: dict[Direction, Direction] = {"time": "space", "space": "time"}
UNIT: dict[Direction, str] = {"time": "steps", "space": "cells"}


class Grid(NamedTuple):
    """A count is 0 where the problem lacks that direction."""

    cells: int
    steps: int

    def count(self, direction: Direction) -> int:  # type: ignore[override]
        return self.steps if direction == "time" else self.cells

    def with_count(self, direction: Direction, count: int) -> "Grid":
        return self._replace(**{UNIT[direction]: count})

    def __str__(self) -> str:
        return " and ".join(f"{n} {unit}" for unit, n in self._asdict().items() if n)


@dataclass(frozen=True)
class Ladder:
    """Ever finer grids in one direction, which share the other direction's grid."""

    direction: Direction
    counts: tuple[int, ...]
    other: int
    halvings: int = 0
    """Runs with the other count halved once show that direction's share; thrice, they remove it."""

    def grid(self, count: int, halvings: int = 0) -> Grid:
        other = self.other >> halvings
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
