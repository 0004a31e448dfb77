"""Runs of a script in which some numbers are changed, and all that each one leaves."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.solvers.grid import Grid
from mms.solvers.results.returned import SINGLE_PRECISION
from mms.solvers.scripts.assigning import Assigned
from mms.solvers.scripts.ending import Ending
from mms.solvers.scripts.runner import Changes
from mms.solvers.scripts.script import Script
from mms.solvers.scripts.source import Assignment
from mms.solvers.troubles import OutOfMemory, SolverFailure, TimeLimit
from schemes.problem import Array

Pairs = Mapping[Assignment, str]
"""As --assign has them."""
TAKEN = "--take "
"""Before our name of an array that the user has said how to take."""

_PATIENCE = 20
"""Times the longest run so far. A wrong guess may make a script loop for ever."""
_LEAST_PATIENCE = 10.0
"""Seconds."""


@dataclass(frozen=True)
class Left:
    """What one run has left."""

    arrays: Mapping[str, Array]
    """By the right side of --take that gives each. A number is one too."""
    reached: frozenset[Assignment] = frozenset()
    """Of the replaced assignments."""
    error: Exception | None = None
    """What stopped it, as a study would report that."""
    precision: float = 0.0

    @property
    def numbers(self) -> dict[str, float]:
        return {code: float(k.real.item()) for code, k in self.arrays.items() if k.size == 1}

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Without axes of length 1, which MATLAB's vectors have."""
        return {code: k.squeeze().shape for code, k in self.arrays.items() if k.size > 1}


class Trials:
    """Each run has the user's own pairs too, and is made only once."""

    def __init__(self, script: Script, case: Case) -> None:
        self.script, self.source, self.case = script, script.source, case
        self.problem, self.given = case.for_users, dict(script.wanted)
        self._left: dict[Any, Left] = {}
        self._handed: dict[Any, Any] = {}
        self._longest: float | None = None

    def run(self, pairs: Pairs, grid: Grid, case: Case | None = None) -> Left:
        case, wanted = case or self.case, [*self.given.items(), *pairs.items()]
        try:
            assigned = Assigned(wanted, case)
        except ProblemError as error:
            return Left({}, error=error)
        numbers = assigned.numbers(grid)
        functions = assigned.functions and (case, assigned.functions)
        key = tuple(assigned.replacements), repr(numbers), functions
        if key not in self._left:
            self._left[key] = self._made(assigned, functions, numbers)
        return self._left[key]

    def lacking_sizes(self, pairs: Pairs) -> list[str]:
        """Of "cells" and "steps", those on which neither these nor the user's pairs depend."""
        return Assigned([*self.given.items(), *pairs.items()], self.case).lacking_sizes

    def _made(self, assigned: Assigned, functions: Any, numbers: list[Any]) -> Left:
        try:
            if functions not in self._handed:
                self._handed[functions] = self.script.copy.hand_over(assigned)
        except ProblemError as error:
            return Left({}, error=error)
        handed, replacements = self._handed[functions], assigned.replacements
        try:
            ending = self._ending(Changes(replacements, None), handed, numbers)
            arrays = {code: np.asarray(array) for code, array in ending.arrays.items()}
            if taken := self.script.taken:
                own = self._ending(Changes(replacements, taken), handed, numbers)
                arrays |= {TAKEN + name: array for name, array in own.arrays.items()}
        except (TimeLimit, OutOfMemory, SolverFailure) as trouble:
            return Left({}, error=trouble)
        except ProblemError as error:
            if not replacements:
                raise
            return Left({}, error=error)  # as if a program does not compile with these numbers
        singles = (SINGLE_PRECISION for k in arrays.values() if k.dtype == np.float32)
        reached = (old for k, (old, _) in enumerate(replacements, 1) if k in ending.reached)
        return Left(
            arrays, frozenset(reached), self._error_of(ending), max(ending.precision, *singles, 0.0)
        )

    def _ending(self, changes: Changes, handed: Any, numbers: list[Any]) -> Ending:
        seconds = self.script.timeout
        if self._longest is not None:
            seconds = min(seconds, max(_PATIENCE * self._longest, _LEAST_PATIENCE))
        ending = self.script.copy.run(changes, handed, numbers, seconds)
        self._longest = max(self._longest or 0.0, ending.seconds.wall)
        return ending

    def _error_of(self, ending: Ending) -> Exception | None:
        return self.script.error_of(ending) if ending.failure else None


def code_of(assignment: Assignment) -> str:
    """Under which a run leaves its variable."""
    return f"{assignment.target}@{assignment.scope}" if assignment.scope else assignment.target
