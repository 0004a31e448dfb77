"""The judge on small sequences of errors, each of which one part of it decides."""

from dataclasses import replace
from itertools import accumulate
from math import inf

import pytest

from mms.verification.causes import Cause
from mms.verification.judging.evidence import AT_THE_FINAL_TIME, Claim, Evidence, Series, Wanted
from mms.verification.judging.interval import OrderInterval, compare
from mms.verification.judging.observed import error_law
from mms.verification.judging.order import judge_order
from mms.verification.judging.outlook import grids_to_decide

COUNTS = tuple(10 * 2**k for k in range(20))


def series(sizes, noise=1e-15, **more):
    sizes = tuple(map(sizes, COUNTS[:6])) if callable(sizes) else tuple(sizes)
    return Series(COUNTS[: len(sizes) + 1], sizes, (noise,) * len(sizes), **more)


def power(p, **more):
    return series(lambda n: n**-p, **more)


def with_orders(*orders, **more):
    return series(accumulate(orders, lambda size, p: size / 2**p, initial=1e-2), **more)


def in_time(whole, *parts, **more):
    return Evidence("time", whole, parts, **more)


def at_the_end(p):
    return power(p, name=AT_THE_FINAL_TIME)


SECOND = Claim(2.0)
ROUGH = Claim(1.25, is_singular=True)
TOO_HIGH = Claim(2.0, left_by_roughness=1.5)
ERRATIC = (1e-2, 5e-3, 4e-4, 3e-4, 1e-5, 6e-6)
SINKING = (1e-2, 5e-3, 2e-3, 1e-7, 1e-7, 1e-7)
POLLUTED = power(1, other_share=0.9)
# Each: the evidence, the claim, and the cause and the runs that the judge wants.
CASES = {
    "the claimed order": (in_time(power(2)), SECOND, None, None),
    "a lower order": (in_time(power(1)), SECOND, Cause.ORDER_SHORT, None),
    "a lower order, seen once": (
        in_time(with_orders(1, 1, 1)),
        SECOND,
        Cause.ORDER_SHORT,
        Wanted.CONFIRMATION,
    ),
    "an order within the tolerance": (in_time(power(1.92)), SECOND, None, Wanted.CONFIRMATION),
    "orders that jump about": (in_time(series(ERRATIC)), SECOND, Cause.UNSETTLED, Wanted.FINER),
    "their trend": (
        in_time(Series(COUNTS[:6], ERRATIC, (1e-15,) * 6, is_erratic=True)),
        Claim(1.5),
        None,
        None,
    ),
    "errors that come to rest": (
        in_time(Series(COUNTS[:5], tuple(1e-4 + 10 / n**4 for n in COUNTS[:5]), (1e-15,) * 5)),
        SECOND,
        Cause.WRONG_LIMIT,
        None,
    ),
    "nothing but round-off": (in_time(series(lambda n: 1e-15)), SECOND, Cause.EXACT, None),
    "round-off too soon": (in_time(series(SINKING, 1e-7)), SECOND, Cause.ROUND_OFF, None),
    "the other error too soon": (
        in_time(series(SINKING, 1e-7), noise_is_other_error=True),
        SECOND,
        Cause.UNSETTLED,
        Wanted.OTHER_REMOVED,
    ),
    "a blow-up, though the order is a guess": (
        in_time(series((1.0, 1e3, 1e9))),
        Claim(2.0, can_fail=False),
        Cause.DIVERGES,
        None,
    ),
    "a lower order than a guess": (
        in_time(power(1)),
        Claim(2.0, can_fail=False),
        Cause.UNSETTLED,
        Wanted.FINER,
    ),
    "an explicit scheme on long steps": (
        in_time(series((1.0, 1e3, 1e9))),
        Claim(2.0, if_it_grows="unstable"),
        Cause.UNSETTLED,
        None,
    ),
    "a rough start": (in_time(power(0.75), at_the_end(1)), ROUGH, Cause.ORDER_SHORT, None),
    "a logarithm in the solution": (
        in_time(power(1.85)),
        replace(SECOND, logarithms=1),
        Cause.UNSETTLED,
        Wanted.FINER,
    ),
    "the order that roughness leaves": (in_time(power(1.5)), TOO_HIGH, Cause.CLAIM_TOO_HIGH, None),
    "less than roughness leaves": (in_time(power(1)), TOO_HIGH, Cause.ORDER_SHORT, None),
    "errors that hold a fifth of the other's": (
        in_time(power(2, other_share=0.2), holds_other_error=True),
        SECOND,
        Cause.UNSETTLED,
        Wanted.OTHER_REMOVED,
    ),
    "a share that is unknown": (
        in_time(power(1, other_share=None)),
        SECOND,
        Cause.UNSETTLED,
        Wanted.OTHER_SHARE,
    ),
    "a small share": (in_time(power(1, other_share=0.1)), SECOND, Cause.ORDER_SHORT, None),
    "a large share": (in_time(POLLUTED), SECOND, Cause.UNSETTLED, Wanted.OTHER_REMOVED),
    "a mixed term": (
        in_time(power(2, other_share=0.1), has_mixed_term=True),
        SECOND,
        Cause.UNSETTLED,
        Wanted.OTHER_REMOVED,
    ),
    "the order without that share": (in_time(POLLUTED, other_removed=power(2)), SECOND, None, None),
    "nothing without that share": (
        in_time(POLLUTED, other_removed=series(lambda n: 1e-12, 1e-12, is_extrapolated=True)),
        SECOND,
        Cause.EXACT,
        None,
    ),
    "a share that is round-off": (
        in_time(series((1e-2, 2.5e-3, 6.25e-4, 1.56e-4, 3.9e-5, 3e-5), 5e-7, other_share=0.9)),
        SECOND,
        None,
        None,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_finding(name):
    evidence, claim, cause, wants = CASES[name]
    found = judge_order(evidence, claim)
    assert (found.cause, found.wants) == (cause, wants), found.reason


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [
        (1.9, 2.1, "pass"),
        (1.8, 1.89, "fail"),
        (1.8, 1.9, "inconclusive"),
        (-inf, inf, "inconclusive"),
    ],
)
def test_an_interval_decides_only_if_all_of_it_does(low, high, verdict):
    assert compare(OrderInterval(low, high), 1.9) == verdict


@pytest.mark.parametrize("orders", [(3.68, 3.84, 3.93), (3.2, 3.55, 3.8), (4, 4, 4)])
def test_orders_above_the_claim_that_level_off_need_no_more_runs(orders):
    found = judge_order(in_time(with_orders(*orders)), Claim(3.0))
    assert (found.verdict, found.wants) == ("pass", None)


@pytest.mark.parametrize("ratio", [30, 50, 100, 200])
def test_orders_that_rise_as_a_lower_power_cancels_the_error_do_not_pass(ratio):
    sizes = [abs(2.0 ** (-3 * k) - 2.0**-k / ratio / 16) for k in range(5)]
    assert judge_order(in_time(series(sizes)), Claim(3.0)).verdict != "pass"


def test_nor_do_they_where_a_third_power_spoils_the_fit():
    # L1 at alpha = 0.7, with the forcing a hundredth of a step late.
    evidence = in_time(with_orders(1.3015, 1.3409, 1.3761, 1.415, 1.4656))
    assert judge_order(evidence, Claim(1.3)).wants is Wanted.FINER


def test_nor_where_the_largest_error_moves_and_only_the_final_time_shows_them():
    final = with_orders(1.46, 1.54, 1.65, 1.85, 2.41, name=AT_THE_FINAL_TIME)
    evidence = in_time(with_orders(1.46, 1.54, 1.65, 1.81, 1.81), final)
    assert judge_order(evidence, Claim(1.4)).wants is Wanted.FINER


def test_nor_where_only_the_point_of_the_largest_error_shows_them():
    whole, there = with_orders(1.65, 1.81, 1.81, 1.77), with_orders(1.44, 1.5, 1.57, 1.68)
    assert judge_order(in_time(whole), Claim(1.4)).verdict == "pass"
    assert judge_order(in_time(whole, at_worst_point=there), Claim(1.4)).wants is Wanted.FINER


def test_a_rise_at_that_point_also_keeps_the_final_time_from_failing():
    final = with_orders(1.25, 1.24, 1.22, name=AT_THE_FINAL_TIME)
    evidence = in_time(with_orders(1.25, 1.24, 1.22), final)
    assert judge_order(evidence, Claim(1.5)).verdict == "fail"
    rising = replace(evidence, at_worst_point=with_orders(1.0, 1.15, 1.27))
    assert judge_order(rising, Claim(1.5)).verdict == "inconclusive"


@pytest.mark.parametrize(("claim", "verdict"), [(2.0, "pass"), (2.15, "inconclusive")])
def test_orders_that_fall_ever_more_slowly_pass_by_their_fit(claim, verdict):
    assert judge_order(in_time(with_orders(2.45, 2.21, 2.07)), Claim(claim)).verdict == verdict


@pytest.mark.parametrize(("order", "verdict"), [(2, "inconclusive"), (1, "fail")])
def test_an_error_that_grows_is_not_said_to_settle(order, verdict):
    found = judge_order(in_time(power(order), error_has_grown=True), SECOND)
    assert (found.verdict, "settles" in found.reason) == (verdict, False)


@pytest.mark.parametrize("order", [0.5, 2, 4])
@pytest.mark.parametrize("count", [10, 80, 5000])
def test_an_error_law_is_not_below_the_error(order, count):
    law = error_law(series(lambda n: n**-order - (2 * n) ** -order))
    assert law(count) >= 0.999 * count**-order


def test_the_worse_of_two_faults_is_named():
    evidence = in_time(power(1), power(1, name="in p"), series(lambda n: 1e-9, name="in q"))
    found = judge_order(evidence, SECOND)
    assert (found.cause, found.series.name) == (Cause.WRONG_LIMIT, "in q")


def test_the_final_time_is_held_to_its_own_order_only_if_that_is_claimed():
    evidence, claim = in_time(power(0.5), at_the_end(0.6)), Claim(0.5, final_order=1.0)
    assert judge_order(evidence, claim).verdict == "pass"
    found = judge_order(evidence, replace(claim, judges_final_order=True))
    assert (found.cause, found.series.name) == (Cause.ORDER_SHORT, AT_THE_FINAL_TIME)


@pytest.mark.parametrize("weight", [1e-1, 1e-2, 1e-3])
def test_the_outlook_counts_the_grids_that_two_powers_still_need(weight):
    def up_to(count):
        return in_time(series(10 / n**2 + weight / n for n in COUNTS[:count]))

    needed = next(k for k in range(5, 19) if judge_order(up_to(k), SECOND).wants is None)
    assert grids_to_decide(up_to(4), SECOND) == needed - 4
