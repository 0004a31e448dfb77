"""Whether an error of first order in time comes from one term that is taken at the wrong time.

A term g that is c steps late is g - c tau g_t. The error then has a part that falls like tau, and
has the shape of the solver's response to g_t. That part is found from four runs, and is
compared with the response for each g.
"""

from contextlib import suppress
from itertools import pairwise
from math import log

import numpy as np
import sympy

from mms.auditing.design import FORCING
from mms.auditing.diagnosis.response import (
    EXPLAINED,
    Experiment,
    Explanation,
    Part,
    as_vector,
    best,
    parts,
)
from mms.calculus.expressions.symbols import exact_numbers, t
from mms.errors import ProblemError
from mms.solvers.grid import Grid
from mms.solvers.record import Field
from mms.solvers.troubles import Trouble
from mms.verification.measuring.fields import difference, restricted
from schemes.problem import Array

_NUDGE = 1e-3
"""Of the time interval: short enough for a nonlinear equation to respond in proportion."""
_LEAST_LAG = 0.02
"""In steps. Less is what extrapolation leaves on a solver that has no such part."""


def wrong_times(experiment: Experiment, finest: Grid, order: float) -> list[Explanation]:
    """`order` is the claimed one, above 1."""
    grids = [finest.with_count("time", finest.steps >> k) for k in (3, 2, 1, 0)]
    try:
        errors = list(map(experiment.error, grids))
    except (ProblemError, Trouble):
        return []
    coarsest = errors[0]
    if len(coarsest.t) == 1:  # one level has no shape in time
        return []
    of_first_order = _first_order_part(errors, order)
    found = []
    for part in parts(experiment.subject):
        with suppress(ProblemError, Trouble):
            shape = tuple(_step_length(coarsest) * sympy.Derivative(e, t) for e in part.shape)
            nudged = experiment.error(grids[2], shape, _NUDGE)
            response = as_vector(restricted(difference(nudged, errors[2]), coarsest))
            lag, left = _fit(of_first_order, response / _NUDGE / grids[0].steps)
            if left < EXPLAINED and abs(lag) > _LEAST_LAG:
                found.append(Explanation(part, _in_words(part, lag), left))
    return best(found)


def _first_order_part(errors: list[Field], order: float) -> Array:
    """The part like tau of the first error, by Richardson's extrapolation.

    A part c tau^p adds c tau^p (1 - 2^-p) 2^(-k p) to the change k, in which the error in space
    cancels. Three changes fix three such parts.
    """
    changes = [as_vector(restricted(difference(*pair), errors[0])) for pair in pairwise(errors)]
    powers = np.array([1, order, 2 if abs(order - 2) > 0.1 else 3])
    shares = (1 - 2.0**-powers) * 2.0 ** -np.outer(range(3), powers)
    return np.linalg.solve(shares, changes)[0]


def _step_length(field: Field) -> sympy.Expr:
    """Times the number of steps, on the mesh T (n/N)^r."""
    start, length = field.t[0], field.t[-1] - field.t[0]
    grading = round(log(length / (field.t[1] - start)) / log(len(field.t) - 1), 2)
    r, start, length = (exact_numbers(float(f"{v:.12g}")) for v in (grading, start, length))
    return r * length * ((t - start) / length) ** (1 - 1 / r)


def _fit(error: Array, response: Array) -> tuple[float, float]:
    """The multiple of the response that is nearest, and the share of the error that it leaves."""
    multiple = float(response @ error) / max(float(response @ response), 1e-300)
    left, whole = (float(np.linalg.norm(v)) for v in (error - multiple * response, error))
    return multiple, left / max(whole, 1e-300)


def _in_words(part: Part, lag: float) -> str:
    """The forcing stands on the other side of the equation."""
    is_behind = (lag < 0) if part.name == FORCING else (lag > 0)
    steps = round(abs(lag) * 20) / 20 or round(abs(lag), 2)
    amount = "one step" if abs(steps - 1) < 0.1 else f"{steps:g} steps"
    return f"taken at a time that is about {amount} too {'early' if is_behind else 'late'}"
