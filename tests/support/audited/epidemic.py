"""The predictor and corrector of Diethelm, Ford and Freed (Nonlinear Dyn. 29, 2002)."""

import numpy as np
from scipy.special import gamma

PROBLEM = {
    "equation": ["caputo(S, alpha) = -b*S*I + f", "caputo(I, beta) = b*S*I - g*I + f"],
    "unknowns": ["S", "I"],
    "parameters": {"alpha": 0.5, "beta": 0.5, "b": 1, "g": 1},
}
CLAIM = {"time_order": "1 + alpha"}


def solve(problem, steps):
    b, g = problem.parameters["b"], problem.parameters["g"]
    a = np.array([problem.parameters["alpha"], problem.parameters["beta"]])
    t, tau = np.linspace(*problem.domain["t"], steps + 1, retstep=True)
    f, k = problem.forcing(t).T, np.arange(steps + 2.0)[:, None]

    def slope(n, y):
        return np.array([-b * y[0] * y[1], b * y[0] * y[1] - g * y[1]]) + f[n]

    box = np.diff(k**a, axis=0) * tau**a / gamma(a + 1)
    unit = tau**a / gamma(a + 2)
    hat = np.diff(k ** (a + 1), 2, axis=0) * unit
    y, slopes = np.zeros((steps + 1, 2)), np.zeros((steps + 1, 2))
    y[0] = problem.initial()
    slopes[0] = slope(0, y[0])
    for n in range(steps):
        guess = y[0] + (box[n::-1] * slopes[: n + 1]).sum(axis=0)
        first = (n ** (a + 1) - (n - a) * (n + 1) ** a) * unit * slopes[0]
        past = (hat[:n][::-1] * slopes[1 : n + 1]).sum(axis=0)
        y[n + 1] = y[0] + first + past + unit * slope(n + 1, guess)
        slopes[n + 1] = slope(n + 1, y[n + 1])
    return y
