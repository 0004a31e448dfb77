"""The process that runs the copy of a Python script, once for each request."""

import builtins
import linecache
import marshal
import os
import pickle
import runpy
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from mms.calculus.evaluation.pointwise import seconds_in
from mms.problem.model.usercode import users_traceback
from mms.solvers.scripts.ending import Ending
from mms.solvers.scripts.offered import offered_functions
from mms.solvers.scripts.python import display
from mms.solvers.scripts.python.edits import PREFIX

_IDLE_SECONDS = 3600
_NUMBERS = "fiuc"
_WRITES = {"open": 1, "os.mkdir": 1, "os.remove": 1, "os.rmdir": 1, "os.rename": 2}
"""Python's audit events, with how many of their arguments are paths."""


@dataclass(frozen=True)
class Job:
    """One request: the edited script, and what this run gives it."""

    script: Path
    """In the copy."""
    root: Path
    cells: list[tuple[str, str, bytes]]
    """Each one's name, text and marshalled code."""
    last_to_set: tuple[int, int]
    take: dict[str, str] | None
    """None for every array."""
    case: bytes = b""
    functions: tuple[str, ...] = ()
    numbers: list[Any] = field(default_factory=list)


def serve(name: str, original: str) -> None:
    """See `Server`. It ends by itself if nobody has asked for an hour.

    `original` is the folder that the script's is a copy of.
    """
    folder, sleep, asked = Path(name), time.sleep, time.monotonic()
    display.install()
    if Path(original).parent != Path(original):
        sys.addaudithook(partial(_refuse_writes, Path(original), folder.resolve()))
    (folder / "ready").touch()
    while time.monotonic() - asked < _IDLE_SECONDS and folder.is_dir():
        if not (folder / "go").exists():
            sleep(0.002)
            continue
        (folder / "go").unlink()
        ending = _run(pickle.loads((folder / "request").read_bytes()))
        (folder / "result").write_bytes(pickle.dumps(ending))
        (folder / "done").touch()
        asked = time.monotonic()


@lru_cache(maxsize=1)
def _functions(case: bytes) -> dict[str, Any]:
    """Each is made when it is called for."""
    return offered_functions(pickle.loads(case)) if case else {}


def _refuse_writes(theirs: Path, ours: Path, event: str, arguments: tuple[Any, ...]) -> None:
    """A path that is put together as the script runs can still lead into the user's folder."""
    if event not in _WRITES or (event == "open" and not arguments[2] & (os.O_WRONLY | os.O_RDWR)):
        return
    for given in arguments[: _WRITES[event]]:
        path = ours if isinstance(given, int) else Path(os.path.realpath(os.fsdecode(given)))
        if not path.is_relative_to(theirs) or path.is_relative_to(ours):
            continue
        # Compilers keep their caches in hidden folders, or where they are installed.
        is_hidden = any(part.startswith(".") for part in path.relative_to(theirs).parts)
        is_there = event == "os.mkdir" and path.is_dir()
        if not (is_hidden or is_there or "site-packages" in path.parts):
            raise PermissionError(f"a study does not write to your own folder: {path}")


def _run(job: Job) -> Ending:
    offered, questions = _functions(job.case), display.Questions()
    forcing = offered["forcing"].made() if offered else None
    reached: set[int] = set()
    kept: dict[str, Any] = {}
    given = {name: offered[name].made() for name in job.functions}
    given |= {"numbers": job.numbers, "reached": reached, "keep": kept.update, "array": np.array}
    given |= {"is_idle": display.is_idle, "run": _run_file}
    vars(builtins).update({PREFIX + name: value for name, value in given.items()}, input=questions)
    before = seconds_in(forcing)
    with _as_main(job) as names:
        error, is_late = _executed(job, names)
        variables = kept | names
        arrays, unread = _taken(variables, job.take) if job.take else (_arrays(variables), {})
    return Ending(
        arrays,
        unread,
        frozenset(reached),
        questions.count,
        seconds_in(forcing) - before,
        users_traceback(error) if error else "",
        is_late,
        isinstance(error, ImportError | NameError | PermissionError),
    )


def _run_file(line: str, names: dict[str, Any]) -> None:
    """A notebook's %run."""
    file = next(word for word in line.split() if not word.startswith("-")).strip("'\"")
    names.update(runpy.run_path(file, dict(names), "__main__"))


@contextmanager
def _as_main(job: Job) -> Iterator[dict[str, Any]]:
    """As `python script.py` would start it, with neighbours that no earlier run has touched."""
    folder, module = job.script.parent, ModuleType("__main__")
    namesakes = {path.stem for path in folder.iterdir()} & {"mms", "schemes"}
    hidden = {k: sys.modules.pop(k) for k in list(sys.modules) if k.partition(".")[0] in namesakes}
    hidden["__main__"], sys.modules["__main__"] = sys.modules["__main__"], module
    module.__file__, path = str(job.script), sys.path[:]
    sys.path.insert(0, str(folder))
    sys.argv = [str(job.script)]
    os.chdir(folder)
    try:
        with np.errstate(all="warn"):
            yield vars(module)
    finally:
        sys.path[:], sys.stdout, sys.stderr = path, sys.__stdout__, sys.__stderr__
        for name, loaded in list(sys.modules.items()):
            if str(getattr(loaded, "__dict__", {}).get("__file__")).startswith(str(job.root)):
                del sys.modules[name]
        sys.modules.update(hidden)


def _executed(job: Job, names: dict[str, Any]) -> tuple[BaseException | None, bool]:
    """The error that stopped it, and whether that came after what is taken was final."""
    for number, (file, text, code) in enumerate(job.cells):
        linecache.cache[file] = len(text), None, text.splitlines(keepends=True), file
        try:
            exec(marshal.loads(code), names)
        except (Exception, SystemExit) as error:
            if isinstance(error, SystemExit) and not error.code:
                break
            # A function of the user's that it was in may have been filling the array.
            _, outermost, *within = traceback.extract_tb(error.__traceback__)
            is_last = (number, outermost.lineno or 0) > job.last_to_set
            return error, is_last and display.are_installed(within)
    return None, False


def _taken(
    variables: dict[str, Any], take: dict[str, str]
) -> tuple[dict[str, Any], dict[str, str]]:
    arrays, unread = {}, {}
    for name, code in take.items():
        try:
            arrays[name] = _as_numbers(eval(code, variables))
        except Exception as error:
            unread[name] = str(error)
    return arrays, unread


def _arrays(variables: dict[str, Any]) -> dict[str, Any]:
    """With those in its dictionaries and its own objects."""
    found = {name: value for name, value in variables.items() if not name.startswith("_")}
    for name, value in list(found.items()):
        if isinstance(value, dict):
            found |= {
                f"{name}[{key!r}]": part for key, part in value.items() if isinstance(key, str)
            }
        elif type(value).__module__ in ("__main__", "argparse", "types"):
            found |= {f"{name}.{key}": part for key, part in getattr(value, "__dict__", {}).items()}
    arrays = {}
    for name, value in found.items():
        if isinstance(value, np.ndarray | np.number | list | tuple | int | float):
            with suppress(Exception):  # a list may hold anything
                arrays[name] = _as_numbers(value)
    return arrays


def _as_numbers(value: Any) -> Any:
    values = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    if values.dtype.kind not in _NUMBERS:
        raise TypeError(f"it is a {type(value).__name__}, and no array of numbers")
    return values
