"""In which order a program wrote time, space and the unknowns."""

import numpy as np

from mms.errors import ProblemError
from schemes.problem import Array

UNKNOWN = "unknown"
_GARBLED = 2
"""Values that are read in the wrong order are at least this many times as jagged."""

Sizes = dict[str, int]
"""By axis, in our own order."""


def in_our_order(values: Array, sizes: Sizes, is_text: bool, layout: str | None) -> Array:
    """`layout` lists the axes from slowest to fastest.

    A text's lines need not be its rows: Fortran fills each with as many values as its format has.
    """
    usual = _usual_orders(sizes)
    fitting = [order for order in usual if values.shape == tuple(sizes[name] for name in order)]
    if layout is not None:
        order = _as_stated(layout, sizes)
    elif len(fitting) == 1 and not (is_text and len(set(sizes) - {"t", UNKNOWN}) > 1):
        order = fitting[0]
    else:
        raise ProblemError(
            f"the layout of the program's {' x '.join(map(str, values.shape))} values is "
            f"ambiguous; list the axes from slowest to fastest, as in --layout "
            f"{','.join(usual[0])} or --layout {','.join(reversed(usual[0]))}"
        )
    is_misshapen = values.ndim == len(order) and values.shape != tuple(sizes[n] for n in order)
    if is_misshapen and not is_text:
        raise ProblemError(
            f"the program wrote shape {values.shape}, which does not fit --layout {layout}"
        )
    if is_text and len(order) == 2 and values.ndim == 2 and len(set(values.shape)) == 2:
        _check_not_garbled(values, sizes, order, order[::-1] in fitting)
    return _read(values, sizes, order)


def _usual_orders(sizes: Sizes) -> list[list[str]]:
    others = [name for name in sizes if name != "t"]
    return [["t", *others], [*others, "t"]] if "t" in sizes and others else [list(sizes)]


def _as_stated(layout: str, sizes: Sizes) -> list[str]:
    names = layout.replace(" ", "").split(",") if "," in layout else layout.replace(" ", "")
    order = [name for name in names if name in sizes or name != "t"]
    if sorted(order) != sorted(sizes):
        raise ProblemError(f"--layout must name each of {', '.join(sizes)} once, not {layout!r}")
    return order


def _read(values: Array, sizes: Sizes, order: list[str]) -> Array:
    return values.reshape([sizes[name] for name in order]).transpose(list(map(order.index, sizes)))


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
    along = (axis for axis, name in enumerate(sizes) if name != UNKNOWN)
    with np.errstate(all="ignore"):
        return float(sum(np.abs(np.diff(values, 2, axis)).sum() for axis in along))
