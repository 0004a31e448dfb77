"""A function with parameters of its own is called as its author meant, or not judged."""

import pytest

import mms
from mms.solvers.named import Named
from mms.solvers.scripts.matlab.source import MatlabSource
from mms.verification.connected import connected
from mms.verification.connection.uses import Kind, Use
from tests.support.as_written import CLASSICAL, DECAY, FORCED, NUMPY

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
    "the times and their step": (
        FORCED,
        euler("f, y0, t, h, alpha", "t[0] + h * np.arange(len(t))", "f(t[k], y[k])"),
        "f=lambda t, y: rhs(t, y), y0=initial, t=t, h=dt, alpha=alpha",
    ),
    "the times, and a short memory that must stay short": (
        FORCED,
        euler("f, y0, t, alpha", "t", "f(t[k], y[k])", first="M = 300").replace(
            "w[k::-1] @ np.array(F)", "w[k::-1][-M:] @ np.array(F[-M:])"
        ),
        "f=lambda t, y: rhs(t, y), y0=initial, t=t, alpha=alpha",
    ),
    "a vector of parameters": (
        DECAY,
        euler("p, y0, T, N", UP_TO_T, "-K * y[k]", first="K, alpha = p"),
        "p=[K, alpha], y0=initial, T=t_max, N=steps",
    ),
    "initial values, with their count and spacing": (
        CLASSICAL,
        f"""{NUMPY}def solve(u0, Nx, dx, dt, Nt):
    A, U = np.eye(Nx), [u0]
    A[1:-1] -= np.diff(np.eye(Nx), 2, axis=0) * dt / dx**2
    for _ in range(Nt):
        U.append(np.linalg.solve(A, U[-1]))
    return np.array(U)""",
        "u0=initial(nodes), Nx=cells + 1, dx=dx, dt=dt, Nt=steps",
    ),
    "a dictionary of settings": (
        FORCED,
        euler("p", "np.linspace(0, p['T'], p['N'])", "p['f'](t[k], y[k])", "p['y0']", "p['alpha']"),
        "p['T']=t_max, p['N']=steps + 1, p['y0']=initial, p['alpha']=alpha, "
        "p['f']=lambda t, y: rhs(t, y)",
    ),
    "a dictionary that is only passed on": (
        DECAY,
        euler("p, y0, alpha, T, N", UP_TO_T, "slope(y[k], p)")
        + 'def slope(y, p): return -p["K"] * y',
        "y0=initial, alpha=alpha, T=t_max, N=steps, p['K']=K",
    ),
    "an object of settings, beside an array with attributes": (
        FORCED,
        euler("f, t, p", "t.T.copy()", "f(t[k], y[k])", "p.y0", "p.alpha"),
        "f=lambda t, y: rhs(t, y), t=t, p.y0=initial, p.alpha=alpha",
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
    "an initial value for each unknown": (
        TWO_ORDERS.replace("0.8", "0.6"),
        euler("f, q0, p0, a1, T, N", UP_TO_T, "f(t[k], y[k])", "np.array([p0, q0])", "a1"),
        "f=lambda t, y: rhs(t, y), q0=y0[0, 1], p0=y0[0, 0], a1=a1, T=t_max, N=steps",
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
    def connection(problem, text, name="s.py"):
        solver = Named(write(text, name)).made()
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
def test_a_struct_is_made_of_its_fields_and_an_optional_count_keeps_its_default(connection, need):
    need("octave")
    text = """function y = s(par, passes)
if nargin < 2, passes = 1; end
t = linspace(0, par.T, par.N + 1); b = diff(t.^par.alpha)/gamma(par.alpha + 1); y = par.y0;
for n = 1:par.N
  for k = 1:passes, F(n) = par.f(t(n), y(n)); end
  y(n+1) = y(1) + b(n:-1:1)*F';
end"""
    assert connection(FORCED, text, "s.m").startswith(
        '--assign "par.T=t_max, par.N=steps, par.alpha=alpha, par.y0=initial, '
        'par.f=@(t, y) rhs(t, y)" --take'
    )


@pytest.mark.slow
@pytest.mark.parametrize("first", ["assert mode != 7", "T = T + mode"])
def test_a_parameter_that_the_problem_lacks_is_asked_for(connection, first):
    text = euler("f, y0, alpha, T, N, mode", UP_TO_T, "f(t[k], y[k])", first=first)
    with pytest.raises(mms.ProblemError, match=r"N=steps, mode=\?"):
        connection(FORCED, text)


@pytest.mark.slow
def test_a_grading_is_not_given_a_number_of_the_problems_that_happens_to_work(connection):
    text = f"""{NUMPY}def solve(f, y0, N, r):
    t, y = np.linspace(0, 1, N + 1) ** r, [y0]
    for k in range(N):
        y.append(y[k] + (t[k + 1] - t[k]) * f(t[k], y[k]))
    return t, y"""
    with pytest.raises(mms.ProblemError, match=r"r=\?"):
        connection('equation = "y_t = -y"\nexact = "exp(-t)"', text)


@pytest.mark.slow
def test_a_wrong_function_is_not_judged_on_one_of_several_guesses(connection):
    slope = "f(t[k], y[k]) - 0.3 - r / 20"
    text = euler("f, p, r, N", "np.linspace(0, 1, N + 1)", slope, "p", "0.6")
    with pytest.raises(mms.ProblemError, match="these come equally near"):
        connection(FORCED, text)


@pytest.mark.slow
def test_a_guess_on_which_it_is_judged_is_named(write):
    text = euler("f, y0, T, N, p", UP_TO_T, "f(t[k], y[k]) - 0.3", order="p")
    with pytest.warns(UserWarning, match="found by|a guess") as said:
        mms.solve(write(FORCED), steps=4, solver=write(text, "s.py"))
    assert any("passed as p is a guess" in str(k.message) for k in said)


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
        ("s.m", "y = feval(p, q(1), 2);", Kind.FUNCTION, []),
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


PLAIN = euler("f, y0, alpha, T, N", UP_TO_T, "f(t[k], y[k])")


@pytest.mark.slow
def test_the_times_that_it_returns_are_taken_though_others_fit_better(connection):
    text = PLAIN.replace("return t, np.array(y)", "return t[1:], np.array(y)[:-1]")
    assert connection(FORCED, text).endswith('t=returned[0]"')


@pytest.mark.slow
def test_it_does_not_pass_on_other_times_than_it_returns(connection):
    with pytest.raises(mms.ProblemError, match=r"returned\[0\], which runs from 0 to 60"):
        connection(FORCED, PLAIN.replace("return t,", "return t * N,"))


@pytest.mark.slow
def test_a_wrong_function_that_is_a_default_is_not_replaced(connection):
    text = PLAIN.replace("f, y0, alpha, T, N", "y0, alpha, T, N, f=lambda t, y: -2 * y")
    with pytest.raises(mms.ProblemError, match="of solve is not the problem's"):
        connection(FORCED, text)


@pytest.mark.slow
def test_an_order_of_arguments_that_contradicts_a_comment_is_named(write):
    text = PLAIN.replace("f(t[k], y[k]))", "f(y[k], t[k]))  # f(t, y)")
    with pytest.warns(UserWarning, match="found by|has f") as said:
        mms.solve(write(FORCED), steps=4, solver=write(text, "s.py"))
    assert any("its text has f(t, y)" in str(k.message) for k in said)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("loop", "assigned"),
    [
        ("for k in range(30):\n N = 10 * 2**k; h = 1 / N", "k=[0], N=steps"),
        ("levels = 30\nfor k in range(levels):\n N = 2**k; h = 0.5**k", "levels=1, N=steps, h=dt"),
        ("Ns = [2**k for k in range(4, 30)]\nfor N in Ns:\n h = 1 / N", "Ns=[steps]"),
    ],
)
def test_a_loop_over_grids_too_fine_to_run_makes_one_pass(connection, loop, assigned):
    text = f"{NUMPY}{loop}\n y = [1.0]\n for n in range(N): y.append(y[-1] * (1 - h))"
    problem = 'equation = "y_t = -y"\nexact = "exp(-t)"'
    assert connection(problem, text) == f'--assign "{assigned}" --take "y=y"'


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "start"), [(0.9, 1), (-1, -1)], ids=["near it", "its mirror"])
def test_stored_values_of_the_right_side_are_not_the_result(connection, rate, start):
    text = f"""{NUMPY}N = 40
y, F = np.full(N + 1, {start}.0), np.full(N + 1, {rate * start}, float)
for n in range(N):
    y[n + 1] = y[0] + F[: n + 1].sum() / N
    F[n + 1] = {rate} * y[n + 1]"""
    problem = f'equation = "y_t = {rate}*y"\nexact = "exp({rate}*t)"'
    assert connection(problem, text).endswith('"y=y"')


@pytest.mark.slow
def test_a_count_is_not_changed_without_the_step_that_it_comes_from(connection):
    text = """h, y = 0.01, [1.0]
count = round(1 / h) + 1
for n in range(count):
    y.append(y[-1] * (1 - h))"""
    with pytest.raises(mms.ProblemError, match="the lengths of its arrays follow h, but none"):
        connection('equation = "y_t = -y"\nexact = "exp(-t)"', text)


@pytest.mark.slow
def test_the_nodes_of_an_exact_array_are_not_the_result(connection):
    text = f"""{NUMPY}def solve(N):
    nodes = np.linspace(0, 1, N + 1) ** 1.2
    return nodes, nodes**2"""
    assert "y=returned[0]" not in connection('equation = "y_t = f"\nexact = "t^2"', text)


def test_a_pasted_no_break_space_is_left_for_the_interpreter_to_name(write):
    path = write("function y = s(p)\n\N{NO-BREAK SPACE}\ny = p;", "s.m")
    assert [k.target for k in MatlabSource("s.m", path).parameters] == ["p"]
