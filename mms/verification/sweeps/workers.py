"""Where a sweep runs besides this process: local worker processes."""

import multiprocessing
import signal
import tempfile
from collections.abc import Sequence
from contextlib import closing, suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from mms.problem.model.problem import Case
from mms.solvers.processes.deadline import ENDING_SIGNALS, undisturbed
from mms.solvers.processes.process import can_fork as forking_is_safe
from mms.solvers.processes.scratch import Scratch
from mms.verification.request import Request
from mms.verification.sweeps.sweep import Results, attempt, lost


def can_fork(request: Request) -> bool:
    """Forked workers start at once, but other threads or a user's libraries make that unsafe."""
    return request.solver is None and forking_is_safe()


def in_processes(jobs: int, cases: Sequence[Case], request: Request) -> Results:
    """Unlike a ProcessPoolExecutor, a worker that dies takes only its own case with it."""
    context: Any = multiprocessing.get_context("fork" if can_fork(request) else "spawn")
    waiting = list(enumerate(cases))[::-1]
    processes: dict[Any, Any] = {}
    busy: dict[Any, int] = {}
    scratch = Scratch()
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                pipe = next((p for p in processes if p not in busy), None)
                if pipe is None:
                    pipe, process = _started(context, request, list(processes), scratch.path)
                    processes[pipe] = process
                busy[pipe], case = waiting.pop()
                with suppress(OSError):  # a dead worker is noticed below
                    pipe.send(case)
            ready: list[Any] = wait(list(busy))
            for pipe in ready:
                index = busy.pop(pipe)
                try:
                    attempted = pipe.recv()
                except (EOFError, OSError):
                    process = processes.pop(pipe)
                    process.join()
                    attempted = lost(
                        cases[index], f"its worker crashed (exit status {process.exitcode})"
                    )
                yield index, attempted
    finally:
        with undisturbed():
            _end(processes)
            scratch.remove()


def _end(processes: dict[Connection, Any]) -> None:
    for process in processes.values():
        process.terminate()
    for process in processes.values():
        process.join(5)
        process.kill()


def _started(
    context: Any, request: Request, others: list[Connection], folder: Path
) -> tuple[Connection, Any]:
    """Our end of the pipe to a new worker, and its process."""
    ours, theirs = context.Pipe()
    process = context.Process(target=_work, args=(theirs, request, [ours, *others], folder))
    process.start()
    theirs.close()
    return ours, process


def _work(pipe: Connection, request: Request, inherited: list[Connection], folder: Path) -> None:
    for other in inherited:
        other.close()  # or the parent's death would go unnoticed
    tempfile.tempdir = str(folder)  # which the parent removes, however this process ends
    # The parent handles the terminal's signals. It sends SIGTERM, which unwinds and so cleans up.
    for number in ENDING_SIGNALS:
        signal.signal(number, lambda *_: None)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt, EOFError, OSError), closing(request):
        while True:
            pipe.send(attempt(pipe.recv(), request))
