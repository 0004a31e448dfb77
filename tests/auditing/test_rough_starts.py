"""Bugs that only a rough start shows. tests/benchmarks/audits.py takes more orders."""

from functools import partial
from math import gamma

import numpy as np
import pytest

import mms
from mms.auditing.design import KINDS, TURNING
from tests.support import bugs, methods, rough, solvers

FEW_STEPS = {"max_steps": 2560}


def all_but(*kinds):
    """To skip the kind `forcing` would say that the solver takes no source."""
    return [TURNING if kind == "forcing" else kind for kind in KINDS if kind not in kinds]


ROUGH_ALONE, FORCING_ALONE = {"skip": all_but("rough", "order")}, {"skip": all_but("forcing")}


def failing_kinds(audit):
    return {probe.kind for probe in audit.probes if probe.verdict == "fail"}


def adams(problem, steps, sign=-1):
    """With the weights as they are printed. The sign is that in n - alpha."""
    a, lam = problem.parameters["alpha"], problem.parameters["lam"]
    t, h = np.linspace(*problem.domain["t"], steps + 1, retstep=True)
    k, f = np.arange(steps + 2.0), problem.forcing(t)
    boxes, hats = np.diff(k**a) * h**a / gamma(a + 1), np.diff(k ** (a + 1), 2)
    y = np.full(steps + 1, problem.initial())
    g = f - lam * y
    for n in range(steps):
        guess = y[0] + boxes[n::-1] @ g[: n + 1]
        past = (n ** (a + 1) - (n + sign * a) * (n + 1) ** a) * g[0] + hats[:n][::-1] @ g[1 : n + 1]
        y[n + 1] = y[0] + h**a / gamma(a + 2) * (past + f[n + 1] - lam * guess)
        g[n + 1] = f[n + 1] - lam * y[n + 1]
    return y


def test_a_wrong_first_weight_fails_with_no_further_claim():
    problem, typo = rough.relaxation(0.6), partial(adams, sign=1)
    smooth = mms.verify(problem.with_keys(exact="1 + t^3"), solver=typo, time_order="1 + alpha")
    assert (smooth.verdict, "a smooth start" in str(smooth).splitlines()[-1]) == ("pass", True)
    audit = mms.audit(problem, solver=typo, time_order="1 + alpha", **FEW_STEPS)
    assert ([s.name for s in audit.suspects], failing_kinds(audit)) == (["rough start"], {"rough"})
    assert {p["cause"] for p in audit.to_dict()["probes"]} == {None, "wrong-limit"}


@pytest.mark.parametrize("claim", [{}, {"method": "adams"}, {"rough_order": "1 + alpha"}])
def test_a_pass_says_in_its_last_line_if_the_rough_order_was_not_judged(claim):
    def none_of_ours(problem, steps):
        return np.asarray(adams(problem, steps)) * (1 + 1e-3 / steps**3)

    audit = mms.audit(rough.relaxation(0.6), solver=none_of_ours, **claim, **ROUGH_ALONE)
    assert (audit.verdict, sum(probe.kind == "rough" for probe in audit.probes)) == ("pass", 3)
    assert ("not judged: claim it with --method" in str(audit).splitlines()[-1]) == (not claim)


def test_a_rough_order_that_is_too_high_fails():
    audit = mms.audit(
        rough.relaxation(0.6), solver=adams, rough_order=2, **ROUGH_ALONE, **FEW_STEPS
    )
    assert failing_kinds(audit) == {"rough"}


@pytest.mark.slow
@pytest.mark.parametrize("bug", rough.BUGS)
def test_a_bug_that_only_a_rough_start_shows(bug):
    audit = rough.with_bug(rough.BUGS[bug], **FEW_STEPS)
    assert (failing_kinds(audit), audit.suspects[0].name) == ({"rough"}, "rough start"), audit


@pytest.mark.slow
def test_an_erratic_error_is_no_pass():
    assert not rough.with_bug(rough.ERRATIC, **ROUGH_ALONE, max_steps=640).passed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "alpha"),
    [(name, a) for name, (*_, highest) in rough.RIGHT.items() for a in (0.1, 1.9) if a < highest],
)
def test_a_right_solver_passes(name, alpha):
    solver, method, _ = rough.RIGHT[name]
    audit = mms.audit(rough.relaxation(alpha), solver=solver, method=method, **ROUGH_ALONE)
    assert audit.passed, audit


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method", "change"),
    [
        ("epidemic", "adams", ("slopes[0] = slope(0, y[0])", "slopes[0, 0] = slope(0, y[0])[0]")),
        ("wave", "l1", ("drops = -np.diff(w)", "drops = -np.diff(w); f[0] *= steps")),
    ],
    ids=["a system", "a PDE of order above 1"],
)
def test_other_kinds_of_problem(name, method, change):
    assert bugs.audited(name, method=method, **ROUGH_ALONE).passed
    assert failing_kinds(bugs.audited(name, *change, method=method, **ROUGH_ALONE)) == {"rough"}


@pytest.mark.slow
def test_a_graded_pde():
    problem = mms.Problem(rough.HEAT, parameters={"alpha": 0.4}, ranges={"alpha": [0.4, 0.4]})
    right = partial(solvers.l1, grading=2)
    assert mms.audit(problem, solver=right, method="l1", **ROUGH_ALONE).passed
    wrong = partial(right, bug="oldest weight dropped")
    assert failing_kinds(mms.audit(problem, solver=wrong, method="l1", **ROUGH_ALONE)) == {"rough"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "alpha", "grading", "shift", "words"),
    [
        ("l1", 0.8, 1, -1, "one step too early"),
        ("l1", 0.4, 2, -1, "one step too early"),
        ("trapezoid", 0.4, 1, 0.5, "0.5 steps too late"),
    ],
)
def test_a_forcing_at_the_wrong_time_is_named(method, alpha, grading, shift, words):
    def shifted(a, A, f, t, start):
        moved = dict(zip(t, np.maximum(t + shift * np.diff(t, prepend=0), 0), strict=True))
        return getattr(methods, method)(a, A, lambda s: f(moved[s]), t, start)

    given = {"solver": methods.ode(shifted, grading), "method": method, **FORCING_ALONE}
    first = mms.audit(rough.relaxation(alpha), **given).suspects[0]
    assert (first.name, words in first.reason) == ("f", True), first


def test_so_is_that_of_one_equation():
    equations = ["caputo(v, a) = -v + w + f", "caputo(w, a) = -v - w + f"]
    problem = mms.Problem(equations, unknowns=["v", "w"], parameters={"a": 0.5})

    def solve(problem, steps):
        def f(s):
            return np.array([problem.forcing(s)[0], problem.forcing(max(s - 1 / steps, 0))[1]])

        A, t = np.array([[-1, 1], [-1, -1]]), np.linspace(0, 1, steps + 1)
        return methods.l1(problem.parameters["a"], A, f, t, [problem.initial()])

    first = mms.audit(problem, solver=solve, method="l1", **FORCING_ALONE).suspects[0]
    assert (first.name, "the forcing of equation 2" in first.reason) == ("f", True), first


def test_a_first_step_that_is_skipped_fails():
    def skips(problem, steps):
        t, y = methods.ode(methods.l1)(problem, steps)
        return t, np.r_[y[0], y[0], y[2:]]

    problem = rough.relaxation(0.6)
    audit = mms.audit(problem, solver=skips, method="l1", skip=all_but("initial", "term"))
    assert [probe.name for probe in audit.probes if probe.verdict == "fail"] == ["first steps"]
    assert (
        mms.verify(problem.with_keys(exact="t + t^4"), solver=skips, method="l1").verdict == "fail"
    )


def test_the_forcing_is_not_blamed_for_another_terms_delay():
    def explicit_reaction(problem, steps):
        t, a = np.linspace(0, 1, steps + 1), problem.parameters["alpha"]
        w, y = np.diff(np.arange(steps + 1) ** (1 - a)) * steps**a / gamma(2 - a), 0 * t
        for n, f in enumerate(problem.forcing(t[1:])):
            y[n + 1] = y[n] + (f - y[n] - w[n:0:-1] @ np.diff(y[: n + 1])) / w[0]
        return y

    audit = mms.audit(rough.relaxation(0.4), solver=explicit_reaction, method="l1", **FORCING_ALONE)
    names = [suspect.name for suspect in audit.suspects]
    assert (names[0], "f" in names) == ("lam*y", False)


@pytest.mark.parametrize(("ranges", "verdict"), [({}, "pass"), ({"t_min": [0, 1]}, "fail")])
def test_another_start_time_is_tried_only_if_it_is_asked_for(ranges, verdict):
    problem = rough.relaxation(0.6).with_keys(ranges=ranges)
    skip = all_but("domain")
    assert mms.audit(problem, solver=adams, method="adams", skip=skip).passed
    from_zero = mms.audit(problem, solver=lambda p, n: adams(_from_zero(p), n), skip=skip)
    assert from_zero.verdict == verdict
    assert ("another start time" in [entry.name for entry in from_zero.skipped]) == (not ranges)
    assert [suspect.name for suspect in from_zero.suspects[:1]] == (["domain"] if ranges else [])


def _from_zero(problem):
    """As a solver sees it that takes T/N for its step, but the forcing at the right times."""
    start, end = problem.domain["t"]
    return type(problem)(
        {"t": (0, end)},
        lambda t: problem.forcing(start + t),
        {},
        problem.initial,
        parameters=problem.parameters,
    )
