"""What came of one run of a script, in any language."""

from dataclasses import dataclass

from schemes.problem import Array


@dataclass(frozen=True)
class Ending:
    """What a script left, and how it ended."""

    arrays: dict[str, Array]
    """Those that were taken, under our names; or else all, under the script's."""
    unread: dict[str, str]
    """Why each of the others gave none."""
    reached: frozenset[int]
    """The replaced assignments that ran, counted from 1."""
    questions: int
    """How often it asked for input."""
    forcing_seconds: float
    failure: str = ""
    is_late: bool = False
    """Whether the failure came after what is taken was final."""
    is_unrunnable: bool = False
    """Whether it is one that no grid could cause, such as a missing package."""
