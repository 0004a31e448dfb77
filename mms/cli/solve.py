"""mms solve"""

import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from mms.cli import complain, gravest, print_warning
from mms.cli.destinations import check_destinations, problem_paths, write_each
from mms.cli.inputs import all_problems, label, own_solver, print_json, verdict_on_the_data
from mms.errors import ProblemError
from mms.export.escaping import printable
from mms.output import arrays, figures, plots
from mms.output.files import write_whole
from mms.output.tables import scientific
from mms.output.terminal import Terminal
from mms.problem.model.problem import Case
from mms.solvers.own import OwnSolver, check_that_it_gets_the_parameters
from mms.verification.measuring.norms import NORMS
from mms.verification.planning.prediction import applicable
from mms.verification.solution import NoSolution, Solution, remark_on_rough_data, solve_case


def run(arguments: Namespace) -> str:
    files = [path for path in (arguments.out, arguments.plot) if path]
    solver = own_solver(arguments)
    check_destinations(files, problem_paths(arguments), solver)
    runs = list(_runs(arguments))
    _check_format(arguments.out, arrays.FORMATS, len(runs))
    _check_format(arguments.plot, figures.FORMATS, len(runs))
    if arguments.plot:
        figures.require_matplotlib()

    entries, verdicts = [], []
    for case, scheme in runs:
        try:
            solution = _solved(case, scheme, solver, arguments)
            entries.append((label(case), _entry(case, solution)))
        except NoSolution as error:
            complain(f"{label(case)}: {error}" if runs[1:] else str(error))
            verdicts.append(error.verdict)
    if entries:
        if not write_each(dict.fromkeys(files, partial(_write, solution))):
            verdicts.append("bad input")
        _print(entries, "solver" if solver else "scheme", arguments.json)
    cases = list(dict.fromkeys(case for case, _ in runs))
    for case in cases:
        if remark := remark_on_rough_data(case):
            print(printable(f"{label(case)}: {remark}"), file=sys.stderr)
    return gravest([*verdicts, verdict_on_the_data(cases)])


def _print(entries: list[tuple[str, dict[str, Any]]], kind: str, as_json: bool) -> None:
    """Each entry has its case's label in front. The `kind` is the key that names what has run."""
    if as_json:
        print_json({"cases": [entry for _, entry in entries]})
        return
    rows = (
        [name, k[kind], *(scientific(k["errors"][norm]) for norm in NORMS)] for name, k in entries
    )
    Terminal(sys.stdout).table(["case", kind, *(f"{norm} error" for norm in NORMS)], rows, False)


def _solved(
    case: Case, scheme: str | None, solver: OwnSolver | None, arguments: Namespace
) -> Solution:
    """With its errors, which may take a second run."""
    with case.problem.located():
        if solver and solver.kind != "script":  # which checks that itself, once it has its flags
            check_that_it_gets_the_parameters(solver, case)
    solution = solve_case(
        case, arguments.cells, arguments.steps, scheme, arguments.grading, arguments.stencil, solver
    )
    with case.problem.located():
        solution.errors  # noqa: B018
    for doubt in solution.warnings:
        print_warning(doubt)
    return solution


def _write(solution: Solution, path: Path) -> None:
    suffix = path.suffix.lower()
    make = plots.solution_figure if suffix in figures.FORMATS else arrays.saved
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
    choice = {name: getattr(solution, name) for name in ("scheme", "grading", "stencil")}
    return {
        "problem": case.problem.name,
        "parameters": case.parameters,
        **(dict.fromkeys(choice) | {"solver": solution.scheme} if solution.solver else choice),
        "errors": solution.errors,
    }
