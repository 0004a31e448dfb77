"""The audit of a recognised solver, against a release: python -m tests.benchmarks.recognised

The rows of "Audits" in docs/performance.md. It needs git and Octave, and takes about two minutes.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

from tests.benchmarks.running import HEAT, RELEASE, checked_out, mms
from tests.benchmarks.timing import least_times
from tests.support.data import L1

GOAL = 3


def main():
    ratios = {}
    with tempfile.TemporaryDirectory() as folder:
        released = checked_out(Path(folder))
        for language, solver in (("Octave", L1[".m"]), ("Python", f"{L1['.py']}:solve")):
            claims = "--method", "l1", "--space-order", 2, "--jobs", 1
            audit = partial(mms, "audit", HEAT, "--solver", solver, *claims)
            ours, theirs = least_times(audit, partial(audit, checkout=released), rounds=2)
            ratios[language] = theirs / ours
            name = f"`mms audit` of L1 in {language}: on {RELEASE}"
            print(f"| {name} | {ours:.3g} s | {theirs:.3g} s | {theirs / ours:.3g}× |", flush=True)
    return 0 if ratios["Octave"] >= GOAL else 1


if __name__ == "__main__":
    sys.exit(main())
