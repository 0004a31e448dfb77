"""Our side of a Python process that runs the user's code."""

import pickle
import sys
from collections.abc import Callable, Collection
from functools import partial
from math import inf
from pathlib import Path
from typing import TypeVar

from mms.solvers.processes.process import Program
from mms.solvers.processes.scratch import Scratch
from mms.solvers.processes.server import Server
from mms.solvers.python import serving

Value = TypeVar("Value")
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
        if isinstance(answer, Exception):
            raise answer
        return answer
