"""mms verify"""

import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import partial
from typing import TextIO

from mms.cli import complain
from mms.cli.inputs import label, problems_and_errors
from mms.cli.progress import Progress
from mms.errors import ProblemError
from mms.output.reports import as_json, check_report_path, write_report
from mms.output.terminal import Terminal
from mms.solvers.named import Named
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
from mms.verification.sweeps.workers import can_fork, in_processes, on_dask

_MANY_CASES = 8


def run(arguments: Namespace) -> str:
    for path in arguments.report:
        check_report_path(path)
    with own_stdout() as stdout:
        terminal = Terminal(stdout)
        report = replace(_sweep(arguments, terminal), command=arguments.line)
        if report.cases:
            _conclude(report, arguments, terminal, stdout)
    if report.interrupted:
        return "interrupted"
    return "bad input" if report.errors else report.verdict


def _sweep(arguments: Namespace, terminal: Terminal) -> Report:
    """Each case is shown as it ends, and each error once."""
    request = request_of(arguments)
    problems, errors = problems_and_errors(arguments)
    cases = [case for problem in problems for case in problem.cases]
    for error in errors:
        complain(error)
    progress, told = Progress(len(cases)), set(errors)
    in_full = arguments.verbose or len(cases) <= _MANY_CASES

    def show(attempted: Attempt) -> None:
        progress.clear()
        if isinstance(attempted, str):
            if attempted not in told:
                complain(attempted)
            told.add(attempted)
        elif not arguments.json:
            for case in attempted:
                terminal.show(case, in_full)
        progress.finish_one()

    jobs = min(arguments.jobs or _default_jobs(request, len(cases)), len(cases))
    try:
        return sweep(cases, request, attempts_of(arguments, jobs, progress), errors, show)
    except Interrupted as interruption:
        return interruption.report
    finally:
        progress.clear()


def _default_jobs(request: Request, cases: int) -> int:
    """Workers that cannot be forked start slowly, and pay only on many cases."""
    pays = can_fork(request) or (cases > _MANY_CASES and request.solver is None)
    return min(os.cpu_count() or 1, 8) if pays else 1


def _conclude(report: Report, arguments: Namespace, terminal: Terminal, stdout: TextIO) -> None:
    if arguments.json:
        stdout.write(as_json(report))
    else:
        if arguments.scheme == "all":
            terminal.comparison(report)
        terminal.closing(report)
    for path in arguments.report:
        write_report(report, path)


def attempts_of(arguments: Namespace, jobs: int, progress: Progress) -> Attempts:
    if arguments.jobs is not None and arguments.jobs < 1:
        raise ProblemError("--jobs must be at least 1")
    if arguments.scheduler:
        return partial(on_dask, arguments.scheduler)
    if jobs > 1:
        return partial(in_processes, jobs)
    return partial(in_turn, progress=lambda case, grid: progress.update(f"{label(case)}: {grid}"))


def request_of(arguments: Namespace) -> Request:
    flags = {field.name: getattr(arguments, field.name, None) for field in fields(Named)}
    flags |= {name: ", ".join(getattr(arguments, name)) for name in ("assign", "take")}
    solver = Named(**flags).made()  # type: ignore[arg-type]
    keys = ("grading", "steps", "cells", "budget", "max_steps", "max_cells")
    study = {key: getattr(arguments, key, None) for key in keys}
    claims = arguments.time_order, arguments.space_order
    more = arguments.method, arguments.rough_order, arguments.stable, arguments.stencil
    return make_request(arguments.scheme, solver, *claims, study, arguments.norm, *more)


@contextmanager
def own_stdout() -> Iterator[TextIO]:
    """Keep standard output for the results: what a user's code prints goes to standard error."""
    original = sys.stdout
    original.flush()
    saved = os.dup(1) if original is sys.__stdout__ else None
    results = (
        original
        if saved is None
        else os.fdopen(saved, "w", encoding=original.encoding, errors="replace")
    )
    if saved is not None:
        os.dup2(2, 1)  # compiled code and worker processes write to the descriptor
    sys.stdout = sys.stderr
    try:
        yield results
    finally:
        sys.stdout = original
        if saved is not None:
            original.flush()
            os.dup2(saved, 1)
            results.close()
