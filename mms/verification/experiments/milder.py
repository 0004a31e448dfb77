"""Versions of a case that are less stiff: with smaller coefficients, or a shorter end time."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import floor, log10

import numpy as np

from mms.errors import ProblemError
from mms.manufacturing.changed import END_TIME, name_of_the_end, with_end, with_values
from mms.problem.derivation.sanity import sample_grid, sampled
from mms.problem.model.problem import Case
from mms.problem.statement.keys import parameter_label
from mms.verification.judging.thresholds import OWN_LAYER_SHARE
from mms.verification.planning.stiffness import Stiffness, stiffness_of

_SHORTEST = 1e-150
"""End time. A solver may square its step."""
_SHORTEST_AFTER_A_LATE_START = 1e-6
"""Of the start time: a shorter interval would leave its steps too few digits."""


@dataclass(frozen=True)
class Version:
    """A changed case."""

    case: Case
    changed: dict[str, float]
    """The end time or the parameters in which it differs from the file's."""
    has_the_same_data: bool = False
    is_compressed: bool = False
    """Whether its solution is the file's, compressed into the shorter time."""

    @property
    def label(self) -> str:
        return parameter_label(self.changed)


def milder_versions(
    case: Case, stiffness: float, fixed: Collection[str], may_compress: bool = True
) -> Iterator[Version]:
    """Those whose whole time is one step of this stiffness. They change nothing that is `fixed`.

    Smaller coefficients come first, since a short enough end time can be very short.
    """
    with suppress(ProblemError):
        if (values := _smaller_coefficients(case, stiffness)) and not values.keys() & set(fixed):
            changed = with_values(case, values)
            if stiffness_of(changed).of_the_solution is None:  # or the layer has stayed
                yield Version(changed, values, _data(changed) == _data(case))
    with suppress(ProblemError):
        end, name = _shorter_end(case, stiffness), name_of_the_end(case)
        if end is not None and name not in fixed:
            can_be_given = may_compress and "forcing" not in fixed
            later = _worth_compressing(case, end, stiffness) if can_be_given else None
            yield Version(with_end(case, end, later), {name: end}, is_compressed=later is not None)


def what_would_serve(case: Case, stiffness: float) -> list[dict[str, float]]:
    """The changes of `milder_versions`, whether or not the solver can be given them."""
    end = _shorter_end(case, stiffness)
    changes = _smaller_coefficients(case, stiffness), {name_of_the_end(case): end} if end else {}
    return list(filter(None, changes))


def _smaller_coefficients(case: Case, stiffness: float) -> dict[str, float]:
    """Empty unless each term that is too stiff has a parameter for a factor, within [ranges]."""
    start, end = case.for_users.domain["t"]
    values: dict[str, float] = {}
    for rate in stiffness_of(case).of_the_terms:
        if (excess := rate.over(end - start) / stiffness) <= 1:
            continue
        if not rate.factors:
            return {}
        name = max(sorted(rate.factors), key=lambda k: abs(case.parameters[k]))
        value = _to_one_digit(case.parameters[name] / excess)
        values[name] = min(value, values.get(name, value), key=abs)
    ranges = case.problem.ranges
    fits = all(ranges[k][0] <= v <= ranges[k][1] for k, v in values.items() if k in ranges)
    return values if fits else {}


def _shorter_end(case: Case, stiffness: float) -> float | None:
    start, end = case.for_users.domain["t"]
    length = stiffness_of(case).length_with(stiffness)
    if not max(_SHORTEST, _SHORTEST_AFTER_A_LATE_START * abs(start)) <= length < end - start:
        return None
    return float(f"{start + _to_one_digit(length):.12g}")


def _to_one_digit(value: float) -> float:
    """Towards zero."""
    exponent = floor(log10(abs(value)))
    return float(f"{int(value / 10.0**exponent * (1 + 1e-12))}e{exponent}")


def _worth_compressing(case: Case, end: float, stiffness: float) -> float | None:
    """The time up to which the solution is smooth, if it would hardly change before this `end`."""
    if not _would_hardly_change(case, end, stiffness):
        return None
    start, last = case.for_users.domain["t"]
    if layer := stiffness_of(case).of_the_solution:
        return max(start + _to_one_digit(Stiffness((layer,)).length_with(stiffness)), end)
    return last


def _would_hardly_change(case: Case, end: float, stiffness: float) -> bool:
    """Whether a forced solution lacks the equation's layer, and so is flat up to that time."""
    data = case.in_numbers
    if data.exact is None or all(e == 0 for e in data.forcing):
        return False
    *space, times = (line[::3] for line in sample_grid(data, edges=False))
    grid = [*space, np.r_[end, times]]
    pairs = zip(data.exact, data.initial(), strict=True)
    changes = np.abs([sampled(data, exact - start, grid) for exact, start in pairs])
    return bool(changes[..., 0].max() < OWN_LAYER_SHARE * stiffness * changes.max())


def _data(case: Case) -> tuple[object, ...]:
    data = case.in_numbers
    return data.forcing, data.boundary, list(map(data.derived, data.initial_data))


def in_words(name: str) -> str:
    return "the end time" if name == END_TIME else name
