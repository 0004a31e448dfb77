"""Numbers as MATLAB, Fortran and spreadsheets print them."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from mms.errors import ProblemError
from mms.verification.reading.complex_text import JOINT, with_complex_words
from schemes.problem import Array

_COARSEST_PRECISION = 1e-4
_COMMENT = re.compile(r"[%!]|#(?!N/A|[A-Z/0]+[!?])")  # #DIV/0! is a spreadsheet's cell
_BRACKETED = re.compile(r"\s*\[[\s\[]*[-+.\d][-+.\deEij\s,;\[\]]*\]\s*")
"""A whole array, as `mat2str` or `print` shows it."""
_MISSING = re.compile(r"n/?a|null|none|missing|#.*|\*+", re.IGNORECASE)
_NUMBER = re.compile(
    r"(?:(?P<repeat>[1-9][0-9]{0,5})\*)?(?P<joint>" + JOINT + r")?(?P<sign>[-+]?)"
    r"(?:(?P<digits>[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
    r"(?:[edq](?P<scale>[-+]?[0-9]{1,4})|(?P<bare>[-+][0-9]{3})(?![0-9.]))?"
    r"|(?P<word>nan(?:\(\w*\))?|inf(?:inity)?))",
    re.IGNORECASE,
)


class _Line(NamedTuple):
    number: int
    cells: list[str]
    parsed: list[list[re.Match[str]] | None]


@dataclass(frozen=True)
class Text:
    values: Array
    names: dict[str, int]
    """The column under each word of the lines above, which may also be titles and units."""
    headings: Array
    precision: float
    doubt: str
    not_finite: str


def read_text(text: str, most_values: int) -> Text:
    if text.count("# name:") > 1:
        raise ProblemError("it holds several Octave variables; save u alone, or with '-v7'")
    if _BRACKETED.fullmatch(text):
        text = re.sub(r"[\[\]]", " ", text).replace(";", "\n")
    header, lines = _lines(with_complex_words(text))
    if not lines:
        raise ProblemError("it holds no numbers")
    columns = _numeric_columns(lines, any(len(h.cells) == len(lines[0].cells) for h in header))
    rows, matches = _rows(lines, columns, most_values)
    # Fortran wraps long records, so uneven lines are one run of numbers.
    uneven = _uneven_line(lines, rows)
    values = np.concatenate(rows) if uneven else np.array(rows)
    fitting = [line for line in header if not uneven and len(line.cells) > columns[-1]]
    return Text(
        values,
        _column_names(fitting, columns),
        _numeric_headings(fitting, columns),
        _precision(matches, values),
        uneven + (_odd_corners([*header, lines[0]]) if 0 in columns else ""),
        _first_not_finite(lines, columns, has_a_corner=not header),
    )


def _rows(
    lines: list[_Line], columns: list[int], most_values: int
) -> tuple[list[list[complex]], list[re.Match[str]]]:
    """The values of each line, and every number as it was printed."""
    rows: list[list[complex]] = []
    matches = []
    for line in lines:
        rows.append([])
        for column in (k for k in columns if k < len(line.cells)):
            place = f"line {line.number}, column {column + 1}"
            if (found := line.parsed[column]) is None:
                cell = line.cells[column]
                hint = "; widen the Fortran format" if "**" in cell else ""
                what = f"{cell[:40]!r} is not a number{hint}" if cell else "the cell is empty"
                raise ProblemError(f"{place}: {what}")
            rows[-1] += _values(found)
            matches += found
            if len(rows[-1]) * len(rows) > most_values:
                raise ProblemError(f"{place}: too many values")
    return rows, matches


def _first_not_finite(lines: list[_Line], columns: list[int], has_a_corner: bool) -> str:
    """The corner between a row of x and a column of t may hold anything."""
    cells = ((line, k) for line in lines for k in columns if k < len(line.cells))
    for line, column in islice(cells, int(has_a_corner), None):
        for match in line.parsed[column] or ():
            if match["word"]:
                return f"line {line.number}, column {column + 1} is {match[0].lstrip(JOINT)}"
    return ""


def _uneven_line(lines: list[_Line], rows: list[list[complex]]) -> str:
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    for line, row in zip(lines, rows, strict=True):
        if len(row) != usual:
            return f"; line {line.number} holds {len(row)} values, and most hold {usual}"
    return ""


def _odd_corners(first_lines: list[_Line]) -> str:
    """A first cell that is no number makes its line a row of x, which it may not be."""
    doubt = ""
    for line in first_lines:
        corner = line.parsed[0] if line.parsed else None
        if any(line.parsed) and not (corner and np.isfinite(_value(corner[0]))):
            doubt += f"; line {line.number}, column 1 is {line.cells[0][:40]!r}"
    return doubt


def _column_names(header: list[_Line], columns: list[int]) -> dict[str, int]:
    titled = filter(_has_names, reversed(header))
    return {_name(h.cells[k]): i for h in titled for i, k in enumerate(columns) if h.cells[k]}


def _numeric_headings(header: list[_Line], columns: list[int]) -> Array:
    numbered = ([line.parsed[k] for k in columns[1:]] for line in header)
    return np.array(next(([_value(m[0]) for m in row if m] for row in numbered if all(row)), []))


def _lines(text: str) -> tuple[list[_Line], list[_Line]]:
    """Those before the data, and the data."""
    stripped = (line.strip(" \r").replace("−", "-") for line in text.split("\n"))
    numbered = [
        (n, line)
        for n, line in enumerate(stripped, 1)
        if line.strip(',;" \t') and line[:3] != "```"
    ]
    bodies = [line for _, line in numbered if not _COMMENT.match(line.lstrip())]
    split = _splitter(bodies[len(bodies) // 2 :])
    header: list[_Line] = []
    data, remark = header[:], header[:]
    for number, body in numbered:
        is_comment = _COMMENT.match(body.lstrip())
        cells = (
            split(body.lstrip()[1:] if is_comment else body) if not (is_comment and data) else []
        )
        line = _Line(number, cells, list(map(_numbers, cells)))
        if is_comment:
            remark = remark if data else [line]  # NumPy writes its header as a comment
        elif data or number > 50 or not _is_header(line, split(bodies[-1]), header):
            data.append(line)
        else:
            header.append(line)
    return header + remark, data


def _is_header(line: _Line, last: list[str], above: list[_Line]) -> bool:
    """A title, names or units, and not data with a spoilt cell."""
    cells = zip(line.cells, line.parsed, last + [""] * len(line.cells), strict=False)
    beside = [(cell, parsed) for cell, parsed, below in cells if _numbers(below)]
    words = [cell for cell, parsed in beside if not parsed]
    if not any(line.parsed) or not beside:
        return not any(line.parsed)
    if any(_MISSING.fullmatch(word) for word in words):
        return False
    is_named = any(len(other.cells) == len(line.cells) and _has_names(other) for other in above)
    return len(words) > max(len(beside) / 2, 1) or not (beside[0][1] or is_named)


def _numeric_columns(lines: list[_Line], has_headings: bool) -> list[int]:
    """Without remarks, and without the empty cells that a spreadsheet leaves around a table."""
    numeric = Counter(k for line in lines for k, parsed in enumerate(line.parsed) if parsed)
    wordy = Counter(
        k for line in lines for k, parsed in enumerate(line.parsed) if line.cells[k] and not parsed
    )
    blank = Counter(k for line in lines for k, cell in enumerate(line.cells) if not cell)
    columns = [k for k in sorted(numeric) if numeric[k] >= wordy[k] + blank[k]]
    if not columns:
        raise ProblemError("it holds no column of numbers")
    # Where spaces part the cells, a remark is several of them, and some may be numbers.
    remark = min((k for k in wordy if k > columns[0] and k not in columns), default=None)
    is_ragged = len({len(line.cells) for line in lines}) > 1
    return [k for k in columns if remark is None or k < remark or (has_headings and not is_ragged)]


def _has_names(line: _Line) -> bool:
    return not any(line.parsed) and not any("=" in cell or ":" in cell for cell in line.cells)


def _name(heading: str) -> str:
    """Without a unit after it."""
    return re.sub(r"\s+[(\[].*|\[.*", "", heading)


def _values(matches: list[re.Match[str]]) -> list[complex]:
    """Of one cell. Fortran writes 3*0.0 for three zeros."""
    if matches[-1]["joint"]:
        return [complex(*map(_value, matches))] * int(matches[0]["repeat"] or 1)
    return [_value(match) for match in matches for _ in range(int(match["repeat"] or 1))]


def _value(match: re.Match[str]) -> float:
    scale = match["scale"] or match["bare"] or 0
    return float(
        match["sign"] + (f"{match['digits']}e{scale}" if match["digits"] else match["word"][:3])
    )


def _precision(matches: list[re.Match[str]], values: Array) -> float:
    printed = {(m["digits"] or "", bool(m["scale"] or m["bare"])) for m in matches}
    figures = max(len(digits.replace(".", "").lstrip("0")) for digits, _ in printed)
    decimals = {-1 if is_scaled else len(digits.partition(".")[2]) for digits, is_scaled in printed}
    precision = 0.5 * 10.0 ** (1 - min(figures, 20))
    size = np.abs(values[np.isfinite(values)]).max(initial=0.0)
    if len(decimals) == 1 and -1 not in decimals and size:
        precision = 0.5 * 10.0 ** -min(*decimals, 300) / float(size)
    return min(precision, _COARSEST_PRECISION)


def _splitter(sample: list[str]) -> Callable[[str], list[str]]:
    """How the lines are cut into cells, with a point as the decimal mark."""
    ends_open = all(line.rstrip().endswith((";", ",")) for line in sample[:-1] or sample)
    joined = "\n".join(line.rstrip(";,") for line in sample)
    unquoted = re.sub(r'"[^"\n]*"', "", joined)
    if re.search(r"[0-9\"] *;", joined) and ";" in unquoted:
        delimiter = ";"
    elif '"' in joined or "\t" in joined:
        delimiter = "\t" if "\t" in joined and not re.search(r",\t|\t,", joined) else ","
    else:
        # Solutions are not whole numbers: with no point anywhere, a lone comma is a decimal mark.
        is_decimal = (
            "." not in joined
            and JOINT not in joined
            and all(re.fullmatch(r"[^,]+(,[0-9][^,]*)?", word) for word in joined.split())
        )
        delimiter = " " if is_decimal or not re.search(r"[0-9.] *,", joined) else ","
    if delimiter == "\t" and re.search(r"[0-9] +[-+0-9]", joined):
        delimiter = " "

    def split(line: str) -> list[str]:
        line = line.rstrip().rstrip(";,") if ends_open or delimiter == " " else line
        if delimiter == " ":
            cells = line.split()
        else:
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            except csv.Error as error:
                raise ProblemError(f"it is not a table ({error})") from None
        return [cell.strip().replace(",", ".") for cell in cells]

    return split


def _numbers(cell: str) -> list[re.Match[str]] | None:
    """Usually one; a fixed-width field lets a minus sign touch the number before."""
    matches: list[re.Match[str]] = []
    position = 0
    while position < len(cell) or not matches:
        match = _NUMBER.match(cell, position)
        if not match or (
            matches and not match["joint"] and (match["sign"] != "-" or "." not in cell)
        ):
            return None
        matches.append(match)
        position = match.end()
    joints = [bool(match["joint"]) for match in matches]
    return matches if joints == [False, True] or not any(joints) else None
