"""Whether the values after the first steps tend to the initial one, as those steps shrink.

On a stiff problem the true solution falls far within the first step, which hides a wrong one. So
the step is made tiny in lambda tau^alpha, by a smaller coefficient or a shorter end time.
"""

from dataclasses import dataclass

import numpy as np

from mms.problem.derivation.sanity import sample_grid, sampled
from mms.problem.model.problem import Case
from mms.solvers.built_in import built_in
from mms.solvers.grid import Grid
from mms.solvers.record import Field
from mms.verification.causes import Cause
from mms.verification.experiments.milder import Version, milder_versions
from mms.verification.judging.thresholds import (
    MAX_SPATIAL_JUMP_SHARE,
    NEGLIGIBLE_JUMP,
    RESOLVED_ERROR,
    STEADY_JUMP,
)
from mms.verification.measuring.errors import initial_on
from mms.verification.measuring.fields import largest
from mms.verification.planning.prediction import choose
from mms.verification.report import Study
from mms.verification.sources import Source
from mms.verification.studies.runs import Runs, says_nothing_if_it_breaks
from schemes.problem import Array

_TINY, _TINIER = 1e-5, 1e-7
"""The stiffness of the whole time, in the two problems that are run."""
_FIRST_STEPS = 3
"""How many are looked at. A scheme may treat each of these in a way of its own."""


@dataclass(frozen=True)
class _FirstValues:
    """The initial value, and those after each of the first steps."""

    initial: Array
    after: Array
    has_rough_data: bool = False

    @property
    def jumps(self) -> Array:
        """Relative. Near a jump of the data a right scheme may smear, so there they are medians."""
        size = largest(self.initial)
        gaps = np.abs(self.after - self.initial).reshape(len(self.after), -1) / (size or np.nan)
        if self.has_rough_data:
            return np.median(gaps[:, np.abs(self.initial).ravel() > size / 2], axis=1)
        return gaps.max(axis=1)

    @property
    def jump(self) -> float:
        return float(self.jumps.max())


def wrong_first_step(source: Source, runs: Runs, grids: list[Grid]) -> Study | None:
    """The failure, if tiny steps show one. `grids` are those of the study in time."""
    with runs.within_the_budget():
        return _on_tiny_steps(source, runs, grids[0]) if _is_in_question(runs, grids[-1]) else None


def _on_tiny_steps(source: Source, runs: Runs, grid: Grid) -> Study | None:
    case, fixed = runs.case, source.fixed(runs.case)
    as_stated = _first_values(case, runs.errors.run(grid).solution)
    for version in milder_versions(case, _TINY, fixed, may_compress=False):
        with says_nothing_if_it_breaks():
            values = _first_values(version.case, source.once(version.case, grid).solution)
            if values.jump <= NEGLIGIBLE_JUMP:
                return None
            if abs(values.jump - as_stated.jump) <= _TINY:  # it takes no notice of the change
                continue
            for tinier in milder_versions(case, _TINIER, fixed, may_compress=False):
                is_alike = tinier.changed.keys() == version.changed.keys()
                if is_alike and _stays(values.jump, source, tinier.case, grid):
                    return _failure(values, tinier)
    return None


def _stays(jump: float, source: Source, case: Case, grid: Grid) -> bool:
    """Whether that jump is the solver's on this case too, with more steps and with more cells."""

    def jump_on(cells: int, steps: int) -> float:
        return _first_values(case, source.once(case, Grid(cells, steps)).solution).jump

    if not abs(jump_on(grid.cells, 2 * grid.steps) - jump) <= STEADY_JUMP * jump:
        return False
    is_spatial = (
        grid.cells and not jump_on(2 * grid.cells, grid.steps) > MAX_SPATIAL_JUMP_SHARE * jump
    )
    return not is_spatial and _true_jump(case, grid) <= NEGLIGIBLE_JUMP


def _true_jump(case: Case, grid: Grid) -> float:
    """That of the exact solution, or else of a built-in scheme. A forcing may well make one."""
    if case.exact is None:
        scheme = built_in(case, choose(case, None, 1)).sampling
        return _first_values(case, scheme(grid).solution).jump
    data, (start, end) = case.in_numbers, case.for_users.domain["t"]
    points = [
        *sample_grid(data, edges=False)[:-1],
        np.array([start + (end - start) * _FIRST_STEPS / grid.steps]),
    ]
    initial, first = (
        np.array([sampled(data, e, points) for e in k or ()]) for k in (data.initial(), data.exact)
    )
    return _FirstValues(initial, first[None]).jump


def _is_in_question(runs: Runs, finest: Grid) -> bool:
    """Whether the finest run starts rightly from a value that is not 0, and then leaves it."""
    errors, extent = runs.errors, runs.extent
    if extent.is_built_in or extent.is_adaptive or extent.has_degrees or runs.case.up_to_constant:
        return False
    solution = errors.run(finest).solution
    initial = initial_on(runs.case, solution)
    if len(solution.t) < finest.steps or not (size := largest(initial)):
        return False
    has_the_start = solution.t[0] == errors.problem.domain["t"][0]
    is_off = (
        has_the_start and largest(solution.u[0, : len(initial)] - initial) > RESOLVED_ERROR * size
    )
    if is_off and not runs.case.regularity.rough_data:
        return False  # the initial value itself is wrong, which the studies say
    first_error = largest(errors.fields[finest].u[: _FIRST_STEPS + 1]) if runs.case.exact else 0.0
    return max(_first_values(runs.case, solution).jump, first_error / size) > RESOLVED_ERROR


def _first_values(case: Case, solution: Field) -> _FirstValues:
    initial = initial_on(case, solution)
    level = int(np.searchsorted(solution.t, case.for_users.domain["t"][0], "right"))
    is_rough = case.regularity.rough_data is not None
    return _FirstValues(initial, solution.u[level : level + _FIRST_STEPS, : len(initial)], is_rough)


def _failure(values: _FirstValues, version: Version) -> Study:
    step = int(np.argmax(values.jumps > values.jump / 2))
    place = np.argmax(np.abs(values.after[step] - values.initial))
    first, initial = (np.ravel(k)[place] for k in (values.after[step], values.initial))
    which = ("first", "second", "third")[step]
    reason = (
        f"the {which} step is wrong: however short it is, it gives {first:.4g} where the initial "
        f"value is {initial:.4g}"
    )
    prediction = "the first values must tend to the initial one"
    return Study(
        "time",
        "fail",
        reason,
        prediction=prediction,
        norm="max",
        cause=Cause.WRONG_LIMIT,
        changed=version.changed,
    )
