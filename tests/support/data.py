"""The reference values in tests/data."""

import csv
from pathlib import Path

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
STARTERS = ROOT / "mms" / "cli" / "starters"
L1 = {
    ".py": STARTERS / "python/pde.py",
    ".m": STARTERS / "matlab/pde.m",
    ".c": STARTERS / "c/pde.c",
}
"""The L1 scheme that `mms new` writes, in each language."""
FIELD_PROBLEMS = {path.stem: path for path in sorted((DATA / "problems").glob("*.toml"))}
WRONGLY_STATED = ("advection_wrong_forcing", "black_scholes_misprint")


def rows(name):
    with (DATA / f"{name}.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def forcing_values(problem):
    """[(point, value)], with the point's coordinates in the order x, y, z, t."""
    return [
        ({name: float(row[name]) for name in "xyzt" if row[name]}, float(row["forcing"]))
        for row in rows("forcing")
        if row["problem"] == problem
    ]
