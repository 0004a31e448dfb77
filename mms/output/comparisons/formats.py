"""A comparison on the terminal, and in the file that a name's suffix asks for."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from mms.comparison.comparing import label
from mms.comparison.grids import listed
from mms.comparison.report import Comparison
from mms.errors import ProblemError, check_choice
from mms.export import escaping
from mms.output import figures
from mms.output.comparisons.latex import as_tex
from mms.output.comparisons.layout import table_of
from mms.output.comparisons.plots import PLOTS, comparison_figure
from mms.output.files import write_whole
from mms.output.tables import provenance
from mms.output.terminal import Terminal, without_padding
from mms.output.text import as_json, markdown_table


def failures(comparison: Comparison) -> list[str]:
    """A cause that all the cases of a solver share is told once."""
    found: dict[tuple[str, str], list[str]] = {}
    for series in comparison.series:
        for failure in series.failures:
            found.setdefault((series.solver, failure.reason), []).append(label(series))
    cases = len(comparison.problem.cases)
    return [
        f"{solver if len(labels) == cases > 1 else '; '.join(labels)}: {why}"
        for (solver, why), labels in found.items()
    ]


def show(comparison: Comparison, terminal: Terminal) -> None:
    if comparison.measured:
        table = table_of(comparison)
        terminal.line(table.caption.plain)
        lines = ([cell.plain for cell in line] for block in table.blocks for line in block)
        terminal.table(table.flat_headings("\n"), lines)


def as_text(comparison: Comparison) -> str:
    buffer = io.StringIO()
    terminal = Terminal(buffer)
    show(comparison, terminal)
    for kind, messages in (("warning", comparison.warnings), ("error", failures(comparison))):
        for message in messages:
            terminal.line(f"{kind}: {message}")
    return without_padding(buffer.getvalue())


def as_markdown(comparison: Comparison) -> str:
    table, text = table_of(comparison), escaping.markdown
    headings = list(map(text, table.flat_headings(": ")))
    rows = ([text(cell.plain) for cell in line] for block in table.blocks for line in block)
    parts = [text(table.caption.plain), markdown_table(headings, rows)]
    return "\n\n".join([*parts, text(provenance(comparison.command))]) + "\n"


def as_csv(comparison: Comparison) -> str:
    """A line for each run, with every digit."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(_csv_lines(comparison))
    return buffer.getvalue()


def _csv_lines(comparison: Comparison) -> Iterator[list[Any]]:
    names, norms = list(comparison.cases[0].parameters), comparison.norms
    ours = ["solver", "grading", "cells", "steps"]
    ours += [*(f"{norm}_{kind}" for norm in norms for kind in ("error", "rate")), "seconds"]
    yield [ours[0], *(f"parameter_{k}" if k in ours else k for k in names), *ours[1:]]
    for series in comparison.measured:
        front = [escaping.spreadsheet(series.solver), *map(series.parameters.get, names)]
        for row in series.rows:
            numbers = (k for norm in norms for k in (row.errors[norm], row.rates[norm]))
            yield [*front, series.grading or "own", row.cells, row.steps, *numbers, row.seconds]


_TABLES: dict[str, Callable[[Comparison], str]] = {
    ".md": as_markdown,
    ".csv": as_csv,
    ".json": as_json,
}
_SUFFIXES = (".tex", *_TABLES, *figures.FORMATS)


def destinations(paths: Sequence[Path], plot: Any) -> dict[Path, str | None]:
    """Each file with its plot, or None for a table. There is one `plot` for all, or one each."""
    for path in (path for path in paths if path.suffix.lower() not in _SUFFIXES):
        raise ProblemError(f"{path}: the name must end in one of {', '.join(_SUFFIXES)}")
    if len({path.resolve() for path in paths}) < len(paths):
        raise ProblemError("one file is named twice; give each table and figure its own")
    drawn = [path for path in paths if path.suffix.lower() in figures.FORMATS]
    plots = _one_for_each_figure(listed(plot), len(drawn))
    if drawn:
        figures.require_matplotlib()
    return dict.fromkeys(paths) | dict(zip(drawn, plots, strict=True))


def _one_for_each_figure(plots: list[str], count: int) -> list[str]:
    for name in plots:
        check_choice(name, "plot", PLOTS)
    if plots and not count:
        raise ProblemError("a plot needs a file to go to, such as --out order.pdf")
    if len(plots) not in (0, 1, count):
        raise ProblemError(f"there are {len(plots)} plots for {count} figure file(s)")
    return plots if len(plots) == count else (plots or ["order"]) * count


def write(comparison: Comparison, plot: str | None, path: Path) -> None:
    suffix = path.suffix.lower()
    if not comparison.measured:
        raise ProblemError(f"no run has finished, so {path} is not written")
    if plot:
        write_whole(path, comparison_figure(comparison, plot, suffix))
    else:
        text = as_tex(comparison, path.stem) if suffix == ".tex" else _TABLES[suffix](comparison)
        write_whole(path, text)
