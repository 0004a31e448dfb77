"""A section's rows as sequences of grids, each with its labels."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from mms.printed.cells import Cell
from mms.printed.headings import Role, parameter_in, role_of, values_in
from mms.printed.layout.section import Line, Row, Section, spans


@dataclass(frozen=True)
class Strip:
    """A column's cells within one block."""

    name: str
    cells: list[Cell]
    place: int
    labels: tuple[str, ...] = ()
    """Such as "alpha = 0.3", above it."""


@dataclass(frozen=True)
class Block:
    """Rows that are one sequence of grids."""

    labels: tuple[str, ...]
    steps: list[Strip]
    """Those that vary in it."""
    errors: list[Strip]
    rates: list[Strip]


@dataclass
class _Group:
    """The columns of one table, where several stand side by side."""

    steps: list[int]
    errors: list[int]
    labels: list[int]

    @property
    def is_complete(self) -> bool:
        return bool(self.steps and self.errors)


def blocks_of(section: Section, roles: list[Role]) -> Iterator[Block]:
    rates = [k for k, role in enumerate(roles) if role is Role.RATE]
    for group in _groups(roles):
        lines = [line for line in section.lines if any(line.cells[k].number for k in group.steps)]
        lines = _gathered(lines, group.labels)
        repeats = sum(not any(_trend(*pair, group.steps)) for pair in pairwise(lines))
        # With more, rows of several sequences take turns, and nothing tells them apart.
        if repeats <= len(lines) / 4:
            yield from _blocks(section, lines, group, rates)


def _blocks(
    section: Section, lines: list[Line], group: _Group, rates: list[int]
) -> Iterator[Block]:
    """A label holds for the later blocks too, until they have their own."""
    labels: dict[int, str] = {}
    above = list(filter(_is_a_row_of_labels, section.header))
    for run in _runs(lines, group):
        above = _overlaid(above, [row for line in run for row in line.above])
        labels |= _labels_beside(section, run, [*group.labels, *group.steps])
        varying = [k for k in group.steps if len(_texts(run, k)) > 1]
        steps, errors, own_rates = (
            [_strip(section, run, k, above, group) for k in columns]
            for columns in (varying or group.steps[:1], group.errors, rates)
        )
        yield Block(tuple(filter(None, labels.values())), steps, errors, own_rates)


def _labels_beside(section: Section, run: list[Line], columns: list[int]) -> dict[int, str]:
    """Of the columns that are not blank. One that varies gives an empty label."""
    labels = {}
    for k in columns:
        if texts := _texts(run, k):
            labels[k] = _label(section.name(k), Cell(min(texts))) if len(texts) == 1 else ""
    return labels


def _groups(roles: list[Role]) -> list[_Group]:
    """Steps or labels that follow errors begin a new one, if more errors come."""
    groups = [_Group([], [], [])]
    for k, role in enumerate(roles):
        last = groups[-1]
        is_new = role in (Role.STEP, Role.LABEL) and {Role.STEP, Role.ERROR} <= set(roles[k:])
        if is_new and last.is_complete:
            groups.append(last := _Group([], [], []))
        columns = {Role.STEP: last.steps, Role.ERROR: last.errors, Role.LABEL: last.labels}
        if role in columns:
            columns[role].append(k)
    first = groups[0]
    for group in groups[1:]:
        # What only the first has stands at the table's left edge, for them all.
        group.labels = group.labels or first.labels
        group.steps = first.steps[: max(len(first.steps) - len(group.steps), 0)] + group.steps
    return [group for group in groups if group.is_complete]


def _texts(lines: list[Line], k: int) -> set[str]:
    return {line.cells[k].text for line in lines if not line.cells[k].is_blank}


def _gathered(lines: list[Line], labels: list[int]) -> list[Line]:
    """Where every row has its labels, rows with the same ones belong together."""
    full = [k for k in labels if all(line.cells[k].text for line in lines)]
    full = [k for k in full if len(_texts(lines, k)) <= len(lines) / 2]
    together: dict[tuple[str, ...], list[Line]] = {}
    for line in lines:
        together.setdefault(tuple(line.cells[k].text for k in full), []).append(line)
    return [line for own in together.values() for line in own]


def _runs(lines: list[Line], group: _Group) -> Iterator[list[Line]]:
    """Each is one sequence of grids. A row that is printed twice counts once."""
    run: list[Line] = []
    for line in lines:
        if run and line.cells == run[-1].cells:
            continue
        if run and (_turns(run, line, group.steps) or _has_a_new_label(run, line, group)):
            yield run
            run = []
        run.append(line)
    if run:
        yield run


def _turns(run: list[Line], line: Line, steps: list[int]) -> bool:
    """Whether the steps stand still or turn round."""
    trend = _trend(run[-1], line, steps)
    return not any(trend) or (len(run) > 1 and trend != _trend(run[0], run[1], steps))


def _has_a_new_label(run: list[Line], line: Line, group: _Group) -> bool:
    if line.above and any(own.above for own in run):
        return True
    before_errors = (k for k in group.labels if k < group.errors[0])  # later ones may be remarks
    return any(len(_texts([*run, line], k)) > 1 for k in before_errors)


def _trend(before: Line, after: Line, steps: list[int]) -> list[int]:
    """For each column of steps: 1 if it rises, -1 if it falls, and else 0."""
    pairs = ((before.cells[k].number, after.cells[k].number) for k in steps)
    return [_direction(a.value, b.value) if a and b else 0 for a, b in pairs]


def _direction(before: float, after: float) -> int:
    if after > before:
        return 1
    return -1 if after < before else 0


def _is_a_row_of_labels(row: Row) -> bool:
    return spans(row) or any(cell.number or values_in(cell.text) for cell in row)


def _overlaid(above: list[Row], new: list[Row]) -> list[Row]:
    """Rows of labels take the place of the last ones before them."""
    return [*above[: max(len(above) - len(new), 0)], *new]


def _label(heading: str, cell: Cell) -> str:
    if cell.is_words:
        return cell.text
    return f"{cell.name or parameter_in(heading) or heading} = {cell.shown}"


def _strip(section: Section, run: list[Line], k: int, above: list[Row], group: _Group) -> Strip:
    labels = (_label_above(section, row, k, group) for row in above)
    name = section.step_name(k) if k in group.steps else section.name(k)
    return Strip(name, [line.cells[k] for line in run], k, tuple(filter(None, labels)))


def _label_above(section: Section, row: Row, k: int, group: _Group) -> str:
    """A value stands over the columns up to the next. A bare one is named beside or above."""
    filled = [cell for cell in (row if spans(row) else row[: k + 1]) if cell.text]
    cell = filled[-1] if filled else Cell()
    if not cell.number:
        return cell.text if cell.is_words and (spans(row) or values_in(cell.text)) else ""
    name = _parameter_named(section, row, k, group)
    return _label(name, cell) if cell.name or name else cell.text


def _parameter_named(section: Section, row: Row, k: int, group: _Group) -> str:
    """In the row, over the column, or in the corner over the steps. Empty if none is."""
    texts = [cell.text for cell in row if cell.is_words]
    texts += [*section.headings(k), *section.headings(group.steps[0])]
    names = filter(None, map(parameter_in, texts))
    return next((name for name in names if role_of(name) is not Role.STEP), "")
