"""Assignments are read as each language reads them."""

import json

import pytest

from mms import Problem, ProblemError
from mms.solvers.grid import Grid
from mms.solvers.results.taking import pairs
from mms.solvers.scripts.assigning import Assigned
from mms.solvers.scripts.matlab.source import MatlabSource
from mms.solvers.scripts.python.source import PythonSource
from mms.solvers.scripts.source import Assignment


@pytest.fixture
def source(write):
    def source(text, name):
        kind = MatlabSource if name.endswith(".m") else PythonSource
        return kind(name, write(text, name))

    return source


MATLAB = {
    "several on a line": ("a = 1; N = 2, b = 3", "1", "2"),
    "continued": ("a = 1;\nN = 2 + ... N = 5\n  3;", "2", "2 + ... N = 5\n  3"),
    "comments": ("% N = 1\n# N = 1\nN = 2; % N = 3", "3", "2"),
    "nested block comments": ("%{\nN = 1;\n%{\n%}\nN = 1;\n%}\nN = 2;", "7", "2"),
    "strings": ("""s = 'it''s; N = 1'; t = "a; N = 1"; N = 2;""", "1", "2"),
    "a percent sign in a string": ("fprintf('%d;', 1); N = 2;", "1", "2"),
    "transposes": ("a = b'; N = 2; c = d.'; e = (f)';", "1", "2"),
    "a string after a space in brackets": ("a = [b '; N = 1']; N = 2;", "1", "2"),
    "a matrix over lines": ("N = [1, 2;\n 3, 4];", "1", "[1, 2;\n 3, 4]"),
    "comparisons": ("if N == 1 || N ~= 3 || N <= 4, end\nN = 2;", "2", "2"),
    "without a comma": ("if a > 0 N = 2; end", "1", "2"),
    "after else": ("if a, else N = 2; end", "1", "2"),
    "a command": ("disp N=1\nN = 2;", "2", "2"),
    "a loop": ("for N = [10 20]\nend", "1", "[10 20]"),
    "an element is no assignment to it": ("N = 2; N(2) = 3; p.N = 4;", "1", "2"),
    "a function's is another": ("N = 2;\nfunction f()\n  N = 3;\nend", "1", "2"),
    "a function that takes nothing": ("function main\nN = 2;\nfunction g(a)\nN = 3;", "2", "2"),
    "GBK and CRLF": ("% 步数\r\nN = 2;\r\n".encode("gbk"), "2", "2"),
}
PYTHON = {
    "several on a line": ("a = 1; N = 2; b = 3", "1", "2"),
    "annotated": ("N: int\nN: int = 2", "2", "2"),
    "unpacked": ("a, (N, b) = 1, (2, 3)", "1", "2"),
    "chained": ("M = N = 2", "1", "2"),
    "continued": ("N = 1 + \\\n  1", "1", "1 + 1"),
    "under main": ("if __name__ == '__main__':\n    N = 2", "2", "2"),
    "in main": ("def main():\n    N = 2\nmain()", "2", "2"),
    "comments and strings": ("# N = 1\n'''\nN = 1\n'''\nf(N=1)\nN = 2", "6", "2"),
    "a function's is another": ("def f(N=3):\n    N = 4\nN = 2", "3", "2"),
    "Latin-1": ("# é\nN = 2".encode("latin-1"), "2", "2"),
}


@pytest.mark.parametrize(
    ("name", "text", "line", "value"),
    [
        *(pytest.param("a.m", *k, id=f"MATLAB, {label}") for label, k in MATLAB.items()),
        *(pytest.param("a.py", *k, id=f"Python, {label}") for label, k in PYTHON.items()),
    ],
)
def test_the_one_assignment_is_found(source, name, text, line, value):
    found = source(text, name).assignment("N")
    assert (found.line, found.value) == (line, value)


def notebook(*cells):
    listed = [{"cell_type": "code", "source": text.splitlines(True)} for text in cells]
    return json.dumps({"cells": [{"cell_type": "markdown", "source": "N = 1"}, *listed]})


def test_a_notebook_has_cells_and_magics(source):
    cells = "%matplotlib inline\n!ls\nlen?", "%%bash\nN=1", "%%time\na = (5\n % 3)\n%time N = 2"
    found = source(notebook(*cells), "a.ipynb")
    assert (found.assignment("N").place, found.assignment("a").value) == ("cell 3, line 4", "5 % 3")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.m", "N = 1;\nN = N + 1;"),
        ("a.m", "N = 1;\n[M, N] = size(a);"),
        ("a.m", "N = 1;\nfor N = 1:3, end"),
        ("a.py", "N = 1\nN += 1"),
        ("a.py", "N = 1\ndef f(): global N; N = 2"),
    ],
)
def test_two_assignments_are_refused_with_their_lines(source, name, text):
    with pytest.raises(ProblemError, match=r"(?s)2 times.*N@1=.*line 1: N = 1.*line 2: N ="):
        source(text, name).assignment("N")
    assert source(text, name).assignment("N", "2").line == "2"


@pytest.mark.parametrize("name", ["a.m", "a.py"])
def test_a_name_that_is_not_assigned_is_refused_with_those_that_are(source, name):
    with pytest.raises(ProblemError, match=r"(?s)did you mean 'Nt'.*Nt \(line 1\), a \(line 2\)"):
        source("Nt = 10\na = 0.5", name).assignment("nt")


def test_pairs_may_hold_commas():
    text = "U(1, :) = initial(x), f=lambda t, x: forcing(x, t),\n span=[t_min, t_max]"
    assert pairs(text, "assign") == {
        "U(1,:)": "initial(x)",
        "f": "lambda t, x: forcing(x, t)",
        "span": "[t_min, t_max]",
    }


@pytest.mark.parametrize("text", ["N", "N=", "=steps", "N=steps, N=cells", "a=b=c", "N=0,5"])
def test_what_is_no_list_of_pairs_is_refused(text):
    with pytest.raises(ProblemError, match="assign: "):
        pairs(text, "assign")


@pytest.mark.parametrize("end", [0.3, 0.7, 2.1])
def test_a_script_gets_its_count_back_from_the_step(end):
    (case,) = Problem("y' = f", "t^2", domain={"t": [0, end]}).cases
    assigned = Assigned([(Assignment("h", "1", "0.1"), "dt")], case)
    counts = [10 << k for k in range(8)]
    assert [int(end / assigned.numbers(Grid(0, n))[0]) for n in counts] == counts
