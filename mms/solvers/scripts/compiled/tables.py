"""The tables of numbers among what a program prints or writes, whatever else it says."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from mms.errors import ProblemError
from mms.solvers.results.contents import read_contents
from mms.solvers.results.returned import SINGLE_PRECISION
from schemes.problem import Array

_NUMBER = re.compile(
    r"(?<![\w.])[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?|nan|inf(?:inity)?)(?![\w.])",
    re.IGNORECASE,
)
_MOST_COLUMNS = 6
"""With more, a row is a level or a node."""


def tables_in(outputs: Mapping[str, str]) -> tuple[dict[str, Array], float]:
    """By the name of each output, with a number after the first; and their relative precision.

    Lines belong to one table if they are the same but for their numbers.
    """
    tables, precision = {}, 0.0
    for name, text in outputs.items():
        groups: dict[str, list[str]] = {}
        for line in text.splitlines():
            if numbers := _NUMBER.findall(line):
                groups.setdefault("".join(_NUMBER.sub("0", line).split()), []).append(
                    " ".join(numbers)
                )
        for place, rows in enumerate(groups.values(), 1):
            with suppress(ProblemError):
                contents = read_contents("\n".join(rows).encode())
                assert contents.text is not None
                tables[f"{name}_{place}" if place > 1 else name] = contents.text.real
                precision = max(precision, contents.precision if len(rows) > 2 else 0.0)
    return tables, max([precision, *map(_precision_of_its_type, tables.values())])


def _precision_of_its_type(table: Array) -> float:
    """Whole numbers and halves fit into single precision too, so some must have many digits."""
    with np.errstate(all="ignore"):
        fits = np.isclose(table.astype(np.float32), table, 1e-15, 0)
        is_long = fits & (table.astype(np.float16) != table) & (table != np.rint(table))
    return SINGLE_PRECISION if is_long.sum() > max(2, len(table) / 2) else 0.0


def folded(table: Array) -> Array:
    """[outer, inner, column] of a table that has a row for each pair of two coordinates."""
    changes = (np.flatnonzero(column != column[0]) for column in table.T[:2])
    inner = max((int(k[0]) for k in changes if k.size), default=1)
    if inner < 2 or len(table) % inner:
        raise ValueError("its rows are not in blocks of one length")
    return table.reshape(-1, inner, table.shape[1])


def taken(code: str, tables: Mapping[str, Array]) -> Array:
    """The value of a right side of --take, which is NumPy's."""
    return np.asarray(eval(code, {"folded": folded, **tables}))


def every_array(tables: Mapping[str, Array]) -> dict[str, Any]:
    """The tables, and those parts of them that could be a result or a coordinate."""
    arrays = {}
    for code in (code for name, table in tables.items() for code in _parts(name, table)):
        with suppress(ValueError):
            arrays[code] = taken(code, tables)
    return arrays


def _parts(name: str, table: Array) -> Iterator[str]:
    if table.ndim < 2 or table.shape[1] == 1:
        yield name
        return
    if table.shape[1] > _MOST_COLUMNS:
        yield from (name, f"{name}[:,1:]", f"{name}[:,0]")
    for k in range(table.shape[1]) if table.shape[1] <= _MOST_COLUMNS else ():
        yield from (f"{name}[:,{k}]", f"folded({name})[:,:,{k}]")
        yield from (f"folded({name})[:,0,{k}]", f"folded({name})[0,:,{k}]") if k < 2 else ()
