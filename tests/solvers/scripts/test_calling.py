"""A function with parameters of its own is called as its author meant, or not judged."""

import pytest

import mms
from mms.solvers.named import Named
from mms.verification.connected import connected
from mms.verification.connection.uses import Kind, Use
from tests.support.as_written import FORCED, NUMPY

WAVE = 'equation = "caputo(y, 3/2) = -y + f"\nexact = "1 + 2*t + t^3"'
LOGISTIC = 'equation = "caputo(y, alpha) = -y^2"\ninitial = { y = 1 }\nparameters = { alpha = 0.6 }'
TWO_ORDERS = """equation = ["caputo(p, a1) = -q + f", "caputo(q, a2) = p + f"]
exact = { p = "1 + t^2", q = "2 - t^3" }
parameters = { a1 = 0.6, a2 = 0.8 }"""
ROD = """equation = "u_t = c*u_xx + f"
exact = "(1 + t^2)*cos(x + 0.3)"
functions = { c = "1 + x" }
domain = { x = [0, 2] }"""


def euler(parameters, times, slope, start="y0", order="alpha", first="pass"):
    """The explicit product rectangle rule, with those parts."""
    return f"""{NUMPY}def solve({parameters}):
    {first}
    t, F = {times}, []
    y = [{start}]
    w = np.diff((t - t[0]) ** {order}) / gamma({order} + 1)
    for k in range(len(t) - 1):
        F.append({slope})
        y.append(y[0] + w[k::-1] @ np.array(F))
    return t, np.array(y)
"""


UP_TO_T = "np.linspace(0, T, N + 1)"
FUNCTIONS = {
    "a count and a step": (
        FORCED,
        euler("fun, y0, alpha, h, n", "h * np.arange(n + 1)", "fun(t[k], y[k])"),
        "fun=lambda t, y: rhs(t, y), y0=initial, alpha=alpha, h=dt, n=steps",
    ),
    "names that say nothing, and an end time that equals the initial value": (
        FORCED,
        euler("p, r, s, v, z", "np.arange(z + 1) * s / z", "p(t[k], y[k])", "v", "r"),
        "p=lambda t, y: rhs(t, y), r=alpha, s=t_max, v=initial, z=steps",
    ),
    "defaults that are not the problem's": (
        FORCED,
        euler(
            "alpha, f=None, y0=0.0, span=(0, 5), n=999", "np.linspace(*span, n)", "f(t[k], y[k])"
        ),
        "alpha=alpha, f=lambda t, y: rhs(t, y), y0=initial, span=[t_min, t_max], n=steps + 1",
    ),
    "further arguments, and a parameter that is never read": (
        FORCED,
        euler("f, y0, alpha, T, N, spare", UP_TO_T, "f(y[k], t[k], alpha, *())"),
        "f=lambda y, t, p1: rhs(t, y), y0=initial, alpha=alpha, T=t_max, N=steps, spare=0",
    ),
    "a right side of y alone, and a word that misleads": (
        LOGISTIC,
        euler("f, start, alpha, T, N", UP_TO_T, "f(y[k])", "start"),
        "f=lambda y: rhs(0, y), start=initial, alpha=alpha, T=t_max, N=steps",
    ),
    "a list of initial values": (
        WAVE,
        euler("f, values, T, N", UP_TO_T, "f(t[k], y[k])", "values[0]", "1.5").replace(
            "y[0] +", "y[0] + values[1] * t[k + 1] +"
        ),
        "f=lambda t, y: rhs(t, y), values=y0[:, 0], T=t_max, N=steps",
    ),
    "an order for each unknown": (
        TWO_ORDERS,
        f"""{NUMPY}def solve(model, alpha, y0, t):
    y, F = np.zeros((2, len(t), len(y0)))
    y[0] = y0
    for n in range(len(t) - 1):
        F[n] = model(y[n], t[n])
        for i in range(len(y0)):
            w = np.diff(t[: n + 2] ** alpha[i]) / gamma(alpha[i] + 1)
            y[n + 1, i] = y0[i] + w[::-1] @ F[: n + 1, i]
    return y""",
        "model=lambda y, t: rhs(t, y), alpha=orders, y0=initial, t=t",
    ),
    "a coefficient, a source with time first, and boundary values": (
        ROD,
        f"""{NUMPY}def solve(c, L, Nx, Nt, u_init, source, left_bc, right_bc):
    x = np.linspace(0, L, Nx + 1)
    A, U = np.eye(Nx + 1), [u_init(x)]
    A[1:-1] -= c(x[1:-1])[:, None] * np.diff(np.eye(Nx + 1), 2, axis=0) / x[1] ** 2 / Nt
    for t in np.arange(1, Nt + 1) / Nt:
        r = U[-1] + source(t, x) / Nt
        r[0], r[-1] = left_bc(t), right_bc(t)
        U.append(np.linalg.solve(A, r))
    return x, np.array(U)""",
        "c=lambda x: function_c(x, 0), L=x_max, Nx=cells, Nt=steps, u_init=initial, "
        "source=lambda t, x: forcing(x, t), left_bc=boundary_x_min, right_bc=boundary_x_max",
    ),
}


@pytest.fixture
def connection(write):
    def connection(problem, text):
        solver = Named(write(text, "s.py")).made()
        try:
            return connected(solver, mms.load(write(problem)).cases[0]).connection
        finally:
            solver.close()

    return connection


@pytest.mark.slow
@pytest.mark.parametrize("label", FUNCTIONS)
def test_the_call_is_found(connection, label):
    problem, text, assigned = FUNCTIONS[label]
    assert connection(problem, text).startswith(f'--assign "{assigned}" --take')


@pytest.mark.slow
def test_a_switch_is_not_given_one_of_the_problems_numbers(connection):
    text = euler("f, y0, alpha, T, N, mode", UP_TO_T, "f(t[k], y[k])", first="assert mode != 7")
    with pytest.raises(mms.ProblemError, match=r"N=steps, mode=\?"):
        connection(FORCED, text)


@pytest.mark.slow
def test_a_wrong_function_is_not_judged_on_one_of_several_guesses(connection):
    slope = "f(t[k], y[k]) - 0.3 - r / 20"
    text = euler("f, p, r, N", "np.linspace(0, 1, N + 1)", slope, "p", "0.6")
    with pytest.raises(mms.ProblemError, match="these come equally near"):
        connection(FORCED, text)


def test_experiments_that_outlast_the_budget_show_the_flags_to_give(connection, monkeypatch):
    monkeypatch.setattr("mms.verification.connected._LEAST_TO_CONNECT", 0.2)
    text = euler("f, y0, T, N", UP_TO_T, "0", first="while True: pass")
    with pytest.raises(mms.ProblemError, match=r'(?s)outlasted the budget.*T=t_max, N=steps"'):
        connection(FORCED, text)


@pytest.mark.parametrize(
    ("name", "code", "kinds", "suggested"),
    [
        ("s.py", "return p(1, 2)", Kind.FUNCTION, []),
        ("s.py", "return p[0]", Kind.ARRAY, []),
        ("s.py", "return p[1] - p[0]", Kind.ARRAY, ["ends"]),
        ("s.py", "return q.p(1), other(p)", Kind.ANY, []),
        ("s.py", "return np.linspace(p, q, 3)", Kind.NUMBER | Kind.ARRAY, ["min"]),
        ("s.py", "return np.linspace(0, p, q)", Kind.NUMBER | Kind.ARRAY, ["max"]),
        ("s.py", "return np.zeros((q, p + 1))", Kind.NUMBER | Kind.ARRAY, ["count"]),
        ("s.py", "return np.arange(0, q + p, p)", Kind.NUMBER | Kind.ARRAY, ["spacing"]),
        ("s.m", "y = 0:p:q;", Kind.NUMBER | Kind.ARRAY, ["spacing"]),
        ("s.m", "for k = 1:p-1, end", Kind.NUMBER | Kind.ARRAY, ["count"]),
        ("s.m", "y = p(:, 1); % p(0)", Kind.NUMBER | Kind.ARRAY, []),
        ("s.m", "y = feval(p, q(1), 2);", Kind.ANY, []),
    ],
)
def test_what_a_use_shows(write, need, name, code, kinds, suggested):
    need(*["octave"] * name.endswith(".m"))
    header = "def s(p, q):\n    " if name.endswith(".py") else "function y = s(p, q)\n"
    use = Use("p", Named(write(header + code, name), assign="q=1").made().source)
    meanings = [k for k in ("count", "min", "max", "spacing", "ends") if use.suggests(k)]
    assert (use.kinds, meanings) == (kinds, suggested)


@pytest.mark.slow
def test_a_pass_says_which_defaults_it_has_not_tested(write):
    text = euler("f, alpha, T, N, y0=3.0", UP_TO_T, "f(t[k], y[k])")
    (case,) = mms.verify(write(FORCED), solver=write(text, "s.py"), steps=[10, 20, 40, 80]).cases
    untested = [k.partition(",")[0] for k in case.warnings]
    assert (case.verdict, untested) == ("pass", ["not tested: its default for y0"])
