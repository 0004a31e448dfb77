"""Alikhanov's L2-1sigma scheme, in the form of Liao, McLean and Zhang for unequal steps.

The equation is imposed at t_n + sigma tau, where sigma = 1 - alpha/2. The interpolant is linear
on that last interval and quadratic on the earlier ones. With several orders, sigma cancels the sum
of their leading errors (Gao, Alikhanov and Sun, 2017).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import rgamma

from schemes.grid import time_mesh
from schemes.memory import Interpolation, TimeOperator, short_convolution
from schemes.problem import Array, Field, NumericProblem, Term
from schemes.reduction import Reduced
from schemes.time.base import TimeRule, for_every_unknown
from schemes.time.graded import Graded
from schemes.time.l1 import L1
from schemes.time.theory import METHODS


class L21Sigma(L1):
    """It covers what L1 does, where one sigma suits every term."""

    name = "l2-1sigma"
    covers = "orders 0 to 1, also varying in time; if several, all on u with constant coefficients"
    order = "2"
    method = METHODS["l2-1sigma"]

    def obstacle(self, problem: NumericProblem) -> str | None:
        timed = [term for term in problem.all_terms if term.order != 0]
        if not timed:
            return "the equation has no time derivative"
        if len({term.order for term in timed}) > 1 and (term := _misfit(timed, problem)):
            return f"no one sigma suits both {term.label} and the other time derivatives"
        return super().obstacle(problem)

    def discretise(
        self, problem: NumericProblem, nodes: tuple[Array, ...], steps: int, grading: float
    ) -> TimeRule:
        elapsed = time_mesh(problem, steps, grading)
        reduced = Reduced(problem, nodes, (1,) * len(problem.unknowns))
        timed = [term for term in problem.all_terms if term.order != 0]
        convolution = self.is_convolution(problem, grading)
        sigma = offsets(timed, elapsed[: 2 if convolution else None], reduced.times)
        sigma = np.broadcast_to(sigma, steps)
        centres = elapsed[:-1] + sigma * np.diff(elapsed)

        def operator(order: Any) -> TimeOperator:
            if order == 0 and np.ptp(sigma):
                return Interpolation(sigma)
            if order == 0:
                return short_convolution(steps, sigma[0], 1 - sigma[0])
            orders = np.broadcast_to(
                order(reduced.times(centres)) if callable(order) else order, steps
            )
            weights = Graded(elapsed, orders, sigma)
            return weights.as_convolution() if convolution else weights

        return TimeRule(
            reduced, elapsed, centres, for_every_unknown(operator), reduced.forcing(centres)
        )


def _misfit(timed: list[Term], problem: NumericProblem) -> Term | None:
    """Several orders must act on a lone u itself, with constant coefficients of one sign."""

    def is_positive(term: Term) -> bool | None:
        if callable(term.coefficient) or any(term.derivative) or term in problem.face_terms:
            return None
        return term.coefficient > 0

    for term in timed:
        sign = is_positive(term)
        if len(problem.unknowns) > 1 or sign is None or sign != is_positive(timed[0]):
            return term
    return None


def offsets(terms: Sequence[Term], times: Array, clock: Field = np.asarray) -> Array:
    """Each step's sigma, by bisection. With one order, sigma = 1 - alpha(t_n + sigma tau)/2."""
    widths = np.diff(times)
    shares = {term.order: 1.0 for term in terms}
    if len(shares) > 1:
        shares = {o: abs(sum(t.coefficient for t in terms if t.order == o)) for o in shares}  # type: ignore[misc]
    elif not callable(terms[0].order):
        return np.full(len(widths), 1 - terms[0].order / 2)
    sigma = np.full(len(widths), 0.75)
    for halving in range(3, 54):
        excess = np.zeros(len(widths))
        for order, share in shares.items():
            alpha = order(clock(times[:-1] + sigma * widths)) if callable(order) else order
            excess += (
                share * (sigma * widths) ** -alpha * rgamma(3 - alpha) * (sigma - 1 + alpha / 2)
            )
        sigma -= np.sign(excess) * 2.0**-halving
    return sigma
