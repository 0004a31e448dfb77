"""A comparison as tables and figures, from the command."""

import csv
import json
import re
import subprocess
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest

import mms
from mms.export.latex import document
from mms.output.comparisons import plots
from tests.support.data import L1, rows

HEAT = """equation = "caputo(u, alpha) = kappa*u_xx + f"
exact = "(1 + t^3)*sin(2*x + 1)"
parameters = { alpha = [0.3, 0.7], kappa = 1 }
"""
SOLVER = f"{L1['.py']}:solve"
TABLES = {number: list(own) for number, own in groupby(rows("paper_tables"), lambda k: k["table"])}


@pytest.fixture
def compare(cli, write):
    write(HEAT, "heat.toml")
    return lambda *flags: cli("compare", "heat.toml", "--cells", "256", "--steps", "4,8,16", *flags)


def listed(table, column, shift=0):
    return ",".join(dict.fromkeys(f"{float(row[column]) + shift:g}" for row in table))


@pytest.mark.parametrize("number", "12345678")
def test_a_table_of_the_paper_comes_from_one_command(cli, number):
    table = TABLES[number]
    example = table[0]["example"]
    values = (
        f"gamma={listed(table, 'alpha', 1)}"
        if example == "5.3"
        else f"alpha={listed(table, 'alpha')}"
    )
    values += f",beta={listed(table, 'beta')}" if example == "5.1" else ""
    grids = "--cells", listed(table, "cells"), "--steps", listed(table, "steps")
    flags = "--scheme", "wsgd", "--norm", "max,l2", "--no-seconds", "--out", "t.tex", "--json"
    result = cli(
        "compare", f"wang_vong_{example.replace('.', '_')}", "--set", values, *grids, *flags
    )
    found = [
        k
        for series in result.json["series"]
        for row in series["rows"]
        for k in row["errors"].values()
    ]
    expected = [float(row[f"recomputed_{norm}"]) for row in table for norm in ("max", "l2")]
    assert (result.status, found) == (0, pytest.approx(expected, 1e-4, 0))

    (read,) = cli("table", "t.tex", "--json").json["tables"]
    printed = sorted(row["error"] for column in read["columns"] for row in column["rows"])
    assert (read["misprints"], printed) == ([], pytest.approx(sorted(found), 5e-5, 0))
    fixed = f"$h = 1/{table[0]['cells']}$" if "," in grids[3] else rf"$\tau = 1/{grids[3]}$"
    assert fixed in Path("t.tex").read_text()


def test_every_format_holds_the_same_numbers(compare, cli):
    files = [k for suffix in ("tex", "md", "csv", "json") for k in ("--out", f"t.{suffix}")]
    result = compare("--solver", SOLVER, "--name", "Ours", "--scheme", "cq", *files)
    series = json.loads(Path("t.json").read_text())["series"]
    assert [(k["solver"], k["parameters"]["alpha"]) for k in series] == [
        (solver, alpha) for alpha in (0.3, 0.7) for solver in ("Ours", "cq")
    ]
    runs = [row for own in series for row in own["rows"]]
    with Path("t.csv").open() as file:
        lines = [(float(k["max_error"]), float(k["seconds"])) for k in csv.DictReader(file)]
    assert lines == [(row["errors"]["max"], row["seconds"]) for row in runs]
    for text in (result.out, Path("t.tex").read_text(), Path("t.md").read_text()):
        shown = sorted(map(float, re.findall(r"\d\.\d{4}e-\d", text)))
        assert shown == pytest.approx(sorted(error for error, _ in lines), 5e-5)
        assert all(f"{row['rates']['max']:.4f}" in text for row in runs if row["rates"]["max"])
    assert r"with $h = 1/256$ and $\kappa = 1$." in Path("t.tex").read_text()
    for name in ("t.tex", "t.md"):
        (read,) = cli("table", name, "--json").json["tables"]
        assert (len(read["columns"]), read["misprints"]) == (4, [])


@pytest.mark.slow
def test_a_failure_leaves_the_others_results_and_sets_the_status(compare, write):
    write("import os\ndef solve(problem, cells, steps): os._exit(3)", "dies.py")
    flags = (
        "--scheme",
        "l1",
        "--set",
        "alpha=0.5",
        "--steps",
        "32",
        "--no-seconds",
        "--out",
        "t.csv",
    )
    result = compare("--solver", "dies.py:solve", *flags)
    assert (result.status, len(Path("t.csv").read_text().splitlines())) == (1, 5)
    assert "error: dies.py:solve: with 256 cells and 4 steps" in result.err
    assert compare("--scheme", "wsgd", *flags).status == 2


def test_no_file_is_replaced_if_nothing_was_measured(compare, write):
    write("kept", "t.tex")
    assert compare("--scheme", "wsgd", "--out", "t.tex").status == 2
    assert Path("t.tex").read_text() == "kept"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "heat.toml"], "must end in"),
        (["--out", "a.pdf", "--out", "./a.pdf"], "named twice"),
        (["--out", "no/a.tex"], "there is no folder"),
        (["--out", "a.pdf", "--plot", "order,work"], "2 plots for 1 figure"),
        (["--out", "a.pdf", "--plot", "odrer"], "did you mean 'order'"),
        (["--name", "Ours"], "--name is for a solver of your own"),
        (["--name", "A", "--solver", SOLVER, "--name", "B", "--name", "C"], "given twice"),
        (["--command", "./solver {cells} {steps}"], "the cases differ in alpha"),
    ],
)
def test_what_is_refused(compare, flags, message):
    result = compare(*flags)
    assert (result.status, message in result.err) == (2, True), result.err


@pytest.mark.slow
def test_wide_and_long_tables_fit_the_page_and_names_stay_text(compare, need):
    need("pdflatex")
    name = r"*\input{x} & 50% $_"
    own = "--solver", SOLVER, "--name"
    compare(*own, name, "--scheme", "l2-1sigma", "--out", "a.tex", "--out", "a.pdf")
    compare(*own, "A", "--scheme", "l1,cq", "--norm", "max,l2,h1", "--out", "b.tex")
    many = "--set", "alpha=0.1,0.2,0.3,0.4,0.5", "--grading", "1,(2-alpha)/alpha,auto"
    compare("--scheme", "l1", *many, "--out", "c.tex", "--out", "c.pdf")
    Path("all.tex").write_text(
        document(r"\input{a}\input{b}\input{c}").replace(r"\usepackage[margin=2.5cm]{geometry}", "")
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "all"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert not re.search("Overfull|too large", done.stdout), done.stdout
    assert Path("c.tex").read_text().count(r"\begin{table}") == 2


@pytest.fixture(scope="module")
def measured():
    problem = mms.Problem("caputo(y, alpha) = -y + f", "1 + t^3", parameters={"alpha": [0.3, 0.7]})
    return mms.compare(problem, scheme="l1,cq", steps=[32, 64, 128])


def drawn(measured, plot, monkeypatch):
    monkeypatch.setattr(plots, "saved", lambda figure, *_, **__: figure)
    return plots.comparison_figure(measured, plot, ".pdf")


@pytest.mark.parametrize("plot", plots.PLOTS)
def test_a_plot_has_the_measured_errors_in_lines_that_differ_in_grey(measured, plot, monkeypatch):
    figure = drawn(measured, plot, monkeypatch)
    lines = figure.axes[0].lines
    assert figure.get_figwidth() <= 3.4
    assert len({(line._unscaled_dash_pattern[1] is None, line.get_marker()) for line in lines}) == 4
    for line, series in zip(lines, measured.series, strict=True):
        x, y = line.get_data()
        errors = [row.errors["max"] for row in series.rows]
        if plot == "history":
            assert (len(x), max(y)) == (128, errors[-1])
        else:
            across = [row.seconds if plot == "work" else row.steps for row in series.rows]
            assert (list(x), list(y)) == (across, errors)


def test_a_slope_triangle_has_the_slope_that_it_is_labelled_with(measured, monkeypatch):
    (axes,) = drawn(measured, "order", monkeypatch).axes
    labels = [float(text.get_text()) for text in axes.texts]
    sides = [np.ptp(np.log(triangle.get_xy()), axis=0) for triangle in axes.patches]
    assert [height / width for width, height in sides] == pytest.approx(labels)
    assert sorted(labels) == pytest.approx([1.3, 1.7, 2], abs=0.11)


@pytest.mark.slow
def test_many_panels_fit_a_page(monkeypatch):
    problem = mms.Problem("caputo(y, a) = f", "t^3", parameters={"a": [0.1, 0.3, 0.5, 0.7, 0.9]})
    many = mms.compare(problem, scheme="l1,cq", steps=[8, 16], norm="max,final_max", seconds=False)
    figure = drawn(many, "order", monkeypatch)
    assert (len(figure.axes), all(figure.get_size_inches() < (7, 8.5))) == (10, True)


@pytest.mark.slow
def test_figures_are_saved_by_their_suffix(measured, tmp_path):
    starts = {"a.pdf": b"%PDF", "b.svg": b"<?xml", "c.png": b"\x89PNG"}
    measured.save([tmp_path / name for name in starts], plot="order,work,history")
    assert all((tmp_path / name).read_bytes().startswith(start) for name, start in starts.items())
