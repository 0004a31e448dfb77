"""Whatever a solver does to its process, the verdict is honest and nothing is lost or left."""

import json
import multiprocessing
import os
import shlex
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import mms
from mms.solvers import command
from mms.solvers.processes.printed import MOST_ECHOED
from tests.support import processes

pytestmark = pytest.mark.usefixtures("scratch")
on_posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")

PROBLEM = 'equation = "y_t = k + f"\nexact = "t^3"\nparameters = { k = [1, 2] }'
SOLVER = """\
import ctypes, faulthandler, os, subprocess, sys, time
import numpy as np

def hang(**how):
    child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(300)"], **how)
    with open("writing", "w") as file:
        print(os.getpid(), child.pid, file=file)
    os.replace("writing", "pids")
    while True:
        try: time.sleep(1)
        except BaseException: pass

{top}

def solve(problem, steps):
    if problem.parameters["k"] == 2:
        {fault}
    t = np.linspace(0, 1, steps + 1)
    return t**3 + t / steps**2
"""
PYTHON = f"{shlex.quote(sys.executable)} -S"
FLAGS = ["p.toml", "--solver", "mine.py:solve", "--report", "r.json"]


@pytest.fixture
def solver(write):
    write(PROBLEM, "p.toml")
    return lambda fault="pass", top="": write(SOLVER.format(fault=fault, top=top), "mine.py")


@pytest.fixture
def verify(cli, solver):
    def verify(fault="pass", *flags, top=""):
        solver(fault, top)
        return cli("verify", *FLAGS, *flags)

    return verify


def cases(folder):
    return json.loads((folder / "r.json").read_text())["cases"]


def pids(folder):
    return (folder / "pids").read_text().split()


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("print('singular', file=sys.stderr); os._exit(0)", "exited with status 0:\nsingular"),
        ("faulthandler._sigsegv()", "mine.py at line 17"),
        ("sys.exit(0)", "SystemExit: 0"),
    ],
)
def test_a_solver_that_ends_its_process_fails_that_case_alone(verify, tmp_path, fault, said):
    assert verify(fault).status == 1
    first, second = cases(tmp_path)
    assert (first["verdict"], second["cause"]) == ("pass", "crash")
    assert said in second["reason"]


@pytest.mark.slow
def test_fortrans_stop_is_no_pass_and_the_next_case_gets_a_new_process(
    verify, write, need, tmp_path
):
    need("gfortran")
    write("subroutine s() bind(c)\nstop 'singular matrix'\nend subroutine", "s.f90")
    subprocess.run(["gfortran", "-shared", "-fPIC", "s.f90", "-o", "s.so"], check=True)
    assert verify("ctypes.CDLL('./s.so').s()", "--set", "k=2,3").status == 1
    assert [case["verdict"] for case in cases(tmp_path)] == ["fail", "pass"]
    assert "STOP singular matrix" in cases(tmp_path)[0]["reason"]


def test_nor_is_an_exit_on_import(verify):
    result = verify(top="os._exit(0)")
    assert (result.status, "in importing mine.py" in result.err) == (2, True)


@pytest.mark.parametrize(
    ("fault", "flags"),
    [
        ("hang()", ("--timeout", 2)),
        pytest.param("hang(start_new_session=True)", ("--budget", 3), marks=pytest.mark.slow),
    ],
)
def test_a_hang_is_ended_with_its_children(verify, tmp_path, fault, flags):
    assert verify(fault, *flags).status == 3
    assert [case["cause"] for case in cases(tmp_path)] == [None, "time-limit"]
    assert f"raise {flags[0]}" in cases(tmp_path)[1]["reason"]
    processes.wait_for_the_end_of(pids(tmp_path))


@pytest.mark.parametrize("flag", ["--timeout", pytest.param("--budget", marks=pytest.mark.slow)])
def test_so_is_one_on_import(verify, flag):
    result = verify("pass", flag, 0.5, top="hang()")
    assert (result.status, f"or raise {flag}" in result.err) == (2, True)


@pytest.mark.parametrize("flag", ["--timeout", "--budget"])
def test_and_one_in_a_build(cli, solver, flag):
    solver()
    lines = "--build", f"{PYTHON} -c 'while 1: pass'", "--command", "{program} {steps}"
    result = cli("verify", "p.toml", "--set", "k=1", *lines, flag, 0.5)
    assert (result.status, f"raise {flag}" in result.out) == (3, True)


@pytest.mark.slow
def test_the_budget_holds_outside_the_main_thread(solver, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem = mms.load(solver("hang()").with_name("p.toml")).with_parameters({"k": 2})
    with ThreadPoolExecutor(1) as executor:
        report = mms.verify(problem, solver="mine.py:solve", budget=6, executor=executor)
    assert report.cases[0].cause == "time-limit"
    processes.wait_for_the_end_of(pids(tmp_path))


def test_a_callable_runs_in_the_callers_process_and_is_stopped_in_any_thread():
    seen = []

    def solve(problem, steps):
        seen.append(os.getpid())
        while True:
            pass

    with ThreadPoolExecutor(1) as executor:
        report = mms.verify(
            mms.Problem("y_t = f", "t^3"), solver=solve, budget=1, executor=executor
        )
    assert (report.cases[0].cause, seen) == ("time-limit", [os.getpid()])


@on_posix
@pytest.mark.parametrize(
    ("name", "jobs"),
    [
        ("SIGHUP", 1),
        pytest.param("SIGHUP", 2, marks=pytest.mark.slow),
        pytest.param("SIGTERM", 1, marks=pytest.mark.slow),
    ],
)
def test_a_signal_leaves_a_report_and_nothing_else(solver, tmp_path, name, jobs):
    solver("hang()")
    process = processes.start(tmp_path, "verify", *FLAGS, "--jobs", jobs)
    next(line for line in process.stdout if line.startswith("PASS"))
    processes.wait_until((tmp_path / "pids").exists)
    process.send_signal(getattr(signal, name))
    assert ("Traceback" in process.communicate(timeout=60)[1], process.returncode) == (False, 130)
    assert [case["verdict"] for case in cases(tmp_path)] == ["pass"]
    processes.wait_for_the_end_of(pids(tmp_path))


@on_posix
@pytest.mark.slow
def test_under_nohup_the_work_outlasts_the_terminal(solver, tmp_path):
    solver('while not os.path.exists("sent"): open("waiting", "w").close(); time.sleep(0.02)')
    process = processes.start(tmp_path, "verify", *FLAGS, launcher=["nohup"])
    processes.wait_until((tmp_path / "waiting").exists)
    process.send_signal(signal.SIGHUP)
    (tmp_path / "sent").touch()
    process.communicate(timeout=60)
    assert (process.returncode, [case["verdict"] for case in cases(tmp_path)]) == (0, ["pass"] * 2)


@pytest.mark.slow
def test_a_solver_does_not_outlive_mms_even_if_that_is_killed(solver, tmp_path, scratch):
    solver("hang()")
    with processes.start(tmp_path, "verify", *FLAGS, "--set", "k=2") as process:
        processes.wait_until((tmp_path / "pids").exists)
        process.kill()
    processes.wait_for_the_end_of(pids(tmp_path))
    for folder in scratch.iterdir() if sys.platform == "win32" else ():
        shutil.rmtree(folder)  # there, nothing is left to remove it
    processes.wait_until(lambda: not any(scratch.iterdir()))


@pytest.mark.parametrize(
    "words",
    [
        ["verify", *FLAGS],
        pytest.param(["table", "e.txt", "--report", "r.json"], marks=pytest.mark.slow),
    ],
    ids=["verify", "table"],
)
def test_a_closed_pipe_is_no_failure_and_loses_no_report(solver, write, tmp_path, words):
    solver()
    write("N error\n10 1.0e-2\n20 2.5e-3\n40 6.25e-4\n80 1.56e-4\n", "e.txt")
    with processes.start(tmp_path, *words) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 141)
    report = json.loads((tmp_path / "r.json").read_text())
    assert len(report.get("cases") or report["tables"]) == 1


def test_a_solver_may_change_its_folder_and_keep_a_log(verify, tmp_path):
    (tmp_path / "out").mkdir()
    result = verify("log.write('ran')", top="os.chdir('out'); log = open('log', 'w')")
    assert (result.status, len(cases(tmp_path))) == (0, 2)
    assert (tmp_path / "out/log").read_text().startswith("ranran")


def test_what_it_prints_is_passed_on_up_to_a_limit(verify):
    result = verify("print('x' * 10**6)", top="print('hello')")
    assert (result.status, result.err[:6], "xx" in result.out) == (0, "hello\n", False)
    assert MOST_ECHOED < len(result.err) < MOST_ECHOED + 1000


@pytest.mark.parametrize(("out", "status"), [("", 2), (" {out}", 3)])
def test_a_program_that_prints_without_end_fills_no_file(
    cli, solver, write, monkeypatch, out, status
):
    monkeypatch.setattr(command, "MAX_FILE_SIZE", 2**20)
    solver()
    is_a_file = "os.fstat(1).st_mode & 0o170000 == 0o100000"
    write(f"import os\nwhile not {is_a_file}: print('1.0 ' * 999)", "endless.py")
    line = f"{PYTHON} endless.py {{steps}}{out}"
    assert (
        cli("verify", "p.toml", "--set", "k=1", "--command", line, "--timeout", 1).status == status
    )


def test_a_result_may_be_of_the_solvers_own_class(verify):
    top = "class Mine: pass\ndef mine(y):\n    r = Mine(); r.y, r.f = y, lambda: 0; return r"
    fault = "t = np.linspace(0, 1, steps + 1); return mine(t**3 + t / steps)"
    assert verify(fault, "--set", "k=2", "--take", "y=y", top=top).status == 0


@pytest.mark.slow
def test_the_workers_that_it_spawns_can_import_it(verify):
    multiprocessing.get_context("spawn").Lock()  # starts a tracker, whose pipe a fork inherits
    top = "import multiprocessing\ndef double(k): return 2 * k\nasked = []"
    fault = "asked or asked.append(multiprocessing.get_context('spawn').Pool(1).map(double, [1]))"
    assert verify(fault, "--timeout", 30, top=top).status == 0


@pytest.mark.slow
def test_pytest_survives_a_solver_that_exits(pytester):
    pytester.makepyfile(mine=SOLVER.format(fault="os._exit(0)", top=""))
    (pytester.mkdir("cases") / "p.toml").write_text(PROBLEM)
    pytester.makeini("[pytest]\nmms_problems = cases\nmms_solver = mine.py:solve")
    pytester.runpytest_subprocess("cases").assert_outcomes(passed=1, failed=1)


@pytest.fixture
def cluster(tmp_path_factory):
    """It has no workers yet."""
    distributed, dask = pytest.importorskip("distributed"), pytest.importorskip("dask")
    local = {"host": "127.0.0.1", "dashboard_address": None, "processes": False, "protocol": "tcp"}
    with (
        dask.config.set(temporary_directory=str(tmp_path_factory.mktemp("dask"))),
        distributed.LocalCluster(n_workers=0, threads_per_worker=1, **local) as cluster,
    ):
        yield cluster


@pytest.mark.slow
def test_on_a_cluster_the_wait_is_said_and_the_budget_holds(verify, cluster, tmp_path):
    flags = "--scheduler", cluster.scheduler_address, "--set", "k=2", "--budget"
    result = verify("hang()", *flags, 1)
    assert (result.status, "waiting for workers" in result.err) == (2, True)
    cluster.scale(1)
    assert verify("hang()", *flags, 5).status == 3
    processes.wait_for_the_end_of(pids(tmp_path))


@pytest.mark.slow
def test_a_lost_scheduler_is_named_without_a_traceback(solver, cluster, tmp_path):
    solver()
    command = processes.start(tmp_path, "verify", *FLAGS, "--scheduler", cluster.scheduler_address)
    assert "waiting for workers" in command.stderr.readline()
    cluster.close()
    _, err = command.communicate(timeout=60)
    assert (command.returncode, "was lost" in err, "Traceback" in err) == (2, True, False), err
