"""L1 and the five-point formula on a rectangle."""

from math import gamma

import numpy as np
from scipy.fft import dstn, idstn

PROBLEM = {
    "equation": "caputo(u, alpha) = p*u_xx + q*u_yy + f",
    "parameters": {"alpha": 0.5, "p": 1, "q": 1},
}
CLAIM = {"time_order": "2 - alpha", "space_order": 2}


def solve(problem, cells, steps):
    alpha, p, q = (problem.parameters[name] for name in ("alpha", "p", "q"))
    x, hx = np.linspace(*problem.domain["x"], cells + 1, retstep=True)
    y, hy = np.linspace(*problem.domain["y"], cells + 1, retstep=True)
    t, tau = np.linspace(*problem.domain["t"], steps + 1, retstep=True)
    w = np.diff(np.arange(steps + 1) ** (1 - alpha)) / (gamma(2 - alpha) * tau**alpha)
    across, along = p / hx**2, q / hy**2
    modes = 2 - 2 * np.cos(np.pi * np.arange(1, cells) / cells)
    f = problem.forcing(x[:, None], y, t[:, None, None])
    u, rises = np.zeros((steps + 1, cells + 1, cells + 1)), np.zeros((steps, (cells + 1) ** 2))
    u[:, 0] = problem.boundary["x_min"](y, t[:, None])
    u[:, -1] = problem.boundary["x_max"](y, t[:, None])
    u[:, :, 0] = problem.boundary["y_min"](x, t[:, None])
    u[:, :, -1] = problem.boundary["y_max"](x, t[:, None])
    u[0] = problem.initial(x[:, None], y)
    for n in range(1, steps + 1):
        history = (w[n - 1 : 0 : -1].copy() @ rises[: n - 1]).reshape(u[0].shape)
        known = (f[n] + w[0] * u[n - 1] - history)[1:-1, 1:-1]
        known[0] += across * u[n, 0, 1:-1]
        known[-1] += across * u[n, -1, 1:-1]
        known[:, 0] += along * u[n, 1:-1, 0]
        known[:, -1] += along * u[n, 1:-1, -1]
        spectrum = w[0] + across * modes[:, None] + along * modes
        u[n, 1:-1, 1:-1] = idstn(dstn(known, 1) / spectrum, 1)
        rises[n - 1] = (u[n] - u[n - 1]).ravel()
    return u
