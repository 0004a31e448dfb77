"""The transforms, the series inversion and the blocked history, against plain stepping."""

from itertools import product
from math import gamma

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_triangular

import mms
import schemes
from schemes import Equation, NumericProblem, Term
from schemes.memory import Convolution
from schemes.space import axis
from schemes.stepping import march
from schemes.toeplitz import solve_convolutions
from schemes.weights import bdf_weights
from tests.support import solvers

fractions = st.floats(0.02, 0.98)
grids = st.tuples(st.integers(2, 150), st.integers(1, 400))
boxes = st.tuples(st.floats(-3, 3), st.floats(0.3, 5), st.floats(0.1, 5))
ENDS = (lambda t: t**2 * np.cos(t), lambda t: -(t**3))


def source(x, t):
    return t * np.exp(x / 3) + np.cos(5 * x * t)


def assert_close(values, wanted, tolerance=1e-11):
    assert np.abs(values - wanted).max() <= tolerance * np.abs(wanted).max()


def on_box(box, terms, **data):
    left, length, end = box
    domain = {"x": (left, left + length), "t": (0, end)}
    boundary = dict(zip(("x_min", "x_max"), ENDS, strict=True))
    return NumericProblem(domain, source, boundary, equation=Equation(terms), **data)


@given(st.dictionaries(fractions, st.floats(0.1, 3), min_size=1, max_size=3), boxes, grids)
@example({0.5: 1.0}, (0, 1, 1), (2, 1))
@example({0.3: 1.0, 0.7: 2.0}, (0, 1, 1), (2, 333))
@example({0.9: 1.0}, (-1, 3, 2), (140, 1))
@settings(max_examples=60)
def test_sub_diffusion_agrees_with_the_oracle(orders, box, grid):
    terms = (Term(1, 1, (0,), 1), *(Term(-k, alpha, (2,)) for alpha, k in orders.items()))
    problem = on_box(box, terms)
    wanted = solvers.wang_vong(orders, source, ENDS, problem.domain["x"], box[2], *grid)
    assert_close(schemes.solve(problem, *grid, "wsgd").u, wanted)


@given(fractions, st.floats(0.1, 3), boxes, grids)
@example(0.5, 1.0, (0, 1, 1), (2, 1))
@example(0.95, 1.0, (0, 1, 1), (129, 400))
@settings(max_examples=60)
def test_diffusion_wave_agrees_with_the_oracle(alpha, kappa, box, grid):
    terms = (Term(1, 1 + alpha, (0,), 2), Term(-kappa, 0, (2,)))
    problem = on_box(box, terms, initial_velocity=np.cos, source=lambda order: source)
    span = problem.domain["x"]
    wanted = solvers.wang_vong({-alpha: kappa}, source, ENDS, span, box[2], *grid, np.cos)
    assert_close(schemes.solve(problem, *grid, "wsgd").u, wanted)


@pytest.mark.parametrize("grading", [1, 2.5])
@pytest.mark.parametrize("grid", [(2, 1), (9, 70), (16, 700)])
def test_l1_agrees_with_plain_stepping(grid, grading):
    problem = mms.Problem("caputo(u, alpha) = u_xx", "(t + t^3)*cos(x)", parameters={"alpha": 0.4})
    wanted = solvers.l1(problem.cases[0].for_users, *grid, compact=True, grading=grading)
    solution = mms.solve(problem, *grid, scheme="l1", grading=grading)
    assert_close(solution.u, wanted if grading == 1 else wanted[1], 1e-9)


@pytest.mark.parametrize("scheme", ["l1", "l2-1sigma", "cq"])
@pytest.mark.parametrize("boundary", ["u", "periodic"])
@pytest.mark.parametrize("steps", [65, 130, 600])
def test_general_path_agrees_with_the_fast_one(scheme, boundary, steps):
    def solved(coefficient):
        problem = mms.Problem(
            f"caputo(u, 0.6) = {coefficient}*u_xx - u",
            "t^2*exp(t)*sin(2*pi*x + 1)",
            boundary={"x": boundary},
        )
        return mms.solve(problem, 12, steps, scheme).u

    assert_close(solved("(sin(x)^2 + cos(x)^2)"), solved("1"))


@pytest.mark.parametrize("ends", [*product([False, True], repeat=2), None], ids=str)
def test_a_long_axis_transforms_as_a_short_ones_matrices_do(ends, monkeypatch):
    by_fft = axis.Axis(150, 2.0, ends)
    monkeypatch.setattr(axis, "_LARGEST_MATRIX", 150)
    monkeypatch.setattr(axis, "_NEAR_AN_END", 151)
    by_matrix = axis.Axis(150, 2.0, ends)
    values, *data = map(np.random.default_rng(0).random, [(3, 151, 2), (3, 2), (3, 2)])
    data = data if ends else []
    assert_close(modes := by_fft.project(values, 1), by_matrix.project(values, 1))
    assert_close(by_fft.nodal(modes, 1, data), by_matrix.nodal(modes, 1, data))


@pytest.mark.parametrize("steps", [1, 3, 9, 10, 33, 64, 65, 700])
@pytest.mark.parametrize("order", [0.4, 1.0, 1.8])
def test_both_solves_invert_the_triangular_matrix(order, steps, monkeypatch):
    rng = np.random.default_rng(steps)
    start = rng.uniform(0, 0.01, (steps, min(steps, 2)))
    summed = bdf_weights(order, steps, summed=True) if order > 1 else None
    operators = [
        Convolution(bdf_weights(order, steps), start, summed),
        Convolution(np.eye(1, steps)[0]),
    ]
    symbols, data = np.array([[1, 0.01], [1, 1], [1, 300.0]]), rng.normal(size=(3, steps))
    matrices = np.array([operator.block(range(steps), range(steps)) for operator in operators])
    wanted = np.linalg.solve(np.tensordot(symbols, matrices, 1), data[..., None])[..., 0]

    def advance(n, weights, history, states):
        known = data[:, n : n + weights.shape[1]] - np.einsum("sk,kms->sm", symbols, history)
        return np.linalg.solve(np.tensordot(symbols, weights, 1), known[..., None])[..., 0].T

    assert_close(march(operators, advance, 3, steps), wanted)
    solve_convolutions(operators, symbols, short := data.copy())
    assert_close(short, wanted)
    # The way of a long run: in threads, and in more blocks.
    monkeypatch.setattr("schemes.toeplitz._VALUES_AT_A_TIME", 8)
    monkeypatch.setattr("schemes.toeplitz._WORTH_A_THREAD", 1)
    solve_convolutions(operators, symbols, data)
    assert_close(data, wanted)


def test_bdf2_weights_of_opposite_orders_are_inverses():
    lower = Convolution(bdf_weights(0.7, 50)).block(range(50), range(50))
    assert_close(solve_triangular(lower, np.eye(50)[0], lower=True), bdf_weights(-0.7, 50), 1e-14)
    assert_close(bdf_weights(1, 5), [1.5, -2, 0.5, 0, 0], 1e-15)


@pytest.mark.parametrize("scheme", ["l1", "l2-1sigma", "cq"])
def test_schemes_work_on_hand_written_callables(scheme):
    def forcing(x, t):
        return (2 * t**1.5 / gamma(2.5) + 1 + t**2) * np.sin(x)

    problem = NumericProblem(
        domain={"x": (0, 1), "t": (0, 1)},
        forcing=forcing,
        boundary={"x_min": lambda t: 0 * t, "x_max": lambda t: (1 + t**2) * np.sin(1)},
        initial=np.sin,
        equation=Equation((Term(1, 0.5, (0,), ignores=1), Term(-1, 0, (2,)))),
    )
    solution = schemes.solve(problem, 16, 400, scheme)
    exact = np.outer(1 + solution.t**2, np.sin(solution.nodes[0]))
    assert np.abs(solution.u - exact).max() < 1e-5
