"""`mms` as a process of its own."""

import subprocess
import sys
import time

import psutil

MMS = [sys.executable, "-m", "mms"]


def start(folder, *arguments):
    pipe = subprocess.PIPE
    command = [*MMS, *map(str, arguments)]
    return subprocess.Popen(command, cwd=folder, stdout=pipe, stderr=pipe, text=True)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running(pid):
    """A zombie has ended, and only waits for its parent to notice."""
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
