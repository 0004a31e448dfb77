"""Any program as the solver, built first if need be."""

import os
import re
import shlex
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from mms.decoding import read_bytes
from mms.errors import ProblemError, did_you_mean, located
from mms.export.targets import FRESH, TARGETS, fresh_export
from mms.export.wanted import wanted_functions
from mms.problem.model.problem import Case
from mms.problem.text.tokens import canonical_name
from mms.solvers.grid import Grid
from mms.solvers.own import PROGRAM_SECONDS, OwnSolver, counts_of, is_named_in, kind_of
from mms.solvers.processes.process import Process
from mms.solvers.processes.scratch import Scratch
from mms.solvers.results.arranging import as_written
from mms.solvers.results.contents import MAX_FILE_SIZE, read_contents
from mms.solvers.results.layout import Layout
from mms.solvers.results.returned import Output
from mms.solvers.results.taking import Take
from mms.solvers.stopwatch import Seconds, stopwatch_of_a_program
from mms.solvers.troubles import TimeLimit

_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^\W\d]\w*(?:\.\w+)?|(?:cells|steps) ?[-+] ?\d)\}")
_COUNT_OF = {"dt": "steps", "dx": "cells"}
_EXPORTS = {FRESH + TARGETS[name].suffix: name for name in ("python", "matlab", "c", "fortran")}
"""Those that a program can be built from, by their placeholders."""
_BUILD_SECONDS = 600.0
_KEPT_BUILDS = 12
"""More than one case needs at a time, with the problems that its experiments make."""
IS_WINDOWS = os.name == "nt"


class Command(OwnSolver):
    """A command line with {cells}, {steps}, {out} and the parameters' names in braces."""

    kind = "program"

    def __init__(
        self,
        name: str,
        timeout: float | None = None,
        layout: str | None = None,
        build: str | None = None,
        take: Take | None = None,
        stdin: str | None = None,
    ) -> None:
        """In `stdin`, a backslash and an n end a line."""
        self.stdin = "" if stdin is None else stdin.replace("\\n", "\n").removesuffix("\n") + "\n"
        self.name, self.layout, self.build, self.take = name, layout, build, take
        self.timeout, self.build_timeout = timeout or PROGRAM_SECONDS, timeout or _BUILD_SECONDS
        self.home = Path.cwd()  # a worker may be elsewhere
        self._built: list[tuple[Any, Scratch]] = []
        """The last few folders with exports and a program, each with what it was made for."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_built": []}

    def reads(self, path: Path) -> bool:
        words = split_line(self.name, "--command") + split_line(self.build or "none", "--build")
        # A word may be an option with its value, as --mesh=disc.csv is.
        files = (self.home / part for word in words for part in {word, word.partition("=")[2]})
        return any(os.path.isfile(k) and is_named_in(path, k) for k in files)  # noqa: PTH113

    @property
    def _passed(self) -> set[str]:
        """The placeholders in its command and in its input."""
        names = _placeholders(self.name) | _placeholders(self.stdin)
        return {_count_and_more(name)[0] for name in names}

    def _counts(self, case: Case) -> set[str]:
        """The same, with the count for a spacing, unless the case has a parameter of that name."""
        return {k if k in case.parameters else _COUNT_OF.get(k, k) for k in self._passed}

    def takes_both(self, case: Case) -> bool:
        used = self._counts(case)
        return "cells" in used and bool(used & {"steps", "tolerance"})

    def takes_steps(self, case: Case) -> bool:
        return "cells" not in self._counts(case)

    def is_adaptive(self, case: Case) -> bool:
        """A parameter of that name is just passed on."""
        used = self._counts(case)
        is_asked = "tolerance" in used - set(case.parameters) and "steps" not in used
        return is_asked and "steps" in counts_of(case)

    def typed_in(self, case: Case) -> list[str]:
        """Nothing if it gets an export, and else all that has no placeholder."""
        used = self._passed | _placeholders(self.build or "")
        if used & set(_EXPORTS):
            return []
        wanted = wanted_functions(case.in_numbers, takes_the_normal=True)
        data = (name for name in wanted if name != "exact" and not name.startswith("function"))
        data = (name for name in data if name != "boundary_all" or not case.statement.conditions)
        return [*data, *(k for k in (*case.parameters, *case.statement.ends) if k not in used)]

    def how_to_give(self, names: Sequence[str]) -> str:
        return f"pass {' or '.join(f'{{{name}}}' for name in names)} in --command"

    def ready_for(self, case: Case) -> Callable[[Grid], Output]:
        sizes, used = self.sizes(case), self._counts(case)
        layout = Layout.of(self.layout, case)
        split_line(self.name, "--command")
        if used & {"cells", "steps", *sizes} != set(sizes):
            wanted = " and ".join(f"{{{name}}}" for name in sizes)
            alone = f" alone, as the problem {kind_of(case)}" if len(sizes) == 1 else ""
            reading = " ".join(f"{{{name}}}" for name in sizes)
            raise ProblemError(
                f"--command must pass {wanted} to the program{alone}; if that reads its standard "
                f"input, pass --input '{reading}'"
            )
        if "program" in used and self.build is None:
            raise ProblemError("--command has {program}, which only --build can make")
        ends = {
            f"{v}_{side}": end
            for v, span in case.for_users.domain.items()
            for side, end in zip(("min", "max"), span, strict=True)
        }
        values: dict[str, object] = {**ends, **case.parameters}
        later = dict.fromkeys([*sizes, *_COUNT_OF, *_EXPORTS, "out", "folder", "program"], 0)
        _arguments(self.name, values | later, "--command")  # a wrong name must not wait for a build
        _filled(self.stdin, values | later, "--input")
        return partial(self._solve, case, self._prepared(case, values) | values, layout)

    def _prepared(self, case: Case, values: dict[str, object]) -> dict[str, object]:
        """Exports and the program. They serve every case if the command passes what differs."""
        in_build = _placeholders(self.build or "")
        wanted = sorted((in_build | self._passed) & set(_EXPORTS))
        if not wanted and self.build is None:
            return {}
        is_shared = _varying(case) <= self._passed
        sources = {name: fresh_export(case, _EXPORTS[name], is_shared) for name in wanted}
        key = case.problem.name, sources, [values.get(name) for name in sorted(in_build)]
        if found := next((entry for entry in self._built if entry[0] == key), None):
            self._built.append(self._built.pop(self._built.index(found)))
            return _paths(found[1].path, wanted)
        if len(self._built) == _KEPT_BUILDS:
            self._built.pop(0)[1].remove()
        scratch = Scratch()
        self._built.append((None, scratch))  # no key, until it is built
        folder = scratch.path
        paths = _paths(folder, wanted)
        for name, source in sources.items():
            (folder / name).write_text(source, encoding="utf-8")
        if self.build is not None:
            self._build(_arguments(self.build, paths | values, "--build"), folder)
        self._built[-1] = key, scratch
        return paths

    def _build(self, arguments: list[str], folder: Path) -> None:
        try:
            with Process(arguments, folder, self.home, "--build") as compiler:
                compiler.wait(self.build_timeout)
        except TimeLimit as limit:
            raise TimeLimit(f"--build: {limit}") from None
        if compiler.status:
            raise ProblemError(f"--build: {arguments[0]} {compiler.ending}")

    def close(self) -> None:
        while self._built:
            self._built.pop()[1].remove()

    def _solve(self, case: Case, values: dict[str, object], layout: Layout, grid: Grid) -> Output:
        with Scratch() as folder:
            sizes = {name: getattr(grid, name) for name in self.sizes(case)}
            values = {**_spacings(case, grid), **values, **sizes, "out": folder / "solution"}
            (folder / "input").write_text(_filled(self.stdin, values, "--input"), "utf-8")
            data, seconds = self._run(_arguments(self.name, values, "--command"), folder, grid)
        with located(f"the program's output with {grid}"):
            output = as_written(read_contents(data), case.for_users, grid, layout, self.take)
        return replace(output, seconds=seconds)

    def _run(self, arguments: list[str], folder: Path, grid: Grid) -> tuple[bytes, Seconds]:
        """What it writes to {out}; or what it prints, if the command has no {out}."""
        elapsed = stopwatch_of_a_program()
        kept = 0 if "out" in self._passed else MAX_FILE_SIZE
        with (
            (folder / "input").open("rb") as given,
            Process(
                arguments, folder, self.home, "--command", kept, stdin=given.fileno()
            ) as program,
        ):
            program.wait(self.timeout, until=lambda: 0 < kept < program.stdout.size)
            seconds = elapsed()
        if 0 < kept < program.stdout.size:
            raise ProblemError(f"with {grid}, the program printed over {kept // 2**20} MiB")
        if program.status:
            raise program.failure("the program")
        if kept:
            return bytes(program.stdout.head), seconds
        written = sorted(folder.glob("solution*"))  # programs add an extension of their own
        if len(written) != 1:
            found = ", ".join(path.name for path in written) or "nothing"
            raise program.failure(f"the program wrote {found} at {{out}}, not one file, and")
        with located(f"the program's output with {grid}"):
            return read_bytes(written[0], MAX_FILE_SIZE), seconds


def _spacings(case: Case, grid: Grid) -> dict[str, float]:
    """dx is along the first axis."""
    problem = case.for_users
    counts = {"dt": ("t", grid.steps), "dx": (next(iter(problem.axes), ""), grid.cells)}
    spans = {name: (problem.domain[v], n) for name, (v, n) in counts.items() if n}
    return {name: (high - low) / n for name, ((low, high), n) in spans.items()}


def _count_and_more(name: str) -> tuple[str, int]:
    """Of a placeholder such as steps+1."""
    found = re.fullmatch(r"(cells|steps) ?([-+]) ?(\d)", name)
    return (found[1], int(found[2] + found[3])) if found else (name, 0)


def _varying(case: Case) -> set[str]:
    """The parameters in which the problem's cases differ."""
    others = case.problem.cases
    return {n for other in others for n, v in other.parameters.items() if v != case.parameters[n]}


def _paths(folder: Path, exports: list[str]) -> dict[str, object]:
    program = folder / ("program.exe" if IS_WINDOWS else "program")
    return {**{name: folder / name for name in exports}, "folder": folder, "program": program}


def _placeholders(line: str) -> set[str]:
    return {canonical_name(match[1]) for match in _PLACEHOLDER.finditer(line) if match[1]}


def _arguments(line: str, values: dict[str, object], flag: str) -> list[str]:
    """Split first and filled in afterwards, so that a value is always one argument."""
    return [_filled(word, values, flag) for word in split_line(line, flag)]


def _filled(text: str, values: dict[str, object], flag: str) -> str:
    def value_of(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0][0]
        name, more = _count_and_more(canonical_name(match[1]))
        if name not in values:
            if "." in name and not name.startswith(f"{FRESH}."):
                return match[0]
            hint = did_you_mean(name, [*values, *_EXPORTS]) or "; write {{ and }} for plain braces"
            raise ProblemError(f"{flag}: {match[0]} is not known{hint}")
        return str(int(str(values[name])) + more if more else values[name])

    return _PLACEHOLDER.sub(value_of, text)


def split_line(line: str, flag: str) -> list[str]:
    try:
        words = shlex.split(line.replace("\\", "\\\\") if IS_WINDOWS else line)
    except ValueError as error:
        raise ProblemError(f"{flag}: {error}") from None
    if shell := [word for word in words if word in ("|", ">", ">>", "<", "&&", "||", ";")]:
        raise ProblemError(
            f"{flag} runs without a shell, so {shell[0]} has no meaning; use a script"
        )
    if not words:
        raise ProblemError(f"{flag} is empty")
    return words
