"""The user's solver, from the way in which it is named."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from mms.errors import ProblemError
from mms.solvers.command import Command
from mms.solvers.matlab.function import MatlabFunction
from mms.solvers.own import OwnSolver
from mms.solvers.python.function import PythonFunction, UserSolver
from mms.solvers.results.taking import Pairs, Take
from mms.solvers.saved import Paths, Saved


@dataclass(frozen=True)
class Named:
    """The flags that name the user's solver. Each field is the flag of that name."""

    solver: UserSolver | str | PathLike[str] | None = None
    assign: Pairs | None = None
    take: Pairs | None = None
    results: Paths | None = None
    command: str | None = None
    build: str | None = None
    timeout: float = 60.0
    layout: str | None = None
    interpreter: str | None = None

    def made(self) -> OwnSolver | None:
        """None for the built-in schemes."""
        solver, take = self.solver, Take.of(self.take)
        if isinstance(solver, OwnSolver):
            return solver
        if self.results is not None and solver is not None:
            raise ProblemError("give a solver or its results, not both")
        if self.build is not None and self.command is None:
            raise ProblemError("--build needs a --command that runs the {program}")
        name = str(solver) if isinstance(solver, str | PathLike) else ""
        if _is_a_script(name):
            from mms.solvers.scripts.script import Script  # which few runs need

            return Script(name, self.assign, take, self.timeout, self.layout, self.interpreter)
        if self.assign:
            raise ProblemError(
                "assign: it is for a script; call a function that takes arguments from one"
            )
        if self.command is not None:
            return Command(self.command, self.timeout, self.layout, self.build, take=take)
        if self.results is not None:
            return Saved(self.results, take)
        if solver is not None:
            return self._function(name, take)
        if take:
            raise ProblemError("take: it is for a solver of your own")
        return None

    def _function(self, name: str, take: Take | None) -> OwnSolver:
        if name.endswith(".m"):
            return MatlabFunction(name, self.timeout, self.layout, self.interpreter, take=take)
        given: Any = self.solver if callable(self.solver) else name or self.solver
        function = PythonFunction(given, take=take)
        function.function  # noqa: B018 - a wrong name is reported before any work
        return function


def _is_a_script(name: str) -> bool:
    path = Path(name)
    if path.suffix.lower() == ".m":
        from mms.solvers.scripts.matlab.source import is_a_script

        return path.is_file() and is_a_script(path)
    return path.suffix.lower() in (".py", ".ipynb")
