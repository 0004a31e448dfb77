"""Loading and calling the user's function, in whichever process it runs."""

import inspect
import pickle
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from mms.calculus.evaluation.pointwise import seconds_in
from mms.errors import ProblemError, did_you_mean, located
from mms.problem.model.usercode import import_user_module, users_traceback
from mms.solvers import lacking
from mms.solvers.results.returned import Output, as_output
from mms.solvers.results.taking import Take
from mms.solvers.stopwatch import stopwatch
from mms.solvers.troubles import SolverFailure, Trouble
from schemes import NumericProblem

UserSolver = Callable[..., Any]
"""(problem, cells, steps), or the one count that applies; `tolerance` may stand for `steps`."""


@dataclass(frozen=True)
class Call:
    """One run of a function."""

    solver: str
    grid: str
    """These two are for messages."""
    counts: dict[str, float]
    is_by_name: bool
    take: Take | None

    def of(self, function: UserSolver, problem: NumericProblem) -> Output:
        elapsed = stopwatch(lambda: seconds_in(problem.forcing))
        result = self._result(function, problem)
        seconds = elapsed()
        if self.take:
            result = self.take.picked(_by_name(result), problem)
        with located(f"the result with {self.grid}"):
            output = as_output(result, problem)
        return replace(output, seconds=seconds)

    def _result(self, function: UserSolver, problem: NumericProblem) -> Any:
        try:
            if self.is_by_name:
                return function(problem, **self.counts)
            return function(problem, *self.counts.values())
        except (Trouble, ProblemError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            trace = users_traceback(error)
            if lacking.stopped_python(error):
                raise ProblemError(f"{self.solver} does not run here:\n{trace}") from None
            raise SolverFailure(f"the solver raised an error:\n{trace}") from None


def _by_name(result: Any) -> Mapping[str, Any]:
    """A mapping's entries or an object's attributes; the parts of a tuple as 1, 2 and so on."""
    if isinstance(result, Mapping):
        return result
    numbered = (
        {str(k): part for k, part in enumerate(result, 1)} if isinstance(result, tuple) else {}
    )
    named = result._asdict() if hasattr(result, "_asdict") else getattr(result, "__dict__", {})
    return numbered | named


def signature_of(function: UserSolver) -> inspect.Signature | None:
    """Without the user's own objects, so that it can be sent. Compiled code may have none."""
    try:
        given = inspect.signature(function).parameters.values()
    except ValueError:
        return None
    return inspect.Signature(
        [
            k.replace(annotation=k.empty, default=k.empty if k.default is k.empty else 0)
            for k in given
        ]
    )


@cache
def _function(name: str, home: Path) -> UserSolver:
    target, _, attribute = name.rpartition(":")
    sys.argv = [target]
    module = import_user_module(target, home, under_its_name=True)
    function = getattr(module, attribute, None)
    if not callable(function):
        raise ProblemError(
            f"{target} has no function {attribute!r}{did_you_mean(attribute, dir(module))}"
        )
    return function


@lru_cache(maxsize=4)
def _problem(case: bytes) -> NumericProblem:
    return pickle.loads(case).for_users


# These are sent to the solver's own process. A `case` is pickled.


def prepare(case: bytes | None) -> None:
    """Our own share of the work, which no --timeout is meant for: these imports, and the data."""
    if case:
        _problem(case)


def load(name: str, home: Path) -> inspect.Signature | None:
    return signature_of(_function(name, home))


def run(call: Call, home: Path, case: bytes) -> Output:
    return call.of(_function(call.solver, home), _problem(case))
