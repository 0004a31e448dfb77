"""Whether errors fall faster than any power."""

from math import log

from mms.verification.judging import thresholds
from mms.verification.judging.evidence import Evidence, Finding, Series


def judge_spectral(evidence: Evidence, can_fail: bool) -> Finding | None:
    """None if there is no error to judge."""
    findings = [
        _of_series(series, evidence, can_fail) for series in (*evidence.parts, evidence.whole)
    ]
    for verdict in ("fail", "inconclusive", "pass"):
        if found := [f for f in findings if f and f.verdict == verdict]:
            return found[0 if verdict == "fail" else -1]
    return None


def _of_series(series: Series, evidence: Evidence, can_fail: bool) -> Finding | None:
    least = thresholds.SPECTRAL_FLOOR * evidence.solution_size
    noise = [max(own, least / thresholds.AUDIBLE) for own in series.noise]
    pairs = list(zip(series.sizes, noise, strict=True))
    heard = max(
        (k for k, (size, own) in enumerate(pairs, 1) if size > thresholds.AUDIBLE * own), default=0
    )
    if not heard:
        return None
    sizes, counts, orders = [max(pair) for pair in pairs[: heard + 1]], series.counts, []
    for k in range(1, len(sizes)):
        # Over a doubling, since odd and even degrees may take turns to help.
        before = max((j for j in range(k) if 2 * counts[j] <= counts[k]), default=0)
        orders.append(log(sizes[before] / sizes[k]) / log(counts[k] / counts[before]))
    last, name = orders[: heard - 1][-4:], f"{series.name} " * bool(series.name)
    if len(last) > 3 and max(last) - min(last) <= thresholds.STEP * (1 + abs(last[-1])):
        if last[-1] < thresholds.STALLED + thresholds.STEP:
            return Finding(
                "fail",
                f"{name}the error stalls at {sizes[heard - 1]:.1e}; it is {evidence.place}",
                is_final=True,
            )
        reason = (
            f"{name}the order settles at {last[-1]:.2f}, so the decay is a power and not spectral"
        )
        return (
            Finding("fail", reason)
            if can_fail
            else Finding("inconclusive", f"{reason}, which this solution's roughness may explain")
        )
    shown = ", ".join(f"{order:.1f}" for order in orders[-3:])
    if heard == len(series.sizes):
        return Finding(
            "inconclusive", f"{name}the decay has not shown itself (last orders: {shown})", "finer"
        )
    floor = (
        "what is left of the error in time"
        if noise[heard] > least and evidence.is_blurred
        else "round-off"
    )
    if max(orders[-2:]) >= thresholds.SPECTRAL:
        reason = f"the error falls faster than a power (orders {shown}) to {floor}, {sizes[-1]:.0e}"
        return Finding("pass", reason, is_final=True)
    reason = f"{name}the error reaches {floor} before its decay shows (last orders: {shown})"
    if floor == "round-off":
        return Finding("inconclusive", f"{reason}; use a solution that varies more", is_final=True)
    return Finding("inconclusive", reason, "other removed")
