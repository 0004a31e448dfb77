"""Any program as the solver."""

import shlex
import shutil
import sys
import tempfile

import pytest

from mms.solvers import command
from tests.support import exported, processes
from tests.support.data import L1, ROOT

CLAIM = ["--time-order", "2 - alpha", "--space-order", "2"]
GRID = "{cells} {steps} {alpha} {out}"
BUILT = "{program} {cells} {steps} {out}"


@pytest.fixture
def examples(tmp_path):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path, dirs_exist_ok=True)
    for suffix, starter in L1.items():
        (tmp_path / f"l1{suffix}").write_text(starter.read_text().replace("= solver(", "= l1("))

    def with_change(name, change):
        source = (tmp_path / name).read_text()
        assert change is None or source.count(change[0]) == 1
        (tmp_path / name).write_text(source.replace(*change) if change else source)

    return with_change


@pytest.mark.parametrize("bug", [None, ("gamma(2 - alpha)", "gamma(1 - alpha)")])
def test_the_python_example(cli, examples, bug):
    examples("l1.py", bug)
    assert cli("verify", "heat.toml", "--solver", "l1.py:solve", *CLAIM).status == bool(bug)


@pytest.mark.parametrize("bug", [None, ("gamma(2 - alpha)", "gamma(1 - alpha)")])
def test_the_octave_example(cli, examples, need, bug):
    need("octave")
    examples("l1.m", bug)
    result = cli("verify", "heat.toml", "--solver", "l1.m", *CLAIM)
    assert result.status == bool(bug), result
    assert ("stalls" in result.out) == bool(bug)


@pytest.mark.parametrize("bug", [None, ("k < n; k++", "k < n && k < 100; k++")])
@pytest.mark.slow
def test_the_c_example(cli, examples, need, tmp_path, bug):
    need("gcc")
    examples("l1.c", bug)
    build = f"gcc {' '.join(exported.STRICT)} l1.c {{problem.c}} -lm -o {{program}}"
    result = cli("verify", "heat.toml", "--build", build, "--command", BUILT, *CLAIM)
    assert result.status == bool(bug), result
    assert ("the order settles" in result.out.split("Space")[0]) == (not bug)


@pytest.fixture
def program(cli, write, examples, tmp_path, monkeypatch):
    """Verifies a Python script as a program, and checks that it leaves no temporary file."""
    scratch = tmp_path / "a b; c"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))

    def verify(source, *options):
        write(f"import os, subprocess, sys, tempfile, time\n{source}", "program.py")
        line = f"{shlex.quote(sys.executable)} -S program.py {GRID}"
        result = cli("verify", "heat.toml", "--command", line, *options)
        assert list(scratch.iterdir()) == []
        return result

    return verify


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("tempfile.mkstemp(); sys.exit('matrix is singular')", "status 1:\n    matrix is singular"),
        ("os.abort()", "status" if sys.platform == "win32" else "was killed"),
        ("print('done')", "wrote nothing at {out}"),
    ],
)
def test_a_program_that_fails(program, source, message):
    result = program(source)
    assert (result.status, message in result.out, "10 steps" in result.out) == (1, True, True)


def test_the_time_limit_leaves_no_process(program, tmp_path):
    child = "subprocess.Popen([sys.executable, '-S', '-c', 'import time; time.sleep(300)'])"
    source = f"print(os.getpid(), {child}.pid, file=open('pids', 'w'), flush=True)"
    result = program(f"{source}\ntime.sleep(300)", "--timeout", 2)
    assert (result.status, "raise --timeout" in result.out) == (3, True)
    pids = (tmp_path / "pids").read_text().split()
    assert len(pids) == 2
    processes.wait_until(lambda: not any(map(processes.is_running, pids)))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("./missing {cells} {steps}", "cannot run './missing'"),
        ("true {cells} {steps} {alfa}", "did you mean 'alpha'"),
        ("true {cells} {steps} > {out}", "without a shell"),
        ("true {out}", "must pass {cells} and {steps}"),
        ("true '{cells} {steps}", "No closing quotation"),
    ],
)
def test_a_command_line_that_cannot_work(cli, examples, line, message):
    result = cli("verify", "heat.toml", "--command", line)
    assert (result.status, message in result.err) == (2, True)


def test_a_table_of_the_wrong_shape_is_bad_input(program):
    result = program("open(sys.argv[4], 'w').write('1.0 2.0')")
    assert (result.status, "wrote 1 x 2 values, not 11 x 33" in result.err) == (2, True)


def test_a_failed_build_shows_the_compilers_output(cli, examples, need):
    need("gcc")
    examples("l1.c", ("return fclose(out);", "return fclose(oot);"))
    build = "gcc l1.c {problem.c} -lm -o {program}"
    result = cli("verify", "heat.toml", "--build", build, "--command", BUILT)
    assert (result.status, "oot" in result.err, "l1.c:" in result.err) == (2, True, True)


@pytest.mark.parametrize(("passed", "builds"), [("", 2), (" {alpha}", 1)])
def test_a_build_is_never_stale(cli, write, examples, tmp_path, passed, builds):
    write("import sys\nprint(open(sys.argv[1]).read(), file=open('log', 'a'))", "build.py")
    python = shlex.quote(sys.executable)
    lines = [
        "--build",
        f"{python} -S build.py {{problem.c}}",
        "--command",
        f"false {{cells}} {{steps}}{passed}",
    ]
    cli("verify", "heat.toml", "--set", "alpha=0.3,0.8", *lines)
    log = (tmp_path / "log").read_text()
    assert (log.count("default_alpha"), "default_alpha = 0.8" in log) == (builds, builds == 2)


OCTAVE = """function [x, u] = mine(problem, cells)
  file = fopen('pids', 'a'); fprintf(file, '%d\\n', getpid()); fclose(file);
  x = (1 - cos(pi * (0:cells)' / cells)) / 2;
  {statement};
  u = problem.exact(x) + problem.parameters.k * x / cells^2;
end
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    ("statement", "status", "message"),
    [
        ("1", 0, "settles at 2.00"),
        ("x(3, 3)", 1, "in mine.m at line 4"),
        ("pause(300)", 3, "raise --timeout"),
        ("exit(7)", 1, "status 7"),
    ],
)
def test_one_interpreter_serves_a_study_and_ends_with_it(
    cli, write, need, tmp_path, statement, status, message
):
    need("octave")
    write(OCTAVE.replace("{statement}", statement), "it's here/mine.m")
    path = write('equation = "w_xx = k*w"\nexact = "sin(x)"\n[parameters]\nk = [2, 3]')
    solver = ["--solver", "it's here/mine.m", "--interpreter", "octave", "--timeout", 1]
    result = cli("verify", path, *solver, "--space-order", 2)
    assert (result.status, message in result.out) == (status, True), result
    pids = set((tmp_path / "pids").read_text().split())
    assert len(pids) == (1 if "(3, 3)" in statement or not status else 2)
    assert not any(map(processes.is_running, pids))


def test_a_program_gets_every_name_for_the_temporary_folder(program):
    source = (
        "sys.exit(str(len({os.environ[name] for name in ('TMPDIR', 'TEMP', 'TMP')})) + ' folder')"
    )
    assert "1 folder" in program(source).out


def test_on_windows_a_backslash_is_part_of_a_path(monkeypatch):
    monkeypatch.setattr(command, "IS_WINDOWS", True)
    assert command.split_line(r'"C:\my tools\l1.exe" {out}', "") == [r"C:\my tools\l1.exe", "{out}"]


def test_a_matlab_function_may_return_a_struct(cli, write, need):
    need("octave")
    body = (
        "r.t = (0:steps) / steps; v = problem.exact(r.t); r.p = v(1, :) + r.t / steps; r.q = v(2, "
        ":);"
    )
    write(f"% Mine.\nfunction r = mine(problem, steps)\n{body}\nend\n", "mine.m")
    path = write('equation = ["p_t = q", "q_t = -p"]\nexact = { p = "sin(t)", q = "exp(t)" }')
    assert cli("verify", path, "--solver", "mine.m", "--time-order", 1).status == 0
