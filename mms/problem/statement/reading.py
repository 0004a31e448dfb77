"""A problem's keys as a statement."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy

from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.symbols import coordinate, f, has_unknown, t, x, y, z
from mms.errors import ProblemError, UnknownKeyError, did_you_mean, located
from mms.problem.statement import arguments
from mms.problem.statement.coordinates import coordinates_in, positions_in
from mms.problem.statement.faces import SIDES, Faces, read_faces
from mms.problem.statement.formulas import read_sides
from mms.problem.statement.keys import as_list, constant, table
from mms.problem.statement.names import scope_of, with_unknowns
from mms.problem.statement.placing import placed
from mms.problem.statement.statement import Datum, Statement
from mms.problem.text.parser import parse_inequality, read_tokens
from mms.problem.text.printing import as_text
from mms.problem.text.scope import NORMAL, Notes, Scope, Written
from mms.problem.text.tokens import canonical_name

_UNIT = (sympy.S.Zero, sympy.S.One)


def read_statement(
    keys: Mapping[str, Any], parameters: Collection[str]
) -> tuple[Statement, list[str]]:
    """With a warning for each place that has a second reading."""
    scope = scope_of(keys, parameters)
    formulas = _formulas(keys, scope)
    # The I may have stood under a real part, or in a sum.
    is_complex = scope.is_complex and formulas.everything.has(sympy.I)
    variable = formulas.only_variable or t
    if (is_complex, variable) != (scope.is_complex, scope.variable):
        scope = with_unknowns(replace(scope, notes=Notes(), variable=variable), is_complex)
        formulas = _formulas(keys, scope)
    statement = _statement(formulas, keys, scope)
    return statement, list(
        dict.fromkeys([*scope.notes.doubts, *_doubts_about_time(formulas, scope)])
    )


@dataclass(frozen=True)
class _Formulas:
    """The keys, parsed, before the coordinates are known."""

    equations: list[list[sympy.Expr]]
    sides: tuple[tuple[sympy.Expr, sympy.Expr], ...]
    operators: sympy.Tuple
    exact: sympy.Tuple | None
    stated: dict[Datum, sympy.Expr]
    spans: dict[sympy.Symbol, tuple[sympy.Expr, sympy.Expr]]
    inside: sympy.Expr | None
    faces: Faces
    functions: Mapping[str, sympy.Expr]
    written: frozenset[Written]
    """In the equations and the exact solution. Data are written with fewer arguments."""

    @property
    def in_use(self) -> sympy.Tuple:
        conditions = filter(None, self.faces.conditions.values())
        shape = 0 if self.inside is None else self.inside
        return sympy.Tuple(
            self.operators, self.exact or (), *self.stated.values(), *conditions, shape
        )

    @property
    def everything(self) -> sympy.Tuple:
        return sympy.Tuple(*self.in_use, *self.functions.values())

    @property
    def depends_on_time(self) -> bool:
        """Whether a formula holds t. That an operator acts in it does not count."""
        return t in arguments.named_symbols(self.in_use, by_operators=False)

    @property
    def is_timeless(self) -> bool:
        return arguments.are_timeless(self.written) and not self.depends_on_time

    @property
    def only_variable(self) -> sympy.Symbol | None:
        """x, where the unknowns are written as w(x), and nothing depends on time."""
        every = {symbol for entry in self.written for symbol in entry.arguments}
        return every.pop() if self.is_timeless and len(every) == 1 else None


def _formulas(keys: Mapping[str, Any], scope: Scope) -> _Formulas:
    with located("functions"):
        scope = _with_functions(table(keys["functions"]), scope)
    with located("equation"):
        equations = [read_sides(value, scope, equation=True) for value in as_list(keys["equation"])]
        sides, operators = zip(*map(_with_its_forcing, equations), strict=True)
        for name, unknown in scope.unknowns.items():
            if not sympy.Tuple(*operators).has(unknown):
                raise ProblemError(f"it does not contain the unknown, {name}")
    exact = None if keys["exact"] is None else sympy.Tuple(*_one_each(keys, "exact", scope))
    written = frozenset(scope.notes.written)
    forcing = [] if keys["forcing"] is None else _one_each(keys, "forcing", scope)
    stated = {Datum("forcing", place): value for place, value in enumerate(forcing)}
    with located("initial"):
        stated |= _initial(table(keys["initial"]), scope)
    with located("domain"):
        given = table(keys["domain"])
        with located("inside"):
            inside = parse_inequality(given.pop("inside"), scope) if "inside" in given else None
        spans = {
            coordinate(canonical_name(name)): _interval(name, ends, scope.parameters or ())
            for name, ends in given.items()
        }
    with located("boundary"):
        faces = read_faces(keys["boundary"], scope)
    return _Formulas(
        equations,
        sides,
        sympy.Tuple(*operators),
        exact,
        stated | faces.data,
        spans,
        inside,
        faces,
        scope.functions,
        written,
    )


def _one_each(keys: Mapping[str, Any], key: str, scope: Scope) -> list[sympy.Expr]:
    """A formula for each unknown."""
    names, given = list(scope.unknowns), keys[key]
    with located(key):
        if isinstance(given, Mapping):
            named = table({canonical_name(str(k)): v for k, v in given.items()}, names)
            given = [named[name] for name in names if name in named]
        if len(as_list(given)) != len(names):
            raise ProblemError(f"expected {len(names)} formula(s), for {', '.join(names)}")
        return [read_sides(value, scope, equation=False)[0] for value in as_list(given)]


def _statement(formulas: _Formulas, keys: Mapping[str, Any], scope: Scope) -> Statement:
    with located("equation"):
        _check_arguments(formulas, scope)
    everything, spans = formulas.everything, formulas.spans
    on_faces = (coordinate(face[:-4]) for face in formulas.faces.conditions if face != "all")
    named = {*spans, *scope.notes.named, *on_faces}
    if any(datum.kind == "initial" for datum in formulas.stated):
        named.add(t)
    positions = positions_in(everything, keys, scope, spans)
    coordinates = coordinates_in(everything.xreplace(positions), named, keys, scope)
    domain = {v: spans.get(v, _UNIT) for v in sorted(coordinates, key=lambda v: v == t)}
    for variable, direction, start in scope.notes.terminals:
        if variable in domain and start != (end := domain[variable][direction < 0]):
            raise ProblemError(
                f"equation: an operator is typeset as starting at {start}, but [domain] has "
                f"{variable} start at {end}"
            )
    statement = Statement(
        formulas.sides,
        formulas.operators,
        tuple(scope.unknowns.values()),
        domain,
        tuple(coordinates),
        {},
        formulas.exact,
        formulas.stated,
        inside=formulas.inside,
        functions=tuple(formulas.functions.items()),
        gaps=tuple(scope.notes.gaps),
        lacked_f=tuple(not sympy.Tuple(*sides).has(f) for sides in formulas.equations),
        is_complex=everything.has(sympy.I),
    )
    with located("boundary"):
        statement = _with_faces(statement, formulas.faces)
    own = set(coordinates) - {t} if formulas.is_timeless else set(coordinates)
    orders = {entry.arguments for entry in formulas.written if set(entry.arguments) == own}
    statement = statement.mapped(lambda e: arguments.with_plain_dummies(e.xreplace(positions), own))
    statement = placed(statement, [*orders] if len(orders) == 1 else [])
    return statement if formulas.exact else _with_all_data(statement)


def _check_arguments(formulas: _Formulas, scope: Scope) -> None:
    arguments.check_agreement(formulas.written)
    if not formulas.is_timeless:
        return
    shown = min(map(str, formulas.written))
    if arguments.has_time_derivative(formulas.operators):
        raise ProblemError(
            f"{shown} does not depend on t, so a derivative in t would be 0; name the variable of "
            "each operator, as in D_x^alpha or caputo(u, alpha, x), or give the unknown a t too"
        )
    if scope.notes.has_bare_operator and any(d.kind == "initial" for d in formulas.stated):
        raise ProblemError(
            f"{shown} does not depend on t, but [initial] is about t; write the problem in t"
        )


def _doubts_about_time(formulas: _Formulas, scope: Scope) -> list[str]:
    """Where an operator that names no variable is taken in t, against some sign that it is not."""
    if not scope.notes.has_bare_operator or scope.variable != t:
        return []
    choice = "an operator that names no variable is read as acting in t"
    other_way = "for x, write D_x^alpha or caputo(u, alpha, x)"
    if arguments.are_timeless(formulas.written):
        shown = min(map(str, formulas.written))
        return [f"{choice}, though the unknown is written {shown}; {other_way}"]
    has_time = formulas.depends_on_time or t in {*formulas.spans, *scope.notes.named}
    if formulas.exact and arguments.named_symbols(formulas.exact) & {x, y, z} and not has_time:
        return [f"{choice}, on which nothing depends; {other_way}"]
    return []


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
