"""Figures for a paper. Only this module needs matplotlib."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from textwrap import shorten
from typing import Any

import numpy as np

from mms.errors import ProblemError
from mms.output.escaping import one_line
from mms.verification.grids import OTHER
from mms.verification.report import CaseReport, ErrorMap, Study, parameter_label
from mms.verification.solution import Solution

FORMATS = (".png", ".svg", ".pdf")
MOST_CASES = 24
_STYLE = {
    "font.family": "serif",
    "font.serif": ["STIXGeneral", "DejaVu Serif"],
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": 10,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "mms",
    "text.usetex": False,
}
# Okabe and Ito's colours, which are safe for colour blindness.
_BLUE, _ORANGE, _GREY = "#0072B2", "#D55E00", "0.45"


def require_matplotlib() -> Any:
    try:
        import matplotlib
    except ImportError:
        raise ProblemError(
            'plots need matplotlib, the "plot" extra of fractional-mms: '
            'pip install ".[plot]" in the checkout, or pip install matplotlib'
        ) from None
    return matplotlib


@contextmanager
def _figure(width: float, height: float) -> Iterator[Any]:
    with require_matplotlib().rc_context(_STYLE), warnings.catch_warnings():
        from matplotlib.figure import Figure

        warnings.filterwarnings("ignore", "Glyph")  # a title in a script that the font lacks
        yield Figure(figsize=(width, height), layout="constrained")


def _saved(figure: Any, suffix: str, **options: Any) -> bytes:
    buffer = io.BytesIO()
    undated = {
        ".svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]),
        ".pdf": {"CreationDate": None},
    }
    figure.savefig(buffer, format=suffix[1:], dpi=200, metadata=undated.get(suffix), **options)
    return buffer.getvalue()


def convergence_figure(cases: Sequence[CaseReport], suffix: str, titles: bool = True) -> bytes:
    """A row for each case: both studies, and the error over space and time."""
    shown = [case for case in cases if any(study.levels for study in case.studies)]
    if not 0 < len(shown) <= MOST_CASES:
        raise ProblemError(
            f"a figure takes 1 to {MOST_CASES} cases with studies, not {len(shown)}; use .html"
        )
    with _figure(9.6, (2.9 + 0.3 * titles) * len(shown)) as figure:
        for row, case in zip(
            figure.subfigures(len(shown), squeeze=False)[:, 0], shown, strict=True
        ):
            if titles:
                name = shorten(one_line(case.title or case.problem), 80)
                details = ", ".join(filter(None, [parameter_label(case.parameters), case.method]))
                row.suptitle(f"{name} ({one_line(details)})", parse_math=False, size=11)
            panels = row.subplots(1, 2 + (case.error_map is not None))
            for axes, study in zip(panels, case.studies, strict=False):
                _study(axes, study)
            if case.error_map is not None:
                _error_map(row, panels[2], case.error_map)
        return _saved(figure, suffix)


def _study(axes: Any, study: Study) -> None:
    in_time = study.direction == "time"
    if not any(level.errors["max"] > 0 for level in study.levels):
        axes.set_axis_off()
        return
    counts = np.array([study.count(level) for level in study.levels])

    def series(values: list[float | None]) -> Any:
        return np.array([value or np.nan for value in values])

    for norm, label, marker in (("max", r"$E_\infty$", "o"), ("l2", "$E_2$", "s")):
        values = series([level.errors[norm] for level in study.levels])
        axes.loglog(
            counts, values, f"{marker}:", color=_GREY, ms=4, lw=0.9, mfc="white", label=label
        )
    own, order = (
        series([v.own_error for v in study.levels]),
        study.expected_order or study.observed_order,
    )
    if np.isfinite(own).any():
        label = f"own error, less that in {OTHER[study.direction]}"
        axes.loglog(counts, own, "o-", color=_BLUE, ms=3.5, lw=1.3, label=label)
        if order and 0 < order < 12:
            last = np.flatnonzero(np.isfinite(own))[-1]
            slope = own[last] / 3 * (counts / counts[last]) ** -float(order)
            axes.loglog(counts, slope, "--", color=_ORANGE, lw=0.9, label=f"slope $-{order:.3g}$")
    ticks = counts[:: -(-len(counts) // 7)]
    axes.set_xticks(ticks, [str(count) for count in ticks])
    axes.minorticks_off()
    axes.grid(color="0.9", lw=0.6)
    fixed = f"M = {study.levels[-1].cells}" if in_time else f"N = {study.levels[-1].steps}"
    axes.set(
        xlabel="steps $N$" if in_time else "cells $M$",
        ylabel="error",
        title=f"{study.direction.capitalize()} (${fixed}$)",
    )
    axes.legend(loc="best")


def _field(
    figure: Any, axes: Any, x: Any, y: Any, values: Any, colours: str, **limits: float
) -> None:
    mesh = axes.pcolormesh(x, y, values, shading="gouraud", cmap=colours, rasterized=True, **limits)
    figure.colorbar(mesh, ax=axes, pad=0.02).formatter.set_powerlimits((-2, 3))


def _error_map(figure: Any, axes: Any, picture: ErrorMap) -> None:
    axes.set(title=f"$|U - u|$ ($M = {picture.cells}$, $N = {picture.steps}$)", xlabel="$x$")
    if len(picture.t) == 1:
        axes.plot(picture.x, picture.values[0], color=_BLUE)
    else:
        _field(figure, axes, picture.x, picture.t, picture.values, "magma")
        axes.set_ylabel("$t$")
    axes.title.set_horizontalalignment("right")
    axes.title.set_x(0.92)


def solution_figure(solution: Solution, suffix: str) -> bytes:
    """Over x and t in 1D; above that, over x and y at the last level (and the middle z)."""
    fields = [solution.u - solution.error, solution.u, solution.error]
    if solution.y is None:
        levels = np.unique(np.linspace(0, len(solution.t) - 1, 257).astype(int))
        second, name, place = solution.t[levels], "$t$", ""
        fields = [field[levels] for field in fields]
    else:
        second, name, place = solution.y, "$y$", f" at $t = {solution.t[-1]:g}$"
        fields = [field[-1] for field in fields]
        if solution.z is not None:
            middle = len(solution.z) // 2
            fields, place = (
                [field[..., middle] for field in fields],
                f"{place}, $z = {solution.z[middle]:.3g}$",
            )
        fields = [field.T for field in fields]
    truth = "Exact solution" if solution.case.exact else "Finer run"
    size = float(np.abs(fields[2]).max()) or 1.0
    with _figure(9.6, 3.2) as figure:
        problem = solution.case.problem
        grid = f"{solution.scheme}, {len(solution.x) - 1} cells, {len(solution.t) - 1} steps"
        figure.suptitle(
            f"{shorten(one_line(problem.title or problem.name), 80)} ({grid})",
            parse_math=False,
            size=11,
        )
        for axes, field, title in zip(
            figure.subplots(1, 3),
            fields,
            (truth + place, "Numerical solution", "Error"),
            strict=True,
        ):
            limits = {"vmin": -size, "vmax": size} if title == "Error" else {}
            _field(
                figure, axes, solution.x, second, field, "RdBu_r" if limits else "viridis", **limits
            )
            axes.set(title=title, xlabel="$x$", ylabel=name)
        return _saved(figure, suffix)


def typeset(formula: str) -> bytes | None:
    """One line of LaTeX as SVG outlines, which need no font and no script; None if it is beyond
    matplotlib."""
    spaced = re.sub(
        r"\\left\. |\\right\|(?=_)", lambda m: "|" * ("|" in m[0]), formula.replace("&", "")
    )
    with _figure(0.1, 0.1) as figure:
        figure.set_layout_engine("none")
        figure.text(0, 0, "$" + spaced.replace(r"\frac", r"\dfrac") + "$", size=13)
        try:
            return _saved(figure, ".svg", bbox_inches="tight", pad_inches=0.03, transparent=True)
        except (ValueError, RecursionError):
            return None
