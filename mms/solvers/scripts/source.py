"""What is read from a script, in any language, and what is put into its copy."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mms.errors import ProblemError, did_you_mean
from mms.omissions import Omission

_LISTED = 30
_OF_A_DICTIONARY = {"get", "keys", "items", "copy"}
_OF_PYTHONS_VALUES = {*dir(np.ndarray), *dir(list), *dir(dict), *dir(str)}
_FIELD = re.compile(r"(\w+)(?:\.\w+)*?(?:\.(\w+)|\['(\w+)'\])")
"""As `p.alpha` or `p['alpha']`: the variable, and the last name."""
_NAME = re.compile(r"""(?<![\w.'"])[^\W\d]\w*""")


@dataclass(frozen=True)
class Assignment:
    """A line that gives a name its value, defines a function, or lists its parameter."""

    target: str
    """As `N`, `p.alpha` or `U(1,:)`, without spaces."""
    line: str
    """As "12"; in a notebook "3:12", with the cell first."""
    value: str
    """The right side as it is written. That of a parameter is its default, if it has one."""
    arguments: tuple[str, ...] | None = None
    """If it is a function."""
    scope: str = ""
    """The function in which it stands."""
    file: str = ""
    """If it is not the script's own: the path from the script's folder."""
    is_constant: bool = False
    """Whether the value is a number or a list of them, in which no variable occurs."""
    is_alias: bool = False
    """Whether the value is just another name, which may be a function's."""
    is_a_definition: bool = False
    """Whether it does nothing until it is called, as a MATLAB function does."""
    is_a_parameter: bool = False
    is_a_loop: bool = False
    whole: "Assignment | None" = None
    """If this is a field that no line assigns alone, the assignment after which it is set."""

    @property
    def variable(self) -> str:
        """The target without its index or field."""
        return re.split(r"\W", self.target)[0]

    @property
    def place(self) -> str:
        cell, _, line = self.line.rpartition(":")
        return ", ".join(filter(None, [self.file, cell and f"cell {cell}", f"line {line}"]))

    @property
    def label(self) -> str:
        """What picks it out after an @."""
        return f"{self.file}:{self.line}" if self.file else self.line

    @property
    def order(self) -> tuple[str, tuple[int, ...]]:
        """For sorting, as in the text."""
        return self.file, tuple(map(int, self.line.split(":")))

    def is_at(self, where: str) -> bool:
        return where in filter(None, (self.label, self.scope, self.file, Path(self.file).stem))


Branches = tuple[tuple[int, int], ...]
"""Each as a number for its `if` or `switch`, and its place in that."""


@dataclass(frozen=True)
class Write:
    """A statement that changes a variable, with the variables whose values it uses."""

    variable: str
    """As `U`, `self.u` or `p['u']`."""
    reads: frozenset[str]
    is_whole: bool
    """False if the other elements keep their values."""
    scope: str = ""
    loop: int = 0
    """A number for the outermost loop that it stands in."""
    branches: Branches = ()
    """Those that it stands in, outside any loop."""

    def excludes(self, other: "Write") -> bool:
        """Whether they stand in different branches of one statement, so that only one runs."""
        theirs = dict(other.branches)
        return any(theirs.get(statement, own) != own for statement, own in self.branches)


@dataclass(frozen=True)
class Replacement:
    """A new right side: the numbers of the run at hand, a word, or `code` in its language."""

    code: str = ""
    """It calls the problem's `functions` by their exported names."""
    functions: tuple[str, ...] = ()
    is_list: bool = False
    is_array: bool = False
    """Whether the numbers have a shape of their own."""
    literal: str | bool | None = None

    @property
    def is_a_number(self) -> bool:
        return not (self.code or self.is_list or self.is_array) and self.literal is None


Replacements = Sequence[tuple[Assignment, Replacement]]
"""A number is known to the copy by its place in this list."""


@dataclass(frozen=True)
class Taken:
    """One right side of --take."""

    code: str
    scope: str = ""
    """The function whose variables it may use, as that last left them."""
    is_stated: bool = False
    """Whether the user named that function. If not, the script's own variables come first."""

    @property
    def names(self) -> set[str]:
        return set(_NAME.findall(self.code))


class Source(ABC):
    """The text of a script and of the files that it runs or imports, and their assignments."""

    is_matlab = False
    """If so, `y(1)` may be an element of y, and a function does not show its defaults."""

    def __init__(self, name: str, path: Path) -> None:
        self.name, self.path = name, path
        self.entry = ""
        """The function that we call, if the file does not run by itself."""
        self.outputs: tuple[str, ...] = ()
        """The variables that then hold what it returns."""

    @property
    @abstractmethod
    def assignments(self) -> list[Assignment]: ...

    @property
    @abstractmethod
    def writes(self) -> list[Write]:
        """In the order of the text."""

    @property
    @abstractmethod
    def text(self) -> str:
        """All its code."""

    @property
    @abstractmethod
    def paths(self) -> list[Path]:
        """Of its files."""

    @abstractmethod
    def component(self, array: str, axis: int, index: int, dimensions: int) -> str:
        """The code for one index, counted from 0, of that axis."""

    def without_ends(self, vector: str, first: bool, last: bool) -> str:
        """The code for it without its first element, its last, or both."""
        return f"{vector}[{'1' if first else ''}:{'-1' if last else ''}]"

    @abstractmethod
    def function(self, arguments: str, value: str) -> str:
        """The code for one that has no name."""

    @property
    def code_of_the_entry(self) -> str:
        """Its statements, one on each line, without comments."""
        return ""

    def is_an_output(self, variable: str) -> bool:
        """Whether its author gives it out as a result."""
        return re.split(r"\W", variable)[0] in self.outputs

    @property
    def unused_functions(self) -> list[str]:
        """Those of its own file that it never calls, and that --solver could name."""
        return []

    @property
    def left_out(self) -> list[Omission]:
        """The parts that are not run."""
        return []

    @property
    def warnings(self) -> list[str]:
        return [f"{part.name} is not run, as {part.reason}" for part in self.left_out]

    @property
    def parameters(self) -> list[Assignment]:
        """Of the function that we call."""
        return self._of_the_entry(self.assignments)

    def _of_the_entry(self, assignments: list[Assignment]) -> list[Assignment]:
        return [k for k in assignments if k.is_a_parameter and not k.file and k.scope == self.entry]

    def with_passed_fields(self, assignments: list[Assignment]) -> list[Assignment]:
        """And the fields that the entry reads of a parameter, which count as parameters too."""
        assigned = {k.target for k in assignments if k.scope == self.entry}
        wholes = (k for k in self._of_the_entry(assignments) if self.is_matlab or not k.value)
        fields = [
            replace(field_of(whole, target), is_a_parameter=True)
            for whole in wholes
            for target in self._fields_read(whole.target)
            if target not in assigned
        ]
        return [*assignments, *fields]

    def _fields_read(self, name: str) -> list[str]:
        """Or, of a dictionary that the entry only passes on, the keys read under the same name."""
        by_key = rf"(?<![\w.]){name}\['\w+'\]"
        read = re.findall(rf"{by_key}|(?<![\w.]){name} ?\. ?\w+", self.code_of_the_entry)
        read = [target.replace(" ", "") for target in read]
        if not self.is_matlab and all(k.partition(".")[2] in _OF_PYTHONS_VALUES for k in read):
            is_passed_on = re.search(rf"[(=,] ?{name}[,)]", self.code_of_the_entry)
            read = re.findall(by_key, self.text.replace('"', "'")) if is_passed_on else []
        return [k for k in dict.fromkeys(read) if k.partition(".")[2] not in _OF_A_DICTIONARY]

    def assignment(self, target: str, where: str = "") -> Assignment:
        """The one that `target@where` means."""
        found = [k for k in self.assignments if k.target == target]
        part = _FIELD.fullmatch(target)
        if not found and part and re.search(rf"\b{part[2] or part[3]}\b", self.text):
            return field_of(self.assignment(part[1], where), target)
        if not found:
            raise ProblemError(f"{self.name} does not assign {target}{self._others(target)}")
        return self._the_one(found, target, where)

    def spelling(self, assignment: Assignment) -> str:
        """The shortest left side of --assign that means it."""
        own = assignment.whole or assignment
        namesakes = [k for k in self.assignments if k.target == own.target]
        is_plain = self._nearest(namesakes) == [own]
        return assignment.target if is_plain else f"{assignment.target}@{own.label}"

    def taken(self, text: str) -> Taken:
        """Of `U`, or of `U@solve` for a variable of that function."""
        code, _, scope = text.rpartition("@")
        if code and scope.strip() in {k.scope for k in self.assignments}:
            return Taken(code, scope.strip(), is_stated=True)
        scopes = self.scopes_with(Taken(text).names)
        if self.entry and (self.entry in scopes or not scopes):
            return Taken(self._as_an_output(text), self.entry, is_stated=True)
        scopes = self._without_parameters(scopes) or scopes
        return Taken(text, scopes[0] if len(scopes) == 1 else "")

    def _as_an_output(self, text: str) -> str:
        """A number is the place of one, counted from 1."""
        if not text.isdigit():
            return text
        is_one_of_several = 0 < int(text) <= len(self.outputs) and len(self.outputs) > 1
        return self.outputs[int(text) - 1] if is_one_of_several else f"returned[{int(text) - 1}]"

    def scopes_with(self, names: set[str]) -> list[str]:
        """The functions that have all of those variables which the script itself lacks."""
        variables: dict[str, set[str]] = {"": set()}
        for assignment in (k for k in self.assignments if not k.is_a_definition):
            variables.setdefault(assignment.scope, set()).add(assignment.variable)
        local = names & set().union(*variables.values()) - variables[""]
        return [scope for scope, own in variables.items() if local and local <= own]

    def _without_parameters(self, scopes: list[str]) -> list[str]:
        """Such as main(), whose variables are as good as the script's own."""
        needy = {k.scope for k in self.assignments if k.is_a_parameter and not k.value}
        return [scope for scope in scopes if scope not in needy]

    def _the_one(self, found: list[Assignment], target: str, where: str) -> Assignment:
        chosen = [k for k in found if k.is_at(where)] if where else self._nearest(found)
        if len(chosen) == 1:
            return chosen[0]
        listed = "".join(f"\n    {k.place}: {as_written(k)}" for k in chosen or found)
        if not chosen:
            raise ProblemError(f"{self.name} does not assign {target} at {where}, but at{listed}")
        if len({k.label for k in chosen}) == 1:
            raise ProblemError(f"{self.name} assigns {target} twice on one line:{listed}")
        raise ProblemError(
            f"{self.name} assigns {target} {len(chosen)} times; choose by the line, as in "
            f"{target}@{chosen[0].label}=..., once for each that is to change:{listed}"
        )

    def _nearest(self, assignments: list[Assignment]) -> list[Assignment]:
        nearest = min(map(self.remoteness, assignments))
        return [k for k in assignments if self.remoteness(k) == nearest]

    def remoteness(self, assignment: Assignment) -> tuple[bool, ...]:
        """For sorting: the script's own come before those in its functions and in other files."""
        is_outermost = assignment.scope == self.entry and not assignment.file
        if is_outermost:
            return False, not assignment.is_a_parameter
        return True, assignment.is_a_parameter, bool(assignment.file), bool(assignment.scope)

    def _others(self, target: str) -> str:
        """The rest of a refusal: what could have been meant."""
        settings = (k for k in self.assignments if k.is_constant or k.arguments is not None)
        likely = list(dict.fromkeys([*self.parameters, *sorted(settings, key=self.remoteness)]))
        listed = [f"{k.target} ({k.place})" for k in (likely or self.assignments)[:_LISTED]]
        hint = did_you_mean(target, [k.target for k in likely])
        return f"{hint}\n    It assigns {', '.join(listed) or 'nothing'}"


def field_of(whole: Assignment, target: str) -> Assignment:
    """The assignment of a field, which is put after that of its `whole`."""
    blank = Assignment(target, whole.line, "", scope=whole.scope, file=whole.file)
    return replace(blank, whole=whole)


def as_written(assignment: Assignment) -> str:
    if assignment.is_a_parameter and not assignment.value:
        return f"{assignment.target}, a parameter of {assignment.scope}"
    return f"{assignment.target} = {shortened(assignment.value)}"


def shortened(code: str, most: int = 50) -> str:
    code = " ".join(code.split())
    return code if len(code) <= most else f"{code[: most - 3]}..."
