"""Running the copy of a Python script, in its own process, once for each request."""

import builtins
import dataclasses
import importlib
import os
import pickle
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from numbers import Number
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from mms.problem.model.usercode import users_traceback
from mms.solvers import lacking
from mms.solvers.scripts.ending import Ending
from mms.solvers.scripts.python import display, guarding, variables
from mms.solvers.scripts.python.edits import PREFIX
from mms.solvers.scripts.python.job import RETURNED, Job
from mms.solvers.stopwatch import stopwatch

_AS_NUMPY_STARTS = {"divide": "warn", "over": "warn", "invalid": "warn", "under": "ignore"}


@cache
def prepare() -> None:
    sys.dont_write_bytecode = True  # which could be stale, as the script may rewrite a neighbour
    display.install()


def run(job: Job) -> Ending:
    guarding.reset()
    display.reset()
    job.save()
    given, questions = give(job), display.Questions()
    vars(builtins)["input"] = questions
    with _as_main(job) as names:
        names |= given  # where a library that sends functions to its workers finds them
        elapsed = stopwatch(_problem(job.case)[1])
        error, is_late = _executed(job, names)
        seconds = elapsed()
        arrays, unread = _left(job, names, given[f"{PREFIX}kept"])
        final = {number: names.get(name) for number, name in job.watched.items()}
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


def _left(
    job: Job, names: dict[str, Any], kept: variables.Kept
) -> tuple[dict[str, Any], dict[str, str]]:
    if job.take is None:
        return variables.every_array(names, kept), {}
    if job.entry:
        returned = variables.returned_parts(names.get(RETURNED))
        kept = {**kept, job.entry: kept.get(job.entry, {}) | returned}
    return variables.taken(names, kept, job.take)


def give(job: Job) -> dict[str, Any]:
    """Make the names that the edited code uses built-in ones."""
    offered = _problem(job.case)[0]
    given = {name: offered[name].made() for name in job.functions}
    given |= {"numbers": job.numbers, "reached": set(), "kept": {}, "array": np.array}
    given |= {"dict": dict, "namespace": SimpleNamespace}
    given |= {"is_idle": display.is_idle, "run": _run_file, "write": _write_file}
    given |= {"locals": locals, "with_field": _with_field}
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


def _with_field(whole: Any, name: str, value: Any) -> Any:
    """A dataclass is made anew, so that what it derives from its fields follows."""
    if dataclasses.is_dataclass(whole) and not isinstance(whole, type):
        fields = {field.name: field for field in dataclasses.fields(whole)}
        is_frozen = getattr(whole, "__dataclass_params__").frozen  # noqa: B009 - mypy lacks it
        if name in fields and fields[name].init and (is_frozen or hasattr(whole, "__post_init__")):
            return dataclasses.replace(whole, **{name: value})
    if isinstance(whole, tuple) and (replaced := getattr(whole, "_replace", None)):
        return replaced(**{name: value})
    setattr(whole, name, value)
    return whole


def _write_file(name: str, mode: str, text: str) -> None:
    """A notebook's %%writefile."""
    with Path(name).expanduser().open(mode, encoding="utf-8") as file:
        file.write(text)
    importlib.invalidate_caches()


def _run_file(line: str, names: dict[str, Any]) -> None:
    """A notebook's %run. Another notebook has a stand-in in the copy, which is plain Python."""
    name = next(word for word in line.split() if not word.startswith("-")).strip("'\"")
    file = Path(name if Path(name).is_file() else f"{name}.py")
    exec(compile(file.read_bytes(), str(file), "exec", dont_inherit=True), names)


@contextmanager
def _as_main(job: Job) -> Iterator[dict[str, Any]]:
    """As `python script.py` would start it, with neighbours that no earlier run has touched."""
    folder, module = job.script.parent, ModuleType(job.script.stem if job.entry else "__main__")
    namesakes = {path.stem for path in folder.iterdir()} & {"mms", "schemes"}
    hidden = {k: sys.modules.pop(k) for k in list(sys.modules) if k.partition(".")[0] in namesakes}
    hidden["__main__"], sys.modules["__main__"] = sys.modules["__main__"], module
    sys.modules.setdefault(module.__name__, module)
    module.__file__, path = str(job.script), sys.path[:]
    sys.path.insert(0, str(folder))
    sys.argv = [str(job.script)]
    os.chdir(folder)
    importlib.invalidate_caches()
    try:
        with np.errstate(**_AS_NUMPY_STARTS), warnings.catch_warnings():  # type: ignore[arg-type]
            yield vars(module)
    finally:
        sys.path[:], sys.stdout, sys.stderr = path, sys.__stdout__, sys.__stderr__
        # Windows cannot remove an open file, or the working folder.
        if sys.modules.get(module.__name__) is module:
            del sys.modules[module.__name__]
        vars(module).clear()
        os.chdir(job.guard.scratch)
        for name, loaded in list(sys.modules.items()):
            if str(getattr(loaded, "__dict__", {}).get("__file__")).startswith(str(job.guard.copy)):
                del sys.modules[name]
        sys.modules.update(hidden)


def _executed(job: Job, names: dict[str, Any]) -> tuple[BaseException | None, bool]:
    """The error that stopped it, and whether that came after what is taken was final."""
    for number, code in enumerate(job.cells("")):
        try:
            exec(code, names)
        except (Exception, SystemExit) as error:
            if isinstance(error, SystemExit) and not error.code:
                break
            # A function of the user's that it was in may have been filling the array.
            _, outermost, *within = traceback.extract_tb(error.__traceback__)
            is_last = (number, outermost.lineno or 0) > job.last_to_set
            return error, is_last and display.are_installed(within)
    return None, False
