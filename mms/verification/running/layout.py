"""Finding time and space in a table that another program wrote."""

import numpy as np

from mms.errors import ProblemError
from mms.verification.running.record import SolverFailure
from mms.verification.running.table_reader import Table
from schemes import NumericProblem
from schemes.problem import Array


def arrange(
    table: Table, problem: NumericProblem, cells: int, steps: int, layout: str | None
) -> Array | tuple[Array, Array]:
    """What a Python solver would return. `layout` lists the axes from slowest to fastest."""
    values, axes = table.values.squeeze(), problem.axes
    times = table.times
    levels = steps + 1 if times is None else len(times)
    if len(axes) == 1 and values.ndim == 2 and values.size != levels * (cells + 1):
        values, times = _without_coordinates(values, problem, cells, times)
        levels = levels if times is None else len(times)
    open_ended = [cells + (not problem.is_periodic(axis)) for axis in axes]
    for counts in ([cells + 1] * len(axes), open_ended):
        sizes = dict(zip(axes, counts, strict=True))
        if values.size == levels * np.prod(counts):
            sizes["t"] = levels
        if values.size == np.prod(list(sizes.values())):
            order = _axis_order(values.shape, sizes, table.is_text, layout)
            wanted = [order.index(name) for name in ("t", *axes) if name in sizes]
            values = values.reshape([sizes[name] for name in order]).transpose(wanted)
            return values if times is None or "t" not in sizes else (times, values)
    level = " x ".join([str(cells + 1)] * len(axes))
    raise SolverFailure(
        f"the program wrote {' x '.join(map(str, table.values.shape))} values, not "
        f"{levels} x {level} for all levels or {level} for the last one{table.doubt}"
    )


def _axis_order(
    shape: tuple[int, ...], sizes: dict[str, int], is_text: bool, layout: str | None
) -> list[str]:
    space = [name for name in sizes if name != "t"]
    if layout is not None:
        order = [
            name
            for name in layout.replace(",", "").replace(" ", "")
            if name in sizes or name != "t"
        ]
        if sorted(order) != sorted(sizes):
            raise ProblemError(
                f"--layout must name each of {', '.join(sizes)} once, not {layout!r}"
            )
        if len(shape) == len(order) and shape != tuple(sizes[name] for name in order):
            raise SolverFailure(
                f"the program wrote shape {shape}, which does not fit --layout {layout}"
            )
        return order
    orders = [["t", *space], [*space, "t"]] if "t" in sizes else [space]
    fitting = [order for order in orders if shape == tuple(sizes[name] for name in order)]
    if len(fitting) == 1 and not (is_text and len(space) > 1):
        return fitting[0]
    raise ProblemError(
        f"the layout of the program's {' x '.join(map(str, shape))} values is ambiguous; list the "
        f"axes from slowest to fastest, as in --layout {','.join(orders[0])} or "
        f"--layout {','.join(reversed(orders[0]))}"
    )


def _without_coordinates(
    values: Array, problem: NumericProblem, cells: int, times: Array | None
) -> tuple[Array, Array | None]:
    """Take off a first row or column that holds x or t."""
    nodes, (start, end) = np.linspace(*problem.domain["x"], cells + 1), problem.domain["t"]

    def is_x(line: Array) -> bool:
        return (
            len(line) == len(nodes)
            and np.abs(line - nodes).max() <= 1e-3 * (nodes[1] - nodes[0]) + 1e-4
        )

    def is_t(line: Array) -> bool:
        ends = np.abs(line[[0, -1]] - (start, end)).max() <= 1e-5 * max(abs(start), abs(end))
        return bool(ends and (np.diff(line) > 0).all())

    for table in (values, values.T):
        if is_x(table[0]):
            return table[1:].squeeze(), times
        if table.shape[1] == cells + 2:
            table = table[1:] if is_x(table[0, 1:]) else table
            if is_t(table[:, 0]):
                return table[:, 1:], _exact_mesh(table[:, 0], start, end)
    return values, times


def _exact_mesh(times: Array, start: float, end: float) -> Array:
    """Printed times are rounded; equal steps are restored, lest that count as error."""
    equal = np.linspace(start, end, len(times))
    if np.abs(times - equal).max() <= 1e-4 * (end - start):
        return equal
    return np.concatenate([[start], times[1:-1], [end]])
