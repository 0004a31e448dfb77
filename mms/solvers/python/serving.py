"""What a Python process runs to serve us: any function of ours that it is sent.

It imports nothing large, since a script's guard must be in place before NumPy loads.
"""

import atexit
import faulthandler
import gc
import io
import os
import pickle
import sys
from contextlib import suppress
from itertools import count
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

from mms.errors import ProblemError, internal
from mms.solvers.processes.server import SIGNALS
from mms.solvers.processes.waiting import polling
from mms.solvers.troubles import Trouble

REQUEST, ANSWER, CRASH = "request", "answer", "crash"


def serve(name: str) -> None:
    """See `Server`. `name` is its folder."""
    folder = Path(name)
    _start_afresh(folder)
    for number in count(1):
        (folder / SIGNALS / f"done-{number - 1}").touch()
        go = folder / SIGNALS / f"go-{number}"
        next(waited for waited in polling() if go.exists())
        answer = _answer((folder / REQUEST).read_bytes())
        with (folder / ANSWER).open("wb") as file:
            pickle.dump(answer, file, pickle.HIGHEST_PROTOCOL)


def _start_afresh(folder: Path) -> None:
    """So that a fork is the same as a new process. A crash will leave the user's line in a file."""
    atexit._clear()
    sys.modules["__main__"] = ModuleType("__main__")
    sys.stdin = io.StringIO()
    for number, name in enumerate(("stdout", "stderr"), 1):
        stream = open(number, "w", 1, "utf-8", "replace", closefd=False)  # noqa: SIM115
        vars(sys).update({name: stream, f"__{name}__": stream})
    faulthandler.enable(os.open(folder / CRASH, os.O_WRONLY | os.O_CREAT), all_threads=False)


def _answer(request: bytes) -> Any:
    """The function's value, or the exception to raise."""
    try:
        function, arguments = pickle.loads(request)
        return function(*arguments)
    except Trouble as trouble:
        return trouble
    except KeyboardInterrupt:
        return KeyboardInterrupt()
    except MemoryError:
        return MemoryError()
    except ProblemError as error:
        return ProblemError(str(error))
    except Exception as error:
        return ProblemError(internal(error))


def leave() -> NoReturn:
    """As a program would, with the user's files written out, but without unloading SymPy."""
    atexit._run_exitfuncs()
    for found in gc.get_objects():
        with suppress(Exception):
            if isinstance(found, io.IOBase):
                found.flush()
    os._exit(0)
