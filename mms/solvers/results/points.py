"""A solver's own points: checked, put in order, and given weights."""

from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from mms.errors import ProblemError
from mms.problem.derivation.sanity import sample_grid
from mms.problem.model.problem import Case
from mms.solvers.record import Field
from schemes.problem import Array

_WIDEST_GAP = 5
"""In mean spacings: how far a place in the domain may be from every point."""


def placed(field: Field, case: Case, precision: float) -> Field:
    """With its points checked, in order, and weighted."""
    is_a_box = case.statement.inside is None
    if not field.nodes or (field.is_assumed and is_a_box and field.weights is None):
        return field
    _check_numbers(field)
    if not field.is_scattered and not is_a_box:
        field = _scattered(field)
        field = _chosen(field, np.flatnonzero(_depth(case, field.nodes) >= -1e-12))
    field = _in_order(field)
    field = replace(field, nodes=_in_the_box(field, case, precision))
    points = field if field.is_scattered else _scattered(field.with_values(field.u[:0]))
    _check_shape_and_cover(points, case)
    return field if field.weights is not None else replace(field, weights=_weights(field, case))


def _check_numbers(field: Field) -> None:
    if not all(np.isfinite(line).all() for line in field.nodes):
        raise ProblemError("a coordinate in the result is not finite")
    if field.weights is None:
        return
    if not (field.weights >= 0).all():
        worst = np.flatnonzero(~(field.weights >= 0))[0]
        raise ProblemError(
            f"weight {worst} is {field.weights.flat[worst]:.3g}; a norm needs weights that are not "
            "negative, so use another quadrature, or give none"
        )
    if not 0 < field.weights.sum() < np.inf:
        raise ProblemError("the weights must have a positive, finite sum")


def _scattered(field: Field) -> Field:
    nodes = tuple(line.ravel() for line in np.meshgrid(*field.nodes, indexing="ij"))
    weights = None if field.weights is None else field.weights.ravel()
    return Field(nodes, field.t, field.u.reshape(*field.u.shape[:2], len(nodes[0])), weights, True)


def _chosen(field: Field, which: Array) -> Field:
    weights = None if field.weights is None else field.weights[which]
    return Field(
        tuple(line[which] for line in field.nodes), field.t, field.u[..., which], weights, True
    )


def _in_order(field: Field) -> Field:
    """So that two runs compare, however each lists its points."""
    if not field.is_scattered and any(len(np.unique(line)) < len(line) for line in field.nodes):
        field = _scattered(field)
    if field.is_scattered:
        return _chosen(field, np.lexsort(field.nodes[::-1]))
    if all((np.diff(line) > 0).all() for line in field.nodes):
        return field
    orders = [np.argsort(line) for line in field.nodes]
    index: tuple[Any, ...] = np.ix_(*orders)
    return replace(
        field,
        nodes=tuple(line[order] for line, order in zip(field.nodes, orders, strict=True)),
        u=field.u[(slice(None), slice(None), *index)],
        weights=None if field.weights is None else field.weights[index],
    )


def _in_the_box(field: Field, case: Case, precision: float) -> tuple[Array, ...]:
    """Equal spacing is restored where printing has rounded it."""
    nodes = []
    for axis, line in zip(case.for_users.axes, field.nodes, strict=True):
        low, high = case.for_users.domain[axis]
        slack = max(1e-12, 4 * precision) * max(high - low, abs(low), abs(high))
        if (excess := np.maximum(low - line, line - high)).max() > 100 * slack:
            raise ProblemError(
                f"a point has {axis} = {line[excess.argmax()]:.6g}, outside the domain, where "
                f"{axis} runs from {low:g} to {high:g}"
            )
        equal = np.linspace(low, high, len(line))
        is_equal = not field.is_scattered and np.abs(line - equal).max() <= slack
        nodes.append(equal if is_equal else np.clip(line, low, high))
    return tuple(nodes)


def _depth(case: Case, points: tuple[Array, ...] | list[Array]) -> Array:
    """Positive inside the shape."""
    shape = case.in_numbers.statement.inside
    if shape is None:
        return np.ones(len(points[0]))
    any_time = [0.0] if "t" in case.for_users.domain else []
    return case.in_numbers.function(shape)(*points, *any_time)


def _samples(case: Case) -> list[Array]:
    """Evenly spread over the box."""
    axes = case.for_users.axes
    count = len(sample_grid(case.in_numbers, edges=False)[0])
    lines = (np.linspace(*case.for_users.domain[axis], 2 * count + 1)[1::2] for axis in axes)
    return [line.ravel() for line in np.meshgrid(*lines, indexing="ij")]


def _check_shape_and_cover(field: Field, case: Case) -> None:
    from scipy.spatial import KDTree

    axes, samples = case.for_users.axes, _samples(case)
    spacing, depths = max(len(field.nodes[0]), 1) ** (-1 / len(axes)), _depth(case, samples)

    def place(points: Array | tuple[Array, ...], k: int) -> str:
        return ", ".join(f"{axis} = {line[k]:.4g}" for axis, line in zip(axes, points, strict=True))

    if not len(field.nodes[0]):
        raise ProblemError("no point of the result lies inside the domain")
    # The straight sides of elements cut across a curved boundary.
    if (own := _depth(case, field.nodes)).min() < -4 * spacing**2 * depths.max():
        raise ProblemError(
            f"the point {place(field.nodes, int(own.argmin()))} is outside the domain"
        )
    spans = np.ptp([case.for_users.domain[axis] for axis in axes], axis=1)
    inner = np.array(samples)[:, depths > 0]
    gaps = KDTree(np.transpose(field.nodes) / spans).query(inner.T / spans)[0]
    if gaps.max() > max(_WIDEST_GAP * spacing, 0.04):
        raise ProblemError(
            f"the points cover only part of the domain: none is near {place(inner, gaps.argmax())}"
        )


def _weights(field: Field, case: Case) -> Array | None:
    """Each point's share of the volume. Equally spaced nodes of the box need none."""
    spans = [case.for_users.domain[axis] for axis in case.for_users.axes]
    if field.is_scattered:
        volume = np.prod(np.ptp(spans, axis=1)) * np.mean(_depth(case, _samples(case)) > 0)
        return np.full(len(field.nodes[0]), volume / len(field.nodes[0]))
    pairs = list(zip(field.nodes, spans, strict=True))
    if all(np.array_equal(line, np.linspace(*span, len(line))) for line, span in pairs):
        return None
    widths = (np.diff([low, *(line[1:] + line[:-1]) / 2, high]) for line, (low, high) in pairs)
    return reduce(np.multiply.outer, widths)
