"""The solver that a script makes, with `--assign` and `--take`."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from hashlib import blake2b
from pathlib import Path
from typing import Any

import numpy as np

from mms.errors import ProblemError, advised, did_you_mean, located
from mms.omissions import Omission
from mms.problem.model.problem import Case
from mms.solvers.grid import Grid, Tolerant
from mms.solvers.lacking import lacked_memory
from mms.solvers.matlab.interpreter import find_interpreter
from mms.solvers.own import PROGRAM_SECONDS, OwnSolver, is_named_in
from mms.solvers.results.arranging import as_written
from mms.solvers.results.contents import Contents
from mms.solvers.results.layout import Layout
from mms.solvers.results.returned import Output
from mms.solvers.results.taking import Pairs, Take, pairs
from mms.solvers.scripts.assigning import Assigned
from mms.solvers.scripts.ending import Ending
from mms.solvers.scripts.matlab.runner import MatlabRunner
from mms.solvers.scripts.matlab.source import MatlabSource
from mms.solvers.scripts.python.runner import PythonRunner
from mms.solvers.scripts.python.source import PythonSource
from mms.solvers.scripts.runner import Runner
from mms.solvers.scripts.source import Replacements
from mms.solvers.scripts.survey import Survey
from mms.solvers.scripts.typed_in import typed_in
from mms.solvers.troubles import Exhausted, OutOfMemory, SolverFailure

_ASSIGN_AWAY = (
    "If that is an assignment which the solution does not need, give it 0, as in exact=0."
)
_OTHER_COUNTS = (
    "If the script counts points, assign cells + 1 or steps + 1. If it stores only some nodes or "
    "levels, take just those as x or t too; --take reads any expression of the script's language."
)


class Script(OwnSolver):
    """A `.m`, `.py` or `.ipynb` file that takes no arguments."""

    kind = "script"
    takes_both = False

    def __init__(
        self,
        name: str,
        assign: Pairs | None,
        take: Take | None,
        timeout: float = PROGRAM_SECONDS,
        layout: str | None = None,
        interpreter: str | None = None,
        home: Path | None = None,
    ) -> None:
        """`home` is where the name was given. A worker may be elsewhere."""
        self.name, self.assign, self.take = name, pairs(assign or {}, "assign"), take
        self.timeout, self.layout, self.home = timeout, layout, home or Path.cwd()
        path = (self.home / name).resolve()
        if not path.is_file():
            raise ProblemError(f"there is no file {name}")
        is_matlab = path.suffix.lower() == ".m"
        self.interpreter = find_interpreter(interpreter) if is_matlab else None
        self.source = MatlabSource(name, path) if is_matlab else PythonSource(name, path)
        with located("assign"):
            self.wanted = [
                (self.source.assignment(*_target_and_line(left)), right)
                for left, right in self.assign.items()
            ]
        if len({assignment for assignment, _ in self.wanted}) < len(self.wanted):
            raise ProblemError("assign: one assignment is given twice")
        self._runner: Runner | None = None

    @property
    def takes_steps(self) -> bool:
        return any(re.search(r"\b(steps|dt)\b", formula) for formula in self.assign.values())

    @property
    def left_out(self) -> list[Omission]:
        return self.source.left_out

    def reads(self, path: Path) -> bool:
        return is_named_in(path, self.source.path)

    def __reduce__(self) -> tuple[Any, ...]:
        options = self.timeout, self.layout, self.interpreter, self.home
        return Script, (self.name, self.assign, self.take, *options)

    def is_adaptive(self, case: Case) -> bool:
        return Assigned(self.wanted, case).is_adaptive

    def typed_in(self, case: Case) -> list[str]:
        return typed_in(self._assigned(case))

    def how_to_give(self, names: Sequence[str]) -> str:
        options = (f'"{"T" if name == "t_max" else name}={name}"' for name in names)
        return f"add {' or '.join(options)} to --assign, with the script's own name on the left"

    def unchecked(self, case: Case) -> dict[str, str]:
        assigned, found = self._assigned(case), {}
        for given in assigned.given:
            if "rhs" in given.replacement.functions:
                name = given.assignment.target
                found[f"the script's own {name}"] = "our right side stands in its place"
        has_a_source = assigned.has_a_written_source or any(e != 0 for e in case.in_numbers.forcing)
        if "forcing" in typed_in(assigned) and case.exact is not None and has_a_source:
            found["that its equation is the file's"] = (
                "its own forcing could have been derived for a wrong one; to test that, assign "
                'ours, as in --assign "f=forcing"'
            )
        return found

    def _assigned(self, case: Case) -> Assigned:
        assigned = Assigned(self.wanted, case)
        if not (self.wanted and self.take):
            raise ProblemError(self._survey().text(case, self.assign, self.take))
        assigned.check_sizes()
        self.take.check(case.for_users)
        return assigned

    def ready_to_time(self, case: Case) -> Callable[[Grid], Output]:
        return self.ready_for(case, is_timed=True)

    def ready_for(self, case: Case, is_timed: bool = False) -> Callable[[Grid], Output]:
        assigned, layout = self._assigned(case), Layout.of(self.layout, case)
        for name in set(typed_in(assigned)) & set(case.parameters):
            if len({other.parameters[name] for other in case.problem.cases}) > 1:
                raise ProblemError(
                    f"the cases differ in {name}, which {self.name} is not given; assign it, or "
                    "choose the script's own value with --set"
                )
        kind = MatlabRunner if self.interpreter else PythonRunner
        return partial(self._solve, assigned, kind.hand_over(assigned, is_timed), layout, {})

    def _running(self, replacements: Replacements, take: Take | None) -> Runner:
        """The same process serves as long as the copy would be the same."""
        runner, sources = self._runner, take and take.sources
        is_the_same = runner and (runner.replacements, runner.take) == (replacements, sources)
        if runner and is_the_same and runner.server.is_open:
            with suppress(OSError):  # as on Windows, if the last run has left a file open
                runner.mirror.restore()
                return runner
        self.close()
        if isinstance(self.source, MatlabSource):
            self._runner = MatlabRunner(self.source, replacements, take, str(self.interpreter))
        else:
            self._runner = PythonRunner(self.source, replacements, take)
        return self._runner

    def close(self) -> None:
        if self._runner:
            self._runner.server.close()
        self._runner = None

    def _survey(self) -> Survey:
        """From one run, with nothing assigned."""
        try:
            runner = self._running([], None)
            ending = runner.run(None, [], self.timeout)
        except (Exhausted, SolverFailure, ProblemError) as trouble:
            return Survey(self.source, {}, str(trouble))
        finally:
            self.close()
        failure = runner.mirror.as_the_user_knows_it(ending.failure)
        return Survey(self.source, ending.arrays, failure)

    def _solve(
        self, assigned: Assigned, handed: Any, layout: Layout, seen: dict[bytes, Grid], grid: Grid
    ) -> Output:
        runner = self._running(assigned.replacements, self.take)
        numbers = assigned.numbers(grid)
        ending = runner.run(handed, numbers, self.timeout)
        not_run = (f"{part.name} is not run, as {part.reason}" for part in self.left_out)
        warnings = [*not_run, *assigned.doubts]
        if ending.failure:
            warnings.append(self._forgiven(ending, runner))
        self._check_what_it_was_given(ending, assigned, numbers)
        self._check_what_is_taken(ending)
        self._check_that_it_changes(ending, grid, seen)
        with located(f"the result with {grid}"), advised(_OTHER_COUNTS):
            output = as_written(Contents(ending.arrays), assigned.problem, grid, layout)
        return replace(
            output,
            warnings=tuple(warnings),
            seconds=ending.seconds,
            advice=_OTHER_COUNTS,
        )

    def _forgiven(self, ending: Ending, runner: Runner) -> str:
        """A warning, if the error came after the result was final. Any other is raised."""
        failure = runner.mirror.as_the_user_knows_it(ending.failure)
        if ending.is_late and not ending.unread:
            return (
                f"{self.name} raised an error at {_place_of(failure)}, after its result was final"
            )
        if lacked_memory(failure):
            raise OutOfMemory("the script ran out of memory")
        if not runner.mirror.is_whole:
            failure += "\nIts folder is too large to be copied whole; give the script its own"
        if ending.questions:
            raise ProblemError(
                f"{self.name} asked for input, got none, and stopped; assign what it asks for:\n"
                + failure
            )
        if ending.is_unrunnable:
            advice = f"\n{_ASSIGN_AWAY}" if "defined" in failure else ""
            where = f", in {Path(self.interpreter).stem}" if self.interpreter else ""
            raise ProblemError(f"{self.name} does not run here{where}:\n{failure}{advice}")
        raise SolverFailure(f"the script raised an error:\n{failure}")

    def _check_what_it_was_given(
        self, ending: Ending, assigned: Assigned, numbers: list[Any]
    ) -> None:
        for number, given in enumerate(assigned.given, 1):
            assignment = given.assignment
            if number not in ending.reached and not assignment.is_a_definition:
                raise ProblemError(
                    f"assign: {self.name} never reached its assignment to {assignment.target}, at "
                    + assignment.place
                )
            if number in ending.final and ending.final[number] != numbers[number - 1]:
                raise ProblemError(
                    f"assign: {self.name} was given {assignment.target} = {numbers[number - 1]:g} "
                    f"at {assignment.place}, but ended with {ending.final[number].real:g}; a file "
                    "that it loads, imports or runs sets it again"
                )

    def _check_what_is_taken(self, ending: Ending) -> None:
        for name, why in ending.unread.items():
            assert self.take
            code = self.take.sources.get(name, name)
            hint = did_you_mean(code, {k.target for k in self.source.assignments} - {code})
            raise ProblemError(f"take: {name}={code}: {why}{hint}")

    def _check_that_it_changes(self, ending: Ending, grid: Grid, seen: dict[bytes, Grid]) -> None:
        """Or the error would seem to stall, and a right script would fail."""
        arrays = ending.arrays.values()
        varies = all(np.isfinite(array).all() and np.ptp(array) for array in arrays)
        if isinstance(grid, Tolerant) or not varies:
            return
        digest = blake2b(b"".join(np.ascontiguousarray(k).tobytes() for k in arrays)).digest()
        if (other := seen.setdefault(digest, grid)) != grid:
            raise ProblemError(
                f"{self.name} gives the same with {other} as with {grid}; is it its computed "
                "solution that is taken, and are those its sizes that are assigned?"
            )


def _target_and_line(left: str) -> tuple[str, str]:
    target, _, line = left.replace('"', "'").partition("@")
    return target, line


def _place_of(failure: str) -> str:
    """The outermost, which is the same on every grid."""
    if in_python := re.search(r'File "[^"]*?(cell \d+)?", (line \d+)', failure):
        return ", ".join(filter(None, in_python.groups()))
    return failure.rpartition(" at ")[2]
