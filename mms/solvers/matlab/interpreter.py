"""MATLAB or Octave as a server, and a problem in the form in which it is handed over."""

import os
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mms.errors import ProblemError
from mms.export.program import COSTLY
from mms.export.targets import fresh_export
from mms.problem.model.problem import Case
from mms.solvers.processes.server import Server

_NUMBERS = count()
_SLOW_FORCING = re.compile(
    rf"^function value = forcing\w*\((?:(?!^end$).)*({'|'.join(COSTLY)})\(",
    re.MULTILINE | re.DOTALL,
)
"""One that has a costly part with no table."""


def find_interpreter(wanted: str | None) -> str:
    wanted = wanted or os.environ.get("MMS_INTERPRETER")
    names = [wanted] if wanted else ["matlab", "octave-cli", "octave"]
    if found := next(filter(None, map(shutil.which, names)), None):
        return str(Path(found).absolute())
    what = (
        f"there is no program {wanted!r}" if wanted else "neither matlab nor octave is on the PATH"
    )
    raise ProblemError(f"{what}; name one with --interpreter")


def start_interpreter(
    program: str, scratch: TemporaryDirectory[str], path: Sequence[Path], home: Path
) -> Server:
    folder = Path(scratch.name)
    for name in ("mms_serve.m", "mms_message.m"):
        (folder / name).write_bytes(files(__package__).joinpath(name).read_bytes())
    # Paths go on the command line: in a .mat file, Octave cuts text that is not ASCII.
    code = f"addpath({', '.join(map(quoted, [folder, *path]))}); mms_serve({quoted(folder)})"
    is_octave = "octave" in Path(program).stem.lower()
    flags = ["--quiet", "--no-window-system", "--no-history", "--eval"] if is_octave else ["-batch"]
    return Server(scratch, [program, *flags, code], home)


def quoted(folder: Path) -> str:
    return "'" + str(folder).replace("'", "''") + "'"


@dataclass(frozen=True)
class Exported:
    """A case as the source of a MATLAB function."""

    case: Case
    function: str
    source: str

    @classmethod
    def of(cls, case: Case) -> "Exported":
        """An interpreter remembers a function by its name, so each problem gets a new one."""
        function = f"mms_problem_{next(_NUMBERS)}"
        header, _, rest = fresh_export(case, "matlab", False, function).partition("\n")
        # Or a `clear all` would take from its handles the functions that they call.
        return cls(case, function, f"{header}\n  mlock;\n{rest}")

    def request(self, server: Server) -> dict[str, Any]:
        """Its part of one. The server gets the file, if it has not got it yet."""
        folder = server.folder / self.function
        if not folder.exists():
            folder.mkdir()
            (folder / f"{self.function}.m").write_text(self.source, encoding="utf-8")
        return {
            "problem": self.function,
            "parameters": {name: float(value) for name, value in self.case.parameters.items()},
            "domain": {name: list(ends) for name, ends in self.case.numeric.domain.items()},
            "is_slow": float(bool(_SLOW_FORCING.search(self.source))),
        }

    def require(self, field: str) -> None:
        """Raises if the struct lacks it, with the reason if the problem has one."""
        if f"\n  problem.{field} = " not in self.source:
            self.case.numeric.right_side()
            raise ProblemError(f"this problem's {field} cannot be written in MATLAB")


def ask(server: Server, request: dict[str, Any], timeout: float) -> str:
    """The interpreter's message, if the run failed. If not, it has written "result.mat"."""
    from scipy.io import savemat

    savemat(server.folder / "request.mat", request, long_field_names=True)
    return server.answer(timeout)
