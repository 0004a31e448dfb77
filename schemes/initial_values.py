"""Schemes that take the initial data by their values, for data that have no derivatives.

A scheme solves for v = u - u_0, whose forcing holds the space derivatives of u_0. Here it solves
for w = v + s_n u_0 instead, where the numbers s_n interpolate to 1 at each time at which the
equation is imposed. A term without memory then sees u itself, so its own differences act on u_0, as
in the textbook. Only the terms with memory leave something in the forcing. An initial velocity is
treated in the same way, with t for 1.
"""

from dataclasses import dataclass, field, replace
from math import factorial

import numpy as np

from schemes.grid import sample, sample_each
from schemes.problem import Array, Field, NumericProblem, Term
from schemes.reduction import Reduced
from schemes.time.base import Scheme, TimeRule

SAMPLES_TO_AVERAGE = {1: 3 * 2**16, 2: 3 * 2**9, 3: 3 * 2**6}
"""Along each axis, by the dimensions. Grids of 2^k and 3 * 2^k cells so average the same points."""


def obstacle_to_values(problem: NumericProblem, scheme: Scheme) -> str | None:
    """Why the scheme cannot do without the derivatives of the initial data, or None."""
    lacking = "the space derivatives of the initial data, which do not exist or cannot be derived"
    if scheme.needs_initial_derivatives(problem):
        return f"it needs {lacking}"
    needing = (term for term in problem.all_terms if term.ignores and any(term.derivative))
    return next((f"{term.label} needs {lacking}" for term in needing), None)


def discretise_by_values(
    problem: NumericProblem, scheme: Scheme, nodes: tuple[Array, ...], steps: int, grading: float
) -> TimeRule:
    """The scheme's rule for w."""
    rule = scheme.discretise(_from_rest(problem), nodes, steps, grading)
    at_rest = rule.reduced
    shapes = [
        _on_the_nodes(problem, function, nodes)
        for function in problem.initial_derivatives[: max(at_rest.removed)]
    ]
    carried = [_interpolating_to(rule, power) for power in range(len(shapes))]
    source, grid = rule.source.copy(), (*nodes, at_rest.times(rule.centres))
    for term in problem.terms:
        if term.memory != 0 and not any(term.derivative):
            for power in range(at_rest.removed[term.column]):
                excess = _excess(rule, term, power, carried[power])
                source[term.row] += (
                    sample(term.coefficient, grid) * shapes[power][term.column] * excess
                )
    reduced = _ByValues(
        at_rest.problem,
        nodes,
        at_rest.removed,
        start=sample_each(problem.initial, nodes, len(problem.unknowns)),
        shape=shapes[0],
        left_over=1 - carried[0],
    )
    return replace(rule, reduced=reduced, source=source)


def _from_rest(problem: NumericProblem) -> NumericProblem:
    def zero(*point: Array) -> Array:
        return np.zeros(len(problem.unknowns)) if len(problem.unknowns) > 1 else np.zeros(())

    return replace(
        problem,
        initial=zero,
        initial_velocity=zero,
        initial_derivative=lambda power, derivative: zero,
        source=None,
    )


def _interpolating_to(rule: TimeRule, power: int) -> Array:
    """The s_n on the levels 1..N, with s_0 = 0, whose broken line is t^p / p! at the centres."""
    wanted = rule.centres**power / factorial(power)
    shares = (rule.centres - rule.elapsed[:-1]) / np.diff(rule.elapsed)
    values, last = np.empty(len(wanted)), 0.0
    for n, share in enumerate(shares):
        values[n] = last = (wanted[n] - (1 - share) * last) / share
    return values


def _excess(rule: TimeRule, term: Term, power: int, carried: Array) -> Array:
    """What the scheme's operator makes of the s_n, less what the term makes of t^p / p!."""
    (operator,), _ = rule.operators_of([term])
    discrete = operator.apply(carried)
    if power < term.ignores:
        return discrete
    if term.kernel:  # its rule serves for the initial value as it does for the rest
        return np.zeros(len(carried))
    return discrete - rule.reduced.on_power(term, power, rule.centres) / factorial(power)


@dataclass(frozen=True, eq=False, kw_only=True)
class _ByValues(Reduced):
    """The data of w, where u = w + left_over[n] * shape. Only u_0 ever leaves something over."""

    start: Array = field(repr=False)
    """[unknown, nodes...]: the initial value itself, where `shape` may be its averages."""
    shape: Array = field(repr=False)
    left_over: Array = field(repr=False)

    def add_base(self, values: Array, elapsed: Array) -> None:
        values[..., 0] = self.start
        values[..., 1:] += self.shape * self.left_over

    def condition(self, face: str, place: int, elapsed: Array) -> Array:
        condition = self.problem.conditions_on(face)[place]
        if condition.terms:  # it is imposed where the equation is, and so sees u itself
            return super().condition(face, place, elapsed)
        if condition.is_a_value and not callable(condition.value):
            axis, end = self.problem.axes.index(face[:-4]), 0 if face.endswith("min") else -1
            first = condition.value * self.shape[condition.column].take(end, axis)
        else:  # u_0 may have no slope, so the face's own first datum stands for it
            first = np.nan_to_num(super().condition(face, place, np.zeros(1)), posinf=0, neginf=0)
        return super().condition(face, place, elapsed) - first * self.left_over


def _on_the_nodes(problem: NumericProblem, function: Field, nodes: tuple[Array, ...]) -> Array:
    """[unknown, nodes..., 1]: the values, or the averages under each node's hat function.

    Values alone would move a jump to the middle of its cell, which leaves an error of order 1.
    """
    count = len(problem.unknowns)
    if problem.initial_by != "averages":
        return sample_each(function, nodes, count)[..., None]
    in_a_cell = max(SAMPLES_TO_AVERAGE[len(nodes)] // (len(nodes[0]) - 1), 1)
    places = (np.arange(in_a_cell) + 0.5) / in_a_cell
    points = [(line[:-1, None] + np.diff(line)[:, None] * places).ravel() for line in nodes]
    values = sample_each(function, points, count)
    for axis, name in enumerate(problem.axes, 1):
        averages = _under_the_hats(np.moveaxis(values, axis, -1), places, problem.is_periodic(name))
        values = np.moveaxis(averages, -1, axis)
    return values[..., None]


def _under_the_hats(values: Array, places: Array, is_periodic: bool) -> Array:
    """Along the last axis, which has these `places` in each cell."""
    by_cell = values.reshape(*values.shape[:-1], -1, len(places))
    left, right = (by_cell @ weights / weights.sum() for weights in (1 - places, places))
    first, last = left[..., :1], right[..., -1:]
    if is_periodic:
        first = last = (first + last) / 2
    return np.concatenate([first, (right[..., :-1] + left[..., 1:]) / 2, last], axis=-1)
