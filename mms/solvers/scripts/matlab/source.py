"""A MATLAB script's assignments, and a copy of it in which every line keeps its number."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise
from pathlib import Path

from mms.errors import ProblemError
from mms.solvers.matlab.outline import Function, names_within, parts, read_code
from mms.solvers.matlab.syntax import (
    CLOSERS,
    KEYWORDS,
    OPENERS,
    Statement,
    Token,
    statements,
)
from mms.solvers.scripts.matlab.display import DRAWING, PRINTING
from mms.solvers.scripts.source import (
    Assignment,
    Replacement,
    Replacements,
    Source,
)

MAIN = "mms_script"
"""The copy's name. The script's own may be none that MATLAB could call."""
_CONSTANTS = {"pi", "e", "sqrt", "exp", "log", "gamma", "input"}
_NOTHING = "if false, end"
"""A statement, since the separator after it may not stand alone."""
_SETS_ANYTHING = {"load", "eval", "evalc", "run", "source", "global"}

Edit = tuple[int, int, str]
"""The text from one place up to another, and what stands for it."""


@dataclass(frozen=True)
class _Site:
    """Where an assignment stands."""

    statement: Statement
    value: tuple[Token, ...]
    """None of it, if that cannot simply be replaced, as in `[a, b] = size(x)`."""


class MatlabSource(Source):
    """A script, or a function file that takes no arguments."""

    def __init__(self, name: str, path: Path) -> None:
        super().__init__(name, path)
        self._text = read_code(path)
        found = statements(self._text)
        if found and found[0].head == "classdef":
            raise ProblemError(f"{name} is a class, and no script")
        self.body, self.functions = parts(found)
        if self.functions and not self.body:
            self.body = self.functions.pop(0).body
        if any(statement.head == "function" for statement in self.body):
            raise ProblemError(f"{name} has nested functions; call it from a script of your own")

    @property
    def text(self) -> str:
        return self._text

    @property
    def assignments(self) -> list[Assignment]:
        return [assignment for assignment, _ in self._sites]

    def line_of(self, position: int) -> int:
        return self._text.count("\n", 0, position) + 1

    @cached_property
    def _sites(self) -> list[tuple[Assignment, _Site | Function]]:
        sites: list[tuple[Assignment, _Site | Function]] = []
        sites += (pair for statement in self.body for pair in self._assigned_by(statement))
        for function in self.functions:
            line = str(self.line_of(function.header.start))
            sites.append((_definition(function, line), function))
            own = (pair for statement in function.body for pair in self._assigned_by(statement))
            sites += ((replace(assignment, is_local=True), site) for assignment, site in own)
        return sites

    def _assigned_by(self, statement: Statement) -> Iterator[tuple[Assignment, _Site]]:
        tokens, sign = statement.tokens, statement.equals
        is_loop = statement.head in ("for", "parfor")
        if sign is None or sign + 1 == len(tokens) or (statement.head in KEYWORDS and not is_loop):
            return
        left = tokens[sign - 1 : sign] if is_loop else tokens[:sign]
        value = tuple(token for token in tokens[sign + 1 :] if token.depth >= tokens[sign].depth)
        text, line = self._text[value[0].start : value[-1].end], str(self.line_of(statement.start))
        if targets := _without_a_value_of_their_own(left, tokens[sign].text, value):
            for target in targets:
                yield Assignment(target, line, text), _Site(statement, ())
            return
        assignment = Assignment(
            _joined(left),
            line,
            text,
            arguments=names_within(value[1:]) if _joined(value[:2]) == "@(" else None,
            is_constant=_is_constant(value, text, is_loop),
            is_alias=bool(re.fullmatch(r"@?\s*[A-Za-z][\w.]*", text)),
        )
        yield assignment, _Site(statement, value)

    def definitions_beside(self, name: str) -> list[Assignment]:
        function = self._function_beside(name)
        return [_definition(replace(function, name=name), f"{name}.m")] if function else []

    def _function_beside(self, name: str) -> Function | None:
        path = self.path.parent / f"{name}.m"
        if not name.isidentifier() or not path.is_file() or path == self.path:
            return None
        body, functions = parts(statements(read_code(path)))
        return functions[0] if functions and not body else None

    def last_line_to_set(self, names: Collection[str]) -> int:
        """After it, those variables are final. A loop counts up to its end."""
        last, depth, is_setting = 0, 0, False
        for statement in self.body:
            depth += (statement.head in OPENERS) - (statement.head in CLOSERS)
            is_setting = is_setting or self._may_set(statement, names)
            if is_setting and depth <= 0:
                last, is_setting = self.line_of(statement.end), False
        return last

    def _may_set(self, statement: Statement, names: Collection[str]) -> bool:
        """Another script that it calls may set anything."""
        head = statement.head
        if head in (*_SETS_ANYTHING, *names) or (head.isidentifier() and self._has_beside(head)):
            return True
        return any(assignment.variable in names for assignment, _ in self._assigned_by(statement))

    def _has_beside(self, name: str) -> bool:
        return any(self.path.parent.glob(f"{name}.m")) or any(self.path.parent.glob(f"*/{name}.m"))

    def copy(self, replacements: Replacements, taken: Collection[str]) -> dict[str, str]:
        """The files to write, by their functions' names. `taken` are the user's own functions.

        Each function gets a file, since MATLAB wants a script's functions last and Octave first.
        """
        edits, files = self._edits(replacements, taken)
        for function in self.functions:
            files.setdefault(function.name, self._only(function.header.start, function.end, edits))
        for function in self.functions:
            edits = [k for k in edits if not function.header.start <= k[0] <= function.end]
            edits.append((function.header.start, function.end, _NOTHING))
        start, end = (self.body[0].start, self.body[-1].end) if self.body else (0, 0)
        return files | {MAIN: self._only(start, end, edits)}

    def _edits(
        self, replacements: Replacements, taken: Collection[str]
    ) -> tuple[list[Edit], dict[str, str]]:
        """Those of the text, and the files of the functions that are replaced whole."""
        sites, files = {id(k): site for k, site in self._sites}, {}
        edits = self._quiet_edits(taken)
        for number, (assignment, replacement) in enumerate(replacements, 1):
            site = sites.get(id(assignment.whole or assignment))
            site = site or self._function_beside(assignment.target)
            if isinstance(site, _Site):
                site = replace(site, value=()) if assignment.whole else site
                edits[site.statement] += _replaced(assignment, site, replacement, number)
            elif site:
                files[assignment.target] = _redefined(assignment, replacement, number)
        return list(chain(*edits.values())), files

    def _quiet_edits(self, taken: Collection[str]) -> dict[Statement, list[Edit]]:
        own = {*taken, *(assignment.variable for assignment in self.assignments)}
        every = list(self.body)
        for function in self.functions:
            own.update(function.arguments)
            every += function.body
        return {statement: self._quietened(statement, own) for statement in every}

    def _only(self, start: int, end: int, edits: Sequence[Edit]) -> str:
        """That part of the text, edited, on the lines where it stood."""
        pieces, position = ["\n" * (self.line_of(start) - 1)], start
        for low, high, new in sorted(edits, key=lambda edit: edit[:2]):
            if start <= low and high <= end:
                lost = self._text.count("\n", low, high)
                pieces += [self._text[position:low], " ...\n" * lost, new]
                position = high
        return "".join([*pieces, self._text[position:end], "\n"])

    def _quietened(self, statement: Statement, own: Collection[str]) -> list[Edit]:
        """It draws nothing, and prints nothing. Its arguments may not even fit our grids."""
        if statement.head in KEYWORDS:
            return []
        start, end, called = statement.start, statement.end, _called_by(statement, own)
        if statement.equals is None and (called in DRAWING or _prints(called, statement.tokens)):
            return [(start, end, _NOTHING)]
        if called in DRAWING:
            return [(start, start, "try, "), (end, end, "; catch, end")]
        return [] if self._text[end : end + 1] == ";" else [(end, end, ";")]


def _called_by(statement: Statement, own: Collection[str]) -> str:
    """The first word of it or of its right side; nothing if that is among the script's `own`."""
    tokens, sign = statement.tokens, statement.equals
    if _joined(tokens[1:2]) == ".":  # an object's method, whatever the object is called
        own = {*own, statement.head}
    called = statement.head if sign is None else _joined(tokens[sign + 1 : sign + 2])
    return "" if called in own else called


def _prints(called: str, tokens: Sequence[Token]) -> bool:
    """Whether it writes to the screen, and not to a file."""
    is_to_a_file = called == "fprintf" and len(tokens) > 2 and tokens[2].is_name
    return called in PRINTING and not is_to_a_file


def _is_constant(value: Sequence[Token], text: str, is_loop: bool) -> bool:
    """Numbers alone: no variable, no text, no cell array, and no range that a loop runs over."""
    names = {token.text for token in value if token.is_name}
    return names <= _CONSTANTS and text[0] not in "'\"{" and not (is_loop and ":" in text)


def _joined(tokens: Sequence[Token]) -> str:
    return "".join(token.text for token in tokens)


def _without_a_value_of_their_own(
    left: Sequence[Token], sign: str, value: Sequence[Token]
) -> list[str]:
    """The targets of `[a, b] = size(x)`, of `a += 1`, or of Octave's `a = b = 1`."""
    if left[0].text == "[":
        return _outputs(left)
    signs = [k for k, token in enumerate(value) if token.text == "=" and not token.depth]
    chained = [_joined(value[start + 1 : end]) for start, end in pairwise([-1, *signs])]
    return [_joined(left), *chained] if chained or sign != "=" else []


def _outputs(left: Sequence[Token]) -> list[str]:
    """The names that `[a, b(1) c] = ...` assigns."""
    targets: list[str] = []
    for before, token in pairwise(left[:-1]):
        if token.depth == 1 and before.text != "." and (token.is_name or token.text == "~"):
            targets.append(token.text)
        elif targets and (token.depth > 1 or token.text != ","):
            targets[-1] += token.text
    return [target for target in targets if target != "~"]


def _definition(function: Function, line: str) -> Assignment:
    value = f"a function of ({', '.join(function.arguments)})"
    return Assignment(function.name, line, value, function.arguments, is_a_definition=True)


def _code(assignment: Assignment, replacement: Replacement, number: int) -> tuple[str, str]:
    """The statements that fetch what it needs, and the new right side.

    Numbers are fetched too, so that the copy stays the same from run to run.
    """
    fetched = "".join(f"mms_{name} = mms_given('{name}'); " for name in replacement.functions)
    fetched += f"mms_{number} = mms_given({number}); "
    code = replacement.code or f"mms_{number}"
    for name in replacement.functions:
        code = re.sub(rf"(?<![\w.]){name}\b", f"mms_{name}", code)
    is_a_row = assignment.value.startswith("[") and not re.search(r"[;\n']", assignment.value)
    is_a_vector = replacement.is_list or re.fullmatch(r"initial\w*\(\)|orders", replacement.code)
    if is_a_vector and assignment.arguments is None:
        code = f"reshape({code}, {'1, []' if is_a_row or ':' in assignment.value else '[], 1'})"
    return fetched, code


def _replaced(
    assignment: Assignment, site: _Site, replacement: Replacement, number: int
) -> list[Edit]:
    (fetched, code), statement = _code(assignment, replacement, number), site.statement
    if assignment.arguments is not None and not code.startswith("@"):
        code = f"@({', '.join(assignment.arguments)}) {code}"
    if not site.value:
        return [(statement.end, statement.end, f"; {fetched}{assignment.target} = {code};")]
    return [
        (statement.start, statement.start, fetched),
        (site.value[0].start, site.value[-1].end, code),
    ]


def _redefined(assignment: Assignment, replacement: Replacement, number: int) -> str:
    fetched, code = _code(assignment, replacement, number)
    arguments = ", ".join(assignment.arguments or ())
    code = f"feval({code}, {arguments})" if code.startswith("@") else code
    header = f"function mms_value = {assignment.target}({arguments})"
    return f"{header}\n  {fetched}mms_value = {code};\nend\n"
