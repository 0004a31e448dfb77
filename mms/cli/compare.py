"""mms compare"""

import sys
from argparse import Namespace
from functools import partial
from typing import Any

from mms.cli import complain, gravest, print_warning
from mms.cli.destinations import check_destinations, problem_paths, write_each
from mms.cli.inputs import one_problem, verdict_on_the_data
from mms.cli.progress import Progress
from mms.cli.streams import own_stdout
from mms.comparison.comparing import Comparer
from mms.comparison.report import Comparison
from mms.errors import ProblemError
from mms.output.comparisons import formats
from mms.output.comparisons.plots import check_plot
from mms.output.terminal import Terminal
from mms.output.text import as_json
from mms.solvers.named import Named
from mms.solvers.own import OwnSolver


def run(arguments: Namespace) -> str:
    files = formats.destinations(arguments.out, arguments.plot)
    with own_stdout() as stdout:
        solvers = _own_solvers(arguments)
        check_destinations(files, problem_paths(arguments))
        for _, solver in solvers:
            check_destinations(files, (), solver)
        options = ("cells", "steps", "scheme", "grading", "norm", "stencil", "seconds")
        comparer = Comparer(
            one_problem(arguments), solvers, **{name: getattr(arguments, name) for name in options}
        )
        for plot in files.values():
            check_plot(comparer.result, plot)
        comparison = _run(comparer)
        comparison.command = arguments.line
        # The files come first, as the terminal may block or be gone.
        writers = {path: partial(formats.write, comparison, plot) for path, plot in files.items()}
        is_written = not comparison.measured or write_each(writers)
        _tell(comparison, arguments.json, stdout)
    verdicts = {failure.verdict for series in comparison.series for failure in series.failures}
    verdicts.add(verdict_on_the_data(comparison.problem.cases) if is_written else "bad input")
    return "interrupted" if comparison.interrupted else gravest(verdicts)


def _own_solvers(arguments: Namespace) -> list[tuple[str, OwnSolver]]:
    """Each with its name. A flag before the first one holds for them all."""
    shared, *each = arguments.solvers or [{}]
    if shared and not each:
        raise ProblemError(f"--{next(iter(shared))} is for a solver of your own")
    found = []
    for own in each:
        flags = shared | own
        name = flags.pop("name", None)
        solver = Named(**flags).made()
        assert solver
        found.append((name or solver.name, solver))
    return found


def _run(comparer: Comparer) -> Comparison:
    progress = Progress(comparer.rows)

    def show(done: int, doing: str) -> None:
        progress.done = done
        progress.update(doing)

    try:
        return comparer.run(show)
    finally:
        progress.clear()


def _tell(comparison: Comparison, is_json: bool, stdout: Any) -> None:
    if is_json:
        stdout.write(as_json(comparison))
    else:
        formats.show(comparison, Terminal(stdout))
    stdout.flush()
    for warning in comparison.warnings:
        print_warning(warning)
    for failure in formats.failures(comparison):
        complain(failure)
    if comparison.interrupted:
        print("interrupted; the rows that had finished are kept", file=sys.stderr)
