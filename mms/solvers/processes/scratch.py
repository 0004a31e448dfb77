"""Temporary folders, which are removed whatever happens."""

import shutil
import tempfile
import weakref
from contextlib import suppress
from pathlib import Path

from mms.solvers.processes.deadline import undisturbed
from mms.solvers.processes.waiting import polling

PREFIX = "mms-"
_PATIENCE = 2.0
"""Seconds. Windows frees the files of a killed process only a moment later."""


class Scratch:
    """One folder. It goes at `remove`, at the end of a `with`, or at the latest when we end."""

    def __init__(self) -> None:
        with undisturbed():
            # Resolved, as paths within it are compared, and that of macOS lies behind a link.
            self.path = Path(tempfile.mkdtemp(prefix=PREFIX)).resolve()
            self._finalizer = weakref.finalize(self, _remove, self.path)

    def remove(self) -> None:
        with undisturbed():
            self._finalizer()

    def __enter__(self) -> Path:
        return self.path

    def __exit__(self, *error: object) -> None:
        self.remove()


def _remove(folder: Path) -> None:
    for waited in polling():
        shutil.rmtree(folder, ignore_errors=True)
        if waited > _PATIENCE or not folder.exists():
            return
        _make_writable(folder)


def _make_writable(folder: Path) -> None:
    with suppress(OSError):
        for path in folder.rglob("*"):
            if not path.is_symlink():
                path.chmod(0o700)
