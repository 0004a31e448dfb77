"""What a time scheme provides: its weights and source, what it covers, and its order."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from schemes.memory import TimeOperator
from schemes.problem import Array, Memory, NumericProblem, Power, Term
from schemes.reduction import Reduced

_MARGIN = 1.25
_MAX_GRADING = 40.0


@dataclass(frozen=True, eq=False)
class TimeRule:
    """Row n of the discrete equations: sum of terms with the operators = source."""

    reduced: Reduced
    elapsed: Array
    """The N + 1 levels, as time since the start."""
    centres: Array
    """The N times since the start at which the equation is imposed."""
    operator: Callable[[Memory, int], TimeOperator]
    """For a term's memory and its unknown. Equal operators are one object."""
    source: Array
    integrated: tuple[int, ...] = ()
    """The unknowns whose highest derivative is solved for. Their operator of order 0 gives v."""

    def operators_of(self, terms: Sequence[Term]) -> tuple[list[TimeOperator], list[int]]:
        """The distinct ones, and which of them each term has."""
        own = [self.operator(term.memory, term.column) for term in terms]
        distinct = list(dict.fromkeys(own))
        return distinct, [distinct.index(operator) for operator in own]


def for_every_unknown(make: Callable[[Any], TimeOperator]) -> Callable[[Memory, int], TimeOperator]:
    made = cache(make)
    return lambda memory, column: made(memory)


class Scheme(ABC):
    name: str
    covers: str
    order: str
    graded = False
    is_default = True
    """Whether it may be chosen without being asked for."""

    @abstractmethod
    def obstacle(self, problem: NumericProblem) -> str | None:
        """Why the scheme does not apply, or None."""

    @abstractmethod
    def discretise(
        self, problem: NumericProblem, nodes: tuple[Array, ...], steps: int, grading: float
    ) -> TimeRule: ...

    def full_order(self, problem: NumericProblem) -> float:
        return 2.0

    def orders_on(
        self, problem: NumericProblem, power: Power, grading: float
    ) -> tuple[float, float]:
        """The orders that a term t^sigma allows: over all levels, and at the last level.

        The first step's error is the term's own size, and its effect at later times is that
        of an impulse in the forcing (Stynes, O'Riordan and Gracia, 2017; Kopteva, 2019).
        """
        if self.reproduces(problem, power):
            return float("inf"), float("inf")
        later = grading * (power.exponent + 1 - problem.top_order)
        return min(grading * power.exponent, later), later

    def reproduces(self, problem: NumericProblem, power: Power) -> bool:
        """Whether the scheme is exact on this term."""
        return power == Power(1.0)

    def default_grading(self, problem: NumericProblem) -> float:
        """A little above the least that restores the full order, at which it sets in slowly."""
        if not self.graded:
            return 1.0
        limits = [self.orders_on(problem, power, 1.0)[0] for power in problem.exponents]
        needed = self.full_order(problem) / min(limits, default=float("inf"))
        return 1.0 if needed <= 1 + 1e-9 else min(_MARGIN * needed, _MAX_GRADING)

    def is_convolution(self, problem: NumericProblem, grading: float) -> bool:
        return grading == 1 and not any(callable(term.order) for term in problem.terms)
