"""In a user's own repository."""

import shutil

import pytest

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
