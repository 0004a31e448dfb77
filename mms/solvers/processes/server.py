"""Another process that serves every run of a study.

Requests and answers are files in its folder, since `matlab -batch` reads no input. A signal is an
empty file with a number of its own, made after the files that it announces have been closed. So
none is read half written, and none must be renamed or removed while Windows still holds it open.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from mms.errors import ProblemError
from mms.solvers.processes.process import Process, Program
from mms.solvers.processes.scratch import Scratch
from mms.solvers.troubles import TimeLimit

SIGNALS = "signals"
_START_SECONDS = 300.0


class Server:
    """It makes "done-0" when it is ready. For k = 1, 2, ... it waits for "go-k", and so on."""

    def __init__(
        self, name: str, program: Program, scratch: Scratch, home: Path, echoes: bool = False
    ) -> None:
        """`name` is what messages call it."""
        self.name, self.folder, self._scratch = name, scratch.path, scratch
        self.is_open, self._requests = True, 0
        (self.folder / SIGNALS).mkdir()
        self.process = Process(program, self.folder, home, "--solver", echoes=echoes)

    def answer(self, timeout: float, meanwhile: Callable[[], None] = lambda: None) -> None:
        """Have it serve the request that is in its folder. If it does not, it is closed.

        `meanwhile` is called again and again, until it has.
        """
        try:
            if not self._requests:
                self._await_start()
            self.process.forget_output()
            self._requests += 1
            self._signal("go", self._requests).touch()
            if not self._is_done(timeout, meanwhile):
                raise self._failure()
        except BaseException:
            self.close()
            raise
        for name in ("go", "done"):
            with suppress(OSError):
                self._signal(name, self._requests - 1).unlink()

    def _failure(self) -> Exception:
        """As it has ended in the middle of a request."""
        return self.process.failure(self.name)

    def _await_start(self) -> None:
        try:
            if not self._is_done(_START_SECONDS):
                raise ProblemError(f"{self.name} did not start: it {self.process.ending}")
        except TimeLimit:
            waited = f"{_START_SECONDS:g} s{self.process.last_output}"
            raise ProblemError(f"{self.name} did not start within {waited}") from None

    def _is_done(self, timeout: float, meanwhile: Callable[[], None] = lambda: None) -> bool:
        """False if it has ended instead."""
        done = self._signal("done", self._requests)

        def is_done() -> bool:
            meanwhile()
            return done.exists()

        self.process.wait(timeout, is_done)
        if done.exists():
            return True
        self.process.end()
        return False

    def _signal(self, name: str, number: int) -> Path:
        return self.folder / SIGNALS / f"{name}-{number}"

    def close(self) -> None:
        self.is_open = False
        try:
            self.process.end()
        finally:
            self._scratch.remove()
