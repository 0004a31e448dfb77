"""Plain solvers as a user would write them, each with switches that put in one realistic bug."""

from math import gamma

import numpy as np
from scipy.linalg import solve_banded


def _tridiagonal(size, side, centre):
    return np.array([np.full(size, side), np.full(size, centre), np.full(size, side)])


def _second_difference(v):
    return v[..., :-2] - 2 * v[..., 1:-1] + v[..., 2:]


def _average(v):
    return v[..., 1:-1] + _second_difference(v) / 12


def _spoiled(u, bug):
    if bug == "offset":
        return u + 1e-3
    if bug == "nan":
        u[len(u) // 2, 2] = np.nan
    if bug == "initial level lost":
        u[0] = 0.0
    return np.vstack([u[:-1], u[-2]]) if bug == "last step skipped" else u


def l1(problem, cells, steps, bug=None, compact=False, grading=1):
    """caputo(u, alpha) = u_xx + f: order 2 - alpha in time, and 2 or 4 in space."""
    alpha = problem.parameters["alpha"]
    (left, right), end = problem.domain["x"], problem.domain["t"][1]
    x, t = np.linspace(left, right, cells + 1), end * np.linspace(0, 1, steps + 1) ** grading
    h = (right - left) / (cells + (bug == "h = L/(M+1)"))
    average = _average if compact else lambda v: v[..., 1:-1]
    factor = gamma(1 - alpha) if bug == "gamma factor" else gamma(2 - alpha)
    order = 1 - alpha if bug == "order 1 - alpha" else alpha
    u = np.zeros((steps + 1, cells + 1))
    u[0] = 0.0 if bug == "initial value dropped" else problem.initial(x)
    for n in range(1, steps + 1):
        weights = -np.diff((t[n] - t[: n + 1]) ** (1 - order)) / np.diff(t[: n + 1]) / factor
        if bug == "tau = T/(N+1)":
            weights *= (1 + 1 / steps) ** alpha
        if bug == "weights shifted":
            weights[1:-1] = weights[:-2].copy()
        if bug == "history cut":
            weights[:-100] = 0.0
        if bug == "oldest weight dropped" and n > 1:
            weights[0] = 0.0
        known = weights[-1] * u[n - 1] - weights[:-1] @ np.diff(u[:n], axis=0)
        source = problem.forcing(x, t[n - (bug == "forcing late")])
        source = source * (1.002 if bug == "forcing scaled" else -1 if bug == "forcing sign" else 1)
        if bug == "forcing one node off":
            source = np.roll(source, 1)
        data = average(known) + (source[1:-1] if bug == "H left off" else average(source))
        side = weights[-1] / 12 * compact - 1 / h**2
        when = t[n - (bug == "boundary late")]
        u[n, 0], u[n, -1] = problem.boundary["x_min"](when), problem.boundary["x_max"](when)
        data[0] -= side * u[n, 0]
        data[-1] -= (-1 / h**2 if bug == "H left off the boundary" else side) * u[n, -1]
        u[n, 1:-1] = solve_banded(
            (1, 1), _tridiagonal(cells - 1, side, weights[-1] - 2 * side), data
        )
    return _spoiled(u, bug) if grading == 1 else (t, u)


def grunwald(problem, cells, steps):
    """caputo(u, alpha) = u_xx + f on the unit interval with zero ends: orders 1 and 2."""
    alpha, end = problem.parameters["alpha"], problem.domain["t"][1]
    x, u = np.linspace(0, 1, cells + 1), np.zeros((steps + 1, cells + 1))
    g = (steps / end) ** alpha * np.cumprod(np.r_[1, 1 - (alpha + 1) / np.arange(1, steps + 1)])
    matrix, start = _tridiagonal(cells - 1, -(cells**2), g[0] + 2 * cells**2), problem.initial(x)
    data = problem.forcing(x, np.linspace(0, end, steps + 1)[:, None])[:, 1:-1]
    data += cells**2 * _second_difference(start)
    for n in range(1, steps + 1):
        u[n, 1:-1] = solve_banded((1, 1), matrix, data[n] - (g[n:0:-1].copy() @ u[:n])[1:-1])
    return u + start


def alikhanov(problem, cells, steps, bug=None):
    """caputo(u, alpha) = u_xx + f on the unit square, by L2-1sigma: orders 2 and 2."""
    alpha = problem.parameters["alpha"]
    x, t, sigma = np.linspace(0, 1, cells + 1), np.linspace(0, 1, steps + 1), 1 - alpha / 2
    r = np.arange(steps + 1) + sigma
    a = np.diff(r ** (1 - alpha), prepend=0)
    b = np.diff(r ** (2 - alpha)) / (2 - alpha) - (r[1:] ** (1 - alpha) + r[:-1] ** (1 - alpha)) / 2
    b = np.r_[0, b] * (bug != "curvature dropped")
    u, rises = np.zeros((steps + 1, cells + 1)), np.zeros((steps, cells + 1))
    u[0], side = problem.initial(x), -sigma * cells**2
    u[1:, 0], u[1:, -1] = problem.boundary["x_min"](t[1:]), problem.boundary["x_max"](t[1:])
    f = problem.forcing(x, t[:, None] + sigma / steps)
    for n in range(steps):
        c = (a[: n + 1] + np.r_[b[1 : n + 1], 0] - b[: n + 1]) * steps**alpha / gamma(2 - alpha)
        data = (f[n] + c[0] * u[n] - c[:0:-1].copy() @ rises[:n])[1:-1]
        data += (1 - sigma) * cells**2 * _second_difference(u[n])
        data[[0, -1]] -= side * u[n + 1, [0, -1]]
        u[n + 1, 1:-1] = solve_banded((1, 1), _tridiagonal(cells - 1, side, c[0] - 2 * side), data)
        rises[n] = u[n + 1] - u[n]
    return u


def wang_vong(order, source, boundary, span, end, cells, steps, velocity=None, bug=None):
    """Equations (3.5) and (4.4) of the paper, step by step, from u = 0.

    `order` maps each alpha to its kappa, with a negative alpha for the integral.
    """
    x, t = np.linspace(*span, cells + 1), np.linspace(0, end, steps + 1)
    h, tau = x[1] - x[0], t[1]
    weights = np.zeros(steps + 1)
    for alpha, kappa in order.items():
        g = np.cumprod(np.concatenate([[1], 1 - (alpha + 1) / np.arange(1, steps + 1)]))
        shifted = (1 + alpha / 2) * g - alpha / 2 * np.concatenate([[0], g[:-1]])
        weights += (
            kappa * tau ** (1 - alpha) / (2 * h**2) * (g if bug == "plain Grünwald" else shifted)
        )
    paired = weights + np.concatenate([[0], weights[:-1]])
    backwards = paired[::-1].copy()
    f = np.broadcast_to(source(x, t[:, None]), (steps + 1, cells + 1))
    drive = tau * (f[1:] if bug == "source not averaged" else (f[1:] + f[:-1]) / 2)
    if velocity is not None and bug != "velocity dropped":
        drive = drive + tau * velocity(x)
    drive = drive[:, 1:-1] if bug == "H left off" else _average(drive)
    u, curvature = np.zeros((steps + 1, cells + 1)), np.zeros((steps + 1, cells - 1))
    u[1:, 0], u[1:, -1] = boundary[0](t[1:]), boundary[1](t[1:])
    side = 1 / 12 - paired[0]
    matrix = _tridiagonal(cells - 1, side, 1 - 2 * side)
    for n in range(steps):
        data = _average(u[n]) + drive[n] + backwards[steps - n : steps] @ curvature[1 : n + 1]
        data[0] -= side * u[n + 1, 0]
        data[-1] -= side * u[n + 1, -1]
        u[n + 1, 1:-1] = solve_banded((1, 1), matrix, data, check_finite=False)
        curvature[n + 1] = _second_difference(u[n + 1])
    return u


def wsgd(problem, cells, steps, bug=None):
    """u_t = riemann_liouville(u_xx, alpha) + f, from u = 0."""
    ends = problem.boundary["x_min"], problem.boundary["x_max"]
    order, span, end = {problem.parameters["alpha"]: 1}, problem.domain["x"], problem.domain["t"][1]
    return wang_vong(order, problem.forcing, ends, span, end, cells, steps, bug=bug)


def wave(problem, cells, steps, bug=None):
    """caputo(u, gamma) = u_xx + f, from u = 0."""
    ends, alpha = (
        (problem.boundary["x_min"], problem.boundary["x_max"]),
        problem.parameters["gamma"] - 1,
    )
    source = problem.forcing if bug == "forcing not integrated" else problem.source(alpha)
    span, end = problem.domain["x"], problem.domain["t"][1]
    return wang_vong(
        {-alpha: 1}, source, ends, span, end, cells, steps, problem.initial_velocity, bug
    )
