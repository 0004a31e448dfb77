"""What a problem's text states is checked, or else keeps it from passing."""

import pickle

import pytest

import mms

pytestmark = pytest.mark.filterwarnings("ignore::mms.errors.ReadingWarning")
HEAT = r"$${}^C_0 D_t^\alpha u = u_{xx} + f(x,t)$$"
DELAY = r"{}^C_0 D_t^\alpha y(t) = y(t-1) + f(t)"


def pasted(text, exact=r"t^3 \sin(\pi x)", **keys):
    return mms.Problem(text, exact, parameters={"alpha": 0.4}, **keys)


def wrong(problem):
    return [mismatch.name for mismatch in problem.cases[0].mismatches]


@pytest.mark.parametrize(
    "rest",
    [
        "for $0 < x < 1$ and $0 < t \\le 1$.\n$$SOURCE$$",
        r"for $0 < x < 1$ $SOURCE$",
        r"\[ 0 < t \le 1 \] \[ SOURCE \]",
        r"\quad 0 < t \le 1. SOURCE",
        r"\begin{equation} 0 < t \le 1 \end{equation} \begin{equation} SOURCE \end{equation}",
    ],
)
def test_the_end_of_a_formula_ends_a_part(rest):
    problem = pasted(HEAT + rest.replace("SOURCE", r"f(x,t) = 99 t \sin(\pi x)"))
    assert (wrong(problem), problem.left_out) == (["forcing"], ())


@pytest.mark.parametrize(
    "rest",
    [
        "with $\\kappa = 2$\n$u(x,0) = 0$",
        r"with $\kappa = 2$ for all $x$",
        r"with $\kappa = 1$ $+ 1$",
    ],
)
def test_a_value_is_its_own(rest):
    problem = pasted(HEAT.replace("u_{xx}", r"\kappa u_{xx}") + rest)
    assert (problem.cases[0].parameters["kappa"], problem.left_out) == (2, ())
    assert problem.forcing.subs({mms.x: 0.5, mms.t: 1}).coeff("pi", 2).name == "kappa"


@pytest.mark.parametrize(
    ("rest", "name"),
    [
        ("for $t > 0$ with homogeneous Neumann conditions", "neumann"),
        (r"with $q(x,t) = 99 t$", "q = 99 t"),
        (r"with $u_0 = 5$", "u_0 = 5"),
        (r"with the source $F = 1$", "F = 1"),
        (r"with $T = 2$", "T = 2"),
        (r"for $t > 0$ with the source $t^2$", "t^2"),
        (r"for $t > 0$ with the source $\sin(x)$", r"\sin(x)"),
        (r"with $u(x,0) = 0$ $x$", '"x"'),
        (r"with Neumann conditions $u_x(0,t) = \pi t^3$", "neumann"),
        (r"for $x^2 + t^2 < 1$", "x^2 + t^2 < 1"),
        (r"with $u(x,0) = 0$ and $u(x,1) = 7$", "u(x,1) = 7"),
        (r"with $u(x,0) = 0$ and $5 t$", "5 t"),
        (r"with $u = 7$ on $\Gamma_D$", r"\Gamma_D"),
        (r"for $0 < x < L$ with $u(L,t) = 7$", "values at x_max"),
    ],
)
def test_what_was_not_read_is_left_out(rest, name):
    problem = pasted(HEAT + rest)
    for same in (problem, problem.cases[0].alone(), pickle.loads(pickle.dumps(problem))):
        assert any(name in omission.name for omission in same.left_out), same.left_out


@pytest.mark.parametrize(
    "rest",
    [
        r"with $N = 100$ and $T = 1$",
        r"for $0 < \beta < 1$",
        r"for all $x$, $t > 0$",
        r"with the homogeneous Dirichlet boundary conditions $u(0,t) = u(1,t) = 0$",
        r"for $t > 0$, where ${}^C_0D_t^\alpha$ denotes the Caputo fractional derivative",
    ],
)
def test_what_says_nothing_of_the_problem_is_not(rest):
    assert pasted(HEAT + rest).left_out == ()


def test_an_end_may_be_named_in_the_range_of_a_condition():
    problem = pasted(HEAT + r"with $u(0,t) = \min(t,1)$, $0 < t \le T$, where $T = 2$", "t(1 - x)")
    assert problem.cases[0].for_users.domain["t"] == (0, 2)
    assert wrong(problem) == ["boundary value on x_min"]


def test_a_chain_gives_each_name_its_value():
    problem = pasted(HEAT.replace("u_{xx}", r"a u_{xx} + b u") + "with $a = b = 2$")
    assert problem.cases[0].parameters == {"alpha": 0.4, "a": 2, "b": 2}


def test_a_range_under_another_key_is_left_out():
    problem = pasted(HEAT, initial={"u": r"0, \quad 0 < x \le 1/2"})
    assert [omission.name for omission in problem.left_out] == [r'"0 < x \le 1/2"']


@pytest.mark.parametrize("command", ["derive", "verify", "audit"])
def test_no_command_passes_it(cli, write, command):
    text = "equation = '${}^C D_t^{0.5} y = -y + f(t)$ with $q(t) = 99 t$'\nexact = 'y = t^3'\n"
    whole, part = write(text.replace(" with $q(t) = 99 t$", ""), "whole.toml"), write(text)
    assert cli(command, whole).status == 0
    result = cli(command, part)
    assert result.status == 3
    assert 'left out: "q = 99 t' in result.out.strip().splitlines()[-1]
    assert cli(command, part, "--json").json["verdict"] == "inconclusive"


@pytest.mark.parametrize(
    ("rest", "keys", "exact", "names"),
    [
        (r", \quad y(t) = 0, \quad t \le 0", {}, "t^2", ["history of y"]),
        (r", \quad y(t) = t^2, \quad t \in [-1, 0]", {}, "t^2", []),
        (r", \quad y(t) = 0, \quad t \le 0", {}, "Piecewise((t^2, t > 0), (0, True))", []),
        (r", \quad y(0) = 0", {}, "t^2", []),
        ("", {"history": {"y": "0"}}, "t^2", ["history of y"]),
        ("", {"history": {"y": "max(t, -1)^2"}}, "t^2", []),
        ("", {"initial": {"y": "-t^2"}}, "t^2", ["history of y"]),
        ("", {"initial": {"y": "0"}}, "t^2", []),
    ],
)
def test_a_history_is_compared_as_far_back_as_the_delay_reaches(rest, keys, exact, names):
    assert wrong(pasted(DELAY + rest, exact, unknowns=["y"], **keys)) == names


def test_a_history_serves_without_a_solution():
    problem = mms.Problem("y_t = y(t - 1)", unknowns=["y"], history={"y": "2 + t"})
    assert mms.solve(problem, steps=200).u[-1] == pytest.approx(3.5, abs=1e-4)


@pytest.mark.parametrize(
    ("exact", "condition", "is_right"),
    [
        ("t*(1 - x^2 - y^2)", "u = 0", True),
        ("t*(1 - x^2 - y^2)", "u = t*x/1000", False),
        ("t*(1 - x^2 - y^2)", "u = sqrt(x - 5)", False),
        ("t*(1 - x^2 - y^2)^0.25", "u = 0", True),
        ("t*(1 - x^2 - y^2)", "u_n = -2*t", True),
        ("t*(1 - x^2 - y^2)", "u_n = 2*t", False),
    ],
)
def test_a_value_on_a_curved_boundary_is_compared(exact, condition, is_right):
    disc = {"x": [-1, 1], "y": [-1, 1], "inside": "x^2 + y^2 < 1"}
    problem = mms.Problem("u_t = -u + f", exact, domain=disc, boundary={"all": condition})
    assert wrong(problem) == ([] if is_right else ["boundary value"])


@pytest.mark.parametrize("time", ["tau", "s"])
def test_time_under_another_name_is_refused_as_such(time):
    keys = {"domain": {"x": [0, 1], time: [0, 1]}, "initial": {"V": "0"}}
    with pytest.raises(mms.ProblemError, match=f"if {time} is time, call it t"):
        mms.Problem(f"caputo(V, 0.5, {time}) = V_xx + f", f"{time}^3*sin(x)", **keys)


def test_so_is_that_of_a_paste():
    with pytest.raises(mms.ProblemError, match="If tau is time, call it t"):
        pasted(r"{}^C_0 D_\tau^\alpha u = u_{xx}, \quad 0 < \tau \le 1", r"\tau \sin x")


def test_without_initial_data_it_is_warned_of():
    problem = mms.Problem("V_tau = V_xx", "tau*sin(x)", domain={"x": [0, 1], "tau": [0, 1]})
    assert "time must be called t" in problem.warnings[0]
