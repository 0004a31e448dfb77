"""Printed errors and rates against each other.

Between two grids the rate is log(e0 / e1) / log(n1 / n0). A printed number stands for an interval,
as it was rounded or cut off, and so does this. Numbers disagree where the intervals do not meet.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import exp, floor, inf, isfinite, log, log10
from statistics import mean, median
from typing import Literal, NamedTuple

from mms.printed.cells import Number
from mms.printed.steps import Refinement, with_one_mended

Interval = tuple[float, float]
Kind = Literal["rate", "negative rate", "ratio"]

_STEADY = 0.15
"""Orders that differ by less show what an odd one out should have been."""
_ROUND_OFF = 1e-9


class Correction(NamedTuple):
    """What one step, error or rate of a column should be. For a step, a factor on its count."""

    what: Literal["step", "error", "rate"]
    row: int
    """Of a rate: the first of its two rows."""
    expected: float
    why: str


@dataclass(frozen=True)
class Printed:
    """A column of errors, in the order of its rows."""

    refinement: Refinement
    errors: Sequence[Number]
    rates: Sequence[Number | None] = ()
    """Between each row and the next."""
    kind: Kind = "rate"

    def _log_of_refinement(self, k: int) -> float:
        return log(self.refinement.counts[k + 1] / self.refinement.counts[k])

    def order(self, k: int) -> float | None:
        before, after = (abs(error.value) for error in self.errors[k : k + 2])
        if not (0 < before < inf and 0 < after < inf):
            return None
        return (log(before) - log(after)) / self._log_of_refinement(k)

    @property
    def orders(self) -> list[float | None]:
        return [self.order(k) for k in range(len(self.errors) - 1)]

    def as_printed(self, k: int, order: float) -> float:
        """An order as this column's rates give it."""
        if self.kind == "ratio":
            return exp(min(order * abs(self._log_of_refinement(k)), 700))
        return -order if self.kind == "negative rate" else order

    def _fall_by_the_rate(self, k: int) -> Interval | None:
        """log(e_k / e_{k+1}), as the printed rate has it."""
        rate, step = self.rates[k] if self.rates else None, self._log_of_refinement(k)
        if rate is None or not isfinite(rate.value):
            return None
        falls = rate.value < 0 if self.kind == "negative rate" else rate.value >= 0
        sign = 1 if falls else -1
        if self.kind == "ratio":
            ends = [log(max(end, 1e-300)) * (1 if step > 0 else -1) for end in rate.bounds]
        else:
            uncertainty = sum(self.refinement.uncertainty[k : k + 2])
            ends = [
                sign * end * (step + off)
                for end in rate.bounds
                for off in (-uncertainty, uncertainty)
            ]
        return min(ends) - _ROUND_OFF, max(ends) + _ROUND_OFF

    def _log_bounds(self, row: int) -> Interval:
        low, high = self.errors[row].bounds
        return log(low) if low > 0 else -inf, log(high)

    def agrees(self, k: int) -> bool | None:
        """Whether a rate fits its two errors; None if there is nothing to compare."""
        allowed = self.allowed(k + 1, k)
        return None if allowed is None else _meet(allowed, self._log_bounds(k + 1))

    def allowed(self, row: int, k: int) -> Interval | None:
        """The logarithm of an error, as rate k and the error on its other side have it."""
        fall = self._fall_by_the_rate(k)
        if fall is None or self.order(k) is None:
            return None
        low, high = self._log_bounds(k if row > k else k + 1)
        return (low - fall[1], high - fall[0]) if row > k else (low + fall[0], high + fall[1])

    @property
    def agreements(self) -> list[bool | None]:
        return [self.agrees(k) for k in range(len(self.errors) - 1)]

    @property
    def has_one_rate_for_all(self) -> bool:
        """At the end of the errors, and none between them."""
        return len(self.rates) > 1 and bool(self.rates[-1]) and not any(self.rates[:-1])

    def order_bounds(self, k: int) -> Interval:
        """What the printed digits of two errors leave of their order."""
        (low, high), (next_low, next_high) = self._log_bounds(k), self._log_bounds(k + 1)
        ends = [fall / self._log_of_refinement(k) for fall in (low - next_high, high - next_low)]
        return min(ends), max(ends)

    def with_error(self, row: int, value: float) -> "Printed":
        unit = self.errors[row].unit * 10.0 ** (
            _exponent(value) - _exponent(self.errors[row].value)
        )
        mended = replace(self.errors[row], value=value, unit=unit)
        return replace(self, errors=[*self.errors[:row], mended, *self.errors[row + 1 :]])


def _meet(first: Interval, second: Interval) -> bool:
    return first[0] <= second[1] and second[0] <= first[1]


def _exponent(value: float) -> int:
    return floor(log10(abs(value)))


def mended(printed: Printed) -> tuple[Printed, list[Correction]]:
    """With each misprinted step or error put right."""
    if not any(agrees is not None for agrees in printed.agreements):
        return _without_outliers(printed)
    if printed.has_one_rate_for_all and printed.kind == "rate":
        printed, corrections = _without_outliers(printed)
        return printed, [*corrections, *_correction_of_the_overall_rate(printed)]
    printed, corrections = _with_right_steps(printed)
    for k in range(len(printed.errors) - 1):
        if printed.agrees(k) is False:
            corrections.append(correction := _correction_at(printed, k))
            if correction.what == "error":
                printed = printed.with_error(correction.row, correction.expected)
    return printed, corrections


def wrong_rates(printed: Printed) -> list[Correction]:
    """Each that does not fit, if the errors are taken as they stand."""
    return [
        Correction("rate", k, order, "its two errors say so")
        for k, order in enumerate(printed.orders)
        if order is not None and not printed.agrees(k) and printed.rates[k]
    ]


def _correction_of_the_overall_rate(printed: Printed) -> Iterator[Correction]:
    """It may be the last order, their mean or a fit. Each lies between the least and the most."""
    rate = printed.rates[-1]
    assert rate is not None
    known = {k: order for k, order in enumerate(printed.orders) if order is not None}
    ends = [end for k in known for end in printed.order_bounds(k)]
    if not _meet((min(ends), max(ends)), (rate.value - rate.unit, rate.value + rate.unit)):
        why = "that is the mean of the rows' rates, and none of them comes near the printed one"
        yield Correction("rate", len(printed.rates) - 1, mean(known.values()), why)


def _with_right_steps(printed: Printed) -> tuple[Printed, list[Correction]]:
    if found := with_one_mended(printed.refinement.counts):
        row, counts = found
        other = replace(printed, refinement=replace(printed.refinement, counts=counts))
        beside = slice(max(row - 1, 0), row + 1)
        if all(other.agreements[beside]) and not any(printed.agreements[beside]):
            factor = counts[row] / printed.refinement.counts[row]
            return other, [
                Correction("step", row, factor, "the other steps and the rates agree on it")
            ]
    return printed, []


def _correction_at(printed: Printed, k: int) -> Correction:
    """What to blame for a rate that does not fit. An error has a rate on each side, or one."""
    checks = [None, *printed.agreements, None]
    before, after = checks[k], checks[k + 2]
    by_this, order = printed.allowed(k + 1, k), printed.order(k)
    assert by_this is not None and order is not None
    by_next = printed.allowed(k + 1, k + 1) if after is False else None
    if by_next and _meet(by_this, by_next):
        both = max(by_this[0], by_next[0]), min(by_this[1], by_next[1])
        value, _ = _fitting(printed.errors[k + 1], both)
        return Correction("error", k + 1, value, "both its rates say so")
    rate = printed.as_printed(k, order)
    without_another_rate = [row for row, check in ((k, before), (k + 1, after)) if check is None]
    for row in without_another_rate:
        allowed = printed.allowed(row, k)
        assert allowed is not None
        value, is_one_slip = _fitting(printed.errors[row], allowed)
        if _is_the_errors_fault(printed, k, rate, is_one_slip):
            return Correction(
                "error", row, value, f"its rate says so; or else that should be {rate:.4f}"
            )
    return Correction("rate", k, rate, "its two errors say so")


def _is_the_errors_fault(printed: Printed, k: int, recomputed: float, is_one_slip: bool) -> bool:
    """It is, if the printed rate is the more like the others, and is no plain slip of the pen."""
    rate = printed.rates[k]
    assert rate is not None
    rate_is_one_slip = any(abs(v - abs(recomputed)) <= rate.unit for v in _one_slip_from(rate))
    others = [
        (abs(j - k), printed.as_printed(k, order))
        for j, order in enumerate(printed.orders)
        if order is not None and printed.agrees(j)
    ]
    if not others:
        return is_one_slip and not rate_is_one_slip
    usual = min(others)[1]
    is_usual = abs(rate.value - usual) < abs(recomputed - usual)
    return is_usual and (is_one_slip or not rate_is_one_slip)


def _fitting(error: Number, allowed: Interval) -> tuple[float, bool]:
    """A value whose logarithm is allowed, and whether one slip of the pen gives the printed one."""
    middle = (max(allowed[0], -700) + min(allowed[1], 700)) / 2
    slips = [value for value in _one_slip_from(error) if value > 0]
    slips += [abs(error.value) * 10.0**shift for shift in range(-12, 13)]
    nearest = min(slips, key=lambda value: abs(log(value) - middle) if 0 < value < inf else inf)
    half = error.unit / abs(error.value) / 2
    if allowed[0] - half <= log(nearest) <= allowed[1] + half:
        return _rounded(nearest, error), True
    return _rounded(exp(max(min(middle, 690), -690)), error), False


def _rounded(value: float, like: Number) -> float:
    digits = _exponent(like.value) - _exponent(like.unit) if like.unit else 4
    return float(f"{value:.{min(max(digits, 1), 16)}e}")


def _one_slip_from(number: Number) -> Iterator[float]:
    """With one digit changed, or two neighbours swapped."""
    digits = str(round(abs(number.value) / number.unit)) if number.unit else ""
    for k in range(len(digits)):
        texts = [digits[:k] + other + digits[k + 1 :] for other in "0123456789"]
        texts.append(digits[:k] + digits[k : k + 2][::-1] + digits[k + 2 :])
        yield from (int(text) * number.unit for text in texts if text != digits)


def _without_outliers(printed: Printed) -> tuple[Printed, list[Correction]]:
    """With no rates to go by: an error that alone breaks a steady order."""
    orders = [order for order in printed.orders if order is not None]
    if len(orders) < 3 or len(orders) < len(printed.errors) - 1:
        return printed, []
    for row in range(len(printed.errors)):
        if correction := _as_an_outlier(printed, orders, row):
            return printed.with_error(row, correction.expected), [correction]
    return printed, []


def _as_an_outlier(printed: Printed, orders: list[float], row: int) -> Correction | None:
    """The value of this row's error that would make the orders steady, if only its own are not."""
    first = max(row - 1, 0)
    own, others = orders[first : row + 1], orders[:first] + orders[row + 1 :]
    if max(others) - min(others) > _STEADY:
        return None
    usual = median(others)
    if min(abs(order - usual) for order in own) < 2 * _STEADY:
        return None
    for value in _candidates(printed, row, len(others)):
        other = printed.with_error(row, value)
        if all(abs(order - usual) <= _STEADY for order in other.orders if order is not None):
            return Correction("error", row, value, f"the other rows have the order {usual:.2f}")
    return None


def _candidates(printed: Printed, row: int, witnesses: int) -> Iterator[float]:
    """A wrong exponent, or what its two neighbours give. At an end the order may just change."""
    error, is_inner = printed.errors[row], 0 < row < len(printed.errors) - 1
    if is_inner or witnesses > 1:
        yield from (_rounded(abs(error.value) * 10.0**k, error) for k in (-1, 1, -2, 2, -3, 3))
    if is_inner and witnesses > 1 and error.unit < 0.02 * abs(error.value):
        a, b, c = printed.refinement.counts[row - 1 : row + 2]
        before, _, after = printed.errors[row - 1 : row + 2]
        share = log(b / a) / log(c / a)
        yield _rounded(abs(before.value) ** (1 - share) * abs(after.value) ** share, error)
