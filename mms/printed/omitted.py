"""The errors of a sheet that no column has taken.

This looks at the cells alone, so that it holds however the layout was misunderstood.
"""

from collections.abc import Iterable, Iterator
from functools import cache

from mms.omissions import Omission
from mms.printed.cells import Cell, Sheet
from mms.printed.headings import Role, role_of, values_in
from mms.printed.matching import Match

_role = cache(role_of)


def of_an_unread_sheet(title: str, sheet: Sheet, reason: str) -> list[Omission]:
    """One that has no rows could not be seen at all, and so may hold anything."""
    is_of_errors = _role(title) is Role.ERROR
    errors = [
        cell
        for cell, headings in _measured(sheet)
        if _is_an_error(cell, headings) or (is_of_errors and not _said(headings))
    ]
    is_hidden = sheet.obstacle and not sheet.rows
    return [Omission(title, reason)] if is_hidden or len(errors) > 1 else []


def of_a_read_sheet(title: str, sheet: Sheet, matches: Iterable[Match]) -> list[Omission]:
    taken = {id(cell) for match in matches for cell in _cells_in(match)}
    lost: dict[str, list[Cell]] = {}
    for cell, headings in _measured(sheet):
        is_unexplained = headings and not _said(headings) and cell.number.digits > 2  # type: ignore[union-attr]
        if id(cell) not in taken and (is_unexplained or _is_an_error(cell, headings)):
            lost.setdefault(" ".join(headings[:1]), []).append(cell)
    reason = "no sequence of grids was found to take it as errors"
    return [Omission(_name(title, *column), reason) for column in lost.items()]


def _name(title: str, heading: str, cells: list[Cell]) -> str:
    values = cells[0].text + (f" and {len(cells) - 1} more" if cells[1:] else "")
    return f"{values}{f' under {heading}' if heading else ''} in {title}"


def _cells_in(match: Match) -> Iterator[Cell]:
    yield from (match.errors.cells[row] for row in match.rows)
    yield from match.steps.cells
    for rates in match.block.rates:
        yield from rates.cells


def _measured(sheet: Sheet) -> Iterator[tuple[Cell, list[str]]]:
    """Each number that is not exact, with the words that head its column, or else its row."""
    above: dict[int, list[str]] = {}
    previous: list[Cell] = []
    for row in sheet.rows:
        is_a_heading = not any(cell.number and not cell.name for cell in row)
        beside = []
        for k, cell in enumerate(row if row != previous else []):
            if cell.is_words and not (values_in(cell.text) and _role(cell.text) is None):
                beside = [cell.text]
                if is_a_heading:
                    above[k] = [cell.text, *above.get(k, [])[:2]]
            elif cell.number and not cell.number.is_exact:
                yield cell, [cell.name] if cell.name else [*above.get(k, []), *beside]
        previous = row


def _said(headings: list[str]) -> Role | None:
    return next(filter(None, map(_role, headings)), None)


def _is_an_error(cell: Cell, headings: list[str]) -> bool:
    """By its heading, or where that does not tell, by its looks."""
    assert cell.number is not None
    role = _said(headings)
    if role in (Role.ERROR, Role.OTHER, Role.STEP):
        return role is Role.ERROR
    return cell.number.looks_like_an_error and not cell.name
