"""Verdicts, and why one is no pass. Programs read these; a reason is for people alone."""

from enum import StrEnum
from typing import Literal

from mms.solvers import troubles

Verdict = Literal["pass", "fail", "inconclusive", "exact"]


class Cause(StrEnum):
    """The worst comes first. docs/not-passing.md explains each."""

    WRONG_DATA = "wrong-data"
    CRASH = "crash"
    NOT_FINITE = "not-finite"
    DIVERGES = "diverges"
    WRONG_LIMIT = "wrong-limit"
    UNUSED = "unused"
    ORDER_SHORT = "order-short"

    NO_RESULT = "no-result"
    TIME_LIMIT = "time-limit"
    OUT_OF_MEMORY = "out-of-memory"
    ILL_CONDITIONED = "ill-conditioned"
    NO_REFERENCE = "no-reference"
    CLAIM_TOO_HIGH = "claim-too-high"
    ROUND_OFF = "round-off"
    UNSETTLED = "unsettled"
    INCOMPLETE = "incomplete"

    EXACT = "exact"

    def __repr__(self) -> str:
        return repr(self.value)


_OF_TROUBLES = {
    troubles.SolverFailure: Cause.CRASH,
    troubles.NotFinite: Cause.NOT_FINITE,
    troubles.Breakdown: Cause.NO_RESULT,
    troubles.TimeLimit: Cause.TIME_LIMIT,
    troubles.OverBudget: Cause.TIME_LIMIT,
    troubles.OutOfMemory: Cause.OUT_OF_MEMORY,
    troubles.NoReference: Cause.NO_REFERENCE,
}


def cause_of(trouble: troubles.Trouble) -> Cause:
    return next(_OF_TROUBLES[kind] for kind in type(trouble).__mro__ if kind in _OF_TROUBLES)


def rank(cause: Cause | None) -> int:
    """The worse, the lower. None is a pass."""
    return [*Cause, None].index(cause)


def verdict_of(cause: Cause | None) -> Verdict:
    if cause is None:
        return "pass"
    if cause is Cause.EXACT:
        return "exact"
    return "fail" if rank(cause) <= rank(Cause.ORDER_SHORT) else "inconclusive"
