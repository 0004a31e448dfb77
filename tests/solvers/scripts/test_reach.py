"""What runs for its author runs here, and --assign and --take reach all of it."""

import json
import sys

import numpy as np
import pytest

import mms
from mms.solvers.command import Command
from tests.solvers.scripts.test_reading import notebook
from tests.support.scripts import results_of

GIVEN = [[7, 8, 9], [7, 8, 9, 10]]
LINE = "y = [K + n for n in range(N + 1)]"
SETTINGS = "N = 1; K = 0"
SLOW = pytest.mark.slow


def case(label, name, text, beside=None, assign="N=steps, K=k", take="y=y", marks=SLOW):
    return pytest.param(name, text, beside or {}, assign, take, id=label, marks=marks)


ANIMATION = f"""{SETTINGS}
from matplotlib.animation import FuncAnimation
y = [K] * (N + 1)
def step(n): y[n] = y[n - 1] + 1
def draw(n): print(y[n])
FuncAnimation(None, step, frames=range(1, N + 1)).save("y.gif")
FuncAnimation(None, draw, frames=100).save("drawn.gif")
"""
FROZEN = f"""from dataclasses import dataclass
from typing import NamedTuple
@dataclass(frozen=True)
class Grid:
    N: int
class Rate(NamedTuple):
    K: float
grid, rate = Grid(1), Rate(K=0)
N, K = grid.N, rate.K
{LINE}"""
DRAWN = """N = 1; K = 0; screen = get(0, 'ScreenSize'); figure('Position', screen(3) / 2 * [1 1]);
y = K + (0:N); h = plot(y); h.LineWidth = 2; limits = ylim; top = 0.9 * limits(2); delete(h);
[picture, map] = rgb2ind(frame2im(getframe(gcf))); imwrite(picture, map, 'y.gif');
y = y + 0;"""
FORMAT_3 = {"nbformat": 3, "nbformat_minor": 0, "metadata": {}}
OLD_CELL = {"cell_type": "code", "language": "python", "outputs": [], "metadata": {}}

CASES = [
    case("a module of settings", "s.py", f"from p import *\n{LINE}", {"p.py": SETTINGS}, marks=()),
    case("a script of settings", "s.m", "p; y = K + (0:N);", {"p.m": SETTINGS}),
    case(
        "one of two files",
        "s.py",
        f"import a, b\nK, N = 7, b.N\n{LINE}",
        {"a.py": "N = 1", "b.py": "N = 1"},
        "N@b.py:1=steps",
    ),
    case(
        "a word and a truth value",
        "s.py",
        f"{SETTINGS}\nmode, on = 'a', False\nif (mode, on) == ('b, c=d', True): {LINE}",
        assign="N=steps, K=k, mode='b, c=d', on=true",
        marks=(),
    ),
    case(
        "a word in MATLAB",
        "s.m",
        "N = 1; K = 0; mode = 'a'; if strcmp(mode, 'b'), y = K + (0:N); end",
        assign='N=steps, K=k, mode="b"',
    ),
    case("frozen settings", "s.py", FROZEN, assign="grid.N=steps, rate.K=k"),
    case("a parameter and a local", "s.py", f"def f(N, K=0):\n    {LINE}\nf(1)", marks=()),
    case(
        "a local of one of two functions",
        "s.py",
        f"def f(N, K):\n    {LINE}\ndef g(M): y = 0\nf(1, 0); g(1)",
        take="y=y@f",
    ),
    case(
        "a function's second output",
        "s.py:f",
        f"def f(K, /, N):\n    {LINE}\n    return 0, y",
        take="y=2",
    ),
    case(
        "a key that it returns",
        "s.py:f",
        f"def f(K, N):\n    {LINE}\n    return dict(z=y)",
        take="y=z",
    ),
    case(
        "a MATLAB function with nested ones",
        "f.m",
        "function[y]=f(K,N)\ny = g();\nfunction z = g()\nz = K + (0:N);\nend\nend",
    ),
    case(
        "a local of a MATLAB function that returns early",
        "s.m",
        "f(1, 0);\nfunction f(N, K)\ny = K + (0:N);\nif true, return, end\ny = 0;\nend",
    ),
    case("an error after its result", "f.m", "function y = f(K, N)\ny = K + (0:N);\nz = y(99);"),
    case("handles, limits and frames", "s.m", DRAWN, {"lib/@mine/plot.m": "function plot(f)\nend"}),
    case(
        "the base workspace",
        "s.m",
        "N = 1; K = 0; y = rate() + (0:N);",
        {"rate.m": "function k = rate()\nk = evalin('base', 'K');"},
    ),
    case(
        "data that a helper loads from above",
        "ex/s.m",
        "N = 1; K = 0; y = K + one() * (0:N);",
        {"ex/one.m": "function k = one()\nk = load('../data/one.txt');", "data/one.txt": "1"},
    ),
    case(
        "data by way of parents",
        "a/b/s.py",
        "from pathlib import Path\nhere = Path(__file__).parent\nroot = here.parents[1]\n"
        f"{SETTINGS}\nK = K * int((root / 'one.txt').read_text())\n{LINE}",
        {"one.txt": "1"},
        "N=steps, K@4=k",
    ),
    case(
        "an underflow among errors",
        "s.py",
        "import numpy, warnings\nwarnings.simplefilter('error'); numpy.exp(-1e4)\n"
        f"{SETTINGS}\n{LINE}",
    ),
    case(
        "a later function with a local of that name",
        "s.py",
        f"{SETTINGS}\n{LINE}\nbad = y[99]\ndef helper():\n    y = 0",
    ),
    case("an animation that takes the steps", "s.py", ANIMATION),
    case(
        "IPython's syntax",
        "s.ipynb",
        notebook(
            *("!pip install numpy \\\n  scipy", "ls", "files = !ls", "%time # nothing", "  a = 1"),
            *("%run p", "%run lib.ipynb", LINE, "%%timeit\ny = 0", "t = %timeit -o sum(y)"),
        ),
        {"p.py": "N = 1", "lib.ipynb": notebook("%%time\nK = 0")},
        marks=(),
    ),
    case(
        "an old notebook",
        "s.ipynb",
        json.dumps(
            FORMAT_3 | {"worksheets": [{"cells": [OLD_CELL | {"input": f"{SETTINGS}\n{LINE}"}]}]}
        ),
    ),
]


@pytest.mark.parametrize(("name", "text", "beside", "assign", "take"), CASES)
def test_it_runs_with_what_it_is_given(write, need, tmp_path, name, text, beside, assign, take):
    need(*["octave"] * name.endswith(".m"))
    for other, content in {**beside, name.partition(":")[0]: text}.items():
        write(content, other)
    assert results_of(str(tmp_path / name), assign, take) == GIVEN


def test_a_function_gets_values_on_the_grid(write):
    text = "def f(u0, times):\n    return u0[None] * (1 + times[:, None])"
    problem = mms.Problem("u_t = u_xx + f", "(1 + t)*x^2")
    flags = {"assign": "u0=initial(nodes[1:-1]), times=t", "take": "u=returned, x=nodes[1:-1]"}
    solution = mms.solve(problem, 4, 2, solver=f"{write(text, 's.py')}:f", **flags)
    assert solution.u == pytest.approx(np.outer([1, 1.5, 2], [1 / 16, 1 / 4, 9 / 16]))


def test_a_shell_command_is_named(write):
    path = write(
        notebook("!rm data", SETTINGS, "y = [(n / N)**3 + n / N**3 for n in range(N + 1)]"),
        "s.ipynb",
    )
    report = mms.verify(mms.Problem("y_t = f", "t^3"), solver=path, assign="N=steps", take="y=y")
    assert report.passed
    assert any("cell 1, line 1 is not run, as it is a shell" in k for k in report.cases[0].warnings)


def test_a_file_that_hides_a_library_function_is_named_only_if_it_matters(write, need):
    need("octave")
    write("function r = find(a, b)\nr = not_here(a, b);", "code/find.m")
    text = "function y = s(problem, steps)\n{}y = (0:steps) / steps;"
    problem = mms.Problem("y_t = f", "t")
    assert mms.solve(problem, steps=2, solver=write(text.format(""), "code/s.m")).u[1] == 0.5
    with pytest.raises(mms.ProblemError, match=r"find\.m, which lies beside s\.m, hides"):
        mms.solve(problem, steps=2, solver=write(text.format("fileparts('a/b');"), "code/s.m"))


def test_a_program_reads_its_input(cli, write):
    write("n, h, k = map(eval, open(0))\nfor i in range(n): print(k * i * h)", "s.py")
    problem = write('equation = "y_t = f"\nexact = "k*t"\nparameters = { k = 3 }')
    command = "solve", problem, "--steps", "2", "--json", "--command", f'"{sys.executable}" s.py'
    assert "--input '{steps}'" in cli(*command).err
    (case,) = json.loads(cli(*command, "--input", r"{steps + 1}\n{dt}\n{k}").out)["cases"]
    assert case["errors"]["max"] == 0


@pytest.mark.parametrize("sizes", ["{cells} {steps}", "{dx} {dt}", "{cells+1} {dt}"])
def test_a_spacing_asks_for_its_direction_as_a_count_does(sizes):
    (case,) = mms.Problem("caputo(u, 1/2) = f", "t").cases
    assert Command(f"solver {sizes}").takes_both(case)
    assert not Command(f"solver {sizes.split()[0]}").takes_steps(case)


def test_a_delay_solver_may_return_its_history():
    def solve(problem, steps):
        t = np.linspace(-1, 1, 2 * steps + 1)
        return t, 1 + t

    solution = mms.solve(mms.Problem("y_t = y(t - 1) + f", "1 + t"), steps=2, solver=solve)
    assert (solution.t.tolist(), solution.u.tolist()) == ([0, 0.5, 1], [1, 1.5, 2])
    with pytest.raises(mms.ProblemError, match="must increase from 0 to 1"):
        mms.solve(mms.Problem("y_t = y + f", "1 + t"), steps=2, solver=solve)


@pytest.mark.parametrize(("shift", "factor"), [(1, 1), (0, 1.1)])
def test_periodic_nodes_that_begin_at_h_are_named(shift, factor):
    def solve(problem, cells):
        h = 2 * np.pi / cells
        return (
            factor * np.sin(h * (shift + np.arange(cells))) * 2 / (1 + (2 - 2 * np.cos(h)) / h**2)
        )

    problem = mms.Problem(
        "u - u_xx = f", "sin(x)", domain={"x": [0, "2*pi"]}, boundary={"x": "periodic"}
    )
    (case,) = mms.verify(problem, solver=solve, space_order=2).cases
    assert (case.verdict, "shifted by one node" in case.reason) == ("fail", shift == 1)
