"""Solvers that are only a law for their error and one for their cost, on a simulated clock.

They go through `mms.verify`, so the study, the planner and the judge are the real ones.
"""

import random
from dataclasses import dataclass, field
from functools import cache
from unittest.mock import patch

import numpy as np

import mms
from mms.solvers.troubles import OverBudget
from mms.verification.timing import budget as timing

# Powers of the unknowns of a time level, and of the steps.
COSTS = {
    "fast history": (1, 1.1),
    "direct history": (1, 2),
    "sparse factors": (1.5, 1),
    "dense in space": (2, 1),
    "dense in both": (3, 3),
}
AXES = "xyz"


@dataclass
class Clock:
    """Stands in for the module `time`. Only a solver's cost moves it."""

    now: float = 0.0

    def monotonic(self):
        return self.now

    time = monotonic

    def running(self):
        return patch.object(timing, "time", self)


@cache
def problem_in(dimensions):
    if not dimensions:
        return mms.Problem("y_t = f", "exp(t)")
    return mms.Problem("u_t = laplacian(u) + f", f"exp(t + {' + '.join(AXES[:dimensions])})")


@dataclass
class Simulated:
    """Its error is A N^-p (1 + b N^-g) in each direction, and perhaps a constant."""

    seed: int
    slowness: float = 1.0
    budget: float = 60.0
    clock: Clock = field(default_factory=Clock)
    runs: list = field(default_factory=list)

    def __post_init__(self):
        rng = self.rng = random.Random(self.seed)
        kind = rng.choice(sorted(COSTS))
        self.powers, is_dense = COSTS[kind], kind == "dense in both"
        self.dimensions = 1 if is_dense else rng.choice([0, 1, 1, 1, 2, 2, 3])
        self.overhead = rng.choice([0, 10 ** rng.uniform(-3, 0)])
        self.first_run = 10 ** rng.uniform(-7, -4.5 if is_dense else -2)
        self.claims = {"time_order": rng.uniform(1, 2), "space_order": rng.choice([2, 4])}
        if not self.dimensions:
            del self.claims["space_order"]
        self.shortfalls = [rng.choice([0, 0, 0, 0.5]) for _ in self.claims]
        self.next_term = rng.uniform(-0.4, 1), rng.uniform(0.5, 1)
        self.offset = rng.choice([0] * 7 + [0.01])
        self.coarsest = 10, 8 if self.dimensions == 1 else 4

    @property
    def is_right(self):
        return not (self.offset or any(self.shortfalls))

    def seconds(self, cells, steps):
        a, b = self.powers
        work = (cells / self.coarsest[1]) ** (a * self.dimensions) * (steps / 10) ** b
        jitter = self.rng.lognormvariate(0, 0.1)
        return self.slowness * (self.overhead + self.first_run * work) * jitter

    def error(self, cells, steps):
        size, gap = self.next_term
        laws = zip(
            (steps, cells), self.coarsest, self.claims.values(), self.shortfalls, strict=False
        )
        return self.offset + sum(
            0.01 * (n / first) ** (short - claim) * (1 + size * (n / first) ** -gap)
            for n, first, claim, short in laws
        )

    def solve(self, problem, cells, steps):
        """The values at the final time. A run that outlasts the budget is stopped there."""
        self.runs.append((cells, steps))
        self.clock.now += self.seconds(cells, steps)
        if self.clock.now > self.budget:
            self.clock.now = self.budget
            raise OverBudget("the run was stopped")
        nodes = np.ix_(*[np.linspace(0, 1, cells + 1)] * self.dimensions)
        return np.exp(1 + sum(nodes)) + self.error(cells, steps)

    def verified(self, **flags):
        """The report of its one case."""

        def in_time(problem, steps):
            return self.solve(problem, 0, steps)

        solver = self.solve if self.dimensions else in_time
        with self.clock.running():
            given = self.claims | flags | {"budget": self.budget}
            return mms.verify(problem_in(self.dimensions), solver=solver, **given).cases[0]
