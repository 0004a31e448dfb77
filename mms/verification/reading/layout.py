"""Finding time, space and the unknowns in a table that another program wrote."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mms.errors import ProblemError
from mms.verification.grids import Grid, Tolerant
from mms.verification.reading.axes import UNKNOWN, Layout, in_our_order
from mms.verification.reading.naming import identified
from mms.verification.reading.returned import NEEDS_ITS_TIMES, Written
from mms.verification.reading.table import Table
from mms.verification.reading.taking import Take
from mms.verification.record import NotFinite
from schemes import NumericProblem
from schemes.problem import Array


def as_written(
    table: Table,
    problem: NumericProblem,
    grid: Grid | None,
    layout: Layout,
    take: Take | None = None,
    outputs: Sequence[str] = (),
) -> Written:
    """Without a `grid`, the table must carry its coordinates. `outputs` are a function's."""
    table, warning = take.applied_to(table, problem) if take else table, ""
    if table.text is None:
        table, warning = identified(table, problem, outputs, keeps_nodes=grid is None)
    arrays = _arranged(table, problem, grid, layout)
    return Written(arrays, table.precision, (warning,) if warning else (), layout)


def arrange(
    table: Table, problem: NumericProblem, grid: Grid | None, layout: Layout | str | None
) -> Any:
    """What a Python solver would return."""
    layout = layout if isinstance(layout, Layout) else Layout(layout)
    return as_written(table, problem, grid, layout).named


def _arranged(
    table: Table, problem: NumericProblem, grid: Grid | None, layout: Layout
) -> dict[str, Array]:
    try:
        result = _with_coordinates(table, problem, grid, layout)
        result = _bare(table, problem, grid, layout) if result is None else result
    except ProblemError as error:
        raise ProblemError(
            f"{error}; {table.not_finite}" if table.not_finite else str(error)
        ) from None
    if table.not_finite and grid and any(not np.isfinite(a).all() for a in result.values()):
        raise NotFinite(f"the solution is not finite: in the output, {table.not_finite}")
    return result


def _with_coordinates(
    table: Table, problem: NumericProblem, grid: Grid | None, layout: Layout
) -> dict[str, Array] | None:
    named, axes, text = dict(table.named), problem.axes, table.text
    wanted = {*problem.domain, *problem.unknowns}
    for name in wanted - set(named) if text is not None else ():  # a spreadsheet's capitals
        if name.upper() in named and name.upper() not in wanted:
            named[name] = named[name.upper()]
    for name in (n[:-3] for n in table.named if n.endswith("_re") and f"{n[:-3]}_im" in named):
        named[name] = named[f"{name}_re"] + 1j * named[f"{name}_im"]
    is_named = set(problem.unknowns) <= set(named)
    has_values = is_named or {"u", "U"} & set(named)
    if has_values and set(axes) <= set(named) and (axes or is_named or grid is None):
        is_on_nodes = grid and all(_is_x(named[a].ravel(), problem, a, grid.cells) for a in axes)
        if not is_on_nodes or not (layout.stated or _is_open_ended(named, problem)):
            return named
    if is_named and len(problem.unknowns) > 1:
        return named
    if text is None or text.ndim < 2 or len(axes) != 1 or "t" not in problem.domain:
        return None
    # A first row of x over a first column of t.
    nodes, rows = (table.headings, text) if table.headings.size else (text[0, 1:].real, text[1:])
    low, high = problem.domain[axes[0]]
    spans = len(nodes) > 2 and abs(np.ptp(nodes) / (high - low) - 0.75) <= 0.2501
    is_placed = spans and (np.diff(nodes) * (nodes[1] - nodes[0]) > 0).all()
    if is_placed and len(rows) > 1 and _is_t(rows[:, 0], problem, grid):
        return {axes[0]: nodes, "t": rows[:, 0], "u": rows[:, 1:]}
    return None


def _is_open_ended(named: dict[str, Array], problem: NumericProblem) -> bool:
    return any(
        problem.is_periodic(axis) and named[axis].size - 1 in np.shape(named.get("u", np.empty(0)))
        for axis in problem.axes
    )


def _bare(
    table: Table, problem: NumericProblem, grid: Grid | None, layout: Layout
) -> dict[str, Array]:
    if grid is None:
        wanted = ", ".join([*problem.domain, *problem.unknowns])
        raise ProblemError(f"it names {', '.join(table.named) or 'nothing'}, and needs {wanted}")
    (values, times), axes = _values(table, problem), problem.axes
    shape, count = values.shape, len(problem.unknowns)
    values, levels = values.squeeze(), grid.steps + 1 if times is None else len(times)
    per_level = count * (grid.cells + 1) ** len(axes)
    may_hold_times = isinstance(grid, Tolerant) and times is None
    if len(axes) < 2 and values.ndim == 2 and (may_hold_times or values.size != levels * per_level):
        values, times = _without_coordinates(values, problem, grid, times)
        levels = levels if times is None else len(times)
    if isinstance(grid, Tolerant) and times is None:
        raise ProblemError(NEEDS_ITS_TIMES)
    open_ended = [grid.cells + (not problem.is_periodic(axis)) for axis in axes]
    for counts in ([grid.cells + 1] * len(axes), open_ended):
        sizes = {UNKNOWN: count} if count > 1 else {}
        sizes |= dict(zip(axes, counts, strict=True))
        if grid.steps and values.size == levels * np.prod(list(sizes.values())):
            sizes = {"t": levels, **sizes}
        if values.size == np.prod(list(sizes.values())):
            values = in_our_order(values, sizes, table.text is not None, layout)
            return {"u": values} | ({} if times is None or "t" not in sizes else {"t": times})
    level = " x ".join(map(str, [count] * (count > 1) + [grid.cells + 1] * len(axes))) or "1"
    wanted = (
        f"{levels} x {level} for all levels or {level} for the last one" if grid.steps else level
    )
    own = "; points of its own go under their names, as x and u" if axes else ""
    if values.size in (2 * levels * per_level, 2 * per_level) and not np.iscomplexobj(values):
        own += "; write a complex value as (re,im), or in two columns headed u_re and u_im"
    raise ProblemError(
        f"the program wrote {' x '.join(map(str, shape))} values, not {wanted}{table.doubt or own}"
    )


def _values(table: Table, problem: NumericProblem) -> tuple[Array, Array | None]:
    if table.text is not None:
        return table.text, None
    named = table.named
    candidates = [name for name in named if name in ("u", "U", *problem.unknowns)]
    if len(candidates) != 1:
        raise ProblemError(f"it holds {', '.join(named)}; name the solution u")
    times = named.get("t", np.empty(0)).real.astype(float).ravel()
    return named[candidates[0]], times if times.size > 1 else None


def _is_x(line: Array, problem: NumericProblem, axis: str, cells: int) -> bool:
    nodes = np.linspace(*problem.domain[axis], cells + 1)
    slack = 1e-3 * (nodes[1] - nodes[0]) + 1e-4
    return len(line) == len(nodes) and bool(np.abs(line - nodes).max() <= slack)


def _is_t(line: Array, problem: NumericProblem, grid: Grid | None) -> bool:
    if line.imag.any():
        return False
    ends, line = problem.domain.get("t", (np.nan, np.nan)), line.real
    last = min(line[-1], ends[1]) if isinstance(grid, Tolerant) else line[-1]
    spans = np.abs(np.subtract([line[0], last], ends)).max() <= 1e-5 * max(map(abs, ends))
    return bool(spans and (np.diff(line) > 0).all())


def _without_coordinates(
    values: Array, problem: NumericProblem, grid: Grid, times: Array | None
) -> tuple[Array, Array | None]:
    """Take off a first row or column that holds x or t."""
    cells = grid.cells
    width = len(problem.unknowns) * (cells + 1)
    for table in (values, values.T):
        if problem.axes and _is_x(table[0], problem, problem.axes[0], cells):
            return table[1:].squeeze(), times
        if table.shape[1] == width + 1:
            has_x = problem.axes and _is_x(table[0, 1:], problem, problem.axes[0], cells)
            table = table[1:] if has_x else table
            if _is_t(table[:, 0], problem, grid):
                return table[:, 1:].squeeze(), table[:, 0]
    return values, times
