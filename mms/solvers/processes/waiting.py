"""Waiting for what gives no signal, such as a file."""

import time
from collections.abc import Iterator
from time import sleep  # a script's `time.sleep` is replaced


def polling() -> Iterator[float]:
    """The seconds so far, again and again. A short wait ends soon, and a long one is cheap."""
    started = time.monotonic()
    while True:
        waited = time.monotonic() - started
        yield waited
        sleep(min(max(waited / 100, 1e-4), 0.02))
