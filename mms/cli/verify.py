"""mms verify"""

import os
from argparse import Namespace
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, TextIO

from mms.cli import complain
from mms.cli.destinations import check_destinations, problem_paths, write_each
from mms.cli.inputs import label, own_solver, problems_and_errors
from mms.cli.progress import Progress
from mms.cli.streams import own_stdout
from mms.errors import ProblemError
from mms.output.reports import check_report_name, check_room, write_report
from mms.output.terminal import Terminal
from mms.output.text import as_json
from mms.verification.report import Report
from mms.verification.request import Request
from mms.verification.sweeps.sweep import (
    Attempt,
    Attempts,
    Interrupted,
    in_turn,
    make_request,
    sweep,
)
from mms.verification.sweeps.workers import can_fork, in_processes

_MANY_CASES = 8


def run(arguments: Namespace) -> str:
    for path in arguments.report:
        check_report_name(path)
    with own_stdout() as stdout:
        with closing(request_of(arguments)) as request:
            check_destinations(arguments.report, problem_paths(arguments), request.solver)
            report = replace(_sweep(arguments, request, stdout), command=arguments.line)
        is_written = _conclude(report, arguments, stdout)
    if report.interrupted:
        return "interrupted"
    return report.verdict if is_written and not report.errors else "bad input"


def _sweep(arguments: Namespace, request: Request, stdout: Any) -> Report:
    """Each case is shown as it ends, and each error once."""
    problems, errors = problems_and_errors(arguments)
    cases = [case for problem in problems for case in problem.cases]
    for path in arguments.report:
        check_room(path, len(cases))
    for error in errors:
        complain(error)
    progress = Progress(len(cases))
    show = partial(_show, arguments, stdout, progress, set(errors))
    jobs = min(arguments.jobs or _default_jobs(request, len(cases)), len(cases))
    try:
        return sweep(cases, request, attempts_of(arguments, jobs, progress), errors, show)
    except Interrupted as interruption:
        return interruption.report
    finally:
        progress.clear()


def _show(
    arguments: Namespace, stdout: Any, progress: Progress, told: set[str], attempted: Attempt
) -> None:
    """One case's reports, or its error unless that has been `told` already."""
    progress.clear()
    if isinstance(attempted, str):
        if attempted not in told:
            complain(attempted)
        told.add(attempted)
    elif not arguments.json:
        in_full = arguments.verbose or progress.total <= _MANY_CASES
        for case in attempted:
            Terminal(stdout, arguments.all_columns).show(case, in_full)
    progress.finish_one()
    if stdout.has_no_reader and progress.done < progress.total:
        raise KeyboardInterrupt


def _default_jobs(request: Request, cases: int) -> int:
    """Workers that cannot be forked start slowly, and pay only on many cases."""
    pays = can_fork(request) or (cases > _MANY_CASES and request.solver is None)
    return min(os.cpu_count() or 1, 8) if pays else 1


def _conclude(report: Report, arguments: Namespace, stdout: TextIO) -> bool:
    """Whether every report was written. They come first, as the terminal may block or be gone."""
    if not (report.cases or report.interrupted):
        return True
    is_written = write_each(dict.fromkeys(arguments.report, partial(write_report, report)))
    terminal = Terminal(stdout)
    if arguments.json:
        stdout.write(as_json(report))
    elif report.cases:
        if arguments.scheme == "all":
            terminal.comparison(report)
        terminal.closing(report)
    return is_written


def attempts_of(arguments: Namespace, jobs: int, progress: Progress) -> Attempts:
    if arguments.jobs is not None and arguments.jobs < 1:
        raise ProblemError("--jobs must be at least 1")
    if arguments.scheduler:
        from mms.verification.sweeps.cluster import on_dask  # which loads asyncio

        return partial(on_dask, arguments.scheduler, arguments.budget, progress.say)
    if jobs > 1:
        return partial(in_processes, jobs)
    return partial(in_turn, progress=lambda case, grid: progress.update(f"{label(case)}: {grid}"))


def request_of(arguments: Namespace) -> Request:
    solver = own_solver(arguments)
    keys = ("grading", "steps", "cells", "budget", "max_steps", "max_cells")
    study = {key: getattr(arguments, key, None) for key in keys}
    claims = arguments.time_order, arguments.space_order
    more = arguments.method, arguments.rough_order, arguments.stable, arguments.stencil
    return make_request(arguments.scheme, solver, *claims, study, arguments.norm, *more)
