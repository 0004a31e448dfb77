"""The tables of a file: LaTeX, Markdown, CSV, or plain lines."""

import re
from collections.abc import Iterator
from html import unescape
from itertools import chain, groupby
from pathlib import Path
from typing import Literal

from mms.delimiters import best_delimiter, split
from mms.printed.cells import Cell, Sheet, sheet, spelt
from mms.printed.formats import ragged
from mms.printed.formats.strays import strays
from mms.printed.formats.tex import is_tex, tex_sheets, without_tex

_LONGEST_LINE = 20_000
_Kind = Literal["row", "label", "prose"]
_RULE = re.compile(r"[-=+|:_~`\s\u2500-\u257f]*|```\w*|sep=.")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_BARS = "[|│┃║]"
_CAPTION = re.compile(r"\W*(table|tab\.)\s*[\dIVX]", re.IGNORECASE)


def sheets_of(text: str, folder: Path | None = None) -> list[Sheet]:
    """A page's end is a table's too, lest the running head of the next be taken for a row."""
    text = _COLOUR.sub("", text)
    if is_tex(text):
        return list(tex_sheets(text, folder))
    pages = [
        [line[:_LONGEST_LINE] for line in page.splitlines() if not _RULE.fullmatch(line)]
        for page in text.split("\f")
    ]
    delimiter = _delimiter([line for page in pages for line in page])
    found = (_delimited(page, delimiter) if delimiter else _spaced(page) for page in pages)
    return [*chain(*found), *_cut_off(text)]


def _cut_off(text: str) -> list[Sheet]:
    """A sheet with an obstacle for each line that has digits beyond where it is read."""
    return [
        Sheet(f"the end of line {number}", obstacle=f"it is past {_LONGEST_LINE} characters")
        for number, line in enumerate(text.split("\n"), 1)
        if re.search(r"\d", line[_LONGEST_LINE:])
    ]


def _delimiter(lines: list[str]) -> str | None:
    """None for spaces, between which the words are aligned by their places."""
    best = best_delimiter(lines, "|│┃║\t;&,", _parted, _is_a_number)
    rows = sheet("", [cells for line in lines if (cells := _parted(line, best))]).rows
    rows_of_numbers = sum(sum(bool(cell.number) for cell in row) > 1 for row in rows)
    if best == " " or not rows_of_numbers:
        return None
    # Tabs and commas also turn up between cells that are aligned by eye.
    return None if best in "\t," and _spaces_part_better(lines, best, rows_of_numbers) else best


def _parted(line: str, delimiter: str) -> list[str]:
    """Its cells, if it has more than one."""
    return cells if len(cells := _cells(line, delimiter)) > 1 else []


def _is_a_number(text: str) -> bool:
    return any(cell.number for row in sheet("", [[text]]).rows for cell in row)


def _spaces_part_better(lines: list[str], delimiter: str, rows_of_numbers: int) -> bool:
    """Than the `delimiter`, which gives so many `rows_of_numbers`."""
    data = [line for line in lines if ragged.is_data(ragged.words_of(line))]
    is_uneven = len({len(_cells(line, delimiter)) for line in data}) > 1
    return len(data) > rows_of_numbers or (len(data) == rows_of_numbers and is_uneven)


def _cells(line: str, delimiter: str) -> list[str]:
    if re.fullmatch(_BARS, delimiter):
        guarded = re.sub(r"\$[^$]*\$|\\\||\|\|[^|]+\|\|", lambda m: m[0].replace("|", "\0"), line)
        texts = re.split(_BARS, re.sub(rf"^\s*{_BARS}|{_BARS}\s*$", "", guarded))
        texts = [text.replace("\0", "|") for text in texts]
    else:
        texts = split(line.lstrip("#% "), delimiter)
    return [_without_markup(text) for text in texts]


def _without_markup(text: str) -> str:
    text = re.sub(r"\*\*|`|</?[a-z]+ ?/?>", "", text.replace("<sup>", "^"))
    return without_tex(unescape(text)).strip()


def _title(lines: list[str]) -> str:
    """From a caption or a value such as alpha = 0.8, and else the last line before the table."""
    captions = [k for k, line in enumerate(lines) if _CAPTION.match(line)]
    labels = [k for k in range(len(lines))[-3:] if _is_a_label(_words(lines[k]))]
    first = max(captions) if captions else min(labels, default=len(lines) - 1)
    return spelt(" ".join(_without_markup(line).strip("#*,; ") for line in lines[first:][:3]))[:300]


def _words(line: str) -> list[ragged.Word]:
    text = line.lstrip("#%")
    return ragged.words_of(_without_markup(text) if "\\" in text else text)


def _is_a_label(words: list[ragged.Word]) -> bool:
    return bool(words) and all(word.cell.name for word in words) and not ragged.is_data(words)


def _stretches(lines: list[str], kinds: list[_Kind]) -> Iterator[tuple[list[str], range]]:
    """The lines before each table, and the places of its own. Last labels go with what follows."""
    begun = 0
    for is_prose, own in groupby(range(len(lines)), key=lambda k: kinds[k] == "prose"):
        rows = [] if is_prose else [k for k in own if kinds[k] == "row"]
        if rows:
            yield lines[begun : rows[0]], range(rows[0], rows[-1] + 1)
            begun = rows[-1] + 1


def _delimited(lines: list[str], delimiter: str) -> Iterator[Sheet]:
    """A line of prose between rows begins a new table. One that gives a value labels a block."""
    rows = [_cells(line, delimiter) for line in lines]

    def kind(line: str, cells: list[str]) -> _Kind:
        if len(cells) > 1 and (any(cells[1:]) or not _CAPTION.match(line)):
            return "row"
        return "label" if Cell(spelt(cells[0] if cells else "")).name else "prose"

    taken: set[int] = set()
    for before, own in _stretches(lines, list(map(kind, lines, rows))):
        yield sheet(_title(before), [rows[k] for k in own])
        taken.update(own)
    yield from strays(lines, taken)


def _spaced(lines: list[str]) -> Iterator[Sheet]:
    """A table is a stretch of data, with the labels among it and the headings above."""
    lines = [line for line in lines if _words(line)]
    words = list(map(_words, lines))

    def kind(line: str, own: list[ragged.Word]) -> _Kind:
        if ragged.is_data(own) and not _CAPTION.match(line):
            return "row"
        return "label" if _is_a_label(own) else "prose"

    title, taken = "", set[int]()
    for above, own in _stretches(lines, list(map(kind, lines, words))):
        title, headings = _with_headings(above, title)
        try:
            yield sheet(title, ragged.aligned([*headings, *(words[k] for k in own)]))
        except ragged.TooWideError as error:
            yield Sheet(title, obstacle=str(error))
        taken.update(own)
    yield from strays(lines, taken)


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
