"""Generated problems: python -m tests.benchmarks.generated [library [COUNT]] [bugs]

The rows of "How far to trust them" in docs/generating.md.
"""

import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import mms
from mms.problem.derivation.form import NotCoveredError
from mms.verification.planning.prediction import choose
from tests.support import bugs


def verdicts_on(name, count):
    """Of the built-in scheme, on each case of each problem that is generated from this one."""
    with warnings.catch_warnings(action="ignore"):
        problems = mms.generate(name, count)
    found = []
    for problem in problems:
        try:
            choose(problem.cases[0], problem.scheme, None)
        except NotCoveredError:
            found.append("no scheme")
            continue
        report = mms.verify(problem)
        found.append(report.verdict)
        for case in (case for case in report.cases if case.verdict != "pass"):
            print(f"{case.label}: {case.verdict}, {case.reason.splitlines()[0]}", flush=True)
    return found


def library(pool, count):
    alike = {
        (problem.equation_text, str(problem.statement.conditions), problem.scheme): problem.name
        for problem in mms.library()
    }
    each = pool.map(partial(verdicts_on, count=count), alike.values())
    tally = Counter(verdict for verdicts in each for verdict in verdicts)
    print(f"{count} problems for each of {len(alike)} equations: {dict(tally)}")
    return not tally["fail"]


def planted(pool):
    every = bugs.FIRST_HALF | bugs.SECOND_HALF
    changes = [change[:3] for change in every.values()]
    verdicts = dict(zip(every, pool.map(bugs.on_the_usual_solution, changes), strict=True))
    missed = [name for name, verdict in verdicts.items() if verdict != "fail"]
    found = pool.map(bugs.fails_on_a_generated_set, [every[name][:3] for name in missed])
    left = [name for name, fails in zip(missed, found, strict=True) if not fails]
    print(f"of {len(missed)} bugs that t^2 sin(pi x) hides, {len(missed) - len(left)} fail; {left}")
    right = {name: list(bugs.on_a_generated_set(name)) for name in bugs.USUAL_SOLUTIONS}
    print(f"the right solvers: {right}")
    return len(left) <= 0.1 * len(missed) and not any("fail" in k for k in right.values())


def main(words):
    count = next((int(word) for word in words if word.isdigit()), 3)
    with ProcessPoolExecutor() as pool:
        parts = {"library": partial(library, pool, count), "bugs": partial(planted, pool)}
        held = [part() for name, part in parts.items() if name in words or not words]
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
