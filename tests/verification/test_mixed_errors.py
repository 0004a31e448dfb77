"""Errors with terms that depend on both grids. Those must neither hide an order nor lend one."""

import random
from functools import cache
from math import gamma

import numpy as np
import pytest
from scipy.fft import dst, idst

import mms

SOLUTIONS = {
    "a power of t": ("t^4.9*sin(pi*x)", lambda x, t: t**4.9 * np.sin(np.pi * x)),
    "a polynomial": ("(1 + t^3)*x*(1 - x)", lambda x, t: (1 + t**3) * x * (1 - x)),
    "neither": ("exp(t)*sin(pi*x)", lambda x, t: np.exp(t) * np.sin(np.pi * x)),
}


@cache
def problem_with(name):
    equation = "caputo(u, alpha) = u_xx + f"
    return mms.Problem(equation, exact=SOLUTIONS[name][0], parameters={"alpha": 0.9})


def verified(name, terms, **options):
    """A solver that gives the solution, plus c / steps^r / cells^s for each (c, r, s)."""

    def solve(problem, cells, steps):
        t, x = np.linspace(0, 1, steps + 1)[:, None], np.linspace(0, 1, cells + 1)
        present = terms(steps) if callable(terms) else terms
        size = sum(c / steps**r / cells**s for c, r, s in present)
        return SOLUTIONS[name][1](x, t) + size * t * np.sin(np.pi * x)

    return mms.verify(problem_with(name), solver=solve, **options)


def study(report, direction):
    return next(k for k in report.cases[0].studies if k.direction == direction)


def random_error(seed):
    """A mixed term has the full order in one direction at least, and any in the other."""
    rng = random.Random(seed)
    p, q = rng.uniform(0.4, 3), rng.choice([1, 2, 2, 4])
    terms = [(10 ** rng.uniform(-4, 0), p, 0), (10 ** rng.uniform(-3, 0), 0, q)]
    for r, s in ((rng.uniform(0.2, p + 2), q), (p, rng.uniform(0.5, q + 2))):
        terms.append((rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 1.5), r, s))
    return rng.choice(sorted(SOLUTIONS)), {"time": p, "space": q}, terms


def sample(count, quick):
    return [
        pytest.param(seed, marks=[] if seed < quick else [pytest.mark.slow])
        for seed in range(count)
    ]


@pytest.mark.parametrize("seed", sample(60, quick=4))
@pytest.mark.parametrize("direction", ["time", "space"])
def test_no_claim_that_is_too_high_by_three_tenths_passes(seed, direction):
    name, orders, terms = random_error(seed)
    claims = {f"{k}_order": order + 0.3 * (k == direction) for k, order in orders.items()}
    report = verified(name, terms, budget=4, **claims)
    causes = ("order-short", "unsettled", "round-off", "time-limit")
    assert study(report, direction).cause in causes
    assert not report.passed


def test_an_error_in_time_under_a_larger_mixed_one_is_not_exact():
    terms = [(1e-4, 1, 0), (0.6, 0, 2), (0.3, 0.3, 2)]
    too_high, right = (
        verified("a power of t", terms, time_order=order, space_order=2) for order in (9, 1)
    )
    assert too_high.verdict == "fail"
    assert right.passed
    assert study(right, "time").observed_order == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("own", "verdict"), [(0, "exact"), (1e-4, "fail")])
def test_the_same_on_meshes_that_share_no_points(own, verdict):
    def solve(problem, cells, steps):
        t, x = np.linspace(0, 1, steps + 1), (np.arange(cells) + 0.5) ** 1.1 / cells**1.1
        size = own / steps + (0.6 + 0.3 / steps**0.3) / cells**2
        u = SOLUTIONS["a power of t"][1](x, t[:, None]) + size * t[:, None]
        return {"x": x, "t": t, "u": u}

    report = mms.verify(problem_with("a power of t"), solver=solve, time_order=9, space_order=2)
    assert study(report, "time").verdict == verdict


def test_a_mixed_term_does_not_lend_its_higher_order():
    terms = [(1e-6, 1, 0), (1, 0, 2), (30, 2, 2)]
    report = verified("neither", terms, time_order=2, space_order=2)
    assert study(report, "time").verdict == "fail"


def spline_collocation(problem, cells, steps):
    """Cubic B-splines in time, of order 4 - alpha; central differences in space."""
    alpha, n = problem.parameters["alpha"], np.arange(steps + 1.0)[:, None]
    centres = np.arange(-1, steps + 2)
    values = 2 / 3 * (n == centres) + (abs(n - centres) == 1) / 6
    slopes = steps / 2 * ((n == centres - 1) * 1.0 - (n == centres + 1))

    def of_a_power(power, since=0):
        return np.maximum(n - since, 0) ** (power - alpha) / gamma(power + 1 - alpha)

    caputo = 0
    for shift, weight in zip(range(-2, 3), (1, -4, 6, -4, 1), strict=True):
        knot = centres + shift
        begun = of_a_power(3) - knot * of_a_power(2) + knot**2 / 2 * of_a_power(1)
        caputo += weight * steps**alpha * np.where(knot >= 0, of_a_power(3, knot), begun)
    x = np.linspace(0, 1, cells + 1)[1:-1]
    forcing = dst(problem.forcing(x, n[1:] / steps), 1)[:, 0]
    decay = (2 * cells * np.sin(np.pi / (2 * cells))) ** 2
    matrix = np.vstack([slopes[0], values[0], (caputo + decay * values)[1:], slopes[-1]])
    modes = np.zeros((steps + 1, cells - 1))
    modes[:, 0] = values @ np.linalg.solve(matrix, np.r_[0, 0, forcing, 4.9 * cells])
    return np.pad(idst(modes, 1), ((0, 0), (1, 1)))


def test_a_spline_method_of_order_three_does_not_pass_for_nine():
    problem = problem_with("a power of t")
    claims = {"time_order": 9, "space_order": 2}
    report = mms.verify(problem, solver=spline_collocation, max_steps=320, **claims)
    assert study(report, "time").verdict == "fail"


@pytest.mark.parametrize(
    ("name", "exact", "terms"),
    [
        ("a power of t", "time", [(1, 0, 2)]),
        ("a power of t", "time", [(1, 0, 2), (1, 1, 2), (1, 2, 4)]),
        ("a polynomial", "space", [(1, 1.5, 0), (1, 1.5, 2), (1, 2, 2)]),
    ],
)
def test_the_last_line_says_that_an_exact_study_tested_no_order(name, exact, terms):
    claims = {"time_order": 1.5, "space_order": 2}
    report = verified(name, terms, **claims)
    assert report.passed
    assert study(report, exact).verdict == "exact"
    assert f"the order in {exact} was not tested" in report.cases[0].reason


@pytest.mark.parametrize("size", [1e-7, 1e-5])
def test_a_small_error_of_its_own_is_not_exact(size):
    terms = [(10 * size, 1, 0), (1, 0, 2), (1, 1, 2)]
    report = verified("a power of t", terms, time_order=9, space_order=2)
    assert study(report, "time").cause in ("order-short", "unsettled")


def test_an_error_that_sets_in_only_with_more_steps_is_not_exact():
    def terms(steps):
        return [(1, 0, 2), (1, 1, 2), (1e-2 * (steps == 40), 0, 0)]

    report = verified("a power of t", terms, time_order=2, space_order=2)
    assert study(report, "time").verdict != "exact"
