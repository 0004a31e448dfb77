"""An audit's output puts the suspects first, and gives each reason once."""

import pytest

from mms.api import Audit
from mms.auditing.report import Probe
from mms.verification.report import Pointer

STALLS = [
    Probe(f"probe {k}", "term", "fail", "", f"the error stalls at {k}.5e-0{k % 9 + 1}")
    for k in range(15)
]
AUDIT = Audit(
    "heat",
    "l1.py:solve",
    (
        Probe("base", "term", "pass", "", "the orders hold"),
        Probe("end time", "domain", "inconclusive", "", "the budget ran out"),
        *STALLS,
        Probe("rough start", "rough", "fail", "", "the error grows"),
    ),
    suspects=(Pointer("kappa", "look at every place where it enters"),),
    skipped=(Pointer("x_min", "it was skipped"), Pointer("x_max", "it was skipped")),
)
SHOWN = pytest.mark.parametrize("shown", [str(AUDIT), AUDIT._repr_html_()], ids=["text", "html"])


@SHOWN
def test_a_reason_is_given_once_and_no_probe_is_lost(shown):
    assert shown.count("the error stalls") == shown.count("it was skipped") == 1
    assert all(entry.name in shown for entry in (*AUDIT.probes, *AUDIT.skipped))


@SHOWN
def test_suspects_come_first_and_passes_last(shown):
    in_turn = ["kappa", "the error stalls", "the error grows", "the budget ran out", "base"]
    places = [shown.index(words) for words in in_turn]
    assert places == sorted(places)


def test_the_last_line_is_the_verdict():
    summary = "FAIL  of 18 probes, 1 pass, 16 fail, 1 undecided; 2 not tested"
    assert str(AUDIT).splitlines()[-1] == summary
