"""Convolution quadrature by backward differences, with starting weights (Lubich, 1986)."""

from collections.abc import Callable, Sequence
from functools import cache
from math import inf

import numpy as np
from scipy.special import gamma, rgamma

from schemes.grid import time_mesh
from schemes.memory import Convolution, short_convolution
from schemes.problem import Array, Delay, Kernel, Memory, NumericProblem, Power, Term
from schemes.reduction import Reduced
from schemes.time.base import Scheme, TimeRule
from schemes.time.theory import METHODS
from schemes.weights import bdf_weights, stencil, transform_weights

_MAX_CONDITION = 1e6
_MAX_CORRECTIONS = 6


class ConvolutionQuadrature(Scheme):
    """D^a v(t_n) = tau^-a sum_k w_k v_(n-k), with sum_k w_k z^k = delta(z)^a for BDF2's delta.

    Starting weights on the first levels make that exact on the solution's lowest powers of t.
    """

    name = "cq"
    covers = "any constant orders (up to 2 with space), integrals, other kernels and delays"
    order = "2"
    method = METHODS["cq"]
    degree = 2

    def obstacle(self, problem: NumericProblem) -> str | None:
        for term in problem.all_terms:
            if reason := _obstacle_in(term, problem):
                return reason
        is_steep = any(power.is_steep for power in problem.exponents)
        if problem.top_order > 1 and is_steep and len(problem.unknowns) == 1:
            return "the equation needs an initial velocity, and u has no finite one"
        return None

    def full_order(self, problem: NumericProblem) -> float:
        return float(self.degree)

    def orders_on(self, problem: NumericProblem, power: Power) -> tuple[float, float]:
        """A term that is subtracted, or has a starting weight, costs nothing."""
        if problem.is_initial_datum(power):
            return inf, inf
        columns = range(len(problem.unknowns))
        if power.logs or not any(power.exponent in self._exponents(problem, c) for c in columns):
            return super().orders_on(problem, power)
        if power.exponent % 1 and any(term.reach for term in problem.all_terms):
            # Interpolation has no starting weights, and errs as a term of order 0 does.
            return power.exponent + min(max(problem.top_order, 0), 1), power.exponent + 1
        return inf, inf

    def discretise(
        self, problem: NumericProblem, nodes: tuple[Array, ...], steps: int, grading: float
    ) -> TimeRule:
        elapsed, columns = time_mesh(problem, steps), range(len(problem.unknowns))
        reduced = Reduced(problem, nodes, tuple(map(problem.initial_count, columns)))
        # Differences of an order above 2 would lose every digit, so there the unknown is D^order v.
        shifts = [order if order > 2 else 0.0 for order in map(problem.order_of, columns)]
        exponents = [
            tuple(exponent - shift for exponent in self._exponents(problem, column)[:steps])
            for column, shift in enumerate(shifts)
        ]
        made = cache(lambda memory, own: self._operator(memory, own, elapsed[1:]))

        def operator(memory: Memory, column: int) -> Convolution:
            memory = memory - shifts[column] if isinstance(memory, float | int) else memory
            return made(memory, exponents[column] if memory != 0 else ())

        integrated = tuple(column for column in columns if shifts[column])
        source = _source(reduced, elapsed) if self.degree > 1 else reduced.forcing(elapsed[1:])
        return TimeRule(reduced, elapsed, elapsed[1:], operator, source, integrated)

    def _operator(self, memory: Memory, exponents: Sequence[float], times: Array) -> Convolution:
        steps, tau = len(times), times[-1] / len(times)
        if memory == 0:
            return short_convolution(steps, 1.0)
        if isinstance(memory, Delay):
            return _delay(memory.length / tau, steps)
        if isinstance(memory, Kernel):
            on_power = memory.on_power
            if memory.transform:
                plain = Convolution(transform_weights(memory.transform, tau, steps, self.degree))
            else:  # exact on every broken line
                plain = Convolution(np.diff(on_power(1, times), 2, prepend=[0, 0]) / tau)
        else:
            assert isinstance(memory, float | int)
            order, scale = memory, tau**-memory
            summed = scale * bdf_weights(order, steps, True, self.degree) if order > 1 else None
            plain = Convolution(scale * bdf_weights(order, steps, degree=self.degree), None, summed)

            def on_power(p: float, t: Array) -> Array:  # type: ignore[misc]
                return gamma(p + 1) * rgamma(p + 1 - order) * t ** (p - order)

        if not exponents:
            return plain
        defect = _defect(plain, on_power, times, exponents)
        # Exact on t^sigma itself, the rule would reproduce u = t^sigma whatever its weights
        # were, and a study would test nothing. So the lowest is t^sigma (1 + (t/T)^degree).
        higher = _defect(plain, on_power, times, [exponents[0] + self.degree])
        defect[0] += higher[0] / float(steps) ** self.degree
        start = np.linalg.solve(_on_first_levels(exponents), defect).T
        return Convolution(plain.weights, start, plain.running_sum)

    def _exponents(self, problem: NumericProblem, column: int) -> list[float]:
        """The lowest that would cost the order, as many as stay well conditioned."""
        if problem.has_rough_data and any(term.order % 1 for term in problem.all_terms):  # type: ignore[operator]
            return []  # they assume that the first steps resolve every mode
        # In a wave equation t^3 keeps order 2, but its error starts fronts that no grid resolves.
        # Below order 1, t^sigma has order sigma - alpha for as long as the first step is stiff.
        top, lowest = max(problem.order_of(column), 0.0), problem.initial_count(column) - 1
        enough = self.degree + (1 + 1e-9 if 1 < top <= 2 else top - 1e-9)
        wanted = sorted({p.exponent for p in problem.exponents if lowest < p.exponent < enough})
        count = min(len(wanted), _MAX_CORRECTIONS)
        while count > 1 and np.linalg.cond(_on_first_levels(wanted[:count])) > _MAX_CONDITION:
            count -= 1
        return wanted[:count]


class Grunwald(ConvolutionQuadrature):
    """Grünwald and Letnikov's weights are those of BDF1. They act on u less its Taylor terms."""

    name = "grunwald"
    covers = "all that cq does, with no starting weights; only when it is asked for"
    order = "1"
    method = METHODS["grunwald"]
    degree = 1
    is_default = False

    def _exponents(self, problem: NumericProblem, column: int) -> list[float]:
        return []


class FourthOrderQuadrature(ConvolutionQuadrature):
    """The same with BDF4."""

    name = "cq4"
    covers = "ODEs with any constant orders, and integrals; only when it is asked for"
    order = "4"
    degree = 4
    is_default = False

    def obstacle(self, problem: NumericProblem) -> str | None:
        if problem.axes or any(term.kernel for term in problem.all_terms):
            return "it is for ODEs with Caputo and Riemann-Liouville operators"
        return super().obstacle(problem)


def _obstacle_in(term: Term, problem: NumericProblem) -> str | None:
    """Why convolution quadrature cannot take this term, or None."""
    if callable(term.order):
        return f"{term.label} has a variable order"
    if term.order > 2 and problem.axes:
        return f"{term.label} has an order above 2"
    if term.kernel and problem.order_of(term.column) > 2:
        return f"{term.label} stands beside an order above 2"
    return None


def _on_first_levels(exponents: Sequence[float]) -> Array:
    return np.arange(1.0, len(exponents) + 1) ** np.array(exponents)[:, None]


def _defect(
    operator: Convolution,
    on_power: Callable[[float, Array], Array],
    times: Array,
    exponents: Sequence[float],
) -> Array:
    """[exponent, level]: what the plain weights miss on n^exponent."""
    length, sigma = len(times), np.array(exponents)[:, None]
    levels = np.arange(1.0, length + 1)
    summed = np.empty((len(exponents), length))
    while length:  # an FFT's error is relative to its largest value, so early rows get short ones
        summed[:, :length] = operator.truncated(length).apply(levels[:length] ** sigma)
        length //= 4
    return np.array([on_power(p, times) for p in exponents]) / times[0] ** sigma - summed


def _delay(lag: float, steps: int) -> Convolution:
    """v at `lag` steps before, by a cubic that reaches forward, so never across the start."""
    whole = int(np.ceil(lag - 1e-9))
    nodes = np.arange(min(4, whole + 1))
    weights = np.zeros(steps + whole + 1)
    weights[whole - nodes] = stencil(nodes - (whole - lag), 0)
    plain = Convolution(weights[:steps])
    start = np.zeros((steps, min(3, steps)))  # until the delay has passed, the history stands in
    early = range(min(whole - 1, steps))
    start[: len(early)] = -plain.block(early, range(start.shape[1]))
    return Convolution(plain.weights, start)


def _source(reduced: Reduced, elapsed: Array) -> Array:
    """The level after a jump takes the share of it that keeps the forcing's integral to order 2."""
    source, tau = reduced.forcing(elapsed[1:]), elapsed[1]
    for time in () if reduced.problem.clock else reduced.problem.jumps:
        jump, hair = time - reduced.problem.domain["t"][0], 1e-9 * tau
        level = int(np.searchsorted(elapsed, jump - hair))
        if 0 < level < len(elapsed) - 1:
            times = np.array([jump - hair, jump + hair, max(elapsed[level], jump + hair)])
            before, after, own = np.moveaxis(reduced.forcing(times), -1, 0)
            source = source.copy()
            source[..., level - 1] = own + (after - before) * ((elapsed[level] - jump) / tau - 0.5)
    return source
