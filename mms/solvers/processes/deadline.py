"""Stopping a run that outlasts its share of the budget."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf

from mms.solvers.troubles import OverBudget

_AGAIN = 0.2
"""Seconds to the next alarm, should the solver swallow one."""


class _Alarm(BaseException):
    """No Exception, so that a solver's own `except Exception` lets it through."""


@contextmanager
def within(seconds: float) -> Iterator[None]:
    """Raises `OverBudget` once they have passed, and compiled code has returned.

    That takes a signal, so on Windows, or in another thread, only the forecast keeps the budget.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if seconds == inf or not is_main or not hasattr(signal, "setitimer"):
        yield
        return
    is_armed, started = True, time.monotonic()

    def ring(*_: object) -> None:
        if is_armed:
            raise _Alarm

    handler = signal.signal(signal.SIGALRM, ring)
    theirs, interval = signal.setitimer(signal.ITIMER_REAL, 0)
    try:
        try:
            signal.setitimer(signal.ITIMER_REAL, min(max(seconds, 1e-3), theirs or 1e8), _AGAIN)
            yield
        finally:
            is_armed = False
    except _Alarm:
        raise OverBudget("the run was stopped, as the budget ran out") from None
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL if handler is None else handler)
        if theirs:  # an audit's, or a test runner's time limit
            left = max(theirs - (time.monotonic() - started), 1e-3)
            signal.setitimer(signal.ITIMER_REAL, left, interval)
