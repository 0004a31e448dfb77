"""Audits of a few solvers. test_coverage.py takes all the planted bugs."""

import re
import shlex

import pytest

import mms
from mms.auditing import probes
from mms.auditing.baseline import Baseline
from mms.auditing.design import KINDS, Design
from mms.auditing.families import other_domains
from mms.manufacturing.forced import manufacture
from mms.manufacturing.recipe import GENTLEST, Recipe
from mms.manufacturing.subject import Subject
from mms.verification.report import Pointer
from tests.support import bugs, solvers
from tests.support.data import ROOT

CLAIM = ["--time-order", "1 + alpha"]
SYSTEM = """equation = ["caputo(S, alpha) = -b*S*I + f", "caputo(I, beta) = b*S*I - g*I + f"]
unknowns = ["S", "I"]
parameters = { alpha = 0.5, beta = 0.5, b = 1, g = 1 }
"""


@pytest.fixture
def epidemic(write):
    def files(old="", new="", more=""):
        source = (ROOT / "tests" / "support" / "audited" / "epidemic.py").read_text()
        write(source.replace(old, new), "mine.py")
        return [write(SYSTEM + more), "--solver", "mine.py:solve", *CLAIM]

    return files


@pytest.mark.slow
def test_a_right_solver_passes_probes_of_every_kind():
    audit = bugs.audited("advection")
    assert audit.passed, audit
    assert ({probe.kind for probe in audit.probes}, audit.suspects) == (set(KINDS), ())
    assert "on a solution like t^0.5" in audit.notes[0]


@pytest.mark.parametrize(
    "bug", ["gamma(2 - beta)", "velocity dropped", "alpha for beta", "initial value transposed"]
)
@pytest.mark.slow
def test_a_planted_bug_is_the_first_suspect(bug):
    *change, wanted = bugs.FIRST_HALF[bug]
    audit = bugs.audited(*change)
    assert (audit.verdict, audit.suspects[0].name in wanted) == ("fail", True), audit


@pytest.mark.slow
def test_l2_1sigma_without_its_quadratic_terms_fails_at_a_low_order():
    *change, _ = bugs.FIRST_HALF["no quadratic terms"]
    assert bugs.audited_until_it_fails(*change, parameters={"alpha": 0.2}).verdict == "fail"


@pytest.mark.slow
def test_the_factor_of_a_wrong_term_is_found(cli, epidemic):
    result = cli("audit", *epidemic("- g * y[1]", "- 1.5 * g * y[1]"), "--json")
    first = result.json["suspects"][0]
    assert (result.status, first["name"], "1.5 times" in first["reason"]) == (1, "g*I", True)


@pytest.mark.slow
def test_failing_probes_are_saved_and_fail_again(cli, epidemic, tmp_path):
    path, *solver = epidemic("guess = y[0] + ", "guess = ")
    result = cli("audit", path, *solver, "--save", "probes", "--report", "audit.html", "--jobs", 2)
    saved = sorted((tmp_path / "probes").iterdir())
    assert (result.status, "1. initial: passes with a zero initial value" in result.out) == (
        1,
        True,
    )
    assert len(saved) == int(re.search(r"(\d+) fail\b", result.out.splitlines()[-2])[1]) > 0
    assert [cli("verify", probe, *solver).status for probe in saved] == [1] * len(saved)
    assert "Suspects, most likely first" in (tmp_path / "audit.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_what_is_skipped_is_listed_and_ranges_hold(cli, epidemic, write):
    given = epidemic("guess = y[0] + ", "guess = ", "ranges = { alpha = [0.4, 0.7], g = [1, 1] }")
    audit = cli("audit", *given, "--skip", "initial", "--skip", "b", "--json").json
    assert audit["verdict"] == "pass"
    assert {"initial value", "b = 0.6", "g"} <= {entry["name"] for entry in audit["skipped"]}
    values = [mms.load(write(p["problem"])).cases[0].parameters for p in audit["probes"]]
    assert [f(v["alpha"] for v in values) for f in (min, max)] == [0.4, 0.7]
    assert {(v["b"], v["g"]) for v in values} == {(1, 1)}
    assert "did you mean 'initial'" in cli("audit", *given, "--skip", "intial").err


def test_a_spent_budget_is_no_pass():
    audit = bugs.audited("epidemic", budget=1e-3)
    assert (audit.verdict, "--budget" in audit.probes[-1].reason) == ("inconclusive", True)


def test_ctrl_c_keeps_the_finished_probes(cli, epidemic):
    stop = "    y[0] = problem.initial()\n    if y.any(): raise KeyboardInterrupt"
    result = cli("audit", *epidemic("    y[0] = problem.initial()", stop), "--json")
    assert (result.status, result.json["verdict"]) == (130, "inconclusive")
    assert [(probe["name"], probe["verdict"]) for probe in result.json["probes"]] == [
        ("base", "pass")
    ]


def test_a_pass_names_its_blind_spots():
    parameters = {"alpha": 0.5, "k": 1}
    problem = mms.Problem("caputo(u, alpha) = k*u_xx + f", "t^3*sin(pi*x/2)", parameters=parameters)
    report = mms.verify(problem, solver=solvers.l1, time_order=1.5, space_order=2)
    names = [spot["name"] for spot in report.to_dict()["cases"][0]["blind_spots"]]
    assert (report.verdict, names) == (
        "pass",
        ["initial", "x_min", "alpha", "k", "domain", "rough start"],
    )
    assert str(report).endswith("`mms audit` looks for them.")


@pytest.mark.parametrize(("switch", "failed"), [((), 0), (("--mms-audit",), 1)])
@pytest.mark.slow
def test_the_plugins_switch(pytester, switch, failed):
    source = (ROOT / "mms" / "cli" / "starters" / "python" / "ode.py").read_text()
    pytester.makepyfile(mine=source.replace("problem.initial()", "0"))
    pytester.makefile(
        ".toml", p='equation = "caputo(y, alpha) = -2*y"\nexact = "t^3"\nparameters.alpha = 0.4'
    )
    pytester.makeini(
        "[pytest]\nmms_problems = .\nmms_solver = mine.py:solve\nmms_time_order = 2 - alpha"
    )
    pytester.runpytest_subprocess(*switch).assert_outcomes(passed=1 - failed, failed=failed)


@pytest.mark.slow
@pytest.mark.parametrize("language", ["matlab", "c"])
def test_a_program_is_audited(cli, need, language):
    need(*{"matlab": ["octave"], "c": ["cc"]}[language])
    said = cli("new", "p", "--kind", "steady", "--solver", language).out
    assert cli("audit", *shlex.split(said.partition("mms verify ")[2])).status == 0


@pytest.mark.parametrize(
    "bug",
    [
        "ghost point without its 2",
        "flux at the new level",
        "Dirichlet data late",
        "right end not moved over",
        "flux of the wrong sign",
        "ghost point not mirrored",
        "y_max from y_min",
    ],
)
def test_the_gentlest_solution_hides_no_bug_on_a_face(bug):
    name, old, new, (face, *_) = (bugs.FIRST_HALF | bugs.SECOND_HALF)[bug]
    given, solver, claims = bugs.planted(name, old, new)
    recipe = Recipe(faces=(face,), variant=GENTLEST)
    assert (
        mms.verify(manufacture(Subject(given), recipe, bug), solver=solver, **claims).verdict
        == "fail"
    )


def test_without_a_source_no_probe_of_a_new_shape_is_run(monkeypatch):
    def turning(base):
        yield Design("turning", "initial", base.but(turns=True))

    monkeypatch.setattr(probes, "FAMILIES", (turning,))
    problem = mms.Problem("caputo(y, 0.6) = -y + f")
    audit = mms.audit(problem, skip=["forcing", "all together"])
    assert [probe.name for probe in audit.probes] == ["base"]
    assert Pointer("turning", "it needs a source") in audit.skipped


def test_an_end_that_a_script_keeps_is_listed():
    problem = mms.Problem("caputo(u, 0.6) = u_xx + f")
    base = Baseline(Subject(problem, typed_in=["x_min"]), 2, is_spectral=False, skip=())
    assert Pointer("another x_min", "the script is not given it") in other_domains(base)
