"""mms export"""

import sys
from argparse import Namespace
from functools import partial
from pathlib import Path

from mms.cli.destinations import check_destinations, problem_paths, write_each
from mms.cli.inputs import all_problems, label
from mms.errors import ProblemError
from mms.export.targets import export, file_name
from mms.output.files import write_whole
from mms.problem.model.problem import Problem


def run(arguments: Namespace) -> str:
    problems, out = all_problems(arguments), arguments.out
    if len(problems) > 1 and not (out and out.is_dir()):
        raise ProblemError("to export several problems, give an existing folder as --out")
    export_one = partial(_export, arguments)
    if not out:
        export_one(problems[0], None)
        return "pass"
    paths = _destinations(problems, arguments)
    writers = {path: partial(export_one, k) for path, k in zip(paths, problems, strict=True)}
    return "pass" if write_each(writers) else "bad input"


def _destinations(problems: list[Problem], arguments: Namespace) -> list[Path]:
    """A file of its own for each problem: --out itself, or one in that folder."""
    out = arguments.out
    paths = [out / file_name(k, arguments.to) if out.is_dir() else out for k in problems]
    check_destinations(paths, problem_paths(arguments))
    for twice in (path for path in paths if paths.count(path) > 1):
        raise ProblemError(f"two problems would be exported to {twice}; rename one")
    return paths


def _export(arguments: Namespace, problem: Problem, path: Path | None) -> None:
    with problem.located():
        source = export(problem, arguments.to, path.stem if path else None, arguments.fragment)
        mismatches = [f"{label(case)}: {m}" for case in problem.cases for m in case.mismatches]
    if path:
        write_whole(path, source)
    else:
        sys.stdout.write(source)
    for mismatch in mismatches:
        print(f"warning: {mismatch}\n  The export has the derived one.", file=sys.stderr)
