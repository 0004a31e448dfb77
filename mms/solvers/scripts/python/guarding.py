"""Python's calls that open, move and remove files, led through the guard.

This must be installed before NumPy loads, which keeps its own reference to `open`.
"""

import builtins
import io
import os
import shutil
import sys
import threading
from collections.abc import Callable
from functools import update_wrapper
from typing import Any

from mms.solvers.scripts.guard import Guard, Use

_OF_OS: dict[str, dict[str, Use]] = {
    **{name: {"path": "read"} for name in "stat lstat access listdir scandir chdir".split()},
    **{name: {"path": "remove"} for name in "remove unlink rmdir".split()},
    **{name: {"src": "move", "dst": "write"} for name in ("rename", "replace")},
    **{name: {"src": "read", "dst": "add"} for name in ("link", "symlink")},
    "truncate": {"path": "write"},
    "mkdir": {"path": "add"},
}
"""The leading arguments of each function, by their names."""
_guard: Guard | None = None
_inside = threading.local()
"""The guard itself looks at files."""


def install(guard: Guard) -> None:
    global _guard
    _guard = guard
    for name, uses in _OF_OS.items():
        setattr(os, name, _Guarded(getattr(os, name), uses))
    for name in ("exists", "isdir", "isfile"):  # which on Windows do not call os.stat
        setattr(os.path, name, _Guarded(getattr(os.path, name), {"path": "read"}))
    vars(shutil)["rmtree"] = _Guarded(shutil.rmtree, {"path": "remove"})
    vars(os)["open"] = _Guarded(os.open, {"path": _use_by_flags})
    vars(builtins)["open"] = vars(io)["open"] = _Guarded(open, {"file": _use_by_mode})
    sys.path_hooks.insert(0, _finder_in_the_copy)


def is_installed() -> bool:
    return _guard is not None


def reset() -> None:
    assert _guard
    _guard.reset()


class _Guarded:
    """Unlike a function, it does not become a method where a class keeps it."""

    def __init__(self, function: Callable[..., Any], uses: dict[str, Any]) -> None:
        """A use may be a function of the call's other arguments."""
        update_wrapper(self, function)
        self.function, self.uses = function, uses

    def __call__(self, *given: Any, **named: Any) -> Any:
        arguments = list(given)
        is_relative = any(name.endswith("dir_fd") and k is not None for name, k in named.items())
        for place, (name, use) in enumerate({} if is_relative else self.uses.items()):
            use = use(*given[1:2], **named) if callable(use) else use
            if place < len(arguments):
                arguments[place] = _placed(arguments[place], use)
            elif name in named:
                named[name] = _placed(named[name], use)
        return self.function(*arguments, **named)


def _use_by_mode(mode: str = "r", **_: Any) -> Use:
    if "w" in mode or "+" in mode:
        return "write"
    return "read" if "r" in mode else "add"


def _use_by_flags(flags: int = 0, **_: Any) -> Use:
    if flags & (os.O_APPEND | os.O_EXCL):
        return "add"
    return "write" if flags & (os.O_WRONLY | os.O_RDWR) else "read"


def _placed(path: Any, use: Use) -> Any:
    if getattr(_inside, "is_busy", False) or not isinstance(path, str | bytes | os.PathLike):
        return path
    assert _guard
    _inside.is_busy = True
    try:
        place = _guard.placed(given := os.fsdecode(path), use)
    except (OSError, ValueError):
        if use == "read":  # the call itself will say what is wrong with the path
            return path
        raise
    finally:
        _inside.is_busy = False
    return path if place == given else place


def _finder_in_the_copy(entry: str) -> Any:
    """A folder of the user's that is put on `sys.path` is imported from in the copy."""
    if (place := _placed(entry, "read")) == entry:
        raise ImportError("the other hooks serve it")
    return sys.path_hooks[-1](place)
