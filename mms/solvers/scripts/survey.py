"""For a script that came without flags: what it assigns and leaves, and a command to start from."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from mms.problem.model.problem import Case
from mms.solvers.results.taking import Take
from mms.solvers.scripts import guessing
from mms.solvers.scripts.source import Assignment, Source, shortened
from schemes.problem import Array

_LISTED = 25


@dataclass(frozen=True)
class Survey:
    """One run of a script as it stands."""

    source: Source
    values: Mapping[str, Array]
    """What it leaves when it runs as it stands."""
    trouble: str
    """What stopped that run, if anything did."""

    @property
    def arrays(self) -> dict[str, Array]:
        return {name: value.squeeze() for name, value in self.values.items() if value.size > 1}

    @property
    def constants(self) -> list[Assignment]:
        """With the numbers in its structs, dictionaries and objects."""
        assigned = self.source.assignments
        plain = [k for k in assigned if k.is_constant and not re.search(r"\(|\{|\[[^']", k.target)]
        places = {k.target: k.line for k in reversed(assigned)}
        fields = [
            Assignment(name, places[whole], f"{value.item():g}")
            for name, value in self.values.items()
            if value.size == 1
            and name not in places
            and (whole := re.split(r"\W", name)[0]) in places
        ]
        return sorted([*plain, *fields], key=lambda assignment: assignment.is_local)

    @property
    def functions(self) -> list[Assignment]:
        return [k for k in self.source.assignments if k.arguments and k.arguments[0] != "self"]

    def text(self, case: Case, assign: Mapping[str, str], take: Take | None) -> str:
        """The command keeps a flag that was given."""
        name = self.source.name
        assigned = (*self.constants, *self.functions)
        shapes = {key: " x ".join(map(str, array.shape)) for key, array in self.arrays.items()}
        lines = [
            f"{name} is a script, so say what it is to be given, and what to take from it.",
            *_listed(
                "It assigns", [f"{k.target} = {shortened(k.value)}  ({k.place})" for k in assigned]
            ),
            *_listed("It leaves", [f"{key}  ({shape})" for key, shape in shapes.items()]),
        ]
        if self.trouble:
            lines += _listed("As it stands, it does not run to its end", self.trouble.splitlines())
        for function in self.functions:
            if function.arguments and function.arguments[0] == "problem":
                lines.append(f"For its function, pass --solver {name}:{function.target}")
        lines.append(
            f"Start from this guess, after checking each pair and filling in any {guessing.OPEN}:"
        )
        return "\n".join([*lines, f"    {self._command(case, assign, take)}"])

    def _command(self, case: Case, assign: Mapping[str, str], take: Take | None) -> str:
        arrays, problem = self.arrays, case.for_users
        coordinates = guessing.coordinates(arrays, problem)
        singles = {name: value.item() for name, value in self.values.items() if value.size == 1}
        numbers = {k.target: singles[k.target] for k in self.constants if k.target in singles}
        lines = {v: arrays[name] for v, name in coordinates.items()}
        guessed = [
            *guessing.constants(numbers, lines, case),
            *guessing.functions(self.functions, problem),
        ]
        taken = (
            take.sources if take else guessing.unknowns(arrays, coordinates, problem) | coordinates
        )
        words = [
            "mms",
            "verify",
            case.problem.origin or case.problem.name,
            "--solver",
            self.source.name,
        ]
        flags = f"--assign {_quoted(assign.items() or guessed)} --take {_quoted(taken.items())}"
        return f"{shlex.join(words)} {flags}"


def _listed(heading: str, items: Sequence[str]) -> list[str]:
    more = [f"and {len(items) - _LISTED} more"] if len(items) > _LISTED else []
    return [f"{heading}:", *(f"    {item}" for item in (*items[:_LISTED], *more) or ["nothing"])]


def _quoted(pairs: Iterable[tuple[str, str]]) -> str:
    text = ", ".join(f"{left}={right}" for left, right in pairs)
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'
