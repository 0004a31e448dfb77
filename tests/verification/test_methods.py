"""`--method` and `--rough-order`: each method's theory against a plain implementation."""

import numpy as np
import pytest

import mms
from mms.cli.arguments import build_parser
from mms.verification.judging.evidence import Mesh
from mms.verification.request import Request, claims_of
from schemes.time.theory import METHODS
from tests.support import methods, rough, solvers

ROUGH = "1 + t^alpha + t^(2*alpha)"


def relaxation(exact, alpha, lam=1):
    return mms.Problem(rough.RELAXATION, exact, parameters={"alpha": alpha, "lam": lam})


def predicted(problem, method, grading=1):
    claim = claims_of(problem.cases[0], Request(method=method))["time"].on(Mesh(grading))
    return claim.order, claim.final_order


def observed(problem, solver, steps=320):
    """Over all levels, and at the last."""
    case, errors = problem.cases[0], []
    for count in (steps, 2 * steps):
        t, y = solver(case.numeric, count)
        errors.append([np.abs(y - case.exact(t)).max(), abs(y[-1] - case.exact(t[-1]))])
    return tuple(np.log2(np.divide(*errors)))


# (method, alpha, grading, on 1 + t^4, on the rough solution over all levels and at the last)
THEORY = [
    ("grunwald", 0.6, 1, 1, 0.6, 1),
    ("grunwald", 1.5, 1, 1, 1, 1),
    ("l1", 0.4, 1, 1.6, 0.4, 1),
    ("l1", 0.4, 1.25, 1.6, 0.5, 1.25),
    ("l1", 0.4, 3, 1.6, 1.2, 1.6),
    ("l1-2", 0.6, 1, 2.4, 0.6, 1),
    ("l1-2", 0.4, 2, 2.6, 0.8, 2),
    ("l2-1sigma", 0.6, 1, 2, 0.6, 1),
    ("l2-1sigma", 0.6, 1.5, 2, 0.9, 1.5),
    ("wsgd", 0.6, 1, 2, 0.6, 1),
    ("wsgd", 1.5, 1, 2, 1, 1),
    ("cq", 0.6, 1, 2, 0.6, 1),
    ("cq", 1.5, 1, 2, 1, 1),
    ("rectangle", 0.3, 1, 1, 0.6, 1),
    ("rectangle", 1.5, 2, 1, 1, 1),
    ("trapezoid", 0.4, 1, 2, 0.8, 1.4),
    ("trapezoid", 0.4, 2, 2, 1.6, 2),
    ("trapezoid", 1.5, 1, 2, 2, 2),
    ("adams", 0.6, 1, 1.6, 1.2, 1.6),
    ("adams", 0.6, 2, 1.6, 1.6, 1.6),
    ("adams", 1.5, 1, 2, 2, 2),
]


@pytest.mark.parametrize(("method", "alpha", "grading", "smooth", "everywhere", "at_end"), THEORY)
def test_theory_is_what_a_plain_solver_shows(method, alpha, grading, smooth, everywhere, at_end):
    solver = methods.ode(getattr(methods, method.replace("-", "_")), grading)
    for exact, orders in (("1 + t^4", (smooth, smooth)), (ROUGH, (everywhere, at_end))):
        problem = relaxation(exact, alpha, lam=0.5)
        assert predicted(problem, method, grading) == pytest.approx(orders)
        assert observed(problem, solver) == pytest.approx(orders, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_theory_knows_what_a_plain_t_costs(method):
    solver = methods.ode(getattr(methods, method.replace("-", "_")))
    problem = relaxation("1 + t + t^4/50", alpha=0.6, lam=0.5)
    orders = observed(problem, solver, steps=1280)  # Adams's 1.4 and 1.6 part slowly
    assert orders == pytest.approx(predicted(problem, method), abs=0.1)


def test_every_method_is_tested_and_offered():
    assert {row[0] for row in THEORY} == set(METHODS)
    (commands,) = (action for action in build_parser()._actions if action.choices)
    (flag,) = (a for a in commands.choices["verify"]._actions if a.dest == "method")
    assert set(METHODS) <= set(flag.help.replace(",", "").split())


def test_l1_above_order_1_and_a_solver_that_beats_its_theory():
    solver = methods.ode(methods.l1)
    assert predicted(relaxation("t^4", 1.5), "l1") == (1.5, 1.5)
    assert observed(relaxation("t^4", 1.5), solver) == pytest.approx((1.5, 1.5), abs=0.02)
    (case,) = mms.verify(relaxation(ROUGH, 1.5), solver=solver, method="l1").cases
    (study,) = case.studies
    assert (case.verdict, study.expected_order, round(study.observed_order, 1)) == ("pass", 1, 1.5)


@pytest.mark.parametrize(("method", "orders"), [("l1", (1.2, 1.2)), ("trapezoid", (1, 1.2))])
def test_a_slope_at_the_start(method, orders):
    problem = relaxation("1 + t + t^3", 0.8)
    assert predicted(problem, method) == pytest.approx(orders)
    assert observed(problem, methods.ode(getattr(methods, method))) == pytest.approx(
        orders, abs=0.1
    )


def test_a_riemann_liouville_derivative_sees_the_initial_value():
    def solver(problem, steps):
        t = np.linspace(0, 1, steps + 1)
        g, y = methods._binomials(0.4, steps + 1) * steps**0.4, np.ones(steps + 1)
        for n in range(1, steps + 1):
            known = problem.forcing(t[n]) + steps * y[n - 1] - g[n:0:-1] @ y[:n]
            y[n] = known / (steps + g[0])
        return t, y

    problem = mms.Problem("y_t + riemann_liouville(y, 0.4) = f", "1 + t^2")
    assert predicted(problem, "grunwald") == pytest.approx((0.6, 0.6))
    assert observed(problem, solver, 5120) == pytest.approx((0.6, 0.6), abs=0.1)


def test_each_unknown_has_its_own_order():
    exact = {"p": "t^0.4 + t^0.8", "q": "t^0.9 + t^1.8"}
    problem = mms.Problem(["caputo(p, 0.4) = q", "caputo(q, 0.9) = p"], exact)
    assert predicted(problem, "adams") == pytest.approx((0.8, 1.4))


@pytest.mark.parametrize(("grading", "order"), [(1, 0.6), (2, 1.2), (3, 1.4)])
def test_the_grading_is_read_from_the_times(grading, order):
    report = mms.verify(
        relaxation(ROUGH, 0.6), solver=methods.ode(methods.l1, grading), method="l1"
    )
    assert (report.verdict, report.cases[0].studies[0].expected_order) == ("pass", order)


def test_one_short_first_step_is_no_grading():
    def solver(problem, steps):
        t = np.r_[0, steps**-3.0, np.linspace(0, 1, steps + 1)[1:]]
        return t, methods.l1(0.6, -np.eye(1), problem.forcing, t, [[1.0]])[:, 0]

    report = mms.verify(relaxation(ROUGH, 0.6), solver=solver, method="l1")
    assert (report.verdict, report.cases[0].studies[0].expected_order) == ("pass", 0.6)


def test_the_last_level_alone_is_held_to_its_order():
    def last(problem, steps):
        return methods.ode(methods.cq)(problem, steps)[1][-1]

    report = mms.verify(relaxation(ROUGH, 0.6), solver=last, method="cq")
    assert (report.verdict, report.cases[0].studies[0].expected_order) == ("pass", 1)


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ({"method": "trapezoid"}, "pass"),
        ({"method": "trapezoid", "time_order": 2}, "pass"),
        ({"rough_order": "1 + alpha"}, "pass"),
        ({"rough_order": "1 + alpha", "time_order": 2}, "pass"),
        ({"rough_order": 2}, "fail"),
        ({"rough_order": 2, "norm": "final_max"}, "fail"),
    ],
)
def test_claims_on_a_rough_solution(claim, verdict):
    report = mms.verify(relaxation(ROUGH, 0.4), solver=methods.ode(methods.trapezoid), **claim)
    assert report.verdict == verdict, report


def test_the_time_order_still_holds_on_smooth_solutions():
    given = {"solver": methods.ode(methods.l1), "method": "l1"}
    assert mms.verify(relaxation("t^3", 0.6), **given).passed
    assert mms.verify(relaxation("t^3", 0.6), **given, time_order=2).verdict == "fail"


def test_a_rough_order_says_nothing_of_a_rougher_solution():
    report = mms.verify(relaxation("t^0.5", 0.8), solver=methods.ode(methods.l1), rough_order=1)
    assert (report.verdict, "rougher than t^0.8" in str(report)) == ("pass", True)


def test_a_smooth_claim_on_a_rough_solution_fails_and_names_the_flag():
    problem = mms.Problem(
        rough.HEAT,
        "ml(-t^alpha, alpha)*sin(x)",
        parameters={"alpha": 0.75},
        domain={"x": [0, "pi"], "t": [0, 2.5]},
    )
    (case,) = mms.verify(problem, solver=solvers.l1, time_order="2 - alpha").cases
    assert (case.cause, "t^0.75" in case.reason, "--method" in case.reason) == (
        "order-short",
        True,
        True,
    )
    assert mms.verify(problem, solver=solvers.l1, method="l1").passed


@pytest.mark.parametrize("claim", [{}, {"rough_order": 1}, {"method": "l1"}])
def test_stiff_first_steps_on_a_rough_solution_are_no_stall(claim):
    problem = relaxation(ROUGH, 0.2, lam=300)
    report = mms.verify(problem, solver=methods.ode(methods.l1), max_steps=1280, **claim)
    assert report.verdict != "fail", report


@pytest.mark.parametrize(("bug", "verdict"), [(0, "pass"), (1, "fail")])
def test_an_ode_needs_no_exact_solution(bug, verdict):
    def solver(problem, steps):
        t = np.linspace(0, 1, steps + 1)
        return t, methods.adams(0.6, -np.eye(1), lambda s: bug * (s == 0), t, [[1.0]])[:, 0]

    problem = mms.Problem("caputo(y, 0.6) = -y", initial={"y": 1})
    assert mms.verify(problem, solver=solver, method="adams").verdict == verdict


@pytest.mark.parametrize(
    ("equation", "method", "message"),
    [
        ("caputo(y, 0.5) = f", "euler", "the methods are grunwald"),
        ("caputo(y, 0.5) = f", "adam", "did you mean 'adams'"),
        ("caputo(y, 1.5) = f", "l1-2", "orders up to 1"),
        ("caputo_fabrizio(y, 0.5) = f", "l1", "not for caputo_fabrizio"),
    ],
)
def test_a_method_that_does_not_apply_is_refused(equation, method, message):
    with pytest.raises(mms.ProblemError, match=message):
        mms.verify(mms.Problem(equation, "t^3"), solver=lambda problem, steps: 0, method=method)
