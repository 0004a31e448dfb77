"""Runs that were made elsewhere."""

import numpy as np
import pytest
from scipy.io import savemat

import mms
from tests.support import solvers
from tests.support.data import ROOT

HEAT = ROOT / "docs" / "examples" / "heat.toml"
CLAIM = ["--time-order", "2 - alpha", "--space-order", "2"]
IN_TIME = [(64, steps) for steps in (20, 40, 80, 160, 320)]
IN_SPACE = [(cells, 200) for cells in (8, 16, 32, 64)]


def as_mat(path, x, t, u):
    savemat(path.with_suffix(".mat"), {"x": x, "t": t, "u": u.T})


def as_csv(path, x, t, u):
    rows = np.column_stack([np.repeat(t, len(x)), np.tile(x, len(t)), u.ravel()])
    np.savetxt(path.with_suffix(".csv"), rows, "%.15g", ",", header="t,x,u", comments="")


def saved(folder, save, grids, bug=None):
    problem = mms.load(HEAT).cases[0].numeric
    for k, (cells, steps) in enumerate(grids):
        x, t = np.linspace(0, 1, cells + 1), np.linspace(0, 1, steps + 1)
        save(folder / f"run {k}", x, t, solvers.l1(problem, cells, steps, bug))
    return folder


@pytest.mark.parametrize("save", [as_mat, pytest.param(as_csv, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("bug", "status"), [(None, 0), ("forcing late", 1), ("gamma factor", 1)])
def test_a_folder_of_results(cli, tmp_path, save, bug, status):
    result = cli(
        "verify", HEAT, "--results", saved(tmp_path, save, IN_TIME + IN_SPACE, bug), *CLAIM
    )
    assert result.status == status, result


def test_too_few_runs_say_which_to_add(tmp_path):
    folder = saved(tmp_path, as_mat, IN_TIME + IN_SPACE[:3])
    report = mms.verify(HEAT, results=folder, time_order="2 - alpha", space_order=2)
    assert report.verdict == "inconclusive"
    assert "with 64 cells and 200 steps" in report.cases[0].reason


def test_runs_that_refine_both_at_once_decide_nothing(tmp_path):
    folder = saved(tmp_path, as_mat, [(8 << k, 10 << k) for k in range(5)])
    report = mms.verify(HEAT, results=folder, time_order=1)
    assert (report.verdict, "add runs with" in report.cases[0].reason) == ("inconclusive", True)


def test_two_files_of_one_grid(tmp_path):
    with pytest.raises(mms.ProblemError, match=r"run 1.mat: it has 4 cells and 5 steps.*run 0"):
        mms.verify(HEAT, results=saved(tmp_path, as_mat, [(4, 5), (4, 5)]))
