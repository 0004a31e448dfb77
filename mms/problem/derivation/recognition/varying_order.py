"""An order that varies in space, as a sum of constant orders with coefficients that vary.

At a time t since the start, t^a D^a u is a smooth function of a: its kernel is ((t - s) / t)^-a,
whose base lies between 1 and one over the number of steps. Interpolation in a at Chebyshev's points
therefore holds it to round-off with a few, each with the fast history of a constant order.
"""

from dataclasses import dataclass, replace
from math import exp, factorial
from typing import Any

from mms.calculus.evaluation import chebyshev
from schemes import Term
from schemes.problem import Array, Field

_LOG_OF_STEPS = 14.0
"""For about a million of them."""
_TOLERANCE = 1e-13


def constant_orders(
    term: Term, order: Field, least: float, most: float, start: float
) -> list[Term]:
    """`order` and the term's coefficient take the coordinates, and then time."""
    spread = (most - least) * _LOG_OF_STEPS / 4
    count = next(n for n in range(2, 60) if 2 * spread**n / factorial(n) * exp(spread) < _TOLERANCE)
    nodes = least + (most - least) * (1 + chebyshev.extrema(count)) / 2
    return [
        replace(
            term,
            order=float(node),
            steady=False,
            coefficient=_Share(term.coefficient, order, nodes, k, start),
        )
        for k, node in enumerate(nodes)
    ]


@dataclass(frozen=True, eq=False)
class _Share:
    """The coefficient of one of the orders: Lagrange's polynomial, with the scaling undone."""

    coefficient: float | Field
    order: Field
    nodes: Array
    place: int
    start: float

    def __call__(self, *point: Any) -> Array:
        order, own = self.order(*point), self.nodes[self.place]
        basis = chebyshev.lagrange_polynomial(self.nodes, self.place, order)
        coefficient = self.coefficient(*point) if callable(self.coefficient) else self.coefficient
        return coefficient * basis * (point[-1] - self.start) ** (own - order)
