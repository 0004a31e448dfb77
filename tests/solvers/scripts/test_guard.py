"""A script leaves the user's files as they are, and still reads back what it wrote."""

import sys

import pytest

import mms
from tests.support.scripts import results_of

pytestmark = pytest.mark.usefixtures("scratch")

PYTHON = """\
import os, shutil, numpy as np
from pathlib import Path
N = 1
base = Path(os.path.expanduser("~"), {folder!r})
np.savetxt(base / "a.txt", [N])
with open(file=str(base / "b.txt"), mode="r+") as file: file.write(str(N))
shutil.rmtree(base / "out"); os.makedirs(base / "out")
shutil.move(base / "c.txt", base / "out"); (base / "d.txt").unlink()
assert os.listdir(base / "out") == ["c.txt"] and not (base / "d.txt").exists()
first, second, third = (np.loadtxt(base / name) for name in ("a.txt", "b.txt", "out/c.txt"))
y = first + second + third + np.arange(N + 1)
"""
MATLAB = """\
N = 1;
base = ['~/' '{folder}'];
save([base '/a.txt'], 'N', '-ascii');
dlmwrite(fullfile(base, 'b.txt'), N);
delete([base '/out/*.txt']); rmdir([base '/out'], 's'); mkdir(base, 'out');
cd(base); movefile('c.txt', 'out/c.txt'); delete d.txt
y = load('a.txt') + dlmread([base '/b.txt']) + str2double(fileread([base '/out/c.txt'])) + (0:N);
"""
FILES = ("a.txt", "b.txt", "c.txt", "d.txt", "out/e.txt")


def contents(folder):
    return {path: path.read_text() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("folder", ["code", "élsewhere"])
@pytest.mark.parametrize("name", ["s.py", "s.m"])
def test_by_a_path_that_it_puts_together(write, need, tmp_path, monkeypatch, name, folder):
    need(*["octave"] * name.endswith(".m"))
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    for file in FILES:
        write("9", f"{folder}/{file}")
    text = (MATLAB if name == "s.m" else PYTHON).format(folder=folder)
    script, before = write(text, f"code/{name}"), contents(tmp_path)
    assert results_of(script, "N=steps") == [[13, 14, 15], [15, 16, 17, 18]]
    assert contents(tmp_path) == before


def test_a_file_that_it_makes_elsewhere_is_its_own(write, tmp_path):
    text = (
        f"N = 1\nprint(N, file=open({str(tmp_path / 'new')!r}, 'w'), flush=True)\ny = range(N + 1)"
    )
    results_of(write(text, "code/s.py"), "N=steps")
    assert (tmp_path / "new").read_text() == "3\n"


@pytest.mark.parametrize("name", ["s.py", pytest.param("s.m", marks=pytest.mark.slow)])
def test_a_change_that_gets_past_the_guard_stops_the_study(write, need, name):
    need(*["octave"] * name.endswith(".m"))
    kept = write("", "code/kept.txt")
    shell = "import os; os.system" if name == "s.py" else "system"
    result = "y = range(N + 1)" if name == "s.py" else "y = 0:N;"
    script = write(f"N = 1;\n{shell}('echo run>> {kept.as_posix()}');\n{result}", f"code/{name}")
    with pytest.raises(mms.ProblemError, match=r"changed while a copy of .* ran: kept\.txt"):
        results_of(script, "N=steps")
    assert kept.read_text().split() == ["run"]


@pytest.mark.skipif(sys.platform == "win32", reason="open files are not looked up there")
def test_our_own_log_in_its_folder_may_change(write):
    log = write("", "log.txt")
    script = write(f"import os; N = 1; os.system('echo >> {log}'); y = range(N + 1)", "s.py")
    with log.open("a"):
        assert results_of(script, "N=steps")[0] == [0, 1, 2]
