"""mms solve"""

import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from mms.cli import complain
from mms.cli.destinations import check_destinations, problem_paths, write_each
from mms.cli.inputs import all_problems, label, print_json
from mms.errors import ProblemError
from mms.export.escaping import printable
from mms.omissions import in_words
from mms.output import arrays, plots
from mms.output.files import write_whole
from mms.output.tables import scientific
from mms.output.terminal import Terminal
from mms.problem.model.problem import Case
from mms.verification.measuring.norms import NORMS
from mms.verification.planning.prediction import applicable
from mms.verification.report import overall
from mms.verification.solution import Solution, solve_case

_HEADINGS = ["case", "scheme", *(f"{norm} error" for norm in NORMS)]


def run(arguments: Namespace) -> str:
    files = [path for path in (arguments.out, arguments.plot) if path]
    check_destinations(files, problem_paths(arguments))
    runs = list(_runs(arguments))
    _check_format(arguments.out, arrays.FORMATS, len(runs))
    _check_format(arguments.plot, plots.FORMATS, len(runs))
    if arguments.plot:
        plots.require_matplotlib()

    entries, rows = [], []
    for case, scheme in runs:
        solution = solve_case(
            case, arguments.cells, arguments.steps, scheme, arguments.grading, arguments.stencil
        )
        with case.problem.located():
            errors = solution.errors
        entries.append(_entry(case, solution))
        rows.append([label(case), solution.scheme, *(scientific(errors[norm]) for norm in NORMS)])
    is_written = write_each(dict.fromkeys(files, partial(_write, solution)))
    if arguments.json:
        print_json({"cases": entries})
    else:
        Terminal(sys.stdout).table(_HEADINGS, rows, numeric=False)
    for case in dict.fromkeys(case for case, _ in runs):
        if rough := case.regularity.rough_data:
            only = "only the errors at the final time need fall as the grid is refined"
            print(printable(f"{label(case)}: {rough.description}, so {only}"), file=sys.stderr)
    verdict = _verdict_on_the_data([case for case, _ in runs])
    return verdict if is_written else "bad input"


def _write(solution: Solution, path: Path) -> None:
    suffix = path.suffix.lower()
    make = plots.solution_figure if suffix in plots.FORMATS else arrays.saved
    write_whole(path, make(solution, suffix))


def _runs(arguments: Namespace) -> Iterator[tuple[Case, str | None]]:
    """Each case, certified, with each scheme that is asked for."""
    for problem in all_problems(arguments):
        for case in problem.cases:
            case = case.for_call(arguments.cells is not None, arguments.steps is not None)
            names = [arguments.scheme]
            with case.problem.located():
                case.certify()
                if arguments.scheme == "all":
                    names = [choice.scheme for choice in applicable(case, arguments.grading)]
            yield from ((case, name) for name in names)


def _check_format(path: Path | None, formats: Sequence[str], runs: int) -> None:
    if path is None:
        return
    if path.suffix.lower() not in formats:
        raise ProblemError(f"{path}: the name must end in one of {', '.join(formats)}")
    if runs > 1:
        raise ProblemError(f"{path} can hold one run, not {runs}; choose a case with --set")


def _entry(case: Case, solution: Solution) -> dict[str, Any]:
    return {
        "problem": case.problem.name,
        "parameters": case.parameters,
        "scheme": solution.scheme,
        "grading": solution.grading,
        "stencil": solution.stencil,
        "errors": solution.errors,
    }


def _verdict_on_the_data(cases: list[Case]) -> str:
    mismatches = dict.fromkeys(f"{label(case)}: {m}" for case in cases for m in case.mismatches)
    for mismatch in mismatches:
        complain(f"{mismatch}\n  The run used the derived one.")
    if left_out := [omission for case in cases for omission in case.problem.left_out]:
        complain(in_words(left_out))
    return overall(["fail" if mismatches else "pass"], left_out)
