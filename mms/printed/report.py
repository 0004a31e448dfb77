"""What `mms table` finds, as plain data."""

from dataclasses import asdict, dataclass
from typing import Any

from mms.omissions import Omission, in_words
from mms.verification.causes import Cause, Verdict
from mms.verification.report import json_safe, overall, tally
from mms.version import __version__

LIMITS = (
    "A table holds only norms, so it cannot show which part of an error is due to the grid that "
    "stays fixed, a wrong limit that is smaller than its last error, a bug that its one solution "
    "hides, or that the numbers came from the method. `mms verify` and `mms audit` run the solver."
)


@dataclass(frozen=True)
class Row:
    """One grid of a column."""

    step: str
    count: float
    """It grows with refinement."""
    error: float
    printed_error: str
    printed_rate: str
    rate: float | None
    """Recomputed from this row and the one before, as they are printed."""


@dataclass(frozen=True)
class Column:
    """The errors of one sequence of grids."""

    name: str
    verdict: Verdict
    cause: Cause | None
    reason: str
    observed_order: float | None = None
    expected_order: float | None = None
    step_name: str = ""
    rows: tuple[Row, ...] = ()


@dataclass(frozen=True)
class Misprint:
    """A printed number that the others gainsay, and the one that would fit."""

    row: str
    column: str
    printed: float
    expected: float
    reason: str

    def __str__(self) -> str:
        return f"{self.column}, at {self.row}: {self.reason}"


@dataclass(frozen=True)
class Table:
    """One table of the file, with a verdict on each column of errors."""

    title: str
    columns: tuple[Column, ...]
    misprints: tuple[Misprint, ...]
    unread: tuple[str, ...] = ()
    """Its columns of numbers that are neither errors nor rates."""


@dataclass(frozen=True)
class Tables:
    """The report on a whole file."""

    tables: tuple[Table, ...]
    skipped: tuple[str, ...] = ()
    """The file's other tables, each with the reason."""
    command: str = ""
    left_out: tuple[Omission, ...] = ()
    """The tables, columns and included files that may hold errors, and were not read."""

    @property
    def columns(self) -> list[Column]:
        return [column for table in self.tables for column in table.columns]

    @property
    def verdict(self) -> Verdict:
        return overall((column.verdict for column in self.columns), self.left_out)

    @property
    def summary(self) -> str:
        counts = tally([column.verdict for column in self.columns])
        misprints = sum(len(table.misprints) for table in self.tables)
        skipped = f"; {len(self.skipped)} other table(s) not read" if self.skipped else ""
        left_out = f"; {in_words(self.left_out)}" if self.left_out else ""
        return (
            f"{len(self.columns)} column(s) in {len(self.tables)} table(s): {', '.join(counts)}; "
            f"{misprints} misprint(s){skipped}{left_out}"
        )

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return json_safe(
            {"verdict": self.verdict, **asdict(self), "limits": LIMITS, "version": __version__}
        )
