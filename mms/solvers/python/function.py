"""The user's Python function as a solver."""

import inspect
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from mms.errors import ProblemError, did_you_mean
from mms.problem.model.problem import Case
from mms.problem.model.usercode import import_user_module, users_traceback
from mms.solvers.grid import Grid
from mms.solvers.own import OwnSolver, kind_of
from mms.solvers.results.taking import Take
from mms.solvers.troubles import SolverFailure, Trouble

UserSolver = Callable[..., Any]
"""(problem, cells, steps), or the one count that applies; `tolerance` may stand for `steps`."""


class PythonFunction(OwnSolver):
    """A callable, or FILE.py:FUNCTION or MODULE:FUNCTION, of which a worker gets only the name."""

    def __init__(
        self, given: UserSolver | str, home: Path | None = None, take: Take | None = None
    ) -> None:
        """`home` is where the name was given. A worker may be elsewhere."""
        self.given, self.home, self.take = given, home or Path.cwd(), take
        self.name = (
            given
            if isinstance(given, str)
            else str(getattr(given, "name", None) or getattr(given, "__name__", "solver"))
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return PythonFunction, (self.given, self.home, self.take)

    @cached_property
    def function(self) -> UserSolver:
        if callable(self.given):
            return self.given
        target, _, attribute = self.name.rpartition(":")
        if not isinstance(self.given, str):
            raise ProblemError(f"the solver must be a function, not {self.given!r}")
        if not target or not attribute.isidentifier():
            raise ProblemError(
                f"expected FILE.py:FUNCTION, MODULE:FUNCTION, FILE.m or a script, not {self.name!r}"
            )
        module = import_user_module(target, self.home)
        function = getattr(module, attribute, None)
        if not callable(function):
            raise ProblemError(
                f"{target} has no function {attribute!r}{did_you_mean(attribute, dir(module))}"
            )
        return function

    def _accepts(self, *arguments: int, **named: int) -> bool:
        try:
            inspect.signature(self.function).bind(None, *arguments, **named)
        except TypeError:
            return False
        except ValueError:  # compiled code may have no signature
            return not named
        return True

    @property
    def takes_both(self) -> bool:
        if not self._accepts(0):
            return self._accepts(0, 0)
        try:
            given = inspect.signature(self.function).parameters.values()
        except ValueError:
            return True
        names = {p.name for p in given}
        is_open = any(p.kind == p.VAR_POSITIONAL for p in given) and not names & {"cells", "steps"}
        return is_open or {"cells", "steps"} <= names

    @property
    def argument_names(self) -> list[str]:
        try:
            return list(inspect.signature(self.function).parameters)[1:]
        except ValueError:  # compiled code may have no signature
            return []

    def ready_for(self, case: Case) -> Callable[[Grid], Any]:
        names = self.sizes(case)
        by_name = len(names) == 1 and self.takes_both and self._accepts(**{names[0]: 0})
        by_name = by_name and names[0] in inspect.signature(self.function).parameters
        if not by_name and not self._accepts(*[0] * len(names)):
            raise ProblemError(
                f"the problem {kind_of(case)}, so {self.name} must take (problem, "
                f"{', '.join(names)})"
            )

        def call(grid: Grid) -> Any:
            counts = {name: getattr(grid, name) for name in names}
            try:
                if by_name:
                    result = self.function(case.numeric, **counts)
                else:
                    result = self.function(case.numeric, *counts.values())
            except (Trouble, ProblemError, MemoryError):
                raise
            except (Exception, SystemExit) as error:
                trace = users_traceback(error)
                raise SolverFailure(f"the solver raised an error:\n{trace}") from None
            return self.take.picked(_by_name(result), case.numeric) if self.take else result

        return call


def _by_name(result: Any) -> Mapping[str, Any]:
    """A mapping's entries or an object's attributes; the parts of a tuple as 1, 2 and so on."""
    if isinstance(result, Mapping):
        return result
    numbered = (
        {str(k): part for k, part in enumerate(result, 1)} if isinstance(result, tuple) else {}
    )
    named = result._asdict() if hasattr(result, "_asdict") else getattr(result, "__dict__", {})
    return numbered | named
