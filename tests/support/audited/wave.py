"""Sun and Wu's scheme (Appl. Numer. Math. 56, 2006) for a damped diffusion-wave equation."""

from math import gamma

import numpy as np
from scipy.linalg import solve_banded

PROBLEM = {
    "equation": "caputo(u, beta) + d*u_t = s^2*u_xx + f",
    "parameters": {"beta": 1.5, "d": 1, "s": 1},
}
CLAIM = {"time_order": "3 - beta", "space_order": 2}


def solve(problem, cells, steps):
    beta, d, s = (problem.parameters[name] for name in ("beta", "d", "s"))
    (left, right), end = problem.domain["x"], problem.domain["t"][1]
    x, t = np.linspace(left, right, cells + 1), np.linspace(0, end, steps + 1)
    h, tau = x[1] - x[0], t[1]
    w = np.diff(np.arange(steps + 1) ** (2 - beta)) * tau ** (1 - beta) / gamma(3 - beta)
    side = s**2 / (2 * h**2)
    inertia = (w[0] + d) / tau
    matrix = np.outer([-side, inertia + 2 * side, -side], np.ones(cells - 1))
    f = problem.forcing(x, t[:-1, None] + tau / 2)
    u, speeds = np.zeros((steps + 1, cells + 1)), np.zeros((steps, cells + 1))
    u[0], start = problem.initial(x), problem.initial_velocity(x)
    u[1:, 0] = problem.boundary["x_min"](t[1:])
    u[1:, -1] = problem.boundary["x_max"](t[1:])
    drops = -np.diff(w)
    for n in range(steps):
        memory = drops[:n][::-1].copy() @ speeds[:n] + w[n] * start
        known = (f[n] + memory + inertia * u[n])[1:-1] + side * np.diff(u[n], 2)
        known[0] += side * u[n + 1, 0]
        known[-1] += side * u[n + 1, -1]
        u[n + 1, 1:-1] = solve_banded((1, 1), matrix, known, check_finite=False)
        speeds[n] = (u[n + 1] - u[n]) / tau
    return u
