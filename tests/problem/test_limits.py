"""Each limit of docs/problem-files.md, from both sides; and costs that follow the work."""

import time
import tracemalloc
from math import gamma

import numpy as np
import pytest

import mms
from mms.decoding import read_bytes
from mms.solvers.grid import Grid
from mms.solvers.results.contents import MAX_FILE_SIZE
from mms.verification import case
from mms.verification.planning.limits import Limits
from mms.verification.request import Request, limits_of
from schemes import SchemeError, toeplitz
from schemes.grid import check_grid
from tests.support.large import ring, series


def problem(exact="t^2", rest=""):
    return f'equation = "y_t = f"\nexact = "{exact}"\n{rest}'


def keys(name, count, value):
    return f"[{name}]\n" + "".join(f"p{k} = {value}\n" for k in range(count))


def symbols(count):
    return "+".join(f"sin({k}*t)" for k in range(2, count))


LIMITS = {
    "file": (2**20, lambda n: problem().ljust(n, "#"), "limit of 1 MiB"),
    "parameters": (2000, lambda n: problem(rest=keys("parameters", n, 1)), "2,000 keys"),
    "functions": (2000, lambda n: problem(rest=keys("functions", n, '"t"')), "2,000 keys"),
    "cases": (1000, lambda n: problem(rest=f"parameters.k = {list(range(n))}"), "limit is 1,000"),
    "characters": (20_000, lambda n: problem("t" + " " * (n - 3) + "+1"), "20,000 characters"),
    "nesting": (30, lambda n: problem("(" * n + "t" + ")" * n), "nesting is limited"),
    "exponent": (1000, lambda n: problem(f"t^{n}"), "exponents are limited"),
    "typed digits": (100, lambda n: problem(f"{'1' * n}*t"), "at most 100 digits"),
    "typed power": (300, lambda n: problem(f"t + 1e-{n}"), "within 1e"),
    "digits": (2000, lambda n: problem(f"9^999*9^999*10^{n - 1907}*t"), "2000 digits"),
    "special": (500, lambda n: problem(f"gamma({n})*t"), "constants up to"),
    "diff": (8, lambda n: problem(f"diff(sin(t), t, {n})"), "from 1 to 8"),
    "terms": (1000, lambda n: problem(f"Sum(t/n, (n, 1, {n}))"), "1,000 terms"),
    "symbols": (99, lambda n: problem(f"Sum(t^n*({symbols(251)}), (n, 1, {n}))"), "100,000"),
    "calls": (
        2000,
        lambda n: problem("+".join(["g(t)"] * n), '[functions]\n"g(s)" = "s"'),
        "2,000",
    ),
    "equations": (100, ring, "1 to 100 equations"),
}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(k, marks=[pytest.mark.slow] * (k in ("functions", "symbols", "equations")))
        for k in LIMITS
    ],
)
def test_a_file_loads_at_the_limit_and_not_past_it(write, name):
    limit, text, message = LIMITS[name]
    assert mms.load(write(text(limit))).cases
    with pytest.raises(mms.ProblemError, match=message):
        mms.load(write(text(limit + 1)))


@pytest.mark.parametrize(("parts", "message"), [(30, "unknown key"), (31, "limited to 30 parts")])
@pytest.mark.parametrize("form", ["{} = 1", "[{}]"])
def test_the_depth_of_a_key(write, form, parts, message):
    with pytest.raises(mms.ProblemError, match=message):
        mms.load(write(problem(rest=form.format(" . ".join((["a", '"b"'] * 16)[:parts])))))


def test_the_size_of_a_function():
    def load(depth):
        doubling = {f"g{k + 1}": f"sin(g{k})*cos(g{k})" for k in range(depth)}
        return mms.Problem("y_t = f", "t", functions={"g0": "t"} | doubling)

    assert load(12).cases  # 4 * 2^12 - 3 symbols
    with pytest.raises(mms.ProblemError, match="too long"):
        load(13)


def test_the_values_in_a_grid():
    ode = mms.Problem("y_t = f", "t").cases[0].for_users
    check_grid(ode, 0, 2**28 - 1)
    with pytest.raises(SchemeError, match="the limit is"):
        check_grid(ode, 0, 2**28)
    limits = Limits(0, 2**30, 0)
    assert [bool(limits.obstacle([Grid(0, 2**25 - k)])) for k in (1, 0)] == [False, True]


def test_the_size_of_a_solvers_output(write):
    assert (MAX_FILE_SIZE, read_bytes(write("1" * 2**20), 2**20)) == (512 * 2**20, b"1" * 2**20)
    with pytest.raises(mms.ProblemError, match="limit of 1 MiB"):
        read_bytes(write("1" * (2**20 + 1)), 2**20)


def test_a_derivative_that_grows_too_large_is_refused():
    def forcing(inner):
        nested = f"diff(diff(diff({inner}, t, 8), t, 8), t, 8)"
        return mms.Problem("y_t = f", nested).cases[0].for_users.forcing

    assert forcing("sin(t)")(0.5) == pytest.approx(np.cos(0.5))
    with pytest.raises(mms.ProblemError, match="would have over 20,000 symbols"):
        forcing("exp(sin(t))*log(2 + t)*cos(t^2)/(1 + t^2)")


@pytest.mark.parametrize("count", [180, pytest.param(1000, marks=pytest.mark.slow)])
def test_a_long_series_is_derived(write, count):
    (derived,), n = mms.load(write(series(count))).cases, np.arange(1, count + 1)
    wanted = np.sin(0.3 * n) @ (2 * 0.7**1.4 / gamma(2.4) / n**4 + 0.7**2 / n**2)
    assert derived.for_users.forcing(0.3, 0.7) == pytest.approx(wanted, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("factor", ["(t + {k} + sin({k}*t))", "sin(sqrt({k}.5)*t + 1)"])
def test_a_long_product_goes_to_quadrature(factor):
    exact = "*".join(factor.format(k=k) for k in range(1, 15))
    assert mms.Problem("caputo(y, 0.6) = f", exact).cases[0].certify().discrepancy < 1e-12


def test_a_derivation_keeps_to_the_budget(monkeypatch):
    monkeypatch.setattr(case, "_LEAST_TO_DERIVE", 0)
    monkeypatch.setattr(case, "describe", lambda _: time.sleep(600))
    with pytest.raises(mms.ProblemError, match="outlasted the budget"):
        mms.verify(mms.Problem("y_t = f", "t^3"), budget=0.1)


def test_a_large_system_takes_memory_in_proportion_to_its_solution(write, monkeypatch):
    system = mms.load(write(ring(24)))
    monkeypatch.setattr(toeplitz, "_MOST_KEPT_ENTRIES", 2**30)
    with_kept_matrices = mms.solve(system, steps=8192).u
    monkeypatch.undo()
    tracemalloc.start()
    found = mms.solve(system, steps=8192).u
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(found, with_kept_matrices, 0, 1e-10)
    assert peak < 24 * found.nbytes  # the matrices alone would take 48 times
    (only,) = system.cases
    steps = (
        limits_of(only, system.study, Request(study=k)).max_steps for k in ({}, {"max_steps": 9})
    )
    assert tuple(steps) == (4_000_000 // 24, system.study.max_steps)
