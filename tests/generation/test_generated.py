"""What generated problems promise, checked on their solutions with SymPy."""

import re
from pathlib import Path

import numpy as np
import pytest
import sympy

import mms
from mms import t, x
from mms.generation.features import FEATURES
from tests.benchmarks.generated import verdicts_on
from tests.support import bugs, kinds
from tests.support.data import DATA

HEAT = 'equation = "caputo(u, alpha) = kappa*u_xx + f"\nparameters = { alpha = 0.5, kappa = 1 }\n'
X, T = np.linspace(0, 1, 201), np.linspace(0, 1, 41)[:, None]


def solution(problem):
    return problem.cases[0].in_numbers.exact[0]


def values(e):
    return mms.lambdify((x, t), e)(X, T)


def test_the_command_writes_a_spread_and_never_overwrites(cli, write):
    arguments = "generate", write(HEAT, "heat.toml"), "--out", "set"
    written = [Path(entry["file"]) for entry in cli(*arguments, "--json").json["problems"]]
    kinds = "smooth boundary domain oscillation rough".split()
    assert [path.name for path in written] == [f"heat_{k}_{n}.toml" for k, n in enumerate(kinds, 1)]
    texts = [path.read_text() for path in written]
    assert all(re.match(r"# Tests (?s:.*)# Expect (?s:.*) order 2 in time", text) for text in texts)
    assert "L1 on equal steps has order 0.5 (1 at the end)" in texts[-1]
    assert not any(
        "quadrature" in text or re.search(r"exact.*\d(\.\d|\d\d)", text) for text in texts
    )

    assert cli(*arguments).status == 0  # which shows that the same seed gives the same files
    written[0].unlink()
    written[1].write_text("mine")
    result = cli(*arguments)
    assert (result.status, "exists already" in result.err) == (2, True)
    assert (written[0].exists(), written[1].read_text()) == (False, "mine")


def test_another_seed_gives_other_solutions_and_names(write):
    first, second = (mms.generate(write(HEAT), 3, "boundary", seed) for seed in (0, 1))
    assert len({solution(problem) for problem in first}) == 3
    assert list(map(solution, first)) != list(map(solution, second))
    assert not {problem.name for problem in first} & {problem.name for problem in second}


def sign_changes(line):
    return np.count_nonzero(np.diff(np.sign(line[line != 0])))


HAS = {
    "initial": lambda problem, u: abs(values(u)[0]).max() > 0.1,
    "boundary": lambda problem, u: abs(values(u)[-1, [0, -1]]).min() > 0.01,
    "parameters": lambda problem, u: not {0.5, 1} & set(problem.cases[0].parameters.values()),
    "domain": lambda problem, u: (0, 1) not in problem.cases[0].for_users.domain.values(),
    "oscillation": lambda problem, u: sign_changes(values(u)[-1]) >= 3,
    "long": lambda problem, u: problem.cases[0].for_users.domain["t"][1] >= 10,
    "layer": lambda problem, u: abs(values(u.diff(x, 2))).max() > 100 * abs(values(u)).max(),
    "rough": lambda problem, u: abs(u.diff(t).subs({x: 0.3, t: 1e-12})) > 1e3,
}


@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_is_there_only_if_it_is_asked_for(write, feature):
    (asked,), (plain,) = (mms.generate(write(HEAT), 1, features) for features in (feature, None))
    assert HAS[feature](asked, solution(asked))
    assert not HAS[feature](plain, solution(plain))


@pytest.mark.parametrize(
    ("boundary", "left", "right"),
    [
        ({"x_min": "u = 0", "x_max": "u_x = 0"}, lambda u: u, lambda u: u.diff(x)),
        ({"all": "u_n = -2*u"}, lambda u: 2 * u - u.diff(x), lambda u: 2 * u + u.diff(x)),
        (
            {"x_min": "u_x = 0", "x_max": "integrate(u, (x, 0, 1)) = 0"},
            lambda u: u.diff(x),
            lambda u: sympy.Integral(u, (x, 0, 1)),
        ),
    ],
    ids=["Neumann", "Robin", "an integral"],
)
def test_stated_homogeneous_conditions_hold(boundary, left, right):
    given = mms.Problem("caputo(u, 0.6) = u_xx + f", "0", boundary=boundary, initial={"u": "0"})
    for problem in mms.generate(given, 2, "layer, rough"):
        u = solution(problem)
        late = u.subs(t, 0.7)
        zeros = [left(late).subs(x, 0), right(late).subs(x, 1), u.subs({t: 0, x: 0.3})]
        assert [float(k.evalf(chop=True)) for k in zeros] == pytest.approx([0] * 3, abs=1e-12)
        assert abs(values(u)).max() > 0.3


def test_every_term_is_at_work_and_beyond_the_usual_stencils():
    given = mms.Problem("caputo(u, 1.5) + u_t = u_xx + u_yy + u_xy - u_x + f", "0")
    for problem in mms.generate(given, 2):
        u, y = solution(problem), mms.y
        derivatives = [u.diff(t, 6), u.diff(x, 6), u.diff(y, 6), u.diff(x, 3, y, 3)]
        assert all(abs(k.subs({x: 0.31, y: 0.57, t: 0.8})) > 1e-6 for k in derivatives)


@pytest.mark.parametrize(
    "term", ["u_xx + sqrt(u)", "u_xx - u*log(u)", "u_xx + 1/u", "diff(u*u_x, x)"]
)
def test_values_stay_where_the_equation_makes_sense(term):
    given = mms.Problem(f"caputo(u, 0.6) = {term} + f", "2 + t*x")
    assert all(values(solution(problem)).min() > 0 for problem in mms.generate(given, 2))


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({}, {"features": "ruogh"}, "did you mean 'rough'"),
        ({}, {"count": 0}, "count: expected a whole number"),
        ({}, {"seed": 0.5}, "seed: expected a whole number"),
        ({"initial": {"u": "0"}}, {"features": "initial"}, "the file states that they are zero"),
        ({"equation": "-u_xx = f", "exact": "x"}, {"features": "long"}, "the problem is steady"),
    ],
)
def test_what_is_refused(keys, options, message):
    given = mms.Problem(**{"equation": "caputo(u, 0.6) = u_xx + f", "exact": "t*x"} | keys)
    with pytest.raises(mms.ProblemError, match=message):
        mms.generate(given, **options)


@pytest.mark.slow
def test_a_constraint_needs_no_forcing():
    for problem in mms.generate(kinds.STOKES, 2):
        u, v, _ = problem.cases[0].in_numbers.exact
        assert sympy.expand(u.diff(x) + v.diff(mms.y)) == 0 != u


@pytest.mark.slow
def test_the_forcing_of_a_distributed_order_whose_integrand_cancels():
    given = mms.load(DATA / "wider/kernel_distributed.toml").with_keys(exact={"y": "t^6/4 + t^4"})
    a, half = sympy.Symbol("a"), sympy.S.Half
    caputo = 180 * half ** (6 - a) / sympy.gamma(7 - a) + 24 * half ** (4 - a) / sympy.gamma(5 - a)
    expected = sympy.Integral(6 * a * (1 - a) * caputo, (a, 0, 1)) + (half**8 + half**4) / 10
    assert given.cases[0].for_users.forcing(0.5) == pytest.approx(float(expected), 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ode_bagley_torvik", "steady_bratu", "system_predator_prey"])
def test_a_built_in_scheme_passes_those_of_a_library_equation(name):
    """The whole library is in tests/benchmarks/generated.py."""
    assert verdicts_on(name, 3) == ["pass"] * 3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["initial value dropped", "kappa forgotten", "tau = 1/N"])
def test_a_bug_that_the_usual_solution_hides_fails(name):
    change = bugs.FIRST_HALF[name][:3]
    assert bugs.on_the_usual_solution(change) == "pass"
    assert bugs.fails_on_a_generated_set(change)
