"""The solver that a script makes, with `--assign` and `--take`."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, fields, replace
from functools import cache, partial
from hashlib import blake2b
from math import log2
from pathlib import Path
from typing import Any

import numpy as np

from mms.errors import ProblemError, advised, did_you_mean, located
from mms.omissions import Omission
from mms.problem.model.problem import Case
from mms.solvers.grid import Grid, Tie, Tolerant
from mms.solvers.lacking import lacked_memory
from mms.solvers.matlab.neighbours import check_that_none_is_in_the_way
from mms.solvers.own import (
    PROGRAM_SECONDS,
    OwnSolver,
    check_that_it_gets_the_parameters,
    is_named_in,
)
from mms.solvers.results.arranging import as_written
from mms.solvers.results.contents import Contents
from mms.solvers.results.layout import Layout
from mms.solvers.results.returned import Output
from mms.solvers.results.taking import Take
from mms.solvers.scripts.assigning import Assigned
from mms.solvers.scripts.copy import Copy
from mms.solvers.scripts.ending import Ending
from mms.solvers.scripts.grids import OF_THE_GRID, steps_taken, with_our_lines
from mms.solvers.scripts.runner import Changes
from mms.solvers.scripts.source import Assignment, Source, Taken
from mms.solvers.scripts.typed_in import typed_in
from mms.solvers.troubles import OutOfMemory, SolverFailure

_ASSIGN_AWAY = (
    "If that is an assignment which the solution does not need, give it 0, as in exact=0."
)
_OTHER_COUNTS = (
    "If the script counts points, assign cells + 1 or steps + 1. If it stores only some nodes or "
    "levels, take just those as x or t too; --take reads any expression of the script's language."
)
_CELLS_THAT_SHOW_A_TIE = (8, 16, 32, 64)


@dataclass(eq=False)
class Script(OwnSolver):
    """A file of code that runs by itself, or a function with parameters of its own."""

    copy: Copy
    assign: Mapping[str, str]
    take: Take | None
    timeout: float = PROGRAM_SECONDS
    layout: str | None = None
    is_tied: bool = False
    """Whether it is given the cells alone, and works out its steps from those."""
    connection: str = ""
    remarks: tuple[str, ...] = ()
    """What else the experiments that found the connection have shown."""
    fewest_steps: int = 0
    as_ours: OwnSolver | None = None
    """The same function, called with our problem, if its text leaves open that it takes that."""
    connected: dict[Hashable, OwnSolver] = field(default_factory=dict, init=False)
    """If flags are lacking: itself with them, for each problem on which they have been found."""

    kind = "script"

    def __post_init__(self) -> None:
        self.name = self.copy.name
        with located("assign"):
            self.wanted: list[tuple[Assignment, str]] = [
                (self.source.assignment(*left.replace('"', "'").partition("@")[::2]), right)
                for left, right in self.assign.items()
            ]
        if len({assignment for assignment, _ in self.wanted}) < len(self.wanted):
            raise ProblemError("assign: one assignment is given twice")

    def __copy__(self) -> "Script":
        """It gets a process of its own, as a thread needs."""
        return replace(self, copy=copy(self.copy), as_ours=copy(self.as_ours))

    def __reduce__(self) -> tuple[Any, ...]:
        return Script, tuple(getattr(self, k.name) for k in fields(self) if k.init)

    @property
    def source(self) -> Source:
        return self.copy.source

    def takes_steps(self, case: Case) -> bool:
        return any(re.search(r"\b(steps|dt)\b", formula) for formula in self.assign.values())

    @property
    def left_out(self) -> list[Omission]:
        return self.source.left_out

    def reads(self, path: Path) -> bool:
        return any(is_named_in(path, own) for own in self.source.paths)

    def close(self) -> None:
        self.copy.close()
        if self.as_ours:
            self.as_ours.close()

    def is_adaptive(self, case: Case) -> bool:
        return Assigned(self.wanted, case).is_adaptive

    @property
    def open_parameters(self) -> list[Assignment]:
        """Those of its function that --assign lacks. One that has fields is given by those."""
        given, every = {assignment for assignment, _ in self.wanted}, self.source.parameters
        wholes = {k.whole for k in every}
        return [k for k in every if k not in {*given, *wholes} and k.whole not in given]

    def is_connected(self, case: Case) -> bool:
        """Whether the flags say all that a run needs."""
        has_arguments = all(parameter.value for parameter in self.open_parameters)
        lacking = Assigned(self.wanted, case).lacking_sizes
        return bool(self.take and has_arguments and lacking == (["steps"] if self.is_tied else []))

    def tie(self, case: Case) -> Tie | None:
        if not self.is_tied:
            return None
        solve = self.ready_for(case)
        steps_on = cache(lambda cells: max(solve(Grid(cells, 1)).steps, 1))
        # On too few steps, their rounding hides the power.
        enough = (cells for cells in _CELLS_THAT_SHOW_A_TIE if steps_on(cells) >= 2 * cells)
        cells = next(enough, 2 * _CELLS_THAT_SHOW_A_TIE[-1])
        power = log2(steps_on(2 * cells) / steps_on(cells))
        return Tie(2 * cells, steps_on(2 * cells), round(power, 1))

    def typed_in(self, case: Case) -> list[str]:
        return typed_in(self._assigned(case))

    def how_to_give(self, names: Sequence[str]) -> str:
        options = (f'"{"T" if name == "t_max" else name}={name}"' for name in names)
        return f"add {' or '.join(options)} to --assign, with the script's own name on the left"

    def unchecked(self, case: Case) -> dict[str, str]:
        assigned, found = self._assigned(case), {}
        for given in assigned.given:
            own, functions = given.assignment, given.replacement.functions
            if "rhs" in functions and not own.is_a_parameter:
                found[f"the script's own {own.target}"] = "our right side stands in its place"
            has_a_default = own.value not in ("", "None") and not self.source.is_matlab
            if functions and own.is_a_parameter and has_a_default:
                found[f"its default for {own.target}"] = "the problem's is passed in its place"
        has_a_source = assigned.has_a_written_source or any(e != 0 for e in case.in_numbers.forcing)
        if "forcing" in typed_in(assigned) and case.exact is not None and has_a_source:
            found["that its equation is the file's"] = (
                "its own forcing could have been derived for a wrong one; to test that, assign "
                'ours, as in --assign "f=forcing"'
            )
        return found

    def _assigned(self, case: Case) -> Assigned:
        assigned = Assigned(self.wanted, case)
        assert self.take, "the flags that are lacking are found first"
        self.take.check(case.for_users)
        return assigned

    @property
    def taken(self) -> dict[str, Taken]:
        """The right sides of --take that are the script's to evaluate."""
        sources = self.take.sources if self.take else {}
        own = {name: code for name, code in sources.items() if not OF_THE_GRID.fullmatch(code)}
        return {name: self.source.taken(code) for name, code in own.items()}

    def ready_to_time(self, case: Case) -> Callable[[Grid], Output]:
        return self.ready_for(case, is_timed=True)

    def ready_for(self, case: Case, is_timed: bool = False) -> Callable[[Grid], Output]:
        assigned, layout = self._assigned(case), Layout.of(self.layout, case)
        check_that_it_gets_the_parameters(self, case)
        changes = Changes(assigned.replacements, self.taken)
        run = partial(self.copy.run, changes, self.copy.hand_over(assigned, is_timed))
        return partial(self._solve, assigned, run, layout, {})

    def _solve(
        self,
        assigned: Assigned,
        run: Callable[[list[Any], float], Ending],
        layout: Layout,
        seen: dict[bytes, Grid],
        grid: Grid,
    ) -> Output:
        assert self.take
        numbers, problem = assigned.numbers(grid), assigned.problem
        ending = run(numbers, self.timeout)
        warnings = [*self.source.warnings, *self.remarks, *assigned.doubts]
        if ending.failure:
            warnings.append(self._forgiven(ending))
        self._check_what_it_was_given(ending, assigned, numbers)
        self._check_what_is_taken(ending)
        if self.is_tied:
            grid = grid.with_count("time", steps_taken(ending.arrays, problem, grid.cells))
        self._check_that_it_changes(ending, grid, seen)
        advice = "\n".join([*self.found_flags, _OTHER_COUNTS])
        with located(f"the result with {grid}"), advised(advice):
            arrays = with_our_lines(ending.arrays, self.take.sources, problem, grid)
            output = as_written(Contents(arrays, precision=ending.precision), problem, grid, layout)
        return replace(
            output,
            warnings=tuple(warnings),
            seconds=ending.seconds,
            advice=advice,
            may_miss_the_end=True,
            steps=grid.steps if self.is_tied else 0,
        )

    def _forgiven(self, ending: Ending) -> str:
        """A warning, if the error came after the result was final. Any other is raised."""
        if ending.is_late and not ending.unread:
            place = _place_of(ending.failure)
            return f"{self.name} raised an error at {place}, after its result was final"
        raise self.error_of(ending)

    def error_of(self, ending: Ending) -> Exception:
        """What the failure of that run means."""
        failure, interpreter = ending.failure, self.copy.interpreter
        if lacked_memory(failure):
            return OutOfMemory("the script ran out of memory")
        if interpreter:
            check_that_none_is_in_the_way(failure, self.source.path)
        if ending.questions:
            return ProblemError(
                f"{self.name} asked for input, got none, and stopped; assign what it asks for:\n"
                + failure
            )
        if ending.is_unrunnable:
            advice = f"\n{_ASSIGN_AWAY}" if "defined" in failure else ""
            where = f", in {Path(interpreter).stem}" if interpreter else ""
            return ProblemError(f"{self.name} does not run here{where}:\n{failure}{advice}")
        return SolverFailure(f"the script raised an error:\n{failure}")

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
            taken = self.taken.get(name, Taken(name))
            code, scopes = taken.code, self.source.scopes_with(taken.names)
            hint = did_you_mean(code, {k.target for k in self.source.assignments} - {code})
            if scopes[1:] and not taken.scope:
                choices = " or ".join(f"{name}={code}@{scope}" for scope in scopes)
                hint = f"; several functions have such a variable, so write {choices}"
            raise ProblemError(f"take: {name}={code}: {why}{hint}")

    def _check_that_it_changes(self, ending: Ending, grid: Grid, seen: dict[bytes, Grid]) -> None:
        """Or the error would seem to stall, and a right script would fail."""
        arrays = ending.arrays.values()
        varies = all(np.isfinite(array).all() and np.ptp(array) for array in arrays)
        if isinstance(grid, Tolerant) or not varies:
            return
        digest = blake2b(b"".join(np.ascontiguousarray(k).tobytes() for k in arrays)).digest()
        other = seen.setdefault(digest, grid)
        if other != grid:
            raise ProblemError(
                f"{self.name} gives the same with {other} as with {grid}; is it its computed "
                "solution that is taken, and are those its sizes that are assigned?"
            )


def _place_of(failure: str) -> str:
    """The outermost, which is the same on every grid."""
    if in_python := re.search(r'File "[^"]*?(cell \d+)?", (line \d+)', failure):
        return ", ".join(filter(None, in_python.groups()))
    return failure.rpartition(" at ")[2]
