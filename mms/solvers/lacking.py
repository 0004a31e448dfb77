"""Telling a solver that lacks something on this machine from one that is wrong."""

import errno
import re

_NO_MEMORY = re.compile(
    "out of memory|bad_alloc|MemoryError|cannot allocate memory|exceed memory limit|"
    "exceeds maximum array size",
    re.IGNORECASE,
)
"""As Octave, MATLAB, C++, Python, C and gfortran say it."""
_NOT_INSTALLED = re.compile(
    "|".join(
        [
            r"ModuleNotFoundError|ImportError|module \S+ has no attribute",
            r"cannot open shared object|symbol lookup error|Library not loaded|dlopen\(",
            r"\blicen[cs]e (checkout|manager|server|error|has expired)|\b(no|valid) licen[cs]e",
            r"requires .* Toolbox|(Undefined|Unrecognized) function|' undefined",
            r"class not found|not (yet )?implemented (yet )?in Octave|unavailable or disabled",
            r"package \S+ (is not installed|not found)|there is no package called",
        ]
    ),
    re.IGNORECASE,
)
"""As Python, the loaders of libraries, licence managers, MATLAB, Octave, Julia and R say it."""
_NOT_STARTED = (126, 127, 9009, 0xC0000135, 0xC0000139)
"""The statuses of a shell that finds no such program, and of Windows for a missing library."""
_OF_THE_MACHINE = (errno.ENOENT, errno.EACCES, errno.EPERM, errno.ENOSPC, errno.ENOEXEC)
_MATLAB_IDENTIFIERS = re.compile(
    r"undefined|licen[cs]|^MATLAB:m_|syntax-error|InvalidMEXFile|InvalidSuperClass|^mms:|"
    r"couldNotReadFile|FileNotFound",
    re.IGNORECASE,
)
"""Of what is missing or unlicensed, or cannot be parsed by this interpreter."""
_OCTAVE_MESSAGES = re.compile(
    r"parse error|unable to find file|no such file|"
    r"^\w+: (unrecognized|unknown|DIM must|MODE must)|wrong type argument '(sq_)?string",
    re.IGNORECASE,
)
"""The same, where Octave gives no identifier; and of an option that it lacks, such as 'all'."""


def lacked_memory(message: str) -> bool:
    return bool(_NO_MEMORY.search(message))


def stopped_a_program(status: int | None, output: str) -> bool:
    """Whether it ended for lack of something. Only its last lines count, and not early warnings."""
    if status is None or status < 0:
        return False
    return status in _NOT_STARTED or bool(_NOT_INSTALLED.search("\n".join(output.split("\n")[-8:])))


def stopped_python(error: BaseException | None) -> bool:
    """Whether this error, or one that led to it, is for lack of a package, a library or a file."""
    seen = set()
    while error and id(error) not in seen:
        if _is_missing(error):
            return True
        seen.add(id(error))
        error = error.__cause__ or error.__context__
    return False


def _is_missing(error: BaseException) -> bool:
    if isinstance(error, ImportError | FileNotFoundError | PermissionError):
        return True
    if getattr(error, "errno", None) in _OF_THE_MACHINE:
        return True
    return getattr(error, "returncode", None) in _NOT_STARTED or bool(
        _NOT_INSTALLED.search(str(error))
    )


def stopped_matlab(identifier: str, message: str, is_in_octave: bool) -> bool:
    """An error that `is_in_octave`'s own library may be one that MATLAB would not raise."""
    return is_in_octave or any(
        (
            _MATLAB_IDENTIFIERS.search(identifier),
            _OCTAVE_MESSAGES.search(message),
            _NOT_INSTALLED.search(message),
        )
    )
