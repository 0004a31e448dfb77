"""Which textbook scheme a solver is, and the audit of one that is recognised."""

from functools import partial

import numpy as np
import pytest

import mms
from schemes.time import l1 as built_in_l1
from tests.support import methods, rough, solvers
from tests.support.data import L1 as STARTERS
from tests.support.stiff import SOLVERS, relaxation

ODE = relaxation(0.5, 1, exact="t^3")
HEAT = mms.Problem("caputo(u, alpha) = u_xx + f", "t^3*sin(pi*x)", parameters={"alpha": 0.5})
SUB_DIFFUSION = HEAT.with_keys(equation="u_t = riemann_liouville(u_xx, alpha) + f")
KNOWN = {
    "l1": (ODE, methods.ode(methods.l1), None),
    "l1, graded": (ODE, methods.ode(methods.l1, lambda alpha: (2 - alpha) / alpha), None),
    "l2-1sigma": (ODE, methods.ode(methods.l2_1sigma), None),
    "l2-1sigma, graded": (ODE, methods.ode(methods.l2_1sigma, 2.5), None),
    "grunwald": (ODE, methods.ode(methods.grunwald), None),
    "cq": (ODE, methods.ode(methods.cq), None),
    "trapezoid": (ODE, methods.ode(methods.trapezoid), None),
    "trapezoid, graded": (ODE, methods.ode(methods.trapezoid, 1.5), None),
    "adams": (ODE, methods.ode(methods.adams), None),
    "adams, graded": (ODE, methods.ode(methods.adams, 2), None),
    "adams, above order 1": (ODE.with_parameters({"alpha": 1.5}), methods.ode(methods.adams), None),
    "l1, central": (HEAT, solvers.l1, "central"),
    "l1, compact": (HEAT, partial(solvers.l1, compact=True), "compact"),
    "l1, graded and compact": (HEAT, partial(solvers.l1, compact=True, grading=2), "compact"),
    "l2-1sigma, central": (HEAT, solvers.alikhanov, "central"),
    "grunwald, central": (HEAT, methods.heat(methods.grunwald), "central"),
    "cq, central": (HEAT, methods.heat(methods.cq), "central"),
    "wsgd, compact": (SUB_DIFFUSION, solvers.wsgd, "compact"),
}


@pytest.mark.parametrize("name", KNOWN)
def test_a_scheme_is_recognised_and_held_to_its_orders(name):
    problem, solver, stencil = KNOWN[name]
    (case,) = mms.verify(problem, solver=solver).to_dict()["cases"]
    found = case["recognised"]
    assert (found["scheme"], found["stencil"]) == (name.split(",")[0], stencil)
    assert found["difference"] < 1e-12
    assert case["verdict"] == "pass"
    assert None not in [study["expected_order"] for study in case["studies"]]


def test_the_text_says_so():
    assert "This is L1 with central differences, to " in str(mms.verify(HEAT, solver=solvers.l1))


@pytest.mark.parametrize(
    ("problem", "solver"),
    [
        (ODE.with_keys(exact="1 + t^3"), SOLVERS["corrected L1"].function()),
        (ODE, SOLVERS["fast L1"].function()),
        (ODE, methods.ode(methods.l1_2)),
        (relaxation(0.5, 1, in_space=True, exact="t^3"), SOLVERS["L1 with elements"].function()),
    ],
)
def test_being_none_of_ours_is_no_fault(problem, solver):
    (case,) = mms.verify(problem, solver=solver).cases
    assert (case.verdict, case.recognised) == ("pass", None)


@pytest.mark.slow
@pytest.mark.parametrize("bug", ["order 1 - alpha", "initial value dropped", "boundary late"])
def test_a_bug_that_the_problem_hides_is_not_taken_for_the_scheme(bug):
    (case,) = mms.verify(HEAT, solver=partial(solvers.l1, bug=bug)).cases
    assert (case.verdict, case.recognised) == ("pass", None)
    assert "equals L1 with central differences, but not with other data" in case.warnings[-1]


def test_a_solution_on_which_schemes_agree_does_not_confuse_them():
    (case,) = mms.verify(HEAT.with_keys(exact="t*x*(1 - x)"), solver=solvers.alikhanov).cases
    assert (case.recognised.scheme, case.recognised.stencil) == ("l2-1sigma", "central")


def test_another_scheme_than_the_claimed_one_is_named():
    (case,) = mms.verify(HEAT, solver=solvers.l1, method="l2-1sigma").cases
    assert (case.verdict, case.recognised.scheme) == ("fail", "l1")
    assert "--method claims l2-1sigma, but this solver is l1" in case.warnings


def test_a_recognised_solver_still_needs_a_long_history():
    (case,) = mms.verify(HEAT, solver=partial(solvers.l1, bug="history cut")).cases
    assert (case.recognised.scheme, case.verdict) == ("l1", "fail")
    assert case.warnings[-1].endswith("on few steps, but not with 32 cells and 160 steps")


def test_a_built_in_scheme_is_never_judged_against_itself(monkeypatch):
    def with_a_bug(*given):
        return means(*given) * (1 + 1 / len(given[0]))

    problem = mms.load("caputo_neumann")
    (case,) = mms.verify(problem, scheme="l1").cases
    assert (case.verdict, case.recognised) == ("pass", None)
    means = built_in_l1.kernel_means
    monkeypatch.setattr(built_in_l1, "kernel_means", with_a_bug)
    assert mms.verify(problem, scheme="l1").verdict == "fail"


def counted(solver, grids):
    def solve(problem, cells, steps):
        grids.append((cells, steps))
        return solver(problem, cells, steps)

    return solve


def test_the_audit_of_a_recognised_solver_compares_values():
    grids = []
    audit = mms.audit(HEAT, solver=counted(solvers.l1, grids))
    assert (audit.verdict, audit.to_dict()["recognised"]["scheme"]) == ("pass", "l1")
    assert [probe.name for probe in audit.probes if probe.report] == ["base"]
    assert len(grids) < 3 * len(audit.probes)
    assert not audit.lacks_rough_claim


def spoiled(when, change=lambda u: 1.01 * u):
    def solve(problem, cells, steps):
        u = solvers.l1(problem, cells, steps)
        return change(u) if when(problem, cells, steps) else u

    return solve


ONLY_BY_REAL_RUNS = {
    "a long history": spoiled(lambda p, cells, steps: steps > 200 and p.initial(0.5) != 0),
    "many cells": spoiled(lambda p, cells, steps: cells > 64 and p.initial(0.5) != 0),
    "a low order": spoiled(lambda p, cells, steps: steps > 171 and p.parameters["alpha"] < 0.3),
    "large values": spoiled(lambda *_: True, lambda u: np.clip(u, -1e4, 1e4)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ONLY_BY_REAL_RUNS)
def test_what_tiny_grids_cannot_show_is_still_found(name):
    audit = mms.audit(HEAT, solver=ONLY_BY_REAL_RUNS[name], max_steps=1280, max_cells=256)
    assert (audit.recognised.scheme, audit.probes[0].verdict) == ("l1", "pass")
    assert not audit.passed


@pytest.mark.slow
def test_equal_values_do_not_pass_a_claim_that_the_scheme_lacks():
    audit = mms.audit(rough.relaxation(0.5), solver=methods.ode(methods.l1), time_order=1.5)
    assert audit.recognised.scheme == "l1"
    assert {k.name: k.verdict for k in audit.probes}["alpha = 0.85"] == "fail"


def test_a_matlab_function(need):
    need("octave")
    assert mms.verify(HEAT, solver=STARTERS[".m"]).cases[0].recognised.scheme == "l1"
