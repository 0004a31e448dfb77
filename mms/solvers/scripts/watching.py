"""Noticing that a script has got past the guard, as a shell command or compiled code can."""

import os
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mms.errors import ProblemError
from mms.solvers.processes.scratch import PREFIX
from mms.solvers.scripts.mirror import MOST_FILES, is_wanted, stamp
from mms.solvers.scripts.source import Source
from mms.solvers.troubles import Trouble

_LISTED = 5


@contextmanager
def kept_as_it_is(source: Source) -> Iterator[None]:
    """Raises if the script's real folder changes meanwhile, however the run ends."""
    before = _stamps(source.path.parent)
    try:
        yield
    except Trouble:
        _check(source, before)
        raise
    _check(source, before)


def _check(source: Source, before: dict[Path, tuple[int, int] | None]) -> None:
    folder = source.path.parent
    after = _stamps(folder)
    changed = {path for path, _ in before.items() ^ after.items()}
    if changed and (changed := changed - _logs()):
        names = sorted(str(path.relative_to(folder)) for path in changed)
        more = f" and {len(names) - _LISTED} more" if names[_LISTED:] else ""
        raise ProblemError(
            f"your folder {folder} changed while a copy of {source.name} ran: "
            f"{', '.join(names[:_LISTED])}{more}\nA shell command or compiled code can do that by "
            "a full path; give it a relative one. If another program did it, just run this again."
        )


def _stamps(start: Path) -> dict[Path, tuple[int, int] | None]:
    """Of the nearest files. A folder has none."""
    found: dict[Path, tuple[int, int] | None] = {}
    waiting = deque([start])
    while waiting and len(found) < MOST_FILES:
        entries: list[Path] = []
        with suppress(OSError):
            entries = sorted(filter(is_wanted, waiting.popleft().iterdir()))
        for entry in entries:
            with suppress(OSError):
                if not entry.is_dir():
                    found[entry] = stamp(entry)
                elif not (entry.is_symlink() or entry.name.startswith(PREFIX)):
                    found[entry] = None
                    waiting.append(entry)
    return found


def _logs() -> set[Path]:
    """The files that our own output goes to, also by way of a program such as `tee`."""
    if sys.platform == "win32":
        return set()
    import psutil

    found = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if os.getsid(process.pid) == os.getsid(0):  # which the script's processes are not in
                found |= {Path(file.path) for file in process.open_files()}
    return found
