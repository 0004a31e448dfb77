"""Numbers as MATLAB, Fortran and spreadsheets print them."""

import re
from bisect import bisect
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from mms.errors import ProblemError
from mms.solvers.results.cells import Dialect, Printed, numbers_in, value_of, values_of
from mms.solvers.results.complex_text import JOINT, with_complex_words
from schemes.problem import Array

_COARSEST_PRECISION = 1e-4
"""A text of short numbers, such as 0.5, is not taken to be rounded by more."""
_LONGEST_HEADER = 50
"""Lines. Past them, text is a spoilt row and no title."""
_COMMENT = re.compile(r"[%!]|#(?!N/A|[A-Z/0]+[!?])")  # #DIV/0! is a spreadsheet's cell
_BRACKETED = re.compile(r"\s*\[[\s\[]*[-+.\d][-+.\deEij\s,;\[\]]*\]\s*")
"""A whole array, as `mat2str` or `print` shows it."""
_MISSING = re.compile(r"n/?a|null|none|missing|#.*|\*+", re.IGNORECASE)


class _Line(NamedTuple):
    """One that is not blank."""

    number: int
    cells: list[str]
    parsed: list[list[Printed] | None]
    """The numbers in each cell."""

    @classmethod
    def of(cls, number: int, cells: list[str]) -> "_Line":
        return cls(number, cells, list(map(numbers_in, cells)))


@dataclass(frozen=True)
class Text:
    """The numbers of a text file. `Contents` explains the other fields."""

    values: Array
    names: dict[str, int]
    """The column under each word of the lines above, which may also be titles and units."""
    headings: Array
    precision: float
    doubt: str
    not_finite: str
    first_line: int
    """The number of that on which the values begin."""
    columns: list[int]
    """The places of the cells that hold them."""
    dialect: Dialect


def read_text(text: str, most_values: int) -> Text:
    if text.count("# name:") > 1:
        raise ProblemError("it holds several Octave variables; save u alone, or with '-v7'")
    if _BRACKETED.fullmatch(text):
        text = re.sub(r"[\[\]]", " ", text).replace(";", "\n")
    header, lines, dialect = _lines(with_complex_words(text))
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
        precision_of(matches, values),
        uneven + (_odd_corners([*header, lines[0]]) if 0 in columns else ""),
        _first_not_finite(lines, columns, has_a_corner=not header),
        lines[0].number,
        columns,
        dialect,
    )


def _rows(
    lines: list[_Line], columns: list[int], most_values: int
) -> tuple[list[list[complex]], list[Printed]]:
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
            rows[-1] += values_of(found)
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
        if any(line.parsed) and not (corner and np.isfinite(value_of(corner[0]))):
            doubt += f"; line {line.number}, column 1 is {line.cells[0][:40]!r}"
    return doubt


def _column_names(header: list[_Line], columns: list[int]) -> dict[str, int]:
    titled = filter(_has_names, reversed(header))
    return {_name(h.cells[k]): i for h in titled for i, k in enumerate(columns) if h.cells[k]}


def _numeric_headings(header: list[_Line], columns: list[int]) -> Array:
    """The first line of the header that has numbers in all but its first column."""
    for line in header:
        cells = [line.parsed[k] for k in columns[1:]]
        if all(cells):
            return np.array([value_of(numbers[0]) for numbers in cells if numbers])
    return np.empty(0)


def _lines(text: str) -> tuple[list[_Line], list[_Line], Dialect]:
    """Those before the data, the data, and how they were cut into cells."""
    filled = _filled_lines(text)
    bodies = [line for line in filled.values() if not _is_comment(line)]
    dialect = Dialect.of(bodies[len(bodies) // 2 :])
    header: list[_Line] = []
    data: list[_Line] = []
    last_comment: list[_Line] = []
    for number, body in filled.items():
        if _is_comment(body):
            if not data:  # NumPy writes its header as a comment
                last_comment = [_Line.of(number, dialect.cells(body.lstrip()[1:]))]
            continue
        line = _Line.of(number, dialect.cells(body))
        may_be_header = not data and number <= _LONGEST_HEADER
        if may_be_header and _is_header(line, dialect.cells(bodies[-1]), header):
            header.append(line)
        else:
            data.append(line)
    return header + last_comment, data, dialect


def _filled_lines(text: str) -> dict[int, str]:
    """By their numbers, without Markdown's fences."""
    lines = (line.strip(" \r").replace("−", "-") for line in text.split("\n"))
    return {
        number: line
        for number, line in enumerate(lines, 1)
        if line.strip(',;" \t') and not line.startswith("```")
    }


def _is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line.lstrip()))


def _is_header(line: _Line, last_row: list[str], above: list[_Line]) -> bool:
    """A title, names or units, and not data with a spoilt cell."""
    if not any(line.parsed):
        return True
    over_numbers = [k for k, below in enumerate(last_row[: len(line.cells)]) if numbers_in(below)]
    words = [line.cells[k] for k in over_numbers if not line.parsed[k]]
    if not over_numbers or any(map(_MISSING.fullmatch, words)):
        return False
    if len(words) > max(len(over_numbers) / 2, 1):
        return True
    # A word and then numbers is a row of x, unless the columns have had their names already.
    return not line.parsed[over_numbers[0]] and not _names_every_column(above, len(line.cells))


def _names_every_column(lines: list[_Line], width: int) -> bool:
    return any(len(line.cells) == width and _has_names(line) for line in lines)


def _numeric_columns(lines: list[_Line], has_headings: bool) -> list[int]:
    """Without remarks, and without the empty cells that a spreadsheet leaves around a table."""
    numbers, words, blanks = _count_by_column(lines)
    columns = [k for k in sorted(numbers) if numbers[k] >= words[k] + blanks[k]]
    if not columns:
        raise ProblemError("it holds no column of numbers")
    remarks = [k for k in words.keys() - columns if k > columns[0]]
    is_ragged = len({len(line.cells) for line in lines}) > 1
    if not remarks or (has_headings and not is_ragged):
        return columns
    # Where spaces part the cells, a remark is several of them, and some may be numbers.
    return columns[: bisect(columns, min(remarks))]


def _count_by_column(lines: list[_Line]) -> tuple[Counter[int], Counter[int], Counter[int]]:
    """The cells that hold numbers, those that hold words, and the empty ones."""
    numbers, words, blanks = Counter[int](), Counter[int](), Counter[int]()
    for line in lines:
        for column, (cell, parsed) in enumerate(zip(line.cells, line.parsed, strict=True)):
            if parsed:
                numbers[column] += 1
            elif cell:
                words[column] += 1
            else:
                blanks[column] += 1
    return numbers, words, blanks


def _has_names(line: _Line) -> bool:
    return not any(line.parsed) and not any("=" in cell or ":" in cell for cell in line.cells)


def _name(heading: str) -> str:
    """Without a unit after it."""
    return re.sub(r"\s+[(\[].*|\[.*", "", heading)


def precision_of(matches: list[Printed], values: Array) -> float:
    """Half a unit of the last digit, over the largest value. Formats fix figures or decimals."""
    printed = {(m["digits"] or "", bool(m["scale"] or m["bare"])) for m in matches}
    figures = max(len(digits.replace(".", "").lstrip("0")) for digits, _ in printed)
    decimals = {-1 if is_scaled else len(digits.partition(".")[2]) for digits, is_scaled in printed}
    precision = 0.5 * 10.0 ** (1 - min(figures, 20))
    size = np.abs(values[np.isfinite(values)]).max(initial=0.0)
    if len(decimals) == 1 and -1 not in decimals and size:
        precision = 0.5 * 10.0 ** -min(*decimals, 300) / float(size)
    return min(precision, _COARSEST_PRECISION)
