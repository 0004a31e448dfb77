"""Whether a wrong limit has the shape of one term, and by what factor that term is off.

A solver that takes c times a term is right for the equation that has c there. So it is given the
forcing of that equation, and the c is sought at which its error vanishes.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from mms.auditing.design import FORCING
from mms.auditing.diagnosis.response import (
    EXPLAINED,
    Experiment,
    Explanation,
    Part,
    Shape,
    as_vector,
    best,
    parts,
)
from mms.errors import ProblemError
from mms.solvers.grid import Grid
from mms.solvers.troubles import Trouble
from schemes.problem import Array


def wrong_factors(experiment: Experiment, grid: Grid) -> list[Explanation]:
    """The term that explains the error, with any that do so about as well."""

    def error(shape: Shape | None, excess: float) -> Array:
        return as_vector(experiment.error(grid, shape, excess).u)

    try:
        plain = error(None, 0)
    except (ProblemError, Trouble):
        return []
    found = []
    for part in parts(experiment.subject):
        with suppress(ProblemError, Trouble):
            excess, left = _fit(plain, partial(error, part.shape))
            if left < EXPLAINED and (part.name != FORCING or abs(1 + excess) > 1e-6):
                found.append(Explanation(part, _in_words(part, excess), left))
    return best(found)


def _in_words(part: Part, excess: float) -> str:
    factor = round(1 / (1 + excess) if part.name == FORCING else 1 + excess, 3) + 0.0
    plain = {0.0: "left out", -1.0: "of the wrong sign"}
    return plain.get(round(factor, 2), f"{factor:.4g} times what it should be")


def _fit(plain: Array, error_with: Callable[[float], Array]) -> tuple[float, float]:
    """The excess, and the share of the error that it leaves.

    By secants, of which one is enough for a linear equation.
    """
    (before, older), excess = (0.0, plain), 0.25
    for _ in range(5):
        newer = error_with(excess)
        slope = (newer - older) / (excess - before)
        step = -float(slope @ newer) / max(float(slope @ slope), 1e-300)
        left = float(np.linalg.norm(newer + step * slope) / np.linalg.norm(plain))
        if abs(step) < 1e-3 * abs(excess):
            return excess + step, left
        if left > 0.5:
            break
        (before, older), excess = (excess, newer), float(f"{excess + step:.6g}")
        if excess == -1:  # without the term, the equation may be of another kind
            excess += 1e-4
    return excess, left
