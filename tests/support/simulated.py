"""Solvers that exist only as a law for their error and one for their cost, and a study of them.

The planner and the judge are the real ones. No run is ever stopped, so the budget is kept by the
planner's forecast alone.
"""

import random
from dataclasses import dataclass, field
from itertools import pairwise

from mms.problem.statement.keys import StudySettings
from mms.solvers.grid import Grid
from mms.verification.judging.evidence import Claim, Evidence, Series
from mms.verification.judging.order import judge_order
from mms.verification.planning.budget import Budget, Stop
from mms.verification.planning.cost import fitted
from mms.verification.planning.extent import extent_of, welcome_limits
from mms.verification.planning.limits import Limits
from mms.verification.planning.planner import Planner

# Powers of the unknowns of a level, and of the steps.
COSTS = {
    "fast history": (1, 1.1),
    "direct history": (1, 2),
    "sparse factors": (1.5, 1),
    "dense in space": (2, 1),
    "dense in both": (3, 3),
}
SHARES = {"time": 0.5, "space": 0.7}


@dataclass
class Simulated:
    seed: int
    budget: float = 60.0
    seconds: dict = field(default_factory=dict)

    def __post_init__(self):
        rng = self.rng = random.Random(self.seed)
        self.kind = rng.choice(sorted(COSTS))
        self.dimensions = 1 if self.kind == "dense in both" else rng.choice([1, 1, 2, 3])
        self.coarsest = Grid(8 if self.dimensions == 1 else 4, 10)
        self.overhead = rng.choice([0, 10 ** rng.uniform(-3, 0)])
        self.first_run = 10 ** rng.uniform(-7, -4.5 if self.kind == "dense in both" else -2)
        self.claims = {"time": rng.uniform(1, 2), "space": rng.choice([2, 4])}
        self.shortfall = {direction: rng.choice([0, 0, 0, 0.5]) for direction in self.claims}
        self.next_term = rng.uniform(-0.4, 1), rng.uniform(0.5, 1)
        self.limits = Limits(self.dimensions, 1_310_720, 4096)

    @property
    def spent(self):
        return sum(self.seconds.values())

    def cost(self, grid):
        a, b = COSTS[self.kind]
        cells, steps = (n / first for n, first in zip(grid, self.coarsest, strict=True))
        return self.overhead + self.first_run * cells ** (a * self.dimensions) * steps**b

    def evidence(self, ladder):
        order = self.claims[ladder.direction] - self.shortfall[ladder.direction]
        size, gap = self.next_term
        refinements = (n / self.coarsest.count(ladder.direction) for n in ladder.counts)
        errors = [n**-order * (1 + size * n**-gap) for n in refinements]
        changes = tuple(abs(a - b) for a, b in pairwise(errors))
        share = 0.0 if ladder.halvings else None
        whole = Series(ladder.counts, changes, (1e-15,) * len(changes), others_share=share)
        return Evidence(ladder.direction, whole)

    def planner(self, direction):
        left, cost = self.budget - self.spent, fitted(self.seconds, self.dimensions)
        limits = self.limits, welcome_limits(self.limits, has_a_model=False)
        budget = Budget(
            limits[0],
            cost,
            set(self.seconds),
            self.budget,
            left,
            left,
            SHARES[direction],
            limits[1],
        )
        return Planner(extent_of(StudySettings(), self.coarsest, self.dimensions, False), budget)

    def study(self, direction):
        """The verdict, and why the planner stopped."""
        step = self.planner(direction).first(direction)
        while not isinstance(step, Stop):
            for grid in step.grids:
                self.seconds.setdefault(grid, self.cost(grid) * self.rng.lognormvariate(0, 0.1))
            finding = judge_order(self.evidence(step), Claim(self.claims[direction]))
            step = self.planner(direction).after(step, finding)
        return finding.verdict, step
