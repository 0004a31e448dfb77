"""Banded, iterative, Toeplitz and blocked solves, each against a plain direct one."""

from math import gamma

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.optimize import fsolve
from scipy.special import binom, gammaln, gammasgn

import mms
from schemes.space import coverage


def l1(data, x, steps, solve):
    """Steps of order 1/2. solve(b, known, guess) gives the level with b*u - F(u) = known."""
    t = np.linspace(0, 1, steps + 1)
    b = np.diff(np.arange(steps + 1) ** 0.5) * steps**0.5 / gamma(1.5)
    u = [data.initial(*x)]
    for n in range(1, steps + 1):
        history = b[n - 1 : 0 : -1] @ np.diff(u, axis=0)
        u.append(solve(b[0], data.forcing(*x, t[n]) + b[0] * u[-1] - history, u[-1]))
    return np.array(u)


def shifted_grunwald(order, size):
    g = (-1.0) ** np.arange(size + 2) * binom(order, np.arange(size + 2))
    w = order / 2 * g + (1 - order / 2) * np.r_[0, g[:-1]]
    return toeplitz(w[1 : size + 1], np.r_[w[1], w[0], np.zeros(size - 2)])


def centred(order, size):
    k = np.arange(size)
    sizes = gammaln(order + 1) - gammaln(order / 2 - k + 1) - gammaln(order / 2 + k + 1)
    return -toeplitz((-1.0) ** k * gammasgn(order / 2 - k + 1) * np.exp(sizes))


@pytest.mark.parametrize("cells", [30, 700], ids=["dense", "iterative"])
@pytest.mark.parametrize(
    ("operator", "matrix"),
    [
        ("riemann_liouville", shifted_grunwald),
        ("right_riemann_liouville", lambda *given: shifted_grunwald(*given).T),
        ("riesz", centred),
    ],
)
def test_fractional_in_space(operator, matrix, cells):
    problem = mms.Problem(f"caputo(u, 0.5) = (1 + x)*{operator}(u, 1.6, x)", "t^2*x^3*(1 - x)^4")
    x = np.linspace(0, 1, cells + 1)[1:-1]
    dense = (1 + x[:, None]) * matrix(1.6, cells - 1) * cells**1.6
    wanted = l1(
        problem.cases[0].for_users,
        [x],
        5,
        lambda b, known, _: np.linalg.solve(b * np.eye(len(x)) - dense, known),
    )
    found = mms.solve(problem, cells, 5, "l1").u[:, 1:-1]
    assert np.abs(found - wanted).max() < 1e-9 * np.abs(wanted).max()


def test_newton_over_blocks_of_steps():
    equations = ["caputo(S, 0.5) = -3*S*I", "caputo(I, 0.5) = 3*S*I - I"]
    problem = mms.Problem(equations, {"S": "1 - t^2/4", "I": "1/3 + t^2*exp(-t)"})

    def solve(b, known, guess):
        def residual(y):
            return b * y - [-3 * y[0] * y[1], (3 * y[0] - 1) * y[1]] - known

        return fsolve(residual, guess, xtol=1e-12)

    wanted = l1(problem.cases[0].for_users, [], 300, solve)
    assert np.abs(mms.solve(problem, 300, scheme="l1").u - wanted).max() < 1e-10


ROBIN = {"x_max": "u_x + u"}
VARYING = {
    "1D": ("diff((1 + x^2)*u_x, x)", "t^3*sin(3*x)", 300),
    "Burgers": ("u_xx - u*u_x", "t^3*sin(3*x)", 300),
    "2D": ("(1 + x)*u_xx + u_xy/2 + u_yy", "t^3*sin(3*x + 2*y)", 40),
    "3D": ("div((1 + x*z)*grad(u))", "t^3*sin(3*x + 2*y - z)", 11),
}


@pytest.mark.parametrize("name", VARYING)
def test_banded_and_iterative_solves_agree_with_a_dense_one(name, monkeypatch):
    right, exact, cells = VARYING[name]
    problem = mms.Problem(f"caputo(u, 0.5) = {right}", exact, boundary=ROBIN)
    assert coverage.linear_solver(problem.cases[0].for_users, cells) != "dense"
    found = mms.solve(problem, cells, 2).u
    monkeypatch.setattr(coverage, "linear_solver", lambda *_: "dense")
    assert np.abs(found - mms.solve(problem, cells, 2).u).max() < 1e-9


@pytest.mark.parametrize(("name", "cells"), [("1D", 32), ("Burgers", 32), ("2D", 32), ("3D", 16)])
def test_order_four_with_a_robin_face(name, cells):
    right, exact, _ = VARYING[name]
    problem = mms.Problem(f"caputo(u, 0.5) = {right}", exact.replace("t^3", "t"), boundary=ROBIN)
    coarse, fine = (mms.solve(problem, n, 2, "l1").errors["max"] for n in (cells, 2 * cells))
    assert np.log2(coarse / fine) > 3.8


def test_more_than_4096_cells():
    problem = mms.Problem(f"caputo(u, 0.5) = {VARYING['1D'][0]}", "t*sin(3*x)")
    assert mms.solve(problem, 20000, 2, "l1").errors["max"] < 1e-10


def test_a_linear_system_on_the_fast_path_against_stepping():
    problem = mms.Problem(
        ["caputo(u, 0.5) = u_xx + v_xx/4 - v", "caputo(v, 0.5) = v_xx/2 + u"],
        {"u": "t^2*sin(pi*x)", "v": "t^3*sin(2*pi*x)"},
    )
    cells, data = 12, problem.cases[0].for_users
    x, one = np.linspace(0, 1, cells + 1)[1:-1], np.eye(cells - 1)
    second = toeplitz([-2, 1, *[0] * (cells - 3)])
    compact = np.linalg.solve(one + second / 12, second * cells**2)
    matrix = np.block([[compact, compact / 4 - one], [one, compact / 2]])

    class Flat:
        initial = staticmethod(lambda: data.initial(x).ravel())
        forcing = staticmethod(lambda t: data.forcing(x, t).ravel())

    wanted = l1(Flat, [], 200, lambda b, known, _: np.linalg.solve(b * np.eye(22) - matrix, known))
    found = mms.solve(problem, cells, 200, "l1").u[:, :, 1:-1].reshape(201, -1)
    assert np.abs(found - wanted).max() < 1e-11
