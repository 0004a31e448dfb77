"""In which order the axes of a result lie. Nothing else decides that."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import accumulate, permutations
from operator import mul
from typing import NamedTuple

import numpy as np

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from schemes import NumericProblem
from schemes.problem import Array

UNKNOWN = "unknown"
_GARBLED = 2
"""Values that are read in the wrong order are at least this many times as jagged, or as far off."""
_ROUNDED = 1e-4
"""A relative difference that printing could explain."""

Sizes = dict[str, int]
"""By axis, in our own order."""
Order = list[str]
"""The axes, from the slowest to the fastest."""


class Storage(Enum):
    """How much the shape of the values says about their order."""

    ORDERED = "they are in our order, or else cannot be read"
    ARRAY = "the shape counts, and the levels may come first or last"
    TEXT = "the lines need not be rows, since Fortran fills each as its format says"


@dataclass(frozen=True)
class Reading:
    """What is known of one result, beside its values."""

    sizes: Sizes
    storage: Storage
    initial: Callable[[], Array]
    """The first level, as the problem has it."""
    may_assume_levels_first: bool
    """If nothing shows which way round a square array is."""


class Bordered(NamedTuple):
    """One reading of a matrix that has a coordinate along its top, and the other down its side."""

    x: Array
    t: Array
    u: Array
    """With its levels first."""


@dataclass
class Layout:
    """The order of the axes in one solver's results."""

    stated: str | None = None
    """The axes from slowest to fastest."""
    is_time_last: bool | None = None
    """As a result whose shape left no doubt has shown. It serves for a square one."""
    is_column_major: bool | None = None
    """The same, for an array in which several axes are flattened into one."""
    exact: Callable[..., Array] | None = None

    @classmethod
    def of(cls, stated: str | None, case: Case) -> "Layout":
        """Raises if what is stated cannot fit the problem."""
        problem = case.for_users
        if stated is not None:
            unknown = [UNKNOWN] if problem.unknowns[1:] else []
            names = [name for name in _names_in(stated) if name != "t"]
            if sorted(names) != sorted([*unknown, *problem.axes]):
                wanted = ["t"] if "t" in problem.domain else []
                raise _wrong_names(stated, [*wanted, *unknown, *problem.axes])
        return cls(stated, exact=case.exact)

    def one_of(self, readings: dict[bool, Bordered], problem: NumericProblem) -> Bordered:
        """They are listed by whether time comes last. Both fit if x and t span the same values."""
        if len(readings) == 1:
            ((is_time_last, reading),) = readings.items()
            self._check_not_stopped_early(reading, is_time_last, problem)
            self.is_time_last = is_time_last
        elif (shown := self._shows_time_last(readings, problem)) is not None:
            self.is_time_last = shown
        if self.is_time_last is None:
            raise ProblemError(
                f"its first row could be {problem.axes[0]} or t, and so could its first column; "
                f"pass --layout t,{problem.axes[0]} if each row is one time, and else --layout "
                f"{problem.axes[0]},t"
            )
        return readings[self.is_time_last]

    def _shows_time_last(
        self, readings: dict[bool, Bordered], problem: NumericProblem
    ) -> bool | None:
        """As stated, or as the reading has it that fits much better. None if neither does."""
        if self.stated is not None:
            return _names_in(self.stated)[-1] == "t"
        first, last = (self._misfit(readings[k], problem) for k in (False, True))
        return last < first if max(first, last) > _GARBLED * min(first, last) + _ROUNDED else None

    def _check_not_stopped_early(
        self, reading: Bordered, is_time_last: bool, problem: NumericProblem
    ) -> None:
        """Times that stop short of the end look like nodes, and the nodes then look like times."""
        turned, axis = Bordered(reading.t, reading.x, reading.u.T), problem.axes[0]
        (low, high), (start, end) = problem.domain[axis], problem.domain["t"]
        is_possible = (
            turned.t[0] == start
            and turned.t[-1] < end - _ROUNDED * (end - start)
            and low <= turned.x[0] < turned.x[-1] <= high
        )
        both = {is_time_last: reading, not is_time_last: turned}
        if is_possible and self._shows_time_last(both, problem) == (not is_time_last):
            margin, order = ("column", f"{axis},t") if is_time_last else ("row", f"t,{axis}")
            raise ProblemError(
                f"its first {margin} seems to be t, but ends at {turned.t[-1]:g} and not at "
                f"{end:g}; if it is {axis}, pass --layout {order}"
            )

    def _misfit(self, reading: Bordered, problem: NumericProblem) -> float:
        """Its distance from the exact solution, or else from the initial values, over its size."""
        x, t, u = reading
        with np.errstate(all="ignore"):
            gaps = u - self.exact(x, t[:, None]) if self.exact else u[0] - problem.initial(x)
            gap, size = (np.nan_to_num(np.abs(k), posinf=0).mean() for k in (gaps, u))
        return float(gap / (size or 1))

    def in_our_order(self, arrays: Sequence[Array], reading: Reading) -> list[Array]:
        """The first array shows the order, and the others have its shape."""
        values, sizes = arrays[0].squeeze(), reading.sizes
        order = self._stated_order(reading) or self._order_by_shape(values, reading)
        is_turned = False
        if reading.storage is Storage.TEXT or values.ndim <= 1:
            _check_not_garbled(values, sizes, order)
        elif values.shape != _shape(sizes, order):
            is_turned = self._is_flattened_by_columns(values, _shape(sizes, order))
        return [_read(array.T if is_turned else array, sizes, order) for array in arrays]

    def _stated_order(self, reading: Reading) -> Order | None:
        """Scattered points have no axes that it could name."""
        if self.stated is None or reading.storage is Storage.ORDERED:
            return None
        order = [name for name in _names_in(self.stated) if name in reading.sizes]
        missing = set(reading.sizes) - set(order)
        if missing == {"t"}:
            raise _wrong_names(self.stated, list(reading.sizes))
        return None if missing else order

    def _order_by_shape(self, values: Array, reading: Reading) -> Order:
        sizes = reading.sizes
        fitting = fitting_orders(values.shape, sizes, reading.storage)
        is_a_box_in_text = reading.storage is Storage.TEXT and len(set(sizes) - {"t", UNKNOWN}) > 1
        if not fitting or is_a_box_in_text:
            raise _ambiguous(values, sizes)
        if len(fitting) == 2:
            return fitting[self._has_time_last(values, reading)]
        if len(_usual_orders(sizes)) == 2 and reading.storage is not Storage.ORDERED:
            self.is_time_last = fitting[0][-1] == "t"
        return fitting[0]

    def _has_time_last(self, square: Array, reading: Reading) -> bool:
        """As other results have shown; or else on which side the initial values stand."""
        if self.is_time_last is not None:
            return self.is_time_last
        initial = np.squeeze(reading.initial())
        first, last = (
            side.shape == initial.shape and np.allclose(side, initial, _ROUNDED, 1e-8)
            for side in (square[0], square[..., 0])
        )
        if first == last and not reading.may_assume_levels_first:
            raise _ambiguous(square, reading.sizes)
        return last and not first

    def _is_flattened_by_columns(self, values: Array, wanted: tuple[int, ...]) -> bool:
        """Whether its first index runs fastest, as in MATLAB's U(space, time) for t,y,x."""
        by_rows, by_columns = (_is_flattened(k.shape, wanted) for k in (values, values.T))
        if by_rows != by_columns:
            self.is_column_major = by_columns
        elif not by_rows or self.is_column_major is None:
            how = "fits either way round" if by_rows else "does not fit"
            raise ProblemError(
                f"the program wrote shape {values.shape}, which {how} --layout {self.stated}"
            )
        return bool(self.is_column_major)


def fitting_orders(shape: tuple[int, ...], sizes: Sizes, storage: Storage) -> list[Order]:
    """Of the usual ones. An axis of length 1 may be there or not."""
    orders = [list(sizes)] if storage is Storage.ORDERED else _usual_orders(sizes)
    squeezed = tuple(n for n in shape if n != 1)
    return [order for order in orders if squeezed == _shape(sizes, order)]


def _usual_orders(sizes: Sizes) -> list[Order]:
    """Time first, and time last."""
    others = [name for name in sizes if name != "t"]
    return [["t", *others], [*others, "t"]] if "t" in sizes and others else [list(sizes)]


def _shape(sizes: Sizes, order: Order) -> tuple[int, ...]:
    return tuple(sizes[name] for name in order if sizes[name] != 1)


def _is_flattened(shape: tuple[int, ...], wanted: tuple[int, ...]) -> bool:
    """Whether it is the wanted shape, with some neighbouring axes made one."""
    return set(accumulate(shape, mul)) < set(accumulate(wanted, mul))


def _read(values: Array, sizes: Sizes, order: Order) -> Array:
    shape = [sizes[name] for name in order]
    return values.reshape(shape).transpose(list(map(order.index, sizes)))


def _names_in(layout: str) -> list[str]:
    text = layout.replace(" ", "")
    return text.split(",") if "," in text or text == UNKNOWN else list(text)


def _flags(orders: Iterable[Order]) -> str:
    return " or ".join(dict.fromkeys(f"--layout {','.join(order)}" for order in orders))


def _ambiguous(values: Array, sizes: Sizes) -> ProblemError:
    ours = list(sizes)
    fitting = [list(k) for k in permutations(ours) if _shape(sizes, list(k)) == values.shape]
    return ProblemError(
        f"the layout of the program's {' x '.join(map(str, values.shape))} values is ambiguous; "
        f"list the axes from slowest to fastest, as in {_flags(fitting[:2] or [ours, ours[::-1]])}"
    )


def _wrong_names(layout: str, wanted: list[str]) -> ProblemError:
    return ProblemError(f"--layout must name each of {', '.join(wanted)} once, not {layout!r}")


def _check_not_garbled(values: Array, sizes: Sizes, order: Order) -> None:
    """Refuses an order if another is much smoother; or at all, if the lines speak for that."""
    by_shape: dict[tuple[int, ...], list[Order]] = {}
    for other in map(list, permutations(order)):
        by_shape.setdefault(_shape(sizes, other), []).append(other)
    jagged = {k: _jaggedness(_read(values, sizes, by_shape[k][0]), sizes) for k in by_shape}
    chosen = jagged[_shape(sizes, order)] - 1e-9 * np.abs(values).sum()
    smoother = [k for k in jagged if chosen > (1 if k == values.shape else _GARBLED) * jagged[k]]
    if smoother:
        raise ProblemError(
            f"the program's {' x '.join(map(str, values.shape))} values look garbled in the layout "
            f"{','.join(order)}, and smooth in another; pass "
            f"{_flags(by_shape[min(smoother, key=jagged.__getitem__)])}, where the last axis runs "
            "fastest, as the first index of a Fortran array does"
        )


def _jaggedness(values: Array, sizes: Sizes) -> float:
    """The sum of the second differences along every coordinate."""
    along = (axis for axis, name in enumerate(sizes) if name != UNKNOWN)
    with np.errstate(all="ignore"):
        return float(sum(np.abs(np.diff(values, 2, axis)).sum() for axis in along))
