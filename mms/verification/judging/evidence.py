"""What the judge is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import inf
from typing import Literal

from mms.solvers.grid import Direction, Grid
from mms.verification.causes import Cause, Verdict, verdict_of
from mms.verification.judging.thresholds import STALLED, STEP, TOLERANCE

Lack = Literal["finer", "finer if cheap", "other's share", "other removed"]
"""What the judge asks the planner for: a finer grid; the same, if it costs little; a run that
measures the other direction's share of the error; or runs from which that share can be removed."""
AT_THE_END = "at the last level"
AFTER_THE_LAYER = "after the first fifth of the time, in which the error in space dominates,"


@dataclass(frozen=True)
class Series:
    """The changes of the error from each count to the next, or else the errors on each."""

    counts: tuple[int, ...]
    sizes: tuple[float, ...]
    noise: tuple[float, ...]
    """How far each size may be off."""
    name: str = ""
    others_share: float | None = 0.0
    """Of the last size, what is due to the other direction's grid; None until it is measured."""
    is_jittery: bool = False
    """Whether the sizes come from unrelated meshes, and so scatter about their trend."""
    is_extrapolated: bool = False
    """Whether the noise bounds an extrapolation, which errs smoothly and on the safe side."""
    is_printed: bool = False
    """Whether they are a table's. Its few digits blur every order alike, not just the last."""
    is_erratic: bool = False
    """Whether only their trend has an order: they are an adaptive solver's, or barely refined."""

    def without_the_finest(self) -> "Series":
        return replace(self, counts=self.counts[:-1], sizes=self.sizes[:-1], noise=self.noise[:-1])

    def about(self, reason: str) -> str:
        """With the name of the part in front, if this is one."""
        return f"{self.name} {reason}" if self.name else reason


@dataclass(frozen=True)
class Mesh:
    """What the times of a ladder's runs show."""

    grading: float = 1.0
    """The r with which the first steps shrink like N^-r."""
    has_every_level: bool = True


@dataclass(frozen=True)
class Evidence:
    """All that the judge sees of one ladder."""

    direction: Direction
    whole: Series
    parts: tuple[Series, ...] = ()
    """Where a slow error could hide behind a larger one: the last level, then each unknown."""
    place: str = "spread everywhere"
    """Where the error is largest; empty if that is not known."""
    in_first_steps: bool = False
    mesh: Mesh = Mesh()
    solution_size: float = 1.0
    is_rounded: bool = False
    """Whether the noise is that of printed digits."""
    other_removed: Series | None = None
    witness: Series | None = None
    """The changes at the one point where the last is largest. A norm's own point may wander."""
    is_blurred: bool = False
    """Whether the noise is what is left of the other direction's error."""
    holds_other_error: bool = False
    """Whether the other direction's error is in the sizes, where changes would cancel it."""
    is_mixed: bool = False
    """Whether the first change depends on the other direction's grid, as a term tau^r h^s does."""

    @property
    def last_level(self) -> Series | None:
        return next((part for part in self.parts if part.name == AT_THE_END), None)

    @property
    def unknowns(self) -> list[Series]:
        return [part for part in self.parts if part.name != AT_THE_END]


@dataclass(frozen=True)
class Balance:
    """Of one cross: the part of an unknown's error that the orders explain, and what is left."""

    grid: Grid
    explained: float
    remainder: float
    floor: float
    """What round-off and the data's accuracy could leave."""
    changes: dict[Direction, float]
    orders: dict[Direction, float]
    """Those that the extrapolation used."""
    place: str = "spread everywhere"


@dataclass(frozen=True)
class Claim:
    """The order that is predicted or claimed, with what the judge must know of the solution."""

    order: float | None
    why: str = ""
    final_order: float | None = None
    """At the last level alone, where it may be higher."""
    powers: tuple[float, ...] = ()
    """The exponents of u at the start that could limit the order."""
    stiffness: float = 0.0
    """While the first step is stiff, the error on t^sigma is like tau^(sigma - stiffness)."""
    singular_power: float = inf
    """The lowest exponent of u at the start that is not smooth."""
    can_fail: bool = True
    """False where the order is only a guess."""
    may_be_exact: bool = False
    """Whether u is a polynomial in this direction, which a scheme can reproduce."""
    may_be_hidden: bool = False
    """Whether u was made such a polynomial to test the other direction, so no order need show."""
    is_spectral: bool = False
    judges_final_order: bool = False
    """Whether the last level is held to `final_order`, and not just to `order`."""
    of_each_unknown: tuple[float, ...] = ()
    """The orders of a system's unknowns, if each has its own. `order` is then the least."""
    if_short: str = ""
    """What to add to the reason, if the order falls short."""
    on_mesh: "Callable[[Mesh], Claim] | None" = field(default=None, compare=False)
    """The claim on the solver's own times, where it depends on them."""

    def on(self, mesh: Mesh) -> "Claim":
        return self.on_mesh(mesh) if self.on_mesh else self

    def for_the_last_level(self) -> "Claim":
        """In a norm that takes no other."""
        return replace(self, order=self.final_order, judges_final_order=False)

    @property
    def is_singular(self) -> bool:
        return self.singular_power < inf

    @property
    def at_the_end(self) -> "Claim":
        """What the last level is held to, in a norm that takes every level."""
        return self.for_the_last_level() if self.judges_final_order else self

    def least(self, observed: float) -> float:
        """The lowest order that passes. With no claim, any will do that has settled.

        After a rough start orders drift for very long, so there the error need only go on falling.
        """
        if self.order is None:
            return STALLED if self.is_singular else max(observed - STEP, STALLED)
        return self.order - min(TOLERANCE, self.order / 2)


@dataclass(frozen=True)
class Finding:
    """The verdict that stands if what it `lacks` cannot be had."""

    cause: Cause | None
    """None for a pass."""
    reason: str
    lacks: Lack | None = None
    is_final: bool = False
    """Whether even the grids that every study gets would be a waste."""
    series: Series | None = None
    """What it rests on, if not on the whole."""

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.cause)


PASS = Finding(None, "")
