"""Rows under one set of headings."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, permutations

from mms.printed.cells import Cell, Number
from mms.printed.headings import Role, role_of, values_in

Row = list[Cell]


@dataclass
class Line:
    """A row of data."""

    cells: Row
    """Twice as many as the sheet has. The second half holds any rates that stood under it."""
    above: list[Row]
    """The rows of labels that come just before it."""


class Section:
    """Rows of headings, and the rows of data below them.

    It has twice the sheet's columns: column `width + k` holds the rates printed under column k.
    """

    def __init__(self, rows: list[Row]) -> None:
        numeric = [row for row in rows if holds_numbers(row)]
        rates = {k for row in rows[:2] for k, c in enumerate(row) if role_of(c.text) is Role.RATE}
        while numeric[1:] and _is_a_heading_of_numbers(numeric[0], numeric[1:], rates):
            del numeric[0]
        start = rows.index(numeric[0]) if numeric else len(rows)
        self.header, self.body = rows[:start], rows[start:]
        self.width = len(rows[0]) if rows else 0

    @cached_property
    def lines(self) -> list[Line]:
        lines: list[Line] = []
        above: list[Row] = []
        for row in self.body:
            if lines and self._has_only_rates(row):
                # A second row of them is the theory's, as in "1.49 (1.50)".
                if not any(cell.number for cell in lines[-1].cells[self.width :]):
                    lines[-1].cells[self.width :] = [c if c.number else Cell() for c in row]
            elif holds_numbers(row) or len(bare_numbers(row)) == 1:
                lines.append(Line([*row, *[Cell()] * self.width], above))
                above = []
            else:
                above = [*above, row]
        self._repeat_fixed_steps(lines)
        return lines

    def _has_only_rates(self, row: Row) -> bool:
        return _is_a_row_of_rates(row) and not any(cell.number for cell in row[: self._errors])

    def _repeat_fixed_steps(self, lines: list[Line]) -> None:
        """Of two steps side by side, the one that stays fixed may be printed only once."""
        steps = [k for k in range(self.width) if Role.STEP in map(role_of, self._texts_above(k))]
        for k, other in permutations(steps, 2):
            if abs(k - other) == 1 and lines and lines[0].cells[k].number:
                for before, line in pairwise(lines):
                    if not line.cells[k].text and line.cells[other].number:
                        line.cells[k] = before.cells[k]

    @cached_property
    def _errors(self) -> int:
        """The first column that may hold them: one that is past the steps."""
        first = self.body[0]
        numbers = {k: cell.number for k, cell in enumerate(first) if cell.number}
        roles = {k: set(map(role_of, [*self._texts_above(k), first[k].name])) for k in numbers}
        steps = next((k for k in numbers if Role.STEP in roles[k] or Role.LABEL not in roles[k]), 0)
        errors = (k for k, number in numbers.items() if number.form == "scientific" and k > steps)
        return next(errors, steps + 1)

    def cells(self, k: int) -> list[Cell]:
        return [line.cells[k] for line in self.lines]

    def _texts_above(self, k: int) -> list[str]:
        rows = (row for row in self.header if k < self.width and not spans(row))
        return [row[k].text for row in rows if row[k].is_words]

    def headings(self, k: int) -> list[str]:
        """From the top down, without mere values. A cell such as "N = 8" names its own column."""
        texts = [text for text in self._texts_above(k) if not values_in(text) or role_of(text)]
        names = [cell.name for cell in self.cells(k) if cell.name]
        return list(dict.fromkeys([*texts, *names[:1]]))

    def name(self, k: int) -> str:
        return " ".join(self.headings(k)) or (f"column {k + 1}" if k < self.width else "rate")

    def step_name(self, k: int) -> str:
        """N, of a corner such as "N / alpha", or under "Temporal"."""
        parts = [part for text in self.headings(k) for part in text.split(" / ")]
        return next((part for part in parts[::-1] if role_of(part) is Role.STEP), self.name(k))


def sections(rows: list[Row]) -> Iterator[Section]:
    """A new one begins where headings follow data."""
    start, last_data = 0, None
    for k, row in enumerate(rows):
        if last_data is not None and _is_a_row_of_headings(row):
            yield Section(rows[start : last_data + 1])
            start, last_data = last_data + 1, None
        elif holds_numbers(row) or (last_data is not None and _is_a_row_of_rates(row)):
            last_data = k
    yield Section(rows[start:])


def holds_numbers(row: Row) -> bool:
    """Unlike a row of headings such as alpha = 0.3."""
    numbers = [cell for cell in row if cell.number]
    is_measured = any(not cell.name or role_of(cell.name) is not Role.LABEL for cell in numbers)
    return len({cell.text for cell in row if cell.text}) > 1 and len(numbers) > 1 and is_measured


def spans(row: Row) -> bool:
    """Whether one text stands for the whole row, and is no heading of a column."""
    texts = {cell.text for cell in row if cell.text}
    is_wide = sum(bool(cell.text) for cell in row) > len(row) / 2 or bool(row[0].text)
    return len(texts) == 1 and is_wide and role_of(min(texts)) in (None, Role.LABEL, Role.OTHER)


def bare_numbers(row: Row) -> list[Number]:
    """Those that have no name, as the 0.3 of alpha = 0.3 has."""
    return [cell.number for cell in row if cell.number and not cell.name]


def _is_a_row_of_headings(row: Row) -> bool:
    words = {cell.text for cell in row if cell.is_words}
    return len(words) > 1 and not bare_numbers(row)


def _is_a_row_of_rates(row: Row) -> bool:
    forms = {number.form for number in bare_numbers(row)}
    words = {role_of(cell.text) for cell in row if cell.is_words}
    return "decimal" in forms and forms <= {"decimal", "failed"} and words <= {Role.RATE}


def _is_a_heading_of_numbers(row: Row, others: list[Row], rates: set[int]) -> bool:
    """As "N | 0.3 | 0.5" is: it has no number where the steps begin. Any row may lack a rate."""
    columns = (k for k in range(len(row)) if k not in rates)
    full = [k for k in columns if sum(bool(r[k].number) for r in others) > len(others) / 3]
    has_errors = any(cell.number and cell.number.form == "scientific" for cell in row)
    return bool(full) and not row[full[0]].number and not has_errors
