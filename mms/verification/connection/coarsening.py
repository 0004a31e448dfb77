"""Small values for what may be a size, since a script may take minutes with its own."""

from math import log2

from mms.solvers.grid import Grid
from mms.verification.connection import names
from mms.verification.connection.settings import Setting, constants, literal
from mms.verification.connection.trials import Pairs, Trials
from schemes.problem import NumericProblem

COARSE = 24
"""Intervals: the most that an experiment asks for."""
ANY_GRID = Grid(COARSE, COARSE)
"""For the sizes that the user has assigned, while others are sought."""
_MANY = 200
"""A whole number above this may be a size, whatever its name."""


def as_coarse_as_it_runs(trials: Trials, start: Pairs) -> Pairs:
    """If it fails with small values and without, they are not the reason."""
    ways = [coarsened(trials, start), coarsened(trials, start, only_outermost=True), start]
    return next((pairs for pairs in ways if not trials.run(pairs, ANY_GRID).error), ways[0])


def coarsened(trials: Trials, start: Pairs, only_outermost: bool = False) -> Pairs:
    """Those pairs, and one for each other constant that may be a size."""
    pairs, source = dict(start), trials.source
    for setting in constants(source):
        is_inner = setting.assignments[0].scope not in ("", source.entry)
        if not (setting.is_in({**trials.given, **start}) or (only_outermost and is_inner)):
            coarse = _coarse_count(setting) or _coarse_spacing(setting, trials.problem)
            pairs |= setting.pairs(repr(coarse)) if coarse else {}
    return pairs


def is_a_power_of_two(value: float | None) -> bool:
    """A script that has one may need one, as wavelets do."""
    return value is not None and value > 0 and log2(value).is_integer()


def most_to_try(own: float | None) -> int:
    return 32 if is_a_power_of_two(own) else COARSE


def _coarse_count(setting: Setting) -> int | None:
    value = setting.own_value or literal(setting.assignments[-1].value.strip("[]"))
    is_named = any(names.suggests(setting.target, k) for k in ("cells", "steps"))
    if value is None:
        return COARSE if is_named and _may_be_large(setting) else None
    count = most_to_try(value)
    return count if value.is_integer() and value > (count if is_named else _MANY) else None


def _coarse_spacing(setting: Setting, problem: NumericProblem) -> float | None:
    in_time, in_space = (names.suggests(setting.target, k) for k in ("dt", "dx"))
    if not (in_time or in_space) or not (setting.own_value or _may_be_large(setting)):
        return None
    is_time = "t" in problem.domain and (in_time or not problem.axes)
    low, high = problem.domain["t" if is_time else problem.axes[0]]
    return (high - low) / COARSE if (setting.own_value or 0) < (high - low) / COARSE else None


def _may_be_large(setting: Setting) -> bool:
    """Though the text does not show its value."""
    return setting.is_a_list or setting.is_a_power or "input(" in setting.assignments[-1].value
