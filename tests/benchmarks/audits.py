"""Audits of planted bugs, and of right solvers: python -m tests.benchmarks.audits [PART ...]"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import mms
from tests.support import bugs, rough
from tests.support.kinds import KINDS

HALVES = {"first": bugs.FIRST_HALF, "second": bugs.SECOND_HALF}
ORDERS = (0.1, 0.3, 0.5, 0.7, 0.9, 1.1, 1.5, 1.9)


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


def of_a_right_one(entry):
    label, run = entry
    started, audit = time.monotonic(), run()
    odd = [f"{p.name}: {p.reason}" for p in audit.probes if p.verdict != "pass"]
    heading = f"{label}: {audit.summary}, {time.monotonic() - started:.0f} s"
    print(heading, *odd, sep="\n    ", flush=True)
    return audit.verdict


def at_an_order(name, alpha):
    solver, method, _ = rough.RIGHT[name]
    problem = rough.relaxation(alpha).with_keys(ranges={"alpha": [alpha, alpha]})
    return mms.audit(problem, solver=solver, method=method, skip=["domain", "parameter"])


def of_a_kind(name):
    problem, solver, claims = KINDS[name]
    return mms.audit(problem, solver=solver, **claims)


def right_ones(part):
    """Each audit that should pass, by its label. Any other part is a library problem."""
    if part == "right":
        return {k: partial(bugs.audited, k) for k in ("advection", "wave", "plane", "epidemic")}
    if part == "orders":
        pairs = ((name, a) for name, (*_, top) in rough.RIGHT.items() for a in ORDERS if a < top)
        return {f"{name} at {a}": partial(at_an_order, name, a) for name, a in pairs}
    if part == "kinds":
        return {name: partial(of_a_kind, name) for name in KINDS}
    return {
        name: partial(mms.audit, name) for name in (equations() if part == "library" else [part])
    }


def equations():
    """One library problem for each equation and its faces."""
    alike = {(p.statement.operators, *p.statement.conditions.values()): p for p in mms.library()}
    return [problem.name for problem in alike.values() if "_" in problem.name]


def main(*parts):
    met = True
    with ProcessPoolExecutor() as pool:
        for part in parts or (*HALVES, "right", "orders", "kinds", "library"):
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
                verdicts = list(pool.map(of_a_right_one, right_ones(part).items()))
                print(
                    f"{part}: {verdicts.count('pass')} of {len(verdicts)} pass, "
                    f"{verdicts.count('fail')} fail"
                )
                met &= "fail" not in verdicts and verdicts.count("pass") >= 0.95 * len(verdicts)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
