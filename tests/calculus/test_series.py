"""`sympy.series` and `sympy.limit` on the Mittag-Leffler function."""

import pytest
import sympy
from sympy import S, cos, erfc, exp, gamma, series, sin, sqrt
from sympy.core.function import PoleError

import mms
from mms import mittag_leffler, t


@pytest.mark.parametrize(
    ("ours", "known", "order"),
    [
        (mittag_leffler(S.Half, 1, -sqrt(t)), exp(t) * erfc(sqrt(t)), 2),
        (mittag_leffler(2, 1, -(t**2)), cos(t), 7),
        (mittag_leffler(1, 2, sin(t)), (exp(sin(t)) - 1) / sin(t), 3),
        ((mittag_leffler(S.Half, 1, -sqrt(t)) - 1) / t, (exp(t) * erfc(sqrt(t)) - 1) / t, 1),
        (mittag_leffler(2, 1, -((1 + t) ** 2)), cos(1 + t), 3),
    ],
)
def test_it_is_that_of_an_elementary_form(ours, known, order):
    found, expected = (series(e, t, 0, order) for e in (ours, known))
    assert found.getO() == sympy.Order(t**order)
    assert abs((found.removeO() - expected.removeO()).subs(t, 0.3).evalf()) < 1e-14


def test_with_a_symbolic_order():
    a, z = sympy.symbols("a z")
    found = series(mittag_leffler(a, 2, z), z, 0, 3).removeO()
    assert found == 1 + z / gamma(a + 2) + z**2 / gamma(2 * a + 2)


def test_the_series_of_a_derivative_is_the_derivative_of_the_series():
    function = t * mittag_leffler(S.Half, 1, -sqrt(t))
    found = series(mms.caputo(function, S(1) / 4), t, 0, 2).removeO()
    expected = mms.caputo(series(function, t, 0, 3).removeO(), S(1) / 4)
    expected = (sympy.expand(expected) + sympy.Order(t**2)).removeO()
    assert float(found.subs(t, 0.3)) == pytest.approx(float(expected.subs(t, 0.3)), 1e-13)


def test_a_limit():
    slope = (mittag_leffler(S.Half, 1, -sqrt(t)) - 1) / sqrt(t)
    assert sympy.limit(slope, t, 0) == -2 / sqrt(sympy.pi)


def test_what_has_no_power_series_is_refused():
    a = sympy.Symbol("a", positive=True)
    with pytest.raises(PoleError, match=r"powers of .* that are numbers"):
        series(mittag_leffler(a, 1, -(t**a)), t, 0, 2)
    with pytest.raises(PoleError, match="not bounded"):
        series(mittag_leffler(S.Half, 1, -t), t, sympy.oo, 2)
