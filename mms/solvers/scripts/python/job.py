"""What a Python script is given in one run. Every process that runs it gets the same."""

import marshal
import pickle
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from mms.solvers.scripts.guard import Guard
from mms.solvers.scripts.python import guarding

_STAND_IN = """\
# It stands in for the script, where that is imported, as the workers that it spawns do.
import sys
_mms_path, sys.path = sys.path, {path!a}
from {module} import load
_mms_load, sys.path = load({job!a}), _mms_path
del sys, load
_mms_load(globals())
"""


@dataclass(frozen=True)
class Job:
    """One request: the edited script, and what this run gives it."""

    script: Path
    """In the copy."""
    guard: Guard
    cells: list[tuple[str, str, bytes]]
    """Each one's name, text and marshalled code."""
    last_to_set: tuple[int, int]
    take: dict[str, str] | None
    """None for every array."""
    watched: dict[int, str]
    case: bytes = b""
    functions: tuple[str, ...] = ()
    numbers: list[Any] = field(default_factory=list)

    @property
    def _file(self) -> Path:
        return self.guard.scratch / "job"

    def save(self) -> None:
        self._file.write_bytes(pickle.dumps(self))

    def stand_in(self, path: list[str]) -> str:
        """The text of the script's file in the copy. It imports this module from `path`."""
        return _STAND_IN.format(path=path, module=__name__, job=str(self._file))

    def execute(self, names: dict[str, Any]) -> None:
        for _, _, code in self.cells:
            exec(marshal.loads(code), names)


def load(file: str) -> Any:
    """What runs the edited script of the saved job, with a worker made ready for that."""
    job = pickle.loads(Path(file).read_bytes())
    if not guarding.is_installed():
        guarding.install(job.guard)
        running = import_module("mms.solvers.scripts.python.running")  # NumPy, after the guard
        running.prepare()
        running.give(job)
    return job.execute
