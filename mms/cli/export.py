"""mms export"""

import sys
from argparse import Namespace
from pathlib import Path

from mms.cli.inputs import all_problems, label
from mms.errors import ProblemError
from mms.export.targets import export, file_name
from mms.output.files import check_writable, write_whole
from mms.problem.model.problem import Problem


def run(arguments: Namespace) -> str:
    problems, out = all_problems(arguments), arguments.out
    if len(problems) > 1 and not (out and out.is_dir()):
        raise ProblemError("to export several problems, give an existing folder as --out")
    mismatches = []
    for problem in problems:
        path = out / file_name(problem, arguments.to) if out and out.is_dir() else out
        if path:
            _check_destination(path, problem)
        with problem.located():
            source = export(problem, arguments.to, path.stem if path else None)
            mismatches += [f"{label(case)}: {m}" for case in problem.cases for m in case.mismatches]
        if path:
            write_whole(path, source)
        else:
            sys.stdout.write(source)
    for mismatch in mismatches:
        print(f"warning: {mismatch}\n  The export has the derived one.", file=sys.stderr)
    return "pass"


def _check_destination(path: Path, problem: Problem) -> None:
    check_writable(path)
    if problem.origin and path.exists() and path.resolve() == Path(problem.origin).resolve():
        raise ProblemError(f"{path} is the problem file itself; choose another --out")
