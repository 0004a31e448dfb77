"""Which of a program's arrays is the solution, and which are its coordinates."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from mms.errors import ProblemError
from mms.solvers.results.binary import OBJECT, TEXT
from mms.solvers.results.contents import Contents
from schemes import NumericProblem
from schemes.problem import Array


def identified(
    contents: Contents,
    problem: NumericProblem,
    outputs: Sequence[str] = (),
    keeps_nodes: bool = False,
) -> tuple[Contents, str]:
    """A binary file's arrays under our names, and a warning if that took a guess."""
    solution = {"u", "U", *problem.unknowns}
    ours = array_names(solution, problem)
    if unread := sorted(ours & set(contents.unread)):
        why = contents.unread[unread[0]]
        raise ProblemError(f"{unread[0]} {why}; save one array of numbers under it")
    named = _with_coordinates_by_name(contents.named, problem, ours, keeps_nodes)
    if solution & set(named):
        return replace(contents, named=named), _rival(named, problem)
    chosen, others = _solution_among(_candidates(named, ours), contents, outputs)
    for coordinate, ends in problem.domain.items():
        if _is_the_grid(named[chosen], ends):
            raise ProblemError(f"{chosen} is the grid in {coordinate}; name the solution u")
    warning = f"no output is named u, so {chosen} is judged, and not {' or '.join(others)}"
    return replace(contents, named=named | {"u": named[chosen]}), warning if others else ""


def array_names(unknowns: set[str], problem: NumericProblem) -> set[str]:
    """All that a result may have: the unknowns, their slopes, the coordinates and the weights."""
    slopes = {f"{name}_{axis}" for name in unknowns for axis in problem.axes}
    return {*unknowns, *slopes, *problem.domain, "weights"}


def _solution_among(
    arrays: list[str], contents: Contents, outputs: Sequence[str]
) -> tuple[str, list[str]]:
    """The only candidate, or the first among a function's `outputs`; and the other candidates."""
    unread = _unread_but_for_text(contents)
    candidates = [*arrays, *unread]
    # An object mostly holds settings, so it gets a warning and does not stop the study.
    likely = [name for name in candidates if contents.unread.get(name) != OBJECT]
    if len(likely) != 1:
        likely = [name for name in outputs if name in candidates]
    if not likely or likely[0] in unread:
        raise _no_solution(contents)
    return likely[0], [name for name in candidates if name != likely[0]]


def _unread_but_for_text(contents: Contents) -> list[str]:
    """The names that gave no array, and may yet hold the solution."""
    return [name for name, why in contents.unread.items() if why != TEXT]


def _no_solution(contents: Contents) -> ProblemError:
    held = ", ".join([*contents.named, *contents.unread]) or "nothing"
    reasons = [f"{name} {contents.unread[name]}" for name in _unread_but_for_text(contents)]
    advice = "name the solution u, or choose it with --take"
    return ProblemError("; ".join([f"it holds {held}", *reasons, advice]))


def _rival(named: dict[str, Array], problem: NumericProblem) -> str:
    """The unknowns' own names come before u."""
    rivals = sorted({"u", "U"} & set(named) - set(problem.unknowns))
    if rivals and "u" not in problem.unknowns and set(problem.unknowns) <= set(named):
        return f"{', '.join(problem.unknowns)} is judged, and not {' or '.join(rivals)}"
    return ""


def _is_the_grid(values: Array, ends: tuple[float, float]) -> bool:
    """To the last digits, which no solver's result is."""
    line = values.squeeze()
    if line.ndim != 1 or len(line) < 3:
        return False
    return np.allclose(line, np.linspace(*ends, len(line)), 0, 4 * np.spacing(np.abs(ends).max()))


def _candidates(named: dict[str, Array], ours: set[str]) -> list[str]:
    """Single numbers, and arrays with the name of some coordinate, only if there are no others."""
    free = [name for name in named if name not in (*ours, "cells", "steps")]
    arrays = [name for name in free if named[name].size > 1]
    return [name for name in arrays if name not in ("x", "y", "z", "t")] or arrays or free


def _with_coordinates_by_name(
    named: dict[str, Array], problem: NumericProblem, ours: set[str], keeps_nodes: bool
) -> dict[str, Array]:
    """T, tout or xx becomes t or x. Equally spaced ones are dropped, unless it `keeps_nodes`."""
    found = dict(named)
    others = [name for name in named if name not in ours]
    has_solution = bool({"u", "U", *problem.unknowns} & set(named))
    pairs = sorted(product(others, problem.domain), key=lambda pair: not _suggests(*pair))
    for name, coordinate in pairs:
        ends = problem.domain[coordinate]
        line = _as_a_line(named[name], ends)
        may_be_the_solution = not has_solution and len(found.keys() & others) == 1
        if line is None or name not in found or may_be_the_solution:
            continue
        is_equally_spaced = np.allclose(line, np.linspace(*ends, len(line)), 0, 1e-9 * np.ptp(ends))
        if _suggests(name, coordinate) and coordinate not in found:
            del found[name]
            if keeps_nodes or not is_equally_spaced:
                found[coordinate] = line
        elif is_equally_spaced:
            del found[name]
    return found


def _suggests(name: str, coordinate: str) -> bool:
    """Such as T, tt, tout, t_grid or time. `true` and `theta` are not among them."""
    word = name.lower().replace("_", "")
    endings = ("", coordinate, "s", "n", "i", "j", "out", "grid", "mesh", "span", "vec", "vals")
    spellings = {coordinate + ending for ending in endings}
    return word in spellings or (coordinate == "t" and word in ("time", "times"))


def _as_a_line(values: Array, ends: tuple[float, float]) -> Array | None:
    """The values, without meshgrid's repeats, if they run one way within the interval."""
    for axis in range(values.ndim):
        if values.shape[axis] and (values == values.take([0], axis)).all():
            values = values.take([0], axis)
    line, slack = values.squeeze(), 1e-9 * (ends[1] - ends[0])
    if line.ndim != 1 or len(line) < 2 or np.iscomplexobj(line):
        return None
    is_inside = ends[0] - slack <= line.min() and line.max() <= ends[1] + slack
    steps = np.diff(line.astype(float))
    return line if is_inside and ((steps > 0).all() or (steps < 0).all()) else None
