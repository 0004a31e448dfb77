"""The errors that are the input's fault, and so are shown without a traceback."""

import difflib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager


class ProblemError(ValueError):
    """The input cannot be used; the message names the cause."""


class ReadingWarning(UserWarning):
    """A formula has a second reading; the message says which one was taken."""


class UndefinedOperatorError(ProblemError):
    """An operator does not exist for the function it is applied to."""


class EvaluationError(ProblemError):
    """A value cannot be computed to full accuracy."""


class CertificationError(ProblemError):
    """A derived formula disagrees with the definitions."""


class UnknownKeyError(ProblemError):
    """A key of a file is unknown or cannot serve. It is kept, so that its line can be found."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


@contextmanager
def located(place: str | None) -> Iterator[None]:
    """Put the file or the key in front of an error's message."""
    try:
        yield
    except ProblemError as error:
        if place and not str(error).startswith(f"{place}: "):
            error.args = (f"{place}: {error}",)
        raise


@contextmanager
def advised(advice: str) -> Iterator[None]:
    """Put a line of advice under an error's message."""
    try:
        yield
    except ProblemError as error:
        if advice:
            error.args = (f"{error}\n    {advice}",)
        raise


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    by_lowercase = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_lowercase, n=1, cutoff=0.65)
    return f"; did you mean {by_lowercase[close[0]]!r}?" if close else ""


def check_choice(name: object, kind: str, listed: Collection[str], *others: str) -> None:
    """Raises unless it is one of them. The `others` are allowed too, but not listed."""
    names = [*listed, *others]
    if name not in names:
        hint = did_you_mean(str(name), names) or f"; the {kind}s are {', '.join(listed)}"
        raise ProblemError(f"there is no {kind} {name!r}{hint}")


def internal(error: Exception) -> str:
    """What to say of an error that is not the input's fault."""
    return f"an internal error stopped it ({type(error).__name__}: {error})"
