"""The schemes that papers compare against, each beside a plain direct implementation."""

from math import gamma

import mpmath
import numpy as np
import pytest
from scipy.optimize import fsolve

import mms
from schemes.weights import trapezoid_weights

STEPS = 150
"""More than two leaves of the fast history."""
SYSTEM = ["caputo(v, {0}) = -v*w + f", "caputo(w, {1}) = v - w^2 + f"]
ORDERS = [(0.4, 0.8), (1.0, 1.6)]


def system(orders):
    exact = {"v": f"1 + t^({orders[0]})/2 + t^3/4", "w": f"1/2 + t/5 - t^({orders[1]})/3"}
    return mms.Problem([equation.format(*orders) for equation in SYSTEM], exact)


def taylor(data, t):
    """[unknown]"""
    y0, orders = data.y0, data.orders
    return y0[0] + (t * np.where(orders > 1, y0[-1], 0) if len(y0) > 1 else 0)


def product_weights(a, n):
    """Of F_0..F_n: the trapezoidal rule's, and the rectangle rule's."""
    k = n - np.arange(n + 1.0)
    trapezoid = (k + 1) ** (a + 1) - 2 * k ** (a + 1) + np.abs(k - 1) ** (a + 1)
    trapezoid[0], trapezoid[n] = (n - 1) ** (a + 1) - (n - 1 - a) * n**a, 1
    rectangle = k**a - np.maximum(k - 1, 0) ** a
    return trapezoid / gamma(a + 2) / STEPS**a, rectangle / gamma(a + 1) / STEPS**a


def grunwald_weights(a):
    return np.cumprod(np.r_[1, 1 - (a + 1) / np.arange(1, STEPS + 1)]) * STEPS**a


def direct_ode(scheme, data):
    t, y = np.linspace(0, 1, STEPS + 1), np.zeros((STEPS + 1, 2))
    y[0], slopes = data.y0[0], np.zeros((STEPS + 1, 2))
    slopes[0], g = data.rhs(0.0, y[0]), np.array([grunwald_weights(a) for a in data.orders]).T
    for n in range(1, STEPS + 1):
        start, (a, b) = (
            taylor(data, t[n]),
            np.transpose([product_weights(p, n) for p in data.orders], (1, 2, 0)),
        )
        past = start + (a[:n] * slopes[:n]).sum(axis=0)
        if scheme == "adams":
            y[n] = past + a[n] * data.rhs(t[n], start + (b[:n] * slopes[:n]).sum(axis=0))
        else:
            weight = a[n] if scheme == "trapezoid" else 1 / g[0]
            if scheme == "grunwald":
                past = start - weight * sum(
                    g[n - j] * (y[j] - taylor(data, t[j])) for j in range(n)
                )
            y[n] = y[n - 1]
            for _ in range(8):
                jacobian = np.eye(2) - weight[:, None] * data.jacobian(t[n], y[n])
                y[n] -= np.linalg.solve(jacobian, y[n] - past - weight * data.rhs(t[n], y[n]))
        slopes[n] = data.rhs(t[n], y[n])
    return y


@pytest.mark.parametrize("orders", ORDERS)
@pytest.mark.parametrize("scheme", ["grunwald", "trapezoid", "adams"])
def test_a_system_of_odes(scheme, orders):
    problem = system(orders)
    found = mms.solve(problem, steps=STEPS, scheme=scheme).u
    np.testing.assert_allclose(found, direct_ode(scheme, problem.cases[0].for_users), atol=1e-11)


def direct_pde(scheme, data, cells, robin):
    """D^0.6 u = u_xx - u_x - u + f, with u_x + robin*u given at x = 1 through a ghost node."""
    x, t = np.linspace(0, 1, cells + 1), np.linspace(0, 1, STEPS + 1)
    below, above = cells**2 + cells / 2 * robin, cells**2 - cells / 2 * robin
    A = (
        below * np.eye(cells + 1, k=-1)
        - (2 * cells**2 + 1) * np.eye(cells + 1)
        + above * np.eye(cells + 1, k=1)
    )
    A[-1, -2:] += above, -above * 2 * robin / cells
    f = data.forcing(x, t[:, None]).copy()
    f[:, -1] += above * 2 / cells * data.boundary["x_max"](t)
    u, g = np.tile(data.initial(x), (STEPS + 1, 1)), grunwald_weights(0.6)
    b = np.diff(np.arange(STEPS + 1) ** 0.4) * STEPS**0.6 / gamma(1.4)
    for n in range(1, STEPS + 1):
        if scheme == "trapezoid":
            a = product_weights(0.6, n)[0]
            lead, known = 1 / a[n], (u[0] + a[:n] @ (u[:n] @ A.T + f[:n])) / a[n]
        elif scheme == "grunwald":
            lead, known = g[0], g[0] * u[0] - g[n:0:-1] @ (u[:n] - u[0])
        else:
            lead, known = b[0], b[0] * u[n - 1] - b[n - 1 : 0 : -1] @ np.diff(u[:n], axis=0)
        matrix, known = lead * np.eye(cells + 1) - A, known + f[n]
        matrix[0], known[0] = np.eye(cells + 1)[0], data.boundary["x_min"](t[n])
        u[n] = np.linalg.solve(matrix, known)
    return u


@pytest.mark.parametrize("robin", [0, 1], ids=["in modes", "by collocation"])
@pytest.mark.parametrize("scheme", ["l1", "grunwald", "trapezoid"])
def test_central_differences(scheme, robin):
    problem = mms.Problem(
        f"caputo(u, 0.6) = u_xx - {robin}*u_x - u + f",
        "(1 + t^0.6 + t^2)*cos(2*x + 1)",
        boundary={"x_max": f"u_x + {robin}*u"},
        stencil="central",
    )
    found = mms.solve(problem, 12, STEPS, scheme, grading=1).u
    np.testing.assert_allclose(
        found, direct_pde(scheme, problem.cases[0].for_users, 12, robin), atol=1e-11
    )


@pytest.mark.parametrize("reaction", ["u", "u^3"])
def test_the_five_point_laplacian(reaction):
    problem = mms.Problem(f"laplacian(u) - {reaction} = f", "sin(x + 2*y)")
    found = mms.solve(problem, cells=6, stencil="central")
    f, u = (
        problem.cases[0].for_users.forcing(found.x[1:-1, None], found.y[1:-1]),
        found.u - found.error,
    )

    def residual(inner):
        u[1:-1, 1:-1] = v = inner.reshape(5, 5)
        five = u[2:, 1:-1] + u[:-2, 1:-1] + u[1:-1, 2:] + u[1:-1, :-2] - 4 * v
        return (36 * five - v ** (3 if "3" in reaction else 1) - f).ravel()

    residual(fsolve(residual, np.zeros(25), xtol=1e-13, full_output=True)[0])
    np.testing.assert_allclose(found.u, u, atol=1e-12)


@pytest.mark.parametrize("more", ["", "- u_x"], ids=["in modes", "by collocation"])
def test_the_trapezoidal_rule_at_order_one_stays_stable_over_many_steps(more):
    problem = mms.Problem(f"u_t + caputo(u, 0.2) = u_xx {more} + f", "exp(-2*t)*(1 + x^2)")
    assert np.abs(mms.solve(problem, 4, 45000, "trapezoid").error).max() < 1e-6


@pytest.mark.parametrize("order", [0.3, 1.0, 1.7])
def test_the_trapezoidal_weights_do_not_cancel(order):
    power, lags = mpmath.mpf(order) + 1, [1, 3, 4, 5, 99999]
    with mpmath.workdps(40):
        exact = [float((k + 1) ** power - 2 * k**power + (k - 1) ** power) for k in lags]
    found = trapezoid_weights(order, 100000)[lags] * gamma(order + 2)
    np.testing.assert_allclose(found, exact, rtol=2e-14)


def test_central_differences_keep_their_order_with_a_curvature_on_a_face():
    problem = mms.Problem(
        "caputo(u, 0.5) + u_xxxx = f", "(1 + t)*cos(3*x + 1)", boundary={"x": ["u", "u_xx"]}
    )
    coarse, fine = (
        np.abs(mms.solve(problem, cells, 2, "l1", stencil="central").error).max()
        for cells in (256, 512)
    )
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.1)


def test_a_published_table_of_l1_with_central_differences(cli, write):
    path = write(
        """equation = "caputo(u, 0.5) = u_xx + f"
        exact = "t^3*sin(pi*x)"
        [[published]]
        scheme = "l1"
        stencil = "central"
        cells = 40
        steps = [10, 20, 40]
        max = [3.8998e-3, 1.7225e-3, 9.0463e-4]"""
    )
    found = cli("reproduce", path, "--json").json
    assert (found["values"], found["matching"]) == (3, 3)
    rates = [(e["printed_rate"], e["rate"]) for e in found["tables"][0]["entries"]]
    assert rates[:2] == [(None, None), pytest.approx((1.1789, 1.1789), abs=1e-4)]
    assert "1.1789" in cli("reproduce", path).out
    flags = ["--scheme", "l1", "--stencil", "central"]
    (case,) = cli("solve", path, "--cells", 40, "--steps", 10, *flags, "--json").json["cases"]
    assert case["errors"]["max"] == pytest.approx(3.8998e-3, rel=1e-4)
    (case,) = cli("verify", path, *flags, "--json").json["cases"]
    assert (case["verdict"], [s["expected_order"] for s in case["studies"]]) == ("pass", [1.5, 2])


def test_the_explicit_scheme_is_not_failed_for_steps_that_are_too_long():
    problem = mms.Problem("caputo(y, 0.3) = -5*y + f", "t^2 + t^3")
    (case,) = mms.verify(problem, scheme="adams").cases
    assert (case.verdict, "unstable on these steps" in case.reason) == ("inconclusive", True)
    assert mms.verify(problem, scheme="adams", steps=[2000 * 2**k for k in range(4)]).passed
    with pytest.raises(mms.ProblemError, match="unstable on these steps"):
        mms.solve(mms.Problem("caputo(y, 0.3) = -5*y^3 + f", "1 + t^2"), 40, scheme="adams")


def test_a_table_that_names_its_scheme_has_equal_steps(cli, write):
    keys = 'equation = "caputo(y, 0.5) = f"\nexact = "t^0.5"'
    table = '[[published]]\nscheme = "l1"\nsteps = [2]\nmax = [1]'
    (found,) = cli("reproduce", write(f"{keys}\n{table}"), "--json").json["tables"]
    first_step = gamma(1.5) ** 2 * 0.5**0.5
    assert found["entries"][0]["recomputed"] == pytest.approx(0.5**0.5 - first_step)


@pytest.mark.parametrize(
    ("scheme", "equation", "exact", "why"),
    [
        ("adams", "caputo(u, 0.5) = u_xx", "t^2*sin(x)", "explicit"),
        ("trapezoid", "caputo(u, 1.5) = u_xx", "t^3*sin(x)", "unstable"),
        ("trapezoid", "caputo(y, 0.7) = -y", "t^0.3", "not finite at the start"),
        ("trapezoid", "t*caputo(y, 0.7) = -y", "t^2", "cannot be solved for"),
    ],
)
def test_where_they_do_not_apply(scheme, equation, exact, why):
    with pytest.raises(mms.ProblemError, match=why):
        mms.verify(mms.Problem(equation, exact), scheme=scheme)
