"""The order in time that each method has, on smooth solutions and on a term t^sigma.

A derivative of order a leaves a residual like tau^(sigma - a) in the first steps, unless the
method is exact on that term. With alpha the equation's highest order, the error is then

    tau^(sigma - a + min(alpha, 1))    in those steps, and
    tau^(sigma - a + 1)                at later times, as from an impulse in the forcing.

On the mesh T (n/N)^r the first steps have the size N^-r, which multiplies both orders by r
(Stynes, O'Riordan and Gracia, SIAM J. Numer. Anal. 55, 2017; Kopteva, arXiv:1905.05070).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil, inf, isclose
from typing import NamedTuple

from schemes.problem import Power


class TimeDerivative(NamedTuple):
    """One that acts on an unknown. An integral has a negative order."""

    order: float
    ignores: int = 0
    """How many Taylor terms at the start it does not see: ceil(order) for Caputo's."""

    def sees(self, power: Power) -> bool:
        return not _is_one_of(power, *range(self.ignores))


@dataclass(frozen=True)
class Method:
    """A name for --method, with the theory that gives its orders."""

    name: str
    title: str
    """For a sentence."""
    source: str
    smooth_order: Callable[[Sequence[float]], float]
    """Of the positive orders that act on an unknown."""
    is_exact: Callable[[Power, float], bool]
    """Whether its derivative of some order leaves no residual on a power."""
    takes_grading: bool = True
    highest: float = inf
    """The highest order of a derivative that it is defined for."""

    def full_order(self, derivatives: Sequence[TimeDerivative]) -> float:
        return self.smooth_order([d.order for d in derivatives if d.order > 0])

    def orders_on(self, power: Power, derivatives: Sequence[TimeDerivative]) -> tuple[float, float]:
        """Those that a term of the solution allows on equal steps: over all levels, at the last."""
        seen = (d.order for d in derivatives if d.sees(power))
        inexact = [order for order in seen if not self.is_exact(power, order)]
        if not inexact:
            return inf, inf
        residual, top = power.exponent - max(inexact), max(d.order for d in derivatives)
        return residual + min(top, 1), residual + 1


def _is_one_of(power: Power, *exponents: float) -> bool:
    return not power.logs and any(isclose(power.exponent, e, abs_tol=1e-9) for e in exponents)


def _on_nothing(power: Power, order: float) -> bool:
    return False


def _on_a_line(power: Power, order: float) -> bool:
    """u is interpolated."""
    return _is_one_of(power, 1)


def _on_a_line_if_whole(power: Power, order: float) -> bool:
    """u and u_t are Crank and Nicolson's; the other orders have Grünwald weights."""
    return _is_one_of(power, 1) and order in (0, 1)


def _on_a_constant_derivative(power: Power, order: float) -> bool:
    """D^order u is integrated as a step function."""
    return _is_one_of(power, order)


def _on_a_linear_derivative(power: Power, order: float) -> bool:
    """D^order u is integrated as a broken line."""
    return _is_one_of(power, order, order + 1)


def _of_l1(orders: Sequence[float]) -> float:
    """2 - alpha below 1, and 3 - alpha above."""
    return min((ceil(order) + 1 - order for order in orders), default=2.0)


def _of_adams(orders: Sequence[float]) -> float:
    """The predictor's order 1 gains what the corrector integrates it by: alpha, with one term."""
    top = max(orders, default=1.0)
    return 1 + min([1.0, *orders, *(top - order for order in orders if order < top)])


METHODS = {
    method.name: method
    for method in (
        Method(
            "grunwald",
            "the Grünwald-Letnikov scheme",
            "Lubich, SIAM J. Math. Anal. 17, 1986",
            lambda orders: 1.0,
            _on_nothing,
            takes_grading=False,
        ),
        Method(
            "l1",
            "L1",
            "Sun and Wu, Appl. Numer. Math. 56, 2006; Stynes, O'Riordan and Gracia, 2017",
            _of_l1,
            _on_a_line,
            highest=2,
        ),
        Method(
            "l1-2",
            "L1-2",
            "Gao, Sun and Zhang, J. Comput. Phys. 259, 2014; Kopteva, arXiv:1905.05070",
            lambda orders: 3 - max(orders, default=0.0),
            _on_a_line,
            highest=1,
        ),
        Method(
            "l2-1sigma",
            "L2-1sigma",
            "Alikhanov, J. Comput. Phys. 280, 2015; Chen and Stynes, J. Sci. Comput. 79, 2019",
            lambda orders: 2.0,
            _on_a_line,
            highest=1,
        ),
        Method(
            "wsgd",
            "Wang and Vong's WSGD scheme",
            "Wang and Vong, J. Comput. Phys. 277, 2014",
            lambda orders: 2.0,
            _on_a_line_if_whole,
            takes_grading=False,
            highest=2,
        ),
        Method(
            "cq",
            "convolution quadrature",
            "Lubich, SIAM J. Math. Anal. 17, 1986: BDF2, without starting weights",
            lambda orders: 2.0,
            _on_nothing,
            takes_grading=False,
        ),
        Method(
            "rectangle",
            "the product rectangle rule",
            "Diethelm, Ford and Freed, Numer. Algorithms 36, 2004",
            lambda orders: 1.0,
            _on_a_constant_derivative,
        ),
        Method(
            "trapezoid",
            "the product trapezoidal rule",
            "Garrappa, Math. Comput. Simul. 110, 2015",
            lambda orders: 2.0,
            _on_a_linear_derivative,
        ),
        Method(
            "adams",
            "Adams's predictor and corrector",
            "Diethelm, Ford and Freed, 2004; Liu, Roberts and Yan, Numer. Algorithms 78, 2018",
            _of_adams,
            _on_a_linear_derivative,
        ),
    )
}
