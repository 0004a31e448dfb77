"""How many more grids a study would need, if its errors went on as they have. For advice alone."""

from dataclasses import replace

from mms.verification.judging.evidence import Claim, Evidence, Series, Wanted
from mms.verification.judging.observed import above_noise
from mms.verification.judging.order import judge_order

_MOST_GRIDS = 20


def grids_to_decide(evidence: Evidence, claim: Claim) -> int:
    """Until the judge would want no finer one; two if the errors give no hint."""
    series = replace(evidence.whole, other_share=0.0)
    if series.is_erratic or claim.is_spectral or not 2 <= above_noise(series) == len(series.sizes):
        return 2
    signed = list(series.sizes)
    for more in range(1, _MOST_GRIDS):
        signed.append(_following(signed))
        series = _with(series, abs(signed[-1]))
        alone = replace(evidence, whole=series, parts=(), at_worst_point=None)
        finding = judge_order(alone, replace(claim, of_each_unknown=()))
        if finding.wants is not Wanted.FINER:
            return more + (finding.wants is Wanted.CONFIRMATION)
    return 2


def _following(sizes: list[float]) -> float:
    """By the recurrence s_{k+2} = a s_{k+1} + b s_k of two powers, if four sizes fix it."""
    if len(sizes) >= 4:
        first, second, third, fourth = sizes[-4:]
        determinant = second**2 - first * third
        if abs(determinant) > 1e-6 * second**2:
            a = (second * third - first * fourth) / determinant
            b = (second * fourth - third**2) / determinant
            return a * fourth + b * third
    return sizes[-1] ** 2 / sizes[-2] if sizes[-2] else 0.0


def _with(series: Series, size: float) -> Series:
    return replace(
        series,
        counts=(*series.counts, 2 * series.counts[-1]),
        sizes=(*series.sizes, size),
        noise=(*series.noise, series.noise[-1]),
    )
