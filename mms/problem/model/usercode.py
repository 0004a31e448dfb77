"""Running the user's own Python, and showing its errors as theirs."""

import importlib
import os
import sys
import traceback
from pathlib import Path
from types import ModuleType

from mms.errors import ProblemError

_OURS = tuple(f"{Path(__file__).parents[3] / package}{os.sep}" for package in ("mms", "schemes"))


def users_traceback(error: BaseException) -> str:
    """The traceback without the frames that led to the user's code."""
    summary = traceback.TracebackException.from_exception(error)
    theirs = [f for f in summary.stack if not f.filename.startswith(("<frozen", *_OURS))]
    summary.stack = traceback.StackSummary.from_list(theirs)
    return "".join(summary.format()).rstrip()


def import_user_module(target: str | Path) -> ModuleType:
    """A file, which may import its neighbours, or a module's name."""
    path = Path(target)
    is_file = path.suffix == ".py"
    if is_file and not path.is_file():
        raise ProblemError(f"there is no file {target}")
    folder = str(path.resolve().parent if is_file else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        if not is_file:
            return importlib.import_module(str(target))
        name = f"_mms_user_{path.stem}"
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path.resolve())
        # Compiled afresh: cached bytecode can be stale for a file edited within the same second.
        exec(compile(path.read_bytes(), module.__file__, "exec"), module.__dict__)
    except ProblemError:
        raise
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == str(target):
            raise ProblemError(f"there is no module {target}") from None
        raise ProblemError(f"running {target} raised an error:\n{users_traceback(error)}") from None
    return module
