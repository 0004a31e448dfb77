"""Any program as the solver, built first if need be."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from mms.decoding import read_bytes
from mms.errors import ProblemError, did_you_mean, located
from mms.export.targets import FRESH, TARGETS, fresh_export
from mms.problem.model.problem import Case
from mms.problem.text.tokens import canonical_name
from mms.solvers.grid import Grid
from mms.solvers.own import OwnSolver, counts_of, kind_of
from mms.solvers.processes import process as processes
from mms.solvers.results.arranging import as_written
from mms.solvers.results.contents import MAX_FILE_SIZE, read_contents
from mms.solvers.results.layout import Layout
from mms.solvers.results.returned import Output
from mms.solvers.results.taking import Take
from mms.solvers.troubles import Exhausted, SolverFailure

_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^\W\d]\w*(?:\.\w+)?)\}")
_EXPORTS = {FRESH + TARGETS[name].suffix: name for name in ("python", "matlab", "c", "fortran")}
"""Those that a program can be built from, by their placeholders."""
_BUILD_SECONDS = 600.0


def scratch_folder() -> TemporaryDirectory[str]:
    return TemporaryDirectory(prefix="mms-", ignore_cleanup_errors=True)


@dataclass
class Command(OwnSolver):
    """A command line with {cells}, {steps}, {out} and the parameters' names in braces."""

    name: str
    timeout: float = 60.0
    layout: str | None = None
    build: str | None = None
    home: Path = field(default_factory=Path.cwd)
    """Where it was given. A worker may be elsewhere."""
    take: Take | None = None
    _built: tuple[Any, TemporaryDirectory[str]] | None = field(default=None, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Command, (self.name, self.timeout, self.layout, self.build, self.home, self.take)

    @property
    def takes_both(self) -> bool:
        used = _placeholders(self.name)
        return "cells" in used and bool(used & {"steps", "tolerance"})

    @property
    def takes_steps(self) -> bool:
        return "cells" not in _placeholders(self.name)

    def is_adaptive(self, case: Case) -> bool:
        """A parameter of that name is just passed on."""
        used = _placeholders(self.name)
        is_asked = "tolerance" in used - set(case.parameters) and "steps" not in used
        return is_asked and "steps" in counts_of(case)

    def ready_for(self, case: Case) -> Callable[[Grid], Output]:
        sizes, used = self.sizes(case), _placeholders(self.name)
        layout = Layout.of(self.layout, case.numeric)
        processes.split_line(self.name, "--command")
        if used & {"cells", "steps", *sizes} != set(sizes):
            wanted = " and ".join(f"{{{name}}}" for name in sizes)
            alone = f" alone, as the problem {kind_of(case)}" if len(sizes) == 1 else ""
            raise ProblemError(f"--command must pass {wanted} to the program{alone}")
        if "program" in used and self.build is None:
            raise ProblemError("--command has {program}, which only --build can make")
        ends = {
            f"{v}_{side}": end
            for v, span in case.numeric.domain.items()
            for side, end in zip(("min", "max"), span, strict=True)
        }
        values: dict[str, object] = {**ends, **case.parameters}
        later = dict.fromkeys([*sizes, *_EXPORTS, "out", "folder", "program"])
        _arguments(self.name, values | later, "--command")  # a wrong name must not wait for a build
        return partial(self._solve, case, self._prepared(case, values) | values, layout)

    def _prepared(self, case: Case, values: dict[str, object]) -> dict[str, object]:
        """Exports and the program. They serve every case if the command passes what differs."""
        in_build = _placeholders(self.build or "")
        wanted = sorted((in_build | _placeholders(self.name)) & set(_EXPORTS))
        if not wanted and self.build is None:
            return {}
        is_shared = _varying(case) <= _placeholders(self.name)
        sources = {name: fresh_export(case, _EXPORTS[name], is_shared) for name in wanted}
        key = case.problem.name, sources, [values.get(name) for name in sorted(in_build)]
        if self._built and self._built[0] == key:
            return _paths(Path(self._built[1].name), wanted)
        self.close()
        scratch = scratch_folder()
        self._built, folder = (None, scratch), Path(scratch.name)  # no key, until it is built
        paths = _paths(folder, wanted)
        for name, source in sources.items():
            (folder / name).write_text(source, encoding="utf-8")
        if self.build is not None:
            self._build(_arguments(self.build, paths | values, "--build"), folder)
        self._built = key, scratch
        return paths

    def _build(self, arguments: list[str], folder: Path) -> None:
        try:
            seconds = max(self.timeout, _BUILD_SECONDS)
            failure = processes.run(arguments, folder, seconds, "--build", self.home)
        except Exhausted as limit:
            raise ProblemError(f"--build: {limit}") from None
        if failure:
            raise ProblemError(f"--build: {arguments[0]} {failure}")

    def close(self) -> None:
        if self._built:
            self._built[1].cleanup()
        self._built = None

    def _solve(self, case: Case, values: dict[str, object], layout: Layout, grid: Grid) -> Output:
        with scratch_folder() as name:
            folder = Path(name)
            values = {
                **values,
                **{n: getattr(grid, n) for n in self.sizes(case)},
                "out": folder / "solution",
            }
            arguments = _arguments(self.name, values, "--command")
            if failure := processes.run(arguments, folder, self.timeout, "--command", self.home):
                raise SolverFailure(f"the program {failure}")
            # Programs add an extension of their own; with no {out} the table is what they print.
            has_out = "out" in _placeholders(self.name)
            written = sorted(folder.glob("solution*")) if has_out else [folder / "stdout"]
            if len(written) != 1:
                found = ", ".join(path.name for path in written) or "nothing"
                printed = processes.last_output(folder)
                raise SolverFailure(f"the program wrote {found} at {{out}}, not one file{printed}")
            return read_written(written[0], case, grid, layout, self.take)


def _varying(case: Case) -> set[str]:
    """The parameters in which the problem's cases differ."""
    others = case.problem.cases
    return {n for other in others for n, v in other.parameters.items() if v != case.parameters[n]}


def _paths(folder: Path, exports: list[str]) -> dict[str, object]:
    program = folder / ("program.exe" if processes.IS_WINDOWS else "program")
    return {**{name: folder / name for name in exports}, "folder": folder, "program": program}


def read_written(
    path: Path,
    case: Case,
    grid: Grid,
    layout: Layout,
    take: Take | None,
    outputs: Sequence[str] = (),
) -> Output:
    """`outputs` are those of a function, if the file holds them."""
    with located(f"the program's output with {grid}"):
        contents = read_contents(read_bytes(path, MAX_FILE_SIZE))
        named = dict(contents.named)
        seconds = float(np.sum(named.pop("mms_forcing_seconds", 0.0)))
        written = as_written(
            replace(contents, named=named), case.numeric, grid, layout, take, outputs
        )
        return replace(written, forcing_seconds=seconds)


def _placeholders(line: str) -> set[str]:
    return {canonical_name(match[1]) for match in _PLACEHOLDER.finditer(line) if match[1]}


def _arguments(line: str, values: dict[str, object], flag: str) -> list[str]:
    """Split first and filled in afterwards, so that a value is always one argument."""

    def filled(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0][0]
        if (name := canonical_name(match[1])) not in values:
            if "." in name and not name.startswith(f"{FRESH}."):
                return match[0]
            hint = did_you_mean(name, [*values, *_EXPORTS]) or "; write {{ and }} for plain braces"
            raise ProblemError(f"{flag}: {match[0]} is not known{hint}")
        return str(values[name])

    return [_PLACEHOLDER.sub(filled, word) for word in processes.split_line(line, flag)]
