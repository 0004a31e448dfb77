"""Another process that serves every run of a study.

Requests and answers are files in its folder, since `matlab -batch` reads no input.
"""

import subprocess
import time
import weakref
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from mms.errors import ProblemError
from mms.solvers.processes import process as processes
from mms.solvers.troubles import OutOfMemory, SolverFailure

_START_SECONDS = 300.0


class Server:
    """It writes "ready" once. Whenever "go" appears it makes a run, and writes "done"."""

    def __init__(
        self, scratch: TemporaryDirectory[str], command: Sequence[str], home: Path
    ) -> None:
        self.folder, self.name = Path(scratch.name), Path(command[0]).stem
        self.process = processes.start(list(command), self.folder, "--interpreter", home)
        self.close = weakref.finalize(self, _close, self.process, scratch)

    @property
    def is_open(self) -> bool:
        return self.close.alive

    def answer(self, timeout: float) -> str:
        """The message in "done", if the solver failed. Whatever else goes wrong closes it."""
        try:
            message = self._awaited(timeout)
        except BaseException:
            self.close()
            raise
        if processes.lacked_memory(message):
            raise OutOfMemory("the solver ran out of memory")
        return message

    def _awaited(self, timeout: float) -> str:
        if not self._appears("ready", _START_SECONDS):
            raise ProblemError(f"{self.name} did not start: it {self._ending}")
        (self.folder / "go").touch()
        if not self._appears("done", timeout):
            processes.check_memory(self.process.returncode, self.folder)
            raise SolverFailure(f"{self.name} {self._ending}")
        message = (self.folder / "done").read_text(encoding="utf-8", errors="replace").strip()
        (self.folder / "done").unlink()
        return message

    @property
    def _ending(self) -> str:
        return processes.ending(self.process.returncode, self.folder)

    def _appears(self, name: str, timeout: float) -> bool:
        deadline = time.monotonic() + timeout
        while not (self.folder / name).exists():
            if self.process.poll() is not None:
                return False
            if time.monotonic() > deadline:
                raise processes.too_slow(timeout)
            time.sleep(0.002)
        return True


def _close(process: subprocess.Popen[bytes], scratch: TemporaryDirectory[str]) -> None:
    processes.stop(process)
    scratch.cleanup()
