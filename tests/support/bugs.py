"""One-line bugs in the solvers of audited/: (solver, old, new, the suspects that are right)."""

from pathlib import Path

import mms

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
SECOND_HALF = {}


def audited(name, old=None, new=None, parameters=None, **options):
    source = (Path(__file__).parent / "audited" / f"{name}.py").read_text(encoding="utf-8")
    assert old is None or source.count(old) == 1
    names = {}
    exec(source.replace(old, new) if old else source, names)
    problem = mms.Problem(**names["PROBLEM"]).with_parameters(parameters or {})
    return mms.audit(problem, solver=names["solve"], **names["CLAIM"], **options)
