"""No output replaces an input, and none that fails stops the others."""

import os

import pytest

from mms.errors import ProblemError
from mms.output import reports

ODE = 'equation = "y_t = f"\nexact = "t^3"'
TABLE = "\\begin{tabular}{cc} N & error \\\\ 10 & 1e-2 \\\\ 20 & 2.5e-3 \\\\ \\end{tabular}"
FILES = {
    "p.toml": ODE,
    "p.md": ODE,
    "p.txt": ODE,
    "broken.md": "no problem",
    "runs/a.csv": "t,y\n0,0\n1,1",
    "data.json": "[1]",
    "s.py": "N = 1; open('data.json')\ndef solve(problem, steps): pass",
    "main.tex": "\\input{table}",
    "table.tex": TABLE,
    "two/a.py": "import mms\nproblem = mms.Problem('y_t = f', 't')",
}


@pytest.mark.parametrize(
    "line",
    [
        "verify p.md --report p.md",
        "verify p.md --report link.md",
        "verify p.toml broken.md --report broken.md",
        "verify p.toml --results runs --report runs/../runs/a.csv",
        "verify p.toml --solver s.py:solve --report data.json",
        "verify p.toml --command=./none --build=data.json --report data.json",
        "audit p.toml --solver s.py --assign N=steps --take y=y --report data.json",
        "solve p.txt --steps 4 --out p.txt",
        "export two/a.py --to python --out two",
        "table main.tex --report table.tex",
    ],
)
def test_an_input_is_refused_as_an_output(cli, write, tmp_path, line):
    for name, text in FILES.items():
        write(text, name)
    os.link("p.md", "link.md")
    result = cli(*line.split())
    assert (result.status, result.out, "would replace" in result.err) == (2, "", True)
    assert {name: (tmp_path / name).read_text() for name in FILES} == FILES


def test_a_figure_of_too_many_cases_is_refused_before_the_first(cli, write):
    path = write(f"{ODE}\nparameters = {{ k = {list(range(25))} }}")
    result = cli("verify", path, "--report", "r.png")
    assert (result.status, result.out, "1 to 24 cases" in result.err) == (2, "", True)


def test_a_report_that_fails_does_not_stop_the_next(cli, write, tmp_path, monkeypatch):
    def full(report):
        raise ProblemError("No space left on device")

    monkeypatch.setitem(reports._FORMATS, ".md", full)
    result = cli("verify", write(ODE), "--report", "r.md", "--report", "r.json")
    assert (result.status, "r.md: No space" in result.err) == (2, True)
    assert '"verdict": "pass"' in (tmp_path / "r.json").read_text()
