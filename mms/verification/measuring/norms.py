"""The norms of an error field."""

import numpy as np

from mms.verification.measuring.fields import largest
from mms.verification.report import NORMS
from mms.verification.running.record import Field
from schemes import NumericProblem
from schemes.problem import Array


def by_level(problem: NumericProblem, error: Field, norm: str) -> Array:
    """[level, unknown]. L2 is the paper's sqrt(h sum e_i^2), over the inner nodes.

    A periodic axis counts its joined end once.
    """
    if norm.endswith("max") or not error.nodes:
        return np.abs(error.u).reshape(*error.u.shape[:2], -1).max(axis=2)
    cuts = (slice(0 if problem.is_periodic(axis) else 1, -1) for axis in problem.axes)
    inner = error.u[(slice(None), slice(None), *cuts)]
    inner = np.abs(inner) if np.iscomplexobj(inner) else inner
    size = largest(inner[-1])
    unit = size if 1e100 < size < np.inf or 0 < size < 1e-100 else 1.0
    inner, axes = inner / unit if unit != 1 else inner, "tuxyz"[: inner.ndim]
    volume = np.prod([nodes[1] - nodes[0] for nodes in error.nodes])
    return unit * np.sqrt(volume * np.einsum(f"{axes},{axes}->tu", inner, inner))


def norm_of(problem: NumericProblem, error: Field, norm: str) -> float:
    """The largest over the unknowns."""
    if norm == "max":
        return largest(error.u)
    return float(by_level(problem, error, norm)[-1 if norm.startswith("final") else 0 :].max())


def norms(problem: NumericProblem, error: Field) -> dict[str, float]:
    last = Field(error.nodes, error.t[-1:], error.u[-1:])
    return {n: norm_of(problem, last if n.startswith("final") else error, n) for n in NORMS}
