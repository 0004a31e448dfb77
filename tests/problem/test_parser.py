"""Expressions as people type and paste them."""

from contextlib import suppress

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational, cos, exp, gamma, log, pi, sin, sqrt

import mms
from mms import t, x
from mms.problem.text.printing import as_text
from mms.problem.text.vocabulary import FUNCTIONS

alpha = sympy.Symbol("alpha")

READINGS = {
    "t^2*x": t**2 * x,
    "t**2*x": t**2 * x,
    "-t^2": -(t**2),
    "2^-t": 2**-t,
    "t**2**3": t**8,
    "scipy.special.sinc(x)": sympy.sinc(pi * x),
    "0.1 + 0.2": Rational(3, 10),
    # MATLAB, Python, C and Fortran
    "t.^2.*sin(pi.*x)./2;": t**2 * sin(pi * x) / 2,
    "2.^t": 2**t,
    "np.sin(math.pi*x) * numpy.exp(-t)": sin(pi * x) * exp(-t),
    "scipy.special.gamma(2 - alpha)": gamma(2 - alpha),
    "pow(t, 2.5)/tgamma(alpha)*sin(M_PI*x);": t ** Rational(5, 2) / gamma(alpha) * sin(pi * x),
    "Gamma(alpha)": gamma(alpha),
    "ln(1 + t)": log(1 + t),
    "e^x": exp(x),
    "e^(-t)*x": exp(-t) * x,
    "1d-3*t": t / 1000,
    "2.5D0": Rational(5, 2),
    "mlf(alpha, 1, -t)": mms.mittag_leffler(alpha, 1, -t),
    "t + ...\n x": t + x,
    # papers
    "t² sin(2πx)": t**2 * sin(2 * pi * x),
    "Γ(2 − α)": gamma(2 - alpha),
    "2t": 2 * t,
    "2·t × x": 2 * t * x,
    "t\u00a0+\u202fx": t + x,
    "α - alpha": 0,
    "t⁻¹": 1 / t,
    "x(1 - x)": x * (1 - x),
    "(1 + t)(1 - x)": (1 + t) * (1 - x),
    "sin²(x) + cos^2(x)": sin(x) ** 2 + cos(x) ** 2,
    "√t + ½": sqrt(t) + Rational(1, 2),
    "|t - 1|^3": abs(t - 1) ** 3,
    "t^{2 + α}": t ** (2 + alpha),
}


@pytest.mark.parametrize("text", READINGS)
def test_reading(text):
    assert mms.parse(text) == READINGS[text]


@pytest.mark.parametrize("name", ["gamma", "beta", "lambda", "N", "S", "E", "I", "e"])
def test_a_parameter_may_have_a_functions_name(name):
    problem = mms.Problem("u_t = u_xx", f"gamma({name} + 2)*{name}*t", parameters={name: 3})
    assert problem.forcing.subs(sympy.Symbol(name), 3) == 72


@pytest.mark.parametrize("text", ["u(x, t) = t*x", "@(x,t) t.*x;", "ue = lambda x, t: t*x"])
def test_a_pasted_heading_is_passed_over(text):
    assert mms.Problem("u_t = u_xx", text).exact == t * x


@pytest.mark.parametrize(
    ("text", "place", "message"),
    [
        ("t*sinn(x)", 2, "did you mean 'sin'"),
        ("t^alpah", 2, "did you mean 'alpha'"),
        ("t*kappa", 2, "has no value"),
        ("sin(pix)", 4, "did you mean pi*x"),
        ("1/2t", 3, "ambiguous"),
        ("t^2x", 3, "ambiguous"),
        ("t.^2.^3", 1, "groups differently"),
        ("sin x", 0, "needs its argument in parentheses"),
        ("t^0,5", 3, "decimals take a point"),
        ("sin(x", 3, "never closed"),
        ("t +", 3, "found the end"),
        ("x/0", 1, "infinite"),
        ("sqrt(-1)*x", 0, "complex"),
        ("\\foo(x)", 0, "foo"),
        ("u*t", 0, "belongs in the equation"),
        ("__import__('os')", 0, "unexpected"),
        ("x.__class__", 1, "unexpected"),
    ],
)
def test_a_mistake_gets_its_key_and_a_caret(text, place, message):
    with pytest.raises(mms.ProblemError) as caught:
        mms.Problem("u_t = u_xx", text, parameters={"alpha": 0.5})
    first, shown, caret = str(caught.value).split("\n")
    assert first.startswith("exact: ")
    assert message in first
    assert (shown, caret) == (f"    {text}", " " * (4 + place) + "^")


def test_a_power_of_the_laplacian_is_refused_with_both_readings():
    equation = "u_t = -(-laplacian(u))^0.75"
    with pytest.raises(mms.ProblemError, match=r"fractional_laplacian.*spectral_laplacian"):
        mms.Problem(equation, "t*sin(x)")


@pytest.mark.parametrize(
    "text",
    ["caputo(tanh(x - t), 0.5)", "caputo(exp(-t)*sin(t), alpha)", "caputo(erf(t)*log(2), 0.3)"],
)
def test_a_printed_result_reads_back(text):
    result = mms.parse(text)
    assert mms.parse(as_text(result)) == result


PIECES = [*"xtu+-*/^(),.;=|[]{}²αΓ·√ ", "0", "1", "9", "0.5", "1e300", "999", "pi", "u_xx", "f"]
atoms = st.sampled_from(["x", "t", "0", "1", "-1", "0.5", "9", "400", "1e-300", "pi", "alpha", "u"])


def compounds(parts):
    calls = st.sampled_from(sorted(FUNCTIONS)).flatmap(
        lambda name: st.lists(
            parts, min_size=FUNCTIONS[name].counts[0], max_size=FUNCTIONS[name].counts[-1]
        ).map(lambda arguments: f"{name}({', '.join(arguments)})")
    )
    return calls | st.builds("({} {} {})".format, parts, st.sampled_from("+-*/^"), parts)


@given(
    st.text(max_size=30)
    | st.lists(st.sampled_from([*PIECES, "sin(", "caputo(", "hyper("]), max_size=14).map("".join)
    | st.recursive(atoms, compounds, max_leaves=8)
)
@settings(max_examples=1500)
@pytest.mark.filterwarnings("ignore::mms.errors.ReadingWarning")
def test_any_text_gives_an_expression_or_a_message(text):
    with suppress(mms.ProblemError):
        assert isinstance(mms.parse(text), sympy.Basic)
