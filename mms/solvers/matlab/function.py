"""A MATLAB or Octave function as the solver. One process serves every run."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from mms.errors import ProblemError, located
from mms.problem.model.problem import Case
from mms.solvers.grid import Grid
from mms.solvers.lacking import lacked_memory
from mms.solvers.matlab.interpreter import (
    Answer,
    Exported,
    ask,
    find_interpreter,
    start_interpreter,
)
from mms.solvers.matlab.neighbours import check_that_none_is_in_the_way
from mms.solvers.matlab.outline import PREFERRED, parts, read_code
from mms.solvers.matlab.syntax import Statement, statements
from mms.solvers.own import PROGRAM_SECONDS, OwnSolver, counts_of, is_named_in, kind_of
from mms.solvers.processes.scratch import Scratch
from mms.solvers.processes.server import Server
from mms.solvers.results.arranging import as_written
from mms.solvers.results.layout import Layout
from mms.solvers.results.returned import Output
from mms.solvers.results.taking import Take
from mms.solvers.troubles import OutOfMemory, SolverFailure

_OF_AN_ODE = ("rhs", "jacobian", "orders", "y0")


class MatlabFunction(OwnSolver):
    """A function file, such as `function u = solver(problem, cells, steps)`."""

    def __init__(
        self,
        name: str,
        timeout: float = PROGRAM_SECONDS,
        layout: str | None = None,
        interpreter: str | None = None,
        take: Take | None = None,
    ) -> None:
        self.name, self.timeout, self.layout, self.take = name, timeout, layout, take
        self.home = Path.cwd()  # a worker may be elsewhere
        self.path = (self.home / name).resolve()
        self.interpreter = find_interpreter(interpreter)
        _check_file(self.path, name)
        self.outputs, self.inputs, self.wanted_fields = _interface(self.path, name)
        self._server: Server | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_server": None}

    def reads(self, path: Path) -> bool:
        return is_named_in(path, self.path)

    def takes_both(self, case: Case) -> bool:
        return len(self.inputs) > 1

    @property
    def argument_names(self) -> list[str]:
        return self.inputs

    def ready_for(self, case: Case, **how: bool) -> Callable[[Grid], Output]:
        layout = Layout.of(self.layout, case)
        if len(self.inputs) != len(counts_of(case)) and "varargin" not in self.inputs:
            wanted = ", ".join(counts_of(case))
            raise ProblemError(
                f"the problem {kind_of(case)}, so {self.name} must take (problem, {wanted})"
            )
        return partial(self._solve, Exported.of(case, **how), layout)

    def ready_without_checks(self, case: Case) -> Callable[[Grid], Output]:
        return self.ready_for(case, is_checked=False)

    def ready_to_time(self, case: Case) -> Callable[[Grid], Output]:
        return self.ready_for(case, is_timed=True)

    def _solve(self, exported: Exported, layout: Layout, grid: Grid) -> Output:
        if self._server is None or not self._server.is_open:
            folders = [self.path.parent], self._working_folder()
            self._server = start_interpreter(self.interpreter, Scratch(), *folders)
        server, case = self._server, exported.case
        request = exported.request(server) | {
            "solver": self.path.stem,
            "outputs": " ".join(self.outputs),
            "counts": [float(getattr(grid, name)) for name in self.sizes(case)],
            "is_taken": float(bool(self.take)),
        }
        answer = ask(server, request, self.timeout)
        if answer.failure:
            raise self._failure(answer, exported)
        with located(f"the program's output with {grid}"):
            output = as_written(
                answer.contents, case.for_users, grid, layout, self.take, self.outputs
            )
        return replace(output, seconds=answer.seconds)

    def _failure(self, answer: Answer, exported: Exported) -> Exception:
        if lacked_memory(answer.failure):
            return OutOfMemory("the solver ran out of memory")
        check_that_none_is_in_the_way(answer.failure, self.path)
        for field in self.wanted_fields:  # if the problem lacks one, the solver is not at fault
            exported.require(field)
        if answer.is_unrunnable:
            where = Path(self.interpreter).stem
            return ProblemError(f"{self.name} does not run here, in {where}:\n{answer.failure}")
        return SolverFailure(f"the solver raised an error:\n{answer.failure}")

    def _working_folder(self) -> Path:
        """The user's own, unless a file there would hide the solver or one of its helpers.

        The interpreter looks in the working folder first, whatever its path says.
        """
        folder = self.path.parent
        helpers = (file for depth in range(3) for file in folder.glob("*/" * depth + "*.m"))
        here = {k.stem for k in self.home.iterdir() if k.suffix == ".m" or _is_preferred(k)}
        is_hidden = any(k.parent != self.home and k.stem in here for k in helpers)
        return folder if is_hidden or os.pathsep in str(folder) else self.home

    def close(self) -> None:
        if self._server:
            self._server.close()
        self._server = None


def _is_preferred(file: Path) -> bool:
    return bool(PREFERRED.fullmatch(file.suffix))


def _check_file(path: Path, name: str) -> None:
    if not path.is_file():
        raise ProblemError(f"there is no file {name}")
    for other in path.parent.iterdir():
        if (other.stem == path.stem and _is_preferred(other)) or other.name == f"@{path.stem}":
            raise ProblemError(f"{other.name} would be run in place of {name}; move it away")


def _interface(path: Path, name: str) -> tuple[Sequence[str], list[str], list[str]]:
    """Its outputs, its inputs after the problem, and which of an ODE's fields it reads."""
    found = statements(read_code(path))
    main = parts(found)[1][0] if found and found[0].head == "function" else None
    if not (main and main.outputs and re.fullmatch(r"[A-Za-z]\w*", path.stem, re.ASCII)):
        raise ProblemError(
            f"{name} must be a function file, named as MATLAB can call it, that begins like "
            "`function u = solver(problem, cells, steps)`"
        )
    problem, *inputs = main.arguments or ["~"]
    return main.outputs, inputs, _fields_read(found, problem)


def _fields_read(found: Sequence[Statement], struct: str) -> list[str]:
    """Those of an ODE that the code uses, and does not set itself."""
    texts = [[token.text for token in statement.tokens] for statement in found]
    used = {k[n + 2] for k in texts for n in range(len(k) - 2) if k[n : n + 2] == [struct, "."]}
    assigned = {k[2] for k in texts if k[:2] == [struct, "."] and k[3:4] == ["="]}
    return sorted((used - assigned).intersection(_OF_AN_ODE))
