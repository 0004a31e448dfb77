"""The assignments of a Python script or a notebook, and its code with some of them replaced."""

import ast
import io
import re
import tokenize
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path
from types import CodeType

from mms.decoding import decode, read_bytes
from mms.errors import ProblemError
from mms.omissions import Omission
from mms.solvers.own import MOST_SOURCE_BYTES
from mms.solvers.scripts.python.edits import PREFIX, Site, edited
from mms.solvers.scripts.python.notebook import Cell, cells_of
from mms.solvers.scripts.source import Assignment, Replacements, Source

_CONSTANTS = {"np", "numpy", "math", "pi", "e", "sqrt", "int", "float", "input"}
_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


class PythonSource(Source):
    """A script, or the cells of a notebook."""

    def __init__(self, name: str, path: Path) -> None:
        super().__init__(name, path)
        data = read_bytes(path, MOST_SOURCE_BYTES)
        is_notebook = path.suffix.lower() == ".ipynb"
        self.cells = cells_of(name, data) if is_notebook else [Cell(name, 0, _decoded(data))]
        try:
            self._assignments = [k for cell in self.cells for k, _ in _sites(cell, cell.parsed())]
        except (SyntaxError, ValueError) as error:
            place = (
                f"{error.filename}, line {error.lineno}" if isinstance(error, SyntaxError) else name
            )
            raise ProblemError(f"{place}: it is not Python ({error.args[0]})") from None

    @property
    def text(self) -> str:
        return "\n".join(cell.text for cell in self.cells)

    @property
    def left_out(self) -> list[Omission]:
        return [omission for cell in self.cells for omission in cell.left_out]

    @property
    def assignments(self) -> list[Assignment]:
        return self._assignments

    def compiled(self, replacements: Replacements) -> list[CodeType]:
        """Each cell, with the user's own lines."""
        trees = [cell.parsed() for cell in self.cells]
        sites = [
            k for cell, tree in zip(self.cells, trees, strict=True) for _, k in _sites(cell, tree)
        ]
        by_assignment = dict(zip(map(id, self._assignments), sites, strict=True))
        edits = [(_site_of(assignment, by_assignment), new) for assignment, new in replacements]
        with warnings.catch_warnings(action="ignore"):
            return [
                compile(tree, cell.file, "exec", dont_inherit=True)
                for cell, tree in zip(self.cells, edited(trees, edits), strict=True)
            ]

    def last_line_to_set(self, names: Collection[str]) -> tuple[int, int]:
        """The cell and the line after which those variables are final."""
        return max(
            (
                (number, statement.end_lineno or statement.lineno)
                for number, cell in enumerate(self.cells)
                for statement in _in_turn(cell.parsed().body)
                if _may_set(statement, names, self._functions)
            ),
            default=(0, 0),
        )

    @property
    def _functions(self) -> set[str]:
        return {k.target for k in self.assignments if k.arguments is not None}


def _site_of(assignment: Assignment, sites: dict[int, Site]) -> Site:
    if assignment.whole is None:
        return sites[id(assignment)]
    target = ast.parse(assignment.target, mode="eval").body
    return Site(sites[id(assignment.whole)].statement, target, None)


def _in_turn(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """With those under an `if`, which run once too."""
    for statement in body:
        if isinstance(statement, ast.If):
            yield from _in_turn([*statement.body, *statement.orelse])
        else:
            yield statement


def _may_set(statement: ast.stmt, names: Collection[str], functions: Collection[str]) -> bool:
    """Any array that is changed in place may be a view of one of them."""
    for node in ast.walk(statement):
        match node:
            case ast.AugAssign() | ast.keyword(arg="out") | ast.Subscript(ctx=ast.Store()):
                return True
            case ast.Name(ctx=ast.Store()) | ast.Attribute(ctx=ast.Store()) if _root(node) in names:
                return True
            case ast.Expr(value=ast.Call()) if _root(node) in (*names, *functions, f"{PREFIX}run"):
                return True
    return False


def _root(node: ast.AST) -> str:
    return re.split(r"\W", ast.unparse(node))[0]


def _decoded(data: bytes) -> str:
    try:
        encoding, _ = tokenize.detect_encoding(io.BytesIO(data).readline)
    except SyntaxError:
        encoding = "utf-8"
    return decode(data, "latin-1" if encoding.startswith("utf-8") else encoding)


def _sites(
    cell: Cell, node: ast.AST, is_local: bool = False, shared: Collection[str] = ()
) -> Iterator[tuple[Assignment, Site]]:
    """In the order of the text. `shared` are the names that this function calls global."""
    for child in ast.iter_child_nodes(node):
        for site in _sites_of(child):
            yield _described(cell, site, is_local and site.target_text not in shared), site
        if isinstance(child, _SCOPES):
            declared = (k.names for k in ast.walk(child) if isinstance(k, ast.Global))
            yield from _sites(cell, child, True, {name for names in declared for name in names})
        elif not isinstance(child, ast.expr):
            yield from _sites(cell, child, is_local, shared)


def _sites_of(node: ast.AST) -> Iterator[Site]:
    if isinstance(node, ast.FunctionDef):
        yield Site(node, ast.Name(node.name), node)
    elif isinstance(node, ast.Assign):
        for target in node.targets:
            yield from _unpacked(node, target, node.value)
    elif isinstance(node, ast.AnnAssign) and node.value:
        yield Site(node, node.target, node.value)
    elif isinstance(node, ast.AugAssign | ast.For):
        yield from _unpacked(node, node.target, None)


def _unpacked(statement: ast.stmt, target: ast.expr, value: ast.expr | None) -> Iterator[Site]:
    if not isinstance(target, ast.Tuple | ast.List):
        yield Site(statement, target.value if isinstance(target, ast.Starred) else target, value)
        return
    values = value.elts if isinstance(value, ast.Tuple | ast.List) else []
    is_paired = len(values) == len(target.elts) and not any(
        isinstance(k, ast.Starred) for k in (*values, *target.elts)
    )
    for place, inner in enumerate(target.elts):
        yield from _unpacked(statement, inner, values[place] if is_paired else None)


def _described(cell: Cell, site: Site, is_local: bool) -> Assignment:
    statement, value = site.statement, site.value
    line = f"{cell.number}:{statement.lineno}" if cell.number else str(statement.lineno)
    if isinstance(value, ast.FunctionDef | ast.Lambda):
        arguments = tuple(k.arg for k in (*value.args.posonlyargs, *value.args.args))
        text = f"a function of ({', '.join(arguments)})"
        return Assignment(site.target_text, line, text, arguments, is_local)
    if isinstance(statement, ast.For) and isinstance(statement.iter, ast.List | ast.Tuple):
        value = statement.iter
    if value is None:
        text = ast.unparse(statement).partition("\n")[0]
        return Assignment(site.target_text, line, text, is_local=is_local)
    return Assignment(
        site.target_text,
        line,
        ast.unparse(value),
        is_local=is_local,
        is_constant=_is_constant(value),
        is_alias=isinstance(value, ast.Name | ast.Attribute),
    )


def _is_constant(value: ast.AST) -> bool:
    """Numbers alone: no variable, no text, and no call that makes an array."""
    words = {k.id for k in ast.walk(value) if isinstance(k, ast.Name)}
    is_text = isinstance(value, ast.Constant) and not isinstance(value.value, int | float | complex)
    return words <= _CONSTANTS and not is_text and not _is_an_array(value)


def _is_an_array(value: ast.AST) -> bool:
    calls = (
        ast.unparse(k.func).rpartition(".")[2] for k in ast.walk(value) if isinstance(k, ast.Call)
    )
    return any(name not in (*_CONSTANTS, "array") for name in calls)
