"""Each method of `--method`, plainly, for D^a y = A y + f(t) on the times t.

`start` has y(0), and y'(0) where a is above 1. `ode` and `heat` make solvers of them.
"""

from math import ceil, gamma

import numpy as np
from scipy.special import binom


def _step(diagonal, A, known):
    return np.linalg.solve(diagonal * np.eye(len(A)) - A, known)


def _taylor(start, t):
    return sum(np.outer(t**k, value) for k, value in enumerate(start))


def _convolution(weights, a, A, f, t, start):
    """The weights act on y less its Taylor terms."""
    base, w = _taylor(start, t), weights / t[1] ** a
    v = np.zeros_like(base)
    for n in range(1, len(t)):
        v[n] = _step(w[0], A, f(t[n]) + A @ base[n] - w[n:0:-1].copy() @ v[:n])
    return base + v


def _binomials(a, count):
    return binom(a, np.arange(count)) * (-1.0) ** np.arange(count)


def grunwald(a, A, f, t, start):
    return _convolution(_binomials(a, len(t)), a, A, f, t, start)


def wsgd(a, A, f, t, start):
    weights = np.convolve(_binomials(a, len(t)), [1 + a / 2, -a / 2])
    return _convolution(weights, a, A, f, t, start)


def cq(a, A, f, t, start):
    g = _binomials(a, len(t))
    weights = 1.5**a * np.convolve(g, g * 3.0 ** -np.arange(len(t)))
    return _convolution(weights, a, A, f, t, start)


def _kernel(p, now, t):
    """The integral of (now - s)^(p - 1) / gamma(p) over each interval, without cancellation."""
    far = now - t[:-1]
    with np.errstate(divide="ignore"):
        return -(far**p) * np.expm1(p * np.log1p(-np.diff(t) / far)) / gamma(p + 1)


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


def _moment(p, now, t):
    """The same with the factor s less the interval's middle. Far away, by Gauss's rule."""
    tau, middle = np.diff(t), now - (t[1:] + t[:-1]) / 2
    closed = middle * _kernel(p, now, t) - p * _kernel(p + 1, now, t)
    offsets = np.outer(tau / 2, _NODES)
    rises = np.expm1((p - 1) * np.log1p(-offsets / middle[:, None]))
    gauss = tau / 2 * middle ** (p - 1) * ((rises * offsets) @ _WEIGHTS) / gamma(p)
    return np.where(tau < middle / 100, gauss, closed)


def l1(a, A, f, t, start):
    if a > 1:
        return _sun_wu(a, A, f, t, start)
    y = _taylor(start, t)
    for n in range(1, len(t)):
        w = _kernel(1 - a, t[n], t[: n + 1]) / np.diff(t[: n + 1])
        y[n] = _step(w[-1], A, f(t[n]) + w[-1] * y[n - 1] - w[:-1] @ np.diff(y[:n], axis=0))
    return y


def _sun_wu(a, A, f, t, start):
    """L1 on the velocity, averaged over each step."""
    y, tau = _taylor(start, t), t[1]
    w = _kernel(2 - a, t[-1], t)[::-1] / tau
    speeds = np.zeros_like(y)
    speeds[0] = start[1]
    for n in range(1, len(t)):
        memory = w[n - 1 : 0 : -1] @ np.diff(speeds[:n], axis=0) - w[0] * speeds[n - 1]
        known = (f(t[n]) + f(t[n - 1]) + A @ y[n - 1]) / 2 - memory + w[0] / tau * y[n - 1]
        y[n] = _step(w[0] / tau, A / 2, known)
        speeds[n] = (y[n] - y[n - 1]) / tau
    return y


def _quadratic(a, now, t, intervals, first_nodes):
    """Weights of the slopes, where these intervals have the parabola through three nodes."""
    cut = np.minimum(t, now)
    w, moments = _kernel(1 - a, now, cut), _moment(1 - a, now, cut)
    curvature = 2 * moments[intervals] / (t[first_nodes + 2] - t[first_nodes])
    w[first_nodes + 1] += curvature
    w[first_nodes] -= curvature
    return w / np.diff(t)


def l1_2(a, A, f, t, start):
    y = _taylor(start, t)
    for n in range(1, len(t)):
        w = _quadratic(a, t[n], t[: n + 1], np.arange(1, n), np.arange(n - 1))
        y[n] = _step(w[-1], A, f(t[n]) + w[-1] * y[n - 1] - w[:-1] @ np.diff(y[:n], axis=0))
    return y


def l2_1sigma(a, A, f, t, start):
    y, sigma = _taylor(start, t), 1 - a / 2
    for n in range(1, len(t)):
        now = t[n - 1] + sigma * (t[n] - t[n - 1])
        w = _quadratic(a, now, t[: n + 1], np.arange(n - 1), np.arange(n - 1))
        past = w[:-1] @ np.diff(y[:n], axis=0) - w[-1] * y[n - 1]
        y[n] = _step(w[-1], sigma * A, f(now) + (1 - sigma) * A @ y[n - 1] - past)
    return y


def _hats(a, t):
    """The integrals of the hat functions against the kernel, at the last time."""
    half, tilt = _kernel(a, t[-1], t) / 2, _moment(a, t[-1], t) / np.diff(t)
    return np.r_[half - tilt, 0] + np.r_[0, half + tilt]


def _product(weights_of, predicts, a, A, f, t, start):
    y = _taylor(start, t)
    g = np.zeros_like(y)
    g[0] = A @ y[0] + f(t[0])
    for n in range(1, len(t)):
        w, source = weights_of(a, t[: n + 1]), f(t[n])
        known = y[n] + w[:-1] @ g[:n] + w[-1] * source
        if predicts:
            y[n] = known + w[-1] * A @ (y[n] + _kernel(a, t[n], t[: n + 1]) @ g[:n])
        else:
            y[n] = _step(1, w[-1] * A, known)
        g[n] = A @ y[n] + source
    return y


def rectangle(*given):
    return _product(lambda a, t: np.r_[0, _kernel(a, t[-1], t)], False, *given)


def explicit_rectangle(*given):
    return _product(lambda a, t: np.r_[_kernel(a, t[-1], t), 0], False, *given)


def trapezoid(*given):
    return _product(_hats, False, *given)


def adams(*given):
    return _product(_hats, True, *given)


def fast_l1(a, A, f, t, start):
    """The history as a sum of exponentials, by the trapezoidal rule in log s."""
    y, tau = _taylor(start, t), np.diff(t)
    s = np.exp(np.arange(-28 / a, np.log(40 / tau.min()), 0.3))
    shares = 0.3 * s**a * np.sin(np.pi * a) / np.pi
    modes = np.zeros((len(s), len(A)))
    for n in range(1, len(t)):
        local, decay = tau[n - 1] ** -a / gamma(2 - a), np.exp(-s * tau[n - 1])
        y[n] = _step(local, A, f(t[n]) + local * y[n - 1] - (shares * decay) @ modes)
        gain = -np.expm1(-s * tau[n - 1]) / (s * tau[n - 1])
        modes = decay[:, None] * modes + np.outer(gain, y[n] - y[n - 1])
    return y


def _times(problem, steps, grading):
    r = grading(problem.parameters["alpha"]) if callable(grading) else grading
    return problem.domain["t"][1] * np.linspace(0, 1, steps + 1) ** r


def ode(method, grading=1):
    """Of caputo(y, alpha) = -lam*y + f."""

    def solve(problem, steps):
        a, t = problem.parameters["alpha"], _times(problem, steps, grading)
        start = [[value()] for value in problem.initial_derivatives[: ceil(a)]]
        A = -np.array([[problem.parameters["lam"]]])
        return t, method(a, A, problem.forcing, t, start)[:, 0]

    return solve


def heat(method, grading=1):
    """Of caputo(u, alpha) = u_xx + f, with central differences."""

    def solve(problem, cells, steps):
        a, t = problem.parameters["alpha"], _times(problem, steps, grading)
        x, h = np.linspace(*problem.domain["x"], cells + 1, retstep=True)
        second = np.diff(np.eye(cells + 1), 2, axis=0) / h**2
        ends = [problem.boundary[face] for face in ("x_min", "x_max")]

        def f(time):
            return problem.forcing(x[1:-1], time) + second[:, [0, -1]] @ [g(time) for g in ends]

        start = [value(x[1:-1]) for value in problem.initial_derivatives[: ceil(a)]]
        inner = method(a, second[:, 1:-1], f, t, start)
        return t, np.column_stack([ends[0](t), inner, ends[1](t)])

    return solve
