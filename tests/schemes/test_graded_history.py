"""The sum of exponentials against the plain sum over all earlier levels."""

import numpy as np
import pytest

from schemes.time.graded import Graded

STEPS = 700


@pytest.mark.parametrize("quadratic", [False, True], ids=["l1", "l2-1sigma"])
@pytest.mark.parametrize("grading", [1, 1.5, 4, 15, 40])
@pytest.mark.parametrize("order", [1e-4, 0.05, 0.5, 0.95, 1.0, "varying"])
def test_a_solve_agrees_with_the_direct_sum(order, grading, quadratic):
    elapsed = 3 * np.linspace(0, 1, STEPS + 1) ** grading
    orders = np.full(STEPS, order) if order != "varying" else np.sin(elapsed[1:]) ** 2
    operator = Graded(elapsed, orders, 1 - orders / 2 if quadratic else None)
    values = np.array([elapsed[1:] ** 0.3, np.sin(9 * elapsed[1:])])
    matrix = operator.block(range(STEPS), range(STEPS))
    scale = np.diag(matrix)[:, None] + 1
    # What the difference does to the solution of D v + v = data.
    miss = operator.apply(values).T - matrix @ values.T
    assert np.abs(np.linalg.solve((matrix + np.eye(STEPS)) / scale, miss / scale)).max() < 1e-11
