"""mms table"""

import sys
from argparse import Namespace
from dataclasses import replace
from functools import partial

from mms.calculus.evaluation.compiler import number
from mms.cli.destinations import check_destinations, write_each
from mms.cli.inputs import assignments
from mms.errors import ProblemError, located
from mms.output import printed
from mms.output.reports import check_report_name
from mms.output.terminal import Terminal
from mms.output.text import as_json
from mms.printed.checking import check
from mms.printed.claims import Claims
from mms.printed.formats.included import Document, text_of
from mms.printed.formats.text import sheets_of
from mms.problem.statement import keys


def run(arguments: Namespace) -> str:
    for path in arguments.report:
        check_report_name(path)
    file, claims = arguments.file, Claims.read(arguments.order, _values(arguments.set))
    with located(str(file)):
        text = text_of(file)
    check_destinations(arguments.report, [file, *Document(text, file.parent).files])
    with located(str(file)):
        report = replace(check(sheets_of(text, file.parent), claims), command=arguments.line)
    is_written = write_each(dict.fromkeys(arguments.report, partial(printed.write_report, report)))
    if arguments.json:
        sys.stdout.write(as_json(report))
    else:
        printed.show(Terminal(sys.stdout), report)
    return report.verdict if is_written else "bad input"


def _values(texts: list[str]) -> dict[str, float]:
    values = {}
    for name, given in assignments(texts, "--set").items():
        with located(f"--set: {name}"):
            if len(given) > 1:
                raise ProblemError("give one value")
            values[name] = number(keys.real_value(keys.constant(given[0], ()), {}))
    return values
