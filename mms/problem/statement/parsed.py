"""Each key of a problem, parsed on its own."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy

from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.symbols import coordinate, f, has_unknown, t
from mms.errors import ProblemError, UnknownKeyError, did_you_mean, located
from mms.problem.statement import arguments, functions
from mms.problem.statement.faces import Faces, at_the_lower_end, read_faces
from mms.problem.statement.formulas import read_sides
from mms.problem.statement.keys import as_list, constant, table
from mms.problem.statement.names import scope_of, with_unknowns
from mms.problem.statement.statement import Datum
from mms.problem.text.parser import parse_inequality
from mms.problem.text.scope import Notes, Scope, Written
from mms.problem.text.tokens import canonical_name

_INFINITE = re.compile(r"[-+−\s$]*(\\?inf(ty|inity)?|oo|∞|(np|math)\.inf)[\s$]*", re.IGNORECASE)


@dataclass(frozen=True)
class Formulas:
    """The keys, parsed, before the coordinates are known."""

    equations: list[list[sympy.Expr]]
    sides: tuple[tuple[sympy.Expr, sympy.Expr], ...]
    operators: sympy.Tuple
    exact: sympy.Tuple | None
    stated: dict[Datum, sympy.Expr]
    spans: dict[sympy.Symbol, tuple[sympy.Expr, sympy.Expr]]
    inside: sympy.Expr | None
    faces: Faces
    scope: Scope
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
        return sympy.Tuple(*self.in_use, *self.scope.functions.values())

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


def read_formulas(keys: Mapping[str, Any], parameters: Collection[str]) -> Formulas:
    scope = scope_of(keys, parameters)
    formulas = _formulas(keys, scope)
    # The I may have stood under a real part, or in a sum.
    is_complex = scope.is_complex and formulas.everything.has(sympy.I)
    variable = formulas.only_variable or t
    if (is_complex, variable) != (scope.is_complex, scope.variable):
        scope = with_unknowns(replace(scope, notes=Notes(), variable=variable), is_complex)
        formulas = _formulas(keys, scope)
    return formulas


def _formulas(keys: Mapping[str, Any], scope: Scope) -> Formulas:
    with located("functions"):
        scope = functions.with_values(scope, functions.definitions(keys["functions"]))
    with located("equation"):
        equations, sides, operators = _equations(keys["equation"], scope)
    exact = None if keys["exact"] is None else sympy.Tuple(*_one_each(keys, "exact", scope))
    written = frozenset(scope.notes.written)
    forcing = [] if keys["forcing"] is None else _one_each(keys, "forcing", scope)
    stated = {Datum("forcing", place): value for place, value in enumerate(forcing)}
    so_far = sympy.Tuple(*operators, exact or (), *forcing)
    with located("initial"):
        variable = _starting_variable(so_far, written, keys, scope) if keys["initial"] else t
        initial = _initial(table(keys["initial"]), scope, variable)
    with located("history"):
        history = _history(table(keys["history"]), scope)
    stated |= history | {Datum("initial", datum.place): e for datum, e in history.items()}
    with located("domain"):
        spans, inside = _domain(keys["domain"], scope)
    with located("boundary"):
        faces = read_faces(keys["boundary"], scope)
    if variable == t or any(value.has(variable, t) for value in initial.values()):
        stated |= initial
    elif faces.conditions:
        raise ProblemError(f"initial: the problem is in {variable} alone, and has [boundary] too")
    else:
        faces = at_the_lower_end(initial, variable, scope)
    return Formulas(
        equations,
        sides,
        operators,
        exact,
        stated | faces.data,
        spans,
        inside,
        faces,
        scope,
        written,
    )


def _equations(given: Any, scope: Scope) -> tuple[list[list[sympy.Expr]], Any, sympy.Tuple]:
    """As they were written, as sides with an f, and as what each f equals."""
    equations = [read_sides(value, scope, equation=True) for value in as_list(given)]
    sides, operators = zip(*map(_with_its_forcing, equations), strict=True)
    require_unknowns(sympy.Tuple(*operators), scope.unknowns)
    return equations, sides, sympy.Tuple(*operators)


def require_unknowns(operators: sympy.Tuple, unknowns: Mapping[str, sympy.Expr]) -> None:
    for name, unknown in unknowns.items():
        if not operators.has(unknown):
            raise ProblemError(f"it does not contain the unknown, {name}")


def _domain(given: Any, scope: Scope) -> tuple[dict[sympy.Symbol, Any], sympy.Expr | None]:
    """The intervals, and the shape inside them."""
    given = table(given)
    with located("inside"):
        inside = parse_inequality(given.pop("inside"), scope) if "inside" in given else None
    spans = {
        coordinate(canonical_name(name)): read_span(name, ends, scope.parameters or ())
        for name, ends in given.items()
    }
    return spans, inside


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


def _initial(
    given: dict[str, Any], scope: Scope, variable: sympy.Symbol
) -> dict[Datum, sympy.Expr]:
    names, stated = list(scope.unknowns), {}
    for key, value in given.items():
        spelling = canonical_name(key)
        name = spelling if spelling in names else re.sub(f"(_({variable})+|'+)$", "", spelling)
        if name not in names:
            wanted = [name + suffix for name in names for suffix in ("", f"_{variable}")]
            hint = did_you_mean(key, wanted) or f"; the keys are {', '.join(wanted)}"
            raise UnknownKeyError(f"unknown key {key!r}{hint}", key)
        with located(key):
            marks = spelling[len(name) :]
            datum = Datum(
                "initial", names.index(name), marks.count("'") + marks.count(variable.name)
            )
            if datum in stated:
                raise ProblemError("it is given twice")
            stated[datum] = read_sides(value, scope, equation=False)[0]
    return stated


def _history(given: dict[str, Any], scope: Scope) -> dict[Datum, sympy.Expr]:
    names, stated = list(scope.unknowns), {}
    for name, value in table({canonical_name(k): v for k, v in given.items()}, names).items():
        with located(name):
            stated[Datum("history", names.index(name))] = read_sides(value, scope, False)[0]
    return stated


def _starting_variable(
    formulas: sympy.Tuple, written: Collection[Written], keys: Mapping[str, Any], scope: Scope
) -> sympy.Symbol:
    """What [initial] is about: t, unless the problem has one coordinate alone, such as x."""
    declared = (*table(keys["domain"]), *as_list(keys["coordinates"] or []))
    named = {*scope.notes.named, *(coordinate(canonical_name(name)) for name in declared)}
    in_formulas = arguments.named_symbols(
        formulas, by_operators=not arguments.are_timeless(written)
    )
    named |= in_formulas & set(map(coordinate, scope.coordinates))
    return named.pop() if len(named) == 1 else t


def _with_its_forcing(sides: list[sympy.Expr]) -> tuple[tuple[sympy.Expr, sympy.Expr], sympy.Expr]:
    """The two sides, with f added if it is absent; and the equation solved for f."""
    left, right = sides if len(sides) == 2 else (sides[0], sympy.S.Zero)
    if not has_unknown(left - right):
        raise ProblemError("it does not contain the unknown, u")
    if not (left - right).has(f):
        right += f
    residual = left - right
    weight = _coefficient_of_f(residual)
    for node in residual.atoms(Operator):
        if has_unknown(sympy.Tuple(node.order, node.extra, node.interval)):
            raise ProblemError("an order, a kernel or a limit cannot depend on the unknown")
    return (left, right), -residual.xreplace({f: sympy.S.Zero}) / weight


def _coefficient_of_f(residual: sympy.Expr) -> sympy.Expr:
    calls = residual.atoms(Operator, sympy.Derivative, sympy.Function)
    flat = residual.xreplace({e: sympy.Dummy() for e in calls if has_unknown(e)})
    weight = None if any(e.has(f) for e in calls) else flat.diff(f)
    if weight is None or weight == 0 or weight.has(f, sympy.Dummy):
        raise ProblemError("f must be a term of its own, at most with a coefficient free of u")
    return weight


def read_span(name: str, value: Any, parameters: Collection[str]) -> tuple[sympy.Expr, sympy.Expr]:
    with located(name):
        ends = as_list(value)
        if len(ends) != 2:
            raise ProblemError(f"expected two ends, as in {name} = [0, 1], not {value!r}")
        if any(_INFINITE.fullmatch(str(end)) and end not in parameters for end in ends):
            raise ProblemError(
                "it is infinite, and a domain must be finite; cut it off, and the exact solution "
                "gives the data at the new ends"
            )
        return constant(ends[0], parameters), constant(ends[1], parameters)
