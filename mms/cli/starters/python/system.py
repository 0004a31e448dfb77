"""The L1 scheme for caputo(p, alpha) = 2*q + f and caputo(q, alpha) = -3*p + f."""

from math import gamma

import numpy as np


def solve(problem, steps):
    alpha = problem.parameters["alpha"]
    t, tau = np.linspace(*problem.domain["t"], steps + 1, retstep=True)
    b = np.diff(np.arange(steps + 1) ** (1 - alpha)) / (gamma(2 - alpha) * tau**alpha)
    f, u = problem.forcing(t), np.empty((steps + 1, 2))  # f[unknown, level], u[level, unknown]
    u[0] = problem.initial()
    for n in range(1, steps + 1):
        history = b[n - 1 : 0 : -1] @ np.diff(u[:n], axis=0)
        u[n] = np.linalg.solve([[b[0], -2], [3, b[0]]], f[:, n] + b[0] * u[n - 1] - history)
    return u
