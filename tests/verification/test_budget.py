"""What becomes of runs that cost too much. The clock is simulated, except to stop a run."""

import re
import runpy
import time

import numpy as np
import pytest

import mms
from mms.auditing import trials
from mms.solvers.troubles import TimeLimit
from tests.support.data import L1, ROOT
from tests.support.simulated import Clock

EXAMPLES = ROOT / "docs" / "examples"
PROBLEM = mms.Problem("caputo(u, 0.5) = u_xx + f", "t^3*sin(x)")
CLAIMS = {"time_order": 1.5, "space_order": 2}


def plain(problem, cells, steps):
    x, t = np.linspace(0, 1, cells + 1), np.linspace(0, 1, steps + 1)[:, None]
    return t**3 * np.sin(x) * (1 + steps**-1.5 + cells**-2)


@pytest.fixture
def clock():
    clock = Clock()
    with clock.running():
        yield clock


def costing(clock, seconds, solver=plain):
    def solve(problem, cells, steps):
        clock.now += seconds * (cells / 8) * (steps / 10) ** 2
        return solver(problem, cells, steps)

    return solve


def test_the_budget_that_is_advised_decides_it(clock):
    report = mms.verify(PROBLEM, solver=costing(clock, 0.5), budget=60, **CLAIMS)
    assert (report.verdict, clock.now <= 72) == ("inconclusive", True), report
    advised = re.findall(r"would take about \d+ \w+; to be safe, pass --budget (\d+)", str(report))
    again = mms.verify(PROBLEM, solver=costing(clock, 0.5), budget=max(map(int, advised)), **CLAIMS)
    assert again.passed, again


@pytest.mark.slow
def test_a_slower_audit_makes_the_first_of_the_same_runs(clock):
    l1 = runpy.run_path(L1[".py"])["solve"]

    def audited(seconds, budget=100):
        runs, clock.now = [], 0.0

        def recorded(problem, cells, steps):
            runs.append((cells, steps))
            return l1(problem, cells, steps)

        given = {"time_order": "2 - alpha", "skip": ["order", "boundary", "rough", "domain"]}
        solver = costing(clock, seconds, recorded)
        return mms.audit(EXAMPLES / "heat.toml", solver=solver, budget=budget, **given), runs

    fast, all_runs = audited(1e-6)
    slow, runs = audited(2e-2)
    assert (fast.verdict, slow.verdict, clock.now <= 120) == ("pass", "inconclusive", True)
    assert runs == all_runs[: len(runs)]
    assert audited(2e-2, max(map(int, re.findall(r"--budget (\d+)", str(slow)))))[0].passed


def test_an_audit_stops_a_derivation_that_outlasts_its_budget(monkeypatch):
    monkeypatch.setattr(trials, "manufacture", lambda *_: time.sleep(600))
    audit = mms.audit(PROBLEM, solver=plain, budget=0.5)
    assert {probe.cause for probe in audit.probes} == {"time-limit"}


@pytest.mark.parametrize(
    ("trouble", "cause"), [(MemoryError, "out-of-memory"), (TimeLimit("too slow"), "time-limit")]
)
def test_a_run_that_the_machine_cannot_make_ends_the_case_and_names_a_flag(trouble, cause):
    def solve(problem, cells, steps):
        if steps > 200:
            raise trouble
        return plain(problem, cells, steps)

    (case,) = mms.verify(PROBLEM, solver=solve, **CLAIMS).cases
    assert (case.cause, case.studies[0].levels[-1].steps) == (cause, 160)
    assert case.reason.endswith("may not decide it, pass --max-steps 160")
    assert mms.verify(PROBLEM, solver=solve, max_steps=160, **CLAIMS).passed


def test_a_failure_that_is_complete_stands_when_the_budget_ends(clock):
    def solve(problem, cells, steps):
        clock.now += 100 * (cells > 32)
        return plain(problem, cells, steps)

    (case,) = mms.verify(PROBLEM, solver=solve, time_order=2, space_order=2).cases
    assert [study.cause for study in case.studies] == ["order-short", "time-limit"]
    assert case.verdict == "fail"


def test_grids_that_the_user_fixes_do_not_use_up_the_default_budget(clock):
    grids = {"steps": [40, 80, 160, 320], "cells": [8, 16, 32, 64]}
    assert mms.verify(PROBLEM, solver=costing(clock, 0.01), **grids, **CLAIMS).verdict == "pass"
    assert clock.now > 100


def test_only_the_budget_reads_the_clock():
    folders = (ROOT / "mms" / name for name in ("verification", "auditing"))
    files = (path for folder in folders for path in folder.rglob("*.py"))
    readers = {
        k.name for k in files if re.search(r"^(import|from) time\b", k.read_text("utf-8"), re.M)
    }
    assert readers == {"budget.py", "cluster.py"}  # the second waits for Dask's workers


@pytest.mark.slow
def test_a_run_that_hangs_is_stopped_even_if_it_swallows_errors():
    def solve(problem, cells, steps):
        while steps > 200:
            try:
                time.sleep(1)
            except Exception:
                continue
        return plain(problem, cells, steps)

    assert mms.verify(PROBLEM, solver=solve, budget=2, **CLAIMS).cases[0].cause == "time-limit"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"stable": "dt + dx"}, "expected a comparison"),
        ({"stable": "dx < 1"}, "must limit the time step"),
        ({"stable": "dt < 0"}, "must hold for small steps"),
        ({"stable": "dt < dx^20"}, "raise --max-steps"),
        ({"stable": "dt > dx"}, "must hold for small steps"),
        ({"stable": "dt < dx^2/2", "steps": [10, 20, 40]}, "break it"),
        ({"space_order": "v=2"}, "give one for each of u"),
        ({"space_order": "2 - beta"}, "beta"),
        ({"method": "l3"}, "l3"),
    ],
)
@pytest.mark.parametrize("command", [mms.verify, mms.audit])
def test_bad_flags_are_refused_before_the_first_run(command, flags, message):
    def solve(problem, cells, steps):
        pytest.fail("it was run")

    with pytest.raises(mms.ProblemError, match=message):
        command(PROBLEM, solver=solve, **flags)


def test_a_layout_seen_on_one_grid_serves_a_square_one(cli, need):
    need("octave")
    counts = "8,16,32,64"
    flags = "--solver", L1[".m"], "--cells", counts, "--steps", counts
    assert cli("verify", EXAMPLES / "heat.toml", *flags, "--space-order", 2).status == 0
