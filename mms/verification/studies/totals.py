"""The limit of runs that were made elsewhere, and need not end on one grid in both directions."""

from dataclasses import replace
from math import log

from mms.solvers.grid import Grid
from mms.verification.causes import Cause, rank
from mms.verification.judging.evidence import Finding, Wanted
from mms.verification.judging.limit import judge_totals
from mms.verification.judging.observed import observed_order
from mms.verification.measuring.errors import Errors
from mms.verification.studies.outcome import Outcome
from mms.verification.studies.runs import Runs

_NO_SOLUTION = Finding(
    Cause.NO_REFERENCE,
    "without an exact solution, nothing shows that the results converge to the right limit",
)
_TOO_FEW = Finding(Cause.UNSETTLED, "too few runs show their limit", Wanted.FINER)


def limit_by_totals(runs: Runs, outcomes: list[Outcome]) -> Finding:
    """Whether each study's last error is the sum of a temporal part and a spatial one."""
    if runs.case.exact is None:
        return _NO_SOLUTION
    finest = [k.sequence.grid(k.sequence.finest) for k in outcomes if k.sequence.counts]
    findings = (_on(grid, runs.errors, outcomes) for grid in finest)
    worst = min(filter(None, findings), key=lambda found: rank(found.cause), default=_TOO_FEW)
    advice = runs.limits.obstacle(Grid(2 * cells, 2 * steps) for cells, steps in finest)
    return replace(worst, reason=f"{worst.reason}; {advice}") if worst.wants and advice else worst


def _on(grid: Grid, errors: Errors, outcomes: list[Outcome]) -> Finding | None:
    """None if a study cannot tell its part of this grid's error."""
    parts = [_part(outcome, grid, errors) for outcome in outcomes]
    if None in parts:
        return None
    error = float(errors.sizes(grid).max())
    return judge_totals(error, sum(filter(None, parts)), errors.floor(grid))


def _part(outcome: Outcome, grid: Grid, errors: Errors) -> float | None:
    """The error that this study's direction leaves on the grid, from the nearest of its rows."""
    if outcome.finding.cause is Cause.EXACT:
        return 0.0
    count = grid.count(outcome.sequence.direction)
    rows = zip(outcome.sequence.counts, outcome.rows(errors), strict=False)
    known = {n: row.own_error for n, row in rows if row.own_error}
    if not known:
        return None
    nearest = min(known, key=lambda n: abs(log(n / count)))
    order = observed_order(outcome.whole) or outcome.claim.order or 0.0
    return known[nearest] * (nearest / count) ** order
