"""What a process prints. It is read at once, and only so much is kept, in memory."""

import codecs
import os
import sys
import threading

_TAIL_BYTES = 4000
_GRACE_SECONDS = 1.0
MOST_ECHOED = 2**20
"""Bytes of each stream that are passed on. Our own output may go to a file."""


class Printed:
    """One output stream. Its `pipe` is for the process to write to."""

    def __init__(self, kept: int = 0) -> None:
        """The first `kept` bytes go into `head`."""
        self.head, self.tail, self.size, self._kept = bytearray(), b"", 0, kept
        self._source, self.pipe = os.pipe()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._echoed = 0
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")

    def listen(self) -> None:
        """Once the process has its end of the pipe, or has failed to start."""
        os.close(self.pipe)
        self._reader.start()

    def _read(self) -> None:
        while chunk := os.read(self._source, 2**16):
            self.head += chunk[: self._kept - len(self.head)]
            self.tail = (self.tail + chunk)[-_TAIL_BYTES:]
            self.size += len(chunk)
        os.close(self._source)

    def has_ended(self) -> bool:
        """After a short wait. A child that has got away may hold the pipe open."""
        self._reader.join(_GRACE_SECONDS)
        return not self._reader.is_alive()

    def echo(self) -> None:
        """Pass on what has been added to `head`, to our standard error."""
        if not (new := self.head[self._echoed :]):
            return
        self._echoed += len(new)
        text = self._decoder.decode(bytes(new)).replace("\r\n", "\n")
        if self._echoed == self._kept:
            text += "\nwarning: the solver prints too much, so the rest is not shown\n"
        print(text, end="", file=sys.stderr, flush=True)

    @property
    def last_text(self) -> str:
        """Some programs on Windows print UTF-16, in which every other byte of plain text is 0."""
        tail = self.tail
        if tail.count(0) > len(tail) / 4:
            text = tail[len(tail) % 2 :].decode("utf-16-le", "replace")
        else:
            text = tail.decode(errors="replace")
        return text.replace("\r\n", "\n").lstrip("\ufeff").strip()
