"""The norms of an error field."""

import numpy as np

from mms.solvers.record import Field
from mms.verification.measuring.fields import largest
from schemes import NumericProblem
from schemes.problem import Array

NORMS = ("max", "l2", "final_max", "final_l2")
"""Every level has these, and the H1 norms too where one of them is judged."""
JUDGED_NORMS = (*NORMS, "h1", "final_h1")


def at_the_final_time(norm: str) -> str:
    return f"final_{norm.removeprefix('final_')}"


def by_level(problem: NumericProblem, error: Field, norm: str) -> Array:
    """[level, unknown]. H1 adds the L2 norms of the slopes, or else of the differences."""
    count = len(problem.unknowns)
    if norm.endswith("max") or not error.nodes:
        return np.abs(error.u[:, :count]).reshape(len(error.u), count, -1).max(axis=2)
    size = largest(error.u[-1])
    unit = size if 1e100 < size < np.inf or 0 < size < 1e-100 else 1.0  # lest squares overflow
    error = error.with_values(error.u / unit) if unit != 1 else error
    if not norm.endswith("h1"):
        return unit * np.sqrt(_squares(problem, error.with_values(error.u[:, :count])))
    squares = _squares(problem, error).reshape(len(error.u), -1, count).sum(axis=1)
    has_slopes = error.u.shape[1] > count
    if not has_slopes:
        for axis in range(len(error.nodes)):
            squares += _squared_differences(error, axis)
    return unit * np.sqrt(squares)


def _squared_differences(error: Field, axis: int) -> Array:
    """The sum of volume * ((e_{i+1} - e_i) / h_i)^2 over the cells along one axis."""
    widths = [np.diff(n) if k == axis else np.gradient(n) for k, n in enumerate(error.nodes)]
    spacing = widths[axis].reshape(-1, *[1] * (len(widths) - 1 - axis))
    slopes = np.diff(error.u, axis=2 + axis) / spacing
    return _weighted(slopes, np.prod(np.meshgrid(*widths, indexing="ij"), axis=0))


def _squares(problem: NumericProblem, error: Field) -> Array:
    """On equal nodes, the paper's h sum e_i^2 over the inner ones, with a joined end once."""
    if error.weights is not None:
        return _weighted(error.u, error.weights)
    cuts = (slice(0 if problem.is_periodic(axis) else 1, -1) for axis in problem.axes)
    inner = error.u[(slice(None), slice(None), *cuts)]
    inner, axes = np.abs(inner) if np.iscomplexobj(inner) else inner, "tuxyz"[: inner.ndim]
    volume = np.prod([nodes[1] - nodes[0] for nodes in error.nodes])
    return volume * np.einsum(f"{axes},{axes}->tu", inner, inner)


def _weighted(values: Array, weights: Array) -> Array:
    return np.tensordot(np.abs(values) ** 2, weights, weights.ndim)


def of_each(problem: NumericProblem, error: Field, norm: str) -> Array:
    """[unknown]"""
    return by_level(
        problem, error.levels(slice(-1 if norm.startswith("final") else 0, None)), norm
    ).max(axis=0)


def norm_of(problem: NumericProblem, error: Field, norm: str) -> float:
    """The largest over the unknowns."""
    if norm == "max":
        return largest(error.u[:, : len(problem.unknowns)])
    return float(of_each(problem, error, norm).max())


def norms(problem: NumericProblem, error: Field, judged: str = "max") -> dict[str, float]:
    names = JUDGED_NORMS if judged.endswith("h1") else NORMS
    return {name: norm_of(problem, error, name) for name in names}
