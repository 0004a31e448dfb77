"""L2-1sigma and central differences, with a Neumann face at x_max."""

from math import gamma

import numpy as np
from scipy.linalg import solve_banded

PROBLEM = {
    "equation": "caputo(u, alpha) = kappa*u_xx - b*u_x - c*u + f",
    "parameters": {"alpha": 0.5, "kappa": 1, "b": 1, "c": 1},
    "boundary": {"x_max": "u_x"},
}
CLAIM = {"time_order": 2, "space_order": 2}


def solve(problem, cells, steps):
    alpha, kappa, b, c = (problem.parameters[name] for name in ("alpha", "kappa", "b", "c"))
    (left, right), end = problem.domain["x"], problem.domain["t"][1]
    x, t = np.linspace(left, right, cells + 1), np.linspace(0, end, steps + 1)
    h, tau, sigma = (right - left) / cells, end / steps, 1 - alpha / 2
    r = np.arange(steps + 1) + sigma
    linear = np.diff(r ** (1 - alpha), prepend=0)
    curved = (
        np.diff(r ** (2 - alpha)) / (2 - alpha) - (r[1:] ** (1 - alpha) + r[:-1] ** (1 - alpha)) / 2
    )
    curved = np.r_[0, curved]
    scale = tau**-alpha / gamma(2 - alpha)
    west, east = kappa / h**2 + b / (2 * h), kappa / h**2 - b / (2 * h)
    middle = -2 * kappa / h**2 - c
    bands = np.outer([east, middle, west], np.ones(cells + 1))
    bands[2, -2] = west + east
    centres = t[:-1] + sigma * tau
    f = problem.forcing(x, centres[:, None])
    f[:, -1] += 2 * h * east * problem.boundary["x_max"](centres)
    data = problem.boundary["x_min"](t[1:])
    u, rises = np.zeros((steps + 1, cells + 1)), np.zeros((steps, cells + 1))
    u[0] = problem.initial(x)
    for n in range(steps):
        w = scale * (linear[: n + 1] + np.r_[curved[1 : n + 1], 0] - curved[: n + 1])
        old = (
            bands[1] * u[n]
            + np.r_[bands[0, 1:] * u[n, 1:], 0]
            + np.r_[0, bands[2, :-1] * u[n, :-1]]
        )
        known = f[n] + w[0] * u[n] - w[:0:-1].copy() @ rises[:n] + (1 - sigma) * old
        matrix = -sigma * bands + [[0], [w[0]], [0]]
        matrix[0, 1], matrix[1, 0], known[0] = 0, 1, data[n]
        u[n + 1] = solve_banded((1, 1), matrix, known, check_finite=False)
        rises[n] = u[n + 1] - u[n]
    return u
