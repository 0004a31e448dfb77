"""Where an error is largest, in words and as a picture."""

import numpy as np

from mms.verification.grids import Grid
from mms.verification.report import ErrorMap
from mms.verification.running.record import Field
from schemes import NumericProblem
from schemes.problem import Array


def in_first_steps(by_level: Array) -> bool:
    early = max(5, len(by_level) // 50)
    return len(by_level) > 2 * early and bool(
        by_level[:early].max() > 1.2 * by_level[len(by_level) // 2 :].max()
    )


def whereabouts(problem: NumericProblem, error: Field, by_level: Array) -> str:
    """`by_level[level, unknown]` has the field's sizes."""
    level, unknown = np.unravel_index(np.argmax(by_level), by_level.shape)
    sizes = np.abs(error.u[level, unknown])
    index = np.unravel_index(np.argmax(sizes), sizes.shape)
    places = []
    if in_first_steps(by_level[:, unknown]):
        places.append("in the first steps" if level else "in the initial value")
    for axis, (name, i) in enumerate(zip(problem.axes, index, strict=True)):
        profile = np.moveaxis(sizes, axis, 0).reshape(sizes.shape[axis], -1).max(axis=1)
        if min(i, len(profile) - 1 - i) <= 1 and profile[len(profile) // 2] < 0.8 * profile[i]:
            places.append(f"at the boundary {name}_{'min' if i <= 1 else 'max'}")
    return f"largest {' and '.join(places)}" if places else "spread everywhere"


def error_map(error: Field, grid: Grid) -> ErrorMap:
    """Thinned for plotting. Each kept level shows the largest error since the one before."""
    nodes = error.nodes[0]
    levels = np.unique(np.linspace(0, len(error.t) - 1, 161).astype(int))
    columns = np.unique(np.linspace(0, len(nodes) - 1, 129).astype(int))
    sizes = np.abs(error.u[:, :, columns]).max(axis=1)
    sizes = sizes.reshape(*sizes.shape[:2], -1).max(axis=2)
    values = np.maximum.reduceat(sizes, np.concatenate([[0], levels[:-1] + 1]))
    return ErrorMap(nodes[columns], error.t[levels], values, *grid)
