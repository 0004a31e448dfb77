"""The commands' contract: output, JSON and exit statuses."""

import shlex
import subprocess
import sys

import numpy as np
import pytest

import mms
from tests.support.data import ROOT
from tests.support.exported import TOOLS


@pytest.mark.parametrize("name", ["mine.toml", "mine.py"])
def test_a_new_file_passes_and_is_never_overwritten(cli, tmp_path, name):
    assert cli("new", name).status == 0
    result = cli("verify", name)
    assert result.status == 0
    assert all(part in result.out for part in ("f = ", "Time,", "Space,", "discrepancy", "PASS"))
    (tmp_path / name).write_text("mine")
    assert cli("new", name).status == 2
    assert (tmp_path / name).read_text() == "mine"


def test_verify_json(cli):
    printed = cli("verify", "wang_vong_5_2", "--set", "α=0.4", "--json").json
    (case,) = printed["cases"]
    assert (printed["verdict"], case["problem"]) == ("pass", "wang_vong_5_2")
    assert (case["parameters"], case["scheme"], case["verdict"]) == ({"alpha": 0.4}, "wsgd", "pass")
    for study, direction, order in zip(case["studies"], ("time", "space"), (2, 4), strict=True):
        assert (study["direction"], study["expected_order"]) == (direction, order)
        assert (study["verdict"], "settles" in study["reason"]) == ("pass", True)
        assert study["observed_order"] == pytest.approx(order, abs=0.05)
        level = study["levels"][0]
        problem = mms.load("wang_vong_5_2").with_parameters({"alpha": 0.4})
        assert level["errors"] == mms.solve(problem, level["cells"], level["steps"]).errors


def test_solve_json_gives_the_papers_norms(cli, tmp_path):
    grid = ["--cells", 100, "--steps", 5, "--set", "alpha=0.3"]
    (case,) = cli("solve", "wang_vong_5_2", *grid, "--json", "--out", "u.npz").json["cases"]
    saved = np.load(tmp_path / "u.npz")
    error = saved["u"] - np.outer(saved["t"] ** 2, np.sin(2 * np.pi * saved["x"]))
    largest, l2 = np.abs(error).max(axis=1), np.linalg.norm(error, axis=1) / 10
    wanted = {"max": largest.max(), "l2": l2.max(), "final_max": largest[-1], "final_l2": l2[-1]}
    assert (case["scheme"], case["errors"]) == ("wsgd", pytest.approx(wanted))


def test_derive_json(cli):
    (case,) = cli("derive", "caputo_front", "--json").json["cases"]
    assert (case["closed_form"], case["stated_forcing"], case["value"]) == (False, "absent", None)
    assert "caputo(1/(" in case["forcing"]


def test_scheme_all_compares_those_that_apply(cli):
    result = cli("verify", "caputo_neumann", "--scheme", "all", "--json")
    orders = {case["scheme"]: case["studies"][0]["expected_order"] for case in result.json["cases"]}
    assert result.status == 0
    assert orders == {"l2-1sigma": 2, "cq": 2, "l1": 1.5, "grunwald": 1, "trapezoid": 1}


def test_list_shows_problems_and_schemes(cli):
    lines = cli("list", "burgers_viscous").out.splitlines()
    assert any("burgers_viscous" in line and "nonlinear" in line for line in lines)
    assert any(line.split()[:2] == ["cq", "2"] for line in lines)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("verify caputo_neumann --max-steps 20", 3, ""),
        ("verify caputo_neumann --time-order 3", 1, ""),
        ("verify caputo_neumann --set alfa=0.3", 2, "did you mean 'alpha'"),
        ("verify caputo_neumann --set alpha=0,3", 2, "decimals take a point"),
        ("verify caputo_neumann --scheme cq --grading 2", 2, "takes no grading"),
        ("verify caputo_neumann --steps 40,20,10", 2, "increasing order"),
        ("verify caputo_neumann --report out.docx", 2, "must end in one of"),
        ("verify caputo_neumann --report nowhere/out.md", 2, "there is no folder"),
        ("verify .", 2, "has no problem files"),
        ("derive caputo_neumann --at x=0.5", 2, "one value for each of x, t"),
        ("solve caputo_neumann --cells 1 --steps 4", 2, "at least 2"),
        ("solve wang_vong_5_2 --cells 4 --steps 4 --out u.npy", 2, "choose a case with --set"),
        ("export caputo_neumann --to fortan", 2, "did you mean 'fortran'"),
    ],
)
def test_exit_status(cli, arguments, status, message):
    result = cli(*arguments.split())
    assert (result.status, message in result.err) == (status, True)


@pytest.mark.parametrize(
    ("statement", "unwanted"),
    [
        ("import mms.cli, mms.pytest_plugin; mms.cli.build_parser()", "sympy numpy scipy rich"),
        ("import schemes", "sympy mms"),
    ],
)
def test_what_is_not_imported(statement, unwanted):
    code = f"import sys; {statement}; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert not set(unwanted.split()) & set(modules)


@pytest.mark.parametrize("language", ["python", "matlab", "c", "fortran"])
@pytest.mark.parametrize(
    "kind", ["ode", "system", "steady", pytest.param("pde", marks=pytest.mark.slow)]
)
def test_a_starter_solver_passes_as_it_stands(cli, need, tmp_path, kind, language):
    need(*TOOLS[language])
    said = cli("new", "my work/first try.toml", "--kind", kind, "--solver", language).out
    result = cli(*shlex.split(said.partition("Next: mms ")[2]))
    assert result.status == 0, result
    assert len(list(tmp_path.rglob("*.*"))) - len(list(tmp_path.rglob("*.pyc"))) == 2


def test_the_version_is_recorded_with_the_problem_and_the_command(cli, write):
    text = 'equation = "y_t = -y"  # decay\nexact = "cos(t)"\n'
    report = cli("verify", write(text, "a b.toml").name, "--json").json
    assert cli("--version").out == f"mms {report['version']}\n" == "mms 0.3.0\n"
    assert report["command"] == "mms verify 'a b.toml' --json"
    assert report["cases"][0]["problem_text"] == text
