"""Each threshold has examples on both sides, and one of them changes if it is moved far."""

import sys
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from math import inf, log2

import numpy as np
import pytest

import mms
import mms.api  # so that all which uses a threshold is loaded before one is moved
from mms.solvers.grid import Grid
from mms.solvers.python.function import GivenFunction
from mms.solvers.record import Run
from mms.verification.experiments.first_step import wrong_first_step
from mms.verification.experiments.milder import milder_versions
from mms.verification.experiments.recognition import matching
from mms.verification.judging import thresholds
from mms.verification.judging.evidence import Claim, ErrorSplit, Series
from mms.verification.judging.limit import judge_limit, judge_totals
from mms.verification.judging.order import judge_order
from mms.verification.planning.stiffness import stiffness_of
from mms.verification.request import Request
from mms.verification.sources import Source
from mms.verification.timing.budget import Budget
from tests.judging.test_orders import COUNTS, SECOND, in_time, power, series, with_orders
from tests.support import stiff

FAR = 5
SPECTRAL, UNCLAIMED = Claim(None, is_spectral=True), Claim(None)
PASS, CONFIRM = "pass", "pass, CONFIRMATION"
FINER, REMOVED = "unsettled, FINER", "unsettled, OTHER_REMOVED"


def in_words(finding):
    return f"{finding.cause or 'pass'}" + (f", {finding.wants.name}" if finding.wants else "")


def judged(whole, claim=SECOND, **more):
    return in_words(judge_order(in_time(whole, **more), claim))


def cause(whole, claim=SECOND, **more):
    return judged(whole, claim, **more).split(",")[0]


def errors(sizes, noise=1e-15, **more):
    return Series(COUNTS[: len(sizes)], tuple(sizes), (noise,) * len(sizes), **more)


def erratic(*orders):
    return errors(list(accumulate(orders, lambda size, p: size / 2**p, initial=1)), is_erratic=True)


def near_the_noise(order, ratio, count=6, **more):
    """Its last size is that many times its noise."""
    sizes = [(n / COUNTS[count - 1]) ** -order * 1e-8 for n in COUNTS[:count]]
    return series(sizes, 1e-8 / ratio, **more)


def with_a_lower_power(share):
    """Of order 1, with that share of the last change."""
    return series([(n / 320) ** -4.0 * 1e-9 + share * 1e-9 * 320 / n for n in COUNTS[:6]], 1e-20)


def limit(*remainders, explained=1.0):
    splits = [
        ErrorSplit(Grid(0, 10 << k), explained, remainder, 1e-9, {"time": explained}, {"time": 2})
        for k, remainder in enumerate(remainders)
    ]
    return judge_limit(splits, allowance=1e3).verdict


def on_relaxation(alpha, lam, exact=None, rule="L1"):
    return stiff.verified(stiff.relaxation(alpha, lam, exact=exact), stiff.SOLVERS[rule])


def is_resolved_apart(*given):
    return bool(on_relaxation(*given).further_studies)


def off_by(error, problem=None, **options):
    """The case of a solver whose error is this function of its counts and times."""
    problem = problem or mms.Problem("y_t = f", "t^3")

    def solver(_, steps):
        t = np.linspace(0, 1, steps + 1)
        return problem.cases[0].exact(t) + error(steps, t)

    return mms.verify(problem, solver=solver, max_steps=640, **options).cases[0]


def in_the_first_steps(lam):
    """An order that does not settle there, on a problem of that stiffness."""
    problem = mms.Problem(f"y_t = -{lam}*y + f", "t^3")
    case = off_by(
        lambda n, t: n ** -(2 + np.sin(n) / 3) * (t == 1 / n) + t / n**3, problem, time_order=2
    )
    return bool(case.further_studies) or "version" in case.reason


def has_a_layer(share):
    """Whether the final time alone is judged, if the solution drops by that share at once."""
    problem = mms.Problem("y_t = -1e5*y + f", f"1 - {share} + {share}*exp(-1e5*t) - t^3/10")
    return bool(
        off_by(lambda n, t: t / t[-1] / n**2, problem, time_order=2).studies[0].norm != "max"
    )


def is_compressed(share):
    """Whether the resolved version's solution is, if that share of it is the equation's layer."""
    problem = mms.Problem("y_t = -100*y + f", f"(1 - {share})*t + {share}*(1 - exp(-100*t))")
    return next(milder_versions(problem.cases[0], 0.1, ())).is_compressed


def stiffness(equation, exact):
    return stiffness_of(mms.Problem(equation, exact).cases[0])


def has_a_wrong_first_step(jump=0.08, with_the_steps=1.0, with_the_cells=1.0):
    """Doubling a count multiplies the jump by that factor."""

    def solver(problem, cells, steps):
        size = jump * with_the_steps ** log2(steps / 10) * with_the_cells ** log2(cells / 8)
        twin = replace(stiff.SOLVERS["L1 with differences"], first=1 - size)
        return twin.on_an_interval(problem, cells, steps)

    source, grid = Source(Request(solver=GivenFunction(solver)), Budget(inf)), Grid(8, 10)
    runs = source.runs(stiff.relaxation(0.5, 100, in_space=True).cases[0])
    runs.make([grid])
    return wrong_first_step(source, runs, [grid]) is not None


def l1_off_by(share, from_steps=0):
    def solver(problem, steps):
        t, y = stiff.SOLVERS["L1"].of_an_ode(problem, steps)
        return t, y * (1 + share * (steps >= from_steps))

    problem = stiff.relaxation(0.4, 0.7, exact="1 + t^2")
    return mms.verify(problem, solver=solver, time_order=2, max_steps=320).cases[0]


@dataclass(frozen=True)
class SchemeAt:
    distance: float

    def difference(self, case, run):
        return self.distance


def schemes_that_match(ratio):
    schemes = {SchemeAt(1e-14): 0.0, SchemeAt(ratio * 1e-14): 0.0}
    return len(matching(None, Run(Grid(0, 10), None, (0.0, 0.0)), schemes))


def hints_at_other_times(size):
    return "its steps were taken as equal" in off_by(lambda n, t: size * np.sin(np.pi * t)).reason


def amplified(rate):
    problem = mms.Problem(f"y_t = {rate}*y + f", "t^4")
    return off_by(lambda n, t: 2 * t, problem).cause


def spectral_in_time(share):
    """Its spatial error changes by this share from one degree to the next."""
    problem = mms.Problem("u_t = u_xx + f", "exp(t + x)")

    def solver(_, cells, steps):
        x = np.linspace(0, 1, cells + 1)
        return np.exp(1 + x) + (1 + share * np.sin(steps)) / cells**2 + 20.0**-steps * 1e4

    claims = {"time_order": "spectral", "max_steps": 64, "max_cells": 64}
    return mms.verify(problem, solver=solver, **claims).cases[0].studies[0].verdict


# For each: a function of one number, and what it gives on two such numbers.
EXAMPLES = {
    "ORDER_TOLERANCE": (lambda p: cause(power(p)), {1.95: PASS, 1.8: "order-short"}),
    "SAME_ORDER": (lambda p: judged(power(p)), {1.98: PASS, 1.92: CONFIRM}),
    "SETTLED_CHANGE": (lambda m: cause(with_orders(2, 2 + m)), {0.05: PASS, 0.3: "unsettled"}),
    "STALLED_ORDER": (lambda p: cause(power(p), UNCLAIMED), {0.015: "wrong-limit", 0.08: PASS}),
    "ORDER_JITTER": (
        lambda m: judged(with_orders(2.2 + m, 2.2)),
        {2e-4: PASS, 2e-3: CONFIRM},
    ),
    "MIN_FITTED_SHARE": (
        lambda share: cause(with_a_lower_power(share), Claim(4.0)),
        {0.001: PASS, 0.005: "unsettled"},
    ),
    "GRIDS_AHEAD": (
        lambda p: cause(with_orders(p, p + 0.01, p - 0.02)),
        {2.2: PASS, 1.97: "unsettled"},
    ),
    "SPECTRAL_ORDER": (
        lambda p: cause(
            errors([2.0 ** (-p * k) for k in range(3)] + [1e-13], 2.0 ** (-3 * p)), SPECTRAL
        ),
        {14: PASS, 5: "round-off"},
    ),
    "MIN_SHARE_OF_TREND": (
        lambda p: cause(erratic(2, 2, 2, p, p), UNCLAIMED),
        {1.6: PASS, 0.5: "unsettled"},
    ),
    "FEW_GRIDS_MARGIN": (lambda p: cause(erratic(p, p, p)), {1.5: "unsettled", 1: "order-short"}),
    "UNRESOLVED_STIFFNESS": (partial(is_resolved_apart, 0.5), {5: False, 25: True}),
    "NEGLIGIBLE_STIFFNESS": (in_the_first_steps, {6: False, 30: True}),
    "RESOLVED_STIFFNESS": (
        lambda lam: on_relaxation(0.5, lam).further_studies[0].changed,
        {100: {"lam": 0.1}},
    ),
    "LAYER_SHARE": (
        has_a_layer,
        {0.05: False, 0.3: True},
    ),
    "OWN_LAYER_SHARE": (is_compressed, {0.05: True, 0.3: False}),
    "DISTINCT_ORDERS": (
        lambda b: bool(stiffness(f"caputo(y, 0.9) + caputo(y, {b}) = f", "t^3").of_the_terms),
        {0.8: False, 0.4: True},
    ),
    "STEEP_START": (
        lambda rate: bool(stiffness("y_t = f", f"1 - exp(-{rate}*t)").of_the_solution),
        {5: False, 20: True},
    ),
    "NEGLIGIBLE_JUMP": (has_a_wrong_first_step, {5e-4: False, 2e-3: True}),
    "STEADY_JUMP": (lambda k: has_a_wrong_first_step(with_the_steps=k), {0.99: True, 0.95: False}),
    "MAX_SPATIAL_JUMP_SHARE": (
        lambda k: has_a_wrong_first_step(with_the_cells=k),
        {0.5: False, 0.9: True},
    ),
    "SAME_VALUES": (lambda share: bool(l1_off_by(share).recognised), {5e-11: True, 3e-10: False}),
    "DIFFERENT_VALUES": (
        lambda share: "but not with" in "".join(l1_off_by(share, from_steps=80).warnings),
        {5e-8: False, 3e-7: True},
    ),
    "DISTINCT_SCHEME_RATIO": (schemes_that_match, {50: 2, 200: 1}),
    "MIN_SIGNAL_TO_NOISE": (
        lambda ratio: cause(near_the_noise(0, ratio)) == "exact",
        {5: True, 20: False},
    ),
    "NEAR_ROUND_OFF": (
        lambda ratio: judged(
            series((1e-2, 2.5e-3, 6.25e-4, 1.56e-4, 3.9e-5, 3e-5), 3e-5 / ratio, other_share=0.9)
        ),
        {60: PASS, 200: REMOVED},
    ),
    "WORTH_REFINING": (
        lambda ratio: judged(near_the_noise(1.93, ratio)),
        {1000: PASS, 4000: CONFIRM},
    ),
    "MAX_ORDER_UNCERTAINTY": (
        lambda ratio: cause(near_the_noise(1, ratio, count=4)),
        {250: "unsettled", 1200: "order-short"},
    ),
    "MIN_GROWTH": (
        lambda k: cause(series((1e-3, 1e-3, k * 1.5e-3, k * 1e-3))) == "diverges",
        {2: False, 8: True},
    ),
    "SPECTRAL_ROUND_OFF": (
        lambda last: cause(errors([1e-1, 1e-5, last]), SPECTRAL),
        {5e-12: PASS, 3e-11: "unsettled"},
    ),
    "EXACT_ERROR": (
        lambda size: cause(series(lambda n: size, size), is_rounded=True),
        {5e-10: "exact", 3e-9: "round-off"},
    ),
    "SOLVER_TOLERANCE": (
        lambda size: off_by(lambda n, t: t / n + size, time_order=1).verdict,
        {5e-8: "pass", 3e-7: "inconclusive"},
    ),
    "RESOLVED_ERROR": (hints_at_other_times, {0.005: False, 0.03: True}),
    "ILL_CONDITIONED_ERROR": (amplified, {8.5: "wrong-limit", 10: "ill-conditioned"}),
    "BLOWN_UP_ERROR": (
        lambda last: cause(series((last / 100, last / 10, last)), Claim(2.0, can_fail=False)),
        {50: "unsettled", 200: "diverges"},
    ),
    "NEGLIGIBLE_OTHER_SHARE": (
        lambda share: judged(power(2, other_share=share), has_mixed_term=True),
        {0.015: PASS, 0.1: REMOVED},
    ),
    "MAX_OTHER_SHARE_TO_FAIL": (
        lambda share: judged(power(1, other_share=share)),
        {0.1: "order-short", 0.5: REMOVED},
    ),
    "MAX_TEMPORAL_SHARE": (
        lambda share: judged(power(2, other_share=share), holds_other_error=True),
        {0.05: PASS, 0.2: REMOVED},
    ),
    "UNCANCELLED_SPATIAL_SHARE": (spectral_in_time, {0.05: "pass", 0.2: "inconclusive"}),
    "NEGLIGIBLE_REMAINDER": (limit, {0.01: "pass", 0.05: "inconclusive"}),
    "STEADY_REMAINDER": (lambda k: limit(10 * k, 10), {1.05: "fail", 1.3: "inconclusive"}),
    "EXPLAINED_RATIO": (
        lambda ratio: judge_totals(ratio, 1, 0).verdict,
        {1.1: "pass", 2: "inconclusive"},
    ),
    "UNEXPLAINED_RATIO": (
        lambda ratio: judge_totals(ratio, 1, 0).verdict,
        {3: "inconclusive", 10: "fail"},
    ),
}


def outcomes(name):
    function, wanted = EXAMPLES[name]
    return {number: function(number) for number in wanted}


def test_every_threshold_has_examples():
    assert list(EXAMPLES) == [name for name in vars(thresholds) if name.isupper()]


@pytest.mark.parametrize("name", EXAMPLES)
def test_its_examples(name):
    assert outcomes(name) == EXAMPLES[name][1]


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1 / FAR, FAR])
@pytest.mark.parametrize("name", EXAMPLES)
def test_they_notice_if_it_moves_far(monkeypatch, name, factor):
    value = getattr(thresholds, name)
    moved = min(value * factor, 1) if "SHARE" in name else value * factor
    for module in [module for key, module in sys.modules.items() if key.startswith("mms.")]:
        if vars(module).get(name) is value:
            monkeypatch.setattr(module, name, moved)
    assert outcomes(name) != EXAMPLES[name][1]
