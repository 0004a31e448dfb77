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


def round_off(
    problem: NumericProblem, grid: Grid, order: float | None = None
) -> tuple[float, float]:
    """The systems' condition grows with both counts.

    A scheme that divides mode by mode loses less, and says the `order` of its difference in time.
    """
    cells, steps = grid
    in_space = 50 + cells**2 / 80
    if order is None:
        orders = [problem.order_range(t.order)[1] for t in problem.terms if any(t.derivative)]
        in_time = steps ** max(problem.top_order if problem.terms else 1.0, 1.0) / 20
        in_space += cells**2 * (0.05 + steps ** min(max([0.0, *orders]), 1.0) / 200)
    else:
        in_time = steps ** max(order, 1.0) / 400
    return sys.float_info.epsilon * in_space, sys.float_info.epsilon * (
        in_space + in_time + steps / 10
    )


class SolverFailure(Exception):
    """The user's solver crashed or gave something unusable. It is a result, not a bad input."""


class Breakdown(Exception):
    """A run gave no answer for a reason that says nothing about the solver's correctness."""


class TimeLimit(Breakdown):
    """A program was stopped."""
