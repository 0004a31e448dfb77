"""Solvers that take a right side, and ask for it one point at a time."""

import shutil
import subprocess
from contextlib import closing

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import mms
from mms.export.targets import export
from mms.solvers.grid import Grid
from mms.solvers.named import Named
from mms.solvers.own import External
from tests.support.data import ROOT

EXAMPLES = ROOT / "docs" / "examples"
FORMS = {
    "a system": mms.load("system_predator_prey"),
    "Riccati": mms.load("ode_riccati").with_keys(exact="1 + t^2*exp(-t)"),
    "two initial values": mms.Problem("(1 + t)*caputo(y, 1.6) + sin(y) = f", "1 + t + t^4"),
    "coupled derivatives": mms.Problem(
        ["x' + y' = -x*y + f", "x' - 2*y' = abs(x) + f"], {"x": "exp(t)", "y": "cos(t)"}
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_the_right_side_on_the_solution_is_its_derivative(name):
    (case,), time = FORMS[name].cases, 0.7
    problem, y = case.numeric, np.atleast_1d(case.exact(time))
    derivatives = [
        e.diff(mms.t) if order == 1 else mms.caputo(e, order)
        for e, order in zip(case.data.exact, problem.orders.tolist(), strict=True)
    ]
    assert problem.rhs(time, y) == pytest.approx([mms.lambdify("t", k)(time) for k in derivatives])
    shifts = 1e-6 * np.eye(len(y))
    slopes = [(problem.rhs(time, y + h) - problem.rhs(time, y - h)) / 2e-6 for h in shifts]
    assert problem.jacobian(time, y) == pytest.approx(np.transpose(slopes), abs=1e-8)


def test_matlab_has_the_same_right_side(need, tmp_path):
    need("octave-cli")
    code, wanted = "", []
    for k, given in enumerate(FORMS.values()):
        (tmp_path / f"p{k}.m").write_text(export(given, "matlab", f"p{k}"))
        code += f"p = p{k}(); y = p.y0(:, 1); r = p.rhs(0.7, y); j = p.jacobian(0.7, y);"
        code += "printf('%.17g ', p.orders, p.y0, r, j', size(r));"
        p = given.cases[0].numeric
        parts = p.orders, p.y0, p.rhs(0.7, p.y0[0]), p.jacobian(0.7, p.y0[0]), (len(p.orders), 1)
        wanted += [value for part in parts for value in np.ravel(part)]
    done = subprocess.run(["octave-cli", "-q", "--eval", code], cwd=tmp_path, capture_output=True)
    assert list(map(float, done.stdout.split())) == pytest.approx(wanted, rel=1e-12)


WITH_A_RIGHT_SIDE = [
    "ode_riccati",
    "relaxation_grunwald",
    "relaxation_trapezoid",
    "riccati_adams",
    "system_predator_prey",
]


@pytest.fixture(params=["pycaputo", "fde12"])
def adapter(request, need, tmp_path):
    if request.param == "pycaputo":
        return f"{EXAMPLES / 'packages.py'}:with_pycaputo"
    need("octave")
    shutil.copy(ROOT / "tests/support/matlab/fde12.m", tmp_path)
    return shutil.copy(EXAMPLES / "with_fde12.m", tmp_path)


@pytest.mark.slow
def test_one_adapter_serves_each_ode_of_the_library_that_has_the_form(adapter):
    odes = [problem for problem in mms.library() if not problem.statement.axes]
    served = [problem for problem in odes if hasattr(problem.cases[0].numeric, "rhs")]
    assert [problem.name for problem in served] == WITH_A_RIGHT_SIDE
    assert mms.verify([*served, FORMS["two initial values"]], solver=adapter, method="adams").passed


def test_a_right_side_gives_nan_for_nan_at_the_start_too():
    problem = mms.Problem("caputo(y, 0.6) = -y + f", "1 + t^2").cases[0].numeric
    assert np.isnan(problem.rhs(0.0, np.array([np.nan]))).all()


def test_without_the_form_it_is_bad_input_and_no_crash(adapter):
    with pytest.raises(mms.ProblemError, match=r"but y has y_tt and caputo\(y, 3/2\)"):
        mms.verify("ode_bagley_torvik", solver=adapter)


def test_a_field_that_a_solver_sets_itself_does_not_excuse_its_crash(write, need):
    need("octave")
    solver = write("function y = own(p, n)\n p.y0 = 1; y = p.y0(2);\nend", "own.m")
    assert mms.verify("ode_bagley_torvik", solver=solver).cases[0].cause == "crash"


@pytest.mark.parametrize(
    "equation",
    ["riemann_liouville(y, 0.5) = f", "caputo(y, 0.3 + t/2) = f", "y' = y(t - 1) + f", "y'^2 = f"],
)
def test_other_forms_have_none(equation):
    assert not hasattr(mms.Problem(equation, "t^2").cases[0].numeric, "orders")


@pytest.mark.parametrize("form", ["object", "pair", "array", "taken"])
def test_the_layout_of_solve_ivp(form):
    def solve(problem, steps):
        span, step = problem.domain["t"], 1 / steps
        found = solve_ivp(
            problem.rhs, span, problem.y0[0], "RK23", first_step=step, max_step=step, rtol=1, atol=1
        )
        found.t, found.y = found.t[: steps + 1], found.y[:, : steps + 1]
        forms = {"object": found, "pair": (found.t, found.y), "array": found.y}
        return forms.get(form, ("ok", found.y))

    take = "u=2" if form == "taken" else None
    assert mms.verify(FORMS["coupled derivatives"], solver=solve, time_order=3, take=take).passed


def test_a_square_result_is_told_by_its_initial_value():
    names = [f"y{k}" for k in range(11)]
    problem = mms.Problem(
        [f"{n}' = f" for n in names], {n: f"{k} + sin(t)" for k, n in enumerate(names)}
    )

    def euler(problem, steps):
        rises = [problem.forcing(n / steps) / steps for n in range(steps)]
        return np.cumsum([problem.initial(), *rises], axis=0).T

    study = mms.verify(problem, solver=euler, steps=[10, 20, 40]).cases[0].studies[0]
    assert study.levels[0].errors["max"] < 0.05


TABLED = "mittag_leffler(0.7, 1, -t)"
FORCINGS = {
    "closed form": ("caputo(y, 0.6) = -y + f", "t*exp(-t)*sin(3*t)", {}),
    "quadrature": ("caputo(y, 0.6) = f", "log(1 + t)/(1 + t^2)", {}),
    "a kink": ("caputo(y, 0.3) = -y^2 + f", "t^0.3 + abs(t - 0.4)^1.5", {}),
    "a narrow pulse": ("y' = f - Heaviside(t - 0.5003)*Heaviside(0.5004 - t)", TABLED, {}),
    "a narrow peak": ("y' = f", f"exp(-1e9*(t - 0.50035)^2) + {TABLED}", {}),
    "pulses that cannot be placed": ("y' = f - Heaviside(cos(t - 0.50035) - 1 + 1e-9)", TABLED, {}),
    "a pole at the start": ("riemann_liouville(y, 0.6) = f", "cos(t)", {}),
    "complex": ("caputo(y, 0.6) = I*y + f", "exp(I*t)", {}),
    "a later start": ("caputo(y, 0.6) = f", "sin(5*t)", {"domain": {"t": [-0.5, 3]}}),
}
TIMES = np.r_[np.linspace(0, 1, 61), np.logspace(-14, -1, 27), 0.50035, 0.50037, 1.01]


def assert_unchanged(found, wanted):
    size = np.quantile(np.abs(wanted[np.isfinite(wanted)]), 0.9)
    np.testing.assert_allclose(found, wanted, rtol=1e-13, atol=1e-13 * size)


@pytest.mark.parametrize("name", FORCINGS)
def test_single_points_get_the_certified_values(name):
    *formulas, keys = FORCINGS[name]
    (case,) = mms.Problem(*formulas, **keys).cases
    wanted = case.data.function(case.data.forcing[0])(TIMES)
    assert_unchanged(np.array([case.numeric.forcing(t) for t in TIMES.tolist()]), wanted)


def test_so_they_do_in_space_and_time():
    (case,) = mms.Problem("caputo(u, 0.6) = u_xx + f", "sin(3*t)*sin(x)/x").cases
    x, forcing = np.linspace(0, 1, 5), case.numeric.forcing
    wanted = case.solvable.forcing(x, TIMES[:, None])
    assert_unchanged(np.array([forcing(x, t) for t in TIMES]), wanted)
    assert_unchanged(np.array([[forcing(k, t) for k in x] for t in TIMES]), wanted)


def test_matlabs_tables_hold_its_own_values_and_only_for_their_parameters(need, tmp_path):
    need("octave-cli")
    problem = mms.Problem("caputo(y, a) = f", "t*exp(-t)*sin(3*t)", parameters={"a": 0.6})
    (tmp_path / "q.m").write_text(export(problem, "matlab", "q"))
    code = f"t = {TIMES.tolist()}; f = q().forcing; printf('%.17g ', arrayfun(f, t), f(t'), "
    code += "q(0.3).forcing(t))"
    done = subprocess.run(["octave-cli", "-q", "--eval", code], cwd=tmp_path, capture_output=True)
    found = np.array(done.stdout.split(), float).reshape(3, -1)
    for values, a in zip(found, (0.6, 0.6, 0.3), strict=True):
        assert_unchanged(values, problem.with_parameters({"a": a}).cases[0].numeric.forcing(TIMES))


EULER = "function y = euler(p, n)\n y = [0 cumsum(arrayfun(p.forcing, (1:n) / n))] / n;\nend"


@pytest.mark.parametrize("language", ["Python", "MATLAB"])
def test_a_forcing_that_has_no_table_is_timed(language, write, need):
    def euler(problem, steps):
        return np.cumsum([0, *map(problem.forcing, np.arange(1, steps + 1) / steps)]) / steps

    def seconds(argument):
        problem = mms.Problem(f"y' = f + mittag_leffler(0.5, 1.3, -{argument})", "t^2")
        external = External.of(problem.cases[0], solver, "max")
        external(Grid(0, 10))
        return external.seconds[0][1]

    need(*["octave"] * (language == "MATLAB"))
    with closing(Named(euler if language == "Python" else write(EULER, "e.m")).made()) as solver:
        assert seconds("abs(cos(2*t))") > 0 == seconds("t")


@pytest.mark.parametrize(("run", "is_said"), [((9, 5), True), ((9, 4), False), ((0.5, 0.4), False)])
def test_it_is_named_if_it_takes_most_of_a_study_that_is_not_short(run, is_said):
    external = External(FORMS["Riccati"].cases[0], print, "max", seconds=[(60, 0), run])
    assert any("went to our forcing" in warning for warning in external.warnings) == is_said


def test_a_complex_problem_starts_complex_even_from_a_real_value():
    assert mms.Problem("I*y' = y + f", "1 + I*t").cases[0].numeric.y0.dtype == complex


def test_a_solve_ivp_that_gives_up_is_a_crash_with_its_own_words():
    def solve(problem, steps):
        return solve_ivp(lambda t, y: 9 * y**2, problem.domain["t"], problem.y0[0])

    (case,) = mms.verify(mms.Problem("y' = f", "1 + t^3"), solver=solve).cases
    assert (case.cause, "Required step size" in case.reason) == ("crash", True)
