"""Every verdict that the tests reach, to compare before and after a change to the judge.

    VERDICTS=before.jsonl python -m pytest -p tests.benchmarks.verdicts -m "" -n auto
    VERDICTS=after.jsonl python -m pytest -p tests.benchmarks.verdicts -m "" -n auto
    python -m tests.benchmarks.verdicts before.jsonl after.jsonl

That covers the library, the planted bugs, the kinds of solver and the simulated solvers.
"""

import json
import os
import sys
import time
from collections import Counter
from pathlib import Path


def pytest_sessionstart():
    from mms.verification.sweeps import sweep

    verify_case, path = sweep.verify_case, Path(os.environ["VERDICTS"]).resolve()

    def recorded(*arguments):
        started = time.perf_counter()
        reports = verify_case(*arguments)
        with path.open("a", encoding="utf-8") as file:
            for report in reports:
                file.write(json.dumps(entry(report, time.perf_counter() - started)) + "\n")
        return reports

    sweep.verify_case = recorded


def entry(report, seconds):
    return {
        "test": os.environ.get("PYTEST_CURRENT_TEST", "").removesuffix(" (call)"),
        "case": f"{report.label}, {report.method}",
        "verdict": report.verdict,
        "cause": report.cause,
        "reason": report.reason,
        "grids": [[(row.cells, row.steps) for row in study.levels] for study in report.studies],
        "seconds": round(seconds, 2),
    }


def read(path):
    """By the test, the case, and how often that test has decided that case before.

    So an audit's retry of a probe takes the place of its first try.
    """
    entries, seen = {}, Counter()
    for line in Path(path).read_text(encoding="utf-8").splitlines():
        found = json.loads(line)
        key = found["test"], found["case"]
        entries[(*key, seen[key])] = found
        seen[key] += found["verdict"] != "inconclusive"
    return entries


def main(*paths):
    before, after = map(read, paths)
    pairs = {key: (before[key], after[key]) for key in sorted(before.keys() & after.keys())}
    for (test, case, _), (old, new) in pairs.items():
        if old["cause"] != new["cause"]:
            print(f"{test}: {case}")
            for found in (old, new):
                finest = [grids[-1] for grids in found["grids"] if grids]
                print(f"    {found['verdict']} on {finest}: {found['reason'][:200]!r}")
    moves = Counter((old["verdict"], new["verdict"]) for old, new in pairs.values())
    print(f"{len(pairs)} verdicts:", ", ".join(f"{n} {a} -> {b}" for (a, b), n in moves.items()))
    print(f"{sum(old['grids'] != new['grids'] for old, new in pairs.values())} have other grids")
    seconds = (sum(pair[k]["seconds"] for pair in pairs.values()) for k in (0, 1))
    print("{:.0f} s before, {:.0f} s after".format(*seconds))


if __name__ == "__main__":
    main(*sys.argv[1:])
