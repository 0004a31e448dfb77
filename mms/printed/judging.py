"""A printed column of errors before the judge of `mms verify`."""

from dataclasses import replace
from itertools import pairwise
from math import isfinite

from mms.printed.misprints import Printed
from mms.verification.causes import Cause
from mms.verification.judging.evidence import Claim, Evidence, Finding, Series
from mms.verification.judging.interval import OrderInterval, least_order
from mms.verification.judging.observed import observed_orders
from mms.verification.judging.order import judge_order
from mms.verification.judging.thresholds import SAME_ORDER, SETTLED_CHANGE

_ROUND_OFF = 1e-14
"""Of an error, for a solution of about unit size."""
_MAY_BE_ROUND_OFF = 1e-10
"""A table does not say how large its solution is, or how its solver amplifies round-off."""
_FIXED_PART = 0.01
"""Of the last error: a part that the fixed grid leaves, and that is too small to tell anything."""


def series_of(printed: Printed) -> Series:
    """From the coarsest grid to the finest."""
    rows = sorted(zip(printed.refinement.counts, printed.errors, strict=True), key=lambda r: r[0])
    return Series(
        tuple(count for count, _ in rows),  # type: ignore[misc]
        tuple(abs(error.value) for _, error in rows),
        tuple(max(error.unit / 2, _ROUND_OFF) for _, error in rows),
        is_printed=True,
    )


def judge_column(errors: Series, claim: Claim) -> Finding:
    if not all(map(isfinite, errors.sizes)):
        return Finding(Cause.NOT_FINITE, "an error is not finite")
    if len(errors.sizes) < 3:
        return Finding(Cause.UNSETTLED, "an order needs three grids or more to be seen to settle")
    found = _judged(errors, claim)
    if found.cause is Cause.UNSETTLED and not claim.is_spectral:
        found = _passed_without_the_fixed_part(errors, claim) or found
    if _may_be_round_off(found, errors):
        return Finding(Cause.ROUND_OFF, "round-off, or too few printed digits, hides the order")
    if found.cause and _has_sunk(errors):
        doubt = "the error of the grid that stays fixed may be what lowers it"
        return replace(found, reason=f"{found.reason}; {doubt}")
    return found


def _may_be_round_off(found: Finding, errors: Series) -> bool:
    """Whether the errors are lost in noise, or stop falling at a size that round-off can have."""
    if found.cause in (Cause.WRONG_LIMIT, Cause.DIVERGES):
        return errors.sizes[-1] < _MAY_BE_ROUND_OFF
    return found.cause in (Cause.EXACT, Cause.ROUND_OFF)


def _has_sunk(errors: Series) -> bool:
    """Whether the last order is below those before it, without the errors growing."""
    orders = [order for order, _ in observed_orders(errors)]
    return len(orders) > 1 and -SETTLED_CHANGE < orders[-1] < max(orders[-3:]) - SAME_ORDER


def _judged(series: Series, claim: Claim) -> Finding:
    return judge_order(Evidence("space", series, place="", is_rounded=True), claim)


def _passed_without_the_fixed_part(errors: Series, claim: Claim) -> Finding | None:
    """The judge takes any part that does not fall for a wrong limit, but a table always has one.

    It is either tiny, or cancels in the changes from row to row. The errors' own last order must
    pass too, which bounds it by about a tenth of the last error.
    """
    orders = [order for order, _ in observed_orders(errors)]
    if len(orders) < len(errors.sizes) - 1:
        return None
    if orders[-1] < least_order(claim, OrderInterval(observed=orders[-2])):
        return None
    tiny = _FIXED_PART * errors.sizes[-1]
    with_it_as_noise = replace(errors, noise=tuple(noise + tiny for noise in errors.noise))
    changes = replace(
        errors,
        sizes=tuple(abs(coarse - fine) for coarse, fine in pairwise(errors.sizes)),
        noise=tuple(coarse + fine for coarse, fine in pairwise(errors.noise)),
    )
    if (found := _judged(with_it_as_noise, claim)).cause is None:
        return found
    if (found := _judged(changes, claim)).cause is None:
        return replace(found, reason=f"{found.reason}, in the changes from row to row")
    return None
