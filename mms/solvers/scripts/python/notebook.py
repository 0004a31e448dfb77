"""A notebook's cells as plain Python, also where nbconvert has made a script of them."""

import ast
import json
import re
import warnings
from dataclasses import dataclass
from typing import Any

from mms.decoding import decode
from mms.errors import ProblemError
from mms.omissions import Omission
from mms.solvers.scripts.python.edits import PREFIX, placed

_RUN_ONCE = ("time", "timeit", "capture", "prun")
"""The magics that run their cell, or the rest of their line."""
_SHOWN = ("html", "latex", "markdown", "javascript", "svg")
_LINES = {
    "pylab": "import numpy as np, matplotlib.pyplot as plt; from pylab import *",
    "run": f"{PREFIX}run({{!r}}, globals())",
    "cd": "__import__('os').chdir({!r})",
    **dict.fromkeys(_RUN_ONCE, "{}"),
}
_CALLS = {
    ("run_cell_magic", 3): "%%{} {}\n{}",
    ("run_line_magic", 2): "%{} {}",
    ("magic", 1): "%{}",
}
"""By their names, and how many arguments they have."""
_WRITE = re.compile(
    r"""\s*%%(?:write)?file\s+(-a\s+|--append\s+)?["']?([^\n"'${]+?)["']?[ \t]*\n"""
)
_ADDITION = re.compile(
    r"(\s*)(?:%(\w+)(?:\s+-[nrp]\s*\d+|\s+-\w)*\s*(.*)|[!?].*|[\w.]+\?+\s*|pip .*)"
)


@dataclass(frozen=True)
class Cell:
    """A script is one."""

    file: str
    """As a traceback shows it."""
    number: int
    text: str
    foreign_magic: str = ""
    """That with which it began, if it is not run for that."""

    def parsed(self) -> ast.Module:
        return _Exported(self.file).visit(_parsed(self.text, self.file))

    @property
    def left_out(self) -> list[Omission]:
        if self.foreign_magic:
            return [Omission(self.file, f"it begins with %%{self.foreign_magic}")]
        exported = _Exported(self.file)
        exported.visit(_parsed(self.text, self.file))
        return exported.left_out


def _parsed(text: str, file: str) -> ast.Module:
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(text, file)


class _Exported(ast.NodeTransformer):
    """It reads nbconvert's `get_ipython().run_cell_magic(...)` as the magic that it stands for."""

    def __init__(self, file: str) -> None:
        self.file, self.left_out = file, list[Omission]()

    def visit_Expr(self, statement: ast.Expr) -> Any:
        if not (magic := _magic_called(statement.value)):
            return statement
        cell = _cell(f"{self.file}, line {statement.lineno}", 0, magic)
        self.left_out += cell.left_out
        return [placed(inner, statement) for inner in cell.parsed().body or [ast.Pass()]]


def _magic_called(call: ast.expr) -> str:
    """As it stood in the notebook."""
    if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Attribute):
        return ""
    texts = [k.value for k in call.args if isinstance(k, ast.Constant)]
    form = _CALLS.get((call.func.attr, len(texts)))
    is_ipythons = form and ast.unparse(call.func.value) == "get_ipython()"
    return form.format(*texts) if form and is_ipythons and len(texts) == len(call.args) else ""


def cells_of(name: str, data: bytes) -> list[Cell]:
    """They are numbered from the top, among those that hold code."""
    try:
        notebook = json.loads(decode(data))
        language = notebook.get("metadata", {}).get("kernelspec", {}).get("language", "python")
        texts = ["".join(k["source"]) for k in notebook["cells"] if k["cell_type"] == "code"]
    except (ValueError, TypeError, KeyError, AttributeError):
        raise ProblemError(f"{name} is no notebook that Jupyter could open") from None
    if not str(language).lower().startswith("python"):
        raise ProblemError(f"{name} is in {language}; export it as a script")
    return [_cell(f"{name}, cell {k}", k, text) for k, text in enumerate(texts, 1)]


def _cell(file: str, number: int, text: str) -> Cell:
    magic = re.match(r"\s*%%(\w+).*", text)
    if magic is None:
        return Cell(file, number, _plain(text))
    if magic[1] in _RUN_ONCE:
        return Cell(file, number, _plain("\n" * magic[0].count("\n") + text[magic.end() :]))
    if write := _WRITE.match(text):
        arguments = (
            write[2],
            "a" if write[1] else "w",
            text[write.end() :].removesuffix("\n") + "\n",
        )
        return Cell(file, number, f"{PREFIX}write{arguments!r}")
    if magic[1] in _SHOWN:
        return Cell(file, number, "")
    return Cell(file, number, "", magic[1])


def _plain(text: str) -> str:
    """Without IPython's additions. A line is one only if Python cannot read it: % may continue."""
    lines = text.split("\n")
    for _ in lines:
        try:
            _parsed("\n".join(lines), "")
            break
        except SyntaxError as error:
            place = min(error.lineno or 1, len(lines)) - 1
            if not (found := _ADDITION.fullmatch(lines[place])):
                break
            lines[place] = found[1] + _LINES.get(found[2], "pass").format(found[3])
    return "\n".join(lines)
