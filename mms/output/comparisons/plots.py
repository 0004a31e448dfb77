"""A comparison as a figure that is legible at one column's width, and in grey."""

from collections.abc import Callable, Iterator
from itertools import product
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from mms.comparison.report import Comparison, History, Series, Variant
from mms.errors import ProblemError
from mms.output.comparisons import wording
from mms.output.comparisons.slopes import Curve, draw_slope_triangles
from mms.output.figures import BLUE, ORANGE, new_figure, positive, saved
from mms.problem.model.problem import Case
from mms.solvers.grid import UNIT
from schemes.problem import Array

_WIDTH, _PANEL_HEIGHT, _MOST_HEIGHT = 3.35, 2.5, 7.5
"""Inches. Over three panels take the width of two columns."""
_MOST_LINES, _MOST_PANELS, _MOST_TICKS = 6, 12, 6
"""With more lines, each case has a panel of its own."""
_COLOURS = ("black", BLUE, ORANGE, "#009E73", "#A8508A", "0.4")
_DASHES = (
    "-",
    (0, (4, 1.5)),
    (0, (1, 1.2)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (8, 2)),
    (0, (3, 1, 1, 1, 1, 1)),
)
_MARKERS = "os^Dv<>pXh*P"
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.handlelength": 2.8,
    "legend.handletextpad": 0.2,
    "legend.columnspacing": 1.0,
    "legend.borderaxespad": 0.1,
}
_Key = tuple[wording.Text, dict[str, Any]]
"""A name in the legend, with its line's style."""


class _Panel(NamedTuple):
    """One pair of axes."""

    norm: str
    series: list[Series]
    case: Case | None
    """If each has a panel of its own."""


def check_plot(comparison: Comparison, plot: str | None) -> None:
    """Before any run."""
    if plot == "work" and not comparison.has_seconds:
        raise ProblemError("the work plot needs the seconds; leave out --no-seconds")
    if plot == "history" and "t" not in comparison.problem.cases[0].for_users.domain:
        raise ProblemError("the problem is steady, so it has no history to plot")


def comparison_figure(comparison: Comparison, plot: str, suffix: str) -> bytes:
    check_plot(comparison, plot)
    panels = list(_panels(comparison))
    if len(panels) > _MOST_PANELS:
        raise ProblemError(
            f"a figure takes up to {_MOST_PANELS} panels, not {len(panels)}; choose fewer norms, "
            "or fewer cases with --set"
        )
    styles = _Styles(comparison, has_one_case_a_panel=panels[0].case is not None)
    columns = min(ceil(len(panels) / 3), 3)
    rows, width = ceil(len(panels) / columns), _WIDTH * min(columns, 2)
    with new_figure(width, min(_PANEL_HEIGHT * rows, _MOST_HEIGHT), _STYLE) as figure:
        for place, panel in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, place, axisbelow=True)
            axes.set(yscale="log", ylabel=wording.error_name(panel.norm).mathtext)
            axes.grid(color="0.88", lw=0.5)
            if panel.case:
                values = wording.values(panel.case, comparison.varying)
                axes.set_title(wording.joined(values).mathtext)
            PLOTS[plot](axes, panel, styles, comparison)
        _add_legend(figure, styles.keys())
        return saved(figure, suffix, dpi=300)


def _panels(comparison: Comparison) -> Iterator[_Panel]:
    series = comparison.measured
    is_crowded = (
        len(series) > _MOST_LINES and min(len(comparison.variants), len(comparison.cases)) > 1
    )
    cases: list[Case | None] = [*comparison.cases] if is_crowded else [None]
    for norm, case in product(comparison.norms, cases):
        yield _Panel(norm, [k for k in series if case in (None, k.case)], case)


class _Styles:
    """Dashes go by the solver and markers by the case; or both by whichever alone varies."""

    def __init__(self, comparison: Comparison, has_one_case_a_panel: bool) -> None:
        self.comparison, self.variants = comparison, comparison.variants
        self.cases = comparison.cases if comparison.varying and not has_one_case_a_panel else []

    def of(self, series: Series) -> dict[str, Any]:
        variant = self.variants.index(series.variant)
        case = self.cases.index(series.case) if self.cases else variant
        return _line(variant if len(self.variants) > 1 else case) | _marker(case)

    def _name(self, variant: Variant) -> wording.Text:
        """A figure has no caption to say that its errors are of fewer levels."""
        only = {k.only for k in self.comparison.measured if k.variant == variant and k.only}
        return wording.name_of(variant, self.comparison) + (f" (at {min(only)})" if only else "")

    def keys(self) -> list[list[_Key]]:
        """The legend: one list, or else one of the solvers and one of the cases."""
        varying = self.comparison.varying
        solvers = list(map(self._name, self.variants))
        cases = [wording.joined(wording.values(case, varying)) for case in self.cases]
        if len(solvers) == 1 or not cases:
            return [[(name, _line(k) | _marker(k)) for k, name in enumerate(cases or solvers)]]
        return [
            [(name, _line(k)) for k, name in enumerate(solvers)],
            [(name, _marker(k) | {"ls": "", "color": "black"}) for k, name in enumerate(cases)],
        ]


def _line(number: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[number % len(_COLOURS)],
        "ls": _DASHES[number % len(_DASHES)],
        "lw": 1,
    }


def _marker(number: int) -> dict[str, Any]:
    """Hollow, so that one that lies on another does not hide it."""
    return {"marker": _MARKERS[number % len(_MARKERS)], "ms": 4.5, "mfc": "none", "mew": 0.8}


def _add_legend(figure: Any, lists: list[list[_Key]]) -> None:
    """Below the axes, in the most columns that fit. The figure grows by its height."""
    from matplotlib.lines import Line2D

    for keys, columns in _arrangements(lists):
        figure.legends.clear()
        legend = figure.legend(
            [Line2D([], [], **style) for _, style in keys],
            [f" {name.mathtext}" for name, _ in keys],  # a leading underscore would hide it
            loc="outside lower center",
            ncols=columns,
        )
        width, height = legend.get_window_extent().size / figure.dpi
        if width <= figure.get_figwidth():
            break
    figure.set_size_inches(max(width, figure.get_figwidth()), figure.get_figheight() + height)


def _arrangements(lists: list[list[_Key]]) -> Iterator[tuple[list[_Key], int]]:
    """The keys with a number of columns, the widest first."""
    keys = [key for own in lists for key in own]
    if len(lists) == 1:
        yield from ((keys, columns) for columns in range(min(len(keys), 4), 1, -1))
    else:
        rows, blank = max(map(len, lists)), (wording.Text(), {"ls": ""})
        yield [key for own in lists for key in own + [blank] * (rows - len(own))], len(lists)
    yield keys, 1


def _errors(series: Series, norm: str) -> Array:
    return positive([row.errors[norm] for row in series.rows])


def _order(axes: Any, panel: _Panel, styles: _Styles, comparison: Comparison) -> None:
    direction, curves = comparison.refined[0], []
    for series in panel.series:
        counts = np.array([row.count(direction) for row in series.rows])
        errors, style = _errors(series, panel.norm), styles.of(series)
        axes.plot(counts, errors, **style)
        curves.append(Curve(counts, errors, series.rows[-1].rates[panel.norm], style))
    name = wording.GridName.of(comparison, direction).count.mathtext
    axes.set(xscale="log", xlabel=f"{UNIT[direction]} {name}")
    ticks = max((curve.counts for curve in curves), key=len)
    ticks = ticks[:: ceil(len(ticks) / _MOST_TICKS)]
    axes.set_xticks(ticks, list(map(str, ticks)))
    axes.set_xticks([], minor=True)
    draw_slope_triangles(axes, curves)


def _work(axes: Any, panel: _Panel, styles: _Styles, comparison: Comparison) -> None:
    from matplotlib import ticker

    for series in panel.series:
        seconds = positive([row.seconds for row in series.rows])
        axes.plot(seconds, _errors(series, panel.norm), **styles.of(series))
    axes.set(xscale="log", xlabel="CPU time (s)")
    low, high = axes.get_xlim()
    if high < 100 * low:  # whole powers of ten would be too few, and all the others would collide
        axes.xaxis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 5) if high < 30 * low else (1, 3))
        )
        axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())


def _history(axes: Any, panel: _Panel, styles: _Styles, comparison: Comparison) -> None:
    """On the finest grid. Where the first steps matter, time is logarithmic too."""
    histories = [series.history for series in panel.series if series.history]
    start, end = panel.series[0].case.for_users.domain["t"]
    peaks = (k.t[np.argmax(k.errors[panel.norm])] for k in histories)
    is_logarithmic = start == 0 and min(peaks) < end / 20
    for place, (series, history) in enumerate(zip(panel.series, histories, strict=True)):
        later = history.t > start  # at the start there is only round-off
        spacing = (0.15 * place / len(histories), 0.15) if later.sum() > 8 else None
        errors = positive(history.errors[panel.norm][later])
        axes.plot(history.t[later], errors, markevery=spacing, **styles.of(series))
    axes.set(
        xscale="log" if is_logarithmic else "linear",
        xlabel=f"$t$ ({_grid_of(histories)})",
        ylabel=f"{wording.error_name(panel.norm.removeprefix('final_')).mathtext} at $t$",
    )


def _grid_of(histories: list[History]) -> str:
    grid, *others = {(history.row.cells, history.row.steps) for history in histories}
    counts = (f"${name} = {count}$" for name, count in zip("MN", grid, strict=True) if count)
    return "on the finest grid of each" if others else ", ".join(counts)


PLOTS: dict[str, Callable[[Any, _Panel, _Styles, Comparison], None]] = {
    "order": _order,
    "work": _work,
    "history": _history,
}
