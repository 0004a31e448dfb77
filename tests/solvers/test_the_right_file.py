"""The file that was named is run, and the array that is the solution is judged."""

import io
import pickle
import shlex
import sys

import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_matrix

import mms
from mms.solvers.command import Command
from mms.solvers.grid import Grid
from mms.solvers.matlab.function import MatlabFunction
from mms.solvers.python.function import NamedFunction
from mms.solvers.saved import Saved
from tests.support.results import field_in

ODE = 'equation = "y_t = f"\nexact = "t^3"'
CASE = mms.Problem("y_t = f", "t^3").cases[0]
HEAD = "function y = solver(problem, steps)\nt = (0:steps)' / steps;\n"
RIGHT, ZEROS = "y = t.^3 + t / steps^2;\nend\n", "y = 0 * t;\nend\n"
HELPER = "function y = helper(t, steps)\n"


@pytest.fixture
def octave(cli, write, need):
    need("octave")
    return lambda solver: cli("verify", write(ODE), "--solver", solver, "--time-order", 2)


@pytest.mark.parametrize(("here", "there", "status"), [(RIGHT, ZEROS, 1), (ZEROS, RIGHT, 0)])
def test_a_namesake_in_the_working_folder_is_not_run(octave, write, here, there, status):
    write(HEAD + here, "solver.m")
    write(HEAD + there, "new/solver.m")
    assert octave("new/solver.m").status == status


def test_nor_is_a_namesake_of_the_solvers_helper(octave, write):
    write(HELPER + RIGHT, "helper.m")
    write(HELPER + ZEROS, "new/helper.m")
    write(HEAD + "y = helper(t, steps);\nend\n", "new/solver.m")
    assert octave("new/solver.m").status == 1


def test_nor_of_a_helper_in_a_folder_that_it_adds(octave, write):
    write(HELPER + RIGHT, "helper.m")
    write(HELPER + ZEROS, "new/lib/helper.m")
    adds = "addpath(fullfile(fileparts(mfilename('fullpath')), 'lib'));\n"
    write(HEAD + adds + "y = helper(t, steps);\nend\n", "new/solver.m")
    assert octave("new/solver.m").status == 1


@pytest.mark.parametrize("name", ["schemes", "signal"])
def test_a_neighbour_that_a_loaded_module_would_hide_is_refused(name, write, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    write("K = 1", f"{name}.py")
    path = write(f"def solve(problem, steps):\n    import {name}", "solver.py")
    with pytest.raises(mms.ProblemError, match=f"not the {name}.py beside it"):
        mms.verify(CASE.problem, solver=f"{path}:solve")


def test_the_times_alone_are_not_taken_for_the_solution(octave, write):
    head = HEAD.replace("y =", "varargout =")
    write(head + RIGHT.replace("end", "varargout = {t, y};\nend"), "solver.m")
    assert "varargout is the grid in t" in octave("solver.m").err


def test_the_unknowns_own_name_is_taken_before_u_aloud(octave, write):
    write(HEAD.replace("y =", "[u, y] =") + "u = 0 * t;\n" + RIGHT, "solver.m")
    result = octave("solver.m")
    assert (result.status, "y is judged, and not u" in result.out) == (0, True), result


@pytest.mark.parametrize("folder", ["résumé", "解 法", "a:b"])
def test_any_folder(octave, write, folder):
    write(HEAD + RIGHT, f"{folder}/solver.m")
    assert octave(f"{folder}/solver.m").status == 0


@pytest.mark.parametrize("other", ["solver.mex", "solver.p", "solver.mlx"])
def test_a_namesake_that_would_be_preferred_is_refused(octave, write, other):
    write(HEAD + RIGHT, "solver.m")
    write("", other)
    assert f"{other} would be run in place of solver.m" in octave("solver.m").err


def test_two_versions_of_a_python_solver_keep_their_own_neighbours(write, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    verdicts = []
    for version, factor in (("old", 1), ("new", 0)):
        write(f"FACTOR = {factor}", f"{version}/neighbour.py")
        source = "import numpy as np\nfrom neighbour import FACTOR\ndef solve(problem, steps):\n"
        source += "    t = np.linspace(0, 1, steps + 1)\n    return FACTOR * t**3 + t / steps**2"
        path = write(source, f"{version}/solver.py")
        verdicts.append(mms.verify(CASE.problem, solver=f"{path}:solve").verdict)
    assert verdicts == ["pass", "fail"]


@pytest.mark.parametrize("kind", ["function", "matlab", "command", "results"])
def test_a_worker_in_another_folder_takes_the_same_file(kind, write, need, tmp_path, monkeypatch):
    need(*["octave"] if kind == "matlab" else [])
    for folder, value in (("given", 1), ("worker", 2)):
        write(f"def solve(problem, steps): return {{'y': [{value}.0] * 3}}", f"{folder}/solver.py")
        write(f"{HEAD}y = {value} + 0 * t;\nend\n", f"{folder}/solver.m")
        write(f"print('{value}.0 ' * 3)", f"{folder}/program.py")
        np.savez(tmp_path / folder / "run.npz", t=[0, 0.5, 1], y=[value] * 3)
    monkeypatch.chdir(tmp_path / "given")
    make = {
        "function": lambda: NamedFunction("solver.py:solve"),
        "matlab": lambda: MatlabFunction("solver.m"),
        "command": lambda: Command(f"{shlex.quote(sys.executable)} -S program.py {{steps}}"),
        "results": lambda: Saved("run.npz"),
    }
    sent = pickle.dumps(make[kind]())
    monkeypatch.chdir(tmp_path / "worker")
    solver = pickle.loads(sent)
    result = solver.ready_for(CASE)(Grid(0, 2))
    solver.close()
    named = getattr(result, "named", result)
    assert np.ravel(named.get("y", named.get("u"))).tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("outputs", "body"),
    [
        ("T, Y", "T = t; Y = y;"),
        ("Y, T", "T = t.^2; Y = T.^3 + T / steps^2;"),
        ("tout, sol", "tout = t.^2; sol = tout.^3 + tout / steps^2;"),
        ("grid, sol", "grid = t; sol = y;"),
        ("t, x", "x = y;"),
        ("count, sol, f", "count = steps; sol = sparse(y); f = @sin;"),
        ("sol", "sol = num2cell(y);"),
        ("sol", "sol.y = y; sol.options.tolerance = 1; sol.name = 'mine';"),
    ],
)
def test_the_outputs_of_a_function(octave, write, outputs, body):
    head = HEAD.replace("y =", f"[{outputs}] =")
    write(head + RIGHT.replace("end", f"{body}\nend"), "solver.m")
    result = octave("solver.m")
    assert (result.status, "warning" in result.out) == (0, False), result


def test_of_two_outputs_that_could_be_the_solution_the_first_is_taken_aloud(octave, write):
    head = HEAD.replace("y =", "[sol, exact] =")
    write(head + RIGHT.replace("end", "sol = y; exact = t.^3;\nend"), "solver.m")
    result = octave("solver.m")
    assert (result.status, "sol is judged, and not exact" in result.out) == (0, True), result


X, T = np.linspace(0, 1, 9), np.linspace(0, 1, 5)
U = np.outer(1 + T, np.sin(3 * X + 1))
PDE = mms.Problem("u_t = u_xx", "t*x").cases[0]


def read(data, layout=None, case=PDE, cells=8, steps=4):
    return field_in(data, case, Grid(cells, steps), layout).u.squeeze()


def mat(**named):
    buffer = io.BytesIO()
    savemat(buffer, named)
    return buffer.getvalue()


def cell(*parts):
    cells = np.empty(len(parts), object)
    cells[:] = parts
    return cells


@pytest.mark.parametrize(
    "named",
    [
        {"u": csc_matrix(U), "other": 2 * U},
        {"u": cell(*U), "other": 2 * U},
        {"run": {"u": U, "n": 1}, "before": {"v": 2 * U, "n": 2}},
        {"outer": {"inner": {"u": U}}, "other": 2 * U},
        {"sol": U, "T": T, "xx": X, "name": "mine"},
        dict(zip(("X", "T", "W"), (*np.meshgrid(X, T), U), strict=True)),
    ],
    ids=["sparse", "cell", "one struct with u", "nested", "by exclusion", "meshgrid"],
)
def test_the_solution_in_a_mat_file(named):
    np.testing.assert_array_equal(read(mat(**named)), U)


@pytest.mark.parametrize(
    ("named", "message"),
    [
        ({"sol": csc_matrix(U), "exact": 2 * U}, "holds sol, exact; name the solution u"),
        ({"sol": cell(*U), "exact": 2 * U}, "name the solution u"),
        ({"sol": cell(U[0], U[1, 1:]), "exact": U}, "sol is a cell array"),
        ({"u": cell(U[0], U[1, 1:]), "exact": U}, "u is a cell array"),
        ({"u": "failed", "exact": U}, "u is text"),
        ({"exact": {"u": U}, "mine": {"u": 2 * U}}, "as exact.u and mine.u"),
        ({"u": U, "mine": {"u": 2 * U}}, "as u and mine.u"),
    ],
)
def test_a_mat_file_with_two_readings_is_refused(named, message):
    with pytest.raises(mms.ProblemError, match=message):
        read(mat(**named))


def as_fortran_writes(values, per_line):
    """An array whose first index, the last here, runs fastest."""
    words = [f"{value:25.16E}" for value in values.ravel()]
    lines = ("".join(words[k : k + per_line]) for k in range(0, len(words), per_line))
    return "\n".join(lines).encode()


@pytest.mark.parametrize("per_line", [1, 3, 4, 5, 9, 15, 45])
def test_lines_are_not_rows(per_line):
    np.testing.assert_array_equal(read(as_fortran_writes(U, per_line), "t,x"), U)
    np.testing.assert_array_equal(read(as_fortran_writes(U.T, per_line), "x,t"), U)


@pytest.mark.parametrize("layout", [None, "x,t"])
def test_wrapped_lines_that_look_like_rows_are_not_scrambled(layout):
    with pytest.raises(mms.ProblemError, match=r"garbled.*--layout t,x"):
        read(as_fortran_writes(U, 5), layout)


def test_nor_are_the_unknowns_of_a_system():
    system, t = mms.Problem(["p_t = q", "q_t = p"], {"p": "t", "q": "t"}), np.linspace(0, 1, 11)
    y = np.array([np.sin(t), np.exp(t)])
    given = {"case": system.cases[0], "cells": 0, "steps": 10}
    with pytest.raises(mms.ProblemError, match="--layout unknown,t"):
        read(as_fortran_writes(y, 2), **given)
    np.testing.assert_array_equal(read(as_fortran_writes(y, 2), "unknown,t", **given), y.T)
