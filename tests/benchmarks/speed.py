"""The table of docs/performance.md: python -O -m tests.benchmarks.speed [ROW...]

Each ratio is of the least times of alternating rounds. -O is for pycaputo, whose own checks
reject an order above 1.
"""

import compileall
import subprocess
import sys
import tomllib
import tracemalloc
from functools import partial
from itertools import pairwise
from math import gamma

import numpy as np
from scipy import fft
from scipy.linalg import solve_banded

import mms
from tests.benchmarks.single_points import single_points, single_points_in_octave, verify_in_octave
from tests.benchmarks.timing import assert_same, faster, within
from tests.support import solvers
from tests.support.data import DATA, ROOT

EXAMPLE = mms.load("wang_vong_5_1").with_parameters({"alpha": 0.15, "beta": 0.35})


def stepping():
    data = EXAMPLE.cases[0].for_users
    ends = data.boundary["x_min"], data.boundary["x_max"]
    for cells, steps, goal in ((16, 8000, 50), (64, 16384, 35), (400, 4000, 8)):

        def ours(grid=(cells, steps)):
            return mms.solve(EXAMPLE, *grid).u

        def direct(grid=(cells, steps)):
            return solvers.wang_vong({0.15: 1, 0.35: 1}, data.forcing, ends, (0, 1), 1, *grid)

        assert_same(ours(), direct(), 1e-10)
        yield faster(f"example 5.1, {cells} × {steps}: direct stepping", ours, direct, goal)


def round_trip():
    values = np.random.default_rng(0).normal(size=(65, 16384))
    yield within(
        "example 5.1, 64 × 16384: one FFT round trip",
        lambda: mms.solve(EXAMPLE, 64, 16384),
        lambda: fft.irfft(fft.rfft(values, 2 * 16384)),
        4,
    )


def pycaputo():
    from tests.benchmarks.method_of_lines import trapezoidal

    problem = mms.Problem("caputo(u, 1.5) = u_xx + f", "t^3.5*sin(pi*x)")

    def fewest_steps(error):
        steps = 500
        while (found := error(steps)) > 5e-8:
            steps = int(steps * max(1.02, (found / 5e-8) ** 0.4))
        return steps

    def their_error(steps):
        t, x, u = trapezoidal(problem.cases[0].for_users, 1.5, 64, steps)
        return np.abs(u - np.outer(t**3.5, np.sin(np.pi * x))).max()

    mine = fewest_steps(lambda steps: mms.solve(problem, 64, steps).errors["max"])
    theirs = fewest_steps(their_error)
    yield faster(
        f"order 1.5 to an error of 5e-8, {mine} steps: pycaputo, {theirs} steps",
        lambda: mms.solve(problem, 64, mine),
        lambda: trapezoidal(problem.cases[0].for_users, 1.5, 64, theirs),
        200,
    )


def variable_coefficients():
    problem = mms.Problem("caputo(u, 0.5) = (1 + x)*u_xx + f", "t^3*sin(pi*x)")
    cells, steps = 64, 16384

    def direct():
        """L1 with H (D u / a) = delta^2 u + H (f / a), for a = 1 + x."""
        x, t = np.linspace(0, 1, cells + 1), np.linspace(0, 1, steps + 1)
        b = np.diff(np.arange(steps + 1) ** 0.5) * steps**0.5 / gamma(1.5)
        backwards = np.diff(b, prepend=0.0)[::-1].copy()
        bands = np.outer([1, 10, 1], b[0] / 12 / (1 + x[1:-1])) - np.c_[[1, -2, 1]] * cells**2
        f = problem.cases[0].for_users.forcing(x, t[:, None])
        u = np.zeros((steps + 1, cells + 1))
        for n in range(1, steps + 1):
            g = (f[n] - backwards[steps - n : -1] @ u[1:n]) / (1 + x)
            known = (g[:-2] + 10 * g[1:-1] + g[2:]) / 12
            u[n, 1:-1] = solve_banded((1, 1), bands, known, check_finite=False)
        return u

    def ours():
        return mms.solve(problem, cells, steps, "l1").u

    assert_same(ours(), direct(), 1e-9)
    yield faster(f"variable coefficients, {cells} × {steps}: direct stepping", ours, direct, 8)


def scaling():
    counts = [2**20 // 100, 2**20 // 10, 2**20]
    for few, many in pairwise(counts):
        yield within(
            f"example 5.1, 16 × {many}: {few} steps",
            lambda steps=many: mms.solve(EXAMPLE, 16, steps),
            lambda steps=few: mms.solve(EXAMPLE, 16, steps),
            15,
        )
    tracemalloc.start()
    size = mms.solve(EXAMPLE, 16, 2**20).u.nbytes / 2**20
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    name = f"peak memory, 16 × {2**20}: the solution array"
    yield name, f"{peak:.0f} MiB", f"{size:.0f} MiB", peak / size, "at most", 6


SUB = "caputo(u, 0.5) = "
SQUARE = "t^3*sin(2*x + y)"
GROWTH = [
    (
        "l1, grading 3",
        (f"{SUB}u_xx", "t^0.5*sin(pi*x)"),
        {"scheme": "l1", "grading": 3},
        (64, 2000),
        (64, 20000),
        15,
    ),
    (
        "l2-1sigma, grading 4",
        (f"{SUB}u_xx", "t^0.5*sin(pi*x)"),
        {"scheme": "l2-1sigma", "grading": 4},
        (64, 2000),
        (64, 20000),
        15,
    ),
    (
        "variable order",
        ("caputo(u, 0.3 + t/2) = u_xx", "t^3*sin(pi*x)"),
        {},
        (64, 1000),
        (64, 10000),
        15,
    ),
    (
        "variable diffusion",
        (f"{SUB}diff((1 + x^2)*u_x, x)", "t^3*sin(pi*x)"),
        {},
        (200, 200),
        (2000, 200),
        15,
    ),
    ("Burgers", (f"{SUB}u_xx - u*u_x", "t^3*sin(pi*x)"), {}, (200, 50), (2000, 50), 15),
    (
        "2D, variable and mixed",
        (f"{SUB}(1 + x)*u_xx + u_xy/2 + u_yy", SQUARE),
        {},
        (80, 10),
        (253, 10),
        20,
    ),
    (
        "3D, variable diffusion",
        (f"{SUB}div((1 + x*z)*grad(u))", f"{SQUARE}*exp(z)"),
        {},
        (20, 5),
        (44, 5),
        20,
    ),
    (
        "Riesz",
        (f"{SUB}(1 + x)*riesz(u, 1.6, x)", "t^3*x^3*(1 - x)^3"),
        {},
        (1000, 20),
        (10000, 20),
        20,
    ),
]
INTERVAL = tomllib.loads((DATA / "interval.toml").read_text())
LOCAL = ("fourth_order", "korteweg_de_vries", "advection", "order_in_x_and_t", "dynamic_condition")


def general_growth():
    """Ten times the cells, and then ten times the steps."""
    grids = [((200, 100), (2000, 100)), ((100, 500), (100, 5000))]
    rows = [(name, pair) for name in (*LOCAL, "mass_condition", "kirchhoff") for pair in grids]
    for name, (small, large) in [*rows, ("pantograph", ((None, 5000), (None, 50000)))]:
        problem = mms.Problem(**INTERVAL[name])
        more, fewer = (partial(mms.solve, problem, *grid) for grid in (large, small))
        shown = (" × ".join(map(str, filter(None, grid))) for grid in (large, small))
        yield within(f"{name}, {': '.join(shown)}", more, fewer, 15)


def adams():
    from pycaputo.fode import caputo

    from tests.benchmarks.method_of_lines import of_a_system

    problem, steps = mms.load(DATA / "wider" / "epidemic.toml"), 10_000
    ours = partial(mms.solve, problem, steps, scheme="adams")
    theirs = partial(of_a_system, caputo.PECE, problem.cases[0].for_users, steps)
    assert_same(ours().u, theirs()[1], 1e-9)
    yield faster(f"epidemic, adams, {steps} steps: pycaputo's PECE", ours, theirs, 20)


def growth():
    for name, given, options, small, large, goal in GROWTH:
        problem = mms.Problem(*given)
        more, fewer = (partial(mms.solve, problem, *grid, **options) for grid in (large, small))
        yield within(f"{name}, {large[0]} × {large[1]}: {small[0]} × {small[1]}", more, fewer, goal)


def epidemic():
    from pycaputo.fode import caputo

    from tests.benchmarks.method_of_lines import of_a_system

    problem = mms.load(DATA / "wider" / "epidemic.toml")
    case = problem.cases[0]

    def fewest_steps(error, order):
        """None if it takes more than would be worth timing."""
        steps = 20
        while (found := error(steps)) > 1e-8:
            if (steps := int(steps * min(max(1.03, (found / 1e-8) ** (1 / order)), 4))) > 20000:
                return None
        return steps

    def their_error(method, steps):
        t, u = of_a_system(method, case.for_users, steps)
        return np.abs(u - case.exact(t).T).max()

    mine = fewest_steps(lambda steps: mms.solve(problem, steps, scheme="cq4").errors["max"], 4)
    tried = []
    for method in (caputo.PECE, caputo.Trapezoidal):
        if steps := fewest_steps(partial(their_error, method), 2):
            theirs = partial(of_a_system, method, case.for_users, steps)
            name = f"epidemic to 1e-8, cq4 with {mine} steps: pycaputo's {method.__name__}, {steps}"
            tried.append(faster(name, partial(mms.solve, problem, mine, scheme="cq4"), theirs, 30))
    yield min(tried, key=lambda row: row[3])
    for scheme in ("cq", "cq4"):
        many, few = (partial(mms.solve, problem, n, scheme=scheme) for n in (10**5, 10**4))
        yield within(f"epidemic, {scheme}, 100000 steps: 10000", many, few, 15)


def process():
    def python(*arguments):
        return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)

    for package in ("mms", "schemes"):  # as pip does, and has done for SymPy
        compileall.compile_dir(ROOT / package, quiet=1, optimize=0)
    imports = python("-c", "import sympy, scipy.linalg")
    for command, goal in (
        ("verify wang_vong_5_1", 2.2),
        ("verify wang_vong_5_3", 3),
        ("--help", 0.3),
    ):
        ours = python("-m", "mms", *command.split())
        yield within(f"`mms {command}`: importing SymPy and SciPy", ours, imports, goal)


ROWS = [stepping, round_trip, pycaputo, variable_coefficients, scaling, growth, epidemic, process]
ROWS += [general_growth, adams, single_points, single_points_in_octave, verify_in_octave]


def main(wanted):
    print("| Work: what it is held against | Ours | Against | Ratio |\n|---|--:|--:|--:|")
    for rows in ROWS:
        for name, ours, theirs, ratio, bound, goal in rows() if rows.__name__ in wanted else ():
            met = ratio >= goal if bound == "at least" else ratio <= goal
            shown = f"{ratio:.3g}×" + " faster" * (bound == "at least")
            short = f" (short of {bound} {goal}×)" * (not met)
            print(f"| {name} | {ours} | {theirs} | {shown} |{short}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or [rows.__name__ for rows in ROWS])
