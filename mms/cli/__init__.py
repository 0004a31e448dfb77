"""The `mms` command. A subcommand's module is imported only when it runs."""

import gc
import os
import shlex
import signal
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from types import ModuleType

from mms.cli.arguments import build_parser
from mms.cli.streams import safe_streams
from mms.errors import ProblemError, ReadingWarning, internal
from mms.export.escaping import printable
from mms.solvers.processes.deadline import ENDING_SIGNALS

EXIT_STATUS = {"pass": 0, "fail": 1, "bad input": 2, "inconclusive": 3, "interrupted": 130}
_CLOSED_PIPE = 128 + 13
"""As a shell reports a program that SIGPIPE has ended."""


def main(argv: Sequence[str] | None = None) -> int:
    with safe_streams() as (out, err), _unwound_by_signals():
        status = _status_of(argv)
    if out.has_no_reader or err.has_no_reader:
        return _CLOSED_PIPE
    if out.error and status != EXIT_STATUS["interrupted"]:
        with suppress(OSError):
            complain(f"cannot write to standard output: {out.error.strerror}")
        return EXIT_STATUS["bad input"]
    return status


@contextmanager
def _unwound_by_signals() -> Iterator[None]:
    """A request to end, or a closed terminal, acts as Ctrl-C does, and so cleans up."""
    numbers = [k for k in ENDING_SIGNALS if signal.getsignal(k) == signal.SIG_DFL]  # not nohup's
    numbers = numbers if threading.current_thread() is threading.main_thread() else []

    def interrupt(*_: object) -> None:
        for number in numbers:  # a terminal's end sends several
            signal.signal(number, lambda *_: None)
        raise KeyboardInterrupt

    for number in numbers:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def _status_of(argv: Sequence[str] | None) -> int:
    arguments = build_parser().parse_args(argv)
    arguments.line = shlex.join(["mms", *(sys.argv[1:] if argv is None else argv)])
    if arguments.module in ("verify", "audit") and not (arguments.solver or arguments.command):
        _start_no_blas_threads()
    try:
        # The commands print these themselves, with the file's name.
        with warnings.catch_warnings(action="ignore", category=ReadingWarning):
            return EXIT_STATUS[_imported(arguments.module).run(arguments)]
    except (ProblemError, OSError) as error:
        complain(str(error))
    except (MemoryError, RecursionError) as error:
        what = "memory" if isinstance(error, MemoryError) else "stack"
        complain(f"this needs more {what} than there is; try a smaller grid or a simpler formula")
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return EXIT_STATUS["interrupted"]
    except Exception as error:  # uncaught, it would exit with the status of a failed verdict
        complain(internal(error))
    return EXIT_STATUS["bad input"]


def _imported(command: str) -> ModuleType:
    """The libraries' objects live to the end, so the collector need never look at them."""
    if "sympy" not in sys.modules:
        gc.disable()
        import_module(f"mms.cli.{command}")
        gc.freeze()
        gc.enable()
    return import_module(f"mms.cli.{command}")


def _start_no_blas_threads() -> None:
    """The built-in schemes use none, and workers are forked from this process."""
    if "numpy" not in sys.modules:  # they start when it loads
        for library in ("OPENBLAS", "MKL"):
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")


def gravest(verdicts: Iterable[str]) -> str:
    return min(verdicts, key=["bad input", "fail", "inconclusive", "pass"].index)


def print_warning(message: str) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr)


def complain(message: str) -> None:
    print(f"error: {printable(message)}", file=sys.stderr)
