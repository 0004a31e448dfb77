"""A problem in LaTeX shows every case."""

import pytest

import mms
from mms.export.latex import document
from mms.export.targets import export
from tests.support import exported

HEAT = "caputo(u, alpha) = k*u_xx + f"


def heat(parameters):
    return mms.Problem(HEAT, "(t + t^2)*cos(x)", parameters=parameters)


@pytest.mark.parametrize(
    ("parameters", "lines"),
    [
        ({"alpha": 0.4, "k": 2}, [r"\alpha &= 0.4,\quad k = 2"]),
        ({"alpha": [0.4, 0.8], "k": 2}, ["k &= 2", r"\alpha &\in \{0.4, 0.8\}"]),
        (
            [{"alpha": 0.4, "k": 1}, {"alpha": 0.8, "k": 2}],
            [r"(\alpha, k) &\in \{(0.4, 1), (0.8, 2)\}"],
        ),
    ],
)
def test_the_values_of_every_case(parameters, lines):
    problem = heat(parameters)
    for text in (export(problem, "latex"), problem._repr_latex_()):
        assert " \\\\\n".join(lines) + "\n\\end" in text
        assert text.count("f(x, t) &=") == 1


def test_cases_with_other_formulas_have_their_own_statement():
    problem = heat({"alpha": [0.4, 0.8, 1.5], "k": 1})
    slow, wave = export(problem, "latex").split("and the problem")
    assert (r"\{0.4, 0.8\}" in slow, r"\alpha &= 1.5" in wave) == (True, True)
    # Above order 1, Caputo's derivative of t is 0 and the initial velocity is a datum.
    assert (r"t^{1 - \alpha}" in slow, r"t^{1 - \alpha}" in wave) == (True, False)
    assert ("u_{t}(x, 0)" in slow, "u_{t}(x, 0)" in wave) == (False, True)
    assert problem._repr_latex_().count("f(x, t) &=") == 2


@pytest.mark.slow
def test_many_cases_compile_and_fit_the_page(need, tmp_path):
    need("pdflatex")
    problem = heat({"alpha": [0.125, 0.25, 0.375, 0.75, 1.5], "k": [1, 20, 300]})
    for name, text in {
        "export": export(problem, "latex"),
        "notebook": document(problem._repr_latex_()),
    }.items():
        (tmp_path / f"{name}.tex").write_text(text, encoding="utf-8")
        assert "Overfull" not in exported.typeset(tmp_path / f"{name}.tex")


def test_a_fragment_is_the_document_without_its_preamble():
    problem = heat({"alpha": 0.4, "k": 2})
    assert document(export(problem, "latex", fragment=True).rstrip()) == export(problem, "latex")
    with pytest.raises(mms.ProblemError, match="--fragment is for --to latex"):
        export(problem, "c", fragment=True)


def test_a_stated_zero_that_holds_is_shown_as_zero():
    exact, boundary = "t^2*(x^2 - 3*x + 1)*exp(x)", {"x_min": "u_x + 2*u = 0", "x_max": "u = 0"}
    text = export(
        mms.Problem("caputo(u, 0.5) = u_xx + f", f"(1 + t)*{exact}", boundary=boundary), "latex"
    )
    assert (r"(0, t) &= 0" in text, r"u(1, t) &= 0" in text) == (True, False)
