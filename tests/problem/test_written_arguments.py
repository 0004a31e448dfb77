"""An unknown's written arguments decide, or the text is refused."""

from math import exp, gamma

import pytest
import sympy

import mms
from mms.errors import ReadingWarning

pytestmark = pytest.mark.filterwarnings("error")
X, T = 0.7, 0.4
IN_X = 6 * X**2.7 / gamma(3.7)


def forcing(equation, exact, **keys):
    (case,) = mms.Problem(equation, exact, derivative="caputo", **keys).cases
    case.certify()
    point = [{"x": X, "y": 0.2, "t": T}[name] for name in case.for_users.domain]
    return "".join(case.for_users.domain), case.for_users.forcing(*point)


@pytest.mark.parametrize(
    ("equation", "exact", "value"),
    [
        ("D^{0.3} w(x) + w(x) = f(x)", "w(x) = x^3", IN_X + X**3),
        ("D^{0.3} w + w(x) = f", "x^3", IN_X + X**3),
        ("D^{0.3} w = f", "w(x) = x^3", IN_X),
        (r"{}^C_0 D^{0.3} u(x) = f(x)", "x^3", IN_X),
        ("caputo(w(x), 0.3) = f", "x^3", IN_X),
        ("D^{0.3} w(x) + w(x/2) = f", "x^3", IN_X + X**3 / 8),
        ("w(1 - x) + D^{0.3} w(x) = f", "x^3", IN_X + (1 - X) ** 3),
        ("D^2 w(x) + D^{0.3} w(x) = f", "x^3", 6 * X + IN_X),
        (r"w''(x) + I^{1/2}\,w(x) = f", "x^3", 6 * X + 6 * X**3.5 / gamma(4.5)),
        (r"D^{0.3} w(x) = f(x) + \int_0^1 x\,t\,w(t)\,dt", "x^3", IN_X - X / 5),
        (r"D_x^{0.3} w = f + \int_0^1 x\,t\,w(t)\,dt", "x^3", IN_X - X / 5),
        (r"D_x^{0.3} u = f + \int_0^x (x - t) u(t)\,dt", "x^3", IN_X - X**5 / 20),
        (r"D_x^{0.3} u = f + \int_0^1 y\,u(y)^2\,dy", "x^3", IN_X - 1 / 8),
        (r"D^{0.3} w(x) = f + \int_0^1 t\,w'(t)\,dt", "x^3", IN_X - 3 / 4),
        ("caputo(w, 0.3, x) = f + integrate(x*t*w(t), (t, 0, 1))", "x^3", IN_X - X / 5),
    ],
)
def test_a_problem_in_x(equation, exact, value):
    assert forcing(equation, exact) == ("x", pytest.approx(value, rel=1e-12))


@pytest.mark.parametrize(
    ("equation", "exact", "coordinates", "value"),
    [
        (r"u_t = f + \int_0^t u(x)\,dx", "t^2", "t", 2 * T - T**3 / 3),
        (r"u_t = f + \int_0^1 x\,y\,u(y, t)\,dy", "t*x", "xt", X - X * T / 3),
        (r"u_t = f + \int_0^1 u(x, t)\,dx", "t*x", "xt", X - T / 2),
        (r"u_t = f + \int_0^1 u(t, x)\,dx", "t*x", "xt", X - T / 2),
        (r"u_t = f + \int_0^1 u\,dx", "t*x", "xt", X - T / 2),
        (r"u_t = f + \int_0^1 u(x, y, t)\,dy", "t*x", "xyt", X - T * X),
        (r"u_t(t, x) = f + \int_0^t u(s, x)\,ds", "t*x", "xt", X - X * T**2 / 2),
        ("u_t(t, x) = f + u(t/2, 0.5)", "t*exp(x)", "xt", exp(X) - T / 2 * exp(0.5)),
        ("u_t(t, x) = f + u(x, t/2)", "t*exp(x)", "xt", exp(X) * (1 - T / 2)),
        ("caputo(u(t), 0.5) = u_xx + f", "t*x", "xt", X * T**0.5 / gamma(1.5)),
    ],
)
def test_a_problem_in_time(equation, exact, coordinates, value):
    assert forcing(equation, exact) == (coordinates, pytest.approx(value, rel=1e-12))


def test_a_kernel_that_is_named_under_functions():
    found = forcing(r"u(x) = f + \int_0^1 K(x, t) u(t) dt", "x^3", functions={"K": "x*t"})
    assert found[1] == pytest.approx(X**3 - X / 5)


def test_a_lone_u_has_the_same_forcing_where_a_released_call_gives_it_a_time():
    problem = mms.Problem(r"caputo(u(x), 0.3) = f + \int_0^1 x t u(t) dt", "x^3")
    assert problem.on_x_and_t.cases[0].for_users.forcing(X, T) == pytest.approx(IN_X - X / 5)


W = sympy.Function("w")(mms.x)


@pytest.mark.parametrize(
    ("equation", "exact", "keys", "message"),
    [
        ("D^{0.3} u(x, y) = f", "x*y", {}, r"u\(x, y\) does not depend on t"),
        ("D_t^{0.3} w(x) = f", "x^3", {}, r"w\(x\) does not depend on t"),
        (sympy.Eq(W.diff(mms.x) + sympy.Derivative(W, mms.t), mms.f), "x^3", {}, "depend on t"),
        ("D^{0.3} w(x) = f", "w(t) = t^3", {}, r"written as w\(t\) and as w\(x\)"),
        ("D^{0.3} w(x) = 1", None, {"initial": {"w": "x"}}, "must be constants"),
        (r"w(x) = \int_0^1 D^{0.3} w(t) dt", "x^3", {}, "does not depend on x"),
        (r"w_x = \int_0^1 w_t(t) dt", "x^3", {}, "the variable of an integral"),
        ("u_xx(x, y) = u(y, x)", "x*y", {}, r"written as u\(x, y\) and as u\(y, x\)"),
        ("u_t = diff(u(0, t), x)", "t*x", {}, "does not depend on x"),
    ],
)
def test_what_the_arguments_cannot_decide_is_refused(equation, exact, keys, message):
    with pytest.raises(mms.ProblemError, match=message):
        mms.Problem(equation, exact, derivative="caputo", **keys)


@pytest.mark.parametrize(
    ("equation", "exact", "value"),
    [("D^{0.5} w(x) = f", "t*x", X * T**0.5 / gamma(1.5)), ("D^{0.5} w + w = f", "x^3", X**3)],
)
def test_an_operator_that_stays_in_time_against_a_sign_is_warned_about(equation, exact, value):
    with pytest.warns(ReadingWarning, match="read as acting in t"):
        assert forcing(equation, exact) == ("xt", pytest.approx(value))
