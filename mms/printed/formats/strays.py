"""Lines that hold errors as the rows of a table do, though no table has taken them."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby

from mms.omissions import quoted
from mms.printed.cells import Sheet, spelt

_AN_ERROR = re.compile(
    r"\d[.,]\d+ ?(?:[eEdD] ?[-+] ?\d|(?:[x*]|\\times|\\cdot) ?10|\( ?- ?\d)"
    r"|(?<![\d.])0\.0+[1-9]\d\d"
)
_STARTS_OR_ENDS_IN_A_NUMBER = re.compile(r"^[\W_]*\d|\d[^\w.,;]*$")
_PICTURE_OF_A_TABLE = re.compile(r"!\[(tab[^\]]{0,200})\]\(", re.IGNORECASE)
_IN_ONE_LINE = 3
"""A sentence may well name two."""


def count_of_errors(text: str) -> int:
    """Of the numbers that are written as errors are."""
    return len(_AN_ERROR.findall(spelt(text)))


def strays(lines: Sequence[str], in_tables: Collection[int] = ()) -> Iterator[Sheet]:
    """A sheet with an obstacle for each run of them. `in_tables` are the places of taken lines."""
    for picture in filter(None, map(_PICTURE_OF_A_TABLE.search, lines)):
        yield Sheet(quoted(picture[1]), obstacle="it is a picture")
    for run in _runs_of_rows(lines):
        if lost := [k for k in run if k not in in_tables]:
            more = f" and {len(lost) - 1} more" if lost[1:] else ""
            title = f"the line {quoted(lines[lost[0]])}{more}"
            yield Sheet(title, obstacle="it holds errors, but is no row of a table that was found")


def _runs_of_rows(lines: Sequence[str]) -> Iterator[list[int]]:
    """The places of neighbouring lines with errors, or of a lone line with many."""
    counts = [_errors_in_a_row(line) for line in lines]
    for has_errors, own in groupby(range(len(lines)), key=lambda k: counts[k] > 0):
        run = list(own)
        if has_errors and (len(run) > 1 or counts[run[0]] >= _IN_ONE_LINE):
            yield run


def _errors_in_a_row(line: str) -> int:
    """Their count; 0 unless the line starts or ends in a number, as a table's row does."""
    text = re.sub("</?[a-z][^<>]{0,80}>", " ", line)
    return (
        count_of_errors(text) if _STARTS_OR_ENDS_IN_A_NUMBER.search(text[:80] + text[-80:]) else 0
    )
