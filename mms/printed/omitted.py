"""The errors of a sheet that no column has taken.

This looks at the cells alone, so that it holds however the layout was misunderstood.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import groupby
from math import isclose, log
from typing import NamedTuple

from mms.omissions import Omission
from mms.printed.cells import Cell, Number, Sheet
from mms.printed.headings import Role, is_a_cost, is_plainly_other, role_of, values_in
from mms.printed.layout.section import bare_numbers
from mms.printed.matching import Match

_role = cache(role_of)
_SAME_RATE = 0.1


class _Entry(NamedTuple):
    """A number that is not exact."""

    cell: Cell
    number: Number
    headings: list[str]
    """Those over it, from the nearest up, and then the words before it in its row."""
    has_rates: bool
    """Whether the next column is headed as one of rates."""

    @property
    def role(self) -> Role | None:
        """What its headings say. A value, as in "t = 1", says nothing of the cells below."""
        for heading in self.headings:
            role = _role(heading)
            if role is Role.OTHER and not is_a_cost(heading):
                return role if is_plainly_other(heading) and not self.has_rates else None
            if role is Role.ERROR or (role and not values_in(heading)):
                return role
        return None

    @property
    def is_an_error(self) -> bool:
        """By its heading, or where that does not tell, by its looks."""
        if self.role in (Role.ERROR, Role.OTHER, Role.STEP):
            return self.role is Role.ERROR
        return self.number.looks_like_an_error


def of_an_unread_sheet(title: str, sheet: Sheet, reason: str) -> list[Omission]:
    """One that has no rows could not be seen at all, and so may hold anything."""
    entries = list(_entries(sheet))
    if re.search(r"\berr", title, re.IGNORECASE):
        holds_errors = any(entry.is_an_error or entry.role is None for entry in entries)
    elif is_a_cost(title):
        holds_errors = any(entry.role is Role.ERROR for entry in entries)
    else:
        holds_errors = any(entry.is_an_error for entry in entries)
    return [Omission(title, reason)] if holds_errors or (sheet.obstacle and not sheet.rows) else []


def of_a_read_sheet(title: str, sheet: Sheet, matches: Iterable[Match]) -> Iterator[Omission]:
    """One for each heading over numbers that may be errors, and are in none of the matches."""
    for heading, (first, *others) in _not_taken(sheet, matches).items():
        is_constant = others and all(other.cell == first.cell for other in others)
        if first.is_an_error or not is_constant:
            values = first.cell.text + (f" and {len(others)} more" if others else "")
            name = f"{values}{f' under {heading}' if heading else ''} in {title}"
            yield Omission(name, "no sequence of grids was found to take it as errors")


def _not_taken(sheet: Sheet, matches: Iterable[Match]) -> dict[str, list[_Entry]]:
    """The errors and the unexplained numbers that no match has, by their nearest heading."""
    taken = {id(cell) for match in matches for cell in _cells_in(match)}
    by_heading: dict[str, list[_Entry]] = {}
    for entry in _entries(sheet):
        if id(entry.cell) not in taken and (entry.is_an_error or _is_unexplained(entry)):
            by_heading.setdefault(" ".join(entry.headings[:1]), []).append(entry)
    return by_heading


def across_a_break(title: str, before: Sequence[Match], after: Sequence[Match]) -> list[Omission]:
    """Where a table goes on from the one before, its first rates must follow from that one."""
    reason = "it does not follow from the last row of the table before"
    return [
        Omission(f"the rate at {match.row(0)} in {title}", reason)
        for match in after
        if not _follows(match, before)
    ]


def _follows(match: Match, before: Sequence[Match]) -> bool:
    """Or else it has no first rate, or its steps do not go on from those before."""
    rate = match.rates and match.rates.cells[match.rows[0]]
    if not (rate and rate.number and rate.number.value) or any(rate is k for k in match.rate_cells):
        return True
    orders = _orders_across(before, match)
    return not orders or any(abs(order - rate.number.value) < _SAME_RATE for order in orders)


def _orders_across(before: Sequence[Match], after: Match) -> list[float]:
    """log(e0 / e1) / log(n1 / n0) to its first row, from each last row that its steps continue."""
    count, error = after.printed.refinement.counts[0], abs(after.printed.errors[0].value)
    ends = ((k.printed.refinement.counts, abs(k.printed.errors[-1].value)) for k in before)
    return [
        log(last / error) / log(count / counts[-1])
        for counts, last in ends
        if counts[1:] and isclose(count / counts[-1], counts[-1] / counts[-2]) and last * error > 0
    ]


def _is_unexplained(entry: _Entry) -> bool:
    return bool(entry.headings) and entry.role is None and entry.number.digits > 2


def _cells_in(match: Match) -> Iterator[Cell]:
    yield from (match.errors.cells[row] for row in match.rows)
    yield from match.steps.cells
    for rates in match.block.rates:
        yield from rates.cells


def _entries(sheet: Sheet) -> Iterator[_Entry]:
    """A row that is printed twice counts once."""
    above: defaultdict[int, list[str]] = defaultdict(list)
    for row, _ in groupby(sheet.rows):
        if bare_numbers(row):
            yield from _entries_in(row, above)
            continue
        for k, cell in enumerate(row):
            if cell.number and _role(cell.name) is Role.ERROR:  # as in "error = 1.2e-3"
                yield _Entry(cell, cell.number, [cell.name], has_rates=False)
            elif cell.is_words or (cell.name and not above[k]):
                above[k] = [cell.text, *above[k][:2]]


def _entries_in(row: list[Cell], above: Mapping[int, list[str]]) -> Iterator[_Entry]:
    beside: list[str] = []
    for k, cell in enumerate(row):
        if cell.is_words:
            beside = [] if values_in(cell.text) else [cell.text]
        elif cell.number and not cell.number.is_exact:
            headings = [cell.name] if cell.name else [*above[k], *beside]
            has_rates = Role.RATE in map(_role, above[k + 1][:1])
            if not cell.name or _role(cell.name) is Role.ERROR:
                yield _Entry(cell, cell.number, headings, has_rates)
