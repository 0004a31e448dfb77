"""Any program as the solver."""

import os
import re
import shlex
import signal
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from mms.errors import ProblemError, did_you_mean, located
from mms.problem.text.decoding import read_bytes
from mms.problem.text.tokens import canonical_name
from mms.verification.running.function import Rounded
from mms.verification.running.layout import arrange
from mms.verification.running.record import SolverFailure, TimeLimit
from mms.verification.running.table_reader import MAX_TABLE_SIZE, read_table
from schemes import NumericProblem

_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^\W\d]\w*)\}")
_SHOWN_BYTES = 4000


@dataclass(frozen=True)
class Command:
    """A command line with {cells}, {steps}, {out} and the parameters' names in braces."""

    name: str
    timeout: float = 60.0
    layout: str | None = None

    def __call__(self, problem: NumericProblem, cells: int, steps: int) -> Rounded:
        with tempfile.TemporaryDirectory(prefix="mms-", ignore_cleanup_errors=True) as name:
            folder = Path(name)
            ends = {
                f"{v}_{side}": end
                for v, span in problem.domain.items()
                for side, end in zip(("min", "max"), span, strict=True)
            }
            values = {
                **ends,
                **problem.parameters,
                "cells": cells,
                "steps": steps,
                "out": folder / "solution",
            }
            self._run(self._arguments(values), folder)
            # Programs add an extension of their own; with no {out} the table is what they print.
            written = (
                sorted(folder.glob("solution*")) if "{out}" in self.name else [folder / "stdout"]
            )
            if len(written) != 1:
                found = ", ".join(path.name for path in written) or "nothing"
                raise SolverFailure(
                    f"the program wrote {found} at {{out}}, not one file{_output(folder)}"
                )
            with located(f"the program's output with {cells} cells and {steps} steps"):
                table = read_table(read_bytes(written[0], MAX_TABLE_SIZE))
                return Rounded(arrange(table, problem, cells, steps, self.layout), table.precision)

    def _arguments(self, values: dict[str, object]) -> list[str]:
        """Split first and filled in afterwards, so that a value is always one argument."""

        def filled(match: re.Match[str]) -> str:
            if match[1] is None:
                return match[0][0]
            if (name := canonical_name(match[1])) not in values:
                hint = did_you_mean(name, values) or "; write {{ and }} for plain braces"
                raise ProblemError(f"--command: {match[0]} is not known{hint}")
            return str(values[name])

        try:
            words = shlex.split(self.name.replace("\\", "\\\\") if os.name == "nt" else self.name)
        except ValueError as error:
            raise ProblemError(f"--command: {error}") from None
        if "{cells}" not in self.name or "{steps}" not in self.name:
            raise ProblemError("--command must pass {cells} and {steps} to the program")
        if shell := [word for word in words if word in ("|", ">", ">>", "<", "&&", "||", ";")]:
            raise ProblemError(
                f"--command runs without a shell, so {shell[0]} has no meaning; use a script"
            )
        return [_PLACEHOLDER.sub(filled, word) for word in words]

    def _run(self, arguments: list[str], folder: Path) -> None:
        # Files and not pipes: a child that the program leaves running would hold a pipe open.
        with (folder / "stdout").open("wb") as out, (folder / "stderr").open("wb") as err:
            try:
                process = subprocess.Popen(
                    arguments,
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=err,
                    env={**os.environ, "TMPDIR": str(folder)},
                    start_new_session=True,
                )
            except OSError as error:
                raise ProblemError(
                    f"--command: cannot run {arguments[0]!r}: {error.strerror}"
                ) from None
        try:
            status = process.wait(self.timeout)
        except subprocess.TimeoutExpired:
            raise TimeLimit(
                f"the program was stopped at the time limit of {self.timeout:g} s; raise --timeout"
            ) from None
        finally:
            with suppress(ProcessLookupError, PermissionError, AttributeError):
                os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.wait()
        if status:
            how = (
                f"was killed ({signal.strsignal(-status)})"
                if status < 0
                else f"exited with status {status}"
            )
            raise SolverFailure(f"the program {how}{_output(folder)}")


def _output(folder: Path) -> str:
    for stream in ("stderr", "stdout"):
        with (folder / stream).open("rb") as file:
            file.seek(max(0, (folder / stream).stat().st_size - _SHOWN_BYTES))
            if text := file.read().decode(errors="replace").strip():
                return f":\n{text}"
    return ""
