"""From a file to a verdict on each column of errors."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import inf, isfinite, log

from mms.errors import ProblemError
from mms.omissions import Omission
from mms.printed import omitted
from mms.printed.cells import Cell, Sheet
from mms.printed.claims import Claims, NoValueError
from mms.printed.headings import values_in
from mms.printed.judging import judge_column, series_of
from mms.printed.layout.orientation import Layout, layout_of
from mms.printed.matching import Match, matches, without_rates
from mms.printed.misprints import Correction, mended, wrong_rates
from mms.printed.report import Column, Misprint, Row, Table, Tables
from mms.verification.causes import Cause, rank
from mms.verification.judging.evidence import Claim, Finding, Series
from mms.verification.judging.observed import observed_order

_MOST_ROWS = 1000
_TOO_LONG = f"it has more than {_MOST_ROWS} rows"
_NO_LADDER = "no column of steps with errors beside it was found"


def check(sheets: list[Sheet], claims: Claims) -> Tables:
    tables, skipped = [], []
    left_out: list[Omission] = []
    before: list[Match] = []
    for number, sheet in enumerate(sheets, 1):
        title = sheet.title or f"Table {number}"
        is_too_long = len(sheet.rows) > _MOST_ROWS
        layout = Layout() if is_too_long else layout_of(sheet)
        if found := _matches_in(layout, claims):
            tables.append(_table(title, found, layout, values_in(sheet.title), claims))
            left_out += omitted.of_a_read_sheet(title, sheet, found)
            left_out += omitted.across_a_break(title, before, found)
            before = found
        else:
            reason = _TOO_LONG if is_too_long else sheet.obstacle or _NO_LADDER
            skipped.append(f"{title}: {reason}")
            left_out += omitted.of_an_unread_sheet(title, sheet, reason)
    if not tables:
        raise ProblemError(
            "\n".join(["it holds no table of errors that can be read", *skipped[:5]])
        )
    report = Tables(tuple(tables), tuple(skipped), left_out=tuple(left_out))
    if all(column.cause is Cause.NO_REFERENCE for column in report.columns):
        raise ProblemError(report.columns[0].reason)
    return report


def _matches_in(layout: Layout, claims: Claims) -> list[Match]:
    """None in a table whose rows mostly stand alone."""
    lone_rows = sum(len(block.steps[0].cells) < 2 for block in layout.blocks)
    if lone_rows >= len(layout.blocks) / 2:
        return []
    return [match for block in layout.blocks for match in matches(block, claims)]


def _table(
    title: str, found: list[Match], layout: Layout, values: Mapping[str, float], claims: Claims
) -> Table:
    """`values` are those of its caption."""
    judged = [_judged(match, values, claims) for match in found]
    misprints = dict.fromkeys(misprint for _, own in judged for misprint in own)
    columns = tuple(column for column, _ in judged)
    return Table(title, columns, tuple(misprints), tuple(dict.fromkeys(layout.unread)))


def _judged(
    match: Match, values: Mapping[str, float], claims: Claims
) -> tuple[Column, list[Misprint]]:
    printed, corrections = mended(match.printed)
    # So many are no misprints: the rates mean something else, and no error is to be put right.
    are_other_rates = len(corrections) > max(match.compared / 2, 1)
    if are_other_rates:
        printed, corrections = match.printed, wrong_rates(match.printed)
    misprints = [_misprint(match, correction) for correction in corrections]
    series = series_of(printed)
    values = {**values, **values_in("; ".join(match.labels))}
    try:
        claim = _claim(match, values, claims)
        found = _finding(match, series, claim)
        found = replace(found, reason="; ".join([found.reason, *claims.overruled(values)]))
    except NoValueError as error:
        claim, found = Claim(None), Finding(Cause.NO_REFERENCE, str(error))
    if are_other_rates:
        doubt = "most printed rates do not follow from the errors, unless they mean something else"
        found = _worse(found, Finding(Cause.UNSETTLED, doubt))
    elif corrections:
        count = "a misprint" if len(corrections) == 1 else f"{len(corrections)} misprints"
        found = Finding(Cause.WRONG_DATA, f"it has {count}; with what would fit, {found.reason}")
    column = Column(
        match.named(match.errors),
        found.verdict,
        found.cause,
        found.reason,
        observed_order(series) if all(map(isfinite, series.sizes)) else None,
        claim.order,
        match.steps.name,
        tuple(_rows(match)),
    )
    return column, misprints


def _claim(match: Match, values: Mapping[str, float], claims: Claims) -> Claim:
    """Where several steps with a claim shrink together, the slowest part of the error decides."""
    claim = claims.of(match.steps.name, values)
    others = [s for s in match.block.steps if s is not match.steps and claims.names(s.name)]
    for strip in others:
        other = next(without_rates(match.block, match.errors, [strip]), None)
        order = claims.of(strip.name, values).order
        if other and order is not None:
            in_these_steps = order * _log_of_refinement(other) / _log_of_refinement(match)
            if 0 < in_these_steps < (claim.order or inf):
                claim = Claim(in_these_steps)
    return claim


def _log_of_refinement(match: Match) -> float:
    counts = match.printed.refinement.counts
    return log(counts[-1] / counts[0]) if len(counts) > 1 else 1.0


def _worse(found: Finding, doubt: Finding) -> Finding:
    link = "but" if found.cause is None else "and"
    return Finding(
        min(found.cause, doubt.cause, key=rank), f"{found.reason}; {link} {doubt.reason}"
    )


def _finding(match: Match, series: Series, claim: Claim) -> Finding:
    refinement = match.printed.refinement
    if unreadable := [cell.text for cell in match.errors.cells if cell.is_words]:
        return Finding(Cause.NO_RESULT, f"{unreadable[0]!r} cannot be read as a number")
    if refinement.is_in_doubt and not match.agreeing and not claim.is_spectral:
        advice = "no printed rate bears that out; add a column of step sizes"
        return Finding(Cause.UNSETTLED, f"perhaps {refinement.remark}, but {advice}")
    found = judge_column(series, claim)
    remarks = [found.reason, refinement.remark]
    if match.printed.kind == "ratio":
        remarks.append("the printed rates are ratios of errors, and not orders")
    if len(match.block.steps) > 1:
        remarks.append(f"the order is in {match.steps.name}")
    return replace(found, reason="; ".join(filter(None, remarks)))


def _misprint(match: Match, correction: Correction) -> Misprint:
    """The correction in the table's own terms: its names, and numbers as it prints them."""
    row, expected = correction.row, correction.expected
    if correction.what == "rate":
        assert match.rates is not None
        name, cell = match.named(match.rates), match.rate_cells[row]
        if match.rates.cells[match.rows[row]] is not cell:
            row += 1  # it stands beside the second of its rows
        decimals = len(cell.shown.partition(".")[2])
        shown = f"{expected:.{min(max(decimals, 2), 8)}f}"
        expected = float(shown)
    elif correction.what == "error":
        name, cell = match.named(match.errors), match.errors.cells[match.rows[row]]
        shown = _without_idle_zeros(f"{expected:.12e}")
    else:
        name = ", ".join([*match.block.labels, match.steps.name])
        cell = match.steps.cells[match.rows[row]]
        expected = _step_times(expected, cell, match.printed.refinement.counts[row])
        shown = _without_idle_zeros(f"{expected:.6g}")
    assert cell.number is not None
    reason = f"{cell.shown} is printed, and {shown} would fit: {correction.why}"
    return Misprint(match.row(row), name, cell.number.value, expected, reason)


def _step_times(factor: float, cell: Cell, count: float) -> float:
    """What the cell would hold if its count were larger by the factor. It may hold a size."""
    assert cell.number is not None
    is_a_count = abs(cell.number.value / count - 1) < 0.5
    return cell.number.value * (factor if is_a_count else 1 / factor)


def _without_idle_zeros(number: str) -> str:
    return re.sub(r"0+e", "e", number).replace(".e", "e")


def _rows(match: Match) -> Iterator[Row]:
    printed = match.printed
    orders = [None, *printed.orders]
    rates = ["", *(cell.shown for cell in match.rate_cells)] + [""] * len(match.rows)
    for k, row in enumerate(match.rows):
        step, error = match.steps.cells[row].shown, match.errors.cells[row].shown
        value = abs(printed.errors[k].value)
        yield Row(step, printed.refinement.counts[k], value, error, rates[k], orders[k])
