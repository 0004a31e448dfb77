"""An Adams or an L1 solver for each kind of equation. Each can be given a wrong first weight."""

import re
from functools import partial
from math import ceil, gamma

import numpy as np
from scipy.linalg import toeplitz

import mms


def adams(problem, steps, right_side, is_wrong, clock=(np.asarray, np.asarray)):
    """Diethelm, Ford and Freed's, on steps that are equal by the clock.

    `right_side(p, t, y)` gets the levels so far, and leaves out the forcing.
    """
    p, (forth, back) = problem.parameters, clock
    alpha, lam = p["alpha"], p.get("lam", 0)  # exp(lam t) y has an ordinary derivative
    s = np.linspace(*forth(problem.domain["t"]), steps + 1)
    t, k, scale = back(s), np.arange(steps + 2.0), (s[1] - s[0]) ** alpha
    starts = [np.asarray(value()) for value in problem.initial_derivatives[: ceil(alpha)]]
    y = sum(np.multiply.outer((s - s[0]) ** j, start) for j, start in enumerate(starts))
    f, decay = np.transpose(problem.forcing(t)), np.exp(-lam * (t - t[0]))
    y, g = (y.T * decay).T + 0 * f, 0 * f
    rectangles, hats = np.diff(k**alpha), np.diff(k ** (alpha + 1), 2)
    g[0] = right_side(problem, t[:1], y[:1]) + f[0]
    for n in range(steps):
        first = n ** (alpha + 1) - (n + alpha if is_wrong else n - alpha) * (n + 1) ** alpha
        known, past = y[n + 1].copy(), (g[: n + 1].T * decay[n + 1 : 0 : -1]).T
        y[n + 1] = known + scale / gamma(alpha + 1) * (rectangles[n::-1] @ past)
        guess = right_side(problem, t[: n + 2], y[: n + 2]) + f[n + 1]
        weights = np.r_[first, hats[:n][::-1]]
        y[n + 1] = known + scale / gamma(alpha + 2) * (weights @ past + guess)
        g[n + 1] = right_side(problem, t[: n + 2], y[: n + 2]) + f[n + 1]
    return {"t": t, "u": y.T}


def _l1_weights(order, n, tau):
    """Of the rises, from the first to the last."""
    return np.diff(np.arange(n + 1.0) ** (1 - order))[::-1] * tau**-order / gamma(2 - order)


def l1(problem, cells, steps, orders, is_wrong, in_space=None, rest=None):
    """For a sum of derivatives, of `orders(p, t)` with their factors. `rest` is iterated on."""
    p, t = problem.parameters, np.linspace(*problem.domain["t"], steps + 1)
    x = np.linspace(*problem.domain["x"], cells + 1)
    u = np.zeros((steps + 1, cells + 1))
    u[0], f = problem.initial(x), problem.forcing(x[1:-1], t[1:, None])
    matrix, rises = (in_space or _second_difference)(p, x), np.zeros((steps, cells - 1))
    u[:, 0], u[:, -1] = problem.boundary["x_min"](t), problem.boundary["x_max"](t)
    inverses = {}
    for n in range(1, steps + 1):
        w = sum(c * _l1_weights(order, n, t[1] - t[0]) for order, c in orders(p, t[n]))
        if is_wrong and n > 1:
            w[0] = 0
        if w[-1] not in inverses:
            inverses = {w[-1]: np.linalg.inv(w[-1] * np.eye(cells - 1) - matrix[1:-1, 1:-1])}
        known = f[n - 1] + w[-1] * u[n - 1, 1:-1] - w[:-1] @ rises[: n - 1] + matrix[1:-1] @ u[n]
        for _ in range(12 if rest else 1):
            more = rest(problem, t[: n + 1], u[: n + 1], x)[1:-1] if rest else 0
            u[n, 1:-1] = inverses[w[-1]] @ (known + more)
        rises[n - 1] = (u[n] - u[n - 1])[1:-1]
    return u


def _second_difference(p, x):
    return toeplitz(np.r_[-2, 1, np.zeros(len(x) - 2)]) / (x[1] - x[0]) ** 2


def _riesz(p, x):
    """Ortigueira's centred differences."""
    beta, k = p["beta"], np.arange(len(x) - 1)
    ratios = np.r_[gamma(beta + 1) / gamma(beta / 2 + 1) ** 2, 1 - (beta + 1) / (beta / 2 + k + 1)]
    return -toeplitz(np.cumprod(ratios)) / (x[1] - x[0]) ** beta


def _at(problem, t, y, time, *x):
    """On the broken line, or in the history."""
    if time <= t[0]:
        return problem.history(*x, time) if time < t[0] else y[0]
    n = min(int(np.searchsorted(t, time)), len(t) - 1)
    return y[n - 1] + (y[n] - y[n - 1]) * (time - t[n - 1]) / (t[n] - t[n - 1])


def _decay(problem, t, y):
    return -y[-1]


def _one_order(p, t):
    return [(p["alpha"], 1)]


def _ode(equation, right_side, alpha=0.6, clock=(np.asarray, np.asarray), more=(), **keys):
    problem = partial(mms.Problem, equation, parameters={"alpha": alpha, **dict(more)}, **keys)
    has_a_theory = not re.search("integrate|_caputo|hadamard", str(equation))
    claims = {"method": "adams"} if has_a_theory else {}
    return problem, partial(adams, right_side=right_side, clock=clock), claims


def _pde(equation, orders=_one_order, more=(), **parts):
    problem = partial(mms.Problem, equation, parameters={"alpha": 0.4, **dict(more)})
    return problem, partial(l1, orders=orders, **parts), {"method": "l1", "space_order": 2}


# (what makes the problem, the solver, its claims)
KINDS = {
    "relaxation": _ode("caputo(y, alpha) = -y + f", _decay),
    "an order above 1": _ode("caputo(y, alpha) = -y + f", _decay, alpha=1.4),
    "nonlinear": _ode("caputo(y, alpha) = -sin(y) + f", lambda _, t, y: -np.sin(y[-1])),
    "complex": _ode("caputo(y, alpha) = -I*y + f", lambda _, t, y: -1j * y[-1]),
    "a system": _ode(
        ["caputo(v, alpha) = -v + w + f", "caputo(w, alpha) = -w + f"],
        lambda _, t, y: np.array([y[-1, 1] - y[-1, 0], -y[-1, 1]]),
        unknowns=["v", "w"],
    ),
    "a delay": _ode(
        "caputo(y, alpha) = -y + y(t - 0.25) + f",
        lambda problem, t, y: _at(problem, t, y, t[-1] - 0.25) - y[-1],
    ),
    "a delay between two levels": _ode(
        "caputo(y, alpha) = -y + y(t - 0.237) + f",
        lambda problem, t, y: _at(problem, t, y, t[-1] - 0.237) - y[-1],
    ),
    "a pantograph": _ode(
        "caputo(y, alpha) = -y + y(t/2)/2 + f",
        lambda problem, t, y: _at(problem, t, y, t[-1] / 2) / 2 - y[-1],
    ),
    "a memory": _ode(
        "caputo(y, alpha) = -y - integrate(y(s), (s, 0, t)) + f",
        lambda _, t, y: -y[-1] - (y[1:] + y[:-1]) @ np.diff(t) / 2,
    ),
    "tempered": _ode("tempered_caputo(y, alpha, lam) = -y + f", _decay, more={"lam": 0.7}),
    "Hadamard": _ode(
        "caputo_hadamard(y, alpha) = -y + f", _decay, clock=(np.log, np.exp), domain={"t": [1, 2]}
    ),
    "psi-Caputo": _ode("psi_caputo(y, alpha, exp(t)) = -y + f", _decay, clock=(np.exp, np.log)),
    "sub-diffusion": _pde("caputo(u, alpha) = u_xx + f"),
    "two orders": _pde(
        "caputo(u, alpha) + caputo(u, beta) = u_xx + f",
        lambda p, t: [(p["alpha"], 1), (p["beta"], 1)],
        more={"beta": 0.2},
    ),
    "a variable order": _pde(
        "caputo(u, alpha + t/10) = u_xx + f", lambda p, t: [(p["alpha"] + t / 10, 1)]
    ),
    "a reaction": _pde(
        "caputo(u, alpha) = u_xx - sin(u) + f", rest=lambda _, t, u, x: -np.sin(u[-1])
    ),
    "diffusion with a delay": _pde(
        "caputo(u, alpha) = u_xx + u(x, t - 0.25) + f",
        rest=lambda problem, t, u, x: _at(problem, t, u, t[-1] - 0.25, x),
    ),
    "fractional in space": _pde(
        "caputo(u, alpha) = riesz(u, beta, x) + f", more={"beta": 1.6}, in_space=_riesz
    ),
}


def audited(kind, is_wrong, **options):
    problem, solver, claims = KINDS[kind]
    return mms.audit(problem(), solver=partial(solver, is_wrong=is_wrong), **claims | options)
