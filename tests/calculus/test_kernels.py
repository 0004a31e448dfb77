"""The other operators, against their definitions by mpmath, and in their limits."""

import mpmath as mp
import pytest

import mms

A, T = mp.mpf("0.6"), mp.mpf("1.7")
SOLUTIONS = {
    "1 + t^2.5": lambda s: 1 + s**2.5,
    "exp(-t)*cos(2*t)": lambda s: mp.exp(-s) * mp.cos(2 * s),
    "1/(2 + sin(t))": lambda s: 1 / (2 + mp.sin(s)),
}


def integral(g, order, end=T, start=0):
    """Of g, with the kernel's singularity substituted away."""
    length = end - start
    return mp.quad(
        lambda w: g(max(end - w ** (1 / order), start + 1e-30)), [0, length**order]
    ) / mp.gamma(order + 1)


def slope(y):
    return lambda s: mp.diff(y, s, direction=1)


def caputo(y, order=A, end=T, start=0):
    return integral(slope(y), 1 - order, end, start)


def mittag_leffler(z):
    return mp.fsum(z**k * mp.rgamma(A * k + 1) for k in range(90))


def tempered(y):
    return mp.exp(-2 * T) * caputo(lambda s: mp.exp(2 * s) * y(s))


DEFINITIONS = {
    "tempered_caputo(y, 0.6, 2)": tempered,
    "tempered_riemann_liouville(y, 0.6, 2)": lambda y: (
        tempered(y) + mp.exp(-2 * T) * y(0) / T**A / mp.gamma(1 - A)
    ),
    "caputo_fabrizio(y, 0.6)": lambda y: (
        mp.quad(lambda s: slope(y)(s) * mp.exp(-1.5 * (T - s)), [0, T]) / (1 - A)
    ),
    "atangana_baleanu(y, 0.6)": lambda y: (
        mp.quad(lambda s: slope(y)(s) * mittag_leffler(-1.5 * (T - s) ** A), [0, T]) / (1 - A)
    ),
    "psi_caputo(y, 0.6, t + t^2)": lambda y: caputo(
        lambda p: y(mp.sqrt(p + 0.25) - 0.5), A, T + T**2
    ),
    "caputo_hadamard(y, 0.6)": lambda y: caputo(lambda p: y(mp.exp(p)), A, mp.log(T)),
    # For a bounded y and beta < 1, the inner integral starts at zero.
    "hilfer(y, 0.6, 0.5)": lambda y: caputo(y) + y(0) / T**A / mp.gamma(1 - A),
    "y(t/2) + y(0.3)": lambda y: y(T / 2) + y(mp.mpf("0.3")),
    "integrate(cos(t - s)*y(s)^2, (s, 0, t))": lambda y: mp.quad(
        lambda s: mp.cos(T - s) * y(s) ** 2, [0, T]
    ),
    "integrate(exp(t*s)*y(s), (s, 0, 2))": lambda y: mp.quad(
        lambda s: mp.exp(T * s) * y(s), [0, 2]
    ),
    "caputo(exp(t)*y, 0.6)": lambda y: caputo(lambda s: mp.exp(s) * y(s)),
    "fractional_integral(caputo(y, 0.6), 0.6)": lambda y: y(T) - y(0),
}


def value(operator, exact, start=0, at=1.7, coordinate="t"):
    (case,) = mms.Problem(f"{operator} = f", {"y": exact}, domain={coordinate: [start, 2]}).cases
    case.certify()
    return case.for_users.forcing(at)


@pytest.mark.parametrize("exact", SOLUTIONS)
@pytest.mark.parametrize("operator", DEFINITIONS)
@pytest.mark.slow
def test_against_the_definition(operator, exact):
    with mp.workdps(18):
        wanted = float(DEFINITIONS[operator](SOLUTIONS[exact]))
    assert value(operator, exact, int("hadamard" in operator)) == pytest.approx(wanted, rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(("exact", "rate"), [("t^2.5", 0), ("exp(-t)", 1)])
def test_distributed_order(exact, rate):
    def of_order(a):
        if not rate:
            return mp.gamma(3.5) * mp.rgamma(3.5 - a) * T ** (2.5 - a)
        return mp.fsum((-1) ** k * T ** (k - a) * mp.rgamma(k + 1 - a) for k in range(1, 40))

    wanted = float(mp.quad(lambda a: a * of_order(a), [0, 1]))
    assert value("integrate(a*caputo(y, a), (a, 0, 1))", exact) == pytest.approx(wanted, rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("s", [0.3, 0.5, 0.8])
def test_the_fractional_laplacian_on_getoors_solution(s):
    found = value(f"fractional_laplacian(y, {s})", f"(4 - x^2)^{s}", -2, 0.7, "x")
    assert found == pytest.approx(float(mp.gamma(2 * s + 1)), rel=1e-10)


def test_the_fractional_laplacian_on_a_ball_and_an_odd_solution():
    """Table 3 of Dyda, Fract. Calc. Appl. Anal. 15 (2012)."""
    domain = {v: [-1, 1] for v in "xyz"} | {"inside": "x^2 + y^2 + z^2 < 1"}
    problem = mms.Problem(
        "fractional_laplacian(u, 0.3) = f", "x*(1 - x^2 - y^2 - z^2)^0.3", domain=domain
    )
    wanted = 0.2 * 4**0.3 * mp.gamma(1.3) * mp.gamma(2.8) / mp.gamma(2.5)
    assert problem.cases[0].for_users.forcing(0.2, 0.3, -0.4) == pytest.approx(
        float(wanted), rel=1e-10
    )


def test_the_spectral_laplacian_of_order_one_is_the_laplacian():
    given = {"exact": "sin(pi*x/2) + sin(5*pi*x/2)", "boundary": {"x_max": "w_x"}}
    spectral, plain = (
        mms.Problem(e, **given) for e in ("spectral_laplacian(w, 1) = f", "-w_xx = f")
    )
    assert spectral.cases[0].for_users.forcing(0.3) == pytest.approx(
        plain.cases[0].for_users.forcing(0.3)
    )


@pytest.mark.parametrize("exact", SOLUTIONS)
@pytest.mark.parametrize(
    ("operator", "limit"),
    [
        ("tempered_caputo(y, 0.6, 0)", "caputo"),
        ("tempered_riemann_liouville(y, 0.6, 0)", "riemann_liouville"),
        ("psi_caputo(y, 0.6, t)", "caputo"),
        ("hilfer(y, 0.6, 0)", "riemann_liouville"),
        ("hilfer(y, 0.6, 1)", "caputo"),
    ],
)
def test_limits(operator, limit, exact):
    assert value(operator, exact) == pytest.approx(value(f"{limit}(y, 0.6)", exact), rel=1e-11)


def test_the_python_functions():
    y = 1 + mms.t**2.5
    for operator, found in {
        "tempered_caputo(y, 0.6, 2)": mms.tempered_caputo(y, 0.6, 2),
        "caputo_fabrizio(y, 0.6)": mms.caputo_fabrizio(y, 0.6),
        "atangana_baleanu(y, 0.6)": mms.atangana_baleanu(y, 0.6),
        "psi_caputo(y, 0.6, t + t^2)": mms.psi_caputo(y, 0.6, mms.t + mms.t**2),
        "caputo_hadamard(y, 0.6)": mms.caputo_hadamard(y, 0.6),
        "hilfer(y, 0.6, 0.5)": mms.hilfer(y, 0.6, 0.5),
    }.items():
        wanted = value(operator, "1 + t^2.5", int("hadamard" in operator))
        assert mms.lambdify(mms.t, found)(1.7) == pytest.approx(wanted, rel=1e-10)


@pytest.mark.parametrize(
    ("operator", "exact", "message"),
    [
        ("caputo_fabrizio(y, 1.2)", "t", "between 0 and 1"),
        ("hilfer(y, 0.5, 2)", "t", "beta"),
        ("caputo_hadamard(y, 0.5)", "t", "above 0|t = 0|positive"),
        ("psi_caputo(y, 0.5, cos(t))", "t", "increas"),
        ("integrate(y(s)/(t - s), (s, 0, t))", "1 + t", "diverges"),
        ("y_t + y(t + 0.1)", "t", "delay cannot be negative"),
        ("spectral_laplacian(y, 0.5)", "x*(1 - x)", "sin"),
    ],
)
def test_what_does_not_exist_is_refused(operator, exact, message):
    with pytest.raises(mms.ProblemError, match=message):
        mms.Problem(f"{operator} = f", {"y": exact}).cases[0].certify()


@pytest.mark.parametrize("exact", ["exp(x)", "x^1.5*(2 - x)^2", "sin(pi*x)^2"])
@pytest.mark.slow
def test_the_fractional_laplacian_is_continuous_at_one_half(exact):
    below, at, above = (
        value(f"fractional_laplacian(y, {s})", exact, 0, 0.7, "x") for s in (0.4999, 0.5, 0.5001)
    )
    assert at == pytest.approx((below + above) / 2, rel=1e-6)
