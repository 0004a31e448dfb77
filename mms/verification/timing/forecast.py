"""The seconds that a run will take on this machine, from the runs so far."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from mms.solvers.grid import Grid

Cost = Callable[[Grid], float]
"""In seconds."""

FORECAST_ERROR = 1.5
"""The factor by which a forecast may be off."""
_POWERS = np.arange(0.5, 3.51, 0.25)
"""From a fast solver, whose time is mostly overhead, to one that factors a dense matrix."""
_PULL = 0.002
"""Towards the usual powers, where the runs cannot tell. It equals a misfit of 4% for each unit."""
_LEAST_WORK = 0.1
"""Of the dearest run: runs that all cost the same still say little about a much finer one."""
_WORTH_TIMING = 0.2
"""Seconds by a model. A shorter run shows the overhead, and not the machine's speed."""


@dataclass(frozen=True)
class PowerLaw:
    """overhead + work (cells / c)^a (steps / n)^b, where (c, n) is the grid `unit`."""

    overhead: float = 0.0
    work: float = 0.0
    a: float = 1.0
    b: float = 2.0
    unit: tuple[int, int] = (1, 1)

    def __call__(self, grid: Grid) -> float:
        cells, steps = (max(n, 1) / max(m, 1) for n, m in zip(grid, self.unit, strict=True))
        return self.overhead + self.work * cells**self.a * steps**self.b


def fitted(seconds: Mapping[Grid, float], dimensions: int) -> PowerLaw:
    """The law that fits best. Dear runs weigh most, since their kind of work will dominate.

    For each pair of powers the two coefficients follow by least squares, in the relative error.
    """
    runs = dict(list(seconds.items())[1:])  # the first also compiles, or starts an interpreter
    if not runs:
        return PowerLaw()
    unit = max(runs, key=runs.__getitem__)
    times = np.maximum(list(runs.values()), 1e-6)
    cells, steps = (np.maximum(list(runs), 1) / np.maximum(unit, 1)).T
    a, b = (p.reshape(-1, 1) for p in np.meshgrid(max(dimensions, 1) * _POWERS, _POWERS))
    work, weights = cells**a * steps**b, np.sqrt(times / times.max()) / times**2

    def mean(values: np.ndarray) -> np.ndarray:
        return (weights * values).sum(axis=-1, keepdims=True) / weights.sum()

    slope = (mean(work * times) - mean(work) * mean(times)) / (
        mean(work**2) - mean(work) ** 2 + 1e-12
    )
    overhead = np.clip(mean(times) - slope * mean(work), 0, (1 - _LEAST_WORK) * times.min())
    slope = mean(work * (times - overhead)) / mean(work**2)
    misfit = (weights * (overhead + slope * work - times) ** 2).sum(axis=1, keepdims=True)
    # A history makes the cost quadratic in the steps. One that is cubic in them is so in the cells.
    unusual = (b - 2) ** 2 + (a / max(dimensions, 1) - np.maximum(1.5, 2 * b - 3)) ** 2
    best = int(np.argmin(misfit + _PULL * unusual))
    return PowerLaw(overhead.item(best), slope.item(best), a.item(best), b.item(best), unit)


def calibrated(model: Cost, seconds: Mapping[Grid, float]) -> Cost:
    """A built-in scheme's model, slowed down if the machine has proved slower."""
    timed = [grid for grid in seconds if model(grid) > _WORTH_TIMING]
    slowness = sum(seconds[grid] for grid in timed) / sum(map(model, timed)) if timed else 1.0
    return lambda grid: max(slowness, 1.0) * model(grid)
