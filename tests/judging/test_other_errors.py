"""Errors that no order in this direction explains: they must be seen to vanish."""

import pytest

from mms.solvers.grid import Grid
from mms.verification.judging.evidence import ErrorSplit
from mms.verification.judging.limit import judge_limit


def limit(*errors):
    """Of runs that share no times, so that extrapolation explains nothing."""
    splits = [
        ErrorSplit(Grid(0, 4 << k), 0.0, error, 1e-14, {"time": 0.0}, {"time": 1.0})
        for k, error in enumerate(errors)
    ]
    return judge_limit(splits, allowance=0.0)


def test_an_unexplained_error_passes_once_it_has_halved_twice():
    assert limit(1e-3, 2e-4).verdict == "inconclusive"
    assert limit(1e-3, 2e-4, 4e-5).verdict == "pass"


@pytest.mark.parametrize("order", [0.5, 1, 2, 3])
@pytest.mark.parametrize("stall", [7, 50, 1000])
def test_one_that_has_begun_to_stall_does_not(order, stall):
    errors = [1e-6 * (2 ** (order * halvings) + stall) for halvings in (2, 1, 0)]
    assert limit(*errors).verdict != "pass"
