"""[functions] with arguments, and sources of any name."""

from math import exp, gamma

import mpmath
import pytest

import mms

pytestmark = pytest.mark.filterwarnings("error")
X, T = 0.7, 0.4
PRABHAKAR = (
    "Sum(gamma(g + k)/(gamma(g)*factorial(k))*w^k*fractional_integral(e, a*k + b), (k, 0, 30))"
)


def forcing(equation, exact, **functions):
    (case,) = mms.Problem(equation, exact, functions=functions).cases
    case.certify()
    return case.for_users.forcing(*({"x": X, "t": T}[name] for name in case.for_users.domain))


@pytest.mark.parametrize(
    ("equation", "functions", "value"),
    [
        ("y_t = g(y) + f", {"g(w)": "w - w^3"}, 2 * T - T**2 + T**6),
        ("y_t = g(1 - y) + f", {"g(w)": "w(1 - w)"}, 2 * T - T**2 * (1 - T**2)),
        ("y_t = h(g(y), t) + f", {"g(t)": "2*t", "h(t, s)": "t*s"}, 2 * T - 2 * T**3),
        ("y_t = f(y)", {"f(y)": "y^2"}, 2 * T - T**4),
        (
            r"y_t = \beta(t) y + k^2(t) + f",
            {"beta(t)": "1 + t", "k": "3*t"},
            T * (2 - 10 * T - T**2),
        ),
        ("T(y, 0.3) = f", {"T(e, a)": "t^(1 - a)*diff(e, t)"}, 2 * T**1.7),
        (r"T(T(y, 0.5), 0.5) = f \,", {"T(e, a)": "t^(1 - a)*e_t"}, 3 * T),
        (
            "FF(y, 0.5, 0.8) = f",
            {"FF(e, a, b)": "t^(1 - b)/b*riemann_liouville(e, a)"},
            T**0.2 / 0.8 * 2 * T**1.5 / gamma(2.5),
        ),
        ("y_t + V(V(y)) = f", {"V(e)": "integrate(e(s), (s, 0, t))"}, 2 * T + T**4 / 12),
        (
            "y_t = integrate(K(s, t)*y(s), (s, 0, t)) + f",
            {"K(t, s)": "t*c", "c": "exp(1)"},
            2 * T - exp(1) * T**4 / 4,
        ),
    ],
)
def test_a_function_is_replaced_as_an_expression(equation, functions, value):
    assert forcing(equation, "t^2", **functions) == pytest.approx(value, rel=1e-12)


def test_prabhakars_integral_against_its_definition():
    a, b, g, w = 0.6, 0.8, 1.4, -1.0

    def term(k, s):
        return mpmath.rf(g, k) * (w * s**a) ** k / mpmath.factorial(k) / mpmath.gamma(a * k + b)

    def kernel(s):
        return s ** (b - 1) * sum(term(k, s) for k in range(40))

    wanted = mpmath.quad(lambda s: kernel(s) * (T - s) ** 2, [0, T])
    found = forcing(f"P(y, {a}, {b}, {g}, {w}) = f", "t^2", **{"P(e, a, b, g, w)": PRABHAKAR})
    assert found == pytest.approx(float(wanted), rel=1e-10)


def test_a_function_of_the_coordinates_is_a_coefficient_too(write):
    path = write(
        'equation = "u_t = k*u_xx + k_x + k(0.5)"\nexact = "t*x^2"\n[functions]\nk(x) = "x^3"'
    )
    numeric = mms.load(path).cases[0].for_users
    assert numeric.forcing(X, T) == pytest.approx(X**2 - 2 * T * X**3 - 3 * X**2 - 0.125)
    assert numeric.functions["k"](X, T) == pytest.approx(X**3)


@pytest.mark.parametrize(
    ("functions", "message"),
    [
        ({"g(v, w)": "v*w"}, r"expected g\(v, w\)"),
        ({"g(w)": "h(w)", "h(w)": "g(w)"}, "in terms of itself"),
        ({"g(w, w)": "w"}, "must be names"),
        ({"g(w)": "w", "g": "1"}, "given twice"),
        ({"g(w)": "w + c"}, "g: 'c' has no value"),
        (
            {"g(w)": "h0(w)", "h30(w)": "w"}
            | {f"h{k}(w)": f"h{k + 1}(w) - h{k + 1}(w)" for k in range(30)},
            "limited|at most",
        ),
    ],
)
def test_a_bad_function_is_refused(functions, message):
    with pytest.raises(mms.ProblemError, match=message):
        mms.Problem("y_t = g(y)", "t", functions=functions)


def test_a_source_of_any_name():
    with pytest.warns(mms.errors.ReadingWarning, match="read as the source"):
        assert forcing("u_t = f(u) + g(x, t)", "t*x", **{"f(w)": "w^2"}) == X - (T * X) ** 2
    system = mms.Problem(
        ["v_t = w + p", "w_t = q(t) - v"],
        {"v": "t", "w": "t^2"},
        forcing=["p = 1 - t^2", "q = 3*t"],
    )
    assert system.cases[0].stated_forcing == "matches"
    for slip in ("u_t = u_xx + g", "u_t = k(x)*u_xx", "u_t = g(x, t) + h(t)"):
        with pytest.raises(mms.ProblemError, match=r"\[(parameters|functions)\]"):
            mms.Problem(slip, "t*x")
