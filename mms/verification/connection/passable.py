"""What a problem has to pass to a function's parameter."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mms.errors import ProblemError
from mms.problem.model.problem import Case
from mms.solvers.scripts.offered import offered_functions
from mms.verification.connection import names
from mms.verification.connection.coarsening import COARSE
from mms.verification.connection.trials import Trials
from mms.verification.connection.uses import Kind, Use

_ITERATION = {"tolerance": "1e-12", "iterations": "100"}
"""For the limits of an iteration, so that its error does not show."""


class Passable(NamedTuple):
    """A right side of --assign."""

    meaning: str
    """What a name must suggest for it to be likely."""
    formula: str
    kind: Kind = Kind.NUMBER
    use: str = ""
    """Or what a use must suggest."""
    is_guessed: bool = True
    """Whether it is tried where nothing suggests it. A number such as 0 would suit any switch."""

    @property
    def is_a_size(self) -> bool:
        """It is passed as a number, so that experiments tell which it is, as in a script."""
        return self.use in ("count", "spacing")


def passables(trials: Trials, use: Use) -> list[Passable]:
    """Those of a kind that goes with that use. Of equally likely ones, the first is tried first."""
    data = _of_a_field(trials, use) if trials.problem.axes else _of_an_ode(trials, use)
    numbers = (Passable(name, k, is_guessed=False) for name, k in _ITERATION.items())
    offered = offered_functions(trials.case)
    functions = (
        Passable(name, name, Kind.FUNCTION, is_guessed=False)
        for name in offered
        if name in ("history", "exact") or name.startswith("boundary_")
    )
    coefficients = (Passable("", k, Kind.FUNCTION) for k in _coefficients(trials, use).values())
    every = [*_of_the_grid(trials), *coefficients, *data, *functions, *numbers]
    every.sort(key=_is_rare)
    return [k for k in every if k.kind & use.kinds and k.formula != "boundary_all"]


def _is_rare(passable: Passable) -> bool:
    """For a parameter of which nothing is known."""
    return passable.use not in ("count", "max") and passable.formula != "initial"


def namesake(name: str, use: Use, trials: Trials) -> str:
    """The problem's parameter or function of that name, or those of its parts; or nothing."""
    case, source = trials.case, trials.source
    if function := _coefficients(trials, use).get(name):
        return function
    if (parts := [_parameter_named(k, case) for k in use.parts])[1:] and all(parts):
        return f"[{', '.join(parts)}]"
    if start := _initial_value_named(name, trials):
        return start
    own_name = _parameter_named(name, case)
    if own_name and use.is_called:
        arguments = ", ".join(f"p{k}" for k, _ in enumerate(use.arguments or (), 1))
        return source.function(arguments, repr(case.parameters[own_name]))
    return own_name


def _initial_value_named(name: str, trials: Trials) -> str:
    """Of one unknown of a system of ODEs, as S0 is of S. A lone y0 is of them all."""
    places = {f"{k}{end}": n for n, k in enumerate(trials.problem.unknowns) for end in ("0", "_0")}
    passed = places.keys() & {names.last_word(k.target) for k in trials.source.parameters}
    place = places.get(names.last_word(name))
    if place is None or len(passed) < 2 or not hasattr(trials.problem, "y0"):
        return ""
    return f"y0({place + 1}, 1)" if trials.source.is_matlab else f"y0[0, {place}]"


def _parameter_named(name: str, case: Case) -> str:
    named = (k for k in case.parameters if name and names.names_the_parameter(name, k, case))
    return next(named, "")


def _coefficients(trials: Trials, use: Use) -> dict[str, str]:
    """The problem's own functions. Each takes just its coordinates, if the use has so many."""
    ours, found = list(trials.problem.domain), {}
    for name, formula in trials.case.statement.functions:
        needed = [v for v in ours if v in map(str, formula.free_symbols)]
        theirs = needed if len(use.arguments or ()) == len(needed) else ours
        passed = ", ".join(v if v in theirs else "0" for v in ours)
        found[name] = trials.source.function(", ".join(theirs), f"function_{name}({passed})")
    return found


def _of_the_grid(trials: Trials) -> Iterator[Passable]:
    """The one coordinate of an ODE may be called x too."""
    problem = trials.problem
    yield from (Passable(count, str(COARSE), use="count") for count in ("steps", "cells"))
    for v, (low, high) in problem.domain.items():
        for like in ("x",) if v != "t" else ("t",) if problem.axes else ("t", "x"):
            yield Passable(f"d{like}", repr((high - low) / COARSE), use="spacing")
            yield Passable(f"{like}_max", f"{v}_max", use="max")
            yield Passable(f"{like}_min", f"{v}_min", use="min", is_guessed=False)
            yield Passable(like, v, Kind.ARRAY)
            yield Passable(v, v, Kind.ARRAY)
            yield Passable(like, f"[{v}_min, {v}_max]", Kind.ARRAY, use="ends")


def _of_a_field(trials: Trials, use: Use) -> Iterator[Passable]:
    """The data as functions, and as values on all nodes or on the interior ones."""
    offered, coordinates = offered_functions(trials.case), list(trials.problem.domain)
    for name in (k for k in ("initial", "initial_velocity", "forcing") if k in offered):
        if name == "forcing" and "t" in coordinates:
            ours = ", ".join(offered[name].arguments or ())
            orders = [ours, ", ".join(["t", *trials.problem.axes])]
            for theirs in reversed(orders) if _begins_with(use, "t") else orders:
                function = trials.source.function(theirs, f"forcing({ours})")
                yield Passable(name, function, Kind.FUNCTION)
        else:
            yield Passable(name, name, Kind.FUNCTION)
        its_use = "" if name == "forcing" else "start"
        for nodes in ("nodes", "nodes[1:-1]"):
            yield Passable(name, f"{name}({nodes})", Kind.ARRAY, its_use)


def _of_an_ode(trials: Trials, use: Use) -> Iterator[Passable]:
    """In MATLAB a number is an array too. In Python, a scalar equation may want either."""
    is_scalar, is_matlab = len(trials.problem.unknowns) == 1, trials.source.is_matlab
    kind = Kind.NUMBER | Kind.ARRAY if is_matlab or not is_scalar else Kind.NUMBER
    yield Passable("initial", "initial", kind, "start")
    if "initial_velocity" in offered_functions(trials.case):
        yield Passable("initial_velocity", "initial_velocity", kind)
    with suppress(ProblemError):
        trials.problem.right_side()
        if is_scalar and not is_matlab:
            yield Passable("initial", "y0[:, 0]", Kind.ARRAY)
        yield Passable("initial", "y0", Kind.ARRAY)
        if not is_scalar:
            yield Passable("orders", "orders", Kind.ARRAY, is_guessed=False)
        function = trials.source.function
        for theirs, ours in _arguments_of_a_right_side(trials, use):
            yield Passable("forcing", function(theirs, f"rhs({ours})"), Kind.FUNCTION)
            for part in ("[0, 0]", "") if is_scalar and not is_matlab else ("",):
                jacobian = function(theirs, f"jacobian({ours}){part}")
                yield Passable("jacobian", jacobian, Kind.FUNCTION)
    if len(use.arguments or "t") == 1:
        yield Passable("forcing", "forcing", Kind.FUNCTION)


def _arguments_of_a_right_side(trials: Trials, use: Use) -> list[tuple[str, str]]:
    """Each way in which that function may take them, with what ours then gets."""
    count = len(use.arguments or "ty")
    if count == 1:
        return [("y", "0, y")] if _is_autonomous(trials) else []
    further = [f"p{k}" for k in range(1, count - 1)]
    orders = ("yt", "ty") if _begins_with(use, "yu") else ("ty", "yt")
    return [(", ".join([*order, *further]), "t, y") for order in orders]


def _begins_with(use: Use, letters: str) -> bool:
    """Whether the name of its first argument does."""
    return (use.arguments or [""])[0].lower().startswith(tuple(letters))


def _is_autonomous(trials: Trials) -> bool:
    problem = trials.problem
    times, y = [0.0, *np.linspace(*problem.domain["t"], 8)], problem.y0[0] + 0.3
    return all(np.array_equal(problem.rhs(t, y), problem.rhs(0.0, y)) for t in times)
