"""The user's own solver, however it is reached."""

import os
import re
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from pathlib import Path

import numpy as np

from mms.errors import ProblemError, advised, located
from mms.omissions import Omission
from mms.problem.model.problem import Case
from mms.solvers.grid import Grid, Tie, Tolerant
from mms.solvers.record import Run, round_off
from mms.solvers.results.returned import Output, read_result

TOLERANCE = ("tolerance", "tol")
"""What an adaptive solver calls the argument that stands in the place of `steps`."""
MOST_SOURCE_BYTES = 2**26
"""Of a file of code. A notebook holds its pictures."""
MOST_FILES_READ = 40
"""Of those that a script reaches. Beyond the nearest, they are a library, and run as they are."""
PROGRAM_SECONDS = 60.0
"""For one run of a program or a script, unless --timeout is given."""
_WORTH_SAYING = 1.0
"""Seconds that a study has spent in our forcing."""


class OwnSolver(ABC):
    """A function, a script, a program or saved results."""

    name: str
    timeout = inf
    connection = ""
    """The flags that experiments have found for it, as they would be typed."""
    fewest_steps = 0
    """If it needs more than usual, or a power of two: those with which a study starts."""
    kind = "solver"
    """What a message calls it. A script or a program may keep data of its own: see `typed_in`."""

    def takes_both(self, case: Case) -> bool:
        """Whether it asks for cells and steps, which gives a lone u both x and t."""
        return False

    @abstractmethod
    def ready_for(self, case: Case) -> Callable[[Grid], Output]:
        """What gives its result on a grid."""

    def ready_without_checks(self, case: Case) -> Callable[[Grid], Output]:
        """The same, or quicker, for runs that count only if they equal a built-in scheme's."""
        return self.ready_for(case)

    def ready_to_time(self, case: Case) -> Callable[[Grid], Output]:
        """The same, with our forcing timed even where that slows the run."""
        return self.ready_for(case)

    @property
    def argument_names(self) -> Sequence[str]:
        """Those after the problem, where they are known."""
        return ()

    def takes_steps(self, case: Case) -> bool:
        """Whether it is known to ask for steps or a tolerance, where it could ask for cells."""
        return any(name.lower() in ("steps", *TOLERANCE) for name in self.argument_names[:1])

    def is_adaptive(self, case: Case) -> bool:
        counts = counts_of(case)
        given = self.argument_names[len(counts) - 1 : len(counts)]
        return "steps" in counts and any(name.lower() in TOLERANCE for name in given)

    @property
    def found_flags(self) -> list[str]:
        """A line that says them, if there are any."""
        return [found_flags(self.connection)] if self.connection else []

    def tie(self, case: Case) -> Tie | None:
        """If it takes the cells alone, and works out its steps from those."""
        return None

    def sizes(self, case: Case) -> list[str]:
        """What it takes of a grid."""
        counts = counts_of(case)
        return [*counts[:-1], "tolerance"] if self.is_adaptive(case) else counts

    def typed_in(self, case: Case) -> list[str]:
        """What it does not take from the problem: data, parameters and the domain's ends."""
        return []

    def how_to_give(self, names: Sequence[str]) -> str:
        """What the user would do to hand it one of these, which it has typed in."""
        return f"pass it {' or '.join(names)}"

    @property
    def left_out(self) -> list[Omission]:
        """The parts of its text that are not run."""
        return []

    def unchecked(self, case: Case) -> dict[str, str]:
        """What even a pass says nothing about, and why."""
        return {}

    def reads(self, path: Path) -> bool:
        """Whether that file is, as far as can be told, one of its sources or inputs."""
        return False

    def load(self, budget: float) -> None:  # noqa: B027 - most have nothing to load
        """Raises if it can serve no problem, so that this is said once and before any work."""

    def close(self) -> None:  # noqa: B027 - most have nothing to clean up
        """End its processes and remove its files. It may be used again."""


@dataclass(frozen=True)
class External:
    """The user's solver on one case: each call runs it, and turns its result into a record."""

    case: Case
    call: Callable[[Grid], Output]
    norm: str
    has_degrees: bool = False
    doubts: set[str] = field(default_factory=set)
    """Where a result had a second reading."""
    seconds: list[tuple[float, float]] = field(default_factory=list)
    """Of each run, and of our forcing in it."""

    @property
    def warnings(self) -> list[str]:
        total, forcing = np.sum([(0, 0), *self.seconds[1:]], axis=0)  # the first also starts up
        if forcing < max(total / 2, _WORTH_SAYING):
            return sorted(self.doubts)
        slow = (
            "most of the solver's time went to our forcing; ask for many points in one call, or "
            "choose a solution that is a sum of powers of t"
        )
        return [*sorted(self.doubts), slow]

    @classmethod
    def of(cls, case: Case, solver: OwnSolver, norm: str, has_degrees: bool = False) -> "External":
        return cls(case, solver.ready_for(case), norm, has_degrees)

    def __call__(self, grid: Grid) -> Run:
        started = time.perf_counter()
        result = self.call(grid)
        self.doubts.update(result.warnings)
        self.seconds.append((time.perf_counter() - started, result.seconds.forcing))
        with located(f"the result with {grid}"), advised(result.advice):
            wants_slopes = self.norm.endswith("h1")
            solution, precision = read_result(
                result, self.case, grid, wants_slopes, self.has_degrees
            )
        noise = round_off(self.case.for_schemes, grid)
        run = Run(grid, solution, noise, precision, result.steps, result.seconds.own_cpu)
        return _up_to_the_end(run, self.case) if isinstance(grid, Tolerant) else run


def _up_to_the_end(run: Run, case: Case) -> Run:
    """An adaptive solver's last step may pass the end, beyond which u need not exist."""
    times, end = run.solution.t, case.for_users.domain["t"][1]
    kept = max(int(np.searchsorted(times, end, "right")), 2)
    return replace(run, solution=run.solution.levels(slice(kept)), taken=len(times) - 1)


def check_that_it_gets_the_parameters(solver: OwnSolver, case: Case) -> None:
    """Or its errors would be printed beside values that it has not used."""
    for name in (name for name in solver.typed_in(case) if name in case.parameters):
        if len({other.parameters[name] for other in case.problem.cases}) > 1:
            raise ProblemError(
                f"the cases differ in {name}, which the {solver.kind} is not given; "
                f"{solver.how_to_give([name])}, or choose its own value with --set"
            )


def found_flags(connection: str) -> str:
    return f"found by experiment: {connection}"


def counts_of(case: Case) -> list[str]:
    """Those that a solver of this problem takes."""
    counts = ["cells"] if case.for_users.axes else []
    return [*counts, "steps"] if "t" in case.for_users.domain else counts


def kind_of(case: Case) -> str:
    """To follow the words "the problem"."""
    if "t" not in case.for_users.domain:
        return "is steady"
    return "has space and time" if case.for_users.axes else "is an ODE"


def is_named_in(path: Path, source: Path) -> bool:
    """Whether it is that file of code, or one whose name the code spells out."""
    if not (path.is_file() and source.is_file()):
        return False
    name = path.stem if path.suffix in (".m", ".py", ".mat") else path.name
    spelt = rf"(?<![\w.]){re.escape(name)}(?!\w)".encode(errors="surrogateescape")
    return path.samefile(source) or bool(re.search(spelt, source.read_bytes()))


def plain_path(path: Path) -> Path:
    """Without any `..`. A link keeps its place, which is where the copy has it."""
    return Path(os.path.normpath(path))


def folders_named(text: str, call: str, home: Path) -> Iterator[Path]:
    """Those that stand in quotes on a line with that call, as in addpath('../lib')."""
    for line in re.findall(rf".*{call}.*", text):
        parts = [k.strip("/\\") or "." for k in re.findall(r"""['"]([^'"\n]+)['"]""", line)]
        for relative in (*parts, "/".join(parts)):
            found = (base / relative.replace("\\", "/") for base in (home, home.parent))
            yield from (plain_path(folder) for folder in found if folder.is_dir())
