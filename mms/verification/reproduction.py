"""Published error tables beside recomputed ones."""

from dataclasses import dataclass, replace
from math import log

from mms.errors import ProblemError, located
from mms.problem.model.problem import Case, Problem
from mms.problem.statement.keys import PublishedTable
from mms.solvers.built_in import as_field
from mms.verification.measuring.fields import difference
from mms.verification.measuring.norms import norms
from mms.verification.solution import Solution, solve_case

TOLERANCE = 1e-4


@dataclass(frozen=True)
class Entry:
    """One printed error, and ours on the same grid."""

    cells: int
    steps: int
    norm: str
    printed: float
    recomputed: float
    all_levels: float
    """The same as `recomputed`, unless the table leaves out the final time."""
    matches: bool
    printed_rate: float | None = None
    """From the printed errors of this grid and the one before."""
    rate: float | None = None
    """From the recomputed ones."""


@dataclass(frozen=True)
class ReproducedTable:
    """A published table, entry by entry."""

    problem: str
    title: str
    parameters: dict[str, float]
    scheme: str
    omits_last_level: bool
    entries: tuple[Entry, ...]
    grading: float = 1.0
    stencil: str = ""

    @property
    def is_reproduced(self) -> bool:
        """With so few exceptions that these must be misprints."""
        return sum(entry.matches for entry in self.entries) >= 0.8 * len(self.entries)


def reproduce(problem: Problem, table: PublishedTable) -> ReproducedTable:
    """The final time is left out of the maximum only if the table then matches better."""
    with problem.located(), located("published"):
        cases = problem.with_parameters(table.parameters).cases
        if len(cases) > 1:
            raise ProblemError(f"{table.title!r} must give a value for each parameter that varies")
    case = cases[0]
    finer = as_field(_solved(case, table, *table.reference).grid) if table.reference else None
    whole: list[Entry] = []
    cut: list[Entry] = []
    for row, (cells, steps) in enumerate(table.grids):
        solution = _solved(case, table, cells, steps)
        own = as_field(solution.grid)
        error = (
            difference(own, finer) if finer else replace(own, u=solution.error.reshape(own.u.shape))
        )
        with_last = norms(solution.case.for_users, error)
        without_last = norms(solution.case.for_users, error.levels(slice(-1 if steps else None)))
        for norm, printed in table.errors.items():
            for entries, values in ((whole, with_last), (cut, without_last)):
                matches = abs(values[norm] - printed[row]) <= _allowance(printed[row])
                entries.append(
                    Entry(cells, steps, norm, printed[row], values[norm], with_last[norm], matches)
                )
    omits = sum(e.matches for e in cut) > max(sum(e.matches for e in whole), len(cut) / 2)
    chosen = _with_rates(cut if omits else whole, len(table.errors))
    return ReproducedTable(
        problem.name,
        table.title,
        case.parameters,
        solution.scheme,
        omits,
        chosen,
        solution.grading,
        solution.stencil,
    )


def _with_rates(entries: list[Entry], norms_a_row: int) -> tuple[Entry, ...]:
    """Against the steps, or against the cells where the steps stay the same."""
    rated = entries[:norms_a_row]
    for before, after in zip(entries, entries[norms_a_row:], strict=False):
        counts = [(e.steps if before.steps != after.steps else e.cells) for e in (before, after)]
        pairs = (before.printed, after.printed), (before.recomputed, after.recomputed)
        printed, own = (
            log(a / b) / log(counts[1] / counts[0]) if a and b and counts[0] != counts[1] else None
            for a, b in pairs
        )
        rated.append(replace(after, printed_rate=printed, rate=own))
    return tuple(rated)


def _solved(case: Case, table: PublishedTable, cells: int, steps: int) -> Solution:
    """A table that names its scheme has equal steps, as a paper's has, unless it says otherwise."""
    grading = table.grading or (1.0 if table.scheme else None)
    return solve_case(case, cells or None, steps or None, table.scheme, grading, table.stencil)


def _allowance(printed: float) -> float:
    """The tolerance, or half a unit of the last digit if fewer than five are printed."""
    mantissa, exponent = f"{printed:.10e}".split("e")
    decimals = max(len(mantissa.rstrip("0")) - 2, 2)
    return max(TOLERANCE * printed, 0.5 * 10.0 ** (int(exponent) - decimals))
