"""The L1 scheme: the Caputo derivative of the piecewise linear interpolant."""

from typing import Any

import numpy as np

from schemes.grid import time_mesh
from schemes.memory import Convolution, TimeOperator, short_convolution
from schemes.problem import Array, NumericProblem
from schemes.reduction import Reduced
from schemes.time.base import Scheme, TimeRule, for_every_unknown
from schemes.time.graded import Graded, kernel_means
from schemes.time.theory import METHODS


class L1(Scheme):
    """D^a v(t_n) = sum_k (v_k - v_(k-1)) * the mean of (t_n - s)^-a / Gamma(1 - a) over step k."""

    name = "l1"
    covers = "orders 0 to 1, also varying in time; any number of terms"
    order = "2 - alpha"
    method = METHODS["l1"]

    def obstacle(self, problem: NumericProblem) -> str | None:
        for term in problem.all_terms:
            if term.kernel and not term.reach:
                return f"{term.label} is no Caputo or Riemann-Liouville derivative"
            low, high = problem.order_range(term.order)
            if low < 0 or high > 1:
                return f"{term.label} has an order outside 0 to 1"
        return None

    def discretise(
        self, problem: NumericProblem, nodes: tuple[Array, ...], steps: int, grading: float
    ) -> TimeRule:
        elapsed = time_mesh(problem, steps, grading)
        reduced = Reduced(problem, nodes, (1,) * len(problem.unknowns))

        def operator(order: Any) -> TimeOperator:
            if order == 0:
                return short_convolution(steps, 1.0)
            if grading == 1 and not callable(order):
                means = kernel_means(np.arange(steps, dtype=float), np.ones(1), order)
                return Convolution(np.diff(means, prepend=0.0) / elapsed[1] ** order)
            orders = order(reduced.times(elapsed[1:])) if callable(order) else order
            return Graded(elapsed, np.broadcast_to(orders, steps))

        return TimeRule(
            reduced, elapsed, elapsed[1:], for_every_unknown(operator), reduced.forcing(elapsed[1:])
        )
