"""Verdicts on seeded random problems: python -m tests.benchmarks.random_suite [COUNT [FIRST]]"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.support.random_problems import outcome


def main(count=200, first=0):
    tally = {True: Counter(), False: Counter()}
    with ProcessPoolExecutor() as pool:
        for seed, family, full, case in pool.map(outcome, range(first, first + count)):
            tally[full][case.verdict] += 1
            if case.verdict != "pass":
                print(
                    f"seed {seed}, {family}, {case.method}: {case.verdict}: {case.reason}",
                    flush=True,
                )
    met = True
    for full, name, goal in ((True, "full order", 0.99), (False, "reduced order", 0.95)):
        verdicts = tally[full]
        share = verdicts["pass"] / max(verdicts.total(), 1)
        met &= share >= goal and not verdicts["fail"]
        print(
            f"{name}: {verdicts.total()} problems, {verdicts['pass']} pass "
            f"({share:.1%}, goal {goal:.0%}), "
            f"{verdicts['inconclusive']} inconclusive, {verdicts['fail']} fail"
        )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
