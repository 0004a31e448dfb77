"""Which of the arrays that follow the grid is the script's result.

Nearness to the answer never rules another array out. That takes the flow of the script's values:
the other must go into the result, come from it, or be a part of the same scheme.
"""

from dataclasses import dataclass

import numpy as np

from mms.solvers.scripts.source import Source
from mms.verification.connection import names
from mms.verification.connection.answer import distance, size_of
from mms.verification.connection.candidates import CLEARLY, NEAR, Candidate, Probe
from mms.verification.connection.flow import Flow, Variable, variable_of
from mms.verification.connection.lines import is_equally_spaced
from mms.verification.measuring.fields import restricted


@dataclass(frozen=True)
class Result:
    """For each unknown, its array; and the arrays that could be one just as well."""

    probe: Probe
    arrays: tuple[Candidate, ...]
    rivals: tuple[Candidate, ...]

    def with_array(self, other: Candidate) -> "Result":
        """With the other in the place of that unknown's."""
        arrays = (other if array.unknown == other.unknown else array for array in self.arrays)
        return Result(self.probe, tuple(arrays), ())

    @property
    def is_near(self) -> bool:
        return all(array.is_near for array in self.arrays)

    @property
    def fits(self) -> bool:
        return all(array.fits for array in self.arrays)

    @property
    def misfit(self) -> float:
        return max(array.misfit for array in self.arrays)

    @property
    def change(self) -> float:
        return max(array.change for array in self.arrays)


class Chooser:
    """The rules, for one script."""

    def __init__(self, source: Source) -> None:
        self.source, self.flow = source, Flow(source.writes)

    def result(self, probe: Probe) -> Result | None:
        arrays: list[Candidate] = []
        rivals: list[Candidate] = []
        for unknown in range(len(probe.trials.problem.unknowns)):
            own = [k for k in probe.candidates if k.unknown == unknown]
            if not (pool := self._possible(own)):
                return None
            best = self._likeliest(pool, own)
            arrays.append(best)
            rivals += (k for k in pool if k is not best and not self.explains(best, k))
        return Result(probe, tuple(arrays), tuple(rivals))

    def overlooked(self, result: Result) -> list[str]:
        """Other arrays that are computed step by step, and that the experiments could not see.

        Either they do not fit our grids, or an error stopped the script before it made them.
        """
        seen = {variable for array in result.probe.candidates for variable in array.variables}
        ours = {variable for array in result.arrays for variable in array.variables}
        apart = (
            k for k in self.flow.stepped_arrays(but=seen) if not self.flow.are_linked([k], ours)
        )
        return [variable[0] for variable in apart if _may_be_a_result(variable, result)]

    def overwritten(self, result: Result) -> list[str]:
        """Those of its variables that held another scheme's values first."""
        ours = sorted(variable for array in result.arrays for variable in array.variables)
        return [variable[0] for variable in ours if self.flow.is_stepped_twice(variable)]

    def _possible(self, candidates: list[Candidate]) -> list[Candidate]:
        """Those that change, or should. What a function returns comes before its other arrays."""
        unknown = _without_our_data(candidates)
        changing = [k for k in unknown if k.changes or self._is_stuck(k)]
        pool = self._without_errors(_distinct(changing))
        if returned := self._returned(changing, pool):
            return returned
        if all(k.is_auxiliary and not self.looks_like_a_solution(k) for k in pool):
            return _distinct(self._exact_schemes(candidates) or _unchanging(unknown)) or pool
        return pool

    def _returned(self, changing: list[Candidate], pool: list[Candidate]) -> list[Candidate]:
        """Even if it is only a part of another array: it may be the wrong part."""
        own = [k for k in changing if self.is_returned(k)]
        own = [k for k in own if not any(self._is_the_error_of(k, other) for other in pool)]
        is_a_result = any(not k.is_auxiliary or self._is_stepped(k) for k in own)
        return _distinct(own) if is_a_result else []

    def _without_errors(self, pool: list[Candidate]) -> list[Candidate]:
        """Or stored values of an ODE's right side."""
        pool = [k for k in pool if not any(self._is_the_error_of(k, other) for other in pool)]
        return [k for k in pool if not any(_is_the_slope_of(k, other) for other in pool)]

    def _exact_schemes(self, candidates: list[Candidate]) -> list[Candidate]:
        return [k for k in candidates if k.is_exact and self.flow.is_recurrent(k.variables)]

    def _likeliest(self, pool: list[Candidate], every: list[Candidate]) -> Candidate:
        """A scheme may also be exact on this solution, and its other arrays then mean nothing."""
        best = max(pool, key=lambda k: (self.rank(k), self.flow.last_write(k.variables), -k.misfit))
        exact = [] if best.is_near else self._exact_schemes(every)
        own = (k for k in exact if self.flow.are_one_scheme(k.variables, best.variables))
        return next(own, best)

    def rank(self, array: Candidate) -> tuple[bool, ...]:
        """How much it behaves like a solution, be that right or wrong."""
        return (
            array.is_near,
            self._is_stepped(array),
            array.has_every_level,
            array.starts_right,
            not array.holds_weights,
            array.settles,
            not array.is_auxiliary,
        )

    def looks_like_a_solution(self, array: Candidate) -> bool:
        """Much else starts from zero, so that alone is too little."""
        if array.is_near or self._is_stepped(array):
            return True
        is_more = array.settles or array.fine.u[0].any() or self.is_returned(array)
        is_more = is_more and not (array.holds_weights and array.changes)
        return array.starts_right and bool(is_more or self.flow.is_recurrent(array.variables))

    def explains(self, result: Candidate, other: Candidate) -> bool:
        """Whether the other array is no second reading, beside that result."""
        flow, ours, theirs = self.flow, result.variables, other.variables
        if ours & theirs:  # two components of one array
            return not self.looks_like_a_solution(other) or other.is_auxiliary
        if flow.are_one_scheme(ours, theirs):
            return self._is_a_stage_of(other, result)
        if flow.goes_into(theirs, ours):
            is_as_full = other.has_every_level >= result.has_every_level
            return not (is_as_full and other.changes and self._is_stepped(other))
        if other.is_near or _resembles(other, result) or self._is_stepped(other):
            return False
        if flow.goes_into(ours, theirs):
            return self.rank(other) < self.rank(result) and not _may_be_the_last_stage(
                other, result
            )
        return self._is_apart_and_harmless(result, other)

    def _is_a_stage_of(self, other: Candidate, result: Candidate) -> bool:
        """Within one scheme: as a right side is, or a predictor, which each step makes earlier.

        The text may only seem to join two schemes. So a predictor must also converge to the result,
        unless that is wrong anyway.
        """
        if other.has_every_level > result.has_every_level:
            return not (other.starts_right or other.is_near)
        if self.rank(other) < self.rank(result):
            return True
        if self.flow.last_write(other.variables) >= self.flow.last_write(result.variables):
            return False
        pairs = (other.coarse, result.coarse), (other.fine, result.fine)
        coarse, fine = (distance(theirs.u, restricted(ours, theirs)) for theirs, ours in pairs)
        return fine < 0.75 * coarse or not result.fits

    def _is_apart_and_harmless(self, result: Candidate, other: Candidate) -> bool:
        """The text shows no link between them, as it cannot between two functions' variables."""
        scopes, theirs = ({scope for _, scope in k.variables} for k in (result, other))
        if scopes.isdisjoint(theirs) and "" not in theirs:
            return other.is_auxiliary or not other.starts_right
        if self.flow.is_recurrent(other.variables):
            return False
        return other.holds_weights or not (other.starts_right or other.settles)

    def _is_stepped(self, array: Candidate) -> bool:
        return self.flow.is_recurrent(array.variables) and not array.holds_weights

    def _is_stuck(self, array: Candidate) -> bool:
        """A wrong scheme need not change with the grid, as when it never leaves its start."""
        levels = array.fine.u[1:]
        is_constant = len(levels) > 1 and bool((levels == levels[0]).all())
        is_astray = array.starts_right and not array.misfit < NEAR
        return (is_constant or is_astray) and self.flow.is_recurrent(array.variables)

    def _is_the_error_of(self, array: Candidate, other: Candidate) -> bool:
        """The error of a solver that gives next to nothing is near the answer."""
        flow, ours, theirs = self.flow, array.variables, other.variables
        is_later = flow.goes_into(theirs, ours) and not flow.goes_into(ours, theirs)
        is_later |= flow.is_recurrent(theirs) and not flow.is_recurrent(ours)
        is_later |= ours == theirs and array.code > other.code  # as the columns of a table are
        if not is_later or other.solution is None or not np.isfinite(other.fine.u).all():
            return False
        error = other.fine.with_values(np.abs(other.fine.u - other.solution))
        if not (np.isfinite(error.u).all() and other.has_every_level >= array.has_every_level):
            return False
        # Any solution is also near the error of an array that is small, as weights are.
        gap = distance(np.abs(array.fine.u), restricted(error, array.fine))
        return gap < 0.01 * min(array.misfit, 1.0)

    def is_returned(self, array: Candidate) -> bool:
        name, scope = variable_of(array.code)
        return not scope and self.source.is_an_output(name)


def _distinct(candidates: list[Candidate]) -> list[Candidate]:
    """Without copies and parts of others. Of equals, the outermost is kept, or the first."""
    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=_fullest_first):
        if whole := next((k for k in kept if _is_part_of(candidate, k)), None):
            whole.variables.add(variable_of(candidate.code))
        else:
            kept.append(candidate)
    return kept


def _fullest_first(array: Candidate) -> tuple[float, ...]:
    return -array.fine.u.size, round(min(array.misfit, NEAR), 9), bool(array.scope), len(array.code)


def _is_part_of(part: Candidate, whole: Candidate) -> bool:
    pairs = zip(part.arrays, whole.arrays, strict=True)
    if whole.changes != part.changes:
        return False
    if part.fine.u.shape == whole.fine.u.shape:  # and not the same values in other places
        return np.array_equal(part.fine.u, whole.fine.u, equal_nan=True)
    return all(np.isin(np.nan_to_num(few), np.nan_to_num(many)).all() for few, many in pairs)


def _is_the_slope_of(array: Candidate, other: Candidate) -> bool:
    """With a right side of f - y, each is the other's. Then the names decide, or else the fit."""
    if array is other or not array.is_the_right_side_at(other):
        return False
    if not other.is_the_right_side_at(array):
        return True
    own, theirs = (_is_named_as_a_right_side(k) for k in (array, other))
    return own if own != theirs else array.misfit > CLEARLY * other.misfit


def _is_named_as_a_right_side(array: Candidate) -> bool:
    name = variable_of(array.code)[0]
    return names.suggests(name, "forcing") and name not in array.answer.case.for_users.unknowns


def _resembles(array: Candidate, result: Candidate) -> bool:
    is_comparable = result.has_every_level >= array.has_every_level and not array.is_auxiliary
    if not (is_comparable and np.isfinite(result.fine.u).all()):
        return False
    return distance(array.fine.u, restricted(result.fine, array.fine)) < NEAR


def _may_be_a_result(variable: Variable, result: Result) -> bool:
    """Whether it is beside the result and has as many axes; or is missing after an error."""
    run, own = result.probe.runs[-1], result.arrays[0]
    left = {variable_of(code): shape for code, shape in run.shapes.items()}
    if variable not in left:
        return run.error is not None and variable[0] not in dict(left.keys())
    scopes = {"", *(scope for _, scope in own.variables)}
    return len(left[variable]) == own.arrays[0].ndim and variable[1] in scopes


def _may_be_the_last_stage(other: Candidate, result: Candidate) -> bool:
    """Whether the script makes it of a right result, as in scaling back, and perhaps wrongly."""
    is_as_large = size_of(other.fine.u) > 0.1 * size_of(result.fine.u)
    is_alike = other.settles and is_as_large and other.has_every_level >= result.has_every_level
    return is_alike and (result.fits or result.misfit < 0.1)


def _unchanging(candidates: list[Candidate]) -> list[Candidate]:
    """A solver that computes nothing has such a result, on which it cannot pass."""
    still = [k for k in candidates if not k.changes]
    return [k for k in still if k.has_every_level] or still


def _without_our_data(candidates: list[Candidate]) -> list[Candidate]:
    """Or the nodes on which an array is exact, however they are spaced."""
    exact = (k for k in candidates if k.is_exact)
    nodes = {code for k in exact for code in k.placing.coordinates.values()}
    return [k for k in candidates if not (_holds_our_data(k) or k.code in nodes)]


def _holds_our_data(array: Candidate) -> bool:
    return array.is_exact or array.is_the_forcing or _is_a_coordinate(array)


def _is_a_coordinate(array: Candidate) -> bool:
    """Or what meshgrid makes of one. It may have been placed on other nodes than its own."""
    field = array.fine
    lines = [line for line in np.ix_(field.t, np.zeros(1), *field.nodes) if line.size > 1]
    is_one = any(np.abs(field.u - k).max() <= 1.001 * np.diff(k.ravel()).max() for k in lines)
    return is_one and (not array.changes or is_equally_spaced(array.arrays[1], 1e-9))
