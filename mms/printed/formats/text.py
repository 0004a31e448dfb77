"""The tables of a file: LaTeX, Markdown, CSV, or plain lines."""

import csv
import re
from collections.abc import Iterator
from html import unescape
from pathlib import Path

from mms.decoding import decode, east_asian, read_bytes
from mms.errors import ProblemError
from mms.printed.cells import Cell, Sheet, sheet, spelt
from mms.printed.formats import ragged
from mms.printed.formats.tex import is_tex, tex_sheets, without_tex

MAX_FILE_SIZE = 4 * 2**20
_LONGEST_LINE = 5000
_RULE = re.compile(r"[-=+|:_~`\s\u2500-\u257f]*|```\w*|sep=.")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_BARS = "[|│┃║]"
_CAPTION = re.compile(r"\W*(table|tab\.)\s*[\dIVX]", re.IGNORECASE)


def sheets_in(path: Path) -> list[Sheet]:
    if not path.exists():
        raise ProblemError("there is no such file")
    data = read_bytes(path, MAX_FILE_SIZE)
    if data.startswith((b"%PDF", b"PK\x03\x04")):
        raise ProblemError("it is no text; copy the table into a text file, or save it as CSV")
    return sheets_of(decode(data, east_asian(data) or "cp1252"))


def sheets_of(text: str) -> list[Sheet]:
    text = _COLOUR.sub("", text)
    if is_tex(text):
        return list(tex_sheets(text))
    lines = [line[:_LONGEST_LINE] for line in text.splitlines() if not _RULE.fullmatch(line)]
    delimiter = _delimiter(lines)
    return list(_delimited(lines, delimiter) if delimiter else _spaced(lines))


def _delimiter(lines: list[str]) -> str | None:
    """That which parts the most lines into numbers. Spaces win if they do better."""

    def rows_of_numbers(delimiter: str) -> int:
        parted = [cells for line in lines if len(cells := _cells(line, delimiter)) > 1]
        return sum(sum(bool(cell.number) for cell in row) > 1 for row in sheet("", parted).rows)

    counts = {delimiter: rows_of_numbers(delimiter) for delimiter in "|\t;&,"}
    best = max(counts, key=counts.__getitem__)
    if not counts[best]:
        return None
    if best not in "\t,":
        return best
    # Tabs and commas also turn up between cells that are aligned by eye.
    data = [line for line in lines if ragged.is_data(ragged.words_of(line))]
    is_uneven = len({len(_cells(line, best)) for line in data}) > 1
    spaces_win = len(data) > counts[best] or (len(data) == counts[best] and is_uneven)
    return None if spaces_win else best


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == "|":
        guarded = re.sub(r"\$[^$]*\$|\\\||\|\|[^|]+\|\|", lambda m: m[0].replace("|", "\0"), line)
        texts = re.split(_BARS, re.sub(rf"^\s*{_BARS}|{_BARS}\s*$", "", guarded))
        texts = [text.replace("\0", "|") for text in texts]
    else:
        texts = next(
            csv.reader([line.lstrip("#% ")], delimiter=delimiter, skipinitialspace=True), []
        )
    return [_without_markup(text) for text in texts]


def _without_markup(text: str) -> str:
    text = re.sub(r"\*\*|`|</?[a-z]+ ?/?>", "", text.replace("<sup>", "^"))
    return without_tex(unescape(text)).strip()


def _title(lines: list[str]) -> str:
    """A caption if there is one, and else the last line before the table."""
    first = max((k for k, line in enumerate(lines) if _CAPTION.match(line)), default=len(lines) - 1)
    return spelt(" ".join(_without_markup(line).strip("#*,; ") for line in lines[first:][:3]))[:300]


def _delimited(lines: list[str], delimiter: str) -> Iterator[Sheet]:
    """A line of prose between rows begins a new table. One that gives a value labels a block."""
    before: list[str] = []
    rows: list[list[str]] = []
    for line in lines:
        cells = _cells(line, delimiter)
        is_prose = len(cells) < 2 or (_CAPTION.match(line) and not any(cells[1:]))
        if is_prose and not (rows and Cell(spelt(cells[0] if cells else "")).name):
            if rows:
                yield sheet(_title(before), rows)
                before, rows = [], []
            before.append(line)
        else:
            rows.append(cells)
    if rows:
        yield sheet(_title(before), rows)


def _spaced(lines: list[str]) -> Iterator[Sheet]:
    """A table is a stretch of data, with the labels among it and the headings above."""
    above: list[str] = []
    table: list[list[ragged.Word]] = []
    title = ""
    for line in [*lines, "end"]:
        text = line.lstrip("#%")
        words = ragged.words_of(_without_markup(text) if "\\" in text else text)
        is_a_label = bool(words) and all(word.cell.name for word in words)
        if ragged.is_data(words) and not _CAPTION.match(line):
            if not table:
                title, table = _with_headings(above, title)
            table.append(words)
        elif table and is_a_label:
            table.append(words)
        elif words:
            if table:
                yield sheet(title, ragged.aligned(table))
                above, table = [], []
            above.append(line)


def _with_headings(above: list[str], title: str) -> tuple[str, list[list[ragged.Word]]]:
    """The title, and up to three lines before the data: headings, and values such as alpha = 1."""
    lines = [ragged.words_of(line.lstrip("#%")) for line in above]
    first, has_headings = len(lines), False
    while first and not _CAPTION.match(above[first - 1]) and len(lines) - first < 3:
        words = lines[first - 1]
        values = sum(bool(word.cell.name) for word in words)
        is_prose = len(words) - values > 2 if values else has_headings
        if is_prose:
            break
        has_headings = has_headings or not values
        first -= 1
    return _title(above[:first]) if first else title, lines[first:]
