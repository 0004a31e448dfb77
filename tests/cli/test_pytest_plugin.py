"""In a user's own repository."""

import shutil

import pytest

import mms
from tests.support.data import L1

CASES = """equation = "caputo(u, alpha) = u_xx + f"
exact = "t^3*sin(x)"
[parameters]
alpha = [0.3, 0.7]
"""


@pytest.fixture
def project(pytester):
    pytester.mkdir("cases").joinpath("heat.toml").write_text(CASES)
    shutil.copy(L1[".py"], pytester.path / "l1.py")
    return pytester


@pytest.mark.slow
def test_each_file_and_case_is_a_test_under_xdist(project):
    project.makeini("[pytest]\nmms_problems = cases")
    (project.path / "cases" / "broken.toml").write_text("equation = 3")
    result = project.runpytest_subprocess("-v", "-n", "2")
    result.assert_outcomes(passed=2, failed=1)
    result.stdout.fnmatch_lines_random(
        ["*PASSED cases/heat.toml::heat?alpha=0.3?*", "*broken.toml: equation: *"]
    )


def test_a_failure_shows_the_table_and_the_reason(project):
    project.makeini("[pytest]\nmms_problems = cases\nmms_solver = l1.py:solve\nmms_space_order = 4")
    result = project.runpytest_subprocess("-k", "0.3")
    result.assert_outcomes(failed=1, deselected=1)
    result.stdout.fnmatch_lines(
        ["*cells*steps*max error*", "*settles at 2.00, below the expected 4*"]
    )


@pytest.mark.slow
def test_one_line_parametrizes_over_the_library(project):
    project.makepyfile("""
        import mms, pytest
        from l1 import solve
        HARD = ["singular", "neumann", "robin", "quadrature"]

        @pytest.mark.mms_library("initial-value", exclude=HARD, equation="caputo(u, alpha) = u_xx")
        def test_l1(problem):
            report = mms.verify(problem, solver=solve, time_order="2 - alpha", space_order=2)
            assert report.passed, report
    """)
    result = project.runpytest_subprocess("-v")
    assert result.ret == 0
    result.stdout.fnmatch_lines(["*test_l1?caputo_boundary_data-alpha=0.6? PASSED*"])


def test_a_misspelt_feature_is_an_error(project):
    project.makepyfile("import pytest\n@pytest.mark.mms_library('robn')\ndef test(problem): pass")
    project.runpytest_subprocess().stdout.fnmatch_lines(["*did you mean 'robin'*"])


def test_it_is_inert_unless_asked_for(project):
    project.makepyfile("""
        import sys
        def test():
            assert "mms.pytest_plugin" in sys.modules
            assert not {"sympy", "scipy", "schemes"} & set(sys.modules)
    """)
    project.runpytest_subprocess().assert_outcomes(passed=1)


@pytest.fixture
def two_solvers(project):
    late = L1[".py"].read_text().replace("forcing(x, t[n])", "forcing(x, t[n - 1])")
    (project.path / "late.py").write_text(late)
    return project


@pytest.mark.slow
def test_several_solvers_with_a_known_failure(two_solvers):
    two_solvers.makepyprojecttoml("""
        [tool.pytest.ini_options]
        mms_problems = "cases"
        mms_solver = ["l1.py:solve", "late.py:solve"]
        mms_time_order = "2 - alpha"
        mms_space_order = [2, "-"]
        mms_xfail = ["heat[alpha=0.3-late.py:solve]"]
    """)
    result = two_solvers.runpytest_subprocess("-v")
    result.assert_outcomes(passed=2, xfailed=1, failed=1)
    result.stdout.fnmatch_lines(["*heat?alpha=0.7-late.py:solve? FAILED*"])


def marked(project):
    items, _ = project.inline_genitems()
    return {item.name: bool(item.get_closest_marker("xfail")) for item in items}


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("heat", [True] * 4),
        ("heat.toml", [True] * 4),
        ("late.py:solve", [False, True, False, True]),
        ("heat[alpha=0.7]", [False, False, True, True]),
        ("*0.3-l1*", [True, False, False, False]),
        ("hea", [False] * 4),
    ],
)
def test_what_a_known_failure_names(two_solvers, pattern, expected):
    solvers = "mms_solver =\n  l1.py:solve\n  late.py:solve"
    two_solvers.makeini(f"[pytest]\nmms_problems = cases\n{solvers}\nmms_xfail = {pattern}")
    assert list(marked(two_solvers).values()) == expected


@pytest.mark.skipif(pytest.version_tuple < (9,), reason="pytest has no table of its own yet")
@pytest.mark.parametrize(("value", "tests"), [('"l1.py:solve"', 2), ('["l1.py:solve", "b.m"]', 4)])
def test_one_solver_or_a_list_in_the_table_of_pytest(project, value, tests):
    project.makepyprojecttoml(f'[tool.pytest]\nmms_problems = ["cases"]\nmms_solver = {value}')
    assert len(marked(project)) == tests


def test_claims_that_do_not_fit_the_solvers_are_refused(project):
    project.makeini("[pytest]\nmms_solver = a.m\n  b.m\nmms_method = l1\n  cq\n  l1")
    project.runpytest().stderr.fnmatch_lines(["*mms_method has 3 values for 2 solvers*"])


def test_it_collects_generated_problems(project):
    for problem in mms.generate(project.path / "cases/heat.toml", 2):
        (project.path / f"cases/{problem.name}.toml").write_text(problem.source_text)
    project.makeini("[pytest]\nmms_problems = cases")
    assert {"heat_1_smooth[alpha=0.3]", "heat_2_boundary[alpha=0.7]"} < set(marked(project))
