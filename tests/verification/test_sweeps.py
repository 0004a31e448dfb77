"""Many cases at once: the same results, and none lost."""

import json
import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import mms
from tests.support import processes
from tests.support.data import L1

NAMES = ["wang_vong_5_2", "subdiffusion_fourier_sum"]
CASES = """equation = "caputo(u, alpha) = u_xx + f"
exact = "t^3*sin(x)"
[parameters]
alpha = [0.3, 0.5, 0.7]
"""
SOLVER = f"""import os, pathlib, psutil, runpy, time
l1 = runpy.run_path({str(L1[".py"])!r})["solve"]

def crashes(problem, cells, steps):
    if problem.parameters["alpha"] == 0.5:
        worker = psutil.Process().parent()
        assert {os.getpid()} in [parent.pid for parent in worker.parents()]  # one of this test's
        worker.kill()
        time.sleep(300)
    return l1(problem, cells, steps)

def hangs(problem, cells, steps):
    if problem.parameters["alpha"] > 0.4:
        pathlib.Path(f"hanging {{problem.parameters['alpha']}}").write_text(str(os.getpid()))
        time.sleep(300)
    return l1(problem, cells, steps)
"""


@pytest.fixture(scope="module")
def serial():
    report = mms.verify(NAMES)
    assert (report.passed, len(report.cases)) == (True, 4)
    return report.to_dict()


def test_jobs(cli, serial):
    assert cli("verify", *NAMES, "--jobs", 2, "--json").json | {"command": ""} == serial


@pytest.mark.slow
def test_executors(serial):
    spawn = multiprocessing.get_context("spawn")
    for executor in (ThreadPoolExecutor(2), ProcessPoolExecutor(2, spawn)):
        with executor:
            assert mms.verify(NAMES, executor=executor).to_dict() == serial


@pytest.mark.slow
def test_a_local_dask_cluster(cli, serial):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        result = cli("verify", *NAMES, "--scheduler", cluster.scheduler_address, "--json")
    assert result.json | {"command": ""} == serial


def test_a_bad_file_loses_nothing(cli, write):
    write("equation = ", "a.toml")
    write(CASES, "b.toml")
    result = cli("verify", ".", "--json")
    assert (result.status, result.json["verdict"]) == (2, "inconclusive")
    assert [case["verdict"] for case in result.json["cases"]] == ["pass"] * 3
    assert "a.toml" in result.err


@pytest.mark.slow
def test_a_crashed_worker_loses_only_its_case(cli, write):
    write(SOLVER, "mine.py")
    result = cli("verify", write(CASES), "--solver", "mine.py:crashes", "--jobs", 2, "--json")
    assert [case["parameters"]["alpha"] for case in result.json["cases"]] == [0.3, 0.7]
    assert result.status == 2
    assert "(alpha=0.5): its worker crashed" in result.err


@pytest.mark.slow
@pytest.mark.parametrize(("jobs", "last"), [(1, 0.5), (2, 0.7)])
def test_ctrl_c_keeps_what_has_finished(write, tmp_path, jobs, last):
    write(SOLVER, "mine.py")
    options = ["--solver", "mine.py:hangs", "--jobs", jobs, "--report", "out.json"]
    process = processes.start(tmp_path, "verify", write(CASES), *options)
    processes.wait_until((tmp_path / f"hanging {last}").exists)
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=60)
    report = json.loads((tmp_path / "out.json").read_text())
    assert (process.returncode, "Traceback" in err, "1 pass, interrupted" in out) == (130, 0, 1)
    assert (report["verdict"], len(report["cases"])) == ("inconclusive", 1)
    for path in tmp_path.glob("hanging*"):
        assert not any(map(processes.is_running, path.read_text().split()))
