"""Error fields: their norms, and their values on a coarser grid."""

from dataclasses import replace

import numpy as np

from mms.problem.model.problem import Case
from mms.verification.report import ErrorMap
from schemes import GridSolution
from schemes.problem import Array


def exact_on(case: Case, grid: GridSolution) -> Array:
    assert case.exact is not None
    return np.moveaxis(case.exact(*np.ix_(*grid.nodes, grid.t)), -1, 0)


def largest(values: Array) -> float:
    return float(np.maximum(values.max(), -values.min())) if values.size else 0.0


def norms(case: Case, error: GridSolution) -> dict[str, float]:
    """The paper's E_inf and E_2 = sqrt(h sum e_i^2) over the inner nodes, and both at the end.

    A periodic axis counts its joined end once.
    """
    periodic = [case.numeric.is_periodic(axis) for axis in case.numeric.axes]
    inner = error.u[(slice(None), *(slice(0 if joined else 1, -1) for joined in periodic))]
    size = largest(error.u)
    unit = size if 1e100 < size < np.inf or 0 < size < 1e-100 else 1.0
    inner, axes = inner / unit if unit != 1 else inner, "txyz"[: inner.ndim]
    volume = np.prod([nodes[1] - nodes[0] for nodes in error.nodes])
    l2 = unit * np.sqrt(volume * np.einsum(f"{axes},{axes}->t", inner, inner))
    return {
        "max": size,
        "l2": float(l2.max()),
        "final_max": largest(error.u[-1]),
        "final_l2": float(l2[-1]),
    }


def restricted(fine: GridSolution, coarse: GridSolution) -> Array:
    """The values of `fine` on the grid of `coarse`, interpolated where the grids do not nest."""
    values = fine.u
    pairs = zip((fine.t, *fine.nodes), (coarse.t, *coarse.nodes), strict=True)
    for axis, (have, want) in enumerate(pairs):
        if len(have) == 1:
            continue
        index = np.interp(want, have, np.arange(len(have)))
        stride = (len(have) - 1) // max(len(want) - 1, 1)
        if len(want) == 1:
            values = values[-1:]
        elif stride and np.abs(index - stride * np.arange(len(want))).max() < 1e-6:
            values = values[(slice(None),) * axis + (slice(None, None, stride),)]
        else:
            values = _interpolated(values, axis, have, want)
    return values


def _interpolated(values: Array, axis: int, have: Array, want: Array) -> Array:
    """By the index, in which a graded mesh is uniform and its solution smooth."""
    from scipy.interpolate import PchipInterpolator, make_interp_spline

    index = np.arange(len(have))
    spline = make_interp_spline(index, values, k=min(5, len(have) - 1), axis=axis)
    return spline(PchipInterpolator(have, index)(want))


def difference(coarse: GridSolution, fine: GridSolution) -> GridSolution:
    return replace(coarse, u=coarse.u - restricted(fine, coarse))


def error_map(error: GridSolution) -> ErrorMap:
    """Thinned for plotting. Each kept level shows the largest error since the one before."""
    sizes = np.abs(error.u).reshape(*error.u.shape[:2], -1).max(axis=2)
    levels = np.unique(np.linspace(0, len(error.t) - 1, 161).astype(int))
    columns = np.unique(np.linspace(0, sizes.shape[1] - 1, 129).astype(int))
    values = np.maximum.reduceat(sizes[:, columns], np.concatenate([[0], levels[:-1] + 1]))
    return ErrorMap(
        error.nodes[0][columns], error.t[levels], values, sizes.shape[1] - 1, len(error.t) - 1
    )


def whereabouts(case: Case, error: GridSolution) -> str:
    """Where an error field is largest, in words."""
    sizes = np.abs(error.u)
    level, *index = np.unravel_index(np.argmax(sizes), sizes.shape)
    places = []
    if len(error.t) > 1 and in_first_steps(error):
        places.append("in the first steps" if level else "in the initial value")
    for axis, (name, i) in enumerate(zip(case.numeric.axes, index, strict=True)):
        profile = np.moveaxis(sizes[level], axis, 0).reshape(sizes.shape[axis + 1], -1).max(axis=1)
        if min(i, len(profile) - 1 - i) <= 1 and profile[len(profile) // 2] < 0.8 * profile[i]:
            places.append(f"at the boundary {name}_{'min' if i <= 1 else 'max'}")
    return f"largest {' and '.join(places)}" if places else "spread everywhere"


def in_first_steps(error: GridSolution) -> bool:
    by_level = np.abs(error.u).reshape(len(error.t), -1).max(axis=1)
    early = max(5, len(by_level) // 50)
    return (
        len(by_level) > 2 * early
        and by_level[:early].max() > 1.2 * by_level[len(by_level) // 2 :].max()
    )
