"""Our side of a Python process that runs the user's code."""

import pickle
import re
import sys
from collections.abc import Callable, Collection
from functools import partial
from itertools import islice, takewhile
from math import inf
from pathlib import Path
from typing import TypeVar

from mms.problem.model.usercode import OUR_FOLDERS
from mms.solvers.processes.process import Program
from mms.solvers.processes.scratch import Scratch
from mms.solvers.processes.server import Server
from mms.solvers.python import serving

Value = TypeVar("Value")
_FRAME = re.compile(r'File "(.*)", line (\d+)')
"""As `faulthandler` writes one. The innermost comes first."""
_PACKAGE_HOME = Path(__file__).parents[3]


def import_path(without: Collection[Path] = ()) -> list[str]:
    """Ours, for a process that may be in another folder."""
    entries = (Path(entry).absolute() for entry in sys.path)
    return [*(str(entry) for entry in entries if entry not in without), str(_PACKAGE_HOME)]


class PythonProcess(Server):
    """It calls the functions of ours that it is sent, which in turn run the user's code."""

    def __init__(
        self, scratch: Scratch, home: Path, path: list[str] | None, echoes: bool = False
    ) -> None:
        """It imports from `path`. With none, it is a fork of this process."""
        program: Program = partial(serving.serve, str(scratch.path))
        if path is not None:
            code = f"import sys; sys.path[:] = {path!a}; import {serving.__name__} as s; "
            program = [sys.executable, "-c", f"{code}s.serve(sys.argv.pop())", str(scratch.path)]
        super().__init__("the solver's process", program, scratch, home, echoes)

    def call(
        self, function: Callable[..., Value], *arguments: object, timeout: float = inf
    ) -> Value:
        (self.folder / serving.REQUEST).write_bytes(pickle.dumps((function, arguments)))
        self.answer(timeout)
        with (self.folder / serving.ANSWER).open("rb") as file:
            answer = pickle.load(file)
        if isinstance(answer, BaseException):
            raise answer
        return answer

    def _failure(self) -> Exception:
        failure, crash = super()._failure(), self.folder / serving.CRASH
        frames = _FRAME.findall(crash.read_text("utf-8", "replace")) if crash.exists() else []
        theirs = takewhile(lambda frame: not frame[0].startswith(OUR_FOLDERS), frames)
        places = "".join(f"\n  in {file} at line {line}" for file, line in islice(theirs, 8))
        return type(failure)(f"{failure}{places}")
