"""The general path: step by step, with the history summed in blocks."""

from collections.abc import Callable, Sequence

import numpy as np

from schemes.memory import LEAF, Convolution, TimeOperator
from schemes.problem import Array, SolveError

Advance = Callable[[int, Array, Array, Array], Array]
"""(first level, weights[k, m, m], history[k, m, size], all states from level 0) -> m new states."""

Shortcut = Callable[[Array], tuple[Array, Array]]
"""For a step that is linear and always the same: weights[k, 1, 1] -> (response, forced), such that
state n is forced[n] - response @ history.ravel()."""


def march(
    operators: Sequence[TimeOperator],
    advance: Advance,
    size: int,
    steps: int,
    shortcut: Shortcut | None = None,
    together: int = 1,
) -> Array:
    """The states [size, level] for levels 1..steps, solved for up to `together` at a time."""
    states = np.zeros((steps + 1, size))
    levels = states[1:]
    history = np.zeros((len(operators), steps, size))
    recalls = [op.recall(levels, own) for op, own in zip(operators, history, strict=True)]
    coupled = max(operator.coupled for operator in operators)

    def weights_on(span: range) -> Array:
        return np.array([operator.block(span, span) for operator in operators])

    alike = None
    if steps > LEAF and all(isinstance(operator, Convolution) for operator in operators):
        alike = weights_on(range(LEAF, min(2 * LEAF, steps)))

    def step_through(span: range) -> None:
        first, i, most = span.start, 0, together
        weights = alike if first and alike is not None else weights_on(span)
        while i < len(span):
            n, count = first + i, min(most, len(span) - i) if first + i else coupled
            rows = slice(i, i + count)
            known = history[:, n : n + count] + weights[:, rows, :i] @ levels[first:n]
            try:
                levels[n : n + count] = advance(n, weights[:, rows, rows], known, states)
                i += count
            except SolveError:
                if count == 1 or not n:
                    raise
                most = max(count // 4, 1)  # Newton's iteration starts nearer over fewer steps

    later_leaf: Callable[[range], None] = step_through
    if shortcut and alike is not None:
        later_leaf = _linear_leaf(alike, *shortcut(alike[:, :1, :1]), history, levels)
    step_through(range(min(LEAF, steps)))
    for first in range(LEAF, steps, LEAF):
        for recall in recalls:
            recall(first)
        later_leaf(range(first, min(first + LEAF, steps)))
    return levels.T


def _linear_leaf(
    weights: Array, response: Array, forced: Array, history: Array, levels: Array
) -> Callable[[range], None]:
    """Steps of two small products each, with the earlier leaves' share made at once."""
    long = np.flatnonzero(np.tril(weights, -1).any(axis=(1, 2)))
    rows = [weights[long, i, :i].copy() for i in range(weights.shape[1])]
    by_operator = response.reshape(len(response), len(weights), -1)
    local = by_operator[:, long].reshape(len(response), -1).copy()

    def step_through(span: range) -> None:
        rest = slice(span.start, span.stop)
        own = levels[rest]
        own[...] = forced[rest] - np.hstack(list(history[:, rest])) @ response.T
        for i, state in enumerate(own):
            state -= local.dot(rows[i].dot(own[:i]).ravel())

    return step_through
