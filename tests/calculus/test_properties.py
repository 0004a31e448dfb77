"""Random products and sums against the definitions, and the composition laws."""

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import mms
from mms import t
from tests.support import definitions

pytestmark = pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")

FACTORS = [
    "1",
    "exp({a}*t)",
    "exp(-{a}*t)",
    "sin({a}*t + 1)",
    "cos({a}*t)^2",
    "sinh({a}*t)",
    "cosh({a}*t)",
    "(2 + {a}*t)^(-0.7)",
    "log(1 + {a}*t)",
    "erf({a}*t)",
    "besselj(1, {a}*t)",
    "exp(-{a}*t^2)",
    "tanh(1 - {a}*t)",
    "atan({a}*t)",
]
rates = st.sampled_from(["0.3", "1", "2.5", "4"])
factors = st.builds(lambda text, a: text.format(a=a), st.sampled_from(FACTORS), rates)
orders = st.integers(1, 19).map(lambda k: k / 20)
times = st.sampled_from([0.03, 0.6, 1.7])


def sums(*powers):
    term = st.builds("{}*{}*{}".format, st.sampled_from(powers), factors, factors)
    return st.lists(term, min_size=1, max_size=2).map(" + ".join).map(mms.parse)


smooth = sums("1", "t", "t^2")
rough = sums("1", "t", "t^1.5", "t^2.25", "t^2*log(t)", "t^3*log(t)^2")
integrable = sums("1", "t^(-0.4)", "t^0.3", "log(t)", "t^2")


def value(expression, time):
    return mms.lambdify(t, expression)(time)


def close(wanted):
    return pytest.approx(wanted, rel=1e-9, abs=1e-10)


@given(integrable, orders, st.sampled_from([0, 1, 2]), times)
@settings(max_examples=30)
def test_integral_is_its_definition(e, fraction, whole, time):
    order = whole + fraction
    assert value(mms.fractional_integral(e, order), time) == close(
        definitions.integral(e, order, time)
    )


@given(rough, orders, st.sampled_from([0, 1]), times)
@settings(max_examples=30)
def test_caputo_is_its_definition(e, fraction, whole, time):
    order = whole + fraction
    assert value(mms.caputo(e, order), time) == close(definitions.caputo(e, order, time))


@given(sums("1", "t^0.3"), orders, orders, times)
@settings(max_examples=12)
def test_integrals_compose(e, a, b, time):
    twice = mms.fractional_integral(mms.fractional_integral(e, b), a)
    assert value(twice, time) == close(definitions.integral(e, a + b, time))


@pytest.mark.slow
@given(sums("1", "t^1.5"), orders, times, st.sampled_from([mms.riemann_liouville, mms.caputo]))
@settings(max_examples=12)
def test_derivative_undoes_the_integral(e, order, time, derivative):
    undone = derivative(mms.fractional_integral(e, order), order)
    assert value(undone, time) == close(float(e.subs(t, time)))


@pytest.mark.slow
@given(smooth, orders, st.sampled_from([0, 1]), times)
@settings(max_examples=20)
def test_riemann_liouville_is_caputo_and_the_taylor_terms(e, fraction, whole, time):
    order = whole + fraction
    taylor = sum(
        e.diff(t, k).subs(t, 0) * time ** (k - order) / sympy.gamma(k + 1 - order)
        for k in range(whole + 1)
    )
    wanted = definitions.caputo(e, order, time) + float(taylor)
    assert value(mms.riemann_liouville(e, order), time) == close(wanted)
