"""The assignments of a MATLAB script and of the files that it reaches, and their edited copies."""

import os
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from mms.errors import ProblemError
from mms.solvers.matlab.neighbours import reached_from
from mms.solvers.matlab.syntax import CLOSERS, OPENERS, Statement
from mms.solvers.scripts.matlab.edits import Editor, fetching
from mms.solvers.scripts.matlab.file import File, has_nested_functions
from mms.solvers.scripts.source import Assignment, Replacements, Source, Write

MAIN = "mms_script"
"""The copy's name. The script's own may be none that MATLAB could call."""
_SETS_ANYTHING = {"load", "eval", "evalc", "run", "source", "global"}


class MatlabSource(Source):
    """A script, or a function file. One that takes nothing runs as a script, if it can."""

    is_matlab = True

    def __init__(self, name: str, path: Path, interpreter: str = "") -> None:
        super().__init__(name, path)
        self.interpreter = interpreter
        self.own = own = File(path)
        if own.is_a_class:
            raise ProblemError(f"{name} is a class, and no script")
        if own.functions and not own.body:
            self._take_the_first_function()
        self.files = [own]
        for other in reached_from(path)[1:]:
            with suppress(ProblemError, ValueError):
                self.files.append(File(other, Path(os.path.relpath(other, path.parent)).as_posix()))

    def _take_the_first_function(self) -> None:
        first = self.own.functions[0]
        if not (first.arguments or has_nested_functions(first)):
            self.own.body = self.own.functions.pop(0).body
        elif re.fullmatch(r"[A-Za-z]\w*", first.name, re.ASCII):
            self.entry = first.name
            self.outputs = tuple(k.replace("varargout", "returned") for k in first.outputs)
        else:
            raise ProblemError(f"{self.name} is a function, under a name that MATLAB cannot call")

    @property
    def text(self) -> str:
        return "\n".join(file.text for file in self.files)

    @property
    def paths(self) -> list[Path]:
        return [file.path for file in self.files]

    @cached_property
    def code_of_the_entry(self) -> str:
        body = self.own.functions[0].body
        return "\n".join(" ".join(token.text for token in k.tokens) for k in body)

    @cached_property
    def assignments(self) -> list[Assignment]:
        return self.with_passed_fields([k for file in self.files for k, _ in file.sites])

    @cached_property
    def writes(self) -> list[Write]:
        """Those of the scripts that it runs come first, as settings do."""
        return [write for file in reversed(self.files) for write in file.writes]

    def component(self, array: str, axis: int, index: int, dimensions: int) -> str:
        indices = (str(index + 1) if k == axis else ":" for k in range(dimensions))
        return f"{array}({','.join(indices)})"

    def without_ends(self, vector: str, first: bool, last: bool) -> str:
        return f"{vector}({2 if first else 1}:{'end-1' if last else 'end'})"

    def function(self, arguments: str, value: str) -> str:
        return f"@({arguments}) {value}"

    def last_line_to_set(self, names: Collection[str], is_local: bool) -> int:
        """After it, those variables are final. A loop counts up to its end.

        If one `is_local`, any call of the user's own functions may make it anew.
        """
        called = {k.target for k in self.assignments if k.is_a_definition} if is_local else set()
        last, depth, is_setting = 0, 0, False
        for statement in self.own.functions[0].body if self.entry else self.own.body:
            depth += (statement.head in OPENERS) - (statement.head in CLOSERS)
            is_setting |= self._may_set(statement, names)
            is_setting |= any(token.text in called for token in statement.tokens)
            if is_setting and depth <= 0:
                last, is_setting = self.own.line_of(statement.end), False
        return last

    def _may_set(self, statement: Statement, names: Collection[str]) -> bool:
        """Another script that it calls may set anything."""
        head = statement.head
        if head in (*_SETS_ANYTHING, *names) or (head.isidentifier() and self._has_beside(head)):
            return True
        return any(k.variable in names for k, _ in self.own.assigned_by(statement))

    def _has_beside(self, name: str) -> bool:
        return any(self.path.parent.glob(f"{name}.m")) or any(self.path.parent.glob(f"*/{name}.m"))

    @property
    def own_functions(self) -> list[str]:
        """Those of a script. Each gets a file, since MATLAB wants them last and Octave first."""
        return [] if self.entry else [function.name for function in self.own.functions]

    def copy(
        self, replacements: Replacements, keeps: Callable[[str], bool], taken: Collection[str]
    ) -> dict[str, str]:
        """The files to write, by their relative paths. `taken` are the user's own functions."""
        editors = {file.relative: Editor(file, taken) for file in self.files}
        sites = {id(k): site for file in self.files for k, site in file.sites}
        for number, (old, new) in enumerate(replacements, 1):
            if old not in self.parameters:
                editors[old.file].replace(old, sites[id(old.whole or old)], new, number)
        for editor in editors.values():
            editor.keep(keeps, self.entry)
        own = editors.pop("")
        files = {name: editor.whole() for name, editor in editors.items()}
        if self.entry:
            return files | {self.path.name: own.whole(), f"{MAIN}.m": self._call(replacements)}
        files |= {f"{k.name}.m": own.function(k) for k in self.own.functions}
        return files | {f"{MAIN}.m": own.script()}

    def _call(self, replacements: Replacements) -> str:
        """The script that calls the function, with the parameters up to the last that is given."""
        given = {
            old.target: fetching(old, new, number)
            for number, (old, new) in enumerate(replacements, 1)
            if old in self.parameters
        }
        names, wholes = list(self.own.functions[0].arguments), {k.partition(".")[0] for k in given}
        while names and names[-1] not in wholes:
            names.pop()
        # A struct comes before its fields.
        lines = [f"{given[k][0]}mms_passed.{k} = {given[k][1]}; " for k in sorted(given)]
        passed = ", ".join(f"mms_passed.{name}" if name in wholes else "[]" for name in names)
        outputs = f"[{', '.join(self.outputs)}] = " if self.outputs else ""
        return f"{''.join(lines)}{outputs}{self.entry}({passed});\n"
