"""The files that a command writes: checked before the work, and each written on its own."""

import os
from argparse import Namespace
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from mms.cli import complain
from mms.errors import ProblemError, internal
from mms.output.files import check_writable
from mms.problem.model.discovery import library_files, problem_files
from mms.solvers.own import OwnSolver


def check_destinations(
    paths: Iterable[Path], inputs: Iterable[Path], solver: OwnSolver | None = None
) -> None:
    """Each can be written, and is none of the `inputs`, under whatever name or link."""
    read = list(filter(os.path.isfile, inputs))
    for path in paths:
        check_writable(path)
        if path.is_file() and any(map(path.samefile, read)):
            raise ProblemError(f"{path} would replace the file that is read; choose another name")
        if solver and solver.reads(path):
            raise ProblemError(
                f"{path} would replace a file that is read, or that the solver names; choose "
                "another name"
            )


def problem_paths(arguments: Namespace) -> list[Path]:
    """Also of the files that do not load."""
    paths = list(library_files().values())
    for path in map(Path, arguments.problems):
        paths += problem_files(path) if path.is_dir() else [path]
    return paths


def write_each(writers: Mapping[Path, Callable[[Path], None]]) -> bool:
    """Whether all were written. One that fails is named, and does not stop the others."""
    failures = []
    for path, write in writers.items():
        try:
            write(path)
        except (ProblemError, OSError) as error:
            failures.append(str(error) if str(path) in str(error) else f"{path}: {error}")
        except Exception as error:
            failures.append(f"{path}: {internal(error)}")
    for failure in failures:
        complain(failure)
    return not failures
