"""What each column of a section holds: by its heading if that tells, and else by its numbers."""

import re
from itertools import pairwise
from statistics import median

from mms.printed.cells import Cell, Number
from mms.printed.headings import Role, is_a_ladder, parameter_in, role_of
from mms.printed.layout.section import Section

_MOSTLY = 0.7
"""The share of a column's rows that makes a rule. The others begin a new block."""
_LEAST_RATE = 0.01
_DURATION = re.compile(r"\d ?(m?s|sec|min)$")


def roles_of(section: Section) -> list[Role]:
    named = [_by_heading(section, k) for k in range(2 * section.width)]
    roles: list[Role] = []
    for k, role in enumerate(named):
        has_steps = Role.STEP in (*named, *roles)
        roles.append(role or _by_numbers(section.cells(k), roles, has_steps))
    return roles


def _by_heading(section: Section, k: int) -> Role | None:
    cells = section.cells(k)
    numbers = _finite(cells)
    if len(numbers) <= sum(cell.is_words for cell in cells) and not _has_failed(cells):
        words = [cell.text for cell in cells if cell.is_words]
        return Role.OTHER if all(map(_DURATION.search, words)) else Role.LABEL
    if k >= section.width:
        return Role.RATE
    headings = section.headings(k)
    role = _said(headings, cells)
    if role is Role.RATE and k == 0 and parameter_in(headings[-1]) and not _are_errors(cells):
        return Role.LABEL  # the order of the derivative
    return _borne_out(role, cells)


def _borne_out(role: Role | None, cells: list[Cell]) -> Role | None:
    """What a heading says, unless the numbers gainsay it."""
    if role in (Role.RATE, Role.LABEL) and _are_errors(cells):
        return Role.ERROR  # as under "fourth order", or "y"
    numbers = _finite(cells)
    is_fixed = len(numbers) < _MOSTLY * len(cells) or len({abs(n.value) for n in numbers}) < 2
    return Role.LABEL if role is Role.STEP and is_fixed else role


def _are_errors(cells: list[Cell]) -> bool:
    """Whether they are too small for rates, and too various for labels."""
    numbers = _finite(cells)
    sizes = [abs(number.value) for number in numbers] or [0.0]
    are_tiny = median(sizes) < _LEAST_RATE and any(n.form == "scientific" for n in numbers)
    return are_tiny and len(set(sizes)) > len(cells) / 2


def _said(headings: list[str], cells: list[Cell]) -> Role | None:
    """A word such as "rate" counts wherever it stands. Of the others, the lowest does."""
    roles = [role for text in reversed(headings) if (role := role_of(text))]
    if Role.STEP in roles and Role.RATE not in roles and is_a_ladder(cells[:3]):
        return Role.STEP
    telling = [role for role in roles if role in (Role.RATE, Role.ERROR, Role.OTHER)]
    return next(iter(telling or roles), None)


def _by_numbers(cells: list[Cell], before: list[Role], has_steps: bool) -> Role:
    """Labels and steps come before the errors, and rates after theirs."""
    if Role.ERROR not in before and (role := _as_labels_or_steps(cells, has_steps)):
        return role
    numbers, pairs = _finite(cells), _pairs(cells)
    if any(number.form == "scientific" for number in numbers):
        return Role.ERROR
    if _are_exact(numbers):
        return Role.OTHER
    lacks_an_end = len(numbers) < len(cells) or numbers[0].value == 0
    if lacks_an_end and before[-1:] in ([Role.ERROR], [Role.RATE]):
        return Role.RATE
    falls = sum(0 < b.value < 0.9 * a.value for a, b in pairs) > len(pairs) / 2
    return Role.ERROR if falls else Role.OTHER


def _as_labels_or_steps(cells: list[Cell], has_steps: bool) -> Role | None:
    pairs = _pairs(cells)
    if sum(a.value != b.value for a, b in pairs) < max(len(cells) - 1, 1) / 2:
        return Role.LABEL
    if _are_exact(_finite(cells)) or _halves(pairs) or (not has_steps and _refines(pairs)):
        return Role.STEP
    return None if has_steps else Role.LABEL


def _pairs(cells: list[Cell]) -> list[tuple[Number, Number]]:
    return [(a.number, b.number) for a, b in pairwise(cells) if a.number and b.number]


def _are_exact(numbers: list[Number]) -> bool:
    return all(number.is_exact for number in numbers)


def _finite(cells: list[Cell]) -> list[Number]:
    return [cell.number for cell in cells if cell.number and cell.number.form != "failed"]


def _has_failed(cells: list[Cell]) -> bool:
    return any(cell.number and cell.number.form == "failed" for cell in cells)


def _halves(pairs: list[tuple[Number, Number]]) -> bool:
    """To its last digit, as a step size does and an error hardly can."""
    halved = sum(b.form == "decimal" and abs(a.value / 2 - b.value) <= b.unit for a, b in pairs)
    return halved > max(_MOSTLY * len(pairs), 2)


def _refines(pairs: list[tuple[Number, Number]]) -> bool:
    """By a factor of 1.5 or more, as no list of points or of orders does."""
    sizes = (sorted([a.value, b.value]) for a, b in pairs)
    return sum(0 < 1.49 * small <= large for small, large in sizes) > _MOSTLY * len(pairs)
