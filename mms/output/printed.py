"""What `mms table` finds, in the terminal and in each format of `--report`."""

import csv
import io
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from mms.export import escaping
from mms.export.latex import document
from mms.output import figures, html, plots
from mms.output.files import write_whole
from mms.output.tables import provenance
from mms.output.terminal import Terminal
from mms.output.text import as_json
from mms.printed.report import LIMITS, Column, Table, Tables


def _cells(column: Column) -> tuple[list[str], list[list[str]]]:
    """Headings and rows."""
    rows = [
        [
            row.step,
            row.printed_error,
            row.printed_rate,
            "" if row.rate is None else f"{row.rate:.4f}",
        ]
        for row in column.rows
    ]
    return [column.step_name, "error", "printed rate", "recomputed"], rows


def _heading(column: Column) -> str:
    claimed = "" if column.expected_order is None else f": expected {column.expected_order:.4g}"
    return column.name + claimed


def _remarks(table: Table) -> Iterator[str]:
    yield from (f"Misprint in {misprint}." for misprint in table.misprints)
    if table.unread:
        yield f"Not read, as they are neither errors nor rates: {', '.join(table.unread)}."


def _closing(report: Tables) -> list[str]:
    unclaimed = (
        all(c.expected_order is None for c in report.columns) and "--order" not in report.command
    )
    hint = (
        ["No order was claimed, so only convergence was judged; pass --order."] if unclaimed else []
    )
    return [*(f"Not read: {skipped}." for skipped in report.skipped), *hint, LIMITS]


def show(terminal: Terminal, report: Tables) -> None:
    for table in report.tables:
        terminal.heading(table.title, "")
        for column in table.columns:
            terminal.line(f"  {_heading(column)}")
            terminal.table(*_cells(column))
            terminal.verdict(column.verdict, column.reason, "  ")
            terminal.line()
        for remark in _remarks(table):
            terminal.line(f"  {remark}\n", "yellow")
    for line in _closing(report):
        terminal.line(line, "dim")
    terminal.verdict(report.verdict, report.summary)


def _as_csv(report: Tables) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(
        "table column step error printed_rate rate expected_order verdict cause reason".split()
    )
    for table in report.tables:
        for column in table.columns:
            judged = [column.expected_order, column.verdict, column.cause, column.reason]
            for row in column.rows:
                values = [
                    table.title,
                    column.name,
                    row.step,
                    row.error,
                    row.printed_rate,
                    row.rate,
                    *judged,
                ]
                writer.writerow(
                    escaping.spreadsheet(v) if isinstance(v, str) else v for v in values
                )
    return buffer.getvalue()


def _as_markdown(report: Tables) -> str:
    text = escaping.markdown
    parts = ["# Tables of errors", f"**{report.verdict}**: {report.summary}"]
    for table in report.tables:
        parts += [f"## {text(table.title)}", *map(text, _remarks(table))]
        for column in table.columns:
            headings, rows = _cells(column)
            lines = [f"| {' | '.join(map(text, row))} |" for row in (headings, *rows)]
            lines.insert(1, "|" + "---:|" * len(headings))
            parts += [f"### {text(_heading(column))}", "\n".join(lines)]
            parts.append(f"**{column.verdict}**: {text(column.reason)}")
    return "\n\n".join([*parts, *map(text, [*_closing(report), provenance(report.command)])]) + "\n"


def _as_tex(report: Tables) -> str:
    text = escaping.tex
    parts = [f"\\noindent Verdict: {report.verdict} ({report.summary})."]
    for table in report.tables:
        parts += [f"\\section*{{{text(table.title)}}}", *map(text, _remarks(table))]
        for column in table.columns:
            headings, rows = _cells(column)
            head, *body = ("{}" + " & ".join(map(text, row)) + r" \\" for row in (headings, *rows))
            lines = [
                r"\begin{tabular}{rrrr}",
                r"\toprule",
                head,
                r"\midrule",
                *body,
                r"\bottomrule",
            ]
            parts.append(
                f"\\paragraph{{{text(_heading(column))}}} {column.verdict}: {text(column.reason)}."
            )
            parts.append("\n".join([*lines, r"\end{tabular}"]))
    record = f"% {escaping.one_line(provenance(report.command))}\n"
    return record + document("\n\n".join([*parts, *map(text, _closing(report))]))


def _as_page(report: Tables) -> str:
    parts = [html.verdict(report.verdict, report.summary)]
    for table in report.tables:
        parts.append(f"<h2>{html.inert(table.title)}</h2>")
        parts += [f"<p>{html.inert(remark)}</p>" for remark in _remarks(table)]
        parts.append(html.figure(plots.printed_figure([table], ".svg")))
        for column in table.columns:
            headings, rows = _cells(column)
            parts.append(f"<h3>{html.inert(_heading(column))}</h3>")
            parts += [html.verdict(column.verdict, column.reason), html.table(headings, rows)]
    notes = [*_closing(report), provenance(report.command)]
    parts += [f'<p class="note">{html.inert(note)}</p>' for note in notes]
    return html.page("Tables of errors", "\n".join(parts))


def _as_figure(suffix: str, report: Tables) -> bytes:
    return plots.printed_figure(report.tables, suffix)


_FORMATS: dict[str, Callable[[Tables], str | bytes]] = {
    ".html": _as_page,
    ".tex": _as_tex,
    ".md": _as_markdown,
    ".csv": _as_csv,
    ".json": as_json,
    **{suffix: partial(_as_figure, suffix) for suffix in figures.FORMATS},
}


def write_report(report: Tables, path: Path) -> None:
    write_whole(path, _FORMATS[path.suffix.lower()](report))
