"""Interrupting work that outlasts its share of the budget, and sparing the clean-up after it."""

import ctypes
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf

from mms.solvers.troubles import OverBudget

ENDING_SIGNALS = tuple(
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
)
"""Those of this platform that ask a program to end."""
_AGAIN = 0.2
"""Seconds to the next alarm, should the code swallow one."""
_undisturbed: set[int] = set()
"""The threads that are cleaning up."""


class _Alarm(BaseException):
    """No Exception, so that a solver's own `except Exception` lets it through."""


@contextmanager
def within(seconds: float) -> Iterator[None]:
    """Raises `OverBudget` once they have passed, and compiled code in this process has returned."""
    if seconds == inf:
        yield
        return
    is_armed, thread = True, threading.get_ident()
    has_signal = _is_main_thread() and hasattr(signal, "setitimer")
    alarm = _by_signal if has_signal else _by_thread
    try:
        with alarm(min(max(seconds, 1e-3), 1e6), lambda: is_armed and thread not in _undisturbed):
            try:
                yield
            finally:
                is_armed = False
    except _Alarm:
        raise OverBudget("the run was stopped, as the budget ran out") from None


@contextmanager
def _by_signal(seconds: float, may_ring: Callable[[], bool]) -> Iterator[None]:
    def ring(*_: object) -> None:
        if may_ring():
            raise _Alarm

    started, (theirs, interval) = time.monotonic(), signal.setitimer(signal.ITIMER_REAL, 0)
    handler = signal.signal(signal.SIGALRM, ring)
    try:
        signal.setitimer(signal.ITIMER_REAL, min(seconds, theirs or inf), _AGAIN)
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL if handler is None else handler)
        if theirs:  # an audit's, or a test runner's time limit
            left = max(theirs - (time.monotonic() - started), 1e-3)
            signal.setitimer(signal.ITIMER_REAL, left, interval)


@contextmanager
def _by_thread(seconds: float, may_ring: Callable[[], bool]) -> Iterator[None]:
    """For Windows, and for a Dask worker's threads. Unlike a signal, it does not end a sleep."""
    watched, is_over = ctypes.c_ulong(threading.get_ident()), threading.Event()

    def ring() -> None:
        delay = seconds
        while not is_over.wait(delay):
            if may_ring():
                ctypes.pythonapi.PyThreadState_SetAsyncExc(watched, ctypes.py_object(_Alarm))
            delay = _AGAIN

    timer = threading.Thread(target=ring, daemon=True)
    try:
        timer.start()
        yield
    finally:
        is_over.set()
        timer.join()


@contextmanager
def undisturbed() -> Iterator[None]:
    """Alarms and requests to end wait until after it, lest a process or a folder be left."""
    thread, received = threading.get_ident(), list[int]()
    if thread in _undisturbed:
        yield
        return
    numbers = ENDING_SIGNALS if _is_main_thread() else ()
    handlers = {k: handler for k in numbers if callable(handler := signal.getsignal(k))}
    try:
        _undisturbed.add(thread)
        for number in handlers:
            signal.signal(number, lambda number, _: received.append(number))
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        _undisturbed.discard(thread)
        if received:
            signal.raise_signal(received[0])


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
