"""The Caputo derivative of an interpolant on any mesh, at a cost that grows as the steps do.

Within a leaf of levels, the weights are exact. Earlier ones act through a sum of exponentials for
t^-alpha (Jiang, Zhang, Zhang and Zhang, CiCP 21, 2017), whose rates do not depend on the order.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import rgamma

from schemes.memory import LEAF, Convolution, Recall, TimeOperator
from schemes.problem import Array

_SPACING = 0.25  # of the trapezoidal rule, whose error is about exp(-pi^2 / spacing)
_DECAYED = 40.0
_FLAT = 15  # below this many nodes from 0, an exponential is 1 to round-off on the whole interval


@dataclass(frozen=True, eq=False)
class Graded(TimeOperator):
    """At t_n + sigma[n] tau_n. Without `sigma`, it is the L1 rule at the levels; with it, the
    interpolant is quadratic on the earlier intervals."""

    elapsed: Array
    orders: Array
    sigma: Array | None = None

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.elapsed)

    def _lags(self, rows: range, levels: Array) -> Array:
        """[row, level]: from these levels to the rows' points."""
        now = slice(rows.start, rows.stop)
        if self.sigma is None:
            return self.elapsed[1:][now, None] - self.elapsed[levels]
        partial_step = self.sigma[now] * self.widths[now]
        return (self.elapsed[now, None] - self.elapsed[levels]) + partial_step[:, None]

    @cached_property
    def _last_block(self) -> dict[tuple[range, range], Array]:
        return {}

    def block(self, rows: range, columns: range) -> Array:
        """A leaf's block is asked for twice: for its history, and for its steps."""
        if (rows, columns) not in self._last_block:
            self._last_block.clear()
            self._last_block[rows, columns] = self._block(rows, columns)
        return self._last_block[rows, columns]

    def _block(self, rows: range, columns: range) -> Array:
        first = max(columns.start - 1, 0)
        intervals = np.arange(first, min(columns.stop + 1, len(self.widths)))
        row = np.arange(rows.start, rows.stop)[:, None]
        gap, width, order = (
            self._lags(rows, intervals + 1),
            self.widths[intervals],
            self.orders[row],
        )
        on_increments = kernel_means(gap, width, order)
        if self.sigma is not None:
            on_increments = self._bent(
                intervals, on_increments, _first_moments(gap, width, order, on_increments)
            )
            current = (self.sigma[row] * self.widths[row]) ** (1 - order) * rgamma(2 - order)
            on_increments += np.where(intervals == row, current / self.widths[row], 0.0)
        on_increments = on_increments[:, columns.start - first :]
        weights, following = on_increments[:, : len(columns)].copy(), on_increments[:, 1:]
        weights[:, : following.shape[1]] -= following
        return weights

    def _bent(self, intervals: Array, means: Array, moments: Array) -> Array:
        """Each interval's curvature is told from its increment and the next."""
        width = self.widths[intervals]
        following = self.widths[np.minimum(intervals + 1, len(self.widths) - 1)]
        curvature = moments * (2 * width / (width + following))
        weights = means - curvature
        weights[:, 1:] += (curvature * (width / following))[:, :-1]
        return weights

    def as_convolution(self) -> Convolution:
        """The same operator on equal steps, where all but its first column is a convolution."""
        steps = len(self.widths)
        weights = self._block(range(steps - 1, steps), range(steps))[0, ::-1].copy()
        return Convolution(weights, self._block(range(steps), range(1)) - weights[:, None])

    def recall(self, levels: Array, history: Array) -> Recall:
        span = self.elapsed[-1]
        shortest = np.minimum.accumulate(self.widths[::-1])[::-1] / 2
        highest = np.log(_DECAYED * span / shortest[min(LEAF, len(levels) - 1)])
        nodes = _SPACING * np.arange(-_FLAT, highest / _SPACING + 1)
        rates = np.exp(nodes - np.exp(-nodes)) / span
        sums = np.zeros((len(nodes), levels.shape[1]))

        def add(done: int) -> None:
            live = int(np.searchsorted(rates, _DECAYED / shortest[done]))
            rate, early = rates[:live, None], done - LEAF
            intervals = np.arange(max(early - 1, 0), done)
            exponents = rate * self.widths[intervals]
            decay = np.exp(-rate * (self.elapsed[done] - self.elapsed[intervals + 1]))
            on_increments = decay * _mean_of_decay(exponents)
            if self.sigma is not None:
                on_increments = self._bent(
                    intervals, on_increments, decay * _moment_of_decay(exponents)
                )
            increments = np.diff(
                levels[early:done], axis=0, prepend=levels[early - 1 : early] if early else 0.0
            )
            sums[:live] *= np.exp(-rate * (self.elapsed[done] - self.elapsed[early]))
            sums[:live] += on_increments[:, -LEAF:] @ increments

            rows = range(done, min(done + LEAF, len(levels)))
            orders = self.orders[done : rows.stop, None]
            orders = orders if np.ptp(orders) else orders[:1]
            weights = _exponential_weights(orders, nodes[:live]) * span**-orders
            weights = weights * np.exp(-self._lags(rows, np.array([done])) * rates[:live])
            # That holds v at its last value, whereas the leaf's own weights count from zero.
            held = self.block(rows, rows).sum(axis=1)
            history[done : rows.stop] += weights @ sums[:live] - np.outer(held, levels[done - 1])

        return add


def _exponential_weights(orders: Array, nodes: Array) -> Array:
    """Of t^-order / Gamma(1 - order), as an integral over the rates exp(w - exp(-w)) at `nodes`."""
    orders = np.maximum(orders, 1e-15)
    flat = nodes[0] - _SPACING * np.arange(1, 150)

    def at(w: Array) -> Array:
        return _SPACING * (1 + np.exp(-w)) * np.exp(orders * (w - np.exp(-w)))

    weights = at(nodes)
    weights[:, 0] += at(flat).sum(axis=1)
    return weights * rgamma(orders) * rgamma(1 - orders)


def _mean_of_decay(z: Array) -> Array:
    """The mean of exp(-z s) over s in [0, 1]."""
    z = np.maximum(z, 1e-300)
    return -np.expm1(-z) / z


def _moment_of_decay(z: Array) -> Array:
    """The mean of (1/2 - s) exp(-z s) over [0, 1]. Its closed form cancels for small z."""
    square = z * z
    series = (
        z / 12 * (1 + square / 40 * (1 + square / 112 * (1 + square / 216 * (1 + square / 352))))
    )
    with np.errstate(all="ignore"):
        closed = (1 + np.exp(-z)) / (2 * z) + np.expm1(-z) / square
        return np.where(z < 0.5, series * np.exp(-z / 2), closed)


def kernel_means(gap: Array, width: Array, order: float | Array) -> Array:
    """The mean of s^-order / Gamma(1 - order) over [gap, gap + width]; zero if gap < 0.

    Written with expm1 and log1p: on a graded mesh, width / gap can be far below round-off.
    """
    with np.errstate(all="ignore"):
        power = 1 - order
        rise = gap**power * np.expm1(power * np.log1p(width / gap))
    if gap.min() <= 0:
        rise = np.where(gap > 0, rise, np.where(gap == 0, width**power, 0.0))
    return rise * (rgamma(2 - order) / width)


def product_weights(elapsed: Array, order: float) -> tuple[Array, Array]:
    """[level, level], from level 1 on: I^order of each hat function, and of each step function.

    A level's step function is 1 from that level to the next.
    """
    widths, gap = np.diff(elapsed), elapsed[1:, None] - elapsed[1:]
    means = kernel_means(gap, widths, 1 - order)
    with np.errstate(all="ignore"):
        moments = np.tril(_first_moments(gap, widths, np.array(1 - order), means), -1)
    moments += np.diag(np.diag(means) * (1 / (order + 1) - 1 / 2))
    hats, steps = widths * (means / 2 + moments), np.zeros(means.shape)
    hats[:, :-1] += (widths * (means / 2 - moments))[:, 1:]
    steps[:, :-1] = (widths * means)[:, 1:]
    return hats, steps


def _first_moments(gap: Array, width: Array, order: Array, means: Array) -> Array:
    """The mean of (midpoint - s)/width * s^-order / Gamma(1 - order) over [gap, gap + width]."""
    ratio = width / (2 * np.abs(gap) + width)
    square = ratio * ratio
    # The closed form cancels on distant intervals, where the binomial series converges fast.
    term, odd, even = order * 1.0, order / 3 + 0 * square, 1 + 0 * square
    for k in (2, 4, 6):
        term = term * ((order + k - 1) / k) * square
        even += term / (k + 1)
        term *= (order + k) / (k + 1)
        odd += term / (k + 3)
    moments = means * ratio * odd / (2 * even)
    near = np.nonzero((ratio > 0.02) & (gap > 0))
    a, w, alpha = (np.broadcast_to(v, gap.shape)[near] for v in (gap, width, order))
    if len(a):
        moments[near] = (
            (a + w / 2) * means[near] - (1 - alpha) * kernel_means(a, w, alpha - 1)
        ) / w
    return moments
