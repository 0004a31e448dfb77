"""Which steps and which rates go with each column of errors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from math import isfinite
from statistics import median

from mms.printed.cells import Cell, Number
from mms.printed.claims import Claims
from mms.printed.headings import is_a_level, means_an_order
from mms.printed.layout.blocks import Block, Strip
from mms.printed.misprints import Kind, Printed
from mms.printed.steps import refinements

_KINDS: tuple[Kind, ...] = ("rate", "ratio", "negative rate")
_TO_THE_LEFT = 1000
"""Added to the distance of rates that stand before their errors: more than any table is wide."""


@dataclass(frozen=True)
class Match:
    """One way to take a column of errors with the steps and the rates beside it."""

    block: Block
    errors: Strip
    steps: Strip
    rows: list[int]
    """Those of the block that have an error."""
    printed: Printed
    rates: Strip | None = None
    rate_cells: tuple[Cell, ...] = ()

    @property
    def agreeing(self) -> int:
        return self.printed.agreements.count(True)

    @property
    def compared(self) -> int:
        return self.agreeing + self.printed.agreements.count(False)

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys([*self.block.labels, *self.errors.labels]))

    def named(self, strip: Strip) -> str:
        return ", ".join([*self.labels, strip.name])

    def row(self, k: int) -> str:
        return f"{self.steps.name} = {self.steps.cells[self.rows[k]].shown}"


def matches(block: Block, claims: Claims) -> list[Match]:
    """Each column of rates goes to the errors that it fits best, or else to those before it."""
    steps = [strip for strip in block.steps if claims.names(strip.name)] or block.steps
    plain = {errors.place: list(without_rates(block, errors, steps)) for errors in block.errors}
    options = [
        option
        for own in plain.values()
        for rates in block.rates
        for match in own
        for option in _with_rates(match, rates)
    ]
    chosen = _best_for_each(options)
    return [chosen.get(place, own[0]) for place, own in plain.items() if own]


def _best_for_each(options: list[Match]) -> dict[int, Match]:
    """By the place of its errors. The best are served first, and no rates are used twice."""
    chosen: dict[int, Match] = {}
    for option in sorted((option for option in options if option.compared), key=_merit):
        is_free = all(other.rates is not option.rates for other in chosen.values())
        if is_free and option.errors.place not in chosen and _may_belong(option):
            chosen[option.errors.place] = option
    return chosen


def without_rates(block: Block, errors: Strip, steps: list[Strip]) -> Iterator[Match]:
    for strip in sorted(steps, key=lambda strip: is_a_level(strip.name)):
        pairs = enumerate(zip(strip.cells, errors.cells, strict=True))
        found = {
            k: (step.number, error.number)
            for k, (step, error) in pairs
            if step.number and error.number
        }
        sizes = [size for size, _ in found.values()]
        values = [value for _, value in found.values()]
        if found and _are_steps(sizes):
            for refinement in refinements(strip.name, sizes):
                yield Match(block, errors, strip, list(found), Printed(refinement, values))


def _are_steps(numbers: list[Number]) -> bool:
    values = [number.value for number in numbers]
    are_levels = all(number.form == "count" and number.value < 100 for number in numbers)
    return len(set(values)) == len(values) and (
        are_levels or all(1e-100 < v < 1e100 for v in values)
    )


def _with_rates(match: Match, rates: Strip) -> Iterator[Match]:
    """A rate stands beside the second of its two rows, or beside the first. It may be a ratio."""
    rows = match.rows
    is_ahead = _holds_a_rate(rates.cells[rows[0]]) and not _holds_a_rate(rates.cells[rows[-1]])
    cells = [rates.cells[k] for k in (rows[:-1] if is_ahead else rows[1:])]
    # Across a row that lacks its error, a rate is not of our two.
    numbers = [
        cell.number if second == first + 1 else None
        for cell, (first, second) in zip(cells, pairwise(rows), strict=True)
    ]
    for kind in _KINDS:
        if kind == "ratio" and means_an_order(rates.name):
            continue
        printed = replace(match.printed, rates=numbers, kind=kind)
        yield replace(match, printed=printed, rates=rates, rate_cells=tuple(cells))


def _holds_a_rate(cell: Cell) -> bool:
    """Programs print 0 or NaN in the row that has none."""
    return cell.number is not None and cell.number.value != 0 and isfinite(cell.number.value)


def _distance(match: Match) -> int:
    """From errors to their rates, which stand to the right."""
    assert match.rates is not None
    distance = match.rates.place - match.errors.place
    return distance if distance > 0 else _TO_THE_LEFT - distance


def _merit(match: Match) -> tuple[int, bool, float]:
    """The best is the least. One rate that agrees by chance proves nothing."""
    agreeing = match.agreeing if match.agreeing > 1 or match.compared < 3 else 0
    printed = match.printed
    misfits = [
        abs(printed.as_printed(k, order) - rate.value)
        for k, (order, rate) in enumerate(zip(printed.orders, printed.rates, strict=True))
        if order is not None and rate and isfinite(rate.value)
    ]
    is_unusual = not agreeing and printed.kind != "rate"
    return (
        -agreeing,
        is_unusual,
        _distance(match) + (0 if agreeing else min(median(misfits), 0.9)),
    )


def _may_belong(match: Match) -> bool:
    """Rates that fit nothing belong to the errors that they follow, with no steps between."""
    return bool(match.agreeing) or _distance(match) < _TO_THE_LEFT
