"""Figures of studies, printed tables and solutions."""

import re
from collections.abc import Sequence
from math import ceil
from textwrap import shorten
from typing import Any

import numpy as np
from sympy import Symbol

from mms.errors import ProblemError
from mms.export.escaping import one_line
from mms.output import tables
from mms.output.figures import BLUE, GREY, ORANGE, new_figure, positive, saved
from mms.printed.report import Column, Table
from mms.problem.statement.keys import parameter_label
from mms.problem.text.printing import as_latex
from mms.verification.measuring.places import ErrorMap
from mms.verification.report import CaseReport, Study
from mms.verification.solution import Solution

MOST_CASES = 24
_MOST_TICKS = 7


def convergence_figure(cases: Sequence[CaseReport], suffix: str, titles: bool = True) -> bytes:
    """A row for each case: both studies, and the error over space and time."""
    shown = [case for case in cases if any(study.levels for study in case.studies)]
    if not 0 < len(shown) <= MOST_CASES:
        raise ProblemError(
            f"a figure takes 1 to {MOST_CASES} cases with studies, not {len(shown)}; use .html"
        )
    with new_figure(9.6, (3.2 if titles else 2.9) * len(shown)) as figure:
        for row, case in zip(
            figure.subfigures(len(shown), squeeze=False)[:, 0], shown, strict=True
        ):
            _case(row, case, titles)
        return saved(figure, suffix)


def _case(row: Any, case: CaseReport, has_a_title: bool) -> None:
    if has_a_title:
        name = shorten(one_line(case.title or case.problem), 80)
        details = ", ".join(filter(None, [parameter_label(case.parameters), case.method]))
        row.suptitle(f"{name} ({one_line(details)})", parse_math=False, size=11)
    studies = [study for study in tables.shown(case) if not study.changed]
    panels = row.subplots(1, len(studies) + (case.error_map is not None), squeeze=False)[0]
    for axes, study in zip(panels, studies, strict=False):
        _study(axes, study)
    if case.error_map is not None:
        _error_map(row, panels[-1], case.error_map)


def _study(axes: Any, study: Study) -> None:
    if not any(level.errors[study.norm] > 0 for level in study.levels):
        axes.set_axis_off()
        return
    counts = np.array([study.count(level) for level in study.levels])
    for norm, marker in zip(tables.shown_norms(study), "os", strict=True):
        label = tables.norm_symbol(norm)
        values = positive([level.errors[norm] for level in study.levels])
        axes.loglog(
            counts, values, f"{marker}:", color=GREY, ms=4, lw=0.9, mfc="white", label=label
        )
    _own_error(axes, study, counts)
    ticks = counts[:: ceil(len(counts) / _MOST_TICKS)]
    axes.set_xticks(ticks, [str(count) for count in ticks])
    axes.minorticks_off()
    axes.grid(color="0.9", lw=0.6)
    last = study.levels[-1]
    if study.direction == "time":
        axes.set(xlabel="steps $N$", ylabel="error", title=f"Time{_counts(last.cells, 0)}")
    else:
        axes.set(xlabel="cells $M$", ylabel="error", title=f"Space{_counts(0, last.steps)}")
    axes.legend(loc="best")


def _own_error(axes: Any, study: Study, counts: Any) -> None:
    """With a line of the expected slope below it."""
    own = positive([level.own_error for level in study.levels])
    if not np.isfinite(own).any():
        return
    label = tables.own_error_name(study)
    if study.norm != "max":
        label += f" ({tables.norm_name(study.norm)})"
    axes.loglog(counts, own, "o-", color=BLUE, ms=3.5, lw=1.3, label=label)
    order = study.expected_order or study.observed_order
    if order and 0 < order < 12:
        end = np.flatnonzero(np.isfinite(own))[-1]
        slope = own[end] / 3 * (counts / counts[end]) ** -float(order)
        axes.loglog(counts, slope, "--", color=ORANGE, lw=0.9, label=f"slope $-{order:.3g}$")


def printed_figure(tables: Sequence[Table], suffix: str) -> bytes:
    """A panel for each table, with its errors as they are printed and the claimed slopes."""
    if len(tables) > MOST_CASES:
        raise ProblemError(
            f"a figure takes up to {MOST_CASES} tables, not {len(tables)}; use .html"
        )
    with new_figure(9.6, 3.4 * len(tables)) as figure:
        for axes, table in zip(
            figure.subplots(len(tables), squeeze=False)[:, 0], tables, strict=True
        ):
            for column in table.columns:
                _printed_column(axes, column)
            axes.set(xlabel="count, or 1 / step size", ylabel="error")
            axes.set_title(shorten(one_line(table.title), 90), parse_math=False)
            axes.grid(color="0.9", lw=0.6)
            lines, labels = axes.get_legend_handles_labels()
            legend = axes.legend(
                lines[:12], labels[:12], loc="center left", bbox_to_anchor=(1, 0.5)
            )
            for text in legend.get_texts():
                text.set_parse_math(False)
        return saved(figure, suffix)


def _printed_column(axes: Any, column: Column) -> None:
    points = sorted((row.count, row.error) for row in column.rows if 0 < row.error < np.inf)
    if not points:
        return
    counts, errors = np.transpose(points)
    label = " " + shorten(one_line(column.name), 50)  # a leading underscore would hide it
    (line,) = axes.loglog(counts, errors, "o-", ms=3.5, lw=1.1, label=label)
    if column.expected_order:
        slope = errors[0] * (counts / counts[0]) ** -column.expected_order
        axes.loglog(counts, slope, "--", color=line.get_color(), lw=0.6)


def _field(
    figure: Any, axes: Any, x: Any, y: Any, values: Any, colours: str, **limits: float
) -> None:
    """On a tensor grid; or, if the values have one axis, at scattered points."""
    options = {"cmap": colours, "rasterized": True, **limits}
    if values.ndim == 1:
        drawn = axes.scatter(x, y, min(40, 12000 / len(x)), values, lw=0, **options)
    else:
        drawn = axes.pcolormesh(x, y, values, shading="gouraud", **options)
    figure.colorbar(drawn, ax=axes, pad=0.02).formatter.set_powerlimits((-2, 3))


def _counts(cells: int, steps: int) -> str:
    given = ", ".join(f"${name} = {n}$" for name, n in (("M", cells), ("N", steps)) if n)
    return f" ({given})" if given else ""


def _label(name: str) -> str:
    return f"${as_latex(Symbol(name))}$"


def _error_map(figure: Any, axes: Any, picture: ErrorMap) -> None:
    axes.set(
        title=f"$|U - u|${_counts(picture.cells, picture.steps)}", xlabel=_label(picture.labels[0])
    )
    if picture.values.ndim > 1 and len(picture.t) == 1:
        axes.plot(picture.x, picture.values[0], color=BLUE)
    else:
        _field(figure, axes, picture.x, picture.t, picture.values, "magma")
    axes.set_ylabel(_label(picture.labels[1]) if len(picture.t) > 1 else "")
    axes.title.set_horizontalalignment("right")
    axes.title.set_x(0.92)


def solution_figure(solution: Solution, suffix: str) -> bytes:
    """Curves over one coordinate, or a row of fields over two for each unknown."""
    problem = solution.case.problem
    fields, lines, place = _section(solution)
    names = list(map(_label, problem.statement.names))
    if np.iscomplexobj(fields):
        fields = np.concatenate([fields.real, fields.imag], axis=1)
        names = [f"{part} {name}" for part in ("Re", "Im") for name in names]
    reference = "Exact solution" if solution.case.exact else "Finer run"
    titles = reference + place, "Numerical solution", "Error"
    labels = dict(zip(("xlabel", "ylabel"), map(_label, lines), strict=False))
    rows = min(len(names), 6) if len(lines) > 1 else 1
    with new_figure(9.6, 0.3 + 2.9 * rows) as figure:
        title = shorten(one_line(problem.title or problem.name), 80)
        details = one_line(f"{solution.scheme}, {solution.counts}")
        figure.suptitle(f"{title} ({details})", parse_math=False, size=11)
        for (row, kind), axes in np.ndenumerate(figure.subplots(rows, 3, squeeze=False)):
            axes.set(title=f"{names[row]}: {titles[kind]}" if rows > 1 else titles[kind], **labels)
            if len(lines) == 1:
                style = "o" if fields.shape[-1] == 1 else "-"
                axes.legend(axes.plot(*lines.values(), fields[kind].T, style)[:8], names[:8])
            else:
                _surface(figure, axes, lines, fields[kind, row], is_an_error=kind == 2)
        return saved(figure, suffix)


def _section(solution: Solution) -> tuple[Any, dict[str, Any], str]:
    """[reference, solution or error; unknown; ...] on at most two coordinates, those, and where.

    With more coordinates it is the final time, and the middle of a third axis.
    """
    values, lines, place = solution.values.u, dict(solution.nodes), ""
    error = solution.error.reshape(values.shape)
    fields = np.moveaxis(np.array([values - error, values, error]), 1, -1)
    if solution.t is None:
        fields = fields[..., -1]
    elif len(lines) < 2 and (len(solution.t) > 1 or not lines):
        levels = np.unique(np.linspace(0, len(solution.t) - 1, 257).astype(int))
        fields, lines["t"] = fields[..., levels], solution.t[levels]
    else:
        fields, place = fields[..., -1], f" at $t = {solution.t[-1]:g}$"
    if len(lines) < 3:
        return fields, lines, place
    name, line = lines.popitem()
    middle = np.sort(line)[len(line) // 2]
    if solution.values.is_scattered:
        kept = np.abs(line - middle) <= np.ptp(line) / 10
        lines = {other: points[kept] for other, points in lines.items()}
        return fields[..., kept], lines, f"{place}, {_label(name)} near {middle:.3g}"
    return fields[..., len(line) // 2], lines, f"{place}, {_label(name)} = {middle:.3g}"


def _surface(figure: Any, axes: Any, lines: dict[str, Any], values: Any, is_an_error: bool) -> None:
    """An error is white where it is zero."""
    first, second = lines.values()
    if is_an_error:
        size = float(np.abs(values).max()) or 1.0
        _field(figure, axes, first, second, values.T, "RdBu_r", vmin=-size, vmax=size)
    else:
        _field(figure, axes, first, second, values.T, "viridis")


def typeset(formula: str) -> bytes | None:
    """One line of LaTeX as SVG outlines, which need no font and no script; None if it is beyond
    matplotlib."""
    spaced = re.sub(
        r"\\left\. |\\right\|(?=_)", lambda m: "|" if "|" in m[0] else "", formula.replace("&", "")
    )
    with new_figure(0.1, 0.1) as figure:
        figure.set_layout_engine("none")
        figure.text(0, 0, "$" + spaced.replace(r"\frac", r"\dfrac") + "$", size=13)
        try:
            return saved(figure, ".svg", bbox_inches="tight", pad_inches=0.03, transparent=True)
        except (ValueError, RecursionError):
            return None
