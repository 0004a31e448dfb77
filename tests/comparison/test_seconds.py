"""What the CPU seconds leave out. The clocks are simulated, but for programs of their own."""

import sys
import time
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import mms
from mms.calculus.evaluation.function import NumericFunction
from mms.solvers.built_in import Choice, built_in
from mms.solvers.grid import Grid
from mms.solvers.stopwatch import Seconds
from tests.support.data import L1

HEAT = mms.Problem("caputo(u, alpha) = u_xx + f", "t^3*sin(2*x + 1)", parameters={"alpha": 0.5})


@pytest.fixture
def spend(monkeypatch):
    """Time passes only when this is called."""
    clocks = {"perf_counter": 0.0, "process_time": 0.0}
    monkeypatch.setattr("mms.solvers.stopwatch._cpu_of_children", lambda: 0.0)
    for name in clocks:
        monkeypatch.setattr(time, name, lambda name=name: clocks[name])

    def spend(cpu, waiting=0.0):
        clocks["process_time"] += cpu
        clocks["perf_counter"] += cpu + waiting

    return spend


def test_they_leave_out_the_forcing_and_the_start(spend, monkeypatch):
    evaluate, calls = NumericFunction.__call__, []
    monkeypatch.setattr(NumericFunction, "__call__", lambda *given: spend(7) or evaluate(*given))

    def solver(problem, cells, steps):
        spend(0 if calls else 100)
        calls.append(steps)
        problem.forcing(np.linspace(0, 1, 3), 0.5)
        spend(steps / 4)
        return np.zeros((steps + 1, cells + 1))

    (series,) = mms.compare(HEAT, solver=solver, steps=[4, 8], cells=4).series
    assert ([row.seconds for row in series.rows], calls) == ([1, 2], [4, 4, 8])


def test_what_is_cached_for_a_grid_counts_on_the_later_ones(spend):
    weights = cache(lambda steps: spend(0.25))

    def solver(problem, cells, steps):
        weights(steps)
        spend(0.125)
        return np.zeros((steps + 1, cells + 1))

    (series,) = mms.compare(HEAT, solver=solver, steps=[4, 8], cells=4).series
    assert series.rows[1].seconds == 0.375


def test_waiting_is_no_cpu_time_and_a_short_run_is_repeated(spend):
    calls = []

    def solver(problem, cells, steps):
        calls.append(spend(1 / 64, waiting=1 / 64))
        return np.zeros((steps + 1, cells + 1))

    (series,) = mms.compare(HEAT, solver=solver, steps=4, cells=4).series
    assert (series.rows[0].seconds, len(calls)) == (1 / 64, 5)


@pytest.mark.parametrize("scheme", ["l1", "wsgd"])
def test_those_of_a_built_in_scheme_leave_out_the_forcing(spend, scheme):
    case = mms.load("wang_vong_5_2").cases[0] if scheme == "wsgd" else HEAT.cases[0]
    quick = built_in(case, Choice(scheme, 1.0))

    def slowed(function):
        return lambda *given: spend(5) or function(*given)

    source = quick.problem.source and (lambda order: slowed(quick.problem.source(order)))
    slow = replace(quick.problem, forcing=slowed(quick.problem.forcing), source=source)
    assert replace(quick, problem=slow).timed(Grid(8, 8)).seconds == 0 < time.process_time()


def test_on_a_busy_machine_only_the_forcings_share_is_taken_off():
    assert Seconds(wall=10, cpu=5, forcing=8).own_cpu == 1
    assert Seconds(wall=10, cpu=18, forcing=8).own_cpu == 10


SCRIPT = """import numpy as np
M = 4
N = 4
f = lambda x, t: 0*x
U = np.array([f(np.linspace(0, 1, M + 1), n / N) for n in range(N + 1)])
"""


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["function", "script", "matlab", "program"])
def test_every_kind_of_solver_is_timed(cli, write, need, kind):
    write("exact = 't^3*sin(x)'\nequation = 'caputo(u, alpha) = u_xx + f'\nparameters.alpha = 0.5")
    program = "import sys; M, N = map(int, sys.argv[1:]); print(*[0] * (M + 1), sep=chr(10))"
    flags = {
        "function": ["--solver", f"{L1['.py']}:solve"],
        "script": [
            "--solver",
            write(SCRIPT, "s.py"),
            "--assign",
            "M=cells, N=steps, f=forcing",
            "--take",
            "u=U",
        ],
        "matlab": ["--solver", L1[".m"]],
        "program": ["--command", f'"{sys.executable}" -c "{program}" {{cells}} {{steps}}'],
    }[kind]
    need(*["octave"] * (kind == "matlab"))
    result = cli("compare", "problem.toml", *flags, "--steps", "400", "--cells", "6", "--json")
    (series,) = result.json["series"]
    assert not series["failures"]
    assert (result.status, series["rows"][0]["seconds"] > 0) == (0, True)
    assert any("include its start" in remark for remark in series["remarks"]) == (kind == "program")
