"""The assignments of a Python script or a notebook, and its code with some of them replaced."""

import ast
import re
import warnings
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from types import CodeType
from typing import Any

from mms.errors import ProblemError, did_you_mean
from mms.omissions import Omission
from mms.solvers.scripts.python.edits import PREFIX, Editor
from mms.solvers.scripts.python.files import File, files_of
from mms.solvers.scripts.python.job import RETURNED
from mms.solvers.scripts.python.notebook import Cell
from mms.solvers.scripts.python.sites import SCOPES, Site, sites_in
from mms.solvers.scripts.python.writes import may_set, writes_in
from mms.solvers.scripts.source import Assignment, Replacements, Source, Write

Compiled = list[tuple[Cell, CodeType]]


class PythonSource(Source):
    """A script, the cells of a notebook, or a module of which we call one function."""

    def __init__(self, name: str, path: Path, entry: str = "") -> None:
        super().__init__(name, path)
        self.files = files_of(path, name)
        self.entry = entry or self._only_function()
        self.outputs = (RETURNED,) if self.entry else ()
        if self.entry and self.entry not in self._functions:
            hint = did_you_mean(entry, self._functions)
            raise ProblemError(f"{name} has no function {entry!r} of its own{hint}")

    @property
    def text(self) -> str:
        return "\n".join(file.text for file in self.files)

    @property
    def paths(self) -> list[Path]:
        return [file.path for file in self.files]

    @cached_property
    def code_of_the_entry(self) -> str:
        function = self._functions[self.entry]
        return "\n".join(map(ast.unparse, function.body[bool(ast.get_docstring(function)) :]))

    @cached_property
    def left_out(self) -> list[Omission]:
        return [omission for _, cell in self._cells for omission in cell.left_out]

    @cached_property
    def warnings(self) -> list[str]:
        commands = (place for _, cell in self._cells for place in cell.shell_commands)
        return [*super().warnings, *(f"{k} is not run, as it is a shell command" for k in commands)]

    @cached_property
    def assignments(self) -> list[Assignment]:
        found = [
            replace(assignment, file=file.relative)
            for file, cell in self._cells
            for assignment, _ in sites_in(cell.parsed(), cell.number)
        ]
        return self.with_passed_fields(found)

    @cached_property
    def writes(self) -> list[Write]:
        """Those of what it imports come first, as they run first."""
        cells = [cell for file in reversed(self.files) for cell in file.cells]
        return [write for k, cell in enumerate(cells) for write in writes_in(cell.parsed(), k)]

    def component(self, array: str, axis: int, index: int, dimensions: int) -> str:
        if not axis:
            return f"{array}[{index}]"
        return f"asarray({array})[{', '.join([*':' * axis, str(index)])}]"

    def function(self, arguments: str, value: str) -> str:
        return f"lambda {arguments}: {value}"

    def compiled(
        self, replacements: Replacements, keeps: Callable[[str], bool]
    ) -> dict[str, Compiled]:
        """The files that change, by their relative paths. Each cell has the user's own lines."""
        trees = [(file, cell, cell.parsed()) for file, cell in self._cells]
        sites = (site for _, cell, tree in trees for _, site in sites_in(tree, cell.number))
        editor = Editor([tree for *_, tree in trees], keeps)
        written = (id(k) for k in self.assignments if not k.whole)
        passed = self._replace(replacements, dict(zip(written, sites, strict=True)), editor)
        files: dict[str, Compiled] = {name: [] for name in self._changed(replacements, keeps)}
        for file, cell, tree in trees:
            if file.relative in files:
                files[file.relative].append(_compiled(cell, editor.edited(tree)))
        if self.entry:
            files[""].append(self._call(passed))
        return files

    def _replace(
        self, replacements: Replacements, sites: dict[int, Site], editor: Editor
    ) -> dict[str, ast.expr]:
        """Returns those for the function that we call, which are passed to it instead."""
        passed, given = {}, [old for old, _ in replacements]
        for number, (old, new) in enumerate(replacements, 1):
            site = _site_of(old, sites)
            if old in self.parameters and old.whole not in given:
                passed[old.target] = editor.argument(site, new, number)
            else:
                editor.replace(site, new, number)
        return _with_fields_joined(passed)

    def _changed(self, replacements: Replacements, keeps: Callable[[str], bool]) -> set[str]:
        """A notebook always is, since %run must find plain Python."""
        changed = {"", *(old.file for old, _ in replacements)}
        changed |= {k.file for k in self.assignments if k.scope and keeps(k.scope)}
        return changed | {file.relative for file in self.files if file.path.suffix == ".ipynb"}

    def _call(self, passed: dict[str, ast.expr]) -> tuple[Cell, CodeType]:
        """The cell that we add, to call the function."""
        by_place = [k.arg for k in self._functions[self.entry].args.posonlyargs if k.arg in passed]
        named = [ast.keyword(name, value) for name, value in passed.items() if name not in by_place]
        cell = Cell(f"{PREFIX}call", 0, f"{RETURNED} = {self.entry}()")
        tree = cell.parsed()
        (call,) = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
        call.args, call.keywords = [passed[name] for name in by_place], named
        return _compiled(cell, ast.fix_missing_locations(tree))

    def last_line_to_set(self, names: Collection[str], is_local: bool) -> tuple[int, int]:
        """The cell and the line after which those variables are final.

        If one `is_local`, any call of the user's own functions may make it anew.
        """
        own = self.files[0].cells
        if self.entry:
            return len(own) + 1, 0
        functions = {k.target for k in self.assignments if k.arguments is not None}

        def sets(statement: ast.stmt) -> bool:
            calls = is_local and not isinstance(statement, SCOPES) and _names(statement) & functions
            return bool(calls) or may_set(statement, names, {*functions, f"{PREFIX}run"})

        return max(
            (
                (number, statement.end_lineno or statement.lineno)
                for number, cell in enumerate(own)
                for statement in filter(sets, _in_turn(cell.parsed().body))
            ),
            default=(0, 0),
        )

    @property
    def _cells(self) -> list[tuple[File, Cell]]:
        return [(file, cell) for file in self.files for cell in file.cells]

    @cached_property
    def _statements(self) -> list[ast.stmt]:
        return [statement for cell in self.files[0].cells for statement in cell.parsed().body]

    @property
    def _functions(self) -> dict[str, ast.FunctionDef]:
        return {k.name: k for k in self._statements if isinstance(k, ast.FunctionDef)}

    def _only_function(self) -> str:
        """If the file just defines functions: the one that no other uses."""
        run = [k for k in self._statements if not isinstance(k, SCOPES)]
        has_loops = any(isinstance(n, ast.For | ast.While) for k in run for n in ast.walk(k))
        if has_loops or any(_names(statement) & set(self._functions) for statement in run):
            return ""
        unused = self.unused_functions
        is_a_solver = len(unused) == 1 and _computes(self._functions[unused[0]], or_returns=True)
        return unused[0] if is_a_solver and not any(map(_computes, run)) else ""

    @property
    def unused_functions(self) -> list[str]:
        functions = self._functions
        used = (_names(k) - {getattr(k, "name", "")} for k in self._statements)
        return sorted(set(functions).difference(*used))


def _with_fields_joined(passed: dict[str, ast.expr]) -> dict[str, ast.expr]:
    """The fields of a parameter make a dictionary, or an object if they are attributes."""
    joined: dict[str, Any] = {}
    for target, value in passed.items():
        name, *field = re.findall(r"\w+", target)
        if field:
            maker = ast.Name(f"{PREFIX}namespace" if "." in target else f"{PREFIX}dict", ast.Load())
            call = joined.setdefault(name, ast.Call(maker, [], []))
            call.keywords.append(ast.keyword(field[0], value))
        else:
            joined[name] = value
    return joined


def _compiled(cell: Cell, tree: ast.Module) -> tuple[Cell, CodeType]:
    with warnings.catch_warnings(action="ignore"):
        try:
            return cell, compile(tree, cell.file, "exec", dont_inherit=True)
        except SyntaxError as error:
            place = f"{cell.file}, line {error.lineno}"
            raise ProblemError(f"{place}: it is not Python ({error.msg})") from None


def _names(node: ast.AST) -> set[str]:
    """Those of variables and of attributes."""
    return {getattr(k, "id", None) or getattr(k, "attr", "") for k in ast.walk(node)}


def _computes(statement: ast.stmt, or_returns: bool = False) -> bool:
    """Whether it assigns what a call gives."""
    nodes = list(ast.walk(statement))
    if or_returns and any(isinstance(node, ast.Return) for node in nodes):
        return True
    values = (k.value for k in nodes if isinstance(k, ast.Assign | ast.AugAssign))
    return any(isinstance(node, ast.Call) for value in values for node in ast.walk(value))


def _site_of(assignment: Assignment, sites: dict[int, Site]) -> Site:
    if assignment.whole is None:
        return sites[id(assignment)]
    target = ast.parse(assignment.target, mode="eval").body
    return replace(sites[id(assignment.whole)], target=target, value=None)


def _in_turn(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """With those under an `if`, which run once too."""
    for statement in body:
        if isinstance(statement, ast.If):
            yield from _in_turn([*statement.body, *statement.orelse])
        else:
            yield statement
