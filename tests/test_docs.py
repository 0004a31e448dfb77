"""The manual's commands and examples, run as they are printed."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import sympy

import mms
from mms.calculus.expressions import kernels
from mms.cli.arguments import build_parser
from tests.support.data import L1, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page):
    """[(the prose before it, language, code)]"""
    return re.findall(r"(.*?)^```(\w+)\n(.*?)^```$", text(page), re.DOTALL | re.MULTILINE)


def code(page, language):
    return [body for _, kind, body in blocks(page) if kind == language]


def assert_shown(excerpt, output):
    for line in excerpt.splitlines():
        if not line.strip().startswith(("$", "...")):
            assert " ".join(line.split()) in " ".join(output.split())


@pytest.mark.slow
def test_the_tutorial_from_an_empty_folder(tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    statuses, output = [], ""
    for prose, language, body in blocks("docs/tutorial.md"):
        if language == "sh":
            done = subprocess.run(
                ["bash", "-ec", body],
                cwd=tmp_path,
                env={**os.environ, "PATH": path},
                capture_output=True,
                text=True,
            )
            statuses.append(done.returncode)
            output = done.stdout
        elif language == "text":
            assert_shown(body, output)
        else:
            (tmp_path / re.findall(r"as `(\S+)`", prose)[-1]).write_text(body)
    assert statuses == [0, 0, 1, 0, 0, 0, 1]
    assert r"\toprule" in (tmp_path / "table.tex").read_text()
    assert (tmp_path / "errors.pdf").read_bytes().startswith(b"%PDF")


def test_the_readmes_output_is_that_of_its_file(cli, write):
    problem, excerpt = code("README.md", "toml")[1], code("README.md", "text")[1]
    assert problem == text("docs/examples/decay.toml")
    assert_shown(excerpt, cli("verify", write(problem, "decay.toml")).out)


@pytest.mark.slow
def test_the_readmes_audit(cli, write, need):
    need("octave")
    problem, excerpt = code("README.md", "toml")[0], code("README.md", "text")[0]
    assert problem == text("docs/examples/no_source.toml")
    write(problem, "no_source.toml")
    write(text("docs/examples/script.m"), "script.m")
    assert_shown(excerpt, cli(*shlex.split(excerpt.splitlines()[0])[2:]).out)


def test_the_file_for_an_audit_needs_no_solution(write):
    assert mms.audit(write(code("docs/audits.md", "toml")[0]), skip=["term", "order"]).passed


def test_the_kernel_of_the_development_page():
    names = dict(vars(kernels))
    exec(code("docs/development.md", "python")[0], names)
    equation = sympy.Eq(names["Fading"](mms.u, 2, mms.t, (0, 1)), mms.u.diff(mms.x, 2) + mms.f)
    assert mms.verify(mms.Problem(equation, "t^3*sin(x)")).passed


WITH_FILES = ["problem-files", "formulas", "schemes"]
FILES = [problem for page in WITH_FILES for problem in code(f"docs/{page}.md", "toml")]
NAMES = ["exact", "system", "data", "published", "functions", "LaTeX", "interval"]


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
    pytester.makepyfile(header + code("docs/own-solver.md", "python")[0])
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
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
