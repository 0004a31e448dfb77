"""What becomes of runs that cost too much. The clock is simulated, except to stop a run."""

import re
import runpy
import time
from types import SimpleNamespace

import numpy as np
import pytest

import mms
from mms.auditing import trials
from mms.solvers.troubles import TimeLimit
from mms.verification import case
from mms.verification.studies import runs
from tests.support.data import L1, ROOT

EXAMPLES = ROOT / "docs" / "examples"
PROBLEM = mms.Problem("caputo(u, 0.5) = u_xx + f", "t^3*sin(x)")
CLAIMS = {"time_order": 1.5, "space_order": 2}


def plain(problem, cells, steps):
    x, t = np.linspace(0, 1, cells + 1), np.linspace(0, 1, steps + 1)[:, None]
    return t**3 * np.sin(x) * (1 + steps**-1.5 + cells**-2)


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    clock.monotonic = clock.time = lambda: clock.now
    for module in (runs, case, trials):
        monkeypatch.setattr(module, "time", clock)
    return clock


def costing(clock, seconds, solver=plain):
    def solve(problem, cells, steps):
        clock.now += seconds * (cells / 8) * (steps / 10) ** 2
        return solver(problem, cells, steps)

    return solve


def test_the_budget_that_is_advised_decides_it(clock):
    report = mms.verify(PROBLEM, solver=costing(clock, 0.5), budget=60, **CLAIMS)
    assert (report.verdict, clock.now <= 72) == ("inconclusive", True), report
    advised = re.findall(r"would take about \d+ minutes; pass --budget (\d+)", str(report))
    again = mms.verify(PROBLEM, solver=costing(clock, 0.5), budget=max(map(int, advised)), **CLAIMS)
    assert again.passed, again


@pytest.mark.parametrize("seconds", [0.001, 0.02])
@pytest.mark.slow
def test_an_audit_shares_its_budget_out(clock, seconds):
    solver = costing(clock, seconds, runpy.run_path(L1[".py"])["solve"])
    audit = mms.audit(EXAMPLES / "heat.toml", solver=solver, budget=100, time_order="2 - alpha")
    assert (clock.now <= 120, audit.verdict != "fail") == (True, True), audit
    assert [probe.name for probe in audit.probes[:2]] == ["base", "all together"]
    assert sum(probe.verdict == "pass" for probe in audit.probes) >= 3, audit


def test_an_audit_stops_a_derivation_that_outlasts_its_budget(monkeypatch):
    monkeypatch.setattr(trials, "manufacture", lambda *_: time.sleep(600))
    audit = mms.audit(PROBLEM, solver=plain, budget=0.5)
    assert {probe.cause for probe in audit.probes} == {"time-limit"}


@pytest.mark.parametrize("trouble", [MemoryError, TimeLimit("raise --timeout")])
def test_an_optional_run_that_cannot_be_had_loses_no_evidence(trouble):
    def solve(problem, cells, steps):
        if steps > 200:
            raise trouble
        return plain(problem, cells, steps)

    report = mms.verify(PROBLEM, solver=solve, **CLAIMS)
    assert (report.verdict, report.cases[0].studies[0].levels[-1].steps) == ("pass", 160), report
    assert "320 steps ran out of time or memory" in report.cases[0].warnings[0]


@pytest.mark.slow
def test_a_run_that_hangs_is_stopped_even_if_it_swallows_errors():
    def solve(problem, cells, steps):
        while steps > 200:
            try:
                time.sleep(1)
            except Exception:
                continue
        return plain(problem, cells, steps)

    assert mms.verify(PROBLEM, solver=solve, budget=6, max_steps=320, **CLAIMS).passed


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
