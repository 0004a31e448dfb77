"""A column of steps as counts that grow with refinement."""

from dataclasses import dataclass
from itertools import pairwise
from math import isclose

from mms.printed.cells import Number
from mms.printed.headings import counts_unknowns, is_a_level, is_a_size

_WHOLE_RATIOS = (2, 3, 4, 5, 8, 10)


@dataclass(frozen=True)
class Refinement:
    """One way to take a column of steps."""

    counts: list[float]
    uncertainty: list[float]
    """Of each, relative: what the printed digits of a step size leave open."""
    remark: str = ""
    """How the steps were read, if not as they stand."""
    is_in_doubt: bool = False
    """Whether only printed rates that agree can bear it out."""


def refinements(name: str, numbers: list[Number]) -> list[Refinement]:
    """The ways to read them, the likeliest first. The numbers are positive, but for levels."""
    values = _along_one_axis(numbers)
    are_whole = all(value.is_integer() for value in values)
    if not are_whole or (is_a_size(name) and values[0] > values[-1]):
        return [_of_sizes(numbers)]
    return _as_levels(name, values) or _as_counts(name, values)


def _along_one_axis(numbers: list[Number]) -> list[float]:
    """16, 32, ... of counts that are printed as 16^2, 32^2, ...; or else the values."""
    values = [number.value for number in numbers]
    if len({number.base for number in numbers}) == len(numbers) > 1 and min(values) > 1:
        return [number.base or number.value for number in numbers]
    return values


def _exact(counts: list[float], remark: str = "", is_in_doubt: bool = False) -> Refinement:
    return Refinement(counts, [0.0] * len(counts), remark, is_in_doubt)


def _as_levels(name: str, values: list[float]) -> list[Refinement]:
    """Empty if they are none. 3, 4, 5 may be levels or counts."""
    if max(values) >= 100:
        return []
    counts, remark = [2.0 ** (v - min(values)) for v in values], "each level halves the step"
    if min(values) <= 0 or (is_a_level(name) and max(values) < 30):
        return [_exact(counts, remark)]
    if all(abs(b - a) == 1 for a, b in pairwise(values)):
        as_counts = _exact(values, f"{name} counts cells, and not levels", is_in_doubt=True)
        return [as_counts, _exact(counts, remark, is_in_doubt=True)]
    return []


def _as_counts(name: str, values: list[float]) -> list[Refinement]:
    """Of cells, of nodes, or of the unknowns in all dimensions."""
    if counts_unknowns(name):
        return [
            _exact(
                [v ** (1 / d) for v in values], f"{name} counts unknowns, in {d} dimension(s)", True
            )
            for d in (1, 2, 3)
        ]
    for shift, what in ((-1, "nodes"), (1, "inner nodes")):
        cells = [value + shift for value in values]
        if len(values) > 2 and min(cells) > 0 and _is_geometric(cells):
            return [_exact(cells, f"{name} counts {what}"), _exact(values)]
    return [_exact(values)]


def _is_geometric(values: list[float]) -> bool:
    return all(isclose(b / a, values[1] / values[0]) for a, b in pairwise(values))


def _of_sizes(numbers: list[Number]) -> Refinement:
    """0.0313 stands for 1/32, where the rest bears that out."""
    if sizes := _in_a_whole_ratio(numbers):
        return _exact([1 / size for size in sizes])
    counts, uncertainty = zip(*map(_count_of, numbers), strict=True)
    return Refinement(list(counts), list(uncertainty))


def _in_a_whole_ratio(numbers: list[Number]) -> list[float]:
    """The sizes, from the one with the most digits. Empty if no such ratio gives them all."""
    best_known = min(numbers, key=lambda number: number.unit / number.value)
    first = numbers.index(best_known)
    slack = min(best_known.unit / best_known.value / 2, 0.005) if len(numbers) > 2 else 0.0
    for ratio in (r for whole in _WHOLE_RATIOS for r in (whole, 1 / whole)):
        sizes = [best_known.value * ratio ** (first - k) for k in range(len(numbers))]
        if all(
            abs(size - n.value) <= n.unit / 2 * (1 + 1e-9) + slack * size + 1e-12 * size
            for size, n in zip(sizes, numbers, strict=True)
        ):
            return sizes
    return []


def _count_of(size: Number) -> tuple[float, float]:
    """1 / size, and its uncertainty. That is 0 if just one whole number has the printed digits."""
    whole, doubt = round(1 / size.value), size.unit / size.value / 2
    is_a_fraction = whole > 0 and abs(1 / whole - size.value) <= size.unit / 2
    if is_a_fraction and (isclose(whole * size.value, 1) or whole * doubt < 0.5):
        return whole, 0.0
    return 1 / size.value, doubt


def with_one_mended(counts: list[float]) -> tuple[int, list[float]] | None:
    """The row that alone breaks a fixed ratio, and the counts with it put right."""
    if len(counts) <= 3 or _is_geometric(counts):
        return None
    for row in range(len(counts)):
        (i, first), (j, second) = [(k, n) for k, n in enumerate(counts) if k != row][:2]
        mended = [first * (second / first) ** ((k - i) / (j - i)) for k in range(len(counts))]
        if all(
            isclose(a, b) for k, (a, b) in enumerate(zip(counts, mended, strict=True)) if k != row
        ):
            return row, mended
    return None
