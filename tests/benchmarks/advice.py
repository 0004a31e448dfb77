"""How often the --budget that is advised suffices: python -m tests.benchmarks.advice

The solvers and their clock are simulated, so this takes well under a minute.
"""

import re
import sys

from tests.support.simulated import Simulated

SOLVERS, SLOWNESS = 600, 30


def main():
    suffices = []
    for seed in range(SOLVERS):
        if advised := re.search(
            r"pass --budget (\d+)", Simulated(seed, SLOWNESS).verified().reason
        ):
            again = Simulated(seed, SLOWNESS, budget=int(advised[1])).verified()
            suffices.append("budget" not in again.reason)
    print(f"The budget suffices for {sum(suffices)} of the {len(suffices)} that run out of time")
    return 0 if sum(suffices) >= 0.95 * len(suffices) else 1


if __name__ == "__main__":
    sys.exit(main())
