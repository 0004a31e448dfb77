"""Newton's iteration for a step, or for a few steps together, and its like for a linear one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from schemes.problem import Array, SolveError

_ITERATIONS = 60
_TOLERANCE = 1e-14
_NOISE = 1e-9
_ROUND_OFF, _USELESS = 1e-16, 1e-4

Correction = Callable[[Array, bool], Array]
"""(state, whether to make a fresh Jacobian) -> the change of the state."""


def first_guess(states: Array, n: int, count: int) -> Array:
    """[count, size] for the levels after n: extrapolated, once the rough start is past."""
    if n < 8:
        return np.repeat(states[n][None], count, axis=0)
    ahead, rise = np.arange(1, count + 1)[:, None], states[n] - states[n - 1]
    bend = rise - (states[n - 1] - states[n - 2])
    return states[n] + ahead * rise + (ahead * (ahead + 1) / 2 * bend if count <= n else 0.0)


def refined(correction: Correction, state: Array, first_change: Array, noise: float) -> Array:
    """Iterative refinement of a linear solve, down to the relative `noise` of its residual."""
    previous, scale = np.abs(first_change).max(), np.abs(state).max()
    for _ in range(_ITERATIONS):
        change = correction(state, False)
        state, moved = state + change, np.abs(change).max()
        if moved**2 <= _ROUND_OFF * scale * previous:  # each gains the same digits
            return state
        if not moved < previous / 2:
            if moved <= max(_NOISE, min(10 * noise, _USELESS)) * scale:
                return state
            break
        previous = moved
    if not np.isfinite(first_change).all():
        return state  # the data are at fault, and not the matrix
    raise SolveError(
        "the matrix is singular to working precision: these are too many cells for a derivative "
        "of this order, or the problem has no unique solution"
    )


def twice(correction: Correction) -> Correction:
    """Two as one, so that what the first does to an auxiliary unknown reaches the others."""

    def both(state: Array, fresh: bool) -> Array:
        first = correction(state, fresh)
        is_far = np.abs(first).max() > 0.01 * np.abs(state + first).max()
        return first + correction(state + first, is_far)

    return both


def newton(
    correction: Correction, guess: Array, size: float, where: str, measured: Any = ...
) -> Array:
    """Iterate to round-off in the entries that are `measured`; `size` is that of the data."""
    state, previous, fresh, last = guess, np.inf, True, None
    for _ in range(_ITERATIONS):
        change = correction(state, fresh)
        moved = float(np.abs(change[measured]).max())
        if not moved < max(4 * previous, _NOISE * np.abs(state[measured]).max()):
            if last is None:
                break
            state, fresh = (state + last) / 2, True  # it overshot, or left the equation's domain
            continue
        last, state = state, state + change
        scale = max(size, float(np.abs(state[measured]).max()))
        has_a_rate = previous < np.inf
        rate = moved / previous if has_a_rate else 1.0
        is_at_its_noise = fresh and has_a_rate and rate > 0.5 and moved <= _NOISE * scale
        if moved * min(rate, 1.0) <= _TOLERANCE * scale or is_at_its_noise:
            return state
        previous = max(moved, _TOLERANCE * scale)
        fresh = has_a_rate and rate > 0.01  # an old Jacobian serves while it gains two digits
    raise SolveError(f"Newton's iteration did not converge {where}")
