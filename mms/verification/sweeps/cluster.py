"""A sweep on a Dask cluster."""

import logging
import time
from asyncio import CancelledError
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.solvers.processes.waiting import polling
from mms.verification.request import Request
from mms.verification.sweeps.sweep import Attempt, Results, attempt_alone, lost

_LOOK_EVERY = 0.5
"""Seconds, for workers."""


def on_dask(
    address: str,
    patience: float | None,
    say: Callable[[str], None],
    cases: Sequence[Case],
    request: Request,
) -> Results:
    """With no worker it waits, and says so; but only for `patience` seconds, if that is given."""
    with _client(address) as client:
        waiting = {
            k: client.submit(attempt_alone, case, request, pure=False)
            for k, case in enumerate(cases)
        }
        workers = _Workers(client, address, patience, say)
        while waiting:
            obstacle = ""
            for _ in polling():
                if any(k.done() for k in waiting.values()) or (obstacle := workers.obstacle()):
                    break
            for index in [k for k, future in waiting.items() if obstacle or future.done()]:
                yield index, _attempt(waiting.pop(index), cases[index], obstacle)


def _attempt(future: Any, case: Case, obstacle: str) -> Attempt:
    if not future.done():
        return lost(case, obstacle)
    try:
        return future.result()
    except (Exception, CancelledError) as error:
        if future.cancelled():
            return lost(case, "the Dask scheduler was lost, or cancelled it")
        first_line = str(error).partition("\n")[0]
        return lost(case, f"its worker failed ({type(error).__name__}: {first_line})")


@contextmanager
def _client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise ProblemError(
            '--scheduler needs the dask extra: pip install ".[dask]" in the checkout'
        ) from None
    # We name a lost scheduler ourselves. These would, with tracebacks, even after the client's end.
    for name in list(logging.root.manager.loggerDict):
        if name.partition(".")[0] in ("distributed", "tornado", "asyncio"):
            logging.getLogger(name).disabled = True
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ProblemError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        yield client
    finally:
        with suppress(Exception):
            client.close(timeout=2)


class _Workers:
    """Whether the cluster has any."""

    def __init__(
        self, client: Any, address: str, patience: float | None, say: Callable[[str], None]
    ) -> None:
        self.client, self.address, self.patience, self.say = client, address, patience, say
        self._next_look = 0.0
        self._none_since: float | None = None

    def obstacle(self) -> str:
        """Why to wait no longer, if there is a reason."""
        now = time.monotonic()
        if now < self._next_look:
            return ""
        self._next_look = now + _LOOK_EVERY
        try:
            if self.client.status != "running":
                raise ConnectionError
            has_any = bool(self.client.nthreads())
        except Exception:
            return f"the Dask scheduler at {self.address} was lost"
        if has_any:
            self._none_since = None
        elif self._none_since is None:
            self._none_since = now
            self.say(f"waiting for workers to join the Dask scheduler at {self.address}")
        elif self.patience and now - self._none_since > self.patience:
            return f"no worker joined {self.address} within the budget of {self.patience:g} s"
        return ""
