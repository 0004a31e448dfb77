"""A large table of plain numbers, at the speed of `numpy.loadtxt`.

Its first lines are read as any text is, and show what kind of table it is.
"""

import io
import re
from dataclasses import replace

import numpy as np

from mms.decoding import decode
from mms.errors import ProblemError
from mms.solvers.results.cells import Printed, numbers_in
from mms.solvers.results.text_table import Text, precision_of, read_text
from schemes.problem import Array

_HEAD_BYTES = 2**14
_SAMPLES, _SAMPLE_BYTES = 100, 200
"""Stretches throughout the file, which show how many digits it has."""


def read_large(data: bytes, most_values: int) -> Text | None:
    """None if it is small, or holds anything that `read_text` must look at."""
    # Two whole lines more, since the first may be a header as wide as the table.
    end = data.find(b"\n", data.find(b"\n", _HEAD_BYTES) + 1) + 1
    if not _HEAD_BYTES < end < len(data) or b"\0" in data:
        return None
    try:
        head = read_text(decode(data[:end]), most_values)
        values = _loaded(data, head)
    except (ProblemError, ValueError):
        return None
    # This also rules out what `read_text` takes in its own way, such as uneven lines.
    if not np.array_equal(values[: len(head.values)], head.values, equal_nan=True):
        return None
    if values.size > most_values or not (sampled := _sampled(data, head)):
        return None
    return replace(
        head,
        values=values,
        precision=precision_of(sampled, values),
        not_finite=head.not_finite or _first_not_finite(values, head),
    )


def _loaded(data: bytes, head: Text) -> Array:
    delimiter = head.dialect.delimiter
    # Fortran's exponents, decimal commas, and the semicolon that may end a line.
    theirs, ours = {",": (b"Dd;", b"Ee "), ";": (b"Dd,", b"Ee.")}.get(delimiter, (b"Dd,;", b"Ee. "))
    stream = io.BytesIO(data)
    for _ in range(head.first_line - 1):
        stream.readline()
    start = stream.tell()
    if any(data.find(byte, start) >= 0 for byte in theirs):
        stream = io.BytesIO(data.translate(bytes.maketrans(theirs, ours)))
    stream.seek(start)
    cells = head.dialect.cells(stream.readline().decode("latin-1").strip(" \r\n"))
    stream.seek(start)
    is_whole = len(cells) == len(head.columns) and not head.dialect.ends_open
    return np.loadtxt(
        io.TextIOWrapper(stream, "utf-8-sig", "replace"),
        delimiter=None if delimiter == " " else delimiter,
        comments=None,
        quotechar='"',
        usecols=None if is_whole else head.columns,  # with which it would pass over a longer line
        ndmin=2,
    )


def _sampled(data: bytes, head: Text) -> list[Printed]:
    gaps = r'[\s;,"]+' if head.dialect.delimiter == "," else r'[\s;"]+'
    found = []
    for start in np.linspace(_HEAD_BYTES, len(data) - _SAMPLE_BYTES, _SAMPLES, dtype=int):
        words = re.split(gaps, data[start : start + _SAMPLE_BYTES].decode("latin-1"))
        for word in words[1:-1]:
            found += numbers_in(word.replace(",", ".")) or []
    return found


def _first_not_finite(values: Array, head: Text) -> str:
    """Beyond the first lines, which have been looked at."""
    rest = values[len(head.values) :]
    for row, column in np.argwhere(~np.isfinite(rest))[:1]:
        line = head.first_line + len(head.values) + row
        return f"line {line}, column {head.columns[column] + 1} is {rest[row, column]}"
    return ""
