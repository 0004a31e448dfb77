"""The user's solver, from the way in which it is named.

The kinds that need an exporter are imported only when they are named, for a quick start.
"""

import sys
from dataclasses import dataclass
from math import inf
from os import PathLike
from pathlib import Path
from typing import Any

from mms.errors import ProblemError
from mms.solvers.matlab.outline import is_a_script
from mms.solvers.own import PROGRAM_SECONDS, OwnSolver
from mms.solvers.python.calling import UserSolver
from mms.solvers.python.function import GivenFunction, NamedFunction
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
    timeout: float | None = None
    layout: str | None = None
    interpreter: str | None = None

    def made(self, may_fork: bool = False) -> OwnSolver | None:
        """None for the built-in schemes. See `NamedFunction` for `may_fork`."""
        solver, take = self.solver, Take.of(self.take)
        if isinstance(solver, OwnSolver):
            return solver
        self._check_that_the_flags_agree()
        name = str(solver) if isinstance(solver, str | PathLike) else ""
        if _is_a_script(name):
            from mms.solvers.scripts.script import Script

            return Script(name, self.assign, take, self._seconds, self.layout, self.interpreter)
        if self.assign:
            raise ProblemError(
                "assign: it is for a script; call a function that takes arguments from one"
            )
        if self.command is not None:
            from mms.solvers.command import Command

            return Command(self.command, self.timeout, self.layout, self.build, take)
        if self.results is not None:
            return Saved(self.results, take, self.layout)
        if solver is not None:
            return self._function(name, take, may_fork)
        if take:
            raise ProblemError("take: it is for a solver of your own")
        return None

    def _check_that_the_flags_agree(self) -> None:
        if self.results is not None and self.solver is not None:
            raise ProblemError("give a solver or its results, not both")
        if self.build is not None and self.command is None:
            raise ProblemError("--build needs a --command that runs the {program}")

    @property
    def _seconds(self) -> float:
        return self.timeout or PROGRAM_SECONDS

    def _function(self, name: str, take: Take | None, may_fork: bool) -> OwnSolver:
        if name.endswith(".m"):
            from mms.solvers.matlab.function import MatlabFunction

            return MatlabFunction(name, self._seconds, self.layout, self.interpreter, take)
        given = _only_in_this_process(name) or self.solver
        if callable(given):
            return GivenFunction(given, take, self.layout)
        if not isinstance(given, str | PathLike):
            raise ProblemError(f"the solver must be a function, not {given!r}")
        return NamedFunction(name, take, self.layout, self.timeout or inf, may_fork)


def one_for_each(given: Any, solvers: int, name: str) -> list[Any]:
    """A setting of several solvers, which is one value for all or a list as long."""
    if not isinstance(given, list | tuple):
        return [given] * solvers
    if len(given) not in (1, solvers):
        raise ProblemError(
            f"{name} has {len(given)} values for {solvers} solver(s); give one, or one for each"
        )
    return list(given) * (solvers // len(given))


def _only_in_this_process(name: str) -> UserSolver | None:
    """As "__main__:solve" is, which no other process could import."""
    target, _, attribute = name.rpartition(":")
    module = sys.modules.get(target)
    if module and (target == "__main__" or module.__spec__ is None):
        return getattr(module, attribute, None)
    return None


def _is_a_script(name: str) -> bool:
    path = Path(name)
    if path.suffix.lower() == ".m":
        return path.is_file() and is_a_script(path)
    return path.suffix.lower() in (".py", ".ipynb")
