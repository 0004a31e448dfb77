"""Initial data with a kink or a jump, or at odds with a face; and solutions rough in space."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.special import erfcx

import mms
from tests.support import methods, solvers
from tests.support.stiff import SOLVERS

K = np.pi * np.arange(1, 20001)
# Each with its sine coefficients.
DATA = {
    "min(x, 1 - x)": 4 * np.sin(K / 2) / K**2,
    "where(x <= 1/2, 1, 0)": 2 * (1 - np.cos(K / 2)) / K,
    "where(x <= 0.3, 1, 0)": 2 * (1 - np.cos(0.3 * K)) / K,
    "1": 2 * (1 - np.cos(K)) / K,
}
HAT, STEP, OFF_THE_NODES, CONSTANT = DATA
# Each with what is left of a mode at t = 0.1. E_(1/2)(-z) is erfcx(z).
EQUATIONS = {
    "caputo(u, 0.5) = u_xx": erfcx(K**2 * 0.1**0.5),
    "u_t = u_xx": np.exp(-(K**2) * 0.1),
    "caputo(u, 0.5) = -spectral_laplacian(u, 0.75)": erfcx(K**1.5 * 0.1**0.5),
    "u_t = riemann_liouville(u_xx, 0.5)": erfcx(K**2 * 0.1**0.5),
}


def starting_with(initial, equation="caputo(u, alpha) = lam*u_xx", **keys):
    given = {"boundary": {"all": "u = 0"}, "parameters": {"alpha": 0.5, "lam": 1}} | keys
    return mms.Problem(equation, forcing="0", initial={"u": initial}, **given)


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize("initial", DATA)
def test_the_default_scheme_converges_to_the_expansion_in_eigenfunctions(initial, equation):
    problem = starting_with(initial, equation, domain={"t": [0, 0.1]}, parameters=None)
    errors = []
    for cells in (16, 64):
        run = mms.solve(problem, cells, 5 * cells)
        series = np.sin(np.outer(run.x, K)) @ (DATA[initial] * EQUATIONS[equation])
        errors.append(np.abs(run.u[-1] - series).max())
    order = 1 if "riemann" in equation or "spectral" in equation else 2
    assert run.grading >= 4
    assert np.log(errors[0] / errors[1]) / np.log(4) > order - 0.1
    assert errors[1] < 4e-3


def test_a_jump_at_zero_is_a_jump_too():
    problem = starting_with("sign(x)", "u_t = u_xx", domain={"x": [-1, 1], "t": [0, 0.1]})
    run = mms.solve(problem, 128, 160)
    series = np.sin(np.outer(run.x, K)) @ (DATA["1"] * EQUATIONS["u_t = u_xx"])
    assert run.u[-1] == pytest.approx(series, abs=2e-4)


def test_a_square_has_the_product_of_two_intervals():
    keys = {"equation": "u_t = u_xx + u_yy", "domain": {"t": [0, 0.1]}}
    run = mms.solve(starting_with("where(x <= 0.3, 1, 0)*min(y, 1 - y)", **keys), 32, 160)
    along = np.sin(np.outer(run.x, K)) * EQUATIONS["u_t = u_xx"]
    product = np.outer(along @ DATA[OFF_THE_NODES], along @ DATA[HAT])
    assert run.u[-1] == pytest.approx(product, abs=3e-3 * product.max())


@pytest.mark.parametrize(
    ("initial", "keys", "description"),
    [
        (HAT, {}, "has a kink"),
        (STEP, {}, "has a jump"),
        ("sqrt(x*(1 - x))", {}, "has a kink"),
        ("1", {}, "the condition on u at x_min"),
        ("x", {"boundary": {"x": "periodic"}}, "has a jump"),
        ("sin(pi*x)", {"boundary": {"all": "u_n = 0"}}, "u_x at x_min"),
        ("1", {"boundary": {"x_min": "u_x = 0", "x_max": "u_x + 3*u = 0"}}, "at x_max"),
        ("sin(pi*x)", {}, None),
        ("x*(1 - x)*abs(x - 1/2)^3", {}, None),
        ("exp(cos(2*pi*x))", {"boundary": {"x": "periodic"}}, None),
    ],
)
def test_what_is_rough(initial, keys, description):
    rough = starting_with(initial, **keys).cases[0].regularity.rough_data
    assert description in rough.description if description else rough is None


ROBIN = {"x_min": "u_x = 0", "x_max": "u_x + 3*u = 0"}
PUT = "caputo(u, alpha) = 0.08*u_xx - 0.03*u_x - 0.05*u"
BUILT_IN = {
    "a hat": starting_with(HAT),
    "a step": starting_with(OFF_THE_NODES),
    "a Robin condition": starting_with("1", boundary=ROBIN),
    "a step between slopes": starting_with(STEP, boundary={"all": "u_n = 0"}),
    "a payoff": starting_with(
        "max(1 - exp(x), 0)",
        PUT,
        domain={"x": [-2, 2]},
        boundary={"x_min": "u = 1 - exp(-2)", "x_max": "u = 0"},
    ),
    "a nonlinear term": starting_with(STEP, "caputo(u, alpha) = u_xx + u*(1 - u)"),
    "a variable coefficient": starting_with(HAT, "caputo(u, alpha) = ((1 + x)*u_x)_x"),
}


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_built_in_schemes_pass_at_the_final_time(name):
    (case,) = mms.verify(BUILT_IN[name]).cases
    assert (case.verdict, {k.norm for k in case.studies}) == ("pass", {"final_max"}), case.reason
    assert "judged at the final time" in case.reason


@pytest.mark.slow
@pytest.mark.parametrize("space", ["differences", "elements"])
@pytest.mark.parametrize("initial", [HAT, STEP, CONSTANT])
def test_a_right_solver_passes_and_its_twins_fail(initial, space):
    right = SOLVERS[f"L1 with {space}"]
    claims = {"method": "l1", "space_order": None if initial == STEP else 2}
    verdicts = [
        mms.verify(starting_with(initial), solver=solver.function(), **claims).verdict
        for solver in (right, *right.twins.values())
    ]
    assert verdicts == ["pass", "fail", "fail"]


@pytest.mark.slow
@pytest.mark.parametrize(("place", "verdict"), [("0.3", "pass"), ("sqrt(2)/3", "inconclusive")])
def test_the_cells_have_a_node_on_a_kink_if_they_can(place, verdict):
    problem = starting_with(f"min(x/({place}), (1 - x)/(1 - {place}))")
    solver = SOLVERS["L1 with differences"].function()
    (case,) = mms.verify(problem, solver=solver, space_order=2, max_cells=256).cases
    assert (case.verdict, "between the nodes" in case.reason) == (verdict, verdict != "pass")


@pytest.mark.slow
def test_a_pulse_that_coarse_grids_miss_is_no_failure():
    problem = starting_with("where(abs(x - 0.42) < 0.012, 100, 0)")
    report = mms.verify(
        problem.with_keys(equation="caputo(u, alpha) = u_xx"),
        solver=solvers.l1,
        max_cells=512,
        max_steps=160,
    )
    assert report.verdict != "fail", report
    assert report.cases[0].studies[1].levels[0].cells >= 32


@pytest.mark.slow
@pytest.mark.parametrize("initial", [HAT, "heaviside(x - 1/2)", "where(abs(x - 0.4) < 0.13, 1, 0)"])
def test_the_error_of_the_reference_hides_no_wrong_coefficient(initial):
    """With little diffusion the layers stay thin, and a coarse reference is far off."""
    problem = starting_with(initial, parameters={"alpha": 0.8, "lam": 0.02})
    right = SOLVERS["L1 with differences"]
    verdicts = [
        mms.verify(problem, solver=solver.function(), max_cells=512, max_steps=640).verdict
        for solver in (right, replace(right, coefficient=1.03))
    ]
    assert verdicts[0] != "fail"
    assert verdicts[1] != "pass"


@pytest.mark.slow
def test_crank_and_nicolson_are_not_failed_for_waves_that_long_steps_leave():
    problem = starting_with("1", "caputo(u, alpha) = u_xx", parameters={"alpha": 1})
    report = mms.verify(problem, solver=solvers.alikhanov, space_order=2, max_steps=1280)
    assert report.verdict != "fail", report


def test_a_scheme_that_needs_derivatives_says_so():
    with pytest.raises(mms.ProblemError, match="space derivatives of the initial data"):
        mms.solve(starting_with(HAT), 8, 10, scheme="trapezoid")


def test_solve_says_which_errors_mean_something(cli, write):
    text = 'equation = "u_t = u_xx"\nforcing = "0"\ninitial = {u = "1"}\nboundary = {all = "u = 0"}'
    result = cli("solve", write(text), "--cells", 16, "--steps", 20)
    assert (result.status, "only the errors at the final time" in result.err) == (0, True)


def fourier(problem, cells, steps, power=1.5):
    """Crank and Nicolson's rule in each mode."""
    x = np.arange(cells) * 2 * np.pi / cells
    z = np.arange(cells // 2 + 1) ** power / (2 * steps)
    return np.fft.irfft(((1 - z) / (1 + z)) ** steps * np.fft.rfft(problem.initial(x)), cells)


@pytest.mark.parametrize(("power", "verdict"), [(1.5, "pass"), (1.55, "fail")])
def test_a_spectral_laplacian_needs_no_exact_solution(power, verdict):
    problem = mms.Problem(
        "u_t = -spectral_laplacian(u, 0.75)",
        domain={"x": [0, "2*pi"]},
        boundary={"x": "periodic"},
        initial={"u": "exp(cos(x))"},
    )
    solver = partial(fourier, power=power)
    report = mms.verify(problem, solver=solver, time_order=2, space_order="spectral")
    assert report.verdict == verdict


def centred(problem, cells):
    """Fractional centred differences for -riesz(u, 1.5, x) = f."""
    x, k = np.linspace(0, 1, cells + 1), np.arange(cells - 1)
    g = np.cumprod(np.r_[1.5737874653547950, 1 - 2.5 / (0.75 + k[1:])])
    matrix = g[np.abs(k[:, None] - k)] * cells**1.5
    return np.pad(np.linalg.solve(matrix, problem.forcing(x[1:-1])), 1)


HEAT = partial(mms.Problem, "caputo(u, alpha) = u_xx + f", parameters={"alpha": 0.5})


@pytest.mark.parametrize(
    ("problem", "solver"),
    [
        (HEAT("t^2*x^1.5*(1 - x)"), methods.heat(methods.l1)),
        (mms.Problem("-riesz(u, 1.5, x) = f", "x*(1 - x)"), centred),
        (starting_with(STEP, "caputo(u, alpha) = u_xx"), solvers.l1),
    ],
)
def test_a_claim_that_is_too_high_names_a_solution_that_serves(problem, solver):
    (case,) = mms.verify(problem, solver=solver, space_order=2).cases
    assert (case.verdict, case.cause) == ("inconclusive", "claim-too-high")
    exact = case.reason.split('exact = "')[1].split('"')[0]
    smooth = problem.with_keys(exact=exact, forcing=None, initial=None, boundary=None)
    assert mms.verify(smooth, solver=solver, space_order=2).passed


@pytest.mark.slow
def test_roughness_excuses_neither_a_lower_order_nor_a_wrong_limit():
    problem = HEAT("t^2*x^1.5*(1 - x)")
    stretched = partial(solvers.l1, bug="h = L/(M+1)")
    right = replace(SOLVERS["L1 with differences"], lam=1)
    assert mms.verify(problem, solver=stretched, space_order=2).cases[0].cause == "order-short"
    hat = mms.verify(
        starting_with(STEP), solver=replace(right, coefficient=1.1).function(), space_order=2
    )
    assert hat.cases[0].cause == "wrong-limit"
