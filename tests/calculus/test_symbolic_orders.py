"""An order such as 1 + alpha gives the right value once alpha has one."""

from math import ceil, cos, exp, factorial, gamma, isfinite, log, pi, sqrt

import pytest
import sympy
from scipy.integrate import quad

import mms
from mms import t

alpha, beta = sympy.symbols("alpha beta")
TIME, BETA = 1.3, 0.4


def values(result, at):
    """By `subs` and by `lambdify`."""
    point = {t: TIME, mms.x: 0.6, alpha: at, beta: BETA}
    by_name = {symbol.name: value for symbol, value in point.items()}
    substituted = result.subs({s: by_name[s.name] for s in result.free_symbols})
    return [float(substituted), mms.lambdify(point, result)(*point.values())]


def of_a_power(k, order, time=TIME):
    """Caputo's derivative of time^k."""
    return 0 if k < ceil(order) else factorial(k) / gamma(k + 1 - order) * time ** (k - order)


def of_an_exponential(order):
    return sum(of_a_power(k, order) / factorial(k) for k in range(40))


@pytest.mark.parametrize(
    ("order", "alphas"),
    [
        (1 + alpha, [-0.5, 0, 0.5, 1]),
        (2 * alpha, [0.3, 0.5, 0.7]),
        (alpha + beta, [0.3, 0.7]),
        (2 - alpha, [0.3, 1.5]),
        (alpha + 2, [-0.5, 0.5]),
        (1 / alpha, [0.3, 0.7, 2]),
    ],
    ids=str,
)
def test_the_value_follows_the_order(order, alphas):
    result = mms.caputo(1 + t + t**2, order)
    for at in alphas:
        number = float(order.subs({alpha: at, beta: BETA}))
        wanted = sum(of_a_power(k, number) for k in range(3))
        assert values(result, at) == pytest.approx([wanted] * 2, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("caputo(exp(t), 2*alpha)", of_an_exponential),
        ("right_caputo(x, 2*alpha, x)", lambda a: -of_a_power(1, a, 0.4)),
        ("tempered_caputo(t*exp(-2*t), 2*alpha, 2)", lambda a: exp(-2 * TIME) * of_a_power(1, a)),
        ("psi_caputo(t^2, 2*alpha, t^2)", lambda a: of_a_power(1, a, TIME**2)),
        ("caputo_hadamard(log(t), 2*alpha)", lambda a: of_a_power(1, a, log(TIME))),
        ("riemann_liouville(t, 2*alpha)", lambda a: TIME ** (1 - a) / gamma(2 - a)),
        (
            "riesz(1, 2*alpha, x)",
            lambda a: -(0.6**-a + 0.4**-a) / gamma(1 - a) / (2 * cos(pi * a / 2)),
        ),
        ("caputo(caputo(t, 2*alpha), beta)", lambda a: of_a_power(1, a + BETA) * (a < 1)),
    ],
)
def test_other_operators(text, wanted):
    result = mms.parse(text)
    for at in (0.2, 0.7):
        assert values(result, at) == pytest.approx([wanted(2 * at)] * 2, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("operator", [mms.riemann_liouville, mms.caputo])
def test_an_operator_with_no_closed_form(operator):
    """The function and its slope start at 0, so both are the integral of its second derivative."""
    body = t**2 / (2 + sympy.sin(t))
    second = sympy.lambdify(t, body.diff(t, 2))
    wanted = quad(second, 0, TIME, weight="alg", wvar=(0, -0.3))[0] / gamma(0.7)
    assert values(operator(body, 1 + alpha), 0.3) == pytest.approx([wanted] * 2, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "lowest"),
    [
        ("integrate(caputo(t, s + alpha), (s, 0, 1))", 0.3),
        ("integrate(caputo(t, s), (s, 0, 1 + alpha))", 0),
    ],
)
def test_an_integral_over_the_order(text, lowest):
    wanted = quad(lambda order: of_a_power(1, order), lowest, 1)[0]
    assert values(mms.parse(text), 0.3) == pytest.approx([wanted] * 2, rel=1e-9)


def test_one_formula_where_one_serves():
    assert mms.caputo(t**2, 1 + alpha) == 2 * t ** (1 - alpha) / sympy.gamma(2 - alpha)
    assert mms.caputo(t, 1 - alpha) == t**alpha / sympy.gamma(1 + alpha)
    assert mms.caputo(t, 1 + alpha, n=2) == 0
    assert not mms.riemann_liouville(1 - sympy.cos(t), 1 + alpha).has(sympy.Heaviside)


def test_assumptions_count():
    assert mms.caputo(t, 1 + sympy.Symbol("a", positive=True)) == 0
    assert mms.caputo(t, 1 - sympy.Symbol("a", negative=True)) == 0
    k = sympy.Symbol("k", integer=True)
    assert mms.caputo(t**2, k + alpha).subs({k: 2, alpha: 0.5}) == 0
    with pytest.raises(mms.ProblemError, match="must lie below 1"):
        mms.caputo_fabrizio(t, 1 + sympy.Symbol("a", positive=True))
    with pytest.raises(mms.ProblemError, match="give n"):
        mms.caputo(t, 20 + sympy.Symbol("a", positive=True))


@pytest.mark.parametrize(
    ("operator", "body", "wanted"),
    [
        (mms.caputo, sympy.sqrt(t), sqrt(pi) / 2 / gamma(0.9) * TIME**-0.1),
        (mms.caputo_fabrizio, t, (1 - exp(-1.5 * TIME)) / 0.6),
    ],
)
def test_no_number_for_an_order_at_which_it_does_not_exist(operator, body, wanted):
    result = operator(body, 2 * alpha)
    assert values(result, 0.3) == pytest.approx([wanted] * 2, rel=1e-12)
    assert not isfinite(mms.lambdify((t, alpha), result)(TIME, 0.7))
