"""Telling a function that takes our problem from one that may have parameters of its own."""

import ast
import re
import warnings
from contextlib import suppress
from pathlib import Path

from mms.decoding import read_bytes
from mms.errors import ProblemError
from mms.solvers.matlab.outline import parts, read_code
from mms.solvers.matlab.syntax import statements
from mms.solvers.own import MOST_SOURCE_BYTES

_OUR_NAME = re.compile(r"prob\w*|~|_\w*|varargin", re.IGNORECASE)
_OUR_FIELD = re.compile(
    r"\.(?:forcing|initial\w*|boundary\w*|history|functions|domain|parameters|"
    r"rhs|jacobian|orders|y0)\b"
)
_OTHER_FIELD = re.compile(r"\.(?:alpha|N|h|dt)\b")
"""Ours has none of these, while the user's own settings may have a y0 too."""


def matlab_takes_the_problem(path: Path) -> bool:
    """False for a script, and wherever the text leaves it open."""
    text = read_code(path)
    found = statements(text)
    if not found or found[0].head != "function":
        return False
    function = parts(found)[1][0]
    words = {token.text for statement in function.body for token in statement.tokens}
    return _is_ours([*function.arguments], len(function.arguments), words, text)


def python_takes_the_problem(path: Path, name: str) -> bool:
    """True too if the file does not simply define it, since only an import could then tell."""
    tree = _parsed(path)
    function = _functions_in(tree).get(name)
    if function is None or function.args.vararg:
        return True
    arguments = [k.arg for k in (*function.args.posonlyargs, *function.args.args)]
    required = len(arguments) - len(function.args.defaults)
    return _is_ours(arguments, required, _names_in(function), ast.unparse(tree))


def function_that_takes_the_problem(path: Path) -> str:
    """Its name, if a Python file has just one such, and never calls it; or else nothing."""
    tree = _parsed(path)
    unused = [k for name, k in _functions_in(tree).items() if name not in _names_in(tree)]
    named = [k.name for k in unused if k.args.args[1:] and k.args.args[0].arg == "problem"]
    return named[0] if len(named) == 1 else ""


def _is_ours(arguments: list[str], required: int, used: set[str], text: str) -> bool:
    """Ours has the problem first, and then one count or two."""
    if not arguments or _OUR_NAME.fullmatch(arguments[0]):
        return bool(arguments)
    reads_our_fields = re.search(rf"\b{arguments[0]}{_OUR_FIELD.pattern}", text)
    if re.search(rf"\b{arguments[0]}{_OTHER_FIELD.pattern}", text):
        return False
    return bool(required <= 3 and arguments[1:] and (arguments[0] not in used or reads_our_fields))


def _names_in(node: ast.AST) -> set[str]:
    return {k.id for k in ast.walk(node) if isinstance(k, ast.Name)}


def _functions_in(tree: ast.Module) -> dict[str, ast.FunctionDef]:
    return {k.name: k for k in tree.body if isinstance(k, ast.FunctionDef)}


def _parsed(path: Path) -> ast.Module:
    """Empty if it cannot be read, which whoever runs it will then report."""
    with suppress(ProblemError, SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        return ast.parse(read_bytes(path, MOST_SOURCE_BYTES))
    return ast.Module([], [])
