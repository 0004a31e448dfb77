"""The manual's commands and examples, run as they are printed."""

import json
import os
import re
import shutil
import sys
from itertools import accumulate
from pathlib import Path

import mpmath
import pytest
import sympy

import mms
from mms.auditing import families, probes
from mms.calculus.expressions import kernels
from mms.calculus.expressions.nodes import Operator
from mms.cli.arguments import build_parser
from mms.problem.text.latex import operators
from mms.verification.causes import Cause
from mms.verification.judging.estimators import order_interval
from mms.verification.judging.evidence import Claim, Evidence, Series
from mms.verification.judging.order import judge_order
from tests.support import manual, methods
from tests.support.data import L1, ROOT
from tests.support.manual import assert_shown, code, text

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOT_PASSING = ROOT / "docs/not-passing.md"
NUMERICAL_SECTION = ROOT / "docs/numerical-section.md"


@pytest.fixture
def reader(tmp_path, monkeypatch):
    """A folder with the examples and the tutorial's solver, and mms on the PATH."""
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    shutil.copytree(ROOT / "docs/examples", tmp_path, dirs_exist_ok=True)
    (tmp_path / "l1.py").write_text(code("docs/tutorial.md", "python")[0])
    return tmp_path


def test_the_readmes_output_is_that_of_its_file(cli, write):
    problem, excerpt = code("README.md", "toml")[0], code("README.md", "text")[0]
    assert problem == text("docs/examples/decay.toml")
    assert_shown(excerpt, cli("verify", write(problem, "decay.toml")).out)


def test_the_readmes_audit_is_of_its_example():
    assert code("README.md", "toml")[1] == text("docs/examples/no_source.toml")


WITH_TRANSCRIPTS = [
    page
    for page in PAGES
    if "\n$ mms" in text(page) and page not in (NOT_PASSING, NUMERICAL_SECTION)
]


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_TRANSCRIPTS, ids=lambda page: page.name)
def test_commands_print_what_is_shown(page, reader, need):
    if "script.m --assign" in "".join(code(page, "text")):
        need("octave")
    assert manual.follow_transcripts(text(page), reader)


@pytest.mark.slow
def test_five_commands_give_a_compiled_numerical_section(reader, need):
    need("pdflatex")
    assert sum(map(len, manual.follow_transcripts(text(NUMERICAL_SECTION), reader))) == 5
    log = (reader / "paper.log").read_text(errors="replace")
    assert not re.search(r"^!|Overfull|LaTeX Warning: (?!Label)", log, re.MULTILINE), log
    used = re.findall(r"\(\./(\w+)\.tex|<use (\w+)\.pdf>", log)
    assert list(map("".join, used)) == ["paper", "problem", "time", "space", "order", "work"]


def sections_by_cause():
    _, *parts = re.split(r"^## (.*)\n", text(NOT_PASSING), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def test_every_cause_is_explained_in_the_order_of_its_rank():
    assert list(sections_by_cause()) == list(Cause)


@pytest.mark.slow
@pytest.mark.parametrize("cause", Cause)
def test_the_example_of_a_cause_has_that_cause(cause, reader):
    section = sections_by_cause()[cause]
    first = re.search(r"^(\$ .*\n)+", section, re.MULTILINE)[0]
    manual.follow_transcripts(section.replace(first, f"{first[:-1]} --report r.json\n", 1), reader)
    report = json.loads((reader / "r.json").read_text())
    assert cause in {entry["cause"] for entry in report.get("cases") or report["probes"]}


@pytest.mark.slow
def test_the_file_for_an_audit_needs_no_solution(write):
    assert mms.audit(write(code("docs/audits.md", "toml")[0]), skip=["term", "order"]).passed


def test_the_kernel_of_the_development_page():
    names = dict(vars(kernels))
    exec(code("docs/development.md", "python")[0], names)
    equation = sympy.Eq(names["Fading"](mms.u, 2, mms.t, (0, 1)), mms.u.diff(mms.x, 2) + mms.f)
    assert mms.verify(mms.Problem(equation, "t^3*sin(x)")).passed


def test_the_notation_of_the_development_page(monkeypatch):
    names = dict(vars(operators))
    exec(code("docs/development.md", "python")[1], names)
    monkeypatch.setattr(operators, "NOTATIONS", (*operators.NOTATIONS, names["box"]))
    problem = mms.Problem(r"\square u = u_{xx} + f", "t^3*sin(x)")
    assert problem.forcing == mms.Problem("u_tt = u_xx + f", "t^3*sin(x)").forcing


@pytest.mark.slow
def test_the_probe_of_the_development_page(monkeypatch):
    names = dict(vars(families))
    exec(code("docs/development.md", "python")[2], names)
    monkeypatch.setattr(probes, "FAMILIES", (names["negative_solution"],))
    right = methods.ode(methods.l1)

    def never_negative(problem, steps):
        times, y = right(problem, steps)
        return times, abs(y)

    problem = mms.Problem("caputo(y, alpha) = -lam*y + f", parameters={"alpha": 0.6, "lam": 1})
    audit = mms.audit(problem, solver=never_negative, method="l1", skip=["all together"])
    assert audit.suspects[0].name == "sign"


def test_the_judges_example():
    names = {}
    exec(code("docs/judge.md", "python")[0], names)
    assert names["finding"].reason == "the order settles at 1.50, below the expected 2"


def test_the_judges_table_of_examples():
    page = text("docs/judge.md").replace("−", "-").replace("∞", "inf")
    rows = re.findall(r"^\| ([-\d., ]+) \| (\S+) \| (\S+) \| `(\w+)` \|", page, re.MULTILINE)
    assert len(rows) >= 10
    for orders, low, high, verdict in rows:
        sizes = tuple(
            accumulate(map(float, orders.split(",")), lambda e, p: e / 2**p, initial=0.01)
        )
        counts = tuple(10 * 2**k for k in range(len(sizes) + 1))
        evidence = Evidence("time", Series(counts, sizes, (1e-15,) * len(sizes)))
        interval = order_interval(evidence.whole, evidence, Claim(2))
        assert (interval.low, interval.high) == pytest.approx((float(low), float(high)), abs=0.006)
        assert judge_order(evidence, Claim(2)).verdict == verdict


def test_the_operators_example():
    closed, left, evaluated = re.findall(r"^(mms.*?)  # (.*)", text("docs/rules.md"), re.MULTILINE)
    names = {"mms": mms, "sympy": sympy, "t": mms.t}
    assert str(eval(closed[0], names)) == closed[1]
    assert eval(left[0], names).has(Operator)
    by_quadrature = mpmath.quad(
        lambda s: mpmath.sech(s) ** 2 / mpmath.sqrt(mpmath.pi * (1 - s)), [0, 1]
    )
    assert eval(evaluated[0], names) == pytest.approx(float(by_quadrature))


def test_the_three_spellings_of_a_formula_agree():
    spellings = re.findall(
        r"^\| (?:Plain text|MATLAB|LaTeX) \| `(.*)` \|", text("docs/formulas.md"), re.M
    )
    assert (len(spellings), len(set(map(mms.parse, spellings)))) == (3, 1)


WITH_FILES = ["problem-files", "formulas", "schemes"]
FILES = [problem for page in WITH_FILES for problem in code(f"docs/{page}.md", "toml")]
NAMES = ["exact", "system", "data", "published", "functions", "LaTeX", "interval"]


@pytest.mark.slow
@pytest.mark.parametrize("problem", FILES, ids=NAMES)
def test_the_problem_files_pass(problem, write):
    report = mms.verify(write(problem))
    assert report.passed, report


def test_the_python_page():
    names = {}
    exec("\n".join(code("docs/python.md", "python")), names)
    assert names["report"].passed


@pytest.mark.slow
def test_the_library_mark(pytester):
    header = f"import mms, pytest\n{L1['.py'].read_text()}\n"
    pytester.makepyfile(header + code("docs/pytest.md", "python")[0])
    assert pytester.runpytest_subprocess().ret == pytest.ExitCode.OK


def test_every_flag_is_in_the_manual():
    (commands,) = (action for action in build_parser()._actions if action.choices)
    flags = set(
        re.findall(r"--[\w-]+", "".join(p.format_usage() for p in commands.choices.values()))
    )
    assert flags - set(re.findall(r"--[\w-]+", text("docs/commands.md"))) == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "", text(page), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings
            ]
