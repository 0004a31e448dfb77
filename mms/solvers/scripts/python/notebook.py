"""A notebook's cells as plain Python."""

import ast
import json
import re
import warnings
from dataclasses import dataclass

from mms.decoding import decode
from mms.errors import ProblemError
from mms.omissions import Omission
from mms.solvers.scripts.python.edits import PREFIX

_RUN_ONCE = ("time", "timeit", "capture", "prun")
"""The magics that run their cell, or the rest of their line."""
_SHOWN = ("html", "latex", "markdown", "javascript", "svg")
_LINES = {
    "pylab": "import numpy as np, matplotlib.pyplot as plt; from pylab import *",
    "run": f"{PREFIX}run({{!r}}, globals())",
    "cd": "__import__('os').chdir({!r})",
    **dict.fromkeys(_RUN_ONCE, "{}"),
}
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
    left_out: Omission | None = None

    def parsed(self) -> ast.Module:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(self.text, self.file)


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
    if magic[1] in _SHOWN:
        return Cell(file, number, "")
    return Cell(file, number, "", Omission(file, f"it begins with %%{magic[1]}"))


def _plain(text: str) -> str:
    """Without IPython's additions. A line is one only if Python cannot read it: % may continue."""
    lines = text.split("\n")
    for _ in lines:
        try:
            Cell("", 0, "\n".join(lines)).parsed()
            break
        except SyntaxError as error:
            place = min(error.lineno or 1, len(lines)) - 1
            if not (found := _ADDITION.fullmatch(lines[place])):
                break
            lines[place] = found[1] + _LINES.get(found[2], "pass").format(found[3])
    return "\n".join(lines)
