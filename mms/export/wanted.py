"""The functions that an export offers."""

from dataclasses import dataclass

import sympy

from mms.calculus.closed_forms.operators import realise
from mms.calculus.expressions.symbols import t
from mms.problem.derivation.derivation import Derivation
from mms.problem.text.printing import as_text


@dataclass(frozen=True)
class Wanted:
    formulas: tuple[sympy.Expr, ...]
    """One for each unknown, equation or condition."""
    arguments: tuple[sympy.Symbol, ...]
    meaning: str


def wanted_functions(data: Derivation, takes_the_normal: bool) -> dict[str, Wanted]:
    statement, wanted = data.statement, {}
    names = ", ".join(statement.names)

    def offer(
        name: str, formulas: object, meaning: str, without: sympy.Symbol | None = None
    ) -> None:
        if isinstance(formulas, list | sympy.Tuple) and any(e is not None for e in formulas):
            values = tuple(sympy.nan if e is None else e for e in formulas)
            has_normal = name == "boundary_all" and statement.everywhere.has(*statement.normal)  # type: ignore[union-attr]
            arguments = [v for v in statement.coordinates if v != without]
            wanted[name] = Wanted(values, (*arguments, *statement.normal * has_normal), meaning)

    offer("forcing", data.forcing, "the forcing f")
    offer("exact", data.exact, f"the exact solution {names}")
    for order in range(max(data.initial_counts)):
        name = ("initial", "initial_velocity", f"initial_derivative_{order}")[min(order, 2)]
        what = ", ".join(f"{n}_{'t' * order}" if order else n for n in statement.names)
        offer(name, data.initial(order), f"{what} at t = {as_text(statement.domain[t][0])}", t)
    offer("history", data.history, f"{names} before the start")
    for face, values in data.boundary.items():
        axis, end, _ = statement.face(face)
        what = ", ".join(map(as_text, statement.conditions[face]))
        offer(f"boundary_{face}", values, f"the value of {what} at {axis} = {as_text(end)}", axis)
    if statement.everywhere is not None and len(statement.axes) > 1:
        what = ", ".join(map(as_text, statement.everywhere))
        offer("boundary_all", data.everywhere, f"the value of {what} at any boundary point")
    for name, formula in statement.functions:
        offer(f"function_{name}", [realise(formula, data.setting)], f"the function {name}")
    if not takes_the_normal and (whole := wanted.get("boundary_all")):
        del wanted["boundary_all"]
        wanted |= _by_parts_of_the_normal(whole, statement.normal)
    return wanted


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
