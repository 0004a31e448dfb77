"""No time at all, as one step of an equation that has no memory."""

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from schemes.memory import short_convolution
from schemes.problem import Array, Equation, NumericProblem
from schemes.reduction import Reduced
from schemes.time.base import Scheme, TimeRule, for_every_unknown
from schemes.time.theory import Method


class Steady(Scheme):
    """It lets the solves of a step serve a steady problem."""

    name = "steady"
    covers = "problems without time, linear or not"
    order = "none"
    method = Method(
        "steady",
        "Newton's iteration",
        "",
        lambda orders: inf,
        lambda power, order: True,
        takes_grading=False,
    )

    def obstacle(self, problem: NumericProblem) -> str | None:
        return None

    def discretise(
        self, problem: NumericProblem, nodes: tuple[Array, ...], steps: int, grading: float
    ) -> TimeRule:
        reduced, levels = (
            Reduced(_with_time(problem), nodes, (0,) * len(problem.unknowns)),
            np.arange(2.0),
        )
        identity = for_every_unknown(lambda _: short_convolution(1, 1.0))
        return TimeRule(reduced, levels, levels[1:], identity, reduced.forcing(levels[1:]))


def _with_time(problem: NumericProblem) -> NumericProblem:
    """The same problem, whose functions take a time and ignore it."""
    assert problem.equation is not None

    def timed(function: Any, position: int = len(problem.axes)) -> Any:
        if not callable(function):
            return function
        return lambda *given: function(*given[:position], *given[position + 1 :])

    on_face = len(problem.axes) - 1
    equation = Equation(
        tuple(replace(t, coefficient=timed(t.coefficient)) for t in problem.terms),
        tuple(
            replace(n, value=timed(n.value), slopes=tuple(map(timed, n.slopes)))
            for n in problem.nonlinearities
        ),
        timed(problem.equation.known),
    )
    conditions = {
        face: tuple(
            replace(
                c,
                value=timed(c.value, on_face),
                slope=timed(c.slope, on_face),
                terms=tuple(replace(t, coefficient=timed(t.coefficient, on_face)) for t in c.terms),
            )
            for c in problem.conditions_on(face)
        )
        for face in problem.boundary
    }
    return replace(
        problem,
        domain={**problem.domain, "t": (0.0, 1.0)},
        forcing=timed(problem.forcing),
        boundary={face: timed(data, on_face) for face, data in problem.boundary.items()},
        equation=equation,
        conditions=conditions,
    )
