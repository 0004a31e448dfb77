"""MATLAB or Octave as a server, and a problem in the form in which it is handed over."""

import os
import re
import shutil
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.resources import files
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from mms.decoding import read_bytes
from mms.errors import ProblemError, located
from mms.export.program import COSTLY
from mms.export.targets import fresh_export, unchecked_export
from mms.problem.model.problem import Case
from mms.solvers import lacking
from mms.solvers.processes.scratch import Scratch
from mms.solvers.processes.server import Server
from mms.solvers.results.contents import MAX_FILE_SIZE, Contents, read_contents
from mms.solvers.stopwatch import Seconds
from schemes.problem import Array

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


def start_interpreter(program: str, scratch: Scratch, path: Sequence[Path], home: Path) -> Server:
    folder = scratch.path
    for name in ("mms_serve.m", "mms_exchange.m", "mms_with_failure.m"):
        (folder / name).write_bytes(files(__package__).joinpath(name).read_bytes())
    # Paths go on the command line: in a .mat file, Octave cuts text that is not ASCII.
    code = f"addpath({', '.join(map(quoted, [folder, *path]))}); mms_serve({quoted(folder)})"
    name = Path(program).stem
    flags = ["--quiet", "--no-window-system", "--no-history", "--eval"]
    return Server(
        name, [program, *(flags if "octave" in name.lower() else ["-batch"]), code], scratch, home
    )


def quoted(folder: Path) -> str:
    return "'" + str(folder).replace("'", "''") + "'"


@dataclass(frozen=True)
class Exported:
    """A case as the source of a MATLAB function."""

    case: Case
    function: str
    source: str
    is_timed: bool
    """Whether its forcing is. A slow one always is, but the clock doubles a quick one's cost."""

    @classmethod
    def of(cls, case: Case, is_checked: bool = True, is_timed: bool = False) -> "Exported":
        """An interpreter remembers a function by its name, so each problem gets a new one."""
        function = f"mms_problem_{next(_NUMBERS)}"
        if is_checked:
            source = fresh_export(case, "matlab", False, function)
        else:
            source = unchecked_export(case, "matlab", function)
        header, _, rest = source.partition("\n")
        is_timed = is_timed or bool(_SLOW_FORCING.search(source))
        # Or a `clear all` would take from its handles the functions that they call.
        return cls(case, function, f"{header}\n  mlock;\n{rest}", is_timed)

    def request(self, server: Server) -> dict[str, Any]:
        """Its part of one. The server gets the file, if it has not got it yet."""
        folder = server.folder / self.function
        if not folder.exists():
            folder.mkdir()
            (folder / f"{self.function}.m").write_text(self.source, encoding="utf-8")
        return {
            "problem": self.function,
            "parameters": {name: float(value) for name, value in self.case.parameters.items()},
            "domain": {name: list(ends) for name, ends in self.case.for_users.domain.items()},
            "is_timed": float(self.is_timed),
        }

    def require(self, field: str) -> None:
        """Raises if the struct lacks it, with the reason if the problem has one."""
        if f"\n  problem.{field} = " not in self.source:
            self.case.for_users.right_side()
            raise ProblemError(f"this problem's {field} cannot be written in MATLAB")


@dataclass(frozen=True)
class Answer:
    """What the interpreter saved of one run."""

    contents: Contents
    """The user's arrays."""
    ours: dict[str, Array]
    """Those that had mms_ in front."""

    @property
    def failure(self) -> str:
        return as_text(self.ours.get("failure", ()))

    @property
    def is_unrunnable(self) -> bool:
        """Whether the failure is for lack of something here."""
        identifier = as_text(self.ours.get("identifier", ())).strip()
        is_in_octave = bool(np.any(self.ours.get("is_in_octave", False)))
        return lacking.stopped_matlab(identifier, self.failure, is_in_octave)

    @property
    def seconds(self) -> Seconds:
        return Seconds(*map(float, self.ours.get("seconds", ())))


def ask(
    server: Server,
    request: dict[str, Any],
    timeout: float,
    meanwhile: Callable[[], None] = lambda: None,
) -> Answer:
    from scipy.io import savemat

    savemat(server.folder / "request.mat", request, long_field_names=True)
    server.answer(timeout, meanwhile)
    with located("the solver's result"):
        contents = read_contents(read_bytes(server.folder / "result.mat", MAX_FILE_SIZE))
    named = contents.named
    ours = {k.removeprefix("mms_"): v.ravel() for k, v in named.items() if k.startswith("mms_")}
    theirs = {k: v for k, v in named.items() if not k.startswith("mms_")}
    return Answer(replace(contents, named=theirs), ours)


def as_text(codes: Iterable[float]) -> str:
    """From `double(text)`: bytes of UTF-8 in Octave, and units of UTF-16 in MATLAB."""
    units = list(map(int, codes))
    with suppress(ValueError):  # if one is above 255, or they are no UTF-8
        return bytes(units).decode()
    return np.array(units, "<u2").tobytes().decode("utf-16-le", "replace")
