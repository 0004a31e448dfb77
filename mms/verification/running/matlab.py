"""A MATLAB or Octave function as the solver. One process serves every run."""

import os
import re
import shutil
import subprocess
import time
import weakref
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mms.errors import ProblemError
from mms.export.targets import fresh_export
from mms.problem.model.problem import Case
from mms.problem.text.decoding import read_bytes
from mms.verification.grids import Grid
from mms.verification.reading.axes import Layout
from mms.verification.reading.returned import Written
from mms.verification.record import OutOfMemory, SolverFailure
from mms.verification.running import processes
from mms.verification.running.command import read_written, scratch_folder
from mms.verification.running.own import OwnSolver, counts_of, kind_of

_SIGNATURE = re.compile(r"function\s+(?:\[([^\]]*)\]|(\w+))\s*=\s*\w+\s*\(([^)]*)\)")
_COMPILED = re.compile(r"\.(p|oct|mex\w*)")
_START_SECONDS = 300.0


class Matlab(OwnSolver):
    def __init__(
        self,
        name: str,
        timeout: float = 60.0,
        layout: str | None = None,
        interpreter: str | None = None,
        home: Path | None = None,
    ) -> None:
        """`home` is where the name was given. A worker may be elsewhere."""
        self.name, self.timeout, self.layout = name, timeout, layout
        self.home = home or Path.cwd()
        self.path = (self.home / name).resolve()
        self.interpreter = _interpreter(interpreter or os.environ.get("MMS_INTERPRETER"))
        if not self.path.is_file():
            raise ProblemError(f"there is no file {name}")
        for other in self.path.parent.iterdir():
            if other.stem == self.path.stem and _COMPILED.fullmatch(other.suffix):
                raise ProblemError(f"{other.name} would be run in place of {name}; move it away")
        source = read_bytes(self.path, 2**24).decode(errors="replace")
        code = re.sub(
            r"(?ms)^\s*[%#]\{\s*$.*?^\s*[%#]\}\s*$|[%#][^\n]*|\.\.\.[^\n]*\n", " ", source
        )
        signature = _SIGNATURE.match(code.lstrip("\ufeff \t\r\n"))
        if not signature or not re.fullmatch(r"[A-Za-z]\w*", self.path.stem, re.ASCII):
            raise ProblemError(
                f"{name} must be a function file, named as MATLAB can call it, that begins like "
                "`function u = solver(problem, cells, steps)`; run a script with --command"
            )
        self.outputs = re.findall(r"\w+", signature[1] or signature[2] or "")
        self.inputs = re.findall(r"\w+|~", signature[3])[1:]
        self._server: _Server | None = None
        self._problems = count()

    def __reduce__(self) -> tuple[Any, ...]:
        return Matlab, (self.name, self.timeout, self.layout, self.interpreter, self.home)

    @property
    def takes_both(self) -> bool:
        return len(self.inputs) > 1

    @property
    def argument_names(self) -> list[str]:
        return self.inputs

    def ready_for(self, case: Case) -> Callable[[Grid], Written]:
        layout = Layout.of(self.layout, case.numeric)
        if len(self.inputs) != len(counts_of(case)) and "varargin" not in self.inputs:
            wanted = ", ".join(counts_of(case))
            raise ProblemError(
                f"the problem {kind_of(case)}, so {self.name} must take (problem, {wanted})"
            )
        # An interpreter remembers a function by its name, so each problem gets a new one.
        function = f"mms_problem_{next(self._problems)}"
        source = fresh_export(case, "matlab", False, function)
        return partial(self._solve, case, function, source, layout)

    def _solve(self, case: Case, function: str, source: str, layout: Layout, grid: Grid) -> Written:
        from scipy.io import savemat

        server = self._server = self._server or _Server(
            self.interpreter, self.path.parent, self._working_folder()
        )
        folder, problem = server.folder / function, case.numeric
        if not folder.exists():
            folder.mkdir()
            (folder / f"{function}.m").write_text(source, encoding="utf-8")
        request = {
            "solver": self.path.stem,
            "outputs": " ".join(self.outputs),
            "problem": function,
            "counts": [float(getattr(grid, name)) for name in self.sizes(case)],
            "parameters": {name: float(value) for name, value in case.parameters.items()},
            "domain": {name: list(ends) for name, ends in problem.domain.items()},
        }
        savemat(server.folder / "request.mat", request, long_field_names=True)
        try:
            failure = server.answer(self.timeout)
        except BaseException:
            self.close()
            raise
        if processes.lacked_memory(failure):
            raise OutOfMemory("the solver ran out of memory")
        if failure:
            raise SolverFailure(f"the solver raised an error:\n{failure}")
        return read_written(server.folder / "result.mat", case, grid, layout, self.outputs)

    def _working_folder(self) -> Path:
        """The user's own, unless a file there would hide the solver or one of its helpers.

        The interpreter looks in the working folder first, whatever its path says.
        """
        folder = self.path.parent
        helpers = (file for depth in range(3) for file in folder.glob("*/" * depth + "*.m"))
        is_hidden = any(k.parent != self.home and (self.home / k.name).exists() for k in helpers)
        return folder if is_hidden or os.pathsep in str(folder) else self.home

    def close(self) -> None:
        if self._server:
            self._server.close()
        self._server = None


def _interpreter(wanted: str | None) -> str:
    names = [wanted] if wanted else ["matlab", "octave-cli", "octave"]
    if found := next(filter(None, map(shutil.which, names)), None):
        return str(Path(found).absolute())
    what = (
        f"there is no program {wanted!r}" if wanted else "neither matlab nor octave is on the PATH"
    )
    raise ProblemError(f"{what}; name one with --interpreter")


class _Server:
    """Requests and answers are files, since `matlab -batch` reads no input."""

    def __init__(self, interpreter: str, solver_folder: Path, home: Path) -> None:
        scratch = scratch_folder()
        self.folder, self.name = Path(scratch.name), Path(interpreter).stem
        (self.folder / "mms_serve.m").write_bytes(
            files(__package__).joinpath("mms_serve.m").read_bytes()
        )
        # Paths go on the command line: in a .mat file, Octave cuts text that is not ASCII.
        ours, theirs = (_quoted(str(folder)) for folder in (self.folder, solver_folder))
        code = f"addpath({ours}, {theirs}); mms_serve({ours})"
        is_octave = "octave" in self.name.lower()
        flags = (
            ["--quiet", "--no-window-system", "--no-history", "--eval"] if is_octave else ["-batch"]
        )
        self.process = processes.start(
            [interpreter, *flags, code], self.folder, "--interpreter", home
        )
        self.close = weakref.finalize(self, _close, self.process, scratch)

    def answer(self, timeout: float) -> str:
        """The interpreter's message, if the solver failed."""
        if not self._appears("ready", _START_SECONDS):
            how = processes.ending(self.process.returncode, self.folder)
            raise ProblemError(f"{self.name} did not start: it {how}")
        (self.folder / "go").touch()
        if not self._appears("done", timeout):
            processes.check_memory(self.process.returncode, self.folder)
            raise SolverFailure(
                f"{self.name} {processes.ending(self.process.returncode, self.folder)}"
            )
        message = (self.folder / "done").read_text(encoding="utf-8", errors="replace").strip()
        (self.folder / "done").unlink()
        return message

    def _appears(self, name: str, timeout: float) -> bool:
        deadline = time.monotonic() + timeout
        while not (self.folder / name).exists():
            if self.process.poll() is not None:
                return False
            if time.monotonic() > deadline:
                raise processes.too_slow(timeout)
            time.sleep(0.002)
        return True


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _close(process: subprocess.Popen[bytes], scratch: TemporaryDirectory[str]) -> None:
    processes.stop(process)
    scratch.cleanup()
