"""A MATLAB or Octave function as the solver. One process serves every run."""

import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from mms.decoding import read_bytes
from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.solvers.command import read_written, scratch_folder
from mms.solvers.grid import Grid
from mms.solvers.matlab.interpreter import (
    Exported,
    ask,
    find_interpreter,
    start_interpreter,
)
from mms.solvers.own import OwnSolver, counts_of, kind_of
from mms.solvers.processes.server import Server
from mms.solvers.results.layout import Layout
from mms.solvers.results.returned import Output
from mms.solvers.results.taking import Take
from mms.solvers.troubles import SolverFailure

_SIGNATURE = re.compile(r"function\s+(?P<outputs>\[[^\]]*\]|\w+)\s*=\s*\w+\s*\((?P<inputs>[^)]*)\)")
_NO_CODE = re.compile(r"(?ms)^\s*[%#]\{\s*$.*?^\s*[%#]\}\s*$|[%#][^\n]*|\.\.\.[^\n]*\n")
"""A block comment, a comment, or the dots that continue a line."""
_COMPILED = re.compile(r"\.(p|oct|mex\w*)")


class MatlabFunction(OwnSolver):
    """A function file, such as `function u = solver(problem, cells, steps)`."""

    def __init__(
        self,
        name: str,
        timeout: float = 60.0,
        layout: str | None = None,
        interpreter: str | None = None,
        home: Path | None = None,
        take: Take | None = None,
    ) -> None:
        """`home` is where the name was given. A worker may be elsewhere."""
        self.name, self.timeout, self.layout = name, timeout, layout
        self.home, self.take = home or Path.cwd(), take
        self.path = (self.home / name).resolve()
        self.interpreter = find_interpreter(interpreter)
        _check_file(self.path, name)
        self.outputs, self.inputs, self.wanted_fields = _interface(self.path, name)
        self._server: Server | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return MatlabFunction, (
            self.name,
            self.timeout,
            self.layout,
            self.interpreter,
            self.home,
            self.take,
        )

    @property
    def takes_both(self) -> bool:
        return len(self.inputs) > 1

    @property
    def argument_names(self) -> list[str]:
        return self.inputs

    def ready_for(self, case: Case) -> Callable[[Grid], Output]:
        layout = Layout.of(self.layout, case.numeric)
        if len(self.inputs) != len(counts_of(case)) and "varargin" not in self.inputs:
            wanted = ", ".join(counts_of(case))
            raise ProblemError(
                f"the problem {kind_of(case)}, so {self.name} must take (problem, {wanted})"
            )
        return partial(self._solve, Exported.of(case), layout)

    def _solve(self, exported: Exported, layout: Layout, grid: Grid) -> Output:
        if self._server is None or not self._server.is_open:
            folders = [self.path.parent], self._working_folder()
            self._server = start_interpreter(self.interpreter, scratch_folder(), *folders)
        server, case = self._server, exported.case
        request = exported.request(server) | {
            "solver": self.path.stem,
            "outputs": " ".join(self.outputs),
            "counts": [float(getattr(grid, name)) for name in self.sizes(case)],
            "is_taken": float(bool(self.take)),
        }
        if failure := ask(server, request, self.timeout):
            for field in self.wanted_fields:  # if the problem lacks one, the solver is not at fault
                exported.require(field)
            raise SolverFailure(f"the solver raised an error:\n{failure}")
        return read_written(
            server.folder / "result.mat", case, grid, layout, self.take, self.outputs
        )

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


def _check_file(path: Path, name: str) -> None:
    if not path.is_file():
        raise ProblemError(f"there is no file {name}")
    for other in path.parent.iterdir():
        if other.stem == path.stem and _COMPILED.fullmatch(other.suffix):
            raise ProblemError(f"{other.name} would be run in place of {name}; move it away")


def _interface(path: Path, name: str) -> tuple[list[str], list[str], list[str]]:
    """Its outputs, its inputs after the problem, and which of an ODE's fields it reads."""
    code = _NO_CODE.sub(" ", read_bytes(path, 2**24).decode(errors="replace"))
    signature = _SIGNATURE.match(code.lstrip("\ufeff \t\r\n"))
    if not signature or not re.fullmatch(r"[A-Za-z]\w*", path.stem, re.ASCII):
        raise ProblemError(
            f"{name} must be a function file, named as MATLAB can call it, that begins like "
            "`function u = solver(problem, cells, steps)`"
        )
    outputs = re.findall(r"\w+", signature["outputs"])
    problem, *inputs = re.findall(r"\w+|~", signature["inputs"]) or ["~"]
    uses = re.findall(rf"\b{problem}\.(rhs|jacobian|orders|y0)\b\s*(=(?!=))?", code)
    assigned = {field for field, is_set in uses if is_set}
    return outputs, inputs, sorted({field for field, _ in uses} - assigned)
