"""Runs that were made elsewhere, one in each file."""

from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mms.decoding import read_bytes
from mms.errors import ProblemError, located
from mms.problem.model.problem import Case
from mms.solvers.grid import Grid
from mms.solvers.own import OwnSolver
from mms.solvers.results.arranging import as_written
from mms.solvers.results.contents import MAX_FILE_SIZE, read_contents
from mms.solvers.results.layout import Layout
from mms.solvers.results.returned import Output, read_result
from mms.solvers.results.taking import Take

_SUFFIXES = (".mat", ".npz", ".csv", ".tsv", ".txt", ".dat")
Paths = str | PathLike[str] | Iterable[str | PathLike[str]]


class Saved(OwnSolver):
    """The files of `--results`."""

    name = "results"

    def __init__(self, paths: Paths, take: Take | None = None, layout: str | None = None) -> None:
        self.take, self.layout = take, layout
        self.files: list[Path] = []
        self.home = Path.cwd()  # a worker may be elsewhere
        for path in map(Path, [paths] if isinstance(paths, str | PathLike) else paths):
            inside = sorted(path.iterdir()) if path.is_dir() else None
            found = (
                [path] if inside is None else [p for p in inside if p.suffix.lower() in _SUFFIXES]
            )
            if not found or not path.exists():
                raise ProblemError(
                    f"{path}: there are no files of results there ({', '.join(_SUFFIXES)})"
                )
            self.files += found
        if not self.files:
            raise ProblemError("results: no file was given")

    def reads(self, path: Path) -> bool:
        return path.exists() and any(path.samefile(self.home / file) for file in self.files)

    def ready_for(self, case: Case) -> Callable[[Grid], Output]:
        return self.runs(case).__getitem__

    def runs(self, case: Case) -> dict[Grid, Output]:
        if len(case.problem.cases) > 1:
            raise ProblemError(
                "the results are of one case, but it has several; choose it with --set"
            )
        runs: dict[Grid, Output] = {}
        homes: dict[Grid, Path] = {}
        layout = Layout.of(self.layout, case)
        for path in dict.fromkeys(self.files):
            with located(str(path)):
                contents = read_contents(read_bytes(self.home / path, MAX_FILE_SIZE))
                written = as_written(contents, case.for_users, None, layout, self.take)
                if contents.not_finite:
                    raise ProblemError(contents.not_finite)
                grid = _grid(written, case)
                if grid in runs:
                    raise ProblemError(f"it has {grid}, and so has {homes[grid]}")
            runs[grid], homes[grid] = written, path
        return runs


def _stated(named: Mapping[str, Any], name: str) -> int:
    values = np.unique(named.get(name, 0))
    if len(values) != 1 or not 0 <= values[0] < 2**31 or values[0] % 1:
        raise ProblemError(f"{name} must be one whole number")
    return int(values[0])


def _grid(written: Output, case: Case) -> Grid:
    named, problem = written.named, case.for_users
    steps = _stated(named, "steps") or len(np.unique(named.get("t", 0))) - 1
    if "t" in problem.domain and not steps:
        raise ProblemError("it needs t with every level's time, or steps beside the final values")
    field, _ = read_result(written, case, Grid(_stated(named, "cells"), steps), False)
    if not field.nodes:
        return Grid(0, steps)
    # The nodes of equal cells, or as many points without the ends.
    count = round(field.u[0, 0].size ** (1 / len(field.nodes)))
    has_ends = (
        field.nodes[0].min() == problem.domain[problem.axes[0]][0]
        and field.nodes[0].max() == problem.domain[problem.axes[0]][1]
    )
    cells = count - 1 if has_ends else count
    return Grid(_stated(named, "cells") or cells, steps if "t" in problem.domain else 0)
