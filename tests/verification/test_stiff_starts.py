"""Problems whose start no steps resolve: the resolved version, and the check of the first step."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import erfcx

import mms
from mms.output.reports import as_csv, as_markdown, as_tex
from mms.verification.planning.stiffness import stiffness_of
from tests.support import kinds, random_problems, solvers, stiff
from tests.support.stiff import SOLVERS, relaxation, verified

L1 = SOLVERS["L1"]
SCRIPT = """from math import gamma
import numpy as np
alpha, first = 0.5, {first}
lam = 40
T = 1
N = 100
w = np.diff(np.arange(N + 1) ** (1 - alpha)) * (N / T) ** alpha / gamma(2 - alpha)
y = np.ones(N + 1)
for n in range(1, N + 1):
    y[n] = (w[0] * y[n - 1] - w[n - 1 : 0 : -1] @ np.diff(y[:n])) / (w[0] + lam)
    y[n] *= first if n == 1 else 1
"""


@pytest.mark.parametrize(
    ("equation", "exact", "stiffness"),
    [
        ("caputo(y, 0.5) = -40*y", "t", 40 * 0.1),
        ("2*caputo(y, 0.5) = -40*y", "t", 20 * 0.1),
        ("caputo(y, 1.5) + 30*y_t = 0", "t^2", 30 * 0.1),
        ("caputo(y, 0.5) + caputo(y, 0.45) = 0", "t", 0),
        ("caputo(y, 0.5) = -7*y^2", "2 + 0*t", 14 * 0.1),
        ("caputo(u, 0.5) = 3*u_xx", "t*sin(2*pi*x)", 12 * np.pi**2 * 0.1),
        ("caputo(u, 0.5) = u_xx", "t*x", np.pi**2 * 0.1),
        ("u_t = riemann_liouville(u_xx, 0.5)", "t*sin(pi*x)", np.pi**2 * 0.1),
        ("u_t = -spectral_laplacian(u, 0.5)", "t*sin(3*pi*x)", 3 * np.pi * 0.01),
    ],
)
def test_the_stiffness_of_a_step_of_a_hundredth(equation, exact, stiffness):
    (case,) = mms.Problem(equation, exact).cases
    assert stiffness_of(case).over(0.01) == pytest.approx(stiffness, rel=0.01)


def test_each_study_says_which_problem_and_norm_it_judged():
    report = mms.verify(relaxation(0.3, 1000), solver=L1.function(), method="l1")
    (case,) = report.to_dict()["cases"]
    judged = [(k["norm"], k["changed"]) for k in (*case["studies"], *case["further_studies"])]
    assert (case["verdict"], judged) == ("pass", [("final_max", {}), ("max", {"lam": 0.1})])
    assert case["further_studies"][0]["observed_order"] == pytest.approx(0.3, abs=0.02)
    assert "judged at the final time" in case["reason"]
    for text in (str(report), as_markdown(report), report._repr_html_(), as_csv(report)):
        assert "lam=0.1" in text
    assert "= 0.1$" in as_tex(report)


def test_a_start_that_the_steps_resolve_gets_no_further_study():
    case = verified(relaxation(0.6, 1), L1)
    assert (case.verdict, case.studies[0].norm, case.further_studies) == ("pass", "max", ())


def test_a_coefficient_that_is_a_number_gives_way_to_a_shorter_end_time():
    case = verified(relaxation(0.5, 40, is_a_number=True), replace(L1, lam=40))
    assert (case.verdict, case.further_studies[0].changed) == ("pass", {"t_max": 6e-6})


def test_so_does_one_that_the_solver_takes_no_notice_of():
    case = verified(relaxation(0.5, 40), replace(L1, lam=40))
    assert (case.verdict, list(case.further_studies[0].changed)) == ("pass", ["t_max"])


@pytest.mark.slow
def test_or_that_is_kept_to_a_range():
    case = verified(relaxation(0.5, 40).with_keys(ranges={"lam": [10, 100]}), L1)
    assert (case.verdict, list(case.further_studies[0].changed)) == ("pass", ["t_max"])


@pytest.mark.slow
def test_an_end_time_that_is_a_parameter_is_changed_by_its_name():
    problem = relaxation(0.5, 40, is_a_number=True)
    problem = problem.with_keys(parameters={"alpha": 0.5, "T": 2}, domain={"t": [0, "T"]})
    assert verified(problem, replace(L1, lam=40)).further_studies[0].changed == {"T": 6e-6}


def test_an_order_is_never_taken_for_a_coefficient():
    problem = mms.Problem("caputo(y, alpha) = -1000*alpha*y", "t", parameters={"alpha": 0.5})
    assert [rate.factors for rate in stiffness_of(problem.cases[0]).rates] == [frozenset()]


def test_a_function_that_has_it_all_typed_in_is_not_blamed():
    def solver(problem, steps):
        t, load = np.linspace(0, 1, steps + 1), np.zeros((steps + 1, 1))
        return stiff.l1(0.5, t, np.array([40.0]), np.ones(1), load, 1)[:, 0]

    (case,) = mms.verify(relaxation(0.5, 40), solver=solver, method="l1").cases
    assert (case.verdict, case.studies[0].verdict) == ("inconclusive", "pass")
    assert "does not take lam or the end time" in case.reason


@pytest.mark.slow
@pytest.mark.parametrize(
    ("assign", "first", "verdict", "words"),
    [
        ("N=steps, lam=lam", 1, "pass", "holds with lam=0.1"),
        ("N=steps, T=t_max", 1, "pass", "holds with t_max=6e-06"),
        ("N=steps", 1, "inconclusive", 'add "lam=lam" or "T=t_max" to --assign'),
        ("N=steps, lam=lam", 6 / 7, "fail", "the first step is wrong"),
        ("N=steps, T=t_max", 6 / 7, "fail", "it gives 0.8571 where the initial value is 1"),
        ("N=steps", 6 / 7, "inconclusive", "--assign"),
    ],
)
def test_a_script(write, assign, first, verdict, words):
    script = write(SCRIPT.format(first=first), "relax.py")
    given = {"solver": script, "assign": assign, "take": "y=y", "method": "l1"}
    (case,) = mms.verify(relaxation(0.5, 40), **given).cases
    assert (case.verdict, words in case.reason) == (verdict, True), case.reason


@pytest.mark.parametrize(("factor", "verdict"), [(1, "inconclusive"), (1.03, "fail")])
def test_saved_results_cannot_pass_but_can_fail(tmp_path, factor, verdict):
    for steps in (40, 80, 160, 320, 640):
        t, load = np.linspace(0, 1, steps + 1), np.zeros((steps + 1, 1))
        y = stiff.l1(0.5, t, np.array([40 * factor]), np.ones(1), load, 1)[:, 0]
        np.savez(tmp_path / f"{steps}.npz", t=t, y=y)
    assert y[-1] == pytest.approx(erfcx(40 * factor), rel=1e-3)
    (case,) = mms.verify(relaxation(0.5, 40), results=tmp_path, method="l1").cases
    assert case.verdict == verdict
    assert ("also verify results with lam=0.1" in case.reason) == (verdict == "inconclusive")


@pytest.mark.parametrize(("lam", "norm"), [(1, "max"), (1, "final_max"), (1e4, "max")])
def test_a_wrong_first_step_is_named_whatever_the_stiffness(lam, norm):
    solver = replace(L1, first=0.92).function()
    (case,) = mms.verify(relaxation(0.4, lam), solver=solver, method="l1", norm=norm).cases
    assert (case.verdict, "the first step is wrong" in case.reason) == ("fail", True)


@pytest.mark.parametrize("norm", ["max", "final_max"])
def test_so_is_a_wrong_second_step(norm):
    def solver(problem, steps):
        t, y = L1.function()(problem, steps)
        y[2] *= 0.9
        return t, y

    (case,) = mms.verify(relaxation(0.4, 100), solver=solver, method="l1", norm=norm).cases
    assert (case.verdict, "the second step is wrong" in case.reason) == ("fail", True)


def test_a_step_that_ignores_the_end_time_is_not_taken_for_a_wrong_first_step():
    def solver(problem, steps):
        t, load = np.linspace(0, 1, steps + 1), np.zeros((steps + 1, 1))
        return stiff.l1(0.5, t, np.array([3.0]), np.ones(1), load, 1)[:, 0]

    problem = relaxation(0.5, 3, is_a_number=True)
    assert mms.verify(problem, solver=solver, method="l1").passed


@pytest.mark.slow
@pytest.mark.parametrize("lam", [1, 1000])
@pytest.mark.parametrize("exact", ["mittag_leffler(alpha, 1, -1000*t^alpha)", "1/(1 + 1e4*t)"])
def test_a_layer_of_the_solutions_own_is_no_wrong_first_step(exact, lam):
    problem = relaxation(0.5, lam, exact=exact)
    report = mms.verify(problem, solver=L1.function(), method="l1", max_steps=2560)
    assert report.verdict != "fail", report


@pytest.mark.slow
@pytest.mark.parametrize(("lam", "is_a_number"), [(1, False), (1000, False), (1000, True)])
def test_a_history_that_is_cut_off_after_200_steps_fails(monkeypatch, lam, is_a_number):
    weights = stiff._l1_weights
    monkeypatch.setattr(
        stiff, "_l1_weights", lambda alpha, t, n: weights(alpha, t, n) * (np.arange(n) >= n - 200)
    )
    solver = replace(L1, lam=lam if is_a_number else None)
    assert verified(relaxation(0.4, lam, is_a_number=is_a_number), solver).verdict == "fail"


def test_an_order_that_is_too_high_fails_on_the_resolved_version():
    report = mms.verify(relaxation(0.5, 100), solver=L1.function(), time_order=1.5)
    assert (report.verdict, report.cases[0].further_studies[0].cause) == ("fail", "order-short")


@pytest.mark.slow
@pytest.mark.parametrize(("alpha", "lam"), [(0.3, 1000), (0.7, 3000), (0.8, 1e4)])
def test_starting_weights_are_not_failed_for_a_layer_that_they_cannot_follow(alpha, lam):
    (case,) = mms.verify(relaxation(alpha, lam), scheme="cq").cases
    assert (case.verdict, case.further_studies[0].verdict) == ("inconclusive", "pass")


@pytest.mark.slow
def test_the_claim_in_space_is_still_judged():
    problem = relaxation(0.3, 4, in_space=True).with_keys(equation="caputo(u, alpha) = u_xx")
    problem = problem.with_keys(exact="mittag_leffler(alpha, 1, -4*pi^2*t^alpha)*sin(2*pi*x)")
    report = mms.verify(problem, solver=solvers.l1, method="l1", space_order=4)
    assert [study.verdict for study in report.cases[0].studies] == ["pass", "fail"]


@pytest.mark.slow
def test_the_built_in_l1_scheme_passes_on_every_relaxation():
    values = {"alpha": [0.1, 0.2, 0.3, 0.5, 0.8], "lam": [3, 10, 40, 100, 1000]}
    report = mms.verify(relaxation(0.5, 1).with_parameters(values), scheme="l1", grading=1)
    assert [case.verdict for case in report.cases] == ["pass"] * 25


SEEDS = range(24)


@pytest.mark.slow
def test_no_right_solver_fails_and_nearly_all_pass():
    verdicts = Counter(verified(*stiff.drawn(seed)[:2]).verdict for seed in SEEDS)
    assert verdicts["fail"] == 0
    assert verdicts["pass"] >= 0.95 * verdicts.total()


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_no_twin_passes(seed):
    problem, solver, _ = stiff.drawn(seed)
    assert "pass" not in [verified(problem, twin).verdict for twin in solver.twins.values()]


def test_an_adaptive_solver_is_run_on_the_milder_problem_too():
    problem = kinds.DECAY.with_keys(exact="1 + t^alpha", parameters={"alpha": 0.5, "lam": 300})
    (case,) = mms.verify(problem, solver=kinds.adaptive, time_order=1.8).cases
    assert (case.verdict, list(case.further_studies[0].changed)) == ("fail", ["lam"])


@pytest.mark.slow
def test_an_order_that_still_rises_at_the_final_time_does_not_rule_out_a_stiff_start():
    """It is 1.89 there, and 1.73 in the first steps."""
    *_, case = random_problems.outcome(31160)
    assert (case.scheme, case.verdict, case.studies[0].norm) == ("trapezoid", "pass", "final_max")
