"""The cells of a comparison's table, the same in every format.

As in Wang and Vong's tables, each case is a block of rows, and each error has its rate beside it.
Solvers stand side by side while the page has room, and else each has a block of its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mms.comparison.report import Comparison, Row, Series
from mms.output.comparisons import wording
from mms.output.comparisons.wording import GridName, Text, words
from mms.problem.model.problem import Case
from mms.solvers.grid import UNIT, Grid

_MOST_SIDE_BY_SIDE = 6
"""Columns of numbers, which fit the text of a LaTeX article beside those of the case and grid."""
_MISSING = words("--")
Line = list[Text]
Block = list[Line]


@dataclass(frozen=True)
class Table:
    """Its first `stub` columns say which run a line is about."""

    caption: Text
    groups: list[Text]
    """The solvers that stand side by side, each above as many of the other columns."""
    headings: Line
    stub: int
    cases: list[list[Block]]

    @property
    def blocks(self) -> list[Block]:
        return [block for blocks in self.cases for block in blocks]

    @property
    def span(self) -> int:
        """The columns of one group."""
        return (len(self.headings) - self.stub) // (len(self.groups) or 1)

    def flat_headings(self, separator: str) -> list[str]:
        """For a format with one line of them: each error's has its solver in front."""
        plain = [heading.plain for heading in self.headings]
        for place in range(self.stub, len(plain)) if self.groups else ():
            if plain[place].endswith("error"):
                group = self.groups[(place - self.stub) // self.span]
                plain[place] = f"{group.plain}{separator}{plain[place]}"
        return plain


def table_of(comparison: Comparison) -> Table:
    grids, numbers = _grid_names(comparison), _headings_of_the_numbers(comparison)
    names = [wording.name_of(variant, comparison) for variant in comparison.variants]
    is_stacked = len(names) > 1 and not _fits_side_by_side(comparison, len(numbers))
    stub = list(map(wording.symbol, comparison.varying))
    if is_stacked:
        stub.append(Text("solver", "Method"))
    stub += [grid.heading for grid in grids]
    groups = [] if is_stacked or len(names) == 1 else names
    cases = [
        [
            _block(comparison, *contents, grids)
            for contents in _contents(comparison, case, is_stacked)
        ]
        for case in comparison.cases
    ]
    headings = stub + numbers * (len(groups) or 1)
    return Table(wording.caption(comparison), groups, headings, len(stub), cases)


def _grid_names(comparison: Comparison) -> list[GridName]:
    """Of the directions that have a column, the refined ones first."""
    fixed = wording.fixed_counts(comparison)
    directions = dict.fromkeys([*comparison.refined, *(d for d in UNIT if d not in fixed)])
    return [GridName.of(comparison, direction) for direction in directions]


def _headings_of_the_numbers(comparison: Comparison) -> Line:
    """For one solver."""
    rate = Text("rate", "Rate")
    headings = [k for norm in comparison.norms for k in (wording.error_name(norm), rate)]
    return [*headings, words("CPU (s)")] if comparison.has_seconds else headings


def _fits_side_by_side(comparison: Comparison, columns: int) -> bool:
    """An adaptive solver's steps are its own, so its rows match no other's."""
    is_adaptive = any(series.is_adaptive for series in comparison.measured)
    return columns * len(comparison.variants) <= _MOST_SIDE_BY_SIDE and not is_adaptive


def _contents(
    comparison: Comparison, case: Case, is_stacked: bool
) -> Iterator[tuple[Line, list[Series | None]]]:
    """Of each of the case's blocks: what it is about, and its series from left to right."""
    own = {series.variant: series for series in comparison.measured if series.case is case}
    front = [words(f"{case.parameters[name]:.10g}") for name in comparison.varying]
    if is_stacked:
        for variant, series in own.items():
            yield [*front, wording.name_of(variant, comparison)], [series]
    else:
        yield front, list(map(own.get, comparison.variants))


def _block(
    comparison: Comparison, front: Line, beside: Sequence[Series | None], names: list[GridName]
) -> list[Line]:
    by_grid = [
        {Grid(k.cells, k.steps): k for k in series.rows} if series else {} for series in beside
    ]
    grids = {grid for rows in by_grid for grid in rows}
    lines: list[Line] = []
    for grid in sorted(grids, key=lambda grid: (grid.count(comparison.refined[0]), grid)):
        line = [Text()] * len(front) if lines else list(front)
        line += [words(name.value(grid.count(name.direction))) for name in names]
        lines.append(line + [k for rows in by_grid for k in _numbers(comparison, rows.get(grid))])
    return lines


def _numbers(comparison: Comparison, row: Row | None) -> Line:
    if row is None:
        return [_MISSING] * len(_headings_of_the_numbers(comparison))
    cells = [
        k for norm in comparison.norms for k in (_error(row.errors[norm]), _rate(row.rates[norm]))
    ]
    return cells if row.seconds is None else [*cells, _seconds(row.seconds)]


def _error(value: float) -> Text:
    """As 8.2083e-4."""
    mantissa, _, exponent = f"{value:.4e}".partition("e")
    return words(f"{mantissa}e{int(exponent):+}" if exponent else mantissa)


def _rate(value: float | None) -> Text:
    if value is None:
        return Text("", r"$\ast$")
    return Text(f"{value:z.4f}", f"{value:z.4f}".replace("-", "$-$"))


def _seconds(value: float) -> Text:
    """Three digits are more than a second run would repeat."""
    decimals = 2 - int(f"{value:.2e}".partition("e")[2])
    return words(f"{value:.{min(max(decimals, 0), 6)}f}")
