"""A statement, put together from the parsed keys."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import sympy

from mms.calculus.expressions.nodes import At, FractionalIntegral, Operator
from mms.calculus.expressions.symbols import COORDINATES, coordinate, f, t, x, y, z
from mms.errors import ProblemError, located
from mms.omissions import Omission
from mms.problem.statement import arguments
from mms.problem.statement.coordinates import coordinates_in, positions_in
from mms.problem.statement.faces import with_all_data, with_faces
from mms.problem.statement.parsed import Formulas, read_formulas, require_unknowns
from mms.problem.statement.placing import placed
from mms.problem.statement.statement import Statement
from mms.problem.text.scope import Scope

_UNIT = (sympy.S.Zero, sympy.S.One)


class Reading(NamedTuple):
    """A statement, with what its reader has to say of the text."""

    statement: Statement
    doubts: list[str]
    """One for each place that has a second reading."""
    left_out: list[Omission]


def read_statement(keys: Mapping[str, Any], parameters: Collection[str]) -> Reading:
    formulas = read_formulas(keys, parameters)
    scope = formulas.scope
    statement = _statement(formulas, keys, scope)
    renamed = [f"{name} is read as the source, f" for name in scope.sources if name != "f"]
    doubts = [
        *(() if keys["forcing"] else renamed),
        *scope.notes.doubts,
        *_doubts_about_time(formulas, scope),
        *_time_under_another_name(formulas, statement),
        *_needless_start(statement),
    ]
    return Reading(statement, list(dict.fromkeys(doubts)), scope.notes.left_out)


def _time_under_another_name(formulas: Formulas, statement: Statement) -> list[str]:
    """Where nothing names t, an axis may be meant as time. With [initial], that is refused."""
    named = {
        *arguments.named_symbols(formulas.in_use),
        *formulas.spans,
        *formulas.scope.notes.named,
    }
    if t in named or len(statement.axes) < 2:
        return []
    others = [axis.name for axis in statement.axes if axis.name not in COORDINATES]
    advice = "time must be called t"
    if not any(datum.kind == "initial" for datum in statement.stated):
        return [f"tau is read as a coordinate in space; {advice}"] if "tau" in others else []
    if others:
        raise ProblemError(f"initial: nothing depends on t; if {others[-1]} is time, call it t")
    return [f"[initial] is read as at t = 0, though nothing depends on t; {advice}"]


def _needless_start(statement: Statement) -> list[str]:
    """The schemes subtract the value at the start, so they need it even where nobody else does."""
    nodes = statement.operators.atoms(Operator, sympy.Derivative)
    derivatives = sympy.Tuple(*(k for k in nodes if not isinstance(k, FractionalIntegral)))
    is_given_by_data = statement.exact is None and list(statement.domain) == [t]
    if not is_given_by_data or statement.is_system or arguments.has_time_derivative(derivatives):
        return []
    return [
        "an equation with no derivative fixes its own value at the start; the built-in schemes "
        "take it from [initial] unchecked, and a wrong one spoils their runs"
    ]


def _statement(formulas: Formulas, keys: Mapping[str, Any], scope: Scope) -> Statement:
    with located("equation"):
        _check_arguments(formulas, scope)
    everything, spans = formulas.everything, formulas.spans
    positions = positions_in(everything, keys, scope, spans)
    coordinates = coordinates_in(
        everything.xreplace(positions), _named_apart(formulas), keys, scope
    )
    domain = {v: spans.get(v, _UNIT) for v in sorted(coordinates, key=lambda v: v == t)}
    _check_terminals(scope, domain)
    statement = Statement(
        sides=formulas.sides,
        operators=formulas.operators,
        unknowns=tuple(scope.unknowns.values()),
        domain=domain,
        coordinates=tuple(coordinates),
        conditions={},
        exact=formulas.exact,
        stated=formulas.stated,
        inside=formulas.inside,
        functions=tuple(scope.functions.items()),
        gaps=tuple(scope.notes.gaps),
        lacked_f=tuple(not sympy.Tuple(*sides).has(f) for sides in formulas.equations),
        is_complex=everything.has(sympy.I),
    )
    with located("boundary"):
        statement = with_faces(statement, formulas.faces)
    own = set(coordinates) - {t} if formulas.is_timeless else set(coordinates)
    orders = {entry.arguments for entry in formulas.written if set(entry.arguments) == own}
    statement = statement.mapped(lambda e: arguments.with_plain_dummies(e.xreplace(positions), own))
    statement = placed(statement, [*orders] if len(orders) == 1 else [])
    has_a_delay = any(t in node.moved for node in statement.operators.atoms(At))
    statement = replace(statement, has_a_delay=has_a_delay)
    with located("equation"):  # laplacian(u) - u_xx cancels only now that the axes are known
        unknowns = dict(zip(statement.names, statement.unknowns, strict=True))
        require_unknowns(statement.operators, unknowns)
    return statement if formulas.exact else with_all_data(statement, formulas.faces)


def _named_apart(formulas: Formulas) -> set[sympy.Symbol]:
    """The coordinates that an interval, a face, a list of arguments or initial data name."""
    on_faces = (coordinate(face[:-4]) for face in formulas.faces.conditions if face != "all")
    named = {*formulas.spans, *formulas.scope.notes.named, *on_faces}
    has_a_start = any(datum.kind == "initial" for datum in formulas.stated)
    return named | {t} if has_a_start else named


def _check_terminals(scope: Scope, domain: Mapping[sympy.Symbol, tuple[Any, Any]]) -> None:
    for variable, direction, start in scope.notes.terminals:
        if variable not in domain:
            continue
        low, high = domain[variable]
        if start != (end := high if direction < 0 else low):
            raise ProblemError(
                f"equation: an operator is typeset as starting at {start}, but [domain] has "
                f"{variable} start at {end}"
            )


def _check_arguments(formulas: Formulas, scope: Scope) -> None:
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
        raise ProblemError(f"{shown} does not depend on t, so its initial values must be constants")


def _doubts_about_time(formulas: Formulas, scope: Scope) -> list[str]:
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
