"""What a check was meant to cover and could not. Nothing passes while there is any.

What the user asked to skip, and what cannot apply, is no omission.
"""

from collections.abc import Iterable
from dataclasses import dataclass

_MOST_NAMED = 6
_LONGEST = 60


@dataclass(frozen=True)
class Omission:
    """A probe that could not be built, or a part of a text that could not be read."""

    name: str
    reason: str
    """A clause that can follow "as"."""


def quoted(text: str) -> str:
    """The name of a piece of text."""
    words = " ".join(text.split())
    return f'"{words}"' if len(words) <= _LONGEST else f'"{words[:_LONGEST]}..."'


def in_words(left_out: Iterable[Omission]) -> str:
    """For the line of the verdict, with each reason once."""
    names: dict[str, list[str]] = {}
    for omission in dict.fromkeys(left_out):
        names.setdefault(omission.reason, []).append(omission.name)
    groups = (f"{_listed(own)}, as {reason}" for reason, own in names.items())
    return f"left out: {'; '.join(groups)}"


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else ""
    return ", ".join(names[:_MOST_NAMED]) + more
