"""Whole problems as papers display them."""

import tomllib
from math import gamma, pi

import numpy as np
import pytest

import mms
from mms.errors import ReadingWarning
from tests.support.data import DATA

pytestmark = pytest.mark.filterwarnings("ignore::mms.errors.ReadingWarning")
CASES = tomllib.loads((DATA / "pasted.toml").read_text())["case"]
HEAT = r"{}^C_0D_t^{0.5} u(x,t) = u_{xx}(x,t) + f(x,t)"
ON_TWO_LINES = HEAT.replace("=", "&=&").replace("+", r"\\ && +")
SINE = r"(1 + t^2)\sin x"


def residual(keys):
    """The operator less the source that is stated, which is the same wherever that is written."""
    (case,) = mms.Problem(**keys).cases
    point = [
        0.7 if name == "x" and case.for_users.domain.get("t") else 0.4
        for name in case.for_users.domain
    ]
    stated = [
        case.in_numbers.function(e)(*point)
        for e in case.statement.stated.values()
        if "forcing" in keys
    ]
    return case.for_users.forcing(*point) - sum(stated)


@pytest.mark.parametrize("case", CASES, ids=range(1, len(CASES) + 1))
def test_a_pasted_case_is_its_plain_form(case):
    found, wanted = (residual(tomllib.loads(case[form])) for form in ("pasted", "plain"))
    np.testing.assert_allclose(found, wanted, atol=1e-13)


def summary(problem):
    (case,) = problem.cases
    assert not case.mismatches
    domain = {name: pytest.approx(ends) for name, ends in case.for_users.domain.items()}
    return domain, problem.keys["initial"] or {}, problem.keys["boundary"] or {}


@pytest.mark.parametrize(
    "display",
    [
        rf"""\begin{{equation}}\label{{eq:1}}\begin{{cases}} {HEAT},
        & x \in (0,\pi),\ t\in(0,2],\\
        u(x,0) = \sin x, & x\in[0,\pi], \\ u(0,t)=u(\pi,t)=0, & t > 0.
        \end{{cases}}\end{{equation}}""",
        rf"""\left\{{\begin{{array}}{{ll}} {HEAT} & 0<x<\pi,\quad 0<t\leqslant 2, \\[2mm]
        u(0,t)=0,\quad u(\pi,t)=0 & \forall t\in[0,2],\\ u(x,0):=\sin x \end{{array}}\right.""",
        rf"""\left\lbrace\begin{{aligned}} {HEAT.replace("=", "&=")}
        &&\text{{in }} \Omega\times(0,T],\\
        u(0,t) &= u(\pi,t) = 0,\\ u|_{{t=0}} &= \phi(x) &&\text{{in }}\Omega, \end{{aligned}}\right.
        \text{{ where }} \Omega=(0,\pi),\ T = 2 \text{{ and }} \phi(x) = \sin x""",
        rf"""$${HEAT}, \quad (x,t)\in Q := (0,\pi)\times(0,2],$$ with the initial condition
        $u(x,0)=\sin x$ and the boundary conditions $u(0,t)=0$, $u(\pi,t)=0$.""",
        rf"""\begin{{eqnarray*}} {ON_TWO_LINES} \qquad (0<t<2)\\
        u &=& 0 \quad\mbox{{at}}\quad x = 0, \pi \\ u &=& \sin x, \quad t=0 \end{{eqnarray*}}""",
        rf"{HEAT},\; t \in ]0,2];\; u(0,t) = 0;\; u(\pi,t)=0;\; u(x,0)=\sin x",
        "caputo(u, 0.5) = u_xx + f, 0 < t <= 2, u(x, 0) = sin(x), u(0, t) = u(pi, t) = 0",
    ],
    ids=["cases", "array", "aligned", "prose", "eqnarray", "one line", "plain"],
)
def test_a_whole_problem(display):
    problem = mms.Problem(display, SINE)
    assert summary(problem) == (
        {"x": (0, pi), "t": (0, 2)},
        {"u": "sin(x)"},
        {"x_min": ["u = 0"], "x_max": ["u = 0"]},
    )
    plain = mms.Problem("caputo(u, 0.5) = u_xx + f", SINE, domain={"t": [0, 2]})
    assert problem.cases[0].in_numbers.statement.operators == plain.statement.operators
    (warning,) = problem.warnings
    assert all(part in warning for part in ("taken", "x in [0, pi]", "initial u = sin(x)"))


@pytest.mark.parametrize(
    ("ranges", "domain"),
    [
        (r"0 < x, y < 2,\ t > 0", {"x": (0, 2), "y": (0, 2), "t": (0, 1)}),
        (r"x, y \in [-1, 1],\ 3 \ge t > 1", {"x": (-1, 1), "y": (-1, 1), "t": (1, 3)}),
        (r"(\mathbf{x},t) \in (0,2)^2 \times (0,3]", {"x": (0, 2), "y": (0, 2), "t": (0, 3)}),
        (
            r"(t,x,y)\in(0,3)\times\Omega,\ \Omega=[0,1]\times[0,2]",
            {"x": (0, 1), "y": (0, 2), "t": (0, 3)},
        ),
        (r"\text{in } (0,3)\times\Omega,\ \Omega=(0,2)^2", {"x": (0, 2), "y": (0, 2), "t": (0, 3)}),
        (
            r"(x,y)\in\Omega = \{(x,y) : 0<x<2,\ -1<y<3\}",
            {"x": (0, 2), "y": (-1, 3), "t": (0, 1)},
        ),
        (r"x,y\in(a,b),\ [a,b]=[-1,2]", {"x": (-1, 2), "y": (-1, 2), "t": (0, 1)}),
        (r"(x,y)\in\Omega,\ 0<t\le T,\ 0<\beta<1", {"x": (0, 1), "y": (0, 1), "t": (0, 1)}),
    ],
)
def test_ranges(ranges, domain):
    problem = mms.Problem(rf"u_t = \Delta u + f, \quad {ranges}", "t*x*y")
    assert summary(problem)[0] == domain


@pytest.mark.parametrize(
    ("conditions", "initial", "boundary"),
    [
        (r"u_t(x,0) = 0,\ u(x,0)=u_0(x)", {"u_t": "0"}, {}),
        (r"\frac{\partial u(x,0)}{\partial t} = 0", {"u_t": "0"}, {}),
        (r"\left.\frac{\partial u}{\partial t}\right|_{t=0} = 0", {"u_t": "0"}, {}),
        (
            r"u_x(0,t) = g_1(t),\ u_x(1,t) + 2u(1,t) = g_2(t)",
            {},
            {"x_min": ["u_x"], "x_max": ["2*u + u_x"]},
        ),
        (r"\frac{\partial u}{\partial x}(0,t) = 0", {}, {"x_min": ["u_x = 0"]}),
        (r"u(0,t) = u(1,t),\ u_x(0,t) = u_x(1,t)", {}, {"x_min": "periodic", "x_max": "periodic"}),
        (r"u(x+1,t) = u(x,t),\ x\in\mathbb{R}", {}, {"x_min": "periodic", "x_max": "periodic"}),
        (r"u(\pm 1,t) = t^2", {}, {"x_min": ["u = t^2"], "x_max": ["u = t^2"]}),
        (r"u(\cdot,0) = 0,\ u_t(0) = 0 \text{ in } \Omega", {"u": "0", "u_t": "0"}, {}),
        (r"u(0,t) = t^2 \qquad (3)\\ u(x,0) = 0, \quad (2.1)", {"u": "0"}, {"x_min": ["u = t^2"]}),
        (
            r"u(x,0) = 0. The boundary condition is $u(0,t) = t^2$",
            {"u": "0"},
            {"x_min": ["u = t^2"]},
        ),
        (r"u = t^2 \text{ on } \partial\Omega,\ 0<x<1", {}, {"all": ["u = t^2"]}),
        (
            r"\frac{\partial u}{\partial n}\Big|_{\partial\Omega} = 0,\ 0<x<1",
            {},
            {"all": ["u_n = 0"]},
        ),
        (
            r"u(0,t) = t^2,\ \int_0^1 u(x,t)\,dx = 0",
            {},
            {"x_min": ["u = t^2"], "x_max": ["integrate(u, (x, 0, 1)) = 0"]},
        ),
        (r"u(0,x) = 0,\ u(t,1) = t^2", {"u": "0"}, {"x_max": ["u = t^2"]}),
    ],
)
def test_conditions(conditions, initial, boundary):
    problem = mms.Problem(rf"u_{{tt}} = u_{{xx}} + f, \quad {conditions}", r"t^2\cos(2\pi x)")
    assert summary(problem)[1:] == (initial, boundary)
    assert not any("not read" in warning for warning in problem.warnings)


def test_a_system_with_its_data_and_no_solution():
    problem = mms.Problem(
        r"""\begin{cases} {}^CD^{0.9}S(t) = -bS(t)I(t), \\ {}^CD^{0.8}I(t) = bS(t)I(t) - I(t), \\
        S(0) = 0.9,\ I(0) = 0.1, \end{cases} \quad b = 2,\ t\in[0,5]"""
    )
    numeric = problem.cases[0].for_users
    assert numeric.domain == {"t": (0, 5)}
    np.testing.assert_allclose(numeric.rhs(0, numeric.initial()), [-0.18, 0.08])


def test_definitions_and_a_wrong_source():
    display = r"""{}^CD_t^\alpha y = g(y) + f(t), \quad g(w) = w - w^3,\ \alpha = 0.5,\ y(t) = t^2,\
    f(t) = \frac{2t^{1.5}}{\Gamma(2.5)} - t^2"""
    (case,) = mms.Problem(display).cases
    assert case.for_users.forcing(0.5) == pytest.approx(2 * 0.5**1.5 / gamma(2.5) - 0.25 + 0.5**6)
    assert [m.cause for m in case.mismatches] == ["the term y^3 is missing"]


def test_ends_with_no_value_are_the_files():
    display = r"{}^C_aD_x^{1.5} y(x) = f(x),\ a<x<b,\ y(a) = 0,\ y(b) = 4"
    problem = mms.Problem(display, "(x - 1)^2", domain={"x": [1, 3]})
    assert summary(problem) == ({"x": (1, 3)}, {}, {"x_min": ["y = 0"], "x_max": ["y = 4"]})


@pytest.mark.parametrize(
    ("more", "keys", "other"),
    [
        (r"t\in(0,2]", {"domain": {"t": [0, "4/2"]}}, {"domain": {"t": [0, 1]}}),
        (r"u(x,0)=\sin x", {"initial": {"u": "cos(x - pi/2)"}}, {"initial": {"u": "0"}}),
        ("u(0,t)=0", {"boundary": {"x": "dirichlet"}}, {"boundary": {"x_min": "u_x"}}),
        ("u(0,t)=0", {"boundary": {"x_min": "u = t*x"}}, {"boundary": {"x_min": "u = t"}}),
        ("u(0,t)=0", {"boundary": {"all": "u"}}, {"boundary": {"x": "periodic"}}),
        ("k(x) = (1+x)^2", {"functions": {"k": "1 + 2*x + x^2"}}, {"functions": {"k": "1 + x^2"}}),
        ("k = 2", {"parameters": {"k": 2.0}}, {"parameters": {"k": [2, 3]}}),
        (rf"u(x,t) = {SINE}", {}, {"exact": "t*sin(x)"}),
    ],
)
def test_a_paste_and_its_file_must_agree(more, keys, other):
    k = "k" if more.startswith("k") else ""
    display = {"equation": rf"u_t = {k} u_{{xx}} + f, \quad {more}", "exact": SINE}
    assert not mms.Problem(**display | keys).cases[0].mismatches
    with pytest.raises(mms.ProblemError, match=r"the pasted text has .* but the file has"):
        mms.Problem(**display | other)


def test_a_stored_file_whose_ranges_were_dropped_keeps_its_domain():
    problem = mms.Problem(rf"{HEAT}, \quad 0<t\leq 1", SINE, domain={"t": [0, 2]})
    assert problem.cases[0].for_users.domain["t"] == (0, 2)
    assert "disagrees with [domain]" in problem.warnings[0]


@pytest.mark.parametrize(
    ("more", "warning"),
    [
        (r"\text{with periodic ends},\ 0<x<1", "not read: with periodic ends"),
        (r"u(x,1) = 0,\ t\in[0,1]", "it is not at the start"),
        (r"x\in\mathbb{R}", "x is unbounded"),
        (r"1<\alpha<2", "outside the pasted range"),
        ("c = 3", "nothing uses c"),
        (
            r"0<x<1 \text{ with homogeneous Neumann conditions}",
            "not read: with homogeneous neumann",
        ),
        (r"0<x<1,\ u(x+2,t) = u(x,t)", "the period 2 of x"),
        (r"u = 0 \text{ on } \Gamma_D,\ \partial_n u = 0 \text{ on } \Gamma_N", r"\Gamma_N"),
    ],
)
def test_what_is_not_taken_is_said(more, warning):
    problem = mms.Problem(rf"{HEAT} \alpha, \quad {more}", SINE, parameters={"alpha": 0.5})
    assert warning in "\n".join(problem.warnings)


@pytest.mark.parametrize(
    "more",
    [
        r"u = 0 \text{ on } \partial\Omega",
        r"u = 0 \text{ on } \partial\Omega,\ \Omega = \{x : x^2 < \pi^2\}",
        r"0 < x < L,\ u(0,t) = u(L,t) = 0",
    ],
)
def test_a_value_at_an_end_that_nothing_gives_fails_nothing(more):
    problem = mms.Problem(rf"{HEAT}, \quad {more}", SINE)
    assert not problem.cases[0].mismatches
    assert "are not checked" in problem.warnings[-1]


def test_a_pasted_source_of_any_name_is_compared():
    (case,) = mms.Problem(r"u_t = u_{xx} + g(x,t), \quad g(x,t) = 2t\sin x", SINE).cases
    assert [m.cause for m in case.mismatches] == ["the term u_xx is missing"]


def test_a_history_is_no_exact_solution():
    display = rf"u_t = u(x,t-1) + f,\ 0<t<2,\\ u(x,t) = {SINE},\ (x,t)\in[0,1]\times[-1,0]"
    assert summary(mms.Problem(display, SINE))[0] == {"x": (0, 1), "t": (0, 2)}


def test_an_equations_number_is_no_factor():
    numbered, plain = (mms.Problem(rf"u_t = f + u{end}", SINE) for end in (r"\qquad (2)", ""))
    assert numbered.statement.operators == plain.statement.operators


def test_a_wrong_pasted_condition_fails(cli, write):
    path = write(f"equation = '{HEAT}, \\quad u(x,0) = 0'\nexact = '{SINE}'")
    assert cli("verify", path, "--json").json["cases"][0]["cause"] == "wrong-data"


@pytest.mark.parametrize(
    ("keys", "cause", "not_the_cause"),
    [
        ({"equation": "u_t = u_xx + f, u_x"}, "no range, condition or definition", "decimal"),
        ({"equation": "u_t = 0,5*u_xx + f"}, "decimals take a point", "range"),
        ({"equation": r"u_t = \begin{cases} u \\ 2u \end{cases}"}, "value & condition", "quotes"),
        ({"equation": r"u_t = \al u_{xx}"}, "own macros", "quotes"),
        ({"equation": r"u_t = {}_{-\infty}D_x^{1.5} u"}, "starts at infinity", "no value"),
        ({"equation": "u_t = u_xx + f(u)"}, r'"f\(w\)"', "term of its own"),
        ({"equation": rf"{HEAT},\ 0<x<1,\ u(2,t) = 0"}, "at neither end", "decimal"),
        ({"equation": rf"{HEAT},\ u(x,0) = 0,\ u(x,0) = x"}, "two initial values", "decimal"),
        ({"equation": rf"{HEAT},\ u(I,0) = 0,\ u(1,t) = 0"}, "real", "internal"),
        ({"boundary": {"t_max": "u"}}, "time has no faces", "did you mean"),
        *(
            ({"domain": {"x": [0, end]}}, "must be finite", "no value")
            for end in ("inf", r"\infty", np.inf)
        ),
    ],
)
def test_a_refusal_names_the_true_cause(keys, cause, not_the_cause):
    with pytest.raises(mms.ProblemError, match=cause) as caught:
        mms.Problem(**{"equation": HEAT, "exact": SINE} | keys)
    assert not_the_cause not in str(caught.value).splitlines()[0]


def test_an_initial_value_is_not_checked_where_no_range_gives_the_start():
    pasted = r"u_t = u_{xx} + f, \quad t \leq 2, \\ u(x, 0) = \sin x"
    with pytest.warns(ReadingWarning) as caught:
        problem = mms.Problem(pasted, "(1 + t^2)*sin(x)")
    assert any("values at t_min are not checked" in str(k.message) for k in caught)
    assert not problem.keys["initial"]
