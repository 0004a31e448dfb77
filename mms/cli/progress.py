"""Progress on standard error: one line that rewrites itself, or a line now and then in a log."""

import shutil
import sys
import time

from mms.export.escaping import one_line


class Progress:
    """It counts cases or probes. Short work shows nothing."""

    def __init__(self, total: int) -> None:
        self.total, self.done = total, 0
        self.live = sys.stderr.isatty()
        self.next_time = time.monotonic() + (0.3 if self.live else 5.0)

    def update(self, doing: str) -> None:
        self._show(f"[{self.done + 1}/{self.total}] {doing}")

    def finish_one(self, result: str = "done") -> None:
        self.done += 1
        if self.done < self.total:
            self._show(f"[{self.done}/{self.total}] {result}")

    def say(self, text: str) -> None:
        """A line that stays."""
        self.clear()
        print(one_line(text), file=sys.stderr, flush=True)

    def _show(self, text: str) -> None:
        if time.monotonic() < self.next_time:
            return
        if self.live:
            width = shutil.get_terminal_size().columns - 1
            print(f"\r\033[K{one_line(text)[:width]}", end="\r", file=sys.stderr, flush=True)
        else:
            print(one_line(text), file=sys.stderr, flush=True)
            self.next_time = time.monotonic() + 5.0

    def clear(self) -> None:
        if self.live:
            print("\r\033[K", end="", file=sys.stderr, flush=True)
