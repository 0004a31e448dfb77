"""Lines whose cells are parted by spaces alone, as a PDF or a terminal gives them.

An empty cell leaves no trace there, so each number goes to the column whose numbers it resembles.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise, takewhile
from math import inf, isfinite, log10
from statistics import mean

from mms.printed.cells import Cell, Number, spelt
from mms.printed.headings import Role, is_a_ladder, role_of

_JOINS = {
    r"(\d) ?([x*]) ?10 ?(\^?) ?([-+]) ?(\d)": r"\1\g<2>10\3\4\5",
    r"(\d) ?([x*]) ?10 ?\^ ?(\d)": r"\1\g<2>10^\3",
    r"(\d) ?([eE]) ?([-+]) ?(\d)": r"\1\2\3\4",
    r"(\d) (\([-+] ?\d+\))": r"\1\2",
    r"(\d) ([x/]) (\d)": r"\1\2\3",
    r"([^\s=]) *= *(?=[^\s=])": r"\1=",
    r"([A-Za-z)]) ?: +(?=[-\d.])": r"\1:",
    r"\bDelta +(?=[txy]\b)": "Delta_",
}
_WORD = re.compile(r"(?:\([^()]{0,30}\)|\|\|[^|]{0,30}\|\||\S)+")
_NEW_COLUMN = 1.0
"""The cost of one, against that of a number that is unlike its column."""
_WIDEST = 200
_MOST_SHIFT = 6
"""Columns by which a line may be out of step, beyond those that it lacks. It bounds the work."""


class TooWideError(Exception):
    """A table has more columns than can be aligned in good time."""


@dataclass(frozen=True)
class Word:
    """What will be one cell, and where it stands."""

    text: str
    middle: float
    """Its place on the line."""

    @property
    def cell(self) -> Cell:
        return _cell(self.text)


Column = list[Word]
_Pairs = tuple[tuple[int | None, int | None], ...]
"""The places of a column and of the word that goes into it. None is a gap."""


@cache
def _cell(text: str) -> Cell:
    return Cell(re.sub(r"(?<=\d),(?=\d)", ".", text))


def words_of(line: str) -> list[Word]:
    """With "1.2 x 10 -3" and "N = 8" as one each."""
    pieces = re.split(r"(\s+)", line.expandtabs())
    text = "".join(" " * len(piece) if piece.isspace() else spelt(piece) for piece in pieces)
    for pattern, joined in _JOINS.items():
        text = re.sub(pattern, joined, text)
    found = (Word(m[0].rstrip(",;"), (m.start() + m.end()) / 2) for m in _WORD.finditer(text))
    return [part for word in found if word.text for part in _parted(word)]


def _parted(word: Word) -> list[Word]:
    """Of "1.2e-3(1.98)" and "16x16"."""
    match = re.fullmatch(r"(.*\d\)?)\((\d+\.\d+|-+)\)|(\d+)x(\d+)", word.text)
    if not match or word.cell.number:
        return [word]
    first, second = filter(None, match.groups())
    return [Word(first, word.middle), Word(second, word.middle + 4)]


def is_data(words: list[Word]) -> bool:
    """Whether a line is mostly numbers, of which one at least is no label or step by its name."""
    cells = [word.cell for word in words]
    numbers = [cell for cell in cells if cell.number]
    if not any(not c.name or role_of(c.name) in (Role.ERROR, Role.RATE) for c in numbers):
        return False
    if len(numbers) == 1:
        return len(cells) == 1 and "." in cells[0].text  # a rate on a line of its own
    return sum(cell.is_words for cell in cells) <= len(numbers) + 1


def aligned(lines: list[list[Word]]) -> list[list[str]]:
    """Of one table: its headings, then rows of data among which labels may stand."""
    data = [line for line in lines if is_data(line)]
    if is_a_ladder([word.cell for word in data[0]]) and any(map(_errors_in, data[1:])):
        return _under_steps(lines[lines.index(data[0]) :])
    if data[1:] and data[0][0].cell.is_words and not data[1][0].cell.is_words:
        data = data[1:]  # headings that are numbers
    columns, placed = _columns(data)
    return [
        _in_columns(placed[id(line)], columns) if id(line) in placed else _headings(line, columns)
        for line in lines
    ]


def _in_columns(words: list[Word], columns: list[Column]) -> list[str]:
    """By identity, as equal words may stand in several columns."""
    texts = {id(word): word.text for word in words}
    return [next((texts[id(w)] for w in column if id(w) in texts), "") for column in columns]


def _errors_in(line: list[Word]) -> list[int]:
    numbers = enumerate(word.cell.number for word in line)
    return [k for k, number in numbers if number and _may_be_an_error(number)]


def _may_be_an_error(number: Number) -> bool:
    return number.form == "scientific" or (number.form == "decimal" and 0 < number.value < 0.05)


def _under_steps(lines: list[list[Word]]) -> list[list[str]]:
    """The steps run along the top. A row is a value that labels it, words, and then its cells."""
    top = lines[0]
    steps = _numbers_in(top)
    corner = " / ".join(word.text for word in top[: steps[0]])
    rows = [[corner, "", *(top[k].text for k in steps)]]
    return rows + [_row_under(line, len(steps)) for line in lines[1:]]


def _row_under(line: list[Word], steps: int) -> list[str]:
    """Errors begin under the first step, and rates end under the last."""
    errors = _errors_in(line)
    places = errors or _numbers_in(line)[-steps:]
    values, gap = [line[k].text for k in places], [""] * (steps - len(places))
    labels = [word.text for word in (line[: places[0]] if places else line)]
    value_label = labels.pop(0) if labels and Cell(labels[0]).number else ""
    return [value_label, " ".join(labels), *(values + gap if errors else gap + values)]


def _numbers_in(line: list[Word]) -> list[int]:
    return [k for k, word in enumerate(line) if word.cell.number]


def _columns(data: list[list[Word]]) -> tuple[list[Column], dict[int, list[Word]]]:
    """The fullest lines make them, and the others are fitted in."""
    columns: list[Column] = []
    placed = {}
    for line in sorted(data, key=lambda line: -sum(not word.cell.is_blank for word in line)):
        placed[id(line)] = [word for word in line if not word.cell.is_blank]
        if max(len(columns), len(placed[id(line)])) > _WIDEST:
            raise TooWideError(f"it has more than {_WIDEST} columns; save it as CSV")
        columns = _merged(columns, placed[id(line)])
    return columns, placed


def _merged(columns: list[Column], line: list[Word]) -> list[Column]:
    """The columns with the line's words in them, or in new ones between them."""
    return [
        ([] if c is None else columns[c]) + ([] if w is None else [line[w]])
        for c, w in _alignment(columns, line)
    ]


def _alignment(columns: list[Column], line: list[Word]) -> _Pairs:
    """The cheapest one that keeps both in order (Needleman and Wunsch)."""
    lacking = len(columns) - len(line)
    least, most = min(lacking, 0) - _MOST_SHIFT, max(lacking, 0) + _MOST_SHIFT

    @cache
    def best(c: int, w: int) -> tuple[float, _Pairs]:
        """The cost and the pairs, from column c and word w on."""
        moves: list[tuple[float, tuple[int | None, int | None], tuple[int, int]]] = []
        if c < len(columns) and w < len(line):
            cost = min(_unlikeness(line[w], k) for k in columns[c][-8:])
            moves.append((cost, (c, w), (c + 1, w + 1)))
        if w < len(line) and c - w > least:
            moves.append((_NEW_COLUMN, (None, w), (c, w + 1)))
        if c < len(columns) and c - w < most:
            moves.append((0.0, (c, None), (c + 1, w)))
        ways = []
        for cost, pair, onward in moves:
            later, pairs = best(*onward)
            ways.append((cost + later, (pair, *pairs)))
        return min(ways, key=lambda way: way[0], default=(0.0, ()))

    return best(0, 0)[1]


def _unlikeness(word: Word, other: Word) -> float:
    """From 0 to 1 for two that may share a column."""
    first, second = word.cell, other.cell
    distance = min(abs(word.middle - other.middle), 20) / 200
    if first.name != second.name:
        return inf
    if not first.number or not second.number:
        return distance if first.is_words and second.is_words else 0.95
    a, b = first.number, second.number
    if not (a.value and b.value and isfinite(a.value + b.value)):
        return 0.3 + distance
    decades = min(abs(log10(abs(a.value)) - log10(abs(b.value))), 3) / 10
    if a.form != b.form:
        return 0.5 + decades + distance
    return decades + distance + (0.2 if a.form == "decimal" and a.unit != b.unit else 0.0)


def _headings(line: list[Word], columns: list[Column]) -> list[str]:
    """By their count if that fits; else evenly if they are values, or else by their place."""
    joined, spaced = _phrases(line, _continues), _phrases(line, _is_close)
    for phrases in (line, joined, spaced):
        if len(phrases) == len(columns):
            return [phrase.text for phrase in phrases]
    if texts := _values_over_errors(line, columns):
        return texts
    is_one_phrase = len(spaced) == 1
    if _spans_the_table(line, is_one_phrase):
        return [" ".join(word.text for word in line)] * len(columns)
    if not is_one_phrase and (texts := _by_place(joined, columns) or _by_place(spaced, columns)):
        return texts
    return _labels_and_steps(line, len(columns))


def _spans_the_table(line: list[Word], is_one_phrase: bool) -> bool:
    """Whether it is values alone, or one phrase that does not begin as a column's heading."""
    return all(word.cell.number for word in line) or (is_one_phrase and not role_of(line[0].text))


def _labels_and_steps(line: list[Word], width: int) -> list[str]:
    """Their headings, which come first whatever the rest is, and blanks for the other columns."""
    first = takewhile(lambda word: role_of(word.text) in (Role.LABEL, Role.STEP), line)
    return [*(word.text for word in first), *[""] * width][:width]


def _values_over_errors(line: list[Word], columns: list[Column]) -> list[str]:
    """Such as each alpha over its share of the errors. Empty if they cannot be shared out."""
    values = [word.text for word in line if word.cell.number]
    errors = _columns_of_errors(columns)
    if len(values) < 2 or not errors or len(errors) % len(values):
        return []
    texts = [""] * len(columns)
    texts[0] = " / ".join(word.text for word in line if not word.cell.number)
    for place, value in zip(errors[:: len(errors) // len(values)], values, strict=True):
        texts[place] = value
    return texts


def _columns_of_errors(columns: list[Column]) -> list[int]:
    """The places of those that hold mostly errors. The first never does."""
    return [k for k, own in enumerate(columns) if k and len(_errors_in(own)) > len(own) / 2]


def _by_place(phrases: list[Word], columns: list[Column]) -> list[str]:
    """Each over the nearest column. Empty if two would share one."""
    middles = [mean(word.middle for word in column) for column in columns]
    texts = [""] * len(columns)
    for phrase in phrases:
        place = min(range(len(columns)), key=lambda k: abs(middles[k] - phrase.middle))
        if texts[place]:
            return []
        texts[place] = phrase.text
    return texts


def _phrases(line: list[Word], joins: Callable[[Word, Word], bool]) -> list[Word]:
    phrases = line[:1]
    for before, word in pairwise(line):
        if joins(before, word):
            last = phrases.pop()
            word = Word(f"{last.text} {word.text}", (last.middle + word.middle) / 2)
        phrases.append(word)
    return phrases


def _is_close(before: Word, word: Word) -> bool:
    return word.middle - before.middle - (len(word.text) + len(before.text)) / 2 < 2


def _continues(before: Word, word: Word) -> bool:
    """As in "L2 error" and "CPU time"."""
    if word.text.lower().startswith("err") and role_of(before.text) in (Role.STEP, Role.RATE):
        return False
    ends_one = re.fullmatch(r"err\w*|norm|time\S*|\(\w+\)|size|steps?", word.text, re.IGNORECASE)
    begins_one = re.fullmatch(r"(max|abs|rel|conv\w*)\.?|observed", before.text, re.IGNORECASE)
    return bool(ends_one or begins_one) and _is_close(before, word)
