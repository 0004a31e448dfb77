"""In which order a program wrote time, space and the unknowns."""

from dataclasses import dataclass

import numpy as np

from mms.errors import ProblemError
from schemes import NumericProblem
from schemes.problem import Array

UNKNOWN = "unknown"
_GARBLED = 2
"""Values that are read in the wrong order are at least this many times as jagged."""

Sizes = dict[str, int]
"""By axis, in our own order."""


@dataclass
class Layout:
    """The order of the axes in one solver's results."""

    stated: str | None = None
    """The axes from slowest to fastest."""
    is_time_last: bool | None = None
    """As a result whose shape left no doubt has shown. It serves for a square one."""

    @classmethod
    def of(cls, stated: str | None, problem: NumericProblem) -> "Layout":
        """Raises if what is stated cannot fit the problem."""
        if stated is not None:
            unknown = [UNKNOWN] if problem.unknowns[1:] else []
            names = [name for name in _names_in(stated) if name != "t"]
            if sorted(names) != sorted([*unknown, *problem.axes]):
                wanted = ["t"] if "t" in problem.domain else []
                raise _wrong_names(stated, [*wanted, *unknown, *problem.axes])
        return cls(stated)

    def settled(self, options: list[bool]) -> bool | None:
        """Whether time comes last, among the `options` that a result's shape allows."""
        if len(set(options)) == 1:
            self.is_time_last = options[0]
        return self.is_time_last if self.is_time_last in options else None


def in_our_order(values: Array, sizes: Sizes, is_text: bool, layout: Layout) -> Array:
    """A text's lines need not be its rows: Fortran fills each as its format says."""
    fitting = [order for order in _usual_orders(sizes) if values.shape == _shape(sizes, order)]
    order = _order(values, sizes, fitting, is_text, layout)
    if is_text:
        if len(order) == values.ndim == len(set(values.shape)) == 2:
            _check_not_garbled(values, sizes, order, order[::-1] in fitting)
    elif values.ndim == len(order) and values.shape != _shape(sizes, order):
        raise ProblemError(
            f"the program wrote shape {values.shape}, which does not fit --layout {layout.stated}"
        )
    return _read(values, sizes, order)


def _order(
    values: Array, sizes: Sizes, fitting: list[list[str]], is_text: bool, layout: Layout
) -> list[str]:
    """The stated one, or else the only one that is `fitting` the shape."""
    if layout.stated is not None:
        return _as_stated(layout.stated, sizes)
    usual = _usual_orders(sizes)
    if is_text and len(set(sizes) - {"t", UNKNOWN}) > 1:
        raise _ambiguous(values, usual[0])
    if len(usual) == len(fitting) == 1:
        return usual[0]
    is_time_last = layout.settled([order[-1] == "t" for order in fitting])
    if is_time_last is None:
        raise _ambiguous(values, usual[0])
    return usual[-1] if is_time_last else usual[0]


def _shape(sizes: Sizes, order: list[str]) -> tuple[int, ...]:
    return tuple(sizes[name] for name in order)


def _usual_orders(sizes: Sizes) -> list[list[str]]:
    """Time first, and time last."""
    others = [name for name in sizes if name != "t"]
    return [["t", *others], [*others, "t"]] if "t" in sizes and others else [list(sizes)]


def _ambiguous(values: Array, order: list[str]) -> ProblemError:
    flags = dict.fromkeys(f"--layout {','.join(names)}" for names in (order, order[::-1]))
    return ProblemError(
        f"the layout of the program's {' x '.join(map(str, values.shape))} values is ambiguous; "
        f"list the axes from slowest to fastest, as in {' or '.join(flags)}"
    )


def _names_in(layout: str) -> list[str]:
    text = layout.replace(" ", "")
    return text.split(",") if "," in text or text == UNKNOWN else list(text)


def _as_stated(layout: str, sizes: Sizes) -> list[str]:
    order = [name for name in _names_in(layout) if name in sizes or name != "t"]
    if sorted(order) != sorted(sizes):
        raise _wrong_names(layout, list(sizes))
    return order


def _wrong_names(layout: str, wanted: list[str]) -> ProblemError:
    return ProblemError(f"--layout must name each of {', '.join(wanted)} once, not {layout!r}")


def _read(values: Array, sizes: Sizes, order: list[str]) -> Array:
    return values.reshape(_shape(sizes, order)).transpose(list(map(order.index, sizes)))


def _check_not_garbled(values: Array, sizes: Sizes, order: list[str], is_unlikely: bool) -> None:
    """Refuses an order if the other is much smoother; or at all, if the lines speak for that."""
    chosen, other = (_jaggedness(_read(values, sizes, k), sizes) for k in (order, order[::-1]))
    if chosen > (1 if is_unlikely else _GARBLED) * other + 1e-9 * np.abs(values).sum():
        raise ProblemError(
            f"the program's {' x '.join(map(str, values.shape))} values look garbled in the layout "
            f"{','.join(order)}, and smooth in the other; if {order[0]} runs fastest, as the first "
            f"index of a Fortran array does, pass --layout {','.join(reversed(order))}"
        )


def _jaggedness(values: Array, sizes: Sizes) -> float:
    """The sum of the second differences along every coordinate."""
    along = (axis for axis, name in enumerate(sizes) if name != UNKNOWN)
    with np.errstate(all="ignore"):
        return float(sum(np.abs(np.diff(values, 2, axis)).sum() for axis in along))
