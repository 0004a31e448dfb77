"""Where a sweep runs besides this process: local worker processes, or a Dask cluster."""

import multiprocessing
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.verification.request import Request
from mms.verification.sweeps.sweep import Attempt, attempt, lost, on_executor


def can_fork(request: Request) -> bool:
    """Forked workers start at once, but other threads or a user's libraries make that unsafe."""
    return sys.platform == "linux" and request.solver is None and threading.active_count() == 1


def in_processes(
    jobs: int, cases: Sequence[Case], request: Request
) -> Iterator[tuple[int, Attempt]]:
    """Unlike a ProcessPoolExecutor, a worker that dies takes only its own case with it."""
    context: Any = multiprocessing.get_context("fork" if can_fork(request) else "spawn")
    waiting = list(enumerate(cases))[::-1]
    processes: dict[Any, Any] = {}
    busy: dict[Any, int] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                pipe = next((p for p in processes if p not in busy), None)
                if pipe is None:
                    pipe, process = _started(context, request, list(processes))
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
        for process in processes.values():
            process.terminate()
        for process in processes.values():
            process.join(2)
            process.kill()


def _started(context: Any, request: Request, others: list[Connection]) -> tuple[Connection, Any]:
    """Our end of the pipe to a new worker, and its process."""
    ours, theirs = context.Pipe()
    process = context.Process(target=_work, args=(theirs, request, [ours, *others]))
    process.start()
    theirs.close()
    return ours, process


def _work(pipe: Connection, request: Request, inherited: list[Connection]) -> None:
    for other in inherited:
        other.close()  # or the parent's death would go unnoticed
    # The parent handles Ctrl-C and sends SIGTERM, which unwinds and so cleans up a --command.
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt, EOFError, OSError), closing(request):
        while True:
            pipe.send(attempt(pipe.recv(), request))


def on_dask(address: str, cases: Sequence[Case], request: Request) -> Iterator[tuple[int, Attempt]]:
    try:
        from distributed import Client
    except ImportError:
        raise ProblemError(
            '--scheduler needs the dask extra: pip install ".[dask]" in the checkout'
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ProblemError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield from on_executor(client.get_executor(pure=False), cases, request)
