"""A problem's keys as a statement."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy

from mms.calculus.expressions.kernels import OnTheDomain, Riesz
from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.symbols import COORDINATES, coordinate, f, has_unknown, t, x, y, z
from mms.errors import ProblemError, UnknownKeyError, did_you_mean, located
from mms.problem.statement.faces import SIDES, Faces, read_faces
from mms.problem.statement.formulas import outside_the_unknowns, read_sides
from mms.problem.statement.keys import as_list, constant, table
from mms.problem.statement.names import scope_of, with_unknowns
from mms.problem.statement.placing import placed
from mms.problem.statement.statement import Datum, Statement
from mms.problem.text import held
from mms.problem.text.parser import parse_inequality, read_tokens
from mms.problem.text.printing import as_text
from mms.problem.text.scope import NORMAL, Notes, Scope
from mms.problem.text.tokens import canonical_name

_UNIT = (sympy.S.Zero, sympy.S.One)


def read_statement(
    keys: Mapping[str, Any], parameters: Collection[str]
) -> tuple[Statement, list[str]]:
    """With a warning for each place that has a second reading."""
    scope = scope_of(keys, parameters)
    statement = _read(keys, scope)
    if scope.is_complex and not statement.is_complex:  # the I stood under a real part, or in a sum
        scope = with_unknowns(replace(scope, notes=Notes()), is_complex=False)
        statement = _read(keys, scope)
    return statement, list(dict.fromkeys(scope.notes.doubts))


def _read(keys: Mapping[str, Any], scope: Scope) -> Statement:
    with located("functions"):
        scope = _with_functions(table(keys["functions"]), scope)
    names, parameters = list(scope.unknowns), scope.parameters or ()

    def formulas(key: str) -> list[sympy.Expr]:
        with located(key):
            given = keys[key]
            if isinstance(given, Mapping):
                named = table({canonical_name(str(k)): v for k, v in given.items()}, names)
                given = [named[name] for name in names if name in named]
            if len(as_list(given)) != len(names):
                raise ProblemError(f"expected {len(names)} formula(s), for {', '.join(names)}")
            return [read_sides(value, scope, equation=False)[0] for value in as_list(given)]

    with located("equation"):
        written = [read_sides(value, scope, equation=True) for value in as_list(keys["equation"])]
        sides, operators = zip(*map(_with_its_forcing, written), strict=True)
        for name in (
            n for n, unknown in scope.unknowns.items() if not sympy.Tuple(*operators).has(unknown)
        ):
            raise ProblemError(f"it does not contain the unknown, {name}")
    exact = None if keys["exact"] is None else sympy.Tuple(*formulas("exact"))
    forcing = [] if keys["forcing"] is None else formulas("forcing")
    stated = {Datum("forcing", place): value for place, value in enumerate(forcing)}
    with located("initial"):
        stated |= _initial(table(keys["initial"]), scope)
    with located("domain"):
        given = table(keys["domain"])
        with located("inside"):
            inside = parse_inequality(given.pop("inside"), scope) if "inside" in given else None
        spans = {
            coordinate(canonical_name(k)): _interval(k, v, parameters) for k, v in given.items()
        }
    with located("boundary"):
        faces = read_faces(keys["boundary"], scope)
    stated |= faces.data

    everything = sympy.Tuple(
        *operators, *(exact or ()), *stated.values(), *filter(None, faces.conditions.values()),
        *scope.functions.values(), 0 if inside is None else inside,
    )  # fmt: skip
    named = {
        *spans,
        *scope.notes.named,
        *(coordinate(face[:-4]) for face in faces.conditions if face != "all"),
    }
    named |= {t} if any(datum.kind == "initial" for datum in stated) else set()
    positions = _positions(everything, keys, scope, spans)
    coordinates = _coordinates(everything.xreplace(positions), named, keys, scope)
    domain = {v: spans.get(v, _UNIT) for v in sorted(coordinates, key=lambda v: v == t)}
    for variable, direction, start in scope.notes.terminals:
        if variable in domain and start != (end := domain[variable][direction < 0]):
            raise ProblemError(
                f"equation: an operator is typeset as starting at {start}, but [domain] has "
                f"{variable} start at {end}"
            )

    statement = Statement(
        sides,
        sympy.Tuple(*operators),
        tuple(scope.unknowns.values()),
        domain,
        tuple(coordinates),
        {},
        exact,
        stated,
        inside=inside,
        functions=tuple(scope.functions.items()),
        gaps=tuple(scope.notes.gaps),
        lacked_f=tuple(not sympy.Tuple(*pair).has(f) for pair in written),
        is_complex=everything.has(sympy.I),
    )
    with located("boundary"):
        statement = _with_faces(statement, faces)
    statement = placed(statement.mapped(lambda e: e.xreplace(positions)))
    return statement if exact else _with_all_data(statement)


def _with_functions(given: dict[str, Any], scope: Scope) -> Scope:
    texts = {canonical_name(name): value for name, value in given.items()}
    uses = {}
    for name, text in texts.items():
        with located(name):
            words = (
                read_tokens(text, replace(scope, notes=Notes()), False)
                if isinstance(text, str)
                else []
            )
            uses[name] = {
                stem for k in words for stem in (k.text, k.text.rpartition("_")[0])
            } & set(texts)
    functions = dict(scope.functions)
    scope = replace(scope, functions=functions)
    try:
        for name in TopologicalSorter(uses).static_order():
            with located(name):
                functions[name] = read_sides(texts[name], scope, equation=False)[0]
                if sum(1 for _ in sympy.preorder_traversal(functions[name])) > 20_000:
                    raise ProblemError("written out, it is too long")
    except CycleError as error:
        raise ProblemError(f"{error.args[1][0]} is defined in terms of itself") from None
    return scope


def _initial(given: dict[str, Any], scope: Scope) -> dict[Datum, sympy.Expr]:
    names, stated = list(scope.unknowns), {}
    for key, value in given.items():
        spelling = canonical_name(key)
        name = spelling if spelling in names else re.sub("(_t+|'+)$", "", spelling)
        if name not in names:
            wanted = [name + suffix for name in names for suffix in ("", "_t")]
            hint = did_you_mean(key, wanted) or f"; the keys are {', '.join(wanted)}"
            raise UnknownKeyError(f"unknown key {key!r}{hint}", key)
        with located(key):
            datum = Datum("initial", names.index(name), len(spelling[len(name) :].lstrip("_")))
            if datum in stated:
                raise ProblemError("it is given twice")
            stated[datum] = read_sides(value, scope, equation=False)[0]
    return stated


def _with_its_forcing(sides: list[sympy.Expr]) -> tuple[tuple[sympy.Expr, sympy.Expr], sympy.Expr]:
    left, right = sides if len(sides) == 2 else (sides[0], sympy.S.Zero)
    if not has_unknown(left - right):
        raise ProblemError("it does not contain the unknown, u")
    if not (left - right).has(f):
        right += f
    residual = left - right
    calls = residual.atoms(Operator, sympy.Derivative, sympy.Function)
    flat = residual.xreplace({e: sympy.Dummy() for e in calls if has_unknown(e)})
    weight = None if any(e.has(f) for e in calls) else flat.diff(f)
    if weight is None or weight == 0 or weight.has(f, sympy.Dummy):
        raise ProblemError("f must be a term of its own, at most with a coefficient free of u")
    for node in residual.atoms(Operator):
        if has_unknown(sympy.Tuple(node.order, node.extra, node.interval)):
            raise ProblemError("an order, a kernel or a limit cannot depend on the unknown")
    return (left, right), -residual.xreplace({f: sympy.S.Zero}) / weight


def _interval(name: str, value: Any, parameters: Collection[str]) -> tuple[sympy.Expr, sympy.Expr]:
    with located(name):
        ends = as_list(value)
        if len(ends) != 2:
            raise ProblemError(f"expected two ends, as in {name} = [0, 1], not {value!r}")
        return constant(ends[0], parameters), constant(ends[1], parameters)


def _positions(
    everything: sympy.Tuple, keys: Mapping[str, Any], scope: Scope, spans: Collection[sympy.Symbol]
) -> dict[sympy.Expr, sympy.Symbol]:
    """What x[0], x[1], ... stand for."""
    order = list(map(coordinate, scope.coordinates))
    if not keys["coordinates"]:
        has_other_names = any(v.name not in COORDINATES for v in spans)
        axes = (
            [v for v in spans if v != t]
            if has_other_names
            else [x, *(v for v in (y, z) if v in spans)]
        )
        order = axes + [t] * (
            t in spans
            and set(axes) <= set(spans)
            and not outside_the_unknowns(everything) & {y, z} - set(axes)
        )
    for index in (int(node.args[0]) for node in everything.atoms(held.position)):
        if index >= len(order):
            raise ProblemError(
                f"x[{index}] may be a coordinate in space, or t; settle it, as with coordinates = "
                '["x", "t"]'
            )
    return {held.position(index): symbol for index, symbol in enumerate(order)}


def _coordinates(
    everything: sympy.Tuple, named: set[sympy.Symbol], keys: Mapping[str, Any], scope: Scope
) -> list[sympy.Symbol]:
    """Those that the problem names."""
    possible = list(map(coordinate, scope.coordinates))
    by_default = {n: n.body for n in everything.atoms(OnTheDomain, Riesz) if n.variable == x}
    symbols = outside_the_unknowns(everything.xreplace(by_default).xreplace(by_default))
    if keys["coordinates"]:
        if t in (symbols | named) - set(possible):
            raise ProblemError("coordinates: t is missing, though the problem has time")
    else:
        axes = [v for v in possible if v != t and v in symbols | named]
        needs_space = by_default or everything.has(held.laplacian, held.grad, held.div, NORMAL)
        axes = axes or [x] * bool(needs_space)
        if all(axis.name in COORDINATES for axis in axes):
            axes.sort(key=str)
            if list(scope.unknowns) == ["u"] and axes:  # u(y, t) has always been a plane
                if z in axes and y not in axes:
                    raise ProblemError("domain: z is used without y; the second dimension is y")
                axes = [x, y, z][: "xyz".index(axes[-1].name) + 1]
        possible = axes + [t] * (t in symbols | named or not axes)
    if len(set(possible) - {t}) > 3:
        raise ProblemError("domain: there can be at most three coordinates in space")
    return possible


def _with_faces(statement: Statement, faces: Faces) -> Statement:
    """A face that is not named has the condition of "all", or else every unknown's value."""
    default = faces.conditions.get("all") or sympy.Tuple(*statement.unknowns)
    if statement.inside is not None and (
        len(statement.axes) < 2 or set(faces.conditions) - {"all"}
    ):
        raise ProblemError('a shape needs two or three axes, and has no faces; use all = "..."')
    if not statement.axes and faces.conditions:
        raise ProblemError("an ODE has no boundary; its data go under [initial]")

    def along(normal: list[Any]) -> sympy.Tuple:
        def slope(e: sympy.Derivative) -> sympy.Expr:
            body = e.expr
            for v in e.variables:
                parts = zip(normal, statement.axes, strict=True) if v == NORMAL else [(1, v)]
                body = sympy.Add(*(n * body.diff(axis) for n, axis in parts))
            return body

        is_normal = NORMAL not in statement.axes
        return default.replace(
            lambda e: is_normal and e.is_Derivative and NORMAL in e.variables, slope
        )

    conditions, stated = {}, dict(statement.stated)
    for axis in statement.axes if statement.inside is None else ():
        for side, outward in zip(SIDES, (-1, 1), strict=True):
            face, normal = f"{axis}_{side}", [outward * (a == axis) for a in statement.axes]
            if (listed := faces.conditions.get(face, along(normal))) is not None:
                conditions[face] = listed
            if face not in faces.conditions:
                stated |= {
                    Datum(face, d.place): e for d, e in faces.data.items() if d.kind == "all"
                }
    everywhere = along(list(statement.normal))
    if set(faces.conditions) - {"all"}:
        alike = set(conditions.values())
        everywhere = alike.pop() if len(alike) == 1 else None
    return replace(
        statement,
        conditions=conditions,
        stated=stated,
        everywhere=everywhere if statement.axes else None,
    )


def _with_all_data(statement: Statement) -> Statement:
    """An equation that was written without f needs no forcing."""
    stated = {
        Datum("forcing", k): sympy.S.Zero for k, lacked in enumerate(statement.lacked_f) if lacked
    }
    needed = {Datum("forcing", k): "forcing" for k in range(len(statement.unknowns))}
    if t in statement.domain:
        needed |= {
            Datum("initial", k): f"[initial] {name}" for k, name in enumerate(statement.names)
        }
    listed = (
        statement.conditions if statement.inside is None else {"all": statement.everywhere or ()}
    )
    for face, conditions in listed.items():
        needed |= {
            Datum(face, k): f'[boundary] {face} = "{as_text(c)} = ..."'
            for k, c in enumerate(conditions)
        }
    stated |= statement.stated
    missing = dict.fromkeys(text for datum, text in needed.items() if datum not in stated)
    return replace(statement, stated=stated, missing=tuple(missing))
