"""What running a user's code costs: python -m tests.benchmarks.running

The rows of "Running your code" in docs/performance.md. It needs git, and Linux for the memory.
"""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from mms.decoding import read_bytes
from mms.solvers.results.contents import MAX_FILE_SIZE, read_contents
from tests.benchmarks.timing import assert_same, within
from tests.support.data import L1, ROOT
from tests.support.large import ring, series

RELEASE = "ecfbbe5"
"""The last release that ran a Python function in the process of `mms`."""
HEAT = ROOT / "docs/examples/heat.toml"
_PEAK = """import sys
from mms.cli import main
status = main(sys.argv[1:])
print(next(k for k in open("/proc/self/status") if "VmHWM" in k).split()[1], file=sys.stderr)
sys.exit(status)"""


def mms(*words, checkout=ROOT, statuses=(0,)):
    """Its seconds, and its peak memory in MB."""
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-P", "-c", _PEAK, *map(str, words)],
        env=os.environ | {"PYTHONPATH": str(checkout)},
        capture_output=True,
        text=True,
    )
    if done.returncode not in statuses:
        raise SystemExit(done.stdout + done.stderr)
    return time.perf_counter() - started, int(done.stderr.split()[-1]) * 1024 / 1e6


def checked_out(folder):
    """That folder, with the release in it. It and this checkout are compiled, as installs are."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    subprocess.run(["tar", "x"], cwd=folder, input=archive.stdout, check=True)
    for checkout in (ROOT, folder):
        for package in ("mms", "schemes"):
            compileall.compile_dir(checkout / package, quiet=1)
    return folder


def a_process_of_its_own(folder):
    checked_out(folder)
    claims = "--time-order", "2 - alpha", "--space-order", 2
    verify = partial(mms, "verify", HEAT, "--solver", f"{L1['.py']}:solve", *claims)
    name = f"`mms verify` on the tutorial's Python solver: on {RELEASE}"
    return within(name, verify, partial(verify, checkout=folder), 1.2, rounds=20)


def large_table(folder):
    t, x = np.meshgrid(np.linspace(0, 1, 81), np.linspace(0, 1, 11001), indexing="ij")
    rows, path = np.c_[t.ravel(), x.ravel(), np.sin(x + t).ravel()], folder / "run.csv"
    np.savetxt(path, rows, "%.17g", ",", header="t,x,u", comments="")

    def ours():
        return read_contents(read_bytes(path, MAX_FILE_SIZE)).text

    numpys = partial(np.loadtxt, path, delimiter=",", skiprows=1)
    assert_same(ours(), numpys(), 0)
    name = f"reading {path.stat().st_size / 1e6:.0f} MB of CSV: `numpy.loadtxt`"
    return within(name, ours, numpys, 3), path


def large_problems(folder, table):
    product = "*".join(f"(t + {k}*x + sin({k}*t))" for k in range(1, 15))
    nested = "t^2*diff(diff(diff(exp(sin(x))/(1 + x^2), x, 8), x, 8), x, 8)"
    heat = 'equation = "caputo(u, 0.6) = u_xx + f"\nexact = "{}"'.format
    yield "`verify --results` on that table", mms("verify", HEAT, "--results", table, statuses=[3])
    for name, command, text, statuses in (
        ("`verify` on 50 linear ODEs", "verify", ring(50), [0, 3]),
        ("`derive` on a sum of 180 terms", "derive", series(180), [0]),
        ("`derive` on a sum of 1000 terms", "derive", series(1000), [0]),
        ("`derive` on a product of 14 sums, by quadrature", "derive", heat(product), [0]),
        ("`derive` refusing a derivative of order 24", "derive", heat(nested), [2]),
    ):
        (folder / "p.toml").write_text(text)
        yield name, mms(command, folder / "p.toml", statuses=statuses)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        reading, table = large_table(folder)
        for row, ours, theirs, ratio, _, goal in (a_process_of_its_own(folder), reading):
            print(f"| {row} | {ours} | {theirs} | {ratio:.3g}× | at most {goal}")
        for row, (seconds, megabytes) in large_problems(folder, table):
            print(f"| {row} | {seconds:.2g} s | {megabytes:.0f} MB |")


if __name__ == "__main__":
    main()
