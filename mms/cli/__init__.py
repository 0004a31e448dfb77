"""The `mms` command. A subcommand's module is imported only when it runs."""

import gc
import os
import shlex
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from mms.cli.arguments import build_parser
from mms.errors import ProblemError, ReadingWarning, internal
from mms.export.escaping import printable

EXIT_STATUS = {"pass": 0, "fail": 1, "bad input": 2, "inconclusive": 3, "interrupted": 130}


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    arguments.line = shlex.join(["mms", *(sys.argv[1:] if argv is None else argv)])
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # unwinds, and so cleans up
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    if arguments.module in ("verify", "audit") and not (arguments.solver or arguments.command):
        _start_no_blas_threads()
    try:
        # The commands print these themselves, with the file's name.
        with warnings.catch_warnings(action="ignore", category=ReadingWarning):
            return EXIT_STATUS[_imported(arguments.module).run(arguments)]
    except ProblemError as error:
        complain(str(error))
    except (MemoryError, RecursionError) as error:
        what = "memory" if isinstance(error, MemoryError) else "stack"
        complain(f"this needs more {what} than there is; try a smaller grid or a simpler formula")
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return EXIT_STATUS["interrupted"]
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + 13
    except OSError as error:
        complain(str(error))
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


def complain(message: str) -> None:
    print(f"error: {printable(message)}", file=sys.stderr)
