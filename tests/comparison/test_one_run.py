"""`mms solve` with the user's solver."""

from pathlib import Path

import numpy as np
import pytest

import mms
from mms.output import arrays, plots
from tests.support import kinds, solvers
from tests.support.data import L1

HEAT = (
    'equation = "caputo(u, alpha) = u_xx + f"\nexact = "t^3*sin(2*x + 1)"\nparameters.alpha = 0.5'
)
GRID = "--cells", "8", "--steps", "5"


def test_it_runs_once_and_gives_its_own_values_and_errors(write):
    given = []

    def solver(problem, cells, steps):
        given.append(solvers.l1(problem, cells, steps))
        return given[-1]

    solution = mms.solve(write(HEAT), 8, 5, solver=solver)
    error = given[0] - solution.t[:, None] ** 3 * np.sin(2 * solution.x + 1)
    assert solution.errors["max"] == pytest.approx(abs(error).max())
    assert (len(given), solution.u.tolist()) == (1, given[0].tolist())


def test_the_command_saves_what_the_same_scheme_gives(cli, write):
    own = cli(
        "solve", write(HEAT), *GRID, "--solver", f"{L1['.py']}:solve", "--out", "u.npz", "--json"
    )
    ours = mms.solve(write(HEAT), 8, 5, "l1", stencil="central")
    (case,) = own.json["cases"]
    assert (case["scheme"], case["errors"]) == (None, pytest.approx(ours.errors))
    assert np.load("u.npz")["u"] == pytest.approx(ours.u)


def test_a_failure_of_the_solver_is_told_with_its_line(cli, write):
    write("def solve(problem, cells, steps):\n    return 1/0", "bad.py")
    result = cli("solve", write(HEAT), *GRID, "--solver", "bad.py:solve", "--out", "u.npy")
    assert (result.status, "line 2" in result.err, Path("u.npy").exists()) == (1, True, False)
    assert (
        cli("solve", write(HEAT), *GRID, "--solver", "bad.py:solve", "--scheme", "l1").status == 2
    )


def last_level(problem, cells, steps):
    return solvers.l1(problem, cells, steps)[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "solver", "grid"),
    [
        (kinds.HEAT, solvers.l1, {"cells": 16, "steps": 64}),
        (kinds.HEAT, last_level, {"cells": 16, "steps": 64}),
        (kinds.DECAY, kinds.adaptive, {"steps": 64}),
        (kinds.INSULATED, kinds.insulated, {"cells": 32}),
        (kinds.STOKES, kinds.stokes, {"cells": 8}),
    ],
    ids=["every level", "the last level", "adaptive", "a free constant", "scattered points"],
)
def test_any_kind_of_result_is_measured_saved_and_drawn(problem, solver, grid):
    solution = mms.solve(problem, solver=solver, **grid)
    assert 0 < solution.errors["l2"] < 0.02
    assert solution.error.shape == solution.u.shape
    assert np.loadtxt(arrays.saved(solution, ".txt").splitlines()).size == solution.u.size
    assert plots.solution_figure(solution, ".png").startswith(b"\x89PNG")
