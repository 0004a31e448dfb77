"""The few choices that fix a manufactured solution."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

GENTLEST = 3
"""The variant with the longest waves, and with no bump beside the data on a face."""
_DATA = ("starts", "faces", "degrees", "values", "moved", "is_unit", "start", "end")
"""The fields that set initial and boundary data, parameters and the domain."""


@dataclass(frozen=True)
class Recipe:
    """By default a bump that is flat at every face, times a power that is flat at the start."""

    power: float = 4
    starts: tuple[int, ...] = ()
    """The lower powers of t that are added."""
    faces: tuple[str, ...] = ()
    """Those on which the solution is not flat."""
    degrees: Mapping[str, float] = field(default_factory=dict)
    """In place of the bump, a polynomial along each axis; a wave if the degree is infinite."""
    values: Mapping[str, float] = field(default_factory=dict)
    moved: tuple[str, ...] = ()
    """The coordinates whose interval changes."""
    is_unit: bool = False
    amplitude: float = 1.0
    offset: float = 0.0
    variant: int = 0
    """Past 0, a gentler bump, which coarse grids resolve."""
    is_rough: bool = False
    """Whether it starts as the equation's own solutions do, in place of the flat power."""
    turns: bool = False
    """Whether it rises and falls in time, so that a delay does not look like a factor."""
    start: float | None = None
    """Another start time."""
    end: float | None = None
    """An earlier end time."""
    has_history: bool = True
    """If not, the solution is 0 before the start. A rough one always is."""
    has_source: bool = True
    """If not, the solution is the one that its initial and boundary data give."""
    is_polynomial: bool = True
    """In time. A spectral method would reproduce that."""

    def differs_only_in_data(self, other: "Recipe") -> bool:
        """Any other difference is in the solution's shape, which only a forcing can dictate."""
        return replace(self, **{name: getattr(other, name) for name in _DATA}) == other
