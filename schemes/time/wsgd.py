"""Wang and Vong's schemes: Crank-Nicolson with weighted and shifted Grünwald weights.

Section 3 is c u_t = sum_k kappa_k D^(alpha_k) u_xx + f. Section 4 integrates the Caputo equation
of order gamma into that form, with the single order 1 - gamma.
"""

import numpy as np

from schemes.grid import sample, time_mesh
from schemes.memory import Convolution, short_convolution
from schemes.problem import Array, NumericProblem, SchemeError, Term
from schemes.reduction import Reduced
from schemes.time.base import Scheme, TimeRule, for_every_unknown
from schemes.time.theory import METHODS, TimeDerivative
from schemes.weights import wsgd_weights


class Wsgd(Scheme):
    """At t_(n+1/2): u_t by one difference, and each other term as the mean of two levels."""

    name = "wsgd"
    covers = "u_t = Riemann-Liouville terms in u_xx; Caputo diffusion-wave; constant coefficients"
    order = "2"
    method = METHODS["wsgd"]

    def obstacle(self, problem: NumericProblem) -> str | None:
        if problem.nonlinearity:
            return f"{problem.nonlinearity.label} is nonlinear"
        if len(problem.unknowns) > 1 or problem.clock or not problem.axes:
            return "it is for one unknown of space and time"
        return _among_the_terms(problem) or _among_the_orders(problem) or _at_the_start(problem)

    def needs_initial_derivatives(self, problem: NumericProblem) -> bool:
        return True

    def derivatives(self, problem: NumericProblem) -> list[TimeDerivative]:
        """A wave equation is first integrated to one in u_t."""
        shift = problem.top_order - 1
        return [TimeDerivative(round(d.order - shift, 12)) for d in super().derivatives(problem)]

    def discretise(
        self, problem: NumericProblem, nodes: tuple[Array, ...], steps: int, grading: float
    ) -> TimeRule:
        elapsed = time_mesh(problem, steps)
        tau, top = elapsed[-1] / steps, problem.top_order
        reduced = Reduced(problem, nodes, (1,))

        def operator(order: float) -> Convolution:
            if order == top:
                return short_convolution(steps, 1 / tau, -1 / tau)
            integrated = order - (top - 1)
            weights = wsgd_weights(integrated, steps) / (2 * tau**integrated)
            weights[1:] += weights[:-1].copy()
            return Convolution(weights)

        if problem.source:
            values = sample(problem.source(top - 1), (*nodes, reduced.times(elapsed)))[None]
        elif top == 1:
            values = reduced.forcing(elapsed)
        else:
            raise SchemeError("wsgd needs the integrated forcing: give the problem a `source`")
        if not np.isfinite(values[..., 0]).all():
            raise SchemeError(
                "wsgd samples the source at the start, where it is not finite; use cq"
            )
        source = values[..., 1:] + values[..., :-1]
        source *= 0.5
        if top > 1 and (velocity := reduced.taylor(1)).any():
            source += sample(_leading(problem).coefficient, nodes)[..., None] * velocity
        return TimeRule(
            reduced, elapsed, elapsed[1:] - tau / 2, for_every_unknown(operator), source
        )


def _among_the_terms(problem: NumericProblem) -> str | None:
    for term in problem.all_terms:
        is_plain = all(part in (0, 1, 2) for part in term.derivative)
        if term.kernel or not is_plain or term in problem.face_terms:
            return f"{term.label} is in neither of Wang and Vong's equations"
        if callable(term.order) or callable(term.coefficient):
            return f"{term.label} has a variable order or coefficient"
    return None


def _among_the_orders(problem: NumericProblem) -> str | None:
    lead = _leading(problem)
    if not 1 <= problem.top_order < 2 or any(lead.derivative):
        return f"{lead.label} is neither u_t nor a Caputo derivative of u of order 1 to 2"
    if lead.ignores < problem.top_order:
        return f"{lead.label} is not a Caputo derivative"
    for term in problem.terms:
        order = problem.order_range(term.order)[0]
        in_range = order == 0 if problem.top_order > 1 else -1 < order < 1
        if term is not lead and not (in_range and 2 in term.derivative):
            return f"{term.label} is in neither of Wang and Vong's equations"
    return None


def _at_the_start(problem: NumericProblem) -> str | None:
    for power in problem.exponents:
        if power.is_steep:
            return (
                f"u behaves like {power} at the start, so the source is infinite there, "
                "where this scheme samples it"
            )
    return None


def _leading(problem: NumericProblem) -> Term:
    return max(problem.terms, key=lambda term: (term.order, not any(term.derivative)))
