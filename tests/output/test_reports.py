import csv
import io
import json
import os
import re
import sys
from functools import cache
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.io import loadmat

import mms
from mms.export.targets import export
from mms.output import plots, tables
from mms.output.reports import as_csv, as_markdown, as_tex, write_report
from mms.output.terminal import Terminal
from tests.support import exported

TITLE = '=1+1 <script>alert(1)</script> 100% */ [red]$\\x{_#&`|"""\x1b[2J α\nerror stop; exit(1) \\'
PROBLEM = mms.Problem("caputo(u, a) = u_xx", "t^3*sin(x)", title=TITLE, parameters={"a": 0.5})


@pytest.fixture(scope="module")
def report():
    return mms.verify(PROBLEM)


@pytest.fixture
def written(report, tmp_path):
    def write(suffix):
        write_report(report, tmp_path / f"report{suffix}")
        return tmp_path / f"report{suffix}"

    return write


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data


def first_error(report):
    return report.cases[0].studies[0].levels[0].errors["max"]


def test_html_stands_alone(report, written):
    page = Page(written(".html").read_text(encoding="utf-8"))
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert not {"script", "link", "code"} & set(page.tags)
    assert page.tags.count("svg") == len(report.cases[0].latex) + 1
    assert TITLE in page.text
    assert f"{first_error(report):.4e}" in page.text


def test_tex_compiles(report, written, need):
    need("pdflatex")
    path = written(".tex")
    assert "Overfull" not in exported.typeset(path)
    assert r"100\% */" in path.read_text(encoding="utf-8")
    assert f"${first_error(report):.4e}"[:7] + r" \times 10^{-" in path.read_text(encoding="utf-8")


def test_markdown(report, written):
    text = written(".md").read_text(encoding="utf-8")
    (heading,) = [line for line in text.splitlines() if line.startswith("## ")]
    assert "&lt;script&gt;" in heading
    assert "exit(1)" in heading
    assert "<script" not in text
    assert f"| {first_error(report):.4e} |" in text


def test_csv(report, written):
    table = list(csv.DictReader(io.StringIO(written(".csv").read_text(encoding="utf-8"))))
    assert len(table) == sum(len(study.levels) for study in report.cases[0].studies)
    assert float(table[0]["max"]) == first_error(report)
    assert table[0]["title"].startswith("'=1+1 <script>")


def test_json(report, written):
    assert json.loads(written(".json").read_text())["cases"][0]["title"] == TITLE


def test_figures(written):
    assert written(".png").read_bytes().startswith(b"\x89PNG")
    assert written(".pdf").read_bytes().startswith(b"%PDF")
    assert not [e for e in ElementTree.parse(written(".svg")).iter() if "script" in e.tag]


def test_terminal_and_notebook(report):
    assert "\x1b" not in str(report)
    assert "[red]$" in str(report)
    page = Page(report._repr_html_())
    assert "script" not in page.tags
    assert r"\begin{aligned}" in page.text
    assert r"D_{t}^{a} u &= u_{xx} + f" in PROBLEM._repr_latex_()


@pytest.mark.parametrize("language", exported.SUFFIXES)
def test_a_title_stays_a_comment_in_exported_code(language, need, tmp_path):
    need(*exported.TOOLS[language])
    path = tmp_path / f"data{exported.SUFFIXES[language]}"
    path.write_text(export(PROBLEM, language, "data"), encoding="utf-8")
    assert "<script>" in path.read_text(encoding="utf-8")
    assert exported.evaluate(path, [("exact", (0.5, 1.0))], [0.5]) == pytest.approx([np.sin(0.5)])


def test_a_title_stays_text_in_the_latex_statement(need, tmp_path):
    need("pdflatex")
    (tmp_path / "a.tex").write_text(export(PROBLEM, "latex"), encoding="utf-8")
    assert "1 page" in exported.typeset(tmp_path / "a.tex")


@pytest.mark.parametrize("name", ["caputo_neumann", "caputo_2d_singular", "caputo_3d"])
def test_solve_saves_and_plots(cli, tmp_path, name):
    grid = ["--cells", 6, "--steps", 9]
    assert cli("solve", name, *grid, "--plot", "u.png", "--out", "u.mat").status == 0
    assert (tmp_path / "u.png").read_bytes().startswith(b"\x89PNG")
    np.testing.assert_array_equal(loadmat(tmp_path / "u.mat")["u"], mms.solve(name, 6, 9).u)


def test_without_matplotlib_it_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = cli("verify", "caputo_neumann", "--report", "a.png")
    assert (result.status, result.out) == (2, "")
    assert re.search(r"pip install .*\[plot\]", result.err)


@pytest.mark.parametrize("error", [OSError(28, "No space left"), KeyboardInterrupt()], ids=repr)
def test_a_file_is_replaced_whole_or_not_at_all(report, tmp_path, monkeypatch, error):
    def interrupted(descriptor):
        raise error

    (tmp_path / "a.md").write_text("old")
    monkeypatch.setattr(os, "fsync", interrupted)
    with pytest.raises((mms.ProblemError, KeyboardInterrupt)):
        write_report(report, tmp_path / "a.md")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.md": "old"}


NORMS = {
    "max": ("max", r"$E_\infty$"),
    "l2": ("L2", "$E_2$"),
    "h1": ("H1", "$E_{H^1}$"),
    "final_max": ("final max", r"$E_\infty(T)$"),
    "final_l2": ("final L2", "$E_2(T)$"),
    "final_h1": ("final H1", "$E_{H^1}(T)$"),
}
ROUGH = mms.Problem("caputo(u, 0.4) = u_xx + f", "t^0.4*sin(pi*x)")
"""Its error is largest at the first level, so that no two norms agree."""


@cache
def judged_in(norm):
    return mms.verify(ROUGH, scheme="l1", norm=norm, grading=1, cells=16, steps=[4, 8, 16])


@pytest.mark.parametrize("norm", NORMS)
def test_every_table_shows_the_judged_norm(norm):
    error = mms.solve(ROUGH, 16, 16, scheme="l1", grading=1).error
    squares = (error[:, 1:-1] ** 2).sum(axis=1) / 16
    slopes = (np.diff(error) ** 2).sum(axis=1) * 16
    by_level = {"max": abs(error).max(axis=1), "l2": squares**0.5, "h1": (squares + slopes) ** 0.5}
    sizes = by_level[norm.removeprefix("final_")]
    wanted = sizes[-1] if norm.startswith("final") else sizes.max()
    report, (name, symbol) = judged_in(norm), NORMS[norm]

    headings, rows = tables.table(report.cases[0].studies[0])
    assert rows[-1][headings.index(f"{name} error")] == f"{wanted:.4e}"
    for text in (str(report), as_markdown(report), report._repr_html_()):
        assert f"{name} error" in text
        assert f"{wanted:.4e}" in text
    tex = [line.split(" & ") for line in as_tex(report).splitlines() if " & " in line]
    assert tex[3][tex[0].index(symbol)].startswith(f"${wanted:.4e}"[:7])
    row = list(csv.DictReader(io.StringIO(as_csv(report))))[2]
    assert float(row[row["norm"]]) == pytest.approx(wanted)
    Terminal(buffer := io.StringIO()).comparison(report)
    assert f"{name} error" in buffer.getvalue()
    assert f"{wanted:.2e} at 16 x 16" in buffer.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize("norm", NORMS)
def test_the_figure_and_the_tex_report_of_each_norm(norm, need, tmp_path, monkeypatch):
    need("pdflatex")
    write_report(judged_in(norm), tmp_path / "report.tex")
    assert "Overfull" not in exported.typeset(tmp_path / "report.tex")
    assert plots.convergence_figure(judged_in(norm).cases, ".svg")
    monkeypatch.setattr(plots, "saved", lambda figure, suffix: figure.get_axes()[0].get_lines())
    lines = plots.convergence_figure(judged_in(norm).cases, ".svg")
    (drawn,) = [line.get_ydata() for line in lines if line.get_label() == NORMS[norm][1]]
    assert list(drawn) == [v.errors[norm] for v in judged_in(norm).cases[0].studies[0].levels]
