"""What a generated solution can be asked to have, and which problems a set is made of."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from mms.errors import check_choice

FEATURES = {
    "initial": "nonzero initial data",
    "boundary": "nonzero boundary data",
    "parameters": "other values of the parameters",
    "domain": "another domain",
    "oscillation": "oscillation",
    "long": "a long time",
    "layer": "a layer",
    "rough": "a rough start",
}
"""In words, the easiest first."""
_DATA = ("initial", "boundary")
_SPREAD = (
    ((), ()),
    (_DATA, ()),
    (("parameters", "domain"), _DATA),
    (("rough",), ("initial",)),
    (("oscillation",), _DATA),
    (("layer",), _DATA),
    (("long",), _DATA),
)
"""What each problem is about, and what it has besides. The most telling come first."""
LEVELS = 3


class Wanted(NamedTuple):
    """One problem of a set."""

    features: tuple[str, ...]
    """The easiest first."""
    level: int = 0
    """Below `LEVELS`. The higher, the steeper a layer, the shorter a wave and the longer a time."""

    @property
    def name(self) -> str:
        return self.features[-1] if self.features else "smooth"


def read_features(given: str | Iterable[str] | None) -> tuple[str, ...]:
    """From words, or lists of them with commas."""
    texts = [given] if isinstance(given, str) else given or ()
    words = [word.strip() for text in texts for word in str(text).split(",")]
    for word in words:
        check_choice(word, "feature", FEATURES)
    return _in_order(words)


def _in_order(features: Collection[str]) -> tuple[str, ...]:
    return tuple(name for name in FEATURES if name in features)


def all_with(features: tuple[str, ...], count: int) -> list[Wanted]:
    return [Wanted(features, LEVELS * k // max(count, LEVELS)) for k in range(count)]


def spread(possible: Collection[str], count: int) -> list[Wanted]:
    """Easiest first. Past the last kind of problem, each comes again."""
    kinds = [
        _in_order({*subject, *besides} & set(possible))
        for subject, besides in _SPREAD
        if not subject or set(subject) & set(possible)
    ]
    rounds = (divmod(k, len(kinds)) for k in range(count))
    return sorted((Wanted(kinds[k], min(turn, LEVELS - 1)) for turn, k in rounds), key=_difficulty)


def _difficulty(wanted: Wanted) -> tuple[int, int]:
    return ["smooth", *FEATURES].index(wanted.name), wanted.level
