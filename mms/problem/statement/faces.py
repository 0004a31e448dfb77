"""The [boundary] table."""

from dataclasses import dataclass, field, replace
from typing import Any

import sympy

from mms.calculus.expressions.symbols import f, has_unknown
from mms.errors import ProblemError, located
from mms.problem.statement.formulas import read_sides
from mms.problem.statement.keys import as_list, table
from mms.problem.statement.statement import Datum, unknown_terms
from mms.problem.text.scope import Scope

SIDES = ("min", "max")


@dataclass
class Faces:
    conditions: dict[str, sympy.Tuple | None] = field(default_factory=dict)
    """On each face that is named, and on "all"; None if it is periodic."""
    data: dict[Datum, sympy.Expr] = field(default_factory=dict)


def read_faces(keys: Any, scope: Scope) -> Faces:
    axes, faces = [name for name in scope.coordinates if name != "t"], Faces()
    allowed = [*(f"{axis}_{side}" for axis in axes for side in SIDES), *axes, "all"]
    for key, value in table(keys, allowed).items():
        word = value.strip().lower() if isinstance(value, str) else ""
        axis = "n" if key == "all" else key if key in axes else key[:-4]
        suffix = {"dirichlet": "", "neumann": f"_{axis}"}.get(word)
        listed = as_list(value) if suffix is None else [name + suffix for name in scope.unknowns]
        for face in [f"{key}_{side}" for side in SIDES] if key in axes else [key]:
            with located(key):
                if face in faces.conditions:
                    raise ProblemError(f"{face} has a condition already")
                if word == "periodic" and key == "all":
                    raise ProblemError('name each periodic axis, as in x = "periodic"')
                own = replace(scope, has_normal=key == "all")
                faces.conditions[face] = (
                    None if word == "periodic" else _conditions(face, listed, own, faces)
                )
    for axis in axes:
        if len({faces.conditions.get(f"{axis}_{side}", ()) is None for side in SIDES}) > 1:
            raise ProblemError(f'"periodic" joins both ends: write {axis} = "periodic"')
    return faces


def _conditions(face: str, listed: list[Any], scope: Scope, faces: Faces) -> sympy.Tuple:
    conditions = []
    for place, value in enumerate(listed):
        left, *right = read_sides(value, scope, equation=True)
        if right:
            terms = unknown_terms(left - right[0])
            left = sympy.Add(*filter(has_unknown, terms))
            faces.data[Datum(face, place)] = -sympy.Add(*(k for k in terms if not has_unknown(k)))
        conditions.append(left)
    if not conditions or any(not has_unknown(c) or c.has(f) for c in conditions):
        u = next(iter(scope.unknowns))
        raise ProblemError(f'expected an expression in {u}, as in "{u}_x + 2*{u}" or "{u} = 0"')
    return sympy.Tuple(*conditions)
