"""Faults that lie in no term of the equation: a face, the splitting, and the forcing."""

import sys
from math import gamma

import numpy as np
import pytest

import mms
from tests.support import methods


def implicit_euler(problem, cells, steps):
    """The node at x_max drifts with the value in the middle."""
    x, h = np.linspace(*problem.domain["x"], cells + 1, retstep=True)
    t, tau = np.linspace(*problem.domain["t"], steps + 1, retstep=True)
    matrix = np.eye(cells + 1)
    matrix[1:-1] -= tau * np.diff(np.eye(cells + 1), 2, axis=0) / h**2
    inverse, u = np.linalg.inv(matrix), [problem.initial(x) + 0 * x]
    for time in t[1:]:
        known = u[-1] + tau * problem.forcing(x, time)
        known[0], known[-1] = 0, u[-1][-1] + tau * u[-1][cells // 2]
        u.append(inverse @ known)
    return np.array(u)


def test_a_face_whose_prescribed_value_is_missed():
    skip = ["boundary", "term", "domain", "initial"]
    audit = mms.audit(mms.Problem("u_t = u_xx + f"), solver=implicit_euler, skip=skip)
    assert audit.suspects[0].name == "x_max"


def factored(problem, cells, steps):
    """L1 on graded steps, where 1 - s (A_x + A_y) is replaced by (1 - s A_x)(1 - s A_y)."""
    alpha, (x, h) = problem.parameters["alpha"], np.linspace(0, np.pi, cells + 1, retstep=True)
    t = np.linspace(0, 1, steps + 1) ** ((2 - alpha) / alpha)
    second = np.diff(np.eye(cells + 1), 2, axis=0)[:, 1:-1] / h**2
    rates, modes = np.linalg.eigh(-second)
    v, rises = np.zeros((2, steps + 1, cells - 1, cells - 1))
    for n in range(1, steps + 1):
        w = methods._kernel(1 - alpha, t[n], t[: n + 1]) / np.diff(t[: n + 1])
        s, past = 1 / w[-1], v[n - 1] - np.tensordot(w[:-1], rises[1:n], 1) / w[-1]
        load = modes.T @ problem.forcing(x[1:-1, None], x[1:-1], t[n]) @ modes
        known = past * (1 + s**2 * np.outer(rates, rates)) + s * load
        v[n] = known / np.outer(1 + s * rates, 1 + s * rates)
        rises[n] = v[n] - v[n - 1]
    return t, np.pad(modes @ v @ modes.T, ((0, 0), (1, 1), (1, 1)))


@pytest.mark.slow
def test_the_error_of_splitting():
    domain = {"x": [0, "pi"], "y": [0, "pi"]}
    equation = "caputo(u, alpha) = u_xx + u_yy + f"
    problem = mms.Problem(equation, parameters={"alpha": 0.4}, domain=domain)
    skip = ["boundary", "initial", "domain", "term", "rough"]
    audit = mms.audit(problem, solver=factored, method="l1", skip=skip)
    assert [suspect.name for suspect in audit.suspects] == ["splitting error"]


def misread(problem, steps):
    """The rectangle rule for two equations, whose history has the first one's forcing in both."""
    alpha, t = problem.parameters["alpha"], np.linspace(*problem.domain["t"], steps + 1)
    matrix, w = np.array([[-1, 0.7], [-0.7, -0.5]]), np.diff(t**alpha) / gamma(1 + alpha)
    f, (y, slopes) = np.transpose(problem.forcing(t)), np.zeros((2, steps + 1, 2))
    y[0] = problem.initial()
    for n in range(1, steps + 1):
        known = y[0] + w[n - 1 : 0 : -1] @ slopes[1:n] + w[0] * f[n]
        y[n] = np.linalg.solve(np.eye(2) - w[0] * matrix, known)
        slopes[n] = matrix @ y[n] + f[n // 2, 0]
    return y


@pytest.mark.slow
def test_a_forcing_that_is_misread():
    equations = ["caputo(p, alpha) = -p + 0.7*q + f", "caputo(q, alpha) = -0.7*p - q/2 + f"]
    problem = mms.Problem(equations, unknowns=["p", "q"], parameters={"alpha": 0.6})
    skip = ["order", "rough", "domain", "term"]
    audit = mms.audit(problem, solver=misread, time_order=1, skip=skip)
    assert [suspect.name for suspect in audit.suspects] == ["f"]


PROGRAM = """import sys
from math import gamma
import numpy as np
n, alpha = int(sys.argv[1]), {alpha}
t, y = np.linspace(0, 1, n + 1), np.zeros(n + 1)
f = 2 * t ** (2 - alpha) / gamma(3 - alpha) + t**2
w = np.diff(np.arange(n + 1) ** (1 - alpha)) * n**alpha / gamma(2 - alpha)
for k in range(1, n + 1):
    y[k] = (f[k] + w[0] * y[k - 1] - w[k - 1 : 0 : -1] @ np.diff(y[:k])) / (w[0] + 1)
np.savetxt(sys.stdout, y)
"""


@pytest.mark.slow
@pytest.mark.parametrize(("alpha", "status"), [("float(sys.argv[2])", 0), ("0.4", 1)])
def test_a_program_with_its_own_source_is_audited_on_what_it_is_given(cli, write, alpha, status):
    write(PROGRAM.format(alpha=alpha), "l1.py")
    problem = write('equation = "caputo(y, alpha) = -y + f"\nexact = "t^2"\nparameters.alpha = 0.4')
    command = f'"{sys.executable}" l1.py {{steps}} {{alpha}}'
    result = cli("audit", problem, "--command", command, "--method", "l1")
    assert result.status == status
    assert "alpha = 0.85" in result.out
    assert "the program is not given forcing" in result.out
