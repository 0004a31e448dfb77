"""What the judge is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum
from math import inf

from mms.solvers.grid import Direction, Grid
from mms.verification.causes import Cause, Verdict, verdict_of

AT_THE_FINAL_TIME = "at the final time"
AFTER_THE_LAYER = "after the first fifth of the time, in which the spatial error dominates,"


@dataclass(frozen=True)
class Series:
    """Error norms on ever finer grids, or the norms of the changes from each grid to the next.

    There is one size for each count in the first case, and one fewer in the second.
    """

    counts: tuple[int, ...]
    sizes: tuple[float, ...]
    noise: tuple[float, ...]
    """How far each size may be off."""
    name: str = ""
    """Such as "at the final time" or "in v", if the norm is over a part of the error."""
    other_share: float | None = 0.0
    """Of the last size, what is due to the other direction's grid; None until it is measured."""
    has_unrelated_meshes: bool = False
    """Whether the meshes are not refinements of each other, so that the orders zigzag."""
    is_extrapolated: bool = False
    """Whether the noise bounds an extrapolation, which errs smoothly and on the safe side."""
    is_printed: bool = False
    """Whether the sizes are a table's, whose few digits make every order uncertain alike."""
    is_erratic: bool = False
    """Whether only their trend has an order: they are an adaptive solver's, or barely refined."""

    @property
    def is_at_the_final_time(self) -> bool:
        return self.name == AT_THE_FINAL_TIME

    def without_the_finest(self) -> "Series":
        return replace(self, counts=self.counts[:-1], sizes=self.sizes[:-1], noise=self.noise[:-1])

    def about(self, reason: str) -> str:
        """The reason, with the name of the part in front if this is one."""
        return f"{self.name} {reason}" if self.name else reason


@dataclass(frozen=True)
class Mesh:
    """What the times of a study's runs show."""

    grading: float = 1.0
    """The r with which the first steps shrink like N^-r."""
    has_every_level: bool = True


@dataclass(frozen=True)
class Evidence:
    """All that the judge sees of the runs in one direction."""

    direction: Direction
    whole: Series
    """In the judged norm, over all times and unknowns."""
    parts: tuple[Series, ...] = ()
    """Where a slow error could hide behind a larger one: the final time, then each unknown."""
    place: str = "spread everywhere"
    """Where the error is largest; empty if that is not known."""
    in_first_steps: bool = False
    """Whether the error is largest there."""
    mesh: Mesh = Mesh()
    solution_size: float = 1.0
    is_rounded: bool = False
    """Whether the noise is that of printed digits."""
    other_removed: Series | None = None
    """The whole, with the other direction's error extrapolated away."""
    at_worst_point: Series | None = None
    """The changes at the one point where the last is largest. A norm's own point may wander."""
    noise_is_other_error: bool = False
    """Whether the noise is what is left of the other direction's error."""
    holds_other_error: bool = False
    """Whether the sizes are errors that include the other direction's in full."""
    has_mixed_term: bool = False
    """Whether the first change depends on the other direction's grid, as a term tau^r h^s does."""
    error_has_grown: bool = False
    """Whether the error itself rose on the last grid, and the other direction's is not to blame."""

    @property
    def final_time(self) -> Series | None:
        return next((part for part in self.parts if part.is_at_the_final_time), None)

    def is_whole(self, series: Series) -> bool:
        return series.name == self.whole.name

    @property
    def unknowns(self) -> list[Series]:
        return [part for part in self.parts if not part.is_at_the_final_time]


@dataclass(frozen=True)
class ErrorSplit:
    """An unknown's error on one grid: the part that extrapolation explains, and the remainder."""

    grid: Grid
    explained: float
    remainder: float
    floor: float
    """What round-off and the data's accuracy could leave."""
    changes: dict[Direction, float]
    """The last in each direction."""
    orders: dict[Direction, float]
    """Those that the extrapolation used."""
    place: str = "spread everywhere"
    of_sampling: float = 0.0
    """What a right solver may lose by taking rough data at the nodes alone."""


@dataclass(frozen=True)
class Claim:
    """The order that is predicted or claimed, with what the judge must know of the solution."""

    order: float | None
    why: str = ""
    final_order: float | None = None
    """At the final time alone, where it may be higher."""
    is_singular: bool = False
    """Whether u starts like a power of t that is not smooth."""
    logarithms: int = 0
    """The power of log(t) in the start of u, which the error may have too."""
    left_by_roughness: float = inf
    """If u is too rough for the claim: the least order that a right scheme still has on it."""
    is_shown_elsewhere: bool = False
    """Whether a resolved version has shown the order, so that these runs need only agree."""
    can_fail: bool = True
    """False where the order is only a guess."""
    may_be_exact: bool = False
    """Whether u is a polynomial in this direction, which a scheme can reproduce."""
    may_be_hidden: bool = False
    """Whether u was made such a polynomial to test the other direction, so no order need show."""
    is_spectral: bool = False
    judges_final_order: bool = False
    """Whether the final time is held to `final_order`, and not just to `order`."""
    of_each_unknown: tuple[float, ...] = ()
    """The orders of a system's unknowns, if each has its own. `order` is then the least."""
    if_short: str = ""
    """What to add to the reason, if the order falls short."""
    if_it_grows: str = ""
    """The reason to give, if a growing error is no fault: an explicit scheme on too long steps."""
    on_mesh: "Callable[[Mesh], Claim] | None" = field(default=None, compare=False)
    """The claim on the solver's own times, where it depends on them."""

    def on(self, mesh: Mesh) -> "Claim":
        if self.on_mesh is None:
            return self
        return replace(self.on_mesh(mesh), is_shown_elsewhere=self.is_shown_elsewhere)

    def in_a_final_norm(self) -> "Claim":
        """The claim for a norm that takes the final time alone."""
        return replace(self, order=self.final_order, judges_final_order=False)

    def of(self, series: Series) -> "Claim":
        """What one series is held to."""
        is_final = series.is_at_the_final_time and self.judges_final_order
        return self.in_a_final_norm() if is_final else self


class Wanted(Enum):
    """The runs that the judge would like next."""

    FINER = "a finer grid, without which there is no verdict"
    CONFIRMATION = "a finer grid, to confirm a verdict that stands if the grid is not allowed"
    OTHER_SHARE = "runs that measure the other direction's share of the error"
    OTHER_REMOVED = "runs from which that share can be removed"


@dataclass(frozen=True)
class Finding:
    """A verdict with its cause and reason, on the runs so far."""

    cause: Cause | None
    """None for a pass."""
    reason: str
    wants: Wanted | None = None
    is_final: bool = False
    """Whether even the grids that every study gets would be a waste."""
    series: Series | None = None
    """What it rests on, if not on the whole."""

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.cause)


PASS = Finding(None, "")
