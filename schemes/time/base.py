"""What a time scheme provides: its weights and source, what it covers, and its order."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from schemes.memory import TimeOperator
from schemes.problem import Array, Memory, NumericProblem, Power, Term
from schemes.reduction import Reduced
from schemes.time.reaching import reaching
from schemes.time.theory import Method, TimeDerivative

_MARGIN = 1.25
_MAX_GRADING = 40.0
_GRADING_FOR_ROUGH_DATA = 4.0
"""At least. Some step then has the length that damps each mode, even in Crank-Nicolson's rule."""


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
    predictor: Callable[[Memory, int], TimeOperator] | None = None
    """Of an explicit scheme, whose `operator` is the corrector."""
    must_step: bool = False
    """Whether its weights decay too slowly for their series to be inverted by FFTs."""

    def operators_of(self, terms: Sequence[Term]) -> tuple[list[TimeOperator], list[int]]:
        """The distinct ones, and which of them each term has."""
        times = self.reduced.times
        reaches = {
            t.reach: reaching(t.reach, times(self.elapsed), times(self.centres))
            for t in terms
            if t.reach
        }
        own = [reaches[t.reach] if t.reach else self.operator(t.memory, t.column) for t in terms]
        distinct = list(dict.fromkeys(own))
        return distinct, [distinct.index(operator) for operator in own]


def for_every_unknown(make: Callable[[Any], TimeOperator]) -> Callable[[Memory, int], TimeOperator]:
    made = cache(make)
    return lambda memory, column: made(memory)


class Scheme(ABC):
    """A scheme in time. `covers` and `order` are what `mms list` shows."""

    name: str
    covers: str
    order: str
    method: Method
    """Its theory."""
    is_default = True
    """Whether it may be chosen without being asked for."""
    is_explicit = False

    @property
    def graded(self) -> bool:
        return self.method.takes_grading

    @abstractmethod
    def obstacle(self, problem: NumericProblem) -> str | None:
        """Why the scheme does not apply, or None."""

    @abstractmethod
    def discretise(
        self, problem: NumericProblem, nodes: tuple[Array, ...], steps: int, grading: float
    ) -> TimeRule: ...

    def derivatives(self, problem: NumericProblem) -> list[TimeDerivative]:
        """Those of the equation that it discretises."""
        return [TimeDerivative(problem.order_range(term.order)[1]) for term in problem.all_terms]

    def full_order(self, problem: NumericProblem) -> float:
        """The least of the unknowns'."""
        pairs = list(zip(problem.all_terms, self.derivatives(problem), strict=True))
        columns = {term.column for term in problem.all_terms}
        own = ([d for term, d in pairs if term.column == column] for column in columns)
        return min(map(self.method.full_order, own))

    def orders_on(self, problem: NumericProblem, power: Power) -> tuple[float, float]:
        """Those that a term t^sigma allows on equal steps: over all levels, and at the last."""
        return self.method.orders_on(power, self.derivatives(problem))

    def default_grading(self, problem: NumericProblem) -> float:
        """A little above the least that restores the full order, at which it sets in slowly."""
        if not self.graded:
            return 1.0
        limits = [self.orders_on(problem, power)[0] for power in problem.exponents]
        needed = self.full_order(problem) / min(limits, default=float("inf"))
        grading = 1.0 if needed <= 1 + 1e-9 else min(_MARGIN * needed, _MAX_GRADING)
        return max(grading, _GRADING_FOR_ROUGH_DATA) if problem.has_rough_data else grading

    def needs_initial_derivatives(self, problem: NumericProblem) -> bool:
        """Whether it needs the space derivatives of the initial data, and not just their values."""
        return False

    def is_convolution(self, problem: NumericProblem, grading: float) -> bool:
        return grading == 1 and not any(callable(term.order) for term in problem.terms)
