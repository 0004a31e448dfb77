"""Which statements of a tree of Python change which variables, and from which others."""

import ast
import re
from collections.abc import Collection, Iterator

from mms.solvers.scripts.python.sites import SCOPES
from mms.solvers.scripts.source import Branches, Write

_OF_THE_SHAPE = re.compile(r"len|shape|size|ndim|dtype|\w+_like")
"""The functions and attributes that use no value of an array."""
_GROWING = ("append", "extend", "insert")


def writes_in(
    node: ast.AST, cell: int, scope: str = "", loop: int = 0, outer: Branches = ()
) -> Iterator[Write]:
    """In the order of the text."""
    for child in ast.iter_child_nodes(node):
        branches = outer
        if isinstance(node, ast.If) and not loop:
            branches = (*outer, (hash((cell, node.lineno)), child in node.orelse))
        if isinstance(child, SCOPES):
            free = frozenset(_reads(child) - _own_names(child))
            yield Write(child.name, free, True, "" if isinstance(node, ast.ClassDef) else scope)
            yield from writes_in(child, cell, child.name)
        elif not isinstance(child, ast.expr):
            is_a_loop = isinstance(child, ast.For | ast.While)
            inner = loop or (hash((cell, getattr(child, "lineno", 0))) if is_a_loop else 0)
            for target, used, is_whole in _changes(child):
                reads = frozenset().union(*map(_reads, used))
                yield Write(_variable(target), reads, is_whole, scope, inner, branches)
            yield from writes_in(child, cell, scope, inner, branches)


def _changes(statement: ast.AST) -> list[tuple[ast.expr, list[ast.expr], bool]]:
    """Each target, with what goes into it, and whether all of it is replaced."""
    match statement:
        case ast.Assign(targets=targets, value=value):
            return [(k, [v], _is_whole(k)) for t in targets for k, v in _pairs(t, value)]
        case ast.AnnAssign(target=target, value=ast.expr() as value):
            return [(target, [value], True)]
        case ast.For(target=target, iter=value):
            return [(k, [v], True) for k, v in _pairs(target, value)]
        case ast.AugAssign(target=target, value=value):
            return [(target, [target, value], _is_whole(target))]
        case ast.Expr(value=ast.Call(func=ast.Attribute(value=grown, attr=method), args=given)):
            return [(grown, given, False)] if method in _GROWING else []
    return []


def _pairs(target: ast.expr, value: ast.expr) -> list[tuple[ast.expr, ast.expr]]:
    if not isinstance(target, ast.Tuple | ast.List):
        return [(target, value)]
    values = value.elts if isinstance(value, ast.Tuple) else []
    values = values if len(values) == len(target.elts) else [value] * len(target.elts)
    return [pair for k, v in zip(target.elts, values, strict=True) for pair in _pairs(k, v)]


def _is_whole(target: ast.expr) -> bool:
    return _variable(target) == ast.unparse(target)


def _variable(node: ast.expr) -> str:
    """`self.u` of `self.u[n, :]`, and `p['u']` of `p['u'][n]`."""
    found = re.match(r"\w+(?:\.\w+|\['\w+'\])*", ast.unparse(node))
    return found[0] if found else ""


def _reads(node: ast.AST) -> set[str]:
    called = node.func if isinstance(node, ast.Call) else node
    is_of_the_shape = called is not node or isinstance(node, ast.Attribute)
    last = getattr(called, "attr", getattr(called, "id", ""))
    if is_of_the_shape and _OF_THE_SHAPE.fullmatch(last):
        return set()
    own = {_variable(node)} if isinstance(node, ast.Name | ast.Attribute | ast.Subscript) else set()
    own |= {last} if called is not node else set()  # a method is known by its own name
    return own.union(*map(_reads, ast.iter_child_nodes(node)))


def _own_names(function: ast.AST) -> set[str]:
    nodes = list(ast.walk(function))
    stored = {k.id for k in nodes if isinstance(k, ast.Name) and isinstance(k.ctx, ast.Store)}
    shared = {name for k in nodes if isinstance(k, ast.Global) for name in k.names}
    return (stored | {k.arg for k in nodes if isinstance(k, ast.arg)}) - shared


def may_set(statement: ast.AST, names: Collection[str], functions: Collection[str]) -> bool:
    """Whether running it may change those variables, if only by a call of one of the `functions`.

    Any array that is changed in place may be a view of one of them.
    """
    if isinstance(statement, SCOPES):
        return False
    for node in ast.walk(statement):
        match node:
            case ast.AugAssign() | ast.keyword(arg="out") | ast.Subscript(ctx=ast.Store()):
                return True
            case ast.Name(ctx=ast.Store()) | ast.Attribute(ctx=ast.Store()) if _root(node) in names:
                return True
            case ast.Expr(value=ast.Call()) if _root(node) in (*names, *functions):
                return True
    return False


def _root(node: ast.AST) -> str:
    return re.split(r"\W", ast.unparse(node))[0]
