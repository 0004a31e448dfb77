"""The L1 scheme for caputo(y, alpha) = -2*y + f."""

from math import gamma

import numpy as np


def solve(problem, steps):
    alpha = problem.parameters["alpha"]
    t, tau = np.linspace(*problem.domain["t"], steps + 1, retstep=True)
    b = np.diff(np.arange(steps + 1) ** (1 - alpha)) / (gamma(2 - alpha) * tau**alpha)
    f, y = problem.forcing(t), np.empty(steps + 1)
    y[0] = problem.initial()
    for n in range(1, steps + 1):
        history = b[n - 1 : 0 : -1] @ np.diff(y[:n])
        y[n] = (f[n] + b[0] * y[n - 1] - history) / (b[0] + 2)
    return y
