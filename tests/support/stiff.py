"""Solvers of D^alpha y = -lam y + f and of D^alpha u = lam u_xx + f, and stiff problems for them.

Each rule in time gives the weights of M D^alpha y + K y = b. A twin has its first step or its
coefficient multiplied by a factor.
"""

import random
from dataclasses import dataclass, replace
from math import gamma, log10

import numpy as np
from scipy.linalg import eigh

import mms


def _l1_weights(alpha, t, n):
    """Of the increments before level n. Far from it, a difference of powers would cancel."""
    far, widths = t[n] - t[:n], np.diff(t[: n + 1])
    with np.errstate(divide="ignore"):
        shares = -np.expm1((1 - alpha) * np.log1p(-widths / far))
    return far ** (1 - alpha) * shares / widths / gamma(2 - alpha)


def l1(alpha, t, rates, y0, load, first, corrected=False):
    """On modes with these rates. The correction is Jin, Li and Zhou's (IMA JNA 38, 2018)."""
    y, rises = np.tile(y0, (len(t), 1)), np.zeros((len(t) - 1, len(y0)))
    for n in range(1, len(t)):
        w = _l1_weights(alpha, t, n)
        known = load[n] + w[-1] * y[n - 1] - w[:-1] @ rises[: n - 1]
        if corrected and n == 1:
            known += (load[0] - rates * y0) / 2
        y[n] = known / (w[-1] + rates) * (first if n == 1 else 1)
        rises[n - 1] = y[n] - y[n - 1]
    return y


def corrected_l1(*given):
    return l1(*given, corrected=True)


def fast_l1(alpha, t, rates, y0, load, first):
    """The kernel as a sum of exponentials, by the trapezoidal rule in log s, to about 1e-9."""
    tau = t[1]
    s = np.exp(np.arange(-21 / alpha, np.log(25 * len(t)), 0.45)) / t[-1]
    shares, decay = 0.45 * s**alpha * np.sin(np.pi * alpha) / np.pi, np.exp(-s * tau)
    gain, local = -np.expm1(-s * tau) / (s * tau), tau**-alpha / gamma(2 - alpha)
    y, past = np.tile(y0, (len(t), 1)), np.zeros((len(s), len(y0)))
    for n in range(1, len(t)):
        past *= decay[:, None]
        known = load[n] + local * y[n - 1] - shares @ past
        y[n] = known / (local + rates) * (first if n == 1 else 1)
        past += np.outer(gain, y[n] - y[n - 1])
    return y


def grunwald(alpha, t, rates, y0, load, first):
    g = np.cumprod(np.r_[1, 1 - (alpha + 1) / np.arange(1, len(t))]) / t[1] ** alpha
    backwards, v = g[::-1].copy(), np.zeros((len(t), len(y0)))
    for n in range(1, len(t)):
        v[n] = (load[n] - rates * y0 - backwards[-n - 1 : -1] @ v[:n]) / (g[0] + rates)
        v[n] += (first - 1) * (v[n] + y0) * (n == 1)
    return v + y0


@dataclass(frozen=True)
class Solver:
    rule: object = l1
    method: str = "l1"
    grading: float = 1
    space: str = ""
    first: float = 1.0
    coefficient: float = 1.0
    lam: float | None = None
    """If the equation has it as a number."""

    def function(self):
        if self.space:
            return lambda problem, cells, steps: self.on_an_interval(problem, cells, steps)
        return lambda problem, steps: self.of_an_ode(problem, steps)

    def _given(self, problem, steps):
        t = problem.domain["t"][1] * np.linspace(0, 1, steps + 1) ** self.grading
        lam = self.coefficient * (self.lam or problem.parameters["lam"])
        return problem.parameters["alpha"], t, lam

    def of_an_ode(self, problem, steps):
        alpha, t, lam = self._given(problem, steps)
        load, y0 = (problem.forcing(t) + 0 * t)[:, None], np.array([float(problem.initial())])
        return t, self.rule(alpha, t, np.array([lam]), y0, load, self.first)[:, 0]

    def on_an_interval(self, problem, cells, steps):
        """With zero ends, by central differences or linear elements, in their own modes."""
        alpha, t, lam = self._given(problem, steps)
        x, h = np.linspace(*problem.domain["x"], cells + 1, retstep=True)
        second = -np.diff(np.eye(cells + 1), 2, axis=0)
        mass = np.eye(cells + 1)[1:-1] - second / 6 * (self.space == "elements")
        rates, modes = eigh(lam * second[:, 1:-1] / h**2, mass[:, 1:-1])
        start = problem.initial(x) + 0 * x
        load = (problem.forcing(x, t[:, None]) + 0 * x * t[:, None]) @ mass.T @ modes
        y = self.rule(alpha, t, rates, modes.T @ mass @ start, load, self.first)
        u = np.pad(y @ modes.T, ((0, 0), (1, 1)))
        u[0] = start
        return t, u

    @property
    def twins(self):
        return {
            "a wrong first step": replace(self, first=0.92),
            "a coefficient off by 3%": replace(self, coefficient=1.03),
        }


SOLVERS = {
    "L1": Solver(),
    "corrected L1": Solver(corrected_l1),
    "graded L1": Solver(grading=2),
    "fast L1": Solver(fast_l1),
    "Grünwald": Solver(grunwald, "grunwald"),
    "L1 with differences": Solver(space="differences"),
    "L1 with elements": Solver(space="elements"),
    "corrected L1 with elements": Solver(corrected_l1, space="elements"),
}


def relaxation(alpha, lam, end=1, in_space=False, is_a_number=False, exact=None):
    """Its solution is Mittag-Leffler's function, unless another factor in time is given."""
    name = repr(lam) if is_a_number else "lam"
    rate = f"{name}*pi^2" if in_space else name
    exact = exact or f"mittag_leffler(alpha, 1, -{rate}*t^alpha)"
    return mms.Problem(
        f"caputo(u, alpha) = {name}*u_xx + f" if in_space else f"caputo(y, alpha) = -{name}*y + f",
        f"({exact})*sin(pi*x)" if in_space else exact,
        parameters={"alpha": alpha} | ({} if is_a_number else {"lam": lam}),
        domain={"t": [0, end]},
    )


def drawn(seed):
    """A problem, and a right solver with its name."""
    rng, name = random.Random(seed), list(SOLVERS)[seed % len(SOLVERS)]
    alpha = rng.choice([0.1, 0.95, *(round(rng.uniform(0.1, 0.95), 2) for _ in range(6))])
    lam, end = (
        rng.choice([most, *(float(f"{10 ** rng.uniform(0, log10(most)):.2g}") for _ in range(5))])
        for most in (1e4, 1e3)
    )
    is_a_number, solver = rng.random() < 0.3, SOLVERS[name]
    smooth = f"exp(-t/{end}) + (t/{end})^2" if rng.random() < 0.2 else None
    problem = relaxation(alpha, lam, end, bool(solver.space), is_a_number, smooth)
    return problem, replace(solver, lam=lam if is_a_number else None), name


def verified(problem, solver):
    claims = {"method": solver.method} | ({"space_order": 2} if solver.space else {})
    return mms.verify(problem, solver=solver.function(), **claims).cases[0]
