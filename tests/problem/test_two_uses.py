"""A notation that papers use for two things is read with a warning that names both, or refused."""

import re

import pytest

import mms
from mms.errors import ReadingWarning

pytestmark = pytest.mark.filterwarnings("error")


def problem(term):
    parameters = {"alpha": 0.4, "rho": 0.7}
    return mms.Problem(f"u_t = {term}", "t^3*x^3", parameters=parameters, derivative="caputo")


@pytest.mark.parametrize(
    ("written", "plain", "other"),
    [
        (r"{}^C D_t^{\alpha,\rho} u", "tempered_caputo(u, alpha, rho)", "Katugampola"),
        (r"D_{*0}^{\alpha;\rho} u", "tempered_caputo(u, alpha, rho)", "Katugampola"),
        (r"{}^{RL} D_t^{\alpha,\rho} u", "tempered_riemann_liouville(u, alpha, rho)", "Hilfer"),
        (r"{}^{Hi} D^{\alpha,\rho} u", "hilfer(u, alpha, rho)", "type first"),
        (r"{}^{CF} D_t^\alpha u", "caputo_fabrizio(u, alpha)", "2/(2 - alpha)"),
        (r"{}^{ABC} D_t^\alpha u", "atangana_baleanu(u, alpha)", "alpha/gamma(alpha)"),
        (r"{}^R D_x^\alpha u", "riemann_liouville(u, alpha, x)", "Riesz"),
        (r"{}_R D_x^\alpha u", "riemann_liouville(u, alpha, x)", "Riesz"),
        (r"E_{\alpha,1}^{\rho}(t) u", "mittag_leffler(alpha, 1, t)^rho*u", "Prabhakar"),
        (r"E_{2}(t) \, u", "mittag_leffler(2, 1, t)*u", "exponential integral"),
    ],
)
def test_the_warning_names_both(written, plain, other):
    with pytest.warns(ReadingWarning, match=f"{plain.partition('(')[0]}.*not .*{re.escape(other)}"):
        read = problem(written)
    assert (read.equation, len(read.warnings)) == (problem(plain).equation, 1)


def test_parse_warns_once():
    with pytest.warns(ReadingWarning, match="Katugampola") as caught:
        mms.parse(r"2 ({}^C D_t^{\alpha,\rho} + 1) u")
    assert len(caught) == 1


@pytest.mark.parametrize(
    "written",
    r"""{}^CD_t^\alpha {}^{RL}D_x^\alpha {}^RI_t^\alpha {}^{RL}D^{-\alpha} {}^{Cpsi}D^{\alpha,t^2}
    I^{\alpha,x} E_{\alpha,2}(t) E_{1,2}(t)^2 E_{1/2}(t)""".split(),
)
def test_a_notation_with_one_use_has_no_warning(written):
    assert not problem(f"{written} u").warnings


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (r"D_t^{\alpha,\rho}", "tempered operator, or Katugampola's"),
        (r"I^{\alpha,\rho}", "tempered operator, or Katugampola's"),
        (r"{}^{CH}D^{\alpha,\rho}", "tempered operator, or Katugampola's"),
        (r"{}^{CF}I^\alpha", "belongs to caputo_fabrizio is not built in"),
        (r"{}^{ABC}I_t^\alpha", "belongs to atangana_baleanu is not built in"),
        (r"{}^{CH}D^{-\alpha}", "belongs to caputo_hadamard is not built in"),
    ],
)
def test_what_has_no_reading_is_refused(written, message):
    with pytest.raises(mms.ProblemError, match=message):
        problem(f"{written} u")
