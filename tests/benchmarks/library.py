"""`mms verify` on the whole library, against a release: python -m tests.benchmarks.library

The row of "The library" in docs/performance.md. It needs git, and takes about six minutes.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

from tests.benchmarks.running import RELEASE, checked_out, mms
from tests.benchmarks.timing import within


def main():
    verify = partial(mms, "verify", "--jobs", 1)
    with tempfile.TemporaryDirectory() as folder:
        released = partial(verify, checkout=checked_out(Path(folder)))
        name = f"`mms verify` on the library: on {RELEASE}"
        row, ours, theirs, ratio, _, goal = within(name, verify, released, 1.1, rounds=2)
    print(f"| {row} | {ours} | {theirs} | {ratio:.3g}× | at most {goal}")
    return 0 if ratio <= goal else 1


if __name__ == "__main__":
    sys.exit(main())
