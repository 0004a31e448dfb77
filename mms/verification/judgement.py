"""A finished ladder as a verdict, a reason and a table."""

from contextlib import suppress

import numpy as np

from mms.verification.fields import difference, in_first_steps, largest, norms, whereabouts
from mms.verification.ladder import Ladder
from mms.verification.orders import (
    FAILING,
    PASSING,
    STEP,
    TOLERANCE,
    Trend,
    observed_orders,
    trend,
)
from mms.verification.report import Level, Study, Verdict
from mms.verification.running.solvers import Breakdown, BuiltIn
from mms.verification.runs import WORTH_IT, Run
from schemes import GridSolution

_RICHER = {"time": "exp(t) or t^3.5", "space": "sin(x) or exp(x)"}


def exact_verdict(ladder: Ladder) -> tuple[Verdict, str]:
    if ladder.source.precision and not ladder.expectation.may_be_exact:
        return (
            "inconclusive",
            "the error is below the digits that the solver gives; write more digits",
        )
    return "exact", (
        f"in {ladder.direction} the solver reproduces this solution to round-off, so no order was "
        f"tested; use a richer solution, with a factor such as {_RICHER[ladder.direction]}"
    )


def judge(ladder: Ladder, polluted: bool, fixed: bool) -> tuple[Verdict, str]:
    expected, orders = ladder.expectation.order, ladder.orders
    if len(ladder.changes) > 1 and not ladder.usable:
        return exact_verdict(ladder)
    if ladder.trend in PASSING or (fixed and _three_grids_agree(ladder)):
        above = expected is not None and orders[-1] > expected + TOLERANCE
        return "pass", f"the order settles at {orders[-1]:.2f}" + ", above the expected one" * above
    if ladder.passes:
        return (
            "pass",
            f"the error falls to round-off at order {orders[-1]:.2f}, no less than expected",
        )
    if ladder.trend in FAILING and not polluted:
        if ladder.is_low_at_the_end:
            return "fail", (
                f"at the last level the order settles at {ladder.final_orders[-1]:.2f}, below the "
                f"expected {expected:.4g}"
            )
        what = "the error stalls"
        if ladder.trend is Trend.LOW:
            what = f"the order settles at {orders[-1]:.2f}, below the expected {expected:.4g}"
        if ladder.trend is Trend.GROWING:
            what = "the error grows as the grid is refined"
        return "fail", f"{what}; the error is {whereabouts(ladder.source.case, ladder.last_change)}"
    seen = f" (last orders: {', '.join(f'{p:.2f}' for p in orders[-3:])})" if orders else ""
    if ladder.is_doubtful:
        at_end = ", ".join(f"{p:.2f}" for p in ladder.final_orders[-3:])
        seen += f", and at the last level it points to a lower one ({at_end})"
    return "inconclusive", f"the order has not settled{seen}; {_advice(ladder, polluted, fixed)}"


def _three_grids_agree(ladder: Ladder) -> bool:
    """Three fixed grids give one order from the changes, and two from the errors themselves."""
    if len(ladder.counts) != 3 or ladder.usable < 2 or ladder.source.case.exact is None:
        return False

    def agree(fields: list[GridSolution]) -> bool:
        errors = [max(largest(field.u), 1e-300) for field in fields]
        rates = -np.diff(np.log(errors)) / np.diff(np.log(ladder.counts))
        settled = trend(errors, rates.tolist(), ladder.expectation.order) in PASSING
        return settled and bool(np.abs(rates - ladder.orders[0]).max() <= STEP)

    errors = [run.error for run in ladder.runs]
    if ladder.other < 4 or agree(errors):
        return agree(errors)
    rough = [ladder.source.get(*ladder.grid(n, ladder.other // 2)).error for n in ladder.counts]
    return agree(list(map(ladder.at_others_limit, errors, rough)))


def _advice(ladder: Ladder, polluted: bool, fixed: bool) -> str:
    in_time = ladder.direction == "time"
    own, other = ("steps", "cells") if in_time else ("cells", "steps")
    blurred = ladder.source.precision and ladder.changes[-1:] < [30 * n for n in ladder.noises[-1:]]
    if ladder.usable < len(ladder.changes) or blurred:
        more = "write more digits" if ladder.source.precision else "use a solution that varies more"
        return f"round-off was reached first, so {more}"
    if polluted:
        remedy = (
            f"--{other}" if getattr(ladder.source.settings, other) else f"--budget or --max-{other}"
        )
        return f"the error in {'space' if in_time else 'time'} gets in the way, so raise {remedy}"
    advice = f"raise {ladder.limit or '--budget'}"
    if fixed:
        advice = f"add finer grids to --{own}"
    elif ladder.limit == "memory":
        advice = f"finer grids need too much memory, so lower --{other} or try another scheme"
    lags = in_time and ladder.has_its_order_at_the_end and not ladder.is_doubtful
    if lags and not ladder.expectation.slack and in_first_steps(ladder.last_change):
        return (
            f"it is {ladder.final_orders[-1]:.2f} at the last level, but sets in slowly in the "
            f"first steps; {advice}, or use a solution that starts like t^3"
        )
    return advice


def summarise(ladder: Ladder, verdict: Verdict, reason: str) -> Study:
    case, expectation = ladder.source.case, ladder.expectation
    orders = [] if verdict == "exact" else ladder.orders
    errors = [run.error for run in ladder.runs]
    if case.exact is None and errors:
        finer = _finer_run(ladder).error
        errors = [difference(error, finer) for error in errors if error is not finer]
    changes, by_level = [None, *ladder.changes], [None, None, *orders, *[None] * len(errors)]
    levels = [
        Level(run.cells, run.steps, norms(case, error), change, order)
        for run, error, change, order in zip(ladder.runs, errors, changes, by_level, strict=False)
    ]
    finals = [c for c, noise in zip(ladder.final_changes, ladder.noises, strict=True) if c > noise]
    unbroken = orders and finals == ladder.final_changes[: len(finals)]
    final_orders = observed_orders(ladder.counts, finals) if unbroken else []
    return Study(
        ladder.direction,
        verdict,
        reason,
        tuple(levels),
        expectation.order,
        orders[-1] if orders else None,
        expectation.final_order,
        final_orders[-1] if final_orders else None,
        expectation.why,
    )


def _finer_run(ladder: Ladder) -> Run:
    """What stands in for the exact solution: a finer run if one can be had, else the finest."""
    grid = ladder.grid(4 * ladder.counts[-1])
    if isinstance(ladder.source.solver, BuiltIn) and ladder.source.is_cheap(*grid, WORTH_IT):
        with suppress(Breakdown):
            return ladder.source.get(*grid)
    return ladder.runs[-1]
