"""A comparison as booktabs tables, to \\input."""

import re
from collections.abc import Iterator
from itertools import chain

from mms.comparison.report import Comparison
from mms.export.escaping import one_line
from mms.output.comparisons.layout import Block, Line, Table, table_of
from mms.output.tables import provenance

_MOST_LINES = 36
"""Of one table, which cannot run over a page."""
_SIZES = ((r"\small", 66), (r"\footnotesize", 76))
"""Each with the digits that fit the text of an article. A wider table is set smaller still."""
_GAP = 2
"""Between two columns, in digits."""


def as_tex(comparison: Comparison, name: str) -> str:
    """Its label is tab:`name`."""
    table, label = table_of(comparison), re.sub(r"[^A-Za-z0-9_-]+", "-", name)
    floats = [
        _float(table, blocks, label + (f"-{number}" if number > 1 else ""), number > 1)
        for number, blocks in enumerate(_pages(table), 1)
    ]
    head = [one_line(provenance(comparison.command)), r"It needs \usepackage{booktabs}."]
    return "".join(f"% {line}\n" for line in head) + "\n".join(floats)


def _pages(table: Table) -> list[list[Block]]:
    """The blocks of one case stay together, unless they are too many."""
    pages: list[list[Block]] = [[]]
    for blocks in table.cases:
        for together in [blocks] if _fit(blocks) else ([block] for block in blocks):
            if pages[-1] and not _fit([*pages[-1], *together]):
                pages.append([])
            pages[-1] += together
    return pages


def _fit(blocks: list[Block]) -> bool:
    return sum(map(len, blocks)) <= _MOST_LINES


def _float(table: Table, blocks: list[Block], label: str, is_continued: bool) -> str:
    lines = [
        r"\begin{table}[htbp]",
        r"\centering",
        rf"\caption{{{table.caption.tex}{' (Continued.)' if is_continued else ''}}}",
        rf"\label{{tab:{label}}}",
        rf"\medskip{_size(table)}\setlength{{\tabcolsep}}{{4pt}}",
        rf"\begin{{tabular}}{{{'l' * table.stub}{'c' * (len(table.headings) - table.stub)}}}",
        r"\toprule",
        *_groups(table),
        _line(table.headings),
    ]
    for place, block in enumerate(blocks):
        lines += [r"\addlinespace" if place else r"\midrule", *map(_line, block)]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])


def _groups(table: Table) -> Iterator[str]:
    if table.groups:
        names = (rf"\multicolumn{{{table.span}}}{{c}}{{{group.tex}}}" for group in table.groups)
        yield " & ".join([*[""] * table.stub, *names]) + r" \\"
        starts = range(table.stub + 1, len(table.headings), table.span)
        yield " ".join(rf"\cmidrule(lr){{{k}-{k + table.span - 1}}}" for k in starts)


def _line(cells: Line) -> str:
    text = " & ".join(cell.tex for cell in cells)
    # After the line before, a star would be read as part of its line break.
    return ("{}" if text.startswith("*") else "") + text + r" \\"


def _size(table: Table) -> str:
    columns = zip(*chain.from_iterable(table.blocks), strict=True)
    width = sum(max(len(cell.plain) for cell in column) + _GAP for column in columns)
    return next((size for size, most in _SIZES if width <= most), r"\scriptsize")
