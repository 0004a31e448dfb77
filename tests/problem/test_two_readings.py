"""Text with two readings is refused or warned about, and text with one is neither."""

import pytest

import mms
from mms.errors import ReadingWarning

pytestmark = pytest.mark.filterwarnings("error")
PARAMETERS = {"alpha": 0.5, "tau": 0.25, "k": 2, "gamma": 3}


def read(term):
    return mms.Problem(f"u_t = u_xx + {term}", "t^2*sin(x)", parameters=PARAMETERS)


@pytest.mark.parametrize(
    "term",
    [
        *["u(0.5)", "u(tau)", "u_x(0)", "f(t - 1)", "u[0]"],
        *["u^2(t)", "caputo(u, alpha)(t)", "diff(u, x)(0)", "u(t)(t - 1)"],
        *["x[1]", "x(2)", "t(1)", "k[0]", "k(1)", "sin(x)[0]"],
        *["gamma(u - u^3)", "E(-t^alpha)", "u/Δt", "√x(1 - x)"],
    ],
)
def test_what_may_be_an_argument_or_an_index_is_refused(term):
    with pytest.raises(mms.ProblemError, match=r"\n +\^|is no point|may be a coordinate"):
        read(term)


@pytest.mark.parametrize(
    ("term", "meaning"),
    [
        ("u(1 - x)", "u*(1 - x)"),
        ("u(1 + t)", "u*(1 + t)"),
        ("u_x(x - 1)", "u_x*(x - 1)"),
        ("u(k + tau)", "u*(k + tau)"),
        ("(k*u)(x)", "k*u*x"),
        ("k(u)", "k*u"),
        ("x(t)", "x*t"),
        ("x(k + 1)", "x*(k + 1)"),
        ("gamma(1 + x)", "Gamma(1 + x)"),
        ("t^2^3", "t^8"),
        ("t^1/2", "t/2"),
        ("I^{alpha} u", "I^alpha*u"),
        ("e^-pi^2 t", "t*exp(-pi^2)"),
        ("Δu^2", "laplacian(u^2)"),
        ("sinc(x)", "sympy.sinc(x)"),
        ("log(t + 1,5)", "log(t + 1, 5)"),
    ],
)
def test_a_likely_reading_is_kept_with_a_warning(term, meaning):
    with pytest.warns(ReadingWarning):
        problem = read(term)
    assert len(problem.warnings) == 1
    assert problem.equation == read(meaning).equation


@pytest.mark.parametrize(
    ("term", "meaning"),
    [
        ("u(1 - u)", "u*(1 - u)"),
        ("u[1 - u](u - k)", "u*(1 - u)*(u - k)"),
        ("x(1 - x)", "x*(1 - x)"),
        ("t(t - 1)", "t*(t - 1)"),
        ("k(u - u^3)", "k*(u - u^3)"),
        ("(1 - u)(t - 1)", "(1 - u)*(t - 1)"),
        ("gamma(2 - gamma/2)", "Gamma(2 - gamma/2)"),
        ("sin(pi*x[0])", "sin(pi*x)"),
        ("u(t - tau)", "u(x, t - tau)"),
        ("e^-t sin(x)", "exp(-t)*sin(x)"),
    ],
)
def test_one_reading_needs_no_warning(term, meaning):
    assert read(term).equation == read(meaning).equation


@pytest.mark.parametrize("command", ["verify", "derive", "export --to c"])
def test_the_commands_show_the_warning(cli, write, command):
    path = write('equation = "u_t = u_xx - u(1 - x)"\nexact = "t^3*sin(x)"')
    result = cli(*command.split(), path)
    assert (result.status, (result.out + result.err).count("read as a factor")) == (0, 1)
