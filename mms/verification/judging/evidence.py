"""What the judge is given, and what it gives back."""

from dataclasses import dataclass
from typing import Literal

from mms.verification.grids import Direction, Grid

Verdict = Literal["pass", "fail", "inconclusive", "exact"]
Lack = Literal["finer", "finer if cheap", "other's share", "other removed"]
GRAVITY: dict[Verdict, int] = {"exact": 0, "pass": 0, "inconclusive": 1, "fail": 2}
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


@dataclass(frozen=True)
class Evidence:
    """Of one ladder."""

    direction: Direction
    whole: Series
    parts: tuple[Series, ...] = ()
    """Where a slow error could hide behind a larger one: the last level, then each unknown."""
    place: str = "spread everywhere"
    in_first_steps: bool = False
    grading: float = 1.0
    solution_size: float = 1.0
    is_rounded: bool = False
    """Whether the noise is that of printed digits."""
    other_removed: Series | None = None
    witness: Series | None = None
    """The changes at the one point where the last is largest. A norm's own point may wander."""
    is_blurred: bool = False
    """Whether the noise is what is left of the other direction's error."""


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
    order: float | None
    why: str = ""
    final_order: float | None = None
    powers: tuple[float, ...] = ()
    """The exponents of u at the start that could limit the order."""
    stiffness: float = 0.0
    """While the first step is stiff, the error on t^sigma is like tau^(sigma - stiffness)."""
    is_singular: bool = False
    can_fail: bool = True
    """False where the order is only a guess."""
    may_be_exact: bool = False
    """Whether u is a polynomial in this direction, which a scheme can reproduce."""
    is_spectral: bool = False


@dataclass(frozen=True)
class Finding:
    """The verdict that stands if what it `lacks` cannot be had."""

    verdict: Verdict
    reason: str
    lacks: Lack | None = None
    is_final: bool = False
    """Whether even the grids that every study gets would be a waste."""
    series: Series | None = None
    """What it rests on, if not on the whole."""
