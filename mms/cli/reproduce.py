"""mms reproduce"""

import sys
from argparse import Namespace
from dataclasses import asdict
from itertools import groupby

from mms.cli.inputs import all_problems, print_json
from mms.errors import ProblemError
from mms.omissions import Omission, in_words
from mms.output.tables import scientific
from mms.output.terminal import Terminal
from mms.problem.statement.keys import parameter_label
from mms.verification.report import method_name, overall
from mms.verification.reproduction import TOLERANCE, Entry, ReproducedTable, reproduce


def run(arguments: Namespace) -> str:
    """A misprint is a finding, not a failure; a table that mostly differs is one."""
    problems = [problem for problem in all_problems(arguments) if problem.published]
    tables = [reproduce(problem, table) for problem in problems for table in problem.published]
    if not tables:
        raise ProblemError("there is no [[published]] table to reproduce")
    left_out = [omission for problem in problems for omission in problem.left_out]
    verdict = overall(("pass" if table.is_reproduced else "fail" for table in tables), left_out)
    (_print_json if arguments.json else _print)(tables, left_out)
    return verdict


def _counts(tables: list[ReproducedTable]) -> dict[str, int]:
    matches = [entry.matches for table in tables for entry in table.entries]
    return {"values": len(matches), "matching": sum(matches)}


def _print_json(tables: list[ReproducedTable], left_out: list[Omission]) -> None:
    lists = {"tables": list(map(asdict, tables)), "left_out": list(map(asdict, left_out))}
    print_json({**_counts(tables), **lists})


def _print(tables: list[ReproducedTable], left_out: list[Omission]) -> None:
    terminal, counts = Terminal(sys.stdout), _counts(tables)
    for table in tables:
        _show(terminal, table)
    but = f"; but {in_words(left_out)}" if left_out else ""
    terminal.line(
        f"{counts['matching']} of {counts['values']} printed values are reproduced "
        f"to {TOLERANCE:.0e}, relative, or to their last digit{but}."
    )


def _cells(entry: Entry) -> list[str]:
    printed, own = (
        "" if rate is None else f"{rate:.4f}" for rate in (entry.printed_rate, entry.rate)
    )
    return [scientific(entry.printed), printed, f"{entry.recomputed:.6e}", own]


def _note(row: list[Entry], is_reproduced: bool) -> str:
    """Names the norms that do not match. In a table that is reproduced, they are misprints."""
    word = "misprint in" if is_reproduced else "differs in"
    return ", ".join(f"{word} {entry.norm}" for entry in row if not entry.matches)


def _show(terminal: Terminal, table: ReproducedTable) -> None:
    case = ", ".join(filter(None, [table.problem, parameter_label(table.parameters)]))
    method = method_name(table.scheme, table.grading, table.stencil)
    terminal.heading(f"{table.title or 'Table'} ({case})", method)
    rows = []
    for (cells, steps), group in groupby(table.entries, lambda entry: (entry.cells, entry.steps)):
        row = list(group)
        values = [text for entry in row for text in _cells(entry)]
        rows.append([str(cells), str(steps), *values, _note(row, table.is_reproduced)])
    headings = [
        text for entry in row for text in (f"printed {entry.norm}", "rate", "recomputed", "rate")
    ]
    terminal.table(["cells", "steps", *headings, ""], rows)
    if table.omits_last_level:
        excess = max(entry.all_levels / entry.recomputed - 1 for entry in table.entries)
        terminal.line(
            "  The table matches only without the last time level; "
            f"with it, the errors are up to {100 * excess:.2g}% larger.",
            "yellow",
        )
    terminal.line()
