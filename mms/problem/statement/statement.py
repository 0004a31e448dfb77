"""The mathematics of a problem, as SymPy expressions, and how it is read from the keys."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from mms.calculus.expressions.nodes import Operator
from mms.calculus.expressions.symbols import COORDINATES, exact_numbers, f, t, u, x, y, z
from mms.errors import ProblemError, located
from mms.problem.statement.keys import as_list, constant, table
from mms.problem.text.parser import expand_laplacians, is_reserved, parse_sides
from mms.problem.text.vocabulary import FUNCTIONS

_FACES = [f"{axis}_{side}" for axis in "xyz" for side in ("min", "max")]


@dataclass(frozen=True)
class Statement:
    sides: tuple[sympy.Expr, sympy.Expr]
    """The equation as written, with f added if it was absent."""
    operator: sympy.Expr
    """What f equals."""
    domain: dict[sympy.Symbol, tuple[sympy.Expr, sympy.Expr]]
    conditions: dict[str, sympy.Expr]
    """The prescribed expression on each face that is not periodic."""
    exact: sympy.Expr | None
    stated: dict[str, sympy.Expr]
    """The data given by hand, under "forcing", "u", "u_t" and the faces' names."""

    @property
    def axes(self) -> tuple[sympy.Symbol, ...]:
        return tuple(symbol for symbol in self.domain if symbol != t)

    @property
    def ends_with_f(self) -> bool:
        """Whether the right side is something plus f, which SymPy would not print last."""
        right = self.sides[1]
        return right != f and not (right - f).has(f)

    def face(self, name: str) -> tuple[sympy.Symbol, sympy.Expr, int]:
        """The coordinate that is fixed, its value, and the direction into the domain."""
        axis, upper = COORDINATES[name[0]], name.endswith("max")
        return axis, self.domain[axis][upper], -1 if upper else 1

    def mapped(self, change: Callable[[sympy.Expr], sympy.Expr]) -> "Statement":
        def under(key: str, expression: sympy.Expr) -> sympy.Expr:
            with located(key):
                return change(expression)

        return Statement(
            (under("equation", self.sides[0]), under("equation", self.sides[1])),
            under("equation", self.operator),
            {v: (under("domain", a), under("domain", b)) for v, (a, b) in self.domain.items()},
            {face: under(face, e) for face, e in self.conditions.items()},
            None if self.exact is None else under("exact", self.exact),
            {key: under(key, e) for key, e in self.stated.items()},
        )


def unknown_terms(expression: sympy.Expr) -> list[sympy.Expr]:
    """The terms after multiplying out the sums that hold u, and nothing else."""
    if expression.is_Add and expression.has(u):
        return [term for part in expression.args for term in unknown_terms(part)]
    sums = [k for k in sympy.Mul.make_args(expression) if k.is_Add and k.has(u)]
    if len(sums) != 1:
        return [expression]
    others = [k for k in expression.args if k is not sums[0]]
    return [term for part in sums[0].args for term in unknown_terms(sympy.Mul(part, *others))]


def read_statement(
    keys: dict[str, Any], parameters: Collection[str], doubts: list[str]
) -> Statement:
    def formula(key: str, value: Any) -> sympy.Expr:
        with located(key):
            return _sides(value, parameters, False, doubts)[0]

    with located("equation"):
        sides, operator = _equation(_sides(keys["equation"], parameters, True, doubts))
    exact = None if keys["exact"] is None else formula("exact", keys["exact"])
    stated = {} if keys["forcing"] is None else {"forcing": formula("forcing", keys["forcing"])}
    with located("initial"):
        stated |= {k: formula(k, v) for k, v in table(keys["initial"], ("u", "u_t")).items()}
    with located("domain"):
        intervals = {
            k: _interval(k, v, parameters) for k, v in table(keys["domain"], COORDINATES).items()
        }
    with located("boundary"):
        given = _boundary(keys["boundary"], parameters, stated, doubts)

    written = [operator, *stated.values(), *(e for e in (exact, *given.values()) if e is not None)]
    used = {name[0] for name in (*intervals, *given)} | {
        str(v) for e in written for v in _coordinates(e)
    }
    axes = (x, y, z)[: 3 if "z" in used else 2 if "y" in used else 1]
    if "z" in used and "y" not in used:
        raise ProblemError("domain: z is used without y; the second dimension is y")
    domain = {v: intervals.get(v.name, (sympy.S.Zero, sympy.S.One)) for v in (*axes, t)}
    faces = {face: given.get(face, u) for face in _FACES[: 2 * len(axes)]}
    conditions = {face: condition for face, condition in faces.items() if condition is not None}
    statement = Statement(sides, operator, domain, conditions, exact, stated)
    if exact is None:
        _require_data(statement)

    def placed(expression: sympy.Expr) -> sympy.Expr:
        return expand_laplacians(expression, axes).replace(
            lambda e: isinstance(e, Operator), lambda e: e.replaced(interval=domain[e.variable])
        )

    return statement.mapped(placed)


def _coordinates(expression: sympy.Expr) -> set[sympy.Symbol]:
    variables = {v for d in expression.atoms(sympy.Derivative) for v in d.variables}
    held = {e: sympy.Dummy() for e in expression.atoms(sympy.Derivative) if e.expr == u}
    return variables | expression.xreplace({**held, u: sympy.Dummy()}).atoms(sympy.Symbol)


def _require_data(statement: Statement) -> None:
    needed = {"forcing": "forcing", "u": "[initial] u"}
    needed |= {face: f'[boundary] {face} = "u = ..."' for face in statement.conditions}
    if missing := [text for key, text in needed.items() if key not in statement.stated]:
        raise ProblemError(f"give an `exact` solution, or else the data: {', '.join(missing)}")


def _sides(
    value: Any, parameters: Collection[str], equation: bool, doubts: list[str]
) -> list[sympy.Expr]:
    if isinstance(value, str):
        return parse_sides(value, parameters, equation, doubts)
    if isinstance(value, bool | sympy.logic.boolalg.BooleanAtom) or not isinstance(
        value, int | float | sympy.Basic
    ):
        raise ProblemError(f"expected a formula in quotes, not {value!r}")
    parts = value.args if equation and isinstance(value, sympy.Eq) else (value,)
    return [_adopted(exact_numbers(part), parameters, equation) for part in parts]


def _adopted(expression: sympy.Expr, parameters: Collection[str], equation: bool) -> sympy.Expr:
    """A user's own SymPy symbols and functions are ours if they have the same names."""
    if not isinstance(expression, sympy.Expr) or expression.has(
        sympy.nan, sympy.oo, -sympy.oo, sympy.zoo
    ):
        raise ProblemError(f"{expression} is not a finite expression")
    ours = {}
    for atom in expression.atoms(sympy.Symbol, AppliedUndef):
        if atom.name not in parameters and not is_reserved(atom.name):
            raise ProblemError(f"{atom.name!r} has no value; give it one under parameters")
        ours[atom] = parse_sides(atom.name, parameters, equation)[0]
    expression = expression.xreplace(ours)
    for kind, name in ((sympy.Max, "max"), (sympy.Min, "min")):
        expression = expression.replace(kind, FUNCTIONS[name].make)
    return expression.replace(sympy.Piecewise, _as_steps)


def _as_steps(*pieces: Any) -> sympy.Expr:
    (value, condition), *others = pieces
    if condition == sympy.true:
        return value
    if not others or not hasattr(condition, "gts"):
        raise ProblemError("each piece of a Piecewise needs one inequality, and the last True")
    step = sympy.Heaviside(condition.gts - condition.lts)
    return value * step + _as_steps(*others) * sympy.Heaviside(condition.lts - condition.gts)


def _equation(sides: list[sympy.Expr]) -> tuple[tuple[sympy.Expr, sympy.Expr], sympy.Expr]:
    left, right = sides if len(sides) == 2 else (sides[0], sympy.S.Zero)
    if not (left - right).has(u):
        raise ProblemError("it does not contain the unknown, u")
    if not (left - right).has(f):
        right += f
    residual = left - right
    held = residual.atoms(Operator, sympy.Derivative, sympy.Function)
    flat = residual.xreplace({e: sympy.Dummy() for e in held if e.has(u)})
    weight = None if any(e.has(f) for e in held) else flat.diff(f)
    if weight is None or weight == 0 or weight.has(f, sympy.Dummy):
        raise ProblemError("f must be a term of its own, at most with a coefficient free of u")
    for node in residual.atoms(Operator):
        if node.order.has(u):
            raise ProblemError("an order cannot depend on u")
    return (left, right), -residual.xreplace({f: sympy.S.Zero}) / weight


def _interval(name: str, value: Any, parameters: Collection[str]) -> tuple[sympy.Expr, sympy.Expr]:
    with located(name):
        ends = as_list(value)
        if len(ends) != 2:
            raise ProblemError(f"expected two ends, as in {name} = [0, 1], not {value!r}")
        return constant(ends[0], parameters), constant(ends[1], parameters)


def _boundary(
    keys: Any, parameters: Collection[str], stated: dict[str, sympy.Expr], doubts: list[str]
) -> dict[str, sympy.Expr | None]:
    """The condition on each face that is named, None if periodic. Given data go to `stated`."""
    conditions: dict[str, sympy.Expr | None] = {}
    for key, value in table(keys, [*_FACES, "x", "y", "z"]).items():
        word = value.strip().lower() if isinstance(value, str) else None
        named = {"dirichlet": "u", "neumann": f"u_{key[0]}"}.get(word or "", value)
        for face in [key] if key in _FACES else [f"{key}_min", f"{key}_max"]:
            with located(key):
                if face in conditions:
                    raise ProblemError(f"{face} has a condition already")
                if word == "periodic":
                    conditions[face] = None
                    continue
                left, *right = _sides(named, parameters, True, doubts)
                if right:
                    terms = unknown_terms(left - right[0])
                    left = sympy.Add(*(term for term in terms if term.has(u)))
                    stated[face] = -sympy.Add(*(term for term in terms if not term.has(u)))
                if not left.has(u) or left.has(f):
                    raise ProblemError('expected an expression in u, as in "u_x + 2*u" or "u = 0"')
                conditions[face] = left
    for lower, upper in zip(_FACES[::2], _FACES[1::2], strict=True):
        if (conditions.get(lower, u) is None) != (conditions.get(upper, u) is None):
            raise ProblemError(f'"periodic" joins both ends: write {lower[0]} = "periodic"')
    return conditions
