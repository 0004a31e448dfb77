"""Central differences for -u_xx + k*u = f."""

import numpy as np
from scipy.linalg import solve_banded


def solve(problem, cells):
    x, h = np.linspace(*problem.domain["x"], cells + 1, retstep=True)
    bands = np.outer([-1 / h**2, 2 / h**2 + problem.parameters["k"], -1 / h**2], np.ones(cells - 1))
    left, right = problem.boundary["x_min"](), problem.boundary["x_max"]()
    known = problem.forcing(x[1:-1])
    known[0] += left / h**2
    known[-1] += right / h**2
    return np.r_[left, solve_banded((1, 1), bands, known), right]
