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
    run = _March(operators, advance, size, steps, together)
    later_leaf: Callable[[range], None] = run.step_through
    if shortcut and run.alike is not None:
        response, forced = shortcut(run.alike[:, :1, :1])
        later_leaf = _linear_leaf(run.alike, response, forced, run.history, run.levels)
    run.step_through(range(min(LEAF, steps)))
    for first in range(LEAF, steps, LEAF):
        for recall in run.recalls:
            recall(first)
        later_leaf(range(first, min(first + LEAF, steps)))
    return run.levels.T


class _March:
    """The states so far, and for each operator what the finished leaves add to every level."""

    def __init__(
        self,
        operators: Sequence[TimeOperator],
        advance: Advance,
        size: int,
        steps: int,
        together: int,
    ) -> None:
        self.operators, self.advance, self.together = operators, advance, together
        self.states = np.zeros((steps + 1, size))
        self.levels = self.states[1:]
        self.history = np.zeros((len(operators), steps, size))
        pairs = zip(operators, self.history, strict=True)
        self.recalls = [operator.recall(self.levels, own) for operator, own in pairs]
        self.coupled = max(operator.coupled for operator in operators)
        self.alike: Array | None = None
        """The weights within any leaf but the first, if they are the same in all."""
        if steps > LEAF and all(isinstance(operator, Convolution) for operator in operators):
            self.alike = self._weights_on(range(LEAF, min(2 * LEAF, steps)))

    def _weights_on(self, span: range) -> Array:
        return np.array([operator.block(span, span) for operator in self.operators])

    def step_through(self, leaf: range) -> None:
        first, done, most = leaf.start, 0, self.together
        weights = self.alike if first and self.alike is not None else self._weights_on(leaf)
        levels, history = self.levels, self.history
        while done < len(leaf):
            n = first + done
            count = min(most, len(leaf) - done) if n else self.coupled
            rows = slice(done, done + count)
            known = history[:, n : n + count] + weights[:, rows, :done] @ levels[first:n]
            try:
                levels[n : n + count] = self.advance(n, weights[:, rows, rows], known, self.states)
                done += count
            except SolveError:
                if count == 1 or not n:
                    raise
                most = max(count // 4, 1)  # Newton's iteration starts nearer over fewer steps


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
