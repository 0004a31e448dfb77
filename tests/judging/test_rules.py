"""Each rule of the judge, on evidence that it alone decides."""

from dataclasses import replace

import pytest

from mms.verification.causes import Cause
from mms.verification.judging import order
from mms.verification.judging.evidence import AT_THE_END, Claim, Evidence, Series

COUNTS = tuple(10 * 2**k for k in range(7))


def series(sizes, noise=1e-15, **more):
    sizes = tuple(map(sizes, COUNTS[:-1])) if callable(sizes) else sizes
    return Series(COUNTS[: len(sizes) + 1], sizes, (noise,) * len(sizes), **more)


def power(p, **more):
    return series(lambda n: n**-p, **more)


def in_time(whole, *parts, **more):
    return Evidence("time", whole, parts, **more)


SECOND = Claim(2.0)
ROUGH = Claim(1.25, powers=(0.75, 1.5), stiffness=0.75, singular_power=0.75)
ERRATIC = (1e-2, 5e-3, 4e-4, 3e-4, 1e-5, 6e-6)
SINKING = (1e-2, 5e-3, 2e-3, 1e-7, 1e-7, 1e-7)
BY_RULE = {
    order.nothing_to_measure: (in_time(series(lambda n: 1e-15)), SECOND, Cause.EXACT),
    order.blown_up: (in_time(series((1.0, 1e3, 1e9))), Claim(2.0, can_fail=False), Cause.DIVERGES),
    order.mixed_with_the_other: (
        in_time(power(2, others_share=0.2), holds_other_error=True),
        SECOND,
        Cause.UNSETTLED,
    ),
    order.by_the_trend: (
        in_time(Series(COUNTS[:6], ERRATIC, (1e-15,) * 6, is_erratic=True)),
        Claim(1.5),
        None,
    ),
    order.faulty: (in_time(power(1)), SECOND, Cause.ORDER_SHORT),
    order.limited_by_the_start: (
        in_time(power(0.75), power(1, name=AT_THE_END), in_first_steps=True),
        ROUGH,
        Cause.ORDER_SHORT,
    ),
    order.order_holds: (in_time(power(2)), SECOND, None),
    order.lost_in_the_error_in_time: (
        in_time(series(SINKING, 1e-7), is_blurred=True),
        SECOND,
        Cause.UNSETTLED,
    ),
    order.lost_in_round_off: (in_time(series(SINKING, 1e-7)), SECOND, Cause.ROUND_OFF),
    order.still_open: (in_time(series(ERRATIC)), SECOND, Cause.UNSETTLED),
}
POLLUTED = power(1, others_share=0.9)
BY_EXCUSE = {
    order.share_unknown: (in_time(power(1, others_share=None)), Cause.UNSETTLED),
    order.share_too_small: (in_time(power(1, others_share=0.1)), Cause.ORDER_SHORT),
    order.exact_without_the_other: (
        in_time(POLLUTED, other_removed=series(lambda n: 1e-12, 1e-12)),
        Cause.EXACT,
    ),
    order.judged_without_the_other: (in_time(POLLUTED, other_removed=power(2)), None),
    order.share_is_round_off: (
        in_time(series((1e-2, 2.5e-3, 6.25e-4, 1.56e-4, 3.9e-5, 3e-5), 5e-7, others_share=0.9)),
        None,
    ),
    order.other_in_the_way: (in_time(POLLUTED), Cause.UNSETTLED),
}


def without(monkeypatch, listed, removed):
    monkeypatch.setattr(order, listed, tuple(k for k in getattr(order, listed) if k is not removed))


def outcome(evidence, claim):
    try:
        return order.judge_order(evidence, claim)
    except StopIteration:  # the last rule is gone
        return None


@pytest.mark.parametrize("rule", order.RULES, ids=lambda rule: rule.__name__)
def test_a_rule_decides_what_no_other_does(rule, monkeypatch):
    evidence, claim, cause = BY_RULE[rule]
    found = order.judge_order(evidence, claim)
    assert found.cause is cause
    without(monkeypatch, "RULES", rule)
    assert outcome(evidence, claim) != found


@pytest.mark.parametrize("excuse", order.EXCUSES, ids=lambda excuse: excuse.__name__)
def test_an_excuse_decides_what_no_other_does(excuse, monkeypatch):
    evidence, cause = BY_EXCUSE[excuse]
    found = order.judge_order(evidence, SECOND)
    assert found.cause is cause
    without(monkeypatch, "EXCUSES", excuse)
    assert outcome(evidence, SECOND) != found


def test_a_stiff_start_is_not_blamed_where_the_last_level_has_the_order():
    evidence = in_time(power(0.75), power(1.25, name=AT_THE_END), in_first_steps=True)
    assert order.judge_order(evidence, ROUGH).verdict == "inconclusive"


def test_the_worse_of_two_faults_is_named():
    evidence = in_time(power(1), power(1, name="in p"), series(lambda n: 1e-9, name="in q"))
    found = order.judge_order(evidence, SECOND)
    assert (found.cause, found.series.name) == (Cause.WRONG_LIMIT, "in q")


def test_the_last_level_is_held_to_its_own_order_only_if_that_is_claimed():
    evidence, claim = in_time(power(0.5), power(0.6, name=AT_THE_END)), Claim(0.5, final_order=1.0)
    assert order.judge_order(evidence, claim).verdict == "pass"
    found = order.judge_order(evidence, replace(claim, judges_final_order=True))
    assert (found.cause, found.series.name) == (Cause.ORDER_SHORT, AT_THE_END)
