"""The further runs that say how a term is wrong, on grids that a failing probe has had."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy

from mms.auditing.diagnosis.factor import wrong_factors
from mms.auditing.diagnosis.lag import wrong_times
from mms.auditing.diagnosis.response import Experiment, Explanation
from mms.auditing.repeating import coarse_grid
from mms.auditing.trials import Trial
from mms.errors import ProblemError
from mms.manufacturing.recipe import Recipe
from mms.manufacturing.subject import Subject
from mms.solvers.grid import Grid
from mms.solvers.troubles import Trouble
from mms.verification.causes import Cause
from mms.verification.judging import thresholds
from mms.verification.request import Request
from mms.verification.studies.control import control_grid

_STEPS_FOR_A_FACTOR, _STEPS_FOR_A_LAG = 160, 640
_CELLS_FOR_A_LAG = 16
"""The error in space cancels there, so few will do."""


def ignores_the_forcing(subject: Subject, recipe: Recipe, request: Request) -> bool:
    """Whether a coarse run stays the same to the last bit, when the forcing alone changes."""
    if request.solver is None:
        return False
    statement, experiment = subject.statement, Experiment(subject, recipe, request)
    with suppress(ProblemError, Trouble):
        grid = coarse_grid(subject, 4, [recipe.values], experiment.is_adaptive)
        ones = (sympy.S.One,) * len(statement.unknowns)
        return np.array_equal(experiment.error(grid).u, experiment.error(grid, ones, 1.0).u)
    return False


def factors(subject: Subject, request: Request, trials: Sequence[Trial]) -> list[Explanation]:
    """For a wrong limit: the terms that would explain it, if they were off by a factor."""
    trial = _simplest(trial for trial in trials if trial.stalls)
    if trial is None or not (grids := _grids(trial)):
        return []
    most = Grid(control_grid(len(subject.statement.axes)).cells, _STEPS_FOR_A_FACTOR)
    if subject.condition is None:
        cells, steps = map(max, zip(*grids, strict=True))
        grid = Grid(min(cells, most.cells), min(steps, most.steps))
    else:  # only those that were run are known to be stable
        grid = min(grids, key=lambda grid: (abs(grid.cells - most.cells // 8), grid.steps))
    return wrong_factors(
        Experiment(subject, replace(trial.design.recipe, turns=True), request), grid
    )


def lags(
    subject: Subject, request: Request, base: Recipe, trials: Sequence[Trial]
) -> list[Explanation]:
    """For an order that falls short in time: the terms that may be taken at the wrong time."""
    trial = _simplest(filter(_is_short_in_time_from_rest, trials))
    if trial is None or trial.report is None or not _grids(trial):
        return []
    study = trial.report.studies[0]
    if len(study.levels) < 4 or (study.expected_order or 0) <= 1 + thresholds.ORDER_TOLERANCE:
        return []
    steps = max(min(study.levels[-1].steps, _STEPS_FOR_A_LAG), 8 * study.levels[0].steps)
    experiment = Experiment(
        subject, replace(base, values=trial.design.recipe.values, turns=True), request
    )
    grid = Grid(min(study.levels[0].cells, _CELLS_FOR_A_LAG), steps)
    return wrong_times(experiment, grid, study.expected_order or 0)


def _is_short_in_time_from_rest(trial: Trial) -> bool:
    is_short = trial.cause is Cause.ORDER_SHORT and trial.fails_in("time")
    return is_short and not trial.design.recipe.starts


def _simplest(trials: Iterable[Trial]) -> Trial | None:
    """Of those that an experiment could repeat with another forcing."""
    made = (k for k in trials if k.report and k.report.is_own_solver and not k.design.own)
    smooth = (k for k in made if k.design.recipe.has_source and not k.design.recipe.is_rough)
    return min(smooth, key=lambda trial: len(trial.design.changes), default=None)


def _grids(trial: Trial) -> list[Grid]:
    """An adaptive solver has none that two runs would share."""
    levels = [v for study in trial.report.studies for v in study.levels] if trial.report else []
    return [Grid(level.cells, level.steps) for level in levels if level.tolerance is None]
