"""Other programs: started without a shell, and stopped with all their children."""

import os
import re
import shlex
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

from mms.errors import ProblemError
from mms.solvers.troubles import OutOfMemory, TimeLimit

_SHOWN_BYTES = 4000
_NO_MEMORY = re.compile(
    "out of memory|bad_alloc|MemoryError|cannot allocate memory|exceed memory limit|"
    "exceeds maximum array size",
    re.IGNORECASE,
)
"""As Octave, MATLAB, C++, Python, C and gfortran say it."""
IS_WINDOWS = os.name == "nt"


def split_line(line: str, flag: str) -> list[str]:
    try:
        words = shlex.split(line.replace("\\", "\\\\") if IS_WINDOWS else line)
    except ValueError as error:
        raise ProblemError(f"{flag}: {error}") from None
    if shell := [word for word in words if word in ("|", ">", ">>", "<", "&&", "||", ";")]:
        raise ProblemError(
            f"{flag} runs without a shell, so {shell[0]} has no meaning; use a script"
        )
    if not words:
        raise ProblemError(f"{flag} is empty")
    return words


def start(
    arguments: list[str], folder: Path, flag: str, home: Path | None = None
) -> subprocess.Popen[bytes]:
    """It runs in `home`. Its output and its temporary files go into `folder`."""
    if home and not home.is_dir():
        raise ProblemError(f"{flag}: this worker has no folder {home}, where it was given")
    temporary = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder))
    # Files and not pipes: a child that the program leaves running would hold a pipe open.
    with (folder / "stdout").open("wb") as out, (folder / "stderr").open("wb") as err:
        try:
            return subprocess.Popen(
                arguments,
                cwd=home,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                env=os.environ | temporary,
                start_new_session=not IS_WINDOWS,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            raise ProblemError(f"{flag}: cannot run {arguments[0]!r}: {error.strerror}") from None


def stop(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError):
        if not IS_WINDOWS:
            os.killpg(process.pid, signal.SIGKILL)
        elif process.poll() is None:  # once it has ended, its number may be another's
            subprocess.run(
                ["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False
            )
    process.kill()
    process.wait()


def run(
    arguments: list[str], folder: Path, timeout: float, flag: str, home: Path | None = None
) -> str:
    """How it failed, with what it printed; nothing if it succeeded."""
    process = start(arguments, folder, flag, home)
    try:
        status = process.wait(timeout)
    except subprocess.TimeoutExpired:
        raise too_slow(timeout) from None
    finally:
        stop(process)
    if not status:
        return ""
    check_memory(status, folder)
    return ending(status, folder)


def check_memory(status: int, folder: Path) -> None:
    """Raises if a program ended for lack of it. The system ends such a one with SIGKILL."""
    if status == -getattr(signal, "SIGKILL", 9) or lacked_memory(last_output(folder)):
        raise OutOfMemory(f"the program ran out of memory, or was killed{last_output(folder)}")


def lacked_memory(message: str) -> bool:
    return bool(_NO_MEMORY.search(message))


def too_slow(timeout: float) -> TimeLimit:
    return TimeLimit(f"the program was stopped at the time limit of {timeout:g} s; raise --timeout")


def ending(status: int, folder: Path) -> str:
    how = (
        f"was killed ({signal.strsignal(-status)})"
        if status < 0
        else f"exited with status {status}"
    )
    return how + last_output(folder)


def last_output(folder: Path) -> str:
    for stream in ("stderr", "stdout"):
        with (folder / stream).open("rb") as file:
            file.seek(max(0, (folder / stream).stat().st_size - _SHOWN_BYTES))
            if text := file.read().decode(errors="replace").strip():
                return f":\n{text}"
    return ""
