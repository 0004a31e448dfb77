"""Arrays from the files that other programs write: .npy, .npz, .mat and text tables."""

import codecs
from dataclasses import dataclass, field

import numpy as np

from mms.decoding import decode
from mms.errors import ProblemError, advised
from mms.solvers.results.binary import MAGIC, foreign_format, read_binary
from mms.solvers.results.large_table import read_large
from mms.solvers.results.text_table import read_text
from schemes.problem import Array

MAX_FILE_SIZE = 2**29
_MOST_VALUES = MAX_FILE_SIZE // 8
_RAW = "If it holds raw numbers, as a Fortran stream or fwrite leaves them, write text instead."


@dataclass(frozen=True)
class Contents:
    """What a file holds, before it is known which of it is the solution."""

    named: dict[str, Array]
    """A binary file's arrays, or a text's columns under their headings."""
    text: Array | None = None
    """All the numbers of a text."""
    precision: float = 0.0
    """Relative to the largest value."""
    headings: Array = field(default_factory=lambda: np.empty(0))
    """A header that is numbers but for its first cell."""
    doubt: str = ""
    """What could explain a wrong shape, as a clause to append."""
    not_finite: str = ""
    """The first such cell of a text."""
    unread: dict[str, str] = field(default_factory=dict)
    """A binary file's other names, each with why it gives no array."""


def read_contents(data: bytes) -> Contents:
    """The format is told from the content."""
    if advice := foreign_format(data):
        raise ProblemError(advice)
    if data.startswith(MAGIC):
        arrays, unread = read_binary(data)
        return Contents(arrays, unread=unread)
    is_raw = b"\0" in data and not data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    with advised(_RAW if is_raw else ""):
        text = read_large(data, _MOST_VALUES) or read_text(decode(data), _MOST_VALUES)
    named = {name: text.values[:, column] for name, column in text.names.items()}
    return Contents(named, text.values, text.precision, text.headings, text.doubt, text.not_finite)
