"""An audit tests all that applies, and nothing that is skipped."""

import random

import pytest

import mms
from mms.auditing import trials
from mms.auditing.audit import Auditor
from mms.export.targets import export
from mms.manufacturing.forced import manufacture
from mms.verification.case import is_covered
from mms.verification.request import Request
from mms.verification.sweeps.sweep import in_turn
from tests.support import bugs, first_weights

slow = pytest.mark.slow


def built(problem, skip=()):
    """The case of each probe, and the auditor."""
    auditor = Auditor(problem, Request(), skip, None, in_turn)
    made = {
        k.name: k.own or manufacture(auditor.subject, k.recipe, k.name) for k in auditor.designs
    }
    return {name: own.cases[0] for name, own in made.items()}, auditor


@slow
@pytest.mark.parametrize("name", [problem.name for problem in mms.library()])
def test_every_probe_that_applies_is_built(name):
    cases, auditor = built(mms.load(name))
    assert [name for name, case in cases.items() if not is_covered(case, Request())] == []
    assert bool(auditor.probes.left_out) == any(case.mismatches for case in auditor.given.cases)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mms.errors.ReadingWarning")
@pytest.mark.parametrize(
    "equation",
    [
        "fractional_integral(y, 0.5) = f",
        "y + fractional_integral(y, 0.5) = f",
        "caputo(y, 0.5) = y(1) + f",
        "caputo(y, 0.5) = integrate(y(s), (s, 0, 1)) + f",
        "caputo(y, 0.5) = integrate(y(s), (s, t - 1, t)) + f",
        "caputo(y, 0.5) = y(t/2 - 0.1) + f",
    ],
)
def test_so_are_those_of_equations_that_take_other_times(equation):
    cases, _ = built(mms.Problem(equation, unknowns=["y"]))
    assert ("rough start" in cases) == (not equation.startswith("fractional"))


def test_an_equation_with_an_integral_alone_is_audited():
    assert mms.audit(mms.Problem("fractional_integral(y, 0.5) = f", "t^2*exp(t)")).passed


def test_a_probe_that_cannot_be_built_is_named_in_the_last_line(monkeypatch):
    def all_but_rough(subject, recipe, name):
        if recipe.is_rough:
            raise mms.ProblemError("not today")
        return manufacture(subject, recipe, name)

    monkeypatch.setattr(trials, "manufacture", all_but_rough)
    audit = first_weights.audited("relaxation", is_wrong=True, skip=["order"])
    assert audit.verdict == "inconclusive"
    assert "left out: rough start, as no such problem" in str(audit).splitlines()[-1]
    assert first_weights.audited("relaxation", is_wrong=True, skip=["order", "rough"]).passed


def test_a_solution_with_wrong_data_is_left_out():
    audit = mms.audit(mms.Problem("caputo(y, 0.5) = -y + f", "t^3", forcing="t"))
    assert (audit.verdict, audit.left_out[0].name) == ("inconclusive", "your solution")


@pytest.mark.parametrize(
    "kind", [k if k == "a delay" else pytest.param(k, marks=slow) for k in first_weights.KINDS]
)
def test_a_wrong_first_weight_fails_on_each_kind_of_equation(kind):
    skip = ["order", "parameter", "boundary", "shifted domain", "term", "a forcing that turns"]
    right, wrong = (first_weights.audited(kind, is_wrong, skip=skip) for is_wrong in (False, True))
    assert right.passed, right
    assert wrong.verdict == "fail"
    assert "rough start" in [suspect.name for suspect in wrong.suspects]


@slow
def test_a_script_gets_a_history_where_the_delay_is_switched_off():
    problem = mms.Problem("caputo(y, 0.6) = b*y(t - 0.25) + f", "1 + t^2", parameters={"b": 0})
    assert "def history" in export(problem, "python")


def test_a_history_is_among_the_initial_data():
    problem = mms.Problem("caputo(y, 0.6) = y(t - 0.25) + f", "t^2")
    for skip, has_one in (([], True), (["initial"], False)):
        cases, _ = built(problem, skip)
        assert any(case.for_users.history(-0.1) for case in cases.values()) == has_one


@slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("bug", bugs.FIRST_HALF | bugs.SECOND_HALF)
def test_every_planted_bug_fails(bug):
    *change, _ = (bugs.FIRST_HALF | bugs.SECOND_HALF)[bug]
    audit = bugs.audited_until_it_fails(*change)
    assert audit.verdict == "fail", audit


WAVE = {
    "equation": "caputo(u, alpha) = kappa*u_xx + c*u_yy - b*u + f",
    "exact": "(1 + t + t^3)*exp(x + y)",
    "parameters": {"alpha": [1.5, 1.7], "kappa": 1, "c": "2*kappa", "b": 1, "L": 2},
    "domain": {"x": [0, 1], "y": [0, "L"], "t": [0, 2]},
    "ranges": {"t_min": [0, 1]},
}
KEPT = {
    "shifted domain": lambda p: (p.domain["x"], p.domain["y"]),
    "end time": lambda p: p.domain["t"][1],
    "start time": lambda p: p.domain["t"][0],
    "domain": lambda p: dict(p.domain),
    "order": lambda p: p.parameters["alpha"],
    "c": lambda p: p.parameters["c"],
    "b": lambda p: p.parameters["b"],
    "parameter": lambda p: [p.parameters[name] for name in ("kappa", "b", "L")],
    "initial": lambda p: [start(0.4, 0.6) for start in p.initial_derivatives[:2]],
    "initial velocity": lambda p: p.initial_derivatives[1](0.4, 0.6),
    "x_min": lambda p: round(float(p.boundary["x_min"](0.6, 1.1)), 12),
    "boundary": lambda p: [round(float(data(0.6, 1.1)), 12) for data in p.boundary.values()],
}
"""What each word of --skip keeps as it is in the base, as a solver sees that."""
_DRAWN = [random.Random(seed).sample(sorted(KEPT), 3) for seed in range(3)]


@pytest.mark.parametrize(
    "skip",
    [["shifted domain"], *(pytest.param(k, marks=slow) for k in [list(KEPT), *_DRAWN])],
    ids=", ".join,
)
def test_what_is_skipped_is_in_no_probe(skip):
    cases, _ = built(mms.Problem(**WAVE), skip)
    assert "all together" in cases or skip == list(KEPT)
    for word in skip:
        seen = {name: KEPT[word](case.for_users) for name, case in cases.items()}
        assert [name for name in seen if seen[name] != seen["base"]] == [], word
