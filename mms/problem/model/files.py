"""Problem files and the library."""

import re
import tomllib
from contextlib import chdir
from os import PathLike
from pathlib import Path
from typing import Any

from mms.decoding import decode, east_asian, read_bytes
from mms.errors import ProblemError, UnknownKeyError, did_you_mean, located
from mms.problem.model.discovery import library_files
from mms.problem.model.pointing import point_at_key
from mms.problem.model.problem import KEYS, Problem
from mms.problem.model.usercode import import_user_module
from mms.problem.statement.keys import table
from mms.problem.text.tokens import mistake

MAX_FILE_SIZE, MAX_KEY_PARTS = 2**20, 30
_TOO_DEEP = re.compile(rf"(?:\.[ \t]*[\w-]+[ \t]*){{{MAX_KEY_PARTS}}}")
_STRING_OR_COMMENT = re.compile(
    r'''("""(?:.|\n)*?"""|'{3}(?:.|\n)*?'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*)'''
)
_ESCAPE = re.compile(r'(\\(?:[btnfr"\\]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|[ \t]*\n))|\\')
_KEY_TO_QUOTE = re.compile(
    r"(?<!\w)(?:\w{1,40}\([\w, ]{1,80}\)|\w{0,40}[^\W\x00-\x7f]\w{0,40})(?=[ \t]*=)"
)
_FENCED = re.compile(r"\A(\s*)(?:```|~~~)+\w*[ \t]*(\n.*\n)[ \t]*(?:```|~~~)+\s*\Z", re.DOTALL)
"""A Markdown block. The lines of its fence stay, empty, so that the others keep their numbers."""
_NO_PARAMETER = ("title", "equation", "exact", "forcing", "scheme")
_IN_NO_TABLE = (*_NO_PARAMETER, "unknowns", "coordinates", "derivative", "up_to_constant")
"""These never grow: a stored file may use the name of a later key for a parameter or a function."""


def library() -> list[Problem]:
    """The problems that ship with the package. Each has a `name` that `load` accepts."""
    return [load(path) for path in library_files().values()]


def load(source: str | PathLike[str]) -> Problem:
    """A .toml or .py problem file, or a library problem by name. A .py file is run as code."""
    problem = load_equation(source)
    with problem.located():
        problem.statement.require_data()
    return problem


def load_equation(source: str | PathLike[str]) -> Problem:
    """The same, but it may have neither a solution nor data, which an audit makes itself."""
    path = Path(source)
    if not path.is_file() and str(source) in library_files():
        path = library_files()[str(source)]
    with located(str(source)):
        if not path.exists():
            neighbours = [str(path.parent / p.name) for p in path.parent.glob("*.toml")]
            hint = did_you_mean(str(source), [*library_files(), *neighbours])
            raise ProblemError(f"there is no such file, folder or library problem{hint}")
        problem = _from_python(path) if path.suffix == ".py" else _from_toml(path)
    problem.name, problem.origin = path.stem, str(source)
    return problem


def _from_python(path: Path) -> Problem:
    with chdir(Path.cwd()):  # back from wherever the file goes
        problem = getattr(import_user_module(path), "problem", None)
    if not isinstance(problem, Problem):
        raise ProblemError("it must set `problem = mms.Problem(...)`")
    return problem


def _from_toml(path: Path) -> Problem:
    data = read_bytes(path, MAX_FILE_SIZE)
    legacy = east_asian(data)
    problem = from_text(_FENCED.sub(r"\1\2", decode(data, legacy or "cp1252")))
    if legacy:
        problem.warnings.append(
            f"the file is not UTF-8, and was read as {legacy}; if its title looks wrong, that "
            "encoding is the cause, so save it as UTF-8"
        )
    return problem


def from_text(text: str) -> Problem:
    """That of a TOML file."""
    keys = _parse_toml(text)
    try:
        table(keys, KEYS)
        _check_for_strays(keys)
        if "equation" not in keys:
            raise ProblemError('it has no equation; add a line such as equation = "u_t = u_xx + f"')
        problem = Problem(**keys)
    except ProblemError as error:
        point_at_key(error, text)
        raise
    problem.source_text, problem.is_as_loaded = text, True
    return problem


def _check_for_strays(keys: dict[str, Any]) -> None:
    """In TOML, a key that is written below a table belongs to that table."""
    for name, section in keys.items():
        refused = _NO_PARAMETER if name == "parameters" else _IN_NO_TABLE
        for key in refused if isinstance(section, dict) else ():
            if key in section:
                message = f"{key} is under [{name}]; move it above the tables, or rename it"
                raise UnknownKeyError(message, key)


def _parse_toml(text: str) -> dict[str, Any]:
    pieces = _STRING_OR_COMMENT.split(text)
    pieces[::2] = [_with_plain_syntax(piece) for piece in pieces[::2]]
    pieces[1::2] = [_with_backslashes_escaped(piece) for piece in pieces[1::2]]
    if _TOO_DEEP.search("k".join(pieces[::2])):  # on which the parser would take minutes
        raise ProblemError(f"a key is limited to {MAX_KEY_PARTS} parts between its dots")
    try:
        return tomllib.loads("".join(pieces))
    except RecursionError:
        raise ProblemError("its lists or tables are nested too deeply") from None
    except ValueError as error:
        raise _not_valid(text, str(error)) from None


def _with_plain_syntax(code: str) -> str:
    """Word processors bring odd spaces and minus signs, and TOML wants α and g(w) quoted."""
    plain = re.sub("[\u00a0\u2000-\u200a\u202f]", " ", code).replace("−", "-")
    return _KEY_TO_QUOTE.sub(r'"\g<0>"', re.sub("[“”„]", '"', plain))


def _with_backslashes_escaped(string: str) -> str:
    """For LaTeX in double quotes, where TOML knows no \\alpha."""
    if not string.startswith('"'):
        return string
    return _ESCAPE.sub(lambda match: match[1] or "\\\\", string)


def _not_valid(text: str, complaint: str) -> ProblemError:
    """The parser's complaint, with the line that it is about and the likely cause."""
    place = re.search(r"\(at line (\d+), column (\d+)\)", complaint)
    if not place:
        return ProblemError(f"it is not valid TOML: {complaint}")
    line, hint = text.split("\n")[int(place[1]) - 1], ""
    if re.search(r"=\s*\d*[,.]\d+\s*$", line):
        hint = "; decimals take a point, with a digit before it"
    elif "=" in line and '"' not in line:
        hint = "; a formula goes in quotes"
    message = f"line {place[1]}: not valid TOML: {complaint[: place.start()].strip()}{hint}"
    return mistake(line, int(place[2]) - 1, message)
