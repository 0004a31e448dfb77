"""Right solvers and their twins on stiff problems.

python -m tests.benchmarks.stiff_sweep [COUNT [FIRST_SEED]]
"""

import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.support import stiff


def verdicts(seed):
    problem, right, name = stiff.drawn(seed)
    found = []
    for kind, solver in {"right": right, **right.twins}.items():
        started, case = time.monotonic(), stiff.verified(problem, solver)
        found.append((kind, case.verdict))
        if case.verdict != ("pass" if kind == "right" else "fail"):
            where = f"{problem!r}, {case.parameters}, t in {problem.keys['domain']['t']}"
            took = f"{time.monotonic() - started:.0f} s"
            print(
                f"{seed} {name}, {kind}: {case.verdict}, {took}; {where}\n  {case.reason}",
                flush=True,
            )
    return found


def main(count=200, first=1000):
    with ProcessPoolExecutor() as pool:
        tally = Counter(
            k for found in pool.map(verdicts, range(first, first + count)) for k in found
        )
    for (kind, verdict), number in sorted(tally.items()):
        print(f"{kind}: {number} {verdict}")
    passes = sum(n for (kind, verdict), n in tally.items() if kind != "right" and verdict == "pass")
    return int(bool(passes or tally["right", "fail"] or tally["right", "pass"] < 0.95 * count))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
