"""The changes to a Python script's tree. Every statement keeps its line."""

import ast
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mms.errors import ProblemError
from mms.solvers.scripts.source import Replacement

PREFIX = "_mms_"
"""Of the built-in names that the copy is given."""
_GUARD = f"""\
try: ...
except Exception as {PREFIX}error:
    if not {PREFIX}is_idle({{root}}, {PREFIX}error): raise"""
_KEEPING = f"try: ...\nfinally: {PREFIX}kept.update(locals())"


@dataclass(frozen=True, eq=False)
class Site:
    """Where an assignment stands."""

    statement: ast.stmt
    target: ast.expr
    value: ast.expr | ast.FunctionDef | None
    """None if it has no right side of its own, as in `a, b = sizes()`."""

    @property
    def target_text(self) -> str:
        text = ast.unparse(self.target).replace('"', "'")
        return "".join(text.split())


def edited(
    trees: Sequence[ast.Module],
    edits: Sequence[tuple[Site, Replacement]],
) -> list[ast.Module]:
    editor = _Editor(_own_functions(trees))
    for number, (site, replacement) in enumerate(edits, 1):
        editor.replace(site, _value(site, replacement, number), number)
    for tree in trees:
        editor.visit(tree)
        for function in tree.body:
            if isinstance(function, ast.FunctionDef) and _is_an_entry(function):
                function.body = [_filled(_KEEPING, function, function.body)]
    return [ast.fix_missing_locations(tree) for tree in trees]


def _value(site: Site, replacement: Replacement, number: int) -> ast.expr:
    """The new right side. Numbers keep the type that the script gave them."""
    if replacement.code:
        return _as_written(replacement)
    code = f"{PREFIX}numbers[{number - 1}]"
    if replacement.is_list and isinstance(site.value, ast.List | ast.Tuple):
        code = f"{type(site.value).__name__.lower()}({code})"
    elif replacement.is_list and not isinstance(site.statement, ast.For):
        code = f"{PREFIX}array({code})"
    elif isinstance(site.value, ast.Constant) and isinstance(site.value.value, float):
        code = f"1.0 * {code}"  # or an array that is filled with it would hold integers
    elif isinstance(site.statement, ast.For) and site.target is site.statement.target:
        code = code if replacement.is_list else f"[{code}]"
    return ast.parse(code, mode="eval").body


def _as_written(replacement: Replacement) -> ast.expr:
    """The user's own code, calling the problem's functions by the names that the copy has."""
    try:
        value = ast.parse(replacement.code, mode="eval").body
    except SyntaxError as error:
        raise ProblemError(f"assign: {replacement.code} is not Python ({error.msg})") from None
    for node in ast.walk(value):
        if isinstance(node, ast.Name) and node.id in replacement.functions:
            node.id = PREFIX + node.id
    return value


def placed(node: Any, where: ast.AST) -> Any:
    for part in ast.walk(node):
        ast.copy_location(part, where)
    return node


def _filled(code: str, where: ast.stmt, body: list[ast.stmt]) -> ast.stmt:
    """The code's `try` statement, round that body."""
    statement = placed(ast.parse(code).body[0], where)
    statement.body = body
    return statement


def _is_an_entry(function: ast.FunctionDef) -> bool:
    """Such as main(), which needs no argument. Its variables are as good as the script's own."""
    arguments = function.args
    needs_none = len(arguments.posonlyargs + arguments.args) == len(arguments.defaults)
    return needs_none and not function.decorator_list


def _own_functions(trees: Sequence[ast.Module]) -> set[str]:
    """And its classes. A call of one is no drawing."""
    nodes = (node for tree in trees for node in ast.walk(tree))
    return {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}


class _Editor(ast.NodeTransformer):
    """It replaces right sides, marks them as reached, and guards the calls that only draw."""

    def __init__(self, own: set[str]) -> None:
        self.own = own
        self.values: dict[ast.AST, ast.expr] = {}
        self.before: dict[ast.AST, list[ast.stmt]] = defaultdict(list)
        self.after: dict[ast.AST, list[ast.stmt]] = defaultdict(list)
        self.is_compiled = False
        """Whether this is under a decorator, such as Numba's, that might refuse a `try`."""

    def replace(self, site: Site, value: ast.expr, number: int) -> None:
        statement, old = site.statement, site.value
        value = placed(value, statement)
        mark = ast.parse(f"{PREFIX}reached.add({number})").body[0]
        self.before[statement].append(placed(mark, statement))
        is_a_body = not isinstance(value, ast.Lambda)
        if isinstance(old, ast.Lambda) and is_a_body:
            value = ast.copy_location(ast.Lambda(old.args, value), statement)
        if isinstance(old, ast.FunctionDef) and is_a_body:
            old.body, old.decorator_list = [placed(ast.Return(value), statement)], []
        elif isinstance(statement, ast.For) and site.target is statement.target:
            statement.iter = value
        elif isinstance(statement, ast.Assign) and statement.targets[1:]:
            self._unchain(site, statement, value)
        elif isinstance(old, ast.expr):
            self.values[old] = value
        else:
            self._assign_again(site, value)

    def _unchain(self, site: Site, statement: ast.Assign, value: ast.expr) -> None:
        """The other names of `T = K = 1.0` keep their value, unless they are all replaced."""
        self._assign_again(site, value)
        is_plain = not any(isinstance(k, ast.Tuple | ast.List) for k in statement.targets)
        if is_plain and len(self.after[statement]) == len(statement.targets):
            self.values[statement.value] = placed(ast.Constant(0), statement)

    def _assign_again(self, site: Site, value: ast.expr) -> None:
        again = placed(ast.parse(f"{ast.unparse(site.target)} = 0").body[0], site.statement)
        again.value = value
        if isinstance(site.statement, ast.For):
            site.statement.body.insert(0, again)
        else:
            self.after[site.statement].append(again)

    def visit(self, node: ast.AST) -> Any:
        if node in self.values:
            return self.values[node]
        was_compiled = self.is_compiled
        self.is_compiled |= bool(getattr(node, "decorator_list", None))
        self.generic_visit(node)
        self.is_compiled = was_compiled
        if not isinstance(node, ast.stmt):
            return node
        return [*self.before[node], self._guarded(node), *self.after[node]]

    def _guarded(self, statement: ast.stmt) -> ast.stmt:
        """What is drawn or printed may not fit our grids, as `plot(u[50])` need not."""
        call = statement.value if isinstance(statement, ast.Expr) else None
        if not isinstance(call, ast.Call) or self.is_compiled:
            return statement
        root: ast.expr = call
        while isinstance(root, ast.Call | ast.Attribute | ast.Subscript):
            root = root.func if isinstance(root, ast.Call) else root.value
        if not isinstance(root, ast.Name) or root.id in self.own:
            return statement
        return _filled(_GUARD.format(root=root.id), statement, [statement])
