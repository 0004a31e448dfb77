"""Equations as papers and codes write them."""

import re

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy.printing.mathematica import mathematica_code

import mms
from mms import t, x
from mms.export.targets import export
from tests.support import fuzz

RL, CAPUTO = "riemann_liouville", "caputo"
RANGES = r", \quad 0\leq x\leq 1, \quad 0<t\leq 1, \quad 1<\gamma<2,\\[5pt]"
# The four examples of Wang and Vong, as their source has them.
PAPER = {
    "5.1": {
        "equation": r"""&\dfrac{\partial u(x,t)}{\partial t}
 =\bigg(\dfrac{\partial^{\alpha}}{\partial t^{\alpha}}
 +\dfrac{\partial^{\beta}}{\partial t^{\beta}}\bigg)
 \bigg[\dfrac{\partial^2u(x,t)}{\partial x^2}\bigg]+f(x,t),\\""",
        "exact": r"$u(x,t)=\sin(x)t^{3-\alpha-\beta}$.",
        "forcing": r"""$$f(x,t)=\sin(x)\bigg[(3-\alpha-\beta)t^{2-\alpha-\beta}
 +\frac{\Gamma(4-\alpha-\beta)}{\Gamma(4-2\alpha-\beta)}t^{3-2\alpha-\beta}
 +\frac{\Gamma(4-\alpha-\beta)}{\Gamma(4-\alpha-2\beta)}t^{3-\alpha-2\beta}\bigg].$$""",
        "derivative": RL,
        "parameters": {"alpha": 0.2, "beta": 0.7},
    },
    "5.2, with tildes": {
        "equation": r"""&\dfrac{\partial u(x,t)}{\partial t}
 =\dfrac{\partial^{1-\tilde\alpha}}{\partial t^{1-\tilde\alpha}}
 \bigg[\dfrac{\partial^2u(x,t)}{\partial x^2}\bigg]
 +\bigg[2t+\frac{8\pi^2t^{1+\tilde\alpha}}{\Gamma(2+\tilde\alpha)}\bigg]\sin(2\pi x),\\""",
        "exact": r"$u(x,t)=t^2\sin(2\pi x)$",
        "derivative": RL,
        "parameters": {"alpha_tilde": 0.3},
    },
    "5.3": {
        "equation": r"""&_{0}^CD_t^{\gamma}u
 =\dfrac{\partial^2u}{\partial x^2}+e^x[\Gamma(\gamma+2)t-t^{\gamma+1}]"""
        + RANGES,
        "exact": r"$u(x,t)=e^xt^{\alpha+2}$",
        "parameters": {"gamma": 1.3, "alpha": "gamma - 1"},
    },
    "5.3, integrated": {
        "equation": r"""&\dfrac{\partial u(x,t)}{\partial t}={_{0}I^\alpha_tu_{xx}(x,t)}
 +e^x\bigg[(\alpha+2)t^{\alpha+1}
 -\frac{\Gamma(\alpha+3)}{\Gamma(2\alpha+3)}t^{2\alpha+2}\bigg],
 \quad 0\leq x\leq 1, \quad 0<t\leq 1,\\""",
        "exact": r"$u(x,t)=e^xt^{\alpha+2}$",
        "parameters": {"alpha": 0.3},
    },
    "5.4": {
        "equation": r"""&_{0}^CD_t^{\gamma}u
 =\dfrac{\partial^2u}{\partial x^2}+\sin(2\pi x)
 \bigg[\frac{\Gamma(\gamma+3)}2t^2+4\pi^2t^{2+\gamma}\bigg]"""
        + RANGES,
        "exact": r"\sin(2\pi x)\left(t^{2+\gamma} + 0.1 t E_{\gamma,2}(-4\pi^2t^\gamma)\right)",
        "initial": {"u": "0", "u_t": r"0.1\sin(2\pi x)"},
        "parameters": {"gamma": 1.3},
    },
}


@pytest.mark.filterwarnings("ignore:taken from the pasted text")
@pytest.mark.parametrize("name", PAPER)
def test_the_papers_examples_hold_as_they_stand(name):
    (case,) = mms.Problem(**PAPER[name]).cases
    assert not case.mismatches
    assert case.stated_forcing == "matches" or case.holds_as_written


def forcing(equation, **keys):
    problem = mms.Problem(equation, "(1 + t^3)*sin(2*x + 1)", parameters={"alpha": 0.6}, **keys)
    return problem.cases[0].for_users.forcing(0.3, 0.7)


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        (r"{}^C_0 D_t^\alpha u = \Delta u", "caputo(u, alpha) = u_xx"),
        (
            r"\partial_t u = {}^{RL}_0 D_t^{1-\alpha} \partial_{xx} u",
            f"u_t = {RL}(u_xx, 1 - alpha)",
        ),
        (r"u_t = I_t^\alpha u_{xx} - \tfrac12 u", "u_t = fractional_integral(u_xx, alpha) - u/2"),
        (r"u_t = \frac{\partial^{1.5} u}{\partial |x|^{1.5}}", "u_t = riesz(u, 1.5, x)"),
        (r"u_t = \nabla\cdot\left(\mathrm{e}^{x}\,\nabla u\right).", "u_t = (exp(x)*u_x)_x"),
        (
            r"\begin{equation} u_t = \sin^2 x \; u \sqrt[3]{t}, \end{equation}",
            "u_t = sin(x)^2*u*t^(1/3)",
        ),
        (r"$u_t = u \sin \pi x$", "u_t = u*sin(pi*x)"),
        (r"u_t = u \sum_{n=1}^{3} x^n", "u_t = u*(x + x^2 + x^3)"),
        (r"u_t = \int_0^t (t-s)^2 u(x,s) \, ds", "u_t = 2*fractional_integral(u, 3)"),
        (r"u_t = u \begin{cases} 1 & t < 0.5 \\ 2 & \text{otherwise} \end{cases}", "u_t = 2*u"),
        (
            "u_t = u*where(t <= 1, ufl.sin(x[0]), 0) + np.square(dexp(x))*u",
            "u_t = u*(sin(x) + e^(2*x))",
        ),
        ("u_t = u*Sin[Pi x]*MittagLefflerE[1, 1, t]", "u_t = u*sin(pi*x)*exp(t)"),
    ],
)
def test_a_notation(written, plain):
    assert forcing(written) == pytest.approx(forcing(plain), rel=1e-12)


@pytest.mark.parametrize(
    "operator",
    r"""{^CD}_t^\alpha {^C_0D_t^\alpha} {}_0{}^C{D}_t^\alpha {^C_0}D^\alpha_t
    ^C\!\mathcal{D}_t^\alpha D_{*0}^\alpha {}_{CA}D_{[0,t]}^\alpha
    \prescript{C}{0}{D}_t^\alpha \prescript{C}{}{\mathbb{D}_t^\alpha} \sideset{_0^C}{_t^\alpha}D
    \leftidx{^C}{D}{_t^\alpha} {}^CD_{0+}^\alpha {}^{c}D_{0^+}^\alpha {}^CD_{[0,t]}^\alpha
    {}_CD_{0,t}^\alpha {}^C\partial_{0t}^\alpha {}^{\mathrm{C}}{\mathbf{D}}_{t,0}^\alpha""".split(),
)
def test_labels_and_limits_however_they_are_grouped(operator):
    assert forcing(f"{operator} u = u_{{xx}}") == forcing("caputo(u, alpha) = u_xx")


@pytest.mark.parametrize("limits", ["D_{[x,1]}", "D_{x,1}", "{}_xD_1", "D_{x,1^-}", "{}_{x}D_{1-}"])
def test_a_right_sided_operator(limits):
    found = forcing(f"u_t = {limits}^{{1.5}} u \\,", derivative=RL)
    assert found == forcing(f"u_t = right_{RL}(u, 1.5, x)")


@pytest.mark.parametrize(
    ("written", "exact", "plain"),
    [
        ("y^{(3)} + y^{(0)} = f", "te^t", "y_ttt + y"),
        (r"y^{\prime\prime}(t) + y^\prime(t) := f(t)", "te^{t}", "y_tt + y_t"),
        (r"{{\rm d} y \over {\rm d} t} + \nicefrac12 y = f", "te^t", "y_t + y/2"),
        (r"\partial_ty(t) + \boldsymbol{y}^2 = f", "y(t) = te^t", "y_t + y^2"),
    ],
)
def test_a_notation_of_an_ode(written, exact, plain):
    found, wanted = mms.Problem(written, exact), mms.Problem(f"{plain} = f", "t*exp(t)")
    assert found.cases[0].for_users.forcing(0.3) == wanted.cases[0].for_users.forcing(0.3)


@pytest.mark.filterwarnings("ignore:_xx is read as")
@pytest.mark.parametrize("bare", [r"D_t^\alpha u", r"\partial_t^\alpha u", "D^alpha u"])
def test_a_bare_derivative_is_never_guessed(bare):
    with pytest.raises(mms.ProblemError, match=r'derivative = "caputo"'):
        forcing(f"{bare} = u_xx")
    for kind in (CAPUTO, RL):
        assert forcing(f"{bare} = u_xx", derivative=kind) == forcing(f"{kind}(u, alpha) = u_xx")


def test_latex_in_double_quotes_and_a_fence(write):
    text = r'equation = "u_t = \frac{\beta}{\tau} \nabla^2 u - \alpha u + f"'
    path = write(
        f'```toml\n{text}\nexact = "t*x^2"\n[parameters]\nalpha = 1\nbeta = 6\ntau = 2\n```\n'
    )
    problem = mms.load(path)
    assert problem.cases[0].for_users.forcing(1, 1) == 1 - 6 + 1
    assert problem.equation_text in text


@pytest.mark.parametrize(
    ("title", "encoding"),
    [
        ("时间分数阶扩散方程", "gbk"),
        ("分数階の拡散方程式", "shift_jis"),
        ("분수 확산 방정식", "euc_kr"),
    ],
)
def test_a_title_in_a_legacy_encoding(write, title, encoding):
    problem = mms.load(
        write(f'title = "{title}"\nequation = "y_t = y"\nexact = "t"'.encode(encoding))
    )
    assert (problem.title, "encoding" in problem.warnings[0]) == (title, True)


@pytest.mark.parametrize(
    ("source", "holds"), [("2*t^1.5/gamma(2.5)", True), ("t^1.5/gamma(2.5)", False)]
)
def test_a_source_in_the_equation_is_checked(cli, write, source, holds):
    result = cli("derive", write(f'equation = "caputo(y, 0.5) = {source}"\nexact = "t^2"'))
    assert ("holds as written" in result.out, "likely cause" in result.out) == (holds, not holds)


def test_the_commands_show_what_was_understood(cli, write):
    path = write("equation = '{}^C D^{0.5} y = -y + f'\nexact = \"t^3\"")
    assert all("read as: caputo(y, 1/2) = -y + f" in cli(c, path).out for c in ("derive", "verify"))
    assert "read as" not in cli("derive", "caputo_smooth").out


@pytest.mark.parametrize("problem", mms.library(), ids=lambda problem: problem.name)
@pytest.mark.filterwarnings("ignore:.* is read .*, not :mms.errors.ReadingWarning")
@pytest.mark.slow
def test_the_latex_export_reads_back(problem):
    problem = problem.cases[0].alone()
    body = re.search(r"begin\{align\*\}\n(.*)\n\\end\{align", export(problem, "latex"), re.DOTALL)[
        1
    ]
    rows, count = re.split(r" \\\\\n(?!&\\quad \{\})", body), len(problem.statement.names)
    forcings = [row for row in rows if re.match(r"f(_\{\d\})?\(", row)]
    equations = [re.sub(r"f_\{\d\}", "f", row) for row in rows[:count]]
    read = problem.with_keys(equation=equations, forcing=forcings, published=None)
    point = [low + 0.63 * (high - low) for low, high in problem.cases[0].for_users.domain.values()]
    found, wanted = (p.cases[0].for_users.forcing(*point) for p in (read, problem))
    assert found == pytest.approx(wanted, rel=1e-12)
    assert not read.cases[0].mismatches


def compounds(parts):
    functions = st.sampled_from(
        [sympy.sin, sympy.cos, sympy.tanh, sympy.atan, lambda e: sympy.exp(e / 9)]
    )
    return st.one_of(
        st.builds(lambda function, e: function(e), functions, parts),
        st.builds(lambda a, b: a - b, parts, parts),
        st.builds(lambda a, b: a * b, parts, parts),
        st.builds(lambda a, b: a / (2 + b**2), parts, parts),
        st.builds(lambda a, p: (1 + a**2) ** p, parts, st.sampled_from([sympy.S.Half, -t, 3])),
    )


ATOMS = st.sampled_from(
    [x, t, sympy.pi, sympy.Integer(2), sympy.Rational(-3, 7), sympy.gamma(1 + t)]
)
PRINTERS = {
    "LaTeX": sympy.latex,
    "Python": sympy.pycode,
    "MATLAB": sympy.octave_code,
    "C": lambda e: sympy.ccode(e, math_macros={sympy.pi: "M_PI"}),
    "Mathematica": mathematica_code,
}


@pytest.mark.filterwarnings("ignore::mms.errors.ReadingWarning")
@pytest.mark.parametrize("notation", PRINTERS)
@given(formula=st.recursive(ATOMS, compounds, max_leaves=7))
@settings(max_examples=100)
def test_a_printed_formula_reads_back(notation, formula):
    read = mms.parse(PRINTERS[notation](formula))
    found, wanted = (complex(e.subs({x: 0.37, t: 0.81})) for e in (read, formula))
    np.testing.assert_allclose(found, wanted, rtol=1e-9, atol=1e-12)


@pytest.mark.slow
def test_a_short_fuzz_run():
    assert list(fuzz.faults(range(1500))) == []
