"""The sets of grids that a study compares."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from mms.solvers.grid import Direction, Grid

OTHER: dict[Direction, Direction] = {"time": "space", "space": "time"}
ERROR_IN: dict[Direction, str] = {"time": "the temporal error", "space": "the spatial error"}
HALVINGS_TO_EXTRAPOLATE = 3
"""Of the other count: two extrapolations from three counts each, of which one checks the other."""


@dataclass(frozen=True)
class GridSequence:
    """Ever finer grids in one direction, which share the `other` direction's count."""

    direction: Direction
    counts: tuple[int, ...]
    other: int
    halvings: int = 0
    """Runs with the other count halved once show that direction's share; thrice, they remove it."""
    least_other: int = 0
    """With fewer, that direction's error has been too large."""
    by_half_steps: bool = False
    """Whether counts go 4, 6, 8, 12, ..., where doubling would be too large a step."""
    has_own_steps: bool = False
    """Whether runs in space can share no steps, so that each is judged by its own error."""
    stable_steps: tuple[int, ...] = ()
    """For each count of such a sequence, the fewest steps that it may have."""

    @property
    def finest(self) -> int:
        return self.counts[-1]

    @property
    def is_nested(self) -> bool:
        """Whether each grid has the nodes of the one before."""
        return not self.by_half_steps and all(b % a == 0 for a, b in pairwise(self.counts))

    @property
    def is_extrapolated(self) -> bool:
        return self.halvings == HALVINGS_TO_EXTRAPOLATE

    def refined(self) -> "GridSequence":
        """With one more count. The other direction's share must be measured anew on that."""
        following = 2 * self.finest
        if self.by_half_steps:
            following = self.finest * 3 // 2 if self.finest % 3 else self.finest * 4 // 3
        halvings = self.halvings if self.is_extrapolated else 0
        return replace(self, counts=(*self.counts, following), halvings=halvings)

    def only(self, places: Sequence[int]) -> "GridSequence":
        steps = tuple(self.stable_steps[k] for k in places if self.stable_steps)
        return replace(self, counts=tuple(self.counts[k] for k in places), stable_steps=steps)

    def grid(self, count: int, halvings: int = 0) -> Grid:
        other = self.other >> halvings
        if self.stable_steps:
            other = max(other, self.stable_steps[self.counts.index(count)])
        return Grid(other, count) if self.direction == "time" else Grid(count, other)

    @property
    def grids(self) -> list[Grid]:
        repeated = self.counts if self.is_extrapolated else self.counts[-2:]
        halved = [self.grid(n, k) for k in range(1, self.halvings + 1) for n in repeated]
        return [*map(self.grid, self.counts), *halved]


@dataclass(frozen=True)
class LimitGrids:
    """Three grids in each direction that end on the same one, whose error they extrapolate."""

    sequences: tuple[GridSequence, ...]

    @property
    def grids(self) -> list[Grid]:
        return [grid for sequence in self.sequences for grid in sequence.grids]

    @property
    def finest(self) -> Grid:
        return self.grids[-1]
