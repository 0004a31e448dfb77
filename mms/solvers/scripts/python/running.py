"""Running the copy of a Python script, in its own process, once for each request."""

import builtins
import importlib
import linecache
import marshal
import os
import pickle
import runpy
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from numbers import Number
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from mms.problem.model.usercode import users_traceback
from mms.solvers import lacking
from mms.solvers.scripts.ending import Ending
from mms.solvers.scripts.python import display, guarding
from mms.solvers.scripts.python.edits import PREFIX
from mms.solvers.scripts.python.job import Job
from mms.solvers.stopwatch import stopwatch

_NUMBERS = "fiuc"


@cache
def prepare() -> None:
    sys.dont_write_bytecode = True  # which could be stale, as the script may rewrite a neighbour
    display.install()


def run(job: Job) -> Ending:
    guarding.reset()
    job.save()
    given, questions = give(job), display.Questions()
    vars(builtins)["input"] = questions
    with _as_main(job) as names:
        names |= given  # where a library that sends functions to its workers finds them
        elapsed = stopwatch(_problem(job.case)[1])
        error, is_late = _executed(job, names)
        seconds = elapsed()
        variables = given[f"{PREFIX}kept"] | names
        arrays, unread = _taken(variables, job.take) if job.take else (_arrays(variables), {})
        final = {number: variables.get(name) for number, name in job.watched.items()}
    return Ending(
        arrays,
        unread,
        frozenset(given[f"{PREFIX}reached"]),
        {number: complex(k) for number, k in final.items() if isinstance(k, Number)},  # type: ignore[call-overload]
        questions.count,
        seconds,
        users_traceback(error) if error else "",
        is_late,
        isinstance(error, NameError) or lacking.stopped_python(error),
        is_spent="multiprocessing.popen_forkserver" in sys.modules,  # it has imported the script
    )


def give(job: Job) -> dict[str, Any]:
    """Make the names that the edited code uses built-in ones."""
    offered = _problem(job.case)[0]
    given = {name: offered[name].made() for name in job.functions}
    given |= {"numbers": job.numbers, "reached": set(), "kept": {}, "array": np.array}
    given |= {"is_idle": display.is_idle, "run": _run_file, "write": _write_file}
    prefixed = {PREFIX + name: value for name, value in given.items()}
    vars(builtins).update(prefixed)
    return prefixed


@lru_cache(maxsize=1)
def _problem(case: bytes) -> tuple[dict[str, Any], Callable[[], float]]:
    """Its functions, each made when it is called for; and the seconds spent in the forcing."""
    if not case:  # so SymPy need not load
        return {}, lambda: 0.0
    from mms.calculus.evaluation.pointwise import seconds_in
    from mms.solvers.scripts.offered import offered_functions

    offered = offered_functions(pickle.loads(case))
    return offered, lambda: seconds_in(offered["forcing"].made())


def _write_file(name: str, mode: str, text: str) -> None:
    """A notebook's %%writefile."""
    with Path(name).expanduser().open(mode, encoding="utf-8") as file:
        file.write(text)
    importlib.invalidate_caches()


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
    importlib.invalidate_caches()
    try:
        with np.errstate(all="warn"):
            yield vars(module)
    finally:
        sys.path[:], sys.stdout, sys.stderr = path, sys.__stdout__, sys.__stderr__
        # Windows cannot remove an open file, or the working folder.
        vars(module).clear()
        os.chdir(job.guard.scratch)
        for name, loaded in list(sys.modules.items()):
            if str(getattr(loaded, "__dict__", {}).get("__file__")).startswith(str(job.guard.copy)):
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
        found |= _members(name, value)
    arrays = {}
    for name, value in found.items():
        if isinstance(value, np.ndarray | np.number | list | tuple | int | float):
            with suppress(Exception):  # a list may hold anything
                arrays[name] = _as_numbers(value)
    return arrays


def _members(name: str, value: Any) -> dict[str, Any]:
    """Of a dictionary or of one of the script's own objects, by the code that gives each."""
    if isinstance(value, dict):
        return {f"{name}[{key!r}]": part for key, part in value.items() if isinstance(key, str)}
    if type(value).__module__ in ("__main__", "argparse", "types"):
        return {f"{name}.{key}": part for key, part in getattr(value, "__dict__", {}).items()}
    return {}


def _as_numbers(value: Any) -> Any:
    values = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    if values.dtype.kind not in _NUMBERS:
        raise TypeError(f"it is a {type(value).__name__}, and no array of numbers")
    return values
