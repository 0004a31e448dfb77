"""The [boundary] table, and what the faces that it does not name prescribe."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy

from mms.calculus.expressions.nodes import FractionalIntegral, Operator
from mms.calculus.expressions.symbols import f, has_unknown, t
from mms.errors import ProblemError, located
from mms.problem.statement.formulas import read_sides
from mms.problem.statement.keys import as_list, table
from mms.problem.statement.statement import Datum, Statement, unknown_terms
from mms.problem.text.printing import as_text
from mms.problem.text.scope import NORMAL, Scope
from schemes.problem import SIDES


@dataclass
class Faces:
    """What [boundary] prescribes, and the data that it states."""

    conditions: dict[str, sympy.Tuple | None] = field(default_factory=dict)
    """On each face that is named, and on "all"; None if it is periodic."""
    data: dict[Datum, sympy.Expr] = field(default_factory=dict)

    def is_periodic(self, face: str) -> bool:
        return self.conditions.get(face, ()) is None


def faces_of(axis: sympy.Symbol | str) -> list[str]:
    """x_min and x_max, of x."""
    return [f"{axis}_{side}" for side in SIDES]


def read_faces(keys: Any, scope: Scope) -> Faces:
    axes, faces = [name for name in scope.coordinates if name != "t"], Faces()
    allowed = [*(face for axis in axes for face in faces_of(axis)), *axes, "all"]
    if {"t_min", "t_max"} & set(table(keys)):
        raise ProblemError(
            "time has no faces: its data go under [initial], and a problem with conditions at two "
            "ends is written in x"
        )
    for key, value in table(keys, allowed).items():
        with located(key):
            for face in faces_of(key) if key in axes else [key]:
                _read_face(face, value, scope, faces)
    for axis in axes:
        lower, upper = faces_of(axis)
        if faces.is_periodic(lower) != faces.is_periodic(upper):
            raise ProblemError(f'"periodic" joins both ends: write {axis} = "periodic"')
    return faces


def _read_face(face: str, value: Any, scope: Scope, faces: Faces) -> None:
    """The value is a word such as "neumann", one condition, or a list of them."""
    word, is_all = value.strip().lower() if isinstance(value, str) else "", face == "all"
    if face in faces.conditions:
        raise ProblemError(f"{face} has a condition already")
    if word == "periodic":
        if is_all:
            raise ProblemError('name each periodic axis, as in x = "periodic"')
        faces.conditions[face] = None
        return
    suffix = {"dirichlet": "", "neumann": "_n" if is_all else f"_{face[:-4]}"}.get(word)
    listed = as_list(value) if suffix is None else [name + suffix for name in scope.unknowns]
    if is_all and not listed:
        raise ProblemError("only a single face can have no condition")
    faces.conditions[face] = _conditions(face, listed, replace(scope, has_normal=is_all), faces)


def _conditions(face: str, listed: list[Any], scope: Scope, faces: Faces) -> sympy.Tuple:
    conditions = []
    for place, value in enumerate(listed):
        left, *right = read_sides(value, scope, equation=True)
        if right:
            terms = unknown_terms(left - right[0])
            left = sympy.Add(*filter(has_unknown, terms))
            faces.data[Datum(face, place)] = -sympy.Add(*(k for k in terms if not has_unknown(k)))
        conditions.append(left)
    if any(not has_unknown(c) or c.has(f) for c in conditions):
        u = next(iter(scope.unknowns))
        raise ProblemError(f'expected an expression in {u}, as in "{u}_x + 2*{u}" or "{u} = 0"')
    return sympy.Tuple(*conditions)


def at_the_lower_end(initial: dict[Datum, sympy.Expr], axis: sympy.Symbol, scope: Scope) -> Faces:
    """The data of an initial value problem in x."""
    unknowns, face = list(scope.unknowns.values()), f"{axis}_min"
    conditions = sympy.Tuple(*(unknowns[d.place].diff(axis, d.order) for d in initial))
    data = {Datum(face, place): value for place, value in enumerate(initial.values())}
    return Faces({face: conditions, f"{axis}_max": sympy.Tuple()}, data)


def with_faces(statement: Statement, faces: Faces) -> Statement:
    """A face that is not named has the condition of "all", or else every unknown's value."""
    names_a_face = bool(set(faces.conditions) - {"all"})
    _check_that_they_exist(statement, faces, names_a_face)
    default = faces.conditions.get("all") or sympy.Tuple(*statement.unknowns)
    conditions, stated = {}, dict(statement.stated)
    for face, normal in _normals(statement).items():
        listed = faces.conditions.get(face, _along(normal, default, statement.axes))
        if listed is not None:
            conditions[face] = listed
        if face not in faces.conditions:
            stated |= {Datum(face, d.place): e for d, e in faces.data.items() if d.kind == "all"}
    everywhere = _along(statement.normal, default, statement.axes) if statement.axes else None
    if names_a_face:
        everywhere = _shared(conditions)
    return replace(
        statement,
        conditions=conditions,
        stated=stated,
        everywhere=everywhere,
        written_for_all=tuple(default),
    )


def _shared(conditions: dict[str, sympy.Tuple]) -> sympy.Tuple | None:
    """What the faces prescribe, if that is the same on all and is not nothing."""
    alike = set(conditions.values())
    return (alike.pop() or None) if len(alike) == 1 else None


def _check_that_they_exist(statement: Statement, faces: Faces, names_a_face: bool) -> None:
    if statement.inside is not None and (len(statement.axes) < 2 or names_a_face):
        raise ProblemError('a shape needs two or three axes, and has no faces; use all = "..."')
    if not statement.axes and faces.conditions:
        raise ProblemError("an ODE has no boundary; its data go under [initial]")


def _normals(statement: Statement) -> dict[str, list[int]]:
    """The outward one, by each face of a box."""
    if statement.inside is not None:
        return {}
    return {
        f"{axis}_{side}": [outward if other == axis else 0 for other in statement.axes]
        for axis in statement.axes
        for side, outward in zip(SIDES, (-1, 1), strict=True)
    }


def _along(normal: Sequence[Any], conditions: sympy.Tuple, axes: Sequence[sympy.Symbol]) -> Any:
    """With u_n written out."""

    def slope(e: sympy.Derivative) -> sympy.Expr:
        body = e.expr
        for v in e.variables:
            parts = zip(normal, axes, strict=True) if v == NORMAL else [(1, v)]
            body = sympy.Add(*(n * body.diff(axis) for n, axis in parts))
        return body

    if NORMAL in axes:
        return conditions
    return conditions.replace(lambda e: e.is_Derivative and NORMAL in e.variables, slope)


def with_all_data(statement: Statement, faces: Faces) -> Statement:
    """Of a problem with no exact solution. An equation that has no f needs no forcing."""
    statement = _without_needless_faces(statement, faces)
    stated = {
        Datum("forcing", k): sympy.S.Zero for k, lacked in enumerate(statement.lacked_f) if lacked
    }
    needed = {Datum("forcing", k): "forcing" for k in range(len(statement.unknowns))}
    if t in statement.domain:
        needed |= {
            Datum("initial", k): f"[initial] {name}" for k, name in enumerate(statement.names)
        }
    for face, conditions in statement.prescribed.items():
        needed |= {
            Datum(face, k): f'[boundary] {face} = "{as_text(c)} = ..."'
            for k, c in enumerate(conditions)
        }
    stated |= statement.stated
    missing = dict.fromkeys(text for datum, text in needed.items() if datum not in stated)
    return replace(statement, stated=stated, missing=tuple(missing))


def _without_needless_faces(statement: Statement, faces: Faces) -> Statement:
    """Advection takes data at one end alone, and an integral equation at neither."""
    if len(statement.axes) != 1 or statement.is_system or "all" in faces.conditions:
        return statement
    (axis,), given = statement.axes, sum(datum.kind != "all" for datum in faces.data)
    is_posed = given or Datum("forcing") in statement.stated
    if not is_posed or given < _order_in(statement.operators, axis):
        return statement
    unnamed = {face: sympy.Tuple() for face in statement.conditions if face not in faces.conditions}
    return replace(statement, conditions=statement.conditions | unnamed, everywhere=None)


def _order_in(e: sympy.Basic, axis: sympy.Symbol) -> int:
    """Of the highest derivative. A fractional one counts as the second."""
    if not has_unknown(e):
        return 0
    own = e.variables.count(axis) if isinstance(e, sympy.Derivative) else 0
    if isinstance(e, Operator) and e.variable == axis and not isinstance(e, FractionalIntegral):
        own = 2
    return own + max((_order_in(part, axis) for part in e.args), default=0)
