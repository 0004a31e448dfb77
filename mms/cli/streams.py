"""Standard output and error, which may be closed at any moment without losing the reports."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast


class Stream:
    """Once writing to it has failed, it drops what it gets, and keeps the `error`."""

    def __init__(self, file: TextIO) -> None:
        self.file = file
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self.file, name)

    def write(self, text: str) -> int:
        with self._kept_from_failing():
            self.file.write(text)
        return len(text)

    def flush(self) -> None:
        with self._kept_from_failing():
            self.file.flush()

    @property
    def has_no_reader(self) -> bool:
        """As after `| head`. Windows calls that an invalid argument."""
        return self.error is not None and self.error.errno in (errno.EPIPE, errno.EINVAL)

    @contextmanager
    def _kept_from_failing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.error = self.error or error
            # Or Python would fail again at its end, on what is still in the buffer.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self.file.fileno())


@contextmanager
def safe_streams() -> Iterator[tuple[Stream, Stream]]:
    """Standard output and error, which no longer raise."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    out, err = Stream(sys.stdout), Stream(sys.stderr)
    with redirect_stdout(cast(TextIO, out)), redirect_stderr(cast(TextIO, err)):
        try:
            yield out, err
        finally:
            out.flush()
            err.flush()


@contextmanager
def own_stdout() -> Iterator[Any]:
    """Keep standard output for the results: what a user's code prints goes to standard error."""
    results = cast(Stream, sys.stdout)
    results.flush()
    original = results.file
    if is_real := original is sys.__stdout__:
        results.file = os.fdopen(os.dup(1), "w", encoding=original.encoding, errors="replace")
        os.dup2(2, 1)  # compiled code and worker processes write to the descriptor
    try:
        with redirect_stdout(sys.stderr):
            yield results
    finally:
        if is_real:
            results.flush()
            with suppress(OSError):
                original.flush()
            os.dup2(results.fileno(), 1)
            with suppress(OSError):
                results.file.close()
            results.file = original
