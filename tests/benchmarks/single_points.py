"""The rows for solvers that ask for the forcing one point at a time."""

import shutil
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import mms
from mms.export.targets import export
from tests.benchmarks.timing import ROUNDS, assert_same, within
from tests.support.data import ROOT

KEYS = {"equation": "caputo(y, 0.6) = -y + f", "exact": "t*exp(-t)*sin(3*t)"}
PLAIN = "@(t) t .* exp(-t) .* sin(3 * t)"
ADAMS = """\
function [t, y] = adams(problem, steps)
  forcing = problem.forcing;
  [t, y] = fde12(0.6, @(t, y) forcing(t) - y, 0, 1, 0, 1 / steps);
end
"""


def single_points():
    forcing, times = mms.Problem(**KEYS).cases[0].for_users.forcing, np.linspace(0, 1, 1000)

    def plain(t):
        return t * np.exp(-t) * np.sin(3 * t)

    at_once = forcing(times)
    assert_same(np.array([forcing(t) for t in times]), at_once, 1e-13 * np.abs(at_once).max())
    yield within(
        "`forcing(t)` at 1000 points in turn: a plain NumPy formula",
        lambda: [forcing(t) for t in times],
        lambda: [plain(t) for t in times],
        10,
    )


def in_octave(folder, *works):
    """The least of five times for each, in turn, by Octave's own clock."""
    timed = "".join(f"c = tic; {w}; s({k}) = min(s({k}), toc(c)); " for k, w in enumerate(works, 1))
    code = f"s = inf(1, {len(works)}); for r = 1:5, {timed} end; printf('%g ', s)"
    done = subprocess.run(["octave-cli", "-q", "--eval", code], cwd=folder, capture_output=True)
    return list(map(float, done.stdout.split()))


def single_points_in_octave():
    with TemporaryDirectory() as folder:
        source = export(mms.Problem(**KEYS), "matlab", "problem")
        if "mms_integral" not in source:
            raise SystemExit("this forcing needs no quadrature")
        Path(folder, "problem.m").write_text(source)
        loop = "for t = linspace(0, 1, 10000), v = f(t); end"
        ours, plain = in_octave(folder, f"f = problem().forcing; {loop}", f"f = {PLAIN}; {loop}")
    name = "The same at 10000 points in Octave, by quadrature: a plain handle"
    yield name, f"{ours:.3g} s", f"{plain:.3g} s", ours / plain, "at most", 5


def verify_in_octave():
    """The start-up is what the same call takes for runs of 2, 4 and 8 steps."""

    def timed(**options):
        started = time.perf_counter()
        report = mms.verify(mms.Problem(**KEYS), solver=f"{folder}/adams.m", **options)
        return time.perf_counter() - started, report

    with TemporaryDirectory() as folder:
        shutil.copy(ROOT / "tests/support/matlab/fde12.m", folder)
        Path(folder, "adams.m").write_text(ADAMS)
        rounds = [(timed(steps=[2, 4, 8])[0], *timed(time_order=1.6)) for _ in range(ROUNDS)]
        start_up, whole = (min(found[k] for found in rounds) for k in (0, 1))
        if not (report := rounds[0][2]).passed:
            raise SystemExit(str(report))
        counts = [level.steps for level in report.cases[0].studies[0].levels]
        runs = f"for n = {counts}, adams(struct('forcing', {PLAIN}), n); end"
        (plain,) = in_octave(folder, runs)
    ours = whole - start_up
    name = (
        f"`mms verify` on such a solver, less {start_up:.2g} s to start: its runs, plainly forced"
    )
    yield name, f"{ours:.3g} s", f"{plain:.3g} s", ours / plain, "at most", 2
