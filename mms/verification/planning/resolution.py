"""The coarsest grid on which a solution is more than noise."""

import numpy as np

from mms.problem.derivation.sanity import sample_grid
from mms.problem.model.problem import Case
from mms.problem.statement.keys import StudySettings
from mms.verification.grids import Grid
from mms.verification.measuring.fields import largest
from schemes.problem import Array


def coarsest_grid(case: Case, settings: StudySettings, fewest_cells: int) -> Grid:
    """Cells are 4 * 2^k and steps 10 * 2^k: never equal, so a transposed result cannot pass."""
    axes, cells, steps = case.numeric.axes, fewest_cells, 10
    most = min(settings.max_cells // 8, (0, 256, 32, 4)[len(axes)])
    while 2 * cells <= most and not all(_resolves(case, axis, cells) for axis in axes):
        cells *= 2
    while 2 * steps <= min(settings.max_steps // 8, 640) and not _resolves(case, "t", steps // 2):
        steps *= 2
    return Grid(cells, steps)


def _resolves(case: Case, coordinate: str, count: int) -> bool:
    """Whether straight lines between `count` intervals follow the solution to a tenth."""
    function, domain = case.exact or case.numeric.forcing, case.numeric.domain
    grid = [points[1::3] for points in sample_grid(case.data, edges=False)]
    axis, nodes = list(domain).index(coordinate), np.linspace(*domain[coordinate], count + 1)
    if coordinate == "t" and (case.exact is None or case.regularity.singular):
        nodes = nodes[1:]  # no mesh follows a power's infinite slope

    def along(points: Array) -> Array:
        grid[axis] = points
        return np.moveaxis(function(*np.ix_(*grid)), axis - len(grid), 0)

    at_nodes, between = along(nodes), along(0.618 * nodes[:-1] + 0.382 * nodes[1:])
    miss = between - (0.618 * at_nodes[:-1] + 0.382 * at_nodes[1:])
    spread = largest(np.concatenate([at_nodes, between]) - at_nodes[0])
    return not largest(miss) > 0.1 * spread + 1e-12 * largest(between)
