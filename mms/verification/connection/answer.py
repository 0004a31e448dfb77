"""What the problem says about an array: its solution, its initial value and its forcing."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.solvers.built_in import built_in
from mms.solvers.grid import Grid
from mms.solvers.own import counts_of
from mms.solvers.record import Field, record
from mms.solvers.troubles import Trouble
from mms.verification.measuring.errors import exact_on, initial_on
from mms.verification.measuring.fields import restricted
from mms.verification.planning.prediction import choose
from schemes.problem import Array

_CELLS_OF_A_REFERENCE = {0: 0, 1: 48, 2: 24, 3: 12}
"""By the dimensions."""
_STEPS_OF_A_REFERENCE = 240


class Answer:
    """Each method gives [level, unknown, points...] on a field's points, or None if unknown."""

    def __init__(self, case: Case) -> None:
        self.case = case

    def solution(self, field: Field) -> Array | None:
        """The exact one, or else a built-in scheme's."""
        with suppress(ProblemError), np.errstate(all="ignore"):
            if self.case.exact is not None:
                return exact_on(self.case, field)
            if self._reference:
                return restricted(self._reference, field)
        return None

    def initial(self, field: Field) -> Array | None:
        """Only if the field has the first level."""
        domain = self.case.for_users.domain
        if "t" not in domain or not np.isclose(field.t[0], domain["t"][0]):
            return None
        with suppress(ProblemError), np.errstate(all="ignore"):
            return initial_on(self.case, field)[None]
        return None

    def forcing(self, field: Field) -> Array | None:
        derivation, shape = self.case.in_numbers, (len(field.t), *field.u.shape[2:])
        point = list(np.ix_(*field.nodes))
        if "t" in self.case.for_users.domain:
            point.append(field.t.reshape(-1, *[1] * len(field.nodes)))
        with suppress(ProblemError), np.errstate(all="ignore"):
            rows = (derivation.function(e)(*point) for e in derivation.forcing)
            return np.stack([np.broadcast_to(row, shape) for row in rows], axis=1)
        return None

    def right_side(self, field: Field) -> Array | None:
        """At the field's own values, if the problem is one ODE."""
        problem = self.case.for_users
        with suppress(ProblemError), np.errstate(all="ignore"):
            if len(problem.unknowns) == 1 and not problem.axes:
                return np.array(list(map(problem.rhs, field.t, field.u)))
        return None

    @cached_property
    def _reference(self) -> Field | None:
        case = self.case
        steps = _STEPS_OF_A_REFERENCE if "steps" in counts_of(case) else 0
        grid = Grid(_CELLS_OF_A_REFERENCE[len(case.for_users.axes)], steps)
        with suppress(ProblemError, Trouble):
            if not case.statement.is_complex:
                return record(built_in(case, choose(case, None, None)), grid).solution
        return None


def size_of(values: Array) -> float:
    """The mean, in which a few large values at a rough start count for little."""
    with np.errstate(all="ignore"):
        size = float(np.abs(values).mean())
    return size if np.isfinite(size) else np.inf


def distance(values: Array, wanted: Array | None) -> float:
    """Relative to what is wanted, at the points where that is finite."""
    if wanted is None or not (known := np.isfinite(wanted)).any():
        return np.inf
    with np.errstate(all="ignore"):
        gap, size = size_of((values - wanted)[known]), size_of(wanted[known])
    return gap / size if size else np.inf if gap else 0.0
