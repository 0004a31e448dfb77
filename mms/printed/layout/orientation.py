"""A whole sheet, whose steps run down the page or along the top."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise

from mms.printed.cells import Cell, Sheet
from mms.printed.headings import Role, is_a_ladder, role_of
from mms.printed.layout.blocks import Block, blocks_of
from mms.printed.layout.roles import roles_of
from mms.printed.layout.section import Row, Section, holds_numbers, sections


@dataclass
class Layout:
    """What a sheet is found to hold, when it is taken one way round."""

    blocks: list[Block] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    """The columns of numbers that are no steps, errors, rates or labels."""
    has_named_steps: bool = False


def layout_of(sheet: Sheet) -> Layout:
    rows, down = sheet.rows, _layout(sections(sheet.rows))
    first = next(filter(holds_numbers, rows), [])
    if not is_a_ladder(_each_once(first)) or (down.has_named_steps and down.blocks):
        return down
    starts = [k for k, row in enumerate(rows) if row is first or _repeats(row, first)]
    parts = (rows[start:end] for start, end in pairwise([*starts, len(rows)]))
    along = _layout(Section(_transposed(part, rows[: starts[0]])) for part in parts)
    return along if along.blocks else down


def _layout(parts: Iterable[Section]) -> Layout:
    whole = Layout()
    for section in parts:
        roles = roles_of(section)
        whole.blocks += blocks_of(section, roles)
        for k, role in enumerate(roles):
            if role is Role.OTHER and any(cell.number for cell in section.cells(k)):
                whole.unread.append(section.name(k))
            if role is Role.STEP and Role.STEP in map(role_of, section.headings(k)):
                whole.has_named_steps = True
    return whole


def _each_once(row: Row) -> Row:
    """The row with a repeated number blanked, as a step that spans an error and its rate is."""
    return [*row[:1], *(Cell() if b.number and a == b else b for a, b in pairwise(row))]


def _repeats(row: Row, steps: Row) -> bool:
    """Whether it is another row of steps."""
    has_words = any(cell.is_words for cell in row)
    return is_a_ladder(_each_once(row)) and has_words and row[0] == steps[0]


def _transposed(rows: list[Row], above: list[Row]) -> list[Row]:
    """A table whose steps run along the top, turned so that they run down.

        alpha / N |  10  |  20            N / alpha | 0.3
        0.3       | 4e-3 | 1e-3    to     10        | 4e-3
                                          20        | 1e-3

    If a heading such as "N" stood `above` the steps, it becomes the heading of their column.
    """
    columns = [list(column) for column in zip(_each_once(rows[0]), *rows[1:], strict=True)]
    first_step = next(k for k, cell in enumerate(rows[0]) if cell.number)
    for k, column in enumerate(columns[:first_step]):
        corner = column[0].text or "".join(row[k].text for row in above[-1:])
        column[0] = Cell(_with_the_step_first(corner))
    names = (row[first_step] for row in above if role_of(row[first_step].text) is Role.STEP)
    headings = [[name, *[Cell()] * (len(rows) - 1)] for name in names]
    return [*columns[:first_step], *headings, *columns[first_step:]]


def _with_the_step_first(corner: str) -> str:
    """N / alpha, of alpha / N."""
    parts = [part.strip() for part in corner.replace("\\", " / ").split(" / ")]
    return " / ".join(sorted(parts, key=lambda part: role_of(part) is not Role.STEP))
