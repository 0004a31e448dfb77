"""The problem for v = u - u(start) [- t u_t(start)], which starts at zero (the paper's Remark 3.1).

On v, Caputo and Riemann-Liouville derivatives agree, so a scheme needs only their orders.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import rgamma

from schemes.grid import sample
from schemes.problem import Array, Derivative, Field, NumericProblem
from schemes.weights import stencil


@dataclass(frozen=True, eq=False)
class Reduced:
    problem: NumericProblem
    nodes: tuple[Array, ...]
    removed: int
    """How many Taylor terms are taken out of u: 1 or 2."""

    @property
    def start(self) -> float:
        return self.problem.domain["t"][0]

    def taylor(self, power: int, derivative: Derivative | None = None) -> Array:
        """A space derivative of the initial value (0) or velocity (1) on the nodes."""
        data = self.problem.initial_velocity if power else self.problem.initial
        if derivative is not None and any(derivative):
            exact = self.problem.initial_derivative
            data = exact(power, derivative) if exact else self._differenced(data, derivative)
        return sample(data, self.nodes)

    def _differenced(self, function: Field, derivative: Derivative) -> Field:
        for axis, count in enumerate(derivative):
            if count:
                step = (self.nodes[axis][-1] - self.nodes[axis][0]) / 256
                function = _central_difference(function, axis, count, step)
        return function

    def add_base(self, values: Array, elapsed: Array) -> None:
        """Turn v into u, in place."""
        for power in range(self.removed):
            coefficient = self.taylor(power)[..., None]
            if coefficient.any():
                values += coefficient * elapsed if power else coefficient

    def forcing(self, elapsed: Array) -> Array:
        """The forcing of v: f less the linear terms applied to the Taylor terms."""
        grid = (*self.nodes, self.start + elapsed)
        total = sample(self.problem.forcing, grid)
        if self.problem.equation and self.problem.equation.known:
            total = total - sample(self.problem.equation.known, grid)
        for term in self.problem.terms:
            order = term.order(grid[-1]) if callable(term.order) else term.order
            for power in range(term.ignores, self.removed):
                shape = self.taylor(power, term.derivative)[..., None]
                if shape.any():
                    with np.errstate(all="ignore"):
                        in_time = elapsed ** (power - order) * rgamma(power + 1 - order)
                        total = total - sample(term.coefficient, grid) * shape * in_time
        return total

    def boundary(self, face: str, elapsed: Array) -> Array:
        """The boundary data of v on a face: the other space axes, then time."""
        axis = self.problem.axes.index(face[0])
        end = 0 if face.endswith("min") else -1
        grid = (*self.nodes[:axis], *self.nodes[axis + 1 :], self.start + elapsed)
        condition = self.problem.condition(face)
        across = tuple(int(other == axis) for other in range(len(self.nodes)))
        total = sample(self.problem.boundary[face], grid)
        for weight, derivative in ((condition.value, None), (condition.slope, across)):
            for power in range(self.removed if weight else 0):
                shape = self.taylor(power, derivative).take(end, axis)[..., None]
                if shape.any():
                    total = total - sample(weight, grid) * shape * elapsed**power
        return total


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
