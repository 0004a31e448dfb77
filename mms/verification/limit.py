"""Whether the runs converge to the right function, which orders alone cannot show.

Richardson extrapolation accounts for the error in time and in space. What is left over must be
negligible, or fall under refinement; a remainder that stays is a wrong limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mms.errors import ProblemError
from mms.verification.fields import difference, largest, restricted, whereabouts
from mms.verification.orders import order_from
from mms.verification.prediction import choose
from mms.verification.report import Verdict
from mms.verification.running.solvers import Breakdown, BuiltIn, SolverFailure
from mms.verification.runs import Runs
from schemes import GridSolution

_NEGLIGIBLE = 0.02
_STAYS = 0.1
_ACCURACY_OF_THE_DATA = 1e-10
_SOLVER_TOLERANCE = 1e-7  # what an iteration or a compressed history may rightly leave


@dataclass(frozen=True)
class Truth:
    """A fine run that stands in for the exact solution, and a bound on its own error."""

    solution: GridSolution
    accuracy: float


@dataclass(frozen=True)
class _Balance:
    changes: tuple[float, float]
    """The last ones, in time and in space."""
    explained: float
    remainder: float
    field: GridSolution
    floor: float

    def stays_in(self, other: "_Balance") -> bool:
        return abs(self.remainder - other.remainder) <= _STAYS * self.remainder


class LimitCheck:
    def __init__(self, runs: Runs) -> None:
        self.runs = runs
        self._quick: tuple[Verdict, str] | None = None

    @property
    def found_wrong(self) -> bool:
        return self._quick is not None and self._quick[0] == "fail"

    def is_plainly_wrong(self) -> bool:
        """On cheap grids. If so, no order will settle, and refining further is a waste."""
        if self._quick is None:
            self._quick = self._check(4 * self.runs.coarsest[0], refine=False)
        return self.found_wrong

    def verdict(self, cells: int) -> tuple[Verdict, str]:
        """From the time study's grids, which had this many cells."""
        if self._quick is not None and self.found_wrong:
            return self._quick
        return self._check(max(cells, 4 * self.runs.coarsest[0]), refine=True)

    def _check(self, most_cells: int, refine: bool) -> tuple[Verdict, str]:
        runs, settings = self.runs, self.runs.settings
        if runs.case.exact is None and isinstance(runs.solver, BuiltIn):
            return "pass", ""
        cells = _rungs(settings.cells, runs.coarsest[0], min(most_cells, settings.max_cells))
        steps = _rungs(settings.steps, runs.coarsest[1], runs.enough_steps)
        while len(settings.steps) < 2 and steps and runs.limit_reached(cells[-1], steps[-1]):
            steps = steps[:-1]
        if min(len(cells), len(steps)) < 3:
            return "inconclusive", (
                "there were too few grids to check the limit of the runs; raise --budget, "
                "--max-steps or --max-cells"
            )
        try:
            return _extrapolate(runs, cells, steps, self._truth(cells[-1], steps[-1]), refine)
        except SolverFailure as failure:
            return "fail", str(failure)
        except Breakdown as breakdown:
            return "inconclusive", str(breakdown)

    def _truth(self, cells: int, steps: int) -> Truth | None:
        """With no exact solution, the user's solver is held against a built-in scheme."""
        case = self.runs.case
        if case.exact is not None:
            return None
        try:
            solver = BuiltIn(case.numeric, choose(case, None, None))
        except ProblemError:
            raise Breakdown(
                "with no exact solution and no built-in scheme for this problem, nothing shows "
                "that the runs converge to the right limit"
            ) from None
        coarse, fine = (solver(k * cells, 2 * k * steps)[0] for k in (1, 2))
        return Truth(fine, 2 * largest(difference(coarse, fine).u))


def _rungs(fixed: tuple[int, ...], first: int, last: int) -> Sequence[int]:
    return (
        fixed if len(fixed) > 1 else [first << k for k in range(max(last // first, 1).bit_length())]
    )


def _extrapolate(
    runs: Runs, cells: Sequence[int], steps: Sequence[int], truth: Truth | None, refine: bool
) -> tuple[Verdict, str]:
    cells, steps = list(cells), list(steps)
    now = _balance(runs, cells[-3:], steps[-3:], truth)
    before = None
    negligible = 0.0 if refine and _persists(runs, cells, steps, truth, now) else _NEGLIGIBLE
    while True:
        if now.remainder <= max(negligible * now.explained, now.floor):
            return "pass", ""
        if before is None and (len(cells) > 3 or len(steps) > 3):
            before = _balance(runs, cells[-4:][:3], steps[-4:][:3], truth)
        if before is not None:
            if now.remainder <= min(now.explained, before.remainder) / 2:
                return "pass", ""
            dominates = now.remainder > 2 * max(now.explained, sum(now.changes)) + 10 * now.floor
            if dominates and now.stays_in(before):
                return "fail", (
                    f"the error stalls at {now.remainder:.1e}: the runs converge, but not to the "
                    f"solution; the error is {whereabouts(runs.case, now.field)}"
                )
        finer = _finer(runs, cells, steps, now) if refine else None
        if finer is None:
            return "inconclusive", (
                f"an error of {now.remainder:.1e} is not accounted for by the two orders, and may "
                "not vanish; raise --budget or use finer grids"
            )
        cells, steps = finer
        before, now = now, _balance(runs, cells[-3:], steps[-3:], truth)


def _persists(
    runs: Runs, cells: list[int], steps: list[int], truth: Truth | None, now: _Balance
) -> bool:
    """Whether a user's solver has a remainder, however small, that neither grid changes."""
    finer = [*cells[-2:], 2 * cells[-1]]
    return (
        not isinstance(runs.solver, BuiltIn)
        and now.remainder > max(_SOLVER_TOLERANCE * runs.size, 10 * now.floor)
        and len(steps) > 3
        and len(runs.settings.cells) < 2
        and runs.is_cheap(finer[-1], steps[-2], 0.0)
        and now.stays_in(_balance(runs, cells[-3:], steps[-4:-1], truth))
        and now.stays_in(_balance(runs, finer, steps[-4:-1], truth))
    )


def _finer(
    runs: Runs, cells: list[int], steps: list[int], now: _Balance
) -> tuple[list[int], list[int]] | None:
    """Refine whichever direction has the larger error, or both if they are alike."""
    in_time, in_space = now.changes
    more_cells = cells + [2 * cells[-1]] * (
        len(runs.settings.cells) < 2 and in_space >= in_time / 4
    )
    more_steps = steps + [2 * steps[-1]] * (
        len(runs.settings.steps) < 2 and in_time >= in_space / 4
    )
    for grids in ((more_cells, more_steps), (more_cells, steps), (cells, more_steps)):
        if grids != (cells, steps) and not runs.limit_reached(grids[0][-1], grids[1][-1]):
            return grids
    return None


def _balance(
    runs: Runs, cells: Sequence[int], steps: Sequence[int], truth: Truth | None
) -> _Balance:
    finest = runs.get(cells[-1], steps[-1]).error
    error = finest if truth is None else difference(finest, truth.solution)
    in_time = [runs.get(cells[-1], n).error for n in steps]
    in_space = [runs.get(m, steps[-1]).error for m in cells]
    noise = runs.noise(cells[-1], steps[-1])

    # Point by point, extrapolation holds only away from an initial layer.
    start, end = runs.case.numeric.domain["t"]
    late = in_time[1].t[in_time[1].t >= start + (end - start) / 4]
    shared = GridSolution(in_space[1].nodes, in_time[1].t, np.empty(0))

    def on_shared(field: GridSolution) -> np.ndarray:
        return restricted(field, shared)[-len(late) :]

    parts, bound, last = [], 0.0, []
    for counts, fields in ((steps, in_time), (cells, in_space)):
        changes = [difference(fields[0], fields[1]), difference(fields[1], fields[2])]
        later = [largest(c.u[c.t >= start + (end - start) / 4]) for c in changes]
        parts.append(on_shared(changes[1]) * _still_to_come(counts, later, noise))
        last.append(later[1])
        sizes = [largest(change.u) for change in changes]
        bound += sizes[1] * max(_still_to_come(counts, sizes, noise), 1.0)
    # Where one direction is exact, its changes are the other's error and extrapolate to nonsense.
    remainder, explained = min(
        (largest(on_shared(error) - sum(used)), sum(map(largest, used)))
        for used in (parts, parts[:1], parts[1:])
    )
    floor = max(noise, _ACCURACY_OF_THE_DATA * runs.size, truth.accuracy if truth else 0.0)
    # Early levels are held to a bound instead.
    excess = largest(error.u) - 4 * bound
    if excess > remainder:
        return _Balance((last[0], last[1]), bound, excess, error, floor)
    return _Balance((last[0], last[1]), explained, remainder, error, floor)


def _still_to_come(counts: Sequence[int], changes: Sequence[float], noise: float) -> float:
    """The finest run's error, in units of the last change."""
    if changes[1] <= noise or changes[0] <= noise:
        return 0.0
    order = max(order_from(counts, changes), 0.05)
    return 1 / ((counts[2] / counts[1]) ** order - 1)
