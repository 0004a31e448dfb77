"""What one run of a solver leaves."""

import sys
from dataclasses import dataclass, replace

import numpy as np

from mms.verification.causes import Cause
from mms.verification.grids import Grid
from schemes import NumericProblem
from schemes.problem import Array, degree


@dataclass(frozen=True)
class Field:
    """Values u[level, component, i, ...] on the times `t` and the `nodes` of each space axis.

    The components are the unknowns and then, if they were given, their slopes along each axis.
    A steady problem has one level.
    """

    nodes: tuple[Array, ...]
    t: Array
    u: Array
    weights: Array | None = None
    """Each point's share of the volume; None on the equally spaced nodes of the box."""
    is_scattered: bool = False
    """If so, `nodes` lists the points' coordinates, and `u` has one axis over them."""
    is_assumed: bool = False
    """Whether the solver gave no points, so that equally spaced ones were taken."""
    has_assumed_times: bool = False
    """The same for its levels."""

    def with_values(self, u: Array) -> "Field":
        return replace(self, u=u)

    def levels(self, which: slice) -> "Field":
        return replace(self, t=self.t[which], u=self.u[which])

    def has_points_of(self, other: "Field") -> bool:
        pairs = zip(self.nodes, other.nodes, strict=True)
        return all(a.shape == b.shape and np.allclose(a, b, 1e-12, 1e-14) for a, b in pairs)


@dataclass(frozen=True)
class Run:
    """The frozen record of one solve."""

    grid: Grid
    solution: Field
    round_off: tuple[float, float]
    """The most to expect at the first level and at the last, relative to the largest value."""
    precision: float = 0.0
    """The same for digits that were cut off, as in printed text."""
    taken: int = 0
    """The steps of an adaptive solver."""


def round_off(problem: NumericProblem, grid: Grid) -> tuple[float, float]:
    """Of a plain solver, whose systems' condition grows with both counts."""
    orders = [problem.order_range(t.order)[1] for t in problem.terms if any(t.derivative)]
    highest = max([2.0, *(degree(term.derivative) for term in problem.terms)])
    in_space = 50 + grid.cells**highest * (0.06 + grid.steps ** min(max([0.0, *orders]), 1.0) / 200)
    in_time = grid.steps ** max(problem.top_order, 1.0) / 20 + grid.steps / 10
    return sys.float_info.epsilon * in_space, sys.float_info.epsilon * (in_space + in_time)


class Trouble(Exception):
    """A run gave nothing that can be judged. It is a result, and not bad input."""

    cause: Cause


class SolverFailure(Trouble):
    """The user's solver is at fault."""

    cause = Cause.CRASH


class NotFinite(SolverFailure):
    """Its solution holds NaN or infinity."""

    cause = Cause.NOT_FINITE


class Breakdown(Trouble):
    """The reason says nothing about the solver's correctness."""

    cause = Cause.NO_RESULT


class Exhausted(Breakdown):
    """This grid cannot be had, nor any finer one. What the coarser ones have shown stands."""


class TimeLimit(Exhausted):
    """A program was stopped at --timeout."""

    cause = Cause.TIME_LIMIT


class OverBudget(Exhausted):
    """The run would outlast --budget, or has."""

    cause = Cause.TIME_LIMIT


class OutOfMemory(Exhausted):
    """The solver lacked memory."""

    cause = Cause.OUT_OF_MEMORY


class NoReference(Breakdown):
    """There is nothing to compare the runs with."""

    cause = Cause.NO_REFERENCE
