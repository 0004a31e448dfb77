"""The problem for v = u less its Taylor terms, which starts at zero (the paper's Remark 3.1).

On v, Caputo and Riemann-Liouville derivatives agree, so a scheme needs only their orders. Arrays
are [unknown or equation, nodes..., time].
"""

from dataclasses import dataclass
from functools import cached_property
from math import factorial

import numpy as np
from scipy.special import rgamma

from schemes.grid import sample, sample_each, times_at
from schemes.problem import Array, Delay, Derivative, Field, NumericProblem, SchemeError, Term
from schemes.weights import stencil


@dataclass(frozen=True, eq=False)
class Reduced:
    problem: NumericProblem
    nodes: tuple[Array, ...]
    removed: tuple[int, ...]
    """How many Taylor terms are taken out of each unknown."""

    def times(self, elapsed: Array) -> Array:
        return times_at(self.problem, elapsed)

    @cached_property
    def _sampled(self) -> dict[tuple[int, Derivative], Array]:
        return {}

    def taylor(self, power: int, derivative: Derivative = ()) -> Array:
        """[unknown, nodes..., 1]: a space derivative of the coefficient of t^power."""
        key = power, derivative if any(derivative) else ()
        if key not in self._sampled:
            data, exact = self.problem.initial_derivatives[power], self.problem.initial_derivative
            if any(derivative):
                data = exact(power, derivative) if exact else self._differenced(data, derivative)
            values = sample_each(data, self.nodes, len(self.removed))
            self._sampled[key] = values[..., None] / factorial(power)
        return self._sampled[key]

    def _differenced(self, function: Field, derivative: Derivative) -> Field:
        for axis, count in enumerate(derivative):
            if not isinstance(count, int):
                if sample_each(function, self.nodes, len(self.removed)).any():
                    raise SchemeError("a fractional derivative in space needs `initial_derivative`")
            elif count:
                step = (self.nodes[axis][-1] - self.nodes[axis][0]) / 256
                function = _central_difference(function, axis, count, step)
        return function

    def add_base(self, values: Array, elapsed: Array) -> None:
        """Turn v into u, in place."""
        for column, own in enumerate(values):
            if (base := self.on_base(Term(1.0, column=column), elapsed)) is not None:
                own += base

    def on_base(self, term: Term, elapsed: Array) -> Array | None:
        """A term without its coefficient, on the Taylor terms and the history; None if zero."""
        total = None
        for power in range(term.ignores, self.removed[term.column]):
            shape = self.taylor(power, term.derivative)[term.column]
            if shape.any():
                part = shape * self._on_power(term, power, elapsed)
                total = part if total is None else total + part
        if not isinstance(term.kernel, Delay) or elapsed.min() >= term.kernel.length:
            return total
        if self.problem.history is None:
            raise SchemeError(f"{term.label} needs the problem's `history`")
        earlier = self.times(np.minimum(elapsed - term.kernel.length, 0.0))
        history = self._differenced(self.problem.history, term.derivative)
        past = sample_each(history, (*self.nodes, earlier), len(self.removed))[term.column]
        return np.where(elapsed < term.kernel.length, past, 0.0 if total is None else total)

    def _on_power(self, term: Term, power: int, elapsed: Array) -> Array | float:
        if isinstance(term.kernel, Delay):
            return (elapsed - term.kernel.length) ** power
        if term.kernel is not None:
            return term.kernel.on_power(power, elapsed)
        if term.order == 0:
            return elapsed**power if power else 1.0
        order = term.order(self.times(elapsed)) if callable(term.order) else term.order
        with np.errstate(all="ignore"):
            return factorial(power) * elapsed ** (power - order) * rgamma(power + 1 - order)

    def forcing(self, elapsed: Array) -> Array:
        """The forcing of v: f less the linear terms applied to the Taylor terms."""
        grid, count = (*self.nodes, self.times(elapsed)), len(self.removed)
        total, is_own = sample_each(self.problem.forcing, grid, count), False
        if self.problem.equation and self.problem.equation.known:
            total, is_own = total - sample_each(self.problem.equation.known, grid, count), True
        for term in self.problem.terms:
            if (base := self.on_base(term, elapsed)) is not None:
                total, is_own = total if is_own else total.copy(), True
                with np.errstate(all="ignore"):
                    total[term.row] -= sample(term.coefficient, grid) * base
        return total

    def boundary(self, face: str, elapsed: Array) -> list[Array]:
        """The data of v for each condition on a face: the other space axes, then time."""
        axis = self.problem.axes.index(face[:-4])
        end = 0 if face.endswith("min") else -1
        grid = (*self.nodes[:axis], *self.nodes[axis + 1 :], self.times(elapsed))
        across = tuple(int(other == axis) for other in range(len(self.nodes)))
        totals = list(sample_each(self.problem.boundary[face], grid, len(self.removed)))
        for k, condition in enumerate(self.problem.conditions_on(face)):
            for weight, derivative in ((condition.value, ()), (condition.slope, across)):
                for power in range(self.removed[condition.column] if weight else 0):
                    shape = self.taylor(power, derivative)[condition.column].take(end, axis)
                    if shape.any():
                        totals[k] = totals[k] - sample(weight, grid) * shape * elapsed**power
        return totals


def _central_difference(function: Field, axis: int, count: int, step: float) -> Field:
    offsets = np.arange(-4, 5)
    weights = stencil(offsets, count) / step**count

    def differenced(*point: Array) -> Array:
        shifted = [
            function(*point[:axis], point[axis] + offset * step, *point[axis + 1 :])
            for offset in offsets
        ]
        return np.tensordot(weights, np.array(shifted), 1)

    return differenced
