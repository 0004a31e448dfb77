"""What one run of a solver leaves."""

import sys
from dataclasses import dataclass

from mms.verification.grids import Grid
from schemes import NumericProblem
from schemes.problem import Array


@dataclass(frozen=True)
class Field:
    """Values u[level, unknown, i, ...] on the times `t` and the `nodes` of each space axis."""

    nodes: tuple[Array, ...]
    t: Array
    u: Array


@dataclass(frozen=True)
class Run:
    grid: Grid
    solution: Field
    round_off: tuple[float, float]
    """The most to expect at the first level and at the last, relative to the largest value."""
    precision: float = 0.0
    """The same for digits that were cut off, as in printed text."""
    seconds: float = 0.0


def round_off(problem: NumericProblem, grid: Grid) -> tuple[float, float]:
    """Of a plain solver, whose systems' condition grows with both counts."""
    orders = [problem.order_range(t.order)[1] for t in problem.terms if any(t.derivative)]
    in_space = 50 + grid.cells**2 * (0.06 + grid.steps ** min(max([0.0, *orders]), 1.0) / 200)
    in_time = grid.steps ** min(max(problem.top_order, 1.0), 2.0) / 20 + grid.steps / 10
    return sys.float_info.epsilon * in_space, sys.float_info.epsilon * (in_space + in_time)


class SolverFailure(Exception):
    """The user's solver crashed or gave something unusable. It is a result, not a bad input."""


class Breakdown(Exception):
    """A run gave no answer for a reason that says nothing about the solver's correctness."""


class TimeLimit(Breakdown):
    """A program was stopped."""
