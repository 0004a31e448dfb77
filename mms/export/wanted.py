"""The functions that an export offers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import sympy

from mms.calculus.closed_forms.operators import realise
from mms.calculus.expressions.symbols import t
from mms.problem.derivation.derivation import Derivation
from mms.problem.statement.statement import Datum
from mms.problem.text.printing import as_text

_INITIAL_NAMES = {0: "initial", 1: "initial_velocity"}


@dataclass(frozen=True)
class Wanted:
    """A function that an export is to offer, as formulas."""

    formulas: tuple[sympy.Expr, ...]
    """One for each unknown, equation or condition."""
    arguments: tuple[sympy.Symbol, ...]
    meaning: str


def wanted_functions(data: Derivation, takes_the_normal: bool) -> dict[str, Wanted]:
    """By name. One that the problem has no formula for is left out, and a missing entry is NaN."""
    wanted = {}
    for name, formulas, arguments, meaning in _candidates(data):
        if formulas is not None and any(e is not None for e in formulas):
            entries = tuple(sympy.nan if e is None else e for e in formulas)
            wanted[name] = Wanted(entries, arguments, meaning)
    if not takes_the_normal and "boundary_all" in wanted:
        whole = wanted.pop("boundary_all")
        wanted |= _by_parts_of_the_normal(whole, data.statement.normal)
    return wanted


def _candidates(data: Derivation) -> Iterator[tuple[str, Any, tuple[sympy.Symbol, ...], str]]:
    """The name, formulas, arguments and meaning of each function that a problem may have."""
    statement = data.statement
    names, coordinates = ", ".join(statement.names), tuple(statement.coordinates)

    def without(v: sympy.Symbol) -> tuple[sympy.Symbol, ...]:
        return tuple(other for other in coordinates if other != v)

    yield "forcing", data.forcing, coordinates, "the forcing f"
    yield "exact", data.exact, coordinates, f"the exact solution {names}"
    for order in range(max(data.initial_counts)):
        name = _INITIAL_NAMES.get(order, f"initial_derivative_{order}")
        starts = (Datum("initial", k, order) for k in range(len(statement.names)))
        what = ", ".join(map(statement.key, starts))
        meaning = f"{what} at t = {as_text(statement.domain[t][0])}"
        yield name, data.initial(order), without(t), meaning
    yield "history", data.history, coordinates, f"{names} before the start"
    for face, values in data.boundary.items():
        axis, end, _ = statement.face(face)
        what = ", ".join(map(as_text, statement.conditions[face]))
        meaning = f"the value of {what} at {axis} = {as_text(end)}"
        yield f"boundary_{face}", values, without(axis), meaning
    if statement.everywhere is not None and len(statement.axes) > 1:
        what = ", ".join(map(as_text, statement.everywhere))
        normal = statement.normal if statement.everywhere.has(*statement.normal) else ()
        meaning = f"the value of {what} at any boundary point"
        yield "boundary_all", data.everywhere, (*coordinates, *normal), meaning
    for name, formula in statement.functions:
        formulas = [realise(formula, data.setting)]
        yield f"function_{name}", formulas, coordinates, f"the function {name}"


def _by_parts_of_the_normal(whole: Wanted, normal: tuple[sympy.Symbol, ...]) -> dict[str, Wanted]:
    """Data g + n_x g_x + n_y g_y as g, g_x and g_y. Where they are not linear, as nothing."""
    formulas = sympy.Tuple(*whole.formulas)
    arguments = tuple(v for v in whole.arguments if v not in normal)
    if arguments == whole.arguments:
        return {"boundary_all": whole}
    slopes = {f"boundary_all_times_{n}": [e.diff(n) for e in formulas] for n in normal}
    if any(e.has(*normal) for listed in slopes.values() for e in listed):
        return {}
    parts = {"boundary_all_rest": formulas.xreplace(dict.fromkeys(normal, sympy.S.Zero)), **slopes}
    total = " + ".join(["boundary_all_rest", *(f"{n}*boundary_all_times_{n}" for n in normal)])
    meaning = f"{whole.meaning} is {total}"
    return {name: Wanted(tuple(listed), arguments, meaning) for name, listed in parts.items()}
