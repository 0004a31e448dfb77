"""What is read from a script, in any language, and what is put into its copy."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from mms.errors import ProblemError, did_you_mean
from mms.omissions import Omission

_LISTED = 30
_FIELD = re.compile(r"(\w+)(?:\.\w+)*?(?:\.(\w+)|\['(\w+)'\])")
"""As `p.alpha` or `p['alpha']`: the variable, and the last name."""


@dataclass(frozen=True)
class Assignment:
    """A line of a script that gives a name its value, or defines a function."""

    target: str
    """As `N`, `p.alpha` or `U(1,:)`, without spaces."""
    line: str
    """As "12"; in a notebook "3:12", with the cell first; or the name of a function's own file."""
    value: str
    """The right side as it is written."""
    arguments: tuple[str, ...] | None = None
    """If it is a function."""
    is_local: bool = False
    """Whether it stands in a function that the script calls."""
    is_constant: bool = False
    is_alias: bool = False
    """Whether the value is just another name, which may be a function's."""
    is_a_definition: bool = False
    """Whether it does nothing until it is called, as a MATLAB function does."""
    whole: "Assignment | None" = None
    """If this is a field that no line assigns alone, the assignment after which it is set."""

    @property
    def variable(self) -> str:
        """The target without its index or field."""
        return re.split(r"\W", self.target)[0]

    @property
    def place(self) -> str:
        cell, _, line = self.line.rpartition(":")
        if not line.isdigit():
            return self.line
        return f"cell {cell}, line {line}" if cell else f"line {line}"


@dataclass(frozen=True)
class Replacement:
    """A new right side: the numbers of the run at hand, or `code` in the script's language."""

    code: str = ""
    """It calls the problem's `functions` by their exported names."""
    functions: tuple[str, ...] = ()
    is_list: bool = False


Replacements = Sequence[tuple[Assignment, Replacement]]
"""A number is known to the copy by its place in this list."""


class Source(ABC):
    """The text of a script, and its assignments."""

    def __init__(self, name: str, path: Path) -> None:
        self.name, self.path = name, path

    @property
    @abstractmethod
    def assignments(self) -> list[Assignment]: ...

    @property
    @abstractmethod
    def text(self) -> str:
        """All its code."""

    @property
    def left_out(self) -> list[Omission]:
        """The parts that are not run."""
        return []

    def definitions_beside(self, name: str) -> list[Assignment]:
        """Of a function that has a file of its own."""
        return []

    def assignment(self, target: str, line: str = "") -> Assignment:
        """The script's own come before those in its functions, which are other variables."""
        found = [k for k in self.assignments if k.target == target]
        found = found or self.definitions_beside(target)
        part = _FIELD.fullmatch(target)
        if not found and part and re.search(rf"\b{part[2] or part[3]}\b", self.text):
            whole = self.assignment(part[1], line)
            return Assignment(target, whole.line, "", is_local=whole.is_local, whole=whole)
        if not found:
            raise ProblemError(f"{self.name} does not assign {target}{self._others(target)}")
        return self._the_one(found, target, line)

    def _the_one(self, found: list[Assignment], target: str, line: str) -> Assignment:
        chosen = _preferred(found, line)
        if len(chosen) == 1:
            return chosen[0]
        listed = _listed(chosen or found, target)
        if not chosen:
            raise ProblemError(f"{self.name} does not assign {target} at {line}, but at{listed}")
        if len({k.line for k in chosen}) == 1:
            raise ProblemError(f"{self.name} assigns {target} twice on one line:{listed}")
        raise ProblemError(
            f"{self.name} assigns {target} {len(chosen)} times; choose by the line, as in "
            f"{target}@{chosen[0].line}=..., once for each that is to change:{listed}"
        )

    def _others(self, target: str) -> str:
        """The rest of a refusal: where it is assigned instead, and what could have been meant."""
        likely = [k for k in self.assignments if k.is_constant or k.arguments is not None]
        listed = [f"{k.target} ({k.place})" for k in (likely or self.assignments)[:_LISTED]]
        hint = did_you_mean(target, [k.target for k in likely])
        if beside := next(self._neighbours_that_assign(target), None):
            hint = f"; {beside} does, but only the script's own assignments can be replaced"
        return f"{hint}\n    It assigns {', '.join(listed) or 'nothing'}"

    def _neighbours_that_assign(self, target: str) -> Iterator[str]:
        pattern = re.compile(rf"(?m)(^|;)\s*{re.escape(target)}\s*=[^=]".encode())
        for path in sorted(
            self.path.parent.glob("*.m" if self.path.suffix.lower() == ".m" else "*.py")
        ):
            is_used = path != self.path and re.search(rf"\b{re.escape(path.stem)}\b", self.text)
            if is_used and path.is_file() and pattern.search(path.read_bytes()):
                yield path.name


def _preferred(assignments: list[Assignment], line: str) -> list[Assignment]:
    """Those on the line, if one is given; or else those outside functions, if there are any."""
    if line:
        return [k for k in assignments if k.line == line]
    return [k for k in assignments if not k.is_local] or assignments


def _listed(assignments: list[Assignment], target: str) -> str:
    return "".join(f"\n    {k.place}: {target} = {shortened(k.value)}" for k in assignments)


def shortened(code: str, most: int = 50) -> str:
    code = " ".join(code.split())
    return code if len(code) <= most else f"{code[: most - 3]}..."
