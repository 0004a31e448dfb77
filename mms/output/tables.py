"""The cells of a convergence table, the same in every format."""

from collections.abc import Sequence
from itertools import pairwise
from math import isfinite, log

from mms.omissions import in_words
from mms.problem.derivation.mismatch import NOT_AS_WRITTEN
from mms.solvers.grid import UNIT
from mms.verification.grids import OTHER
from mms.verification.measuring.levels import Level
from mms.verification.report import CaseReport, Report, Study, tally
from mms.version import __version__

_NORMS = {"max": ("max", r"E_\infty"), "l2": ("L2", "E_2"), "h1": ("H1", "E_{H^1}")}
"""In words and in LaTeX."""
LEGEND = (
    "own error: with the other direction's part removed. change: of the error field since the "
    "grid before. order: from the changes; the verdict rests on it."
)


def shown_norms(study: Study) -> list[str]:
    """The judged norm and one to compare it with, over the same levels."""
    final = "final_" if study.norm.startswith("final_") else ""
    return [final + norm for norm in (("l2", "h1") if study.norm.endswith("h1") else ("max", "l2"))]


def norm_name(norm: str) -> str:
    final, _, in_space = norm.rpartition("_")
    return f"{final} {_NORMS[in_space][0]}".lstrip()


def norm_symbol(norm: str) -> str:
    """Of the error in this norm, in LaTeX."""
    final, _, in_space = norm.rpartition("_")
    return f"${_NORMS[in_space][1]}{'(T)' if final else ''}$"


def scientific(value: float | None) -> str:
    return "" if value is None else f"{value:.4e}"


def rates(study: Study, errors: Sequence[float | None]) -> list[float | None]:
    found: list[float | None] = [None]
    for (coarse, fine), (before, after) in zip(
        pairwise(study.levels), pairwise(errors), strict=True
    ):
        refinement = log(study.count(fine) / study.count(coarse))
        has_errors = before and after and isfinite(before + after)
        usable = has_errors and refinement and study.verdict != "exact"
        found.append((log(before or 1) - log(after or 1)) / refinement if usable else None)
    return found[: len(study.levels)]


def _is_clean(level: Level, norm: str) -> bool:
    """Whether the other direction's part is small, so that the errors' own rates mean something."""
    return (
        level.own_error is None or abs(level.errors[norm] / (level.own_error or 1e-300) - 1) <= 0.1
    )


def rows(study: Study) -> list[list[str]]:
    """The cells under the headings of `table`, with both counts."""
    levels = study.levels
    own = [level.own_error for level in levels]
    columns = [
        [str(level.cells or "") for level in levels],
        [str(level.steps or "") for level in levels],
        *(column for norm in shown_norms(study) for column in _errors_and_rates(study, norm)),
        _written(own, ".4e"),
        _written(rates(study, own), ".2f"),
        _written([level.change for level in levels], ".2e"),
        _written([level.order for level in levels], ".2f"),
    ]
    return list(map(list, zip(*columns, strict=True)))


def _errors_and_rates(study: Study, norm: str) -> tuple[list[str], list[str]]:
    errors = [level.errors[norm] for level in study.levels]
    clean = [v.errors[norm] if _is_clean(v, study.norm) else None for v in study.levels]
    return _written(errors, ".4e"), _written(rates(study, clean), ".2f")


def _written(values: Sequence[float | None], style: str) -> list[str]:
    return ["" if value is None else format(value, style) for value in values]


def table(study: Study) -> tuple[list[str], list[list[str]]]:
    """Headings and rows, without the count of a direction that the problem lacks."""
    errors = [word for norm in shown_norms(study) for word in (f"{norm_name(norm)} error", "rate")]
    headings = ["cells", "steps", *errors, "own error", "rate", "change", "order"]
    cells = rows(study)
    kept = [k for k in range(len(headings)) if k > 1 or not cells or cells[0][k]]
    return [headings[k] for k in kept], [[row[k] for k in kept] for row in cells]


def remark(study: Study) -> str:
    """What the table's columns are, where that is not the usual."""
    remarks = []
    if study.reference and study.levels:
        remarks.append(f"The errors are against {study.reference}.")
    if tolerances := dict.fromkeys(f"{v.tolerance:g}" for v in study.levels if v.tolerance):
        remarks.append(f"The steps are those taken at the tolerances {', '.join(tolerances)}.")
    if study.judged_part:
        remarks.append(f"The changes and orders are those {study.judged_part}.")
    if study.norm != "max":
        remarks.append(f"The own error and the changes are in the norm {study.norm}.")
    if any(
        level.cells and level.steps and not _is_clean(level, study.norm) for level in study.levels
    ):
        other, names = OTHER[study.direction], " and ".join(map(norm_name, shown_norms(study)))
        remarks.append(
            f"The {names} errors include the error in {other}, and the own error does not. "
            f"Raise --{UNIT[other]} to make that part smaller."
        )
    return " ".join(remarks)


def shown(case: CaseReport) -> list[Study]:
    """Without the one that stands in for a direction that the problem lacks."""
    return [study for study in case.studies if study.levels or study.verdict != "exact"]


def blind_spots(case: CaseReport) -> str:
    """What ends a pass of the user's solver."""
    reasons = dict.fromkeys(spot.reason for spot in case.blind_spots)
    if case.verdict != "pass" or not case.is_own_solver or not reasons:
        return ""
    return f"This test can hide bugs: {'; '.join(reasons)}. `mms audit` looks for them."


def expectation(study: Study) -> str:
    if study.expected_order is None:
        return study.prediction
    text = f"expected {study.expected_order:.4g}, {study.prediction}"
    if study.expected_final_order not in (None, study.expected_order):
        seen = (
            ""
            if study.observed_final_order is None
            else f", observed {study.observed_final_order:.2f}"
        )
        text += f" (at the last level: expected {study.expected_final_order:.4g}{seen})"
    return text


def summary(report: Report) -> str:
    counts = tally([case.verdict for case in report.cases])
    if report.errors:
        counts.append(f"{len(report.errors)} could not be verified")
    if report.interrupted:
        counts.append("interrupted")
    text = ", ".join(counts) or "nothing was verified"
    if altered := sum(case.holds_as_written is False for case in report.cases):
        text += f"; in {altered} of them {NOT_AS_WRITTEN}"
    if exact := sum(case.verdict == "pass" and has_an_exact_study(case) for case in report.cases):
        text += f"; in {exact} of them an order was not tested, as the solver is exact there"
    return f"{text}; {in_words(report.left_out)}" if report.left_out else text


def has_an_exact_study(case: CaseReport) -> bool:
    return any(study.verdict == "exact" and study.levels for study in case.studies)


def provenance(command: str) -> str:
    return f"Made by mms {__version__}" + (f" with: {command}" if command else ".")
