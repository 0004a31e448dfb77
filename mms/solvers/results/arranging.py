"""Finding time, space and the unknowns in what another program wrote."""

from collections.abc import Iterable, Sequence

import numpy as np

from mms.errors import ProblemError
from mms.solvers.grid import Grid, Tolerant
from mms.solvers.results.contents import Contents
from mms.solvers.results.layout import Bordered, Layout, Storage
from mms.solvers.results.naming import identified
from mms.solvers.results.returned import NEEDS_ITS_TIMES, Output, equal_nodes
from mms.solvers.results.shapes import Extent, possible_extents
from mms.solvers.results.taking import Take
from mms.solvers.troubles import NotFinite
from schemes import NumericProblem
from schemes.problem import Array


def as_written(
    contents: Contents,
    problem: NumericProblem,
    grid: Grid | None,
    layout: Layout,
    take: Take | None = None,
    outputs: Sequence[str] = (),
) -> Output:
    """Without a `grid`, the contents must have the coordinates. `outputs` are a function's."""
    if take:
        contents = take.applied_to(contents, problem)
    warning = ""
    if contents.text is None:
        contents, warning = identified(contents, problem, outputs, keeps_nodes=grid is None)
    arrays, storage = _arranged(contents, problem, grid, layout)
    return Output(arrays, contents.precision, (warning,) if warning else (), layout, storage)


def _arranged(
    contents: Contents, problem: NumericProblem, grid: Grid | None, layout: Layout
) -> tuple[dict[str, Array], Storage]:
    if arrays := _by_names(contents, problem, grid):
        storage = Storage.ARRAY
    elif readings := _by_margins(contents, problem, grid):
        x, t, u = layout.one_of(readings, problem)
        arrays, storage = {problem.axes[0]: x, "t": t, "u": u}, Storage.ORDERED
    else:
        arrays = _by_size(contents, problem, grid)
        storage = Storage.ARRAY if contents.text is None else Storage.TEXT
    if contents.not_finite and grid and any(not np.isfinite(a).all() for a in arrays.values()):
        raise NotFinite(f"the solution is not finite: in the output, {contents.not_finite}")
    return arrays, storage


def _by_names(
    contents: Contents, problem: NumericProblem, grid: Grid | None
) -> dict[str, Array] | None:
    """Where the names of the arrays, or of the columns, say what each is."""
    named = _with_our_names(contents, problem)
    has_unknowns = set(problem.unknowns) <= set(named)
    if has_unknowns and len(problem.unknowns) > 1:
        return named
    has_u = bool({"u", "U"} & set(named)) and (bool(problem.axes) or grid is None)
    return named if set(problem.axes) <= set(named) and (has_unknowns or has_u) else None


def _with_our_names(contents: Contents, problem: NumericProblem) -> dict[str, Array]:
    """A spreadsheet's X is x, and u_re with u_im is u."""
    named, wanted = dict(contents.named), {*problem.domain, *problem.unknowns}
    if contents.text is not None:
        for name in wanted - set(named):
            if name.upper() in named and name.upper() not in wanted:
                named[name] = named[name.upper()]
    for heading in contents.named:
        name = heading.removesuffix("_re")
        if name != heading and f"{name}_im" in named:
            named[name] = named[heading] + 1j * named[f"{name}_im"]
    return named


def _by_margins(
    contents: Contents, problem: NumericProblem, grid: Grid | None
) -> dict[bool, Bordered]:
    """Where a text has x and t in its first row and column. By whether the row is t."""
    text = contents.text
    if text is None or text.ndim < 2 or len(problem.axes) != 1 or "t" not in problem.domain:
        return {}
    top, rows = (contents.headings, text) if contents.headings.size else (text[0, 1:], text[1:])
    side, body = rows[:, 0], rows[:, 1:]
    readings = {
        is_time_last: Bordered(x.real, t.real, u)
        for is_time_last, x, t, u in ((False, top, side, body), (True, side, top, body.T))
        if _may_be_nodes(x.real, *problem.domain[problem.axes[0]])
        and len(t) > 1
        and _is_t(t, problem, grid)
    }
    return _with_the_grids_steps(readings, grid)


def _with_the_grids_steps(
    readings: dict[bool, Bordered], grid: Grid | None
) -> dict[bool, Bordered]:
    """The readings that have as many steps as were asked for, or all of them if none has."""
    if grid is None or isinstance(grid, Tolerant):
        return readings
    return {k: own for k, own in readings.items() if len(own.t) == grid.steps + 1} or readings


def _may_be_nodes(line: Array, low: float, high: float) -> bool:
    """They run one way, over half of the interval or more."""
    if len(line) < 3 or not 0.4999 <= np.ptp(line) / (high - low) <= 1.0001:
        return False
    return bool((np.diff(line) * (line[1] - line[0]) > 0).all())


def _by_size(contents: Contents, problem: NumericProblem, grid: Grid | None) -> dict[str, Array]:
    """Where the values have no coordinates, and so must be as many as the grid has."""
    spoilt = f"; {contents.not_finite}" if contents.not_finite else ""
    if grid is None:
        raise ProblemError(_why_it_has_no_coordinates(contents, problem) + spoilt)
    written, times = _values(contents, problem)
    values = written.squeeze()
    if _may_hold_coordinates(values, times, problem, grid):
        values, times = _without_coordinates(values, problem, grid, times)
    if isinstance(grid, Tolerant) and times is None:
        raise ProblemError(NEEDS_ITS_TIMES + spoilt)
    extents = _extents(problem, grid, times)
    for extent in extents:
        if values.size == extent.total:
            return _named(values, times, extent)
    advice = contents.doubt or _advice(values, problem, extents)
    raise ProblemError(
        f"the program wrote {_by(written.shape)} values, not {_wanted(extents[0])}{advice}{spoilt}"
    )


def _why_it_has_no_coordinates(contents: Contents, problem: NumericProblem) -> str:
    if contents.text is not None and contents.text.ndim == 1:
        return f"it is no table{contents.doubt}"
    named, wanted = ", ".join(contents.named), ", ".join([*problem.domain, *problem.unknowns])
    return f"it names {named or 'nothing'}, and needs {wanted}"


def _named(values: Array, times: Array | None, extent: Extent) -> dict[str, Array]:
    """As u, with the times as t unless the values are of the final time alone."""
    has_times = times is not None and extent.levels > 1
    return {"u": values, "t": np.asarray(times)} if has_times else {"u": values}


def _extents(problem: NumericProblem, grid: Grid, times: Array | None) -> list[Extent]:
    steps = grid.steps if times is None else len(times) - 1
    return possible_extents(equal_nodes(problem, grid), len(problem.unknowns), problem, steps)


def _may_hold_coordinates(
    values: Array, times: Array | None, problem: NumericProblem, grid: Grid
) -> bool:
    if len(problem.axes) > 1 or values.ndim != 2:
        return False
    if isinstance(grid, Tolerant) and times is None:
        return True
    return values.size != _extents(problem, grid, times)[0].total


def _by(counts: Iterable[int]) -> str:
    return " x ".join(map(str, counts))


def _wanted(usual: Extent) -> str:
    level = _by(usual.level.values()) or "1"
    if usual.levels == 1:
        return level
    return f"{usual.levels} x {level} for all levels or {level} for the last one"


def _advice(values: Array, problem: NumericProblem, extents: list[Extent]) -> str:
    advice = "; points of its own go under their names, as x and u" if problem.axes else ""
    if any(values.size == 2 * extent.total for extent in extents) and not np.iscomplexobj(values):
        advice += "; write a complex value as (re,im), or in two columns headed u_re and u_im"
    return advice


def _values(contents: Contents, problem: NumericProblem) -> tuple[Array, Array | None]:
    if contents.text is not None:
        return contents.text, None
    named = contents.named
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
    width = len(problem.unknowns) * (grid.cells + 1)

    def is_x(line: Array) -> bool:
        return bool(problem.axes) and _is_x(line, problem, problem.axes[0], grid.cells)

    for turn in (np.asarray, np.transpose):
        rows = turn(values)
        # A square one's x may be its t, so `Layout` must still tell which way round it is.
        back = turn if problem.axes and len(problem.unknowns) == 1 else np.asarray
        if is_x(rows[0]):
            return back(rows[1:]).squeeze(), times
        if rows.shape[1] == width + 1:
            rows = rows[1:] if is_x(rows[0, 1:]) else rows
            if _is_t(rows[:, 0], problem, grid):
                return back(rows[:, 1:]).squeeze(), rows[:, 0]
    return values, times
