"""What may lie behind a verdict that is no pass, where the runs show it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from mms.solvers.grid import Grid
from mms.solvers.troubles import Breakdown, SolverFailure
from mms.verification.causes import Cause, verdict_of
from mms.verification.judging import thresholds
from mms.verification.measuring.errors import Errors, exact_on
from mms.verification.measuring.fields import largest
from mms.verification.planning.extent import FEWEST_CELLS
from mms.verification.planning.resolution import kinks_between_the_nodes
from mms.verification.studies.runs import CutShort, Runs

_EXPLAINED = 0.1
"""Of an error: what may be left of it, once a constant or a change of nodes has explained it."""
_VISIBLE = 1e-6
"""Of the solution: a smaller error is worth no hint."""
_MOST_STEPS = 2**14
"""That are tried as a cure for a blow-up."""
_BETWEEN_THE_NODES = (
    "A kink of the initial data lies between the nodes, where the error of a solver that samples "
    "it zigzags; move it, or the domain, so that it lies a half or a quarter of the way along"
)


def hints(runs: Runs, cause: Cause | None, may_run: bool) -> Iterator[str]:
    """Lines to add to the case's reason. If it `may_run`, a blow-up is tried on more steps."""
    errors = runs.errors
    if cause in (Cause.DIVERGES, Cause.NOT_FINITE) and may_run and _may_be_explicit(runs):
        with suppress(CutShort):  # the verdict stands without the hint
            yield _about_stability(runs)
    is_in_doubt = verdict_of(cause) == "inconclusive" and not runs.extent.is_built_in
    if is_in_doubt and kinks_between_the_nodes(runs.case, runs.extent.coarsest.cells):
        yield _BETWEEN_THE_NODES
    if cause is None or errors.case.exact is None or not errors.fields:
        return
    if cause is Cause.WRONG_LIMIT:
        yield from (hint for fits, hint in _MISREADINGS.items() if fits(errors))
    yield from _about_a_shift(errors)
    yield from _about_a_constant(errors)


def _may_be_explicit(runs: Runs) -> bool:
    """Whether it is the user's, takes steps, and is tested in full."""
    extent = runs.extent
    is_out_of_reach = extent.is_built_in or extent.is_adaptive or extent.saved
    return extent.coarsest.steps > 0 and not (is_out_of_reach or extent.is_brief)


def _about_stability(runs: Runs) -> str:
    """Whether more steps cure a blow-up, on the fewest cells that show one."""
    if runs.limits.has_a_condition:
        return "Every run kept to the condition of --stable, so that may be too weak"
    example = "dt^alpha <= dx^2/2" if runs.limits.dimensions else "dt <= 0.01"
    flag = f'state its condition, as in --stable "{example}"'
    most = max(runs.extent.other.cells, runs.extent.coarsest.cells)
    counts = [FEWEST_CELLS << k for k in range(most.bit_length() - 2)] if most else [0]
    grids = (Grid(cells, runs.extent.coarsest.steps) for cells in counts)
    if (grid := next(filter(partial(_blows_up, runs), grids), None)) is None:
        return f"If the scheme is explicit, {flag}"
    while blows_up := _blows_up(runs, finer := grid.with_count("time", 4 * grid.steps)):
        grid = finer
    if blows_up is None:
        return f"More steps do not cure it, up to {grid}; if the scheme is explicit, {flag}"
    return (
        f"More steps cure it: it blows up with {grid}, and not with {finer.steps} steps. If "
        f"the scheme is explicit, {flag}"
    )


def _blows_up(runs: Runs, grid: Grid) -> bool | None:
    """None if the run cannot be had."""
    errors = runs.errors
    if runs.limits.obstacle([grid]) or grid.steps > _MOST_STEPS:
        return None
    with suppress(Breakdown):
        try:
            runs.make([grid])
        except SolverFailure:
            return True
        values = errors.fields[grid].u
        size = errors.size if errors.case.exact is not None else max(largest(values[:1]), 1.0)
        return largest(values) > thresholds.BLOWN_UP_ERROR * size
    return None


def _finest(errors: Errors) -> Grid:
    return max(
        errors.fields, key=lambda grid: (max(grid.cells, 1) * max(grid.steps, 1), grid.cells)
    )


def _may_have_other_nodes(errors: Errors) -> bool:
    """Moving the nodes moves a level's values about: it keeps their range, and spoils the start."""
    error = errors.fields[_finest(errors)]
    size = largest(error.u)
    if not error.is_assumed or size <= thresholds.RESOLVED_ERROR * errors.size:
        return False
    exact = exact_on(errors.case, error)
    true, found = (np.real(v).reshape(*v.shape[:2], -1) for v in (exact, exact + error.u))
    ends = (largest(end(true, axis=2) - end(found, axis=2)) for end in (np.min, np.max))
    if max(ends) > _EXPLAINED * size:
        return False
    shows_the_nodes = len(error.t) > 1 and np.ptp(true[0], axis=1).max() > _EXPLAINED * errors.size
    return not (shows_the_nodes and largest(error.u[0]) <= thresholds.EXACT_ERROR * errors.size)


def _may_have_other_times(errors: Errors) -> bool:
    """Other times leave the first level and the last one right."""
    error = errors.fields[_finest(errors)]
    size = largest(error.u)
    is_large = size > thresholds.RESOLVED_ERROR * errors.size
    return error.has_assumed_times and is_large and largest(error.u[[0, -1]]) <= _EXPLAINED * size


def _has_swapped_axes(errors: Errors) -> bool:
    error = errors.fields[_finest(errors)]
    if error.is_scattered or len(error.nodes) < 2 or error.u.shape[2] != error.u.shape[3]:
        return False
    exact = exact_on(errors.case, error)
    return largest(np.swapaxes(exact + error.u, 2, 3) - exact) <= _EXPLAINED * largest(error.u)


_MISREADINGS = {
    _may_have_other_nodes: (
        "The solver gave no points, so its nodes were taken as equally spaced; if they are not, "
        "return them too, as {'x': x, 'u': u}"
    ),
    _may_have_other_times: (
        "The solver gave no times, so its steps were taken as equal; if not, give t too"
    ),
    _has_swapped_axes: (
        "It fits with its first two axes swapped, as meshgrid has them; swap them back, or give "
        "the coordinates as full arrays"
    ),
}
"""Ways in which a right result may have been read wrongly, each with its test."""


def _about_a_shift(errors: Errors) -> Iterator[str]:
    """A periodic axis that lacks a node is taken to lack its last, and may lack its first."""
    error, problem = errors.fields[_finest(errors)], errors.problem
    periodic = [k for k, axis in enumerate(problem.axes) if problem.is_periodic(axis)]
    if not (periodic and error.is_assumed) or error.is_scattered:
        return
    moved = (line + (line[1] - line[0]) * (k in periodic) for k, line in enumerate(error.nodes))
    found = exact_on(errors.case, error) + error.u
    left = largest(found - exact_on(errors.case, replace(error, nodes=tuple(moved))))
    if left <= largest(error.u) / 2:
        yield (
            "It fits when shifted by one node: the periodic nodes were taken as 0, ..., L - h. If "
            "they are h, ..., L, return them too, as {'x': x, 'u': u}"
        )


def _about_a_constant(errors: Errors) -> Iterator[str]:
    if names := _off_by_a_constant(errors):
        listed = ", ".join(f'"{name}"' for name in names)
        yield (
            f"The error in {' and '.join(names)} is a constant; if the problem leaves one free, "
            f"add up_to_constant = [{listed}] to it"
        )


def _off_by_a_constant(errors: Errors) -> list[str]:
    """The unknowns, with no derivative in time, whose error is the same all over each level."""
    case, error = errors.case, errors.fields[_finest(errors)]
    names = []
    for k, name in enumerate(case.statement.names if error.nodes else ()):
        values = error.u[:, k].reshape(len(error.t), -1)
        size, spread = largest(values), largest(values - values.mean(axis=1, keepdims=True))
        is_free = (
            case.in_numbers.time_derivatives[k][-1].order == 0 and name not in case.up_to_constant
        )
        if is_free and size > _VISIBLE * errors.size and spread <= _EXPLAINED * size:
            names.append(name)
    return names
