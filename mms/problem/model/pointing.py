"""Showing the line of a problem file that an error is about."""

import re

from mms.errors import ProblemError, UnknownKeyError
from mms.problem.text.tokens import canonical_name, mistake

_HAS_CARET = re.compile(r"^ +\^$", re.MULTILINE)
_TERM = re.compile(r"\bu_[xyzt]+\b|\b\w+\(")


def point_at_key(error: ProblemError, text: str) -> None:
    """Add the line of the innermost key that the message starts with, and a caret under it."""
    if _HAS_CARET.search(str(error)):
        return
    first, *rest = str(error).split("\n")
    misspelt = [error.key] if isinstance(error, UnknownKeyError) else []
    for key in misspelt or reversed(first.split(": ")[:-1]):
        pattern = rf"^[ \t\[\"']*({re.escape(key)})[\"' \t]*(?:\]|=[ \t]*)"
        if match := re.search(pattern, text, re.MULTILINE):
            line = text[match.start() :].partition("\n")[0]
            on_key = misspelt or match[0].endswith("]")
            place = (match.start(1) if on_key else match.end()) - match.start()
            if key == "equation":
                place = _place_of_a_term(str(error), line, place)
            error.args = ("\n".join([str(mistake(line, place, first)), *rest]),)
            return


def _place_of_a_term(message: str, line: str, start: int) -> int:
    """Of the first one that the message names and the line has after `start`; or else `start`."""
    places = (line.find(term, start) for term in _TERM.findall(message))
    return next((place for place in places if place >= 0), start)


def words(text: str) -> list[str]:
    """What is left of a formula when SymPy has reordered it, and rewritten its numbers."""
    return sorted(re.findall(r"(?<![\d.])[^\W\d]\w*|[^\x00-\x7f]|['\\[]", text))


def spelling(term: str, equations: list[str]) -> str:
    """The one summand of the equations that has the words of `term`, or else `term`."""
    summands = set()
    for text in equations:
        depth = start = 0
        for k, character in enumerate(f"{text}="):
            depth += (character in "([{") - (character in ")]}")
            if character in "+-=" and not depth and not re.search(r"([*/^]\s*|\d[eE])$", text[:k]):
                summands.add(" ".join(text[start:k].split()))
                start = k + 1
    alike = [s for s in summands if sorted(map(canonical_name, words(s))) == words(term)]
    return alike[0] if len(alike) == 1 else term
