"""Each kind of solver: a right one passes, and its twin with one term 2% off fails."""

import shlex
import sys
from functools import partial

import numpy as np
import pytest

import mms
from tests.support import kinds, methods
from tests.support.kinds import DECAY, FREE, HEAT, KINDS, STABLE, STOKES

QUICK = ("without a source", "adaptive", "adaptive, past the end", "spectral", "two Neumann ends")
TWINS = pytest.mark.parametrize(("off", "verdict"), [(1, "pass"), (1.02, "fail")])
LIMITS = {
    "Stokes": {"max_cells": 32},
    "spectral, of a PDE": {"max_cells": 1024},
    "dense": {"max_steps": 160, "max_cells": 64},
}
"""Their matrices are dense, and a finer run would take half a minute."""
SOME_PROBES = ["order", "domain", "parameter", "x_min", "your solution"]


@TWINS
@pytest.mark.parametrize(
    "kind", [pytest.param(k, marks=() if k in QUICK else pytest.mark.slow) for k in KINDS]
)
def test_verify(kind, off, verdict):
    problem, solver, claims = KINDS[kind]
    limits = LIMITS.get(kind, {}) | ({"max_steps": 80} if (kind, off) == ("dense", 1) else {})
    report = mms.verify(problem, solver=partial(solver, off=off), **claims | limits)
    assert report.verdict == verdict, report


@pytest.mark.slow
@TWINS
@pytest.mark.parametrize(
    "kind", ["explicit", "without a source", "adaptive", "spectral", "two Neumann ends"]
)
def test_audit(kind, off, verdict):
    """tests/benchmarks/audits.py has every right one, with every probe."""
    problem, solver, claims = KINDS[kind]
    more = {"skip": [*SOME_PROBES, "rough", "boundary"]} if kind == "explicit" else {}
    more |= {"budget": 30} if kind == "explicit" and verdict == "fail" else {}
    audit = mms.audit(problem, solver=partial(solver, off=off), **claims, **more)
    assert audit.verdict == verdict, audit


def test_an_audit_finds_a_degree_that_was_not_claimed():
    audit = mms.audit(DECAY, solver=kinds.spectral, skip=["rough", "order", "first steps"])
    assert audit.passed, audit


def test_a_blow_up_says_that_more_steps_cure_it():
    (case,) = mms.verify(HEAT, solver=kinds.explicit, budget=10).cases
    assert case.verdict == "fail"
    assert ("More steps cure it" in case.reason, "--stable" in case.reason) == (True, True)


def test_one_that_they_do_not_cure_says_so():
    (case,) = mms.verify(HEAT, solver=partial(kinds.explicit, off=-1), max_steps=640).cases
    assert (case.verdict, "More steps do not cure it" in case.reason) == ("fail", True)


def test_no_run_breaks_the_condition():
    ratios = []

    def watched(problem, cells, steps):
        ratios.append(steps**-0.8 * cells**2)
        return kinds.explicit(problem, cells, steps)

    mms.verify(HEAT, solver=watched, stable=STABLE, max_steps=2560)
    assert 0.29 < max(ratios) <= 0.3


@pytest.mark.slow
def test_a_solver_without_a_source_that_forgets_a_parameter():
    given = {"method": "l1", "skip": ["boundary", "domain", "order"]}
    problem = FREE.with_keys(parameters={"alpha": 0.75, "K": 1})
    audit = mms.audit(problem, solver=partial(kinds.sourceless, K=1), **given)
    assert (audit.verdict, audit.suspects[0].name) == ("fail", "K")


@pytest.mark.slow
def test_a_forcing_that_is_ignored_is_the_suspect_unless_that_is_said():
    audit = mms.audit(HEAT, solver=kinds.sourceless)
    assert (audit.verdict, [suspect.name for suspect in audit.suspects]) == ("fail", ["f"])
    assert mms.audit(HEAT, solver=kinds.sourceless, skip=["forcing", *SOME_PROBES]).passed


def test_an_adaptive_claim_is_about_the_steps_that_were_taken():
    taken = set()

    def counted(problem, tolerance):
        t, y = kinds.adaptive(problem, tolerance)
        taken.add(len(t) - 1)
        return t, y

    (study,) = mms.verify(DECAY, solver=counted, time_order=2).cases[0].studies
    assert (study.cause, {level.steps for level in study.levels} <= taken) == ("order-short", True)


def test_an_adaptive_order_that_sinks_is_followed():
    assert not mms.verify(DECAY, solver=partial(kinds.adaptive, off=1.00005), max_steps=2560)


@pytest.mark.parametrize(("claim", "verdict"), [(2, "inconclusive"), (2.5, "fail")])
def test_an_adaptive_order_may_lack_what_a_logarithm_takes(claim, verdict):
    def solve(problem, tolerance):
        steps = round(tolerance**-0.5) + 3
        t = np.linspace(0, 1, steps + 1)
        return t, t**3 + t * steps**-1.85

    report = mms.verify(mms.Problem("y_t = f", "t^3"), solver=solve, time_order=claim)
    assert report.verdict == verdict, report


def test_a_solver_that_ignores_its_tolerance_does_not_pass():
    assert not mms.verify(DECAY, solver=lambda problem, tolerance: kinds.adaptive(problem, 0.01))


def test_a_command_takes_a_tolerance(cli, write):
    write(
        "import sys\nn = round(float(sys.argv[1]) ** -0.5) + 3\nprint('t,y')\n"
        "for k in range(n + 1): print(f'{k / n!r},{(k / n) ** 3 + k / n**3!r}')",
        "program.py",
    )
    command = f"{shlex.quote(sys.executable)} -S program.py {{tolerance}}"
    problem = write('equation = "y_t = f"\nexact = "t^3"')
    result = cli("verify", problem, "--command", command, "--time-order", 2)
    assert result.status == 0, result


def test_a_power_is_not_spectral():
    report = mms.verify(DECAY, solver=methods.ode(methods.l1), time_order="spectral")
    assert report.cases[0].cause == "order-short", report


def test_an_error_that_is_a_constant_suggests_the_key():
    problem = mms.Problem("-u_xx = f", "sin(x)", boundary={"x_min": "neumann"})

    def shifted(problem, cells):
        x = np.linspace(0, 1, cells + 1)
        return np.sin(x) + 1 + x / cells**2

    (case,) = mms.verify(problem, solver=shifted).cases
    assert (case.verdict, 'up_to_constant = ["u"]' in case.reason) == ("fail", True)
    assert mms.verify(problem.with_keys(up_to_constant=["u"]), solver=shifted, space_order=2)


def test_each_unknown_is_held_to_its_own_order():
    claim = {"space_order": "u=3, v=3, p=3", "norm": "l2", "cells": [4, 8, 16, 32]}
    report = mms.verify(STOKES, solver=kinds.stokes, **claim)
    assert (report.passed, report.cases[0].reason.startswith("in p")) == (False, True), report


@pytest.mark.parametrize(("nodes", "scale", "is_hinted"), [(2, 1, True), (1, 1.1, False)])
def test_the_hint_about_points_needs_an_error_that_they_could_explain(nodes, scale, is_hinted):
    def solve(problem, cells):
        x = np.linspace(0, 1, cells + 1) ** nodes
        return scale * np.sin(3 * x) + x / cells**2

    (case,) = mms.verify(mms.Problem("-u_xx = f", "sin(3*x)"), solver=solve).cases
    assert (case.verdict, "gave no points" in case.reason) == ("fail", is_hinted)
