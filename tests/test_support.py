"""What other tests rely on to be able to fail."""

import subprocess
import sys

from tests.support import processes


def test_a_process_is_running_until_it_ends():
    command = [sys.executable, "-c", "import sys; sys.stdin.read()"]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        assert processes.is_running(process.pid)
        assert processes.is_running(str(process.pid))
        process.stdin.close()
        processes.wait_until(lambda: not processes.is_running(process.pid))  # not yet waited for
    assert not processes.is_running(process.pid)
