"""Every verdict but a pass has a cause; the worst is named, over the table that shows it."""

from functools import partial
from math import gamma

import numpy as np
import pytest

import mms
from mms.output import tables
from mms.verification.causes import Cause
from tests.support import solvers
from tests.support.data import ROOT

HEAT = mms.Problem("caputo(u, alpha) = u_xx", "(1 + t^3)*sin(2*x)", parameters={"alpha": 0.5})
ODE = mms.Problem("y_t = f", "t^3")


def off_by(error):
    def solver(problem, steps):
        t = np.linspace(0, 1, steps + 1)
        return t**3 + error(steps, t)

    return solver


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (lambda n, t: t / n**2, None),
        (lambda n, t: t / n, "order-short"),
        (lambda n, t: t / n**2 + 0.01, "wrong-limit"),
        (lambda n, t: t / n + 0.01, "wrong-limit"),
        (lambda n, t: 1e-6 * t * n, "diverges"),
        (lambda n, t: np.nan, "not-finite"),
        (lambda n, t: 1 // 0, "crash"),
        (lambda n, t: 0, "exact"),
        (lambda n, t: t / n ** (2 + np.sin(n)), "unsettled"),
    ],
)
def test_the_cause_of_a_known_error(error, cause):
    report = mms.verify(ODE, solver=off_by(error), time_order=2, max_steps=640)
    (case,) = report.to_dict()["cases"]
    assert (case["cause"], case["studies"][0]["cause"]) == (cause, cause), report


def test_a_wrong_stated_forcing():
    assert mms.verify(ODE.with_keys(forcing="t^2")).cases[0].cause == "wrong-data"


def test_a_case_has_the_worse_cause_of_its_two_studies():
    def solver(problem, cells, steps):
        return solvers.l1(problem, cells, steps, "forcing late") + 1 // (cells < 100) - 1

    (case,) = mms.verify(HEAT, solver=solver, time_order=1.5, space_order=2).cases
    assert [study.cause for study in case.studies] == ["order-short", "crash"]
    assert (case.cause, case.reason.startswith("in space")) == ("crash", True)


def unscaled(problem, steps):
    """L1 in which the reaction term lacks the factor that the other terms have."""
    t, tau = np.linspace(0, 2, steps + 1, retstep=True)
    w, f, u = np.diff(np.arange(steps + 1) ** 0.5), problem.forcing(t), np.zeros(steps + 1)
    for n in range(steps):
        u[n + 1] = gamma(1.5) * tau**0.5 * f[n + 1] - w[n:0:-1] @ np.diff(u[: n + 1])
    return u


UNSCALED = partial(mms.Problem, "caputo(u, 0.5) + u = f", domain={"t": [0, 2]})


def test_a_wrong_limit_is_named_before_a_short_order():
    (case,) = mms.verify(UNSCALED("t^2"), solver=unscaled, time_order=1).cases
    assert (case.cause, "not to the solution" in case.reason) == ("wrong-limit", True)


def test_without_an_exact_solution_the_table_shows_the_error_that_stalls():
    report = mms.verify(UNSCALED(forcing="1", initial={"u": 0}), solver=unscaled)
    (study,) = report.cases[0].studies
    assert f"stalls at {study.levels[-1].errors['max']:.1e}" in study.reason
    assert "The errors are against a fine run of a built-in scheme." in str(report)


def test_the_table_shows_the_part_that_fell_short():
    solver = off_by(lambda n, t: 1e3 * np.sin(np.pi * t) / n**2 + 1e-3 * t / n)
    report = mms.verify(ODE, solver=solver, time_order=2, max_steps=640)
    (study,) = report.cases[0].studies
    assert (study.levels[-1].order, study.observed_order) == pytest.approx((1, 2), abs=0.01)
    assert "The verdict rests on the change from run to run at the final time." in str(report)


def test_every_cause_is_in_the_manual():
    page = (ROOT / "docs" / "not-passing.md").read_text(encoding="utf-8")
    assert [cause for cause in Cause if f"`{cause}`" not in page] == []


def test_the_default_table_has_the_grid_the_judged_error_and_its_order(cli, write):
    problem = write('equation = "caputo(u, 0.5) = u_xx + f"\nexact = "t^3*sin(3*x)"')
    short, full = (cli("verify", problem, *more).out for more in ([], ["--all-columns"]))
    rows = [line.split() for line in short.split("Space")[1].splitlines() if "e-" in line]
    errors, orders = [float(row[2]) for row in rows], [float(row[3]) for row in rows[1:]]
    assert "cells steps spatial max error order" in " ".join(short.split())
    assert orders == pytest.approx(-np.diff(np.log2(errors)), abs=0.006)
    assert orders[-1] == pytest.approx(4, abs=0.05)
    assert ("L2 error" in short, "L2 error" in full, "change" in full) == (False, True, True)


def test_more_cells_are_not_advised_where_the_spatial_error_is_negligible():
    problem = mms.Problem("caputo(u, 0.5) = u_xx + f", "(t^0.5 + t^3)*sin(x)", domain={"x": [0, 3]})
    flags = {"scheme": "l1", "grading": 1, "cells": 1024, "steps": [32, 64, 128, 256]}
    study = mms.verify(problem, norm="final_max", **flags).cases[0].studies[0]
    assert "--cells" not in tables.remark(study)
    assert all(row[3] for row in tables.table(study)[1][1:])


def test_a_grading_that_just_restores_the_order_is_not_said_to_lower_it():
    def solve(problem, steps):
        t = np.linspace(0, 1, steps + 1) ** (1.3 / 0.7)
        return t, t**0.7 + t / steps**1.3

    report = mms.verify(mms.Problem("caputo(y, 0.7) = f", "t^0.7"), solver=solve, method="l1")
    assert "expected 1.3, the order of l1, kept by grading" in str(report)


def test_a_history_that_is_cut_short_is_said_to_grow_and_not_to_settle():
    def solve(problem, cells, steps):
        return solvers.l1(problem, cells, steps, "history cut")

    study = mms.verify(HEAT, solver=solve, time_order=1.5).cases[0].studies[0]
    assert study.levels[-1].errors["max"] > study.levels[-2].errors["max"]
    assert (study.verdict, "settles" in study.reason) == ("fail", False)


@pytest.mark.parametrize(("scale", "verdict"), [(1, "pass"), (1.02, "fail")])
def test_a_spectral_claim_on_equal_nodes_is_decided_though_the_temporal_error_is_large(
    scale, verdict
):
    def solve(problem, cells, steps):
        x, t = np.arange(cells) / cells, np.linspace(0, 1, steps + 1)[:, None]
        error = 0.1 * steps**-1.4 + 1e-4 * 0.3**cells
        return scale * t**3 * np.sin(2 * np.pi * x) + t * error * np.cos(2 * np.pi * x)

    problem = mms.Problem("u_t = u_xx + f", "t^3*sin(2*pi*x)", boundary={"x": "periodic"})
    (case,) = mms.verify(problem, solver=solve, space_order="spectral", max_steps=1280).cases
    assert (case.studies[1].verdict, case.studies[1].levels[-1].steps) == (verdict, 40)
