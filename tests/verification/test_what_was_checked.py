"""Equations that hold only with an added f, and initial value problems in x."""

import pytest

import mms
from tests.support.data import ROOT

SOURCE = "6*t^2.7/gamma(3.7)"
IN_X = "equation = '{}^C D_x^{alpha} w + w = f'\nexact = 'x^3'\nparameters = { alpha = 0.3 }\n"
SOLVER = """
import numpy as np

def solve(problem, steps, lag=0):
    alpha = problem.parameters["alpha"]
    t, tau = np.linspace(*problem.domain["t"], steps + 1, retstep=True)
    weights = np.cumprod(np.r_[1, 1 - (alpha + 1) / np.arange(1, steps + 1)]) / tau**alpha
    v, start = np.zeros(steps + 1), problem.initial()
    for n in range(1, steps + 1):
        known = problem.forcing(t[n]) - start * (1 - lag) - weights[n:0:-1] @ v[:n]
        v[n] = known / (weights[0] + 1)
    return v + start

def forgets_the_start(problem, steps):
    return solve(problem, steps, lag=1)
"""


@pytest.mark.parametrize(
    ("right", "holds"), [(f"{SOURCE} + t^3", True), (SOURCE, False), ("0", False)]
)
@pytest.mark.parametrize("more", [[], ["--scheme", "all"]])
def test_the_last_line_says_if_the_equation_does_not_hold(cli, write, right, holds, more):
    path = write(f'equation = "caputo(w, 0.3) + w = {right}"\nexact = "t^3"')
    result = cli("verify", path, *more)
    last = result.out.strip().splitlines()[-1]
    assert result.status == 0
    assert ("does not hold as written" in last and 'forcing = "0"' in last) == (not holds)
    write(f'forcing = "0"\n{path.read_text()}')
    assert cli("verify", path).status == (0 if holds else 1)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"equation": f"caputo(w, 0.3) = {SOURCE} + 5*t^2"}, "the term 5*t^2 is surplus"),
        (
            {"equation": "caputo(w, 0.3) = f", "forcing": f"{SOURCE} + 5*t^2"},
            "the term 5*t^2 is surplus",
        ),
        ({"equation": f"caputo(w, 0.3) + w = {SOURCE}"}, "the term w is missing"),
        (
            {"equation": "w_t = f", "forcing": "3*t^2*(1 + t/e^9)"},
            "the term 3*t^3*exp(-9) is surplus",
        ),
        (
            {"equation": "w_t + t*w_tt = f", "forcing": "3*t^2"},
            "the term t*w_tt is missing, or else the term w_t has its sign flipped",
        ),
        ({"equation": "w_t = f", "forcing": "3*t^2*cos(t/e^4)"}, None),
    ],
)
def test_a_likely_cause_is_the_true_one(keys, cause):
    (case,) = mms.Problem(exact="t^3", **keys).cases
    (mismatch,) = case.mismatches or [wrong for _, wrong in case.written_sources]
    assert mismatch.cause == cause


def test_an_initial_value_problem_in_x_is_solved_as_one_in_t(cli, write):
    path = write(IN_X)
    in_t = write(IN_X.replace("D_x", "D_t").replace("x^3", "t^3"), "in_t.toml")
    for command in (["verify"], ["solve", "--steps", 20]):
        ours, theirs = (
            cli(command[0], p, *command[1:], "--json").json["cases"][0] for p in (path, in_t)
        )
        assert all(ours.get(key) == theirs.get(key) for key in ("studies", "errors", "scheme"))
    assert cli("derive", path, "--at", "x=1", "--json").json["cases"][0]["value"] > 1


@pytest.mark.slow
@pytest.mark.parametrize(("name", "suspects"), [("solve", []), ("forgets_the_start", ["initial"])])
def test_it_is_audited_as_one_in_t(cli, write, name, suspects):
    write(SOLVER, "grunwald.py")
    result = cli(
        "audit", write(IN_X), "--solver", f"grunwald.py:{name}", "--method", "grunwald", "--json"
    )
    assert result.json["verdict"] == ("fail" if suspects else "pass")
    assert len(result.json["suspects"][:1]) == len(suspects)


@pytest.mark.filterwarnings("ignore::mms.errors.ReadingWarning")
@pytest.mark.parametrize(
    "keys",
    [
        {"equation": "caputo(y, 1.5, x) + y = 0", "initial": {"y": 1, "y'": 0}},
        {"equation": r"{}^CD^{1.5}y(x) + y(x) = 0,\quad y(0) = 1,\ y'(0) = 0"},
    ],
)
def test_one_that_has_only_its_data(keys):
    end = mms.solve(mms.Problem(**keys), steps=400).u[-1]
    assert end == pytest.approx(float(mms.mittag_leffler(1.5, 1, -1).evalf()), rel=1e-4)


def test_a_problem_that_values_at_both_ends_serve_stays_steady():
    problem = mms.Problem("caputo(u, 1.5, x) + u = f", "x^4")
    assert [case.scheme for case in mms.verify(problem).cases] == ["steady"]


def test_the_manuals_example(cli, write):
    page = (ROOT / "docs" / "papers.md").read_text()
    problem, shown = (page.split(f"```{kind}\n")[1].split("```")[0] for kind in ("toml", "text"))
    result = cli("derive", write(problem))
    assert all(
        line.split("toml: ")[-1].strip() in result.out + result.err
        for line in shown.splitlines()[1:]
    )
