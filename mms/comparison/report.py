"""What a comparison has measured."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mms.problem.model.problem import Case, Problem
from mms.solvers.grid import Direction
from mms.verification.report import json_safe
from mms.version import __version__
from schemes.problem import Array


@dataclass(frozen=True)
class Row:
    """One grid. A count is 0 where the problem lacks that direction."""

    cells: int
    steps: int
    errors: dict[str, float]
    """By the norm."""
    rates: dict[str, float | None]
    """None in the first row, after a failed grid, and where an error is round-off."""
    seconds: float | None

    def count(self, direction: Direction) -> int:  # type: ignore[override]
        return self.steps if direction == "time" else self.cells


class Failure(NamedTuple):
    """Why a series lacks some rows, or all."""

    reason: str
    verdict: str
    """For the exit status: "fail" if the solver is at fault, "bad input" or "inconclusive"."""


class Variant(NamedTuple):
    """What the series of one column, or of one kind of line, have in common."""

    solver: str
    is_built_in: bool
    grading: str | None = None
    """As it was given: a number, a formula or "auto"."""


class History(NamedTuple):
    """The error at each time level of one run."""

    row: Row
    t: Array
    errors: dict[str, Array]


@dataclass
class Series:
    """One solver, with one grading, on one case."""

    variant: Variant
    case: Case = field(repr=False)
    grading: float | None = None
    """The r of the mesh T (n/N)^r. The user's solver chooses its own mesh, and has None."""
    rows: list[Row] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    history: History | None = field(default=None, repr=False)
    """On the finest grid."""
    unequal: set[Direction] = field(default_factory=set)
    """The directions in which its steps are not known to be equal."""
    is_adaptive: bool = False
    only: str = ""
    """Which levels its errors are of, if a norm wants all and the solver does not give them."""
    in_space: str = ""
    """The method of a built-in scheme there."""
    remarks: list[str] = field(default_factory=list)
    """What a reader of its numbers must know. Each follows the solver's name."""

    @property
    def solver(self) -> str:
        return self.variant.solver

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self.case.parameters)

    @property
    def all_remarks(self) -> list[str]:
        partial = f"gives only {self.only}, so its errors are taken there alone"
        return [*self.remarks, partial] if self.only else list(self.remarks)

    def to_dict(self) -> dict[str, Any]:
        return {
            "solver": self.solver,
            "parameters": self.parameters,
            "grading": self.grading,
            "rows": [dict(vars(row)) for row in self.rows],
            "failures": [failure.reason for failure in self.failures],
            "remarks": self.all_remarks,
        }


@dataclass
class Comparison:
    """The series, by case and then by solver."""

    problem: Problem
    norms: tuple[str, ...]
    refined: tuple[Direction, ...]
    """The directions in which the grids differ. The rates are against the first."""
    has_seconds: bool
    series: list[Series] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    interrupted: bool = False
    command: str = ""

    @property
    def has_an_exact_solution(self) -> bool:
        return self.problem.cases[0].exact is not None

    @property
    def measured(self) -> list[Series]:
        return [series for series in self.series if series.rows]

    @property
    def variants(self) -> list[Variant]:
        return list(dict.fromkeys(series.variant for series in self.measured))

    @property
    def cases(self) -> list[Case]:
        return list(dict.fromkeys(series.case for series in self.measured))

    @property
    def varying(self) -> list[str]:
        """The parameters in which those cases differ."""
        cases = self.cases
        names = cases[0].parameters if cases else ()
        return [name for name in names if len({case.parameters[name] for case in cases}) > 1]

    def to_dict(self) -> dict[str, Any]:
        return json_safe(
            {
                "problem": self.problem.name,
                "norms": self.norms,
                "rates_against": "steps" if self.refined[0] == "time" else "cells",
                "reference": "exact" if self.has_an_exact_solution else "double mesh",
                "series": [series.to_dict() for series in self.series],
                "warnings": self.warnings,
                "interrupted": self.interrupted,
                "version": __version__,
                "command": self.command,
            }
        )
