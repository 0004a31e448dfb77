"""A solver that cannot run here gets no verdict, and one that is wrong still fails."""

import ctypes
import os
import shlex
import sys

import numpy as np
import pytest

import mms
from mms.solvers.matlab.interpreter import as_text
from mms.solvers.processes.printed import Printed

ODE = 'equation = "y_t = f"\nexact = "t^3"'


def asks_for_a_package():
    try:
        import not_installed  # noqa: F401
    except ImportError:
        sys.exit("please install it")


@pytest.mark.parametrize(
    "lacks",
    [
        lambda: __import__("not_installed"),
        asks_for_a_package,
        lambda: ctypes.CDLL("./no_such_library.so"),
        lambda: np.loadtxt("no_such_file.txt"),
        lambda: np.float,
    ],
    ids=["package", "own message", "library", "file", "version"],
)
def test_a_function_that_lacks_something(lacks):
    with pytest.raises(mms.ProblemError, match="does not run here"):
        mms.verify(mms.Problem("y_t = f", "t^3"), solver=lambda problem, steps: lacks())


@pytest.mark.parametrize("bug", [lambda: [].shape, lambda: np.linalg.inv([[0.0]])])
def test_a_function_that_is_wrong(bug):
    report = mms.verify(mms.Problem("y_t = f", "t^3"), solver=lambda problem, steps: bug())
    assert report.cases[0].cause == "crash"


@pytest.mark.parametrize(
    ("code", "status"),
    [
        ("import not_installed", 2),
        ("exit(127)", 2),
        ("exit('License checkout failed')", 2),
        ("1 / 0", 1),
    ],
)
def test_a_program(cli, write, code, status):
    write(f"from sys import exit\n{code}", "program.py")
    line = f"{shlex.quote(sys.executable)} -S program.py {{steps}}"
    assert cli("verify", write(ODE), "--command", line).status == status


IN_MATLAB = [
    ("syms(1)", 2),
    ("error('MATLAB:ErrorRecovery:UnlicensedFunction', 'syms needs more')", 2),
    ("error('MATLAB:m_missing_operator', 'Invalid expression.')", 2),
    ("fzero(@(z, k) z - k, 1, optimset(), 2)", 2),
    ("Progress()", 2),
    ("pkg load not_installed", 2),
    ("max(eye(2), [], 'no such option')", 2),
    ("sum(eye(2), 'no such option')", 2),
    ("reshape(1:3, 2, 2)", 1),
    ("assert(false)", 1),
    ("error('singular matrix')", 1),
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "code", "status"),
    [*(("function", *k) for k in IN_MATLAB), *(("script", *k) for k in IN_MATLAB[1::2])],
)
def test_matlab(cli, write, need, kind, code, status):
    need("octave")
    write("classdef Progress < matlab.System\nend", "Progress.m")
    head = "function y = s(problem, N)" if kind == "function" else "N = 1;"
    write(f"{head}\n{code};\ny = 0:N;", "s.m")
    flags = ["--assign", "N=steps", "--take", "y=y"] if kind == "script" else []
    result = cli("verify", write(ODE), "--solver", "s.m", *flags)
    assert (result.status, "does not run here" in result.err) == (status, status == 2)


@pytest.mark.parametrize("text", ["Größe", "未定义函数 'f'", "𝛼 > 1"])
def test_messages_come_as_utf_8_from_octave_and_as_utf_16_from_matlab(text):
    assert as_text(text.encode()) == text
    assert as_text(np.frombuffer(text.encode("utf-16-le"), "<u2").astype(float)) == text


def test_a_program_may_print_utf_16():
    printed = Printed()
    os.write(printed.pipe, "Größe falsch\r\n".encode("utf-16"))
    printed.listen()
    assert (printed.has_ended(), printed.last_text) == (True, "Größe falsch")
