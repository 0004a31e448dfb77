"""The user's Python function as a solver."""

import inspect
import pickle
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from math import inf
from pathlib import Path
from typing import Any

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.solvers.grid import Grid
from mms.solvers.own import OwnSolver, is_named_in, kind_of
from mms.solvers.processes.process import can_fork
from mms.solvers.processes.scratch import Scratch
from mms.solvers.python import calling, serving
from mms.solvers.python.calling import Call, UserSolver, signature_of
from mms.solvers.python.process import PythonProcess, import_path
from mms.solvers.results.layout import Layout, Storage
from mms.solvers.results.returned import Output
from mms.solvers.results.taking import Take
from mms.solvers.troubles import SolverFailure, TimeLimit, Trouble

_SECONDS_TO_LEAVE = 2.0
_LEAST_TO_IMPORT = 2.0
"""Seconds. A smaller budget is meant for the runs."""


class PythonFunction(OwnSolver):
    """How a function is called follows from its signature, wherever it runs."""

    take: Take | None
    layout: str | None

    @property
    @abstractmethod
    def signature(self) -> inspect.Signature | None: ...

    @abstractmethod
    def _caller(self, case: Case) -> Callable[[Call], Output]: ...

    def _accepts(self, *arguments: int, **named: int) -> bool:
        if self.signature is None:
            return not named
        try:
            self.signature.bind(None, *arguments, **named)
        except TypeError:
            return False
        return True

    def takes_both(self, case: Case) -> bool:
        if self.signature is None or not self._accepts(0):
            return self._accepts(0, 0)
        given = self.signature.parameters.values()
        names = {p.name for p in given}
        is_open = any(p.kind == p.VAR_POSITIONAL for p in given) and not names & {"cells", "steps"}
        return is_open or {"cells", "steps"} <= names

    @property
    def argument_names(self) -> list[str]:
        return list(self.signature.parameters)[1:] if self.signature else []

    def ready_for(self, case: Case) -> Callable[[Grid], Output]:
        names = self.sizes(case)
        by_name = len(names) == 1 and self.takes_both(case) and self._accepts(**{names[0]: 0})
        by_name = by_name and names[0] in self.argument_names
        if not by_name and not self._accepts(*[0] * len(names)):
            raise ProblemError(
                f"the problem {kind_of(case)}, so {self.name} must take (problem, "
                f"{', '.join(names)})"
            )
        layout, caller = Layout.of(self.layout, case), self._caller(case)

        def solve(grid: Grid) -> Output:
            counts = {name: getattr(grid, name) for name in names}
            output = caller(Call(self.name, str(grid), counts, by_name, self.take))
            return replace(output, layout=layout, storage=Storage.ARRAY) if self.layout else output

        return solve


class GivenFunction(PythonFunction):
    """A callable. It runs in the caller's process, where a debugger works."""

    def __init__(
        self, function: UserSolver, take: Take | None = None, layout: str | None = None
    ) -> None:
        self.function, self.take, self.layout = function, take, layout
        self.name = str(getattr(function, "name", None) or getattr(function, "__name__", "solver"))

    @cached_property
    def signature(self) -> inspect.Signature | None:
        return signature_of(self.function)

    def _caller(self, case: Case) -> Callable[[Call], Output]:
        return lambda call: call.of(self.function, case.for_users)


class NamedFunction(PythonFunction):
    """FILE.py:FUNCTION or MODULE:FUNCTION. It is imported and run in a process of its own."""

    def __init__(
        self,
        name: str,
        take: Take | None = None,
        layout: str | None = None,
        timeout: float = inf,
        may_fork: bool = False,
    ) -> None:
        """It `may_fork` if this process has loaded only our own libraries, which allow that."""
        target, _, attribute = name.rpartition(":")
        if not target or not attribute.isidentifier():
            raise ProblemError(
                f"expected FILE.py:FUNCTION, MODULE:FUNCTION, FILE.m or a script, not {name!r}"
            )
        self.name, self.target, self.take, self.timeout = name, target, take, timeout
        self.layout = layout
        self.home = Path.cwd()  # a worker may be elsewhere
        self._may_fork = may_fork
        self._process: PythonProcess | None = None
        self._prepared: bytes | None = None
        """The case that the process has ready."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_process": None, "_may_fork": False}

    def reads(self, path: Path) -> bool:
        is_a_file = self.target.endswith(".py")
        file = self.target if is_a_file else f"{self.target.replace('.', '/')}.py"
        return is_named_in(path, self.home / file)

    @cached_property
    def signature(self) -> inspect.Signature | None:
        return self._loaded().call(calling.load, self.name, self.home)

    def load(self, budget: float) -> None:
        if "signature" in vars(self):
            return
        try:
            self._loaded(max(budget, _LEAST_TO_IMPORT))
        except Trouble as trouble:
            raise ProblemError(str(trouble)) from None
        self.signature  # noqa: B018 - so that a worker gets it too

    def _caller(self, case: Case) -> Callable[[Call], Output]:
        sent = pickle.dumps(case)
        self._ready(sent)  # or the first run would seem slow

        def run(call: Call) -> Output:
            return self._ready(sent).call(calling.run, call, self.home, sent, timeout=self.timeout)

        return run

    def _ready(self, case: bytes) -> PythonProcess:
        process = self._loaded()
        if self._prepared != case:
            process.call(calling.prepare, case)
            self._prepared = case
        return process

    def _loaded(self, budget: float = inf) -> PythonProcess:
        """The process, with the function imported. After a crash or a stop it is a new one."""
        if self._process and self._process.is_open:
            return self._process
        path = None if self._may_fork and can_fork() else import_path()
        self._may_fork = False  # later, this process may have started a library's threads
        self._process = PythonProcess(Scratch(), self.home, path, echoes=True)
        self._prepared = None
        self._process.call(calling.prepare, None)
        seconds = min(self.timeout, budget)
        try:
            self._process.call(calling.load, self.name, self.home, timeout=seconds)
        except TimeLimit:
            flag = "--timeout" if self.timeout <= budget else "--budget"
            raise TimeLimit(
                f"importing {self.target} was stopped after {seconds:g} s; put what it does at its "
                f"top level under `if __name__ == '__main__':`, or raise {flag}"
            ) from None
        except SolverFailure as failure:
            raise ProblemError(f"in importing {self.target}, {failure}") from None
        return self._process

    def close(self) -> None:
        process, self._process = self._process, None
        if process and process.is_open:
            with suppress(Trouble, ProblemError):  # it leaves, and so gives no answer
                process.call(serving.leave, timeout=_SECONDS_TO_LEAVE)
