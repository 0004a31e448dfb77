"""The coarsest grid on which a solution is more than noise."""

import numpy as np

from mms.problem.derivation.sanity import sample_grid, sampled
from mms.problem.model.problem import Case
from mms.problem.statement.keys import StudySettings
from mms.solvers.grid import Grid
from mms.verification.measuring.fields import largest
from schemes.problem import Array, Delay

_FEWEST_STEPS, _MOST_STEPS = 10, 640
_MOST_CELLS = {0: 0, 1: 256, 2: 32, 3: 4}
"""By the dimensions. A study that starts with more has no room to refine."""


def coarsest_grid(case: Case, settings: StudySettings, fewest_cells: int) -> Grid:
    """Cells are powers of two and steps are not, so that a transposed result cannot pass."""
    axes = case.for_users.axes
    cells = fewest_cells if axes else 0
    steps = _FEWEST_STEPS if "t" in case.for_users.domain else 0
    most = min(settings.max_cells // 8, _MOST_CELLS[len(axes)])
    while 0 < 2 * cells <= most and not all(_resolves(case, axis, cells) for axis in axes):
        cells *= 2
    most = min(settings.max_steps // 8, _MOST_STEPS)
    while 0 < 2 * steps <= most and not _resolves(case, "t", steps // 2):
        steps *= 2
    return Grid(cells, _meeting_the_breaks(case, steps))


def _meeting_the_breaks(case: Case, steps: int) -> int:
    """An order settles only if every grid has a level at each jump, and at each delay."""
    problem = case.for_schemes
    start, end = problem.domain.get("t", (0.0, 1.0))
    lengths = [time - start for time in problem.jumps]
    lengths += [term.kernel.length for term in problem.all_terms if isinstance(term.kernel, Delay)]
    for count in range(steps, 6 * steps + 1 if steps else 0):
        places = np.array(lengths) / (end - start) * count
        if np.abs(places - places.round()).max(initial=0) < 1e-9 and count & (count - 1):
            return count
    return steps


def meeting_the_kinks(case: Case, cells: int) -> int:
    """For a solver that samples the initial value: nearly as few cells with a node on each kink.

    Elsewhere its error would zigzag from grid to grid. No multiple of them may equal the steps.
    """
    most = cells * (4 if len(case.for_users.axes) == 1 else 1.5)
    for count in range(cells, int(most) + 1 if cells else 0):
        if not kinks_between_the_nodes(case, count) and count // (count & -count) != 5:
            return count
    return cells


def kinks_between_the_nodes(case: Case, cells: int) -> bool:
    """Whether the initial data have any. A jump on a node would be no better, by round-off."""
    rough = case.regularity.rough_data
    places = np.array(rough.breaks if rough and not rough.has_a_jump else ()) * cells
    return not (np.abs(places - places.round()) < 1e-9).all()


def _samples_the_bulk(case: Case, axis: int, nodes: Array) -> bool:
    """Whether the nodes find half of the initial value or more. They miss a narrow pulse."""
    data = case.in_numbers
    *grid, times = sample_grid(data, edges=False)

    def mean_on(points: Array) -> float:
        lines = [*grid[:axis], points, *grid[axis + 1 :], times[:1]]
        return float(np.mean([np.abs(sampled(data, e, lines)) for e in data.initial()]))

    finely = np.linspace(nodes[0], nodes[-1], 16 * _MOST_CELLS[len(grid)] + 1)
    return not mean_on(nodes) < mean_on(finely) / 2


def _resolves(case: Case, coordinate: str, count: int) -> bool:
    """Whether straight lines between `count` intervals follow the solution to a tenth."""
    domain, formulas = case.for_schemes.domain, case.in_numbers.exact or case.in_numbers.forcing
    grid = [points[1::3] for points in sample_grid(case.in_numbers, edges=False)]
    axis, nodes = list(domain).index(coordinate), np.linspace(*domain[coordinate], count + 1)
    if coordinate != "t" and case.statement.inside is not None:
        return True
    if (
        coordinate != "t"
        and case.regularity.rough_data
        and not _samples_the_bulk(case, axis, nodes)
    ):
        return False
    if coordinate == "t" and (case.exact is None or case.regularity.singular):
        nodes = nodes[1:]  # no mesh follows a power's infinite slope

    def along(points: Array) -> Array:
        grid[axis] = points
        return np.moveaxis(
            np.array([sampled(case.in_numbers, e, grid) for e in formulas]), axis + 1, 0
        )

    at_nodes, between = along(nodes), along(0.618 * nodes[:-1] + 0.382 * nodes[1:])
    miss = between - (0.618 * at_nodes[:-1] + 0.382 * at_nodes[1:])
    spread = largest(np.concatenate([at_nodes, between]) - at_nodes[0])
    return not largest(miss) > 0.1 * spread + 1e-12 * largest(between)
