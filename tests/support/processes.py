"""`mms` as a process of its own."""

import ctypes
import signal
import subprocess
import sys
import time

MMS = [sys.executable, "-m", "mms"]


def start(folder, *arguments, launcher=()):
    pipe = subprocess.PIPE
    command = [*launcher, *MMS, *map(str, arguments)]
    reset = None if sys.platform == "win32" else _heed_signals
    return subprocess.Popen(
        command, cwd=folder, stdout=pipe, stderr=pipe, text=True, preexec_fn=reset
    )


def _heed_signals():
    """Tests that run in the background or under `nohup` would pass on that these are ignored."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running(pid):
    """A zombie has ended, and only waits for its parent to notice."""
    if sys.platform == "win32":
        kernel, synchronize, timed_out = ctypes.windll.kernel32, 0x100000, 0x102
        handle = kernel.OpenProcess(synchronize, False, int(pid))
        state = handle and kernel.WaitForSingleObject(handle, 0)
        kernel.CloseHandle(handle)
        return state == timed_out
    import psutil

    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_for_the_end_of(pids):
    assert pids
    wait_until(lambda: not any(map(is_running, pids)))
