"""One-line bugs in the solvers of audited/: (solver, old, new, the suspects that are right)."""

from functools import cache
from pathlib import Path
from unittest.mock import patch

import mms
from mms.auditing.trials import Trials
from mms.verification.sweeps.sweep import Interrupted

CAPUTO, WAVE = "caputo(u, alpha)", "caputo(u, beta)"
FIRST_HALF = {
    "initial value dropped": ("advection", "u[0] = problem.initial(x)", "u[0] = 0", ["initial"]),
    "ghost point without its 2": ("advection", "2 * h * east", "h * east", ["x_max"]),
    "flux at the new level": ("advection", '["x_max"](centres)', '["x_max"](t[1:])', ["x_max"]),
    "Dirichlet data late": ("advection", '["x_min"](t[1:])', '["x_min"](t[:-1])', ["x_min"]),
    "h = 1/M": ("advection", "(right - left) / cells,", "1 / cells,", ["domain"]),
    "tau = 1/N": ("advection", "end / steps,", "1 / steps,", ["domain"]),
    "kappa forgotten": (
        "advection",
        "    r = np.arange",
        "    kappa = 1; r = np.arange",
        ["kappa"],
    ),
    "advection's sign": ("advection", "    r = np.arange", "    b = -b; r = np.arange", ["b*u_x"]),
    "tau^(alpha - 1)": ("advection", "tau**-alpha", "tau ** (alpha - 1)", ["alpha"]),
    "no quadratic terms": ("advection", "np.r_[0, curved]", "0 * np.r_[0, curved]", [CAPUTO]),
    "velocity dropped": ("wave", " + w[n] * start", "", ["initial"]),
    "speed not squared": ("wave", "s**2 / (2", "s / (2", ["s"]),
    "gamma(2 - beta)": ("wave", "gamma(3 - beta)", "gamma(2 - beta)", [WAVE]),
    "right end not moved over": ("wave", "known[-1] += side", "known[-1] += 0 * side", ["x_max"]),
    "damping forgotten": ("wave", "(w[0] + d)", "w[0]", ["d*u_t"]),
    "hy = hx": ("plane", "q / hy**2", "q / hx**2", ["domain"]),
    "p for q": ("plane", "q / hy**2", "p / hy**2", ["p", "q"]),
    "y_max from y_min": ("plane", '["y_max"]', '["y_min"]', ["y_max", "y_min"]),
    "initial value transposed": (
        "plane",
        "initial(x[:, None], y)",
        "initial(x, y[:, None])",
        ["initial"],
    ),
    "alpha for beta": ("epidemic", 'parameters["beta"]', 'parameters["alpha"]', ["alpha", "beta"]),
    "recovery's sign": ("epidemic", "- g * y[1]", "+ g * y[1]", ["g*I"]),
    "predictor without y0": ("epidemic", "guess = y[0] + ", "guess = ", ["initial"]),
}
# These were written, with their suspects, after the audit was.
SECOND_HALF = {
    "flux of the wrong sign": ("advection", "f[:, -1] += 2", "f[:, -1] -= 2", ["x_max"]),
    "flux without kappa": ("advection", "2 * h * east", "(2 / h - b)", ["x_max", "kappa"]),
    "ghost point not mirrored": ("advection", "-2] = west + east", "-2] = west", ["x_max"]),
    "sigma = (1 + alpha)/2": ("advection", "1 - alpha / 2\n", "(1 + alpha) / 2\n", ["alpha"]),
    "forcing at the new level": (
        "advection",
        "(x, centres[:, None])",
        "(x, t[1:, None])",
        ["f"],
    ),
    "reaction's sign": ("advection", "h**2 - c\n", "h**2 + c\n", ["c*u"]),
    "b for c": ("advection", "h**2 - c\n", "h**2 - b\n", ["b", "c"]),
    "nodes from 0": ("advection", "linspace(left, right,", "linspace(0, right - left,", ["domain"]),
    "advection over h": (
        "advection",
        "    r = np.arange",
        "    b = 2 * b; r = np.arange",
        ["b*u_x"],
    ),
    "velocity's weight shifted": ("wave", "w[n] * start", "w[max(n - 1, 0)] * start", ["initial"]),
    "velocity for value": (
        "wave",
        "problem.initial_velocity(x)",
        "problem.initial(x)",
        ["initial"],
    ),
    "weights of beta - 1": ("wave", "** (2 - beta))", "** (beta - 1))", ["beta"]),
    "left data late": ("wave", '["x_min"](t[1:])', '["x_min"](t[:-1])', ["x_min"]),
    "damping of 1": ("wave", "(w[0] + d)", "(w[0] + 1)", ["d"]),
    "history reversed": ("wave", "drops[:n][::-1].copy()", "drops[:n]", [WAVE]),
    "x_max of x": ("plane", '["x_max"](y,', '["x_max"](x,', ["x_max", "domain"]),
    "across for along": (
        "plane",
        "known[:, 0] += along",
        "known[:, 0] += across",
        ["y_min", "domain", "p", "q"],
    ),
    "oldest rise dropped": (
        "plane",
        "rises[n - 1] = (u[n]",
        "rises[n - 1] = (n > 1) * (u[n]",
        [CAPUTO],
    ),
    "q squared": ("plane", "q / hy**2", "(q / hy) ** 2", ["q"]),
    "b forgotten once": ("epidemic", "[-b * y[0]", "[-y[0]", ["b"]),
    "gamma(a + 1) in the corrector": (
        "epidemic",
        "gamma(a + 2)",
        "gamma(a + 1)",
        ["caputo(S, alpha)", "caputo(I, beta)"],
    ),
    "step of 1/N": ("epidemic", "    f, k = ", "    tau = 1 / steps; f, k = ", ["domain"]),
}


def planted(name, old=None, new=None):
    """The problem, the solver and its claims."""
    source = (Path(__file__).parent / "audited" / f"{name}.py").read_text(encoding="utf-8")
    assert old is None or source.count(old) == 1
    names = {}
    exec(source.replace(old, new) if old else source, names)
    return mms.Problem(**names["PROBLEM"]), names["solve"], names["CLAIM"]


def audited(name, old=None, new=None, parameters=None, **options):
    problem, solver, claims = planted(name, old, new)
    return mms.audit(problem.with_parameters(parameters or {}), solver=solver, **claims, **options)


def audited_until_it_fails(*change, **options):
    """As by Ctrl-C at the first probe that fails. The others could only name the suspects."""
    keep = Trials._keep

    def keep_and_stop(trials, trial):
        keep(trials, trial)
        if trial and trial.verdict == "fail":
            raise KeyboardInterrupt

    with patch.object(Trials, "_keep", keep_and_stop):
        try:
            return audited(*change, **options)
        except Interrupted as stop:
            return stop.report


USUAL_SOLUTIONS = {
    "advection": "t^2*sin(pi*x)",
    "wave": "t^2*sin(pi*x)",
    "plane": "t^2*sin(pi*x)*sin(pi*y)",
    "epidemic": {"S": "t^2", "I": "t^2"},
}


def on_the_usual_solution(change):
    problem, solver, claims = planted(*change)
    usual = problem.with_keys(exact=USUAL_SOLUTIONS[change[0]])
    return mms.verify(usual, solver=solver, **claims).verdict


@cache
def _generated(name):
    """Without the rough one, on which the right solver also falls short of its claim."""
    return [k for k in mms.generate(planted(name)[0]) if not k.name.endswith("rough")]


def on_a_generated_set(name, old=None, new=None):
    """The verdicts, as they come."""
    _, solver, claims = planted(name, old, new)
    if name == "epidemic":  # whose claim is for orders that are equal
        claims = {"time_order": "1 + min(alpha, beta)"}
    return (mms.verify(problem, solver=solver, **claims).verdict for problem in _generated(name))


def fails_on_a_generated_set(change):
    return "fail" in on_a_generated_set(*change)
