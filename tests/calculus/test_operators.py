"""The form of results, limits, and what is refused."""

from math import gamma, inf, pi, sqrt

import numpy as np
import pytest
import sympy
from scipy import special

import mms
from mms import t, x
from mms.calculus.evaluation import compiler
from mms.calculus.expressions.nodes import Operator
from tests.support import definitions

alpha, p = sympy.symbols("alpha p")


def test_power_rule_with_symbols():
    wanted = sympy.gamma(p + 1) / sympy.gamma(p + 1 - alpha) * t ** (p - alpha) * sympy.sin(x)
    assert mms.caputo(t**p * sympy.sin(x), alpha) == wanted


def test_n_places_a_symbolic_order():
    assert mms.caputo(t, alpha, n=2) == 0
    assert mms.caputo(t, alpha) == t ** (1 - alpha) / sympy.gamma(2 - alpha)


def test_relaxation_collapses():
    relaxation = mms.mittag_leffler(alpha, 1, -(t**alpha))
    assert mms.caputo(relaxation, alpha) == -relaxation


@pytest.mark.parametrize(
    ("equation", "exact", "alpha"),
    [
        ("caputo(u, alpha) = u_xx", "mittag_leffler(alpha, 1, -pi^2*t^alpha)*sin(pi*x)", 0.6),
        ("caputo(u, alpha) = u_xx", "t*mittag_leffler(alpha, 2, -t^alpha)*sin(x)", 1.5),
        ("caputo(u, alpha) = u_xx", "exp(t)*erfc(sqrt(t))*cos(x)", 0.5),
    ],
)
def test_a_forcing_that_is_zero_is_zero(equation, exact, alpha):
    assert mms.Problem(equation, exact, parameters={"alpha": alpha}).forcing == 0


def test_mittag_leffler_is_a_sympy_function():
    function = mms.mittag_leffler(sympy.S.Half, 1, x)
    slope = 2 * 0.3 * special.erfcx(-0.3) + 2 / sqrt(pi)
    assert float(function.diff(x).subs(x, 0.3)) == pytest.approx(slope, rel=1e-14)
    assert sympy.latex(mms.mittag_leffler(alpha, 2, x)) == r"E_{\alpha,2}\left(x\right)"


@pytest.mark.parametrize(
    "text",
    [
        "t^0.3*mittag_leffler(0.6, 1.2, -2*t^0.6)",
        "t^0.5*exp(-t)*sin(3*t)",
        "sin(t)^3*cosh(2*t)",
        "t^1.5*(3 - t)^2.5",
        "t*hyper([0.5, 1], [1.5, 2.5], -t^3)",
        "t^0.25*besseli(0.75, 2*t)",
    ],
)
def test_closed_form_is_right(text):
    expression = mms.parse(text)
    result = mms.fractional_integral(expression, 0.35)
    assert not result.has(Operator, sympy.I)
    wanted = definitions.integral(expression, 0.35, 1.3)
    assert mms.lambdify(t, result)(1.3) == pytest.approx(wanted, rel=1e-10)


def test_a_delayed_power_is_zero_until_it_starts():
    function = mms.lambdify(t, mms.caputo(mms.parse("(t - 0.5)^2.5*Heaviside(t - 0.5)"), 0.4))
    wanted = [0, 0, 0, gamma(3.5) / gamma(3.1) * 0.25**2.1]
    np.testing.assert_allclose(function([0, 0.2, 0.5, 0.75]), wanted, rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("caputo(t^0.5, 0.5)", gamma(1.5)),
        ("t*log(t)", 0),
        ("sin(t)/t", 1),
        pytest.param(
            "diff(sinc(t), t, 2)",
            -1 / 3,
            marks=pytest.mark.filterwarnings(r"ignore:.*sinc\(w\) is read as sin\(w\)/w"),
        ),
        ("caputo(t^2*log(t), 0.5)", 0),
        ("caputo(tanh(1 - t), 0.5)", 0),
        ("caputo(erfc(1/sqrt(t)), 0.5)", 0),
        ("caputo(tanh(sqrt(t)), 0.5)", gamma(1.5)),
        ("riemann_liouville(exp(t), 0.5)", inf),
        ("riemann_liouville(exp(t), 0.5) - riemann_liouville(cos(t), 0.5)", 0),
        ("riemann_liouville(-exp(sin(t)), 0.5)", -inf),
    ],
)
def test_limit_at_the_start(text, limit):
    assert mms.lambdify(t, mms.parse(text))([0.0, 0.5])[0] == pytest.approx(limit, abs=1e-14)


def test_a_real_function_has_no_value_where_its_limit_is_not_real():
    function = mms.lambdify((x, t), mms.parse("sqrt(x - 0.5)*sin(t)/t"))
    at_the_start = function([0.0, 0.75], 0.0)
    assert np.isnan(at_the_start[0])
    assert at_the_start[1] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("text", "power", "factor"),
    [
        ("exp(t)*log(1 + t)", 1, 1),
        ("sqrt(exp(t) - 1)", 0.5, 1),
        ("log(cosh(t))", 2, 0.5),
        ("tanh(1 - cos(t))", 2, 0.5),
    ],
)
def test_quadrature_of_a_function_that_cancels_at_the_start(text, power, factor):
    """As on a graded mesh, where the first step can be 1e-30."""
    expression, times = mms.parse(text), np.logspace(-30, 0, 121)
    values = mms.lambdify(t, mms.riemann_liouville(expression, 0.9))(times)
    leading = factor * gamma(power + 1) / gamma(power + 0.1) * times ** (power - 0.9)
    assert (np.abs(values / leading - 1) < 2 * times + 1e-11).all()


@pytest.mark.parametrize(
    ("text", "time", "value"),
    [
        # By mpmath, in pieces around the front.
        ("caputo(tanh(1000*(t - 0.3)), 0.5)", 0.9, 1.4567324888329857),
        ("caputo(tanh(100*(t - 7)), 0.5)", 50, 0.17207621264550356),
        ("caputo(t^2/(1 + exp(-200*(t - 7))), 0.5)", 10, 51.1404822019605),
        ("caputo(tanh(20*(1 - t)), 0.6)", 0.5, -3.77030384501e-8),
        ("caputo(exp(-t^3), 0.5)", 20, -0.129084977746996),
        ("caputo((1 - exp(-t))/t, 0.6)", 1, -0.362525875961663),
        # By the power rule.
        ("caputo(min(t, 0.5), 0.6)", 0.5, 0.5**0.4 / gamma(1.4)),
        ("riemann_liouville(min(t, 0.5), 0.8)", 1e-8, 1e-8**0.2 / gamma(1.2)),
        ("riemann_liouville(1 - cos(t), 2.5)", 1e-8, 1e4 / gamma(0.5)),
        ("riemann_liouville(t + sin(t)^2, 1.8)", 1e-8, (1e8 + 10) * 1e-8**0.2 / gamma(0.2)),
        ("caputo((1 - cos(t))/t^2, 1.6)", 1e-8, -(1e-8**0.4) / gamma(1.4) / 12),
    ],
)
def test_fronts_tails_and_cancellation(text, time, value):
    assert mms.lambdify(t, mms.parse(text))(time) == pytest.approx(value, rel=1e-11, abs=0)


@pytest.mark.parametrize("argument", ["2000*(t^2 - 0.25)", "2000*(t - 0.5)"])
def test_a_steep_front_acts_as_a_jump(argument):
    function = mms.lambdify(t, mms.caputo(mms.parse(f"erf({argument})"), 0.5))
    assert function(0.9) == pytest.approx(2 / sqrt(0.4 * pi), rel=1e-5)


@pytest.mark.parametrize(
    "text",
    ["1 - tanh(x)", "3 + 3*tanh(x)", "x*tanh(x)^3 - x*tanh(x)", "erf(x) - 1", "sinh(x)/cosh(x)^3"]
    + [f"exp({k}*x)/(2 + 3*exp(x))^3" for k in (1, 2, 3)],
)
def test_tails_keep_their_digits(text):
    expression, points = mms.parse(text), [-400, -20, -1, 2, 20, 400]
    wanted = [float(expression.subs(x, point).evalf(20, maxn=1000)) for point in points]
    np.testing.assert_allclose(mms.lambdify(x, expression)(points), wanted, 1e-13, 1e-300)


def test_large_arguments():
    assert mms.lambdify(t, mms.parse("exp(t^2)*erfc(t)"))(1e3) == pytest.approx(special.erfcx(1e3))
    sine, cosine = special.fresnel(sqrt(2 * 500 / pi))
    wanted = sqrt(2) * (np.cos(500) * cosine + np.sin(500) * sine)
    assert mms.lambdify(t, mms.caputo(sympy.sin(t), 0.5))(500) == pytest.approx(wanted, rel=1e-12)
    wanted = -2 / sqrt(pi) * special.dawsn(sqrt(900))
    assert mms.lambdify(t, mms.caputo(sympy.exp(-t), 0.5))(900) == pytest.approx(wanted, rel=1e-13)


def test_lambdify_broadcasts_a_constant():
    values = mms.lambdify((x, t), 3)(np.zeros((4, 1)), np.zeros(5))
    assert values.shape == (4, 5)
    assert values.dtype == np.float64


def test_factors_are_evaluated_once_along_their_axis(monkeypatch):
    sizes = []
    monkeypatch.setitem(
        compiler._FUNCTIONS, "erf", lambda w: sizes.append(w.size) or special.erf(w)
    )
    grid = np.meshgrid(np.linspace(0, 1, 30), np.linspace(0, 1, 70))
    mms.lambdify((x, t), sympy.erf(x) * sympy.erf(t) + sympy.erf(t))(*grid)
    assert sorted(sizes) == [30, 70]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("caputo(sqrt(t), 1.5)", "no integrable derivative of order 2"),
        ("caputo(tanh(sqrt(t)), 1.5)", "no integrable derivative of order 2"),
        ("caputo(log(t), 0.5)", "no integrable derivative of order 1"),
        ("caputo(1/t, 0.5)", "not integrable"),
        ("riemann_liouville(exp(t)/t, 0.5)", "not integrable"),
        ("fractional_integral(1/sin(t), 0.5)", "not integrable"),
        ("caputo(Heaviside(t - 0.5), 0.5)", "jumps"),
        ("caputo(abs(t - 0.5), 1.5)", "jumps"),
        ("caputo(t, -0.5)", "must be a number from 0 up"),
        ("riesz(x^2, 1, x)", "is zero"),
    ],
)
def test_an_operator_that_does_not_exist_is_refused(text, reason):
    with pytest.raises(mms.ProblemError, match=reason):
        mms.parse(text)


@pytest.mark.parametrize("text", ["exp(sin(t))/(t - 0.3)^2", "sin(1/(t - 0.3))"])
def test_quadrature_refuses_rather_than_guess(text):
    function = mms.lambdify(t, mms.fractional_integral(mms.parse(text), 0.5))
    with pytest.raises(mms.ProblemError, match="does not reach full accuracy"):
        function(1.0)
