"""Audits of planted bugs, and of right solvers: python -m tests.benchmarks.audits [PART ...]"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor

import mms
from tests.support import bugs

HALVES = {"first": bugs.FIRST_HALF, "second": bugs.SECOND_HALF}


def of_a_bug(entry):
    label, (*change, wanted) = entry
    started, audit = time.monotonic(), bugs.audited(*change)
    names = [suspect.name for suspect in audit.suspects]
    is_right = bool(names) and names[0] in wanted
    seconds = time.monotonic() - started
    print(
        f"{label}: {audit.verdict}, {names}{'' if is_right else ' MISSED'}, {seconds:.0f} s",
        flush=True,
    )
    return audit.verdict == "fail", is_right


def of_a_right_one(name):
    started = time.monotonic()
    audit = mms.audit(name) if "_" in name else bugs.audited(name)
    odd = [f"{p.name}: {p.reason}" for p in audit.probes if p.verdict != "pass"]
    print(
        f"{name}: {audit.summary}, {time.monotonic() - started:.0f} s",
        *odd,
        sep="\n    ",
        flush=True,
    )
    return audit.verdict


def equations():
    """One library problem for each equation and its faces."""
    alike = {(p.statement.operators, *p.statement.conditions.values()): p for p in mms.library()}
    return [problem.name for problem in alike.values() if "_" in problem.name]


def main(*parts):
    met = True
    with ProcessPoolExecutor() as pool:
        for part in parts or (*HALVES, "right", "library"):
            if part in HALVES:
                failed, named = map(
                    sum, zip(*pool.map(of_a_bug, HALVES[part].items()), strict=True)
                )
                count = len(HALVES[part])
                print(
                    f"{part} half: {failed} of {count} fail; the first suspect is right for {named}"
                )
                met &= failed == count and named >= 0.85 * count
            else:
                names = {
                    "right": ["advection", "wave", "plane", "epidemic"],
                    "library": equations(),
                }
                verdicts = list(pool.map(of_a_right_one, names.get(part, [part])))
                print(
                    f"{part}: {verdicts.count('pass')} of {len(verdicts)} pass, "
                    f"{verdicts.count('fail')} fail"
                )
                met &= "fail" not in verdicts and verdicts.count("pass") >= 0.95 * len(verdicts)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
