"""The arrays that follow the grid, and how each behaves when that is refined."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np

from mms.problem.model.problem import Case
from mms.solvers.grid import Grid
from mms.solvers.record import Field
from mms.verification.connection import names
from mms.verification.connection.answer import Answer, distance, size_of
from mms.verification.connection.flow import Variable, variable_of
from mms.verification.connection.lines import Lines
from mms.verification.connection.placing import Following, Placing, following_the_grid, placings
from mms.verification.connection.trials import TAKEN, Left, Pairs, Trials
from mms.verification.measuring.fields import restricted
from schemes.problem import Array

NEAR = 0.5
"""The relative distance within which an array resembles another."""
_ROUND_OFF = 1e-10
CLEARLY = 2
"""The factor by which one reading must fit better than a likelier one."""


@dataclass(eq=False)
class Candidate:
    """An array, or a component of one, as the values of one unknown on two grids."""

    code: str
    arrays: tuple[Array, ...]
    placing: Placing
    unknown: int
    answer: Answer
    precision: float
    """Within which values are equal."""
    variables: set[Variable] = field(default_factory=set)
    """Its own, and those that hold the same values or some of them."""

    @property
    def coarse(self) -> Field:
        return self.placing.fields[0]

    @property
    def fine(self) -> Field:
        return self.placing.fields[1]

    @property
    def scope(self) -> str:
        return self.code.partition("@")[2]

    @property
    def has_every_level(self) -> bool:
        return len(self.fine.t) > 1

    def _own(self, values: Array | None) -> Array | None:
        return None if values is None else values[:, self.unknown : self.unknown + 1]

    @cached_property
    def solution(self) -> Array | None:
        """On the finer grid."""
        return self._own(self.answer.solution(self.fine))

    @cached_property
    def misfit(self) -> float:
        return distance(self.fine.u, self.solution)

    @cached_property
    def change(self) -> float:
        """From the coarser grid to the finer, at the same points."""
        if not (np.isfinite(self.fine.u).all() and np.isfinite(self.coarse.u).all()):
            return np.inf
        with np.errstate(all="ignore"):
            return distance(self.coarse.u, restricted(self.fine, self.coarse))

    @property
    def fits(self) -> bool:
        """Whether its error is no more than the grid explains, after any rough start."""
        if self.solution is None or not self.settles:
            return False
        change = self.coarse.u - restricted(self.fine, self.coarse)
        error, explained = (
            size_of(k[len(k) // 2 :]) for k in (self.fine.u - self.solution, change)
        )
        return error <= explained + 10 * self.precision * size_of(self.solution)

    @property
    def changes(self) -> bool:
        return self.change > self.precision and not self.is_exact

    @property
    def settles(self) -> bool:
        return self.change < NEAR / 2

    @property
    def is_exact(self) -> bool:
        return self.misfit <= self.precision

    @cached_property
    def is_the_forcing(self) -> bool:
        wanted = self._own(self.answer.forcing(self.fine))
        return bool(self.fine.u.any()) and distance(self.fine.u, wanted) <= self.precision

    @cached_property
    def right_side(self) -> Array | None:
        """Of one ODE, at its values on the finer grid."""
        return self.answer.right_side(self.fine)

    def is_the_right_side_at(self, other: "Candidate") -> bool:
        """On most levels, since the first or the last may not be needed."""
        wanted = other.right_side
        if wanted is None or wanted.shape != self.fine.u.shape:
            return False
        return bool(np.isclose(self.fine.u, wanted, self.precision, 0).mean() > 0.9)

    @cached_property
    def starts_right(self) -> bool:
        if (initial := self._own(self.answer.initial(self.fine))) is None:
            return False
        size = size_of(initial if self.solution is None else np.nan_to_num(self.solution))
        return size_of(self.fine.u[:1] - initial) <= max(1e-8, self.precision) * size

    @property
    def starts_wrong(self) -> bool:
        """Not if it lacks the first level."""
        return self.answer.initial(self.fine) is not None and not self.starts_right

    @cached_property
    def holds_weights(self) -> bool:
        """Whether it depends on its index, and not on the point."""
        if self._is_the_same_by_index(slice(-6, -2)):
            return True
        sizes = np.abs(self.arrays[1])
        may_be_a_power_of_t = self.settles and sizes.flat[0] < sizes.max() / 2
        return self._is_the_same_by_index(slice(2, 6)) and not may_be_a_power_of_t

    @property
    def is_auxiliary(self) -> bool:
        """Whether it holds weights, or tends to zero as errors and increments do."""
        falls = not self.settles and size_of(self.fine.u) < 0.75 * size_of(self.coarse.u)
        return self.holds_weights or falls

    def _is_the_same_by_index(self, part: slice) -> bool:
        """Whether those values of a vector are the same on both grids, but for a factor."""
        coarse, fine = self.arrays
        if coarse.ndim != 1 or len(coarse) < 7:
            return False
        with np.errstate(all="ignore"):
            factors = fine[part] / coarse[part]
            return bool(np.isfinite(factors[0]) and np.allclose(factors, factors[0], 1e-9, 0))

    @property
    def is_near(self) -> bool:
        return self.misfit < NEAR and not self.is_auxiliary


class Probe:
    """Two runs with the same pairs, the second on a finer grid."""

    def __init__(
        self, trials: Trials, pairs: Pairs, is_tied: bool, answer: Answer, grids: list[Grid]
    ) -> None:
        self.trials, self.pairs, self.is_tied = trials, pairs, is_tied
        self.answer, self.grids = answer, grids
        self.runs: list[Left] = [trials.run(pairs, grid, answer.case) for grid in grids]

    def but(self, pairs: Pairs, case: Case | None = None) -> "Probe":
        """With other pairs, or on another case."""
        answer = Answer(case) if case else self.answer
        return Probe(self.trials, pairs, self.is_tied, answer, self.grids)

    def counterpart(self, array: Candidate) -> Candidate | None:
        """Of another probe's array, in these runs."""
        return next((k for k in self.candidates if k.code == array.code), None)

    @property
    def error(self) -> Exception | None:
        return next((run.error for run in self.runs if run.error), None)

    @cached_property
    def candidates(self) -> list[Candidate]:
        """If the user has said what to take, only that."""
        script, problem = self.trials.script, self.answer.case.for_users
        lines = Lines(script.source, problem, self.grids, self.runs, self.is_tied)
        arrays = following_the_grid(script.source, self.runs)
        wanted = (array for array in arrays if TAKEN in array.code or not script.take)
        return list(filter(None, (self._as_a_candidate(array, lines) for array in wanted)))

    def _as_a_candidate(self, array: Following, lines: Lines) -> Candidate | None:
        """In the likeliest of the ways that start right, and that fit not clearly worse."""
        unknowns, variable = self.trials.problem.unknowns, variable_of(array.code)
        word, precision = names.last_word(variable[0]), 4 * self.runs[-1].precision
        order = sorted(
            range(len(unknowns)), key=lambda k: (unknowns[k] != word, k != array.component)
        )
        ways = [
            Candidate(
                array.code,
                array.values,
                placing,
                k,
                self.answer,
                max(precision, _ROUND_OFF),
                {variable},
            )
            for k, placing in product(order, placings(array, lines))
        ]
        ways = [way for way in ways if way.starts_right] or ways
        least = min((way.misfit for way in ways), default=0.0)
        return next((k for k in ways if least >= NEAR or k.misfit <= CLEARLY * least), None)
