"""One MATLAB file: its assignments, and a copy of it in which every line keeps its number."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, takewhile
from pathlib import Path

from mms.solvers.matlab.outline import Function, names_within, parts, read_code
from mms.solvers.matlab.syntax import CLOSERS, KEYWORDS, OPENERS, Statement, Token, statements
from mms.solvers.scripts.source import Assignment, Branches, Write

_CONSTANTS = {"pi", "e", "sqrt", "exp", "log", "gamma", "input", "round"}
_OF_THE_SHAPE = {"size", "length", "numel", "rows", "columns", "ndims"}
_LOOPS = ("for", "parfor", "while", "do")
_BRANCHES = ("elseif", "else", "case", "otherwise")


@dataclass(frozen=True)
class Site:
    """Where an assignment stands. That of a parameter is its function's first line."""

    statement: Statement
    value: tuple[Token, ...]
    """None of it, if that cannot simply be replaced, as in `[a, b] = size(x)`."""


class File:
    """A script, perhaps with functions after it, or a file of functions."""

    def __init__(self, path: Path, relative: str = "") -> None:
        """`relative` is its path from the script's folder, unless it is the script."""
        self.path, self.relative, self.text = path, relative, read_code(path)
        found = statements(self.text)
        self.is_a_class = bool(found) and found[0].head == "classdef"
        self.body, self.functions = ((), []) if self.is_a_class else parts(found)
        if self.functions and not self.body:  # it is called by the file's name, whatever its own
            self.functions[0] = replace(self.functions[0], name=path.stem)

    def line_of(self, position: int) -> int:
        return self.text.count("\n", 0, position) + 1

    @cached_property
    def sites(self) -> list[tuple[Assignment, Site | Function]]:
        sites: list[tuple[Assignment, Site | Function]] = []
        sites += (pair for statement in self.body for pair in self.assigned_by(statement))
        for function in self.functions:
            line = str(self.line_of(function.header.start))
            value = f"a function of ({', '.join(function.arguments)})"
            defined = Assignment(function.name, line, value, function.arguments)
            sites.append((replace(defined, is_a_definition=True), function))
            code = self.text[function.header.start : function.end]
            default = "its default" if re.search(r"\b(nargin|exist|arguments)\b", code) else ""
            own = [
                (Assignment(name, line, default, is_a_parameter=True), Site(function.header, ()))
                for name in function.arguments
                if name not in ("~", "varargin")
            ]
            own += (pair for statement in function.body for pair in self.assigned_by(statement))
            sites += ((replace(assignment, scope=function.name), site) for assignment, site in own)
        return [(replace(assignment, file=self.relative), site) for assignment, site in sites]

    def assigned_by(self, statement: Statement) -> Iterator[tuple[Assignment, Site]]:
        tokens, sign = statement.tokens, statement.equals
        is_loop = statement.head in ("for", "parfor")
        if sign is None or sign + 1 == len(tokens) or (statement.head in KEYWORDS and not is_loop):
            return
        left = tokens[sign - 1 : sign] if is_loop else tokens[:sign]
        value = tuple(token for token in tokens[sign + 1 :] if token.depth >= tokens[sign].depth)
        text, line = self.text[value[0].start : value[-1].end], str(self.line_of(statement.start))
        if targets := _without_a_value_of_their_own(left, tokens[sign].text, value):
            for target in targets:
                yield Assignment(target, line, text), Site(statement, ())
            return
        assignment = Assignment(
            joined(left),
            line,
            text,
            arguments=names_within(value[1:]) if joined(value[:2]) == "@(" else None,
            is_constant=_is_constant(value, text, is_loop),
            is_alias=bool(re.fullmatch(r"@?\s*[A-Za-z][\w.]*", text)) and not is_loop,
            is_a_loop=is_loop,
        )
        yield assignment, Site(statement, value)

    @property
    def writes(self) -> list[Write]:
        bodies = [("", self.body), *((k.name, k.body) for k in self.functions)]
        return [write for scope, body in bodies for write in self._writes_of(body, scope)]

    def _writes_of(self, body: Sequence[Statement], scope: str) -> Iterator[Write]:
        for statement, loop, branches in self._with_their_blocks(body):
            for assignment, _ in self.assigned_by(statement):
                sign = statement.equals or 0
                variable = re.split(r"[({]", assignment.target)[0]
                reads = _reads(statement.tokens[sign + 1 :])
                reads |= {variable} if statement.tokens[sign].text != "=" else set()
                is_whole = variable == assignment.target
                yield Write(variable, frozenset(reads), is_whole, scope, loop, branches)

    def _with_their_blocks(
        self, body: Sequence[Statement]
    ) -> Iterator[tuple[Statement, int, Branches]]:
        """Each statement with its outermost loop, and the branches that this stands in."""
        blocks: dict[Statement, int] = {}
        for statement in body:
            if statement.head in OPENERS:
                blocks[statement] = 0
            elif statement.head in CLOSERS and blocks:
                blocks.popitem()
            elif statement.head in _BRANCHES and blocks:
                blocks[next(reversed(blocks))] += 1
            loop = next((hash((self.relative, k.start)) for k in blocks if k.head in _LOOPS), 0)
            outer = takewhile(lambda block: block.head not in _LOOPS, blocks)
            yield statement, loop, tuple((hash((self.relative, k.start)), blocks[k]) for k in outer)


def joined(tokens: Sequence[Token]) -> str:
    return "".join(token.text for token in tokens)


def _reads(tokens: Sequence[Token]) -> set[str]:
    """The names whose values are used, a field with its struct's name in front."""
    words, skipped_below = [], None
    for token in tokens:
        if skipped_below is None and token.text in _OF_THE_SHAPE:
            skipped_below = token.depth
        elif skipped_below is None:
            words.append(token.text if token.is_name or token.text == "." else " ")
        elif token.text == ")" and token.depth == skipped_below:
            skipped_below = None
    text = re.sub(r" ?\. ?(?=\w)", ".", " ".join(words))
    return {name for k in re.findall(r"\w+(?:\.\w+)*", text) for name in (k, k.partition(".")[0])}


def _is_constant(value: Sequence[Token], text: str, is_loop: bool) -> bool:
    """Numbers alone: no variable, no text, no cell array, and no loop that counts one by one."""
    names = {token.text for token in value if token.is_name}
    is_counting = is_loop and sum(token.text == ":" and not token.depth for token in value) == 1
    return names <= _CONSTANTS and text[0] not in "'\"{" and not is_counting


def _without_a_value_of_their_own(
    left: Sequence[Token], sign: str, value: Sequence[Token]
) -> list[str]:
    """The targets of `[a, b] = size(x)`, of `a += 1`, or of Octave's `a = b = 1`."""
    if left[0].text == "[":
        return _outputs(left)
    signs = [k for k, token in enumerate(value) if token.text == "=" and not token.depth]
    chained = [joined(value[start + 1 : end]) for start, end in pairwise([-1, *signs])]
    return [joined(left), *chained] if chained or sign != "=" else []


def _outputs(left: Sequence[Token]) -> list[str]:
    """The names that `[a, b(1) c] = ...` assigns."""
    targets: list[str] = []
    for before, token in pairwise(left[:-1]):
        if token.depth == 1 and before.text != "." and (token.is_name or token.text == "~"):
            targets.append(token.text)
        elif targets and (token.depth > 1 or token.text != ","):
            targets[-1] += token.text
    return [target for target in targets if target != "~"]


def has_nested_functions(function: Function) -> bool:
    return any(statement.head == "function" for statement in function.body)


def variables_of(file: File, scope: str) -> Collection[str]:
    return dict.fromkeys(k.variable for k, _ in file.sites if k.scope == scope)
