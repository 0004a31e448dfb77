"""The problem for v = u less its Taylor terms, which starts at zero (the paper's Remark 3.1).

On v, Caputo and Riemann-Liouville derivatives agree, so a scheme needs only their orders. Arrays
are [unknown or equation, nodes..., time].
"""

from dataclasses import dataclass
from functools import cached_property
from math import factorial

import numpy as np
from scipy.special import gamma, rgamma

from schemes.grid import sample, sample_each, times_at
from schemes.problem import (
    Array,
    Delay,
    Derivative,
    Elsewhere,
    Field,
    Fractional,
    Integrated,
    Kernel,
    Moved,
    NumericProblem,
    Reach,
    SchemeError,
    Term,
    degree,
)
from schemes.reach import at, fine_samples
from schemes.weights import stencil


@dataclass(frozen=True, eq=False)
class Reduced:
    """The data of v on given nodes: u = v + the sum of u^(k)(start) t^k / k! over k < `removed`."""

    problem: NumericProblem
    nodes: tuple[Array, ...]
    removed: tuple[int, ...]
    """How many Taylor terms are taken out of each unknown."""
    leading: tuple[tuple[float, Array], ...] = ()
    """Of an ODE, a further term c t^alpha / Gamma(1 + alpha) of each unknown, as (alpha, c)."""

    def times(self, elapsed: Array) -> Array:
        return times_at(self.problem, elapsed)

    @cached_property
    def _sampled(self) -> dict[tuple[int, Derivative], Array]:
        return {}

    @cached_property
    def _has_ghost_nodes(self) -> bool:
        """As central differences have on the textbook's problem: of order 2, with plain faces."""
        problem = self.problem
        is_plain = all(degree(term.derivative) <= 2 for term in problem.all_terms)
        return problem.stencil == "central" and is_plain and not problem.face_terms

    def taylor(self, power: int, derivative: Derivative = ()) -> Array:
        """[unknown, nodes..., 1]: a space derivative of the coefficient of t^power."""
        key = power, derivative if any(derivative) else ()
        if key not in self._sampled:
            values = sample_each(self._initial(power, derivative), self.nodes, len(self.removed))
            if self._has_ghost_nodes:
                values = self._by_central_differences(power, derivative, values)
            self._sampled[key] = values[..., None] / factorial(power)
        return self._sampled[key]

    def _initial(self, power: int, derivative: Derivative) -> Field:
        data, exact = self.problem.initial_derivatives[power], self.problem.initial_derivative
        if derivative and isinstance(part := derivative[0], Elsewhere):
            return _elsewhere(self._initial(power, (part.of,)), part.reach)
        if exact and any(derivative):
            return exact(power, derivative)
        return self._differenced(data, derivative)

    def _by_central_differences(self, power: int, derivative: Derivative, exact: Array) -> Array:
        """The textbook scheme differences the initial value too, with ghost nodes at the ends."""
        axes = [d for d, count in enumerate(derivative) if count]
        if len(axes) != 1 or derivative[axes[0]] not in (1, 2):
            return exact
        (axis,), count = axes, len(self.removed)
        across = tuple(int(d == axis) for d in range(len(derivative)))
        u, slope = (
            np.moveaxis(sample_each(self._initial(power, d), self.nodes, count), axis + 1, 0)
            for d in ((), across)
        )
        h = self.nodes[axis][1] - self.nodes[axis][0]
        ghosts = u[1] - 2 * h * slope[0], u[-2] + 2 * h * slope[-1]
        if self.problem.is_periodic(self.problem.axes[axis]):
            ghosts = u[-2], u[1]
        u = np.concatenate([ghosts[0][None], u, ghosts[1][None]])
        values = (u[2:] - u[:-2]) / (2 * h) if derivative[axis] == 1 else np.diff(u, 2, 0) / h**2
        return np.moveaxis(values, 0, axis + 1)

    def _differenced(self, function: Field, derivative: Derivative) -> Field:
        for axis, part in enumerate(derivative):
            if isinstance(part, Elsewhere):
                function = _elsewhere(self._differenced(function, (part.of,)), part.reach)
            elif isinstance(part, Fractional):
                if sample_each(function, self.nodes, len(self.removed)).any():
                    raise SchemeError("a fractional derivative in space needs `initial_derivative`")
            elif part:
                step = (self.nodes[axis][-1] - self.nodes[axis][0]) / 256
                function = _central_difference(function, axis, part, step)
        return function

    def add_base(self, values: Array, elapsed: Array) -> None:
        """Turn v into u, in place."""
        for column, own in enumerate(values):
            if (base := self.on_base(Term(1.0, column=column), elapsed)) is not None:
                own += base

    def on_base(self, term: Term, elapsed: Array) -> Array | None:
        """A term without its coefficient, on the Taylor terms and the history; None if zero."""
        parts = [
            shape * self.on_power(term, power, elapsed)
            for power in range(term.ignores, self.removed[term.column])
            if (shape := self.taylor(power, term.derivative)[term.column]).any()
        ]
        if self.leading:
            power, value = self.leading[term.column]
            parts.append(value * rgamma(power + 1) * self.on_power(term, power, elapsed))
        total = sum(parts[1:], parts[0]) if parts else None
        delayed = self._delayed(term, elapsed)
        if delayed is None or delayed.min() >= 0:
            return total
        if self.problem.history is None:
            raise SchemeError(f"{term.label} needs the problem's `history`")
        history = self._differenced(self.problem.history, term.derivative)
        grid = (*self.nodes, self.times(np.minimum(delayed, 0.0)))
        past = sample_each(history, grid, len(self.removed))[term.column]
        return np.where(delayed < 0, past, 0.0 if total is None else total)

    def _delayed(self, term: Term, elapsed: Array) -> Array | None:
        """The times since the start at which a term takes its unknown, if they are others."""
        if isinstance(term.kernel, Moved):
            return at(term.kernel.to, self.times(elapsed)) - self.problem.domain["t"][0]
        return elapsed - term.kernel.length if isinstance(term.kernel, Delay) else None

    def on_power(self, term: Term, power: float, elapsed: Array) -> Array | float:
        """What a term does to t^p. A derivative gives Gamma(p + 1) / Gamma(p + 1 - a) t^(p - a)."""
        if (delayed := self._delayed(term, elapsed)) is not None:
            return delayed**power
        if isinstance(term.kernel, Integrated):
            start = self.problem.domain["t"][0]
            return _elsewhere(lambda t: (t - start) ** power, term.kernel)(self.times(elapsed))
        if isinstance(term.kernel, Kernel):
            return term.kernel.on_power(power, elapsed)
        if term.order == 0:
            return elapsed**power if power else 1.0
        order = term.order(self.times(elapsed)) if callable(term.order) else term.order
        with np.errstate(all="ignore"):
            return gamma(power + 1) * elapsed ** (power - order) * rgamma(power + 1 - order)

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

    def condition(self, face: str, place: int, elapsed: Array) -> Array:
        """The data of v for one condition on a face: the other space axes, then time."""
        problem, axis = self.problem, self.problem.axes.index(face[:-4])
        grid = (*self.nodes[:axis], *self.nodes[axis + 1 :], self.times(elapsed))
        count = max(len(self.removed), len(problem.conditions_on(face)))
        total = sample_each(problem.boundary[face], grid, count)[place]
        for term in problem.terms_on(face, place):
            if (base := self.on_base(term, elapsed)) is not None:
                on_face = base.take(0 if face.endswith("min") else -1, axis)
                total = total - sample(term.coefficient, grid) * on_face
        return total


def _elsewhere(function: Field, reach: Reach) -> Field:
    """A known function, taken elsewhere or integrated along its first coordinate."""

    def reached(first: Array, *others: Array) -> Array:
        points = first.ravel()[: 1 if reach.is_uniform else None]
        places, weights = fine_samples(reach, points)
        axes = (..., *[None] * len(others))
        values = weights[axes] * function(places[axes], *(own.ravel() for own in others))
        return values.sum(axis=-1 - len(others))

    return reached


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
