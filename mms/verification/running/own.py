"""The user's own solver, however it is reached."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from mms.errors import located
from mms.problem.model.problem import Case
from mms.verification.grids import Grid
from mms.verification.reading.returned import Written, read_result
from mms.verification.record import Run, round_off


class OwnSolver(ABC):
    name: str

    @property
    @abstractmethod
    def takes_both(self) -> bool:
        """Whether it asks for cells and steps, which gives a lone u both x and t."""

    @abstractmethod
    def ready_for(self, case: Case) -> Callable[[Grid], Any]:
        """What gives its result on a grid."""

    def close(self) -> None:  # noqa: B027 - most have nothing to clean up
        """End its processes and remove its files. It may be used again."""


@dataclass(frozen=True)
class External:
    case: Case
    call: Callable[[Grid], Any]
    norm: str
    warnings: set[str] = field(default_factory=set)
    """Where a result had a second reading."""

    def __call__(self, grid: Grid) -> Run:
        result = self.call(grid)
        if isinstance(result, Written) and result.warning:
            self.warnings.add(result.warning)
        with located(f"the result with {grid}"):
            solution, precision = read_result(result, self.case, grid, self.norm.endswith("h1"))
        return Run(grid, solution, round_off(self.case.solvable, grid), precision)


def counts_of(case: Case) -> list[str]:
    """Those that a solver of this problem takes."""
    return ["cells"] * bool(case.numeric.axes) + ["steps"] * ("t" in case.numeric.domain)


def kind_of(case: Case) -> str:
    return {"cells": "is steady", "steps": "is an ODE"}.get(
        "".join(counts_of(case)), "has space and time"
    )
